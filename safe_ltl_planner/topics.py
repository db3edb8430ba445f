"""The names and types of the topics. It imports nothing, so that launch files can use it."""

ODOM, OCCUPANCY, HEIGHTMAP, THERMAL = SENSORS = ("odom", "occupancy", "heightmap", "thermal")
ACTION_DONE = "action_done"
NEXT_ACTION = "next_action"
RETURN_POLICY = "return_policy"
BATTERY = "battery"
REPORTS = "reports"
ORDERS = "orders"
ORDER_STATUS = "order_status"
# Between operator_node and the other two.
PAGE_SITE = "page/site"
PAGE_STATUS = "page/status"
PAGE_GROUND = "page/ground"
PAGE_ENTRIES = "page/entries"
PAGE_POSE = "page/pose"
PAGE_RESEND = "page/resend"
SET_TASK = "set_task"
TASK_STATUS = "task_status"
RESULTS = "results"
EXECUTOR_STATUS = "executor_status"
SCAN = "scan"
LOCALISER = "localiser"
# A simulator's true pose, which no planner reads.
TRUE_ODOM = "simulation/odom"
UPDATES = "occupancy_updates"
GRID_MAP = "grid_map"
POINTS = "points"
CAMERA_INFO = "camera_info"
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
