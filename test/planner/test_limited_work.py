"""The round solver, stopped and resumed, ends where it would have in one go."""

import numpy as np
import pytest

from safe_ltl_planner import Choice, Mdp, translate
from safe_ltl_planner.synthesis.lanes import Lanes
from safe_ltl_planner.synthesis.rounds import RoundSolver
from safe_ltl_planner.synthesis.task import Task

PLACES, PRICE = 30, 1e7


@pytest.mark.parametrize(("toll", "expected"), [(500.0, 529.0), (np.inf, PRICE)])
def test_a_goal_that_turns_dear_is_repriced_a_little_at_a_time(toll, expected):
    steps = {"on": 1, "back": -1}
    mdp = Mdp.from_choices(
        Choice(place, name, {min(max(place + step, 0), PLACES - 1): 1.0})
        for place in range(PLACES)
        for name, step in steps.items()
    )
    lanes = Lanes.of(Task.over(translate("G F b"), [frozenset(), frozenset("b")]))
    letter, price = np.eye(PLACES, 1, 1 - PLACES, dtype=np.int32), np.zeros((PLACES, 1))
    solver = RoundSolver(mdp, lanes, letter, price, price=PRICE, tolerance=1e-3, foresight=0.0)
    solver.solve(np.arange(PLACES), 1.0, 2)
    assert solver.value[0, 0] == PLACES - 1
    price[-1] = toll
    calls = next(n for n in range(1, 200) if solver.solve(np.array([PLACES - 1]), 1.0, 2, work=2 * PLACES))
    assert calls > 1
    assert solver.value[0, 0] == pytest.approx(expected)
