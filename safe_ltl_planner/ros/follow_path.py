"""Hands the open stretches of the executor's path to Nav2's controller."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from std_msgs.msg import Header

from ..control.controller import ExecutorState
from ..control.course import HandedPath
from ..control.handover import Handover, SpeedCap
from ..errors import InputError
from ..messages.results import DriveResult
from . import convert
from .base import BaseNode
from .parameters import ExecutorParameters
from .qos import RELIABLE

# Seconds after a goal that failed before the next is sent, so that a controller which refuses all is not flooded.
_PAUSE = 2.0
# By the `error_code` of an aborted goal: PATIENCE_EXCEEDED, FAILED_TO_MAKE_PROGRESS and NO_VALID_CONTROL. Any other
# abort, such as for another client's goal or a missing transform, says nothing of the ground.
_OF_THE_GROUND = {104: DriveResult.BLOCKED, 105: DriveResult.STALLED, 106: DriveResult.BLOCKED}


class FollowPath:
    """At most one goal is ours at a time. `fail` is told the result when the server ends that one unfinished."""

    def __init__(self, node: BaseNode, settings: ExecutorParameters, fail: Callable[[DriveResult], None]) -> None:
        try:
            from nav2_msgs.action import FollowPath as Action  # noqa: PLC0415 - optional
            from nav2_msgs.msg import SpeedLimit  # noqa: PLC0415
        except ImportError:
            raise InputError("parameter 'nav2' needs the ROS package nav2_msgs, which is not installed") from None
        self._node = node
        self._frame = settings.map_frame
        self._fail = fail
        self._client = ActionClient(node, Action, "follow_path")
        plugins = {
            name: getattr(settings, name) for name in ("controller_id", "goal_checker_id", "progress_checker_id")
        }
        # Older releases of Nav2 lack some of these fields.
        self._goal = partial(Action.Goal, **{name: plugin for name, plugin in plugins.items() if plugin})
        self._cap = SpeedCap()
        self._limit_out = node.create_publisher(SpeedLimit, "speed_limit", RELIABLE)
        self._own_limits = deque[Any](maxlen=RELIABLE.depth * 2)
        node.create_subscription(SpeedLimit, "speed_limit", self._on_limit, RELIABLE)
        self._handover = Handover()
        self._course: HandedPath | None = None
        self._handle: Any = None
        self._failed_at = -math.inf

    @property
    def trouble(self) -> ExecutorState | None:
        """Why nothing can be driven now."""
        if not self._client.server_is_ready():
            return ExecutorState.NO_SERVER
        return ExecutorState.AFTER_FAILED_GOAL if 0 <= self._node.now - self._failed_at < _PAUSE else None

    def keep_to(self, course: HandedPath | None) -> bool:
        """Call it at every step. Returns whether the controller drives; if not, the executor must."""
        self._handover.follow(course, self._node.now)
        goal = self._handover.goal
        if goal and course:
            self._limit_speed(course.limit)
        elif self._course is None:
            # A step after the goal was cancelled, so that its last command is still limited.
            self._limit_speed(math.inf)
        if goal is not self._course:
            self._send(goal)
        return goal is not None

    def _limit_speed(self, allowed: float) -> None:
        if told := self._cap.follow(allowed):
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)
            limit = self._limit_out.msg_type(header=header, speed_limit=float(told[0]), percentage=told[1])
            self._own_limits.append(limit)
            self._limit_out.publish(limit)

    def _on_limit(self, limit: Any) -> None:
        if limit not in self._own_limits:
            self._cap.hear(limit.speed_limit, limit.percentage)

    def _send(self, course: HandedPath | None) -> None:
        handle = self._handle
        self._course = course
        self._handle = None
        if course:
            # With no stamp, the server takes the path into its own frame by the latest transform.
            header = Header(frame_id=self._frame)
            path = Path(header=header, poses=[convert.pose_stamped(header, pose) for pose in course.poses()])
            # A new goal takes the place of the last, so the vehicle need not stop between them.
            answer = self._client.send_goal_async(self._goal(path=path), self._on_feedback)
            answer.add_done_callback(partial(self._on_answer, course, handle))
        elif handle:
            handle.cancel_goal_async()

    def _on_feedback(self, message: Any) -> None:
        self._cap.note(message.feedback.speed)

    def _on_answer(self, course: HandedPath, replaced: Any, answer: Any) -> None:
        handle = answer.result()
        if replaced and not handle.accepted:
            replaced.cancel_goal_async()
        if not handle.accepted:
            self._end(course, DriveResult.REJECTED)
        elif course is not self._course:
            # The vehicle was to stop, or to go elsewhere, before this goal was even accepted.
            handle.cancel_goal_async()
        else:
            self._handle = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, course))

    def _on_result(self, course: HandedPath, answer: Any) -> None:
        status = answer.result().status
        if status == GoalStatus.STATUS_CANCELED:
            self._end(course, DriveResult.CANCELLED)
        elif status == GoalStatus.STATUS_SUCCEEDED:
            # A loose goal checker. The executor drives what is left.
            self._end(course, None)
        else:
            self._end(course, _OF_THE_GROUND.get(answer.result().result.error_code, DriveResult.CANCELLED))

    def _end(self, course: HandedPath, failure: DriveResult | None) -> None:
        if course is not self._course:
            return
        self._course = None
        self._handle = None
        self._handover.end(self._node.now)
        if failure:
            self._failed_at = self._node.now
            self._fail(failure)
