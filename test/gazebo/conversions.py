"""Gazebo's messages as those of ROS, field for field as ros_gz_bridge makes them."""

import array

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import PointField


def _copy(source, target, names):
    for name in names:
        setattr(target, name, getattr(source, name))


def _tag(header, key):
    return next((entry.value[0].replace("::", "/") for entry in header.data if entry.key == key), "")


def _header(source, target):
    target.header.stamp = Time(sec=source.header.stamp.sec, nanosec=source.header.stamp.nsec)
    target.header.frame_id = _tag(source.header, "frame_id")


def clock(source, target):
    target.clock = Time(sec=source.sim.sec, nanosec=source.sim.nsec)


def odometry(source, target):
    _header(source, target)
    target.child_frame_id = _tag(source.header, "child_frame_id")
    pose, speeds = source.pose_with_covariance, source.twist_with_covariance.twist
    _copy(pose.pose.position, target.pose.pose.position, "xyz")
    _copy(pose.pose.orientation, target.pose.pose.orientation, "xyzw")
    target.pose.covariance = list(pose.covariance.data)
    _copy(speeds.linear, target.twist.twist.linear, "xyz")
    _copy(speeds.angular, target.twist.twist.angular, "xyz")


def transforms(source, target):
    for pose in source.pose:
        link = TransformStamped(child_frame_id=_tag(pose.header, "child_frame_id"))
        _header(pose, link)
        _copy(pose.position, link.transform.translation, "xyz")
        _copy(pose.orientation, link.transform.rotation, "xyzw")
        target.transforms.append(link)


def cloud(source, target):
    _header(source, target)
    _copy(source, target, ("height", "width", "is_bigendian", "point_step", "row_step", "is_dense"))
    # Gazebo numbers the data types from 0.
    target.fields = [
        PointField(name=field.name, offset=field.offset, datatype=field.datatype + 1, count=field.count)
        for field in source.field
    ]
    target.data = array.array("B", source.data)


def laser(source, target):
    _header(source, target)
    _copy(source, target, ("angle_min", "angle_max", "range_min", "range_max"))
    target.angle_increment = source.angle_step
    target.ranges = array.array("f", source.ranges)


def image(source, target):
    _header(source, target)
    _copy(source, target, ("height", "width"))
    formats = source.DESCRIPTOR.fields_by_name["pixel_format_type"].enum_type.values_by_number
    target.encoding, size = {"L_INT8": ("mono8", 1), "L_INT16": ("mono16", 2)}[formats[source.pixel_format_type].name]
    target.step = size * source.width
    target.data = array.array("B", source.data)


def camera_info(source, target):
    _header(source, target)
    _copy(source, target, ("height", "width"))
    target.distortion_model = "plumb_bob"
    target.d = list(source.distortion.k)
    target.k = list(source.intrinsics.k)
    target.p = list(source.projection.p)


def twist(source, target):
    _copy(source.linear, target.linear, "xyz")
    _copy(source.angular, target.angular, "xyz")


BY_GAZEBO_TYPE = {
    "gz.msgs.Clock": clock,
    "gz.msgs.OdometryWithCovariance": odometry,
    "gz.msgs.Pose_V": transforms,
    "gz.msgs.PointCloudPacked": cloud,
    "gz.msgs.LaserScan": laser,
    "gz.msgs.Image": image,
    "gz.msgs.CameraInfo": camera_info,
    "gz.msgs.Twist": twist,
}
