"""Lays a thermal camera's image onto the ground."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from ..frame import Raster
from ..jit import compiled
from .placement import Placement
from .scan import ThermalImage
from .view import View

# Ground is read no further off than where the line of sight falls by this much per metre. Beyond, a small error of
# height moves a reading by many pixels.
_GRAZING = 0.13
# Bearings round the camera for which the nearest thing that stands is noted.
_BEARINGS = 720
# A rise hides the ground behind it, as judged in sectors of so many bearings and rings so many metres wide.
_SECTOR = 6
_RING = 0.25
# A line of sight may pass this far under the ground, m: the error of its height.
_ROUGH = 0.03
# Metres. The face of a thing is this deep on the map, and its shadow this much wider than itself.
_FACE = 0.25
_FRINGE = 0.12
# Columns of a thing's face are read this far to either side too, m, and agree only if all lie on it.
_ASIDE = 0.04


def read_heat(image: ThermalImage, level: float, surface: Floats, tops: Floats, view: View) -> Floats:
    """°C by pixel, and NaN where the camera does not show it.

    `surface` is the ground's height above `level`. `tops` is that of what stands on it, and 0 where nothing does.
    """
    eye = image.eye
    below = surface + np.float32(level - eye.z)
    pixels = np.flatnonzero(_in_sight(below, tops, eye.matrix[:, 2].copy(), view))
    rows, columns = np.divmod(pixels, surface.shape[1])
    east = (columns + 0.5) * view.pixel - view.east
    north = (rows + 0.5) * view.pixel - view.north
    top = tops.ravel()[pixels]
    points = np.column_stack([east, north, below.ravel()[pixels] + 0.7 * top])
    celsius = _look_up(image, points)
    stands = top > 0
    if stands.any():
        aside = np.column_stack([-north, east, 0 * east])[stands]
        aside *= _ASIDE / np.hypot(aside[:, :1], aside[:, 1:2])
        # A thin stem before a warm thing must not take on its heat.
        for side in (aside, -aside):
            celsius[stands] = np.minimum(celsius[stands], _look_up(image, points[stands] + side))
    heat = np.full(surface.shape, np.nan, np.float32)
    heat.ravel()[pixels] = celsius
    return heat


def heat_on_grid(image: ThermalImage, height: Raster, standing: Bools) -> Raster:
    """The same for a grid of heights. `standing` marks the pixels with something on them whose top may be unseen."""
    pixel = height.width / standing.shape[1]
    corner = Placement.of_mount((height.origin.x, height.origin.y, 0.0, 0.0, 0.0, height.origin.yaw))
    eye = corner.inverse().carrying(image.eye)
    heights = np.asarray(height.values, np.float32)
    # What stands is taken to be as high as the camera, and so hides all behind it.
    tops = np.where(standing, np.maximum(eye.z - heights, pixel), 0).astype(np.float32)
    view = View(eye.shift[0], eye.shift[1], pixel, math.hypot(height.width, height.height))
    surface = np.where(standing, np.minimum(heights, eye.z - pixel), heights).astype(np.float32)
    return replace(height, values=read_heat(replace(image, eye=eye), 0.0, surface, np.nan_to_num(tops), view))


def _look_up(image: ThermalImage, points: Floats) -> Floats:
    """`points` are east, north and up from the camera."""
    shares = image.camera.shares(points @ image.eye.matrix)
    across, down = (np.nan_to_num(shares) * image.celsius.shape[::-1]).astype(int).T
    return np.where(np.isnan(shares[:, 0]), np.nan, image.celsius[down, across])


@compiled
def _horizon(below: Floats, axis: Floats, view: View) -> Floats:
    """By sector and ring round the camera, the steepest line of sight that the ground before that ring stops."""
    horizon = np.full((_BEARINGS // _SECTOR, int(view.range / _RING) + 2), -np.inf)
    for row in range(below.shape[0]):
        for column in range(below.shape[1]):
            east = (column + 0.5) * view.pixel - view.east
            north = (row + 0.5) * view.pixel - view.north
            far = math.sqrt(east * east + north * north) + 1e-6
            if far < view.range and east * axis[0] + north * axis[1] + below[row, column] * axis[2] > 0:
                sector = int((math.atan2(north, east) / math.tau + 1) * len(horizon)) % len(horizon)
                ring = int(far / _RING) + 1
                horizon[sector, ring] = max(horizon[sector, ring], below[row, column] / far)
    for sector in range(len(horizon)):
        for ring in range(1, horizon.shape[1]):
            horizon[sector, ring] = max(horizon[sector, ring], horizon[sector, ring - 1])
    return horizon


@compiled
def _in_sight(below: Floats, tops: Floats, axis: Floats, view: View) -> Bools:
    """The ground that nothing hides, and the faces of the things that stand nearest. `axis` is the line of sight."""
    rows, columns = below.shape
    per_radian = _BEARINGS / math.tau
    nearest = np.full(_BEARINGS, np.inf)
    skyline = np.full(_BEARINGS, -np.inf)
    shown = np.zeros((rows, columns), np.bool_)
    horizon = _horizon(below, axis, view)
    for hiding in (True, False):
        for row in range(rows):
            for column in range(columns):
                east = (column + 0.5) * view.pixel - view.east
                north = (row + 0.5) * view.pixel - view.north
                top = tops[row, column]
                ground = below[row, column]
                if (hiding and not top) or east * axis[0] + north * axis[1] + ground * axis[2] <= 0:
                    continue
                far = math.sqrt(east * east + north * north) + 1e-6
                if far > view.range or not (top or -ground > _GRAZING * far):
                    continue
                bearing = int((math.atan2(north, east) + math.tau) * per_radian)
                if hiding:
                    half = min(int((view.pixel / 2 + _FRINGE) / far * per_radian) + 1, _BEARINGS // 8)
                    for each in range(bearing - half, bearing + half + 1):
                        nearest[each % _BEARINGS] = min(nearest[each % _BEARINGS], far)
                        skyline[each % _BEARINGS] = max(skyline[each % _BEARINGS], (ground + top + _FRINGE) / far)
                elif (ground + top + _ROUGH) / far < horizon[
                    bearing % _BEARINGS // _SECTOR, max(int(far / _RING) - 1, 0)
                ]:
                    continue
                elif top:
                    shown[row, column] = far < nearest[bearing % _BEARINGS] + _FACE
                else:
                    in_front = far < nearest[bearing % _BEARINGS] - _FRINGE
                    shown[row, column] = in_front or ground / far > skyline[bearing % _BEARINGS]
    return shown
