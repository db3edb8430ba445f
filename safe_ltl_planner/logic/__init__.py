"""From an LTL formula to a deterministic automaton."""

from .automaton import Automaton
from .translation import translate

__all__ = ["Automaton", "translate"]
