"""One simulated mission, in one process."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..causes import Mode
from ..config import Mission
from ..grid import Pose
from ..logic import translate
from ..messages.decision import HOLD, LOOK, Decision
from ..session.planner import Planner
from ..session.session import Session
from .forest.from_map import on_real_ground
from .forest.run import ForestSimulation
from .ground_truth import GroundTruth, world_of
from .judge import Judge, Outcome
from .moment import Moment, milliseconds
from .sensor import MockSensor
from .vehicle import SimulatedVehicle

HOLDS_TO_GIVE_UP = 30


def return_budget(mission: Mission) -> int:
    return 40 * (mission.grid.rows + mission.grid.columns)


def simulate(mission: Mission, seed: int = 0, moves: int = 400, *, unsafe: bool = False) -> Outcome:
    """Drive `moves` moves in the mission's `world`, then order the vehicle home."""
    return simulation_of(mission, seed, moves, unsafe).run()


def simulation_of(mission: Mission, seed: int, moves: int, unsafe: bool = False) -> "Simulation | ForestSimulation":
    mission = on_real_ground(mission)
    return (ForestSimulation if world_of(mission).forest else Simulation)(mission, seed, moves, unsafe)


class Simulation:
    def __init__(self, mission: Mission, seed: int, moves: int, unsafe: bool = False) -> None:
        motion, sensing, self._fire = (np.random.default_rng([seed, stream]) for stream in range(3))
        self.truth = GroundTruth(mission)
        self.planner = Planner(mission, unsafe=unsafe)
        self.vehicle = SimulatedVehicle(self.truth, motion)
        self._sensor = MockSensor(self.truth, sensing)
        self._session = Session(self.planner)
        self.judge = Judge(self.truth, translate(mission.task, mission.propositions), moves)
        self.observers: list[Callable[[Moment], object]] = []
        self._times: list[float] = []
        self._least_bound = 1.0
        self._holds = 0
        self._clock = 0.0

    @property
    def pose(self) -> Pose:
        return self.vehicle.pose

    def decide(self) -> Decision:
        # Decisions are a second apart, here as in a recorded bag.
        frame = replace(self._sensor.sense(self.vehicle.pose), time=self._clock)
        self._clock = self._clock + 1
        began = time.perf_counter()
        self._session.show(frame)
        decision = self._session.decide().decision
        if decision.action not in (LOOK, HOLD):
            # The node's time for a move includes writing the message.
            decision.return_policy.to_json()
            self._times.append(time.perf_counter() - began)
        seconds = time.perf_counter() - began
        self._holds = self._holds + 1 if decision.action == HOLD else 0
        for observer in self.observers:
            observer(Moment(frame, decision, self._session.snapshot, seconds, float(decision.id)))
        return decision

    def act(self, action: str) -> None:
        self.vehicle.act(action)
        if action not in (LOOK, HOLD):
            self.truth.spread_fire(self._fire, self.vehicle.cell)

    def run(self) -> Outcome:
        judge = self.judge
        vehicle = self.vehicle
        reason = "no move was asked for"
        while not judge.over:
            decision = self.decide()
            self._least_bound = min(self._least_bound, decision.return_bound)
            reason = decision.reason
            self.act(decision.action)
            judge.count(decision.action, vehicle.cell, vehicle.lost)
            if self._holds >= (1 if decision.mode is Mode.DONE else HOLDS_TO_GIVE_UP):
                break
        self._session.return_home()
        for _ in range(0 if vehicle.lost else return_budget(self.truth.mission)):
            self.act(self.decide().action)
            if vehicle.lost or self._holds >= (1 if vehicle.at_home else HOLDS_TO_GIVE_UP):
                break
        return judge.outcome(
            vehicle.at_home,
            self._least_bound,
            milliseconds(self._times),
            "the vehicle was lost" if vehicle.lost else reason,
        )
