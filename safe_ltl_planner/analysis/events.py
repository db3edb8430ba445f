"""What `check` can tell of a task with actions, events and detections, before anyone drives."""

from collections.abc import Collection

import numpy as np

from ..arrays import Bools
from ..config import Mission
from ..config.propositions import subsets
from ..logic import Automaton
from ..synthesis.task import Label, Task
from ..task.alphabet import Alphabet
from ..task.letters import names_in_letters

# Entries of the table of `events_can_break`. A larger task is not examined.
_LARGEST_GAME = 2_000_000


def _alphabet(mission: Mission, automaton: Automaton, out_of_reach: Collection[str] = ()) -> Alphabet:
    doing = mission.doing
    names = names_in_letters(mission, automaton).difference(doing.actions, doing.conditions)
    places = [label for label in mission.propositions.letters(names) if label.isdisjoint(out_of_reach)]
    return Alphabet(automaton, sorted(places, key=lambda label: (len(label), sorted(label))), doing)


def can_be_met(mission: Mission, automaton: Automaton, out_of_reach: Collection[str]) -> bool:
    """If every event and detection comes as is needed, and every action succeeds."""
    whole = _alphabet(mission, automaton, out_of_reach).whole
    return bool((whole.following[whole.initial] >= 0).any())


def events_can_break(mission: Mission, automaton: Automaton) -> bool:
    """Whether every way of doing the task passes a moment at which events alone would break it.

    Events change faster than the vehicle moves, so they may come in any order while it stays at its place.
    """
    alphabet = _alphabet(mission, automaton)
    whole = alphabet.whole
    events = [name for name in alphabet.conditions if name in mission.doing.events]
    count = len(alphabet.places)
    if not events or whole.states * count * len(alphabet.every_label) > _LARGEST_GAME:
        return False
    is_safe = _withstands(alphabet, events)
    # A state of the game is one of the automaton and a place. The vehicle leaves one place before it is at another.
    place_of = np.arange(len(alphabet.every_label)) % count
    here = np.arange(count)[:, None]
    is_next = (place_of == here) | (place_of == 0) | (here == 0)
    is_allowed = (whole.following >= 0) & is_safe[whole.following, place_of]
    following = np.where(is_allowed[:, None] & is_next, (whole.following * count + place_of)[:, None], -1)
    game = Task(0, following.reshape(-1, len(place_of)), np.repeat(whole.marks, count, axis=0), whole.pairs)
    start = alphabet.places.index(_label_at_start(mission, alphabet))
    is_safe_at_start = is_safe[whole.initial, start]
    return not (is_safe_at_start and game.accepts_from(whole.initial * count + start, np.arange(len(place_of))))


def _withstands(alphabet: Alphabet, events: list[str]) -> Bools:
    """By state and place, whether no order of events breaks the task there."""
    whole = alphabet.whole
    firsts = [alphabet.first_under(held) for held in subsets(events)]
    following = whole.following[:, np.add.outer(np.arange(len(alphabet.places)), firsts)]
    places = np.arange(len(alphabet.places))[:, None]
    is_safe = np.ones(following.shape[:2], bool)
    while True:
        still = np.asarray(((following >= 0) & is_safe[following, places]).all(axis=2))
        if (still == is_safe).all():
            return still
        is_safe = still


def _label_at_start(mission: Mission, alphabet: Alphabet) -> Label:
    cell = mission.grid.cell_of(mission.start_state)
    named = frozenset[str]().union(*alphabet.places)
    label = named.intersection(name for name, cells in mission.regions.items() if cell in cells)
    return label if label in alphabet.places else frozenset()
