"""The mission's world for Gazebo Harmonic."""
