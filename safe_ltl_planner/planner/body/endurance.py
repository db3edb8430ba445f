"""Whether a route lasts for a vehicle with a radius: by the charge that it takes, and by when it may burn."""

import math

import numpy as np

from ...arrays import Bools, Floats
from ...mapping.layers import RISE_EAST
from ...mapping.scan import Observation
from ...navigation.lattice import Lattice
from ...navigation.paths import lengths
from ..endurance.gauge import Effort
from ..endurance.margin import SOON, Endurance, Margin

# A drive takes this many times its length at top speed, and turns this many radians for each metre.
_SLOWNESS, _WINDING = 1.15, 0.3
# Seconds for turning round, and for one obstacle on the way that must be waited for or gone round.
_SETTING_OUT, _HOLD_UP = 6.0, 15.0
_PRESSING = 2 * (_SETTING_OUT + _HOLD_UP)
# Metres: a stretch is at most half of this, as far as the sensor shows.
_STRIDE = 8.0
# What a metre of ground that may burn now adds to the price of the way home.
_URGENT_PRICE = 20.0


class BodyEndurance(Endurance):
    def __init__(self, lattice: Lattice) -> None:
        super().__init__(lattice.ground.mission, _STRIDE)
        self._lattice = lattice
        self._last: Observation | None = None

    def note(self, frame: Observation, hot: Floats, cold: Floats) -> None:
        # On a clock that was set back, no time has passed.
        self._note(frame, hot, cold, self._effort_between(self._last, frame) if self._last else np.zeros(4))
        self._last = frame

    def _effort_between(self, last: Observation, frame: Observation) -> Effort:
        before, pose = last.pose, frame.pose
        # A trembling pose moves every way, and the wheels only along the heading.
        heading = np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        step = heading * (heading @ (pose.x - before.x, pose.y - before.y))
        climb = float(self._lattice.ground.tiles.sample(np.array([[pose.x, pose.y]]), RISE_EAST, 2)[:, 0] @ step)
        turn = abs(math.remainder(pose.yaw - before.yaw, math.tau))
        return np.array([max(frame.time - last.time, 0), math.hypot(*step), turn, max(climb, 0)])

    @property
    def clearance(self) -> float:
        return self.mission.vehicle.outer_radius + self._lattice.body.margin

    def seconds(self, metres: Floats) -> Floats:
        return _SETTING_OUT + _HOLD_UP + metres * _SLOWNESS / self.speed

    def effort(self, metres: Floats, climb: Floats) -> Effort:
        return np.stack([self.seconds(metres), metres, math.pi + _WINDING * metres, climb], axis=-1)

    def climb_of(self, route: Floats) -> Floats:
        rise = self._lattice.ground.tiles.sample((route[1:] + route[:-1]) / 2, RISE_EAST, 2).T
        return np.asarray(np.maximum((rise * np.diff(route, axis=0)).sum(axis=1), 0).sum())

    def margin(self, route: Floats) -> Margin:
        if not len(route):
            return Margin()
        marks = lengths(route)
        # Where it stands it has seen the fire, if there is any, and is leaving at once.
        delay = np.minimum(self.seconds(marks), self.seconds(marks) * marks / self._lattice.escape / 4)
        fire_time = float((self.time_left(route) - delay).min())
        return self._with_charge(float(fire_time >= 0), fire_time, self.effort_of(route))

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

    def too_near_flames(self, here: Floats) -> Bools:
        """By node: the flames could be at the body before it had turned and left, and it is no way out from here."""
        far = self.fire.distance_to_flames(np.vstack([here, self._lattice.points]))
        return np.asarray(far[1:] < min(self.clearance + self.fire.speed * _PRESSING, far[0]))

    def is_pressing(self, point: Floats) -> bool:
        return bool(self.fire.speed and self.time_left(point[None])[0] < _PRESSING)

    def urgency(self) -> Floats:
        """By node, what the fire adds to the price of a metre on the way home."""
        if not self.fire.is_known:
            return np.zeros(len(self._lattice.price))
        return _URGENT_PRICE * np.clip(1 - self.time_left(self._lattice.points) / SOON, 0, 2) ** 4
