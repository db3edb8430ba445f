"""The types of the values in a mission file."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import shapely
import yaml
from pydantic import AfterValidator, BeforeValidator, Field, GetCoreSchemaHandler, GetPydanticSchema, WithJsonSchema
from pydantic_core import CoreSchema, core_schema

from ..errors import suggestion
from .deadlines import read_seconds
from .document import FARTHEST, Node
from .sections import REQUIRED, Section, setting

_Item = TypeVar("_Item")
# Metres from the base frame: the limit of a body, and of where a sensor may be.
_LARGEST = 10.0
# Metres. The map of a narrower body would need more pixels than a vehicle can keep up with.
_NARROWEST = 0.1
_MOST_CORNERS = 64
_ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def written_as(form: object) -> GetPydanticSchema:
    """Tells the JSON Schema what a user writes, where that is not what the model holds."""
    return GetPydanticSchema(
        lambda held, handler: core_schema.json_or_python_schema(handler.generate_schema(form), handler(held))
    )


def length(least: int, most: int, expected: str) -> BeforeValidator:
    """Says what the list should be like, which pydantic's own complaint of a length does not."""

    def checked(items: object) -> object:
        if not isinstance(items, list) or not least <= len(items) <= most:
            raise ValueError(f"expected {expected}")
        return items

    return BeforeValidator(checked)


@dataclass(frozen=True)
class OneOf:
    """Text that is one of these words, in any letter case."""

    words: Collection[str]

    def __get_pydantic_core_schema__(self, held: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        known = core_schema.no_info_after_validator_function(self._known, handler(held))
        return core_schema.json_or_python_schema(core_schema.literal_schema(list(self.words)), known)

    def _known(self, text: str) -> str:
        if text.lower() not in self.words:
            raise ValueError(f"unknown value '{text}'; {suggestion(text, self.words)}")
        return text.lower()


@dataclass(frozen=True)
class XY(Section):
    """A position in the map frame."""

    x: float = setting(REQUIRED, "east", -FARTHEST, FARTHEST, "m")
    y: float = setting(REQUIRED, "north", -FARTHEST, FARTHEST, "m")


def _as_pair(point: object) -> object:
    if isinstance(point, dict) and sorted(map(str.lower, point)) == ["x", "y"]:
        return [point[key] for key in sorted(point, key=str.lower)]
    return point


def _as_list(names: object) -> object:
    return [names] if isinstance(names, str) else names


def _distinct(items: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(items))


def _ros_name(name: str) -> str:
    if not _ROS_NAME.fullmatch(name):
        raise ValueError(f"'{name}' is no name of a ROS topic or service, as arm/load or /alarm is")
    return name


def _not_all_zero(counts: tuple[float, ...]) -> tuple[float, ...]:
    if not sum(counts):
        raise ValueError(f"expected {len(counts)} counts, not all zero")
    return counts


def _unquoted(corners: object) -> object:
    """Nav2 needs its footprint in quotes, and users copy it from there."""
    with suppress(yaml.YAMLError, RecursionError):
        return yaml.load(corners, yaml.BaseLoader) if isinstance(corners, str) else corners
    return corners


def _round_the_base(corners: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    outline = shapely.Polygon(corners)
    west, south, east, north = outline.bounds
    if not outline.is_valid:
        raise ValueError("the outline crosses itself or has no area; give the corners in order round the body")
    if not outline.covers(shapely.Point(0, 0)):
        raise ValueError("the base frame, at [0, 0], must lie inside the outline")
    if max(-west, -south, east, north) > _LARGEST or min(east - west, north - south) < _NARROWEST:
        raise ValueError(
            f"the body must be {_NARROWEST:g} m across at least, and within {_LARGEST:g} m of the base frame"
        )
    return corners


def _in_radians(angle: float) -> float:
    if abs(angle) > math.tau + 0.01:
        raise ValueError("roll, pitch and yaw are in radians, and these look like degrees")
    return angle


def _as_frames(mounts: dict[str, tuple[float, ...]]) -> tuple[tuple[str, tuple[float, ...]], ...]:
    return tuple((name.lstrip("/"), mount) for name, mount in mounts.items())


def _frames_schema(_: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    return core_schema.no_info_after_validator_function(_as_frames, handler.generate_schema(dict[str, _Mount]))


_Coordinate = Annotated[float, Field(ge=-FARTHEST, le=FARTHEST)]
_Offset = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)]
_Angle = Annotated[float, AfterValidator(_in_radians)]
_Count = Annotated[float, Field(ge=0, le=1e9)]
_Mount = Annotated[
    tuple[_Offset, _Offset, _Offset, _Angle, _Angle, _Angle],
    length(6, 6, "x, y, z, roll, pitch and yaw, such as [0.3, 0, 0.9, 0, 0, 0]"),
]

Point = Annotated[
    tuple[_Coordinate, _Coordinate],
    length(2, 2, "a position [x, y]"),
    BeforeValidator(_as_pair),
    written_as(tuple[float, float] | XY),
]
Circle = Annotated[
    tuple[_Coordinate, _Coordinate, Annotated[float, Field(ge=0, le=1e6)]],
    length(3, 3, "rows of x, y and radius, such as [[12.0, 20.0, 1.0]]"),
]
Footprint = Annotated[
    tuple[Point, ...],
    Field(min_length=3, max_length=_MOST_CORNERS),
    length(
        3, _MOST_CORNERS, f"3 to {_MOST_CORNERS} corners, such as [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]]"
    ),
    BeforeValidator(_unquoted),
    AfterValidator(_round_the_base),
    written_as(Annotated[list[Point], Field(min_length=3, max_length=_MOST_CORNERS)] | str),
]
Frames = Annotated[tuple[tuple[str, tuple[float, ...]], ...], GetPydanticSchema(_frames_schema)]
DriveCounts = Annotated[tuple[_Count, _Count, _Count, _Count], length(4, 4, "4 counts"), AfterValidator(_not_all_zero)]
TurnCounts = Annotated[tuple[_Count, _Count, _Count], length(3, 3, "3 counts"), AfterValidator(_not_all_zero)]
RosName = Annotated[str, AfterValidator(_ros_name)]
Distinct = Annotated[tuple[_Item, ...], AfterValidator(_distinct)]
# One name may stand for a list of one.
Names = Annotated[Distinct[_Item], BeforeValidator(_as_list), written_as(str | list[str])]

# The types of a `part`.
Unread = Annotated[Node, GetPydanticSchema(lambda *_: core_schema.any_schema())]
FileName = Annotated[Unread, written_as(str)]
Listed = Annotated[tuple[_Item, ...], BeforeValidator(Node.items)]
Named = Annotated[dict[str, _Item], BeforeValidator(Node.named)]
Seconds = Annotated[
    float,
    BeforeValidator(read_seconds),
    WithJsonSchema({"type": "string", "pattern": r"^[0-9.eE+-]+ *(s|min|h)$", "examples": ["90 s", "5 min"]}),
]
