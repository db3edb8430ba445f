"""Optional parts of a task."""

import numpy as np
import pytest
from field import Drive, ground, yard
from support import drive, make_mission, run_json, write_mission

from safe_ltl_planner import InputError, Planner
from safe_ltl_planner.simulation.run import Simulation
from safe_ltl_planner.task.parts import Parts

# The water is walled in.
WALLED = "....TTT b...TwT ....TTT ..h...."
RULES = "G !o & G (h -> (!w U b)) & G F b"


def walled(folder, **sections):
    return make_mission(folder, WALLED, RULES, world={"drift": 0}, optional=["G F w", {"patrol": ["h"]}], **sections)


def test_a_part_out_of_reach_is_dropped_and_taken_up_again_when_the_way_opens(tmp_path):
    simulation = Simulation(walled(tmp_path), 0, 400)
    decisions = drive(simulation, 260)
    assert [each.id for each in decisions] == list(range(260))
    assert (list(decisions[-1].dropped), decisions[-1].rounds > 3) == (["G F w"], True)
    assert decisions[-1].reason.endswith("dropped G F w: no 'w' is within safe reach")
    truth = simulation.truth
    truth.world.features[truth.world.features == "T"] = "."
    truth.ignite([truth.grid.cell_at(13, 7)])
    # The patrol passes within sight of the wall only from here.
    simulation.planner.backend.work.belief.labels.evidence[:] = 1
    for _ in range(12):
        simulation.planner.backend.work.belief.see(
            simulation._sensor.sense(truth.grid.pose_of(4 * truth.grid.cell_at(7, 5)))
        )
    later = drive(simulation, 200)
    assert not later[-1].dropped
    assert any((each.target.x, each.target.y) == (11, 5) for each in later)
    assert not any(each.violated for each in later)


def test_the_person_on_board_is_remembered_across_a_change_of_parts(tmp_path):
    parts = Parts(walled(tmp_path))
    for names in ["", "b", "", "h", *[""] * 500]:
        parts.read(frozenset(names))
    handover = parts.choose(lambda handover: ("h",) if handover.automaton.formula.endswith("h") else None)
    automaton = handover.automaton
    assert (parts.kept, len(parts.record().word) < 5) == ([0], True)
    assert not automaton.can_accept_from(automaton.step(handover.state, {"w"})[0])
    assert automaton.can_accept_from(automaton.step(automaton.step(handover.state, {"b"})[0], {"w"})[0])


def test_what_was_dropped_survives_a_restart(tmp_path):
    simulation = Simulation(mission := walled(tmp_path), 0, 400)
    before = drive(simulation, 200)[-1]
    simulation.planner.save(tmp_path / "state")
    simulation.planner = Planner(mission)
    simulation.planner.restore(tmp_path / "state")
    after = drive(simulation, 1)[0]
    assert (after.dropped, after.rounds >= before.rounds, after.task) == (before.dropped, True, before.task)
    assert before.dropped


def test_a_missed_deadline_is_dropped_and_breaks_nothing(tmp_path):
    mission = make_mission(
        tmp_path,
        "....... b.....w",
        "G F b",
        world={"drift": 0},
        start={"x": 3, "y": 1, "heading": "east"},
        optional=[{"within": {"w": 2}}],
    )
    last = drive(Simulation(mission, 0, 400), 60)[-1]
    assert (last.violated, list(last.dropped), last.start.x) == (False, ["F[0:2] w"], 1)


def test_a_body_does_the_rest_when_a_place_is_walled_off(tmp_path):
    regions = {"a": [[3, 9]], "b": [[9, 5]], "c": [[17, 5]]}
    mission = yard(tmp_path, "G !o & G F a", regions=regions, optional=["G F c", "G F b"])
    last = Drive(mission, ground(lambda x, y: np.abs(x - 12) < 0.3)).run(150).decisions[-1]
    assert (list(last.dropped), last.rounds > 1, last.mode) == (["G F c"], True, "suffix")


@pytest.mark.parametrize("part", ["G !w", {"avoid": ["w"]}, "G (h -> (!w U b))"])
def test_a_prohibition_cannot_be_optional(tmp_path, part):
    with pytest.raises(InputError, match="can forbid 'w'"):
        Planner(make_mission(tmp_path, WALLED, "G F b", optional=[part]))


def test_check_says_which_parts_can_be_done(tmp_path, capsys):
    path = write_mission(tmp_path, WALLED, RULES, world={"drift": 0}, optional=["G F w", "G F h"])
    assert run_json(capsys, "check", path)["optional"] == {"G F w": False, "G F h": True}
