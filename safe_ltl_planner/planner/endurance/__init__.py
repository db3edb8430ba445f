"""Whether the charge and the fire leave time for the way home."""
