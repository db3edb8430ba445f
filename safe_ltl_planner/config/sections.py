"""How a setting is declared, and how pydantic reads a section of a file with the line of each complaint.

The models are plain frozen dataclasses, and are checked only as they are read. The code may then derive a value that no
user may write, such as a braking that was measured to be poor.
"""

import dataclasses
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, ClassVar, NoReturn, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ..causes import TextEnum
from ..errors import MissionError, suggestion
from .document import Node, number_complaint, parse_number

_Kind = TypeVar("_Kind", bound="Section")
REQUIRED = dataclasses.MISSING
# By pydantic's type of error.
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "bool_type": "true or false",
    "string_type": "text; put it in quotes",
    "tuple_type": "a list, such as [1.0, 2.0]",
    "frozen_set_type": "a list, such as [1, 2]",
    "dict_type": "'key: value' pairs",
}


class ReadBy(TextEnum):
    """Which planner reads a setting."""

    BOTH = "both"
    BODY = "body"
    CELLS = "cells"


def setting(
    default: object,
    meaning: str,
    low: float | None = None,
    high: float | None = None,
    unit: str = "",
    *,
    read_by: ReadBy = ReadBy.BOTH,
    **more: object,
) -> Any:
    """A field of a model. Of `more`, `key` is its name in a file where that differs."""
    declared = {"meaning": meaning, "low": low, "high": high, "unit": unit, "read_by": read_by, **more}
    for_pydantic = {"description": f"{meaning} [{unit}]" if unit else meaning, "alias": more.get("key")}
    if low is not None:
        for_pydantic |= {"ge": low, "le": high}
    return dataclasses.field(default=default, metadata=declared | for_pydantic)


for_body = partial(setting, read_by=ReadBy.BODY)
for_cells = partial(setting, read_by=ReadBy.CELLS)


def part(meaning: str, default: object = None, **more: object) -> Any:
    """A field whose type is handed the file's `Node`, and not plain data: a section, or what is read later."""
    return setting(default, meaning, None, None, "", read_by=ReadBy.BOTH, is_part=True, **more)


def declared_in(kind: Any) -> "dict[str, dataclasses.Field[object]]":
    """A model's fields, by their keys in a file."""
    return {field.metadata.get("key", field.name): field for field in dataclasses.fields(kind)}


class Section:
    """The base of the models. Keys may be in any letter case, and an empty value counts as absent."""

    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="wrap")
    @classmethod
    def _from_node(cls, node: Node, validate: Callable[[object], Any]) -> Any:
        declared = declared_in(cls)
        required = [key for key, field in declared.items() if field.default is REQUIRED]
        given = node.fields(required, declared.keys() - required)
        try:
            return validate(
                {key: child if "is_part" in declared[key].metadata else child.plain() for key, child in given.items()}
            )
        except ValidationError as error:
            first = error.errors()[0]
            _refuse(node, first, declared[str(first["loc"][0])].metadata)


def read_section(node: Node, kind: Callable[..., _Kind]) -> _Kind:
    """Raises `MissionError` with the place and the cause of the first fault."""
    try:
        return _adapter(kind).validate_python(node)
    except ValidationError as error:
        _refuse(node, error.errors()[0], {})


@cache
def _adapter(kind: Any) -> "TypeAdapter[Any]":
    return TypeAdapter(kind)


def _refuse(section: Node, error: ErrorDetails, declared: Mapping[str, object]) -> NoReturn:
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, MissionError):
        raise raised from None
    section.nearest(*error["loc"]).fail(cause_of(error, declared))


def cause_of(error: ErrorDetails, declared: Mapping[str, object]) -> str:
    """Pydantic's complaint about a setting, in a user's words. `declared` is the metadata of its field."""
    kind = error["type"]
    found = error["input"]
    context = error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "bool_parsing":
        return f"unknown value '{found}'; {suggestion(found, ('true', 'false'))}"
    if kind in ("float_parsing", "finite_number", "int_parsing") and parse_number(str(found)) is None:
        return number_complaint(str(found))
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}" + ("" if isinstance(found, list | dict) else f", found {found!r:.42}")
    if kind not in ("greater_than_equal", "less_than_equal"):
        return error["msg"]
    if declared.get("low") is not None:
        return f"{found} is outside the range {declared['low']:g} to {declared['high']:g}"
    if "ge" in context:
        return f"{found} is below the limit of {context['ge']:g}"
    return f"{found} is above the limit of {context['le']:g}"
