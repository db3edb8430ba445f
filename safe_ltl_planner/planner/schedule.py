"""Whether a plan keeps the deadlines in seconds, and which place must come before it if it does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats, Ints
from ..config.deadlines import Clocks
from ..task.actions import Actions
from ..task.letters import BLANK
from .endurance.body import HOLD_UP, SETTING_OUT, SLOWNESS, BodyEndurance
from .monitor import PlaceMonitor
from .plan import TaskPlan

# Up to so many places with running clocks are tried in every order. More are taken by urgency.
_EVERY_ORDER = 4
# Seconds that a diversion must gain, so that the vehicle does not waver.
_WORTH_DIVERTING = 3.0
# The network's ways go by the middles of cells, and a driven one may be shorter by this share.
_SHORTCUT = 0.85
# A state of the network, or a proposition that stands for the nearest state in which it holds.
_Stop = int | str


@dataclass(frozen=True)
class Verdict:
    """`first` names a place to go to before the plan's next. It is `hopeless` if no order is in time at top speed."""

    first: str | None = None
    hopeless: bool = False


class Schedule:
    def __init__(self, plan: TaskPlan, monitor: PlaceMonitor, endurance: BodyEndurance, actions: Actions) -> None:
        self._plan = plan
        self._monitor = monitor
        self._endurance = endurance
        network = self._network = plan.network
        self._letters = network.letters(monitor)
        # By state. The last entry is for those with no action.
        self._standing = np.array([*map(actions.seconds, monitor.alphabet.actions), 0.0])[network.actions()]
        moves = network.moves
        count = len(network.cell)
        self._graph = sparse.csr_matrix((moves.price, (moves.source, moves.target)), (count, count))
        self._trees: dict[int, tuple[Floats, Ints]] = {}
        self._metres: dict[tuple[int, int], float] = {}

    def is_sure(self) -> bool:
        """Whether the plan as it stands is in time through its round and the next, with one hold-up."""
        steps = [*self._plan.steps, *self._plan.steps[self._plan.cycle :]]
        visits = [step.state for step in steps if step.letter != BLANK]
        return self._slack(visits, hurried=False) >= HOLD_UP

    def verdict(self) -> Verdict:
        monitor = self._monitor
        goal = next((step.state for step in self._plan.steps if step.letter not in (BLANK, monitor.letter)), None)
        goals: list[_Stop] = [] if goal is None else [goal]
        slack = self._slack(goals, hurried=False)
        if slack >= 0:
            return Verdict()
        here = monitor.alphabet.labels[monitor.letter]
        urgent = [each for each in _places(monitor.clocks) if each not in here]
        diversions = [[place] for place in urgent] + [urgent[:count] for count in range(2, len(urgent) + 1)]
        if max(self._slack([*places, *goals], hurried=True) for places in [[], *diversions]) < 0:
            return Verdict(hopeless=True)
        slacks = [self._slack([*places, *goals], hurried=False) for places in diversions]
        if max(slacks, default=-math.inf) < min(slack + _WORTH_DIVERTING, 0):
            return Verdict()
        return Verdict(first=diversions[int(np.argmax(slacks))][0])

    def _slack(self, stops: Sequence[_Stop], hurried: bool) -> float:
        """The least seconds to spare on the way through `stops`, and then to each place whose clock is running."""
        state, clocks, slack = self._follow(self._network.start, self._monitor.clocks, stops, hurried)
        places = _places(clocks)
        orders = permutations(places) if len(places) <= _EVERY_ORDER else [tuple(places)]
        return min(slack, max(self._follow(state, clocks, order, hurried)[2] for order in orders))

    def _follow(self, state: int, clocks: Clocks, stops: Sequence[_Stop], hurried: bool) -> tuple[int, Clocks, float]:
        slack = math.inf
        for stop in stops:
            target = stop if isinstance(stop, int) else self._nearest(state, stop)
            if target is None:
                # It is still to be found, and nothing is known of when.
                continue
            clocks = clocks.after(self._seconds(state, target, hurried) + self._standing[target])
            slack = min([slack, *(left for left, _ in clocks.running)])
            state = target
            clocks = clocks.at(self._monitor.alphabet.labels[self._letters[target]] | self._monitor.held)
        return state, clocks, slack

    def _tree(self, state: int) -> tuple[Floats, Ints]:
        if state not in self._trees:
            self._trees[state] = dijkstra(self._graph, indices=state, return_predecessors=True)
        return self._trees[state]

    def _nearest(self, state: int, name: str) -> int | None:
        holds = np.array([name in label for label in self._monitor.alphabet.labels])[self._letters]
        cost = np.where(holds, self._tree(state)[0], np.inf)
        return int(cost.argmin()) if cost.min() < np.inf else None

    def _seconds(self, state: int, target: int, hurried: bool) -> float:
        cost, before = self._tree(state)
        if state == target or cost[target] == np.inf:
            return float(cost[target])
        if (state, target) not in self._metres:
            way = [target]
            while way[-1] != state:
                way.append(int(before[way[-1]]))
            self._metres[state, target] = float(self._endurance.slowed_lengths(self._network.point[way])[-1])
        metres = self._metres[state, target]
        speed = self._endurance.speed
        if hurried:
            # It may stand anywhere in its cell, and a place is reached at its rim.
            return max(_SHORTCUT * metres - 2 * self._monitor.mission.reach, 0.0) / speed
        return SETTING_OUT + SLOWNESS * metres / speed


def _places(clocks: Clocks) -> list[str]:
    return list(dict.fromkeys(deadline.place for _, deadline in clocks.running))
