"""Learns in which directions the sensor has beams, and so which of them came back with nothing."""

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled

# Directions round the body, and from straight down to level. A column is wide enough to get a ray in every scan.
_COLUMNS, _ROWS = 256, 96
# A direction is a beam once it has returned this many scans more often than not, and is counted no further than that.
_SURE, _MOST = 5, 60
# Beams that fall less than this for each metre meet level ground too far off to be missed.
_LEAST_FALL = 0.05


class Beams:
    """A sensor whose pattern never repeats has no beams, and nothing is concluded from what it leaves out."""

    def __init__(self) -> None:
        self._counts = np.zeros((_COLUMNS, _ROWS), np.int16)
        self._directions = np.zeros((_COLUMNS, _ROWS, 3), np.float32)

    def lost(self, ends: Floats, attitude: Floats) -> Floats:
        """The directions of the falling beams that are not among `ends`. `attitude` is the body's rotation."""
        return np.asarray(_lost(ends, attitude.astype(np.float32), self._counts, self._directions) @ attitude.T)


@compiled
def _lost(ends: Floats, attitude: Floats, counts: Ints, directions: Floats) -> Floats:
    returned = np.zeros((_COLUMNS, _ROWS + 2), np.bool_)
    for number in range(len(ends)):
        east, north, up = ends[number, 0], ends[number, 1], ends[number, 2]
        z = attitude[0, 2] * east + attitude[1, 2] * north + attitude[2, 2] * up
        if z >= -_LEAST_FALL * ends[number, 3]:
            continue
        x = attitude[0, 0] * east + attitude[1, 0] * north + attitude[2, 0] * up
        y = attitude[0, 1] * east + attitude[1, 1] * north + attitude[2, 1] * up
        share = y / (abs(x) + abs(y) + np.float32(1e-9))
        column = int((2 - share if x < 0 else 4 + share) * (_COLUMNS // 4)) & (_COLUMNS - 1)
        row = int(z / (z - np.sqrt(x * x + y * y)) * np.float32(_ROWS - 1e-3))
        if not returned[column, row + 1]:
            returned[column, row + 1] = True
            directions[column, row, 0], directions[column, row, 1], directions[column, row, 2] = x, y, z
    lost = np.empty((_COLUMNS * _ROWS, 3), np.float32)
    count = 0
    for column in range(_COLUMNS):
        for row in range(_ROWS):
            if returned[column, row + 1]:
                counts[column, row] = min(counts[column, row] + 1, _MOST)
            elif counts[column, row]:
                counts[column, row] -= 1
                # A beam on the border of two directions returns in either, and single rays are lost anywhere.
                near = False
                for beside in range(column - 1, column + 2):
                    for above in range(row, row + 3):
                        near |= returned[beside & (_COLUMNS - 1), above]
                if counts[column, row] >= _SURE and not near:
                    for axis in range(3):
                        lost[count, axis] = directions[column, row, axis]
                    count += 1
    return lost[:count]
