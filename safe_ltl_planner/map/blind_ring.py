"""The ground round the vehicle that lies under its sensor's lowest beam."""

import math
from dataclasses import dataclass
from statistics import median

import numpy as np

from ..arrays import Bools, Floats
from ..jit import compiled
from .counts import MEMORY, Counts
from .layers import AVOIDED, DROP, UNSEEN
from .rays import Rays, steepest
from .scan import Scan
from .view import View, centre_of

_BEARINGS = np.arange(72) * math.tau / 72
_AROUND = np.column_stack([np.cos(_BEARINGS), np.sin(_BEARINGS)])
# Ground that the lowest beam passes at this share of the sensor's height is inside the ring.
_INSIDE = 0.25
# To reverse, the sensor must see this far to both sides of straight behind.
_BEHIND = math.radians(30)
# A beam that ends this far under the ground that it skimmed, m, went over a brink, and not over a log or a dip.
_BRINK = 0.4


@dataclass(frozen=True, eq=False)
class BlindRing:
    """By bearing from the sensor: where the lowest beam should meet the ground (0: never), and how high it `ends`.

    It `dips` by so many metres in each, under the horizon.
    """

    radii: Floats
    dips: Floats
    ends: Floats
    sees_behind: bool

    @classmethod
    def of(cls, rays: Rays, scan: Scan) -> "BlindRing":
        lowest = steepest(rays, _AROUND)
        ends = np.where(lowest >= 0, rays.up[lowest], np.inf)
        dips = -ends / rays.level[lowest]
        falls = _AROUND @ scan.gradient + dips
        radii = np.divide(scan.sensor.z - scan.base.z, falls, out=np.zeros(len(falls)), where=falls > 1e-3)
        is_behind = _AROUND @ scan.base.matrix[:2, 0] < -math.cos(_BEHIND)
        return cls(radii, dips, ends, bool(np.isfinite(falls[is_behind]).all()))

    def width(self, scan: Scan) -> float:
        """Metres from the base frame to the nearest ground that the scan shows, in most directions."""
        points = self.radii[:, None] * _AROUND + np.subtract(scan.sensor.shift, scan.base.shift)[:2]
        return median(np.hypot(*points[self.radii > 0].T).tolist())

    def beneath(self, east: Floats, north: Floats) -> tuple[Bools, Floats]:
        """For points in metres from the sensor: whether no beam can reach the ground there from here.

        And how far under the sensor the lowest beam would pass them, if nothing stopped it.
        """
        far = np.hypot(east, north)
        bearings = np.rint(np.arctan2(north, east) / math.tau * len(_BEARINGS)).astype(int)
        return far < self.radii[bearings], far * self.dips[bearings]

    def avoid_unseen(self, state: Floats, counts: Counts, surface: Floats, view: View, nearest: float) -> None:
        """Unseen ground inside the ring will not show by driving at it, so it is avoided until it is seen from afar.

        What a brink hides is a hole too, which has a rim. None is marked within `nearest`, too near to stop for.
        """
        if not self.radii.any():
            return
        # Where something near hides the lowest beams, those above them would make the ring seem wider.
        inner = (1 - _INSIDE) * np.minimum(self.radii, median(self.radii[self.radii > 0].tolist()))
        _avoid(state, counts, surface, inner, self.ends, view, nearest)


@compiled
def _avoid(
    state: Floats, counts: Counts, surface: Floats, radii: Floats, ends: Floats, view: View, nearest: float
) -> None:
    widest = min(radii.max(), view.range)
    for row in range(int((view.north - widest) / view.pixel), int((view.north + widest) / view.pixel) + 1):
        for column in range(int((view.east - widest) / view.pixel), int((view.east + widest) / view.pixel) + 1):
            at = row, column
            if (
                (state[at] != UNSEEN and state[at] != DROP and state[at] != AVOIDED)
                or counts.ground[at]
                or counts.looked[at] * counts.plants[at]
            ):
                continue
            east, north = centre_of(view, row, column)
            far = math.sqrt(east * east + north * north)
            if far >= widest:
                continue
            bearing = round(math.atan2(north, east) / math.tau * len(radii)) % len(radii)
            if far >= radii[bearing]:
                continue
            state[at] = DROP if state[at] == DROP else AVOIDED
            if far > nearest and surface[at] - ends[bearing] > _BRINK:
                counts.hole[at] = min(counts.hole[at] + 1, MEMORY)
