"""LTL tasks on ground that is hardly known, always with a way home.

The names in `__all__` are the public interface; docs/library.md describes them. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .bags.replay import Replay
    from .config import Mission, load_mission
    from .control.speeds import Speeds
    from .errors import InfeasibleError, InputError
    from .frame import BatteryReading, Frame, Raster
    from .grid import Pose
    from .logic import Automaton, translate
    from .messages.decision import Decision
    from .messages.return_policy import ReturnPolicy
    from .sensors.plain_messages import cloud_message, odometry_message
    from .session.executor import Executor
    from .session.planner import Planner
    from .session.session import Session
    from .session.snapshot import Snapshot
    from .simulation.run import simulate
    from .synthesis.mdp import Choice, Mdp
    from .synthesis.plan import Plan, synthesize

__version__ = "1.0.0"
__all__ = [
    "Automaton", "BatteryReading", "Choice", "Decision", "Executor", "Frame", "InfeasibleError", "InputError", "Mdp",
    "Mission", "Plan", "Planner", "Pose", "Raster", "Replay", "ReturnPolicy", "Session", "Snapshot", "Speeds",
    "cloud_message", "load_mission", "odometry_message", "simulate", "synthesize", "translate",
]  # fmt: skip

# Searched in order and only on demand, so that `safe-ltl --help` does not wait for the compiler to load.
_HOMES = (
    "errors",
    "grid",
    "logic",
    "config",
    "frame",
    "synthesis.mdp",
    "synthesis.plan",
    "messages.return_policy",
    "messages.decision",
    "sensors.plain_messages",
    "session.session",
    "session.executor",
    "simulation.run",
    "bags.replay",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f".{home}", __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
