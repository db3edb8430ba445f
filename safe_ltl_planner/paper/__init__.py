"""The paper's planner, for a vehicle that fills its cell."""
