"""Which part of the area the planner works on. Ground outside it costs nothing, and counts as lost."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints
from ..config import Mission
from ..config.model import Survey
from ..grid import MAX_MODELLED_CELLS, Window
from ..logic import Automaton
from ..logic.formula import Formula, parse
from .plan import FORESIGHT

# A state of the plan takes about 100 bytes for each stage.
MAX_PRODUCT_STATES = 20_000_000
# Cells to spare round all that the mission needs: room to go round a hill or a hollow, and to wait for a drift.
_MARGIN = 6
# A plan that lacks a way or a goal makes the window grow up to this many cells, where one solve takes seconds.
_WIDEST_SEARCH = 200 * 200
# Besides the nearest goals, the window takes in this many groups of them, if at most so many times as dear as the best.
_GROUPS = 3
_DEARER = 1.5


def goals_of(automaton: Automaton) -> list[str]:
    """The propositions that the task may want to be true. One that occurs only negated is never worth a visit."""

    def wanted(formula: Formula, positive: bool) -> set[str]:
        if not formula.operands:
            return {formula.symbol} if positive else set()
        signs = {"!": [[False]], "->": [[False], [True]], "<->": [[False, True]] * 2, "xor": [[False, True]] * 2}
        parts = zip(formula.operands, signs.get(formula.symbol, repeat([True])), strict=False)
        return set().union(*(wanted(part, sign == positive) for part, each in parts for sign in each))

    return sorted(wanted(parse(automaton.formula), True) & set(automaton.propositions))


def first_window(mission: Mission, automaton: Automaton, vehicle: int) -> Window:
    """It holds the cell `vehicle`, the nearest home, and the places where a good plan may meet the task's goals."""
    here = np.array(mission.grid.centre(vehicle))
    goals = goals_of(automaton)
    places = sorted(filter(len, (_places(mission, goal) for goal in goals)), key=len)
    needed = [np.array(mission.home), *_by_letter(mission, automaton, goals)]
    points = [here, *(_nearest(each, here) for each in (*(_centres(mission, cells) for cells in needed), *places))]
    if places:
        # A group is one place of the rarest goal with the nearest of each other. A round goes out and back.
        groups = np.stack([each[KDTree(each).query(places[0])[1]] for each in places], axis=1)
        across = np.linalg.norm(groups - places[0][:, None], axis=2).max(axis=1)
        cost = np.linalg.norm(places[0] - here, axis=1) + 2 * across / (1 - FORESIGHT)
        best = np.argsort(cost, kind="stable")[:_GROUPS]
        points += list(groups[best[cost[best] <= _DEARER * cost.min()]].reshape(-1, 2))
    window = _around(mission, np.array(points), _MARGIN)
    # To leave out less than half saves little, and may lose a way round.
    return Window.whole(mission.grid) if 2 * window.grid.cells > mission.grid.cells else window


def around_cells(mission: Mission, cells: Ints) -> Window:
    return _around(mission, _centres(mission, cells), _MARGIN)


