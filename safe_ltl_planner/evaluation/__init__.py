"""Simulated missions, one or many."""
