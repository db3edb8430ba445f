"""What a round is for a body: a pass through the acceptance condition, with a visit to each place that must recur."""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np

from ..arrays import Bools
from ..logic.automaton import Pair
from ..synthesis.stages import Stages
from ..synthesis.task import Label, Task

# Detections are bits of a signed 64-bit number.
_MOST_MARKS = 62


def with_every_goal(task: Task, alphabet: Sequence[Label]) -> Task:
    """The same words, with a mark for each such place that has none.

    `G F[0:9] a & G F b` is accepted by `b` alone, so its cheapest rounds would be to stand at `b` while time allows.
    """
    stages = Stages.of(task)
    marks = task.marks.astype(np.int64)
    pairs = list(task.pairs)
    used = max([int(marks.max(initial=0)), *(pair.finitely | pair.infinitely for pair in pairs)]).bit_length()
    for name in sorted(set().union(*alphabet)):
        lacks = np.array([name not in label for label in alphabet])
        for number, pair in enumerate(task.pairs):
            is_needed = not replace(task, pairs=(pair,)).accepts_some_word_of(np.flatnonzero(lacks))
            if is_needed and used < _MOST_MARKS and _has_round_of(stages, number, lacks):
                marks[:, ~lacks] |= 1 << used
                pairs[number] = Pair(pair.finitely, pairs[number].infinitely | 1 << used)
                used += 1
    return replace(task, marks=marks, pairs=tuple(pairs))


def _has_round_of(stages: Stages, pair: int, letters: Bools) -> bool:
    """Whether a round after the first can be made of these letters alone."""
    is_own = np.array([name[1] == pair for name in stages.names])
    fresh = np.unique(stages.following[is_own][stages.completes[is_own]]).tolist()
    following = stages.following[:, letters]
    graph = nx.DiGraph((stage, after) for stage, row in enumerate(following.tolist()) for after in row if after >= 0)
    graph.add_nodes_from(fresh)
    reached = [stage for layer in nx.bfs_layers(graph, fresh) for stage in layer]
    return bool(stages.completes[reached][:, letters].any())
