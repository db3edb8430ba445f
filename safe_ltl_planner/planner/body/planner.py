"""One decision after another, for a vehicle with a radius. docs/ground.md has the steps of `decide`."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError, StateFileError
from ...grid import LEFT, MOVES, Pose
from ...logic import Automaton, translate
from ...logic.formula import parse
from ...mapping.diagnosis import obstacles_to_starting
from ...mapping.scan import Observation
from ...mission import Mission
from ...mission.deadlines import Clocks, Deadline
from ...mission.rules import HAZARD
from ...navigation.home import PARKING
from ...navigation.risks import NO_WAY, Risks
from ...navigation.zones import Zone
from ...synthesis.task import Label
from .. import state_file
from ..belief_map import BeliefMap
from ..decision import ACTIONS, DONE, EXPLORE, HOLD, LOOK, NO_PROGRESS, RETURN, Decision, Order, out_of_reach
from ..endurance.margin import Margin
from ..endurance.recall import Recall
from ..endurance.report import Report
from ..letters import BLANK
from ..parts import Handover
from ..return_policy import rounded_down
from .allowance import Allowance
from .beliefs import Beliefs
from .certificate import Certificate, certify
from .learning import learn_from_failure, learn_from_stretches, stretches_between
from .leg import Homeward, Leg, Ways
from .mode import Assessment, choose_mode, is_for_want_of_a_plan
from .network import with_unmapped
from .orders import WAIT, Situation, can_be_driven, give_order
from .plan import Plan, labels_out_of_reach, make_plan, stays
from .policy import RoutedPolicy
from .schedule import Schedule, Verdict
from .smooth import SmoothWays
from .steered import SteeredWays
from .stepwise import StepwiseWays
from .table import as_published, make_table
from .view import belief_map
from .word import Word

_ORDERED = "ordered home"
# Decisions without a new cell searched or a step of the task, after which the vehicle gives up.
_PATIENCE = 400
_STALLED = f"{NO_PROGRESS} in {_PATIENCE} decisions"
# Looks after which unseen ground ahead is taken to be out of sight for good, and failed drives after which seen is.
_LOOKS, _FAILURES = 2, 2
# Places from which it looks for a way on before it gives the task up. Rays show from one what they hide from another.
_VANTAGES = 3
# Frames after which a decision is due in any case, so that a replay need keep no more; and the same by a fire.
MOST_FRAMES, _FRAMES_BY_FIRE = 40, 5


@dataclass
class Trip:
    """What carries over from one decision to the next, besides the beliefs and the word."""

    decisions: int = 0
    smooth: bool = False
    called_home: str | None = None
    at_home: bool = False
    idle: int = 0
    waited: int = 0
    looks: int = 0
    failures: int = 0
    recall: Recall = field(default_factory=Recall)
    # Where it has stood with no way on, since the task last moved on; and whether it has left where it was put.
    vantages: list[list[float]] = field(default_factory=list)
    has_set_off: bool = False
    allowance: Allowance = field(default_factory=Allowance)
    # Of the leg under way: x and y of its start, its target, and its route's end. A turn has only the last.
    leg: list[list[float]] = field(default_factory=list)


class BodyPlanner:
    def __init__(self, mission: Mission, task: str | Automaton | None, unsafe: bool) -> None:
        self.mission, self._floor = mission, None if unsafe else mission.bounds.home
        self.faults: Counter[str] = Counter()
        self.beliefs, self._trip = Beliefs(mission), Trip(smooth=mission.vehicle.heading_matters)
        self.on_letter: Callable[[Label], None] | None = None
        self.word = self._first_word(task)
        self._first_task, self._stage, self._frames = self.task, self.word.progress, 0
        self.pose = mission.start
        self._trouble: str | None = "no frame has come yet"
        self._last_seen: Pose | None = None
        self._leg: Leg | None = None
        self._homeward = Homeward(np.zeros((0, 2)))

    def _first_word(self, task: str | Automaton | None) -> Word:
        """The mission's deadlines go with its own task, and with no other."""
        mission = self.mission
        if task is None or task == mission.task:
            return self._word(mission.task, mission.deadlines, mission.task_source)
        own = parse(mission.task, mission.propositions).written() if mission.deadlines else None
        is_own = isinstance(task, Automaton) and (task.asked or task.formula) == own
        return self._word(task, mission.deadlines if is_own else ())

    def _word(self, task: str | Automaton, deadlines: Sequence[Deadline] = (), source: str = "task") -> Word:
        automaton = translate(task, self.mission.propositions, source=source) if isinstance(task, str) else task
        word = Word(automaton, self.beliefs.places, self.beliefs.lattice, deadlines)
        word.on_letter = lambda label: self.on_letter(label) if self.on_letter else None
        return word

    def _word_after(self, handover: Handover) -> Word:
        word = self._word(handover.automaton)
        word.take_over(self.word, handover.progress(self.word.progress.rounds))
        return word

    def hindrance(self, handover: Handover) -> tuple[str, ...] | None:
        """None if there is a plan for another task, and else the labels out of its reach. Nothing changes."""
        word, ways = self._word_after(handover), self._ways()
        word.on_letter = None
        ways.homeward(self.pose, word.zones_going_home(), self._trip.at_home)
        plan, missing = self._plan(ways, word)
        return None if plan or word.fulfilled else missing

    def go_on_with(self, handover: Handover) -> None:
        self.word, self._trip.idle = self._word_after(handover), 0

    def keep_deadlines(self) -> None:
        """For a task that is the mission's own with its optional parts."""
        self.word.clocks = Clocks.started(self.mission.deadlines)

    def retract(self) -> None:
        """Takes back a decision that gave the task up, so that the next has its id."""
        trip = self._trip
        trip.decisions, trip.recall.fire_calls = trip.decisions - 1, 0
        trip.called_home = None if trip.called_home == _STALLED else trip.called_home

    def _ways(self) -> Ways:
        if not self._trip.smooth:
            return StepwiseWays(self.beliefs)
        return SteeredWays(self.beliefs) if self.mission.vehicle.heading_matters else SmoothWays(self.beliefs)

    @property
    def task(self) -> str:
        return self.word.automaton.formula

    @property
    def _here(self) -> Floats:
        return np.array([self.pose.x, self.pose.y])

    @property
    def due(self) -> bool:
        """Whether to decide now, though the last action has not ended."""
        moved_on = self.word.progress != self._stage and (self.word.letter != BLANK or self.word.broken)
        most = _FRAMES_BY_FIRE if self.beliefs.endurance.is_pressing(self._here) else MOST_FRAMES
        return self._trip.smooth and bool(self._trip.leg) and (moved_on or self._frames >= most)

    def set_task(self, task: str | Automaton) -> None:
        self.word, self._trip.idle, self._trip.recall.fire_calls = self._first_word(task), 0, 0
        self._trip.allowance = Allowance()
        if self._trip.called_home == _STALLED:
            self._trip.called_home = None

    def return_home(self) -> None:
        self._trip.called_home = _ORDERED

    def resume(self) -> None:
        self._trip.called_home, self._trip.idle, self._trip.recall = None, 0, Recall()
        self._trip.allowance.refused.clear()

    def take_report(self, report: Report) -> None:
        self.beliefs.ground.keep_out_of(report.keep_out)
        self.beliefs.endurance.report(report.fires)
        self._frames = MOST_FRAMES

    def hear(
        self,
        result: str,
        follows_paths: bool,
        speed: float | None = None,
        stretches: Sequence[Sequence[float]] | None = None,
    ) -> None:
        """How the last action ended, the executor's top speed, and how each stretch went since its last report."""
        # Moves from centre to centre say nothing of where a body's corners pass.
        self._trip.smooth = follows_paths or self.mission.vehicle.heading_matters
        self.beliefs.drives_at(speed or self.beliefs.endurance.speed)
        start, target, _ = np.array(self._trip.leg) if len(self._trip.leg) == 3 else (None, None, None)
        if stretches is not None:
            learn_from_stretches(self.beliefs.lattice, np.array(stretches).reshape(-1, 4))
        elif start is not None:
            learn_from_stretches(self.beliefs.lattice, stretches_between(start, self._here))
        if target is not None:
            self._hear_of_drive(target, result)

    def _hear_of_drive(self, target: Floats, result: str) -> None:
        """Drives that keep failing show something hidden."""
        trip, beliefs, lattice = self._trip, self.beliefs, self.beliefs.lattice
        trip.failures = trip.failures + 1 if result in ("blocked", "stalled", "too steep") else 0
        heading = target - self._here
        if not (trip.failures and heading.any()):
            return
        reach = self.mission.vehicle.outer_radius + lattice.body.margin + lattice.spacing
        ahead = self._here + heading / np.hypot(*heading) * reach
        learn_from_failure(lattice, result, self._here, ahead, beliefs.arrivals.any_near(*ahead))
        if trip.failures >= _FAILURES:
            beliefs.refuse(ahead)
            trip.failures = 0

    def observe(self, frame: Observation, after: str | None = None, is_misread: bool = False) -> None:
        if after not in (None, *ACTIONS):
            raise InputError(f"unknown action '{after}'; known: {', '.join(ACTIONS)}")
        if self._last_seen is None and self.beliefs.carry_on(frame.time):
            self._last_seen = self.pose
        before, self.pose, self._frames = self._last_seen, frame.pose, self._frames + 1
        driven, self._last_seen = math.dist((before.x, before.y), self._here) if before else 0.0, frame.pose
        if self.mission.grid.cell_at(*self._here) is None:
            fault, self._trouble = "pose outside the area", "the pose is outside the mission's area"
        elif driven > 2 * self.mission.grid.cell_size:
            # A jump is believed when the next frame agrees; until then nothing of its frame is.
            fault, self._trouble = "pose jump", "the pose jumped"
        elif is_misread or not self.beliefs.see(frame, driven):
            fault, self._trouble = "blind frame", "a sensor layer shows nothing of the area"
        else:
            self._trouble = None
            if self._trip.smooth and self.word.cell >= 0:
                self._note_labels(self.beliefs.places.refresh_around(self._here))
                self.word.read_at(self._here)
            self.word.pass_time(frame.time)
            return
        self.faults[fault] += 1

    def decide(self) -> Decision:
        trip, word, beliefs = self._trip, self.word, self.beliefs
        self._note_labels(beliefs.refresh(self._here))
        if self._trouble:
            # Nothing is promised without a usable frame, but the last route stays the best guess.
            self._homeward, self._leg = Homeward(self._homeward.route), None
            order = Order(LOOK if trip.looks < self.mission.planner.max_looks else HOLD, HOLD, self._trouble)
            return self._decision(order, Margin(), NO_WAY, NO_WAY)
        self._read_letter()
        ways = self._ways()
        word.risk_taken += trip.allowance.settle(self._here, ways.committed)
        trip.allowance.review(beliefs.arrivals.any_near)
        self._homeward = ways.homeward(self.pose, word.zones_going_home(), trip.at_home)
        margin = beliefs.endurance.margin(self._homeward.route)
        plan, missing = self._plan(ways, word)
        verdict = Schedule(plan, word, beliefs.endurance).verdict() if plan and word.clocks.deadlines else Verdict()
        leg = self._next_leg(ways, plan, verdict.first) if plan else None
        found = replace(self._assess(ways, margin, plan, leg, missing), is_too_late=verdict.hopeless)
        mode, reason = choose_mode(found, self.mission.bounds, self._floor or 0.0)
        if (
            plan is None
            and is_for_want_of_a_plan(found, self._floor or 0.0)
            and (leg := self._look_for_a_way(ways, missing))
        ):
            mode, reason = EXPLORE, f"{out_of_reach(missing)} so far; going to look from nearer"
        if mode in (RETURN, DONE):
            leg = None if self._homeward.at_home else ways.leg_home()
        elif leg and not self._admit(leg, ways):
            leg, reason = None, f"{reason}; that way risks more than bounds.task allows, so it looks for another"
        order = self._order(mode, reason, leg, found)
        if not (self._leg or trip.has_set_off or found.called_home or found.fulfilled):
            order = replace(order, reason="; ".join([order.reason, *obstacles_to_starting(beliefs.ground, self.pose)]))
        return self._decision(order, margin, found.return_risks, found.task_risks)

    def _next_leg(self, ways: Ways, plan: Plan, urgent: str | None) -> Leg | None:
        """The plan's, unless a deadline calls for an `urgent` place first."""
        if urgent and (diversion := make_plan(plan.network, aimed := self.word.aiming_at(urgent), hoping=False)):
            return ways.leg(diversion, aimed)
        return None if stays(plan, self.word) else ways.leg(plan, self.word)

    def _admit(self, leg: Leg, ways: Ways) -> bool:
        """Whether the risk of a leg's stretch fits in what is left of the task's allowance. If not, it is barred."""
        word, allowance, stretch = self.word, self._trip.allowance, leg.stretch
        if not stretch.length:
            return True
        assessed = ways.assessor.assess(stretch.path, stretch.headings, word.fatal_zones(word.progress.state))
        passages = allowance.chargeable(assessed.passages, ways.committed)
        if passages and word.risk_taken + sum(each.risk for each in passages) > 1 - self.mission.bounds.task:
            worst = max(passages, key=lambda each: each.risk)
            allowance.refuse(worst, may_clear=self.beliefs.arrivals.any_near(*worst.point))
            return False
        allowance.admit(passages, self._here)
        return True

    def _look_for_a_way(self, ways: Ways, missing: tuple[str, ...]) -> Leg | None:
        vantages, labels = self._trip.vantages, self.beliefs.places.labels
        likely = [labels.chance_of(name) > 0.5 for name in missing if name != HAZARD]
        if not (self.beliefs.ground.has_rays and isinstance(ways, SmoothWays) and np.any(likely)):
            return None
        has_arrived = not self._trip.leg or math.dist(self._trip.leg[-1], self._here) < 4 * PARKING
        if has_arrived or not vantages:
            vantages.append(self._here.tolist())
            del vantages[_VANTAGES + 1 :]
        if len(vantages) > _VANTAGES:
            return None
        return ways.leg_to_look(self.word, self.mission.grid.centres[np.any(likely, axis=0)], np.array(vantages))

    def _note_labels(self, cells: Ints) -> None:
        if len(cells):
            self.word.letters.refresh(cells)
            self._trip.idle = 0

    def _read_letter(self) -> None:
        if not self._trip.smooth:
            self._note_labels(self.beliefs.places.give_up_search(self.mission.grid.cell_at(*self._here) or 0))
        self.word.read_at(self._here, centred=not self._trip.smooth)

    def _plan(self, ways: Ways, word: Word) -> tuple[Plan | None, tuple[str, ...]]:
        """The plan, or the labels that are out of its reach. A first step that only stays is made at once."""
        mapped = None if word.broken or word.fulfilled else ways.network(word, self._floor, self._trip.allowance.barred)
        if mapped is None:
            return None, ()
        network = with_unmapped(mapped, self.beliefs.lattice, word, diagonals=self._trip.smooth)
        if (plan := make_plan(network, word)) is None:
            return None, labels_out_of_reach(network, word)
        word.lane = plan.steps[0].lane
        if stays(plan, word):
            word.stay()
            plan = Plan(network, plan.steps[1:], plan.cycle - 1) if plan.cycle else plan
        return plan, ()

    def _assess(
        self, ways: Ways, margin: Margin, plan: Plan | None, leg: Leg | None, missing: tuple[str, ...]
    ) -> Assessment:
        word, beliefs, homeward, trip = self.word, self.beliefs, self._homeward, self._trip
        certificate = certify(plan, word, ways, beliefs) if plan else Certificate(Risks() if word.fulfilled else NO_WAY)
        recall = trip.recall.reason(beliefs.endurance, margin, homeward.at_home, leg.round_trip if leg else None)
        distrust = Risks(sensor=1 - beliefs.trust.share)
        endurance = Risks() if homeward.at_home else Risks(charge=1 - margin.lasts, fire=1 - margin.in_time)
        uncertainty = beliefs.lattice.body.uncertainty
        return Assessment(
            homeward,
            return_risks=homeward.risks + endurance + distrust,
            task_risks=certificate.risks + distrust,
            risk_taken=word.risk_taken,
            uncertainty=uncertainty,
            arrival=beliefs.endurance.homes()[0].arrival(None, PARKING, uncertainty.position),
            complaint=beliefs.trust.complaint,
            called_home=trip.called_home,
            recall=None if self._floor is None else recall,
            broken=word.broken,
            missed=word.clocks.missed,
            fulfilled=word.fulfilled,
            has_plan=plan is not None and (leg is not None or stays(plan, word)),
            has_refused=bool(trip.allowance.refused),
            on_round=certificate.on_round,
            missing=missing,
        )

    def _order(self, mode: str, reason: str, leg: Leg | None, found: Assessment) -> Order:
        trip, beliefs = self._trip, self.beliefs
        must_go = found.called_home or found.recall or found.broken or found.fulfilled or found.complaint
        hindered = mode in (RETURN, DONE) and not (must_go and len(found.homeward.route)) and not found.recall
        may_clear = hindered and trip.waited < WAIT and beliefs.arrivals.any_near(*self._here)
        trip.waited = trip.waited + may_clear if mode in (RETURN, DONE) else 0
        where = Situation(self.pose, trip.smooth, found.homeward.at_home, may_clear, trip.looks)
        # The report on a first look says what kind of executor there is.
        order, self._leg = give_order(mode, reason, leg, where) if trip.decisions else (Order(LOOK, mode, reason), None)
        if not self._leg and leg and order.action == LOOK and not can_be_driven(leg, trip.smooth):
            if leg.stretch.whole and leg.searched is not None:
                self._note_labels(beliefs.places.give_up_search(leg.searched))
            elif trip.looks >= _LOOKS:
                beliefs.shun(leg.stretch.beyond)
        remark = beliefs.endurance.gauge and beliefs.endurance.gauge.remark
        return replace(order, reason=f"{order.reason}; {remark}") if remark else order

    def _count(self, order: Order) -> None:
        trip, progress = self._trip, self.word.progress
        trip.decisions, trip.looks = trip.decisions + 1, trip.looks + 1 if order.action in (LOOK, HOLD) else 0
        trip.at_home = self._homeward.at_home and order.action == HOLD
        trip.idle = trip.idle + (order.action != HOLD) if progress == self._stage and not self.word.rests else 0
        trip.recall.fire_calls *= progress == self._stage
        if progress != self._stage and self.word.letter != BLANK:
            trip.vantages = []
        if math.dist(self._here, (self.mission.start.x, self.mission.start.y)) > self.mission.reach:
            trip.has_set_off = True
        if trip.idle > _PATIENCE and not trip.called_home:
            trip.called_home = _STALLED
        self._stage, self._frames = progress, 0
        trip.leg = []
        if leg := self._leg:
            drive = [self._here.tolist(), [leg.target.x, leg.target.y]] if leg.action in MOVES[:LEFT] else []
            trip.leg = [*drive, leg.route[-1].tolist()]

    def _decision(self, order: Order, margin: Margin, return_risks: Risks, task_risks: Risks) -> Decision:
        self._count(order)
        trip, word, leg, beliefs, grid = self._trip, self.word, self._leg, self.beliefs, self.mission.grid
        zones, time_left = word.zones_going_home(), margin.time_left
        part, letters, bounds = as_published(make_table(beliefs, zones), beliefs.lattice)
        start_by = beliefs.endurance.start_by(margin)
        reported = [
            Zone(*grid.centre(cell), grid.cell_size / 2, beliefs.ground.radius) for cell in beliefs.ground.reported
        ]
        route, avoid = self._homeward.route, (*zones, *reported)
        start = self.pose if trip.smooth or self._trouble else grid.pose_of(grid.state_at(self.pose) or 0)
        headings = leg.stretch.headings if leg else None
        return Decision(
            id=trip.decisions - 1,
            action=order.action,
            mode=order.mode,
            reason=order.reason,
            return_bound=rounded_down(return_risks.bound),
            task_bound=rounded_down(task_risks.bound),
            risk_taken=round(word.risk_taken, 6),
            rounds=word.progress.rounds,
            violated=word.broken,
            task=self.task,
            ordered_home=trip.called_home == _ORDERED,
            start=start,
            target=leg.target if leg else start,
            blocked=0.0,
            return_policy=RoutedPolicy(
                part, letters, np.maximum(bounds - return_risks.sensor, 0), route, avoid, start_by
            ),
            path=tuple(map(tuple, leg.stretch.path.round(3).tolist() if leg else ())) if trip.smooth else None,
            headings=None if headings is None else tuple(headings.round(4).tolist()),
            descends=bool(leg and leg.stretch.descends),
            charge_needed=margin.charge_needed and round(margin.charge_needed, 3),
            time_left=time_left and round(max(time_left, 0.0), 1),
            return_risks=return_risks.published(),
            task_risks=task_risks.published(),
            advice=return_risks.advice or (None if task_risks.no_way else task_risks.advice),
        )

    def belief_map(self) -> BeliefMap:
        return belief_map(self.beliefs, self._here)

    def planned_path(self) -> list[Pose]:
        route = self._leg.route if self._leg else self._here[None]
        yaws = np.arctan2(*np.diff(route, axis=0, prepend=route[:1])[:, ::-1].T)
        return [Pose(x, y, yaw) for x, y, yaw in np.column_stack([route, yaws]).tolist()]

    def save(self, path: str | Path, more: Mapping[str, Any]) -> None:
        """`more` is added to the record, which `restore` returns."""
        record = {"first_task": self._first_task, "radius": self.mission.vehicle.half_width, "pose": vars(self.pose)}
        record |= {"trip": asdict(self._trip), "word": self.word.record(), **self.beliefs.record(), **more}
        state_file.write(Path(path), self.mission, record, self.beliefs.stored(), state_file.WITH_GROUND)

    def restore(self, path: str | Path) -> Mapping[str, Any]:
        record, arrays = state_file.read(Path(path), self.mission, {}, state_file.WITH_GROUND)
        if (record["radius"], arrays["ground.pixels"].shape[2]) != (
            self.mission.vehicle.half_width,
            self.beliefs.ground.tiles.side,
        ):
            raise StateFileError(
                f"{path}: was saved with another vehicle.radius or sensor.resolution; it was left as it is"
            )
        same_task = record["first_task"] == self._first_task
        task = Automaton.from_json(record["word"]["automaton"], str(path)) if same_task else self.word.automaton
        deadlines = self.word.clocks.deadlines
        if same_task and task.formula != self._first_task and not record.get("parts"):
            deadlines = ()
        self.beliefs = Beliefs(self.mission)
        self.beliefs.restore(record, arrays)
        trip = record["trip"]
        allowance = Allowance(**trip.get("allowance", {})) if same_task else Allowance()
        self._trip = Trip(**trip | {"recall": Recall(**trip["recall"]), "allowance": allowance})
        self.word, self.pose = self._word(task, deadlines), Pose(**record["pose"])
        if same_task:
            self.word.restore(record["word"])
        self._stage = self.word.progress
        self._last_seen = None
        return record
