"""Before and between the assessments of one decision: which job is next, and which are out of reach."""

import math
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...causes import Cause
from ...messages.task_results import JobCause
from ...navigation.home import PARKING
from ...navigation.paths import lengths
from ...navigation.search import two_way
from ..beliefs import Beliefs
from ..draft import Obstacles
from ..endurance.margin import DEVIATIONS
from ..progress import TaskProgress
from ..state import PlannerState
from .access import Access
from .distances import distances
from .job import Job
from .rounds import Round
from .sweep import Sweep
from .tour import Range, legs, split, trips

# A search gives an aim up after so many seconds of trying with nothing more seen.
_PATIENCE = 45.0
# Jobs in a row that are given up for want of progress. After that the fault is the vehicle's, and the task ends.
_MOST_STALLS = 3
# Metres round an aim that are given up with it. Each further refusal in the same decision doubles them.
_REFUSED = 1.5
# A round is ordered anew if the way to its next place is so many cells longer than was planned.
_SURPRISE = 4
_NEXT_TRIP = "the rest of the round needs another charge"


class Dispatcher:
    """For one decision. It changes the jobs, and tells the task."""

    def __init__(self, beliefs: Beliefs, task: TaskProgress, state: PlannerState, here: Floats) -> None:
        self._beliefs = beliefs
        self._jobs = beliefs.jobs
        self._mission = beliefs.mission
        self._task = task
        self._state = state
        self._here = here
        self._refusals = 0
        self._has_reordered = False
        self._ground: Access | None = None

    def _access(self, ways: Ints, is_closed: Bools | bool = False) -> Access:
        beliefs = self._beliefs
        towards = np.concatenate([self._mission.home, *(sweep.corners for sweep in self._jobs.sweeps.values())])
        is_closed = is_closed | self._task.monitor.never_allowed()
        return Access(beliefs.lattice, beliefs.atlas, self._here, ways, is_closed, towards)

    @property
    def _open_ground(self) -> Access:
        if self._ground is None:
            self._ground = self._access(two_way(self._beliefs.lattice.ways_from(self._here)))
        return self._ground

    # Before the first assessment.

    def prepare(self) -> None:
        jobs = self._jobs
        if not jobs.holds or self._task.monitor.broken or self._task.actions.under_way:
            return
        self._try_again()
        for name, each in jobs.rounds.items():
            if not each.left and any(job.is_used for job in each.jobs) and self._task.monitor.needs(name):
                self._task.renew(each)
            if name in jobs.asked and len(each.left) and self._is_due(each):
                self._reorder(each)
        self._task.follow_jobs()
        for sweep in jobs.sweeps.values():
            if sweep.coverage.is_open:
                self._steer(sweep)
        self._task.follow_jobs()

    def _steer(self, sweep: Sweep) -> None:
        # Its area may have grown while the planner was down.
        self._task.monitor.turn_back(sweep.name)
        before = sweep.state.aim
        if self._task.monitor.wants(sweep.name) and self._open_ground.can_move:
            sweep.steer(self._open_ground)
        if before and sweep.state.aim and math.dist(before, sweep.state.aim) > _REFUSED:
            self._state.note_new_goal()

    def _try_again(self) -> None:
        jobs = self._jobs
        now = self._task.now
        for name, kind in jobs.kinds.items():
            for job in kind.jobs:
                if job.may_retry(now) and self._task.may_take_up(name) and self._is_in_reach(job, kind.cells_of(job)):
                    job.retry()
                    self._task.take_up(name)
        for name, sweep in jobs.sweeps.items():
            if sweep.coverage.has_ended_short and self._task.may_take_up(name):
                sweep.review(self._open_ground, now)

    def _is_in_reach(self, job: Job, cells: tuple[int, ...]) -> bool:
        points = self._mission.grid.centres[list(cells)] if len(cells) > 1 else np.array([job.point])
        return any(self._open_ground.gets_within(point, self._mission.reach - 2 * PARKING) for point in points)

    # The order of a round.

    def _is_due(self, each: Round) -> bool:
        """A trip that has ended, or was broken off for a charge, is followed by a new plan."""
        order = each.order
        if self._state.recall.for_charge:
            order.is_due = True
            return False
        return order.is_due or (order.last_of_trip is not None and order.last_of_trip not in each.left)

    def _reorder(self, each: Round) -> None:
        beliefs = self._beliefs
        beliefs.atlas.survey()
        left = sorted(each.left) if each.layer.in_order else each.left
        points = np.vstack([self._here, self._home, [each.jobs[number].point for number in left]])
        metres = distances(self._mission.grid, points, self._is_open)
        lasts = self._range(each.action)
        known = list(range(len(left)))
        found = split(known, metres, lasts) if each.layer.in_order else trips(metres, lasts, known)
        first = next(filter(None, found))
        each.reorder(
            [left[place] for trip in found for place in trip],
            [leg for trip in legs(found, metres) for leg in trip[:-1]],
            left[first[-1]] if len(found) > 1 else None,
        )
        self._has_reordered = True
        if not found[0]:
            self._state.recall.for_charge = _NEXT_TRIP

    def _is_open(self, cells: Ints, bearings: Ints) -> Bools:
        keep_out = self._beliefs.ground.fences.keep_out
        is_allowed = ~keep_out[cells] & ~keep_out[self._mission.grid.neighbours[cells, bearings]]
        return np.asarray(is_allowed & np.isfinite(self._beliefs.atlas.prices(cells, bearings)))

    @cached_property
    def _home(self) -> Floats:
        homes = self._beliefs.endurance.homes()[0].middles
        return np.asarray(homes[np.hypot(*(homes - self._here).T).argmin()])

    def _range(self, action: str = "") -> Range:
        """Without a charger, or before the rates are learnt, a round is not split."""
        endurance = self._beliefs.endurance
        gauge = endurance.gauge
        battery = self._mission.battery
        if not (gauge and battery and battery.charges_at_home and gauge.has_learnt and math.isfinite(gauge.reading)):
            return Range()
        at_rest, one_metre = (endurance.effort(np.array(metres), np.array(0.0)) for metres in (0.0, 1.0))
        mean, deviation = gauge.cost(one_metre - at_rest)
        per_metre = max(float(mean + DEVIATIONS * deviation), 1e-9)
        least = gauge.needed(at_rest, DEVIATIONS)
        standing = float(gauge.cost(np.array([self._task.standing_for(action), 0, 0, 0]))[0])
        now = max(gauge.reading - least, 0) / per_metre
        full = max(battery.charged - least, 0) / per_metre
        return Range(now, now if self._is_charged else max(now, full), standing / per_metre)

    @property
    def _is_charged(self) -> bool:
        gauge = self._beliefs.endurance.gauge
        battery = self._mission.battery
        return bool(gauge and battery and self._state.at_home and (gauge.full or gauge.reading >= battery.charged))

    # After an assessment.

    def review(self, found: Obstacles) -> bool:
        """Whether it has changed the jobs, so that another assessment is due."""
        # Other tiles may be in use by now.
        self._ground = None
        course = found.course
        if self._task.actions.under_way:
            return False
        if course.job and found.pressed:
            has_changed = self._gives_up_for(found.pressed.cause, course.job, found)
        elif not found.has_way_home:
            return False
        elif missed := self._finds_missed(course.missing):
            for name, job in missed:
                self._task.give_up(name, job, JobCause.NO_WAY, is_final=False)
            has_changed = True
        elif course.unreached or (course.job and not course.is_open):
            has_changed = self._refuse(course.unreached[0] if course.unreached else course.job or "", found)
        else:
            has_changed = bool(course.job) and self._reconsider(course.job or "", found)
        if has_changed:
            self._state.note_new_goal()
            self._task.follow_jobs()
        return has_changed

    def _finds_missed(self, missing: tuple[str, ...]) -> list[tuple[str, Job]]:
        """Those of which the task asks for any one, if no plan gets to any."""
        names = [name for name in missing if name in self._jobs.finds and name not in self._jobs.served]
        return [(name, job) for name in names for job in self._jobs.finds[name].marked]

    def _refuse(self, name: str, found: Obstacles) -> bool:
        """The plan has no way to the job. A search first chooses again, among the ways that the plan had."""
        if sweep := self._jobs.sweeps.get(name):
            strict = self._access(found.ways, self._cut_off(found))
            if not strict.can_move:
                return False
            if self._refusals and sweep.state.aim:
                sweep.refuse(_REFUSED * 2 ** (self._refusals - 1), is_final=False)
            self._refusals += 1
            sweep.forget_aim()
            sweep.steer(strict)
            return True
        keep_out = self._beliefs.ground.fences.keep_out
        failed = self._jobs.kinds[name].marked if name in found.course.unreached else self._headed_for(name, found)
        for job in failed:
            is_kept_out = keep_out[list(self._jobs.kinds[name].cells_of(job))].all()
            self._task.give_up(name, job, JobCause.KEEP_OUT if is_kept_out else JobCause.NO_WAY, is_final=False)
        return bool(failed)

    def _cut_off(self, found: Obstacles) -> Bools:
        """By cell: the plan has looked for a way there, and has none."""
        is_cut_off = np.zeros(self._mission.grid.cells, bool)
        is_cut_off[self._beliefs.lattice.cells] = True
        is_cut_off[found.course.reached] = False
        return is_cut_off

    def _headed_for(self, name: str, found: Obstacles) -> list[Job]:
        kind = self._jobs.kinds[name]
        return [job for job in kind.marked if found.course.cell in kind.cells_of(job)][:1]

    def _gives_up_for(self, cause: Cause, name: str, found: Obstacles) -> bool:
        """A job that a full battery or the fire does not allow must not keep the vehicle from the others."""
        sweep = self._jobs.sweeps.get(name)
        if cause is Cause.LOW_CHARGE and self._is_charged:
            if sweep and sweep.state.aim:
                sweep.give_up_beyond(self._home, math.dist(self._home, sweep.state.aim))
            return self._drop(name, found, JobCause.TOO_FAR, sweep.range if sweep else 0.0)
        if cause is Cause.INFEASIBLE:
            self._state.recall.fire_calls = 0
            return self._drop(name, found, JobCause.NO_WAY, 2 * sweep.range if sweep else 0.0)
        return False

    def _reconsider(self, name: str, found: Obstacles) -> bool:
        """There is a way, but it may lead nowhere, or be much longer than was thought."""
        state = self._state
        sweep = self._jobs.sweeps.get(name)
        if (state.idle > _PATIENCE if sweep else state.has_stalled) and state.stalls < _MOST_STALLS:
            state.stalls += 1
            state.note_progress()
            return self._drop(name, found, JobCause.NO_WAY, 2 * _REFUSED)
        if self._is_too_far(name, sweep, found):
            return True
        each = self._jobs.rounds.get(name)
        leg = found.course.leg
        if not (each and leg) or self._has_reordered or len(each.left) < 2:
            return False
        before = each.left[0]
        metres = float(lengths(leg.route)[-1])
        if metres <= each.metres_to_next + _SURPRISE * self._mission.grid.cell_size:
            return False
        self._reorder(each)
        if each.left[0] == before:
            each.expect(max(metres, each.metres_to_next))
        return True

    def _is_too_far(self, name: str, sweep: Sweep | None, found: Obstacles) -> bool:
        """Even as the crow flies, and on level ground. The recall sees only as far ahead as the tiles in use."""
        gauge = self._beliefs.endurance.gauge
        points = [sweep.state.aim] if sweep else [job.point for job in self._headed_for(name, found)]
        if not (gauge and points and points[0] and math.isfinite(self._range().full)):
            return False
        away = math.dist(self._home, points[0])
        if gauge.needed(self._beliefs.endurance.effort(np.array(2 * away), np.array(0.0)), 0.0) <= 1:
            return False
        if sweep:
            sweep.give_up_beyond(self._home, away)
        return self._drop(name, found, JobCause.TOO_FAR, _REFUSED)

    def _drop(self, name: str, found: Obstacles, cause: JobCause, reach: float) -> bool:
        """What the vehicle heads for, until an operator resumes it. Of a search, all within `reach` of that."""
        if sweep := self._jobs.sweeps.get(name):
            if not (sweep.state.aim and self._open_ground.can_move):
                return False
            sweep.refuse(reach, is_final=True)
            sweep.steer(self._open_ground)
            return True
        failed = self._headed_for(name, found)
        for job in failed:
            self._task.give_up(name, job, cause, is_final=True)
        return bool(failed)
