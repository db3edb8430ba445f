"""Where a search goes next: along its lanes for as long as any is left, and then to look at what they have missed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, Bools, Floats, Ints
from ...config import Mission
from ...map.ground_map import GroundMap
from ...navigation.home import PARKING
from .access import Access
from .coverage import DUE, HIDDEN, KEEP_OUT, NO_WAY, SEEN, TOO_FAR, TRIED, UNVERIFIED, Coverage, CoverageRecord
from .job import MOST_RETRIES
from .lanes import lanes_of, range_of
from .sight import View
from .tour import FIRST_PLACE, START, quick_order

# Metres: a leg ends this near to its aim, and the vehicle is there from a little further.
AIM_REACH = 2.5 * PARKING
_ARRIVED = AIM_REACH + PARKING
# It aims this far along its lane, in metres and in seconds, so that it need not slow down.
_LOOK_AHEAD = (4.0, 3.0)
# A lane is cut where the way on costs so many times as much as a change to the next lane.
_DETOUR = 2.0
# Metres. Another look is taken from this far from the last, and ground this near to what stays hidden is given up too.
_NEW_VIEW = 1.5
# What a metre between a viewpoint and the best distance costs, and a viewpoint on ground that is not seen yet.
_STANDOFF_PRICE = 2.0
_UNSEEN_PRICE = 6.0
# Ground that is out of reach is looked over again after so many seconds: if what is in reach has changed, and anyway.
_REVIEW = (3.0, 30.0)
# Square metres: a change of less than this is the map's own flicker.
_FLICKER = 1.0
# What the lanes have missed is toured by squares as wide as the sight. Those beyond so many come by their cost.
_TOURED = 100
_RETRIED = (NO_WAY, KEEP_OUT, HIDDEN)


@dataclass
class Cursor:
    """The waypoint that it makes for, and its `direction` along the lane.

    The first of a run has an `entry`, a place near it that was in reach at the cost `budget`.
    """

    lane: int
    step: int
    direction: int
    entry: tuple[float, float] | None = None
    budget: float = 0.0
    is_rewound: bool = True


@dataclass
class Peek:
    """A point that the lanes have missed, and the places from which it has not shown."""

    target: tuple[float, float]
    tried: list[tuple[float, float]] = field(default_factory=list)


@dataclass
class SweepState:
    aim: tuple[float, float] | None = None
    cursor: Cursor | None = None
    peek: Peek | None = None
    # Of the last look over the ground that is out of reach: when, and the square metres that were in reach.
    reviewed: tuple[float, float] = (0.0, 0.0)
    # Times in a row that ground was taken up again with nothing more seen, and the pixels seen before the last.
    retries: int = 0
    seen_then: int = 0
    # Whether it has been driven for, and not only seen in passing.
    is_begun: bool = False


@dataclass(frozen=True)
class SweepRecord:
    coverage: CoverageRecord
    state: SweepState


class Sweep:
    """`steer` sets `state.aim`, or gives up the ground for which there is none."""

    def __init__(self, name: str, mission: Mission, ground: GroundMap) -> None:
        self.name = name
        self._ground = ground
        self._cells = mission.grid
        self._home = mission.grid.centre(mission.home[0])
        self._lanes = lanes = lanes_of(mission, name)
        self.coverage = Coverage(name, mission, ground, lanes)
        self.range = range_of(mission, name)
        self._is_all_round = mission.doing.searches[name].field_of_view >= 360
        self._look_ahead = max(_LOOK_AHEAD[0], _LOOK_AHEAD[1] * mission.vehicle.speed)
        # How far from a waypoint the vehicle may pass instead, and from its lane without leaving a gap.
        self._leeway = max(lanes.spacing / 4, mission.grid.cell_size * math.sqrt(0.5))
        self._slack = max(self.range - lanes.spacing / 2, 1.5 * PARKING)
        self._passed = np.zeros(lanes.exists.shape, bool)
        self.state = SweepState()

    def start(self) -> None:
        self.coverage.start()
        self._passed[:] = False
        self.state = SweepState()

    @property
    def is_under_way(self) -> bool:
        return self.state.is_begun and self.coverage.is_open

    @property
    def corners(self) -> Ints:
        """Two cells that span the area."""
        west, east, south, north = self.coverage.grid.extent
        inside = np.clip([(west, south), (east, north)], self._cells.centres[0], self._cells.centres[-1])
        return self._cells.cells_at(*inside.T)

    @property
    def _pending(self) -> Bools:
        return self._lanes.exists & ~self._passed & (self.coverage.due > 0)

    def steer(self, access: Access) -> None:
        state = self.state
        state.is_begun = True
        aim = self._along_lane(access) if state.cursor else None
        if aim is None and state.peek:
            aim = self._go_on_peeking(state.peek, access)
        while aim is None and (cursor := self._next_run(access)):
            state.cursor = cursor
            first = cursor.lane, cursor.step
            if (aim := self._along_lane(access)) is None:
                self._passed[first] = True
        if aim is None:
            aim = self._next_peek(access)
        state.aim = None if aim is None else (float(aim[0]), float(aim[1]))

    # The lanes.

    def _along_lane(self, access: Access) -> Floats | None:
        """None at the end of the run, or where something has cut it."""
        cursor = self.state.cursor
        assert cursor, "it is on a lane"
        steps = self._steps_ahead(cursor)
        for step in steps:
            if step != cursor.step:
                cursor = self.state.cursor = Cursor(cursor.lane, step, cursor.direction, is_rewound=False)
            point = self._lanes.points[cursor.lane, step]
            if step != steps[-1] and self._is_just_ahead(point - access.here, cursor.direction):
                self._passed[cursor.lane, step] = True
                continue
            aim = self._aim_for(point, cursor, access)
            if aim is None and not access.is_blocked(point):
                break
            if aim is not None and math.dist(aim, access.here) > _ARRIVED:
                return aim
            self._passed[cursor.lane, step] |= aim is not None
        self.state.cursor = None
        return None

    def _steps_ahead(self, cursor: Cursor) -> list[int]:
        """Those of its run that are still to be passed. A gap narrower than a lane does not end a run."""
        steps = np.flatnonzero(self._pending[cursor.lane])[:: cursor.direction]
        steps = steps[(steps - cursor.step) * cursor.direction >= 0]
        gaps = np.abs(np.diff(steps, prepend=cursor.step)) * self._lanes.step
        return [int(step) for step in steps[np.logical_and.accumulate(gaps <= self._lanes.spacing + self._lanes.step)]]

    def _is_just_ahead(self, offset: Floats, direction: int) -> bool:
        """Whether the vehicle will pass a waypoint closely enough on its way to the next."""
        along = complex(*offset) / complex(*self._lanes.direction) * direction
        return -_ARRIVED <= along.real <= self._look_ahead and abs(along.imag) <= self._slack

    def _aim_for(self, point: Floats, cursor: Cursor, access: Access) -> Floats | None:
        away = math.dist(point, access.here)
        if not (access.is_mapped(point) and away < self._look_ahead + 2 * self.range):
            return np.array(cursor.entry or point)
        budget = max(cursor.budget, away) + _DETOUR * self._lanes.spacing + self._look_ahead
        return access.stand_in(point, self._leeway, budget)

    def _next_run(self, access: Access) -> Cursor | None:
        """From its cheapest end. The first is an outermost lane, so that the rest follow side by side."""
        lanes = self._lanes
        pending = self._pending
        if not pending.any():
            return None
        cost = np.full(pending.shape, np.inf)
        entries = np.zeros(lanes.points.shape)
        entries[pending], cost[pending] = access.nearest(lanes.points[pending], self._leeway)
        is_left = np.isfinite(cost)
        if not is_left.any():
            return None
        with np.errstate(invalid="ignore"):
            # A wall between two waypoints shows as a jump in their costs.
            is_joined = np.abs(np.diff(cost, axis=1)) < lanes.step + lanes.spacing + self._look_ahead
        starts = is_left & ~np.pad(is_joined, ((0, 0), (1, 0)))
        ends = is_left & ~np.pad(is_joined, ((0, 0), (0, 1)))
        choices = np.where([starts, ends], cost, np.inf)
        if not self._passed.any():
            rows = np.flatnonzero(is_left.any(axis=1))
            choices[:, rows[1:-1]] = np.inf
        is_reversed, lane, step = (int(each) for each in np.unravel_index(choices.argmin(), choices.shape))
        direction = 1 - 2 * is_reversed
        if not self._passed.any():
            step = self._joining(lane, step, direction, is_left[lane], access.here)
        x, y = entries[lane, step].tolist()
        return Cursor(lane, step, direction, (x, y), float(cost[lane, step]))

    def _joining(self, lane: int, step: int, direction: int, is_left: Bools, here: Floats) -> int:
        """It does not turn back for the first few waypoints if it sets out beside them, since it will end there too."""
        points = self._lanes.points[lane]
        if math.dist(points[step], here) > self.range:
            return step
        while 0 <= step + direction < len(points) and is_left[step + direction]:
            offset = complex(*(points[step] - here)) / complex(*self._lanes.direction) * direction
            if offset.real > 0:
                break
            self._passed[lane, step] = True
            step += direction
        return step

    def interrupt(self) -> None:
        """The vehicle has something else to do, so it has not passed the waypoints that were just ahead."""
        cursor = self.state.cursor
        if cursor is None or cursor.is_rewound:
            return
        cursor.is_rewound = True
        for _ in range(math.ceil(self._look_ahead / self._lanes.step)):
            step = cursor.step - cursor.direction
            if 0 <= step < len(self._passed[cursor.lane]):
                self._passed[cursor.lane, step] = False
                cursor.step = step

    # What the lanes have missed.

    def _next_peek(self, access: Access) -> Floats | None:
        """At the next ground that may show from somewhere. What it meets that cannot is out of reach."""
        coverage = self.coverage
        for pixels in self._by_cell(coverage.having(DUE), access):
            points = coverage.points(pixels)
            may_show = self._may_show(points, access)
            self._give_up(pixels[~may_show], access)
            if may_show.any():
                x, y = points[may_show][np.hypot(*(points[may_show] - access.here).T).argmin()].tolist()
                self.state.peek = Peek((x, y))
                if (aim := self._viewpoint(self.state.peek, access)) is not None:
                    return aim
                self._give_up(pixels[may_show], access)
        self.state.peek = None
        return None

    def _cells_of(self, pixels: Ints) -> Ints:
        points = np.clip(self.coverage.points(pixels), self._cells.centres[0], self._cells.centres[-1])
        return self._cells.cells_at(*points.T)

    def _by_cell(self, pixels: Ints, access: Access) -> Iterator[Ints]:
        """In the order of a short way through them. Those far from anywhere in reach are given up at once."""
        cells, number = np.unique(self._cells_of(pixels), return_inverse=True)
        _, cost = access.nearest(self._cells.centres[cells], self.range + self._cells.cell_size)
        self._give_up(pixels[np.isinf(cost[number])], access)
        order = np.argsort(number, kind="stable")
        first = np.searchsorted(number[order], np.arange(len(cells) + 1))
        in_reach = np.argsort(cost, kind="stable")[: np.isfinite(cost).sum()]
        for index in in_reach[self._on_the_way_home(self._cells.centres[cells[in_reach]], cost[in_reach])]:
            yield pixels[order[first[index] : first[index + 1]]]

    def _on_the_way_home(self, points: Floats, cost: Floats) -> Ints:
        """An order of points that come cheapest first. To take the nearest each time would leave some far behind."""
        if not len(points):
            return np.zeros(0, int)
        _, cheapest, square = np.unique(points // self.range @ (1, 2**24), return_index=True, return_inverse=True)
        toured = np.argsort(cheapest)[:_TOURED]
        stops = np.vstack([self._home, self._home, points[cheapest[toured]]])
        metres = np.linalg.norm(stops[:, None] - stops, axis=2)
        metres[START, FIRST_PLACE:] = metres[FIRST_PLACE:, START] = cost[cheapest[toured]]
        turn = np.full(len(cheapest), _TOURED)
        turn[toured[quick_order(metres)]] = np.arange(len(toured))
        return np.argsort(turn[square], kind="stable")

    @property
    def _sure_range(self) -> float:
        """The vehicle does not stop on the very spot that it aims at."""
        return self.range - min(_ARRIVED, self.range / 4)

    def _lines_to(self, points: Floats, access: Access) -> tuple[Ints, Bools]:
        """The places in reach that are near, and by place and point whether nothing known is between them."""
        middle = points.mean(axis=0)
        reach = self._sure_range + float(np.hypot(*(points - middle).T).max())
        near = np.sort(np.array(access.tree.query_ball_point(middle, reach), int))
        view = View.around(self._ground, middle, reach, self.coverage.eye)
        return near, view.lines(access.places[0][near], points, self._sure_range, hoping=True)

    def _may_show(self, points: Floats, access: Access) -> Bools:
        """Of ground that is not mapped, it is enough that the vehicle may get to its cell."""
        is_in_open_cell = access.tree.query(points)[0] <= self._cells.cell_size * math.sqrt(0.5)
        is_unmapped = np.array([not access.is_mapped(points.mean(axis=0))])
        return np.asarray(self._lines_to(points, access)[1].any(axis=0) | (is_in_open_cell & is_unmapped))

    def _viewpoint(self, peek: Peek, access: Access) -> Floats | None:
        """A detector that looks ahead is driven straight at the target; for a second try it backs off first."""
        target = np.array(peek.target)
        if not access.is_mapped(target):
            return np.asarray(access.places[0][access.tree.query(target)[1]])
        near, lines = self._lines_to(target[None], access)
        points, cost, is_seen = access.places
        near = near[lines[:, 0]]
        points = points[near]
        shares = (0.5, 0.25) if self._is_all_round else (0.0, 0.5, 0.0)
        if len(peek.tried) >= len(shares) or not len(points):
            return None
        off = np.abs(np.hypot(*(points - target).T) - shares[len(peek.tried)] * self.range)
        worth = cost[near] + _STANDOFF_PRICE * off + _UNSEEN_PRICE * ~is_seen[near]
        if peek.tried:
            worth[np.hypot(*(points - peek.tried[-1]).T) < min(_NEW_VIEW, self.range / 2)] = np.inf
        return points[worth.argmin()] if worth.min() < np.inf else None

    def _go_on_peeking(self, peek: Peek, access: Access) -> Floats | None:
        target = np.array(peek.target)
        aim = None if self.state.aim is None else np.array(self.state.aim)
        if not len(self.coverage.due_near(target, self.coverage.grid.cell_size / 2)):
            self.state.peek = None
            return None
        if aim is not None and self._has_looked_from(aim, target, access.here):
            peek.tried.append((float(aim[0]), float(aim[1])))
        elif aim is not None and self._still_serves(aim, target, access):
            return aim
        aim = self._viewpoint(peek, access)
        if aim is None and peek.tried:
            self.coverage.set(self.coverage.due_near(target, min(_NEW_VIEW, self.range / 2)), TRIED)
        if aim is None:
            self.state.peek = None
        return aim

    def _has_looked_from(self, aim: Floats, target: Floats, here: Floats) -> bool:
        """Or from beside it, with a line as free. The last half metre into a tight spot may take long, for nothing."""
        away = math.dist(aim, here)
        if away <= _ARRIVED:
            return math.dist(aim, target) <= self.range
        return self._is_all_round and away <= 2 * _ARRIVED and self._is_line_free(here, target, self._sure_range)

    def _is_line_free(self, eye: Floats, target: Floats, reach: float) -> bool:
        view = View.around(self._ground, target, math.dist(eye, target), self.coverage.eye)
        return bool(view.lines(eye[None], target[None], reach, hoping=True)[0, 0])

    def _still_serves(self, aim: Floats, target: Floats, access: Access) -> bool:
        is_free = self._is_line_free(aim, target, self.range)
        return not (access.is_mapped(target) and (access.is_blocked(aim) or not is_free))

    # Giving up, and trying again.

    def _give_up(self, pixels: Ints, access: Access) -> None:
        points = self.coverage.points(pixels)
        cells = self._cells.cells_at(*points.T)
        is_near = np.isfinite(access.tree.query(points, distance_upper_bound=_NEW_VIEW)[0])
        is_kept_out = self._ground.fences.keep_out[cells] & (cells >= 0)
        self.coverage.set(pixels, np.select([is_kept_out, is_near], [KEEP_OUT, HIDDEN], NO_WAY))

    def forget_aim(self) -> None:
        self.state.aim = self.state.cursor = self.state.peek = None

    def refuse(self, reach: float, is_final: bool) -> None:
        """The vehicle cannot get to its aim. The waypoints within `reach` of it go, or else the ground to look at."""
        state = self.state
        assert state.aim, "only an aim can be refused"
        if state.peek:
            self.coverage.set(self.coverage.due_near(np.array(state.peek.target), reach), TRIED if is_final else NO_WAY)
        self._passed |= np.linalg.norm(self._lanes.points - state.aim, axis=2) <= reach + self._leeway
        self.forget_aim()

    def give_up_beyond(self, home: Floats, metres: float) -> None:
        """For want of charge."""
        pixels = self.coverage.having(DUE)
        self.coverage.set(pixels[np.hypot(*(self.coverage.points(pixels) - home).T) >= metres], TOO_FAR)

    def review(self, access: Access, now: float) -> None:
        """Takes up again what may show by now."""
        coverage = self.coverage
        state = self.state
        then, in_reach = state.reviewed
        if coverage.counts[SEEN] > state.seen_then:
            state.retries = 0
        is_spent = state.retries >= MOST_RETRIES or not any(coverage.counts[each] for each in _RETRIED)
        if is_spent or 0 <= now - then < _REVIEW[0]:
            return
        if 0 <= now - then < _REVIEW[1] and abs(access.square_metres - in_reach) < _FLICKER:
            return
        state.reviewed = (now, access.square_metres)
        opened = coverage.in_patches(self._may_show_by_now(coverage.having(*_RETRIED), access), _FLICKER)
        if len(opened):
            self._reopen(opened)
            state.retries += 1
            state.seen_then = coverage.counts[SEEN]

    def _may_show_by_now(self, pixels: Ints, access: Access) -> Ints:
        """Beyond the tiles in use, a way may have opened, but what was hidden there is as it was."""
        coverage = self.coverage
        cells = self._cells_of(pixels)
        is_in_use = self._ground.tiles.slot.ravel()[cells] >= 0
        far = pixels[access.far_cells[cells] & ~is_in_use & (coverage.status[pixels] != HIDDEN)]
        near = self._by_cell(pixels[is_in_use], access)
        return np.concatenate([far, *(each[self._may_show(coverage.points(each), access)] for each in near)])

    def resume(self) -> None:
        self._reopen(self.coverage.having(*_RETRIED, TRIED, TOO_FAR, UNVERIFIED))
        self.state.retries = 0

    def _reopen(self, pixels: Ints) -> None:
        """A cross-section gets its waypoint back if most of it is due again."""
        self.coverage.set(pixels, DUE)
        whole = self._lanes.step * self._lanes.spacing / self.coverage.grid.cell_size**2
        self._passed &= self.coverage.due < whole / 2

    def record(self) -> SweepRecord:
        return SweepRecord(self.coverage.record(), self.state)

    def stored(self) -> dict[str, Array]:
        return {f"sweep.{self.name}.status": self.coverage.status, f"sweep.{self.name}.passed": self._passed}

    def restore(self, record: SweepRecord | None, arrays: Mapping[str, Array]) -> None:
        status = arrays.get(f"sweep.{self.name}.status")
        if record is None or status is None:
            if (is_left := arrays.get(f"search.{self.name}")) is not None:
                self.coverage.restore_cells(is_left)
            return
        self.coverage.restore(record.coverage, status)
        self.state.is_begun = record.state.is_begun
        passed = arrays[f"sweep.{self.name}.passed"]
        if record.coverage == self.coverage.record() and passed.shape == self._passed.shape:
            self._passed[:] = passed
            self.state = record.state
