"""What frames make of the ground map."""

import math
from dataclasses import replace

import numpy as np
import pytest
from field import disc, frame_of, ground, yard
from scipy import ndimage

from safe_ltl_planner import Planner, Pose
from safe_ltl_planner.map import layers
from safe_ltl_planner.map.distances import distance_to
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.known_fires import KnownFire
from safe_ltl_planner.map.spots import find_spots

HERE = Pose(5.0, 5.0)
PIXEL = disc(6.55, 5.05, 0.01)


def at(mapped, layer, x, y):
    return float(mapped.tiles.read(mapped.tiles.around(x, y, 0.05), layer)[0, 0, 0])


def seen(tmp_path, *grounds, **view):
    mapped = GroundMap(yard(tmp_path).for_map)
    for each in grounds:
        mapped.see(frame_of(each, HERE, **view))
    return mapped


def test_a_speck_is_no_tree_and_a_lone_pixel_that_lasts_is_one(tmp_path):
    assert at(seen(tmp_path, ground(), ground(PIXEL)), layers.STATE, 6.55, 5.05) == layers.CLEAR
    assert at(seen(tmp_path, ground(), ground(PIXEL), ground(PIXEL)), layers.STATE, 6.55, 5.05) == layers.OBSTACLE


@pytest.mark.parametrize("view", [{"pixels": 30}, {"pixels": 20}, {"pixels": 40}, {"pixels": 120}, {"turn": 0.5}])
def test_a_speck_or_spike_of_any_sensor_is_no_tree(tmp_path, view):
    mapped, rng = seen(tmp_path, ground(), **view), np.random.default_rng(0)
    for _ in range(10):
        frame = frame_of(ground(), HERE, **view)
        frame.occupancy.values[tuple(rng.integers(1, 8, 2))] = 100
        frame.height.values[tuple(rng.integers(-8, -1, 2))] = 0.5
        for each in (frame, *[frame_of(ground(), HERE, **view)] * 2):
            mapped.see(each)
            assert mapped.tiles.values[:, layers.STATE].max() == layers.CLEAR


def test_a_year_later_ground_that_was_seen_free_is_less_sure_but_not_unknown(tmp_path):
    mapped = seen(tmp_path, ground())
    for x in (5.6, 6.2):
        mapped.see(frame_of(ground(), Pose(x, 5.0)))
    before = at(mapped, layers.HAZARD_ODDS, 5.55, 5.05)
    blank = frame_of(ground(), HERE)
    blank.occupancy.values[:] = -1
    mapped.see(replace(blank, time=365 * 86_400))
    assert before < at(mapped, layers.HAZARD_ODDS, 5.55, 5.05) < 0.02


def test_a_lone_pixel_on_new_ground_is_not_driven_on(tmp_path):
    assert at(seen(tmp_path, ground(PIXEL)), layers.STATE, 6.55, 5.05) == layers.UNSEEN


def test_a_stem_that_every_other_frame_misses_stays_one(tmp_path):
    mapped = seen(tmp_path, ground(PIXEL), ground(PIXEL))
    for each in [ground(), ground(PIXEL)] * 5:
        mapped.see(frame_of(each, HERE))
        assert at(mapped, layers.STATE, 6.55, 5.05) == layers.OBSTACLE


def test_a_speck_that_a_rolling_map_carries_under_the_vehicle_is_dropped(tmp_path):
    mapped, rng = GroundMap(yard(tmp_path).for_map), np.random.default_rng(0)
    speck = disc(5.45, 5.05, 0.01)
    for number in range(6):
        noisy = ground(speck if number else None, lambda x, y: 0.02 * rng.normal(size=x.shape) * ~disc(5, 5, 0.5)(x, y))
        mapped.see(frame_of(noisy, HERE))
    assert at(mapped, layers.STATE, 5.45, 5.05) == layers.CLEAR


def test_a_lone_step_is_dropped_once_the_middle_of_the_body_is_over_it(tmp_path):
    mapped, rng = GroundMap(yard(tmp_path).for_map), np.random.default_rng(0)

    def heights(x, y, spike):
        """A rolling map, which no longer reads the ground about the spike once that has gone."""
        fresh = 0.005 * rng.normal(size=x.shape)
        return fresh + disc(6.05, 5.05, 0.01)(x, y) if spike else np.where(disc(6, 5, 0.5)(x, y), 0, fresh)

    for _ in range(3):
        mapped.see(frame_of(ground(height=lambda x, y: heights(x, y, True)), HERE))
    assert at(mapped, layers.STATE, 6.05, 5.05) == layers.STEP
    for _ in range(4):
        mapped.see(frame_of(ground(height=lambda x, y: heights(x, y, False)), HERE))
    assert at(mapped, layers.STATE, 6.05, 5.05) == layers.STEP
    mapped.see(frame_of(ground(height=lambda x, y: heights(x, y, False)), Pose(6, 5, 0)))
    assert at(mapped, layers.STATE, 6.05, 5.05) == layers.CLEAR


