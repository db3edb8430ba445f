"""From a plan to the next stretch, for each kind of executor."""
