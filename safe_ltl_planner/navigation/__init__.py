"""Where a body can drive on the terrain, and the searches for its ways."""
