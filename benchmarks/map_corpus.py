"""A scene as a sequence of scans, with the truth for each pixel. The drive is scripted, and ends short of x = 9."""

import math
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from scipy import ndimage

from safe_ltl_planner import Mission, load_mission
from safe_ltl_planner.arrays import Bools, Floats
from safe_ltl_planner.grid import Grid
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.scan import RawFrame, Scan
from safe_ltl_planner.simulation.forest.instruments import Instruments
from safe_ltl_planner.simulation.forest.senses import SCAN_PERIOD
from safe_ltl_planner.simulation.forest.site import Site

from .map_scenes import Scene

# By sensor: its mount, and the ground round the body that it cannot see, m.
SENSORS = {
    "vlp16": ([0, 0, 0.7, 0, 0, 0], 2.3),
    "mid360": ([0, 0, 1.0, math.pi, 0, 0], 0.6),
    "d435": ([0.45, 0, 0.7, 0, 0.35, 0], 0.8),
}
_BODY = {
    "footprint": [[0.5, 0.3], [-0.5, 0.3], [-0.5, -0.3], [0.5, -0.3]],
    "height": 0.9,
    "step": 0.15,
    "vegetation": 0.4,
    "speed": 1.0,
}
_BARE = {"density": 0, "slope": 0, "ditch": False, "hollow": False, "fire": False, "crossers": 0, "solid_places": True}
# It drives east along y = 5 at 1 m/s, and ends where it would have to brake for something at x = 9.
_START = 2.0
END = 7.5
_LANE = 5.0
_PIT_DEPTH = 0.5
# Metres: the side of a pixel of the ground's heights, and the nearest that a sensor reads.
_FINE = 0.05
_NEAREST = 0.6


def mission_of(told: Mapping[str, object]) -> Mission:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mission.yaml")
        file.write_text(yaml.safe_dump(dict(told)), encoding="utf-8")
        return load_mission(file)


class Sequence:
    def __init__(self, scene: Scene, sensor: str, seed: int = 0) -> None:
        self._scene = scene
        self._rng = np.random.default_rng(seed)
        mount, blind = SENSORS[sensor]
        self._mount = Placement.of_mount(mount)
        places = {"b": [[15, 9]]} | ({"w": [list(pond) for pond in scene.ponds]} if scene.ponds else {})
        self.mission = mission_of(
            {
                "format": 1,
                "task": "F b",
                "cell_size": 2.0,
                "start": {"x": _START, "y": _LANE, "heading": "east"},
                "area": {"width": 16, "height": 10},
                "vehicle": _BODY | {"frames": {"lidar": mount}},
                "sensor": {"points": True, "layers": ["occupancy", "height"], "blind": blind},
                "world": {"forest": _BARE | {"lidar": sensor, "noise": scene.noise}, "place": places},
            }
        )
        self._site = self._build_site()

    def _build_site(self) -> Site:
        scene = self._scene
        written = self.mission.world.forest if self.mission.world else None
        assert written, "the mission is written with a forest"
        forest = replace(
            written,
            solids=np.reshape(scene.solids, (-1, 7)).astype(float),
            stems=np.reshape(scene.stems, (-1, 3)).astype(float),
            grass=np.reshape(scene.grass, (-1, 3)).astype(float),
            ditch=scene.ditch,
        )
        if scene.ground or scene.pits:
            fine = Grid.covering(16, 10, _FINE, (0.0, 0.0))
            x, y = fine.centres.T
            heights = (scene.ground(x, y) if scene.ground else 0 * x) - _PIT_DEPTH * self._is_pit(x, y)
            forest = replace(forest, relief=(fine, fine.table(heights)))
        return Site(self.mission, forest)

    def _is_pit(self, x: Floats, y: Floats) -> Bools:
        inside = np.zeros(x.shape, bool)
        for east, north, diameter in self._scene.pits:
            inside |= np.hypot(x - east, y - north) < diameter / 2
        return inside

    def hazards(self, x: Floats, y: Floats, pixel: float) -> Bools:
        """By pixel of a raster, whether it holds any part of one."""
        site = self._site
        heights = site.ground(x.ravel(), y.ravel()).reshape(x.shape)
        # Over two pixels no slope of these scenes rises by a step.
        is_step = ndimage.morphological_gradient(heights, size=3) > self.mission.vehicle.step
        found = is_step | self._is_pit(x, y) | (site.forest.to_ditch(x, y) == 0) | site.is_water(x, y)
        for east, north, radius in site.obstacles:
            found |= np.hypot(x - east, y - north) <= radius + pixel / math.sqrt(2)
        return np.asarray(found)

    def frames(self) -> Iterator[RawFrame]:
        scene = self._scene
        instruments = Instruments(self._site, self._rng)
        true_mount = self._mount.carrying(Placement.of_mount((0, 0, 0, 0, scene.mount_error, 0)))
        kept = math.exp(-SCAN_PERIOD / self.mission.sensor.pose_memory)
        error = np.zeros(3)
        for time in np.arange(0, END - _START + SCAN_PERIOD / 2, SCAN_PERIOD).tolist():
            self._site.crosser = (9.0, 1.5 + 2 * time) if scene.walker and time < 3.5 else None
            base = self._base_at(_START + time)
            points = self._spoilt(instruments.cloud(base.carrying(true_mount)), time)
            error = kept * error + math.sqrt(1 - kept**2) * scene.pose_error * self._rng.normal(size=3)
            believed = replace(base, shift=tuple((base.shift + error).tolist()))
            scan = Scan(points, believed.carrying(self._mount), believed)
            yield RawFrame(believed.pose, scan, pose_error=scene.pose_error, time=time)

    def _base_at(self, x: float) -> Placement:
        """Its axles are a metre apart."""
        back, front = self._site.ground(np.array([x - 0.5, x + 0.5]), np.full(2, _LANE)).tolist()
        return Placement.of_mount((x, _LANE, (back + front) / 2, 0.0, -math.atan(front - back), 0.0))

    def _spoilt(self, points: Floats, time: float) -> Floats:
        """A ray with no return has no direction here, so only those that return end early."""
        scene = self._scene
        ranges = np.linalg.norm(points, axis=1)
        spoilt = ranges * np.where(self._rng.random(len(ranges)) < scene.reflections, 2.0, 1.0)
        if (air := scene.air) and air.start <= time < air.end:
            early = _NEAREST + self._rng.exponential(1 / air.density, len(ranges))
            spoilt = np.where(early < np.minimum(ranges, air.depth), early, spoilt)
        points = (points * (spoilt / ranges)[:, None]).astype(np.float32)
        if scene.cut_at <= time < scene.cut_at + 1:
            elevations = points @ self._mount.matrix[2] / spoilt
            return np.asarray(points[~(elevations < np.nanquantile(elevations, 1 / 3))])
        return np.asarray(points)
