"""A drive by hand, as moves from cell to cell."""

from dataclasses import replace

import numpy as np

from ..config import Mission
from ..config.rules import HAZARD, LAYERS
from ..frame import Frame
from ..grid import Pose
from ..map.resample import values_at
from ..map.scan import Observation
from ..sensors.intake import Intake
from ..sensors.sampling import PERIOD, Sample
from ..topics import ODOM


class CellSampler:
    """A frame when there are new grids, and a blank one whenever the pose alone enters another cell."""

    def __init__(self, intake: Intake, mission: Mission) -> None:
        self._intake = intake
        self._mission = mission
        self._framed_at = 0.0
        # Poses and their stamps since the last grids.
        self._unseen: list[tuple[Pose, float]] = []

    def sample(self, last: Observation | None) -> Sample | None:
        intake = self._intake
        stamps = intake.stamps()
        pose: Pose = intake.latest(ODOM)
        if not self._unseen or self._unseen[-1][1] != stamps[ODOM]:
            self._unseen.append((pose, stamps[ODOM]))
        is_due = last is None or self._has_moved(last) or abs(stamps[ODOM] - self._framed_at) >= PERIOD
        if is_due and not intake.missing():
            frame = intake.frame(stamps)
            hazards = self._hazards_entered(frame)
            intake.consume()
            self._unseen = []
            self._framed_at = stamps[ODOM]
            return Sample(frame, stamps[ODOM], hazards=hazards)
        if last and self._cell_of(pose) != self._cell_of(last.pose):
            return self._blank(last)
        return None

    def closing(self, last: Observation) -> Sample | None:
        return self._blank(last) if self._has_moved(last) else None

    def _cell_of(self, pose: Pose) -> int | None:
        return self._mission.grid.cell_at(pose.x, pose.y)

    def _has_moved(self, last: Observation) -> bool:
        grid = self._mission.grid
        return grid.state_at(self._intake.latest(ODOM)) != grid.state_at(last.pose)

    def _blank(self, last: Observation) -> Sample:
        assert isinstance(last, Frame), "a world of cells has no raw sensors"
        blank = replace(last.occupancy, values=np.full((1, 1), np.nan))
        frame = Frame(self._intake.latest(ODOM), blank, blank, blank)
        return Sample(frame, self._intake.stamps()[ODOM], is_blank=True)

    def _hazards_entered(self, frame: Observation) -> tuple[tuple[Pose, float], ...]:
        """Slow grids may first show a hazard when the vehicle has already driven into it."""
        if len({self._cell_of(pose) for pose, _ in self._unseen}) < 2:
            return ()
        points = np.array([(pose.x, pose.y) for pose, _ in self._unseen])
        layers = {name: values_at(getattr(frame, name), points) for name in LAYERS}
        holds = self._mission.rules[HAZARD].holds(layers)
        return tuple(each for each, is_hazard in zip(self._unseen, holds, strict=True) if is_hazard)
