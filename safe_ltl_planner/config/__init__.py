"""Missions: what the vehicle is told, and for a simulation what is true."""

from .model import Mission
from .reader import load_mission

__all__ = ["Mission", "load_mission"]
