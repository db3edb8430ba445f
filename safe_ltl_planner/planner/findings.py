"""What a decision has found, in the terms that the mode depends on."""

import math
from dataclasses import dataclass

from ..arrays import Floats
from ..causes import Cause, Reason, because, out_of_reach, together
from ..navigation.home import PARKING
from ..navigation.paths import lengths
from ..navigation.risks import NO_WAY, Risks
from ..navigation.uncertainty import POOR_HEADING
from ..task.actions import Actions
from .beliefs import Beliefs
from .certificate import TaskRisks
from .course import Course, awaiting
from .endurance.margin import Margin
from .mode import Assessment
from .monitor import PlaceMonitor
from .state import PlannerState
from .ways.leg import Homeward

_SPENT = "it has taken nearly all the risk that bounds.task allows"


@dataclass(frozen=True, eq=False)
class Findings:
    """`ordered` is a recall that stands until the vehicle is resumed, and `pressed` one by the charge or the fire."""

    beliefs: Beliefs
    monitor: PlaceMonitor
    homeward: Homeward
    margin: Margin
    course: Course
    certificate: TaskRisks
    ordered: Reason | None
    pressed: Reason | None
    # The last way home that was known.
    last_route: Floats

    @property
    def _distrust(self) -> Risks:
        return Risks(sensor=1 - self.beliefs.trust.share)

    @property
    def return_risks(self) -> Risks:
        margin = self.margin
        endurance = Risks() if self.homeward.at_home else Risks(charge=1 - margin.lasts, fire=1 - margin.in_time)
        return self.homeward.risks + endurance + self._distrust

    @property
    def task_risks(self) -> Risks:
        if self.course.plan:
            return self.certificate.risks + self._distrust
        return (Risks() if self.monitor.asks_nothing else NO_WAY) + self._distrust

    def assessment(self, floor: float, state: PlannerState, actions: Actions) -> Assessment:
        monitor = self.monitor
        bounds = monitor.mission.bounds
        doubt = self._doubt((1 + bounds.home) / 2)
        missed = monitor.clocks.missed
        broken = because(Cause.BROKEN, f": it was not at {missed}" if missed else "") if monitor.broken else None
        recall = together(self.ordered, self.pressed)
        is_on_errand = self.course.aside and not recall
        if recall and self.ordered:
            recall = recall.adding(self._doubt(floor))
        elif broken:
            recall = None
        return Assessment(
            fulfilled=monitor.fulfilled and not is_on_errand,
            shortfall=self.beliefs.jobs.shortfall,
            recall=recall,
            broken=broken,
            return_bound=self.return_risks.bound,
            floor=floor,
            why_low=self._why_low(floor),
            dead_end=self._dead_end(floor, state, actions),
            uncertified=self._why_uncertified(doubt),
            on_round=self.certificate.on_round,
            doubt=doubt,
        )

    def _why_low(self, floor: float) -> str:
        if doubt := self._doubt((1 + floor) / 2):
            return doubt
        if not len(self.homeward.route):
            return "no way home over seen ground is known"
        return self.return_risks.advice or "the way home is risky"

    def _why_uncertified(self, doubt: str | None) -> str | None:
        risks = self.task_risks
        if risks.no_way and (job := self.course.job) and job not in self.beliefs.jobs.finds:
            return doubt or self.beliefs.jobs.progress_of(job)
        if risks.no_way:
            return doubt or "planning through unseen ground"
        if risks.bound < self.monitor.mission.bounds.task + self.monitor.risk_taken:
            return doubt or risks.advice or _SPENT
        return None

    def _dead_end(self, floor: float, state: PlannerState, actions: Actions) -> Reason | None:
        course = self.course
        if course.is_too_late:
            return because(Cause.INFEASIBLE, " in time: no order of its places meets the deadlines")
        if course.is_open:
            return None
        if self.monitor.asks_nothing:
            return awaiting(self.monitor.events)
        if actions.barring:
            return because(Cause.ACTION_FAILED, f": {actions.barring[-1].fault}")
        if state.allowance.refused:
            return because(
                Cause.INFEASIBLE, " within its bound: the ways that are left risk more than bounds.task allows"
            )
        return because(Cause.INFEASIBLE, f": {out_of_reach(course.missing)}").adding(self._doubt((1 + floor) / 2))

    def _doubt(self, least_arrival: float) -> str | None:
        """What has lowered the bounds, if it is the sensor or the pose."""
        uncertainty = self.beliefs.lattice.body.uncertainty
        if complaint := self.beliefs.trust.complaint:
            return complaint
        if uncertainty.heading > POOR_HEADING:
            return f"the pose is too poor: its heading errs by {math.degrees(uncertainty.heading):.0f}°"
        homes, _ = self.beliefs.endurance.homes()
        route = self.homeward.route
        error = uncertainty.position + (self.beliefs.drift * float(lengths(route)[-1]) if len(route) else 0.0)
        if homes.arrival(None, PARKING, error) >= least_arrival:
            return None
        unstated = ", as its covariance is 0 and the error may grow with the way" if self.beliefs.drift else ""
        return f"the pose is too poor: its error of {error:.2g} m may miss home{unstated}"
