"""The way home of last resort: back along the vehicle's own track, to the way that the last decision found."""

import math

import numpy as np

from ...arrays import Floats
from ...navigation.paths import lengths
from .legs import AHEAD_HOME

# A pose this near one of the way, in m and rad, is on it: the executor would steer onto it within a body's length.
_NEAR = 0.25
_ALIGNED = 0.4


def retraced(track: Floats, way: Floats) -> Floats | None:
    """Both have rows of x, y and yaw. The track has the latest pose first. None if it does not meet the way.

    Only the way's first part may have yaws. It is None too if little of that is left, since it ends nowhere.
    """
    searched = way[~np.isnan(way[:, 2])]
    places = np.hypot(track[:, None, 0] - searched[:, 0], track[:, None, 1] - searched[:, 1])
    turns = np.abs(np.remainder(track[:, None, 2] - searched[:, 2] + math.pi, math.tau) - math.pi)
    meets = (places < _NEAR) & (turns < _ALIGNED)
    if not meets.any():
        return None
    last = int(meets.any(axis=1).argmax())
    # Where the way passes there twice, what lies between is a loop.
    joined = int(np.flatnonzero(meets[last])[-1])
    if len(searched) < len(way) and lengths(searched[joined:, :2])[-1] < AHEAD_HOME / 2:
        return None
    poses = np.vstack([track[: last + 1], way[joined:]])
    has_yaw = ~np.isnan(poses[:, 2])
    poses[has_yaw, 2] = np.unwrap(poses[has_yaw, 2])
    return poses
