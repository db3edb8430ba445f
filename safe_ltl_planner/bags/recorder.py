"""Writes a simulated mission as a rosbag2 in MCAP, with the topics of the planner node."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ..config.actions import Doing
from ..errors import BagError
from ..frame import Frame, Raster
from ..grid import Pose
from ..messages.action_done import ActionDone
from ..sensors import decoding, detections
from ..session.snapshot import Snapshot
from ..simulation.moment import Moment
from ..topics import (
    ACTION_DONE,
    HEIGHTMAP,
    NEXT_ACTION,
    OCCUPANCY,
    ODOM,
    RESULTS,
    RETURN_POLICY,
    SENSORS,
    THERMAL,
    TYPES,
)
from . import results
from .message_types import complete

_NEVER = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NEVER,
    _NEVER,
    QosLiveliness.AUTOMATIC,
    _NEVER,
    False,
)


class Recorder:
    """Call it with each moment. Among cells decision n is stamped n + 1 seconds; a forest has its own stamps."""

    def __init__(self, path: Path, doing: Doing | None = None, types: Mapping[str, str] = TYPES) -> None:
        if path.exists():
            raise BagError(f"{path}: already exists, and a recording is never overwritten")
        doing = doing or Doing()
        self._types = dict(types) | {event.topic: "std_msgs/msg/Bool" for event in doing.events.values()}
        self._types |= {detection.topic: detections.TYPES["point"] for detection in doing.detections.values()}
        self._types[RESULTS] = results.KIND
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections: dict[str, Any] = {}
        self._nanoseconds = self._logged = 0
        self._last_id: int | None = None
        self._snapshot: Callable[[], Snapshot] | None = None

    def __call__(self, moment: Moment) -> None:
        for topic, message in moment.messages:
            if topic == ODOM:
                self._nanoseconds = round(decoding.seconds(message.header.stamp) * 1e9)
            self._write(topic, complete(self._store, self._types[topic], message))
        action = moment.next_action or self._record_cell(moment)
        self._write_text(RETURN_POLICY, moment.decision.return_policy.to_json())
        self._write_text(NEXT_ACTION, action)
        self._snapshot = moment.snapshot

    def _record_cell(self, moment: Moment) -> str:
        """Writes the one frame of a decision among cells, and returns its `next_action`."""
        frame = moment.frame
        assert isinstance(frame, Frame), "a world of cells has no raw sensors"
        self._arrive(frame.pose)
        self._write(OCCUPANCY, self._occupancy(frame.occupancy))
        self._write(HEIGHTMAP, self._image(frame.height))
        self._write(THERMAL, self._image(frame.temperature))
        self._last_id = moment.decision.id
        return moment.decision.to_json(stamps=dict.fromkeys(SENSORS, self._nanoseconds / 1e9))

    def close(self, pose: Pose) -> None:
        """`pose` is where the last action ended."""
        if self._last_id is not None or not self._connections:
            self._arrive(pose)
        if self._snapshot:
            self._write_text(RESULTS, self._snapshot().results.to_json())
        self._writer.close()

    def _arrive(self, pose: Pose) -> None:
        self._nanoseconds += 10**9
        if self._last_id is not None:
            self._write_text(ACTION_DONE, ActionDone(id=self._last_id, stamp=self._nanoseconds / 1e9).to_json())
        rest = self._make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
        twist = self._make(
            "geometry_msgs/TwistWithCovariance", self._make("geometry_msgs/Twist", rest, rest), np.zeros(36)
        )
        placed = self._make("geometry_msgs/PoseWithCovariance", self._pose(pose), np.zeros(36))
        self._write(ODOM, self._make("nav_msgs/Odometry", self._header(), "base_link", placed, twist))

    def _make(self, name: str, *fields: Any) -> Any:
        return self._store.types[name.replace("/", "/msg/")](*fields)

    def _header(self) -> Any:
        return self._make(
            "std_msgs/Header", self._make("builtin_interfaces/Time", *divmod(self._nanoseconds, 10**9)), "map"
        )

    def _pose(self, pose: Pose) -> Any:
        turn = self._make("geometry_msgs/Quaternion", *decoding.yaw_quaternion(pose.yaw))
        return self._make("geometry_msgs/Pose", self._make("geometry_msgs/Point", pose.x, pose.y, 0.0), turn)

    def _occupancy(self, raster: Raster) -> Any:
        height, width = raster.values.shape
        info = self._make(
            "nav_msgs/MapMetaData", self._header().stamp, raster.resolution, width, height, self._pose(raster.origin)
        )
        return self._make(
            "nav_msgs/OccupancyGrid",
            self._header(),
            info,
            np.frombuffer(decoding.occupancy_bytes(raster.values), np.int8),
        )

    def _image(self, raster: Raster) -> Any:
        height, width = raster.values.shape
        data = np.frombuffer(decoding.image_bytes(raster.values), np.uint8)
        return self._make("sensor_msgs/Image", self._header(), height, width, "32FC1", 0, 4 * width, data)

    def _write_text(self, topic: str, text: str) -> None:
        self._write(topic, self._make("std_msgs/String", text))

    def _write(self, topic: str, message: Any) -> None:
        if topic not in self._connections:
            offered = [_LATCHED] if topic in (NEXT_ACTION, RETURN_POLICY, RESULTS) else []
            self._connections[topic] = self._writer.add_connection(
                f"/{topic.lstrip('~/')}", self._types[topic], typestore=self._store, offered_qos_profiles=offered
            )
        # Log times a millisecond apart keep the order through any player or converter.
        self._logged = max(self._logged, self._nanoseconds) + 10**6
        self._writer.write(
            self._connections[topic],
            self._logged,
            self._store.serialize_cdr(message, self._types[topic]),
        )
