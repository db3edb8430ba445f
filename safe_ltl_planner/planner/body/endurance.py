"""Whether a way home lasts: by the charge that it takes, and by when the fire may reach it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array, Bools, Floats
from ...belief.frame import Frame
from ...ground.fire import Fire
from ...ground.home import home_points
from ...ground.lattice import Lattice
from ...ground.layers import RISE_EAST
from ...ground.paths import lengths
from .gauge import Effort, Gauge

# m/s, if the mission gives none: the executor's default.
_SPEED = 0.6
# A drive takes this many times its length at top speed, and turns this many radians for each metre.
_SLOWNESS, _WINDING = 1.15, 0.3
# Seconds for turning round, and for one obstacle on the way that must be waited for or gone round.
_SETTING_OUT, _HOLD_UP = 6.0, 15.0
_PRESSING = 2 * (_SETTING_OUT + _HOLD_UP)
# The vehicle turns back while the charge still suffices by this many deviations. The floor is not a budget.
DEVIATIONS = 3.5
# A home is one to stay at if it cannot burn for this long, s.
_HOME_LASTS = 300.0
# Ground that may burn within this many seconds is dearer on the way home, by up to this much for each metre.
_SOON, _URGENT_PRICE = 200.0, 20.0


@dataclass(frozen=True)
class Margin:
    """Of a route that starts now. Its start may be put off by `fire_time` and `charge_time` seconds.

    `chance` is that it is driven in time and with the reserve left. `charge_needed` is None with no battery.
    """

    chance: float = 1.0
    fire_time: float = math.inf
    charge_time: float = math.inf
    charge_needed: float | None = None


class Endurance:
    """`gauge` is None for a mission with no battery. `fire` has no fronts for one with no fire."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self.mission = lattice, (mission := lattice.ground.mission)
        self._unreported = list(mission.fire.at if mission.fire else ())
        self.fire, self.gauge = Fire(mission), Gauge(mission.battery) if mission.battery else None
        self.speed, self._homes = mission.vehicle.speed or _SPEED, home_points(mission)
        self.now: float | None = None
        self._last: Frame | None = None

    def note(self, frame: Frame, hot: Floats, cold: Floats) -> None:
        last = self._last
        if self.now is not None and frame.time < self.now:
            # On a clock that was set back, no time has passed.
            self.fire.earliest += frame.time - self.now
        while self._unreported:
            x, y, radius = self._unreported.pop()
            self.fire.report(x, y, radius, frame.time)
        if self.fire.speed:
            self.fire.see(hot, cold, frame.time)
        if self.gauge:
            if last:
                self.gauge.spend(self._effort_between(last, frame))
            self.gauge.read(frame.battery, frame.time)
        self.now, self._last = frame.time, frame

    def report(self, fires: Floats) -> None:
        """Rows of x, y and radius. They count from the next frame's time."""
        self._unreported += map(tuple, fires.tolist())

    def restore(self, now: float | None, gauge: Mapping[str, Any] | None, arrays: Mapping[str, Array]) -> None:
        self.fire.restore(arrays)
        self.now, self._unreported = now, self._unreported * (now is None)
        if self.gauge and gauge:
            self.gauge.restore(gauge)

    def _effort_between(self, last: Frame, frame: Frame) -> Effort:
        before, pose = last.pose, frame.pose
        # A trembling pose moves every way, and the wheels only along the heading.
        heading = np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        step = heading * (heading @ (pose.x - before.x, pose.y - before.y))
        climb = float(self._lattice.ground.tiles.sample(np.array([[pose.x, pose.y]]), RISE_EAST, 2)[:, 0] @ step)
        turn = abs(math.remainder(pose.yaw - before.yaw, math.tau))
        return np.array([max(frame.time - last.time, 0), math.hypot(*step), turn, max(climb, 0)])

    def seconds(self, metres: Floats) -> Floats:
        return _SETTING_OUT + _HOLD_UP + metres * _SLOWNESS / self.speed

    def effort(self, metres: Floats, climb: Floats) -> Effort:
        return np.stack([self.seconds(metres), metres, math.pi + _WINDING * metres, climb], axis=-1)

    def effort_of(self, route: Floats) -> Effort:
        rise = self._lattice.ground.tiles.sample((route[1:] + route[:-1]) / 2, RISE_EAST, 2).T
        return self.effort(lengths(route)[-1], np.maximum((rise * np.diff(route, axis=0)).sum(axis=1), 0).sum())

    def time_left(self, points: Floats, around: float = 0.0) -> Floats:
        """By point, for how long the body can be anywhere within `around` of it."""
        body = self._lattice.body
        return self.fire.safe_until(points, body.radius + body.margin + around) - (self.now or 0.0)

    def margin(self, route: Floats) -> Margin:
        if not len(route):
            return Margin()
        marks = lengths(route)
        # Where it stands it has seen the fire, if there is any, and is leaving at once.
        delay = np.minimum(self.seconds(marks), self.seconds(marks) * marks / self._lattice.escape / 4)
        fire_time = float((self.time_left(route) - delay).min())
        if self.gauge is None:
            return Margin(float(fire_time >= 0), fire_time)
        effort = self.effort_of(route)
        needed, idle = self.gauge.needed(effort, DEVIATIONS), self.gauge.cost(np.array([1.0, 0, 0, 0]))
        spare = np.nan_to_num(self.gauge.reading - needed, nan=-1.0)
        charge_time = float(spare / (idle[0] + DEVIATIONS * idle[1]))
        return Margin(float(self.gauge.chance(effort)) * (fire_time >= 0), fire_time, charge_time, needed)

    def chance_of_task(self, route: Floats) -> float:
        """That the fire leaves time for a route, and that the charge lasts for it if there is no charger."""
        around = self.mission.grid.cell_size / 2
        in_time = bool((self.time_left(route, around) >= self.seconds(lengths(route))).all())
        must_last = self.gauge and self.mission.battery and not self.mission.battery.charges_at_home
        return in_time * (float(self.gauge.chance(self.effort_of(route))) if self.gauge and must_last else 1.0)

    def chances(self, metres: Floats, climb: Floats, time_left: Floats) -> Floats:
        """For a driver that stops at each cell, which takes about twice as long. `time_left` has that drive counted."""
        return (time_left >= _SETTING_OUT) * (
            self.gauge.chance(self.effort(metres, climb) * (2, 1, 2, 1)) if self.gauge else 1.0
        )

    def homes(self) -> tuple[Floats, bool]:
        """Those worth going to, and whether they last. If none does, it is the one that the fire may reach last."""
        left = self.time_left(self._homes)
        lasting = left >= _HOME_LASTS
        return self._homes[lasting if lasting.any() else left == left.max()], bool(lasting.any())

    def too_near_flames(self, here: Floats) -> Bools:
        """By node: the flames could be at the body before it had turned and left, and it is no way out from here."""
        body, far = self._lattice.body, self.fire.distance_to_flames(np.vstack([here, self._lattice.points]))
        return np.asarray(far[1:] < min(body.radius + body.margin + self.fire.speed * _PRESSING, far[0]))

    def is_pressing(self, point: Floats) -> bool:
        return bool(self.fire.speed and self.time_left(point[None])[0] < _PRESSING)

    def urgency(self) -> Floats:
        """By node, what the fire adds to the price of a metre on the way home."""
        if not np.isfinite(self.fire.earliest).any():
            return np.zeros(len(self._lattice.price))
        return _URGENT_PRICE * np.clip(1 - self.time_left(self._lattice.points) / _SOON, 0, 2) ** 4
