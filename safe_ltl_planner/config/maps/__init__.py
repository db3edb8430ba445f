"""Map and elevation files, shapes and coordinate systems."""
