"""What the task has risked so far, and the places where it may not risk more."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..arrays import Floats
from ..navigation.assessment import Passage

# A passage with no more risk than this is free, or a long patrol would spend its allowance on open ground.
NEGLIGIBLE = 1e-3
# A vehicle that comes this near to the riskiest point of a passage has run its risk, m.
_AT_A_PASSAGE = 0.45


@dataclass
class Allowance:
    """Rows of x and y. `ahead` has the risk and the mark too, of each passage on the stretch that began at `start`."""

    ahead: list[list[float]] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    held: list[list[float]] = field(default_factory=list)
    paid: list[list[float]] = field(default_factory=list)
    # With a third number: 1 if something had just come there, which may go again.
    refused: list[list[float]] = field(default_factory=list)

    def settle(self, here: Floats, committed: float) -> float:
        """The risk of the passages that the vehicle has come to.

        One within `committed` metres can no longer be refused. It is `held` until the vehicle gets there or turns away.
        """
        driven = math.dist(self.start, here) if self.start else 0.0
        near = [row for row in self.ahead if row[3] <= driven + committed]
        reached = [row for row in near if row[3] <= driven]
        waiting = [row for row in near if row[3] > driven]
        for row in self.held:
            was_passed = self._distance_from_drive(row, here) <= _AT_A_PASSAGE
            (reached if was_passed else waiting).append(row)
        self.held = [row for row in waiting if math.dist(row[:2], here) < 2 * committed]
        self.paid = [row[:2] for row in reached] + [row for row in self.paid if math.dist(row, here) < 2 * committed]
        self.ahead = []
        self.start = here.tolist()
        return sum(row[2] for row in reached)

    def _distance_from_drive(self, row: list[float], here: Floats) -> float:
        return float(shapely.LineString([self.start or here, here]).distance(shapely.Point(row[:2])))

    @property
    def reserved(self) -> float:
        return sum(row[2] for row in self.held)

    def chargeable(self, passages: Sequence[Passage], committed: float) -> list[Passage]:
        """In the order of the drive. What is within `committed` metres is no longer a choice."""
        settled = [*self.paid, *(row[:2] for row in self.held)]
        return [
            passage
            for passage in sorted(passages, key=lambda each: each.mark)
            if passage.risk > NEGLIGIBLE
            and passage.mark >= committed
            and all(math.dist(point, passage.point) > committed / 2 for point in settled)
        ]

    def admit(self, passages: Sequence[Passage], here: Floats) -> None:
        self.start = here.tolist()
        self.ahead = [[*each.point.tolist(), each.risk, each.mark] for each in passages]

    def refuse(self, passage: Passage, may_clear: bool) -> None:
        self.refused.append([*passage.point.tolist(), float(may_clear)])

    def review(self, is_still_there: Callable[[float, float], bool]) -> None:
        self.refused = [row for row in self.refused if not row[2] or is_still_there(row[0], row[1])]

    @property
    def barred(self) -> Floats:
        return np.array(self.refused).reshape(-1, 3)[:, :2]
