"""The executor shares the wheel with a controller that behaves as Nav2's did."""

import math

import numpy as np
import pytest
from pure_pursuit import PurePursuit, smoothed
from scenes import BODY, CAR, SKID, scene, wall

from safe_ltl_planner.control.course import HandedPath
from safe_ltl_planner.control.handover import Handover, SpeedCap
from safe_ltl_planner.control.speeds import Speeds

SLOW = {"speed": 0.5}
ALLEY = wall((5.5, 4.3), (10, 4.3), (10, 5.7), (5.5, 5.7))


class Shared:
    """Between a scene's executor and its wheels. `handed` has x and the speed at each of the controller's ticks."""

    def __init__(self, drive, **controller):
        self.drive, self.controller, self.handover, self.cap = drive, PurePursuit(**controller), Handover(), SpeedCap()
        self.handed, self.changes, self._output = [], 0, Speeds()
        self._wheels, drive.vehicle.drive = drive.vehicle.drive, self._drive

    def _drive(self, own, seconds):
        drive, goal = self.drive, self.handover.goal
        course, now = drive.executor.course(), drive.vehicle.time
        self.handover.follow(course, now)
        if told := self.cap.follow(course.limit if self.handover.goal else math.inf):
            self.controller.limit = told[0]
        if self.handover.goal not in (None, goal):
            self.controller.follow(self.handover.goal.poses())
        command = self.handover.goal and self.controller.command(drive.pose, drive.vehicle.speeds)
        if command:
            self.cap.note(command.linear)
            self.handed.append((drive.vehicle.pose.x, drive.vehicle.speeds.linear))
        elif self.handover.goal:
            self.handover.end(now)
        drive.executor.is_handed_over = command is not None
        has_ended = goal is not None and command is None
        self.changes += has_ended
        # The server sends one zero as a goal ends.
        self._output = smoothed(self._output, command or (Speeds() if has_ended else own))
        self._wheels(self._output, seconds)


@pytest.mark.parametrize(
    "vehicle", [SKID, *(pytest.param(each, marks=pytest.mark.long) for each in (BODY | {"radius": 0.4}, CAR))]
)
def test_the_controller_drives_most_of_the_way_in_the_open(tmp_path, vehicle):
    shared = Shared(scene(tmp_path, "laser", vehicle | SLOW, told={"place": {"b": [[9, 7]]}}))
    assert shared.drive.reaches(9, 7)
    assert len(shared.handed) > 0.6 * len(shared.drive.poses)
    assert shared.changes <= 2


@pytest.mark.long
def test_a_footprint_backs_out_of_an_alley_though_the_controller_never_reverses(tmp_path):
    drive = Shared(scene(tmp_path, "laser", SKID | SLOW, stems=ALLEY, told={"place": {"b": [[9, 5]]}})).drive
    drive.drive(25, lambda: drive.distance(9, 5) < 1).session.return_home()
    assert drive.reaches(3, 5)
    assert min(linear for linear, _ in drive.velocities) < -0.1


@pytest.mark.long
def test_the_executor_itself_drives_through_a_narrow_gap(tmp_path):
    stems = wall((8, 0), (8, 4.35)) + wall((8, 5.65), (8, 10))
    shared = Shared(scene(tmp_path, "laser", SKID | SLOW, stems=stems))
    assert shared.drive.reaches()
    assert {round(x) for x, _ in shared.handed} >= {5, 11}
    assert not [x for x, _ in shared.handed if abs(x - 8) < 0.5]


def round_a_corner(folder, vehicle=SLOW, **controller):
    """2 m east, a turn on the spot, and 2 m north."""
    shared = Shared(scene(folder, "laser", SKID | vehicle), **controller)
    legs = [((3, 5, 0), (5, 5, 0)), ((5, 5, 0), (5, 5, math.pi / 2)), ((5, 5, math.pi / 2), (5, 7, math.pi / 2))]
    drive = shared.drive
    drive.kill_planner()
    drive.drive(0.5).hand_over(1, np.vstack([np.linspace(*leg, 11) for leg in legs]))
    drive.drive(15, lambda: drive.executor.on_heartbeat(1 + drive.vehicle.time))
    return shared


@pytest.mark.long
@pytest.mark.parametrize("tolerance", [0.25, 1.0])
def test_each_section_is_driven_to_its_end_though_the_goal_checker_is_loose(tmp_path, tolerance):
    assert round_a_corner(tmp_path, tolerance=tolerance).drive.distance(5, 7) < 0.2


@pytest.mark.long
def test_a_faster_controller_is_held_to_the_missions_speed(tmp_path):
    shared = round_a_corner(tmp_path, {"speed": 0.4}, top_speed=1.5)
    assert shared.controller.limit == 0
    assert max(speed for _, speed in shared.handed) == pytest.approx(0.4, abs=0.021)


def course(metres, name="path"):
    return HandedPath(name, np.array([[0, 0], [metres, 0]]), 1.0)


def test_a_goal_is_sent_again_only_when_its_end_has_moved():
    handover = Handover()
    handover.follow(first := course(3), 0)
    handover.follow(course(3.1), 1)
    assert handover.goal is first
    handover.follow(shorter := course(2), 2)
    assert handover.goal is shorter


def test_the_wheel_is_not_handed_back_at_once():
    handover = Handover()
    for now, offered in enumerate([course(3), None, course(3)]):
        handover.follow(offered, now / 20)
    assert handover.goal is None


def cap_at_half_a_metre_a_second():
    cap = SpeedCap()
    cap.note(0.5)
    return cap


def test_a_slower_controller_is_not_sped_up_by_a_limit_that_rises():
    cap = cap_at_half_a_metre_a_second()
    for allowed in np.arange(0.3, 1.0, 0.01):
        if told := cap.follow(allowed):
            assert told[0] <= 0.5
            cap.note(told[0])


def test_the_limit_follows_the_executors_and_is_lifted_when_the_course_ends():
    cap = cap_at_half_a_metre_a_second()
    assert cap.follow(0.2) == (pytest.approx(0.2), False)
    assert cap.follow(math.inf) == (0, False)


@pytest.mark.parametrize("zone", [(0.3, False), (60.0, True)])
def test_a_speed_zone_is_never_overridden_and_is_put_back(zone):
    cap = cap_at_half_a_metre_a_second()
    cap.hear(*zone)
    assert cap.follow(0.4) is None
    assert cap.follow(0.1) == (pytest.approx(0.1), False)
    assert cap.follow(math.inf) == zone
