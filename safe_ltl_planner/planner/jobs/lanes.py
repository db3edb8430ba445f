"""Parallel lanes over a search's area, as waypoints that each stand for one cross-section of a lane."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ...arrays import Array, Bools, Floats, Ints
from ...config import Mission

# Metres between waypoints. Less where the lanes are closer than that.
_STEP = 2.0
# Of the area's longest sides, so many are tried as the direction of the lanes.
_DIRECTIONS = 6


@dataclass(frozen=True, eq=False)
class Lanes:
    """`points` has shape (lanes, steps, 2), and is NaN for a cross-section that holds none of the area.

    In a frame that is turned by `angle`, the first cross-section has its corner at `corner`.
    """

    angle: float
    corner: tuple[float, float]
    step: float
    spacing: float
    points: Floats

    @property
    def direction(self) -> Floats:
        return np.array([math.cos(self.angle), math.sin(self.angle)])

    @property
    def exists(self) -> Bools:
        return np.asarray(~np.isnan(self.points[..., 0]))

    def sections(self, x: Floats, y: Floats) -> Ints:
        """The cross-section of each point, as `lane * steps + step`."""
        cos, sin = self.direction
        lanes, steps = self.points.shape[:2]
        step = np.clip((x * cos + y * sin - self.corner[0]) // self.step, 0, steps - 1).astype(np.int32)
        lane = np.clip((y * cos - x * sin - self.corner[1]) // self.spacing, 0, lanes - 1).astype(np.int32)
        return lane * steps + step

    def runs(self) -> list[Floats]:
        """The waypoints of each unbroken stretch."""
        return _runs(self.points)


def _runs(points: Floats) -> list[Floats]:
    """As views of the points."""
    edges = np.diff(np.isfinite(points[..., 0]).astype(int), prepend=0, append=0)
    spans = zip(np.argwhere(edges > 0), np.argwhere(edges < 0), strict=True)
    return [points[lane, first:last] for (lane, first), (_, last) in spans]


def _shorten(turned_points: Floats, metres: float) -> None:
    for run in _runs(turned_points):
        by = np.clip(metres, 0, np.ptp(run[:, 0]) / 2)
        run[:, 0] = np.clip(run[:, 0], run[0, 0] + by, run[-1, 0] - by)


def range_of(mission: Mission, name: str) -> float:
    """How far ground can be called seen: no further than the detector sees, or than the map shows a line to be free."""
    sensor = mission.sensor
    mapped = sensor.range if sensor.points or sensor.scan else mission.footprint / 2
    return min(mission.doing.searches[name].sight, mapped)


def sweep_width(mission: Mission, name: str) -> float:
    half_angle = math.radians(min(mission.doing.searches[name].field_of_view, 180) / 2)
    return 2 * range_of(mission, name) * math.sin(half_angle)


def area_within(mission: Mission, name: str) -> BaseGeometry:
    west, east, south, north = mission.grid.extent
    return shapely.clip_by_rect(mission.doing.areas[name], west, south, east, north)


def lanes_of(mission: Mission, name: str) -> Lanes:
    is_all_round = mission.doing.searches[name].field_of_view >= 360
    return _lanes(area_within(mission, name), sweep_width(mission, name), is_all_round)


@lru_cache(maxsize=4)
def _lanes(area: BaseGeometry, width: float, is_all_round: bool) -> Lanes:
    """In the direction in which they are shortest, with the turns between them."""
    sides = np.vstack(
        [np.diff(shapely.get_coordinates(each), axis=0) for each in (area.minimum_rotated_rectangle, area.convex_hull)]
    )
    sides[4:] = sides[4:][np.argsort(-np.hypot(*sides[4:].T), kind="stable")]
    angles = dict.fromkeys((np.arctan2(sides[:, 1], sides[:, 0]).round(9) % round(math.pi, 9)).tolist())
    angle = min(list(angles)[:_DIRECTIONS], key=lambda each: round(_length(_turned(area, each), width), 3))
    turned = _turned(area, angle)
    strips, spacing = _strips(turned, width)
    west, south, east, north = turned.bounds
    edges = np.linspace(west, east, math.ceil((east - west) / min(_STEP, width) - 1e-6) + 1)
    middles = []
    for strip in strips:
        sections = np.asarray(shapely.intersection(strip, _boxes(edges[:-1], south, edges[1:], north)))
        bounds = shapely.bounds(sections)
        middles.append(
            np.where(np.reshape(shapely.area(sections), (-1, 1)) > 0, (bounds[:, :2] + bounds[:, 2:]) / 2, np.nan)
        )
    turned_points = np.array(middles)
    if is_all_round:
        # Where the lanes overlap, the corners show from short of a lane's end.
        _shorten(turned_points, math.sqrt(max(width**2 - spacing**2, 0)) / 2 - (edges[1] - edges[0]) / 2)
    points = (turned_points @ (1, 1j)) * np.exp(1j * angle)
    return Lanes(angle, (west, south), edges[1] - edges[0], spacing, np.stack([points.real, points.imag], axis=-1))


def _turned(area: BaseGeometry, angle: float) -> BaseGeometry:
    return shapely.make_valid(affinity.rotate(area, -angle, origin=(0, 0), use_radians=True))


def _boxes(*sides: Floats | float) -> Array:
    """From their west, south, east and north sides."""
    west, south, east, north = np.broadcast_arrays(*sides)
    return np.asarray(shapely.box(west, south, east, north))


def _strips(turned: BaseGeometry, width: float) -> tuple[list[BaseGeometry], float]:
    west, south, east, north = turned.bounds
    edges = np.linspace(south, north, max(math.ceil((north - south) / width - 1e-3), 1) + 1)
    return [turned.intersection(box) for box in _boxes(west, edges[:-1], east, edges[1:])], edges[1] - edges[0]


def _length(turned: BaseGeometry, width: float) -> float:
    strips, spacing = _strips(turned, width)
    bounds = shapely.bounds(shapely.get_parts(strips))
    return float(np.nansum(bounds[:, 2] - bounds[:, 0] + spacing))


def sweep_route(mission: Mission, name: str, start: Floats) -> Floats:
    """On open ground: from the start to an end of an outermost lane, and then always to the nearest end of another."""
    runs = lanes_of(mission, name).runs()
    route = [np.reshape(start, (1, 2))]
    across = np.array([run.mean(axis=0) @ (1, 1j) * np.exp(-1j * lanes_of(mission, name).angle) for run in runs]).imag
    is_left = np.ones(len(runs), bool)
    may_start = np.minimum(across - across.min(), across.max() - across) < lanes_of(mission, name).spacing / 2
    ends = np.array([run[[0, -1]] for run in runs])
    while is_left.any():
        away = np.where((is_left & may_start)[:, None], np.linalg.norm(ends - route[-1][-1], axis=2), np.inf)
        run, is_reversed = divmod(int(away.argmin()), 2)
        route.append(runs[run][::-1] if is_reversed else runs[run])
        is_left[run] = False
        may_start[:] = True
    return np.vstack(route)
