"""One task and how far it has got."""

import numpy as np

from ...arrays import Floats, Ints
from ...belief.belief import Belief
from ...errors import FormulaError, suggestion
from ...logic import Automaton
from ...mission import Mission
from ...synthesis.task import Progress
from ..letters import BLANK, Letters
from .certificate import Certifier
from .pursuit import Pursuit
from .step_check import Risk


class Errand:
    """A letter is read only once its cell is known well enough; until then it is `owed`."""

    def __init__(self, mission: Mission, automaton: Automaton, belief: Belief) -> None:
        for name in sorted(set(automaton.propositions) - set(mission.propositions)):
            raise FormulaError(
                f"{mission.task_source}: unknown proposition '{name}'; {suggestion(name, mission.propositions)}"
            )
        self.automaton, self.letters = automaton, Letters(mission, automaton, belief.labels)
        self.task, self._home = self.letters.task, list(mission.home)
        self.pursuit = Pursuit(mission.grid, belief, self.letters, mission.planner.negligible_risk)
        self.certifier = Certifier(belief, self.letters)
        self.progress = Progress.start(self.task)
        self.previous_state = self.task.initial
        fresh = self.pursuit.lanes.open_to(self.progress, None)
        self.lane: int | None = fresh[0] if len(fresh) == 1 else None
        self.owed = True
        # By cell: the chance that its letter was misread, and the doubt accepted in driving out of it.
        self.misread, self.exposure = np.zeros(mission.grid.cells), np.zeros(mission.grid.cells)
        self.gambled = 0.0
        self._prohibited: dict[int, Floats] = {}

    def note(self, cells: Ints) -> None:
        self.letters.refresh(cells)
        self.pursuit.note(cells)
        self.certifier.note(cells)

    def read_letter(self, cell: int) -> None:
        letter = int(self.letters.likeliest[cell])
        self.previous_state, self.progress, self.owed = (
            self.progress.state,
            self.progress.after(self.task, letter),
            False,
        )
        self.misread[cell] = max(self.misread[cell], self.letters.doubt[cell])
        if self.lane is not None:
            lane = int(self.pursuit.lanes.following[self.lane, letter])
            self.lane = lane if lane >= 0 else None

    @property
    def broken(self) -> bool:
        return self.progress.state < 0

    @property
    def fulfilled(self) -> bool:
        """Nothing more is asked: the task holds on plain ground for ever, and at home."""
        letters = [BLANK, *self.letters.likeliest[self._home]]
        return not self.broken and bool(self.task.rests[self.progress.state, letters].all())

    @property
    def risk_taken(self) -> float:
        return self.gambled + float(self.exposure.sum())

    def added_risk(self, cell: int, risk: Risk) -> float:
        """What a move out of `cell` would add to `risk_taken`."""
        return risk.recurring + self._added_exposure(cell, risk)

    def take(self, cell: int, risk: Risk) -> None:
        self.exposure[cell] += self._added_exposure(cell, risk)
        self.gambled += risk.recurring

    def _added_exposure(self, cell: int, risk: Risk) -> float:
        """Ground is bad or not once and for all, but each try is another chance to drift into it."""
        once = risk.total - risk.recurring
        return once * max(0.0, 1 - float(self.exposure[cell]) / risk.stake) if once > 0 and risk.stake > 0 else 0.0

    def fatal(self, lane: int | None) -> Floats:
        """By letter: 1 if it fails the plan in `lane`."""
        return np.zeros(len(self.letters.alphabet)) if lane is None else 1.0 * (self.pursuit.lanes.following[lane] < 0)

    def forbidden_now(self) -> Floats:
        return (
            np.zeros(len(self.letters.alphabet))
            if self.broken
            else 1.0 * (self.task.following[self.progress.state] < 0)
        )

    def prohibited(self) -> Floats:
        """By letter, how much a return policy should mind it: it has no memory, so later states count too."""
        state = self.progress.state
        if state not in self._prohibited:
            later = 0.0 if self.broken else 0.5 * self.task.forbidden_later(state)
            self._prohibited[state] = np.maximum(self.forbidden_now(), later)
        return self._prohibited[state]
