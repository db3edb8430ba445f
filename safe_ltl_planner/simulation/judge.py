"""Scores a mission from the truth, whatever the planner believes."""

from dataclasses import dataclass

from ..grid import MOVES
from ..logic import Automaton
from ..synthesis.task import Progress, Task
from .ground_truth import GroundTruth

# Looks and slow driving use up no moves, so the decisions have a limit too: this many for each move.
_DECISIONS_PER_MOVE = 4


@dataclass(frozen=True)
class Outcome:
    """How a mission went. docs/replay.md defines each field."""

    safe: bool
    satisfied: bool
    violated: bool
    rounds: int
    moves: int
    looks: int
    cost: float
    cost_per_round: float | None
    least_return_bound: float
    decision_ms: dict[str, float | None]
    reason: str
    verdict: str = ""


class Judge:
    """Counts the outbound part of a mission of `limit` moves."""

    def __init__(self, truth: GroundTruth, automaton: Automaton, limit: int) -> None:
        self._truth = truth
        self._limit = limit
        self._alphabet = [frozenset[str](), *truth.letters()[0]]
        self._automaton = automaton
        self._task = self._tabulate()
        self._progress = Progress.start(self._task)
        self.moves = self.looks = self.steps = 0
        self.cost = 0.0
        self.lost = False
        self._round_costs: list[float] = []
        self._halves: set[bool] = set()
        self._read(truth.mission.start_state // 4)

    @property
    def rounds(self) -> int:
        return self._progress.rounds

    @property
    def violated(self) -> bool:
        return self.lost or self._progress.state < 0

    @property
    def over(self) -> bool:
        return self.lost or self.moves >= self._limit or self._is_out_of_decisions

    @property
    def _is_out_of_decisions(self) -> bool:
        return self.steps >= _DECISIONS_PER_MOVE * self._limit

    @property
    def fulfilled(self) -> bool:
        letters = [self._alphabet.index(label) for label in self._resting_labels()]
        return not self.violated and bool(self._task.rests[self._progress.state, letters].all())

    def _resting_labels(self) -> list[frozenset[str]]:
        """Of plain ground and of home."""
        truth = self._truth
        return [frozenset(), *(truth.label(cell) for cell in truth.mission.home if not truth.fatal[cell])]

    @property
    def satisfied(self) -> bool:
        return self.fulfilled or (not self.violated and self.moves == self._limit and len(self._halves) == 2)

    @property
    def cost_per_round(self) -> float | None:
        """The first round is left out, since it starts from home and on unknown ground."""
        costs = self._round_costs
        return (costs[-1] - costs[0]) / (len(costs) - 1) if len(costs) >= 3 and not self.fulfilled else None

    def outcome(
        self, safe: bool, least_return_bound: float, decision_ms: dict[str, float | None], reason: str
    ) -> Outcome:
        counts = (self.rounds, self.moves, self.looks, self.cost, self.cost_per_round)
        return Outcome(
            safe, self.satisfied, self.violated, *counts, least_return_bound, decision_ms, reason, self._verdict()
        )

    def _verdict(self) -> str:
        rounds = "1 round" if self.rounds == 1 else f"{self.rounds} rounds"
        if self.violated:
            return f"failed after {rounds}: " + ("the vehicle was lost" if self.lost else "a rule was broken")
        if self.fulfilled:
            return "fulfilled"
        if self.moves < self._limit:
            cause = f": it used up its {self.steps} decisions" if self._is_out_of_decisions else ""
            return f"stopped early, after {rounds} and with no rule broken{cause}"
        if not self.rounds:
            return "no rule broken, but the moves were used up before it was done once"
        if self.satisfied:
            return f"kept up for {rounds}, with no rule broken"
        half = "first" if True in self._halves else "second"
        return f"{rounds} with no rule broken; none ended in the {half} half of the moves, so try more --moves"

    def count(self, action: str, cell: int, lost: bool) -> None:
        self.steps = self.steps + 1
        self.moves = self.moves + (action in MOVES)
        self.looks = self.looks + (action == "look")
        self.cost += self._truth.mission.costs.of(action)
        self.lost |= lost
        if action in MOVES and not lost:
            self._read(cell)

    def _tabulate(self) -> Task:
        return Task.over(self._automaton, self._alphabet)

    def _label(self, cell: int) -> frozenset[str]:
        return self._truth.label(cell)

    def _read(self, cell: int) -> None:
        label = self._label(cell)
        was_fulfilled = self.steps and self.fulfilled
        if label not in self._alphabet:
            self._alphabet.append(label)
            self._task = self._tabulate()
        rounds = self.rounds
        self._progress = self._progress.after(self._task, self._alphabet.index(label))
        if self.fulfilled:
            # Every later letter would pass the acceptance condition again; a finite task is one round.
            self._progress = Progress(self._progress.state, self._progress.collected, rounds + (not was_fulfilled))
        if self.rounds > len(self._round_costs):
            self._round_costs.append(self.cost)
            self._halves.add(2 * self.moves > self._limit)
