"""Step 3 with a battery or a fire: whether the return policy is home before either ends it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Array, Bools, Floats, Ints
from ..belief.labels import LabelBelief
from ..belief.readings import NO_READING, Readings
from ..causes import Cause, Reason
from ..config import Mission
from ..frame import Frame
from ..grid import LEFT, MOVES, Grid
from ..planner.endurance.gauge import Effort
from ..planner.endurance.margin import DEVIATIONS, SOON, Endurance, EnduranceRecord, Margin
from ..planner.endurance.recall import Recall
from .belief.models import Models
from .tracking import Arrival
from .way_home import WayHome

# Moves to undo the next one: a drive that drifts, two turns, the drive back, and one of them again.
_STRIDE = 6
# A chance of meeting the fire that is no reason to turn back.
_BEARABLE = 1e-3
# Each move counts this much of the one before, so that a policy which may never arrive has a finite length.
_ALMOST_ONE = 1 - 1e-6
# A bound too small to publish. It keeps the policy's move, since to leave late is better than to stay.
_TRACE = 1e-9


@dataclass(frozen=True, eq=False)
class Lasting:
    """`way` has the charge and the fire in its bound, and the fire in its known risk."""

    way: WayHome
    margin: Margin = field(default_factory=Margin)
    # Why the vehicle must go home or stay there, for now.
    recall: Reason | None = None


@dataclass(frozen=True)
class CellEnduranceRecord(EnduranceRecord):
    """`moves` has their count and the seconds of one."""

    moves: tuple[int, float] = (0, 0.0)
    recall: Recall = field(default_factory=Recall)


class CellEndurance(Endurance):
    """A move takes the time to drive a cell at top speed, or as long as moves have taken if that is more."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission, _STRIDE * mission.grid.cell_size)
        self._size = mission.grid.cell_size
        self._moves = 0
        self._move_time = 0.0
        self.recall = Recall()
        # The heights of the window last worked on.
        self._heights: tuple[Grid, Floats] = mission.grid, np.zeros(0)

    @property
    def move_seconds(self) -> float:
        return max(self._size / self.speed, self._move_time / max(self._moves, 1))

    @property
    def clearance(self) -> float:
        return self._size / math.sqrt(2)

    def seconds(self, metres: Floats) -> Floats:
        return metres / self._size * self.move_seconds

    def effort(self, metres: Floats, climb: Floats) -> Effort:
        """With a turn for every second drive."""
        return self._effort_of_moves(metres / self._size, metres / self._size / 2, climb)

    def _effort_of_moves(self, drives: Floats, turns: Floats, climb: Floats) -> Effort:
        return np.stack([(drives + turns) * self.move_seconds, drives * self._size, turns * math.pi / 2, climb], -1)

    def climb_of(self, route: Floats) -> Floats:
        grid, heights = self._heights
        return np.asarray(np.nansum(np.maximum(np.diff(heights[grid.cells_at(*route.T)]), 0)))

    def note(self, frame: Frame, readings: Readings, models: Models, arrival: Arrival | None) -> None:
        self._heights = (models.grid, models.belief.heights.estimate)
        labels = models.belief.labels
        waited = 0.0 if self.now is None else max(frame.time - self.now, 0.0)
        spent = np.array([waited, 0, 0, 0])
        if arrival and arrival.before is not None and (move := arrival.move) is not None:
            passed = np.array([self.mission.grid.centre(Grid.cell_of(arrival.before)), (frame.pose.x, frame.pose.y)])
            self._moves = self._moves + 1
            self._move_time = self._move_time + waited
            spent = self._effort_of_moves(np.array(move < LEFT), np.array(move >= LEFT), self.climb_of(passed))
            spent[0] = max(waited, self._size / self.speed)
        read = readings.cells[(readings.kind != NO_READING) & self.mission.sensor.sees_fire]
        hot, cold = (self._points_in(models.grid.centres[read[which[read]]]) for which in _hot_and_cold(labels))
        self._note(frame, hot, cold, spent)

    def unseen_fire(self) -> Ints:
        """The cells of the area that may be burning, if the vehicle has no layer to show that."""
        if self.mission.sensor.sees_fire:
            return np.zeros(0, int)
        burning = self.fire.grid.centres[self.fire.may_burn(self.now or 0.0).ravel()]
        cells = np.unique(self.mission.grid.cells_at(*burning.T))
        return np.asarray(cells[cells >= 0])

    def _points_in(self, centres: Floats) -> Floats:
        """Enough of them in each cell to meet every square of the fire's map."""
        across = math.ceil(self._size / self.fire.grid.cell_size)
        steps = ((np.arange(across) + 0.5) / across - 0.5) * self._size
        return (centres[:, None] + np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)).reshape(-1, 2)

    def urgency(self, grid: Grid) -> Floats:
        """By cell, how much the way home minds it: 1 where it may burn now. In tenths, so that it seldom changes."""
        return np.round(np.clip(1 - self.time_left(grid.centres) / SOON, 0, 1) ** 2, 1)

    def home_cells(self) -> Ints:
        """Those of the area that are worth going to."""
        return self.mission.grid.cells_at(*self.homes()[0].middles.T)

    def assess(self, models: Models, way: WayHome, state: int, to_goal: list[int]) -> Lasting:
        """`to_goal` are the plan's states from `state` to its next goal."""
        chain = _chain(models, way)
        grid = models.grid
        heights = models.belief.heights.estimate
        self._heights = grid, heights
        drives, turns, climb, deviation = _length(chain, way, grid.by_state(heights))
        moves = drives + turns
        left = grid.by_state(self.time_left(grid.centres))
        # Drifts make a way home longer than its mean, and all its costs with it.
        stretch = 1 + DEVIATIONS * deviation / np.maximum(moves, 1)
        effort = self._effort_of_moves(drives, turns, climb) * stretch[:, None]
        late: Floats = np.zeros(grid.states)
        fire_time = math.inf
        if self.fire.is_known:
            horizon = 2 * math.ceil((moves * stretch)[way.bound >= self.mission.bounds.home].max(initial=0)) + _STRIDE
            horizon = max(horizon, 2 * math.ceil(moves[state] * stretch[state]))
            late = _late(chain, way.home, left / self.move_seconds, horizon)
            fire_time = self.move_seconds * _delay(chain, state, left / self.move_seconds, horizon)
        flat = np.where(way.home, 0.0, 1 - self.gauge.chance(effort)) if self.gauge else 0.0
        bound = np.maximum(way.bound - late - flat, np.minimum(way.bound, _TRACE))
        pressed = left < _STRIDE * self.move_seconds
        known_risk = np.maximum.reduce([way.known_risk, late * (way.bound >= self.mission.bounds.home), 1.0 * pressed])
        margin = self._with_charge(1 - float(late[state]), fire_time, effort[state])
        back = way.route(to_goal[-1]) if way.bound[to_goal[-1]] > 0 else [*reversed(to_goal), *way.route(state)]
        round_trip = grid.centres[grid.cell_of(np.array([*to_goal, *back]))]
        recall = self.recall.reason(self, margin, bool(way.home[state]), self.effort_of(round_trip))
        return Lasting(replace(way, bound=bound, known_risk=known_risk), margin, recall)

    @property
    def ends_every_patrol(self) -> bool:
        battery = self.mission.battery
        return bool((self.fire.is_known and self.fire.speed) or (battery and not battery.charges_at_home))

    def remark(self, reason: Reason, is_recalled: bool) -> str | None:
        """What to add to a decision's reason. A recall names the fire itself."""
        if reason.cause is Cause.INFEASIBLE and self.fire.is_known and self.fire.speed and not is_recalled:
            return "ground that the fire may soon reach is avoided"
        return self.gauge.remark if self.gauge else None

    def record(self) -> CellEnduranceRecord:
        return CellEnduranceRecord(**vars(super().record()), moves=(self._moves, self._move_time), recall=self.recall)

    def restore(self, record: EnduranceRecord, arrays: Mapping[str, Array]) -> None:
        assert isinstance(record, CellEnduranceRecord), "one planner has one kind of endurance"
        super().restore(record, arrays)
        self._moves, self._move_time = record.moves
        self.recall = record.recall


