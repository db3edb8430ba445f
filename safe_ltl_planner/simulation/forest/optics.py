"""Where rays end in a forest: on the ground, in grass, or on a capsule."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...jit import compiled

# What a ray met, where that was no capsule.
SKY = -2
GROUND = -1
# Of grass: the mean distance that a ray goes in it, m.
_FREE_PATH = 0.7
# No ground rises faster than this, but for a ditch's wall; and a ray advances by at least this much, m.
_STEEPEST = 0.7
_LEAST_STEP = 0.025
_SECTORS = 256


class Relief(NamedTuple):
    """Rasters of the ground's height and of the grass on it, with the south-west corner and a pixel's side."""

    ground: Floats
    grass: Floats
    west: float
    south: float
    pixel: float


@compiled
def cast(
    eye: Floats, rays: Floats, reach: float, relief: Relief, capsules: Floats, luck: Floats
) -> tuple[Floats, Ints]:
    """By unit ray, its length and what it met. `luck` is exponential, and says how far each gets in grass."""
    sectors, counts = _by_sector(eye, capsules, reach)
    lengths = np.empty(len(rays))
    met = np.empty(len(rays), np.int64)
    for number in range(len(rays)):
        ray = rays[number]
        length = reach
        what = SKY
        sector = int((math.atan2(ray[1], ray[0]) / math.tau + 1) * _SECTORS) % _SECTORS
        for slot in range(counts[sector]):
            distance = _to_capsule(eye, ray, capsules[sectors[sector, slot]])
            if distance < length:
                length = distance
                what = sectors[sector, slot]
        distance = _to_ground(eye, ray, length, relief, _FREE_PATH * luck[number])
        if distance < length:
            length = distance
            what = GROUND
        lengths[number] = length
        met[number] = what
    return lengths, met


@compiled
def _by_sector(eye: Floats, capsules: Floats, reach: float) -> tuple[Ints, Ints]:
    """For each sector round the eye, the capsules that may show in it, and how many they are."""
    sectors = np.empty((_SECTORS, len(capsules)), np.int64)
    counts = np.zeros(_SECTORS, np.int64)
    for number in range(len(capsules)):
        ax, ay, _, bx, by, _, radius = capsules[number]
        east, north = (ax + bx) / 2 - eye[0], (ay + by) / 2 - eye[1]
        far = math.hypot(east, north)
        size = math.hypot(bx - ax, by - ay) / 2 + radius
        if far - size > reach:
            continue
        half = math.asin(size / far) if far > size else math.pi
        first = math.floor((math.atan2(north, east) - half) / math.tau * _SECTORS)
        for sector in range(first, first + min(int(half / math.pi * _SECTORS) + 2, _SECTORS)):
            sectors[sector % _SECTORS, counts[sector % _SECTORS]] = number
            counts[sector % _SECTORS] += 1
    return sectors, counts


@compiled
def _to_capsule(eye: Floats, ray: Floats, capsule: Floats) -> float:
    """The nearest of its tube and the balls at its ends; infinite for a miss."""
    radius = capsule[6]
    nearest = math.inf
    ux = capsule[3] - capsule[0]
    uy = capsule[4] - capsule[1]
    uz = capsule[5] - capsule[2]
    length = math.sqrt(ux * ux + uy * uy + uz * uz)
    x = eye[0] - capsule[0]
    y = eye[1] - capsule[1]
    z = eye[2] - capsule[2]
    eye_along = (x * ux + y * uy + z * uz) / length
    ray_along = (ray[0] * ux + ray[1] * uy + ray[2] * uz) / length
    towards = x * ray[0] + y * ray[1] + z * ray[2]
    square = x * x + y * y + z * z
    across = max(1 - ray_along**2, 1e-12)
    half = towards - eye_along * ray_along
    room = half**2 - across * (square - eye_along**2 - radius**2)
    if room < 0:
        return nearest
    distance = (-half - math.sqrt(room)) / across
    if distance > 0 and 0 <= eye_along + distance * ray_along <= length:
        return float(distance)
    for along in (0.0, length):
        half = towards - along * ray_along
        room = half**2 - (square - 2 * along * eye_along + along**2 - radius**2)
        if room > 0 and -half > math.sqrt(room):
            nearest = min(nearest, -half - math.sqrt(room))
    return nearest


@compiled
def _to_ground(eye: Floats, ray: Floats, limit: float, relief: Relief, free_path: float) -> float:
    """Each step is as long as the ray's height over the ground and its grass allows."""
    rows, columns = relief.ground.shape
    closing = max(_STEEPEST * math.hypot(ray[0], ray[1]) - ray[2], 0.05)
    along = step = before = 0.0
    while along < limit:
        row = min(max(int((eye[1] + along * ray[1] - relief.south) / relief.pixel), 0), rows - 1)
        column = min(max(int((eye[0] + along * ray[0] - relief.west) / relief.pixel), 0), columns - 1)
        height = eye[2] + along * ray[2] - relief.ground[row, column]
        if height <= 0:
            return float(along - step * -height / (before - height + 1e-9))
        step = max((height - relief.grass[row, column]) / closing, _LEAST_STEP)
        before = height
        # Low down, the next step may meet grass or a ditch's far wall.
        step = min(step, 0.15 + height / 2) if height < 0.8 else step
        if height < relief.grass[row, column]:
            free_path -= step
            if free_path < 0:
                return along + step + free_path
        along += step
    return math.inf
