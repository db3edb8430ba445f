"""The back end for a vehicle with a body. docs/ground.md has the steps of `assess`."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace

import numpy as np

from ..arrays import Floats, Ints
from ..causes import BLIND_FRAME, NO_FRAME_YET, POSE_JUMPED, POSE_OUTSIDE, Cause, Mode, Reason
from ..config import Mission
from ..errors import MessageError, StateFileError
from ..grid import LEFT, MOVES, Pose
from ..logic import Automaton
from ..map.scan import Observation
from ..messages.decision import HOLD, LOOK, Order
from ..messages.report import Report
from ..messages.results import DriveResult
from ..messages.state_file import SavedState
from ..navigation.paths import lengths
from ..navigation.risks import NO_WAY, Risks
from ..sensors.clock import Timeline
from ..synthesis.task import Label, Progress
from ..task.letters import BLANK
from ..task.parts import Handover
from .actions import STOPPING, planned_actions
from .allowance import Allowance
from .backend import DriveReport, Proposal, Standing
from .belief_map import BeliefMap
from .beliefs import Beliefs
from .certificate import TaskRisks, certify
from .course import Course, CourseFinder
from .endurance.margin import Margin
from .endurance.recall import Recall
from .findings import Findings
from .learning import learn_from_drive
from .monitor import PlaceMonitor
from .network import hinted_cells
from .next_order import NextOrder
from .paging import MOST_UNPAGED
from .plan import labels_out_of_reach, make_plan
from .progress import TaskProgress
from .publishing import decision_of, return_policy
from .state import STALLED, PlannerState
from .view import belief_map
from .ways.leg import Homeward, Leg, Ways
from .ways.smooth import SmoothWays
from .ways.steered import SteeredWays
from .ways.stepwise import StepwiseWays
from .ways.table import ReturnTable, make_table

# Frames after which a decision is due in any case, so that a replay need keep no more; and the same by a fire.
MOST_FRAMES = 40
_FRAMES_BY_FIRE = 5
_MISTRUST = Risks(sensor=1.0)


class TerrainPlanner:
    def __init__(self, mission: Mission, automaton: Automaton, is_own: bool, unsafe: bool) -> None:
        self.mission = mission
        self.faults: Counter[str] = Counter()
        self.on_letter: Callable[[Label], None] | None = None
        self.beliefs = Beliefs(mission)
        self.task = self._start(automaton, is_own)
        self.pose = mission.start
        self._floor = None if unsafe else mission.bounds.home
        self._journey = PlannerState(smooth=mission.vehicle.heading_matters)
        self._trouble: Reason | None = NO_FRAME_YET
        self._last_seen: Pose | None = None
        # Since the last decision: the task's progress then, the frames, and whether the vehicle has come to rest.
        self._progress_then = self.progress
        self._frames = 0
        self._is_at_rest = False
        # What the last proposal found.
        self._leg: Leg | None = None
        self._homeward = Homeward(np.zeros((0, 2)))
        self._last_route: Floats = np.zeros((0, 2))
        self._remark: str | None = None
        self.timeline = Timeline()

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
        frame = self.timeline.steadied(frame)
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
        self.beliefs.add_fires(report.fires)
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
        if trouble := standing.fault or self._trouble:
            reason = standing.halt.adding(trouble) if standing.halt else trouble
            return self._stand_still(reason, _MISTRUST if standing.fault else NO_WAY)
        self._read_letter()
        ways, findings = self._find(standing)
        while self._lacks_ground(findings) and self.beliefs.paging.widen():
            self._refresh()
            ways, findings = self._find(standing)
        plan = findings.course.plan
        self.beliefs.paging.remember(self._homeward.route, plan.cells if plan else None)
        self._leg = None
        if standing.halt:
            order = Order(HOLD, Mode.HOLD, standing.halt)
        else:
            choice = NextOrder(self.task, self._journey, ways, findings, self.pose, self._is_at_rest, self._note_labels)
            order = choice.choose(self._floor or 0.0)
            self._leg = choice.leg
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

    def _stand_still(self, reason: Reason, risks: Risks) -> Proposal:
        """Nothing is promised without a usable frame, but the last route stays the best guess."""
        self._homeward = Homeward(self._homeward.route)
        self._leg = None
        may_look = self._journey.looks < self.mission.planner.max_looks and reason.cause is not Cause.PAUSED
        return self._propose(Order(LOOK if may_look else HOLD, Mode.HOLD, reason), Margin(), (risks, risks))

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
            beliefs,
            self.monitor,
            self._homeward,
            margin,
            course,
            certificate,
            standing.recall,
            pressed,
            self._last_route,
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

    def _propose(self, order: Order, margin: Margin, risks: tuple[Risks, Risks], ways: Ways | None = None) -> Proposal:
        beliefs = self.beliefs
        journey = self._journey
        grid = self.mission.grid
        gauge = beliefs.endurance.gauge
        in_zone = "it is inside a keep-out zone" if beliefs.ground.fences.depth_of(self._here) else None
        order = replace(order, reason=order.reason.adding(gauge.remark if gauge else None, in_zone, self._remark))
        zones = self.monitor.zones_going_home()
        table: ReturnTable = ways.table if isinstance(ways, StepwiseWays) else make_table(beliefs, zones)
        start_by = beliefs.endurance.start_by(margin)
        start_by = None if start_by is None else start_by + self.timeline.steps
        policy = return_policy(beliefs, table, self._homeward.route, self._leg, zones, start_by, journey.smooth)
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
        journey.at_home = self._homeward.has_ended and decision.action == HOLD
        if len(self._homeward.route):
            self._last_route = self._homeward.route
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
            "clock_steps": self.timeline.steps,
        }
        return SavedState(record | self.task.record() | self.beliefs.record(), arrays, self.beliefs.ground.shelf)

    def restore(self, saved: SavedState, task: Automaton | None, is_own: bool) -> None:
        record = saved.record
        if record["side"] != self.beliefs.ground.tiles.side:
            raise StateFileError(
                "has pixels of another size, from another vehicle.radius or sensor.resolution; it was left as it is"
            )
        automaton = task or self.automaton
        self.beliefs = Beliefs(self.mission)
        self.beliefs.restore(saved)
        self.task = self._start(automaton, is_own)
        self.task.restore(record, same_task=task is not None)
        self._journey = PlannerState.from_record(record["trip"])
        if task is None:
            self._journey.allowance = Allowance()
        self.pose = Pose(**record["pose"])
        self.timeline = Timeline(record.get("clock_steps", 0.0))
        self._progress_then = self.progress
        self._last_seen = None
