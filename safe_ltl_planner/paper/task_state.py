"""One task: how far its word has got, and how much risk was taken for it."""

import numpy as np

from ..arrays import Floats
from ..belief.labels import LabelBelief
from ..config import Mission
from ..errors import FormulaError, suggestion
from ..logic import Automaton
from ..synthesis.stages import Stages
from ..synthesis.task import Progress
from ..task.letters import BLANK, Letters
from .risk import Risk


class TaskState:
    """A letter is read only once its cell is known well enough; until then it is `owed`.

    A stage is a state of the automaton with the goals met in this round. `stage` is the one that the plan is in.
    """

    def __init__(self, mission: Mission, automaton: Automaton, labels: LabelBelief) -> None:
        for name in sorted(set(automaton.propositions) - set(mission.propositions)):
            raise FormulaError(
                f"{mission.task_source}: unknown proposition '{name}'; {suggestion(name, mission.propositions)}"
            )
        self.automaton = automaton
        self.letters = Letters(mission, automaton, labels)
        self.table = self.letters.task
        self._home = list(mission.home)
        self.stages = Stages.of(self.table)
        self.progress, self.previous_state, self.owed = Progress.start(self.table), self.table.initial, True
        fresh = self.stages.open_to(self.progress, None)
        self.stage: int | None = fresh[0] if len(fresh) == 1 else None
        # By cell: the chance that its letter was misread, and the unknown risk accepted in driving out of it.
        self.misread = np.zeros(mission.grid.cells)
        self.unknown_risk_taken = np.zeros(mission.grid.cells)
        self.known_risk_taken = 0.0
        self._prohibited: dict[int, Floats] = {}

    def arrive(self) -> None:
        """A move has ended, so the word has another letter."""
        self.owed = True

    def read_letter(self, cell: int) -> None:
        letter = int(self.letters.likeliest[cell])
        self.previous_state, self.progress = self.progress.state, self.progress.after(self.table, letter)
        self.misread[cell] = max(self.misread[cell], self.letters.doubt[cell])
        self.owed = False
        if self.stage is not None:
            stage = int(self.stages.following[self.stage, letter])
            self.stage = stage if stage >= 0 else None

    def commit(self, stage: int, cell: int, risk: Risk) -> None:
        """A move out of `cell` is made for the plan in `stage`."""
        self.stage = stage
        self.unknown_risk_taken[cell] += self._added_unknown_risk(cell, risk)
        self.known_risk_taken += risk.known

    @property
    def open_stages(self) -> list[int]:
        return self.stages.open_to(self.progress, self.stage)

    @property
    def state_before_letter(self) -> int:
        """The automaton's state before it reads the vehicle's cell."""
        return self.progress.state if self.owed else self.previous_state

    @property
    def possible(self) -> bool:
        """Whether any word satisfies the task."""
        return bool(self.table.following.max() >= 0)

    @property
    def broken(self) -> bool:
        return self.progress.state < 0

    @property
    def fulfilled(self) -> bool:
        """Nothing more is asked: the task holds on plain ground for ever, and at home."""
        letters = [BLANK, *self.letters.likeliest[self._home]]
        return not self.broken and bool(self.table.rests[self.progress.state, letters].all())

    def misread_chance(self, cell: int) -> float:
        """That any letter so far was misread, that of the vehicle's `cell` included."""
        return float(self.misread.sum() + self.letters.doubt[cell])

    @property
    def risk_taken(self) -> float:
        return self.known_risk_taken + float(self.unknown_risk_taken.sum())

    def added_risk(self, cell: int, risk: Risk) -> float:
        """What a move out of `cell` would add to `risk_taken`."""
        return risk.known + self._added_unknown_risk(cell, risk)

    def _added_unknown_risk(self, cell: int, risk: Risk) -> float:
        """Ground is bad or not once and for all, but each try is another chance to drift into it."""
        unknown = risk.total - risk.known
        if min(unknown, risk.limit) <= 0:
            return 0.0
        return unknown * max(0.0, 1 - float(self.unknown_risk_taken[cell]) / risk.limit)

    def fatal_in(self, stage: int) -> Floats:
        """By letter: 1 if it fails the plan in `stage`."""
        return 1.0 * (self.stages.following[stage] < 0)

    def fatal_now(self) -> Floats:
        """By letter: 1 if it breaks the task, which a broken task no longer minds."""
        is_fatal = self.table.following[self.progress.state] < 0
        return np.where(is_fatal, 0.0 if self.broken else 1.0, 0.0)

    def prohibited(self) -> Floats:
        """By letter, how much a return policy should mind it: it has no memory, so later states count by half."""
        state = self.progress.state
        if state not in self._prohibited:
            later = 0.0 if self.broken else 0.5 * self.table.forbidden_later(state)
            self._prohibited[state] = np.maximum(self.fatal_now(), later)
        return self._prohibited[state]
