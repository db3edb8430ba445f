"""Scores the ground map on a car's recorded lidar drive.

A file holds, for all returns of all scans in the lidar's frame, `steps`: shape (3, returns), the differences between
successive ones in units of 4 mm; their `copies`; and their `labels` in SemanticKITTI's numbers. By scan it has `counts`
and the lidar's `poses` as matrices. `mount` is the lidar's height, roll and pitch. The lidar turns clockwise, and
faces ahead at the time of its pose.
"""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from safe_ltl_planner.arrays import Floats, Ints
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import CLEAR, OBSTACLE
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.scan import RawFrame, Scan
from safe_ltl_planner.sensors.deskew import Track
from safe_ltl_planner.sensors.timing import Deskewer

from .map_corpus import mission_of

_UNIT = 0.004
_PERIOD = 0.1
# Road, parking and lane markings; and cars, buildings, fences, trunks and poles.
_DRIVABLE = (40, 44, 60)
_SOLID = (10, 50, 51, 71, 80)
# Metres: round the track that the area has, within which returns are scored, and by which a hazard may be off.
_SURROUND = 30.0
_SCORED = 10.0
_TOLERANCE = 0.15
# The heights over the base frame between which a solid thing is in a car's way, m.
_IN_THE_WAY = (0.4, 1.4)
_CAR = {"footprint": [[2.8, 0.9], [-1.9, 0.9], [-1.9, -0.9], [2.8, -0.9]], "height": 1.5, "step": 0.15}


def is_drive(file: Path) -> bool:
    with np.load(file) as stored:
        return "poses" in stored and "steps" in stored


def _scans(file: Path) -> Iterator[tuple[Floats, Ints]]:
    with np.load(file) as stored:
        points = np.cumsum(stored["steps"], axis=1, dtype=np.int16).T.astype(np.float32) * np.float32(_UNIT)
        copies = stored["copies"]
        labels = stored["labels"]
        ends = stored["counts"].cumsum()
    for first, last in zip([0, *ends], ends, strict=False):
        yield points[first:last].repeat(copies[first:last], axis=0), labels[first:last].repeat(copies[first:last])


def score_drive(file: Path, deskews: bool = True) -> Counter[str]:
    """Counts of labelled returns, each judged just after its scan, and of the points of the track 5 m ahead."""
    with np.load(file) as stored:
        poses = stored["poses"]
        height, roll, pitch = stored["mount"].tolist()
    poses[:, :2, 3] += _SURROUND - poses[:, :2, 3].min(axis=0)
    lidars = [Placement.at(pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_quat()) for pose in poses]
    to_base = Placement.of_mount((0, 0, height, roll, pitch, 0)).inverse()
    width, length = (6 * np.ceil((poses[:, :2, 3].max(axis=0) + _SURROUND) / 6)).tolist()
    told = {
        "format": 1,
        "task": "G !o",
        "cell_size": 6.0,
        "area": {"width": width, "height": length},
        "start": {"x": lidars[0].pose.x, "y": lidars[0].pose.y, "heading": "east"},
        "vehicle": _CAR,
        "sensor": {"points": True, "layers": ["occupancy", "height"], "blind": 4.0, "range": 20.0},
    }
    mission = mission_of(told)
    ground = GroundMap(mission.for_map)
    deskewer = Deskewer(mission.vehicle)
    bases = [lidar.carrying(to_base) for lidar in lidars]
    motion = Track([number * _PERIOD for number in range(len(bases))], bases)
    counts = Counter[str]()
    track = poses[:, :2, 3]
    for number, (points, labels) in enumerate(_scans(file)):
        base = bases[number]
        scan = Scan(points, lidars[number], base)
        if deskews:
            times = -np.arctan2(points[:, 1], points[:, 0]) / math.tau * _PERIOD
            scan = deskewer.deskewed(scan, times, number * _PERIOD, motion)
        ground.see(RawFrame(base.pose, scan, pose_error=0.05, time=number * _PERIOD))
        ground.measure()
        ahead = track[number:][np.hypot(*(track[number:] - track[number]).T) > _SCORED / 2][:1]
        counts.update(_judge(ground, base, scan.sensor.into_map(scan.points), labels, ahead))
    return counts


def _judge(ground: GroundMap, base: Placement, points: Floats, labels: Ints, ahead: Floats) -> dict[str, int]:
    local = base.from_map(points)
    is_near = np.hypot(local[:, 0], local[:, 1]) < _SCORED
    is_in_the_way = (local[:, 2] > _IN_THE_WAY[0]) & (local[:, 2] < _IN_THE_WAY[1])
    solid = points[is_near & is_in_the_way & np.isin(labels, _SOLID), :2]
    road = points[is_near & np.isin(labels, _DRIVABLE), :2]
    is_missed = (_state_at(ground, solid) == CLEAR) & (ground.at(solid).obstacle_clearance > _TOLERANCE)
    return {
        "solid": len(solid),
        "missed": int(is_missed.sum()),
        "road": len(road),
        "false": int((_state_at(ground, road) >= OBSTACLE).sum()),
        "ahead": len(ahead),
        "blocked": int((ground.at(ahead).obstacle_clearance < ground.radius).sum()),
    }


def _state_at(ground: GroundMap, points: Floats) -> Floats:
    """At the centres of their pixels, since a state cannot be interpolated."""
    pixel = ground.tiles.pixel
    return np.rint(ground.at((points // pixel + 0.5) * pixel).state)
