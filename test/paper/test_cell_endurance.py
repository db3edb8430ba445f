"""The battery and the fire for a vehicle that fills its cell."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import flat_frame, make_mission, run_json, write_mission

from safe_ltl_planner import BatteryReading, Planner
from safe_ltl_planner.simulation.run import Simulation

SURE = {"forward": [1e6, 0, 0, 0], "backward": [1e6, 0, 0, 0], "turn": [0, 1e6, 0], "speed": 1.0}


def test_it_leaves_before_a_fire_out_of_sight_can_close_the_gap(tmp_path):
    """At 2 s a move. The fire's halo is 9 m from the gap's cell, which it may so reach after 200 s."""
    rows = " ".join("." * 14 + row for row in ["F......", *["T......"] * 5, "...b..w"])
    mission = make_mission(tmp_path, rows, "G F b & G F w", world={"drift": 0}, vehicle=SURE, fire={"speed": 0.045})
    simulation, decisions = Simulation(mission, 0, 400), []
    while not (decisions and decisions[-1].reason.startswith("at home")):
        decisions.append(simulation.decide())
        simulation.act(decisions[-1].action)
    moves = sum(each.action not in ("look", "hold") for each in decisions)
    assert (50 < moves < 110, decisions[-1].rounds >= 2, "fire" in decisions[-1].reason) == (True, True, True)
    assert min(each.return_bound for each in decisions) > 0.99
    assert json.loads(decisions[20].return_policy.to_json())["start_by"] == pytest.approx(
        20 + decisions[20].time_left, abs=0.1
    )


def corridor(folder, **sections):
    told = {"area": {"width": 24, "height": 2}, "regions": {"a": [[5, 1]], "b": [[23, 1]]}, "vehicle": SURE}
    return make_mission(folder, task="G F a & G F b", start={"x": 1, "y": 1, "heading": "east"}, **told | sections)


def patrol(planner, steps, per_drive=0.02, per_turn=0.01):
    """Yields each decision with the true charge, which a hold at home raises."""
    pose, charge = planner.mission.start, 1.0
    for step in range(steps):
        frame = replace(flat_frame(pose.x, pose.y), pose=pose, time=2.0 * step)
        planner.observe(replace(frame, battery=BatteryReading(round(charge, 2), frame.time)))
        yield (decision := planner.decide()), charge
        cost = {"forward": per_drive, "backward": per_drive, "left": per_turn, "right": per_turn}
        pose, charge = decision.target, min(charge - cost.get(decision.action, -0.2 * (pose.x < 2)), 1.0)


def test_the_charge_needed_is_just_above_the_exact_one(tmp_path):
    planner = Planner(corridor(tmp_path, battery={"reserve": 0.1, "charges_at_home": True}))
    run = list(patrol(planner, 400))
    assert (min(charge for _, charge in run) >= 0.1, run[-1][0].rounds >= 5) == (True, True)
    assert any(decision.reason == "at home: charging" for decision, _ in run)
    facing_home = [each for each, _ in run[200:] if np.cos(each.start.yaw) < -0.9 and each.start.x > 10]
    for decision in facing_home:
        exact = 0.02 * (decision.start.x - 1) / 2
        assert 0.1 + exact <= decision.charge_needed <= 0.11 + 1.45 * exact
    assert facing_home


def test_a_reported_area_stays_forbidden_after_a_restart(tmp_path):
    planner = Planner(mission := corridor(tmp_path))
    list(patrol(planner, 3))
    planner.take_report('{"keep_out": [{"circle": [15, 1, 0.5]}]}')
    planner.save(tmp_path / "state")
    (planner := Planner(mission)).restore(tmp_path / "state")
    run = [decision for decision, _ in patrol(planner, 60)]
    assert (max(each.target.x for each in run) < 14, "no 'b'" in run[-1].reason) == (True, True)


def test_a_mission_with_a_fire_replays_exactly(tmp_path, capsys):
    path = write_mission(tmp_path, "F....... ........ ........ ...b..w.", "G F b & G F w", fire={"speed": 0.02})
    run_json(capsys, "simulate", path, "--moves", 60, "--record", tmp_path / "bag")
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", path)["agreement"] == 1
