"""On a large site the planner works on a window, which grows as the mission needs."""

import json

import numpy as np
import pytest
from support import RESCUE, drive, flat_frame, make_mission

from safe_ltl_planner import InputError, Planner, Pose, ReturnPolicy, translate
from safe_ltl_planner.paper import windows
from safe_ltl_planner.simulation.run import Simulation

CORNER = {"h": [[9, 3]], "b": [[11, 11]], "w": [[3, 9]]}


def site(folder, side, task=RESCUE, place=CORNER, **sections):
    area = {"width": 2 * side, "height": 2 * side}
    return make_mission(folder, None, task, world={"place": place}, area=area, **sections)


def test_ground_that_the_mission_never_nears_changes_neither_the_decisions_nor_the_message(tmp_path):
    small, large = (drive(Simulation(site(tmp_path, side), 0, 400), 80) for side in (110, 300))
    assert large[-1].rounds > 0
    assert [each.to_json() for each in small] == [each.to_json() for each in large]
    assert small[-1].return_policy.to_json() == large[-1].return_policy.to_json()
    assert len(large[-1].return_policy.to_json()) < 20_000


@pytest.mark.parametrize(("side", "cropped"), [(60, False), (120, True)])
def test_the_message_says_what_the_policy_does_away_from_the_origin(tmp_path, side, cropped):
    start, place = {"x": 71, "y": 51, "heading": "east"}, {"b": [[79, 55]]}
    policy = drive(Simulation(site(tmp_path, side, "G F b", place, start=start), 0, 400), 20)[-1].return_policy
    read = ReturnPolicy.from_json(policy.to_json())
    assert (json.loads(policy.to_json())["origin"] != [0, 0]) == cropped
    assert (read.letter_at(Pose(71, 51)), read.letter_at(Pose(1, 1))) == ("H", "-")
    for state in range(0, policy.grid.states, 7):
        pose = policy.grid.pose_of(state)
        assert read.letter_at(pose) == policy.letter_at(pose) == chr(policy.letters[state])
        assert read.bound_at(pose) == policy.bound_at(pose)


def test_the_window_follows_a_vehicle_that_is_driven_far_and_keeps_what_it_saw(tmp_path):
    mission = site(tmp_path, 60, "G F b", {"b": [[5, 5]]})
    planner = Planner(mission)
    for x in range(1, 61, 2):
        for _ in range(3):
            planner.observe(flat_frame(x, 3, heading=0), after="look")
        decision = planner.decide()
    assert decision.return_bound > 0.8
    seen = planner.belief_map().uncertainty < 1
    assert (seen[:3, :31].all(), seen.sum()) == (True, 3 * 31)
    planner.save(tmp_path / "state")
    (restored := Planner(mission)).restore(tmp_path / "state")
    assert np.array_equal(restored.belief_map().uncertainty, planner.belief_map().uncertainty)
    assert restored.decide().return_bound == pytest.approx(decision.return_bound, abs=0.01)


def test_a_way_round_a_long_wall_is_found_outside_the_first_window(tmp_path):
    wall = [[9, y] for y in range(1, 41, 2)]
    mission = site(tmp_path, 60, "G !o & F b", {"b": [[17, 1]]}, regions={"o": wall})
    assert Simulation(mission, 0, 300).run().satisfied


@pytest.mark.long
def test_a_far_goal_is_sought_when_the_near_one_is_walled_in(tmp_path):
    ring = [[x, y] for x in (7, 9, 11) for y in (7, 9, 11) if (x, y) != (9, 9)]
    mission = site(tmp_path, 60, "G !o & F h", {"h": [[9, 9], [61, 3]]}, regions={"o": ring})
    assert Simulation(mission, 0, 200).run().satisfied


def test_a_place_that_is_only_to_be_avoided_is_no_goal():
    assert windows.goals_of(translate("G !z & (!y U a) & G (x -> F b) & (c <-> F d)")) == ["a", "b", "c", "d"]


def test_a_task_that_spans_too_much_ground_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(windows, "MAX_MODELLED_CELLS", 1000)
    with pytest.raises(InputError, match="its places and home span 60 × 60 cells"):
        Planner(site(tmp_path, 60, "F b", {"b": [[115, 115]]}))
