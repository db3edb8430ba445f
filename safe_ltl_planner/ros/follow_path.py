"""Hands the executor's course to Nav2's controller."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from std_msgs.msg import Header

from ..errors import InputError
from ..execution.course import Course
from ..execution.manoeuvre import BLOCKED
from . import convert
from .base import BaseNode

# Seconds after a goal that failed before the next is sent, so that a controller which refuses all is not flooded.
_PAUSE = 2.0


class FollowPath:
    """At most one goal is ours at a time. `fail` is told the result when the server ends that one unfinished."""

    def __init__(self, node: BaseNode, frame: str, controller: str, fail: Callable[[str], None]) -> None:
        try:
            from nav2_msgs.action import FollowPath as Action  # noqa: PLC0415 - optional
        except ImportError:
            raise InputError("parameter 'nav2' needs the ROS package nav2_msgs, which is not installed") from None
        self._node, self._frame, self._fail = node, frame, fail
        self._client, self._goal = (
            ActionClient(node, Action, "follow_path"),
            partial(Action.Goal, controller_id=controller),
        )
        self._course: Course | None = None
        self._handle: Any = None
        self._failed_at = -math.inf

    @property
    def trouble(self) -> str | None:
        """Why nothing can be driven now."""
        if not self._client.server_is_ready():
            return "stopped: no FollowPath server"
        return "waiting after a failed goal" if 0 <= self._node.now - self._failed_at < _PAUSE else None

    def keep_to(self, course: Course | None) -> None:
        """Call it at every step. None stops the vehicle."""
        if (course and course.name) is (self._course and self._course.name):
            return
        handle, self._course, self._handle = self._handle, course, None
        if course:
            # A new goal takes the place of the last, so the vehicle need not stop between them.
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)
            path = Path(header=header, poses=[convert.pose_stamped(header, pose) for pose in course.poses()])
            self._client.send_goal_async(self._goal(path=path)).add_done_callback(
                partial(self._on_answer, course, handle)
            )
        elif handle:
            handle.cancel_goal_async()

    def _on_answer(self, course: Course, replaced: Any, answer: Any) -> None:
        handle = answer.result()
        if replaced and not handle.accepted:
            replaced.cancel_goal_async()
        if not handle.accepted:
            self._end(course, "rejected")
        elif course is not self._course:
            # The vehicle was to stop, or to go elsewhere, before this goal was even accepted.
            handle.cancel_goal_async()
        else:
            self._handle = handle
            handle.get_result_async().add_done_callback(partial(self._on_result, course))

    def _on_result(self, course: Course, answer: Any) -> None:
        """Success is not taken on trust: the executor sees for itself whether the vehicle has arrived."""
        status = answer.result().status
        if status != GoalStatus.STATUS_SUCCEEDED:
            self._end(course, "cancelled" if status == GoalStatus.STATUS_CANCELED else BLOCKED)

    def _end(self, course: Course, result: str) -> None:
        if course is self._course:
            self._course, self._handle, self._failed_at = None, None, self._node.now
            self._fail(result)
