"""The tree of frames that a bag's /tf and /tf_static give."""

from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..errors import BagError, MessageError
from ..map.placement import NoTransformYet, Placement, frame_name
from ..sensors.decoding import seconds

TOPICS = ("/tf", "/tf_static")
KIND = "tf2_msgs/msg/TFMessage"
# Transforms kept for each frame: some seconds' worth.
_HISTORY = 200
# A transform further than this from a message's time does not place it, s.
_TOLERANCE = 0.5


class Transforms:
    def __init__(self, map_frame: str) -> None:
        self._map_frame = map_frame.lstrip("/")
        # By child: its parent, and its transforms with their times. A static one has none.
        self._links: dict[str, tuple[str, deque[tuple[float | None, Placement]]]] = {}

    def add(self, message: Any, static: bool) -> None:
        for each in message.transforms:
            placed = _placement(each.transform)
            if not _is_rigid(placed):
                # tf2 passes over such a transform too, and it may be only a wheel's.
                continue
            child = str(each.child_frame_id).lstrip("/")
            parent = frame_name(each.header)
            if static or self._links.get(child, (None,))[0] != parent:
                self._links[child] = parent, deque(maxlen=_HISTORY)
            self._links[child][1].append((None if static else seconds(each.header.stamp), placed))

    def locate(self, header: Any) -> Placement:
        frame = frame_name(header)
        stamp = seconds(header.stamp)
        if frame in ("", self._map_frame):
            return Placement()
        ups = self._ancestors(frame)
        map_ups = self._ancestors(self._map_frame)
        if (common := next((each for each in ups if each in map_ups), None)) is None:
            cause = f"frame '{frame}' is not the map frame '{self._map_frame}', and no transform in the bag joins them"
            raise NoTransformYet(f"{cause}; {self._remedy(ups[-1])}")
        (turn, shift), (map_turn, map_shift) = (
            self._up(chain[: chain.index(common)], stamp) for chain in (ups, map_ups)
        )
        back = map_turn.inv()
        newest = [self._links[child][1][-1][0] for child in ups[: ups.index(common)]]
        lag = max((stamp - time for time in newest if time is not None), default=0.0)
        return Placement.at(back.apply(shift - map_shift), (back * turn).as_quat(), lag, frame_name(header))

    __call__ = locate

    def fixed(self, parent: str, child: str) -> Placement | None:
        """Where the child lies in the parent, if only static transforms join them."""
        ups, parent_ups = self._ancestors(child), self._ancestors(parent)
        if (common := next((each for each in ups if each in parent_ups), None)) is None:
            return None
        chains = [chain[: chain.index(common)] for chain in (ups, parent_ups)]
        if any(self._links[frame][1][-1][0] is not None for chain in chains for frame in chain):
            return None
        own, other = (
            Placement.at(shift, turn.as_quat(), frame=child) for turn, shift in (self._up(each, 0.0) for each in chains)
        )
        return other.inverse().carrying(own)

    def _remedy(self, top: str) -> str:
        """For a frame whose chain of parents ends at `top`."""
        fixed = "record /tf_static, which only the first part of a split bag holds, or give the mount in vehicle.frames"
        if not self._links:
            return f"record /tf, or name the map frame with --map-frame. If it is a sensor's, {fixed}"
        if self._map_frame not in {*self._links, *(parent for parent, _ in self._links.values())}:
            tops = sorted({self._ancestors(child)[-1] for child in self._links})
            return f"the bag's frames start from {' and '.join(tops)}; name the map frame with --map-frame"
        return f"nothing places '{top}'. If it is fixed to the vehicle, {fixed}"

    def _ancestors(self, frame: str) -> list[str]:
        chain = [frame]
        while chain[-1] in self._links and (parent := self._links[chain[-1]][0]) not in chain:
            chain.append(parent)
        return chain

    def _up(self, chain: list[str], stamp: float) -> tuple[Rotation, Floats]:
        """The first frame's rotation and position in the last one's parent. A stamp of 0 means the latest."""
        turn = Rotation.identity()
        shift = np.zeros(3)
        for child in chain:
            step, offset = self._at(child, stamp)
            turn = step * turn
            shift = step.apply(shift) + offset
        return turn, shift

    def _at(self, child: str, stamp: float) -> tuple[Rotation, Floats]:
        """Between the samples before and after, as tf2 has it. Past the last, that one."""
        samples = self._links[child][1]
        time, placed = min(samples, key=lambda each: abs((each[0] or 0.0) - stamp)) if stamp else samples[-1]
        if stamp and time is not None:
            if abs(time - stamp) > _TOLERANCE:
                raise MessageError(f"the transform of frame '{child}' is more than {_TOLERANCE:g} s from the message")
            beyond = [
                (then, each) for then, each in samples if then is not None and (then - stamp) * (stamp - time) > 0
            ]
            if beyond:
                then, other = min(beyond, key=lambda each: abs(each[0] - stamp))
                placed = placed.towards(other, (stamp - time) / (then - time))
        return placed.rotation, np.array(placed.shift)


def _placement(transform: Any) -> Placement:
    shift = (getattr(transform.translation, axis) for axis in "xyz")
    return Placement.at(shift, (getattr(transform.rotation, axis) for axis in "xyzw"))


def _is_rigid(placed: Placement) -> bool:
    return bool(np.isfinite(placed.shift).all() and 0.5 < np.linalg.norm(placed.quaternion) < 2)


def topics_of(counts: Iterable[tuple[str, str]], odom: str | None) -> dict[str, str]:
    """From a bag's topics of transforms to `TOPICS`. Of several robots', those in the namespace of `odom` count."""
    chosen: dict[str, str] = {}
    typed = [topic for topic, kind in counts if kind == KIND]
    for name in TOPICS:
        named = [topic for topic in typed if ("/" + topic).endswith(name)]
        own = [topic for topic in named if ("/" + (odom or "").lstrip("/")).startswith(topic.rpartition("/")[0] + "/")]
        if len(named) > 1 and not own:
            raise BagError(f"{' and '.join(named)} could each hold this vehicle's transforms; keep one in the bag")
        is_anothers = len({topic.rpartition("/")[0] for topic in typed}) > 1 and not own
        chosen |= dict.fromkeys([] if is_anothers else own or named, name)
    return chosen
