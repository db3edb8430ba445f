"""Follows a path by pure pursuit, no faster than it can stop."""

import math

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..map.layers import ROOM
from ..messages.results import DriveResult
from ..navigation.paths import lengths, points_at
from ..navigation.traversability import Body
from .course import HandedPath
from .manoeuvre import Speeds
from .reflex import free_distance, safe_speed
from .surroundings import Surroundings

# Per second: the turning rate for each radian between the heading and the point aimed at.
_TURN_GAIN = 3.0
# It aims this far ahead, m, and less where there is less room to cut a corner in.
_FARTHEST_AIM = 0.7
_NEAREST_AIM = 0.25
# It stands and turns when it points further off than this, rad: with room to swing out, and with none.
_WIDE_TURN = 1.2
_TIGHT_TURN = 0.45
# Slower than this is standing, m/s, and a gain of less than this is none, in metres or radians.
_CREEP = 0.03
_GAIN = 0.15
# A pitch this far past the limit, rad, is more than the noise of an attitude sensor.
_PITCH_NOISE = math.radians(2)


class Follower:
    """`along` is how far it has come, m. `failure` is None for as long as it can go on."""

    is_obstructed = False

    def __init__(self, path: Floats, surroundings: Surroundings, now: float, backwards: bool, descends: bool) -> None:
        ground = self._ground = surroundings.ground
        self._around = surroundings
        self._body = Body.on(ground)
        self._settings = surroundings.settings
        self._sign = -1 if backwards else 1
        self._descends = descends
        self.length = float(lengths(path)[-1])
        self._marks = np.linspace(0, self.length, int(2 * self.length / ground.tiles.pixel) + 2)
        self._points = points_at(path, self._marks)
        self.along = 0.0
        self._gained = now
        self._best = (-math.inf, math.inf)
        self._held_since = math.inf
        self.failure: DriveResult | None = None
        self._allowed = 0.0

    def course(self, pose: Pose, speeds: Speeds) -> HandedPath | None:
        """The rest of the path. None if another controller must stop, which it must too when it strays."""
        rest = self._points[min(int(np.searchsorted(self._marks, self.along)), len(self._points) - 2) :]
        if math.dist(rest[0], (pose.x, pose.y)) > _NEAREST_AIM + self._settings.position_tolerance:
            self.failure = DriveResult.OFF_TARGET
        held = self._held_since < math.inf or abs(speeds.linear) > self._allowed + _CREEP
        return None if self.failure or held or self.has_arrived(pose) else HandedPath(self, rest, self._sign < 0)

    def mark_of(self, x: float, y: float) -> float:
        """How far along the path it passes nearest to a point."""
        return float(self._marks[np.hypot(*(self._points - (x, y)).T).argmin()])

    def has_arrived(self, pose: Pose) -> bool:
        near = math.dist(self._points[-1], (pose.x, pose.y)) <= self._settings.position_tolerance
        return near and self.length - self.along <= 2 * self._settings.position_tolerance

    def pause(self, now: float) -> None:
        """Time in which it was not allowed to drive is no stall."""
        self._gained = now
        self._held_since = math.inf

    def step(self, pose: Pose, pitch: float, now: float, age: float) -> Speeds:
        """`age` is that of the latest grids, s."""
        settings = self._settings
        ground = self._ground
        body = self._body
        here = np.array([pose.x, pose.y])
        index = self._advance(here)
        if self.failure or self.has_arrived(pose):
            return Speeds()
        gap = float(ground.tiles.sample(self._points[index : index + 12], ROOM, 1).min()) - body.radius
        ahead = min(max(2 * gap, _NEAREST_AIM), _FARTHEST_AIM)
        aim = self._points[min(index + round(ahead / max(self._marks[1], 1e-9)), len(self._marks) - 1)] - here
        yaw = pose.yaw + math.pi * (self._sign < 0)
        error = math.remainder(math.atan2(aim[1], aim[0]) - yaw, math.tau)

        delay = age + settings.reaction_time
        reach = settings.linear_speed * (delay + settings.linear_speed / (2 * settings.braking)) + ground.tiles.pixel
        along = np.arange(0, reach, ground.tiles.pixel / 2)
        straight = here + along[:, None] * (math.cos(yaw), math.sin(yaw))
        path = self._points[index : index + len(along)]
        clear_ahead = free_distance(ground, body, straight, along, self._descends)
        # The path is judged from where the body is, since it may stand nearer to something than the path passes.
        clear_path = free_distance(ground, body, np.vstack([here, path]), np.append(0, along), self._descends)
        left = max(self.length - self.along, math.dist(here, self._points[-1]))
        widest = min(_TIGHT_TURN + 2 * max(gap - body.least_margin, 0), _WIDE_TURN, _TIGHT_TURN + left)
        wanted = settings.linear_speed * max(0.0, 1 - (error / widest) ** 2)
        allowed = safe_speed(clear_ahead, settings.braking, delay) if clear_path == math.inf else 0.0
        self._allowed = allowed
        if ground.has_rays:
            allowed = min(allowed, self._around.speed_limit(pose, 1, age))
        speed = min(wanted, allowed, safe_speed(left, settings.braking, settings.reaction_time))
        self._judge(abs(error), pitch, held=allowed < _CREEP and (clear_path < math.inf or abs(error) < _GAIN), now=now)
        if self.failure:
            return Speeds()
        return Speeds(self._sign * speed, min(max(_TURN_GAIN * error, -settings.angular_speed), settings.angular_speed))

    def _advance(self, here: Floats) -> int:
        """The nearest point of the path, no further on than the vehicle can have come unseen."""
        first, last = np.searchsorted(self._marks, [self.along, self.along + 2 * _FARTHEST_AIM])
        index = int(first + np.hypot(*(self._points[first : last + 1] - here).T).argmin())
        self.along = float(self._marks[index])
        return index

    def _judge(self, error: float, pitch: float, held: bool, now: float) -> None:
        along, least_error = self._best
        if self.along > along + _GAIN or error < least_error - _GAIN:
            self._best = (max(self.along, along), error)
            self._gained = now
        self._held_since = min(self._held_since, now) if held else math.inf
        if now - self._held_since > self._settings.obstacle_wait:
            self.failure = DriveResult.BLOCKED
        elif error < _TIGHT_TURN and self._sign * pitch > math.atan(self._body.climb) + _PITCH_NOISE:
            self.failure = DriveResult.TOO_STEEP
        elif now - self._gained > self._settings.stall_timeout and not held:
            self.failure = DriveResult.STALLED
