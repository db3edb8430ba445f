"""The published return policy, format 1: enough to drive home with no planner."""

import json
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, Floats
from ..errors import MessageError
from ..grid import HEADINGS, MOVES, Grid, Pose

FORMAT = 1
HOME, NO_WAY = "H", "-"
MOVE_LETTERS = "FBLR"
_SCALE = 10_000


def rounded_down(bound: float) -> float:
    """To the four decimals that are published, so that a bound stays one."""
    return math.floor(min(max(bound, 0.0), 1.0) * _SCALE) / _SCALE


@cache
def _decimals() -> Array:
    return np.array([f"{step / _SCALE:.4f}," for step in range(_SCALE + 1)], "S7")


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
        grid, actions, bounds = self.grid, {}, []
        # json.dumps would spend longer on a large table of floats than the planner does on the decision.
        numbers = _decimals()[(np.clip(self.bounds, 0, 1) * _SCALE).astype(int)]
        for heading, name in enumerate(HEADINGS):
            actions[name] = [row.tobytes().decode() for row in grid.as_drawn(self.letters[heading::4])]
            rows = b"],[".join(row.tobytes()[:-1] for row in grid.as_drawn(numbers[heading::4]))
            bounds.append(f'"{name}": [[{rows.decode()}]]')
        head = json.dumps({"format": FORMAT, "cell_size": grid.cell_size, "origin": grid.origin, "actions": actions})
        return f'{head[:-1]}, "bound": {{{", ".join(bounds)}}}}}'

    @classmethod
    def from_json(cls, text: str) -> "ReturnPolicy":
        try:
            stored = json.loads(text)
            if stored["format"] != FORMAT:
                raise ValueError(f"format {stored['format']} is not {FORMAT}")
            letters = np.array([[list(row.encode()) for row in stored["actions"][name]] for name in HEADINGS], np.uint8)
            bounds = np.array([stored["bound"][name] for name in HEADINGS], float)
            (x, y), size = map(float, stored["origin"]), float(stored["cell_size"])
            if (
                letters.ndim != 3
                or not letters.size
                or letters.shape != bounds.shape
                or not (size > 0 and math.isfinite(x + y + size))
            ):
                raise ValueError("its tables or its geometry do not fit together")
            if (
                not set(letters.tobytes().decode()) <= set(MOVE_LETTERS + HOME + NO_WAY)
                or not np.isfinite(bounds).all()
            ):
                raise ValueError("it holds an unknown letter or bound")
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError) as cause:
            raise MessageError(f"the return policy is malformed: {cause}") from None
        by_state = [
            np.stack([Grid.from_drawn(table) for table in tables], axis=1).ravel()
            for tables in (letters, bounds + 1e-9)
        ]
        return cls(Grid(letters.shape[2], letters.shape[1], size, (x, y)), *by_state)
