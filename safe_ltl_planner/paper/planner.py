"""One decision after another, from cell to cell. `assess` is docs/cells.md from top to bottom."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from ..causes import Cause, Mode, Reason, because, together
from ..config import Mission
from ..config.maps import shapes
from ..config.rules import HAZARD
from ..errors import InputError, MessageError
from ..frame import Frame
from ..grid import LEFT, MOVES, Grid, Pose, Window, drive_bearings
from ..logic import Automaton
from ..map.plausibility import misread_height, small_window
from ..map.scan import Observation
from ..messages.decision import HOLD, LOOK, Decision, Order
from ..messages.model import read_record
from ..messages.report import Report
from ..messages.return_policy import WindowPolicy, rounded_down
from ..messages.state_file import SavedState
from ..messages.task_results import Point, Results
from ..planner.backend import DriveReport, Proposal, Standing
from ..planner.belief_map import BeliefMap
from ..planner.endurance.recall import Recall
from ..planner.mode import Assessment, choose_mode
from ..synthesis.task import Label, Progress
from ..task.parts import Handover
from . import windows
from .belief.heights import BLOCKED
from .certificate import Certificate
from .endurance import CellEndurance, CellEnduranceRecord, Lasting
from .mode import FIRE_IS_CLOSING, IMPOSSIBLE, worded
from .onward import go_on, missing_for_task
from .returning import Return
from .saving import CellRecord, Snapshot
from .step_check import StepCheck
from .tracking import Arrival, PoseFilter, Trip
from .watchdog import Watchdog
from .way_home import WayHome, fire_is_closing
from .workspace import Workspace

# A cell that is this likely a hazard is known to be one.
_SURE_HAZARD = 0.9


def _needs_body(what: str) -> InputError:
    return InputError(f"{what} needs a vehicle with a footprint or a radius; this mission's fills its cell")


class PaperPlanner:
    """The back end for a vehicle with no body. States and cells are the window's, but for the pose filter's."""

    # It decides only when a move has ended.
    is_due = False
    # Between two cells the vehicle is not where any plan has it.
    can_pause = False
    pose_error = 0.0
    ground = None

    def __init__(self, mission: Mission, automaton: Automaton, unsafe: bool) -> None:
        self.mission = mission
        self.faults: Counter[str] = Counter()
        self._floor = None if unsafe else mission.bounds.home
        self._pose_filter = PoseFilter(mission.grid, Trip(mission.start_state), mission.start, self.faults)
        self.work = Workspace(self.mission, automaton, self._area_cell, self._floor)
        # Why the last frame is not fit to plan by, if it is not.
        self._unfit: str | None = None
        # How many new fires were known at the last `resume`.
        self._fires_accepted = 0
        # A cell of the area that the vehicle is leaving by the way home, since the plan would only gamble there.
        self._only_gambles_in: int | None = None
        # What the last decision found. `_return` is None while the vehicle is out for the task.
        self.way_home: WayHome | None = None
        self.certificate: Certificate | None = None
        self._return: Return | None = None
        self._on_plan = False
        self._endurance = CellEndurance(self.mission) if mission.battery or mission.fire else None
        # The cells of the area that an operator has forbidden.
        self._kept_out = np.zeros(0, int)
        self.on_letter: Callable[[Label], None] | None = None

    def hear(self, report: DriveReport) -> None:
        """The next pose says how a move ended, so the report adds nothing."""

    def set_event(self, name: str, holds: bool) -> None:
        raise _needs_body("an event")

    def add_detection(self, name: str, x: float, y: float, age: float, beside: Sequence[Point]) -> bool:
        raise _needs_body("a detection")

    def action_ended(self, call: int, success: bool) -> None:
        raise _needs_body("an action")

    def go_on_from(self, other: object) -> None:
        assert isinstance(other, PaperPlanner), "one planner has one kind of back end"
        self.faults = other.faults
        self._pose_filter = other._pose_filter
        self._unfit = other._unfit
        self._fires_accepted = other._fires_accepted

    def note_clock_step(self, seconds: float) -> None:
        """It counts moves, and keeps no timeline."""

    def warm_up(self) -> None:
        """The vehicle stands while it decides, so a slow first decision does no harm."""

    def enters_hazard(self, pose: Pose, before: Pose | None) -> bool:
        grid = self.mission.grid
        cell = grid.cell_at(pose.x, pose.y)
        if before is None or cell is None or cell == grid.cell_at(before.x, before.y):
            return False
        return bool(self.belief_map().chance[HAZARD].ravel()[cell] > _SURE_HAZARD)

    def observe(self, frame: Observation, after: str | None, is_misread: bool) -> None:
        """Step 1. `after` names the action that was really carried out, if it was not the one decided."""
        assert isinstance(frame, Frame), "a world of cells has no raw sensors"
        self._unfit = small_window(frame, self.mission.grid) or misread_height(frame.height)
        if is_misread:
            frame = replace(frame, temperature=replace(frame.temperature, values=np.full((1, 1), np.nan)))
        cell = self.mission.grid.cell_at(frame.pose.x, frame.pose.y)
        window = self.work.window
        wanted = window if cell is None else windows.following(window, self.mission, cell)
        if self._endurance and (window.inner(homes := self._endurance.home_cells()) < 0).all():
            wanted = wanted.joined(windows.around_cells(self.mission, homes[:1]))
        arrival = self._pose_filter.follow(frame.pose, after, self.work.can_grow_to(wanted) or self.work.covers(cell))
        if self._pose_filter.trouble:
            return
        self._grow_to(wanted)
        if arrival:
            self._arrive(arrival)
        readings = self.work.belief.see(frame)
        self._pose_filter.note_frame(readings.blind)
        if self._endurance:
            self._endurance.note(frame, readings, self.work.models, arrival)
            burning = np.setdiff1d(self._endurance.unseen_fire(), [*self._kept_out, self._area_cell])
            self._kept_out = np.union1d(self._kept_out, burning)
            self.work.keep_out_of(burning)

    def _arrive(self, arrival: Arrival) -> None:
        work = self.work
        state = self._state
        before = state if arrival.before is None else work.window.inner_state(arrival.before)
        if arrival.before is not None and work.task.owed:
            work.update_models()
            self._read_letter(Grid.cell_of(before))
        if arrival.move is not None and work.models.may_end_in(before, arrival.move, state):
            work.belief.learn_move(before, arrival.move, state)
        elif arrival.move is not None:
            self.faults["unexpected outcome"] += 1
        work.belief.arrive(Grid.cell_of(state))
        work.task.arrive()
        if self._only_gambles_in != self._area_cell:
            self._only_gambles_in = None

    def _read_letter(self, cell: int) -> None:
        task = self.work.task
        before = self.work.task.progress
        task.read_letter(cell)
        if self._endurance and task.progress != before:
            self._endurance.recall.fire_calls = 0
        if self.on_letter:
            self.on_letter(self.work.belief.labels.label(cell))

    def propose(self, standing: Standing) -> Proposal:
        work = self.work
        task = self.work.task
        state = self._state
        trouble = self._pose_filter.trouble
        cell = Grid.cell_of(state)
        may_look = self._pose_filter.trip.looks < self.mission.planner.max_looks

        # 2. The two models, and the letter of this cell once it is clear.
        models = work.update_models()
        is_clear = task.letters.doubt[cell] <= self.mission.planner.negligible_risk
        if task.owed and not trouble and (is_clear or not may_look):
            self._read_letter(cell)

        # 3. The way home, and whether the battery and the fire leave time for it.
        way, lasting = self._way_home(state)
        recall = None
        if not (trouble or task.owed or standing.recall) and self._fire_is_closing(way, state):
            recall = FIRE_IS_CLOSING

        # 4. The certificate, and with both bounds the mode.
        certificate = None if task.broken else work.certifier.certify(task.state_before_letter, state, way.bound)
        task_bound = max(0.0, certificate.bound - task.misread_chance(cell)) if certificate else 0.0
        if self._endurance and self._endurance.ends_every_patrol and not task.fulfilled:
            task_bound = 0.0
        mode = Order(HOLD, *choose_mode(self._assessment(standing.recall or recall, lasting, certificate, task_bound)))

        # 5 and 6. The plan and the step check, or else the way home, which is checked too.
        check = StepCheck(self.mission, models, task.letters, way, self._floor)
        self.way_home = way
        self.certificate = certificate
        self._on_plan = False
        if trouble:
            inside = self.mission.grid.state_at(self._pose_filter.pose) is not None
            order = Order(LOOK if may_look and inside else HOLD, Mode.HOLD, trouble)
        elif task.owed:
            order = worded(mode, LOOK, "making sure of what this cell holds")
        else:
            order = mode
            if not mode.mode.is_homeward:
                timed = check if lasting.way is way else check.against(lasting.way)
                onward = go_on(work, state, mode, lasting.way, certificate, timed, self._pose_filter.trip)
                if onward.window and self._grow_to(onward.window):
                    return self.propose(standing)
                order = onward.order
                recall = Watchdog.REASON if onward.stalled else None
                self._only_gambles_in = self._area_cell if order.reason.cause is Cause.ONLY_GAMBLES else None
            self._on_plan = not order.mode.is_homeward
            self._return = None if self._on_plan else self._return or Return(models)
            order = self._return.order(state, way, task, check, may_look, order) if self._return else order

        return Proposal(self._decision(order, lasting, task_bound), order.reason, recall)

    def commit(self, proposal: Proposal) -> None:
        self._pose_filter.note_action(proposal.decision.action)

    def _way_home(self, state: int) -> tuple[WayHome, Lasting]:
        work = self.work
        task = self.work.task
        endurance = self._endurance
        urgency = endurance.urgency(work.window.grid) if endurance and endurance.fire.is_known else None
        if endurance:
            work.go_home_to(endurance.home_cells())
        way = work.return_solver.solve(task.letters, task.prohibited(), Grid.cell_of(state), urgency)
        if endurance is None:
            return way, Lasting(way)
        stages = task.open_stages if endurance.gauge else []
        to_goal = work.plan.path_to_goal(state, stages[0]) if stages else [state]
        return way, endurance.assess(work.models, way, state, to_goal)

    def _assessment(
        self, recall: Reason | None, lasting: Lasting, certificate: Certificate | None, task_bound: float
    ) -> Assessment:
        task = self.work.task
        broken = because(Cause.BROKEN) if task.broken else None
        is_certified = certificate is not None and task_bound >= self.work.least_task_bound
        return Assessment(
            fulfilled=task.fulfilled,
            recall=together(recall, None if self._floor is None else lasting.recall),
            broken=broken if task.possible else IMPOSSIBLE,
            return_bound=float(lasting.way.bound[self._state]),
            floor=self._floor or 0.0,
            dead_end=None if self._only_gambles_in is None else because(Cause.ONLY_GAMBLES),
            uncertified=None if is_certified else "planning through unseen ground",
            on_round=bool(certificate and certificate.settled),
        )

    def _fire_is_closing(self, way: WayHome, state: int) -> bool:
        """For a fire whose speed the mission does not give."""
        if self._floor is None or (self._endurance and self._endurance.fire.speed):
            return False
        if self.work.belief.labels.newly_burning().sum() <= self._fires_accepted:
            return False
        return fire_is_closing(self.work.models, way, state, self._floor)

    def _decision(self, order: Order, lasting: Lasting, task_bound: float) -> Decision:
        work = self.work
        pose_filter = self._pose_filter
        area = self.mission.grid
        state = self._state
        tables = lasting.way.published(work.models.hazard, Grid.cell_of(state))
        time_left = lasting.margin.time_left
        start_by = self._endurance.start_by(lasting.margin) if self._endurance else None
        policy = WindowPolicy(work.window, *tables, self._area_cell, start_by)
        reason = order.reason
        if self._endurance:
            reason = reason.adding(self._endurance.remark(reason, is_recalled=lasting.recall is not None))
        if order.mode in (Mode.RETURN, Mode.HOLD) and reason.cause is not Cause.ORDERED_HOME:
            reason = reason.adding(self._unfit)
        blocked = 0.0
        if order.action in MOVES[:LEFT]:
            ahead = drive_bearings(Grid.heading_of(state), MOVES.index(order.action))[0]
            blocked = float(work.belief.heights.edges[Grid.cell_of(state), ahead, BLOCKED])
        return Decision(
            id=pose_filter.trip.decisions,
            action=order.action,
            mode=order.mode,
            reason=reason.text,
            cause=reason.cause,
            parked=order.is_parked,
            return_bound=policy.bound_at(pose_filter.pose),
            task_bound=rounded_down(task_bound) if pose_filter.located else 0.0,
            risk_taken=round(work.task.risk_taken, 6),
            rounds=work.task.progress.rounds,
            violated=work.task.broken,
            task=self.automaton.formula,
            ordered_home=False,
            start=area.pose_of(pose_filter.trip.state) if pose_filter.located else pose_filter.pose,
            target=area.pose_of(area.intended(pose_filter.trip.state, order.action))
            if pose_filter.located
            else pose_filter.pose,
            blocked=round(blocked, 4),
            return_policy=policy,
            charge_needed=lasting.margin.charge_needed and round(lasting.margin.charge_needed, 3),
            time_left=time_left and round(max(time_left, 0.0), 1),
        )

    @property
    def _state(self) -> int:
        return self.work.window.inner_state(self._pose_filter.trip.state)

    @property
    def _area_cell(self) -> int:
        return Grid.cell_of(self._pose_filter.trip.state)

    def _grow_to(self, window: Window) -> bool:
        """Whether it did."""
        if window == self.work.window or not self.work.can_grow_to(window):
            return False
        self._start_from(self._snapshot(), self.work.task.automaton, same_task=True, window=window)
        return True

    def _snapshot(self) -> Snapshot:
        return Snapshot.of(self.work.window, self.work.belief, self.work.task, self._pose_filter.trip)

    def _start_from(self, saved: Snapshot, automaton: Automaton, same_task: bool, window: Window | None = None) -> None:
        cell = Grid.cell_of(saved.record.trip.state)
        self.work = Workspace(self.mission, automaton, cell, self._floor, saved, same_task, window)
        self.work.keep_out_of(self._kept_out)
        self.way_home = None
        self.certificate = None
        self._return = None
        self._on_plan = False
        self._only_gambles_in = None

    @property
    def automaton(self) -> Automaton:
        return self.work.task.automaton

    @property
    def progress(self) -> Progress:
        return self.work.task.progress

    def set_task(self, task: Automaton, is_own: bool) -> None:
        self._start_from(self._snapshot(), task, same_task=False)

    def missing_for(self, handover: Handover) -> tuple[str, ...] | None:
        saved = self._snapshot().under(handover)
        work = Workspace(self.mission, handover.automaton, self._area_cell, self._floor, saved, same_task=True)
        work.keep_out_of(self._kept_out)
        return missing_for_task(work, work.window.inner_state(self._pose_filter.trip.state))

    def go_on_with(self, handover: Handover) -> None:
        self._start_from(self._snapshot().under(handover), handover.automaton, same_task=True)
        if self._endurance:
            self._endurance.recall.fire_calls = 0

    def take_report(self, report: Report) -> None:
        mission = self.mission
        if report.go_to:
            raise MessageError("'go_to' needs a vehicle with a footprint or a radius")
        cells = report.keep_out
        # With no `fire` in its mission it keeps no account of one, so the ground is forbidden for good.
        for fire in () if mission.fire else report.fires:
            cells = np.union1d(cells, shapes.circle(fire[:2], fire[2] + mission.sensor.halo, mission.grid).touched)
        self._kept_out = np.union1d(self._kept_out, cells)
        self.work.keep_out_of(cells)
        if self._endurance:
            self._endurance.report(report.fires)

    def resume(self) -> None:
        self._fires_accepted = int(self.work.belief.labels.newly_burning().sum())
        self.work.watchdog.reset()
        if self._endurance:
            self._endurance.recall = Recall()

    def results(self) -> Results:
        """Among cells there are no jobs."""
        return Results()

    def belief_map(self) -> BeliefMap:
        shown = self.work.belief_map()
        endurance = self._endurance
        return replace(shown, may_burn=endurance.may_burn()) if endurance else shown

    def planned_path(self) -> list[Pose]:
        """The poses ahead if every move ends as meant, as of the last decision."""
        work = self.work
        state = self._state
        if self._on_plan and work.task.open_stages:
            states = work.plan.path(state, work.task.open_stages[0])
        else:
            states = self.way_home.route(state) if self.way_home else [state]
        return [self.mission.grid.pose_of(work.window.outer_state(each)) for each in states]

    def snapshot(self) -> SavedState:
        snapshot = self._snapshot()
        record = snapshot.record.model_copy(update={"kept_out": tuple(self._kept_out.tolist())}).model_dump()
        if self._endurance is None:
            return SavedState(record, snapshot.arrays)
        arrays = {**snapshot.arrays, **self._endurance.fire.stored()}
        return SavedState(record | {"endurance": asdict(self._endurance.record())}, arrays)

    def restore(self, saved: SavedState, task: Automaton | None, is_own: bool) -> None:
        record = CellRecord.from_data(saved.record)
        snapshot = Snapshot(record.window_in(self.mission.grid), record, saved.arrays)
        self._start_from(snapshot, task or self.automaton, same_task=task is not None)
        # Whether the last action was carried out is unknown, so only a changed pose adds a letter.
        trip = replace(record.trip, action=HOLD)
        self._pose_filter = PoseFilter(self.mission.grid, trip, self.mission.grid.pose_of(trip.state), self.faults)
        self._kept_out = np.array(record.kept_out, int)
        self.work.keep_out_of(self._kept_out)
        if self._endurance:
            self._endurance = CellEndurance(self.mission)
            self._endurance.restore(read_record(CellEnduranceRecord, saved.record.get("endurance", {})), saved.arrays)
