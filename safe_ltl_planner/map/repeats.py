"""Which heights of a rolling map are carried over from its last frame, wherever a jump of the pose has put them."""

from collections import Counter

import numpy as np

from ..arrays import Array, Bools, Floats

# Pixels each way from the middle. The vehicle is there, and hides the ground under it.
_MIDDLE = 24
# So many pairs of pixels must have come again at one shift, and most of all that have come again.
_FEWEST = 8


class Repeats:
    """Noise makes the heights of two pixels side by side a fingerprint, which shows how far the map has rolled."""

    def __init__(self) -> None:
        self._last: Floats = np.zeros((0, 0), np.float32)

    def find(self, heights: Floats) -> Bools:
        """By pixel. There are none among heights that are too alike to tell."""
        last, now = self._last, np.array(heights, np.float32)
        self._last = now
        shift = _shift_between(last, now) if last.shape == now.shape else None
        return np.zeros(now.shape, bool) if shift is None else np.roll(last, shift, (0, 1)) == now


def _shift_between(last: Floats, now: Floats) -> tuple[int, int] | None:
    """In rows and columns."""
    before, after = _pairs_in(last), _pairs_in(now)
    pairs, *places = np.intersect1d(before, after, return_indices=True)
    was, has_come = (np.divmod(each[np.isfinite(pairs)], before.shape[1]) for each in places)
    votes = Counter(zip((has_come[0] - was[0]).tolist(), (has_come[1] - was[1]).tolist(), strict=True))
    return next((shift for shift, count in votes.most_common(1) if count >= max(_FEWEST, votes.total() / 2)), None)


def _pairs_in(heights: Floats) -> Array:
    """Each as one number, which is NaN if either is unknown."""
    middle = heights[tuple(slice(max(side // 2 - _MIDDLE, 0), side // 2 + _MIDDLE) for side in heights.shape)]
    return np.asarray(middle[:, :-1] + np.pi * middle[:, 1:].astype(float))
