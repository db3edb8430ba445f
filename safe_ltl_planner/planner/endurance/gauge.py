"""Learns from a coarse battery reading what driving, turning, climbing and standing cost."""

import math
from dataclasses import astuple, dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtr

from ...arrays import Floats
from ...config.settings import Battery
from ...frame import BatteryReading

# The step in which charge is reported, as a share of a full battery.
_STEP = 0.01
# The deviation of the effort between two steps, and of a whole way home, as shares of their cost. They cover what
# the four rates cannot: soft ground, a detour, a gauge that is not linear.
_STEP_ERROR = 0.15
_TRIP_ERROR = 0.08
# At first a second, a radian and a metre up are thought to cost this many metres on the level.
_PRIOR = np.array([0.2, 1.0, 0.5, 5.0])
# Each step counts this share of the next, so that the rates follow a load or an ageing battery.
_MEMORY = 0.99
# A fall of this many steps, and this many times what was expected, is no consumption.
_SUDDEN = 3.5
# Steps learnt from, after which the rates are the vehicle's and not the prior's.
_LEARNT = 5
Effort = Floats


@dataclass(frozen=True)
class GaugeRecord:
    precision: list[list[float]]
    weighted: list[float]
    steps: int
    scale: float
    sag: float = 0.0


@dataclass(frozen=True)
class GaugeTransient:
    """What holds only while the readings keep coming, under the keys of saved state 3."""

    reading: float
    full: bool
    _from_step: bool
    _heard: float
    _unusable: str | None
    _dropped: bool
    _effort: list[float]


class Gauge:
    """An effort is seconds, metres, radians and metres climbed. Charge is a share of a full battery.

    The rates are a Bayesian regression on the effort between steps of the reading, where the charge is known best.
    """

    def __init__(self, settings: Battery) -> None:
        self._settings = settings
        self._prior = _PRIOR / settings.range
        self._precision = np.zeros((4, 4))
        self._weighted = np.zeros(4)
        self._steps = 0
        self.reading = math.nan
        self.full = False
        self._effort = np.zeros(4)
        self._from_step = False
        self._heard = -math.inf
        self._now = 0.0
        self._scale = 1.0
        self._unusable: str | None = None
        self._dropped = False
        self._last_drop = self._sag = 0.0

    def spend(self, effort: Effort) -> None:
        self._effort += effort

    def read(self, battery: BatteryReading | None, now: float) -> None:
        self._now = now
        if battery is None or battery.time == self._heard:
            return
        if not 0 <= battery.percentage <= 100:
            self._unusable = f"the battery's percentage is {battery.percentage:g}"
            return
        # Once a reading is above 1, a later one below it is nearly empty and not nearly full.
        self._scale = 100.0 if battery.percentage > 1 + 5 * _STEP else self._scale
        before = self.reading
        self.reading = min(battery.percentage / self._scale, 1.0)
        self._heard = battery.time
        self._unusable = None
        self.full = battery.full
        fall = before - self.reading
        if fall > _SUDDEN * max(_STEP, float(self.cost(self._effort)[0])):
            self._dropped = fall > self._sag + _SUDDEN * _STEP
            self._last_drop = fall
        elif fall >= _STEP / 2 and self._from_step:
            self._learn(self._effort, fall)
        elif abs(fall) < _STEP / 2:
            # A finer gauge is learnt from in steps of the same size.
            self.reading = before
            return
        if fall < 0:
            # What comes back in one reading was never used: the gauge sags under load.
            self._sag = max(self._sag, min(-fall, self._last_drop))
            self._dropped = False
        self._effort = np.zeros(4)
        self._from_step = fall > 0

    def _learn(self, effort: Effort, fall: float) -> None:
        weight = (_STEP_ERROR * fall) ** -2
        self._precision = _MEMORY * self._precision + weight * np.outer(effort, effort)
        self._weighted = _MEMORY * self._weighted + weight * effort * fall
        self._steps += 1

    @property
    def has_learnt(self) -> bool:
        return self._steps >= _LEARNT

    def rates(self) -> tuple[Floats, Floats]:
        """Their mean and covariance. The prior's deviation is as large as its mean."""
        precision = self._precision + np.diag(self._prior**-2)
        weighted = self._weighted + 1 / self._prior
        if np.linalg.solve(precision, weighted) @ self._effort > 2 * _STEP:
            # No step has come though one was long due, so this effort costs a step at most.
            weight = (2 * _STEP_ERROR * _STEP) ** -2
            precision = precision + weight * np.outer(self._effort, self._effort)
            weighted = weighted + weight * self._effort * _STEP
        root = np.linalg.cholesky(precision)
        return nnls(root.T, np.linalg.solve(root, weighted))[0], np.linalg.inv(precision)

    def cost(self, effort: Effort) -> tuple[Floats, Floats]:
        """Mean and deviation, for one effort or for rows of them."""
        rates, covariance = self.rates()
        mean = effort @ rates
        return mean, np.sqrt(((effort @ covariance) * effort).sum(axis=-1) + (_TRIP_ERROR * mean) ** 2)

    def _unreported(self) -> Effort:
        """What has been spent since the reading, if that is no longer being kept up."""
        return self._effort * (self.is_silent or self._unusable is not None)

    def needed(self, effort: Effort, deviations: float) -> float:
        """The reading from which an effort leaves the reserve. A reading may be a whole step above the truth."""
        mean, deviation = self.cost(effort + self._unreported())
        return float(self._settings.reserve + _STEP + mean + deviations * deviation)

    def chance(self, effort: Effort) -> Floats:
        """That the reserve is left after an effort."""
        mean, deviation = self.cost(effort + self._unreported())
        spare = np.nan_to_num(self.reading - _STEP - self._settings.reserve - mean, nan=-np.inf)
        return ndtr(spare / np.maximum(deviation, 1e-9))

    @property
    def is_silent(self) -> bool:
        return abs(self._now - self._heard) > self._settings.timeout

    @property
    def fault(self) -> str | None:
        """Why the reading cannot be relied on."""
        if self._unusable or self.is_silent:
            return self._unusable or "the battery topic is silent"
        return "the battery's charge dropped suddenly" if self._dropped else None

    @property
    def remark(self) -> str | None:
        if self._scale > 1:
            return "the battery's percentage is read as from 0 to 100, though it should be from 0 to 1"
        return None

    def transient(self) -> GaugeTransient:
        effort = self._effort.tolist()
        return GaugeTransient(
            self.reading, self.full, self._from_step, self._heard, self._unusable, self._dropped, effort
        )

    def restore_transient(self, record: GaugeTransient) -> None:
        self.reading, self.full, self._from_step, self._heard, self._unusable, self._dropped, effort = astuple(record)
        self._effort = np.array(effort)

    def record(self) -> GaugeRecord:
        return GaugeRecord(self._precision.tolist(), self._weighted.tolist(), self._steps, self._scale, self._sag)

    def restore(self, record: GaugeRecord) -> None:
        self._precision = np.array(record.precision)
        self._weighted = np.array(record.weighted)
        self._steps = record.steps
        self._scale = record.scale
        self._sag = record.sag
