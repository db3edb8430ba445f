"""The beliefs, the task and a solver for each step, all over one window of the area."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, Ints
from ..belief.blocks import WHERE_WRONG_ONE_IN
from ..belief.labels import LabelBelief
from ..config import Mission
from ..errors import FormulaError
from ..grid import Window
from ..logic import Automaton
from ..planner.belief_map import BeliefMap
from . import windows
from .belief.belief import Belief
from .belief.heights import surveyed_heights
from .belief.models import Models
from .certificate import Certifier
from .plan import NOTABLE_RISK, PlanSolver, Step
from .refusals import Refusals
from .saving import Snapshot
from .task_state import TaskState
from .watchdog import Watchdog
from .way_home import ReturnSolver

if TYPE_CHECKING:
    from .programs import Programs

# Decisions between two searches for a goal that the window lacks. Each is a search of the whole window.
_SEARCH_PERIOD = 10


class Workspace:
    """For another task or a larger window, a new one is made from a snapshot of the old.

    `vehicle` is a cell of the area. The window holds at least what the task needs, the seen ground and `window`.
    """

    def __init__(
        self,
        mission: Mission,
        automaton: Automaton,
        vehicle: int,
        floor: float | None,
        saved: Snapshot | None = None,
        same_task: bool = False,
        window: Window | None = None,
    ) -> None:
        self._area_mission = mission
        self._goals = windows.goals_of(automaton)
        if window is None:
            window = windows.first_window(mission, automaton, vehicle)
            window = window.joined(windows.around_cells(mission, saved.seen())) if saved else window
        if not windows.fits(window, 1):
            raise FormulaError(f"{mission.task_source}: {windows.too_large(window, 1)}")
        self.window = window
        self.mission = windows.cropped(mission, window)
        self.belief = Belief(self.mission)
        if saved:
            saved.fill_belief(window, self.belief)
        self.task = TaskState(self.mission, automaton, self.belief.labels)
        if not self.can_grow_to(window):
            raise FormulaError(f"{mission.task_source}: {windows.too_large(window, len(self.task.stages.names))}")
        if saved and same_task:
            saved.fill_task(window, self.task)
        self.models = Models(self.mission, self.belief, window.rim)
        self.update_models()
        self.return_solver = ReturnSolver(self.models, self.mission.home)
        self.certifier = Certifier(self.models, self.task.letters, mission.bounds.home)
        self.plan = PlanSolver(self.models, self.task, floor)
        self.refusals = Refusals(window.grid, mission.planner.negligible_risk)
        self.watchdog = Watchdog(window.grid.cells)
        self.programs: Programs | None = None
        if mission.planner.solver == "lp" or mission.planner.sigma == "printed":
            from . import programs  # noqa: PLC0415 - PuLP loads only for those who use it

            self.programs = programs.Programs(mission.planner, self.models, floor or 0.0)

    def update_models(self) -> Models:
        self.task.letters.refresh(self.models.update())
        return self.models

    @property
    def least_task_bound(self) -> float:
        return self.mission.bounds.task + self.task.risk_taken

    def go_home_to(self, cells: Ints) -> None:
        """`cells` are of the area. Those outside the window are left out, unless that is all of them."""
        inner = self.window.inner(cells)
        if (homes := tuple(inner[inner >= 0].tolist()) or self.mission.home) != self.return_solver.homes:
            self.return_solver = ReturnSolver(self.models, homes)

    def keep_out_of(self, cells: Ints) -> None:
        """`cells` are of the area."""
        inner = self.window.inner(cells)
        if (inner >= 0).any():
            self.belief.keep_out_of(inner[inner >= 0])

    def covers(self, cell: int | None) -> bool:
        """Whether a cell of the area is inside the rim."""
        inner = -1 if cell is None else int(self.window.inner(np.array(cell)))
        return inner >= 0 and not self.window.rim[inner]

    def can_grow_to(self, window: Window) -> bool:
        return windows.fits(window, len(self.task.stages.names))

    def window_for(self, step: Step, state: int, allowance: float, decision: int) -> Window:
        """The window that the plan needs: larger if it has no way, or hopes against the survey for a goal outside."""
        window = self.window
        mission = self._area_mission
        survey_odds = WHERE_WRONG_ONE_IN / mission.belief.survey_error
        stuck = step.risk > max(allowance, NOTABLE_RISK)
        hoping = step.price > self.plan.hope_price(np.array(survey_odds / 2)) and not decision % _SEARCH_PERIOD
        if not (window.rim.any() and (stuck or hoping)):
            return window
        missing = set(self.plan.out_of_reach(state, max(allowance, NOTABLE_RISK), 3 / survey_odds)) & set(self._goals)
        grown = windows.with_more_of(window, mission, sorted(missing), int(window.cells[window.grid.cell_of(state)]))
        return windows.widened(window, mission) if stuck and grown == window else grown

    def belief_map(self) -> BeliefMap:
        """Over the whole area."""
        inner = _map_of(self.mission, self.belief.labels, self.belief.heights.estimate)
        area = self.window.area
        if self.window.grid == area:
            return inner
        prior = self._prior_map

        def laid_over(values: Floats, outside: Floats) -> Floats:
            self.window.copy(values, Window.whole(area), whole := outside.copy())
            return whole

        chances = {name: laid_over(inner.chance[name], outside) for name, outside in prior.chance.items()}
        return BeliefMap(
            chances, laid_over(inner.height, prior.height), laid_over(inner.uncertainty, prior.uncertainty)
        )

    @cached_property
    def _prior_map(self) -> BeliefMap:
        mission = self._area_mission
        return _map_of(mission, LabelBelief(mission), surveyed_heights(mission))


def _map_of(mission: Mission, labels: LabelBelief, heights: Floats) -> BeliefMap:
    table = mission.grid.table
    chances = {name: table(labels.chance_of(name).copy()) for name in mission.propositions}
    return BeliefMap(chances, table(heights), table(1 / labels.evidence))
