"""The inputs of a vehicle that fills its cell: one frame after each move, and every source taken at its word."""

from collections.abc import Sequence
from dataclasses import replace

from ..config.sensor import Sensor
from ..config.settings import Vehicle
from ..map.placement import Locator
from ..messages.action_done import Feedback
from ..messages.inputs import DecisionInputs
from ..sensors.health.fault import Fault
from ..sensors.intake import Intake, Stamps


class CellIntake(Intake):
    reads_covariance = False
    _masks_occluded = False

    def __init__(
        self,
        sensor: Sensor,
        vehicle: Vehicle,
        locate: Locator,
        history: int = 8,
        origin: tuple[float, float] = (0, 0),
        checks_health: bool = False,
    ) -> None:
        """The health checks compare readings while the vehicle moves, and this one reads only at rest."""
        plain = replace(sensor, watch=(), localiser="", pose_error=0.0, heading_error=0.0)
        super().__init__(plain, vehicle, locate, history, origin, checks_health=False)

    @property
    def mapped_sources(self) -> list[str]:
        return []

    @property
    def unstated_error(self) -> str | None:
        return None

    def fault(self, reported: Fault | None) -> Fault | None:
        return None

    def next_frame(self) -> Stamps | None:
        return None if self.missing() else self.stamps()

    def next_frames(self) -> list[Stamps]:
        return list(filter(None, [self.next_frame()]))

    def is_after_action(self, stamps: Stamps) -> bool:
        return True

    def clock_step(self, seconds: float, most: float | None) -> float:
        """Its frames are a move apart, however long that takes."""
        return 0.0

    def record_frames(self, frames: Sequence[Stamps], feedback: Feedback | None) -> DecisionInputs:
        """The `stamps` of its one frame say it all, and the next pose says how a move ended."""
        return DecisionInputs()

    def recorded_frames(self, inputs: DecisionInputs, last: Stamps) -> list[Stamps]:
        return [last]