def _hot_and_cold(labels: LabelBelief) -> tuple[Bools, Bools]:
    """By cell. One that is still in doubt is neither."""
    return labels.burning(), labels.hazard <= _BEARABLE


def _chain(models: Models, way: WayHome) -> sparse.csr_array:
    """The return policy's steps, which end at home."""
    driving = np.flatnonzero((way.bound > 0) & ~way.home)
    chosen = np.zeros((models.grid.states, len(MOVES)))
    chosen[driving, way.moves[driving]] = 1
    return sparse.csr_array(models.strict.chain(chosen.ravel()))


def _length(chain: sparse.csr_array, way: WayHome, heights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """By state, the mean drives, turns and metres climbed on the way home, and the deviation of its moves."""
    driving = (way.bound > 0) & ~way.home
    steps = chain.tocoo()
    rise = np.nan_to_num(np.maximum(heights[steps.col] - heights[steps.row], 0))
    each = [
        driving & (way.moves < LEFT),
        driving & (way.moves >= LEFT),
        np.bincount(steps.row, steps.data * rise, len(heights)),
    ]
    total = splu(sparse.csc_matrix(sparse.identity(len(heights)) - _ALMOST_ONE * chain)).solve
    drives, turns, climb = total(np.column_stack(each).astype(float)).T
    moves = drives + turns
    return drives, turns, climb, np.sqrt(np.maximum(total(2 * moves - driving) - moves**2, 0))


def _late(chain: sparse.csr_array, home: Bools, moves_left: Floats, horizon: int) -> Floats:
    """By state, the chance of being somewhere when it may burn, or of not being home within `horizon` moves."""
    late = 1.0 * ~home
    for move in range(horizon, 0, -1):
        late = chain @ np.where(moves_left < move, 1.0, late)
    return late


def _delay(chain: sparse.csr_array, state: int, moves_left: Floats, horizon: int) -> float:
    """By how many moves the start from `state` may be put off, at a bearable chance of being late."""
    mass = np.zeros(len(moves_left))
    onward = chain.T.tocsr()
    mass[state] = 1
    spare = [moves_left[[state]]]
    chances = [np.ones(1)]
    for move in range(1, horizon + 1):
        mass = onward @ mass
        there = np.flatnonzero(mass)
        spare.append(moves_left[there] - move)
        chances.append(mass[there])
    order = np.argsort(slack := np.concatenate(spare), kind="stable")
    return float(slack[order][np.searchsorted(np.cumsum(np.concatenate(chances)[order]), _BEARABLE)])
