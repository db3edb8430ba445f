"""What is known of the charge and the fire, and how much they leave to spare."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Floats
from ...config import Mission
from ...map.fire import Fire
from ...map.known_fires import KnownFire
from ...map.scan import Observation
from ...navigation.home import Homes
from ...navigation.paths import lengths
from ...navigation.uncertainty import DEFAULT_SPEED
from ..belief_map import FineMap
from .gauge import Effort, Gauge, GaugeRecord

# The vehicle turns back while the charge still suffices by this many deviations. The floor is not a budget.
DEVIATIONS = 3.5
# A home is one to stay at if it cannot burn for this long, s.
_HOME_LASTS = 300.0
# Ground that may burn within this many seconds is dearer on the way home.
SOON = 200.0


@dataclass(frozen=True)
class Margin:
    """Of a way home that starts now. Its start may be put off by `fire_time` and `charge_time` seconds.

    `in_time` and `lasts` are the chances that it is driven before the fire comes, and with the reserve left.
    `charge_needed` is None with no battery.
    """

    in_time: float = 1.0
    lasts: float = 1.0
    fire_time: float = math.inf
    charge_time: float = math.inf
    charge_needed: float | None = None

    @property
    def chance(self) -> float:
        return self.in_time * self.lasts

    @property
    def time_left(self) -> float | None:
        least = min(self.fire_time, self.charge_time)
        return least if least < math.inf else None


@dataclass(frozen=True)
class EnduranceRecord:
    """`fires` are those that no frame has timed yet, and `told_fires` those of the mission."""

    time: float | None = None
    gauge: GaugeRecord | None = None
    fires: tuple[tuple[float, float, float], ...] = ()
    told_fires: tuple[tuple[float, float, float], ...] = ()
    fire_speed: float = 0.0


class Endurance(ABC):
    """`gauge` is None for a mission with no battery. `fire` has no fronts for one with no fire.

    `stride` is how far the vehicle may drive before its next decision, and back again, m.
    """

    def __init__(self, mission: Mission, stride: float) -> None:
        self.mission = mission
        self.stride = stride
        self._told = mission.fire.at if mission.fire else ()
        self._unreported = list(self._told)
        self.fire = Fire(mission.for_map)
        self.gauge = Gauge(mission.battery) if mission.battery else None
        self.speed = mission.vehicle.speed or DEFAULT_SPEED
        self._homes = Homes.of(mission)
        self.now: float | None = None

    @property
    @abstractmethod
    def clearance(self) -> float:
        """How far from its pose the ground must not burn, m."""

    @abstractmethod
    def seconds(self, metres: Floats) -> Floats:
        """For a drive that starts from a standstill."""

    @abstractmethod
    def effort(self, metres: Floats, climb: Floats) -> Effort:
        """Of such a drive."""

    @abstractmethod
    def climb_of(self, route: Floats) -> Floats:
        """Metres up along rows of points."""

    def effort_of(self, route: Floats) -> Effort:
        return self.effort(lengths(route)[-1], self.climb_of(route))

    def _note(self, frame: Observation, hot: Floats, cold: Floats, spent: Effort) -> None:
        """`spent` is the effort since the last frame. Its time has passed even if the clock says less."""
        if self.now is not None:
            self.fire.hasten(float(spent[0]) - (frame.time - self.now))
        while self._unreported:
            x, y, radius = self._unreported.pop()
            self.fire.report(x, y, radius, frame.time)
        if self.fire.speed or self.fire.is_known:
            # Flames that do not spread are on the map, and need no time of their own.
            self.fire.see(hot if self.fire.speed else hot[:0], cold, frame.time)
        if self.gauge:
            self.gauge.spend(spent)
            self.gauge.read(frame.battery, frame.time)
        self.now = frame.time

    def report(self, fires: Floats) -> None:
        """Rows of x, y and radius. They count from the next frame's time."""
        self._unreported += map(tuple, fires.tolist())

    def keep_only(self, fires: Sequence[KnownFire]) -> None:
        """Of the fires that it was told of."""
        circles = {fire[:3] for fire in fires}
        self._unreported = [circle for circle in self._unreported if circle in circles]
        if self.fire.is_known:
            self.fire.recount(fires, self.now or 0.0)

    def record(self) -> EnduranceRecord:
        gauge = self.gauge.record() if self.gauge else None
        return EnduranceRecord(self.now, gauge, tuple(self._unreported), self._told, self.fire.speed)

    def restore(self, record: EnduranceRecord, arrays: Mapping[str, Array]) -> None:
        """The mission's own fires count anew unless the saved state says that it has them."""
        self.fire.restore(arrays)
        self.now = record.time
        self._unreported = sorted((set(self._told) - set(record.told_fires)).union(record.fires))
        if self.now is not None and self.fire.speed > record.fire_speed:
            self.fire.spread_anew(self.now)
        if self.gauge and record.gauge:
            self.gauge.restore(record.gauge)

    def time_left(self, points: Floats, around: float = 0.0) -> Floats:
        """By point, for how long the vehicle can be anywhere within `around` of it."""
        return self.fire.safe_until(points, self.clearance + around) - (self.now or 0.0)

    def homes(self) -> tuple[Homes, bool]:
        """Those worth going to, and whether they last. If none does, it is the one that the fire may reach last."""
        left = self.time_left(self._homes.middles)
        lasting = left >= _HOME_LASTS
        return self._homes.select(lasting if lasting.any() else left == left.max()), bool(lasting.any())

    def start_by(self, margin: Margin) -> float | None:
        """The last moment to start, in seconds on the frames' clock."""
        return None if margin.time_left is None else (self.now or 0.0) + margin.time_left

    def may_burn(self) -> FineMap | None:
        fire = self.fire
        burning = FineMap(1.0 * fire.may_burn(self.now or 0.0), fire.grid.origin, fire.grid.cell_size)
        return burning if self.mission.fire else None

    def _with_charge(self, in_time: float, fire_time: float, effort: Effort) -> Margin:
        """The margin of a way home that takes `effort`, and has the chance `in_time` against the fire."""
        if self.gauge is None:
            return Margin(in_time, fire_time=fire_time)
        needed = self.gauge.needed(effort, DEVIATIONS)
        idle = self.gauge.cost(np.array([1.0, 0, 0, 0]))
        spare = np.nan_to_num(self.gauge.reading - needed, nan=-1.0)
        charge_time = float(spare / (idle[0] + DEVIATIONS * idle[1]))
        return Margin(in_time, float(self.gauge.chance(effort)), fire_time, charge_time, needed)
