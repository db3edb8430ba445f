"""The published return policy, format 1: enough to drive home with no planner."""

import json
import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field, FiniteFloat, model_validator

from ..arrays import Array, Floats
from ..errors import MessageError
from ..grid import HEADINGS, MOVES, Grid, Pose, Window
from .model import Model, Number

FORMAT = 1
HOME = "H"
NO_WAY = "-"
MOVE_LETTERS = "FBLR"
_SCALE = 10_000
_QUOTES = '""'
# Up to this many cells the message covers the whole area, for readers that index it without its origin.
_UNCROPPED_CELLS = 100 * 100


def rounded_down(bound: float) -> float:
    """To the four decimals that are published, so that a bound stays one."""
    return math.floor(min(max(bound, 0.0), 1.0) * _SCALE) / _SCALE


class PolicyMessage(Model):
    """One table for each heading, north row first."""

    format: Literal[1]
    cell_size: Annotated[Number, Field(gt=1e-3, lt=1e6)]
    origin: tuple[Number, Number]
    actions: dict[str, list[Annotated[str, Field(pattern=f"^[{MOVE_LETTERS}{HOME}{NO_WAY}]+$")]]]
    bound: dict[str, list[list[FiniteFloat]]]

    @model_validator(mode="after")
    def _check_tables(self) -> "PolicyMessage":
        tables = [table.get(heading, ()) for table in (self.actions, self.bound) for heading in HEADINGS]
        heights = {len(table) for table in tables}
        widths = {len(row) for table in tables for row in table}
        if len(heights) != 1 or len(widths) != 1:
            raise ValueError(f"'actions' and 'bound' need a table of one size for each of {', '.join(HEADINGS)}")
        return self

    def tables(self) -> "ReturnPolicy":
        letters = np.array([[list(row.encode()) for row in self.actions[name]] for name in HEADINGS], np.uint8)
        # A little more, so that a published bound is not rounded down a second time.
        bounds = np.array([self.bound[name] for name in HEADINGS]) + 1e-9
        grid = Grid(letters.shape[2], letters.shape[1], self.cell_size, self.origin)
        return ReturnPolicy(grid, _by_state(letters), _by_state(bounds))


_Message = TypeVar("_Message", bound=PolicyMessage)


def read_policy(kind: type[_Message], text: str) -> _Message:
    try:
        return kind.from_json(text)
    except MessageError as error:
        raise MessageError(f"the return policy is malformed: {error}") from None


def _by_state(tables: Array) -> Array:
    return np.stack([Grid.from_drawn(table) for table in tables], axis=1).ravel()


@cache
def _decimals() -> Array:
    return np.array([f"{step / _SCALE:.4f}," for step in range(_SCALE + 1)], "S7")


def _rows(table: Array, brackets: str) -> str:
    """A table of bytes as text, with each row between the two `brackets` and commas between the rows."""
    text = np.empty((len(table), table.shape[1] + 3), np.uint8)
    text[:, 0] = ord(brackets[0])
    text[:, 1:-2] = table
    text[:, -2] = ord(brackets[1])
    text[:, -1] = ord(",")
    return text.tobytes()[:-1].decode()


@dataclass(frozen=True, eq=False)
class ReturnPolicy:
    """By state, a letter (as a byte) and a lower bound on the chance that the letters alone lead home."""

    grid: Grid
    letters: Array
    bounds: Floats

    def letter_at(self, pose: Pose) -> str:
        state = self.grid.state_at(pose)
        return NO_WAY if state is None else chr(self.letters[state])

    def action_at(self, pose: Pose) -> str | None:
        """None at home, and where there is no way home."""
        letter = self.letter_at(pose)
        return MOVES[MOVE_LETTERS.index(letter)] if letter in MOVE_LETTERS else None

    def bound_at(self, pose: Pose) -> float:
        state = self.grid.state_at(pose)
        return 0.0 if state is None else rounded_down(self.bounds[state])

    def to_json(self) -> str:
        grid = self.grid
        actions = []
        bounds = []
        # json.dumps would spend longer on a large table of floats than the planner does on the decision.
        steps = (np.clip(self.bounds, 0, 1) * _SCALE).astype(int)
        for heading, name in enumerate(HEADINGS):
            letters, numbers = (grid.as_drawn(grid.by_cell(table)[:, heading]) for table in (self.letters, steps))
            actions.append(f'"{name}": [{_rows(letters, _QUOTES)}]')
            bounds.append(f'"{name}": [{_rows(_decimals().take(numbers).view(np.uint8)[:, :-1], "[]")}]')
        head = json.dumps({"format": FORMAT, "cell_size": grid.cell_size, "origin": grid.origin})
        return f'{head[:-1]}, "actions": {{{", ".join(actions)}}}, "bound": {{{", ".join(bounds)}}}}}'

    @classmethod
    def from_json(cls, text: str) -> "ReturnPolicy":
        return read_policy(PolicyMessage, text).tables()


class WindowPolicy(ReturnPolicy):
    """A policy over a whole area that has a way home only in a window. Nothing outside takes time or memory.

    `vehicle` is a cell of the area that the message must cover, even if it has no way home.
    """

    _window: Window
    _inner: ReturnPolicy
    _vehicle: int
    # The last moment at which the way home may be started, in seconds on the frames' clock.
    start_by: float | None

    def __init__(
        self, window: Window, letters: Array, bounds: Floats, vehicle: int, start_by: float | None = None
    ) -> None:
        inner = ReturnPolicy(window.grid, letters, bounds)
        vars(self).update(grid=window.area, _window=window, _inner=inner, _vehicle=vehicle, start_by=start_by)

    @cached_property
    def _whole(self) -> ReturnPolicy:
        return self._over(Window.whole(self.grid))

    @property
    def letters(self) -> Array:
        return self._whole.letters

    @property
    def bounds(self) -> Floats:
        return self._whole.bounds

    def letter_at(self, pose: Pose) -> str:
        return self._inner.letter_at(pose)

    def bound_at(self, pose: Pose) -> float:
        return self._inner.bound_at(pose)

    def to_json(self) -> str:
        tables = self._tables()
        return tables if self.start_by is None else f'{tables[:-1]}, "start_by": {self.start_by:.3f}}}'

    def _tables(self) -> str:
        if self.grid.cells <= _UNCROPPED_CELLS:
            return self._whole.to_json()
        with_way = self._window.cells[Grid.cell_of(np.flatnonzero(self._inner.bounds))]
        # One more cell each way, or a reader would take the crop's edge for the area's.
        return self._over(Window.around(self.grid, np.append(with_way, self._vehicle), 1)).to_json()

    def _over(self, window: Window) -> ReturnPolicy:
        if window == self._window:
            return self._inner
        letters = np.full(window.grid.states, ord(NO_WAY), np.uint8)
        bounds = np.zeros(window.grid.states)
        self._window.copy(self._inner.letters, window, letters)
        self._window.copy(self._inner.bounds, window, bounds)
        return ReturnPolicy(window.grid, letters, bounds)
