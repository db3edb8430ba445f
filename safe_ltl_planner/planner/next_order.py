"""From what was found to the order: the mode, and the leg to drive or the reason to stand."""

import math
from dataclasses import replace

import numpy as np

from ..causes import Cause, Mode, Reason, because, out_of_reach
from ..config.rules import HAZARD
from ..grid import Pose
from ..map.diagnosis import obstacles_to_starting
from ..messages.decision import HOLD, LOOK, Order
from ..navigation.home import PARKING
from .course import Course
from .findings import Findings
from .mode import Assessment, choose_mode
from .orders import WAIT, WayHome, give_order
from .progress import TaskProgress
from .state import PlannerState
from .ways.leg import Leg
from .ways.routes import Routes

# Looks after which unseen ground ahead is taken to be out of sight for good.
LOOKS = 2
# Places from which it looks for a way on before it gives the task up. Rays show from one what they hide from another.
_VANTAGES = 3


class NextOrder:
    """For one decision. After `choose`, `leg` is what the order drives, or `hidden_leg` what it looks at."""

    def __init__(
        self,
        task: TaskProgress,
        state: PlannerState,
        routes: Routes,
        findings: Findings,
        pose: Pose,
        is_at_rest: bool,
    ) -> None:
        self._task = task
        self._state = state
        self._routes = routes
        self._findings = findings
        self._beliefs = findings.beliefs
        self._pose = pose
        self._here = np.array([pose.x, pose.y])
        self._is_at_rest = is_at_rest
        self.leg: Leg | None = None
        self.hidden_leg: Leg | None = None

    def choose(self, floor: float) -> Order:
        findings = self._findings
        routes = self._routes
        course = findings.course
        found = findings.assessment(floor, self._state, self._task.actions)
        mode, reason = choose_mode(found)
        leg = course.leg
        if course.aside and not mode.is_homeward:
            mode = Mode.EXPLORE
            reason = course.aside.adding(found.shortfall)
        elif self._wants_a_plan(found, course) and (leg := self._look_for_a_way(routes, course.missing)):
            mode = Mode.EXPLORE
            reason = Reason(Cause.EXPLORING, f"{out_of_reach(course.missing)} so far; going to look from nearer")
        if mode.is_homeward:
            leg = None if findings.homeward.has_ended else routes.leg_home()
        elif standstill := self._standstill(mode, reason, course):
            return standstill
        elif leg and not self._admit(leg, routes, floor):
            # To stand beside what the blind ring hides is a risk too, so after a few refusals it draws back.
            draws_back = self._state.looks > LOOKS and not findings.homeward.has_ended
            leg = routes.leg_home() if draws_back else None
            reason = reason.adding("that way risks more than bounds.task allows, so it looks for another")
        order = self._order(mode, reason, leg, findings)
        if not self.leg and (need := self._beliefs.ground.assumed_free.need):
            order = replace(order, reason=order.reason.adding(need))
        if self.leg or self._state.has_set_off or findings.ordered or found.fulfilled:
            return order
        return replace(order, reason=order.reason.adding(*obstacles_to_starting(self._beliefs.ground, self._pose)))

    def _wants_a_plan(self, found: Assessment, course: Course) -> bool:
        """Whether nothing else calls the vehicle home."""
        return course.plan is None and not (found.fulfilled or found.must_return or course.is_open)

    def _look_for_a_way(self, routes: Routes, missing: tuple[str, ...]) -> Leg | None:
        state = self._state
        likely = [self._beliefs.places.labels.chance_of(name) > 0.5 for name in missing if name != HAZARD]
        if not (self._beliefs.ground.has_rays and np.any(likely)):
            return None
        has_arrived = not state.leg or math.dist(state.leg[-1], self._here) < 4 * PARKING
        if has_arrived or not state.vantages:
            state.vantages.append(self._here.tolist())
            del state.vantages[_VANTAGES + 1 :]
        if len(state.vantages) > _VANTAGES:
            return None
        sought = self._beliefs.mission.grid.centres[np.any(likely, axis=0)]
        return routes.leg_to_look(self._findings.monitor, sought, np.array(state.vantages))

    def _standstill(self, mode: Mode, reason: Reason, course: Course) -> Order | None:
        """To do an action, or to wait for an event."""
        if job := self._task.actions.under_way:
            return Order(HOLD, mode, because(Cause.ACTING, f"doing '{job.action}'"))
        if course.action and self._may_act():
            return Order(HOLD, mode, because(Cause.ACTING, f"doing '{course.action}'"))
        if course.action:
            return Order(LOOK, mode, because(Cause.ACTING, f"standing still for '{course.action}'"))
        if reason.cause is Cause.AWAITING_EVENT and course.leg is None and self._state.decisions:
            return Order(HOLD, Mode.HOLD, reason)
        return None

    def _may_act(self) -> bool:
        is_still = self._state.looks > 0 and self._is_at_rest
        return is_still and self._task.actions.may_start(self._task.now)

    def _admit(self, leg: Leg, routes: Routes, floor: float) -> bool:
        """Whether the risk of a leg's stretch fits over the floor and in the task's allowance. If not, it is barred."""
        monitor = self._findings.monitor
        allowance = self._state.allowance
        if not leg.stretch.length:
            return True
        zones = monitor.fatal_zones(monitor.progress.state)
        assessed = routes.assessor.assess(leg.stretch.path, leg.stretch.headings, zones)
        committed = self._beliefs.lattice.committed
        passages = allowance.chargeable(assessed.passages, committed)
        total = monitor.risk_taken + allowance.reserved + sum(each.risk for each in passages)
        # From anywhere on the stretch, the way home of last resort is back along it.
        back, climbs = assessed.reversed()
        if (self._findings.return_risks + back).bound < floor:
            to_blame = passages + allowance.chargeable(climbs, committed)
        else:
            to_blame = passages if total > 1 - self._beliefs.mission.bounds.task else []
        if to_blame:
            worst = max(to_blame, key=lambda each: each.risk)
            allowance.refuse(worst, may_clear=self._beliefs.arrivals.any_near(*worst.point))
            return False
        allowance.admit(passages, self._here)
        return True

    def _order(self, mode: Mode, reason: Reason, leg: Leg | None, findings: Findings) -> Order:
        state = self._state
        may_clear = self._may_clear(findings) if mode.is_homeward else False
        if not mode.is_homeward:
            state.waited = 0
        elif may_clear:
            state.waited += 1
        has_lost_way = not len(findings.homeward.route) and len(findings.last_route) > 1
        # It does not leave its task to come nearer to what may go in a moment.
        would_stand = self._must_go(findings) if may_clear else mode.is_homeward and leg is None
        if has_lost_way and would_stand and (nearer := self._routes.leg_towards_home(findings.last_route)):
            leg, may_clear = (nearer, False) if nearer.can_be_driven else (leg, may_clear)
        if state.decisions:
            where = WayHome(findings.homeward, may_clear, has_lost_way)
            order, self.leg = give_order(mode, reason, leg, where)
        else:
            # The report on a first look says whether the executor follows paths.
            order = Order(LOOK, mode, reason)
        if not self.leg and leg and order.action == LOOK and not leg.can_be_driven:
            self.hidden_leg = leg
        return order

    def _must_go(self, findings: Findings) -> bool:
        monitor = self._findings.monitor
        return bool(findings.ordered or monitor.broken or monitor.asks_nothing or self._beliefs.trust.complaint)

    def _may_clear(self, findings: Findings) -> bool:
        """Whether to wait for something that has just come, since only that may be why the vehicle would go home."""
        if findings.pressed or (self._must_go(findings) and len(findings.homeward.route)):
            return False
        is_at_risk = (
            len(findings.homeward.route) and findings.return_risks.contact > 1 - self._beliefs.mission.bounds.home
        )
        if is_at_risk and self._beliefs.ground.terrain:
            # Walkers are not in that risk, and the place of what the blind ring hides grows less sure while it waits.
            return False
        return self._state.waited < WAIT and self._beliefs.arrivals.any_near(*self._here)
