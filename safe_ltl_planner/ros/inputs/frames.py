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
    # With the node, the buffer is cleared when simulated time jumps back.
    listener = tf2_ros.TransformListener(tf2_ros.Buffer(node=node), node)

    def locate(header: Any) -> Placement:
        frame = frame_name(header)
        stamp = Time.from_msg(header.stamp)
        if frame in ("", map_frame):
            return Placement()
        try:
            # A transform often lags its message a little. To wait for it would stall the node, so the latest serves.
            when = stamp if listener.buffer.can_transform(map_frame, frame, stamp) else Time()
            found = listener.buffer.lookup_transform(map_frame, frame, when)
        except tf2_ros.TransformException as error:
            raise NoTransformYet(f"frame '{frame}' cannot be placed in '{map_frame}': {error}") from None
        age = (stamp.nanoseconds - Time.from_msg(found.header.stamp).nanoseconds) * 1e-9
        is_static = not (found.header.stamp.sec or found.header.stamp.nanosec)
        if is_static or not stamp.nanoseconds:
            age = 0.0
        if abs(age) > timeout:
            raise MessageError(
                f"the transform from frame '{frame}' is {age:.1f} s older than the message; see transform_timeout"
            )
        shift = found.transform.translation
        turn = found.transform.rotation
        return Placement.at((shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w), age, frame_name(header))

    return locate
