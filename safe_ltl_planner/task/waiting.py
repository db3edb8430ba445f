"""What a task that cannot be finished as things stand is waiting for, and what is worth doing meanwhile."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ..arrays import Bools, Floats, Ints
from ..synthesis.task import Label
from .monitor import TaskMonitor

# The distance of a letter in which the vehicle need be nowhere and do nothing.
_FREE = 1e-3
_ACCEPTED = -1


@dataclass(frozen=True, eq=False)
class Waiting:
    """`nearer` is by state and letter: whether it leads as far through the task as is possible now.

    It is None if the word is that far already. `recurring` are the places that the task needs again and again.
    """

    awaited: tuple[str, ...]
    nearer: Bools | None
    recurring: tuple[str, ...]


def waiting_of(monitor: TaskMonitor, absent: Label) -> Waiting | None:
    """None if the task can be finished as things stand. `absent` are the detections that have no place yet."""
    alphabet = monitor.alphabet
    state = monitor.progress.state
    if monitor.broken or not (alphabet.conditions or absent):
        return None
    letters = np.flatnonzero([absent.isdisjoint(label) for label in alphabet.labels])
    if monitor.task.accepts_from(state, letters):
        return None
    distance = _distances(monitor)
    best = distance[monitor.task.reached_from(state, letters)].min()
    following = monitor.task.following
    nearer = (following >= 0) & (distance[following] <= best) if distance[state] - best > 0.5 else None
    places = sorted(frozenset[str]().union(*alphabet.places) - absent)
    recurring = [name for name in places if not alphabet.whole.accepts_some_word_of(_lacking(name, monitor))]
    return Waiting((*monitor.events, *sorted(absent)) or tuple(alphabet.conditions), nearer, tuple(recurring))


def _lacking(name: str, monitor: TaskMonitor) -> Ints:
    return np.flatnonzero([name not in label for label in monitor.alphabet.every_label])


def _distances(monitor: TaskMonitor) -> Floats:
    """By state, how many visits and actions it takes at least to end a round, if every event comes as is needed."""
    alphabet = monitor.alphabet
    whole = alphabet.whole
    effort = np.resize([len(label) + _FREE for label in alphabet.labels], len(alphabet.every_label))
    graph = nx.MultiDiGraph()
    graph.add_node(_ACCEPTED)
    for state, letter in np.argwhere(whole.following >= 0).tolist():
        after = int(whole.following[state, letter])
        graph.add_edge(after, state, weight=effort[letter])
    for states in list(nx.strongly_connected_components(graph)):
        inside = sorted(states - {_ACCEPTED})
        marks = whole.marks[inside][np.isin(whole.following[inside], inside)]
        if any(_meets(marks, *pair) for pair in whole.pairs):
            graph.add_edges_from((_ACCEPTED, state, {"weight": 0.0}) for state in inside)
    lengths = nx.single_source_dijkstra_path_length(graph, _ACCEPTED)
    return np.array([lengths.get(state, np.inf) for state in range(whole.states)])


def _meets(marks: Ints, finitely: int, infinitely: int) -> bool:
    allowed = marks[marks & finitely == 0]
    return bool(len(allowed)) and int(np.bitwise_or.reduce(allowed)) & infinitely == infinitely
