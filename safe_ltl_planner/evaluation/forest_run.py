"""One mission in a continuous forest, with the planner and the executor in one process."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..belief.frame import Frame
from ..execution.manoeuvre import DriveSettings
from ..execution.pilot import Pilot
from ..grid import MOVES, Pose
from ..logic import translate
from ..mission import Mission
from ..planner import Decision, Planner
from ..planner.body.planner import BodyPlanner
from ..planner.decision import DONE, HOLD
from ..planner.endurance.recall import CHARGING
from ..simulation.forest.conditions import Conditions
from ..simulation.forest.instruments import Instruments, are_wanted
from ..simulation.forest.judge import ForestJudge
from ..simulation.forest.rover import Rover
from ..simulation.forest.sensor import ForestSensor
from ..simulation.forest.site import Site
from ..simulation.ground_truth import GroundTruth
from ..simulation.judge import Outcome
from ..supervisor.session import heard
from .moment import Moment, milliseconds

# Control runs at the executor's default rate, and the sensor at a quarter of that.
TICKS_PER_FRAME = 4
# In a row. It is more than the planner waits for an obstacle to go.
HOLDS_TO_GIVE_UP = 120


def return_seconds(mission: Mission) -> float:
    """Time enough to drive twice round the area."""
    return 4 * (mission.grid.width + mission.grid.height) / (mission.vehicle.speed or DriveSettings.linear_speed)


class ForestSimulation:
    """Set `planner_alive` to False, and the executor is on its own."""

    def __init__(self, mission: Mission, seed: int, moves: int, unsafe: bool = False) -> None:
        motion, sensing = (np.random.default_rng([seed, stream]) for stream in range(2))
        self.truth, self.planner = GroundTruth(mission), Planner(mission, unsafe=unsafe)
        assert self.truth.world.forest, "a world of cells has a simulation of its own"
        self.site = Site(mission, self.truth.world.forest)
        self.vehicle = Rover(self.site)
        self.sensor = Instruments(self.site, sensing) if are_wanted(mission) else ForestSensor(self.site, sensing)
        self.conditions = Conditions(self.site, motion)
        self._settings = DriveSettings(linear_speed=mission.vehicle.speed or DriveSettings.linear_speed)
        self.pilot = Pilot(self.planner.mission, self._settings)
        self.judge = ForestJudge(self.truth, translate(mission.task, mission.propositions), moves)
        self.observers: list[Callable[[Moment], object]] = []
        self.decision: Decision | None = None
        self.planner_alive, self._ticks, self._holds = True, 0, 0
        self._frames: list[tuple[float, Frame]] = []
        self._report: dict[str, Any] = {}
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
        vehicle, pilot, now, decision = self.vehicle, self.pilot, self.vehicle.time, None
        pilot.on_pose(self.pose, vehicle.pitch, now, vehicle.speeds)
        if self._ticks % TICKS_PER_FRAME == 0:
            frame = replace(
                self.sensor.sense(vehicle.pose, self.conditions.error), time=now, battery=self.conditions.battery(now)
            )
            pilot.on_frame(frame, now, now)
            decision = self._plan(frame, now) if self.planner_alive else None
        speeds, report = pilot.step(now)
        if report and self.decision and json.loads(report)["id"] == self.decision.id:
            self._report = json.loads(report)
        vehicle.drive(speeds, 1 / self._settings.control_rate)
        self.conditions.follow(vehicle.pose, vehicle.time)
        self._ticks += 1
        return decision

    def _plan(self, frame: Frame, now: float) -> Decision | None:
        began, core = time.perf_counter(), self.planner.core
        assert isinstance(core, BodyPlanner), "the reader gives a forest only to a vehicle with a radius"
        core.observe(frame)
        self._frames.append((now, frame))
        self.pilot.on_heartbeat(now)
        if self.decision and not self._report and not core.due:
            return None
        if self._report:
            core.hear(**heard(self._report))
        self.decision = decision = core.decide()
        policy, seconds = decision.return_policy.to_json(), time.perf_counter() - began
        self.pilot.on_policy(policy)
        self.pilot.on_action(decision.to_json(), now)
        self._times += [seconds] * (decision.action in MOVES)
        self._holds = self._holds + 1 if decision.action == HOLD and not decision.reason.endswith(CHARGING) else 0
        for observer in self.observers:
            observer(Moment(frame, decision, self.planner, seconds, now, None, tuple(self._frames), self._report))
        self._frames, self._report = [], {}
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
            judge.drove(vehicle.pose, self.conditions.driven, bool(self.accident))
        return least, reason

    def come_home(self) -> bool:
        """Whether it is truly at home when it first stands still believing so."""
        vehicle, deadline = self.vehicle, self.vehicle.time + return_seconds(self.truth.mission)
        self.planner.return_home()
        arrived = False
        while not self.accident and vehicle.time < deadline and not (arrived and not vehicle.speeds.linear):
            if decision := self.tick():
                arrived = decision.reason.startswith("at home")
            arrived = arrived if self.planner_alive else self.pilot.status.endswith("at home")
        return arrived and not self.accident and self.judge.is_home(vehicle.pose)

    def run(self) -> Outcome:
        least, reason = self.work()
        safe = self.come_home()
        ending = f"the vehicle was lost: {self.accident}" if self.accident else reason
        return self.judge.outcome(safe, least, milliseconds(self._times), ending)
