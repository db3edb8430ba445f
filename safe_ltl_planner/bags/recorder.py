"""Writes a simulated mission as a rosbag2 in MCAP, with the topics of the planner node."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ..belief.frame import BatteryReading, Raster
from ..errors import BagError
from ..evaluation.moment import Moment
from ..grid import Pose
from ..supervisor.session import battery_row, heard
from ..vehicle import messages
from ..vehicle.messages import (
    ACTION_DONE,
    BATTERY,
    HEIGHTMAP,
    NEXT_ACTION,
    OCCUPANCY,
    ODOM,
    RETURN_POLICY,
    SENSORS,
    THERMAL,
    TYPES,
)

# Seconds. A stamp of 0 would mean none.
_START = 1.0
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
    """Call it with each moment. Among cells decision n is stamped n + 1 seconds, and in a forest its time plus 1."""

    def __init__(self, path: Path, battery: bool = False) -> None:
        if path.exists():
            raise BagError(f"{path}: already exists, and a recording is never overwritten")
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections = {
            topic: self._writer.add_connection(
                f"/{topic}",
                kind,
                typestore=self._store,
                offered_qos_profiles=[_LATCHED] * (topic in (NEXT_ACTION, RETURN_POLICY)),
            )
            for topic, kind in TYPES.items()
            if topic in (*SENSORS, ACTION_DONE, NEXT_ACTION, RETURN_POLICY) or (battery and topic == BATTERY)
        }
        self._nanoseconds = self._logged = 0
        self._last_id: int | None = None

    def __call__(self, moment: Moment) -> None:
        decision, stamps = moment.decision, []
        if moment.report:
            self._write_text(ACTION_DONE, json.dumps({**moment.report, "stamp": _START + moment.report["stamp"]}))
        for time, frame in moment.frames or ((None, moment.frame),):
            self._arrive(frame.pose, frame.pose_error, time)
            self._write(OCCUPANCY, self._occupancy(frame.occupancy))
            self._write(HEIGHTMAP, self._image(frame.height))
            self._write(THERMAL, self._image(frame.temperature))
            if frame.battery:
                self._write(BATTERY, self._battery(frame.battery))
            stamps.append([messages.seconds(self._header().stamp)] * len(SENSORS))
        used: dict[str, Any] = {"stamps": dict(zip(SENSORS, stamps[-1], strict=True))}
        if moment.frames:
            used |= {"frames": stamps} | ({"after": heard(moment.report)} if moment.report else {})
        if BATTERY in self._connections:
            readings = [
                frame.battery and replace(frame.battery, time=_START + frame.battery.time) for _, frame in moment.frames
            ]
            used["battery"] = list(map(battery_row, readings))
        self._write_text(RETURN_POLICY, decision.return_policy.to_json())
        self._write_text(NEXT_ACTION, decision.to_json(**used))
        self._last_id = None if moment.frames else decision.id

    def close(self, pose: Pose) -> None:
        """`pose` is where the last action ended."""
        self._arrive(pose, 0.0, None)
        self._writer.close()

    def _arrive(self, pose: Pose, error: float, time: float | None) -> None:
        self._nanoseconds = self._nanoseconds + 10**9 if time is None else round((_START + time) * 1e3) * 10**6
        if self._last_id is not None:
            self._write_text(ACTION_DONE, json.dumps({"id": self._last_id, "stamp": self._nanoseconds / 1e9}))
        rest = self._make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
        twist = self._make(
            "geometry_msgs/TwistWithCovariance", self._make("geometry_msgs/Twist", rest, rest), np.zeros(36)
        )
        covariance = np.diag([error**2, error**2, 0, 0, 0, 0]).ravel()
        placed = self._make("geometry_msgs/PoseWithCovariance", self._pose(pose), covariance)
        self._write(ODOM, self._make("nav_msgs/Odometry", self._header(), "base_link", placed, twist))

    def _make(self, name: str, *fields: Any) -> Any:
        return self._store.types[name.replace("/", "/msg/")](*fields)

    def _header(self) -> Any:
        return self._make(
            "std_msgs/Header", self._make("builtin_interfaces/Time", *divmod(self._nanoseconds, 10**9)), "map"
        )

    def _pose(self, pose: Pose) -> Any:
        turn = self._make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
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
            np.frombuffer(messages.occupancy_bytes(raster.values), np.int8),
        )

    def _battery(self, battery: BatteryReading) -> Any:
        unknown, none = [math.nan] * 6, np.zeros(0, np.float32)
        return self._make(
            "sensor_msgs/BatteryState", self._header(), *unknown, battery.percentage, 0, 0, 0, True, none, none, "", ""
        )

    def _image(self, raster: Raster) -> Any:
        height, width = raster.values.shape
        data = np.frombuffer(messages.image_bytes(raster.values), np.uint8)
        return self._make("sensor_msgs/Image", self._header(), height, width, "32FC1", 0, 4 * width, data)

    def _write_text(self, topic: str, text: str) -> None:
        self._write(topic, self._make("std_msgs/String", text))

    def _write(self, topic: str, message: Any) -> None:
        # Log times a millisecond apart keep the order through any player or converter.
        self._logged = max(self._logged, self._nanoseconds) + 10**6
        self._writer.write(
            self._connections[topic],
            self._logged,
            self._store.serialize_cdr(message, TYPES[topic]),
        )
