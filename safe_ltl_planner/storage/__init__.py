"""Saved states and return policies, in every version that was released."""
