"""What the nodes do, without ROS: messages in, frames out, and actions into speeds."""
