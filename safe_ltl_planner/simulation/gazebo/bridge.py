"""The topics that cross between Gazebo and ROS, as ros_gz_bridge's parameter_bridge takes them."""

from ...config import Mission
from ...topics import CAMERA_INFO, ODOM, POINTS, SCAN, THERMAL, TRUE_ODOM, TYPES
from . import rover, sensors


def bridge_settings(mission: Mission, mock: bool) -> list[dict[str, str]]:
    # In a continuous forest the mock sensor makes `odom` of the truth, with the pose's error.
    odom = TRUE_ODOM if mock and mission.world and mission.world.forest else ODOM
    topics = [
        _topic("/clock", "/clock", "rosgraph_msgs/msg/Clock", "Clock"),
        _topic(odom, rover.ODOMETRY_TOPIC, TYPES[ODOM], "OdometryWithCovariance"),
        _topic("/tf", rover.TF_TOPIC, "tf2_msgs/msg/TFMessage", "Pose_V"),
        _topic("cmd_vel", rover.COMMAND_TOPIC, "geometry_msgs/msg/Twist", "Twist", "ROS_TO_GZ"),
    ]
    if mock:
        return topics
    if mission.sensor.scan:
        topics.append(_topic(SCAN, sensors.LIDAR_TOPIC, TYPES[SCAN], "LaserScan"))
    else:
        topics.append(_topic(POINTS, sensors.CLOUD_TOPIC, TYPES[POINTS], "PointCloudPacked"))
    if mission.sensor.camera:
        topics.append(_topic(THERMAL, sensors.CAMERA_TOPIC, TYPES[THERMAL], "Image"))
        topics.append(_topic(CAMERA_INFO, sensors.CAMERA_INFO_TOPIC, TYPES[CAMERA_INFO], "CameraInfo"))
    return topics


def _topic(ros_name: str, gz_name: str, ros_type: str, gz_type: str, direction: str = "GZ_TO_ROS") -> dict[str, str]:
    return {
        "ros_topic_name": ros_name,
        "gz_topic_name": gz_name,
        "ros_type_name": ros_type,
        "gz_type_name": f"gz.msgs.{gz_type}",
        "direction": direction,
    }
