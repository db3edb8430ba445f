"""Policies for a sparse MDP and a task. Nothing here knows of grids or forests."""
