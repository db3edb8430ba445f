"""The parts for a vehicle with a footprint or a radius."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..config import Mission
from ..config.drive import DriveSettings
from ..control.path_controller import PathController
from ..control.warm_up import warm_up_executor, warm_up_planner
from ..grid import Pose
from ..logic import Automaton
from ..map.ground_map import GroundMap
from ..map.placement import Locator
from ..map.scan import Observation
from ..messages.task_results import Point
from ..navigation.home import Homes
from ..navigation.uncertainty import POOR_HEADING
from ..planner.planner import TerrainPlanner
from ..sensors.intake import Intake
from ..sensors.sampling import StreamSampler
from ..topics import ODOM


class BodyPlanner(TerrainPlanner):
    can_pause = True

    @property
    def pose_error(self) -> float:
        return self.beliefs.lattice.body.pose_error

    @property
    def ground(self) -> GroundMap:
        return self.beliefs.ground

    def set_event(self, name: str, holds: bool) -> None:
        self.task.set_event(name, holds)

    def add_detection(self, name: str, x: float, y: float, age: float, beside: Sequence[Point]) -> bool:
        return self.task.add_detection(name, (x, y), age, beside)

    def action_ended(self, call: int, success: bool) -> None:
        self.task.action_ended(call, success)

    def note_clock_step(self, seconds: float) -> None:
        self.timeline.steps += seconds

    def enters_hazard(self, pose: Pose, before: Pose | None) -> bool:
        return self.ground.is_touched(pose)

    def warm_up(self) -> None:
        warm_up_planner(self.mission, self.automaton)


@dataclass(frozen=True)
class Body:
    mission: Mission
    intake: ClassVar[type[Intake]] = Intake

    def planner(self, task: Automaton, is_own: bool, unsafe: bool) -> BodyPlanner:
        return BodyPlanner(self.mission, task, is_own, unsafe)

    def drive(self) -> "BodyDrive":
        return BodyDrive(self.mission)

    def sampler(self, intake: Intake) -> StreamSampler:
        return StreamSampler(intake)

    def timeout_of(self, source: str) -> str | None:
        return "odom_timeout" if source == ODOM else "grid_timeout"

    def problems(self, frame: Observation) -> list[tuple[str, str]]:
        problems = []
        if Homes.of(self.mission).arrival(None, 0.0, frame.pose_error) < self.mission.bounds.home:
            problems.append(
                f"with an error of {frame.pose_error:.2g} m it may miss home, so it will not leave; "
                "name a localiser in sensor.localiser, state sensor.pose_error, or widen home"
            )
        if frame.heading_error > POOR_HEADING:
            problems.append(
                f"with an error of {math.degrees(frame.heading_error):.0f}° in the heading it cannot place what it "
                "sees; fuse a compass or a localiser's yaw"
            )
        return [(ODOM, problem) for problem in problems]


@dataclass(frozen=True)
class BodyDrive:
    mission: Mission

    def intake(self, locate: Locator) -> Intake:
        return Intake.of(self.mission, locate)

    def sensors(self, intake: Intake) -> list[str]:
        return [topic for topic in intake.sources if topic != ODOM]

    def controller(self, settings: DriveSettings, faults: Counter[str], has_wheels: bool) -> PathController:
        return PathController(self.mission, settings, faults, has_wheels)

    def warm_up(self) -> None:
        warm_up_executor(self.mission)
