"""The names and types of the topics. It imports nothing, so that launch files can use it."""

ODOM, OCCUPANCY, HEIGHTMAP, THERMAL = SENSORS = ("odom", "occupancy", "heightmap", "thermal")
ACTION_DONE, NEXT_ACTION, RETURN_POLICY = "action_done", "next_action", "return_policy"
BATTERY, REPORTS = "battery", "reports"
SET_TASK = "set_task"
TASK_STATUS = "task_status"
SCAN = "scan"
LOCALISER = "localiser"
# A simulator's true pose, which no planner reads.
TRUE_ODOM = "simulation/odom"
UPDATES, GRID_MAP, POINTS, CAMERA_INFO = "occupancy_updates", "grid_map", "points", "camera_info"
TYPES = {
    UPDATES: "map_msgs/msg/OccupancyGridUpdate",
    GRID_MAP: "grid_map_msgs/msg/GridMap",
    POINTS: "sensor_msgs/msg/PointCloud2",
    SCAN: "sensor_msgs/msg/LaserScan",
    CAMERA_INFO: "sensor_msgs/msg/CameraInfo",
    BATTERY: "sensor_msgs/msg/BatteryState",
    LOCALISER: "geometry_msgs/msg/PoseWithCovarianceStamped",
    ODOM: "nav_msgs/msg/Odometry",
    OCCUPANCY: "nav_msgs/msg/OccupancyGrid",
    HEIGHTMAP: "sensor_msgs/msg/Image",
    THERMAL: "sensor_msgs/msg/Image",
    ACTION_DONE: "std_msgs/msg/String",
    NEXT_ACTION: "std_msgs/msg/String",
    RETURN_POLICY: "std_msgs/msg/String",
}
