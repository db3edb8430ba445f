"""The mock sensor."""

import math

import numpy as np

from ..arrays import Floats
from ..config.model import NO_DATA
from ..config.rules import HAZARD
from ..frame import Frame, Raster
from ..grid import Pose
from .ground_truth import GroundTruth

_PIXELS = 4


class MockSensor:
    """Reads the footprint around the vehicle's cell. A misread cell shows another kind of ground, all kinds alike."""

    def __init__(self, truth: GroundTruth, rng: np.random.Generator) -> None:
        self._truth = truth
        self._rng = rng
        legend = {mark: feature for mark, feature in truth.world.legend.items() if mark != NO_DATA}
        layers = {
            "occupancy": np.array([feature.occupancy for feature in legend.values()], float),
            "height": np.full(len(legend), np.nan),
            "temperature": np.array([feature.temperature for feature in legend.values()], float),
        }
        holds = {name: rule.holds(layers) for name, rule in truth.mission.rules.items()}
        self._kind = {
            mark: (HAZARD,) if holds[HAZARD][index] else tuple(name for name in holds if holds[name][index])
            for index, mark in enumerate(legend)
        }
        self._marks: dict[tuple[str, ...], list[str]] = {}
        for mark, kind in self._kind.items():
            self._marks.setdefault(kind, []).append(mark)

    def sense(self, pose: Pose) -> Frame:
        truth = self._truth
        grid = self._truth.grid
        rng = self._rng
        pixels = round(truth.mission.footprint / grid.cell_size * _PIXELS / 2) * 2
        side = pixels * grid.cell_size / _PIXELS
        x, y = (
            (math.floor((at - origin) / grid.cell_size) + 0.5) * grid.cell_size + origin
            for at, origin in zip((pose.x, pose.y), grid.origin, strict=True)
        )
        offsets = (np.arange(pixels) + 0.5) * side / pixels - side / 2
        cells, pixel = np.unique(grid.cells_at(*np.meshgrid(x + offsets, y + offsets)), return_inverse=True)
        noise = truth.mission.noise_at(pose, cells)
        marks = truth.world.features[cells]
        marks[cells < 0] = NO_DATA
        for index in np.flatnonzero((rng.random(len(cells)) < noise) & (marks != NO_DATA)):
            others = [shown for kind, shown in self._marks.items() if kind != self._kind[marks[index]]]
            if others:
                marks[index] = rng.choice(others[rng.integers(len(others))])
        features = [truth.world.legend[mark] for mark in marks]
        heights = np.where(marks == NO_DATA, np.nan, truth.world.heights[cells] + noise * rng.normal(size=len(cells)))

        def raster(by_cell: Floats) -> Raster:
            return Raster(
                by_cell.astype(np.float32)[pixel].reshape(pixels, pixels), Pose(x - side / 2, y - side / 2), side, side
            )

        occupancy = np.array([feature.occupancy for feature in features], float).round()
        return Frame(
            pose,
            raster(occupancy),
            raster(heights),
            raster(np.array([feature.temperature for feature in features], float)),
        )
