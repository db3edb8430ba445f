"""The planner for a vehicle with a body, and what the planner for cells shares with it."""
