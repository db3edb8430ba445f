"""The risks of one route, as docs/method.md derives them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled
from ..map.layers import CLEARANCE, LASTING_CLEARANCE, LOW_CLEARANCE, TO_GEOFENCE
from .lattice import Lattice
from .paths import lengths
from .risks import Risks
from .traversability import Traversability
from .uncertainty import DEVIATIONS, Misplacement
from .zones import Zone

# A passage whose chance is under this is counted as just so much, without being looked for.
_SLIGHT = 1e-6
# Steps by which the free room to a side is felt out. Each may double it.
_FEELS = 3
# From rows of x, y and yaw to the gap beside the body there.
_Gaps = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Passage:
    """The riskiest `point` of a part of a route, `mark` metres along it."""

    mark: float
    point: Floats
    risk: float


@dataclass(frozen=True, eq=False)
class Assessed:
    risks: Risks
    _find_passages: Callable[[], list[Passage]]
    _find_slopes_back: Callable[[], list[Passage]]

    @property
    def passages(self) -> list[Passage]:
        """They have the part of the `risks` that another route might avoid."""
        return self._find_passages()

    def reversed(self) -> tuple[Risks, list[Passage]]:
        """The risks of driving it back, which differ in the slopes alone; and those slopes."""
        slopes = self._find_slopes_back()
        return replace(self.risks, slope=_sum(slopes)), slopes


@dataclass(frozen=True, eq=False)
class _Samples:
    """A pose for each pixel of a route. `steps` are the metres that each stands for, and `direction` is (2, poses)."""

    poses: Floats
    marks: Floats
    steps: Floats
    direction: Floats

    @classmethod
    def along(cls, route: Floats, headings: Floats | None, lattice: Lattice) -> "_Samples":
        yaws = np.zeros(len(route)) if headings is None else np.unwrap(headings)
        swept = lengths(route)
        # A corner sweeps ground in a turn on the spot too.
        swept[1:] += lattice.mission.vehicle.outer_radius * np.abs(yaws[1:] - yaws[:-1]).cumsum()
        at = np.linspace(0, swept[-1], int(swept[-1] / lattice.ground.tiles.pixel) + 2)
        poses = np.column_stack([np.interp(at, swept, values) for values in (*route.T, yaws)])
        moves = np.gradient(poses[:, :2], axis=0)
        steps = np.hypot(*moves.T)
        if headings is None:
            poses[:, 2] = np.arctan2(moves[:, 1], moves[:, 0])
        ahead = np.array([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
        gear = np.where((moves.T * ahead).sum(axis=0) < 0, -1, 1)
        return cls(poses, lengths(poses[:, :2]), steps, gear * ahead)

    @property
    def points(self) -> Floats:
        return self.poses[:, :2]


class Assessor:
    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._uncertainty = lattice.body.uncertainty

    def assess(
        self, route: Floats, headings: Floats | None = None, zones: Sequence[Zone] = (), from_here: bool = True
    ) -> Assessed:
        """Without `headings`, it is for a disc of the body's width. With `from_here`, the vehicle is at its start."""
        lattice = self._lattice
        samples = _Samples.along(route, headings, lattice)
        traversability = lattice.appraise(samples.points)
        contact = self._contact(samples, traversability, headings is not None, from_here)
        slope = self._slopes(samples, traversability.slope_risk(lattice.body, samples.direction))
        trespass = self._trespass(samples, zones)
        learnt = traversability.prospect.risk() * samples.steps
        length = float(samples.marks[-1])
        risks = Risks(
            contact=_sum(contact) + _SLIGHT * length,
            slope=_sum(slope),
            hidden=float(traversability.hidden @ samples.steps),
            mishap=float(learnt.sum()) + lattice.mission.belief.mishap * length,
            trespass=_sum(trespass),
        )
        return Assessed(
            risks,
            lambda: [*contact, *slope, *trespass, *self._passages(samples, learnt, adds_up=True)],
            lambda: self._slopes(samples, traversability.slope_risk(lattice.body, -samples.direction)),
        )

    def trespass(self, route: Floats, zones: Sequence[Zone]) -> Risks:
        return Risks(trespass=_sum(self._trespass(_Samples.along(route, None, self._lattice), zones)))

    def _trespass(self, samples: _Samples, zones: Sequence[Zone]) -> list[Passage]:
        if not zones:
            return []
        nearest = np.min([zone.distance(samples.points) for zone in zones], axis=0)
        return self._passages(samples, self._uncertainty.on_stored_map().chance_beyond(nearest))

    def _contact(
        self, samples: _Samples, traversability: Traversability, has_outline: bool, from_here: bool
    ) -> list[Passage]:
        uncertainty = self._uncertainty
        misplacements = {
            TO_GEOFENCE: uncertainty.on_stored_map(),
            # The vehicle waits for whoever walks past, so they are a delay.
            LASTING_CLEARANCE if self._lattice.ground.terrain else CLEARANCE: uncertainty.in_view(),
        }
        if self._lattice.ground.terrain:
            misplacements[LOW_CLEARANCE] = uncertainty.remembered(self._unseen_for(samples, traversability, from_here))
        passages = []
        for layer, misplaced in misplacements.items():
            gaps = self._gaps(layer, has_outline, DEVIATIONS * misplaced.deviation)
            for side in self._sides(samples, gaps, misplaced, from_here):
                passages += self._passages(samples, misplaced.chance_beyond(side))
        return passages

    def _unseen_for(self, samples: _Samples, traversability: Traversability, from_here: bool) -> Floats:
        """By sample, the seconds from when the blind ring hid its ground until the body has passed it."""
        uncertainty = self._uncertainty
        marks = samples.marks
        clock = np.cumsum((1 + traversability.prospect.delay) * samples.steps) / uncertainty.speed
        hidden_at = np.interp(marks - uncertainty.blind_ring, marks, clock)
        if from_here:
            is_hidden = marks < uncertainty.blind_ring
            hidden_at[is_hidden] = -self._lattice.pose_history.hidden_for(
                samples.points[is_hidden], uncertainty.blind_ring
            )
        else:
            hidden_at -= np.maximum(uncertainty.blind_ring - marks, 0) / uncertainty.speed
        return np.asarray(clock - hidden_at + uncertainty.passage / 2 / uncertainty.speed)

    def _gaps(self, layer: int, has_outline: bool, needed: float) -> _Gaps:
        lattice = self._lattice
        ground = self._lattice.ground
        radius = lattice.body.radius
        if layer == TO_GEOFENCE:
            # A fence is crossed by the base frame, and not by a corner.
            radius = lattice.body.radius / 2
            has_outline = False

        def of_disc(poses: Floats) -> Floats:
            return ground.distance(poses[:, :2], layer, radius + needed) - radius

        def of_outline(poses: Floats) -> Floats:
            rim = (poses[:, :2] @ (1, 1j))[:, None] + np.exp(1j * poses[:, 2:]) * lattice.rim
            points = np.column_stack([rim.real.ravel(), rim.imag.ravel()])
            room = ground.distance(points, layer, lattice.rounding + needed) - lattice.rounding
            return np.asarray(room.reshape(rim.shape).min(axis=1))

        return of_outline if has_outline else of_disc

    def _sides(self, samples: _Samples, gaps: _Gaps, misplaced: Misplacement, from_here: bool) -> Floats:
        """Shape (2, samples): how far the body could be to the left and to the right before it touched.

        It has no rows if nothing is near enough to matter.
        """
        nearest = gaps(samples.poses)
        tight = np.flatnonzero(nearest < DEVIATIONS * misplaced.deviation)
        if not len(tight):
            return np.zeros((0, len(nearest)))
        sides = np.array([nearest, nearest])
        poses = np.tile(samples.poses[tight], (2, 1))
        leftwards = np.column_stack([-np.sin(poses[:, 2]), np.cos(poses[:, 2]), np.zeros(len(poses))])
        way = leftwards * np.repeat((1, -1), len(tight))[:, None]
        room = sides[:, tight].ravel()
        for _ in range(_FEELS):
            room += np.maximum(gaps(poses + room[:, None] * way), 0)
        sides[:, tight] = room.reshape(2, -1)
        # What is nearest may lie ahead, so it counts for the tighter side wherever it is.
        sides[sides.argmin(axis=0), np.arange(len(nearest))] = nearest
        if from_here:
            # The body touches nothing now. If the map has it inside its margin, the map is wrong by that much.
            sides[:, samples.marks < self._uncertainty.passage / 2] += max(self._lattice.body.margin - nearest[0], 0)
        return sides

    def _passages(self, samples: _Samples, chances: Floats, adds_up: bool = False) -> list[Passage]:
        """The riskiest sample stands for all within half a passage of it, then the riskiest that is left, and so on."""
        notable = np.flatnonzero(chances > _SLIGHT)
        if not len(notable):
            return []
        order = notable[np.argsort(-chances[notable], kind="stable")]
        half = self._uncertainty.passage / 2
        firsts = np.searchsorted(samples.marks, samples.marks[order] - half)
        lasts = np.searchsorted(samples.marks, samples.marks[order] + half, side="right")
        left = chances.copy()
        found = []
        for worst, first, last in zip(order.tolist(), firsts.tolist(), lasts.tolist(), strict=True):
            if left[worst]:
                risk = left[first:last].sum() if adds_up else left[worst]
                found.append(Passage(float(samples.marks[worst]), samples.points[worst], float(risk)))
                left[first:last] = 0
        return found

    def _slopes(self, samples: _Samples, chances: Floats) -> list[Passage]:
        """A ramp has no middle as a stem has. Any cut into passages gives a true bound, so the least is taken."""
        notable = np.flatnonzero(chances > _SLIGHT)
        worsts = notable[_worst_of_each(samples.marks[notable], chances[notable], self._uncertainty.passage)]
        return [Passage(float(samples.marks[worst]), samples.points[worst], float(chances[worst])) for worst in worsts]


@compiled
def _worst_of_each(marks: Floats, chances: Floats, longest: float) -> Ints:
    """Cuts the samples into runs of up to `longest` metres, so that the sum of each run's greatest chance is least."""
    least = np.full(len(marks) + 1, np.inf)
    least[0] = 0
    # By the end of a run: its first sample, and its worst.
    firsts = np.zeros(len(marks) + 1, np.int64)
    worsts = np.zeros(len(marks) + 1, np.int64)
    for end in range(1, len(marks) + 1):
        worst = end - 1
        for first in range(end - 1, -1, -1):
            if marks[end - 1] - marks[first] > longest:
                break
            if chances[first] > chances[worst]:
                worst = first
            if least[first] + chances[worst] < least[end]:
                least[end] = least[first] + chances[worst]
                firsts[end] = first
                worsts[end] = worst
    ends = [len(marks)]
    while ends[-1]:
        ends.append(firsts[ends[-1]])
    return worsts[np.array(ends)[:-1]]


def _sum(passages: Sequence[Passage]) -> float:
    return sum(passage.risk for passage in passages)
