"""Learns in which directions the sensor has beams, and so which of them came back with nothing."""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled
from .rays import Rays

# Directions round the body, and from straight down to level. A column is wide enough to get a ray in every scan.
_COLUMNS = 256
_ROWS = 96
# A direction is a beam once it has returned this many scans more often than not, and is counted no further than that.
_SURE = 5
_MOST = 60
# Beams that fall less than this for each metre meet level ground too far off to be missed.
_LEAST_FALL = 0.05


class Beams:
    """A sensor whose pattern never repeats has no beams, and nothing is concluded from what it leaves out."""

    def __init__(self) -> None:
        self._counts = np.zeros((_COLUMNS, _ROWS), np.int16)
        self._directions = np.zeros((_COLUMNS, _ROWS, 3), np.float32)

    def lost(self, rays: Rays, attitude: Floats) -> Floats:
        """The directions of the falling beams that are not among `rays`. `attitude` is the body's rotation."""
        return np.asarray(_lost(rays, attitude.astype(np.float32), self._counts, self._directions) @ attitude.T)


@compiled
def _by_direction(rays: Rays, attitude: Floats) -> Ints:
    """A ray of each direction from the body, or -1, with an empty row at either end."""
    directions = np.empty(len(rays.up), np.int32)
    for ray in range(len(directions)):
        east = rays.east[ray]
        north = rays.north[ray]
        up = rays.up[ray]
        x = attitude[0, 0] * east + attitude[1, 0] * north + attitude[2, 0] * up
        y = attitude[0, 1] * east + attitude[1, 1] * north + attitude[2, 1] * up
        z = attitude[0, 2] * east + attitude[1, 2] * north + attitude[2, 2] * up
        level = np.sqrt(x * x + y * y)
        share = y / (abs(x) + abs(y) + np.float32(1e-9)) * np.float32(_COLUMNS // 4)
        column = np.int32(np.float32(_COLUMNS // 2) - share if x < 0 else np.float32(_COLUMNS) + share) & (_COLUMNS - 1)
        row = np.int32(z / (z - level) * np.float32(_ROWS - 1e-3)) + 1
        directions[ray] = column * (_ROWS + 2) + row if z < np.float32(-_LEAST_FALL) * level else 0
    returned = np.full(_COLUMNS * (_ROWS + 2), -1, np.int32)
    for ray in range(len(directions)):
        returned[np.uint32(directions[ray])] = ray
    returned[0] = -1
    return returned.reshape(_COLUMNS, _ROWS + 2)


@compiled
def _lost(rays: Rays, attitude: Floats, counts: Ints, directions: Floats) -> Floats:
    returned = _by_direction(rays, attitude)
    lost = np.empty((_COLUMNS * _ROWS, 3), np.float32)
    count = 0
    for column in range(_COLUMNS):
        for row in range(_ROWS):
            ray = returned[column, row + 1]
            if ray >= 0:
                for axis in range(3):
                    along = attitude[0, axis] * rays.east[ray] + attitude[1, axis] * rays.north[ray]
                    directions[column, row, axis] = along + attitude[2, axis] * rays.up[ray]
                counts[column, row] = min(counts[column, row] + 1, _MOST)
            elif counts[column, row]:
                counts[column, row] -= 1
                # A beam on the border of two directions returns in either, and single rays are lost anywhere.
                near = False
                for beside in range(column - 1, column + 2):
                    for above in range(row, row + 3):
                        near |= returned[beside & (_COLUMNS - 1), above] >= 0
                if counts[column, row] >= _SURE and not near:
                    for axis in range(3):
                        lost[count, axis] = directions[column, row, axis]
                    count += 1
    return lost[:count]
