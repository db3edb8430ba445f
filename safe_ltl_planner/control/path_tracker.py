"""Drives a path of poses, forwards, backwards and on the spot, no faster than the body can stop in the clear."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats
from ..grid import Pose
from ..messages.results import DriveResult
from ..navigation.paths import lengths, points_at
from ..navigation.steering import Clearance, window_about
from .braking import PLANNED_SHARE, safe_speed
from .course import HandedPath
from .headway import GAIN
from .movers import CREEPING
from .pursuit import Motion, nearest, roll_out
from .speeds import Speeds
from .surroundings import Surroundings

# Metres between the points of a section, and by which it is drawn out past its end to have something to aim at.
_SPACING = 0.05
_RUN_OUT = 1.5
# So much of the path just ahead, m, is left to the roll-outs.
_UNCHECKED = 2 * _SPACING
# It seeks its place no further ahead than this, m, since a path may come back past itself.
_SOUGHT = 2.0
# It aims ahead by this much, m, and this many seconds' drive.
_AIM = 0.4
_AIM_TIME = 0.35
# The aims that it tries in turn, as shares of that distance: ahead, and to the left of the path.
_Aim = tuple[float, float]
_AIMS: tuple[_Aim, ...] = ((1.0, 0.0), (0.6, 0.0), (1.5, 0.0), (1.0, 0.2), (1.0, -0.2))
# Further aims for a body that is too fast for a path that it has just been given, and must brake off it.
_SWERVES: tuple[_Aim, ...] = ((1.0, 0.45), (1.0, -0.45), (1.0, 0.8), (1.0, -0.8))
# Metres by which one aim is clearly better than another.
_CLEARLY = 0.03
# The share of its speed that it asks for when no aim keeps it clear.
_EMERGENCY = 0.8
# The gap that it keeps is half the margin, and this much more for each m/s, m.
_GAP_PER_SPEED = 0.05
# A path with a gap under this, m, cannot be steered along.
_TOUCHING = 0.02
# The gap to a straight wall varies by this much, m, as the body's probes pass its pixels.
_RIPPLE = 0.01
# Beside a hazard that is passed from memory it keeps so many deviations. Where its path has less, it keeps that,
# less this share of the margin.
_MEMORY_DEVIATIONS = 2.2
_TRACKING_SHARE = 0.25
# A section is done this near its end, m, and a turn this near its heading, rad.
_ARRIVED = 0.06
_TURNED = 0.12
# It has strayed when it is this far from its path, m, or points this far off, rad.
_STRAYED = 0.6
_ASKEW = 1.0
# A new path is taken up only at a speed that would carry it no further off than this, m.
_OVERRUN = _STRAYED / 2
# Slower than this is standing, m/s, and slower than this it may begin to turn on the spot.
_CREEP = 0.03
_ROLLED_OUT = 4 * _CREEP
# Any controller may stray so far from the path, m. Another may be this much faster than it was told, m/s.
_LEEWAY = 0.2
_LATE_SLOWING = 0.15
# Regulated Pure Pursuit aims this far ahead, m, and turns on the spot unchecked if that is over 0.785 rad off.
_OTHERS_AIM = 0.6
_OTHERS_ASKEW = 0.7
# A pitch this far past the limit, rad, is more than the noise of an attitude sensor.
_PITCH_NOISE = math.radians(2)


@dataclass(frozen=True, eq=False)
class _Section:
    """Poses that are driven in one `gear`: 1 forwards, -1 backwards, 0 on the spot. It starts `before` metres along."""

    gear: float
    poses: Floats
    before: float
    length: float


def _sections(poses: Floats) -> list[_Section]:
    steps = np.diff(poses[:, :2], axis=0)
    ahead = steps[:, 0] * np.cos(poses[1:, 2]) + steps[:, 1] * np.sin(poses[1:, 2])
    gears = np.sign(ahead) * (np.hypot(*steps.T) > 0.005)
    marks = lengths(poses[:, :2])
    starts = np.flatnonzero(np.diff(gears, prepend=np.nan)).tolist()
    return [
        _Section(float(gears[first]), poses[first : last + 1], float(marks[first]), float(marks[last] - marks[first]))
        for first, last in zip(starts, [*starts[1:], len(steps)], strict=False)
    ]


class PathTracker:
    """`along` is how far it has come, m. `failure` is None for as long as it can go on.

    It `is_obstructed` when something has come onto the rest of the path, and then drives only as far as that.
    """

    def __init__(self, poses: Floats, surroundings: Surroundings, now: float, descends: bool) -> None:
        self._around = surroundings
        self._settings = surroundings.settings
        self._brakes = surroundings.chassis.brakes
        self._descends = descends
        self._poses = np.column_stack([poses[:, :2], np.unwrap(poses[:, 2])])
        self._marks = lengths(poses[:, :2])
        self._sections = _sections(self._poses)
        self._window = window_about(surroundings.ground, poses[:, :2], surroundings.footprint.outer_radius + 2.0)
        self.length = float(self._marks[-1])
        self.along = 0.0
        self.end = poses[-1, :2]
        self.failure: DriveResult | None = None
        self.is_obstructed = False
        self._progress = 0.0
        self._gained = now
        self._held_since = math.inf
        self._edition = -1
        self._clear_until = math.inf
        self._allowed = 0.0
        # In the last step, the usual aim kept it clear at the highest speed.
        self._is_at_ease = False
        self._aim = _AIMS[0]
        self._least_gap = surroundings.body.margin / 2
        self._kept_gap: float | None = None
        self._low_gap_of_path = self._least_low_gap = -math.inf
        self._begin_section()

    def _begin_section(self) -> None:
        self._progress = -math.inf
        self._index = 0
        if not (self._sections and (section := self._sections[0]).gear):
            return
        end = section.poses[-1, :2]
        yaw = section.poses[-1, 2]
        run_out = section.gear * _RUN_OUT * np.array([math.cos(yaw), math.sin(yaw)])
        marks = np.arange(0, section.length + _RUN_OUT, _SPACING)
        self._points = points_at(np.vstack([section.poses[:, :2], end + run_out]), marks)
        drive = self._around.chassis.drive
        # Pursuit rounds a bend off over about this length, m.
        span = 0.6
        yaws = (
            np.interp(marks + side * span / 2, lengths(section.poses[:, :2]), section.poses[:, 2]) for side in (1, -1)
        )
        curvature = np.abs(np.subtract(*yaws)) / span
        slowing = 2 * PLANNED_SHARE * self._brakes.expected * marks
        squares = (drive.turn_rate / np.maximum(curvature, 1e-3)) ** 2 + slowing
        self._bend_speeds = np.sqrt(np.minimum.accumulate(squares[::-1])[::-1] - slowing)

    def course(self, pose: Pose, speeds: Speeds) -> HandedPath | None:
        """As much of this section as another controller may drive, with steering that is not known here."""
        if self.failure or not self._sections or self._sections[0].gear <= 0 or not self._is_at_ease:
            return None
        if self._brakes.is_testing or speeds.linear > self._allowed + _LATE_SLOWING:
            return None
        section = self._sections[0]
        last = round((min(section.before + section.length, self._open_until()) - section.before) / _SPACING)
        points = self._points[self._index : max(last, 0) + 1]
        if len(points) < 2 or math.dist(points[0], (pose.x, pose.y)) > _LEEWAY:
            return None
        east, north = points[min(round(_OTHERS_AIM / _SPACING), len(points) - 1)] - (pose.x, pose.y)
        if abs(math.remainder(math.atan2(north, east) - pose.yaw, math.tau)) > _OTHERS_ASKEW:
            return None
        return HandedPath(section, points, min(self._allowed, self._bend_speeds[self._index]))

    def _open_until(self) -> float:
        """How far along the path the body has room to stray from it."""
        around = self._around
        first = max(int(np.searchsorted(self._marks, self.along)) - 1, 0)
        ahead = self._poses[first:]
        gap, low_gap = self._least_gap + _LEEWAY, max(self._least_low_gap, 0.0) + _LEEWAY
        is_tight = self._clearance.to_hazards(around.footprint, ahead, 2 * gap) < gap
        is_tight |= self._clearance.to_low_hazards(around.footprint, ahead, 2 * low_gap) < low_gap
        tight = self._marks[max(first + int(is_tight.argmax()) - 1, 0)] if is_tight.any() else math.inf
        return min(float(tight), self._clear_until)

    def mark_of(self, x: float, y: float) -> float:
        """How far along the path it passes nearest to a point."""
        return float(self._marks[np.hypot(*(self._poses[:, :2] - (x, y)).T).argmin()])

    def has_arrived(self, pose: Pose) -> bool:
        return not self._sections

    def pause(self, now: float) -> None:
        """Time in which it was not allowed to drive is no stall."""
        self._is_at_ease = False
        self._gained = now
        self._held_since = math.inf

    def step(self, pose: Pose, pitch: float, now: float, age: float) -> Speeds:
        """`age` is that of the latest frame, s."""
        self._look_ahead()
        self._is_at_ease = False
        motion = self._around.motion(pose)
        while self._sections and self._is_done(self._sections[0], motion):
            self._sections.pop(0)
            self._begin_section()
        if self.failure or not self._sections:
            return Speeds()
        section = self._sections[0]
        self._allow_for(motion)
        limit = self._around.speed_limit(pose, section.gear, age)
        if section.gear:
            command = self._drive(section, motion, limit)
            progress = self.along
        else:
            if self._has_overshot(section, motion):
                self.failure = DriveResult.OFF_TARGET
            command = self._turn(section.poses[-1, 2], motion, limit)
            progress = -abs(math.remainder(section.poses[-1, 2] - motion.yaw, math.tau))
        self._judge(progress, section.gear * pitch, command is None, now)
        return Speeds() if self.failure or command is None else command

    def would_overrun(self, motion: Motion) -> bool:
        """Whether the body is so fast that it would leave this path before it could stop."""
        if not self._sections or (section := self._sections[0]).gear * motion.speed <= 0:
            return motion.speed**2 / (2 * self._brakes.counted_on) > _OVERRUN
        index = self._nearest(motion)
        choice = (abs(motion.speed), round(self._reach(motion)), 0.0)
        _, _, poses, _ = roll_out(motion, self._points, index, section.gear, choice, self._around.chassis.drive)
        own = self._points[: round(section.length / _SPACING) + 1]
        return bool(cdist(poses[:, :2], own).min(axis=1).max() > _OVERRUN)

    def brake(self, motion: Motion) -> Speeds | None:
        """As hard as it can, while it still steers along the path. None if the path is of no more use."""
        around = self._around
        self._look_ahead()
        if self.failure or not self._sections:
            return None
        section = self._sections[0]
        if section.gear * motion.speed <= 0 or self._is_done(section, motion):
            return None
        self._allow_for(motion)
        slower = abs(around.chassis.commanded.linear) - self._brakes.expected * around.chassis.drive.step
        return self._drive(section, motion, max(slower, 0.0))

    def _look_ahead(self) -> None:
        """Once for each frame."""
        around = self._around
        if self._edition == around.edition:
            return
        self._edition = around.edition
        self._clearance = Clearance.of(around.ground, around.body, self._window)
        first = int(np.searchsorted(self._marks, self.along + _UNCHECKED))
        ahead = self._poses[first:]
        gaps = self._clearance.to_hazards(around.footprint, ahead, around.body.margin)
        slopes = around.ground.at(ahead[:, :2]).slope
        steepest = max(around.body.descend, around.body.climb) if self._descends else around.body.climb
        # Something that only narrows the way is steered round.
        stops = (gaps < min(self._least_gap, _TOUCHING)) | (slopes > np.maximum(1.1 * steepest, slopes[:1]))
        last_clear = float(self._marks[max(first + int(stops.argmax()) - 1, 0)]) if stops.any() else math.inf
        # Any nearer, the first pose that it checks would always lie a little further on, and it would creep on.
        self._clear_until = last_clear - _UNCHECKED
        self.is_obstructed = bool((stops | (gaps < self._least_gap)).any())
        if around.ground.terrain:
            self._low_gap_of_path = self._low_gap_along(self._poses[max(first - 1, 0) :])

    def _low_gap_along(self, poses: Floats) -> float:
        """The gap to keep from hazards that the blind ring hides."""
        around = self._around
        wanted = _MEMORY_DEVIATIONS * around.body.uncertainty.remembered().deviation
        tracking = _TRACKING_SHARE * around.body.margin
        gaps = self._clearance.to_low_hazards(around.footprint, poses, wanted + tracking)
        return float(gaps.min()) - tracking

    def _allow_for(self, motion: Motion) -> None:
        """A body that is too near something may move, if that brings it no nearer than it is or than it started.

        The gap that it keeps never falls along a path. Else each flicker of the map would lower it, until it touched.
        """
        around = self._around
        here = np.array([motion[:3]])
        (gap,) = self._clearance.to_hazards(around.footprint, here, around.body.margin)
        if self._kept_gap is None or gap - _RIPPLE >= around.body.margin / 2:
            self._kept_gap = min(max(gap - _RIPPLE, min(gap - 1e-3, _TOUCHING)), around.body.margin / 2)
        self._least_gap = min(self._kept_gap, gap - 1e-3)
        (low_gap,) = self._clearance.to_low_hazards(around.footprint, here, around.ground.reach)
        self._least_low_gap = min(self._low_gap_of_path, low_gap - 1e-3)
        self._least_sight = min(
            float(self._clearance.to_unseen(around.footprint, here)[0]) - 1e-3, -self._clearance.pixel / 2
        )

    def _is_done(self, section: _Section, motion: Motion) -> bool:
        if not section.gear:
            return abs(math.remainder(section.poses[-1, 2] - motion.yaw, math.tau)) < _TURNED
        self._index = self._nearest(motion)
        self.along = section.before + min(self._index * _SPACING, section.length)
        return section.length - self._index * _SPACING < _ARRIVED

    def _has_overshot(self, turn: _Section, motion: Motion) -> bool:
        """Whether it has stopped further from a turn on the spot than the path has room for, until it is back on it."""
        off = math.dist(turn.poses[0, :2], motion[:2])
        if off <= _LEEWAY or abs(motion.speed) > _ROLLED_OUT:
            return False
        onward = self._poses[(self._marks >= turn.before) & (self._marks <= turn.before + 2 * _AIM + off)]
        needed = off + self._around.body.margin
        return bool(self._clearance.to_hazards(self._around.footprint, onward, 2 * needed).min() < needed)

    def _nearest(self, motion: Motion) -> int:
        return nearest(self._points, self._index, round(_SOUGHT / _SPACING), motion.x, motion.y)

    def _spare(self, poses: Floats, speeds: Floats) -> float:
        """By how much the body clears what it must along these poses; negative if it does not."""
        around = self._around
        if self._clearance.to_unseen(around.footprint, poses).min() < self._least_sight:
            return -1.0
        gaps = self._clearance.to_hazards(
            around.footprint, poses, 3 * around.body.margin + _GAP_PER_SPEED * speeds.max()
        )
        spare = float((gaps - self._least_gap - _GAP_PER_SPEED * np.maximum(speeds - 0.3, 0)).min())
        if self._least_low_gap <= self._least_gap:
            return spare
        low_gaps = self._clearance.to_low_hazards(around.footprint, poses, self._least_low_gap + 2 * around.body.margin)
        return min(spare, float(low_gaps.min()) - self._least_low_gap)

    def _drive(self, section: _Section, motion: Motion, limit: float) -> Speeds | None:
        """None if it stands and may not move."""
        chassis = self._around.chassis
        drive = self._around.chassis.drive
        east, north = self._points[min(self._index + round(_AIM / _SPACING), len(self._points) - 1)] - motion[:2]
        bearing = math.atan2(section.gear * north, section.gear * east)
        is_askew = abs(math.remainder(bearing - motion.yaw, math.tau)) > _ASKEW
        if math.dist(self._points[self._index], motion[:2]) > _STRAYED or (is_askew and drive.curvature < math.inf):
            self.failure = DriveResult.OFF_TARGET
        if is_askew or self.failure:
            return self._turn(bearing, motion, limit)
        if section.gear * motion.speed < -_CREEP:
            return Speeds()
        left = min(section.before + section.length, self._clear_until) - self.along
        self._allowed = min(limit, safe_speed(left, drive.braking, drive.step))
        before = max(section.gear * chassis.commanded.linear, 0.0)
        change = self._brakes.expected * drive.step
        top = min(self._allowed, self._bend_speeds[self._index], before + change)
        lowest = min(max(before - change, 0.0), top)
        reach = self._reach(motion)
        for speed in np.linspace(top, lowest, 4 if top > lowest else 1).tolist():
            spare, linear, angular = self._best_aim(section.gear, motion, speed, reach, _AIMS)
            if spare >= 0:
                break
        self._is_at_ease = spare >= 0 and speed == top and self._aim == _AIMS[0]
        if spare < 0 and abs(motion.speed) > CREEPING:
            spare, linear, angular = self._best_aim(section.gear, motion, lowest, reach, _AIMS + _SWERVES)
        if abs(linear) < _CREEP / 2 and abs(motion.speed) < _CREEP:
            return None
        if spare < 0:
            # It brakes with all that it has, on the same curve.
            linear *= _EMERGENCY
            if drive.curvature < math.inf:
                angular *= _EMERGENCY
        # Soft ground takes from the speed, but not from a turn that the wheels make by skidding.
        return Speeds(linear, angular * (chassis.grip if drive.curvature == math.inf else 1.0))

    def _reach(self, motion: Motion) -> float:
        """How many points ahead it usually aims."""
        return (_AIM + _AIM_TIME * abs(motion.speed) + 0.2 / self._around.chassis.drive.curvature) / _SPACING

    def _best_aim(
        self, gear: float, motion: Motion, speed: float, reach: float, aims: Sequence[_Aim]
    ) -> tuple[float, float, float]:
        """What the aim that keeps it clearest has to spare, and its speeds. `reach` is the usual aim, in points."""
        around = self._around
        found = []
        for aim in aims:
            choice = (speed, round(aim[0] * reach), aim[1] * reach * _SPACING)
            linear, angular, poses, speeds = roll_out(
                motion, self._points, self._index, gear, choice, around.chassis.drive
            )
            spare = self._spare(poses, speeds)
            # Another aim must be clearly better than the usual one and the last, or the steering would flicker.
            is_favoured = spare >= 0 and aim in (_AIMS[0], self._aim)
            found.append((spare + _CLEARLY if is_favoured else spare, aim, (spare, linear, angular)))
            if aim == _AIMS[0] and spare > around.body.margin:
                break
        _, self._aim, best = max(found, key=lambda each: each[0])
        return best

    def _turn(self, yaw: float, motion: Motion, limit: float) -> Speeds | None:
        """On the spot, once it has all but stopped."""
        drive = self._around.chassis.drive
        radius = self._around.footprint.outer_radius
        if abs(motion.speed) > _ROLLED_OUT or drive.curvature < math.inf:
            return Speeds()
        error = math.remainder(yaw - motion.yaw, math.tau)
        top = min(drive.turn_rate, limit / radius, safe_speed(abs(error), drive.turn_acceleration, 2 * drive.step))
        for rate in (top, top / 2, top / 4):
            swing = min(3 * rate * drive.step + rate**2 / (2 * drive.turn_acceleration), abs(error))
            poses = np.array(
                [(motion.x, motion.y, motion.yaw + math.copysign(swing * share, error)) for share in (0.5, 1)]
            )
            if self._spare(poses, np.full(2, rate * radius)) >= 0:
                return Speeds(0.0, math.copysign(rate, error))
        return None

    def _judge(self, progress: float, climbing: float, is_held: bool, now: float) -> None:
        if progress > self._progress + GAIN:
            self._gained = now
            self._progress = progress
        # A path may be replaced before its own clock runs out.
        headway = self._around.chassis.headway
        self._held_since = min(self._held_since, now) if is_held else math.inf
        if now - self._held_since > self._settings.obstacle_wait:
            self.failure = DriveResult.BLOCKED
        elif climbing > math.atan(self._around.body.climb) + _PITCH_NOISE:
            self.failure = DriveResult.TOO_STEEP
        elif max(now - self._gained, headway.futile) > self._settings.stall_timeout and not is_held:
            self.failure = DriveResult.STALLED
            headway.begin_anew()
