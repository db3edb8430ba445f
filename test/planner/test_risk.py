"""What the step check makes of a drift into doubtful ground, one time in eleven."""

import numpy as np
import pytest
from support import make_mission

from safe_ltl_planner.evaluation.run import Simulation
from safe_ltl_planner.grid import MOVES

FORWARD = MOVES.index("forward")
NORTH_EAST = 7


def looked_around(folder, heights=None):
    """The strategy of a vehicle in the south-west cell, facing north, that has seen its neighbours well."""
    simulation = Simulation(make_mission(folder, ".....b" + " ......" * 5, "G F b", heights), 0, 10)
    for _ in range(12):
        simulation.planner.observe(simulation._sensor.sense(simulation.vehicle.pose))
    simulation.planner.decide()
    return simulation.planner.core._strategy, simulation.vehicle.state


def doubt_the_north_east(strategy, hazard):
    strategy._belief.labels.chance[NORTH_EAST] *= 1 - hazard
    strategy._belief.labels.chance[NORTH_EAST, -1] = hazard


def risk_of_forward(strategy, state):
    return strategy._check.risk(state, FORWARD, strategy.errand.letters, strategy.errand.forbidden_now())


@pytest.mark.parametrize("tries", [1, 10, 1000])
def test_each_try_at_doubtful_ground_adds_risk_up_to_the_doubt(tmp_path, tries):
    strategy, state = looked_around(tmp_path)
    doubt_the_north_east(strategy, 0.2)
    risk = risk_of_forward(strategy, state)
    for _ in range(tries):
        strategy.errand.take(0, risk)
    assert strategy.errand.risk_taken == pytest.approx(0.2 * (1 - (10 / 11) ** tries), rel=0.03)


def test_a_drift_down_a_one_way_slope_counts_in_full_though_the_survey_hints_at_a_way_out(tmp_path):
    heights = np.zeros((6, 6))
    heights[2:5, 1:4] = -0.66
    strategy, state = looked_around(tmp_path, heights)
    assert 0.1 < strategy.homing.bound[4 * NORTH_EAST] < 0.8
    risk = risk_of_forward(strategy, state)
    assert risk.total == pytest.approx(1 / 11, rel=0.05)
    assert risk.recurring == pytest.approx(1 / 11, rel=0.05)


def test_a_doubt_on_the_patrol_is_priced_once_over_the_ten_rounds_foreseen(tmp_path):
    strategy, state = looked_around(tmp_path)
    doubt_the_north_east(strategy, 0.02)
    pursuit, prices = strategy.errand.pursuit, []
    pursuit.grow_cautious()
    for rounds in (0, 0, 1):
        pursuit.stand_in(0, rounds)
        pursuit.refuse(0, strategy._check)
        prices.append(pursuit._surcharge[state, FORWARD])
    assert prices[0] > 0
    assert prices[1:] == pytest.approx([prices[0], prices[0] / 10])
