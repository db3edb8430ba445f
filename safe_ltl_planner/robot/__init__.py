"""A mission's `vehicle` and `sensor`, and its launch file, from what a robot already has."""
