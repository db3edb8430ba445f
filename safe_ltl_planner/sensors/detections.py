"""Where another node's detections lie in the map frame."""

from typing import Any

import numpy as np

from ..config.task_settings import Detection
from ..errors import MessageError
from ..map.placement import Locator

TYPES = {"point": "geometry_msgs/msg/PointStamped", "array": "vision_msgs/msg/Detection3DArray"}


def read_detections(message: Any, settings: Detection, locate: Locator) -> list[tuple[float, float]]:
    if settings.type == "point":
        found = [(message.header, message.point)]
    else:
        wanted = [each for each in message.detections if _is_wanted(each, settings)]
        found = [
            (each.header if each.header.frame_id else message.header, each.bbox.center.position) for each in wanted
        ]
    points = []
    for header, point in found:
        x, y, _ = locate(header).into_map(np.array([point.x, point.y, point.z], float)).tolist()
        if not abs(x) + abs(y) < 1e12:
            raise MessageError("its position is not finite")
        points.append((x, y))
    return points


def _is_wanted(detection: Any, settings: Detection) -> bool:
    likeliest = max((result.hypothesis for result in detection.results), key=lambda each: each.score, default=None)
    if likeliest is None:
        return not (settings.label or settings.score)
    return bool(likeliest.score >= settings.score and settings.label in ("", likeliest.class_id))
