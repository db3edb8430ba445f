"""When the battery or the fire calls the vehicle home, and when it may set out again."""

import math
from dataclasses import dataclass

import numpy as np

from ...causes import Cause, Reason, because, together
from .gauge import Effort
from .margin import DEVIATIONS, Endurance, Margin

# Seconds: it sets out again after a fire's call once it has this much more time than that call asked for.
_RECOVERED = 60.0
# Calls by the fire with no step of the task between, after which the task is out of reach.
_FUTILE_TRIES = 3


@dataclass
class Recall:
    """Why the vehicle is being held back, and since when its charge at home has stood at `level`."""

    for_charge: str | None = None
    for_fire: bool = False
    fire_calls: int = 0
    level: float = -1.0
    level_since: float = 0.0
    has_risen: bool = False

    def reason(self, endurance: Endurance, margin: Margin, at_home: bool, errand: Effort | None) -> Reason | None:
        """`errand` is the effort of the way to the next goal, of what is done there, and of the way home."""
        return together(self._fire(endurance, margin, at_home), self._charge(endurance, margin, at_home, errand))

    def _fire(self, endurance: Endurance, margin: Margin, at_home: bool) -> Reason | None:
        stride = float(endurance.seconds(np.array(endurance.stride)) - endurance.seconds(np.array(0.0)))
        if margin.fire_time < stride and not self.for_fire:
            self.for_fire = True
            self.fire_calls = self.fire_calls + 1
        self.for_fire &= margin.fire_time < stride + _RECOVERED
        if not endurance.homes()[1]:
            return because(Cause.FIRE, "the fire may soon reach every home; no home is left that lasts")
        if self.fire_calls > _FUTILE_TRIES:
            return because(Cause.INFEASIBLE, " before the fire may close the way home")
        return because(Cause.FIRE, "the fire may soon close the way home") if self.for_fire else None

    def _charge(self, endurance: Endurance, margin: Margin, at_home: bool, errand: Effort | None) -> Reason | None:
        gauge = endurance.gauge
        now = endurance.now or 0.0
        settings = endurance.mission.battery
        if gauge is None or settings is None:
            return None
        if not at_home or gauge.reading > self.level or now < self.level_since:
            self.has_risen = at_home and (self.has_risen or gauge.reading > self.level >= 0)
            self.level = gauge.reading if at_home else -1.0
            self.level_since = now
        stalled = now - self.level_since > settings.charge_timeout
        charged = at_home and (gauge.full or gauge.reading >= settings.charged or (stalled and self.has_risen))
        if gauge.fault:
            return because(Cause.BATTERY_FAULT, gauge.fault)
        # A goal is judged by what is likely, since the next decisions will know more and can still turn back.
        far = errand is not None and gauge.reading < gauge.needed(errand, DEVIATIONS)
        step = gauge.cost(
            endurance.effort(np.array(endurance.stride), np.array(0.0)) - endurance.effort(np.array(0.0), np.array(0.0))
        )[0]
        low = gauge.reading < (margin.charge_needed or -math.inf) + step
        if charged and (low or (far and gauge.has_learnt)):
            return because(Cause.LOW_CHARGE, "no charge would do to reach the next goal and come back")
        if charged:
            self.for_charge = None
        elif low or (far and gauge.has_learnt):
            self.for_charge = "the battery is low" if low else "the charge would not last to the next goal and back"
        if not self.for_charge:
            return None
        if not at_home:
            return because(Cause.LOW_CHARGE, self.for_charge)
        if not settings.charges_at_home:
            return because(Cause.LOW_CHARGE, f"{self.for_charge}, and there is no charger")
        return because(Cause.BATTERY_FAULT, "the charger does not charge") if stalled else because(Cause.CHARGING)
