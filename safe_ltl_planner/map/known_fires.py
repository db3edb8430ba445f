"""The fires that the vehicle was told of. No lidar or costmap shows flames, so they are kept out of as zones."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats

# A zone grows in steps of this many metres, since each step measures its surroundings anew.
_STEP = 0.25


class KnownFire(NamedTuple):
    """A circle of flames as it was `age` seconds ago."""

    x: float
    y: float
    radius: float
    age: float = 0.0


@dataclass
class FireZone:
    """`radius` is that of the ground kept out of. It is `is_yielding` while it leaves a way out for the vehicle."""

    fire: KnownFire
    radius: float
    is_yielding: bool = False

    def distance(self, x: Floats | float, y: Floats | float) -> Floats:
        return np.asarray(np.hypot(x - self.fire.x, y - self.fire.y))


class KnownFires:
    """A zone is the flames with their `halo`, and grows at `speed`. It yields to `clearance` from a vehicle in it."""

    def __init__(self, halo: float, speed: float, clearance: float) -> None:
        self._halo = halo
        self._speed = speed
        self._clearance = clearance
        self.zones: list[FireZone] = []

    @property
    def fires(self) -> list[KnownFire]:
        return [zone.fire for zone in self.zones]

    def lacking(self, fires: list[KnownFire]) -> list[KnownFire]:
        """Those of them that it does not have. A circle that is listed twice was reported twice."""
        have = Counter(fire[:3] for fire in self.fires)
        lacking = []
        for fire in fires:
            have[fire[:3]] -= 1
            if have[fire[:3]] < 0:
                lacking.append(fire)
        return lacking

    def add(self, fire: KnownFire) -> FireZone:
        self.zones.append(FireZone(fire, self._full_radius(fire)))
        return self.zones[-1]

    def drop(self, fires: list[KnownFire]) -> list[FireZone]:
        """Whatever their age. Returns their zones."""
        circles = {fire[:3] for fire in fires}
        dropped = [zone for zone in self.zones if zone.fire[:3] in circles]
        self.zones[:] = [zone for zone in self.zones if zone.fire[:3] not in circles]
        return dropped

    def _full_radius(self, fire: KnownFire) -> float:
        return fire.radius + self._halo + _STEP * math.ceil(self._speed * fire.age / _STEP)

    def follow(self, x: float, y: float, seconds: float) -> list[FireZone]:
        """Time has passed, and the vehicle is at a point. Returns the zones that have grown."""
        grown = []
        for zone in self.zones:
            zone.fire = zone.fire._replace(age=zone.fire.age + seconds)
            radius = self._full_radius(zone.fire)
            room = float(zone.distance(x, y)) - self._clearance
            zone.is_yielding &= room < radius
            if zone.is_yielding:
                radius = _STEP * math.floor(room / _STEP)
            if radius > zone.radius:
                zone.radius = radius
                grown.append(zone)
        return grown

    def yield_to(self, x: float, y: float) -> list[FireZone]:
        """Lets out a vehicle that finds itself in them. Returns the zones that have shrunk, as they were."""
        shrunk = []
        for zone in self.zones:
            room = float(zone.distance(x, y)) - self._clearance
            if room < zone.radius:
                shrunk.append(FireZone(zone.fire, zone.radius))
                zone.radius = max(room, 0.0)
                zone.is_yielding = True
        return shrunk

    def cover(self, x: Floats, y: Floats) -> Bools:
        covered = np.zeros(np.broadcast_shapes(x.shape, y.shape), bool)
        for zone in self.zones:
            covered |= zone.distance(x, y) < zone.radius
        return covered

    def distance(self, points: Floats) -> Floats:
        """By point, to the nearest zone."""
        gaps = [zone.distance(*points.T) - zone.radius for zone in self.zones]
        return np.asarray(np.min(gaps, axis=0)) if gaps else np.full(len(points), np.inf)
