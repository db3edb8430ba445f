"""The order of many places, by PyVRP, and where it is split for a charge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...config import Mission
from ...jit import compiled
from .distances import distances, open_crossings

# Rows and columns of a matrix of distances: these two, and then the places.
START, HOME, FIRST_PLACE = range(3)
# PyVRP counts in whole numbers. These are decimetres.
_PER_METRE = 10
# Iterations times places. It keeps one solution to about half a second, and the same on every machine.
_WORK = 60_000
# Tours that the search starts from, and the nearest places that a local move tries.
_SEEDS = 12
_NEIGHBOURS = 10
# Metres. It is more than the rounding of a distance, which may differ by direction.
_LEAST_GAIN = 1e-3
Trips = list[list[int]]


@dataclass(frozen=True)
class Range:
    """Metres that the charge lasts for `now` and when `full`, and that are used up at each place."""

    now: float = math.inf
    full: float = math.inf
    each: float = 0.0


def planned_trips(mission: Mission, name: str, start: Floats, lasts: Range | None = None) -> Trips:
    """Before anything is mapped: the numbers of a layer's features, in a list for each charge."""
    layer = mission.doing.layers[name]
    points = np.vstack([start, mission.grid.centre(mission.home[0]), layer.points])
    metres = distances(mission.grid, points, open_crossings(mission))
    known = list(range(len(layer.points)))
    return split(known, metres, lasts or Range()) if layer.in_order else trips(metres, lasts or Range(), known)


def trips(metres: Floats, lasts: Range, known: Sequence[int]) -> Trips:
    """Places by number from 0. The first trip is from the start and may be empty, and each ends at home.

    The result is never longer than the order that is `known` already.
    """
    if len(known) < 2:
        return split(known, metres, lasts)
    firsts = np.unique(np.linspace(0, len(known) - 1, _SEEDS - 1).astype(int)).tolist()
    orders = [_uncrossed(each, metres) for each in (known, *(_nearest_first(metres, first) for first in firsts))]
    (best,) = _solve(metres, Range(), 1, [[order] for order in orders])
    found = [split(order, metres, lasts) for order in (known, _uncrossed(best, metres), *orders)]
    if len(found[1]) > 1:
        # No trip can be shorter than the way to its farthest place and back.
        least = float((metres[HOME] + metres[:, HOME]).max()) + lasts.each + 1
        enough = Range(max(lasts.now, metres[START, HOME] + 1), max(lasts.full, least), lasts.each)
        found.append(_solve(metres, enough, max(map(len, found)) + 1, found))
    return min(filter(None, found), key=lambda each: round(sum(map(sum, legs(each, metres))), 2))


def quick_order(metres: Floats) -> list[int]:
    """A short way from the start through all the places to home, in a millisecond or two."""
    nearest = int(metres[START, FIRST_PLACE:].argmin())
    orders = [_uncrossed(each, metres) for each in (_chain(metres, nearest), _nearest_first(metres, nearest))]
    return min(orders, key=lambda order: round(sum(legs([order], metres)[0]), 2))


def split(order: Sequence[int], metres: Floats, lasts: Range) -> Trips:
    """It goes home before each place from which the charge would not bring it back."""
    found: list[list[int]] = [[]]
    at = START
    left = lasts.now
    for place in order:
        row = place + FIRST_PLACE
        is_fresh = not found[-1] and left >= lasts.full
        if metres[at, row] + lasts.each + metres[row, HOME] > left and not is_fresh:
            found.append([])
            at = HOME
            left = lasts.full
        left -= metres[at, row] + lasts.each
        found[-1].append(place)
        at = row
    return found


def legs(found: Sequence[Sequence[int]], metres: Floats) -> list[list[float]]:
    """By trip, the metres to each of its places, and then to home."""
    rows = [
        [HOME if number else START, *(place + FIRST_PLACE for place in trip), HOME] for number, trip in enumerate(found)
    ]
    return [[float(metres[leg]) for leg in pairwise(each)] for each in rows]


