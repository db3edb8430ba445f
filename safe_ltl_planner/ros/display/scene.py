"""One moment of the planner as RViz messages. It is drawn flat, with height as colour and unseen ground dim."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import Vector3
from nav_msgs.msg import OccupancyGrid, Path
from rasterio import Affine
from rasterio.features import rasterize
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...arrays import Floats, Ints
from ...config import Mission
from ...config.rules import HAZARD
from ...grid import Pose
from ...messages.decision import Decision
from ...messages.task_results import JobCause, Results, as_shape
from ...planner.belief_map import BeliefMap, bounds_by_cell
from ...reports.palette import STATE_COLOURS
from .. import convert

# Markers cover the cells this near the vehicle, so that a large map costs no more than a small one.
_REACH = 25
_MAX_LABELS = 100
# The coverage has pixels of so many metres, or else so many along the area.
_COVERAGE_PIXEL = 0.25
_COVERAGE_SIDE = 2000
_LOW = np.array([0.25, 0.42, 0.28])
_HIGH = np.array([0.93, 0.88, 0.70])


def _colour(red: float, green: float, blue: float) -> ColorRGBA:
    return ColorRGBA(r=float(red), g=float(green), b=float(blue), a=1.0)


@dataclass(frozen=True, eq=False)
class Scene:
    header: Header
    mission: Mission
    decision: Decision
    belief: BeliefMap
    path: Sequence[Pose]
    past: list[Pose]
    results: Results

    def _layer(self, table: Floats) -> OccupancyGrid:
        grid = self.mission.grid
        return convert.occupancy_message(self.header, 100 * table, Pose(*grid.origin), grid.cell_size)

    def chance(self, name: str) -> OccupancyGrid:
        """Unseen ground is unknown (-1) unless the survey or a region marks it: never free."""
        # An order may have removed the place.
        chance = self.belief.chance.get(name, np.zeros_like(self.belief.uncertainty))
        if name == HAZARD and self.belief.ground:
            # Where the fine map shows each stem, a whole cell of hazard would hide it.
            return self._layer(np.where((self.belief.uncertainty == 1) & (chance > 0.15), chance, np.nan))
        return self._layer(np.where((self.belief.uncertainty < 1) | (chance > 0.15), chance, np.nan))

    def uncertainty(self) -> OccupancyGrid:
        return self._layer(self.belief.uncertainty)

    def ground(self) -> OccupancyGrid:
        fine = self.belief.ground
        assert fine, "this is published only for a vehicle with a body"
        return convert.occupancy_message(self.header, 100 * fine.values, Pose(*fine.origin), fine.pixel)

    def slowness(self) -> OccupancyGrid:
        learnt = self.belief.slowness
        assert learnt, "this is published only for a vehicle with a body"
        return convert.occupancy_message(self.header, 100 * learnt.values, Pose(*learnt.origin), learnt.pixel)

    def may_burn(self) -> OccupancyGrid:
        fire = self.belief.may_burn
        assert fire, "this is published only for a mission with a fire"
        return convert.occupancy_message(self.header, 100 * fire.values, Pose(*fire.origin), fire.pixel)

    def return_probability(self) -> OccupancyGrid:
        bounds = bounds_by_cell(self.decision.return_policy, self.mission.grid)
        return self._layer(np.floor(100 * self.mission.grid.table(bounds)) / 100)

    def coverage(self) -> OccupancyGrid:
        """Of the searches: 0 is seen, 50 is still to be, and 100 is out of reach."""
        area = self.mission.grid
        pixel = max(_COVERAGE_PIXEL, max(area.width, area.height) / _COVERAGE_SIDE)
        values = np.full((math.ceil(area.height / pixel), math.ceil(area.width / pixel)), np.nan, np.float32)
        searches = self.results.searches.values()
        gaps = [gap for search in searches for gap in search.gaps if gap.cause is not JobCause.NO_ROOM]
        parts = [(search.seen, 0) for search in searches]
        parts += [(gap.ground, 100 if gap.cause.is_out_of_reach else 50) for gap in gaps]
        if shapes := [(as_shape(ground), value) for ground, value in parts if ground]:
            rasterize(shapes, out=values, transform=Affine(pixel, 0, area.origin[0], 0, pixel, area.origin[1]))
        return convert.occupancy_message(self.header, values, Pose(*area.origin), pixel)

    def jobs(self) -> MarkerArray:
        """A ball for each find and each place of a layer, in the colour of its state. A find has its name too."""
        markers = [Marker(header=self.header, action=Marker.DELETEALL)]
        for name, jobs, size in (("places", self.results.places, 0.4), ("finds", self.results.finds, 0.9)):
            if jobs:
                balls = self._marker(name, Marker.SPHERE_LIST, (size, size, size), _colour(1, 1, 1))
                balls.points = [convert.point(job.x, job.y, 0.5) for job in jobs]
                balls.colors = [
                    _colour(*(each / 255 for each in bytes.fromhex(STATE_COLOURS[job.state][1:]))) for job in jobs
                ]
                markers.append(balls)
        for number, find in enumerate(self.results.finds[-_MAX_LABELS:]):
            # RViz takes the width of a space from x.
            label = self._marker("find_names", Marker.TEXT_VIEW_FACING, (0.2, 0, 0.6), _colour(1, 1, 1))
            label.id = number
            label.text = f"{find.id}: {str(find.state).replace('_', ' ')}"
            label.pose = convert.pose_message(Pose(find.x, find.y + 0.9), 1.0)
            markers.append(label)
        return MarkerArray(markers=markers)

    def _line(self, poses: Sequence[Pose], z: float) -> Path:
        return Path(header=self.header, poses=[convert.pose_stamped(self.header, pose, z) for pose in poses])

    def planned_path(self) -> Path:
        return self._line(self.path, 0.3)

    def trail(self) -> Path:
        return self._line(self.past, 0.2)

    def markers(self) -> MarkerArray:
        grid = self.mission.grid
        here = self.decision.start
        near = np.flatnonzero(np.abs(grid.centres - (here.x, here.y)).max(axis=1) <= _REACH * grid.cell_size)
        markers = [self._terrain(near), self._arrows(near), self._footprint(), self._vehicle(), self._status()]
        # RViz calls an empty list an error, and keeps what is not deleted.
        markers = [
            marker for marker in markers if marker.points or marker.type not in (Marker.CUBE_LIST, Marker.LINE_LIST)
        ]
        return MarkerArray(markers=[Marker(header=self.header, action=Marker.DELETEALL), *markers, *self._labels(near)])

    def _labels(self, cells: Ints) -> list[Marker]:
        """The name of each proposition where it is likely; hazards have their own layer."""
        grid = self.mission.grid
        labels = list[Marker]()
        for name in sorted(set(self.belief.chance) - {HAZARD}):
            for cell in cells[self.belief.chance[name].ravel()[cells] > 0.5][:_MAX_LABELS]:
                x, y = grid.centre(cell)
                label = self._marker(
                    "propositions",
                    Marker.TEXT_VIEW_FACING,
                    (0, 0, 0.5 * grid.cell_size / len(name) ** 0.5),
                    _colour(1, 1, 1),
                )
                label.id = len(labels)
                label.text = name
                label.pose = convert.pose_message(Pose(x - 0.27 * grid.cell_size, y + 0.25 * grid.cell_size), 1.0)
                labels.append(label)
        return labels

    def _marker(self, name: str, kind: int, scale: tuple[float, float, float], colour: ColorRGBA) -> Marker:
        marker = Marker(header=self.header, ns=name, type=kind, color=colour, pose=convert.pose_message(Pose(0, 0)))
        marker.scale = Vector3(x=float(scale[0]), y=float(scale[1]), z=float(scale[2]))
        return marker

    def _terrain(self, cells: Ints) -> Marker:
        grid = self.mission.grid
        heights = self.belief.height.ravel()
        cells = cells[~np.isnan(heights[cells])]
        marker = self._marker("terrain", Marker.CUBE_LIST, (grid.cell_size, grid.cell_size, 0.02), _colour(1, 1, 1))
        # RViz sorts layers by their poses, so this is what puts the terrain under the belief grids.
        marker.pose.position.z = -0.5
        if len(cells):
            level = (heights[cells] - heights[cells].min()) / max(float(np.ptp(heights[cells])), 0.5)
            marker.points = [convert.point(x, y) for x, y in grid.centres[cells]]
            light = np.where(self.belief.uncertainty.ravel()[cells] < 1, 1.0, 0.55)
            marker.colors = [_colour(*colour) for colour in (_LOW + level[:, None] * (_HIGH - _LOW)) * light[:, None]]
        return marker

    def _arrows(self, cells: Ints) -> Marker:
        """In each cell, the direction in which the return policy leaves it."""
        policy = self.decision.return_policy
        grid = policy.grid
        cells = grid.cells_at(*self.mission.grid.centres[cells].T)
        cells = cells[cells >= 0]
        marker = self._marker("return_policy", Marker.LINE_LIST, (0.04 * grid.cell_size, 0, 0), _colour(0.1, 0.1, 0.1))
        points = []
        letters = policy.letters.reshape(-1, 4)
        bounds = policy.bounds.reshape(-1, 4)
        for cell in cells[bounds[cells].max(axis=1) >= self.mission.bounds.home]:
            drives = np.flatnonzero(letters[cell] == ord("F"))
            if len(drives):
                angle = drives[bounds[cell, drives].argmax()] * math.pi / 2
                x, y = grid.centres[cell]
                tip, *ends = (
                    convert.point(
                        x + reach * grid.cell_size * math.cos(angle + turn),
                        y + reach * grid.cell_size * math.sin(angle + turn),
                        0.1,
                    )
                    for reach, turn in ((0.25, 0), (0.25, math.pi), (0.15, 0.9), (0.15, -0.9))
                )
                points += [each for end in ends for each in (tip, end)]
        marker.points = points
        return marker

    def _footprint(self) -> Marker:
        here = self.decision.start
        half = self.mission.footprint / 2
        marker = self._marker(
            "footprint", Marker.LINE_STRIP, (0.05 * self.mission.grid.cell_size, 0, 0), _colour(1, 0.85, 0.1)
        )
        marker.points = [
            convert.point(here.x + x * half, here.y + y * half, 0.4)
            for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
        ]
        return marker

    def _vehicle(self) -> Marker:
        size = self.mission.grid.cell_size
        marker = self._marker("vehicle", Marker.ARROW, (0.6 * size, 0.25 * size, 0.25 * size), _colour(1, 0.85, 0.1))
        marker.pose = convert.pose_message(self.decision.start, 0.5)
        return marker

    def _status(self) -> Marker:
        decision = self.decision
        grid = self.mission.grid
        size = 0.035 * grid.width
        marker = self._marker("status", Marker.TEXT_VIEW_FACING, (size / 3, 0, size), _colour(1, 1, 1))
        marker.pose = convert.pose_message(Pose(grid.origin[0] + grid.width / 2, grid.extent[3] + 2.5 * size))
        bounds = f"return {decision.return_bound:.4f}, task {decision.task_bound:.4f}, rounds {decision.rounds}"
        bounds += "" if decision.charge_needed is None else f", charge to get home {decision.charge_needed:.0%}"
        bounds += "" if decision.time_left is None else f", {decision.time_left:.0f} s left"
        marker.text = "\n".join([*textwrap.wrap(f"{decision.mode}: {decision.reason}", 64), bounds])
        return marker
