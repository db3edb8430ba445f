import math
from functools import partial

import numpy as np
import pytest
from field import RADIUS, disc, frame_of, ground, yard

from safe_ltl_planner import Pose
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.navigation.assessment import Assessor
from safe_ltl_planner.navigation.footing import footing_at
from safe_ltl_planner.navigation.footprint import Footprint
from safe_ltl_planner.navigation.home import find_way_home
from safe_ltl_planner.navigation.lattice import Lattice
from safe_ltl_planner.navigation.paths import lengths
from safe_ltl_planner.navigation.steering import Steering, Target, finish

HOME = np.array([[3.0, 5.0]])
STRAIGHT = np.array([[13.0, 5.0], [3.0, 5.0]])


def lattice_of(folder, layers, xs=range(3, 16, 2), **told):
    mission = yard(folder, **told)
    lattice = Lattice(GroundMap(mission.for_map), mission)
    for x in xs:
        for y in (2.5, 7.5):
            lattice.ground.see(frame_of(layers, Pose(x, y)))
    lattice.refresh()
    return lattice


def way_home(lattice):
    return find_way_home(lattice, STRAIGHT[0], HOME, np.zeros(len(lattice.price))).route


def steer(lattice, route, **options):
    steering = Steering(lattice, Footprint.of(lattice.mission.vehicle, lattice.ground.tiles.pixel), ())
    return finish(steering.search(Pose(*route[0], math.pi), route, Target(route[-1], route[-1], 0.2), **options))


def test_the_way_home_over_open_ground_is_straight(tmp_path):
    assert lengths(way_home(lattice_of(tmp_path, ground())))[-1] == pytest.approx(10, abs=0.25)


def test_the_way_home_keeps_the_bodys_margin_from_a_stem(tmp_path):
    route = way_home(lattice_of(tmp_path, ground(disc(8, 5, 0.5))))
    assert np.hypot(*(route - (8, 5)).T).min() > 0.5 + RADIUS + 0.08


def test_no_way_home_leads_over_unseen_ground(tmp_path):
    assert not len(way_home(lattice_of(tmp_path, ground(), xs=(3, 13))))


@pytest.mark.parametrize("directions", [8, 16])
def test_a_search_towards_an_end_finds_as_cheap_a_way_as_one_that_goes_everywhere(tmp_path, directions):
    lattice = lattice_of(tmp_path, ground(lambda x, y: disc(8, 5, 1.5)(x, y) | disc(5, 7, 0.5)(x, y)))
    start = (lattice.price, lattice.risk, lattice.ways), *lattice.footholds(STRAIGHT[0], lattice.ways > 0)
    ends = np.full(len(lattice.price), np.inf)
    everywhere = lattice.search(*start, ends, directions)
    nodes, distance = lattice.near(HOME[0], 1.0)
    ends[nodes] = 2 * distance
    towards = lattice.search(*start, ends, directions)
    assert (towards.cost + ends)[towards.end] == pytest.approx((everywhere.cost + ends).min())


def test_the_footing_is_what_the_map_has_at_a_point_and_beside_it_also_across_tiles_and_off_the_map(tmp_path):
    mapped = lattice_of(tmp_path, ground(height=lambda x, y: 0.1 * np.sin(x) * np.cos(2 * y)), xs=(3, 5)).ground
    points = np.random.default_rng(0).uniform(-1, 13, (2000, 2))
    footing = footing_at(mapped, points, 0.2, 0.4, 0.6)
    steps = [(0, 0), (0.2, 0), (0, 0.2), (-0.2, 0), (0, -0.2)]
    assert footing.distance_to_unknown == pytest.approx(mapped.at(points).distance_to_unknown)
    assert footing.steepest == pytest.approx(np.max([mapped.at(points + step).slope for step in steps], axis=0))


def test_a_path_goes_round_what_stands_on_its_route(tmp_path):
    poses = steer(lattice_of(tmp_path, ground(disc(8, 5, 0.5))), STRAIGHT)
    assert np.hypot(*(poses[:, :2] - (8, 5)).T).min() > 0.5 + RADIUS
    assert math.dist(poses[-1, :2], HOME[0]) < 0.35


def test_a_path_takes_no_short_cut_from_an_exact_route(tmp_path):
    lattice = lattice_of(tmp_path, ground())
    bent = np.array([[13.0, 5], [10, 7], [7, 5]])
    assert steer(lattice, bent)[:, 1].max() < 5.5
    assert steer(lattice, bent, is_exact=True)[:, 1].max() > 6.3


def test_the_risk_of_contact_rises_as_the_gap_beside_a_route_closes(tmp_path):
    risks = [
        Assessor(lattice_of(tmp_path, ground(disc(8, 5 + RADIUS + gap + 0.3, 0.3)))).assess(STRAIGHT).risks.contact
        for gap in (0.6, 0.1, -0.2)
    ]
    assert risks[0] < 1e-4 < risks[1] < 0.5 < risks[2]


@pytest.mark.parametrize("yaw", [3.4, 3.6, 3.8])
def test_a_car_turns_round_on_open_ground_without_trying_each_order_of_the_same_moves(tmp_path, yaw):
    car = {"radius": 0, "footprint": [[1.0, 0.4], [-0.25, 0.4], [-0.25, -0.4], [1.0, -0.4]], "turning_radius": 1.82}
    lattice = lattice_of(tmp_path, ground(), vehicle=car, sensor={"resolution": 0.1})
    steering = Steering(lattice, Footprint.of(lattice.mission.vehicle, lattice.ground.tiles.pixel), ())
    route = np.array([[6.0, 3], [12, 7]])
    search = partial(steering.search, Pose(6, 3, yaw), route, Target(route[-1], route[-1], 1.0))
    assert math.dist(finish(search())[-1, :2], route[-1]) < 1
    assert len(list(search())) < 60
