"""A continuous forest for simulation: stems on smooth ground, with a ditch, a hollow and a fire."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ...arrays import Array, Bools, Floats
from ...grid import Grid, Pose
from ..settings import ForestSettings, Vehicle

MAX_SIDE = 200.0
PERSON_RADIUS = 0.3
WATER_RADIUS = 0.6
SITTING_HEIGHT = 0.85
DITCH_DEPTH = 0.6
# Heat falls to 1/e over this distance from the flames, m. It is under 60 °C beyond `HOT_RIM`.
HALO_LENGTH = 0.45
HOT_RIM = 0.9
_HOLLOW_FLOOR = 1.3
_HOLLOW_RIM = 3.1
# Steeper than the vehicle climbs by this much, degrees, so that it is one-way.
_HOLLOW_EXCESS = 6.0
_WAVES = 8
_WAVELENGTHS = (9.0, 40.0)
# A managed stand: the median diameter in metres, and the spread of its logarithm.
_MEDIAN_STEM = 0.2
_STEM_SPREAD = 0.8
_SAMPLES = 10
_TRIES = 200
Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Forest:
    """All in the map frame, in metres. A feature that the settings leave out is None.

    `stems` has rows of x, y and diameter; `waves` of two wave numbers, a phase and an amplitude. `ditch` is x, y and
    its bearing, `hollow` x, y and the slope of its side, `fire` x, y and radius. `places` is by feature symbol.
    """

    settings: ForestSettings
    stems: Floats
    waves: Floats
    ditch: tuple[float, float, float] | None
    hollow: tuple[float, float, float] | None
    fire: tuple[float, float, float] | None
    places: Mapping[str, tuple[Point, ...]]
    ditch_size: tuple[float, float] = (7.0, 0.6)
    # As in `clutter.Clutter`.
    solids: Floats = field(default_factory=lambda: np.zeros((0, 7)))
    grass: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    mud: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    # Of a world that is a user's map: its heights, and rows of x, y, radius and °C for ground that is warm or cold.
    relief: tuple[Grid, Floats] | None = None
    patches: Floats = field(default_factory=lambda: np.zeros((0, 4)))

    def ground(self, x: Floats, y: Floats) -> Floats:
        """The height, with the ditch left out."""
        height = np.zeros(np.shape(x))
        for east, north, phase, amplitude in self.waves:
            height += amplitude * np.sin(east * x + north * y + phase)
        if self.relief:
            grid, table = self.relief
            at = [
                (np.atleast_1d(axis) - low) / grid.cell_size - 0.5
                for axis, low in zip((y, x), grid.origin[::-1], strict=True)
            ]
            height += ndimage.map_coordinates(table, at, order=1, mode="nearest").reshape(height.shape)
        if self.hollow:
            inward = _HOLLOW_RIM - np.hypot(x - self.hollow[0], y - self.hollow[1])
            height -= self.hollow[2] * np.clip(inward, 0, _HOLLOW_RIM - _HOLLOW_FLOOR)
        return height

    def to_ditch(self, x: Floats, y: Floats) -> Floats:
        """The distance, which is 0 inside."""
        if self.ditch is None:
            return np.full(np.shape(x), np.inf)
        east = x - self.ditch[0]
        north = y - self.ditch[1]
        cos = math.cos(self.ditch[2])
        sin = math.sin(self.ditch[2])
        along = np.abs(east * cos + north * sin)
        across = np.abs(north * cos - east * sin)
        return np.hypot(np.maximum(along - self.ditch_size[0] / 2, 0), np.maximum(across - self.ditch_size[1] / 2, 0))

    def to_fire(self, x: Floats, y: Floats, seconds: float = 0.0) -> Floats:
        if self.fire is None:
            return np.full(np.shape(x), np.inf)
        east, north, radius = self.fire_after(seconds)
        return np.maximum(np.hypot(x - east, y - north) - radius, 0)

    def fire_after(self, seconds: float) -> tuple[float, float, float]:
        """The circle grows and drifts with the wind, whose bearing the seed gives."""
        assert self.fire, "there is none"
        x, y, radius = self.fire
        run = self.settings.spread * seconds
        wind = float(self.settings.seed)
        return x + 0.375 * run * math.cos(wind), y + 0.375 * run * math.sin(wind), radius + 0.625 * run

    def stem_cells(self, grid: Grid, thinnest: float = 0.0) -> Bools:
        """The cells that a stem of at least that diameter touches."""
        stems = self.stems[self.stems[:, 2] >= thinnest]
        touched = np.zeros(grid.cells + 1, bool)
        for angle in np.arange(8) * math.pi / 4:
            reach = stems[:, 2] / 2
            touched[grid.cells_at(stems[:, 0] + reach * math.cos(angle), stems[:, 1] + reach * math.sin(angle))] = True
        return touched[:-1]

    def by_cell(self, grid: Grid) -> tuple[Floats, Floats, Bools, Bools]:
        """Mean height, steepest slope in degrees, whether the ditch is in it, and whether it is too hot."""
        step = grid.cell_size / _SAMPLES
        east, north = ((np.arange(count * _SAMPLES) + 0.5) * step for count in (grid.columns, grid.rows))
        x, y = np.meshgrid(east + grid.origin[0], north + grid.origin[1])
        height = self.ground(x, y)

        def blocks(values: Array) -> Array:
            return values.reshape(grid.rows, _SAMPLES, grid.columns, _SAMPLES).swapaxes(1, 2).reshape(grid.cells, -1)

        slope = np.degrees(np.arctan(np.hypot(*np.gradient(height, step))))
        ditch = blocks(self.to_ditch(x, y) < step)
        hot = blocks(self.to_fire(x, y) < HOT_RIM)
        return blocks(height).mean(axis=1), blocks(slope).max(axis=1), ditch.max(axis=1), hot.max(axis=1)


def grow_forest(
    settings: ForestSettings,
    grid: Grid,
    start: Pose,
    vehicle: Vehicle,
    stems: Floats | None,
    places: Mapping[str, tuple[Point, ...]],
    assumed_free: float,
) -> Forest | None:
    """With no `places` given, a person, a base and water are put where clear cells lead; None if that fails.

    The ground is open within `assumed_free` metres of the start.
    """
    rng = np.random.default_rng(settings.seed)
    home = grid.cell_at(start.x, start.y)
    assert home is not None, "the reader refuses a start outside the area"
    kept = np.array([grid.centre(home), *(point for points in places.values() for point in points)])
    for _ in range(_TRIES):
        forest = _landscape(settings, grid, vehicle, rng)
        gaps = np.hypot(*(forest.stems[:, None, :2] - kept).T).min(axis=0, initial=np.inf)
        forest = replace(forest, stems=forest.stems[gaps > grid.cell_size] if stems is None else stems, places=places)
        _, slope, ditch, hot = forest.by_cell(grid)
        clear = (slope < 0.8 * vehicle.climb) & ~ditch & ~hot
        is_assumed_free = np.hypot(*(grid.centres - (start.x, start.y)).T) < assumed_free
        if not (clear[grid.cells_at(*kept.T)].all() and clear[is_assumed_free].all()):
            continue
        clear &= ~forest.stem_cells(grid)
        clear[home] = True
        if chosen := places or _choose_places(clear, grid, home, forest, rng):
            return replace(forest, places=chosen)
    return None


def _landscape(settings: ForestSettings, grid: Grid, vehicle: Vehicle, rng: np.random.Generator) -> Forest:
    corner = np.array(grid.origin)
    size = np.array([grid.width, grid.height])

    def somewhere() -> Point:
        x, y = corner + size * rng.uniform(0.15, 0.85, 2)
        return float(x), float(y)

    count = rng.poisson(settings.density * size.prod())
    diameters = np.clip(rng.lognormal(math.log(_MEDIAN_STEM), _STEM_SPREAD, count), 0.02, 1.3)
    stems = np.column_stack([corner + size * rng.random((count, 2)), diameters])
    numbers = math.tau / rng.uniform(*_WAVELENGTHS, _WAVES)
    bearings = rng.uniform(0, math.tau, _WAVES)
    amplitudes = math.tan(math.radians(settings.slope)) * math.sqrt(2 / _WAVES) / numbers
    phases = rng.uniform(0, math.tau, _WAVES)
    waves = np.column_stack([numbers * np.cos(bearings), numbers * np.sin(bearings), phases, amplitudes])
    ditch = (*somewhere(), rng.uniform(0, math.pi))
    fire = (*somewhere(), rng.uniform(0.5, 1.2))
    side = math.tan(math.radians(min(vehicle.climb + _HOLLOW_EXCESS, 85)))
    hollow = (*grid.centre(grid.cell_at(*somewhere()) or 0), side)
    features = (ditch if settings.ditch else None, hollow if settings.hollow else None, fire if settings.fire else None)
    return Forest(settings, stems, waves, *features, {})


def _choose_places(
    clear: Bools, grid: Grid, home: int, forest: Forest, rng: np.random.Generator
) -> dict[str, tuple[Point, ...]]:
    """Well apart, and joined to home by clear cells without passing the water. A second person lies in the hollow."""

    def joined(cells: Bools) -> Bools:
        patches = ndimage.label(grid.table(cells))[0].ravel()
        return np.asarray(patches == patches[home])

    reached = np.flatnonzero(joined(clear))
    apart = min(grid.width, grid.height, 32.0) / 4
    for _ in range(_TRIES if len(reached) > 3 else 0):
        person, base, water = cells = rng.choice(reached, 3, replace=False)
        points = grid.centres[[home, *cells]]
        gaps = np.hypot(*(points[:, None] - points).T)[np.triu_indices(4, 1)]
        spaced = max(apart, grid.cell_size) <= gaps.min() and gaps.max() <= 3 * apart
        if spaced and joined(clear & (np.arange(grid.cells) != water))[[person, base]].all():
            trapped = (forest.hollow[:2],) if forest.hollow else ()
            return {"h": (grid.centre(person), *trapped), "b": (grid.centre(base),), "w": (grid.centre(water),)}
    return {}
