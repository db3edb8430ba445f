"""The beliefs of a vehicle with a radius, for people to look at."""

import numpy as np

from ..arrays import Floats
from ..config.rules import HAZARD
from ..map.ground_map import GroundMap
from ..map.layers import OBSTACLE
from ..navigation.experience import StretchOutcome
from ..navigation.lattice import Lattice
from .belief_map import BeliefMap, FineMap
from .beliefs import Beliefs

# Pixels. The fine map is shown this far from the vehicle, so that a large site costs no more than a small one.
_SHOWN = 500


def belief_map(beliefs: Beliefs, here: Floats) -> BeliefMap:
    ground = beliefs.ground
    places = beliefs.places
    mission = beliefs.mission
    chance = {name: places.labels.chance_of(name).copy() for name in mission.propositions}
    chance |= {name: holds.astype(float) for name, holds in beliefs.jobs.holds.items()}
    is_hazardous, height, uncertainty = ground.overview()
    chance[HAZARD][is_hazardous | ground.fences.keep_out] = 1
    table = mission.grid.table
    tables = {name: table(values) for name, values in chance.items()}
    fine = _fine_map(ground, here)
    return BeliefMap(
        tables, table(height), table(uncertainty), fine, beliefs.endurance.may_burn(), _slowness(beliefs.lattice, fine)
    )


def _slowness(lattice: Lattice, shown: FineMap) -> FineMap:
    """Over the same ground as the fine map. Where the vehicle has stalled, that counts as the whole of its speed."""
    places = lattice.experience.places
    west, east, south, north = shown.extent
    window = places.covering(west, south, east, north)
    is_tried = places.read(window, 0, len(StretchOutcome)).sum(axis=0) > 0
    prospect = lattice.appraise(places.points_of(window, is_tried)).prospect
    stalls = prospect.nearly_lost / prospect.total
    values = np.full(is_tried.shape, np.nan)
    values[is_tried] = np.maximum(prospect.delay / (1 + prospect.delay), stalls)
    x, y = places.centres(window)
    return FineMap(values, (x[0, 0] - places.pixel / 2, y[0, 0] - places.pixel / 2), places.pixel)


def _fine_map(ground: GroundMap, here: Floats) -> FineMap:
    tiles = ground.tiles
    vehicle = ground.settings.vehicle
    west, east, south, north = ground.settings.grid.extent
    low, high = np.clip([here - _SHOWN * tiles.pixel, here + _SHOWN * tiles.pixel], (west, south), (east, north))
    window = tiles.covering(*low, *high)
    mapped = ground.within(window)
    state = mapped.state
    slope = mapped.slope
    steep = np.minimum(slope / np.tan(np.radians(vehicle.climb)), 1)
    values = np.where(mapped.is_unseen, np.nan, np.where(state >= OBSTACLE, 1.0, FineMap.STEEP * steep**2))
    cells = tiles.grid.cells_at(*np.broadcast_arrays(*tiles.centres(window)))
    values[(cells >= 0) & ground.fences.keep_out[cells]] = 1.0
    values[ground.may_be_on_fire(window)] = 1.0
    x, y = (tiles.grid.origin[axis] + first * tiles.pixel for axis, first in enumerate((window.column, window.row)))
    return FineMap(values, (x, y), tiles.pixel)
