# The parameters that most vehicles change, at their defaults. docs/ros.md lists all of them.
/**/planner_node:
  ros__parameters:
    map_frame: map
    sensor_timeout: 3.0

/**/executor_node:
  ros__parameters:
    map_frame: map
    stamped: false
    angular_speed: 0.8
    odom_timeout: 0.5
    planner_timeout: 10.0

# Slower than the default, so that the simulated vehicle can be watched.
/**/sim_vehicle_node:
  ros__parameters:
    period: 0.25
