"""Whether the way home lasts: charge, spreading fire, and reports of it. Both planners use it."""
