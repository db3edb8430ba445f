"""The optional parts of a task: which are kept, and how the word so far carries over when that changes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ..causes import out_of_reach
from ..config import Mission
from ..errors import FormulaError
from ..logic import Automaton, translate
from ..synthesis.task import Label, Progress, Task

# Decisions between two checks of whether a dropped part can be done again. A check costs a fresh plan for each part.
_REVIEW_PERIOD = 20


@dataclass(frozen=True)
class Handover:
    """An automaton with its state before and after the last letter. A state is -1 if the word has broken it."""

    automaton: Automaton
    previous_state: int
    state: int

    def progress(self, rounds: int) -> Progress:
        return Progress(self.state, (0,) * len(self.automaton.pairs), rounds)


# None if a task has a plan, and else the labels out of its reach.
MissingFor = Callable[[Handover], tuple[str, ...] | None]


@dataclass(frozen=True)
class PartsRecord:
    whole: str
    word: list[list[str]]
    dropped: list[tuple[int, str]]
    decisions: int
    setbacks: list[tuple[int, tuple[int, int]]]


class Parts:
    """`dropped` gives the reason for each dropped part, by its place in `mission.optional`.

    Each part has an automaton of its own that reads every letter. A stretch of the word that brings them all back to
    the same states is cut out, since no conjunction of them could tell. So the word that is kept stays short.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._monitors = [self._translate([formula]) for formula in (mission.task, *mission.optional)]
        for formula, automaton in zip(mission.optional, self._monitors[1:], strict=True):
            if name := _forbidden_by(automaton):
                raise FormulaError(
                    f"{mission.source}: the optional part {formula} can forbid '{name}', and a prohibition is never "
                    "dropped; put that into 'task'"
                )
        self.dropped: dict[int, str] = {}
        self._word: list[Label] = []
        self._last: Label | None = None
        self._visited = [tuple(monitor.initial for monitor in self._monitors)]
        self._decisions = 0
        # By part that had a plan and still failed: how often, and the decision before which it is not tried again.
        self._setbacks: dict[int, tuple[int, int]] = {}
        self.whole = self._handover(range(len(mission.optional))).automaton

    def _translate(self, formulas: Sequence[str]) -> Automaton:
        formula = " & ".join(f"({each})" for each in formulas)
        return translate(formula, self._mission.propositions, source=self._mission.task_source)

    def read(self, label: Label) -> None:
        if self._last is not None:
            self._keep(self._last)
        self._last = label

    def _keep(self, label: Label) -> None:
        states = tuple(
            each.step(state, label)[0] for each, state in zip(self._monitors, self._visited[-1], strict=True)
        )
        if states in self._visited:
            del self._word[(back := self._visited.index(states)) :], self._visited[back + 1 :]
        else:
            self._word.append(label)
            self._visited.append(states)

    def _handover(self, kept: Iterable[int]) -> Handover:
        automaton = self._translate([self._mission.task, *(self._mission.optional[part] for part in kept)])
        previous = automaton.initial
        for label in self._word:
            previous = automaton.step(previous, label)[0]
        state = previous if self._last is None else automaton.step(previous, self._last)[0]
        return Handover(automaton, previous, state if automaton.can_accept_from(state) else -1)

    @property
    def kept(self) -> list[int]:
        return [part for part in range(len(self._mission.optional)) if part not in self.dropped]

    def is_review_due(self) -> bool:
        """Call it once for each decision."""
        self._decisions += 1
        return bool(self.dropped) and not self._decisions % _REVIEW_PERIOD

    def choose(self, missing_for: MissingFor, failure: str | None = None) -> Handover | None:
        """Keeps each part that has a plan together with those before it. None if that changes nothing.

        `failure` is why the parts kept so far were given up. Then at least one of them goes.
        """
        before = self.kept
        kept = list[int]()
        for part in range(len(self._mission.optional)):
            if self._decisions < self._setbacks.get(part, (0, 0))[1]:
                continue
            handover = self._handover([*kept, part])
            if (missing := () if handover.state < 0 else missing_for(handover)) is None:
                kept.append(part)
                self.dropped.pop(part, None)
            else:
                self.dropped[part] = _reason(missing, handover)
        if failure and before and set(before) <= set(kept):
            times = self._setbacks.get(before[-1], (0, 0))[0] + 1
            self._setbacks[before[-1]] = times, self._decisions + _REVIEW_PERIOD * 2**times
            self.dropped[before[-1]] = failure
        return None if self.kept == before else self._handover(self.kept)

    def reasons(self) -> dict[str, str]:
        """By formula."""
        return {self._mission.optional[part]: reason for part, reason in sorted(self.dropped.items())}

    def record(self) -> PartsRecord:
        word = [*self._word, *([] if self._last is None else [self._last])]
        return PartsRecord(
            whole=self.whole.formula,
            word=[sorted(label) for label in word],
            dropped=list(self.dropped.items()),
            decisions=self._decisions,
            setbacks=list(self._setbacks.items()),
        )

    def restore(self, record: PartsRecord) -> None:
        """Into parts that have read nothing."""
        for names in record.word:
            self.read(frozenset(names))
        self.dropped = dict(record.dropped)
        self._decisions = record.decisions
        self._setbacks = dict(record.setbacks)


def _reason(missing: tuple[str, ...], handover: Handover) -> str:
    if handover.state < 0:
        return "it can no longer be met"
    return out_of_reach(missing, "no safe route meets it with the parts before it")


def _forbidden_by(automaton: Automaton) -> str | None:
    """A name that breaks the formula where plain ground would not."""
    names = automaton.propositions
    fatal = Task.over(automaton, [frozenset(), *(frozenset([name]) for name in names)]).following < 0
    return next((name for letter, name in enumerate(names, 1) if (fatal[:, letter] & ~fatal[:, 0]).any()), None)
