"""Steps 5 and 6 of a decision together: the next action for the task, or the reason to go home."""

from dataclasses import dataclass, replace

from ..causes import Cause, Mode, Reason, because
from ..errors import InfeasibleError
from ..grid import MOVES, Grid, Window
from ..messages.decision import HOLD, LOOK, Order
from .certificate import Certificate
from .mode import giving_up, worded
from .plan import NOTABLE_RISK, Step
from .step_check import StepCheck
from .tracking import Trip
from .way_home import WayHome
from .workspace import Workspace


@dataclass(frozen=True)
class Onward:
    """With a `window`, the plan needs that much ground before it can answer. `stalled` is the watchdog's word."""

    order: Order
    window: Window | None = None
    stalled: bool = False


def go_on(
    work: Workspace,
    state: int,
    mode: Order,
    way: WayHome,
    certificate: Certificate | None,
    check: StepCheck,
    trip: Trip,
) -> Onward:
    task = work.task
    cell = Grid.cell_of(state)
    allowance = 1 - work.least_task_bound
    unseen = work.belief.labels.evidence <= 1
    may_look = trip.looks < work.mission.planner.max_looks
    # With a certified round to fall back on, only the ground that a move may enter is worth a look.
    if may_look and mode.mode is Mode.EXPLORE and check.unresolved(cell):
        return Onward(worded(mode, LOOK, "making sure of the ground around"))

    # 5. The plan, which knows the price of every move refused so far.
    work.refusals.review(cell, task.progress.rounds, mode.mode is not Mode.EXPLORE, check)
    step = work.plan.solve(state, task.open_stages, way, work.refusals.surcharges(unseen, work.models.hopeful))
    window = work.window_for(step, state, allowance, trip.decisions)
    if window != work.window and work.can_grow_to(window):
        return Onward(mode, window)
    step, mode = _by_program(work, step, mode, way, certificate, trip.decisions)
    if mode.mode is Mode.RETURN:
        return Onward(mode)

    # 6. The step check. A risk that no look removes is priced, and taken only if the move is still the best.
    for priced in (False, True):
        most = step.risk
        if most > min(max(allowance, 0) + NOTABLE_RISK, 0.999):
            break
        risk = check.risk(state, step.move, task.fatal_in(step.stage))
        move = MOVES[step.move]
        most = max(risk.total, most)
        if may_look and check.worth_a_look(state, step.move, risk):
            return Onward(worded(mode, LOOK, f"another look before {move}, whose risk is {risk.total:.2g}"))
        if priced and check.is_needless_gamble(state, risk):
            return Onward(Order(HOLD, Mode.RETURN, because(Cause.ONLY_GAMBLES)))
        if check.passes(risk) or (priced and not risk.barred and task.added_risk(cell, risk) <= allowance):
            task.commit(step.stage, cell, risk)
            stalled = work.watchdog.stalled(cell, (task.progress.rounds, step.stage), step.price)
            note = f"this round risks {most:.2g}" if most > NOTABLE_RISK else None
            return Onward(Order(move, mode.mode, mode.reason.adding(note)), stalled=stalled)
        if not priced:
            work.refusals.refuse(cell, check.drives(cell))
            step = work.plan.solve(state, task.open_stages, way, work.refusals.surcharges(unseen, work.models.hopeful))
    return Onward(giving_up(most, allowance, _out_of_reach(work, state)))


def missing_for_task(work: Workspace, state: int) -> tuple[str, ...] | None:
    """None if the hopeful plan can do the task within its allowance, and else the labels out of its reach."""
    work.update_models()
    task = work.task
    bearable = max(1 - work.least_task_bound, NOTABLE_RISK)
    if task.broken or not task.open_stages:
        return ()
    way = work.return_solver.solve(task.letters, task.prohibited(), Grid.cell_of(state))
    if task.fulfilled or work.plan.solve(state, task.open_stages, way, work.refusals.prices).risk <= bearable:
        return None
    return tuple(_out_of_reach(work, state))


def _out_of_reach(work: Workspace, state: int) -> list[str]:
    return work.plan.out_of_reach(state, max(1 - work.least_task_bound, work.mission.planner.negligible_risk))


def _by_program(
    work: Workspace, step: Step, mode: Order, way: WayHome, certificate: Certificate | None, draw: int
) -> tuple[Step, Order]:
    """Where the mission asks for the paper's linear programs, their move takes the place of the plan's."""
    if (programs := work.programs) is None:
        return step, mode
    try:
        move = programs.next_move(certificate, way, work.least_task_bound, work.task.progress.collected, draw)
    except InfeasibleError as error:
        if programs.printed:
            return step, Order(HOLD, Mode.RETURN, Reason(Cause.INFEASIBLE, f"with σ as printed, {error}"))
        return step, worded(mode, mode.action, f"{error}; planning through unseen ground")
    return replace(step, move=move), worded(mode, mode.action, f"{mode.reason.text}, by linear program")
