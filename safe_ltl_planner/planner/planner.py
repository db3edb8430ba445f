"""The back end for a vehicle with a body. docs/ground.md has the steps of a decision."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from ..arrays import Floats, Ints
from ..causes import BLIND_FRAME, NO_FRAME_YET, POSE_JUMPED, POSE_OUTSIDE, Cause, Reason
from ..config import Mission
from ..errors import MessageError
from ..grid import Pose
from ..logic import Automaton
from ..map.scan import Observation
from ..messages.decision import HOLD, LOOK
from ..messages.model import read_record
from ..messages.report import Report
from ..messages.results import DriveResult
from ..messages.state_file import SavedState
from ..messages.task_results import Results
from ..navigation.paths import lengths
from ..sensors.clock import Timeline
from ..synthesis.task import Label, Progress
from ..task.letters import BLANK
from ..task.parts import Handover
from .allowance import Allowance
from .backend import DriveReport, Proposal, Standing
from .belief_map import BeliefMap
from .beliefs import Beliefs
from .course import CourseFinder
from .draft import Draft, DraftProposal, Situation
from .endurance.recall import Recall
from .jobs.dispatch import Dispatcher
from .learning import learn_from_drive
from .monitor import PlaceMonitor
from .network import hinted_cells
from .next_order import LOOKS
from .paging import MOST_UNPAGED
from .plan import labels_out_of_reach, make_plan
from .progress import ProgressRecord, TaskProgress
from .records import BeliefRecord, PlannerRecord
from .state import PlannerState
from .view import belief_map
from .ways.goal import errand_reach
from .ways.leg import Leg
from .ways.routes import Routes

# Frames after which a decision is due in any case, so that a replay need keep no more; and the same by a fire.
MOST_FRAMES = 40
_FRAMES_BY_FIRE = 5
# A vehicle that is shut in meets the same impasse at every look.
_MOST_IMPASSES = 50


class TerrainPlanner:
    def __init__(self, mission: Mission, automaton: Automaton, is_own: bool, unsafe: bool) -> None:
        self.mission = mission
        self.faults: Counter[str] = Counter()
        self.on_letter: Callable[[Label], None] | None = None
        self.beliefs = Beliefs(mission)
        self.task = self._start(automaton, is_own)
        self.pose = mission.start
        self._floor = None if unsafe else mission.bounds.home
        self._state = PlannerState()
        self._trouble: Reason | None = NO_FRAME_YET
        self._last_seen: Pose | None = None
        # Since the last decision: the task's progress then, the frames, and whether the vehicle has come to rest.
        self._progress_then = self.progress
        self._frames = 0
        self._is_at_rest = False
        # Of the last decision: its leg and its way home. And the last way home that any decision found.
        self._leg: Leg | None = None
        self._route: Floats = np.zeros((0, 2))
        self._known_route: Floats = self._route
        self._known_poses: Floats | None = None
        self._job_cells: Ints = np.zeros(0, int)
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
        if self._last_seen is None and self.beliefs.restore_transient(frame.time):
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
        self.task.clock_steps = self.timeline.steps
        has_seen_more = [sweep.coverage.look(self.pose, now) for sweep in self.beliefs.jobs.sweeps.values()]
        if any(has_seen_more):
            self._state.note_progress()
            self._state.stalls = 0
        if has_seen_more:
            self.task.follow_jobs()
        if self.monitor.cell >= 0:
            self._note_labels(self.beliefs.places.refresh_around(self._here))
            self.task.read_at(self._here)
        self.task.pass_time(now)
        if self.beliefs.paging.has_piled_up:
            self._refresh()

    def hear(self, report: DriveReport) -> None:
        state = self._state
        state.follows_paths = report.follows_paths
        self._is_at_rest = report.result is DriveResult.DONE and not state.leg
        if report.result is DriveResult.OFF_TARGET:
            state.approach = []
        self.beliefs.drives_at(report.speed or self.beliefs.endurance.speed)
        learn_from_drive(self.beliefs, state, report, self._here)

    def take_report(self, report: Report) -> None:
        if report.go_to:
            self._check_destination(*report.go_to)
            self._state.errand = list(report.go_to)
            self._state.note_progress()
        self.beliefs.ground.keep_out_of(report.keep_out)
        self.beliefs.add_fires(report.fires)
        self.task.needs_replan = True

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
        self._state.allowance = Allowance()
        self._take_up_another_task()

    def go_on_with(self, handover: Handover) -> None:
        self.task.go_on_with(handover)
        self._take_up_another_task()

    def _take_up_another_task(self) -> None:
        self._state.note_progress()
        self._state.recall.fire_calls = 0
        self._state.impasses.clear()
        self.beliefs.paging.reroute()

    def resume(self) -> None:
        state = self._state
        state.note_progress()
        state.recall = Recall()
        state.allowance.refused.clear()
        state.impasses.clear()
        state.stalls = 0
        self.task.resume()

    @property
    def is_due(self) -> bool:
        monitor = self.monitor
        has_moved_on = self.progress != self._progress_then and (monitor.letter != BLANK or monitor.broken)
        most = _FRAMES_BY_FIRE if self.beliefs.endurance.is_pressing(self._here) else MOST_FRAMES
        return self.task.needs_replan or (bool(self._state.leg) and (has_moved_on or self._frames >= most))

    # One decision.

    def propose(self, standing: Standing) -> DraftProposal:
        """Takes in what has happened, and assesses until no more tiles and no other job would help."""
        self._catch_up(is_blind=bool(standing.fault or self._trouble))
        dispatcher = Dispatcher(self.beliefs, self.task, self._state, self._here)
        if not (standing.fault or self._trouble):
            dispatcher.prepare()
        while True:
            self._follow_goals()
            proposal = self.assess(standing)
            draft = proposal.draft
            if draft.lacks_ground and self.beliefs.paging.widen(bool(len(draft.homeward.route))):
                self._refresh()
            elif not (draft.obstacles and dispatcher.review(draft.obstacles)):
                return proposal

    def _follow_goals(self) -> None:
        """On a large site, the tiles on the way to a new job must be in use before a way there is looked for."""
        paging = self.beliefs.paging
        jobs = self.beliefs.jobs
        cells = np.concatenate([np.zeros(0, int), *map(jobs.cells_of, jobs.holds)])
        new = np.setdiff1d(cells, self._job_cells)
        if len(new) and (paging.corridor is None or not paging.corridor[new].all()):
            paging.reroute()
            self._arrange_tiles()
        self._job_cells = cells

    def assess(self, standing: Standing) -> DraftProposal:
        """It changes nothing."""
        where = Situation(
            self.pose,
            self._trouble,
            self._is_at_rest,
            self.timeline.steps,
            self._route,
            self._known_route,
            self._known_poses,
        )
        return Draft(self.beliefs, self.task, self._state, where, self._floor).propose(standing)

    def _catch_up(self, is_blind: bool) -> None:
        beliefs = self.beliefs
        state = self._state
        beliefs.arrivals.review(*self._here)
        self._refresh()
        if is_blind:
            return
        self.task.read_at(self._here)
        self.monitor.risk_taken += state.allowance.settle(self._here, beliefs.lattice.committed)
        state.allowance.review(beliefs.arrivals.any_near)
        if state.errand and math.dist(self._here, state.errand) <= errand_reach(beliefs.lattice):
            state.errand = None

    def _refresh(self) -> None:
        """Brings what follows from the map up to date, and on a large site changes which tiles are in use."""
        self._note_labels(self.beliefs.refresh())
        self._arrange_tiles()

    def _arrange_tiles(self) -> None:
        beliefs = self.beliefs
        if self.mission.grid.cells <= MOST_UNPAGED:
            return
        goals = self._goals()
        if beliefs.paging.is_needed(np.concatenate([self.mission.home, *goals])):
            if self.task.needs_replan or self.progress != self._progress_then:
                beliefs.paging.reroute()
            homes, _ = beliefs.endurance.homes()
            beliefs.paging.arrange(self._here, self.mission.grid.cells_at(*homes.middles.T), goals)
            self._note_labels(beliefs.refresh())

    def _goals(self) -> list[Ints]:
        """The cells of each kind that a plan may make for."""
        goals = hinted_cells(self.monitor)
        if errand := self._state.errand:
            goals.append(self.mission.grid.cells_at(*np.array([errand]).T))
        if self.beliefs.paging.corridor is not None and self.monitor.letters.options.shape[1] > 1:
            goals.append(np.flatnonzero(self.beliefs.places.kind < 0))
        return [cells for cells in goals if len(cells)]

    def _note_labels(self, cells: Ints) -> None:
        if len(cells):
            self.monitor.letters.refresh(cells)
            self._state.note_progress()

    def commit(self, proposal: Proposal) -> None:
        assert isinstance(proposal, DraftProposal), "it commits to a proposal of its own"
        self._take_over(proposal.draft)
        decision = proposal.decision
        state = self._state
        actions = self.task.actions
        if decision.doing and not actions.under_way:
            actions.start(decision.doing, self.monitor.cell, self.monitor.letter != BLANK, self.task.now)
        elif not decision.doing:
            actions.interrupt()
        if decision.cause is Cause.ORDERED_HOME:
            state.errand = None
        self._count_progress(proposal)
        state.decisions += 1
        state.looks = state.looks + 1 if decision.action in (LOOK, HOLD) else 0
        state.at_home = proposal.draft.homeward.has_ended and decision.action == HOLD
        if math.dist(self._here, (self.mission.start.x, self.mission.start.y)) > self.mission.reach:
            state.has_set_off = True
        state.leg = []
        if leg := self._leg:
            state.leg = [self._here.tolist(), [leg.target.x, leg.target.y], leg.route[-1].tolist()]
        state.approach = leg.stretch.poses.tolist() if leg and leg.stretch.whole and not leg.stretch.descends else []
        self._progress_then = self.progress
        self._frames = 0
        self._is_at_rest = self.task.needs_replan = self.task.has_done_a_job = False

    def _take_over(self, draft: Draft) -> None:
        self._state = draft.state
        self.task.take_over(draft.monitor, draft.letters)
        self._leg = draft.leg
        self._route = draft.homeward.route
        if len(self._route):
            self._known_route = self._route
            self._known_poses = draft.homeward.poses
        if course := draft.course:
            self.beliefs.paging.remember(self._route, course.plan.cells if course.plan else None)
        for name, sweep in self.beliefs.jobs.sweeps.items():
            if not (draft.obstacles and draft.obstacles.course.job == name and not draft.obstacles.pressed):
                sweep.interrupt()
        if draft.has_dropped_goal:
            self.faults["unreachable go_to"] += 1
        if leg := draft.hidden_leg:
            self._give_up_on_view(leg)

    def _give_up_on_view(self, leg: Leg) -> None:
        if leg.stretch.whole and leg.searched is not None:
            self._note_labels(self.beliefs.places.give_up_search(leg.searched))
        elif self._state.looks >= LOOKS and not self.beliefs.mark_lethal(leg.stretch.beyond, self._here):
            self._state.impasses = [*self._state.impasses[1 - _MOST_IMPASSES :], leg.stretch.beyond.tolist()]

    def _count_progress(self, proposal: DraftProposal) -> None:
        state = self._state
        monitor = self.monitor
        decision = proposal.decision
        has_moved_on = self.progress != self._progress_then or self.task.has_done_a_job
        if has_moved_on:
            state.stalls = 0
            state.recall.fire_calls = 0
            state.impasses = []
        if has_moved_on and monitor.letter != BLANK:
            state.vantages = []
        if monitor.letter >= 0:
            state.visits |= dict.fromkeys(monitor.alphabet.places[monitor.letter], state.decisions)
        way_left = float(lengths(self._leg.route)[-1]) if self._leg else math.inf
        if self._leg and (course := proposal.draft.course) and course.job:
            # A route ends where the tiles in use do.
            way_left += math.dist(self._leg.route[-1], self.mission.grid.centre(course.cell))
        state.note_effort(self._here, self.task.now, way_left, is_trying=decision.action != HOLD)
        if has_moved_on or monitor.rests or decision.doing or decision.cause is Cause.AWAITING_EVENT:
            state.note_progress()

    # What the session asks besides.

    def missing_for(self, handover: Handover) -> tuple[str, ...] | None:
        monitor = self.task.monitor_after(handover)
        if monitor.broken or monitor.asks_nothing:
            return () if monitor.broken else None
        self._note_labels(self.beliefs.refresh())
        zones = monitor.zones_going_home(self._here)
        routes = Routes(self.beliefs, self.pose, zones, self._state, self._floor)
        network = CourseFinder(self.beliefs, monitor, self.task.actions, self._state, routes).network()
        if network is None:
            return ()
        return None if make_plan(network, monitor) else labels_out_of_reach(network, monitor)

    def results(self) -> Results:
        return self.beliefs.jobs.results()

    def belief_map(self) -> BeliefMap:
        return belief_map(self.beliefs, self._here)

    def planned_path(self) -> list[Pose]:
        route = self._leg.route if self._leg else self._here[None]
        east, north = np.diff(route, axis=0, prepend=route[:1]).T
        return [Pose(*row) for row in np.column_stack([route, np.arctan2(north, east)]).tolist()]

    def snapshot(self) -> SavedState:
        way = np.zeros((0, 3)) if self._known_poses is None else self._known_poses
        arrays = self.beliefs.stored() | {"way_home": way}
        own = PlannerRecord(self.pose, self._state, self.timeline.steps)
        record = asdict(own) | asdict(self.task.record()) | asdict(self.beliefs.record())
        return SavedState(record, arrays, self.beliefs.ground.tile_cache)

    def restore(self, saved: SavedState, task: Automaton | None, is_own: bool) -> None:
        own = read_record(PlannerRecord, saved.record)
        progress = read_record(ProgressRecord, saved.record)
        beliefs = Beliefs(self.mission)
        beliefs.restore(read_record(BeliefRecord, saved.record), saved.arrays, saved.tiles)
        automaton = task or self.automaton
        self.beliefs = beliefs
        self.task = self._start(automaton, is_own)
        self.task.restore(progress, same_task=task is not None)
        self._state = own.trip
        if task is None:
            self._state.allowance = Allowance()
        self.pose = own.pose
        way = saved.arrays.get("way_home", ())
        self._known_poses = np.array(way) if len(way) else None
        self.timeline = Timeline(own.clock_steps)
        self._progress_then = self.progress
        self._last_seen = None
