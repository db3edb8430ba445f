"""The online loop: observe, decide."""

from .decision import Decision
from .planner import Planner
from .return_policy import ReturnPolicy

__all__ = ["Decision", "Planner", "ReturnPolicy"]
