"""What a vehicle publishes, read into frames without ROS."""
