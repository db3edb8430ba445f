"""LTL tasks on ground that is hardly known, always with a way home.

The names in `__all__` are the public interface; docs/library.md describes them. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InfeasibleError, InputError
    from .frame import BatteryReading, Frame, Raster
    from .grid import Pose
    from .logic import Automaton, translate
    from .mission import Mission, load_mission
    from .planners.decision import Decision
    from .simulation.run import simulate
    from .storage.return_policy import ReturnPolicy
    from .supervisor.planner import Planner
    from .synthesis.mdp import Choice, Mdp
    from .synthesis.plan import Plan, synthesize

__version__ = "1.0.0"
__all__ = [
    "Automaton", "BatteryReading", "Choice", "Decision", "Frame", "InfeasibleError", "InputError", "Mdp", "Mission",
    "Plan", "Planner", "Pose", "Raster", "ReturnPolicy", "load_mission", "simulate", "synthesize", "translate",
]  # fmt: skip

# Searched in order and only on demand, so that `safe-ltl --help` does not wait for the compiler to load.
_HOMES = (
    "errors",
    "grid",
    "logic",
    "mission",
    "frame",
    "synthesis.mdp",
    "synthesis.plan",
    "storage.return_policy",
    "planners.decision",
    "supervisor.planner",
    "simulation.run",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f".{home}", __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
