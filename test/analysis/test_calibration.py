"""No published bound is above the mean result in worlds drawn from the belief."""

import numpy as np
import pytest
from support import make_mission

from safe_ltl_planner import load_mission
from safe_ltl_planner.analysis.calibration import calibrate
from safe_ltl_planner.simulation.run import Simulation

WORLDS = 200


def check_along(simulation, stages):
    rng, checked = np.random.default_rng(0), []
    for number in range(max(stages) + 1):
        decision = simulation.decide()
        if number in stages:
            results = calibrate(simulation.planner, decision, WORLDS, rng)
            state = simulation.vehicle.state
            assert decision.return_bound <= decision.return_policy.bounds[state]
            bounds = np.append(decision.return_policy.bounds, decision.task_bound)
            means = np.append(results.home.mean(axis=0), results.task.mean())
            # Results lie in [0, 1], so no more variance than this is possible if the bound is their mean.
            assert (bounds <= means + 4 * np.sqrt(bounds * (1 - bounds) / WORLDS) + 2 / WORLDS).all()
            checked.append((np.mean((bounds > 0.1) & (bounds < 0.97)), decision.task_bound))
        simulation.act(decision.action)
    return np.array(checked)


@pytest.mark.long
def test_bounds_hold_early_and_late_in_the_forest():
    bounds = check_along(Simulation(load_mission(), 0, 400), [8, 30, 200])
    assert bounds[-1, 1] > 0.9


@pytest.mark.parametrize("task", ["G !o & F b", "G F b & G F w"])
def test_bounds_hold_where_they_are_far_from_one(tmp_path, task):
    # Without looks, and with every risk waved through, the vehicle is soon on ground that it hardly knows.
    careless = {
        "planner": {"max_looks": 0, "negligible_risk": 0.1},
        "bounds": {"task": 0, "return": 0.1},
        "belief": {"survey_error": 0.15},
    }
    mission = make_mission(tmp_path, ".....b ...... T...w. ...... ...T.. ......", task, **careless)
    bounds = check_along(Simulation(mission, 1, 400), [3, 11, 15, 60])
    assert bounds[:, 0].max() > 0.1
    assert bounds[:, 1].max() > 0.1
