"""What the sensors say, and whether to believe it."""
