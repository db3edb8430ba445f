import math

import numpy as np
import pytest

from safe_ltl_planner.config.settings import Vehicle
from safe_ltl_planner.grid import Pose
from safe_ltl_planner.navigation.footprint import Footprint
from safe_ltl_planner.navigation.paths import Stretch, cut, lengths, points_at
from safe_ltl_planner.navigation.pose_history import PoseHistory
from safe_ltl_planner.navigation.pose_search import gaps
from safe_ltl_planner.navigation.zones import Zone, chance_inside

CORNER = np.array([[0.0, 0], [3, 0], [3, 4]])
BOX = ((0.6, 0.3), (-0.6, 0.3), (-0.6, -0.3), (0.6, -0.3))


def test_a_path_is_measured_and_cut_along_its_pieces():
    assert lengths(CORNER).tolist() == [0, 3, 7]
    assert points_at(CORNER, np.array([1.0, 5.0, 9.0])).tolist() == [[1, 0], [3, 2], [3, 4]]
    assert cut(CORNER, 4).tolist() == [[0, 0], [3, 0], [3, 1]]


@pytest.mark.parametrize(("end", "is_worth"), [((0.05, 0, 0.1), False), ((0.3, 0, 0), True), ((0, 0, 1), True)])
def test_a_stretch_is_worth_driving_if_it_moves_or_turns(end, is_worth):
    assert Stretch(np.array([(0, 0, 0), end], float), False, np.zeros(2), False).is_worth_driving == is_worth


def gap_to_a_wall(vehicle, yaw):
    """The wall runs north at x = 3, a metre from the base frame."""
    distance = np.tile(3 - (np.arange(40) + 0.5) * 0.1, (40, 1)).astype(np.float32)
    return gaps(distance, 0.1, Footprint.of(vehicle, 0.1).probes, np.array([[2.0, 2.0, yaw]]), 5.0)[0]


@pytest.mark.parametrize("yaw", [0.0, 0.13, 1.0, 2.5])
def test_a_circle_has_the_same_gap_at_every_heading(yaw):
    assert gap_to_a_wall(Vehicle(radius=0.4), yaw) == pytest.approx(0.6, abs=1e-5)


@pytest.mark.parametrize(("yaw", "gap"), [(0.0, 0.4), (math.pi / 2, 0.7), (math.atan(0.5), 1 - math.hypot(0.6, 0.3))])
def test_a_box_is_nearest_with_its_corner(yaw, gap):
    assert gap_to_a_wall(Vehicle(footprint=BOX), yaw) == pytest.approx(gap, abs=1e-5)


def test_only_a_circle_that_turns_on_the_spot_can_drive_every_route_of_the_lattice():
    vehicles = (Vehicle(radius=0.4), Vehicle(radius=0.4, turning_radius=1), Vehicle(footprint=BOX))
    assert [Footprint.of(each, 0.1).is_disc for each in vehicles] == [True, False, False]


def test_no_move_of_a_car_is_tighter_than_it_can_turn():
    length, turn, _ = Footprint.of(Vehicle(footprint=BOX, turning_radius=1.5), 0.1).moves.T
    assert (np.abs(turn) <= np.abs(length) / 1.5).all()


def test_the_chance_of_being_in_a_zone_is_a_half_on_its_edge():
    inside, edge, outside = chance_inside([Zone(0, 0, 2, 0)], 0.1, np.array([[0.0, 0], [2, 0], [3, 0]]))
    assert inside == pytest.approx(1)
    assert edge == pytest.approx(0.5, abs=0.01)
    assert outside < 1e-6


def test_ground_has_been_hidden_since_the_blind_ring_came_over_it():
    history = PoseHistory()
    for second in range(11):
        history.note(second, Pose(float(second), 0.0, 0.0))
    assert history.hidden_for(np.array([[9.0, 0], [20, 0]]), ring=2.0).tolist() == [2, 0]
