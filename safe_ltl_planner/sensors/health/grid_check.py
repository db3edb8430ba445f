"""Checks an occupancy grid that another node makes. It goes on coming, with new stamps, when its sensor has died."""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...frame import Raster
from ...map.resample import values_at
from ...topics import ODOM
from .fault import Backoff, Fault
from .landmarks import ONE_WALKER, span_of
from .motion import HISTORY, Moment, MotionLog
from .pose_check import PoseCheck

# A grid that works shows something new within so many metres and seconds, besides the steps in which it rolls.
_STALE_METRES = 0.4
_STALE_SECONDS = 0.4
_STRIDES = 10
# Seconds by which a rolling window may trail the vehicle, as a costmap that is updated at 1 Hz does, and metres more.
_TRAILING = 1.0
_OFF_CENTRE = 0.3
# Occupancy from which a pixel holds an obstacle, as in map_server; and so many of those are more than specks.
_OCCUPIED = 65
_MANY = 20
# No scene loses all but this share of its obstacles from one grid to the next.
_COLLAPSED = 0.1


@dataclass(frozen=True, eq=False)
class _Grid:
    raster: Raster
    seen_at: Moment

    @cached_property
    def centre(self) -> complex:
        return self._placed(complex(self.raster.width, self.raster.height) / 2)

    def _placed(self, local: complex) -> complex:
        origin = self.raster.origin
        return complex(origin.x, origin.y) + local * cmath.exp(1j * origin.yaw)

    @cached_property
    def obstacles(self) -> Floats:
        """Rows of x and y."""
        rows, columns = np.nonzero(self.raster.values >= _OCCUPIED)
        points = np.asarray(self._placed((columns + 0.5 + 1j * (rows + 0.5)) * self.raster.resolution))
        return np.column_stack([points.real, points.imag])

    def is_same(self, other: "_Grid") -> bool:
        mine, theirs = self.raster, other.raster
        return mine.origin == theirs.origin and np.array_equal(mine.values, theirs.values, equal_nan=True)

    def adds_to(self, earlier: "_Grid") -> bool:
        """Whether it knows anything that the earlier one did not. A window that only rolls on does not."""
        mine, theirs = self.raster, earlier.raster
        shift = (self.centre - earlier.centre) * cmath.exp(-1j * mine.origin.yaw) / mine.resolution
        if mine.values.shape != theirs.values.shape or mine.origin.yaw != theirs.origin.yaw:
            return True
        rows, columns = mine.values.shape
        up, right = round(shift.imag), round(shift.real)
        if abs(up) >= rows or abs(right) >= columns:
            return True
        rolled = np.full((rows, columns), np.nan, mine.values.dtype)
        rolled[max(-up, 0) : rows - max(up, 0), max(-right, 0) : columns - max(right, 0)] = theirs.values[
            max(up, 0) : rows - max(-up, 0), max(right, 0) : columns - max(-right, 0)
        ]
        return bool((~np.isnan(mine.values) & (mine.values != rolled)).any())

    def sight_ahead(self) -> float:
        """Metres of free ground straight ahead, up to unknown ground. Infinite if an obstacle ends them."""
        raster = self.raster
        along = np.arange(0, math.hypot(raster.width, raster.height), raster.resolution)
        points = self.seen_at.position + along * cmath.exp(1j * self.seen_at.yaw)
        values = values_at(raster, np.column_stack([points.real, points.imag]))
        end = int((~(values < _OCCUPIED)).argmax())
        return float(along[end]) if np.isnan(values[end]) else math.inf


