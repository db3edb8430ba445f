"""Exact answers about a mission: checks, export and calibration."""
