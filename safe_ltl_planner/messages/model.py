"""The base of every message and saved record, and the types of their fields. Another node's JSON may hold anything."""

import json
from functools import partial
from typing import Annotated, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from ..arrays import Floats
from ..errors import MessageError, printable, suggestion

# Characters. The largest policy of the largest area is under a third of this.
_LONGEST = 2**27

# Far beyond any coordinate or time, and small enough that its square is finite.
Number = Annotated[float, Field(strict=True, gt=-1e12, lt=1e12)]

_Model = TypeVar("_Model", bound="Model")
_Record = TypeVar("_Record")


class Model(BaseModel):
    """Keys that it does not know are passed over, since a later release may add some."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def from_json(cls: type[_Model], text: str) -> _Model:
        return cls.from_data(parse_object(text))

    @classmethod
    def from_data(cls: type[_Model], data: object) -> _Model:
        """Raises `MessageError` with the first key at fault, and the cause."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise MessageError(cls.describe(error)) from None

    @classmethod
    def describe(cls, error: ValidationError) -> str:
        first = error.errors()[0]
        key = printable(".".join(map(str, first["loc"])))
        cause = printable(first["msg"].removeprefix("Value error, "), 200)
        if first["type"] == "missing":
            return f"'{key}' is missing"
        if first["type"] == "extra_forbidden" and len(first["loc"]) == 1:
            return f"unknown key '{key}'; {suggestion(key, cls.model_fields)}"
        return f"'{key}': {cause[:1].lower()}{cause[1:]}" if key else cause

    def to_json(self) -> str:
        return json.dumps(self.model_dump())


def read_record(kind: type[_Record], data: object) -> _Record:
    """A dataclass from its own keys in a saved state. Raises `MessageError`."""
    try:
        return TypeAdapter(kind).validate_python(data)
    except ValidationError as error:
        raise MessageError(Model.describe(error)) from None


def parse_object(text: str) -> dict[str, object]:
    """pydantic's own parser would keep the last of two equal keys in silence, and so lose a reported fire."""
    if len(text) > _LONGEST:
        raise MessageError(f"it is longer than the limit of {_LONGEST:,} characters")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except MessageError:
        raise
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise MessageError(f"'{printable(text)}' is not a JSON object")
    return data


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    data: dict[str, object] = {}
    for written, value in pairs:
        # pydantic cannot name a key that holds half a surrogate pair.
        key = printable(written)
        if key in data:
            raise MessageError(f"the key '{key}' is given twice")
        data[key] = value
    return data


def rows_of(width: int) -> PlainValidator:
    """Reads a list of rows of numbers into an array."""
    adapter = TypeAdapter(list[Annotated[list[Number], Field(min_length=width, max_length=width)]])

    def read(value: object) -> Floats:
        try:
            return np.array(adapter.validate_python(value), float).reshape(-1, width)
        except ValidationError:
            raise ValueError(f"must be rows of {width} finite numbers") from None

    return PlainValidator(read)


def or_else(default: object) -> WrapValidator:
    """For a key whose bad value must not cost the whole message."""
    return WrapValidator(partial(_validate_or, default))


def _validate_or(default: object, value: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(value)
    except ValidationError:
        return default


Points = Annotated[Floats, rows_of(2)]
Circles = Annotated[Floats, rows_of(3)]
NO_ROWS = Field(default=[], validate_default=True)
