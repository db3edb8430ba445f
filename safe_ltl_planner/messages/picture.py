"""What the planner and the executor publish for the operator's page. It is private between the nodes of one release."""

import base64
from dataclasses import dataclass
from typing import Literal

import numpy as np
import zstandard
from pydantic import JsonValue, ValidationError

from ..arrays import Array, Ints
from ..errors import MessageError
from ..grid import Grid
from .model import Model
from .task_results import JobResult

Point = tuple[float, float]
Level = Literal["ok", "warning", "fault"]

# A pixel's low four bits are its ground. Where pixels are merged the greatest wins, so that no hazard is lost.
UNSEEN, LEVEL, STEEPEST, MAY_BURN, DROP, OBSTACLE = 0, 1, 4, 5, 6, 7
GROUND_BITS = 0x0F
# The next two say how far a search has got with it. Likewise nothing is shown as covered that is not.
COVERED, OUT_OF_REACH, TO_SEARCH = 0x10, 0x20, 0x30
SEARCH_BITS = 0x30


@dataclass(frozen=True, eq=False)
class Overlay:
    """Such bytes by pixel of a grid of its own, to lay over the ground."""

    grid: Grid
    codes: Array


class Drawn(Model):
    """Something on the map that has a name. `rings` outline the ground that it really takes.

    `shape` is how it was written, if that is one point, circle or polygon.
    """

    kind: str
    name: str
    middle: Point
    rings: list[list[Point]]
    shape: dict[str, JsonValue] | None = None
    is_in_task: bool = False


class Site(Model):
    """The mission as it stands. `corners` are longitude and latitude, from the south-west corner anticlockwise.

    Its file at `source`, whose content has that `digest`, gives it again with the `edits`. `ground` names the site.
    """

    name: str
    extent: tuple[float, float, float, float]
    pixel: float
    cell_size: float
    corners: list[Point] | None
    outline: list[Point]
    has_body: bool
    has_elevation: bool
    can_draw: list[str]
    floor: float
    speed: float
    top_speed: float
    drawn: list[Drawn]
    meaning: list[str]
    # What a task can speak of. An action comes with the places where it can be done, if not anywhere.
    places: list[str]
    layers: list[str]
    searches: list[str]
    events: list[str]
    actions: dict[str, list[str]]
    source: str
    digest: str
    ground: str
    edits: JsonValue


class Sensor(Model):
    name: str
    level: Level
    note: str


class Risk(Model):
    chance: float
    brief: str
    words: str


class Progress(Model):
    """The last decision. `risks` are those of the way home, the greatest first."""

    headline: str
    why: str
    level: Level
    reason: str
    awaits_resume: bool
    rounds: int
    return_bound: float
    task_bound: float
    risks: list[Risk]
    charge_needed: float | None


class Status(Model):
    """`time` is the wall clock of the planner's computer, and `stamp` that of its last frame."""

    time: float
    stamp: float | None
    pose: tuple[float, float, float] | None
    is_paused: bool
    progress: Progress | None
    sensed: list[tuple[str, float, float]]
    plan: list[Point]
    way_home: list[Point]
    charge: float | None
    sensors: list[Sensor]
    errors: list[str]


class Patch(Model):
    """Some cells of an area of so many `columns` and `rows`, with `side` pixels each way."""

    columns: int
    rows: int
    side: int
    cells: list[int]
    packed: str

    @staticmethod
    def of(area: Grid, cells: Ints, pixels: Array) -> "Patch":
        packed = base64.b64encode(zstandard.compress(pixels.astype(np.uint8).tobytes(), 1)).decode()
        return Patch(columns=area.columns, rows=area.rows, side=pixels.shape[1], cells=cells.tolist(), packed=packed)

    @property
    def layout(self) -> tuple[int, int, int]:
        return self.columns, self.rows, self.side

    def pixels(self) -> Array:
        """Shape (cells, side, side), with the south row first."""
        raw = zstandard.decompress(base64.b64decode(self.packed))
        return np.frombuffer(raw, np.uint8).reshape(len(self.cells), self.side, self.side)


class Whereabouts(Model):
    """From the executor, with the cells of which its own map has just seen more."""

    pose: tuple[float, float, float]
    ground: Patch | None = None


class _Shares(Model):
    covered: float
    out_of_reach: float
    square_metres: float


class Summary(Model):
    """Of `results`, all but the shapes and the track."""

    searches: dict[str, _Shares]
    finds: tuple[JobResult, ...]
    places: tuple[JobResult, ...]

    @classmethod
    def read(cls, text: str) -> "Summary":
        """It passes over the shapes far faster than `from_json`."""
        try:
            return cls.model_validate_json(text)
        except ValidationError as error:
            raise MessageError(cls.describe(error)) from None


class Entry(Model):
    """Of the time line. One that comes again with its `id` is the same."""

    id: str
    time: float
    kind: Literal["find", "order", "fault", "task"]
    title: str
    detail: str = ""
    level: Level = "ok"
    calls: bool = False
    job: str | None = None
    at: Point | None = None


class GroundUpdate(Patch):
    """Cells that have changed, and more of the track.

    Those of one `stream` count up from 0, and together make the whole picture.
    """

    stream: str
    number: int
    track: list[Point]