def test_a_repeated_pixel_is_no_new_evidence_and_a_new_view_is(tmp_path):
    once, often = seen(tmp_path, ground()), seen(tmp_path, *[ground()] * 30)
    # The mission's sensor misreads 5% for each metre of distance, and this pixel is 2.05 m off.
    assert (
        at(once, layers.HAZARD_ODDS, 7.05, 5.05)
        == at(often, layers.HAZARD_ODDS, 7.05, 5.05)
        == pytest.approx(0.114, abs=0.001)
    )
    often.see(frame_of(ground(), Pose(6.0, 5.0)))
    assert at(often, layers.HAZARD_ODDS, 7.05, 5.05) < 0.01


@pytest.mark.parametrize("view", [{}, {"pixels": 120}, {"pixels": 12}, {"turn": math.radians(30)}])
def test_a_slope_is_measured_at_any_resolution_and_angle_though_the_heights_drift(tmp_path, view):
    drifting = [ground(height=lambda x, y, drift=drift: 0.2 * x - 0.1 * y + drift) for drift in (0, 0.4, -0.3)]
    mapped = seen(tmp_path, *drifting, **view)
    rise = [at(mapped, layer, 6.05, 5.55) for layer in (layers.RISE_EAST, layers.RISE_NORTH)]
    assert rise == pytest.approx([0.2, -0.1], abs=0.01)
    assert at(mapped, layers.CLEARANCE, 6.05, 5.55) > 1


@pytest.mark.parametrize("turn", [0, 0.3, math.pi / 4])
def test_no_pixel_of_a_finer_grid_is_lost(tmp_path, turn):
    rng = np.random.default_rng(1)
    for _ in range(10):
        mapped, frame = GroundMap(yard(tmp_path).for_map), frame_of(ground(), HERE, pixels=240, turn=turn)
        frame.occupancy.values[tuple(rng.integers(20, 90, 2))] = 100
        mapped.see(frame)
        mapped.see(frame)
        assert (mapped.tiles.values[:, layers.STATE] == layers.OBSTACLE).any()


def test_a_ditch_seen_only_as_a_gap_is_a_drop_and_a_stems_shadow_is_not(tmp_path):
    ditch = ground(hidden=lambda x, y: abs(x - 6.8) < 0.3)
    assert at(seen(tmp_path, ground(), ditch, ditch), layers.STATE, 6.85, 5.05) == layers.DROP
    shadow = ground(disc(6.2, 5, 0.3), hidden=lambda x, y: (abs(x - 6.9) < 0.4) & (abs(y - 5) < 0.3))
    assert at(seen(tmp_path, shadow, shadow, shadow), layers.STATE, 6.85, 5.05) == layers.UNSEEN
    behind = ground(hidden=lambda x, y: x < 5)
    assert at(seen(tmp_path, ground(), behind, behind, behind), layers.STATE, 3.55, 5.05) == layers.CLEAR


def test_a_person_is_found_across_a_border_and_a_fires_halo_is_none(tmp_path):
    person = seen(tmp_path, ground(heat=lambda x, y: 20 + 16 * disc(6.1, 4.1, 0.3)(x, y)))
    ((cell, spot),) = find_spots(person, person.tiles.cells).items()
    assert (cell, spot.middle) == (2 * 10 + 3, pytest.approx((6.1, 4.1), abs=0.02))
    # The flames themselves come into the window bit by bit.
    for east in np.arange(7.0, 10.5, 0.1):
        fire = seen(
            tmp_path,
            ground(heat=lambda x, y, e=east: 20 + 280 * np.exp(-np.maximum(np.hypot(x - e, y - 5) - 1, 0) / 0.4)),
        )
        assert not find_spots(fire, fire.tiles.cells), east


def test_a_person_just_outside_a_halo_is_found(tmp_path):
    def heat(x, y):
        return 20 + 16 * disc(4.6, 5.3, 0.3)(x, y) + 280 * np.exp(-np.maximum(np.hypot(x - 7.6, y - 5) - 1, 0) / 0.4)

    rng = np.random.default_rng(0)
    for _ in range(10):
        mapped = seen(tmp_path, ground(heat=lambda x, y: heat(x, y) + 0.7 * rng.normal(size=x.shape)))
        assert [spot.middle for spot in find_spots(mapped, mapped.tiles.cells).values()] == [
            pytest.approx((4.6, 5.3), abs=0.05)
        ]


