"""What is known of the ground. It knows no mission, only its `MapSettings`."""
