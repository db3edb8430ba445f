"""The mission's world for Gazebo Harmonic and Gazebo Classic."""
