"""The round solver, stopped and resumed or out of focus for a time, ends where it would have in one go."""

import numpy as np
import pytest

from safe_ltl_planner import Choice, Mdp, translate
from safe_ltl_planner.synthesis.rounds import RoundSolver
from safe_ltl_planner.synthesis.stages import Stages
from safe_ltl_planner.synthesis.task import Task

PLACES, PRICE = 30, 1e7


def corridor(work=np.inf):
    """Solved, with the goal at its far end. Returns the MDP, the solver and the letters' prices."""
    steps = {"on": 1, "back": -1}
    mdp = Mdp.from_choices(
        Choice(place, name, {min(max(place + step, 0), PLACES - 1): 1.0})
        for place in range(PLACES)
        for name, step in steps.items()
    )
    stages = Stages.of(Task.over(translate("G F b"), [frozenset(), frozenset("b")]))
    letter, price = np.eye(PLACES, 1, 1 - PLACES, dtype=np.int32), np.zeros((PLACES, 1))
    solver = RoundSolver(mdp, stages, letter, price, price=PRICE, tolerance=1e-3, foresight=0.0, work=work)
    solver.solve(np.arange(PLACES), 1.0, 2)
    return mdp, solver, price


@pytest.mark.parametrize(("toll", "expected"), [(500.0, 529.0), (np.inf, PRICE)])
def test_a_goal_that_turns_dear_is_repriced_a_little_at_a_time(toll, expected):
    _, solver, price = corridor(work=2 * PLACES)
    assert solver.value[0, 0] == PLACES - 1
    price[-1] = toll
    calls = next(n for n in range(1, 200) if solver.solve(np.array([PLACES - 1]), 1.0, 2))
    assert calls > 1
    assert solver.value[0, 0] == pytest.approx(expected)


def test_values_out_of_focus_lag_until_the_focus_comes_to_them():
    mdp, solver, _ = corridor()
    solver.focus(np.arange(3), PRICE)
    mdp.cost[mdp.choices_at(20)] += 0.25
    solver.solve(np.array([20]), 1.0, 2)
    assert solver.value[0, 0] == PLACES - 1
    solver.focus(np.arange(PLACES), PRICE)
    solver.solve(np.arange(0), 1.0, 2)
    assert solver.value[0, 0] == pytest.approx(PLACES - 0.75)


def test_dear_values_are_made_exact_once_the_vehicle_s_own_is_as_dear():
    mdp, solver, _ = corridor()
    mdp.cost[mdp.choices_at(20)] = 1000.0
    solver.solve(np.array([20]), 1.0, 2)
    solver.focus(np.arange(PLACES), 5.0)
    mdp.cost[mdp.choices_at(20)] = 990.0
    solver.solve(np.array([20]), 1.0, 2)
    assert solver.value[0, 0] == pytest.approx(1028.0)
    solver.focus(np.arange(PLACES), 1100.0)
    solver.solve(np.arange(0), 1.0, 2)
    assert solver.value[0, 0] == pytest.approx(1018.0)


def test_the_slack_on_dear_values_does_not_hide_a_trap_round_the_vehicle():
    # The vehicle is in state 0, and can go to and fro for ever behind a toll.
    mdp, solver, _ = corridor(work=10 * PLACES)
    mdp.cost[mdp.choices_at(1)[0]] = 1e5
    for _ in range(30):
        solver.focus(np.arange(3), solver.value[0, 0])
        solver.solve(np.array([1]), 1.0, 2)
    assert solver.value[0, 0] == pytest.approx(1e5 + PLACES - 2)
