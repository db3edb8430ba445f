"""Lines of sight on the ground map."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...jit import compiled
from ...map.ground_map import GroundMap
from ...map.layers import AVOIDED, CLEAR, OBSTACLE, UNSEEN, shows_no_ground

# Metres over the ground: the top of someone who lies, which is what must show over a crest.
_TARGET_HEIGHT = 0.25
# Directions in which open ground is looked for round a solid point.
_BEARINGS = 8


@dataclass(frozen=True, eq=False)
class View:
    """The map round a point. Pixel (0, 0) has its centre at `origin`. The detector is `eye` metres over the ground."""

    state: Floats
    height: Floats
    clearance: Floats
    origin: Floats
    pixel: float
    eye: float

    @classmethod
    def around(cls, ground: GroundMap, point: Floats, reach: float, eye: float) -> "View":
        window = ground.tiles.around(point[0], point[1], reach + 2 * ground.tiles.pixel)
        mapped = ground.within(window)
        x, y = ground.tiles.centres(window)
        return cls(
            mapped.state,
            mapped.height,
            mapped.obstacle_clearance,
            np.array([x[0, 0], y[0, 0]]),
            ground.tiles.pixel,
            eye,
        )

    def _in_pixels(self, points: Floats) -> Floats:
        return np.clip((points - self.origin) / self.pixel, 0, np.array(self.state.shape[::-1]) - 1)

    def room(self, points: Floats, size: float) -> tuple[Bools, Bools]:
        """By point: whether a thing of that size surely has no room there, as in a trunk; and whether it surely has.

        The inside of anything wider, such as a thicket, a shed or a fire, is neither.
        """
        column, row = np.round(self._in_pixels(points)).astype(int).T
        state = self.state[row, column]
        is_tight = self.clearance[row, column] < size / 2
        is_solid = (state == OBSTACLE) | ((state == UNSEEN) & is_tight)
        bearings = np.exp(1j * np.linspace(0, math.tau, _BEARINGS, endpoint=False))
        around = points[is_solid, None] + size * np.column_stack([bearings.real, bearings.imag])
        column, row = np.round(self._in_pixels(around)).astype(int).T
        is_solid[is_solid] = (self.state[row, column] == CLEAR).any(axis=0)
        return is_solid, (state == CLEAR) & ~is_tight

    def lines(self, eyes: Floats, targets: Floats, reach: float, hoping: bool = False) -> Bools:
        """Shape (eyes, targets): the line is free, and within `reach`. `hoping` takes unseen ground for free."""
        ends = self._in_pixels(eyes), self._in_pixels(targets)
        return _lines(self.state, self.height, *ends, reach / self.pixel, self.eye, hoping)


@compiled
def _lines(
    state: Floats, height: Floats, eyes: Floats, targets: Floats, reach: float, eye: float, hoping: bool
) -> Bools:
    free = np.zeros((len(eyes), len(targets)), np.bool_)
    for first in range(len(eyes)):
        x, y = eyes[first]
        low = height[round(y), round(x)] + eye
        for second in range(len(targets)):
            east = targets[second, 0] - x
            north = targets[second, 1] - y
            at = round(targets[second, 1]), round(targets[second, 0])
            if math.hypot(east, north) > reach or (not hoping and shows_no_ground(state[at])):
                continue
            rise = height[at] + _TARGET_HEIGHT - low
            steps = max(math.ceil(max(abs(east), abs(north))), 1)
            free[first, second] = True
            row, column = round(y), round(x)
            for step in range(1, steps + 1):
                share = step / steps
                before = row, column
                row, column = round(y + share * north), round(x + share * east)
                # A wall of one pixel that runs at a slant has no gaps between its corners.
                is_wall = state[before[0], column] == OBSTACLE and state[row, before[1]] == OBSTACLE
                is_unseen = state[row, column] in (UNSEEN, AVOIDED)
                is_in_the_way = state[row, column] == OBSTACLE or (is_unseen and not hoping)
                if is_wall or (step < steps and (is_in_the_way or height[row, column] > low + share * rise)):
                    free[first, second] = False
                    break
    return free
