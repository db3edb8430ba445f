"""The simulated vehicle and its sensors as nodes, and the demo."""
