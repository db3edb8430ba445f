"""The true world, the mock sensor and the Gazebo world. The planner sees none of this."""
