"""The planner for a vehicle with a body."""
