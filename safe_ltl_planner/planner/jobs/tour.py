"""The order of many places, by PyVRP, and where it is split for a charge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...arrays import Floats
from ...config import Mission
from .distances import distances, open_crossings

# Rows and columns of a matrix of distances: these two, and then the places.
START, HOME, FIRST_PLACE = range(3)
# PyVRP counts in whole numbers. These are decimetres.
_PER_METRE = 10
# Iterations times places. It keeps one solution to about half a second, and the same on every machine.
_WORK = 30_000
_POPULATION = 8


@dataclass(frozen=True)
class Range:
    """Metres that the charge lasts for `now` and when `full`, and that are used up at each place."""

    now: float = math.inf
    full: float = math.inf
    each: float = 0.0


def planned_trips(mission: Mission, name: str, start: Floats, lasts: Range | None = None) -> list[list[int]]:
    """Before anything is mapped: the numbers of a layer's features, in a list for each charge."""
    layer = mission.doing.layers[name]
    points = np.vstack([start, mission.grid.centre(mission.home[0]), layer.points])
    metres = distances(mission.grid, points, open_crossings(mission))
    known = list(range(len(layer.points)))
    return split(known, metres, lasts or Range()) if layer.in_order else trips(metres, lasts or Range(), known)


def trips(metres: Floats, lasts: Range, known: Sequence[int]) -> list[list[int]]:
    """Places by number from 0. The first trip is from the start and may be empty, and each ends at home.

    The result is never longer than the order that is `known` already.
    """
    found = [split(known, metres, lasts)]
    if len(known) > 1:
        (whole,) = _solve(metres, Range(), 1)
        found.append(split(whole, metres, lasts))
    if len(known) > 1 and len(found[-1]) > 1:
        # No trip can be shorter than the way to its farthest place and back.
        least = float((metres[HOME] + metres[:, HOME]).max()) + lasts.each + 1
        enough = Range(max(lasts.now, metres[START, HOME] + 1), max(lasts.full, least), lasts.each)
        found.append(_solve(metres, enough, len(found[-1]) + 1))
    return min(filter(None, found), key=lambda each: sum(map(sum, legs(each, metres))))


def split(order: Sequence[int], metres: Floats, lasts: Range) -> list[list[int]]:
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


def _solve(metres: Floats, lasts: Range, most_trips: int) -> list[list[int]]:
    """Empty if it finds no trips that the charge lasts for."""
    import pyvrp  # noqa: PLC0415 - it takes a while to load, and few missions need it
    from pyvrp.stop import MaxIterations  # noqa: PLC0415

    count = len(metres) - FIRST_PLACE
    whole: Any = np.round(metres * _PER_METRE).astype(np.int64)
    clients = [pyvrp.Client(0, 0, service_duration=round(lasts.each * _PER_METRE)) for _ in range(count)]
    # A charge is the duration of a trip. The first "vehicle" is the one that is out now, and the rest leave from home.
    fleet = [pyvrp.VehicleType(start_depot=START, end_depot=HOME)]
    if most_trips > 1:
        fleet = [
            fleet[0].replace(max_duration=int(lasts.now * _PER_METRE)),
            pyvrp.VehicleType(most_trips - 1, [], HOME, HOME, max_duration=int(lasts.full * _PER_METRE)),
        ]
        # The way home is driven even if the first trip is empty, so a later trip costs that much more than it seems.
        fleet[1] = fleet[1].replace(fixed_cost=int(whole[START, HOME]))
    data = pyvrp.ProblemData(clients, [pyvrp.Depot(0, 0), pyvrp.Depot(0, 0)], fleet, [whole], [whole])
    settings = pyvrp.SolveParams(population=pyvrp.PopulationParams(_POPULATION, _POPULATION))
    iterations = min(_WORK // count, 4 * count)
    best = pyvrp.solve(data, MaxIterations(iterations), collect_stats=False, params=settings).best
    if not best.is_feasible():
        return []
    routes = [(route.vehicle_type(), [row - FIRST_PLACE for row in route.visits()]) for route in best.routes()]
    first = next((places for kind, places in routes if kind == 0), [])
    return [first, *(places for kind, places in routes if kind)]
