"""One assessment: from what is believed to a proposal. It works on copies, so the planner stays as it is."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..causes import Cause, Mode, Reason, because, together
from ..grid import Pose
from ..messages.decision import HOLD, LOOK, Order
from ..navigation.risks import NO_WAY, Risks
from ..synthesis.task import Label
from .actions import STOPPING, planned_actions
from .backend import Proposal, Standing
from .beliefs import Beliefs
from .certificate import TaskRisks, certify
from .course import Course, CourseFinder
from .endurance.margin import Margin
from .findings import Findings
from .next_order import NextOrder
from .progress import TaskProgress
from .publishing import decision_of, return_policy
from .state import STALLED, PlannerState
from .ways.leg import Homeward, Leg
from .ways.routes import Routes

_MISTRUST = Risks(sensor=1.0)
_NO_PATHS = because(
    Cause.NO_PATHS,
    ", and a vehicle with a body is given nothing else. Use executor_node, or drive each decision's `path` and"
    ' `headings`, and put "follows_paths": true in every `action_done`',
)


@dataclass(frozen=True)
class Situation:
    """`trouble` is why the last frame is of no use. The clock has stepped by `clock_steps` seconds in all."""

    pose: Pose
    trouble: Reason | None
    is_at_rest: bool
    clock_steps: float
    # The way home of the last decision, and the last one that any decision found.
    route: Floats
    known_route: Floats
    known_poses: Floats | None


@dataclass(frozen=True, eq=False)
class Obstacles:
    """What a `course` had to do with: the `ways` that it could use, and any recall by the charge or the fire.

    Unless the vehicle `has_way_home` above the floor, nothing follows from its having no way on.
    """

    course: Course
    ways: Ints
    pressed: Reason | None
    has_way_home: bool


@dataclass(frozen=True, kw_only=True)
class DraftProposal(Proposal):
    draft: "Draft"


class Draft:
    """After `propose`, its public attributes say what the planner takes over if it commits to the proposal."""

    def __init__(
        self, beliefs: Beliefs, task: TaskProgress, state: PlannerState, where: Situation, floor: float | None
    ) -> None:
        self._beliefs = beliefs
        self._task = task
        self._where = where
        self._floor = floor
        self._here = np.array([where.pose.x, where.pose.y])
        self.state = copy.deepcopy(state)
        # The letters of planned stays, which need no move.
        self.letters: list[Label] = []
        self.monitor = task.monitor.copy(on_letter=self.letters.append)
        self.homeward = Homeward(where.route)
        self.course: Course | None = None
        self.leg: Leg | None = None
        # A leg that more looks will not open.
        self.hidden_leg: Leg | None = None
        self.has_dropped_goal = False
        # What calls for another assessment: too few tiles in use, or a job that this one could not get on with.
        self.lacks_ground = False
        self.obstacles: Obstacles | None = None

    def propose(self, standing: Standing) -> DraftProposal:
        where = self._where
        if trouble := standing.fault or where.trouble:
            reason = standing.halt.adding(trouble) if standing.halt else trouble
            return self._stand_still(reason, _MISTRUST if standing.fault else NO_WAY)
        monitor = self.monitor
        zones = monitor.zones_going_home(self._here)
        routes = Routes(self._beliefs, where.pose, zones, self.state, self._floor, where.known_poses)
        findings = self._find(routes, standing)
        is_at_work = not (monitor.broken or monitor.asks_nothing or standing.recall)
        self.lacks_ground = not len(self.homeward.route) or (is_at_work and not findings.course.has_way)
        if halt := together(standing.halt, None if self.state.follows_paths else _NO_PATHS):
            order = Order(HOLD, Mode.HOLD, halt)
        else:
            choice = NextOrder(self._task, self.state, routes, findings, where.pose, where.is_at_rest)
            order = choice.choose(self._floor or 0.0)
            self.leg = choice.leg
            if is_at_work:
                has_way = bool(len(self.homeward.route)) and findings.return_risks.bound >= (self._floor or 0.0)
                self.obstacles = Obstacles(findings.course, routes.ways, findings.pressed, has_way)
            self.hidden_leg = choice.hidden_leg
        proposal = self._proposal(order, findings.margin, (findings.return_risks, findings.task_risks))
        return self._with_action(proposal, findings.course.action)

    def _stand_still(self, reason: Reason, risks: Risks) -> DraftProposal:
        """Nothing is promised without a usable frame, but the last route stays the best guess."""
        may_look = self.state.looks < self.monitor.mission.planner.max_looks and reason.cause is not Cause.PAUSED
        return self._proposal(Order(LOOK if may_look else HOLD, Mode.HOLD, reason), Margin(), (risks, risks))

    def _find(self, routes: Routes, standing: Standing) -> Findings:
        """The way home, the course, and the risks of both."""
        beliefs = self._beliefs
        actions = self._task.actions
        self.homeward = homeward = routes.homeward
        margin = beliefs.endurance.margin(homeward.route)
        self.course = course = self._choose_course(CourseFinder(beliefs, self.monitor, actions, self.state, routes))
        certificate = certify(course.plan, self.monitor, routes, beliefs, actions) if course.plan else TaskRisks()
        pressed = self.state.recall.reason(beliefs.endurance, margin, homeward.at_home, self._effort_of(course))
        return Findings(
            beliefs=beliefs,
            monitor=self.monitor,
            homeward=homeward,
            margin=margin,
            course=course,
            certificate=certificate,
            ordered=standing.recall,
            pressed=None if self._floor is None else pressed,
            last_route=self._where.known_route,
        )

    def _choose_course(self, finder: CourseFinder) -> Course:
        monitor = self.monitor
        state = self.state
        if monitor.broken or (monitor.asks_nothing and not state.errand):
            return Course()
        if (network := finder.network()) is None:
            return Course()
        if state.errand:
            course = finder.for_errand(network, np.array(state.errand))
            if course.is_open:
                return course
            self.has_dropped_goal = True
            state.errand = None
        return Course() if monitor.asks_nothing else finder.for_task(network)

    def _effort_of(self, course: Course) -> Floats | None:
        """Of the way to the next goal, of the next action, and of the way home from there."""
        endurance = self._beliefs.endurance
        if course.leg is None or course.leg.round_trip is None or endurance.gauge is None:
            return None
        next_actions = planned_actions(course.plan, self.monitor)[:1] if course.plan else []
        standing = sum(STOPPING + self._task.actions.seconds(name) for name in next_actions)
        return endurance.effort_of(course.leg.round_trip, standing)

    def _proposal(self, order: Order, margin: Margin, risks: tuple[Risks, Risks]) -> DraftProposal:
        beliefs = self._beliefs
        gauge = beliefs.endurance.gauge
        in_zone = "it is inside a keep-out zone" if beliefs.ground.fences.depth_of(self._here) else None
        dropped = "no safe way leads to where it was sent" if self.has_dropped_goal else None
        order = replace(order, reason=order.reason.adding(gauge.remark if gauge else None, in_zone, dropped))
        start_by = beliefs.endurance.start_by(margin)
        start_by = None if start_by is None else start_by + self._where.clock_steps
        zones = self.monitor.zones_going_home(self._here)
        policy = return_policy(beliefs, self.homeward.route, self.leg, zones, start_by)
        decision = decision_of(order, self.leg, self._where.pose, policy, risks, margin, self.monitor, self.state)
        return DraftProposal(decision, order.reason, STALLED if self.state.has_stalled else None, draft=self)

    def _with_action(self, proposal: DraftProposal, due: str | None) -> DraftProposal:
        decision = proposal.decision
        actions = self._task.actions
        if decision.cause is not Cause.ACTING or decision.action != HOLD:
            return proposal
        if job := actions.under_way:
            return replace(proposal, decision=replace(decision, doing=job.action, call=actions.call))
        assert due, "it holds for an action only if one is under way or due"
        return replace(proposal, decision=replace(decision, doing=due, call=actions.next_call(due)))
