"""What a find or an event has made the task owe. It is paid before a search or a round goes on."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Floats, Ints
from ..config.actions import Doing, left_of
from ..synthesis.task import Label, Task
from .alphabet import Alphabet
from .letters import BLANK

# The distance of a letter in which the vehicle need be nowhere and do nothing. Any other counts 1.
_FREE = 1e-3


def urgent_letters(alphabet: Alphabet, doing: Doing, held: Label, state: int) -> Bools:
    """By state and letter: it serves a find, or leads back towards where the task would be had nothing come."""
    task = alphabet.task_under(held)
    of_searches = frozenset(map(left_of, doing.searches)).intersection(alphabet.conditions)
    quiet = alphabet.task_under(held & of_searches)
    is_long = np.array([not label.isdisjoint([*doing.searches, *doing.layers]) for label in alphabet.labels])
    has_find = np.array([not label.isdisjoint(doing.detections) for label in alphabet.labels])
    idle = task.following[:, [BLANK]]
    # Only what can be undone is a debt. The rest is the task's own progress, whose order is the plan's to choose.
    alike = [label & of_searches == held & of_searches for label in alphabet.every_label]
    component = _components(alphabet.whole.following[:, np.array(alike) & ~np.resize(is_long, len(alike))])
    is_around = component == component[state]
    following = np.where(is_around[quiet.following] & is_around[:, None], quiet.following, -1)
    calm = _calm_states(quiet, following[:, ~is_long & ~has_find], is_around, np.flatnonzero(~has_find))
    effort = np.array([1.0 if label else _FREE for label in alphabet.labels])
    debt = np.append(_distances(following[:, ~is_long], effort[~is_long], calm), np.inf)
    with np.errstate(invalid="ignore"):
        pays = debt[idle] - debt[task.following] > 0.5
    visits = has_find & (task.following >= 0) & ~is_around[task.following] & is_around[idle]
    return np.asarray(((pays & np.isfinite(debt[idle])) | visits) & ~is_long)


def _graph(following: Ints, weights: Floats | float = 1.0) -> sparse.csr_matrix:
    """Of letters that join the same states, the lightest."""
    state, letter = np.nonzero(following >= 0)
    table = np.full((len(following),) * 2, np.inf)
    np.minimum.at(table, (state, following[state, letter]), np.broadcast_to(weights, following.shape[1:])[letter])
    return sparse.csr_matrix(np.where(np.isfinite(table), table, 0))


def _components(following: Ints) -> Ints:
    return np.asarray(connected_components(_graph(following), connection="strong")[1])


def _calm_states(quiet: Task, following: Ints, is_around: Bools, letters: Ints) -> list[int]:
    """Those that `following` cannot leave for good, and from which the task can be done with no find and no event."""
    component = _components(following)
    leaves = ((following >= 0) & (component[following] != component[:, None])).any(axis=1)
    settled = np.flatnonzero(is_around & ~np.isin(component, component[leaves]))
    return [state for state in settled.tolist() if quiet.accepts_from(state, letters)]


def _distances(following: Ints, effort: Floats, ends: list[int]) -> Floats:
    if not ends:
        return np.full(len(following), np.inf)
    return np.asarray(dijkstra(_graph(following, effort).T, indices=ends, min_only=True))
