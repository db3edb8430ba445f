"""Why a vehicle with raw sensors may be unable to set off, and the setting that mends it."""

import math

import numpy as np

from ..grid import Pose
from .ground_map import GroundMap
from .layers import CLEAR, OBSTACLE
from .terrain import BRIDGED_GAP

# Low things that cover this share of the ground seen near the vehicle are more likely plants than rocks.
_OVERGROWN = 0.15
# Metres beyond the blind ring in which that is judged.
_NEAR = 1.5


def obstacles_to_starting(ground: GroundMap, pose: Pose) -> list[str]:
    """For a vehicle that stands where it was put."""
    if not ground.has_rays:
        return []
    causes = (_blind_ring(ground), _touching(ground, pose), _overgrown(ground, pose))
    return [cause for cause in causes if cause]


def _blind_ring(ground: GroundMap) -> str | None:
    if ground.terrain is None:
        return None
    ring = ground.terrain.blind_ring
    vehicle = ground.settings.vehicle
    sensor = ground.settings.sensor
    if not ring or ring > sensor.range:
        return "no beam meets the ground within sensor.range; tilt the sensor down, or check its frame"
    if ring <= vehicle.outer_radius + sensor.blind + BRIDGED_GAP:
        return None
    needed = math.ceil(10 * (ring - vehicle.outer_radius)) / 10
    return (
        f"the sensor's blind ring reaches {ring:.1f} m from the base; "
        f"if the ground inside it is clear, set sensor.blind to {needed:g}"
    )


def _touching(ground: GroundMap, pose: Pose) -> str | None:
    vehicle = ground.settings.vehicle
    tiles = ground.tiles
    window = tiles.around(pose.x, pose.y, vehicle.outer_radius + 2 * vehicle.margin)
    state = ground.within(window).state
    with_margin = vehicle.outline.buffer(vehicle.margin + tiles.pixel / 2)
    if not (tiles.inside(window, with_margin, pose) & (state == OBSTACLE)).any():
        return None
    return "something stands within vehicle.margin of the body; if it is part of the vehicle, widen its outline"


def _overgrown(ground: GroundMap, pose: Pose) -> str | None:
    if ground.terrain is None:
        return None
    window = ground.tiles.around(pose.x, pose.y, ground.terrain.blind_ring + _NEAR)
    tops = ground.terrain.low_tops(window)
    low = tops > 0
    if np.count_nonzero(low) <= _OVERGROWN * np.count_nonzero(low | (ground.within(window).state == CLEAR)):
        return None
    height = math.ceil(10 * float(np.quantile(tops[low], 0.95))) / 10
    if height <= ground.settings.vehicle.vegetation:
        return None
    return f"low things stand all round; if they are soft plants, set vehicle.vegetation to {height:g}"
