"""What the health monitor keeps of each kind of reading."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...map.placement import Placement
from .landmarks import ONE_WALKER, SECTORS, Landmarks, sectors_of, span_of
from .motion import Move

# Values that are enough to tell a reading from another, and its noise.
_SAMPLE = 4096
# Points that are enough to fill a cloud's range image.
_MOST_POINTS = 40_000
# A simulator may give readings with no noise, which rightly repeat. This share of its neighbours then lie in line.
_IN_LINE = 0.4
# By how much they may be out: well under the noise of a lidar's heights (m), a laser's ranges (m) and an image (°C).
_SMOOTH_HEIGHTS = 5e-5
_SMOOTH_RANGES = 5e-4
_SMOOTH_PIXELS = 1e-3
# Metres. Returns nearer than this are from the sensor's own cover.
_COVER = 0.3
# No scene loses all but this share of its returns or its contrast from one reading to the next.
_COLLAPSED = 0.2
# Near the end of a laser's range, echoes come and go.
_RELIABLE_RANGE = 0.8
# Blocks along each side of an image's thumbnail. Their means have little noise.
_BLOCKS = 16
# °C: a thing is warm by this much, and a scene with less contrast than this shows nothing.
_WARM = 5.0
_FLAT = 2.0
# A camera that has turned further than this, rad, may face another scene.
_SAME_SCENE = 0.2


def digest_of(values: Floats) -> int:
    return hash((values.shape, values[:: values.size // _SAMPLE | 1].tobytes()))


def _is_noisy(values: Floats, tolerance: float) -> bool:
    bends = np.abs(np.diff(values[np.isfinite(values)], 2))
    return bool(len(bends) and (bends < tolerance).mean() < _IN_LINE)


class View:
    """Equal readings have one `digest`."""

    def __init__(self, digest: int, is_noisy: bool = False, landmarks: Landmarks | None = None) -> None:
        self.digest = digest
        self._is_noisy = is_noisy
        self._landmarks = landmarks

    @property
    def is_noisy(self) -> bool:
        """Then it never comes twice from a sensor that works."""
        return self._is_noisy

    @property
    def landmarks(self) -> Landmarks | None:
        return self._landmarks

    @classmethod
    def from_above(cls, values: Floats) -> "View":
        return cls(digest_of(values.ravel()), _is_noisy(values.ravel()[: 16 * _SAMPLE], _SMOOTH_PIXELS))

    def is_blank(self, earlier: "View", move: Move) -> bool:
        """Whether it has lost what an earlier one of its kind showed, and the move does not account for that."""
        return False

    def ignores_turn(self, earlier: "View", move: Move) -> bool:
        """For a view with no landmarks: whether it shows the same, though the move has turned it away."""
        return False


class CloudView(View):
    """Most are never compared, so what that takes is worked out only when it is asked for."""

    def __init__(self, points: Floats, find_mount: Callable[[], Placement | None]) -> None:
        """The mount is the sensor's place on the levelled base frame, if that is known."""
        super().__init__(digest_of(points))
        stride = len(points) // _MOST_POINTS | 1
        with np.errstate(invalid="ignore", over="ignore"):
            self._points = np.ascontiguousarray(points[::stride], np.float32)
            self._has_returned = np.square(self._points) @ np.ones(3, np.float32) > _COVER**2
        self._find_mount = find_mount
        self.returns = stride * int(np.count_nonzero(self._has_returned))

    @cached_property
    def is_noisy(self) -> bool:
        up = (self._find_mount() or Placement()).matrix[2]
        with np.errstate(invalid="ignore", over="ignore"):
            heights = self._points[self._has_returned] @ up.astype(np.float32)
        # Only level ground is sure to be smooth in a simulator.
        lowest = heights[heights < np.median(heights) + _SMOOTH_HEIGHTS] if len(heights) else heights
        return _is_noisy(lowest, _SMOOTH_HEIGHTS)

    @cached_property
    def landmarks(self) -> Landmarks | None:
        mount = self._find_mount()
        return Landmarks.of_cloud(self._points, mount.matrix, complex(*mount.shift[:2]), _COVER) if mount else None

    def is_blank(self, earlier: View, move: Move) -> bool:
        return isinstance(earlier, CloudView) and self.returns < _COLLAPSED * earlier.returns


