"""Where another node's detections lie in the map frame."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..config.task_settings import Detection
from ..errors import MessageError
from ..map.placement import Locator, Placement, frame_name, is_base_name

TYPES = {"point": "geometry_msgs/msg/PointStamped", "array": "vision_msgs/msg/Detection3DArray"}
# The cosine of the most that a frame with z up is tilted. An optical one has z along the line of sight.
_UPRIGHT = 0.85


def read_detections(message: Any, settings: Detection, locate: Locator) -> list[tuple[float, float]]:
    """One with no depth is left out, and refused if it is the only kind."""
    if settings.type == "point":
        found = [(message.header, message.point)]
    else:
        wanted = [each for each in message.detections if _is_wanted(each, settings)]
        found = [(each.header if each.header.frame_id else message.header, _position_of(each)) for each in wanted]
    points = []
    for header, position in found:
        frame = locate(header)
        point = np.array([position.x, position.y, position.z], float)
        if _has_depth(point, frame, frame_name(header)):
            x, y, _ = frame.into_map(point).tolist()
            points.append((x, y))
    if found and not points:
        raise MessageError(
            "its position is not finite, or has no depth; for the vehicle's own place, give 0 in the base frame"
        )
    return points


def _likeliest(detection: Any) -> Any:
    return max(detection.results, key=lambda each: each.hypothesis.score, default=None)


def _position_of(detection: Any) -> Any:
    """depthai-ros gives a flat box in pixels, and metres in the result's pose."""
    centre = detection.bbox.center.position
    result = _likeliest(detection)
    return result.pose.pose.position if result and not centre.z and result.pose.pose.position.z else centre


def _has_depth(point: Floats, frame: Placement, name: str) -> bool:
    """Where it has no depth, a camera gives NaN, its own origin, or pixels with a z of 0."""
    if not np.abs(point).sum() < 1e12:
        return False
    if point[2] or frame == Placement() or is_base_name(name):
        return True
    return bool(point.any() and abs(frame.matrix[2, 2]) > _UPRIGHT)


def _is_wanted(detection: Any, settings: Detection) -> bool:
    result = _likeliest(detection)
    if result is None:
        return not (settings.label or settings.score)
    return bool(result.hypothesis.score >= settings.score and settings.label in ("", result.hypothesis.class_id))
