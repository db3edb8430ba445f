"""The metres, seconds and charges that a task will take."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..config import Mission
from ..config.drive import DriveSettings
from ..logic import Automaton, translate
from ..planner.endurance.body import SLOWNESS
from ..session.executor import settings_for
from .itinerary import Itinerary, Planning

# For a service whose time the mission does not guess.
_SERVICE_SECONDS = 2.0


@dataclass(frozen=True)
class Estimate:
    """Of a finite task with the way home, or of one round of an endless one. `seconds` leaves out charging.

    `charges` counts full batteries, and is None for a mission with no `battery`.
    """

    metres: float
    seconds: float
    charges: int | None
    itinerary: Itinerary
    # A full charge does not last to some part of it and back. The figures then have no trips home.
    is_too_far: bool


def estimate(mission: Mission, automaton: Automaton | None = None) -> Estimate | None:
    """None if no route does the task on what the mission tells. Raises `MemoryError` if the search is too large."""
    planning = Planning(mission, automaton or translate(mission.task, mission.propositions, source=mission.task_source))
    plan = planning.itinerary()
    if plan is None:
        return None
    battery = mission.battery
    charges = None
    lasts = battery.range * (1 - battery.reserve) if battery else math.inf
    is_too_far = bool(2 * np.hypot(*(plan.points - mission.grid.centres[mission.home[0]]).T).max() > lasts)
    if battery and battery.charges_at_home and not (plan.rounds or is_too_far):
        plan, charges = _with_charging(plan, planning, lasts)
    rounds = plan.rounds or 1
    metres = plan.metres * _straying(mission) / rounds
    if battery and not charges:
        charges = max(math.ceil(metres / lasts), 1)
    return Estimate(round(metres, 1), round(_seconds(plan, mission) / rounds, 1), charges, plan, is_too_far)


def _straying(mission: Mission) -> float:
    """Metres driven for one of the plan. Among cells a drift is a diagonal, and every other one must be made good."""
    if mission.vehicle.has_body:
        return 1.0
    ahead, left, right, _ = mission.vehicle.forward
    drifts = (left + right) / ((ahead + left + right) or 1) * (mission.world.drift if mission.world else 1)
    return 1 + min(drifts, 1) * (math.sqrt(2) - 1 + 0.5)


def _seconds(plan: Itinerary, mission: Mission) -> float:
    drive = settings_for(mission.vehicle, DriveSettings())
    steps = np.diff(plan.points, axis=0) @ (1, 1j)
    steps = steps[np.abs(steps) > 1e-6]
    turning = np.abs(np.angle(steps[1:] / steps[:-1])).sum() / drive.angular_speed
    driving = SLOWNESS * plan.metres / drive.linear_speed
    stopping = drive.linear_speed / drive.braking
    acting = sum(stopping + (mission.doing.actions[name].seconds or _SERVICE_SECONDS) for name in plan.actions)
    return float(_straying(mission) * (driving + turning) + acting)


def _with_charging(plan: Itinerary, planning: Planning, lasts: float) -> tuple[Itinerary, int]:
    """It goes home and comes back before each step from which the charge would not bring it home."""
    home = plan.points[-1]
    points = [plan.points[0]]
    left = lasts
    charges = 1
    for point in plan.points[1:]:
        if math.dist(points[-1], point) + math.dist(point, home) > left:
            back = planning.ways.between(home, point)
            points += [*planning.ways.between(points[-1], home), *back]
            left = lasts - Itinerary(np.vstack([home, back])).metres
            charges += 1
        else:
            left -= math.dist(points[-1], point)
            points.append(point)
    return replace(plan, points=np.array(points)), charges