def following(window: Window, mission: Mission, vehicle: int) -> Window:
    """The same window, or a larger one if the sensor would come near its rim from the cell `vehicle`."""
    here = np.array([mission.grid.centre(vehicle)])
    needed = Window.around(mission.grid, np.array([vehicle]), _sight(mission) + _MARGIN // 2)
    if window.joined(needed) == window:
        return window
    # Growth in proportion keeps the number of fresh solves small.
    return window.joined(_around(mission, here, _MARGIN + max(len(window.columns), len(window.rows)) // 4))


def with_more_of(window: Window, mission: Mission, goals: Iterable[str], vehicle: int) -> Window:
    """The window with the nearest place outside it of each goal; the same if that is too much to search."""
    here = np.array(mission.grid.centre(vehicle))
    grown = window
    for goal in goals:
        places = _places(mission, goal)
        cells = window.inner(mission.grid.cells_at(*places.T))
        if len(outside := places[(cells < 0) | window.rim[cells]]):
            grown = grown.joined(_around(mission, _nearest(outside, here)[None], _MARGIN))
    return grown if grown.grid.cells <= _WIDEST_SEARCH else window


def widened(window: Window, mission: Mission) -> Window:
    """Twice as wide and high, for a plan that has found no way; the same once that is too much to search."""
    corners = _centres(mission, window.cells[[0, -1]])
    wider = _around(mission, corners, max(len(window.columns), len(window.rows)) // 2)
    return wider if wider.grid.cells <= _WIDEST_SEARCH else window


def fits(window: Window, stages: int) -> bool:
    return window.grid.cells <= MAX_MODELLED_CELLS and window.grid.states * stages <= MAX_PRODUCT_STATES


def too_large(window: Window, stages: int) -> str:
    grid = window.grid
    if grid.cells > MAX_MODELLED_CELLS:
        span = f"{grid.columns:,} × {grid.rows:,}"
        return f"its places and home span {span} cells; the limit is {MAX_MODELLED_CELLS:,} cells"
    return f"on this area it needs {grid.states * stages:,} product states; the limit is {MAX_PRODUCT_STATES:,}"


def cropped(mission: Mission, window: Window) -> Mission:
    """The mission as if the window were its area."""
    if window.grid == mission.grid:
        return mission

    def inside(cells: tuple[int, ...]) -> tuple[int, ...]:
        inner = window.inner(np.array(cells, int))
        return tuple(inner[inner >= 0].tolist())

    survey = mission.survey
    # A cell's surveyed height depends on the blocks up to two away.
    blocks = Window.around(survey.blocks, survey.blocks.cells_at(*_centres(mission, window.cells[[0, -1]]).T), 2)
    shares = {name: share[blocks.cells] for name, share in survey.shares.items()}
    return replace(
        mission,
        grid=window.grid,
        home=inside(mission.home),
        regions={name: inside(cells) for name, cells in mission.regions.items()},
        survey=Survey(blocks.grid, survey.heights[blocks.cells], shares),
    )


def _by_letter(mission: Mission, automaton: Automaton, goals: list[str]) -> list[Ints]:
    """The cells of each combination of regions that has a goal. A task that lacked one might seem impossible."""
    regions = {name: np.array(cells, int) for name, cells in mission.regions.items() if name in automaton.propositions}
    cells = np.unique(np.concatenate([np.zeros(0, int), *(regions[name] for name in goals if name in regions)]))
    letter = sum((np.isin(cells, each) << bit for bit, each in enumerate(regions.values())), np.zeros_like(cells))
    return [cells[letter == each] for each in np.unique(letter)]


def _sight(mission: Mission) -> int:
    """How many cells the sensor sees each way."""
    return math.ceil((mission.footprint / mission.grid.cell_size - 1) / 2)


def _around(mission: Mission, points: Floats, margin: int) -> Window:
    """Its edges are those of the survey's blocks where they can be, since a part of a block has no known mean."""
    size = mission.survey.blocks.cell_size / mission.grid.cell_size
    step = round(size) if abs(size - round(size)) < 1e-6 and 1 <= round(size) <= 4 * _MARGIN else 1
    return Window.around(mission.grid, mission.grid.cells_at(*points.T), margin + _sight(mission), step)


def _places(mission: Mission, goal: str) -> Floats:
    """Shape (places, 2), metres: where the mission or the survey has a proposition."""
    grid = mission.grid
    blocks = mission.survey.blocks
    row, column = np.divmod(np.flatnonzero(mission.survey.shares.get(goal, np.zeros(0)) > 0), blocks.columns)
    surveyed = (np.column_stack([column, row]) + 0.5) * blocks.cell_size + blocks.origin
    # The last block may stick out of the area.
    surveyed = np.minimum(surveyed, grid.centre(grid.cells - 1))
    return np.vstack([_centres(mission, np.array(mission.regions.get(goal, ()), int)), surveyed])


def _centres(mission: Mission, cells: Ints) -> Floats:
    row, column = np.divmod(cells, mission.grid.columns)
    return (np.column_stack([column, row]) + 0.5) * mission.grid.cell_size + mission.grid.origin


def _nearest(places: Floats, point: Floats) -> Floats:
    return places[np.linalg.norm(places - point, axis=1).argmin()]