class GridCheck:
    """`fault` is None while the source can be believed. `has_rolled` says that the last grid lay somewhere new."""

    def __init__(self, source: str, log: MotionLog, pose: PoseCheck) -> None:
        self._source = source
        self._log = log
        self._pose = pose
        self._broken: Fault | None = None
        self._lag = Backoff()
        self.has_rolled = False
        # The last grid that was believed, the last that differed from the one before, and the last with news.
        self._last: _Grid | None = None
        self._changed: _Grid | None = None
        self._informed: _Grid | None = None
        # The last steps in which the window has rolled, and the least that the sensor has cleared ahead, m.
        self._strides = deque[float](maxlen=_STRIDES)
        self._sight = math.inf
        self._is_centred = self._was_off_centre = False

    @property
    def fault(self) -> Fault | None:
        return self._broken or self._lag.fault

    def admits(self, raster: Raster, now: Moment) -> bool:
        grid = _Grid(raster, now)
        last = self._last or grid
        self.has_rolled = grid.centre != last.centre
        if self._is_blank(grid, last):
            self._broken = Fault(self._source, "has gone blank: the obstacles that it just showed have vanished")
            return False
        if self.has_rolled and not self._broken:
            self._strides.append(abs(grid.centre - last.centre))
        self._note_news(grid, last)
        self._broken = self._staleness(grid)
        self._lag.pass_time(now)
        if self.has_rolled and (fault := self._lag_of_window(grid)):
            self._lag.raise_fault(fault, now)
        self._last = grid
        return self.fault is None

    def _is_blank(self, grid: _Grid, last: _Grid) -> bool:
        if len(last.obstacles) < _MANY or len(grid.obstacles) > _COLLAPSED * len(last.obstacles):
            return False
        cleared = last.obstacles[values_at(grid.raster, last.obstacles) < _OCCUPIED]
        return len(cleared) >= _MANY and span_of(cleared @ (1, 1j)) > ONE_WALKER

    def _note_news(self, grid: _Grid, last: _Grid) -> None:
        if grid is not last and grid.is_same(last):
            return
        self._changed = grid
        if grid is last or grid.adds_to(last):
            self._informed = grid
            self._sight = min(self._sight, grid.sight_ahead())
            self._broken = None
            if not self.has_rolled and len(grid.obstacles) >= _MANY and self._keeps_obstacles(grid, last):
                self._pose.note_standstill()

    def _keeps_obstacles(self, grid: _Grid, last: _Grid) -> bool:
        """Under a frozen pose they would move in the grid."""
        return bool((values_at(last.raster, grid.obstacles) >= _OCCUPIED).mean() > 1 - _COLLAPSED)

    def _staleness(self, grid: _Grid) -> Fault | None:
        assert self._changed
        assert self._informed
        if self._broken and grid is not self._informed:
            return self._broken
        now = grid.seen_at
        if self._strides and self._has_left(self._changed.seen_at, now):
            return Fault(self._source, "is frozen: it neither rolls on nor changes while the vehicle moves")
        is_forwards = now.travel > self._informed.seen_at.travel
        if is_forwards and self._has_left(self._informed.seen_at, now) and self._runs_out(grid):
            return Fault(self._source, "shows no new ground while the vehicle moves; its sensor may have died")
        return None

    def _has_left(self, then: Moment, now: Moment) -> bool:
        distance = _STALE_METRES + max(self._strides, default=0.0)
        return now.time - then.time > _STALE_SECONDS and self._log.has_moved(then, now, distance, math.inf)

    def _runs_out(self, grid: _Grid) -> bool:
        """Whether unknown ground has come nearer than the sensor ever let it. The edge of a fixed map may."""
        ahead = grid.sight_ahead()
        if not ahead < self._sight - _STALE_METRES < math.inf:
            return False
        beyond = grid.seen_at.position + (ahead + grid.raster.resolution) * cmath.exp(1j * grid.seen_at.yaw)
        local = (beyond - grid.centre) * cmath.exp(-1j * grid.raster.origin.yaw)
        return abs(local.real) < grid.raster.width / 2 and abs(local.imag) < grid.raster.height / 2

    def _lag_of_window(self, grid: _Grid) -> Fault | None:
        """A window that rolls with the vehicle is a witness of where that is."""
        now = grid.seen_at
        slack = _OFF_CENTRE + grid.raster.resolution
        is_off_centre = not self._passed(grid.centre, now.time - _TRAILING, slack)
        self._is_centred |= not is_off_centre
        # One grid may be placed before a jump of the pose, and come after it.
        is_astray = self._is_centred and is_off_centre and self._was_off_centre
        self._was_off_centre = is_off_centre
        if not is_astray:
            return None
        if self._passed(grid.centre, now.time - HISTORY, slack):
            return Fault(self._source, "lags: its window is where the vehicle was a while ago")
        self._pose.note_motion()
        return Fault(ODOM, f"lags or is frozen: the window of '{self._source}' has moved on without it")

    def _passed(self, point: complex, since: float, slack: float) -> bool:
        return any(abs(moment.position - point) <= slack for moment in self._log.since(since))
