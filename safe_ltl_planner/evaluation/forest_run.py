"""One mission in a continuous forest, with the planner and the executor in one process."""

import time
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from ..execution.executor import Executor, settings_for
from ..execution.manoeuvre import DriveSettings
from ..grid import MOVES, Pose
from ..logic import translate
from ..mapping.placement import only_frame
from ..mission import Mission
from ..planner import Decision, Planner
from ..planner.decision import DONE, HOLD
from ..planner.endurance.recall import CHARGING
from ..simulation.forest.conditions import Conditions
from ..simulation.forest.judge import ForestJudge
from ..simulation.forest.rover import Rover
from ..simulation.forest.senses import MAP_FRAME, Published, Senses, period_of
from ..simulation.forest.site import Site
from ..simulation.ground_truth import GroundTruth
from ..simulation.judge import Outcome
from ..supervisor.session import Session
from ..vehicle.messages import ACTION_DONE, BATTERY, ODOM
from .moment import Moment, milliseconds

# The simulated clock starts here, s, since a stamp of 0 means none.
_START = 1.0
# In a row. It is more than the planner waits for an obstacle to go.
HOLDS_TO_GIVE_UP = 120


def return_seconds(mission: Mission) -> float:
    """Time enough to drive twice round the area."""
    return 4 * (mission.grid.width + mission.grid.height) / (mission.vehicle.speed or DriveSettings.linear_speed)


class ForestSimulation:
    """Set `planner_alive` to False, and the executor is on its own. `told` is what the nodes get, if not the truth."""

    def __init__(
        self, mission: Mission, seed: int, moves: int, unsafe: bool = False, told: Mission | None = None
    ) -> None:
        motion, sensing = (np.random.default_rng([seed, stream]) for stream in range(2))
        self.truth, self.planner = GroundTruth(mission), Planner(told or mission, unsafe=unsafe)
        assert self.truth.world.forest, "a world of cells has a simulation of its own"
        self.site = Site(mission, self.truth.world.forest)
        self.vehicle = Rover(self.site)
        self.conditions = Conditions(self.site, motion)
        self._senses = Senses(self.site, self.conditions, sensing)
        self._settings = settings_for(mission.vehicle, DriveSettings())
        self._ticks_per_reading = round(period_of(mission.sensor) * self._settings.control_rate)
        locate = only_frame(MAP_FRAME, "name it in vehicle.frames")
        self.session = Session(self.planner, locate)
        self.executor = Executor(self.planner.mission, self._settings, locate)
        self.judge = ForestJudge(self.truth, translate(mission.task, mission.propositions), moves)
        self.observers: list[Callable[[Moment], object]] = []
        self.decision: Decision | None = None
        self.planner_alive, self._ticks, self._holds = True, 0, 0
        self._heard: Published = []
        self._times: list[float] = []

    @property
    def pose(self) -> Pose:
        """As the vehicle believes it."""
        return self.conditions.believed(self.vehicle.pose)

    @property
    def accident(self) -> str | None:
        return "it tipped over" if self.vehicle.tipped else self.conditions.accident

    def tick(self) -> Decision | None:
        """Returns the decision, if one was made."""
        vehicle, driver = self.vehicle, self.executor.driver
        base, now = vehicle.base, round(_START + vehicle.time, 6)
        if self._ticks % self._ticks_per_reading == 0:
            self._senses.read(base, now)
        decision = None
        for topic, message in [(ODOM, self._senses.odometry(base, vehicle.speeds, now)), *self._senses.arrived(now)]:
            if topic == ODOM:
                self.executor.on_odometry(message, now)
            elif topic in self.executor.sensors:
                self.executor.on_sensor(topic, message, now)
            if self.planner_alive:
                decision = self._plan(topic, message, now) or decision
        speeds, report = driver.step(now)
        if report and self.planner_alive:
            self.session.on_action_done(report)
            self._heard.append((ACTION_DONE, SimpleNamespace(data=report)))
        vehicle.drive(speeds, 1 / self._settings.control_rate)
        self.conditions.follow(vehicle.pose, vehicle.time)
        self._ticks += 1
        return decision

    def _plan(self, topic: str, message: SimpleNamespace, now: float) -> Decision | None:
        session, driver = self.session, self.executor.driver
        driver.on_heartbeat(now)
        if topic != BATTERY and topic not in session.intake.sources:
            return None
        began = time.perf_counter()
        self._heard.append((topic, message))
        session.on_sensor(topic, message, now)
        if (decided := session.advance()) is None:
            return None
        self.decision = decision = decided.decision
        policy, action = decision.return_policy.to_json(), decided.to_json()
        seconds = time.perf_counter() - began
        driver.on_policy(policy)
        driver.on_action(action, now)
        if decision.action in MOVES:
            self._times.append(seconds)
        is_waiting = decision.action == HOLD and not decision.reason.endswith(CHARGING)
        self._holds = self._holds + 1 if is_waiting else 0
        frames, heard, self._heard = decided.frames, self._heard, []
        for observer in self.observers:
            observer(
                Moment(frames[-1], decision, self.planner, seconds, self.vehicle.time, None, frames, heard, action)
            )
        return decision

    def work(self) -> tuple[float, str]:
        """Until the moves are made or the planner has given up. Returns the least return bound and the last reason."""
        judge, vehicle, least, reason = self.judge, self.vehicle, 1.0, "no move was asked for"
        while not judge.over and self._holds < (
            1 if self.decision and self.decision.mode == DONE else HOLDS_TO_GIVE_UP
        ):
            if decision := self.tick():
                judge.decided(decision.action)
                least, reason = min(least, decision.return_bound), decision.reason
            judge.drove(vehicle.pose, self.conditions.driven, bool(self.accident), vehicle.time)
        return least, reason

    def come_home(self, seconds: float | None = None) -> bool:
        """Whether it is truly at home when it first stands still believing so."""
        vehicle, deadline = self.vehicle, self.vehicle.time + (seconds or return_seconds(self.truth.mission))
        self.planner.return_home()
        arrived = False
        while not self.accident and vehicle.time < deadline and not (arrived and not vehicle.speeds.linear):
            if decision := self.tick():
                arrived = decision.reason.startswith("at home")
            arrived = arrived if self.planner_alive else self.executor.driver.status.endswith("at home")
        return arrived and not self.accident and self.judge.is_home(vehicle.pose)

    def run(self) -> Outcome:
        least, reason = self.work()
        safe = self.come_home()
        ending = f"the vehicle was lost: {self.accident}" if self.accident else reason
        return self.judge.outcome(safe, least, milliseconds(self._times), ending)
