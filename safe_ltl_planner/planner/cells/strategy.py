"""Which mode the vehicle is in, and which action follows from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array
from ...belief.belief import Belief
from ...errors import InfeasibleError
from ...grid import MOVES
from ...mission import Mission
from ...synthesis.task import Progress
from ..decision import DONE, EXPLORE, LOOK, PREFIX, RETURN, SUFFIX, Order
from .certificate import Certificate
from .errand import Errand
from .homeward import Homeward
from .homing import Homing
from .pursuit import Step
from .step_check import Risk, StepCheck
from .watchdog import Watchdog

if TYPE_CHECKING:
    from .programmed import Programs

_PATH_LENGTH = 200
_REVIEW_PERIOD = 25


class Strategy:
    def __init__(self, mission: Mission, belief: Belief, errand: Errand, unsafe: bool) -> None:
        self._mission, self._grid, self._belief, self.errand = mission, mission.grid, belief, errand
        self._floor, self._negligible = 0.0 if unsafe else mission.bounds.home, mission.planner.negligible_risk
        self._unsafe = unsafe
        self.homing = Homing(mission, belief)
        self._check = StepCheck(mission, belief, self.homing, None if unsafe else self._floor)
        self._homeward = Homeward(mission.grid, belief, self.homing, self._check)
        self._watchdog = Watchdog(mission.grid.cells)
        self._programs: Programs | None = None
        if mission.planner.solver == "lp" or mission.planner.sigma == "printed":
            from . import programmed  # noqa: PLC0415 - PuLP loads only for those who use it

            self._programs = programmed.Programs(mission, belief, self.homing, self._floor)
        self._changed = np.ones(mission.grid.cells, bool)
        self._pursuing, self._fires_accepted = False, 0
        # Why the vehicle is going home until `resume`.
        self.going_home: str | None = None
        self.certificate: Certificate | None = None
        self.task_bound = 0.0

    def take_on(self, errand: Errand) -> None:
        self.errand, self._changed[:] = errand, True
        self._watchdog.reset()
        if self.going_home == Watchdog.REASON:
            self.going_home = None

    def resume(self) -> None:
        self.going_home, self._fires_accepted = None, int(self._belief.labels.newly_burning().sum())
        self._watchdog.reset()

    def refresh(self) -> None:
        cells = self._belief.refresh()
        self._changed[cells] = True
        self.errand.note(cells)
        if self._programs:
            self._programs.note(cells)

    def assess(self, state: int, settle: bool, may_look: bool) -> None:
        """Brings the word and both bounds up to date. With `settle`, a letter that is clear enough is read."""
        errand, cell = self.errand, state // 4
        self.refresh()
        if settle and errand.owed and (errand.letters.doubt[cell] <= self._negligible or not may_look):
            errand.read_letter(cell)
        self.homing.update(np.flatnonzero(self._changed), errand.letters, errand.prohibited())
        self._changed[:] = False
        before = errand.progress.state if errand.owed else errand.previous_state
        allowed = self.homing.bound.reshape(-1, 4).min(axis=1) >= self._mission.bounds.home
        self.certificate = None if errand.broken else errand.certifier.certify(before, state, allowed)
        misread = float(errand.misread.sum() + errand.letters.doubt[cell])
        self.task_bound = max(0.0, self.certificate.bound - misread) if self.certificate else 0.0

    def choose(self, state: int, may_look: bool, number: int) -> Order:
        errand, self._pursuing = self.errand, False
        if errand.owed:
            mode = DONE if errand.fulfilled else RETURN if self.going_home else self._outward_mode()[0]
            return Order(LOOK, mode, "making sure of what this cell holds")
        spreading = not self._unsafe and self._belief.labels.newly_burning().sum() > self._fires_accepted
        if spreading and not self.going_home and self._homeward.way_is_closing(state, self._floor):
            self.going_home = "fire is spreading across the way back"
        if errand.fulfilled:
            return self._homeward.order(state, errand, may_look, DONE, "the task is fulfilled")
        outcome = self._reason_to_return(state) or self._pursue(state, may_look, number)
        if isinstance(outcome, str):
            return self._homeward.order(state, errand, may_look, RETURN, outcome)
        self._pursuing = True
        self._homeward.reset()
        return outcome

    def _reason_to_return(self, state: int) -> str | None:
        if self.going_home:
            return self.going_home
        if self.errand.task.following.max() < 0:
            return "the task cannot be done: no sequence of cells satisfies it"
        if self.errand.broken:
            return "the task was broken"
        if self.homing.bound[state] < self._floor:
            return f"the return bound is under the floor of {self._floor:g}"
        return None

    def _outward_mode(self) -> tuple[str, str]:
        if not self.certificate or self.task_bound < self._least_task_bound():
            return EXPLORE, "the task is not certified yet; planning through unseen ground"
        if self.certificate.settled:
            return SUFFIX, "repeating the task on certified ground"
        return PREFIX, "on a certified way to the task"

    def _least_task_bound(self) -> float:
        return self._mission.bounds.task + self.errand.risk_taken

    def _pursue(self, state: int, may_look: bool, number: int) -> Order | str:
        """The next action for the task, or why there is none."""
        errand, pursuit, (mode, reason) = self.errand, self.errand.pursuit, self._outward_mode()
        if may_look and self._check.unresolved(state // 4, errand.letters):
            return Order(LOOK, mode, "making sure of the ground around")
        if mode != EXPLORE:
            pursuit.grow_cautious()
        pursuit.stand_in(state // 4, errand.progress.rounds)
        lanes = pursuit.lanes.open_to(errand.progress, errand.lane)
        nearby = self._grid.around(self._grid.around(np.array([state // 4])))
        pursuit.review(nearby if number % _REVIEW_PERIOD else np.arange(self._grid.cells), self._check)
        step = pursuit.next_step(state, lanes, self._check)
        move = step.move
        if self._programs:
            try:
                move = self._programs.next_move(
                    self.certificate, self._least_task_bound(), errand.progress.collected, number
                )
                reason += ", by linear program"
            except InfeasibleError as error:
                if self._programs.printed:
                    return f"with σ as printed, {error}"
                reason = f"{error}; planning through unseen ground"
        allowance = 1 - self._least_task_bound()
        for examined in (False, True):
            if step.risk > max(allowance, 0) + 0.01 or step.risk > 0.999:
                break
            risk = self._check.risk(state, move, errand.letters, errand.fatal(step.lane))
            if may_look and self._check.worth_a_look(state, move, risk):
                return Order(LOOK, mode, f"another look before {MOVES[move]}, whose risk is {risk.total:.2g}")
            plain = risk.total <= self._negligible and not risk.barred
            if plain or (examined and not risk.barred and errand.added_risk(state // 4, risk) <= allowance):
                return self._commit(state, step, Order(MOVES[move], mode, reason), risk)
            if not examined:
                pursuit.refuse(state // 4, self._check)
                step = pursuit.next_step(state, lanes, self._check)
                move = step.move
        return self._why_not(state, step, allowance)

    def _commit(self, state: int, step: Step, order: Order, risk: Risk) -> Order:
        errand, cell = self.errand, state // 4
        errand.lane = step.lane
        errand.take(cell, risk)
        if self._watchdog.stalled(cell, (errand.progress.rounds, step.lane), step.price):
            self.going_home = Watchdog.REASON
        least = max(risk.total, step.risk)
        return replace(order, reason=f"{order.reason}; this round risks {least:.2g}") if least > 0.01 else order

    def _why_not(self, state: int, step: Step, allowance: float) -> str:
        missing = self.errand.pursuit.out_of_reach(state, max(allowance, self._negligible))
        if step.risk > 0.999 or missing:
            names = ", ".join(f"'{name}'" for name in missing)
            return "the task cannot be done: " + (
                f"no {names} is within safe reach" if missing else "no safe route meets all of it"
            )
        left = max(allowance, 0)
        return f"the task cannot be done within its bound: this round risks {step.risk:.2g}, and {left:.2g} is left"

    def path(self, state: int) -> list[int]:
        if not self._pursuing:
            return self.homing.route(state)
        lanes = self.errand.pursuit.lanes.open_to(self.errand.progress, self.errand.lane)
        return self.errand.pursuit.path(state, lanes[0], _PATH_LENGTH)

    def stored(self) -> dict[str, Array]:
        return {"task.misread": self.errand.misread, "task.exposure": self.errand.exposure}

    def record(self) -> dict[str, Any]:
        errand = self.errand
        return {
            "automaton": errand.automaton.to_json(),
            "progress": vars(errand.progress),
            "previous_state": errand.previous_state,
            "lane": None if errand.lane is None else errand.pursuit.lanes.names[errand.lane],
            "owed": errand.owed,
            "gambled": errand.gambled,
            "going_home": self.going_home,
        }

    def restore(self, record: Mapping[str, Any], arrays: Mapping[str, Array], same_task: bool) -> None:
        errand, progress, self.going_home = self.errand, record["progress"], record["going_home"]
        if not same_task:
            return
        errand.progress = Progress(progress["state"], tuple(progress["collected"]), progress["rounds"])
        errand.previous_state, errand.owed, errand.gambled = record["previous_state"], record["owed"], record["gambled"]
        names, lane = errand.pursuit.lanes.names, tuple(record["lane"] or ())
        errand.lane = names.index(lane) if lane in names else None
        for name, array in self.stored().items():
            array[:] = arrays[name]
