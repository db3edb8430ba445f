"""A doubt that the way home passes again and again is charged once."""

import numpy as np
import pytest
from support import flat_frame, make_mission

from safe_ltl_planner.grid import BACKWARD, FORWARD, Grid
from safe_ltl_planner.paper.belief.belief import Belief
from safe_ltl_planner.paper.belief.models import Models
from safe_ltl_planner.paper.once_only import tightened
from safe_ltl_planner.synthesis.bound import repair_bound

HAZARD_ODDS = 0.02


def test_a_policy_that_shuttles_through_one_doubtful_cell_loses_just_that_doubt(tmp_path):
    counts = {"forward": [8e8, 1e8, 1e8, 1e8], "backward": [8e8, 1e8, 1e8, 1e8]}
    mission = make_mission(tmp_path, ".. ..", vehicle=counts)
    belief = Belief(mission)
    for x, y in [(1, 1), (3, 1), (1, 3), (3, 3)] * 10:
        belief.see(flat_frame(x, y))
    belief.labels.chance[1] = [1 - HAZARD_ODDS, 0, 0, 0, HAZARD_ODDS]
    (models := Models(mission, belief)).update()
    # Facing east it drives to and fro along the south row, until a drift takes it to the north row, which is home.
    moves, home = np.where(Grid.by_state(np.arange(4)) == 1, BACKWARD, FORWARD), Grid.by_state(np.arange(4) >= 2)
    plain = np.zeros(16)
    repair_bound(models.strict, 4 * np.arange(16) + moves, home, np.arange(16, dtype=np.int32), plain)
    # Eight drives in nine that leave a cell go straight, so it enters the east cell 72 / 17 times on average.
    assert plain[0] == pytest.approx(1 - HAZARD_ODDS * 72 / 17, abs=1e-3)
    assert tightened(models, moves, plain, np.array([0]))[0] == pytest.approx(1 - HAZARD_ODDS * 8 / 9, abs=1e-3)
