"""The planner for a vehicle with a radius, on the ground map."""
