"""The executor: actions and the way home into speeds."""
