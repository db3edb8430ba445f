"""The belief about each cell's height, and so about each slope."""

import math

import numpy as np
from scipy import ndimage

from ...arrays import Bools, Floats, Ints
from ...belief.blocks import Blocks
from ...belief.readings import Readings
from ...config import Mission
from ...jit import compiled

BLOCKED, CLIFF, ONE_WAY = range(3)
# Metres: a deviation that no ground has.
_UNKNOWN = 1e3
# Standard deviations as slopes: of a surveyed block, and from a seen cell to an unsurveyed neighbour.
_SMOOTH_GROUND = 0.025
_UNSURVEYED_GROUND = 0.12
# A step at an even chance anywhere between two blocks moves a cell by this share of it, as a deviation: 1 / √12.
_STEP_SHARE = 0.3
# The chance that unsurveyed ground is nothing like the seen ground beside it.
_UNSURVEYED_ERROR = 0.05
# A survey that misses this share of the seen cells by three deviations is set aside. A good one misses a few percent.
_REFUTING_SHARE = 0.3
# How far a block's height is taken for the exact mean of its cells.
_AVERAGED = 0.9
# Deviations. Noise alone gives such a gap once in 500 million readings.
_CHANGED = 6.0


class HeightBelief:
    """A height is a mixture of two Gaussians: one in which the survey is right, and a wide one in which it is not.

    Arrays by cell and component are `weight`, `mean` and `variance`. `edges[cell, bearing]` holds the chance
    that the step is too steep to climb, too steep to survive, and too steep to climb back.
    """

    STORED = ("measured", "precision")

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        cells = mission.grid.cells
        self._blocks = Blocks(mission)
        self._survey_mean, self._survey_spread = _from_survey(mission, self._blocks.of_cell)
        self.survey_refuted = False
        self.measured = np.zeros(cells)
        self.precision = np.zeros(cells)
        self.weight, self.mean, self.variance = (np.zeros((cells, 2)) for _ in range(3))
        self.edges = np.zeros((cells, 8, 3))

    @property
    def unknown(self) -> Bools:
        """By cell: neither surveyed, nor seen, nor beside seen ground."""
        return self.variance[:, 0] >= _UNKNOWN

    @property
    def estimate(self) -> Floats:
        """By cell, metres; NaN where `unknown`."""
        return np.where(self.unknown, np.nan, (self.weight * self.mean).sum(axis=1))

    def unseen_in_block(self, cells: Ints) -> Ints:
        """By cell, how many unseen cells share with it what is left of a surveyed mean, itself included. At least 1."""
        members, others = self._blocks.mates(cells)
        surveyed = ~np.isnan(self._survey_mean[cells]) & (self.precision[cells] == 0) & (not self.survey_refuted)
        return np.asarray(1 + surveyed * (others & (self.precision[members] == 0)).sum(axis=1))

    def update(self, readings: Readings) -> None:
        read = ~np.isnan(readings.height)
        cells = readings.cells[read]
        height = readings.height[read]
        gain = readings.noise[read] ** -2.0
        gap = height - self.measured[cells]
        precision = self.precision[cells]
        # A reading that no noise explains means that the ground has changed.
        precision = np.where(gap**2 * precision * gain > _CHANGED**2 * (precision + gain), 0.0, precision)
        self.measured[cells] += gap * gain / (precision + gain)
        self.precision[cells] = np.maximum(
            precision, np.minimum(precision + gain, self._mission.belief.evidence_cap * gain)
        )

    def refresh(self, cells: Ints) -> Ints:
        """Recomputes what depends on the measurements of `cells`. Returns the cells whose edges changed."""
        mission = self._mission
        grid = self._mission.grid
        if self._judge_survey():
            cells = np.arange(grid.cells)
        near = grid.around(cells)
        cells = np.union1d(self._blocks.whole(cells), near[np.isnan(self._survey_mean[near]) | self.survey_refuted])
        self._mix(cells)
        cells = grid.around(cells)
        _edges(
            cells,
            grid.neighbours,
            self.weight,
            self.mean,
            self.variance,
            mission.max_rise,
            mission.max_drop,
            self.edges,
        )
        return cells

    def _judge_survey(self) -> bool:
        """Sets aside a survey that misses much seen ground, as one on another datum does. True if that changed."""
        seen = np.flatnonzero((self.precision > 0) & ~np.isnan(self._survey_mean))
        missed = (self.measured[seen] - self._survey_mean[seen]) ** 2 > 9 * (
            self._survey_spread[seen] ** 2 + 1 / self.precision[seen]
        )
        was = self.survey_refuted
        self.survey_refuted = bool(missed.sum() >= max(3, _REFUTING_SHARE * len(seen)))
        return was != self.survey_refuted

    def _surveyed(self, cells: Ints) -> tuple[Floats, Floats]:
        """Mean and standard deviation, given that a block's cells must average to what the survey measured."""
        members, others = self._blocks.mates(cells)
        seen = others & (self.precision[members] > 0)
        excess = np.where(seen, self.measured[members] - self._survey_mean[members], 0.0).sum(axis=1)
        noise = (seen / np.maximum(self.precision[members], 1e-9)).sum(axis=1)
        size = 1 + others.sum(axis=1)
        unseen = 1 + (others & ~seen).sum(axis=1)
        left = np.where(seen.any(axis=1), (1 - _AVERAGED / unseen) / (1 - _AVERAGED / size), 1.0)
        spread = np.sqrt(self._survey_spread[cells] ** 2 * left + noise / unseen**2)
        return self._survey_mean[cells] - _AVERAGED * excess / unseen + (np.nan if self.survey_refuted else 0), spread

    def _prior(self, cells: Ints) -> tuple[Floats, Floats, Floats]:
        """Mean, variance and chance of being wrong. Unsurveyed ground is guessed from the seen ground beside it."""
        mission = self._mission
        mean, spread = self._surveyed(cells)
        error = np.full(len(cells), mission.belief.survey_error)
        if (open_ := np.isnan(mean)).any():
            beside = mission.grid.neighbours[cells[open_]]
            seen = (beside >= 0) & (self.precision[beside] > 0)
            count = np.maximum(seen.sum(axis=1), 1)
            mean[open_] = (self.measured[beside] * seen).sum(axis=1) / count
            scatter = ((self.measured[beside] - mean[open_, None]) ** 2 * seen).sum(axis=1) / count
            spread[open_] = np.where(
                seen.any(axis=1), np.sqrt(scatter + (_UNSURVEYED_GROUND * mission.grid.cell_size) ** 2), _UNKNOWN
            )
            error[open_] = _UNSURVEYED_ERROR
        return mean, spread**2, error

    def _mix(self, cells: Ints) -> None:
        reading = (self.measured, self.precision)
        mixture = (self.weight, self.mean, self.variance)
        _mix(cells, self._prior(cells), reading, (self._mission.grid.cell_size / 2) ** 2, mixture)


