"""The two back ends, and what they share."""
