"""An operator's report of new fires and keep-out areas, or of a place to go to."""

from dataclasses import dataclass

import numpy as np
from pydantic import ConfigDict, field_validator, model_validator

from ..arrays import Floats, Ints
from ..config import Mission
from ..config.maps import shapes
from ..errors import MessageError
from ..grid import Grid
from .model import NO_ROWS, Circles, Model, Number, Points

_MAX_CHARACTERS = 100_000
# A fire further than this from the area, m, is more likely one in other coordinates.
_FARTHEST_FIRE = 2000.0


@dataclass(frozen=True, eq=False)
class Report:
    """`fires` has rows of x, y and radius. `keep_out` are the cells that the shapes touch."""

    fires: Floats
    keep_out: Ints
    go_to: tuple[float, float] | None = None


class _Shape(Model):
    model_config = ConfigDict(extra="forbid")

    circle: tuple[Number, Number, Number] | None = None
    polygon: Points = NO_ROWS

    @model_validator(mode="after")
    def _check(self) -> "_Shape":
        if len(self.model_fields_set) != 1 or not (self.circle or len(self.polygon) >= 3):
            raise ValueError("must be a 'circle' of x, y and radius, or a 'polygon' of three points or more")
        if self.circle and self.circle[2] < 0:
            raise ValueError("the radius is negative")
        if not self.circle and (fault := shapes.fault_of(self.polygon)):
            raise ValueError(f"the polygon is refused: {fault}")
        return self

    def touched(self, grid: Grid) -> Ints:
        if self.circle:
            return shapes.circle(np.array(self.circle[:2]), self.circle[2], grid).touched
        return shapes.polygon([self.polygon], grid).touched


class _Message(Model):
    model_config = ConfigDict(extra="forbid")

    fire: Circles = NO_ROWS
    keep_out: tuple[_Shape, ...] = ()
    go_to: tuple[Number, Number] | None = None

    @field_validator("fire")
    @classmethod
    def _check_radii(cls, fires: Floats) -> Floats:
        if (fires[:, 2] < 0).any():
            raise ValueError("a radius is negative")
        return fires

    @model_validator(mode="after")
    def _check_says_something(self) -> "_Message":
        if not self.model_fields_set or ("go_to" in self.model_fields_set and self.go_to is None):
            raise ValueError("a report is a JSON object with a list 'fire', a list 'keep_out' or a position 'go_to'")
        return self


def read_report(text: str, mission: Mission) -> Report:
    """`{"fire": [[x, y, radius]], "keep_out": [{"circle": [x, y, radius]}, {"polygon": [...]}], "go_to": [x, y]}`"""
    if len(text) > _MAX_CHARACTERS:
        raise MessageError(f"a report's limit is {_MAX_CHARACTERS:,} characters")
    message = _Message.from_json(text)
    grid = mission.grid
    cells = [shape.touched(grid) for shape in message.keep_out]
    if not all(map(len, cells)):
        raise MessageError(f"a keep-out shape lies outside the area, whose corner is {grid.origin}")
    check_fires(message.fire, grid)
    if message.go_to and grid.cell_at(*message.go_to) is None:
        raise MessageError("({:g}, {:g}) is outside the mission's area".format(*message.go_to))
    return Report(message.fire, np.unique(np.concatenate([np.zeros(0, int), *cells])), message.go_to)


def check_fires(circles: Floats, grid: Grid) -> None:
    if (_distances_outside(circles[:, :2], grid) > _FARTHEST_FIRE).any():
        raise MessageError(f"a fire lies more than {_FARTHEST_FIRE:g} m outside the area; is it in the map frame?")


def _distances_outside(points: Floats, grid: Grid) -> Floats:
    west, east, south, north = grid.extent
    nearest = np.clip(points, (west, south), (east, north))
    return np.asarray(np.hypot(*(points - nearest).T))
