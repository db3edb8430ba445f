"""The operator's page: what the planner says for it, and the server that shows it. It needs no ROS."""
