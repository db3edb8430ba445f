"""Saved states, the files of earlier releases, and memory over a long run."""

import gc
import random
import sys

import numpy as np
import pytest
from support import RESCUE, ROOT, flat_frame, make_mission, run_json

from safe_ltl_planner import Automaton, InputError, Planner, load_mission
from safe_ltl_planner.simulation.run import Simulation

FORMAT_1 = ROOT / "test" / "formats" / "1"


def test_a_restored_planner_has_the_beliefs_and_the_order(tmp_path):
    simulation = Simulation(load_mission(), 0, 400)
    for _ in range(100):
        simulation.act((last := simulation.decide()).action)
    simulation.planner.set_task("G F b & G F w")
    simulation.planner.return_home()
    last = simulation.decide()
    simulation.planner.save(tmp_path / "state")
    restored = Planner(load_mission())
    restored.restore(tmp_path / "state")
    first = restored.decide()
    assert (first.id, first.task, first.ordered_home) == (last.id + 1, "G F b & G F w", True)
    assert first.return_bound == pytest.approx(last.return_bound, abs=1e-3)
    np.testing.assert_array_equal(restored.belief_map().chance["h"], simulation.planner.belief_map().chance["h"])


def test_any_damage_and_any_other_mission_is_refused(tmp_path):
    mission, path, rng = make_mission(tmp_path, "..b ... ...", "F b"), tmp_path / "state", random.Random(0)
    planner = Planner(mission)
    planner.save(path)
    whole, saved = path.read_bytes(), planner.file_at(path).read()
    for other in (make_mission(tmp_path, "b.. ... ...", "F b"), make_mission(tmp_path, "..b ... ...", "G F b")):
        with pytest.raises(InputError, match="another mission"):
            Planner(other).restore(path)
    refused = 0
    for at in [0, len(whole) - 1, *rng.sample(range(len(whole)), 150)]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            # A database has unused bytes, and damage to those changes nothing.
            try:
                read = planner.file_at(path).read()
            except InputError:
                refused += 1
            else:
                assert (read.record, as_lists(read.arrays)) == (saved.record, as_lists(saved.arrays))
            assert path.read_bytes() == damaged
    assert refused > 152


def as_lists(arrays):
    return {name: array.tobytes() for name, array in arrays.items()}


def test_the_files_of_format_1_open_whole(capsys):
    mission = load_mission(FORMAT_1 / "mission.yaml")
    assert (mission.grid.cells, mission.regions["b"], mission.bounds.home) == (16, (15,), 0.85)
    planner = Planner(mission, Automaton.load(FORMAT_1 / "task.json"))
    planner.restore(FORMAT_1 / "state")
    assert planner.task == RESCUE
    assert planner.belief_map().chance["h"][2, 0] > 0.99
    # It was saved with a person on board, so water before a base breaks the task.
    for _ in range(20):
        frame = flat_frame(7, 1)
        frame.temperature.values[4:8, 4:8] = 8
        planner.observe(frame, after="look")
        decision = planner.decide()
    assert decision.violated
    replayed = run_json(capsys, "replay", FORMAT_1 / "bag", "--mission", FORMAT_1 / "mission.yaml")
    assert (replayed["decisions"], replayed["refused_messages"]) == (11, 0)


def test_nothing_piles_up_from_decision_to_decision(tmp_path):
    """`python -m benchmarks.soak` measures the node's memory over 20,000 decisions."""
    simulation, blocks = Simulation(make_mission(tmp_path, "h..b .... .... ...w", RESCUE), 0, 400), []
    for _ in range(3):
        for _ in range(500):
            simulation.planner.observe(simulation._sensor.sense(simulation.vehicle.pose))
            simulation.act(simulation.planner.decide().action)
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert blocks[2] - blocks[1] < 250
