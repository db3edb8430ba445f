"""Turns actions into cmd_vel."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from std_msgs.msg import Empty, Header, String

from ..errors import MessageError
from ..execution.executor import Executor, settings_for
from ..execution.manoeuvre import DriveSettings, Speeds
from ..execution.rehearsal import rehearse_pilot
from ..mission import load_mission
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
        if mission:
            drive = settings_for(mission.vehicle, drive, self._parameter_overrides)
        if mission and mission.vehicle.has_body:
            rehearse_pilot(mission)
        locate = frames.locator(self, self._settings.map_frame, self._settings.transform_timeout)
        self._executor = Executor(mission, drive, locate)
        self._driver = self._executor.driver
        self._nav2, settings = None, self._settings
        if settings.nav2:
            self._nav2 = FollowPath(
                self, settings.map_frame, settings.controller_id, lambda result: self._driver.fail(result, self.now)
            )
            self._driver.commands_the_wheels = False
        else:
            self._speeds_out = self.create_publisher(TwistStamped if settings.stamped else Twist, "cmd_vel", RELIABLE)
        self._done_out = self.create_publisher(String, ACTION_DONE, RELIABLE)
        driver = self._driver
        for topic, kind, qos, take in (
            (ODOM, Odometry, ANY_PUBLISHER, lambda message: self._executor.on_odometry(message, self.now)),
            (RETURN_POLICY, String, LATCHED, lambda message: driver.on_policy(message.data)),
            (NEXT_ACTION, String, LATCHED, lambda message: driver.on_action(message.data, self.now)),
            ("heartbeat", Empty, ANY_PUBLISHER, lambda _: driver.on_heartbeat(self.now)),
        ):
            self.create_subscription(kind, topic, partial(self._guarded, topic, take), qos)
        self._inputs = Inputs(self, self._executor.sensors, self._on_sensor)
        self.create_timer(1 / drive.control_rate, self._control)
        self.create_timer(0.5, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _guarded(self, topic: str, take: Callable[[Any], None], message: Any) -> None:
        try:
            take(message)
        except MessageError as error:
            self._driver.faults[f"refused {topic}"] += 1
            self.complain(topic, error)

    def _on_sensor(self, topic: str, message: Any) -> None:
        self._guarded(topic, lambda each: self._executor.on_sensor(topic, each, self.now), message)

    def _control(self) -> None:
        if self._nav2 and (trouble := self._nav2.trouble):
            self._driver.wait(trouble, self.now)
            self._nav2.keep_to(None)
            return
        speeds, report = self._driver.step(self.now)
        if self._nav2:
            self._nav2.keep_to(self._executor.course())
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
