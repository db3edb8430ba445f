"""One decision after another, for a vehicle with a radius. docs/method.md has the steps of `decide`."""

import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Floats, Ints
from ...belief.frame import Frame
from ...errors import InputError
from ...grid import LEFT, MOVES, RIGHT, Pose
from ...ground.arrivals import Arrivals
from ...ground.ground_map import GroundMap
from ...ground.home import PARKING
from ...ground.lattice import Lattice
from ...ground.strips import Strips
from ...ground.trust import Trust
from ...logic import Automaton, translate
from ...mission import Mission
from ..belief_map import BeliefMap
from ..decision import ACTIONS, DONE, HOLD, LOOK, RETURN, Decision, Order
from ..letters import BLANK
from ..return_policy import rounded_down
from . import saving
from .leg import Homeward, Leg, Ways
from .mode import Assessment, choose_mode
from .network import Network, with_unmapped
from .places import Places
from .plan import Plan, certify, make_plan, out_of_reach
from .policy import RoutedPolicy
from .smooth import SmoothWays
from .stepwise import StepwiseWays
from .table import as_published, make_table
from .view import belief_map
from .word import Word

_ORDERED = "ordered home"
# Decisions without a new cell searched or a step of the task, after which the vehicle gives up.
_PATIENCE = 400
_STALLED = f"no progress on the task in {_PATIENCE} decisions"
# Holds for which it waits for something that has stepped into its only way: about a minute.
_WAIT = 90
# Looks after which unseen ground ahead is taken to be out of sight for good, and failed drives after which seen is.
_LOOKS, _FAILURES = 2, 2
# Frames after which a decision is due in any case, so that a replay need keep no more.
MOST_FRAMES = 40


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


