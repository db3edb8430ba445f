"""A mission as values."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import Array, Bools, Floats
from ..grid import Grid, Pose
from .actions import Doing
from .cells_or_body import zones_to_match
from .deadlines import Deadline
from .map_settings import MapSettings
from .maps.georeference import Georeference
from .maps.layer import MapLayer
from .mission_file import Feature
from .propositions import Propositions
from .rules import HAZARD, Rule
from .sensor import Sensor
from .settings import Battery, BeliefSettings, Bounds, Costs, Exploration, FireSettings, PlannerSettings, Vehicle
from .world.forest import Forest
from .world.script import Script
from .written import Written

FREE = "."
TREE = "T"
FIRE = "F"
NO_DATA = "?"
DEFAULT_LEGEND = {
    FREE: Feature(),
    TREE: Feature(occupancy=100),
    FIRE: Feature(temperature=300),
    "h": Feature(temperature=36),
    "w": Feature(temperature=8),
    "b": Feature(region="b"),
    NO_DATA: Feature(math.nan, math.nan),
}


@dataclass(frozen=True, eq=False)
class World:
    """The truth of a simulation, by cell. A height is NaN where there is no data."""

    features: Array
    heights: Floats
    legend: Mapping[str, Feature]
    fire_spread: float = 0.0
    drift: float = 1.0
    # The continuous truth, if there is one. The cells are then only what a survey from above would show.
    forest: Forest | None = None
    # The map files that the cells were made from, by "map" and "elevation".
    maps: Mapping[str, MapLayer] = field(default_factory=dict)
    script: Script = field(default_factory=Script)

    def fires(self, grid: Grid) -> tuple[tuple[float, float, float], ...]:
        """Rows of x, y and radius."""
        if self.forest:
            return (self.forest.fire,) if self.forest.fire else ()
        return tuple((x, y, grid.cell_size / 2) for x, y in grid.centres[self.features == FIRE].tolist())

    def layers(self) -> dict[str, Floats]:
        symbols, index = np.unique(self.features, return_inverse=True)
        return {
            "occupancy": np.array([self.legend[symbol].occupancy for symbol in symbols], float)[index],
            "height": self.heights,
            "temperature": np.array([self.legend[symbol].temperature for symbol in symbols], float)[index],
        }


@dataclass(frozen=True, eq=False)
class Survey:
    """Means over the blocks of a coarse grid; NaN where the survey is silent."""

    blocks: Grid
    heights: Floats
    shares: Mapping[str, Floats]
    # With a coarse elevation file's pixels taken as level, which is how saved states know the survey.
    as_released: "Survey | None" = None

    @cached_property
    def _filled_heights(self) -> Floats:
        table = self.blocks.table(self.heights)
        if np.isnan(table).all():
            return np.zeros((1, 1))
        nearest = ndimage.distance_transform_edt(np.isnan(table), return_distances=False, return_indices=True)
        return np.asarray(table[tuple(nearest)])

    def heights_at(self, x: Floats, y: Floats) -> Floats:
        """For a vehicle that cannot measure them. The ground is level where the survey is silent."""
        if self._filled_heights.size == 1:
            return np.full(np.broadcast_shapes(x.shape, y.shape), self._filled_heights.item())
        blocks = self.blocks
        at = [(axis - first) / blocks.cell_size - 0.5 for axis, first in zip((y, x), blocks.origin[::-1], strict=True)]
        return np.asarray(
            ndimage.map_coordinates(self._filled_heights, np.broadcast_arrays(*at), order=1, mode="nearest")
        )


@dataclass(frozen=True, eq=False)
class Mission:
    """A loaded mission file. Make one with `load_mission`."""

    name: str
    task: str
    grid: Grid
    start: Pose
    home: tuple[int, ...]
    regions: Mapping[str, tuple[int, ...]]
    rules: Mapping[str, Rule]
    survey: Survey
    written: Written
    world: World | None = None
    vehicle: Vehicle = field(default_factory=Vehicle)
    costs: Costs = field(default_factory=Costs)
    sensor: Sensor = field(default_factory=Sensor)
    bounds: Bounds = field(default_factory=Bounds)
    belief: BeliefSettings = field(default_factory=BeliefSettings)
    exploration: Exploration = field(default_factory=Exploration)
    planner: PlannerSettings = field(default_factory=PlannerSettings)
    battery: Battery | None = None
    fire: FireSettings | None = None
    # Formulas that are added to `task` for as long as they can be met, the most wanted first.
    optional: tuple[str, ...] = ()
    # The rules before the default hazards were added, which is how saved states know them.
    written_rules: Mapping[str, Rule] | None = None
    source: str = "mission"
    task_source: str = "task"
    deadlines: tuple[Deadline, ...] = ()
    doing: Doing = field(default_factory=Doing)
    # A sentence for each pattern that the task is written in.
    meaning: tuple[str, ...] = ()
    # Where the map frame lies on the Earth, if the mission says.
    georeference: Georeference | None = None

    @cached_property
    def propositions(self) -> Propositions:
        anywhere = (*self.rules, *self.doing.marks, *self.doing.conditions)
        return Propositions.of(anywhere, self.doing.actions, self.regions, self.grid, (self.start.x, self.start.y))

    @property
    def start_state(self) -> int:
        state = self.grid.state_at(self.start)
        assert state is not None, "the reader refuses a start outside the area"
        return state

    @property
    def max_rise(self) -> float:
        """Metres up from one cell to the next."""
        return self.grid.cell_size * math.tan(math.radians(self.vehicle.climb))

    @property
    def max_drop(self) -> float:
        return self.grid.cell_size * math.tan(math.radians(self.vehicle.descend))

    @property
    def footprint(self) -> float:
        return max(self.sensor.footprint, 3 * self.grid.cell_size)

    @property
    def reach(self) -> float:
        """A place is visited, or entered, when the base is this near its middle, m."""
        return self.vehicle.reach or self.grid.cell_size / 2

    @cached_property
    def for_map(self) -> MapSettings:
        return MapSettings(
            grid=self.grid,
            start=self.start,
            home=self.home,
            keep_out=self.region_mask(HAZARD),
            vehicle=self.vehicle,
            sensor=self.sensor,
            window=self.footprint,
            rules=self.rules,
            fire=self.fire,
            surveyed_height=self.survey.heights_at,
        )

    def noise_at(self, pose: Pose, cells: Array) -> Floats:
        """The sensor's e for each cell: a chance of misreading, and a height error in metres."""
        distance = np.hypot(*(self.grid.centres[cells] - (pose.x, pose.y)).T)
        return np.maximum(self.sensor.noise_floor, self.sensor.noise_per_metre * distance)

    def region_mask(self, name: str) -> Bools:
        mask = np.zeros(self.grid.cells, bool)
        mask[list(self.regions.get(name, ()))] = True
        return mask

    def with_task(self, task: str, source: str = "task") -> "Mission":
        written = self.written.with_task(task)
        return replace(self, task=task, task_source=source, optional=(), deadlines=(), meaning=(), written=written)

    def without_world(self) -> "Mission":
        return replace(self, world=None)

    @property
    def zones(self) -> tuple[int, ...] | None:
        """The cells of its keep-out zones, if it has that region."""
        return self.regions.get(HAZARD)

    def continues(self, fingerprint: str, zones: Sequence[int] | None) -> bool:
        """Whether it is the mission of a saved state, which had those `zones`. A body's may have others by now."""
        if fingerprint == self.fingerprint():
            return True
        regions = {name: cells for name, cells in self.regions.items() if name != HAZARD}
        zones = zones_to_match(self.vehicle, self.zones, zones)
        earlier = replace(self, regions=regions if zones is None else regions | {HAZARD: tuple(zones)})
        return fingerprint == earlier.fingerprint()

    def fingerprint(self) -> str:
        """Names the mission in a saved state. Its recipe is part of that format, so it must not change."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        grid = self.grid
        geometry = (grid.columns, grid.rows, grid.cell_size, grid.origin, self.home, sorted(self.regions.items()))
        return self._digest("".join(self.task.split()), geometry)

    @cached_property
    def site(self) -> str:
        """Likewise names the ground, whatever is to be done on it."""
        grid = self.grid
        return self._digest((grid.columns, grid.rows, grid.cell_size, grid.origin))

    def _digest(self, *parts: object) -> str:
        """Of its name, these, its rules and its survey."""
        bands = [
            (name, [[(band.layer, float(band.low), float(band.high)) for band in bands] for bands in rule.alternatives])
            for name, rule in sorted((self.written_rules or self.rules).items())
        ]
        digest = hashlib.sha256(repr((self.name, *parts, bands)).encode())
        survey = self.survey.as_released or self.survey
        for table in (survey.heights, *(survey.shares[name] for name in sorted(survey.shares))):
            digest.update(np.round(np.nan_to_num(table, nan=-1e9) * 1000).astype("<i8").tobytes())
        return digest.hexdigest()
