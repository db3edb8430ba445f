"""A vehicle's speeds, and when it has come to rest."""

import math
from dataclasses import dataclass

from ..config.drive import DriveSettings
from ..grid import Pose

# A vehicle is at rest when it reports less than this speed, m/s or rad/s, and its pose has kept still this long, s.
_STILL = 0.02
STILL_FOR = 0.2


@dataclass(frozen=True)
class Speeds:
    """m/s and rad/s."""

    linear: float = 0.0
    angular: float = 0.0


class Rest:
    """Tells when the vehicle has stopped. Odometry may leave its speeds at zero, so the pose must agree."""

    def __init__(self, settings: DriveSettings) -> None:
        self._settings = settings
        self._since: tuple[Pose, float] | None = None

    def reached(self, pose: Pose, speeds: Speeds, now: float, wander: float = 0.0) -> bool:
        """Call it at every step. A pose at rest may `wander` by so many metres in `STILL_FOR` seconds."""
        before, since = self._since or (pose, now)
        moved = math.hypot(pose.x - before.x, pose.y - before.y) > max(self._settings.position_tolerance / 3, wander)
        turned = abs(math.remainder(pose.yaw - before.yaw, math.tau)) > self._settings.yaw_tolerance / 2
        restless = moved or turned or max(abs(speeds.linear), abs(speeds.angular)) > _STILL or now < since
        self._since = (pose, now) if restless else (before, since)
        return now - self._since[1] >= STILL_FOR - 1e-6
