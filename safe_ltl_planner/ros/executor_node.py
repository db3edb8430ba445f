"""Turns actions into cmd_vel."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Empty, Header, String

from ..config import load_mission
from ..config.drive import DriveSettings
from ..control.controller import ExecutorState
from ..control.speeds import Speeds
from ..messages.picture import Whereabouts
from ..messages.status import ExecutorStatus
from ..operator.ground import NewGround
from ..session.executor import Executor, settings_for
from ..session.executor_checkpointer import MemoryCheckpointer
from ..topics import ACTION_DONE, EXECUTOR_STATUS, NEXT_ACTION, ODOM, ORDERS, PAGE_POSE, RETURN_POLICY
from .base import BaseNode, run
from .follow_path import FollowPath
from .inputs import frames
from .inputs.subscriptions import Inputs
from .parameters import ExecutorParameters
from .presence import EXECUTOR, Presence
from .qos import ANY_PUBLISHER, BURSTS, LATCHED, RELIABLE
from .transport import receive_by_udp

_TICK = 0.5
_POSE_PERIOD = 0.2
_STOP_REPEATS = 3
_COMMANDS = "cmd_vel"
# Where Nav2's bring-up has its controller and its behaviours publish.
_NAV2_COMMANDS = "cmd_vel_nav"


class ExecutorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("executor_node")
        self._settings = settings = self.read_settings(ExecutorParameters)
        drive = self.read_settings(DriveSettings)
        mission = load_mission(settings.mission).without_world() if settings.mission else None
        if mission:
            drive = settings_for(mission.vehicle, drive, self._parameter_overrides)
        if settings.nav2 and not drive.idle_timeout:
            # Zeros from a vehicle at rest would fight whatever else Nav2 is asked to do.
            drive = replace(drive, idle_timeout=1 / drive.control_rate)
        locate = frames.locator(self, settings.map_frame, settings.transform_timeout)
        self._executor = executor = Executor(mission, drive, locate)
        executor.warm_up()
        self.faults = executor.faults
        self._checkpointer = None
        if settings.state_file:
            self._checkpointer = MemoryCheckpointer(executor, mission, Path(settings.state_file).expanduser())
        self._nav2 = None
        if settings.nav2:
            self._nav2 = FollowPath(self, settings, lambda result: executor.fail(result, self.now))
        self._commands = _NAV2_COMMANDS if settings.nav2 else _COMMANDS
        self._speeds_out = self.create_publisher(TwistStamped if settings.stamped else Twist, self._commands, RELIABLE)
        self._done_out = self.create_publisher(String, ACTION_DONE, RELIABLE)
        self._status_out = self.create_publisher(String, EXECUTOR_STATUS, LATCHED)
        self._status: ExecutorStatus | None = None
        self._announce_status()
        self._presence = Presence(self, EXECUTOR)
        self._logged: set[ExecutorState] = set()
        self.listen(Odometry, ODOM, lambda message: executor.on_odometry(message, self.now), ANY_PUBLISHER)
        self.listen(String, RETURN_POLICY, lambda message: executor.on_policy(message.data), LATCHED)
        self.listen(String, NEXT_ACTION, lambda message: executor.on_action(message.data, self.now), LATCHED)
        self.listen(String, ORDERS, lambda message: executor.on_order(message.data, self.now), BURSTS)
        self.listen(Empty, "heartbeat", lambda _: executor.on_heartbeat(self.now), ANY_PUBLISHER)
        self._inputs = Inputs(self, executor.intake, executor.sensors, self._on_sensor)
        self.create_timer(1 / drive.control_rate, self._control)
        self.every(_TICK, self._tick)
        self._pose_out = self.create_publisher(String, PAGE_POSE, RELIABLE)
        self._new_ground = NewGround(executor.ground) if executor.ground else None
        self.every(_POSE_PERIOD, self._show_pose)

    def _on_sensor(self, topic: str, message: Any) -> bool:
        return self.accepts(topic, partial(self._executor.on_sensor, topic, now=self.now), message)

    def _control(self) -> None:
        executor = self._executor
        now = self.now
        executor.held_by = self._reason_to_hold()
        speeds, report = executor.step(now)
        if self._nav2:
            executor.is_handed_over = self._nav2.keep_to(executor.course())
        if not (executor.is_handed_over or executor.is_idle(now)):
            self._command(speeds)
        if report:
            self._done_out.publish(String(data=report))
        self._announce_status()
        if self._checkpointer and not self._checkpointer.error:
            self._checkpointer.keep()

    def _reason_to_hold(self) -> ExecutorState | None:
        if self._presence.rivalry:
            return ExecutorState.RIVALS
        if self._nav2 is None:
            return None
        return self._nav2.trouble or (None if self._speeds_out.get_subscription_count() else ExecutorState.NO_LISTENER)

    def _show_pose(self) -> None:
        """The page must see the vehicle move and map while the planner thinks, and after it has died."""
        if (pose := self._executor.pose) and self._pose_out.get_subscription_count():
            ground = self._new_ground.next_patch() if self._new_ground else None
            shown = Whereabouts(pose=(round(pose.x, 2), round(pose.y, 2), round(pose.yaw, 2)), ground=ground)
            self._pose_out.publish(String(data=shown.to_json()))

    def _announce_status(self) -> None:
        if (status := self._executor.own_status) != self._status:
            self._status = status
            self._status_out.publish(String(data=status.to_json()))
            if status.fault and self._executor.has_driven:
                self.get_logger().warning(f"stopped: '{status.fault.source}' {status.fault.symptom}")

    def _command(self, speeds: Speeds) -> None:
        twist = Twist()
        twist.linear.x = float(speeds.linear)
        twist.angular.z = float(speeds.angular)
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._settings.base_frame)
        self._speeds_out.publish(TwistStamped(header=header, twist=twist) if self._settings.stamped else twist)

    def _mismatch(self) -> str | None:
        """Twist and TwistStamped never connect, and nothing else would say so."""
        topic = self._commands
        kinds = {each.topic_type for each in self.get_subscriptions_info_by_topic(self.resolve_topic_name(topic))}
        own, other = ("TwistStamped", "Twist") if self._settings.stamped else ("Twist", "TwistStamped")
        if f"geometry_msgs/msg/{own}" in kinds or f"geometry_msgs/msg/{other}" not in kinds:
            return None
        return f"{topic} is listened to only as {other}; set the parameter stamped to {not self._settings.stamped}"

    def _tick(self) -> None:
        state = self._executor.state
        status = self._executor.status
        self._presence.announce()
        self._log_trouble(state)
        unsaved = None
        if self._checkpointer and self._checkpointer.error:
            unsaved = f"the state is not saved: {self._checkpointer.error.strerror}"
            self._checkpointer.keep()
        errors = [error for error in (self._presence.rivalry, self._mismatch(), unsaved) if error]
        has_failed = bool(errors) or state.is_stopped or state is ExecutorState.NO_WAY_HOME
        values = {"status": status, "state": state.name.lower()}
        is_troubled = state.is_alone or self._executor.is_shut_out
        self.publish_diagnostics("; ".join([status, *errors]), is_troubled, values, self.faults, has_failed)

    def _log_trouble(self, state: ExecutorState) -> None:
        """Each kind once, until the planner's commands are driven again. A bad input is logged with its name."""
        is_trouble = state.is_alone or (
            state.is_stopped and state is not ExecutorState.BAD_INPUT and self._executor.has_driven
        )
        if is_trouble and state not in self._logged:
            self._logged.add(state)
            self.get_logger().warning(str(state))
        elif state is ExecutorState.DRIVING:
            self._logged.clear()

    def stop(self) -> None:
        # Many drives keep their last command, so the stop must get out before the publisher goes.
        for _ in range(0 if self._executor.is_idle(self.now) else _STOP_REPEATS):
            if self._nav2:
                self._nav2.keep_to(None)
            self._command(Speeds())
            time.sleep(0.05)
        if self._checkpointer:
            self._checkpointer.close()


def main() -> int:
    receive_by_udp()
    return run(ExecutorNode)
