"""What the vehicle would do next for its task, or for an operator, if nothing called it home."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats, Ints
from ..causes import Cause, Reason, because
from ..task.actions import Actions
from ..task.letters import BLANK
from ..task.waiting import Waiting, waiting_of
from .actions import due_action, with_actions
from .beliefs import Beliefs
from .jobs.sweep import AIM_REACH
from .monitor import PlaceMonitor
from .network import Network, with_unmapped
from .plan import PlanStep, TaskPlan, labels_out_of_reach, make_plan, stay_in
from .schedule import Schedule, Verdict
from .state import PlannerState
from .ways.goal import errand_reach
from .ways.leg import Leg
from .ways.routes import Routes


@dataclass(frozen=True, eq=False)
class Course:
    """A `leg` to drive, an `action` to do here, or neither. It `is_open` if there is a way on, or need be none.

    `plan` is the one for the whole task. Where there is none, `missing` names the labels that are out of reach.
    `aside` is the reason for a course that is not that plan's. It heads for a kind of `job` in a `cell`, if for any.
    No way leads to the kinds that are `unreached`, and one does to the cells `reached`.
    """

    plan: TaskPlan | None = None
    leg: Leg | None = None
    action: str | None = None
    is_open: bool = False
    missing: tuple[str, ...] = ()
    is_too_late: bool = False
    aside: Reason | None = None
    job: str | None = None
    cell: int = -1
    unreached: tuple[str, ...] = ()
    reached: Ints = field(default_factory=lambda: np.zeros(0, int))

    @property
    def has_way(self) -> bool:
        return self.is_open and not self.unreached


class CourseFinder:
    """For one decision. It makes at once a planned stay, which reads a letter and needs no move."""

    def __init__(
        self,
        beliefs: Beliefs,
        monitor: PlaceMonitor,
        actions: Actions,
        state: PlannerState,
        routes: Routes,
    ) -> None:
        self._beliefs = beliefs
        self._monitor = monitor
        self._actions = actions
        self._state = state
        self._routes = routes

    def network(self) -> Network | None:
        """None if the vehicle cannot move."""
        state = self._state
        mapped = self._routes.network(self._monitor, np.vstack([state.allowance.barred, *state.impasses]))
        if mapped is None:
            return None
        errand = self._monitor.mission.grid.cells_at(*np.reshape(state.errand or (), (-1, 2)).T)
        network = with_unmapped(mapped, self._beliefs, self._monitor, errand)
        if not self._monitor.alphabet.actions:
            return network
        return with_actions(network, self._monitor, self._actions, self._beliefs.endurance.speed)

    def for_task(self, network: Network) -> Course:
        monitor = self._monitor
        jobs = self._beliefs.jobs
        course = self._for_task(network)
        kinds = [*(name for name in sorted(jobs.served) if len(jobs.cells_of(name))), *self._long_jobs()]
        # A plan for the whole task has a way to each kind.
        if not kinds or (course.plan and course.is_open):
            return course
        allowed = network.reached(monitor.allowed_letters()[network.letters(monitor)][network.moves.target])
        cells = allowed.cell[allowed.in_reach]
        unreached = tuple(name for name in kinds if not jobs.holds[name][cells].any())
        return replace(course, unreached=unreached, reached=allowed.cell)

    def _for_task(self, network: Network) -> Course:
        monitor = self._monitor
        if waiting := waiting_of(monitor, self._beliefs.jobs.absent.intersection(monitor.letters.marks)):
            return self._while_waiting(network, waiting)
        plan = make_plan(network, monitor)
        if plan is None:
            missing = labels_out_of_reach(network, monitor)
            sought = tuple(name for name in missing if name in self._beliefs.jobs.finds)
            if sought and self._long_jobs():
                # The next one that is found may be in reach.
                return replace(self._while_waiting(network, Waiting(sought, None, ())), missing=missing)
            return Course(missing=missing)
        monitor.stage = plan.steps[0].stage
        plan = self._after_any_stay(plan)
        verdict = Verdict()
        if monitor.clocks.deadlines:
            verdict = Schedule(plan, monitor, self._beliefs.endurance, self._actions).verdict()
        diversion = self._towards(network, monitor.aiming_at(verdict.first)) if verdict.first else None
        if diversion is None and self._long_jobs():
            diversion = self._urgent(network)
        return replace(diversion or self._along(plan, monitor), plan=plan, is_too_late=verdict.hopeless)

    def _long_jobs(self) -> list[str]:
        """The searches and rounds that the task still wants."""
        jobs = self._beliefs.jobs
        return [name for name in (*jobs.rounds, *jobs.sweeps) if len(jobs.cells_of(name)) and self._monitor.wants(name)]

    def _urgent(self, network: Network) -> Course | None:
        aimed = self._monitor.urgent()
        return self._towards(network, aimed) if aimed else None

    def _after_any_stay(self, plan: TaskPlan) -> TaskPlan:
        if self._actions.under_way or (number := stay_in(plan, self._monitor)) is None:
            return plan
        self._monitor.stay()
        return plan.after(number)

    def _along(self, plan: TaskPlan, monitor: PlaceMonitor) -> Course:
        number = next((number for number, step in enumerate(plan.steps) if _is_a_goal(step)), 0)
        job = monitor.job_in(plan.steps[number].letter)
        course = Course(is_open=True, job=job, cell=int(plan.cells[number]))
        if action := due_action(plan, monitor):
            return replace(course, action=action)
        if (sweep := self._beliefs.jobs.sweeps.get(job or "")) and sweep.state.aim:
            states = [plan.network.start, *(step.state for step in plan.steps[: number + 1])]
            leg = self._routes.leg_along(states, plan.network, np.array(sweep.state.aim), AIM_REACH, monitor)
        elif stay_in(plan, monitor) is not None:
            return course
        else:
            leg = self._routes.leg(plan, monitor)
        return replace(course, leg=leg, is_open=leg is not None)

    def _towards(self, network: Network, aimed: PlaceMonitor) -> Course | None:
        plan = make_plan(network, aimed, hoping=False)
        return self._along(self._after_any_stay(plan), aimed) if plan else None

    def _while_waiting(self, network: Network, waiting: Waiting) -> Course:
        """It goes as far through the task as it can, and then keeps up its patrol, or else stands."""
        monitor = self._monitor
        aims = [] if waiting.nearer is None else [monitor.aiming(waiting.nearer)]
        if self._long_jobs():
            aims = [*filter(None, [monitor.urgent()]), *aims, *map(monitor.aiming_once_at, self._long_jobs())]
        elsewhere = [name for name in waiting.recurring if name not in monitor.alphabet.places[monitor.letter]]
        elsewhere.sort(key=lambda name: self._state.visits.get(name, -1))
        aims += map(monitor.aiming_at, elsewhere)
        courses = (self._towards(network, aimed) for aimed in aims)
        course = next((each for each in courses if each and each.is_open), Course(is_open=True))
        return replace(course, aside=awaiting(waiting.awaited))

    def for_errand(self, network: Network, end: Floats) -> Course:
        """The shortest way that enters no place which the task forbids now."""
        monitor = self._monitor
        is_allowed = monitor.task.following[monitor.progress.state, network.letters(monitor)] >= 0
        moves = network.moves.select(is_allowed[network.moves.target])
        graph = sparse.csr_matrix((moves.price, (moves.source, moves.target)), (len(network.cell),) * 2)
        cost, before = dijkstra(graph, indices=network.start, return_predecessors=True)
        cost[network.cell != monitor.mission.grid.cell_at(*end)] = np.inf
        if cost.min() == np.inf:
            return Course()
        states = [int(cost.argmin())]
        while states[-1] != network.start:
            states.append(int(before[states[-1]]))
        leg = self._routes.leg_along(states[::-1], network, end, errand_reach(self._beliefs.lattice), monitor)
        return Course(leg=leg, is_open=leg is not None, aside=because(Cause.SENT, f", to ({end[0]:g}, {end[1]:g})"))


def _is_a_goal(step: PlanStep) -> bool:
    return step.letter != BLANK and (step.completes or step.after != step.stage)


def awaiting(names: Sequence[str]) -> Reason:
    return because(Cause.AWAITING_EVENT, " " + " or ".join(f"'{name}'" for name in names))
