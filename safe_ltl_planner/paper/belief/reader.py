"""Reads a frame into whole cells."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...belief.readings import NO_READING, Readings
from ...config import Mission
from ...config.rules import HAZARD, LAYERS, Band
from ...frame import Frame, Raster
from .pixels import ALL_PATCHES, PATCHES, Pixels


class Reader:
    """A hazard counts from one pixel. Anything else counts once the whole cell is seen, in one frame or several."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._names = mission.for_map.sensed_names
        self._bands = set().union(*(rule.bands for rule in mission.rules.values()))
        cells = mission.grid.cells
        self._slot = np.full(cells + 1, -1)
        self._label_patches = np.zeros((len(LAYERS), cells), np.int64)
        self._bits = np.zeros(cells, np.int64)
        self._height_patches = np.zeros(cells, np.int64)
        self._height_sum = np.zeros(cells)

    def read(self, frame: Frame) -> Readings:
        mission = self._mission
        layers = self._pixels(frame)
        cells = np.unique(np.concatenate([pixels.cell.ravel() for pixels in layers.values()]))
        cells = cells[cells >= 0]
        self._slot[:] = -1
        self._slot[cells] = np.arange(len(cells))
        seen = np.array(
            [
                layers[name].patches_seen(self._known(name, layers[name]), self._slot, len(cells), mission.grid)
                for name in LAYERS
            ]
        )
        # A layer that the vehicle lacks is not waited for.
        is_lacking = np.asarray(~seen.any(axis=1) & ~np.isin(LAYERS, mission.sensor.layers))
        seen[is_lacking] = seen[LAYERS.index("occupancy")]
        height_seen = seen[LAYERS.index("height")]
        height, unevenness = layers["height"].relief(self._slot, len(cells))
        if is_lacking[LAYERS.index("height")]:
            height = mission.survey.heights_at(*mission.grid.centres[cells].T)
        height[height_seen == 0] = np.nan
        met = {
            band: band.contains(height)
            if band.layer == "height"
            else self._any_pixel(band, layers[band.layer], len(cells))
            for band in self._bands
        }
        hazard = mission.rules[HAZARD].combine(met) | (unevenness > mission.vehicle.step)
        heat = [met[band] for band in mission.rules[HAZARD].bands if band.layer == "temperature"]
        bits = sum(
            (mission.rules[name].combine(met) << bit for bit, name in enumerate(self._names)),
            np.zeros(len(cells), np.int64),
        )
        return Readings(
            cells,
            mission.noise_at(frame.pose, cells),
            self._whole_kinds(cells, seen, bits, hazard),
            np.any([np.zeros(len(cells), bool), *heat], axis=0),
            self._whole_heights(cells, height_seen, height),
            blind=not seen.any(axis=1).all(),
        )

    def _pixels(self, frame: Frame) -> dict[str, Pixels]:
        """The layers nearly always cover the same ground, which is then worked out once."""
        layers = {}
        laid = dict[object, Pixels]()
        for name in LAYERS:
            raster: Raster = getattr(frame, name)
            place = raster.origin, raster.width, raster.height, np.shape(raster.values)
            layers[name] = laid[place].showing(raster) if place in laid else Pixels.of(raster, self._mission.grid)
            laid[place] = layers[name]
        return layers

    def _known(self, layer: str, pixels: Pixels) -> Bools:
        if layer != "occupancy":
            return ~np.isnan(pixels.values)
        # A middling occupancy is a map that has not made up its mind, unless a rule gives it a meaning.
        free = Band(layer, 0, self._mission.sensor.free_occupancy)
        meant = np.any([band.contains(pixels.values) for band in (free, *self._bands) if band.layer == layer], axis=0)
        return np.asarray(meant & (pixels.values >= 0))

    def _any_pixel(self, band: Band, pixels: Pixels, slots: int) -> Bools:
        inside = band.contains(pixels.values)
        if band.layer == "occupancy":
            inside &= pixels.values >= 0
        elif math.isfinite(band.low) and math.isfinite(band.high) and band not in self._mission.rules[HAZARD].bands:
            reach = min(self._mission.sensor.halo / self._mission.grid.cell_size, 0.5)
            inside &= ~pixels.halo(pixels.values > band.high, inside, reach)
        return np.bincount(self._slot[pixels.cell[inside]] + 1, minlength=slots + 1)[1:] > 0

    def _whole_kinds(self, cells: Ints, seen: Ints, bits: Ints, hazard: Bools) -> Ints:
        at_once = (seen == ALL_PATCHES).all(axis=0)
        seen = seen | self._label_patches[:, cells]
        bits = bits | self._bits[cells] * ~at_once
        whole = (seen == ALL_PATCHES).all(axis=0)
        waiting = ~whole & ~hazard
        self._label_patches[:, cells] = seen * waiting
        self._bits[cells] = bits * waiting
        return np.where(hazard, 1 << len(self._names), np.where(whole, bits, NO_READING))

    def _whole_heights(self, cells: Ints, seen: Ints, height: Floats) -> Floats:
        if (seen == ALL_PATCHES).all():
            self._height_patches[cells] = 0
            return height
        earlier = np.where(seen == ALL_PATCHES, 0, self._height_patches[cells])
        share = ((seen & ~earlier)[:, None] >> np.arange(PATCHES**2) & 1).mean(axis=1)
        total = self._height_sum[cells] * (earlier > 0) + share * np.nan_to_num(height)
        whole = seen | earlier == ALL_PATCHES
        self._height_patches[cells] = (seen | earlier) * ~whole
        self._height_sum[cells] = total
        return np.where(whole, total, np.nan)