def surveyed_heights(mission: Mission) -> Floats:
    """By cell, metres; NaN where the survey is silent."""
    return _from_survey(mission, mission.survey.blocks.cells_at(*mission.grid.centres.T))[0]


def _from_survey(mission: Mission, block: Ints) -> tuple[Floats, Floats]:
    """By cell, the survey's height and its standard deviation, which grows where the blocks bend."""
    grid = mission.grid
    blocks = mission.survey.blocks
    table = blocks.table(mission.survey.heights)
    if np.isnan(table).all():
        return np.full(grid.cells, np.nan), np.full(grid.cells, np.nan)
    filled = table[tuple(ndimage.distance_transform_edt(np.isnan(table), return_distances=False, return_indices=True))]
    position = ((grid.centres - blocks.origin) / blocks.cell_size - 0.5).T[::-1]
    smooth = ndimage.map_coordinates(filled, position, order=1, mode="nearest")
    # Interpolation gives the tilt; the block's own mean is what the survey measured.
    smooth += filled.ravel()[block] - (np.bincount(block, smooth) / np.maximum(np.bincount(block), 1))[block]
    bend = np.maximum(*(np.abs(ndimage.correlate1d(filled, [0.5, -1, 0.5], axis, mode="nearest")) for axis in (0, 1)))
    # Where neighbouring blocks differ, the ground between may be a ramp or a step.
    bend += _STEP_SHARE * np.maximum(
        ndimage.maximum_filter(filled, 3) - filled, filled - ndimage.minimum_filter(filled, 3)
    )
    hidden = 1.4 * max(0.0, 1 - grid.cell_size / blocks.cell_size)
    spread = np.hypot(_SMOOTH_GROUND * max(blocks.cell_size, grid.cell_size), hidden * bend.ravel()[block])
    return np.where(np.isnan(table.ravel()[block]), np.nan, smooth), spread


@compiled
def _mix(
    cells: Ints,
    priors: tuple[Floats, Floats, Floats],
    reading: tuple[Floats, Floats],
    least_wide: float,
    mixture: tuple[Floats, Floats, Floats],
) -> None:
    weights, means, variances = mixture
    for row, cell in enumerate(cells):
        prior = priors[0][row]
        variance = priors[1][row]
        error = priors[2][row]
        measured = reading[0][cell]
        precision = reading[1][cell]
        right = 1 - error
        narrow = 1 / (1 / variance + precision)
        wide = 4 * variance + least_wide
        means[cell, 1] = prior
        variances[cell, 1] = wide
        if precision > 0:
            # The wide component is then taken as flat, so that a survey on another datum does no harm.
            spread = variance + 1 / precision
            right *= math.exp(-((measured - prior) ** 2) / (2 * spread)) / math.sqrt(spread)
            right /= right + error / math.sqrt(wide)
            means[cell, 1] = measured
            variances[cell, 1] = 1 / precision
        weights[cell, 0] = right
        weights[cell, 1] = 1 - right
        means[cell, 0] = prior + (measured - prior) * precision * narrow
        variances[cell, 0] = narrow


@compiled
def _edges(
    cells: Ints,
    neighbours: Ints,
    weight: Floats,
    mean: Floats,
    variance: Floats,
    rise: float,
    drop: float,
    edges: Floats,
) -> None:
    for cell in cells:
        for bearing in range(8):
            other = neighbours[cell, bearing]
            blocked = 0.0
            cliff = 0.0
            one_way = 0.0
            for here in range(2 if other >= 0 else 0):
                for there in range(2):
                    share = weight[cell, here] * weight[other, there] / 2
                    step = mean[other, there] - mean[cell, here]
                    scale = 1 / math.sqrt(2 * (variance[cell, here] + variance[other, there]))
                    blocked += share * math.erfc((rise - step) * scale)
                    cliff += share * math.erfc((drop + step) * scale)
                    one_way += share * math.erfc((rise + step) * scale)
            edges[cell, bearing, BLOCKED] = min(blocked, 1.0) if other >= 0 else 1.0
            edges[cell, bearing, CLIFF] = min(cliff, 1.0)
            edges[cell, bearing, ONE_WAY] = min(one_way, 1.0)
