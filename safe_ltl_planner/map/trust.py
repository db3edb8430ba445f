"""Notices when the readings contradict what the bounds assume."""

from collections import deque
from dataclasses import dataclass

from ..config.sensor import Sensor
from .sighting import Sighting

# Frames over which the sensor's errors are averaged: a few seconds' worth.
_MEMORY = 15
# Things do step into the way. More than this many in so many metres are the map, sliding under a wrong pose.
_ARRIVALS = 3
_ARRIVALS_WITHIN = 15.0
# A frame counts for at least this many metres, so that a standing vehicle does not distrust its map for ever.
_STANDING = 0.03


@dataclass(frozen=True)
class TrustRecord:
    specks: float
    noise: float
    arrivals: list[float]


class Trust:
    """`share` multiplies both bounds. It falls with the square of how far the worst figure is past its limit."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self._specks = self._noise = self._driven = 0.0
        self._arrivals: deque[float] = deque(maxlen=10 * _ARRIVALS)

    def note(self, sighting: Sighting, driven: float, new_arrival: bool) -> None:
        self._driven += max(driven, _STANDING)
        self._specks += (sighting.specks - self._specks) / _MEMORY
        self._noise += (sighting.height_noise - self._noise) / _MEMORY
        # Someone who walks past arrives at many places in a row, and counts once.
        if new_arrival and not (
            self._arrivals and self._driven - self._arrivals[-1] < _ARRIVALS_WITHIN / (2 * _ARRIVALS)
        ):
            self._arrivals.append(self._driven)

    def _excesses(self) -> tuple[tuple[float, str], ...]:
        sensor = self._sensor
        arrivals = sum(self._driven - at < _ARRIVALS_WITHIN for at in self._arrivals)
        return (
            (self._specks / sensor.specks, f"more false obstacles than the {sensor.specks:g} of sensor.specks"),
            (
                self._noise / sensor.height_noise,
                f"more noise than the {sensor.height_noise:g} m of sensor.height_noise",
            ),
            (arrivals / _ARRIVALS, "obstacles on ground seen clear; the pose may be worse than its covariance says"),
        )

    @property
    def share(self) -> float:
        return 1 / max(1.0, *(excess for excess, _ in self._excesses())) ** 2

    @property
    def complaint(self) -> str | None:
        causes = ", and ".join(cause for excess, cause in self._excesses() if excess > 1)
        return f"the readings contradict the sensor model: they show {causes}" if causes else None

    def record(self) -> TrustRecord:
        return TrustRecord(self._specks, self._noise, [at - self._driven for at in self._arrivals])

    def restore(self, record: TrustRecord) -> None:
        self._specks = record.specks
        self._noise = record.noise
        self._arrivals.extend(record.arrivals)
