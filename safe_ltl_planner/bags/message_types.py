"""The message types that a bag may hold, with those that rosbags does not know."""

from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_HEADER = "std_msgs/Header header"
_VISION = {
    "ObjectHypothesis": ["string class_id", "float64 score"],
    "ObjectHypothesisWithPose": ["ObjectHypothesis hypothesis", "geometry_msgs/PoseWithCovariance pose"],
    "BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
    "Detection3D": [_HEADER, "ObjectHypothesisWithPose[] results", "BoundingBox3D bbox", "string id"],
    "Detection3DArray": [_HEADER, "Detection3D[] detections"],
}


def type_store(ros1: bool) -> Any:
    info = ["float64 resolution", "float64 length_x", "float64 length_y", "geometry_msgs/Pose pose"]
    layers = ["string[] layers", "string[] basic_layers", "std_msgs/Float32MultiArray[] data"]
    grid_map = ["grid_map_msgs/GridMapInfo info", *layers, "uint16 outer_start_index", "uint16 inner_start_index"]
    patch = [_HEADER, "int32 x", "int32 y", "uint32 width", "uint32 height", "int8[] data"]
    fields = {
        "map_msgs/msg/OccupancyGridUpdate": patch,
        "grid_map_msgs/msg/GridMapInfo": [_HEADER, *info] if ros1 else info,
        "grid_map_msgs/msg/GridMap": grid_map if ros1 else [_HEADER, *grid_map],
        "tf2_msgs/msg/TFMessage": ["geometry_msgs/TransformStamped[] transforms"],
    }
    if not ros1:
        fields |= {f"vision_msgs/msg/{name}": each for name, each in _VISION.items()}
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    for name in fields.keys() - store.types.keys():
        store.register(get_types_from_msg("\n".join(fields[name]), name))
    return store


def complete(store: Any, kind: str, given: Any) -> Any:
    """A message of the store from a plain object, with zeros for the fields that it lacks."""
    values = []
    for name, (node, about) in store.fielddefs[kind][1]:
        value = getattr(given, name, None)
        if node == Nodetype.NAME:
            value = complete(store, about, value)
        elif node == Nodetype.BASE and value is None:
            value = "" if about[0] == "string" else 0
        elif node != Nodetype.BASE:
            (item_node, item), length = about
            if item_node == Nodetype.NAME:
                value = [complete(store, item, each) for each in value or ()]
            elif value is None:
                value = np.zeros(length if node == Nodetype.ARRAY else 0, item[0])
        values.append(value)
    return store.types[kind](*values)
