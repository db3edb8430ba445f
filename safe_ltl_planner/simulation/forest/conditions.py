"""What befalls a vehicle, whoever simulates its wheels: a wandering pose, those who move, fire and a battery."""

import math

import numpy as np

from ...arrays import Floats
from ...frame import BatteryReading
from ...grid import Pose
from ...navigation.home import home_points
from .body import accident_at, gaps
from .site import CROSSER_RADIUS, Site

# The pose's error forgets itself over this time, s, as that of a satellite fix under trees does.
_ERROR_MEMORY = 80.0
# A crosser steps in this far from the body, m, and stays this long, s. It does so only before a moving vehicle, m/s.
_CROSSER_GAP = 0.7
_CROSSER_STAYS = 15.0
_MOVING = 0.25
# Walkers go at between these speeds, m/s, and come no nearer to the body than this, m.
_WALKING = (0.5, 1.3)
_WALKERS_BERTH = 0.45
# What a second, a metre, a radian and a metre up cost, in metres on the level; and the speed that is none, m/s.
_EFFORTS = np.array([0.1, 0.85, 0.35, 4.0])
_STANDING = 0.02


class Conditions:
    """`error` is what the vehicle believes of x, y and z, less the truth, and `yaw_error` the same of its yaw.

    `accident` says how it was lost.
    """

    def __init__(self, site: Site, rng: np.random.Generator) -> None:
        self._site = site
        self._rng = rng
        self._settings = site.forest.settings
        self.error = np.zeros(3)
        self.driven = 0.0
        self.yaw_error = 0.0
        self.charge = self.least_charge = 1.0
        self.accident: str | None = None
        self._last: tuple[Pose, float] | None = None
        self._crosser_due = self._settings.crossers / 2
        self._crosser_leaves = 0.0
        grid = site.mission.grid
        start = site.mission.start
        away = grid.centres[np.hypot(*(grid.centres - (start.x, start.y)).T) > 2 * grid.cell_size]
        if self._settings.walkers and len(away):
            site.walkers = rng.choice(away, self._settings.walkers)
        self._strides = self._new_strides(len(site.walkers))

    def start_with_errors(self) -> None:
        """As if the pose had wandered for long. Otherwise it starts out true."""
        self.error = self._settings.pose_error * self._rng.normal(size=3)
        self.yaw_error = math.radians(self._settings.heading_error) * self._rng.normal()

    def believed(self, pose: Pose) -> Pose:
        return Pose(pose.x + float(self.error[0]), pose.y + float(self.error[1]), pose.yaw + self.yaw_error)

    def follow(self, pose: Pose, now: float) -> None:
        """Call it with each true pose."""
        before, then = self._last or (pose, now)
        self._last = (pose, now)
        if now <= then:
            return
        step = (pose.x - before.x) * math.cos(pose.yaw) + (pose.y - before.y) * math.sin(pose.yaw)
        self.driven += abs(step)
        self._wander(now - then)
        self._move_crosser(pose, step / (now - then), now)
        self._move_walkers(pose, now - then)
        self._site.time += now - then
        if self._site.mission.battery:
            self._drain(before, pose, abs(step), now - then)
        self.accident = self.accident or accident_at(self._site, pose)
        self.accident = self.accident or ("its battery ran flat" if self.charge <= 0 else None)

    def _wander(self, seconds: float) -> None:
        settings = self._settings
        rng = self._rng
        kept = math.exp(-seconds / _ERROR_MEMORY)
        if settings.heading_error:
            fresh = math.radians(settings.heading_error) * rng.normal()
            self.yaw_error = kept * self.yaw_error + math.sqrt(1 - kept**2) * fresh
        if settings.pose_jumps:
            kept = float(rng.random() > seconds / settings.pose_jumps)
        self.error = kept * self.error + math.sqrt(1 - kept**2) * settings.pose_error * rng.normal(size=3)

    def battery(self, now: float) -> BatteryReading | None:
        return BatteryReading(round(self.charge, 2), now) if self._site.mission.battery else None

    def _drain(self, before: Pose, pose: Pose, metres: float, seconds: float) -> None:
        mission = self._site.mission
        turn = abs(math.remainder(pose.yaw - before.yaw, math.tau))
        climb = np.diff(self._site.ground(np.array([before.x, pose.x]), np.array([before.y, pose.y])))[0]
        self.charge -= float(_EFFORTS @ (seconds, metres, turn, max(climb, 0))) / self._settings.range
        at_home = np.hypot(*(home_points(mission) - (pose.x, pose.y)).T).min() < mission.reach
        if mission.battery and mission.battery.charges_at_home and at_home and metres < _STANDING * seconds:
            self.charge = min(self.charge + seconds / self._settings.charge_time, 1.0)
        self.least_charge = min(self.least_charge, self.charge)

    def _move_crosser(self, pose: Pose, speed: float, now: float) -> None:
        site = self._site
        if now > self._crosser_leaves:
            site.crosser = None
        if self._settings.crossers and not site.crosser and self.driven > self._crosser_due and abs(speed) > _MOVING:
            reach = math.copysign(site.mission.vehicle.outer_radius + _CROSSER_GAP + CROSSER_RADIUS, speed)
            site.crosser = (pose.x + reach * math.cos(pose.yaw), pose.y + reach * math.sin(pose.yaw))
            self._crosser_leaves = now + _CROSSER_STAYS
            self._crosser_due = self.driven + self._settings.crossers * self._rng.uniform(0.5, 1.5)

    def _move_walkers(self, pose: Pose, seconds: float) -> None:
        """Each walks straight on, and picks another bearing at the area's edge or when the vehicle is in its way."""
        site = self._site
        if not len(site.walkers):
            return
        ahead = site.walkers + self._strides * seconds
        now, then = (gaps(site, pose, points) - CROSSER_RADIUS for points in (site.walkers, ahead))
        turns = (site.mission.grid.cells_at(*ahead.T) < 0) | (then < np.minimum(now, _WALKERS_BERTH))
        site.walkers = np.where(turns[:, None], site.walkers, ahead)
        self._strides[turns] = self._new_strides(int(turns.sum()))

    def _new_strides(self, count: int) -> Floats:
        bearings = self._rng.uniform(0, math.tau, count)
        return np.asarray(
            self._rng.uniform(*_WALKING, (count, 1)) * np.column_stack([np.cos(bearings), np.sin(bearings)])
        )
