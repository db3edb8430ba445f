import math
from dataclasses import replace

import numpy as np
import pytest
from support import flat_frame, make_mission

from safe_ltl_planner import Pose, Raster
from safe_ltl_planner.belief import dirichlet
from safe_ltl_planner.belief.readings import NO_READING
from safe_ltl_planner.config.settings import Exploration
from safe_ltl_planner.paper.belief.belief import Belief
from safe_ltl_planner.paper.belief.heights import BLOCKED
from safe_ltl_planner.paper.belief.models import Models
from safe_ltl_planner.paper.belief.motion import means
from safe_ltl_planner.paper.belief.printed import printed_correction
from safe_ltl_planner.paper.belief.reader import Reader

FREE, PERSON, WATER, HAZARD = 0, 1, 2, 4
# The frame around (5, 5) covers cells 6-8, 11-13 and 16-18 of the 5 x 5 area. These are the pixels of cell 13.
EAST, EAST_PIXELS = 13, np.s_[4:8, 8:12]


@pytest.fixture
def mission(tmp_path):
    return make_mission(tmp_path, "..... " * 5, start={"x": 5, "y": 5, "heading": "north"})


def kinds(mission, *frames):
    reader = Reader(mission)
    readings = [reader.read(frame) for frame in frames][-1]
    return dict(zip(readings.cells.tolist(), readings.kind.tolist(), strict=True))


def test_sigma_of_the_default_counts():
    counts = np.array([8.0, 1, 1, 1])
    drawn = np.random.default_rng(0).dirichlet(counts, 400_000)
    np.testing.assert_allclose(dirichlet.shortfall(counts), -np.minimum(0, drawn - counts / 11).mean(axis=0), atol=3e-4)
    assert dirichlet.shortfall(counts).sum() == pytest.approx(0.148, abs=5e-4)
    assert dirichlet.shortfall(1000 * counts).sum() == pytest.approx(0.005, abs=5e-4)


def test_sigma_of_a_product_of_betas_matches_sampling():
    rng = np.random.default_rng(0)
    product = rng.beta(8, 3, 400_000) * rng.beta(1.5, 0.5, 400_000)
    computed = dirichlet.product_shortfall(*map(np.array, (8.0, 11.0, 1.5, 2.0)))
    assert computed == pytest.approx(-np.minimum(0, product - 8 / 11 * 0.75).mean(), rel=0.01)


def test_printed_sigma_on_certain_ground_is_that_of_the_motion(mission):
    belief = Belief(mission)
    for _ in range(30):
        belief.see(flat_frame(5, 5))
    models = Models(mission, belief)
    models.update()
    assert printed_correction(models, np.array([12]))[1, 0] == pytest.approx(-0.148, abs=0.004)


def test_the_bonus_is_the_papers():
    settings = Exploration(motion_gain=2, label_gain=3, motion_enough=10, label_enough=10)
    bonus = dirichlet.bonus(np.array([1.0, 19, 19]), np.array([2.0, 2, 11]), settings)
    np.testing.assert_allclose(bonus, [2 / 2 + 3 / 3, 2 / 20 + 3 / 3, 0])


def test_a_reading_is_weighed_by_its_likelihood(mission):
    belief, frame = Belief(mission), flat_frame(5, 5)
    before = belief.labels.chance[EAST].copy()
    frame.occupancy.values[EAST_PIXELS] = 100
    belief.see(frame)
    after = belief.labels.chance[EAST]
    assert after[HAZARD] / after[FREE] == pytest.approx(before[HAZARD] / before[FREE] * 0.9 / (0.1 / 3))


def test_a_cell_seen_clear_a_hundred_times_is_believed_burning_within_five_frames(mission):
    belief, burning = Belief(mission), flat_frame(5, 5)
    for _ in range(100):
        belief.see(flat_frame(5, 5))
    assert belief.labels.hazard[EAST] < 1e-5
    burning.temperature.values[EAST_PIXELS] = 300
    for _ in range(5):
        belief.see(burning)
    assert belief.labels.hazard[EAST] > 0.9


def test_repeats_of_one_view_leave_a_marginal_slope_in_doubt(mission):
    belief, frame = Belief(mission), flat_frame(5, 5)
    frame.height.values[EAST_PIXELS] = 2 * math.tan(math.radians(15)) - 0.01
    for _ in range(500):
        belief.see(frame)
    belief.refresh()
    assert 0.2 < belief.heights.edges[12, 0, BLOCKED] < 0.5


def test_moves_teach_the_drift_everywhere(mission):
    belief = Belief(mission)
    belief.refresh()
    for _ in range(89):
        belief.learn_move(4 * 12 + 1, 0, 4 * 17 + 1)
    assert means(belief.motion.counted)[0] == pytest.approx(0.97)
    assert belief.motion.weights(np.array([0]))[0, 0] > 0.9


