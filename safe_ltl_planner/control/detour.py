"""The executor's own way along a route, by what it has seen itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..grid import Pose
from ..navigation.home import BESIDE_HOME, PARKING
from ..navigation.paths import Stretch, lengths, points_at
from ..navigation.steering import Sliced, Steering, Target
from ..navigation.zones import LEAVING, Zone
from .surroundings import Surroundings

# It rejoins the route this far on, m: past whatever it can see standing there.
_REJOIN = 5.0
# It tries these multiples of that, in turn.
_REJOIN_FURTHER = (1.6, 3.0, 5.0)
# Metres. It does not move again to wait less than this much nearer to home.
_WORTHWHILE = 0.5


@dataclass(frozen=True)
class NextStretch:
    """What to drive next, and whether that is the last of it."""

    stretch: Stretch
    is_last: bool


class Detour:
    """Keeps to a route where it can, and goes round where it cannot. With no way round, it may `draw_near`."""

    def __init__(
        self, route: Floats, zones: Sequence[Zone], surroundings: Surroundings, draw_near: bool = False
    ) -> None:
        self._draws_near = draw_near
        self._around = surroundings
        self._zones = zones
        length = lengths(route)[-1]
        self._marks = np.append(np.arange(0, length, surroundings.lattice.spacing), length)
        self._points = points_at(route, self._marks)
        self._passed = 0.0
        self.end = self._points[-1]

    def search(self, pose: Pose) -> Sliced[NextStretch | None]:
        """None if no way is left."""
        marks = self._marks
        here = np.array([pose.x, pose.y])
        near = np.flatnonzero((marks >= self._passed) & (marks <= self._passed + 2 * _REJOIN))
        if np.hypot(*(self._points[near] - here).T).min() > _REJOIN:
            # After a restart it may be anywhere along the route.
            near = np.flatnonzero(marks >= self._passed)
        self._passed = float(marks[near[np.hypot(*(self._points[near] - here).T).argmin()]])
        onward = yield from self._steer(pose)
        if onward is None and self._draws_near and len(open_part := self._open_part(here)) > 1:
            onward = yield from Detour(open_part, self._zones, self._around).search(pose)
            return onward and NextStretch(onward.stretch, is_last=False)
        return onward

    def _open_part(self, here: Floats) -> Floats:
        """The rest of the route, up to where it leaves room to turn before a hazard. Empty if that is no nearer."""
        around = self._around
        points = self._points[self._marks >= self._passed]
        along = around.ground.at(points)
        room = np.minimum(along.obstacle_clearance, along.geofence_distance)
        is_shut = (room < around.body.radius) & (around.lattice.nearest(points) >= 0)
        berth = around.lattice.committed
        points = points[: max(int(is_shut.argmax()) - math.ceil(berth / around.lattice.spacing), 0)]
        is_nearer = len(points) and math.dist(points[-1], self.end) < math.dist(here, self.end) - _WORTHWHILE
        return points if is_nearer else points[:0]

    def _zones_near(self, pose: Pose, reach: float) -> list[Zone]:
        fences = self._around.ground.fences
        grid = self._around.ground.settings.grid
        to_leave = [Zone(*grid.centre(cell), grid.cell_size / 2, 0.0, LEAVING) for cell in fences.lifted]
        near = [
            zone for zone in self._zones if math.hypot(zone.x - pose.x, zone.y - pose.y) < reach + zone.half + zone.rim
        ]
        return near + to_leave

    def _steer(self, pose: Pose) -> Sliced[NextStretch | None]:
        around = self._around
        marks = self._marks
        steering = Steering(around.lattice, around.footprint, self._zones_near(pose, 2 * _REJOIN * _REJOIN_FURTHER[-1]))
        # After a restart its map ends close by, and no way is searched beyond that.
        tiles = around.ground.tiles
        is_unmapped = (tiles.slot.ravel()[tiles.grid.cells_at(*self._points.T)] < 0) & (marks > self._passed)
        map_end = float(marks[is_unmapped].min(initial=math.inf)) - around.footprint.outer_radius
        for rejoin in sorted({min(self._passed + multiple * _REJOIN, map_end) for multiple in _REJOIN_FURTHER}):
            is_last = bool(rejoin >= marks[-1])
            target = Target(self.end, self.end, PARKING) if is_last else Target.along(self._points, rejoin)
            route = self._points[(marks >= self._passed) & (marks <= rejoin)]
            poses = yield from steering.search(pose, route, target, may_descend=True)
            if poses is not None:
                stretch = steering.seen_stretch(poses, is_last)
                return NextStretch(stretch, stretch.whole)
            if is_last:
                return (yield from self._park_beside(steering, pose, route))
        return None

    def _park_beside(self, steering: Steering, pose: Pose, route: Floats) -> Sliced[NextStretch | None]:
        """Something stands on the very end, so anywhere well within reach of it will do."""
        target = Target(self.end, self.end, BESIDE_HOME * self._around.lattice.mission.reach)
        poses = yield from steering.search(pose, route, target, may_descend=True)
        if poses is None:
            return None
        stretch = steering.seen_stretch(poses, is_last=True)
        return NextStretch(stretch, stretch.whole)
