"""How wrong the pose may be: by the mission, by a localiser or by odometry. An error that none states is not 0."""

import math
from typing import Any, NamedTuple

from ..config.sensor import Sensor
from ..errors import MessageError
from ..grid import Pose
from ..map.placement import NoTransformYet

# Metres: how exactly a vehicle is put at its start.
_PLACED = 0.02
# A correction of more deviations than this, after so many metres without one, shows that the covariance is too small.
_TOO_FAR = 5.0
_BETWEEN_CORRECTIONS = 5.0
# No loop closure corrects more than this share of the way. Such a jump is a new start.
_WORST_DRIFT = 0.1


class PoseError(NamedTuple):
    """Deviations of the position (m) and the heading (rad). The first grows by `drift` for each metre driven."""

    position: float = 0.0
    heading: float = 0.0
    drift: float = 0.0


def read_covariance(covariance: Any) -> PoseError:
    """The position's is that of its worst level direction. No heading is worse than one that is drawn at random."""
    xx, xy, yy, yaw = (float(covariance[index]) for index in (0, 1, 7, 35))
    if not math.isfinite(xx + xy + yy) or math.isnan(yaw):
        raise MessageError("the pose's covariance is not finite")
    # A negative variance is how some drivers say that they give none.
    position = math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))
    return PoseError(position, min(math.sqrt(max(yaw, 0.0)), math.pi))


class PoseErrors:
    """`latest` is the last that it gave."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._localised: PoseError | None = None
        self.latest = PoseError()
        # The metres since the pose was last corrected; and of the last correction past its covariance, the size and
        # the metres that led to it.
        self._driven = 0.0
        self._correction = (0.0, math.inf)
        self._saved: tuple[PoseError, Pose] | None = None

    def restore(self, saved: PoseError, start: Pose) -> None:
        """After a restart an unstated error grows on, unless odometry has been set to the very `start` again."""
        self._saved = saved, start

    def note_localiser(self, message: Any) -> None:
        self._localised = read_covariance(message.pose.covariance)

    def stated(self, odometry: Any) -> PoseError:
        """Odometry's own covariance is seldom the error in the map: it is a constant, or grows without end."""
        sensor = self._sensor
        heading = math.radians(sensor.heading_error)
        if sensor.localiser and self._localised is None:
            raise NoTransformYet(f"it waits for the localiser's first message on '{sensor.localiser}'")
        if self._localised and self._localised.position:
            return self._localised
        if sensor.pose_error:
            return PoseError(sensor.pose_error, heading)
        own = self._localised or read_covariance(odometry.pose.covariance)
        return PoseError(own.position, heading or own.heading)

    def follow(self, stated: PoseError, pose: Pose, driven: float, jump: float) -> PoseError:
        """Since the last pose the wheels have `driven` so far, and the position has moved by `jump` more."""
        if self._saved:
            (saved, start), self._saved = self._saved, None
            self.latest = saved if math.hypot(pose.x - start.x, pose.y - start.y) > _PLACED else self.latest
        if not stated.position:
            drift = self._sensor.drift
            self.latest = PoseError(max(self.latest.position, _PLACED) + drift * driven, stated.heading, drift)
            return self.latest
        self._driven += driven
        if jump > max(_TOO_FAR * stated.position, _TOO_FAR * _PLACED):
            if self._driven > max(_BETWEEN_CORRECTIONS, jump / _WORST_DRIFT):
                self._correction = (jump, self._driven)
            self._driven = 0.0
        size, metres = self._correction
        # The error builds up again as it did before, when it reached about two deviations.
        self.latest = stated._replace(position=math.hypot(stated.position, size * min(self._driven / metres, 1) / 2))
        return self.latest

    def expect_jump(self) -> None:
        """A pose that has been frozen or late catches up, which says nothing of its drift."""
        self._driven = 0.0
