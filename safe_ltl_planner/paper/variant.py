"""The parts for the paper's vehicle, which fills its cell."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from ..config import Mission
from ..config.drive import DriveSettings
from ..config.sensor import Sensor
from ..config.settings import Vehicle
from ..frame import Frame
from ..logic import Automaton
from ..map.placement import Locator
from ..map.plausibility import small_window
from ..map.scan import Observation
from ..sensors.intake import Intake
from ..topics import OCCUPANCY, ODOM
from .controller import CellController
from .intake import CellIntake
from .planner import PaperPlanner
from .sampling import CellSampler


@dataclass(frozen=True)
class Cells:
    mission: Mission
    intake: ClassVar[type[Intake]] = CellIntake

    def planner(self, task: Automaton, is_own: bool, unsafe: bool) -> PaperPlanner:
        return PaperPlanner(self.mission, task, unsafe)

    def drive(self) -> "CellDrive":
        return CellDrive(self.mission)

    def sampler(self, intake: Intake) -> CellSampler:
        return CellSampler(intake, self.mission)

    def timeout_of(self, source: str) -> str | None:
        return "odom_timeout" if source == ODOM else None

    def problems(self, frame: Observation) -> list[tuple[str, str]]:
        assert isinstance(frame, Frame), "a world of cells has no raw sensors"
        too_small = small_window(frame, self.mission.grid)
        return [(OCCUPANCY, too_small)] if too_small else []


@dataclass(frozen=True)
class CellDrive:
    """With no mission, the return policy gives the geometry."""

    mission: Mission | None

    def intake(self, locate: Locator) -> CellIntake:
        """It drives by the pose alone."""
        vehicle = self.mission.vehicle if self.mission else Vehicle()
        return CellIntake(Sensor(), vehicle, locate)

    def sensors(self, intake: Intake) -> list[str]:
        return []

    def controller(self, settings: DriveSettings, faults: Counter[str]) -> CellController:
        return CellController(self.mission, settings)

    def warm_up(self) -> None:
        """It has no compiled loops."""
