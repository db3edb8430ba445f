"""What the nodes listen to."""
