"""The Dirichlet belief about what each cell holds."""

from itertools import compress

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..config.rules import HAZARD
from .blocks import WHERE_WRONG_ONE_IN, Blocks, prior_of, share_left
from .readings import NO_READING, Readings

# Without a survey a goal must be possible anywhere, yet not so likely that it beats one already found.
_UNSURVEYED_GOAL = 0.01
# From this chance up a hazard is settled, and no longer a reading to check.
_BURNING = 0.99
# The least chance of a hazard beside a spreading fire: enough that a look comes before any drive towards it.
_BESIDE_FIRE = 0.02
# `belief.survey_error` is a limit, so as an estimate it weighs only as much as the cells of about one frame.
_TRIAL_CELLS = 10


class LabelBelief:
    """A cell's Dirichlet has mean `chance[cell]` over the kinds, hazard last, and concentration `evidence[cell]`."""

    STORED = ("chance", "evidence", "was_clear", "hot")

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self.names = mission.for_map.sensed_names
        self._floor = mission.belief.least_doubt
        cells = mission.grid.cells
        self._keep_out = mission.region_mask(HAZARD)
        # A rule on height alone is not among the things that the sensor confuses.
        self._confusions = 1 + sum(
            any(band.layer != "height" for band in mission.rules[name].bands) for name in self.names
        )
        self.holds = np.arange(2 ** len(self.names))[:, None] >> np.arange(len(self.names)) & 1 == 1
        self._blocks = Blocks(mission)
        silent = np.full(mission.survey.blocks.cells, np.nan)
        self._shares = np.column_stack(
            [mission.survey.shares.get(name, silent)[self._blocks.of_cell] for name in (*self.names, HAZARD)]
        )
        # By cell, the bits of the names that the survey puts there and that none of the vehicle's layers could show.
        blind_to = [not mission.rules[name].shows_in(mission.sensor.layers) for name in self.names]
        self.unverifiable = ((self._shares[:, :-1] > 0) & np.array(blind_to, bool)) @ (1 << np.arange(len(self.names)))
        self.chance = np.zeros((cells, len(self.holds) + 1))
        self.evidence = np.ones(cells)
        self.was_clear = np.zeros(cells, bool)
        self.hot = np.zeros(cells, bool)
        # The cells that the latest frame showed clear, and those of the frame before.
        self._clear_now = self._clear_before = np.zeros(0, int)
        self._seed(np.arange(cells), self._shares)

    def _seed(self, cells: Ints, shares: Floats) -> None:
        """Sets the prior. `shares` has a column for each sensed name and last for the hazard; NaN where unsurveyed."""
        settings = self._mission.belief
        silent = [_UNSURVEYED_GOAL] * len(self.names) + [settings.unsurveyed_hazard]
        prior = np.where(np.isnan(shares), silent, prior_of(shares, settings.survey_error))
        ground = np.where(self.holds, prior[:, None, :-1], 1 - prior[:, None, :-1]).prod(axis=2)
        self.chance[cells] = np.hstack([ground * (1 - prior[:, -1:]), prior[:, -1:]])
        self._settle(cells)

    def _share_out(self, seen: Ints) -> Ints:
        """What the survey counted in a block and the vehicle has not found, lies in its unseen cells. Returns those."""
        cells = self._blocks.whole(seen)
        cells = cells[(self.evidence[cells] == 1) & (self.hazard[cells] > 2 * self._floor)]
        if len(cells):
            members, others = self._blocks.mates(cells)
            chance = self.chance[members]
            error = self._mission.belief.survey_error
            holds = np.concatenate([chance[..., :-1] @ self.holds, chance[..., -1:]], axis=2)
            read = self.evidence[members] > 1
            self._seed(cells, share_left(self._shares[cells], holds, others, read, error))
        return cells

    @property
    def hazard(self) -> Floats:
        return self.chance[:, -1]

    def hazard_beyond_survey(self, cells: Ints) -> Floats:
        """What the survey's record adds to the chance of a hazard in unseen cells: under 0 if it has proved good.

        The record is that of the seen cells which it called clear. This is an estimate, and no bound may use it.
        """
        share = self._shares[:, -1]
        allowed = self._mission.belief.survey_error / WHERE_WRONG_ONE_IN
        tried = self.hazard[(share == 0) & (self.evidence > 1) & ~self._keep_out]
        excess = ((tried > 0.5).sum() - allowed * len(tried)) / (len(tried) + _TRIAL_CELLS)
        return np.asarray(excess * ((self.evidence[cells] == 1) & ~np.isnan(share[cells])))

    def chance_of(self, name: str) -> Floats:
        """By cell, the chance that a proposition holds."""
        if name == HAZARD:
            return self.hazard
        sensed = self.chance[:, :-1] @ self.holds[:, self.names.index(name)] if name in self.names else 0.0
        return np.where(self._mission.region_mask(name), 1.0, sensed)

    def label(self, cell: int, kind: int | None = None) -> frozenset[str]:
        """The names that hold in a cell if it is of a kind, by default its likeliest that is no hazard."""
        holds = self.holds[int(self.chance[cell, :-1].argmax()) if kind is None else kind]
        regions = (name for name, cells in self._mission.regions.items() if name != HAZARD and cell in cells)
        return frozenset([*compress(self.names, holds), *regions])

    def update(self, readings: Readings) -> Ints:
        """Returns the cells changed.

        Each reading is weighed by its likelihood: plain counts would converge on the sensor's error rate.
        """
        read = readings.kind != NO_READING
        cells = readings.cells[read]
        kind = readings.kind[read]
        error = np.minimum(readings.noise[read], self._confusions / (self._confusions + 1))
        agrees = np.arange(self.chance.shape[1]) & ~self.unverifiable[cells, None] == kind[:, None]
        agrees[np.arange(len(cells)), kind] = True
        self.chance[cells] *= np.where(agrees, ((1 - error) / (error / self._confusions))[:, None], 1.0)
        self._settle(cells)
        gained = 1 - error * (self._confusions + 1) / self._confusions
        self.evidence[cells] = np.minimum(self.evidence[cells] + gained, self._mission.belief.evidence_cap)
        alarmed = readings.kind == self.chance.shape[1] - 1
        clear = self.hazard[cells] < 2 * self._floor
        self.was_clear[cells] |= clear
        self._clear_before = self._clear_now
        self._clear_now = cells[clear & ~alarmed[read]]
        self.hot[readings.cells[alarmed]] = readings.hot[alarmed]
        return np.concatenate([readings.cells, self._share_out(cells)])

    def stand_on(self, cell: int) -> None:
        """The vehicle is there and not lost."""
        self.chance[cell, -1] = 0
        self._settle(np.array([cell]))

    def keep_out_of(self, cells: Ints) -> None:
        self._keep_out[cells] = True
        self._settle(cells)

    def burning(self) -> Bools:
        return self.hot & (self.hazard > _BURNING)

    def newly_burning(self) -> Bools:
        return self.was_clear & (self.hazard > _BURNING) & ~self._keep_out

    def clear_a_frame_ago(self, cells: Ints) -> Bools:
        return np.asarray((cells[:, None] == self._clear_before).any(axis=1))

    def suspect(self, cells: Ints, alarms: int) -> bool:
        """Whether one of the cells was clear, has since read as a hazard about `alarms` times, and is undecided."""
        hazard = self.hazard[cells]
        return bool((self.was_clear[cells] & (hazard > self._floor * 10**alarms) & (hazard <= _BURNING)).any())

    def let_fire_spread(self) -> Ints:
        """Once fire is known to spread, old readings beside it say little. Returns the cells changed."""
        sources = self.newly_burning()
        told = self._mission.belief.fire_spreads or (self._mission.fire and self._mission.fire.speed)
        if not (told or sources.any()):
            return np.zeros(0, int)
        cells = self._mission.grid.around(np.flatnonzero(self.burning()))
        cells = cells[self.hazard[cells] < 0.99 * _BESIDE_FIRE]
        self.chance[cells, -1] = _BESIDE_FIRE / (1 - _BESIDE_FIRE) * (1 - self.hazard[cells])
        self._settle(cells)
        return cells

    def _settle(self, cells: Ints) -> None:
        chance = self.chance[cells]
        chance[self._keep_out[cells]] = np.eye(chance.shape[1])[-1]
        chance = np.maximum(chance / chance.sum(axis=1, keepdims=True), self._floor)
        self.chance[cells] = chance / chance.sum(axis=1, keepdims=True)
