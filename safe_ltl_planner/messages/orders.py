"""An operator's order on `orders`, and its answer on `order_status`."""

import hashlib
import json
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, JsonValue, StrictBool, model_validator

from ..errors import MessageError, printable
from .model import Model, Number, parse_object

LONGEST_ORDER = 100_000
_LONGEST_ID = 200
_LONGEST_NAME = 50
# A list of polygons whose corners are in degrees is four deep, and no pattern is deeper.
_DEEPEST = 8
# A mission may also name files. An order may not, or its sender could make the vehicle read any.
_SHAPE_KEYS = {"polygon", "circle", "radius", "x", "y", "lat", "lon", "latitude", "longitude", "long", "lng"}
# Each of these is an order by itself.
_ALONE = ("pause", "resume", "return_home")
_MANNERS = {"id", "check", "anyway", "expires"}


def _id_of(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not 0 < len(str(value)) <= _LONGEST_ID:
        raise ValueError(f"must be text of 1 to {_LONGEST_ID} characters")
    return printable(str(value), _LONGEST_ID)


def _name(text: str) -> str:
    name = text.strip()
    if not (name.isprintable() and 0 < len(name) <= _LONGEST_NAME):
        raise ValueError(f"a name has 1 to {_LONGEST_NAME} printable characters")
    return name


def _keys_in(value: JsonValue, depth: int = 0) -> set[str]:
    if depth > _DEEPEST:
        raise ValueError("is nested too deeply")
    if isinstance(value, dict):
        return set(value).union(*(_keys_in(each, depth + 1) for each in value.values()))
    if isinstance(value, list):
        return set().union(*(_keys_in(each, depth + 1) for each in value))
    return set()


def _drawn(value: JsonValue) -> JsonValue:
    if not (value and isinstance(value, list | dict)):
        raise ValueError("expected a position [x, y], a circle, a polygon, or a list of them")
    if others := sorted(key for key in _keys_in(value) if key.lower() not in _SHAPE_KEYS):
        raise ValueError(f"an order takes positions, 'circle' and 'polygon', and no '{others[0]}'")
    return value


def _written(value: JsonValue) -> JsonValue:
    if not isinstance(value, str | list | dict):
        raise ValueError('expected a formula, or patterns such as {"visit": ["well"]}')
    _keys_in(value)
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _unwrapped(value: object) -> object:
    return value["circle"] if isinstance(value, dict) and list(value) == ["circle"] else value


_Name = Annotated[str, AfterValidator(_name)]
_Names = Annotated[tuple[_Name, ...], BeforeValidator(_listed)]
_Places = Annotated[JsonValue, AfterValidator(_drawn)]
_Circle = Annotated[tuple[Number, Number, Annotated[Number, Field(ge=0)]], BeforeValidator(_unwrapped)]


class SearchArea(Model):
    """Without `sight`, a search that is moved keeps its own."""

    model_config = ConfigDict(extra="forbid")

    area: _Places
    sight: Number | None = None


class OperatorOrder(Model):
    """docs/orders.md defines each key. Places and tasks are as in a mission file, whose reader checks them."""

    model_config = ConfigDict(extra="forbid")

    id: Annotated[str, BeforeValidator(_id_of)]
    task: Annotated[JsonValue, AfterValidator(_written)] = None
    place: dict[_Name, _Places] = Field(default_factory=dict)
    keep_out: dict[_Name, _Places] = Field(default_factory=dict)
    fire: dict[_Name, _Circle] = Field(default_factory=dict)
    search: dict[_Name, SearchArea] = Field(default_factory=dict)
    remove: _Names = ()
    skip: _Names = ()
    home: _Places = None
    speed: Annotated[Number, Field(gt=0)] | None = None
    go_to: tuple[Number, Number] | None = None
    pause: Literal[True] | None = None
    resume: Literal[True] | None = None
    return_home: Literal[True] | None = None

    check: StrictBool = False
    anyway: StrictBool | None = None
    # Seconds since 1970, by the clock of the planner's computer.
    expires: Number | None = None

    @model_validator(mode="after")
    def _says_one_thing(self) -> "OperatorOrder":
        if not self.verbs:
            raise ValueError(f"it orders nothing; known: {', '.join(sorted(set(type(self).model_fields) - _MANNERS))}")
        if len(self.verbs) > 1 and (alone := [verb for verb in self.verbs if verb in _ALONE]):
            raise ValueError(f"'{alone[0]}' is an order by itself")
        return self

    @classmethod
    def read(cls, text: str) -> "OperatorOrder":
        if len(text) > LONGEST_ORDER:
            raise MessageError(f"an order's limit is {LONGEST_ORDER:,} characters")
        return cls.from_json(text)

    @property
    def verbs(self) -> list[str]:
        return [
            key for key in type(self).model_fields if key not in _MANNERS and getattr(self, key) not in (None, {}, ())
        ]

    @property
    def digest(self) -> str:
        """Of what it orders, to tell an order that comes again from another with the same id."""
        content = json.dumps(self.model_dump(include=set(self.verbs)), sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def to_json(self) -> str:
        return json.dumps(self.model_dump(exclude_defaults=True))

    def in_words(self) -> str:
        """For a log."""
        return "; ".join(self._phrase(verb) for verb in self.verbs)

    def _phrase(self, verb: str) -> str:
        value = getattr(self, verb)
        if verb in ("place", "keep_out", "fire", "search", "remove", "skip"):
            return f"{verb.replace('_', ' ')}: {', '.join(value)}"
        if verb == "go_to":
            return "go to ({:.1f}, {:.1f})".format(*value)
        if verb == "speed":
            return f"speed: {value:g} m/s"
        return {"task": "new task", "home": "move home"}.get(verb, verb.replace("_", " "))


def id_in(text: str) -> str:
    """Enough to answer an order that is otherwise malformed."""
    try:
        return _id_of(parse_object(text).get("id"))
    except ValueError:
        return ""


class Answer(Model):
    """`harm` is what the order would cost, or does. Only an order that is merely checked has `passes`.

    `meaning` is the task in words, after an order that changes it. One that is `unsaved` is in force all the same.
    """

    id: str
    accepted: bool
    reason: str
    harm: str | None = None
    passes: bool | None = None
    meaning: list[str] | None = None
    unsaved: bool | None = None

    def to_json(self) -> str:
        return json.dumps(self.model_dump(exclude_none=True))
