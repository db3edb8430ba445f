"""The executor with a controller that behaves as Nav2's Regulated Pure Pursuit does under its stock parameters."""

import math

import numpy as np
import pytest
from field import Drive, ground, yard

from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.control.course import HandedPath
from safe_ltl_planner.control.handover import Overreach, SpeedCap, turns_round
from safe_ltl_planner.control.speeds import Speeds
from safe_ltl_planner.session.executor import Executor

TOLERANCE = 0.25


class Handed(Drive):
    """The paths are straight lines and turns on the spot, so the controller need not steer."""

    def __init__(self, folder, top_speed, limit):
        mission = yard(folder, vehicle={"speed": limit})
        super().__init__(mission, ground())
        self.planner, self.executor = None, Executor(mission, DriveSettings(linear_speed=limit), has_wheels=False)
        self.top_speed = self.limit = top_speed
        self.overreach, self.cap, self.name, self.goal, self.fastest = Overreach(), SpeedCap(), None, None, 0.0

    def _move(self, _):
        self.executor.on_heartbeat(self.now)
        course = self.executor.course()
        if told := self.cap.follow(course):
            self.limit = told[0] or self.top_speed
        if course and course.name is self.name and self.goal is None:
            self.overreach.ended_short(course)
        if not course or course.name is not self.name or self.goal is None:
            self.name, self.goal = course and course.name, course and self.overreach.goal(course).poses()[-1]
        super()._move(self._command() if self.goal else Speeds())
        self.fastest = max(self.fastest, self.speeds.linear)

    def _command(self):
        left = math.dist((self.goal.x, self.goal.y), (self.pose.x, self.pose.y))
        turn = math.remainder(self.goal.yaw - self.pose.yaw, math.tau)
        if left > TOLERANCE:
            return Speeds(self.limit * min(left / 0.6, 1), turn)
        if abs(turn) > TOLERANCE:
            return Speeds(0.0, math.copysign(0.5, turn))
        self.goal = None
        return Speeds()


def round_a_corner(folder, top_speed=0.5, limit=0.6):
    drive = Handed(folder, top_speed, limit).run(1)
    path, headings = [[3, 5], [5, 5], [5, 5], [5, 7]], [0, 0, math.pi / 2, math.pi / 2]
    start, target = {"x": 3, "y": 5, "yaw": 0}, {"x": 5, "y": 7, "yaw": math.pi / 2}
    drive.order(action="forward", path=path, headings=headings, start=start, target=target)
    return drive.run(40, lambda: drive.reports)


def test_each_section_is_driven_to_its_end_though_the_goal_checker_is_loose(tmp_path):
    ((report, pose, _),) = round_a_corner(tmp_path).reports
    assert report["result"] == "done"
    assert (pose.x, pose.y) == pytest.approx((5, 7), abs=0.15)


def test_a_slower_controller_is_not_sped_up(tmp_path):
    assert round_a_corner(tmp_path, top_speed=0.26).fastest == pytest.approx(0.26, abs=0.021)


def test_a_faster_controller_is_held_to_the_missions_speed(tmp_path):
    assert round_a_corner(tmp_path, top_speed=1.5, limit=0.4).fastest == pytest.approx(0.4, abs=0.06)


def course(speed=0.5, limit=1.0, heading=0.0, x=0.0):
    return HandedPath("name", np.array([[x, 0], [-2, 0]]), True, 0.0, heading, speed, limit)


def cap_at_half_a_metre_a_second():
    cap = SpeedCap()
    for _ in range(5):
        cap.follow(course())
    return cap


def test_the_limit_follows_the_executors_and_is_lifted_when_the_course_ends():
    cap = cap_at_half_a_metre_a_second()
    assert cap.follow(course(limit=0.2)) == (pytest.approx(0.2), False)
    assert cap.follow(None) == (0, False)


@pytest.mark.parametrize("zone", [(0.3, False), (60.0, True)])
def test_a_speed_zone_is_never_overridden_and_is_put_back(zone):
    cap = cap_at_half_a_metre_a_second()
    cap.hear(*zone)
    assert cap.follow(course(limit=0.4)) is None
    assert cap.follow(course(limit=0.1)) == (pytest.approx(0.1), False)
    assert cap.follow(None) == zone


def test_a_controller_that_turns_round_is_told_from_one_that_backs_round_a_bend():
    assert turns_round(course(), course(heading=0.4))
    assert not turns_round(course(), course(heading=0.4, x=-0.3))
