"""The way home is not lost to the planner's own choices."""

import math

import numpy as np
import pytest
from field import RADIUS, Drive, frame_of, ground, yard
from scenes import SKID

from safe_ltl_planner import Planner, Pose
from safe_ltl_planner.navigation.assessment import Assessor
from safe_ltl_planner.planner.ways.legs import Legs

LIMIT = math.tan(math.radians(15))


def carried(mission, layers, track):
    """A planner that has seen the ground from each of these points, and stands on the last."""
    planner = Planner(mission)
    for x, y in track:
        planner.observe(frame_of(layers, Pose(x, y)))
    return planner


def wall_with_gates(*gates):
    return ground(lambda x, y: (abs(x - 9) < 0.2) & np.all([abs(y - at) > RADIUS + 0.25 for at in gates], axis=0))


def shut_to_the_body(monkeypatch, x, y):
    """As if a disc of its width fitted there, and the body did not."""
    steer = Legs._steer

    def steer_elsewhere(legs, route, *more, **named):
        return steer(legs, route, *more, **named) if np.hypot(*(route - (x, y)).T).min() > 0.7 else None

    monkeypatch.setattr(Legs, "_steer", steer_elsewhere)


def test_a_path_up_a_spur_leaves_its_flank_by_the_shortest_way(tmp_path):
    def spur(x, y):
        return -0.6 * LIMIT * x - 0.7 * LIMIT * abs(y - 6)

    mission = yard(tmp_path, vehicle={"radius": None, "footprint": SKID["footprint"], "descend": 30})
    planner = carried(mission, ground(height=spur), [(x, y) for x in range(3, 16, 2) for y in (3.5, 6.5)])
    planner.decide()
    beliefs = planner.backend.beliefs
    route = np.array([[14.0, 5.3], [4.0, 5.3]])
    legs = Legs(beliefs, Pose(14.0, 5.3, math.pi), np.zeros((0, 3)), unsafe=False)
    poses = legs.poses_home(route, [], 0.3)
    assert Assessor(beliefs.lattice).assess(route).risks.slope > 0.1
    assert Assessor(beliefs.lattice).assess(poses[:, :2], poses[:, 2]).risks.slope < 0.045


def test_a_way_down_is_assessed_for_the_climb_back(tmp_path):
    hill = ground(height=lambda x, _: -0.95 * LIMIT * np.clip(x - 7, 0, 3))
    planner = carried(yard(tmp_path, vehicle={"descend": 30}), hill, [(x, 7) for x in range(3, 14, 2)])
    planner.decide()
    down = Assessor(planner.backend.beliefs.lattice).assess(np.array([[5.0, 5], [12, 5]]))
    assert down.risks.slope < 0.001
    assert down.reversed()[0].slope > 0.1


def test_an_impasse_on_its_own_track_does_not_close_the_way_home_for_good(tmp_path, monkeypatch):
    drive = Drive(yard(tmp_path), wall_with_gates(5))
    drive.run(30, lambda: drive.pose.x > 11)
    drive.planner.return_home()
    drive.planner.backend._known_poses = None
    with monkeypatch.context() as patch:
        shut_to_the_body(patch, 9, 5)
        drive.run(8)
        assert drive.decisions[-1].return_bound == 0
    assert drive.run(20, lambda: drive.pose.x < 8).pose.x < 8


def test_an_impasse_on_its_own_track_is_gone_round(tmp_path, monkeypatch):
    drive = Drive(yard(tmp_path), wall_with_gates(5, 7.2))
    drive.run(30, lambda: drive.pose.x > 11)
    drive.planner.return_home()
    drive.planner.backend._known_poses = None
    shut_to_the_body(monkeypatch, 9, 5)
    drive.run(25, lambda: drive.pose.x < 9)
    assert (drive.pose.x, drive.pose.y) == pytest.approx((9, 7.2), abs=0.4)


def test_the_way_of_last_resort_outlasts_a_restart(tmp_path, monkeypatch):
    drive = Drive(yard(tmp_path), wall_with_gates(5))
    drive.run(30, lambda: drive.pose.x > 11).planner.save(tmp_path / "state")
    drive.planner = Planner(drive.planner.mission)
    drive.planner.restore(tmp_path / "state")
    shut_to_the_body(monkeypatch, 9, 5)
    drive.planner.observe(drive.frame())
    assert drive.planner.decide().return_bound > 0.99


def test_an_impasse_far_ahead_is_driven_up_to(tmp_path, monkeypatch):
    planner = carried(yard(tmp_path), wall_with_gates(5), [(3, 5), (5, 7), (7, 7), (7, 5), (7, 3), (5, 3), (3, 5)])
    shut_to_the_body(monkeypatch, 9, 5)
    planner.decide()
    planner.hear()
    assert planner.decide().action == "forward"
