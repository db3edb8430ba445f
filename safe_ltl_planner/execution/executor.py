"""Messages in, speeds out. The node and the simulators drive the vehicle through an `Executor`."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..mapping.placement import Locator
from ..mission import Mission
from ..mission.settings import Sensor, Vehicle
from ..vehicle import messages
from ..vehicle.intake import Intake
from ..vehicle.messages import ODOM
from .course import Course
from .driver import Driver
from .manoeuvre import DriveSettings, Speeds
from .pilot import Pilot


def settings_for(vehicle: Vehicle, settings: DriveSettings, given: Collection[str] = ()) -> DriveSettings:
    """The mission's figures in place of the defaults. Those named in `given` stay, but never exceed its top speed."""
    told = {
        "linear_speed": vehicle.speed,
        "angular_speed": vehicle.turn_rate,
        "braking": vehicle.braking,
        # A command also waits for the next tick of the drive.
        "reaction_time": vehicle.delay and vehicle.delay + 1 / settings.control_rate,
    }
    settings = replace(settings, **{name: value for name, value in told.items() if value and name not in given})
    return replace(settings, linear_speed=min(settings.linear_speed, vehicle.speed or math.inf))


class Executor:
    """Give it each message as it comes, and call `driver.step` at the control rate. A bad one raises `MessageError`."""

    def __init__(self, mission: Mission | None, settings: DriveSettings, locate: Locator) -> None:
        self._pilot = Pilot(mission, settings) if mission and mission.vehicle.has_body else None
        self.driver = self._pilot or Driver(mission, settings)
        self._intake = Intake.of(mission, locate) if mission else Intake(Sensor(), Vehicle(), locate)
        self._odom_stamp = 0.0

    @property
    def sensors(self) -> list[str]:
        """The topics that it watches besides odometry."""
        return self._intake.sources[1:] if self._pilot else []

    def course(self) -> Course | None:
        """The driver's, for a controller that goes by the localiser's own pose."""
        course = self.driver.course()
        return course and replace(course, points=course.points - self._intake.steadying.offset)

    def on_odometry(self, message: Any, now: float) -> None:
        # A pose is as old as its stamp says, and a driver that has hung may repeat one stamp for ever.
        stamp = messages.seconds(message.header.stamp) or now
        if stamp == self._odom_stamp:
            return
        self._intake.offer(ODOM, message, now)
        self._odom_stamp = stamp
        twist = message.twist.twist
        pitch = math.asin(min(max(self._intake.base.matrix[2, 0], -1), 1))
        self.driver.on_pose(self._intake.latest(ODOM), pitch, min(stamp, now), Speeds(twist.linear.x, twist.angular.z))
        self._look(now)

    def on_sensor(self, topic: str, message: Any, now: float) -> None:
        self._intake.offer(topic, message, now)
        self._look(now)

    def _look(self, now: float) -> None:
        if self._pilot and (stamps := self._intake.streamed()):
            # A stamp may be a little ahead of this node's clock, but a grid never stays fresh for longer by that.
            taken, oldest = (min(stamp, now) for stamp in self._intake.ages(stamps))
            self._pilot.on_frame(self._intake.frame(stamps), taken, oldest)
