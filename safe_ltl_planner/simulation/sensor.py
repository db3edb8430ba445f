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
        legend = {symbol: feature for symbol, feature in truth.world.legend.items() if symbol != NO_DATA}
        layers = {
            "occupancy": np.array([feature.occupancy for feature in legend.values()], float),
            "height": np.full(len(legend), np.nan),
            "temperature": np.array([feature.temperature for feature in legend.values()], float),
        }
        holds = {name: rule.holds(layers) for name, rule in truth.mission.rules.items()}
        self._kind = {
            symbol: (HAZARD,) if holds[HAZARD][index] else tuple(name for name in holds if holds[name][index])
            for index, symbol in enumerate(legend)
        }
        self._symbols: dict[tuple[str, ...], list[str]] = {}
        for symbol, kind in self._kind.items():
            self._symbols.setdefault(kind, []).append(symbol)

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
        symbols = truth.world.features[cells]
        symbols[cells < 0] = NO_DATA
        for index in np.flatnonzero((rng.random(len(cells)) < noise) & (symbols != NO_DATA)):
            others = [shown for kind, shown in self._symbols.items() if kind != self._kind[symbols[index]]]
            if others:
                symbols[index] = rng.choice(others[rng.integers(len(others))])
        features = [truth.world.legend[symbol] for symbol in symbols]
        heights = np.where(symbols == NO_DATA, np.nan, truth.world.heights[cells] + noise * rng.normal(size=len(cells)))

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
