"""Simulated missions, bag replay and reports."""
