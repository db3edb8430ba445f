"""From sensors to named layers of terrain."""
