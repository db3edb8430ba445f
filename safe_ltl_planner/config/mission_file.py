"""A mission file as it is written. The JSON Schema is this model's."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from .document import Node
from .maps.elevation import Elevation
from .maps.places import Places, Position, Start
from .patterns import MAX_OPTIONAL, TaskForm
from .sections import REQUIRED, Section, part, setting
from .sensor import Sensor
from .settings import (
    Battery,
    BeliefSettings,
    Bounds,
    Costs,
    Exploration,
    FireSettings,
    ForestSettings,
    PlannerSettings,
    Vehicle,
)
from .task_settings import Action, Detection, Event, Search
from .values import FileName, Named, Unread, written_as
from .world.script import ScriptSection

FORMAT = 1
_Table = Annotated[Unread, written_as(list[list[float | Literal["nan"] | None]])]


@dataclass(frozen=True)
class Area(Section):
    """A cell that sticks out of it is left out."""

    width: float = setting(REQUIRED, "along x", 0, 1e9, "m")
    height: float = setting(REQUIRED, "along y", 0, 1e9, "m")


@dataclass(frozen=True)
class Datum(Section):
    """Where the map frame lies on the Earth, as robot_localization has it."""

    lat: float = setting(REQUIRED, "latitude of its origin", -90, 90, "degrees")
    lon: float = setting(REQUIRED, "longitude of its origin", -180, 360, "degrees")
    yaw: float = setting(0.0, "of its x axis, from east", -math.tau, math.tau, "rad")


def _datum_by_keys(node: Node) -> Node:
    if isinstance(node.value, list) and len(node.value) in (2, 3):
        return Node(dict(zip(("lat", "lon", "yaw"), node.value, strict=False)), node.file, node.line, node.key)
    if not isinstance(node.value, dict):
        node.fail("expected [latitude, longitude, yaw], or {lat: 47.4, lon: 8.5}")
    return node


@dataclass(frozen=True)
class Limits(Section):
    """A closed range of a layer's readings."""

    min: float = setting(-math.inf, "the least")
    max: float = setting(math.inf, "the greatest")

    @model_validator(mode="after")
    def _is_a_range(self) -> "Limits":
        if self == Limits() or self.min > self.max:
            raise ValueError("needs 'min', 'max' or both, with min no more than max")
        return self


@dataclass(frozen=True)
class Alternative(Section):
    """It holds in a cell where each layer that it names is in its range."""

    occupancy: Limits | None = part("from 0 to 100")
    height: Limits | None = part("the cell's mean, m")
    temperature: Limits | None = part("°C")
    contrast: Limits | None = part("°C warmer than the surroundings; with a body and `sensor.points`")


@dataclass(frozen=True)
class Feature(Section):
    """What the sensor reads on one kind of simulated ground."""

    occupancy: float = setting(0.0, "as in an occupancy grid", 0, 100)
    temperature: float = setting(20.0, "of its surface", -273, 5000, "°C")
    region: str | None = setting(None, "the region that its cells belong to")


@dataclass(frozen=True)
class GroundSection(Section):
    """What `survey` and `world` both take."""

    heights: _Table | None = part("a table in metres, north row first; null where unknown")
    elevation: Elevation | None = part("an elevation file, in place of `heights`")
    map: FileName | None = part("the YAML file of a map_server map")


@dataclass(frozen=True)
class SurveySection(GroundSection):
    """What the vehicle is told beforehand. It may be wrong."""

    cell_size: float | None = setting(None, "side of a block of `heights` and `shares`", 0, 1e6, "m")
    shares: Named[_Table] | None = part("by sensed proposition, a table of its share of each block")


@dataclass(frozen=True)
class WorldSection(GroundSection):
    """The truth of a simulation. The planner never reads it."""

    features: Annotated[Unread, written_as(str | list[str])] | None = part("a drawing, one character to a cell")
    legend: Named[Feature] | None = part("more characters for `features` and `place`")
    place: Named[Places] | None = part("by character, where such features lie")
    fire_spread: float = setting(0.0, "chance per move that a cell beside fire catches", 0, 1)
    drift: float = setting(1.0, "how often moves go wrong, as a multiple of what `vehicle` says", 0, 100)
    forest: ForestSettings | None = part("a continuous forest, in place of all but `place` and `script`")
    script: ScriptSection | None = part("what other nodes would tell the vehicle, and what fails")


@dataclass(frozen=True)
class SearchSection(Search):
    """An area to cover."""

    area: Places | None = part("the whole area by default")


def _alternatives(node: Node) -> list[Node]:
    return node.value if isinstance(node.value, list) else [node]


def _not_empty(rule: tuple[Alternative, ...]) -> tuple[Alternative, ...]:
    if not rule or Alternative() in rule:
        raise ValueError("a rule needs at least one layer: occupancy, height, temperature")
    return rule


_Rule = Annotated[
    tuple[Alternative, ...],
    BeforeValidator(_alternatives),
    AfterValidator(_not_empty),
    written_as(Alternative | list[Alternative]),
]
_Datum = Annotated[
    Datum,
    BeforeValidator(_datum_by_keys),
    written_as(Datum | Annotated[list[float], Field(min_length=2, max_length=3)]),
]
_OptionalParts = Annotated[Unread, written_as(Annotated[list[TaskForm], Field(max_length=MAX_OPTIONAL)])]


@dataclass(frozen=True)
class MissionFile(Section):
    """A mission of safe_ltl_planner. Positions are metres in the map frame, x east and y north."""

    format: int = setting(REQUIRED, "the version of this file's format", FORMAT, FORMAT)
    cell_size: float = setting(REQUIRED, "side of a cell", 0.05, 100, "m")
    task: Annotated[Unread, written_as(TaskForm)] = part("an LTL formula in quotes, or patterns", REQUIRED)
    start: Start = part("where the vehicle stands, and its heading", REQUIRED)
    name: str = setting("", "the file's own by default")
    optional: _OptionalParts | None = part("parts of the task that may be left out, the most wanted first")
    home: Places | None = part("where it must always be able to return to; the start by default")
    origin: Position | None = part("the south-west corner of the area")
    area: Area | None = part("the size of the ground that the vehicle may use; by default the world's or a map's")
    datum: _Datum | None = part("latitude, longitude and yaw of the map frame")
    regions: Named[Places] | None = part("by proposition, where it is known to hold; `o` is a keep-out zone")
    keep_out: Named[Places] | None = part("more keep-out zones, each by a name that an order can remove it by")
    propositions: Named[_Rule] | None = part("by proposition, the readings at which it holds")
    survey: SurveySection | None = part("what the vehicle is told beforehand")
    world: WorldSection | None = part("the truth, for a simulation")
    vehicle: Vehicle = part("its body and what it can do", Vehicle())
    costs: Costs = part("of each move", Costs())
    sensor: Sensor = part("what it senses, and how well", Sensor())
    bounds: Bounds = part("the least chances of the task and of getting home", Bounds())
    belief: BeliefSettings = part("what it assumes of ground that it has not seen", BeliefSettings())
    exploration: Exploration = part("how much it wants to learn", Exploration())
    planner: PlannerSettings = part("how plans are solved", PlannerSettings())
    battery: Battery | None = part("with this section, it keeps the charge to get home")
    fire: FireSettings | None = part("with this section, it keeps ahead of a spreading fire")
    actions: Named[Action] | None = part("by name, what it can do at a place")
    events: Named[Event] | None = part("by name, what other nodes may tell it")
    detections: Named[Detection] | None = part("by name, the things that a detector reports")
    searches: Named[SearchSection] | None = part("by name, the areas to cover")
