"""When the planner is shown what, and when it decides."""
