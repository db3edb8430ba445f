"""Setups of a lidar or a laser that its messages give away. Each text follows the sensor's name."""

import math
from typing import Any

import numpy as np

from ...map.placement import Placement
from ...map.scan import Scan

# More than this share of a laser's beams is more than the readings that fail.
_MANY_BEAMS = 0.4
# Points that are enough to find the ground in; and the share of them that it has at least, if it is in view.
_SAMPLED = 2000
_GROUND_SHARE = 0.25
# The ground is within this height of the base frame, m, and this slope.
_NEAR_GROUND = (0.05, 0.05)
# An optical frame, in the frame of the same camera that has x ahead and z up.
_OPTICAL = Placement.of_mount((0, 0, 0, -math.pi / 2, 0, -math.pi / 2)).matrix


def unmarked_misses(message: Any) -> str | None:
    """A number out of range may be a failed reading or no return, so it frees no ground. NaN is a mask's."""
    with np.errstate(invalid="ignore"):
        ranges = np.array(message.ranges, float)
    is_outside = np.isfinite(ranges) & ((ranges <= 0) | (ranges < message.range_min) | (ranges > message.range_max))
    if is_outside.mean() <= _MANY_BEAMS or (ranges == np.inf).any():
        return None
    return (
        "has many beams with a reading of 0 or out of range, which frees no ground; "
        "if that means no return, have the driver or a filter give infinity"
    )


def swapped_axes(scan: Scan) -> str | None:
    """Whether the cloud shows the ground only with the other of a camera's two sets of axes."""
    points = scan.points[:: len(scan.points) // _SAMPLED | 1]
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)].astype(float)
    if not len(points):
        return None
    mount = scan.mount
    tolerances = _NEAR_GROUND[0] + _NEAR_GROUND[1] * np.linalg.norm(points, axis=1)
    stated, with_x_ahead, optical = (
        float((np.abs(points @ (mount.matrix @ turn)[2] + mount.z) < tolerances).mean())
        for turn in (np.eye(3), _OPTICAL.T, _OPTICAL)
    )
    if max(with_x_ahead, optical) < max(_GROUND_SHARE, 3 * stated):
        return None
    # A wall beside a lidar is a plane too. A camera has all its points in front of it.
    if with_x_ahead > optical and (points[:, 0] > 0).all():
        return f"lies on its side: its points have x ahead, and its frame '{mount.frame}' is optical; mend the frame"
    if optical > with_x_ahead and (points[:, 2] > 0).all():
        return (
            f"lies on its side: its points have z ahead, and its frame '{mount.frame}' is not optical; mend the frame"
        )
    return None
