"""What is known of the ground. It knows nothing of the mission but the figures that it is given."""
