"""The planner for a vehicle that fills its cell."""
