import json
import math
from dataclasses import replace

import numpy as np
import pytest
from support import RESCUE, flat_frame, make_mission, run_json, write_gap_mission, write_mission

from safe_ltl_planner import InputError, Planner, Pose, ReturnPolicy, load_mission, simulate
from safe_ltl_planner.config.model import FIRE
from safe_ltl_planner.paper import returning
from safe_ltl_planner.simulation.run import Simulation

OPEN = "...... .h..b. ...... ...... ....w. ......"
PIT = np.zeros((6, 6))
PIT[:2, 4:] = -0.63


def run(mission, moves=120, seed=0, unsafe=False):
    """The outcome, every decision, and the features that the vehicle stood on after each move."""
    simulation, decisions, word = Simulation(mission, seed, moves, unsafe), [], []

    def note(moment):
        if decisions and decisions[-1].action not in ("look", "hold") and not moment.decision.ordered_home:
            word.append(simulation.truth.world.features[simulation.vehicle.cell])
        decisions.append(moment.decision)

    simulation.observers.append(note)
    return simulation.run(), decisions, "".join(word)


def test_the_bundled_forest_is_patrolled_above_the_floor():
    outcome, decisions, word = run(load_mission(), 200)
    assert (outcome.safe, outcome.satisfied) == (True, True)
    assert outcome.least_return_bound >= 0.8
    assert {"explore", "suffix", "return", "hold"} <= {decision.mode for decision in decisions}
    assert all(decision.task_bound >= 0.9 for decision in decisions if decision.mode in ("prefix", "suffix"))
    assert all("w" not in carrying.partition("b")[0] for carrying in word.split("h")[1:])
    rounds, seen = 0, set()
    for mark in word:
        seen |= {mark} & set("hbw")
        rounds, seen = (rounds + 1, set()) if len(seen) == 3 else (rounds, seen)
    assert outcome.rounds - rounds in (0, 1)


@pytest.mark.parametrize("name", ["delivery", "greenhouse"])
def test_the_other_bundled_missions_succeed(name):
    outcome = simulate(load_mission(name), moves=200)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_a_seed_gives_one_mission(tmp_path):
    mission = make_mission(tmp_path, OPEN, RESCUE)
    assert run(mission, 40, 3)[2] == run(mission, 40, 3)[2] != run(mission, 40, 4)[2]


def test_the_planner_never_holds_the_world():
    assert Planner(load_mission()).mission.world is None


def test_a_finite_task_ends_at_home(tmp_path):
    outcome, decisions, word = run(make_mission(tmp_path, OPEN, "F (w & F h)"))
    assert (outcome.safe, outcome.satisfied, outcome.rounds) == (True, True, 1)
    assert "h" in word.partition("w")[2]
    assert (decisions[-1].mode, decisions[-1].action) == ("done", "hold")


@pytest.mark.parametrize(
    ("task", "tail"), [("F G b", {"b"}), ("G F h & (G F h -> G F w)", {"h", "w", "."}), ("F w & (F G h | F G b)", None)]
)
def test_tasks_beyond_buchi_are_carried_out(tmp_path, task, tail):
    outcome, _, word = run(make_mission(tmp_path, OPEN, task))
    assert outcome.satisfied
    assert set(word[-50:]) - {"b"} == tail - {"b"} if tail else len(set(word[-50:])) == 1


