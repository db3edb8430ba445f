"""The back end for a vehicle with a body. docs/ground.md has the steps of `assess`."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from ...arrays import Floats, Ints
from ...causes import BLIND_FRAME, NO_FRAME_YET, POSE_JUMPED, POSE_OUTSIDE, Cause, Mode, Reason, because, out_of_reach
from ...errors import MessageError, StateFileError
from ...grid import LEFT, MOVES, Pose
from ...logic import Automaton
from ...mapping.diagnosis import obstacles_to_starting
from ...mapping.scan import Observation
from ...mission import Mission
from ...mission.rules import HAZARD
from ...navigation.home import PARKING
from ...navigation.paths import lengths
from ...navigation.risks import NO_WAY, Risks
from ...results import DriveResult
from ...storage.state_file import SavedState
from ...synthesis.task import Label, Progress
from ...task.letters import BLANK
from ...task.parts import Handover
from ..backend import DriveReport, Proposal, Standing
from ..belief_map import BeliefMap
from ..decision import HOLD, LOOK, Order
from ..endurance.margin import Margin
from ..endurance.recall import Recall
from ..mode import Assessment, choose_mode
from ..report import Report
from .allowance import Allowance
from .beliefs import Beliefs
from .certificate import TaskRisks, certify
from .course import Course, CourseFinder
from .deeds import STOPPING, planned_actions
from .findings import Findings
from .journey import STALLED, Journey
from .learning import learn_from_drive
from .monitor import PlaceMonitor
from .network import hinted_cells
from .orders import WAIT, Situation, can_be_driven, give_order
from .paging import MOST_UNPAGED
from .plan import labels_out_of_reach, make_plan
from .progress import TaskProgress
from .publishing import decision_of, return_policy
from .view import belief_map
from .ways.leg import Homeward, Leg, Ways
from .ways.smooth import SmoothWays
from .ways.steered import SteeredWays
from .ways.stepwise import StepwiseWays
from .ways.table import ReturnTable, make_table

# Looks after which unseen ground ahead is taken to be out of sight for good.
_LOOKS = 2
# Places from which it looks for a way on before it gives the task up. Rays show from one what they hide from another.
_VANTAGES = 3
# Frames after which a decision is due in any case, so that a replay need keep no more; and the same by a fire.
MOST_FRAMES = 40
_FRAMES_BY_FIRE = 5


class TerrainPlanner:
    def __init__(self, mission: Mission, automaton: Automaton, is_own: bool, unsafe: bool) -> None:
        self.mission = mission
        self.faults: Counter[str] = Counter()
        self.on_letter: Callable[[Label], None] | None = None
        self.beliefs = Beliefs(mission)
        self.task = self._start(automaton, is_own)
        self.pose = mission.start
        self._floor = None if unsafe else mission.bounds.home
        self._journey = Journey(smooth=mission.vehicle.heading_matters)
        self._trouble: Reason | None = NO_FRAME_YET
        self._last_seen: Pose | None = None
        # Since the last decision: the task's progress then, the frames, and whether the vehicle has come to rest.
        self._progress_then = self.progress
        self._frames = 0
        self._is_at_rest = False
        # What the last proposal found.
        self._leg: Leg | None = None
        self._homeward = Homeward(np.zeros((0, 2)))
        self._remark: str | None = None

    def _start(self, automaton: Automaton, is_own: bool) -> TaskProgress:
        task = TaskProgress(automaton, self.beliefs, self.mission.deadlines if is_own else ())
        task.on_letter = lambda label: self.on_letter(label) if self.on_letter else None
        return task

    @property
    def monitor(self) -> PlaceMonitor:
        return self.task.monitor

    @property
    def automaton(self) -> Automaton:
        return self.monitor.automaton

    @property
    def progress(self) -> Progress:
        return self.monitor.progress

    @property
    def _here(self) -> Floats:
        return np.array([self.pose.x, self.pose.y])

    # What comes in.

    def observe(self, frame: Observation, after: str | None, is_misread: bool) -> None:
        if self._last_seen is None and self.beliefs.carry_on(frame.time):
            self._last_seen = self.pose
        before = self._last_seen or frame.pose
        self.pose = self._last_seen = frame.pose
        self._frames += 1
        driven = math.dist((before.x, before.y), self._here)
        if self.mission.grid.cell_at(*self._here) is None:
            self._distrust("pose outside the area", POSE_OUTSIDE)
        elif driven > 2 * self.mission.grid.cell_size:
            # A jump is believed when the next frame agrees; until then nothing of its frame is.
            self._distrust("pose jump", POSE_JUMPED)
        elif is_misread or not self.beliefs.see(frame, driven):
            self._distrust("blind frame", BLIND_FRAME)
        else:
            self._trouble = None
            self._follow_task(frame.time)

    def _distrust(self, fault: str, reason: Reason) -> None:
        self.faults[fault] += 1
        self._trouble = reason

    def _follow_task(self, now: float) -> None:
        covered = self.beliefs.marks.cover(self._here)
        if any(map(len, covered.values())):
            self._journey.note_progress()
            self.task.follow_marks(covered)
        if self._journey.smooth and self.monitor.cell >= 0:
            self._note_labels(self.beliefs.places.refresh_around(self._here))
            self.task.read_at(self._here, centred=False)
        self.task.pass_time(now)
        if self.beliefs.paging.has_piled_up:
            self._refresh()

    def hear(self, report: DriveReport) -> None:
        journey = self._journey
        # Moves from centre to centre say nothing of where a body's corners pass.
        journey.smooth = report.follows_paths or self.mission.vehicle.heading_matters
        self._is_at_rest = report.result is DriveResult.DONE and not journey.leg
        self.beliefs.drives_at(report.speed or self.beliefs.endurance.speed)
        learn_from_drive(self.beliefs, journey, report, self._here)

    def take_report(self, report: Report) -> None:
        if report.go_to:
            self._check_destination(*report.go_to)
            self._journey.errand = list(report.go_to)
            self._journey.note_progress()
        self.beliefs.ground.keep_out_of(report.keep_out)
        self.beliefs.endurance.report(report.fires)
        self.task.has_news = True

    def _check_destination(self, x: float, y: float) -> None:
        ground = self.beliefs.ground
        if self.monitor.broken:
            raise MessageError("the task is broken, so the vehicle only goes home; give it a new task first")
        if ground.fences.keep_out[self.mission.grid.cell_at(x, y)]:
            raise MessageError(f"({x:g}, {y:g}) is inside a keep-out zone")
        if ground.holds_obstacle(x, y, ground.tiles.pixel):
            raise MessageError(f"({x:g}, {y:g}) is on an obstacle")

    def set_task(self, task: Automaton, is_own: bool) -> None:
        self.task.start(task, self.mission.deadlines if is_own else ())
        self.task.start_afresh()
        self._journey.allowance = Allowance()
        self._take_up_another_task()

    def go_on_with(self, handover: Handover) -> None:
        self.task.go_on_with(handover)
        self._take_up_another_task()

    def _take_up_another_task(self) -> None:
        self._journey.note_progress()
        self._journey.recall.fire_calls = 0
        self.beliefs.paging.reroute()

    def resume(self) -> None:
        journey = self._journey
        journey.note_progress()
        journey.recall = Recall()
        journey.allowance.refused.clear()
        self.task.actions.given_up.clear()

    @property
    def is_due(self) -> bool:
        monitor = self.monitor
        if not self._journey.smooth:
            return False
        has_moved_on = self.progress != self._progress_then and (monitor.letter != BLANK or monitor.broken)
        most = _FRAMES_BY_FIRE if self.beliefs.endurance.is_pressing(self._here) else MOST_FRAMES
        return self.task.has_news or (bool(self._journey.leg) and (has_moved_on or self._frames >= most))

    # One decision.

    def assess(self, standing: Standing) -> Proposal:
        self.beliefs.arrivals.review(*self._here)
        self._refresh()
        if self._trouble or (standing.halt and standing.halt.cause is Cause.BLIND):
            return self._stand_still(standing.halt or self._trouble or BLIND_FRAME)
        self._read_letter()
        ways, findings = self._find(standing)
        while self._lacks_ground(findings) and self.beliefs.paging.widen():
            self._refresh()
            ways, findings = self._find(standing)
        plan = findings.course.plan
        self.beliefs.paging.remember(self._homeward.route, plan.cells if plan else None)
        self._leg = None
        order = Order(HOLD, Mode.HOLD, standing.halt) if standing.halt else self._choose(ways, findings)
        proposal = self._propose(order, findings.margin, (findings.return_risks, findings.task_risks), ways)
        return self._with_action(proposal, findings.course.action)

    def _refresh(self) -> None:
        """Brings what follows from the map up to date, and on a large site changes which tiles are in use."""
        beliefs = self.beliefs
        smooth = self._journey.smooth
        self._note_labels(beliefs.refresh(smooth))
        if self.mission.grid.cells <= MOST_UNPAGED:
            return
        goals = self._goals()
        if beliefs.paging.is_needed(np.concatenate([self.mission.home, *goals])):
            if self.task.has_news or self.progress != self._progress_then:
                beliefs.paging.reroute()
            homes, _ = beliefs.endurance.homes()
            beliefs.paging.arrange(self._here, self.mission.grid.cells_at(*homes.middles.T), goals, smooth)
            self._note_labels(beliefs.refresh(smooth))

    def _goals(self) -> list[Ints]:
        """The cells of each kind that a plan may make for."""
        goals = hinted_cells(self.monitor)
        if errand := self._journey.errand:
            goals.append(self.mission.grid.cells_at(*np.array([errand]).T))
        if self.beliefs.paging.corridor is not None and self.monitor.letters.options.shape[1] > 1:
            goals.append(np.flatnonzero(self.beliefs.places.kind < 0))
        return [cells for cells in goals if len(cells)]

    def _note_labels(self, cells: Ints) -> None:
        if len(cells):
            self.monitor.letters.refresh(cells)
            self._journey.note_progress()

    def _stand_still(self, reason: Reason) -> Proposal:
        """Nothing is promised without a usable frame, but the last route stays the best guess."""
        self._homeward = Homeward(self._homeward.route)
        self._leg = None
        may_look = self._journey.looks < self.mission.planner.max_looks and reason.cause is not Cause.PAUSED
        return self._propose(Order(LOOK if may_look else HOLD, Mode.HOLD, reason), Margin(), (NO_WAY, NO_WAY))

    def _read_letter(self) -> None:
        if not self._journey.smooth:
            self._note_labels(self.beliefs.places.give_up_search(self.mission.grid.cell_at(*self._here) or 0))
        self.task.read_at(self._here, centred=not self._journey.smooth)

    def ways(self) -> Ways:
        if not self._journey.smooth:
            return StepwiseWays(self.beliefs)
        return SteeredWays(self.beliefs) if self.mission.vehicle.heading_matters else SmoothWays(self.beliefs)

    def _find(self, standing: Standing) -> tuple[Ways, Findings]:
        """The way home, the course, and the risks of both."""
        beliefs = self.beliefs
        journey = self._journey
        ways = self.ways()
        self.monitor.risk_taken += journey.allowance.settle(self._here, ways.committed)
        journey.allowance.review(beliefs.arrivals.any_near)
        self._homeward = ways.homeward(self.pose, self.monitor.zones_going_home(), journey.at_home)
        margin = beliefs.endurance.margin(self._homeward.route)
        course = self._course(self._finder(self.monitor, ways))
        certificate = (
            certify(course.plan, self.monitor, ways, beliefs, self.task.actions) if course.plan else TaskRisks()
        )
        pressed = journey.recall.reason(beliefs.endurance, margin, self._homeward.at_home, self._effort_of(course))
        pressed = None if self._floor is None else pressed
        return ways, Findings(
            beliefs, self.monitor, self._homeward, margin, course, certificate, standing.recall, pressed
        )

    def _finder(self, monitor: PlaceMonitor, ways: Ways) -> CourseFinder:
        return CourseFinder(self.beliefs, monitor, self.task.actions, self._journey, ways, self._floor)

    def _course(self, finder: CourseFinder) -> Course:
        journey = self._journey
        if journey.errand and finder.has_run_errand(self._here, np.array(journey.errand)):
            journey.errand = None
        if self.monitor.broken or (self.monitor.asks_nothing and not journey.errand):
            return Course()
        if (network := finder.network()) is None:
            return Course()
        if journey.errand:
            course = finder.for_errand(network, np.array(journey.errand))
            if course.is_open:
                return course
            self._remark = "no safe way leads to where it was sent"
            self.faults["unreachable go_to"] += 1
            journey.errand = None
        self.task.follow_marks(self.beliefs.marks.give_up(network.cell, self.beliefs.paging.considered()))
        return Course() if self.monitor.asks_nothing else finder.for_task(network)

    def _effort_of(self, course: Course) -> Floats | None:
        """Of the way to the next goal, of the next action, and of the way home from there."""
        if course.leg is None or course.leg.round_trip is None or self.beliefs.endurance.gauge is None:
            return None
        deeds = planned_actions(course.plan, self.monitor)[:1] if course.plan else []
        standing = sum(STOPPING + self.task.actions.seconds(name) for name in deeds)
        return self.beliefs.endurance.effort_of(course.leg.round_trip, standing)

    def _lacks_ground(self, findings: Findings) -> bool:
        is_at_work = not (self.monitor.broken or self.monitor.asks_nothing or findings.ordered)
        return not len(self._homeward.route) or (is_at_work and not findings.course.is_open)

    def _choose(self, ways: Ways, findings: Findings) -> Order:
        course = findings.course
        found = findings.assessment(self._floor or 0.0, self._journey, self.task.actions)
        mode, reason = choose_mode(found)
        leg = course.leg
        if course.aside and not mode.is_homeward:
            mode = Mode.EXPLORE
            reason = course.aside
        elif self._wants_a_plan(found, course) and (leg := self._look_for_a_way(ways, course.missing)):
            mode = Mode.EXPLORE
            reason = Reason(Cause.EXPLORING, f"{out_of_reach(course.missing)} so far; going to look from nearer")
        if mode.is_homeward:
            leg = None if self._homeward.at_home else ways.leg_home()
        elif standstill := self._standstill(mode, reason, course):
            return standstill
        elif leg and not self._admit(leg, ways):
            leg = None
            reason = reason.adding("that way risks more than bounds.task allows, so it looks for another")
        order = self._order(mode, reason, leg, findings)
        if self._leg or self._journey.has_set_off or findings.ordered or found.fulfilled:
            return order
        return replace(order, reason=order.reason.adding(*obstacles_to_starting(self.beliefs.ground, self.pose)))

    def _wants_a_plan(self, found: Assessment, course: Course) -> bool:
        """Whether nothing else calls the vehicle home."""
        return course.plan is None and not (found.fulfilled or found.must_return or course.is_open)

    def _look_for_a_way(self, ways: Ways, missing: tuple[str, ...]) -> Leg | None:
        journey = self._journey
        likely = [self.beliefs.places.labels.chance_of(name) > 0.5 for name in missing if name != HAZARD]
        if not (self.beliefs.ground.has_rays and isinstance(ways, SmoothWays) and np.any(likely)):
            return None
        has_arrived = not journey.leg or math.dist(journey.leg[-1], self._here) < 4 * PARKING
        if has_arrived or not journey.vantages:
            journey.vantages.append(self._here.tolist())
            del journey.vantages[_VANTAGES + 1 :]
        if len(journey.vantages) > _VANTAGES:
            return None
        sought = self.mission.grid.centres[np.any(likely, axis=0)]
        return ways.leg_to_look(self.monitor, sought, np.array(journey.vantages))

    def _standstill(self, mode: Mode, reason: Reason, course: Course) -> Order | None:
        """To do an action, or to wait for an event."""
        if job := self.task.actions.under_way:
            return Order(HOLD, mode, because(Cause.ACTING, f"doing '{job.action}'"))
        if course.action and self._may_act():
            return Order(HOLD, mode, because(Cause.ACTING, f"doing '{course.action}'"))
        if course.action:
            return Order(LOOK, mode, because(Cause.ACTING, f"standing still for '{course.action}'"))
        if reason.cause is Cause.AWAITING_EVENT and course.leg is None and self._journey.decisions:
            return Order(HOLD, Mode.HOLD, reason)
        return None

    def _may_act(self) -> bool:
        is_still = self._journey.looks > 0 and (self._is_at_rest or not self._journey.smooth)
        return is_still and self.task.actions.may_start(self.task.now)

    def _admit(self, leg: Leg, ways: Ways) -> bool:
        """Whether the risk of a leg's stretch fits in what is left of the task's allowance. If not, it is barred."""
        monitor = self.monitor
        allowance = self._journey.allowance
        if not leg.stretch.length:
            return True
        zones = monitor.fatal_zones(monitor.progress.state)
        assessed = ways.assessor.assess(leg.stretch.path, leg.stretch.headings, zones)
        passages = allowance.chargeable(assessed.passages, ways.committed)
        if passages and monitor.risk_taken + sum(each.risk for each in passages) > 1 - self.mission.bounds.task:
            worst = max(passages, key=lambda each: each.risk)
            allowance.refuse(worst, may_clear=self.beliefs.arrivals.any_near(*worst.point))
            return False
        allowance.admit(passages, self._here)
        return True

    def _order(self, mode: Mode, reason: Reason, leg: Leg | None, findings: Findings) -> Order:
        journey = self._journey
        may_clear = self._may_clear(findings) if mode.is_homeward else False
        if not mode.is_homeward:
            journey.waited = 0
        elif may_clear:
            journey.waited += 1
        if journey.decisions:
            where = Situation(self.pose, journey.smooth, self._homeward.at_home, may_clear, journey.looks)
            order, self._leg = give_order(mode, reason, leg, where)
        else:
            # The report on a first look says what kind of executor there is.
            order = Order(LOOK, mode, reason)
        if not self._leg and leg and order.action == LOOK and not can_be_driven(leg, journey.smooth):
            self._give_up_on_view(leg)
        return order

    def _may_clear(self, findings: Findings) -> bool:
        """Whether to wait for something that has just come, since only that may be why the vehicle would go home."""
        must_go = findings.ordered or self.monitor.broken or self.monitor.asks_nothing or self.beliefs.trust.complaint
        if findings.pressed or (must_go and len(self._homeward.route)):
            return False
        return self._journey.waited < WAIT and self.beliefs.arrivals.any_near(*self._here)

    def _give_up_on_view(self, leg: Leg) -> None:
        if leg.stretch.whole and leg.searched is not None:
            self._note_labels(self.beliefs.places.give_up_search(leg.searched))
        elif self._journey.looks >= _LOOKS:
            self.beliefs.shun(leg.stretch.beyond)

    def _propose(self, order: Order, margin: Margin, risks: tuple[Risks, Risks], ways: Ways | None = None) -> Proposal:
        beliefs = self.beliefs
        journey = self._journey
        grid = self.mission.grid
        gauge = beliefs.endurance.gauge
        in_zone = "it is inside a keep-out zone" if beliefs.ground.fences.depth_of(self._here) else None
        order = replace(order, reason=order.reason.adding(gauge.remark if gauge else None, in_zone, self._remark))
        zones = self.monitor.zones_going_home()
        table: ReturnTable = ways.table if isinstance(ways, StepwiseWays) else make_table(beliefs, zones)
        policy = return_policy(beliefs, table, self._homeward.route, zones, margin, journey.smooth)
        start = self.pose if journey.smooth or self._trouble else grid.pose_of(grid.state_at(self.pose) or 0)
        decision = decision_of(order, self._leg, start, policy, risks, margin, self.monitor, journey)
        return Proposal(decision, order.reason, STALLED if journey.has_stalled else None)

    def _with_action(self, proposal: Proposal, due: str | None) -> Proposal:
        decision = proposal.decision
        actions = self.task.actions
        if decision.cause is not Cause.ACTING or decision.action != HOLD:
            return proposal
        if job := actions.under_way:
            return replace(proposal, decision=replace(decision, doing=job.action, call=actions.call))
        assert due, "it holds for an action only if one is under way or due"
        return replace(proposal, decision=replace(decision, doing=due, call=actions.next_call(due)))

    def commit(self, proposal: Proposal) -> None:
        decision = proposal.decision
        journey = self._journey
        actions = self.task.actions
        if decision.doing and not actions.under_way:
            actions.start(decision.doing, self.monitor.cell, self.monitor.letter != BLANK, self.task.now)
        elif not decision.doing:
            actions.interrupt()
        if decision.cause is Cause.ORDERED_HOME:
            journey.errand = None
        self._count_progress(proposal)
        journey.decisions += 1
        journey.looks = journey.looks + 1 if decision.action in (LOOK, HOLD) else 0
        journey.at_home = self._homeward.at_home and decision.action == HOLD
        if math.dist(self._here, (self.mission.start.x, self.mission.start.y)) > self.mission.reach:
            journey.has_set_off = True
        journey.leg = []
        if leg := self._leg:
            drive = [self._here.tolist(), [leg.target.x, leg.target.y]] if leg.action in MOVES[:LEFT] else []
            journey.leg = [*drive, leg.route[-1].tolist()]
        self._progress_then = self.progress
        self._frames = 0
        self._is_at_rest = self.task.has_news = False
        self._remark = None

    def _count_progress(self, proposal: Proposal) -> None:
        journey = self._journey
        monitor = self.monitor
        decision = proposal.decision
        has_moved_on = self.progress != self._progress_then
        if has_moved_on:
            journey.recall.fire_calls = 0
        if has_moved_on and monitor.letter != BLANK:
            journey.vantages = []
        if monitor.letter >= 0:
            journey.visits |= dict.fromkeys(monitor.alphabet.places[monitor.letter], journey.decisions)
        way_left = float(lengths(self._leg.route)[-1]) if self._leg else math.inf
        journey.note_effort(self._here, self.task.now, way_left, is_trying=decision.action != HOLD)
        if has_moved_on or monitor.rests or decision.doing or decision.cause is Cause.AWAITING_EVENT:
            journey.note_progress()

    # What the supervisor asks besides.

    def missing_for(self, handover: Handover) -> tuple[str, ...] | None:
        monitor = self.task.monitor_after(handover)
        if monitor.broken or monitor.asks_nothing:
            return () if monitor.broken else None
        self._note_labels(self.beliefs.refresh(self._journey.smooth))
        ways = self.ways()
        ways.homeward(self.pose, monitor.zones_going_home(), self._journey.at_home)
        if (network := self._finder(monitor, ways).network()) is None:
            return ()
        return None if make_plan(network, monitor) else labels_out_of_reach(network, monitor)

    def belief_map(self) -> BeliefMap:
        return belief_map(self.beliefs, self._here)

    def planned_path(self) -> list[Pose]:
        route = self._leg.route if self._leg else self._here[None]
        east, north = np.diff(route, axis=0, prepend=route[:1]).T
        return [Pose(*row) for row in np.column_stack([route, np.arctan2(north, east)]).tolist()]

    def snapshot(self) -> SavedState:
        arrays = self.beliefs.stored()
        record = {
            "radius": self.mission.vehicle.half_width,
            "side": self.beliefs.ground.tiles.side,
            "pose": vars(self.pose),
            "trip": asdict(self._journey),
        }
        return SavedState(record | self.task.record() | self.beliefs.record(), arrays, self.beliefs.ground.shelf)

    def restore(self, saved: SavedState, task: Automaton | None, is_own: bool) -> None:
        record = saved.record
        if (record["radius"], record["side"]) != (self.mission.vehicle.half_width, self.beliefs.ground.tiles.side):
            raise StateFileError("was saved with another vehicle.radius or sensor.resolution; it was left as it is")
        automaton = task or self.automaton
        self.beliefs = Beliefs(self.mission)
        self.beliefs.restore(saved)
        self.task = self._start(automaton, is_own)
        self.task.restore(record, same_task=task is not None)
        self._journey = Journey.from_record(record["trip"])
        if task is None:
            self._journey.allowance = Allowance()
        self.pose = Pose(**record["pose"])
        self._progress_then = self.progress
        self._last_seen = None