def test_memory_follows_the_ground_seen_and_not_the_area(tmp_path):
    sizes = []
    for side in (40, 800):
        planner = Planner(yard(tmp_path, area={"width": side, "height": side}))
        for _ in range(3):
            planner.observe(frame_of(ground(), Pose(11, 11)))
        sizes.append(planner.backend.beliefs.ground.tiles.values.nbytes)
    assert sizes[0] == sizes[1] < 2e6


def test_distances_are_scipys_up_to_the_limit():
    marked = np.random.default_rng(2).random((70, 50)) < 0.005
    expected = np.minimum(ndimage.distance_transform_edt(~marked), 9)[9:-9, 9:-9]
    np.testing.assert_allclose(distance_to(marked, 9, 0.1), (expected - 0.5) * 0.1, rtol=1e-6)


def test_a_tile_that_is_paged_out_is_read_without_paging_it_in(tmp_path):
    mapped = seen(tmp_path, *[ground(disc(6.5, 5.0, 0.3))] * 3)
    cell = mapped.settings.grid.cells_at(np.array([6.5]), np.array([5.0]))
    mapped.page_out(cell)
    assert (mapped.of_cells(cell).state == layers.OBSTACLE).sum() == pytest.approx(math.pi * 3**2, rel=0.3)
    assert mapped.is_paged_out[cell].all()
    assert cell[0] in mapped.changed_since(-1)[0]


def test_only_a_new_frame_changes_tiles(tmp_path):
    mapped = seen(tmp_path, ground())
    _, edition = mapped.changed_since(-1)
    assert not len(mapped.changed_since(edition)[0])
    mapped.see(frame_of(ground(), Pose(7.0, 5.0)))
    assert mapped.settings.grid.cell_at(9.5, 5.0) in mapped.changed_since(edition)[0]


def test_a_zone_that_is_opened_and_a_fire_that_is_dropped_leave_no_trace(tmp_path):
    points = np.array([[5.0, 5.0], [6.5, 5.0]])
    blind = {"sensor": {"layers": ["occupancy", "height"]}}
    mapped = GroundMap(yard(tmp_path, regions={"b": [[17, 5]], "o": [[7, 5]]}, **blind).for_map)
    mapped.see(frame_of(ground(), HERE))
    mapped.add_fires([KnownFire(5.0, 7.0, 0.5)])
    mapped.open(np.flatnonzero(mapped.fences.keep_out))
    mapped.drop_fires([KnownFire(5.0, 7.0, 0.5, age=9.0)])
    assert mapped.at(points).geofence_distance == pytest.approx(mapped.reach)


def test_what_is_forgotten_of_an_arrival_is_no_wall_beside_it(tmp_path):
    both = ground(lambda x, y: disc(6.5, 5, 0.2)(x, y) | (abs(y - 5.65) < 0.1))
    mapped = seen(tmp_path, both, both)
    mapped.forget(6.5, 5.0, 1.0)
    assert at(mapped, layers.STATE, 6.55, 5.05) == layers.UNSEEN
    assert at(mapped, layers.STATE, 6.55, 5.65) == layers.OBSTACLE


@pytest.mark.parametrize(("occupancy", "state"), [(layers.NO_ECHO, layers.OBSTACLE), (0, layers.CLEAR)])
def test_a_wall_stands_against_lost_beams_and_not_against_those_that_echo_behind_it(tmp_path, occupancy, state):
    mapped = GroundMap(yard(tmp_path, sensor={"scan": True, "layers": ["occupancy"]}).for_map)
    walls = frame_of(ground(lambda x, _: abs(abs(x - 5) - 1.55) < 0.1), HERE)
    walls = replace(walls, height=replace(walls.height, values=walls.height.values * np.nan))
    for _ in range(20):
        mapped.see(walls)
    walls.occupancy.values[:, 30:] = occupancy
    for _ in range(20):
        mapped.see(walls)
    assert mapped.at(np.array([[6.525, 5.025]])).state[0] == pytest.approx(state)


def test_old_heights_of_a_rolling_map_make_no_step_when_a_jump_of_the_pose_shifts_them(tmp_path):
    mapped, rng = seen(tmp_path), np.random.default_rng(0)
    before, after = frame_of(ground(), HERE), frame_of(ground(), HERE)
    before.height.values[:] += 0.02 * rng.normal(size=before.height.values.shape)
    after.height.values[:] += 0.02 * rng.normal(size=after.height.values.shape) - 0.35
    after.height.values[20:40, 20:40] = before.height.values[20:40, 22:42]
    mapped.see(before)
    mapped.see(after)
    assert not (mapped.tiles.values[:, layers.STATE] == layers.STEP).any()