def test_many_goals_are_met_in_turn(tmp_path):
    regions = {f"r{n}": [[1 + 2 * (n % 4), 3 + 4 * (n // 4)]] for n in range(8)}
    mission = make_mission(tmp_path, "..... " * 5, " & ".join(f"G F {name}" for name in regions), regions=regions)
    assert simulate(mission, moves=250).satisfied


def test_a_person_in_a_pit_is_given_up_unless_the_constraint_is_off(tmp_path):
    mission = make_mission(tmp_path, ".....h" + " ......" * 5, "F h", PIT)
    outcome, decisions, _ = run(mission, 300)
    assert (outcome.safe, outcome.satisfied) == (True, False)
    assert "cannot be done: no 'h' is within safe reach" in outcome.reason
    assert min(decision.return_bound for decision in decisions) >= 0.8
    reckless = simulate(mission, moves=300, unsafe=True)
    assert (reckless.safe, reckless.satisfied) == (False, True)


def test_risk_once_taken_counts_against_the_mission(tmp_path):
    # Every way to the base and back passes trees, at 1 in 11 for each drift into them.
    mission = make_mission(
        tmp_path, "..b.. ..... T...T TT..T T...T ..... ..w..", "G F b & G F w", bounds={"task": 0.7, "return": 0.5}
    )
    for seed in range(3):
        _, decisions, _ = run(mission, 300, seed)
        assert decisions[-1].risk_taken <= 0.3 + 1e-6


def test_a_contradiction_is_said_at_once(tmp_path):
    outcome = simulate(make_mission(tmp_path, OPEN, "G F b & F G !b"))
    assert (outcome.moves, outcome.safe) == (0, True)
    assert "cannot be done" in outcome.reason


@pytest.mark.parametrize("drift", [0, 2])
def test_a_vehicle_unlike_its_model_still_does_the_task(drift):
    mission = load_mission()
    outcome = simulate(replace(mission, world=replace(mission.world, drift=drift)), moves=300)
    assert (outcome.safe, outcome.satisfied) == (True, True)


@pytest.mark.parametrize(
    "survey",
    [None, {"cell_size": 4, "heights": [[500] * 3] * 3, "shares": {name: [[0] * 3] * 3 for name in "ohw"}}],
    ids=["absent", "wrong"],
)
def test_the_task_is_done_without_a_good_survey(tmp_path, survey):
    mission = make_mission(tmp_path, OPEN.replace("...... ......", "...... T....."), RESCUE, survey=survey or {})
    outcome = simulate(mission, moves=300)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_an_obstacle_that_no_sensor_shows_is_driven_around(tmp_path):
    simulation = Simulation(
        make_mission(
            tmp_path, "..b.. ..... ..... .....", "F b", world={"drift": 0}, start={"x": 5, "y": 1, "heading": "north"}
        ),
        0,
        100,
    )
    for _ in range(120):
        decision = simulation.decide()
        if (decision.start.x, decision.start.y, decision.target.y) != (5, 3, 5):
            simulation.act(decision.action)
    assert decision.mode == "done"


def test_the_vehicle_leaves_when_it_sees_its_way_back_closing(tmp_path):
    simulation = Simulation(load_mission(write_gap_mission(tmp_path)), 0, 100)
    while (decision := simulation.decide()).rounds < 12:
        simulation.act(decision.action)
    simulation.act(decision.action)
    simulation.truth.ignite([8 * 4 + 3])
    outcome = simulation.run()
    assert outcome.safe
    assert "fire is spreading across the way back" in outcome.reason


def test_fire_spreads_only_when_asked(tmp_path):
    for spread, grows in ((0, False), (0.2, True)):
        simulation = Simulation(make_mission(tmp_path, "....F ..... .....", world={"fire_spread": spread}), 0, 10)
        for _ in range(10):
            simulation.act("left")
        assert ((simulation.truth.world.features == FIRE).sum() > 1) == grows


def test_the_return_policy_alone_leads_home_and_spares_the_water(tmp_path):
    simulation = Simulation(make_mission(tmp_path, OPEN, RESCUE), 0, 400)
    for _ in range(150):
        simulation.act((decision := simulation.decide()).action)
    published = json.loads(decision.return_policy.to_json())
    assert published["actions"]["north"][-1][0] == "H"
    assert np.shape(published["bound"]["west"]) == (6, 6)
    policy, vehicle = ReturnPolicy.from_json(json.dumps(published)), simulation.vehicle
    for _ in range(20):
        vehicle.state = 4 * (6 * 4 + 4)
        while action := policy.action_at(vehicle.pose):
            vehicle.act(action)
            assert simulation.truth.world.features[vehicle.cell] != "w"
        assert vehicle.at_home


def test_the_return_policy_of_a_vehicle_that_never_drifts_waits_for_no_drift():
    mission = load_mission()
    simulation = Simulation(replace(mission, world=replace(mission.world, drift=0)), 0, 400)
    for _ in range(150):
        simulation.act((decision := simulation.decide()).action)
        state = mission.grid.state_at(decision.start)
        for _ in range(60):
            state = mission.grid.intended(
                state, decision.return_policy.action_at(mission.grid.pose_of(state)) or "hold"
            )
        assert state // 4 in mission.home


@pytest.mark.parametrize("seed", range(4))
def test_the_way_home_with_a_person_avoids_water_over_unseen_ground(seed):
    mission = load_mission()
    simulation = Simulation(replace(mission, world=replace(mission.world, drift=0)), seed, 400)
    while (decision := simulation.decide()).action != "hold":
        simulation.act(decision.action)
        if decision.rounds:
            simulation.planner.return_home()
    assert (simulation.vehicle.at_home, decision.violated) == (True, False)


def test_orders_take_effect_at_the_next_decision(tmp_path):
    simulation = Simulation(make_mission(tmp_path, OPEN, RESCUE), 0, 400)
    for _ in range(30):
        simulation.act(simulation.decide().action)
    simulation.planner.return_home()
    assert simulation.decide().mode == "return"
    simulation.planner.resume()
    assert simulation.decide().mode in ("explore", "prefix", "suffix")


@pytest.mark.parametrize(("pose", "reason"), [(Pose(9, 9), "jumped"), (Pose(-5, 1), "outside")])
def test_a_wild_pose_causes_no_move_and_teaches_nothing(tmp_path, pose, reason):
    planner = Planner(make_mission(tmp_path, OPEN, RESCUE))
    planner.observe(flat_frame(1, 1))
    planner.decide()
    before = planner.belief_map().uncertainty
    planner.observe(flat_frame(pose.x, pose.y))
    decision = planner.decide()
    assert decision.action in ("look", "hold")
    assert reason in decision.reason
    assert np.array_equal(planner.belief_map().uncertainty, before)


def test_unknown_ground_is_never_entered(tmp_path):
    planner, frame = Planner(make_mission(tmp_path, OPEN, "F b")), flat_frame(1, 1)
    frame.height.values[8:] = frame.height.values[:, 8:] = math.nan
    heading = 1
    for _ in range(80):
        planner.observe(replace(frame, pose=Pose(1, 1, heading * math.pi / 2)))
        decision = planner.decide()
        assert (decision.target.x, decision.target.y) == (1, 1)
        heading = decision.target.heading
    assert decision.mode == "hold"


def test_the_linear_programs_can_run_the_mission(tmp_path):
    mission = make_mission(tmp_path, "..b. .... w... ....", "G F b & G F w", planner={"solver": "lp"})
    outcome, decisions, _ = run(mission, 60)
    assert (outcome.safe, outcome.satisfied) == (True, True)
    assert sum("linear program" in decision.reason and decision.mode == "suffix" for decision in decisions) > 20


def test_sigma_as_printed_is_said_to_be_infeasible(tmp_path):
    outcome = simulate(make_mission(tmp_path, "..b. .... .... ....", "F b", planner={"sigma": "printed"}), moves=10)
    assert outcome.moves == 0
    assert "with σ as printed, the prefix program is infeasible" in outcome.reason


def test_sigma_as_printed_moves_when_the_counts_are_vast(tmp_path):
    sure = {"vehicle": {"forward": [8e6, 1e6, 1e6, 1e6], "turn": [1e6, 8e6, 1e6]}, "belief": {"survey_error": 1e-5}}
    assert simulate(
        make_mission(tmp_path, "..b. .... .... ....", "F b", planner={"sigma": "printed"}, **sure), moves=60
    ).satisfied


def test_a_changed_task_keeps_the_beliefs_and_a_bad_one_changes_nothing(tmp_path):
    simulation = Simulation(make_mission(tmp_path, OPEN, RESCUE), 0, 400)
    for _ in range(40):
        simulation.act(simulation.decide().action)
    planner, seen = simulation.planner, simulation.planner.belief_map().uncertainty
    with pytest.raises(InputError, match="unknown proposition 'x'"):
        planner.set_task("F x")
    assert planner.task == RESCUE
    planner.set_task("F G w")
    assert np.array_equal(planner.belief_map().uncertainty, seen)
    for _ in range(80):
        simulation.act(simulation.decide().action)
    assert simulation.truth.world.features[simulation.vehicle.cell] == "w"


def test_check_names_the_part_at_fault(tmp_path, capsys):
    path = write_mission(tmp_path, ".....h ...... ...... .b.... ...... ......", "G !o & G F b & F h", PIT)
    facts = run_json(capsys, "check", path)
    assert (facts["feasible"], facts["at_fault"]) == (False, ["F h"])
    assert "giving up the return bound" in facts["cause"]
    assert run_json(capsys, "check", path, "--task", "G !o & F b & G !b")["at_fault"] == ["F b", "G !b"]
    assert run_json(capsys, "check", path, "--task", "F w", "--known-map")["max_task_probability"] == 0
    told = write_mission(
        tmp_path, None, "F a & F G b & G F a", area={"width": 8, "height": 8}, regions={"a": [[5, 5]], "b": [[3, 3]]}
    )
    assert run_json(capsys, "check", told)["at_fault"] == ["F G b", "G F a"]


def test_evaluate_gives_shares_with_exact_intervals(tmp_path, capsys):
    path = write_mission(tmp_path, OPEN, "F b")
    summary = run_json(capsys, "evaluate", path, "--seeds", 4, "--jobs", 2)
    assert (summary["missions"], summary["safe"], summary["satisfied"]) == (4, 1, 1)
    assert summary["safe_interval"] == [pytest.approx(0.025 ** (1 / 4), abs=1e-4), 1]
    assert summary["runs"][3]["cost"] == run_json(capsys, "simulate", path, "--seed", 3)["cost"]


def test_a_vehicle_that_gets_nowhere_gives_up_and_says_so(tmp_path):
    simulation = Simulation(
        make_mission(tmp_path, "..b ... ...", "F b", start={"x": 1, "y": 1, "heading": "south"}), 0, 1
    )
    # Its steering has failed, so it never faces the area.
    decisions = [simulation.decide() for _ in range(500)]
    assert decisions[-1].mode == "hold"
    assert "no progress" in decisions[-1].reason


@pytest.mark.parametrize("seed", range(4))
def test_a_hopeful_way_home_never_cuts_through_a_pit(tmp_path, monkeypatch, seed):
    # As far from home on a large map, where the blind bound is never quite sure.
    monkeypatch.setattr(returning, "_SURE", 1.1)
    heights = np.zeros((7, 9))
    heights[3:, 2:7] = -0.6
    rows = "......... " * 6 + "........b"
    outcome = simulate(make_mission(tmp_path, rows, "F b", heights), seed, 300)
    assert (outcome.safe, outcome.satisfied) == (True, True)
