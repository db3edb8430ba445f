"""Morphology on small masks, at a fraction of SciPy's cost. None of it is right in a rim as wide as its reach."""

import numpy as np

from ..arrays import Bools
from ..jit import compiled, inner


@compiled
def grown(marked: Bools, reach: int) -> Bools:
    """The pixels with a marked one in the square of that reach about them."""
    masks = _with_room(marked)
    _sweep(masks, reach, (1, -1, marked.shape[1], -marked.shape[1]))
    return masks[0].reshape(marked.shape)


@compiled
def bridged(marked: Bools, gap: int) -> Bools:
    """With every gap of up to so many pixels filled: a closing."""
    masks = _with_room(marked)
    for way in (1, -1):
        _sweep(masks, gap, (way, way * marked.shape[1]))
        for pixel in range(marked.size):
            masks[0, pixel] = not masks[0, pixel]
    return masks[0].reshape(marked.shape)


@compiled
def _with_room(marked: Bools) -> Bools:
    """Flat, with a second row to work in."""
    masks = np.empty((2, marked.size), np.bool_)
    flat = marked.ravel()
    for pixel in range(len(flat)):
        masks[0, pixel] = flat[pixel]
    return masks


@inner
def _sweep(masks: Bools, count: int, strides: tuple[int, ...]) -> None:
    """Marks so many more pixels along each of the strides in turn."""
    swept, before = masks[0], masks[1]
    for stride in strides:
        for pixel in range(len(swept)):
            before[pixel] = swept[pixel]
        for step in range(1, count + 1):
            shift = abs(step * stride)
            source = before[:-shift] if stride > 0 else before[shift:]
            target = swept[shift:] if stride > 0 else swept[:-shift]
            for pixel in range(len(source)):
                target[pixel] |= source[pixel]