class BodyPlanner:
    def __init__(self, mission: Mission, task: str | Automaton | None, unsafe: bool) -> None:
        self.mission, self._floor = mission, None if unsafe else mission.bounds.home
        self.faults: Counter[str] = Counter()
        self.forget_everything()
        self.word = self._word(mission.task, mission.task_source) if task is None else self._word(task)
        self.first_task, self.trip = self.task, Trip()
        self.pose, self._frames, self._stage = mission.start, 0, self.word.progress
        self._trouble: str | None = "no frame has come yet"
        self._last_seen: Pose | None = None
        self._leg: Leg | None = None
        self._route_home: Floats = np.zeros((0, 2))

    def forget_everything(self) -> None:
        self.ground = GroundMap(self.mission)
        self._lattice, self.places = Lattice(self.ground), Places(self.ground)
        self._strips, self.arrivals, self.trust = (
            Strips(self._lattice),
            Arrivals(self.ground),
            Trust(self.mission.sensor),
        )

    def _word(self, task: str | Automaton, source: str = "task") -> Word:
        automaton = translate(task, self.mission.propositions, source=source) if isinstance(task, str) else task
        return Word(automaton, self.places, self._lattice)

    @property
    def task(self) -> str:
        return self.word.automaton.formula

    def set_task(self, task: str | Automaton) -> None:
        self.word, self.trip.idle = self._word(task), 0
        if self.trip.called_home == _STALLED:
            self.trip.called_home = None

    def return_home(self) -> None:
        self.trip.called_home = _ORDERED

    def resume(self) -> None:
        self.trip.called_home, self.trip.idle = None, 0

    def hear(self, result: str, follows_paths: bool) -> None:
        """How the last action ended. Where drives keep failing on ground that looks good, something is hidden."""
        trip, leg = self.trip, self._leg
        trip.smooth = follows_paths
        if leg and leg.action in MOVES[:LEFT]:
            trip.failures = trip.failures + 1 if result in ("blocked", "stalled", "too steep") else 0
            heading = np.array([leg.target.x - self.pose.x, leg.target.y - self.pose.y])
            if trip.failures >= _FAILURES and heading.any():
                reach = self._lattice.body.radius + self._lattice.body.margin + self._lattice.spacing
                x, y = self._here + heading / np.hypot(*heading) * reach
                self.ground.refuse(x, y)
                self.arrivals.note(x, y)
                trip.failures = 0

    @property
    def due(self) -> bool:
        """Whether to decide now, though the last action has not ended."""
        moved_on = self.word.progress != self._stage and (self.word.letter != BLANK or self.word.broken)
        return self.trip.smooth and self._leg is not None and (moved_on or self._frames >= MOST_FRAMES)

    @property
    def _here(self) -> Floats:
        return np.array([self.pose.x, self.pose.y])

    def observe(self, frame: Frame, after: str | None = None) -> None:
        if after not in (None, *ACTIONS):
            raise InputError(f"unknown action '{after}'; known: {', '.join(ACTIONS)}")
        before, self.pose, self._frames = self._last_seen, frame.pose, self._frames + 1
        driven = math.dist((before.x, before.y), self._here) if before else 0.0
        self._last_seen, self._trouble = frame.pose, self._pose_trouble(driven)
        if self._trouble:
            return
        self._lattice.allow_for(frame.pose_error)
        sighting = self.ground.see(frame)
        if sighting.blind:
            self._trouble = "a sensor layer shows nothing of the area"
            self.faults["blind frame"] += 1
            return
        self.trust.note(sighting, driven, bool(sighting.arrival and self.arrivals.note(*sighting.arrival)))
        if self.trip.smooth and self.word.cell >= 0:
            self.word.read_at(self._here)

    def _pose_trouble(self, driven: float) -> str | None:
        """A jump is believed when the next frame agrees; until then nothing of its frame is."""
        if self.mission.grid.cell_at(*self._here) is None:
            self.faults["pose outside the area"] += 1
            return "the pose is outside the mission's area"
        if driven > 2 * self.mission.grid.cell_size:
            self.faults["pose jump"] += 1
            return "the pose jumped"
        return None

    def decide(self) -> Decision:
        trip, word, lattice = self.trip, self.word, self._lattice
        self._refresh_beliefs()
        zones = word.zones_going_home()
        ways: Ways = SmoothWays(lattice, self.arrivals) if trip.smooth else StepwiseWays(lattice, self._strips)
        if self._trouble:
            # Nothing is promised without a usable frame, but the last route stays the best guess.
            homeward, return_bound, task_bound, self._leg = Homeward(0.0, 0.0, self._route_home, False), 0.0, 0.0, None
            order = Order(LOOK if trip.looks < self.mission.planner.max_looks else HOLD, HOLD, self._trouble)
        else:
            homeward = ways.homeward(self.pose, zones, trip.at_home)
            network = None if word.broken or word.fulfilled else self._network(ways)
            plan = self._plan(network) if network else None
            leg = ways.leg(plan, word) if plan and not self._stays(plan) else None
            found = self._assess(homeward, network, plan, leg)
            mode, reason = choose_mode(found, self.mission.bounds, self._floor or 0.0)
            order, self._leg = self._order(mode, reason, homeward, leg, ways)
            return_bound, task_bound = found.return_bound, found.task_bound
        self._count(order, homeward)
        grid, letters, bounds = as_published(make_table(self._strips, lattice, zones), lattice)
        leg, start = self._leg, self.pose if trip.smooth or self._trouble else self._centre()
        return Decision(
            id=trip.decisions - 1,
            action=order.action,
            mode=order.mode,
            reason=order.reason,
            return_bound=rounded_down(return_bound),
            task_bound=rounded_down(task_bound),
            risk_taken=round(word.risk_taken, 6),
            rounds=word.progress.rounds,
            violated=word.broken,
            task=self.task,
            ordered_home=trip.called_home == _ORDERED,
            start=start,
            target=leg.target if leg else start,
            blocked=0.0,
            return_policy=RoutedPolicy(grid, letters, bounds * self.trust.share, homeward.route, tuple(zones)),
            path=tuple(map(tuple, leg.stretch.path.round(3).tolist() if leg else ())) if trip.smooth else None,
            descends=bool(leg and leg.stretch.descends),
        )

    def _refresh_beliefs(self) -> None:
        self.arrivals.review(*self._here)
        slots = self._lattice.refresh()
        self._strips.refresh(slots)
        self._note_labels(self.places.refresh(slots))
        if not self._trouble:
            if not self.trip.smooth:
                self._note_labels(self.places.give_up_search(self.mission.grid.cell_at(*self._here) or 0))
            self.word.read_at(self._here, centred=not self.trip.smooth)

    def _note_labels(self, cells: Ints) -> None:
        if len(cells):
            self.word.letters.refresh(cells)
            self.trip.idle = 0

    def _network(self, ways: Ways) -> Network | None:
        mapped = ways.network(self.word, self._floor)
        return mapped and with_unmapped(mapped, self._lattice, self.word, diagonals=self.trip.smooth)

    def _plan(self, network: Network) -> Plan | None:
        """A first step that only stays for one more letter takes no time, so it is made at once."""
        word, size = self.word, self.mission.grid.cell_size
        plan = make_plan(network, word, size)
        if plan:
            word.lane = plan.steps[0].lane
        if plan and self._stays(plan):
            word.stay()
            plan = Plan(network, plan.steps[1:], plan.cycle - 1) if plan.cycle else plan
        return plan

    def _stays(self, plan: Plan) -> bool:
        step, word = plan.steps[0], self.word
        here = plan.network.cell[step.state] == word.cell and step.letter == word.letter
        return bool(here and (step.state == plan.network.start or step.letter != BLANK))

    def _assess(self, homeward: Homeward, network: Network | None, plan: Plan | None, leg: Leg | None) -> Assessment:
        word, trust = self.word, self.trust
        task_bound, on_round = certify(plan, word, self._lattice) if plan else (float(word.fulfilled), False)
        bearable = leg is not None and leg.stretch.trespass <= max(1 - self.mission.bounds.task, 1e-3)
        return Assessment(
            homeward,
            return_bound=homeward.chance * trust.share,
            task_bound=task_bound * trust.share,
            pose_error=self._lattice.body.pose_error,
            complaint=trust.complaint,
            called_home=self.trip.called_home,
            broken=word.broken,
            fulfilled=word.fulfilled,
            has_plan=plan is not None and (bearable or self._stays(plan)),
            on_round=on_round,
            missing=out_of_reach(network, word) if network and not plan else (),
        )

    def _order(
        self, mode: str, reason: str, homeward: Homeward, leg: Leg | None, ways: Ways
    ) -> tuple[Order, Leg | None]:
        trip = self.trip
        if not trip.decisions:
            # The report on it says what kind of executor there is.
            return Order(LOOK, mode, reason), None
        if mode in (RETURN, DONE):
            if homeward.at_home:
                return Order(HOLD, DONE if mode == DONE else HOLD, f"at home: {reason}"), None
            settled = trip.called_home or self.word.broken or mode == DONE or self.trust.complaint
            if (not settled or not len(homeward.route)) and self.arrivals.any_near(*self._here) and trip.waited < _WAIT:
                trip.waited += 1
                return Order(HOLD, HOLD, "waiting for something that has stepped into the way"), None
            if (leg := ways.leg_home()) is None:
                return Order(HOLD, HOLD, f"no way home over seen ground is known: {reason}"), None
        else:
            trip.waited = 0
        if leg is None:
            return Order(LOOK, mode, f"{reason}; staying here"), None
        if leg.stretch.length >= PARKING or (leg.stretch.whole and not trip.smooth):
            self.word.risk_taken += leg.stretch.trespass
            return Order(leg.action, mode, reason), leg
        return self._get_sight(mode, reason, leg)

    def _get_sight(self, mode: str, reason: str, leg: Leg) -> tuple[Order, Leg | None]:
        """The way on is unseen from here. The vehicle faces it, looks, and then plans round it."""
        stretch, pose = leg.stretch, self.pose
        bearing = math.atan2(stretch.beyond[1] - pose.y, stretch.beyond[0] - pose.x)
        turn = math.remainder(bearing - pose.yaw, math.tau)
        if stretch.whole and leg.searched is not None:
            self._note_labels(self.places.give_up_search(leg.searched))
        elif stretch.whole:
            return Order(leg.action, mode, reason), leg
        elif self.trip.smooth and abs(turn) > math.pi / 4 and self.trip.looks:
            action = MOVES[LEFT if turn > 0 else RIGHT]
            still = Leg(action, Pose(pose.x, pose.y, bearing), stretch.halted(), leg.route)
            return Order(action, mode, f"{reason}; turning to see the way on"), still
        elif self.trip.looks >= _LOOKS:
            x, y = stretch.beyond
            if not self.ground.shun_unseen(x, y, self._lattice.body.radius + self._lattice.spacing):
                self.ground.refuse(x, y)
                self.arrivals.note(x, y)
        return Order(LOOK, mode, f"{reason}; the way on is not seen yet"), None

    def _centre(self) -> Pose:
        return self.mission.grid.pose_of(self.mission.grid.state_at(self.pose) or 0)

    def _count(self, order: Order, homeward: Homeward) -> None:
        trip, progress = self.trip, self.word.progress
        trip.decisions, trip.looks = trip.decisions + 1, trip.looks + 1 if order.action in (LOOK, HOLD) else 0
        trip.at_home, self._route_home = homeward.at_home and order.action == HOLD, homeward.route
        trip.idle = trip.idle + (order.action != HOLD) if progress == self._stage else 0
        if trip.idle > _PATIENCE and not trip.called_home:
            trip.called_home = _STALLED
        self._stage, self._frames = progress, 0

    def belief_map(self) -> BeliefMap:
        return belief_map(self.ground, self.places, self._here)

    def planned_path(self) -> list[Pose]:
        route = self._leg.route if self._leg else self._here[None]
        yaws = np.arctan2(*np.diff(route, axis=0, prepend=route[:1])[:, ::-1].T)
        return [Pose(x, y, yaw) for x, y, yaw in np.column_stack([route, yaws]).tolist()]

    def save(self, path: str | Path) -> None:
        saving.save(Path(path), self)

    def restore(self, path: str | Path) -> None:
        saving.restore(Path(path), self)
