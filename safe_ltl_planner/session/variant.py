"""The choice between a vehicle with a body and the paper's world of cells, and what each must supply."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol

from ..config import Mission
from ..config.drive import DriveSettings
from ..control.controller import Controller
from ..grid import Pose
from ..logic import Automaton
from ..map.ground_map import GroundMap
from ..map.placement import Locator
from ..map.scan import Observation
from ..messages.task_results import Point
from ..paper.variant import CellDrive, Cells
from ..planner.backend import Backend
from ..sensors.intake import Intake
from ..sensors.sampling import Sampler
from .body import Body


class VariantPlanner(Backend, Protocol):
    """One that cannot take an event, a detection or an action's answer raises `InputError`."""

    can_pause: bool

    @property
    def pose_error(self) -> float:
        """The deviation of the position, as of the last frame or the saved state."""

    @property
    def ground(self) -> GroundMap | None:
        """The fine map, if it keeps one."""

    def set_event(self, name: str, holds: bool) -> None: ...

    def add_detection(self, name: str, x: float, y: float, age: float, beside: Sequence[Point]) -> bool: ...

    def action_ended(self, call: int, success: bool) -> None: ...

    def go_on_from(self, other: object) -> None:
        """Takes over what no saved state holds, from the back end whose snapshot it has just been restored from."""

    def note_clock_step(self, seconds: float) -> None: ...

    def enters_hazard(self, pose: Pose, before: Pose | None) -> bool:
        """By what is known before the frame of that pose. `before` is the pose of the last decision."""

    def warm_up(self) -> None:
        """Runs the compiled loops once, so that none is loaded while the vehicle moves."""


class Drive(Protocol):
    """The executor's parts."""

    def intake(self, locate: Locator) -> Intake: ...

    def sensors(self, intake: Intake) -> list[str]:
        """The topics that the controller needs besides odometry."""

    def controller(self, settings: DriveSettings, faults: Counter[str]) -> Controller: ...

    def warm_up(self) -> None: ...


class Variant(Protocol):
    @property
    def intake(self) -> type[Intake]: ...

    def planner(self, task: Automaton, is_own: bool, unsafe: bool) -> VariantPlanner: ...

    def drive(self) -> Drive: ...

    def sampler(self, intake: Intake) -> Sampler: ...

    def timeout_of(self, source: str) -> str | None:
        """The executor's setting that says how old a topic's last message may be, if it waits for that topic."""

    def problems(self, frame: Observation) -> list[tuple[str, str]]:
        """What would keep this kind of vehicle from driving by a frame, each after the layer at fault."""


def variant_of(mission: Mission) -> Variant:
    return Body(mission) if mission.vehicle.has_body else Cells(mission)


def drive_of(mission: Mission | None) -> Drive:
    """An executor with no mission drives among cells."""
    return variant_of(mission).drive() if mission else CellDrive(None)
