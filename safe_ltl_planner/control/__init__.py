"""From paths to speeds."""
