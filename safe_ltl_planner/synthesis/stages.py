"""The memory that a policy needs to count rounds."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints
from ..logic.automaton import bits
from .task import Progress, Task

# Up to this many goals may be met in any order. More are met in turn, since subsets grow as 2 ** goals.
MAX_UNORDERED = 5
UNCOMMITTED = -1
Stage = tuple[int, int, int]


@dataclass(frozen=True, eq=False)
class Stages:
    """A stage is an automaton state, the pair that the policy is committed to, and the marks of this round.

    `following` (-1: failed) and `completes` have shape (stages, letters). A row (a, b) of `commits`
    lets an uncommitted stage a become stage b at any time.
    """

    names: tuple[Stage, ...]
    following: Ints
    completes: Bools
    commits: Ints

    @classmethod
    def of(cls, task: Task) -> "Stages":
        states = np.union1d(task.following[task.following >= 0], [task.initial]).tolist()
        pairs = range(len(task.pairs))
        waits = len(pairs) != 1 or bool(task.pairs[0].finitely)
        commitments = [*pairs, UNCOMMITTED] if waits else [*pairs]
        names = [(state, pair, 0) for state in states for pair in commitments]
        index = {name: number for number, name in enumerate(names)}
        following = []
        completes = []
        for stage in names:
            steps = [_step(task, stage, letter) for letter in range(task.following.shape[1])]
            for after, _ in steps:
                if after is not None and index.setdefault(after, len(names)) == len(names):
                    names.append(after)
            following.append([-1 if after is None else index[after] for after, _ in steps])
            completes.append([complete for _, complete in steps])
        commits = [(index[state, UNCOMMITTED, 0], index[state, pair, 0]) for state in states for pair in pairs if waits]
        return cls(
            tuple(names), np.array(following, np.int32), np.array(completes), np.array(commits, np.int32).reshape(-1, 2)
        )

    def open_to(self, progress: Progress, current: int | None) -> list[int]:
        """The stages that a word may go on in: the one that it is in, or a fresh round of any pair."""
        fresh = [number for number, (state, _, marks) in enumerate(self.names) if state == progress.state and not marks]
        return fresh if current is None or current < 0 else [current, *fresh]


def _step(task: Task, stage: Stage, letter: int) -> tuple[Stage | None, bool]:
    state, pair, had = stage
    after = int(task.following[state, letter])
    marks = int(task.marks[state, letter])
    if after < 0:
        return None, False
    if pair == UNCOMMITTED:
        return (after, pair, 0), False
    finitely, goals = task.pairs[pair]
    if marks & finitely:
        return None, False
    had = (had | marks) & goals
    if had == goals:
        return (after, pair, 0), True
    if goals.bit_count() > MAX_UNORDERED:
        had &= (1 << bits(goals & ~had)[0]) - 1
    return (after, pair, had), False
