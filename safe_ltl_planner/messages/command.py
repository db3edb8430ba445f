"""A `next_action`, as far as an executor uses it."""

from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..causes import Cause
from ..errors import MessageError
from ..frame import MAX_SIDE, check_pose
from ..grid import Pose
from ..json_fields import printable, read_json, read_rows
from ..navigation.paths import lengths
from .decision import ACTIONS

# Of a path: its points, and the metres across all of them. A tracker lays a raster over it.
_MOST_POINTS = 20_000
_WIDEST = 100.0


@dataclass(frozen=True, eq=False)
class Command:
    """It is `smooth` if it came with a `path`, even an empty one."""

    id: int
    action: str
    start: Pose | None
    target: Pose | None
    blocked: float
    smooth: bool
    path: Floats
    headings: Floats
    descends: bool
    pauses: bool
    resumes: bool
    is_shut_out: bool
    is_parked: bool


def read_command(text: str) -> Command:
    fields = read_json(text, id=int, action=str)
    if fields["action"] not in ACTIONS:
        raise MessageError(f"unknown action '{printable(fields['action'])}'")
    try:
        start = _pose(fields, "start")
        target = _pose(fields, "target")
        blocked = float(fields.get("blocked", 0))
    except (TypeError, KeyError, ValueError, OverflowError):
        raise MessageError("'start', 'target' or 'blocked' is malformed") from None
    path = _path(fields)
    return Command(
        id=fields["id"],
        action=fields["action"],
        start=start,
        target=target,
        blocked=blocked,
        smooth=fields.get("path") is not None,
        path=path,
        headings=_headings(fields, len(path)),
        descends=fields.get("descends") is True,
        pauses=fields.get("cause") == Cause.PAUSED,
        resumes=fields.get("resumed") is True,
        is_shut_out=fields.get("shut_out") is True,
        is_parked=fields.get("parked") is True,
    )


def _pose(fields: dict[str, Any], key: str) -> Pose | None:
    if key not in fields:
        return None
    pose = Pose(*(float(fields[key][part]) for part in ("x", "y", "yaw")))
    check_pose(pose, key)
    return pose


def _path(fields: dict[str, Any]) -> Floats:
    path = read_rows(fields, "path", 2)
    if len(path) > _MOST_POINTS:
        raise MessageError(f"'path' has more than the limit of {_MOST_POINTS:,} points")
    if len(path) and lengths(path)[-1] > MAX_SIDE:
        raise MessageError(f"'path' is longer than the limit of {MAX_SIDE:g} m")
    if len(path) and (path.max(axis=0) - path.min(axis=0)).max() > _WIDEST:
        raise MessageError(f"'path' spans more than the limit of {_WIDEST:g} m")
    return path


def _headings(fields: dict[str, Any], points: int) -> Floats:
    listed = fields.get("headings") or []
    if not isinstance(listed, list) or len(listed) not in (0, points):
        raise MessageError("'headings' must be a list with one for each point of 'path'")
    return read_rows({"headings": [[each] for each in listed]}, "headings", 1)[:, 0]
