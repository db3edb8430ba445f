"""Scores a drive through a continuous forest from the truth, whatever the planner believes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...config.actions import left_of
from ...config.deadlines import Clocks
from ...grid import Pose
from ...logic import Automaton
from ...navigation.home import Homes
from ...synthesis.task import Task
from ...task.rounds import with_every_goal
from ..ground_truth import GroundTruth
from ..judge import Judge


class ForestJudge(Judge):
    """A move is a cell's length driven. A place holds within reach of it, and a region in its cells too."""

    def __init__(self, truth: GroundTruth, automaton: Automaton, limit: int) -> None:
        forest = truth.world.forest
        start = truth.mission.start
        assert forest, "only a continuous forest is judged so"
        self._places = [(symbol, point) for symbol, points in forest.places.items() for point in points]
        self._regions = {name: set(cells) for name, cells in truth.mission.regions.items() if name not in forest.places}
        self._point = (start.x, start.y)
        self._last = (-1, frozenset[str]())
        self._clocks = Clocks.started(truth.mission.deadlines)
        self._time: float | None = None
        # What the script says holds, and how many of its actions have been read.
        self._told = frozenset(map(left_of, truth.mission.doing.searches))
        self._actions = 0
        super().__init__(truth, automaton, limit)

    def _tabulate(self) -> Task:
        if self._truth.mission.doing:
            letters = self._truth.mission.propositions.letters(self._automaton.propositions)
            self._alphabet += sorted(letters.difference(self._alphabet), key=sorted)
        return with_every_goal(super()._tabulate(), self._alphabet)

    def _label(self, cell: int) -> frozenset[str]:
        reach = self._truth.mission.reach
        cells_near = {cell, *self._truth.grid.cells_near(np.array(self._point), reach).tolist()}
        near = [symbol for symbol, point in self._places if math.dist(point, self._point) < reach]
        label = frozenset([*near, *(name for name, cells in self._regions.items() if cells & cells_near)])
        return (label | self._told).intersection(self._automaton.propositions) if self._truth.mission.doing else label

    def _resting_labels(self) -> list[frozenset[str]]:
        held = self._told.intersection(self._truth.mission.doing.conditions)
        if not self._truth.mission.doing:
            return super()._resting_labels()
        return [(label | held).intersection(self._automaton.propositions) for label in super()._resting_labels()]

    def hear(self, label: Sequence[str], done: Sequence[tuple[str, Sequence[str]]]) -> None:
        """From the script: what holds now, and every action so far with what held then."""
        cell = self._truth.mission.grid.cell_at(*self._point)
        for action, then in done[self._actions :]:
            self._told = frozenset([action, *then])
            self._clocks = self._clocks.at(self._label(cell or 0))
            self._read(cell or 0)
        self._actions = len(done)
        self._told = frozenset(label)

    def decided(self, action: str) -> None:
        self.steps = self.steps + (action != "hold")
        self.looks = self.looks + (action == "look")

    def drove(self, pose: Pose, driven: float, lost: bool, time: float) -> None:
        mission = self._truth.mission
        self._point = (pose.x, pose.y)
        self.moves = min(int(driven / mission.grid.cell_size), self._limit)
        self.lost = self.lost or lost
        self.cost = round(float(mission.costs.forward * driven / mission.grid.cell_size), 2)
        cell = mission.grid.cell_at(pose.x, pose.y)
        self._clocks = self._clocks.after(0.0 if self._time is None else time - self._time)
        self._time = time
        if self._clocks.missed:
            self._progress = replace(self._progress, state=-1)
        elif cell is not None and self._clocks.deadlines:
            self._clocks = self._clocks.at(self._label(cell))
        if cell is None or self.lost or (cell, self._label(cell)) == self._last:
            return
        rounds = self.rounds
        self._last = (cell, self._label(cell))
        self._read(cell)
        if self.rounds > rounds and not self.fulfilled:
            # The vehicle is still at the place that ended the round, so that starts the next.
            self._read(cell)

    def is_home(self, pose: Pose) -> bool:
        return not self.lost and Homes.of(self._truth.mission).holds(pose.x, pose.y)
