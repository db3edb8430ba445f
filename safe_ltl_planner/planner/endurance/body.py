"""Whether a route lasts for a vehicle with a body: by the charge that it takes, and by when it may burn."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...grid import Pose
from ...map.scan import Observation
from ...navigation.lattice import Lattice
from ...navigation.paths import lengths
from ...navigation.risks import Risks
from .gauge import Effort, GaugeTransient
from .margin import SOON, Endurance, Margin

# A drive takes this many times its length at top speed, and turns this many radians for each metre.
SLOWNESS = 1.15
_WINDING = 0.3
# Seconds for turning round, and for one obstacle on the way that must be waited for or gone round.
SETTING_OUT = 6.0
HOLD_UP = 15.0
_PRESSING = 2 * (SETTING_OUT + HOLD_UP)
# Metres: a stretch is at most half of this, as far as the sensor shows.
_STRIDE = 8.0
# What a metre of ground that may burn now adds to the price of the way home.
_URGENT_PRICE = 20.0


@dataclass(frozen=True)
class EnduranceTransient:
    pose: Pose | None
    gauge: GaugeTransient | None


class BodyEndurance(Endurance):
    def __init__(self, lattice: Lattice) -> None:
        super().__init__(lattice.mission, _STRIDE)
        self._lattice = lattice
        self._last: Pose | None = None

    def note(self, frame: Observation, hot: Floats, cold: Floats) -> None:
        self._note(frame, hot, cold, self._effort_between(self._last, frame) if self._last else np.zeros(4))
        self._last = frame.pose

    def transient(self) -> EnduranceTransient:
        return EnduranceTransient(self._last, self.gauge.transient() if self.gauge else None)

    def restore_transient(self, record: EnduranceTransient) -> None:
        self._last = record.pose
        if self.gauge and record.gauge:
            self.gauge.restore_transient(record.gauge)

    def _effort_between(self, before: Pose, frame: Observation) -> Effort:
        pose = frame.pose
        # On a clock that was set back, no time has passed.
        seconds = max(frame.time - (self.now or 0.0), 0)
        # A trembling pose moves every way, and the wheels only along the heading.
        heading = np.array([math.cos(pose.yaw), math.sin(pose.yaw)])
        step = heading * (heading @ (pose.x - before.x, pose.y - before.y))
        climb = float(self._lattice.ground.at(np.array([[pose.x, pose.y]])).gradient[:, 0] @ step)
        turn = abs(math.remainder(pose.yaw - before.yaw, math.tau))
        return np.array([seconds, math.hypot(*step), turn, max(climb, 0)])

    @property
    def clearance(self) -> float:
        return self.mission.vehicle.outer_radius + self._lattice.body.margin

    def seconds(self, metres: Floats) -> Floats:
        return SETTING_OUT + HOLD_UP + metres * SLOWNESS / self.speed

    def effort(self, metres: Floats, climb: Floats) -> Effort:
        return np.stack([self.seconds(metres), metres, math.pi + _WINDING * metres, climb], axis=-1)

    def climb_of(self, route: Floats) -> Floats:
        rise = self._lattice.ground.at((route[1:] + route[:-1]) / 2).gradient.T
        return np.asarray(np.maximum((rise * np.diff(route, axis=0)).sum(axis=1), 0).sum())

    def slowed_lengths(self, route: Floats) -> Floats:
        """By point, the metres at top speed on firm ground that take as long as the route to there."""
        delay = self._lattice.appraise((route[1:] + route[:-1]) / 2).prospect.delay
        return np.append(0, np.cumsum(np.diff(lengths(route)) * (1 + delay)))

    def effort_of(self, route: Floats, standing: float = 0.0) -> Effort:
        """With so many seconds of `standing`. Wheels that slip draw as much as if they gripped."""
        effort = self.effort(self.slowed_lengths(route)[-1], self.climb_of(route))
        effort[0] += standing
        return effort

    def margin(self, route: Floats) -> Margin:
        if not (len(route) and (self.gauge or self.fire.is_known)):
            return Margin()
        marks = self.slowed_lengths(route)
        # Where it stands it has seen the fire, if there is any, and is leaving at once.
        delay = np.minimum(self.seconds(marks), self.seconds(marks) * marks / self._lattice.escape / 4)
        fire_time = float((self.time_left(route) - delay).min())
        return self._with_charge(float(fire_time >= 0), fire_time, self.effort_of(route))

    def risks_of_task(self, route: Floats, standing: float) -> Risks:
        """That the fire leaves no time for a route, and that the charge does not last for it if there is no charger."""
        risks = Risks()
        battery = self.mission.battery
        if self.fire.is_known and (self.time_left(route) < standing + self.seconds(self.slowed_lengths(route))).any():
            risks += Risks(fire=1.0)
        if self.gauge and battery and not battery.charges_at_home:
            risks += Risks(charge=1 - float(self.gauge.chance(self.effort_of(route, standing))))
        return risks

    def chances(self, metres: Floats, climb: Floats, time_left: Floats) -> Floats:
        """For a driver that stops at each cell, which takes about twice as long. `time_left` has that drive counted."""
        return (time_left >= SETTING_OUT) * (
            self.gauge.chance(self.effort(metres, climb) * (2, 1, 2, 1)) if self.gauge else 1.0
        )

    def too_near_flames(self, here: Floats) -> Bools:
        """By node: the flames could be at the body before it had turned and left, and it is no way out from here."""
        far = self.fire.distance_to_flames(np.vstack([here, self._lattice.points]), self.now or 0.0)
        return np.asarray(far[1:] < min(self.clearance + self.fire.speed * _PRESSING, far[0]))

    def is_pressing(self, point: Floats) -> bool:
        return bool(self.fire.speed and self.time_left(point[None])[0] < _PRESSING)

    def urgency(self) -> Floats:
        """By node, what the fire adds to the price of a metre on the way home."""
        if not self.fire.is_known:
            return np.zeros(len(self._lattice.price))
        return _URGENT_PRICE * np.clip(1 - self.time_left(self._lattice.points) / SOON, 0, 2) ** 4
