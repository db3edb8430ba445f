"""The simulated forest of a mission."""
