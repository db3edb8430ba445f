"""Turns actions into cmd_vel."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Empty, Header, String

from ..errors import MessageError
from ..execution.driver import Driver
from ..execution.manoeuvre import DriveSettings, Speeds
from ..execution.pilot import Pilot
from ..execution.rehearsal import rehearse_pilot
from ..mission import load_mission
from ..mission.settings import Sensor, Vehicle
from ..vehicle import messages
from ..vehicle.intake import Intake
from ..vehicle.messages import ACTION_DONE, NEXT_ACTION, ODOM, RETURN_POLICY
from . import frames
from .base import BaseNode, run
from .follow_path import FollowPath
from .inputs import Inputs
from .parameters import ExecutorParameters
from .qos import ANY_PUBLISHER, LATCHED, RELIABLE

_STOP_REPEATS = 3


class ExecutorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("executor_node")
        self._settings, drive = self.read_settings(ExecutorParameters), self.read_settings(DriveSettings)
        mission = load_mission(self._settings.mission).without_world() if self._settings.mission else None
        if mission and mission.vehicle.speed:
            given = "linear_speed" in self._parameter_overrides
            drive = replace(drive, linear_speed=min(mission.vehicle.speed, drive.linear_speed if given else math.inf))
        self._driver = Pilot(mission, drive) if mission and mission.vehicle.radius else Driver(mission, drive)
        if mission and mission.vehicle.radius:
            rehearse_pilot(mission)
        self._locate = frames.locator(self, self._settings.map_frame, self._settings.transform_timeout)
        self._odom_stamp = 0.0
        self._nav2, settings = None, self._settings
        if settings.nav2:
            self._nav2 = FollowPath(
                self, settings.map_frame, settings.controller_id, lambda result: self._driver.fail(result, self.now)
            )
        else:
            self._speeds_out = self.create_publisher(TwistStamped if settings.stamped else Twist, "cmd_vel", RELIABLE)
        self._done_out = self.create_publisher(String, ACTION_DONE, RELIABLE)
        driver = self._driver
        for topic, kind, qos, take in (
            (ODOM, Odometry, ANY_PUBLISHER, self._on_odom),
            (RETURN_POLICY, String, LATCHED, lambda message: driver.on_policy(message.data)),
            (NEXT_ACTION, String, LATCHED, lambda message: driver.on_action(message.data, self.now)),
            ("heartbeat", Empty, ANY_PUBLISHER, lambda _: driver.on_heartbeat(self.now)),
        ):
            self.create_subscription(kind, topic, partial(self._guarded, topic, take), qos)
        self._intake = Intake(*((mission.sensor, mission.vehicle) if mission else (Sensor(), Vehicle())), self._locate)
        if isinstance(driver, Pilot):
            on_grid = partial(self._on_grid, driver)
            self._inputs = Inputs(
                self, self._intake.sources[1:], lambda topic, grid: self._guarded(topic, partial(on_grid, topic), grid)
            )
        self.create_timer(1 / drive.control_rate, self._control)
        self.create_timer(0.5, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _guarded(self, topic: str, take: Callable[[Any], None], message: Any) -> None:
        try:
            take(message)
        except MessageError as error:
            self._driver.faults[f"refused {topic}"] += 1
            self.complain(topic, error)

    def _on_odom(self, message: Odometry) -> None:
        pose = self._locate(message.header).of(messages.read_pose(message.pose.pose))
        # A pose is as old as its stamp says, and a driver that has hung may repeat one stamp for ever.
        stamp = messages.seconds(message.header.stamp) or self.now
        if stamp != self._odom_stamp:
            self._odom_stamp = stamp
            pitch, twist = messages.angles(message.pose.pose.orientation)[1], message.twist.twist
            self._driver.on_pose(pose, pitch, min(stamp, self.now), Speeds(twist.linear.x, twist.angular.z))
            if isinstance(self._driver, Pilot):
                self._on_grid(self._driver, ODOM, message)

    def _on_grid(self, pilot: Pilot, topic: str, message: Any) -> None:
        self._intake.offer(topic, message, self.now)
        if stamps := self._intake.streamed():
            # A stamp may be a little ahead of this node's clock, but a grid never stays fresh for longer by that.
            taken, oldest = (min(stamp, self.now) for stamp in self._intake.ages(stamps))
            pilot.on_frame(self._intake.frame(stamps), taken, oldest)

    def _control(self) -> None:
        if self._nav2 and (trouble := self._nav2.trouble):
            self._driver.wait(trouble, self.now)
            self._nav2.keep_to(None)
            return
        speeds, report = self._driver.step(self.now)
        if self._nav2:
            self._nav2.keep_to(self._driver.course())
        else:
            self._command(speeds)
        if report:
            self._done_out.publish(String(data=report))

    def _command(self, speeds: Speeds) -> None:
        twist = Twist()
        twist.linear.x, twist.angular.z = float(speeds.linear), float(speeds.angular)
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._settings.base_frame)
        self._speeds_out.publish(TwistStamped(header=header, twist=twist) if self._settings.stamped else twist)

    def _report(self) -> None:
        status = self._driver.status
        self.publish_diagnostics(
            status,
            status.startswith(("stopped", "planner silent")),
            {"status": status},
            self._driver.faults,
            failed=status.startswith("stopped") or status.endswith("no way home"),
        )

    def stop(self) -> None:
        # Many drives keep their last command, so the stop must get out before the publisher goes.
        for _ in range(_STOP_REPEATS):
            if self._nav2:
                self._nav2.keep_to(None)
            else:
                self._command(Speeds())
            time.sleep(0.05)


def main() -> int:
    return run(ExecutorNode)


if __name__ == "__main__":
    raise SystemExit(main())
