"""What a search has seen, in pixels of its own that are finer than the planner's cells."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely
from contourpy import contour_generator
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Bools, Floats, Ints
from ...config import Mission
from ...config.actions import MOST_SEARCH_PIXELS
from ...grid import Grid, Pose
from ...map.ground_map import GroundMap
from ...messages.task_results import Gap, JobCause, JobState, SearchResult, as_polygons
from .lanes import Lanes, area_within, range_of
from .sight import View

# A pixel's status. These are saved. A SLIVER is so near to seen ground that whatever lay on it would have shown there,
# and ground that is hidden though it was TRIED from where it should have shown waits for an operator.
OUTSIDE, DUE, SEEN, SLIVER, SOLID, NO_WAY, KEEP_OUT, HIDDEN, TRIED, TOO_FAR, UNVERIFIED = range(11)
_CAUSES = {
    JobCause.NOT_YET: (DUE,),
    JobCause.NO_WAY: (NO_WAY,),
    JobCause.KEEP_OUT: (KEEP_OUT,),
    JobCause.HIDDEN: (HIDDEN, TRIED),
    JobCause.TOO_FAR: (TOO_FAR,),
    JobCause.UNVERIFIED: (UNVERIFIED,),
    JobCause.NO_ROOM: (SLIVER, SOLID),
}
_OUT_OF_REACH = range(NO_WAY, UNVERIFIED + 1)
# Pixels from a gap within which solid or narrow ground is reported as part of it: a sliver and a wall.
_RIM_OF_GAP = 3
_PIXELS_PER_SIGHT = 8
# Where the mission gives no height of the vehicle, m.
_EYE = 0.5
# Metres: no window of grids is read further than this.
_FARTHEST = 30.0
# Between two looks the vehicle moves a pixel or turns so many radians, or else so many seconds pass.
_TURN = 0.1
_PAUSE = 1.0


@dataclass(frozen=True)
class CoverageRecord:
    """What the saved pixels mean."""

    grid: Grid
    sight: float
    field_of_view: float


class Coverage:
    """`status` is by pixel of `grid`. `due` counts the pixels that are, by cross-section of the lanes."""

    def __init__(self, name: str, mission: Mission, ground: GroundMap, lanes: Lanes) -> None:
        self._mission = mission
        self._ground = ground
        self._lanes = lanes
        self._settings = settings = mission.doing.searches[name]
        self._whole = mission.doing.areas[name]
        self._area = area_within(mission, name)
        sensor = mission.sensor
        self._farthest = range_of(mission, name) if sensor.points or sensor.scan else min(settings.sight, _FARTHEST)
        self.eye = settings.height or mission.vehicle.height or _EYE
        rim = min(settings.size / 2, settings.sight / _PIXELS_PER_SIGHT)
        self.grid = _grid_over(self._area, rim)
        self._rim = np.hypot(*np.ogrid[-1:2, -1:2]) * self.grid.cell_size <= rim
        self._x: Floats = self.grid.origin[0] + (np.arange(self.grid.columns) + 0.5) * self.grid.cell_size
        self._y: Floats = self.grid.origin[1] + (np.arange(self.grid.rows) + 0.5) * self.grid.cell_size
        self._section = np.concatenate([lanes.sections(self._x, y) for y in self._y])
        self.status = np.where(self._inside(), DUE, OUTSIDE).astype(np.uint8).ravel()
        self._last_look = (Pose(math.inf, math.inf), 0.0)
        self._recount()

    def _inside(self) -> Bools:
        """A part that is too thin to hold a pixel's centre gets those beside it."""
        pixel = self.grid.cell_size
        wide = self._area.buffer(-0.75 * pixel, join_style="mitre").buffer(2 * pixel, join_style="mitre")
        area = self._area.union(self._area.difference(wide).buffer(0.75 * pixel))
        shapely.prepare(area)
        return np.asarray(shapely.contains_xy(area, self._x[None], self._y[:, None]))

    def _recount(self) -> None:
        self.counts = Counter(dict(enumerate(np.bincount(self.status).tolist())))
        shape = self._lanes.points.shape[:2]
        self.due = np.bincount(self._section[self.status == DUE], minlength=shape[0] * shape[1]).reshape(shape)
        self._result: SearchResult | None = None
        self._shown: tuple[Array, Floats] | None = None

    def set(self, pixels: Ints, status: Array | int) -> None:
        """Each pixel once."""
        before = self.status[pixels]
        self.status[pixels] = status
        after = self.status[pixels]
        if (before == after).all():
            return
        self.counts.subtract(dict(enumerate(np.bincount(before).tolist())))
        self.counts.update(dict(enumerate(np.bincount(after).tolist())))
        np.add.at(self.due.ravel(), self._section[pixels], (after == DUE).astype(int) - (before == DUE))
        self._result = self._shown = None

    def having(self, *statuses: int) -> Ints:
        return np.flatnonzero(np.isin(np.arange(UNVERIFIED + 1), statuses)[self.status])

    def points(self, pixels: Ints) -> Floats:
        row, column = np.divmod(pixels, self.grid.columns)
        return np.column_stack([self._x[column], self._y[row]])

    def _block(self, point: Floats, reach: float) -> Ints:
        """The pixels of the square round a point, as rows and columns."""
        columns = np.arange(*np.searchsorted(self._x, (point[0] - reach, point[0] + reach)))
        rows = np.arange(*np.searchsorted(self._y, (point[1] - reach, point[1] + reach)))
        return np.asarray(rows[:, None] * self.grid.columns + columns)

    def due_near(self, point: Floats, reach: float) -> Ints:
        pixels = self._block(point, reach).ravel()
        pixels = pixels[self.status[pixels] == DUE]
        return pixels[np.hypot(*(self.points(pixels) - point).T) <= reach]

    def in_patches(self, pixels: Ints, square_metres: float) -> Ints:
        """Those of them that together make up patches of at least that size."""
        if not len(pixels):
            return pixels
        row, column = (each - each.min() for each in np.divmod(pixels, self.grid.columns))
        table = np.zeros((row.max() + 1, column.max() + 1), bool)
        table[row, column] = True
        patch = ndimage.label(table, np.ones((3, 3)))[0][row, column]
        return pixels[np.bincount(patch)[patch] * self.grid.cell_size**2 >= square_metres]

    @property
    def is_open(self) -> bool:
        return self.counts[DUE] > 0

    @property
    def covered(self) -> float:
        return (1 - self._beyond) * self.counts[SEEN] / (self.counts.total() - self.counts[OUTSIDE])

    @property
    def has_ended_short(self) -> bool:
        return not self.is_open and bool(self._beyond or any(self.counts[each] for each in _OUT_OF_REACH))

    @property
    def out_of_reach(self) -> float:
        """As a share of the whole area."""
        return self._share(*_OUT_OF_REACH) + self._beyond

    @property
    def _beyond(self) -> float:
        """The share that lies outside the mission's area. Less than a pixel along its edge is rounding."""
        outside = self._whole.area - self._area.area
        return outside / self._whole.area if outside > self.grid.cell_size**2 else 0.0

    def _share(self, *statuses: int) -> float:
        return float(self._as_shown()[1][list(statuses)].sum())

    def _as_shown(self) -> tuple[Array, Floats]:
        """The pixels as a table, where the rim of a gap has the gap's cause; and each status's share of the area."""
        if self._shown is None:
            table = np.pad(self.grid.table(self.status), 1)
            flat = table.ravel()
            rim = np.flatnonzero((flat == SLIVER) | (flat == SOLID))
            counts = np.array([self.counts[each] for each in range(UNVERIFIED + 1)], float)
            np.subtract.at(counts, flat[rim], 1)
            for _ in range(_RIM_OF_GAP):
                beside = flat[rim[:, None] + (-1, 1, -table.shape[1], table.shape[1])]
                gap = np.where((beside == DUE) | (beside >= NO_WAY), beside, 0).max(axis=1)
                flat[rim[gap > 0]] = gap[gap > 0]
            np.add.at(counts, flat[rim], 1)
            self._shown = (table[1:-1, 1:-1], (1 - self._beyond) * counts / counts[DUE:].sum())
        return self._shown

    def look(self, pose: Pose, now: float) -> bool:
        """From where the vehicle is, with the map as it stands. Returns whether it has seen new ground."""
        here = np.array([pose.x, pose.y])
        last, then = self._last_look
        is_still = math.dist((last.x, last.y), here) < self.grid.cell_size and abs(pose.yaw - last.yaw) < _TURN
        if is_still and 0 < now - then < _PAUSE:
            return False
        self._last_look = (pose, now)
        block = self._block(here, self._farthest + 2 * self.grid.cell_size)
        status = self.status[block]
        is_wanted = (status != OUTSIDE) & (status != SEEN)
        if not is_wanted.any():
            return False
        pixels = block[is_wanted]
        points = self.points(pixels)
        view = View.around(self._ground, here, self._farthest + 3 * self.grid.cell_size, self.eye)
        is_seen = view.lines(here[None], points, self._farthest)[0] & self._is_in_view(points - here, pose.yaw)
        found = status[is_wanted]
        is_near = np.hypot(*(points - here).T) <= self._farthest
        is_solid, is_free = view.room(points, self._settings.size)
        # Something that stood there may have gone.
        found[(found == SOLID) & is_free & is_near] = DUE
        found[is_solid & is_near] = SOLID
        found[is_seen] = SEEN
        status[is_wanted] = found
        status[ndimage.binary_dilation(status == SEEN, self._rim) & is_wanted & (status != SEEN)] = SLIVER
        self.set(pixels, status[is_wanted])
        return bool(is_seen.any())

    def _is_in_view(self, offsets: Floats, yaw: float) -> Bools:
        """Nobody is under the vehicle itself."""
        ahead = offsets @ (1, 1j) * np.exp(-1j * yaw)
        half_angle = math.radians(self._settings.field_of_view) / 2
        return np.asarray((np.abs(np.angle(ahead)) <= half_angle) | (np.abs(ahead) <= self._ground.radius))

    def start(self) -> None:
        self.status[self.status != OUTSIDE] = DUE
        self._recount()

    def record(self) -> CoverageRecord:
        return CoverageRecord(self.grid, self._settings.sight, self._settings.field_of_view)

    def restore(self, record: CoverageRecord, saved: Array) -> None:
        """The area may have been redrawn since. What a better detector was thought to have seen is not seen."""
        if record.sight > self._settings.sight or record.field_of_view > self._settings.field_of_view:
            return
        self._restore(np.append(saved, OUTSIDE), record.grid)

    def restore_cells(self, is_left: Bools) -> None:
        """From an earlier release, which kept by cell only whether it had been near or had given up."""
        self._restore(np.append(np.where(is_left, DUE, UNVERIFIED), OUTSIDE), self._mission.grid)

    def _restore(self, saved: Array, grid: Grid) -> None:
        found = np.concatenate([saved[grid.cells_at(self._x, np.full(len(self._x), y))] for y in self._y])
        is_known = (self.status != OUTSIDE) & (found != OUTSIDE)
        self.status[is_known] = found[is_known]
        self._recount()

    def result(self) -> SearchResult:
        if self._result is None:
            self._result = self._summary()
        return self._result

    def _summary(self) -> SearchResult:
        gaps = [
            Gap(cause=cause, share=round(share, 6), ground=as_polygons(self._traced(*statuses)))
            for cause, statuses in _CAUSES.items()
            if (share := self._share(*statuses))
        ]
        if self._beyond:
            beyond = as_polygons(self._whole.difference(self._area))
            gaps.append(Gap(cause=JobCause.OUTSIDE, share=round(self._beyond, 6), ground=beyond))
        ended = JobState.OUT_OF_REACH if self.out_of_reach else JobState.DONE
        return SearchResult(
            state=JobState.OPEN if self.is_open else ended,
            covered=math.floor(1e4 * self.covered) / 1e4,
            out_of_reach=math.ceil(1e4 * self.out_of_reach) / 1e4,
            square_metres=round(self._whole.area, 1),
            sight=self._settings.sight,
            area=as_polygons(self._whole),
            seen=as_polygons(self._traced(SEEN)),
            gaps=tuple(gaps),
            lanes=tuple(run[[0, -1]].round(2).tolist() for run in self._lanes.runs()),
        )

    def _traced(self, *statuses: int) -> BaseGeometry:
        table = self._as_shown()[0]
        holds = np.logical_or.reduce([table == each for each in statuses])
        rows, columns = (np.flatnonzero(holds.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            return shapely.Polygon()
        part = np.pad(holds[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
        corner = np.array([self._x[columns[0]], self._y[rows[0]]]) - self.grid.cell_size
        outlines, offsets = contour_generator(z=part, fill_type="OuterOffset").filled(0.5, 2)[:2]
        polygons = []
        for points, starts in zip(outlines, offsets, strict=True):
            outline, *holes = np.split(corner + np.asarray(points) * self.grid.cell_size, np.asarray(starts)[1:-1])
            polygons.append(shapely.Polygon(outline, holes))
        return shapely.simplify(shapely.MultiPolygon(polygons), self.grid.cell_size / 3)


def _grid_over(area: BaseGeometry, pixel: float) -> Grid:
    west, south, east, north = area.bounds
    pixel = max(pixel, math.sqrt((east - west) * (north - south) / MOST_SEARCH_PIXELS))
    return Grid.covering(east - west, north - south, pixel, (west, south))
