"""What the executor knows of the vehicle's own motion, with the commands that have not yet taken effect."""

import math
from collections import deque
from functools import lru_cache

from ..config.drive import DriveSettings
from ..config.settings import Vehicle
from ..grid import Pose
from .braking import PLANNED_SHARE, Brakes
from .headway import Headway
from .pursuit import Drive, Motion, moved
from .speeds import Speeds

# Seconds that a drive is taken to need for its top turning rate, and a car for full lock.
_TURN_TIME = 0.35
_STEERING_TIME = 0.6
# The grip is learnt above this speed, m/s, over about so many ticks, and is never taken for less than this.
_ROLLING = 0.15
_GRIP_TICKS = 4
_LEAST_GRIP = 0.25
# By how many ticks the delay may be off.
_LATE_TICKS = 3
# The most by which its speed may jump when the grip comes back, m/s.
_LURCH = 0.7


@lru_cache(maxsize=8)
def _with_braking(drive: Drive, braking: float) -> Drive:
    """It is asked for several times in a tick, and the brakes seldom change."""
    return drive._replace(braking=braking)


class Chassis:
    """`grip` is the share of the commanded speed that the ground gives."""

    def __init__(self, vehicle: Vehicle, settings: DriveSettings) -> None:
        curvature = 1 / vehicle.turning_radius if vehicle.turning_radius else math.inf
        turning = (settings.angular_speed, settings.angular_speed / _TURN_TIME)
        step = 1 / settings.control_rate
        self.brakes = Brakes(float(settings.braking))
        self.headway = Headway(step)
        self._unbraked = Drive(0.0, *turning, curvature, curvature / _STEERING_TIME, step)
        self._delay = max(round(settings.reaction_time / step), 1)
        # As far back as the oldest pose that it still drives by.
        remembered = self._delay + math.ceil(settings.odom_timeout / step) + 1
        self._commands = deque([Speeds()] * remembered, maxlen=remembered)
        # What the commands that have taken effect would have made of the vehicle, on firm ground.
        self._model = Motion(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.grip = 1.0

    @property
    def drive(self) -> Drive:
        """What plans may count on."""
        return _with_braking(self._unbraked, PLANNED_SHARE * self.brakes.counted_on)

    @property
    def commanded(self) -> Speeds:
        return self._commands[-1]

    @property
    def wheel_speed(self) -> float:
        """What the commands that have taken effect would give on firm ground."""
        return float(self._model.speed)

    @property
    def speed_limit(self) -> float:
        """While the wheels slip, no more than it can steer if they suddenly grip."""
        return min(_LURCH / max(1 - self.grip, 1e-6), self.brakes.speed_limit)

    def note(self, command: Speeds, measured: Speeds) -> None:
        """Call it at every tick, after `brakes` has been told of it."""
        drive = _with_braking(self._unbraked, self.brakes.expected)
        effective = self._commands[-self._delay]
        self._commands.append(command)
        before = self._model.speed
        self._model = moved(self._model, float(effective.linear), float(effective.angular), drive, 1.0)
        # Odometry that gives no speeds says nothing of the grip.
        if abs(self._model.speed) > _ROLLING and measured.linear:
            share = min(max(measured.linear / self._model.speed, _LEAST_GRIP), 1.0)
            # A drive that obeys a little sooner or later than was said has lost no grip.
            if abs(measured.linear - self._model.speed) < abs(self._model.speed - before) * _LATE_TICKS:
                share = max(share, self.grip)
            self.grip += (share - self.grip) / _GRIP_TICKS

    def keep_up_with(self, speeds: Speeds) -> None:
        """Someone else has brought the vehicle to these speeds."""
        steering = speeds.angular / speeds.linear if abs(speeds.linear) > _ROLLING else self._model.steering
        self._model = Motion(0.0, 0.0, 0.0, float(speeds.linear), float(speeds.angular), float(steering))
        self._commands.extend([speeds] * len(self._commands))

    def predict(self, pose: Pose, measured: Speeds, age: float) -> Motion:
        """The motion when a command that is given now takes effect, from a pose that is `age` seconds old."""
        model = self._model
        speed = float(measured.linear or model.speed)
        turning = float(measured.angular or model.turning)
        motion = Motion(pose.x, pose.y, pose.yaw, speed, turning, model.steering)
        drive = _with_braking(self._unbraked, PLANNED_SHARE * self.brakes.expected)
        for command in list(self._commands)[-self._delay - round(age / drive.step) :]:
            motion = moved(motion, float(command.linear), float(command.angular), drive, self.grip)
        # The grip may come back at any moment, and the vehicle then has the speed of its wheels.
        return motion._replace(speed=motion.speed / self.grip)
