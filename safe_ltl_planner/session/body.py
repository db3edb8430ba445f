"""The parts for a vehicle with a footprint or a radius."""

import copy
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..config import Mission
from ..config.drive import DriveSettings
from ..config.rules import HAZARD
from ..control.path_controller import PathController
from ..control.warm_up import warm_up_executor, warm_up_planner
from ..grid import Pose
from ..logic import Automaton
from ..map.ground_map import GroundMap
from ..map.known_fires import KnownFire
from ..map.placement import Locator
from ..map.scan import Observation
from ..messages import picture
from ..messages.picture import Overlay
from ..messages.task_results import JobCause, Point
from ..navigation.home import Homes
from ..navigation.uncertainty import POOR_HEADING
from ..planner.backend import Proposal
from ..planner.course import Course
from ..planner.draft import DraftProposal
from ..planner.jobs import coverage
from ..planner.jobs.job import Job
from ..planner.planner import TerrainPlanner
from ..sensors.intake import Intake
from ..sensors.sampling import StreamSampler
from ..topics import ODOM

# By a pixel's status. What is solid or a sliver is neither searched nor left to search.
_SEARCH_CODES = np.zeros(coverage.UNVERIFIED + 1, np.uint8)
_SEARCH_CODES[[coverage.DUE, coverage.SEEN]] = picture.TO_SEARCH, picture.COVERED
_SEARCH_CODES[coverage.NO_WAY :] = picture.OUT_OF_REACH


class BodyPlanner(TerrainPlanner):
    can_pause = True
    # The course of the last decision.
    course: Course | None = None

    def commit(self, proposal: Proposal) -> None:
        super().commit(proposal)
        self.course = proposal.draft.course if isinstance(proposal, DraftProposal) else None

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

    def go_on_from(self, other: object) -> None:
        """It was restored from the other's snapshot just now, so the last frame still holds."""
        assert isinstance(other, BodyPlanner), "one planner has one kind of back end"
        self.faults = other.faults
        self._trouble = other._trouble
        if self.mission.home == other.mission.home:
            self._route = other._route
            self._known_route = other._known_route
        self.task.now = other.task.now
        self.task.clock_steps = other.task.clock_steps
        # Unlike after a restart, the answer to a call that is under way will come.
        self.task.actions = copy.deepcopy(other.task.actions)
        self.task.needs_replan = True
        self.timeline = copy.copy(other.timeline)
        if other._last_seen and self.beliefs.restore_transient(self.beliefs.endurance.now or 0.0):
            self._last_seen = other._last_seen
        self.beliefs.drift = other.beliefs.drift
        self.beliefs.drives_at(min(self.beliefs.endurance.speed, self.mission.vehicle.speed or math.inf))

    def follow_edits(self, zones: Collection[int], has_changed: bool, has_new_home: bool) -> None:
        """After a restore. `zones` are the cells of those that orders have drawn."""
        cells = np.array(sorted(zones), int)
        self.ground.open(np.setdiff1d(self.ground.fences.reported, cells))
        self.ground.keep_out_of(cells)
        self._state.at_home &= not has_new_home
        if has_changed:
            self._take_up_another_task()

    def let_out(self) -> None:
        """Of a zone that it finds itself in. The next frame would do so, but an order is checked before that."""
        self.ground.let_out(self._here)

    def forget_fires(self, circles: Sequence[tuple[float, float, float]]) -> None:
        self.ground.drop_fires([KnownFire(*circle) for circle in circles])
        self.beliefs.endurance.keep_only(self.ground.fences.fires.fires)

    def open_job(self, name: str) -> tuple[str, Job] | None:
        """Its kind and itself, by its id in the results. One that is out of reach may yet be tried again."""
        for kind, each in self.beliefs.jobs.kinds.items():
            for job, result in zip(each.jobs, each.results(), strict=True):
                if result.id == name and not job.is_used and job.cause is not JobCause.SKIPPED:
                    return kind, job
        return None

    def skip_jobs(self, names: Sequence[str]) -> None:
        for kind, job in filter(None, map(self.open_job, names)):
            self.task.skip(kind, job)

    def searches_kept(self) -> list[str]:
        """In words, those of a new task that do not start anew."""
        jobs = self.beliefs.jobs
        shares = {name: each.coverage.covered for name, each in jobs.sweeps.items() if name in jobs.asked}
        return [f"{name} goes on from {share:.0%} searched" for name, share in shares.items() if share]

    def overlays(self) -> dict[str, Overlay]:
        """For the operator's page: how far each search has got, and the ground that may be burning."""
        overlays = {
            name: Overlay(sweep.coverage.grid, _SEARCH_CODES[sweep.coverage.status])
            for name, sweep in self.beliefs.jobs.sweeps.items()
        }
        endurance = self.beliefs.endurance
        if endurance.fire.is_known:
            burning = endurance.fire.may_burn(endurance.now or 0.0).ravel()
            overlays[HAZARD] = Overlay(endurance.fire.grid, burning * np.uint8(picture.MAY_BURN))
        return overlays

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

    def controller(self, settings: DriveSettings, faults: Counter[str]) -> PathController:
        return PathController(self.mission, settings, faults)

    def warm_up(self) -> None:
        warm_up_executor(self.mission)