def _solve(metres: Floats, lasts: Range, most_trips: int, seeds: Sequence[Trips]) -> Trips:
    """A genetic search from the `seeds`. Empty if it finds no trips that the charge lasts for."""
    import pyvrp  # noqa: PLC0415 - it takes a while to load, and few missions need it
    from pyvrp import crossover, diversity, search, stop  # noqa: PLC0415

    count = len(metres) - FIRST_PLACE
    whole: Any = np.round(metres * _PER_METRE).astype(np.int64)
    clients = [pyvrp.Client(0, 0, service_duration=round(lasts.each * _PER_METRE)) for _ in range(count)]
    # A charge is the duration of a trip. The first "vehicle" is the one that is out now, and the rest leave from home.
    fleet = [pyvrp.VehicleType(start_depot=START, end_depot=HOME)]
    if most_trips > 1:
        later = pyvrp.VehicleType(most_trips - 1, [], HOME, HOME, max_duration=int(lasts.full * _PER_METRE))
        fleet = [fleet[0].replace(max_duration=int(lasts.now * _PER_METRE)), later]
    data = pyvrp.ProblemData(clients, [pyvrp.Depot(0, 0), pyvrp.Depot(0, 0)], fleet, [whole], [whole])

    def solution(found: Trips) -> pyvrp.Solution:
        rows = [(min(number, 1), [place + FIRST_PLACE for place in trip]) for number, trip in enumerate(found) if trip]
        return pyvrp.Solution(data, [pyvrp.Route(data, visits, kind) for kind, visits in rows])

    rng = pyvrp.RandomNumberGenerator(seed=0)
    neighbours = search.compute_neighbours(data, search.NeighbourhoodParams(nb_granular=_NEIGHBOURS))
    local_search = search.LocalSearch(data, rng, neighbours)
    for operator in search.NODE_OPERATORS:
        local_search.add_node_operator(operator(data))
    population = pyvrp.Population(diversity.broken_pairs_distance, pyvrp.PopulationParams(_SEEDS, _SEEDS))
    mate = crossover.selective_route_exchange if most_trips > 1 else crossover.ordered_crossover
    penalties = pyvrp.PenaltyManager.init_from(data)
    algorithm = pyvrp.GeneticAlgorithm(data, penalties, rng, population, local_search, mate, list(map(solution, seeds)))
    best = algorithm.run(stop.MaxIterations(min(_WORK // count, 4 * count)), collect_stats=False).best
    if not best.is_feasible():
        return []
    routes = [(route.vehicle_type(), [row - FIRST_PLACE for row in route.visits()]) for route in best.routes()]
    first = next((places for kind, places in routes if kind == 0), [])
    return [first, *(places for kind, places in routes if kind)]


def _chain(metres: Floats, first: int) -> list[int]:
    """Always on to the nearest place that is left."""
    left = metres[FIRST_PLACE:, FIRST_PLACE:].copy()
    order = [first]
    for _ in range(len(left) - 1):
        left[:, order[-1]] = np.inf
        order.append(int(left[order[-1]].argmin()))
    return order


def _nearest_first(metres: Floats, first: int) -> list[int]:
    """That chain as a ring, which is opened where the start and home fit in best."""
    order = _chain(metres, first)
    rows = np.array(order) + FIRST_PLACE
    before = np.roll(rows, 1)
    cut = int((metres[START, rows] + metres[before, HOME] - metres[before, rows]).argmin())
    return order[cut:] + order[:cut]


def warm_up() -> None:
    _uncrossed([0], np.zeros((FIRST_PLACE + 1, FIRST_PLACE + 1)))


def _uncrossed(order: Sequence[int], metres: Floats) -> list[int]:
    """By 2-opt, which PyVRP does only between trips."""
    rows = np.array([START, *(place + FIRST_PLACE for place in order), HOME])
    _reverse_stretches(rows, np.ascontiguousarray(metres))
    return [int(row) - FIRST_PLACE for row in rows[1:-1]]


@compiled
def _reverse_stretches(rows: Ints, metres: Floats) -> None:
    has_gained = True
    while has_gained:
        has_gained = False
        for first in range(1, len(rows) - 2):
            for last in range(first + 1, len(rows) - 1):
                before = metres[rows[first - 1], rows[first]] + metres[rows[last], rows[last + 1]]
                if metres[rows[first - 1], rows[last]] + metres[rows[first], rows[last + 1]] < before - _LEAST_GAIN:
                    for step in range((last - first + 1) // 2):
                        rows[first + step], rows[last - step] = rows[last - step], rows[first + step]
                    has_gained = True
