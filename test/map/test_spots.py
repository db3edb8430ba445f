"""A person on the map of a lidar and a camera, who shows only a face and hides the ground behind it."""

import numpy as np
import pytest
from scenes import SKID
from support import RESCUE, make_mission

from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import CLEAR, HEAT, OBSTACLE, PLANTS
from safe_ltl_planner.map.spots import find_spots
from safe_ltl_planner.map.tiles import PixelWindow

# Pixels of 0.1 m. The camera has looked from the west.
WINDOW = PixelWindow(0, 0, 60, 60)
FACE = np.s_[28:33, 28:30]
SHADOW = np.s_[27:34, 27:45]


def mapped(folder, drift=0, hot=(), stands=True, shadow=SHADOW):
    """The rays have since moved the person by `drift` pixels. `hot` has the pixels that show a fire."""
    sensor = {"points": True, "camera": True}
    mission = make_mission(folder, task=RESCUE, vehicle=SKID, sensor=sensor, area={"width": 6, "height": 6}, world=None)
    heat, labels, state = values = np.zeros((3, 60, 60))
    heat[:], state[:] = 20, CLEAR
    heat[shadow] = np.nan
    heat[FACE] = 36
    labels[FACE] = 1 << mission.for_map.sensed_names.index("h")
    state[FACE] = OBSTACLE if stands else CLEAR
    state[:] = np.roll(state, drift, axis=1)
    for pixels in hot:
        heat[pixels] = 250
    ground = GroundMap(mission.for_map)
    ground.tiles.add(ground.tiles.cells_in(WINDOW))
    ground.tiles.write(WINDOW, HEAT, values)
    return ground


def spots(ground, known=()):
    return list(find_spots(ground, ground.tiles.cells, known).values())


@pytest.mark.parametrize("drift", [-3, 2, 3])
def test_a_person_is_kept_when_the_pose_drifts_out_of_the_cameras_sight(tmp_path, drift):
    known = spots(mapped(tmp_path))
    assert [spot.middle for spot in known] == [pytest.approx((2.9, 3.05))]
    assert spots(mapped(tmp_path, drift), known) == known


def test_warmth_that_never_stood_or_no_longer_does_is_no_person(tmp_path):
    known = spots(mapped(tmp_path))
    assert (spots(mapped(tmp_path, drift=3)), spots(mapped(tmp_path, stands=False), known)) == ([], [])


@pytest.mark.parametrize(("plants", "people"), [(0, 0), (1, 1)], ids=["on bare ground", "in the grass"])
def test_a_speck_of_warmth_is_a_person_only_where_the_rest_of_them_may_be_hidden(tmp_path, plants, people):
    ground = mapped(tmp_path, stands=False, shadow=np.s_[:0])
    values = ground.tiles.read(WINDOW, HEAT, 2)
    values[:, 30:33] = np.array([20, 0])[:, None, None]
    ground.tiles.write(WINDOW, HEAT, values)
    ground.tiles.write(WINDOW, PLANTS, np.full((1, 60, 60), plants))
    assert len(spots(ground)) == people


def test_a_fire_far_behind_a_person_does_not_make_them_its_halo(tmp_path):
    fire = np.s_[25:35, 54:]
    assert len(spots(mapped(tmp_path, hot=[fire, np.s_[27, 28:30]]))) == 1


def test_a_stem_in_the_halo_of_a_fire_is_no_person(tmp_path):
    assert spots(mapped(tmp_path, hot=[np.s_[33:40, 25:35]])) == []


@pytest.mark.parametrize(
    ("stands", "fire_row", "people"),
    [(False, 40, 0), (True, 40, 1), (False, 50, 1)],
    ids=["flat in the halo", "solid in the halo", "flat beyond it"],
)
def test_warmth_with_cool_ground_all_round_must_be_solid_to_be_a_person_in_a_halo(tmp_path, stands, fire_row, people):
    fire = np.s_[fire_row:, 25:35]
    assert len(spots(mapped(tmp_path, hot=[fire], stands=stands, shadow=np.s_[:0]))) == people


@pytest.mark.parametrize(("own", "people"), [(14, 1), (0, 0)], ids=["a person", "a stem"])
def test_what_stands_in_a_halo_is_a_person_only_if_it_is_warmer_than_the_halo_there(tmp_path, own, people):
    """Flames of 0.5 m radius, 1.7 m to the north. Their ring of skin-warm ground touches what stands."""
    ground = mapped(tmp_path, shadow=np.s_[:0])
    x, y = ground.tiles.centres(WINDOW)
    heat = 20 + 280 * np.exp(-np.maximum(np.hypot(x - 2.9, y - 5.15) - 0.5, 0) / 0.4)
    heat[FACE] += own
    labels = ((heat > 28) & (heat < 45)) << ground.settings.sensed_names.index("h")
    ground.tiles.write(WINDOW, HEAT, np.array([heat, labels]))
    assert len(spots(ground)) == people


def test_a_known_person_is_kept_through_a_view_with_the_fire_right_beside_them(tmp_path):
    known = spots(mapped(tmp_path))
    assert spots(mapped(tmp_path, hot=[np.s_[33:40, 25:35]]), known) == known
