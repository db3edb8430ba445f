"""Morphology on small masks, at a fraction of SciPy's cost. None of it is right in a rim as wide as its reach."""

from ..arrays import Bools
from ..jit import compiled


@compiled
def grown(marked: Bools, reach: int) -> Bools:
    """The pixels with a marked one in the square of that reach about them."""
    near = marked.ravel()
    for stride in (1, -1, marked.shape[1], -marked.shape[1]):
        near = _swept(near, reach, stride)
    return near.reshape(marked.shape)


@compiled
def bridged(marked: Bools, gap: int) -> Bools:
    """With every gap of up to so many pixels filled: a closing."""
    rows, columns = marked.shape
    wider = _swept(_swept(marked.ravel(), gap, 1), gap, columns)
    shrunk = _swept(_swept(~wider, gap, -1), gap, -columns)
    return (~shrunk).reshape(rows, columns)


@compiled
def _swept(marked: Bools, count: int, stride: int) -> Bools:
    swept = marked.copy()
    for step in range(1, count + 1):
        shift = abs(step * stride)
        source = marked[:-shift] if stride > 0 else marked[shift:]
        target = swept[shift:] if stride > 0 else swept[:-shift]
        for pixel in range(len(source)):
            target[pixel] |= source[pixel]
    return swept