def test_the_last_unseen_cell_of_a_block_holds_what_the_survey_found(tmp_path):
    belief = Belief(make_mission(tmp_path, "...... ...... ...T.. ...... ...... ......"))
    for x, y in [(3, 5), (5, 3)] * 4:
        belief.see(flat_frame(x, y))
    assert belief.labels.hazard[3 * 6 + 3] > 0.85


def test_one_occupied_pixel_makes_a_hazard(mission):
    frame = flat_frame(5, 5, pixels=120)
    frame.occupancy.values[60, 119] = 100
    assert {cell: kind for cell, kind in kinds(mission, frame).items() if kind} == {EAST: HAZARD}


@pytest.mark.parametrize(
    ("layer", "value"),
    [("occupancy", np.nan), ("occupancy", -1), ("occupancy", 50), ("height", np.nan), ("temperature", np.inf)],
)
def test_a_partly_unknown_cell_is_not_read_as_free(mission, layer, value):
    frame = flat_frame(5, 5)
    getattr(frame, layer).values[5, 9] = value
    assert {cell: kind for cell, kind in kinds(mission, frame).items() if kind} == {EAST: NO_READING}


def test_two_half_views_make_a_reading(mission):
    first, second = flat_frame(5, 5), flat_frame(5, 5)
    first.occupancy.values[:, 10:] = second.occupancy.values[:, 8:10] = np.nan
    assert kinds(mission, first, first)[EAST] == NO_READING
    assert kinds(mission, first, second)[EAST] == FREE


def test_a_ditch_is_a_hazard_but_a_slope_and_noise_are_not(mission):
    frame = flat_frame(5, 5, pixels=60)
    frame.height.values[:] = np.arange(60) * 0.025 + np.random.default_rng(0).normal(0, 0.05, (60, 60))
    assert set(kinds(mission, frame).values()) == {FREE}
    frame.height.values[20:40, 49:52] -= 0.7
    assert {cell: kind for cell, kind in kinds(mission, frame).items() if kind} == {EAST: HAZARD}


def test_warm_ground_beside_a_fire_is_no_person_but_a_person_there_is(mission):
    frame = flat_frame(5, 5, pixels=60)
    y, x = np.mgrid[:60, :60] / 10 + 2.05
    frame.temperature.values[:] = 20 + 280 * np.exp(-np.hypot(x - 7.8, y - 5) / 0.8)
    assert PERSON not in kinds(mission, frame).values()
    frame.temperature.values[28:33, 22:26] = 36
    assert kinds(mission, frame)[12] == PERSON
    side_by_side = flat_frame(5, 5)
    side_by_side.temperature.values[4:8, 4:] = [36] * 4 + [300] * 4
    assert kinds(mission, side_by_side)[12] == PERSON


@pytest.mark.parametrize(
    ("yaw", "resolution"), [(0.0, 0.07), (0.6, 0.25), (math.pi / 2, 0.5), (-2.5, 0.4), (math.pi, 2.0)]
)
def test_a_raster_may_have_any_yaw_offset_and_resolution(mission, yaw, resolution):
    pixels = round(10 / resolution)
    side, turn = pixels * resolution, np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
    corner = np.array([5, 5]) + (0.13 if resolution < 1 else 0) - turn @ [side / 2, side / 2]
    x, y = np.moveaxis(corner + (np.dstack(np.meshgrid(*[np.arange(pixels) + 0.5] * 2)) * resolution) @ turn.T, 2, 0)
    cold = np.where((x // 2 == 3) & (y // 2 == 2), 8.0, 20.0)
    rasters = {
        name: Raster(values, Pose(*corner, yaw), side, side)
        for name, values in (("occupancy", 0 * x), ("height", 0 * x), ("temperature", cold))
    }
    read = kinds(mission, replace(flat_frame(5, 5), **rasters))
    assert [read[cell] for cell in (6, 7, 8, 11, 12, 13, 16, 17, 18)] == [FREE] * 5 + [WATER] + [FREE] * 3


def test_once_the_surveyed_tree_of_a_block_is_found_its_unseen_cells_are_as_clear_as_any(tmp_path):
    belief, frame = Belief(make_mission(tmp_path, "...... ...... ...... ..T... ...... ......")), flat_frame(3, 3)
    frame.occupancy.values[8:, 8:] = 100
    for _ in range(6):
        belief.see(frame)
    assert belief.labels.hazard[3 * 6 + 3] == pytest.approx(belief.labels.hazard[5 * 6 + 5], abs=0.01)
