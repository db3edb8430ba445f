"""Every failure that a user can cause, by name."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class MissionError(InputError):
    """A mission, or a map that it names, is malformed."""


class FormulaError(InputError):
    """A task formula or a compiled task is malformed or too large."""


class MessageError(InputError):
    """A sensor reading, pose or action report cannot be used."""


class StateFileError(InputError):
    """A saved state is damaged or belongs to another mission."""


class BagError(InputError):
    """A bag cannot be read or lacks a topic."""


class InfeasibleError(RuntimeError):
    """No policy meets the bounds."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, and all of them."""
    names = sorted(known)
    folded = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), folded, n=1, cutoff=0.5)
    close = close or [name for name in folded if word.lower().startswith(name)]
    listing = f"known: {', '.join(names) or 'none'}"
    return f"did you mean '{folded[close[0]]}'? ({listing})" if close else listing


def printable(text: str, limit: int = 60) -> str:
    """The start of another's text, safe to log and to publish. Half a surrogate pair would end the node."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text[:limit])