class LaserView(View):
    def __init__(self, ranges: Floats, beams: Floats, range_max: float, mount: Placement | None) -> None:
        """`beams` are unit vectors in the laser's frame. A range is not finite where there is no echo."""
        placed = mount or Placement()
        directions = beams @ placed.matrix[:2].T
        has_echo = np.isfinite(ranges)
        sectors = sectors_of(directions @ (1, 1j))
        # By sector: it has beams, and none has an echo. They would have one within the reach.
        self._is_silent = np.zeros(SECTORS, bool)
        self._is_silent[sectors] = True
        self._is_silent[sectors[has_echo]] = False
        self._reach = _RELIABLE_RANGE * range_max
        landmarks = Landmarks.of_echoes(directions[has_echo] * ranges[has_echo, None], complex(*placed.shift[:2]))
        super().__init__(digest_of(ranges), _is_noisy(ranges, _SMOOTH_RANGES), landmarks if mount else None)

    def is_blank(self, earlier: View, move: Move) -> bool:
        if not earlier.landmarks:
            return False
        (expected,) = earlier.landmarks.after([move])
        expected = expected[np.abs(expected) < self._reach]
        # An edge may slip into the next sector, and a lone beam may be lost.
        is_silent = self._is_silent & np.roll(self._is_silent, 1) & np.roll(self._is_silent, -1)
        vanished = expected[is_silent[sectors_of(expected)]]
        still_there = len(self.landmarks.points) if self.landmarks else 0
        return len(vanished) > still_there and span_of(vanished) > ONE_WALKER


class ThermalView(View):
    """`thumbnail` has the mean °C of blocks of the image, the top row first."""

    def __init__(self, celsius: Floats) -> None:
        plain = View.from_above(celsius)
        super().__init__(plain.digest, plain.is_noisy)
        is_read = np.isfinite(celsius)
        edges = [np.unique(np.arange(_BLOCKS) * side // _BLOCKS) for side in celsius.shape]
        sums, counts = (
            np.add.reduceat(np.add.reduceat(each, edges[0], axis=0), edges[1], axis=1)
            for each in (np.where(is_read, celsius, 0), is_read.astype(float))
        )
        means = sums / np.maximum(counts, 1)
        unread = np.median(means[counts > 0]) if counts.any() else 0.0
        self.thumbnail = np.where(counts > 0, means, unread)

    def is_blank(self, earlier: View, move: Move) -> bool:
        """What was at the image's edge may just have left it."""
        if not isinstance(earlier, ThermalView):
            return False
        if earlier.is_noisy and not np.ptp(self.thumbnail) > _SMOOTH_PIXELS:
            return True
        inner = earlier.thumbnail[1:-1, 3:-3]
        had_contrast = bool(inner.size and np.ptp(inner) > _FLAT / _COLLAPSED)
        return had_contrast and bool(np.ptp(self.thumbnail) < _FLAT) and not self._may_face_away(earlier, move)

    def _may_face_away(self, earlier: "ThermalView", move: Move) -> bool:
        """A horizon stays in view through any turn."""
        has_horizon = np.ptp(np.median(earlier.thumbnail, axis=1)) > _FLAT / _COLLAPSED
        return not has_horizon and abs(math.remainder(move.turn, math.tau)) > _SAME_SCENE

    def ignores_turn(self, earlier: View, move: Move) -> bool:
        if not isinstance(earlier, ThermalView):
            return False
        # On a curve, a thing a metre away may keep its bearing.
        if abs(move.shift) > abs(move.turn):
            return False
        # The vehicle's own warm parts show at the bottom of the image.
        before, after = (each[: 2 * len(each) // 3] for each in (earlier.thumbnail, self.thumbnail))
        warmth = before - np.maximum(np.median(before, axis=1, keepdims=True), np.quantile(earlier.thumbnail, 0.75))
        is_warm = warmth > _WARM
        # Someone who walks past may keep the same blocks warm, but their edges move.
        return bool(is_warm.any() and np.abs(after - before).max() < _COLLAPSED * warmth.max())
