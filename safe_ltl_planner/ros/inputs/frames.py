"""Places other frames in the map frame, through tf2 where it is installed."""

from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from ...errors import MessageError
from ...map.placement import Locator, NoTransformYet, Placement, frame_name, only_frame


def locator(node: Node, map_frame: str, timeout: float) -> Locator:
    """`timeout` is how far the latest transform may lag a message, s."""
    try:
        import tf2_ros  # noqa: PLC0415 - optional
    except ImportError:
        return only_frame(
            map_frame,
            "tf2_ros is not installed, so name a sensor's frame in vehicle.frames, or set the map_frame parameter",
        )
    return _Tf2(tf2_ros, node, map_frame, timeout)


class _Tf2:
    def __init__(self, tf2_ros: Any, node: Node, map_frame: str, timeout: float) -> None:
        # With the node, the buffer is cleared when simulated time jumps back.
        self._listener = tf2_ros.TransformListener(tf2_ros.Buffer(node=node), node)
        self._failure: type[Exception] = tf2_ros.TransformException
        self._map_frame = map_frame
        self._timeout = timeout

    def __call__(self, header: Any) -> Placement:
        buffer = self._listener.buffer
        map_frame = self._map_frame
        frame = frame_name(header)
        stamp = Time.from_msg(header.stamp)
        if frame in ("", map_frame):
            return Placement()
        try:
            # A transform often lags its message a little. To wait for it would stall the node, so the latest serves.
            when = stamp if buffer.can_transform(map_frame, frame, stamp) else Time()
            found = buffer.lookup_transform(map_frame, frame, when)
        except self._failure as error:
            raise NoTransformYet(f"frame '{frame}' cannot be placed in '{map_frame}': {error}") from None
        age = (stamp.nanoseconds - Time.from_msg(found.header.stamp).nanoseconds) * 1e-9
        if _is_static(found) or not stamp.nanoseconds:
            age = 0.0
        if abs(age) > self._timeout:
            raise MessageError(
                f"the transform from frame '{frame}' is {age:.1f} s older than the message; see transform_timeout"
            )
        return _placement(found, age, frame)

    def fixed(self, parent: str, child: str) -> Placement | None:
        try:
            found = self._listener.buffer.lookup_transform(parent, child, Time())
        except self._failure:
            return None
        return _placement(found, 0.0, child) if _is_static(found) else None


def _is_static(latest: Any) -> bool:
    return not (latest.header.stamp.sec or latest.header.stamp.nanosec)


def _placement(found: Any, lag: float, frame: str) -> Placement:
    shift = found.transform.translation
    turn = found.transform.rotation
    return Placement.at((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w), lag, frame)
