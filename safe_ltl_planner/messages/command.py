"""A `next_action`, as far as an executor uses it."""

import numpy as np
from pydantic import Field, StrictBool, StrictInt, field_validator, model_validator

from ..arrays import Floats
from ..causes import Cause
from ..frame import MAX_SIDE
from ..grid import Pose
from ..navigation.paths import lengths
from .decision import Action
from .model import Model, Number, Points

# Of a path: its points, and the metres across all of them. A tracker lays a raster over it.
_MOST_POINTS = 20_000
_WIDEST = 100.0


class _Pose(Model):
    x: Number
    y: Number
    yaw: Number

    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.yaw)


class Command(Model):
    id: StrictInt
    action: Action
    given_start: _Pose | None = Field(None, alias="start")
    given_target: _Pose | None = Field(None, alias="target")
    given_path: Points | None = Field(None, alias="path")
    given_headings: list[Number] | None = Field(None, alias="headings")
    blocked: Number = 0.0
    descends: StrictBool = False
    cause: str = ""
    doing: str | None = None
    resumed: StrictBool = False
    shut_out: StrictBool = False
    parked: StrictBool = False

    @field_validator("given_path")
    @classmethod
    def _check_size(cls, path: Floats | None) -> Floats | None:
        if path is None or not len(path):
            return path
        if len(path) > _MOST_POINTS:
            raise ValueError(f"has more than the limit of {_MOST_POINTS:,} points")
        if lengths(path)[-1] > MAX_SIDE:
            raise ValueError(f"is longer than the limit of {MAX_SIDE:g} m")
        if np.ptp(path, axis=0).max() > _WIDEST:
            raise ValueError(f"spans more than the limit of {_WIDEST:g} m")
        return path

    @model_validator(mode="after")
    def _check_headings(self) -> "Command":
        if len(self.headings) not in (0, len(self.path)):
            raise ValueError("'headings' must be a list with one for each point of 'path'")
        return self

    @property
    def start(self) -> Pose | None:
        return self.given_start.pose() if self.given_start else None

    @property
    def target(self) -> Pose | None:
        return self.given_target.pose() if self.given_target else None

    @property
    def has_path(self) -> bool:
        """Whether it came with a `path`, even an empty one."""
        return self.given_path is not None

    @property
    def path(self) -> Floats:
        return np.zeros((0, 2)) if self.given_path is None else self.given_path

    @property
    def headings(self) -> Floats:
        return np.array(self.given_headings or [], float)

    @property
    def pauses(self) -> bool:
        return self.cause == Cause.PAUSED
