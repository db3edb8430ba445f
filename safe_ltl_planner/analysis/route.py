"""A cheapest route that satisfies the task if every move ends as meant, to show a user what the task asks."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..config.cells_or_body import is_judged_by_route
from ..config.rules import HAZARD
from ..grid import BACKWARD, FORWARD, HEADINGS, LEFT, MOVES, RIGHT, Grid, drive_bearings, turn_headings
from ..logic import Automaton
from ..simulation.ground_truth import GroundTruth
from ..synthesis.stages import Stages
from ..synthesis.task import Progress, Task

# The search then takes about a gigabyte.
MAX_STATES = 4_000_000
# A sparse graph has no edge of cost 0, so what is free costs this.
_FREE = 1e-9


@dataclass(frozen=True)
class RoutePart:
    """The cell before the first move and after each, with what holds there."""

    cells: list[int]
    labels: list[frozenset[str]]
    cost: float


@dataclass(frozen=True)
class Route:
    """`repeated` follows `first` again and again, unless the task has an end."""

    first: RoutePart
    repeated: RoutePart | None
    # The cells on it of which the survey has neither a height nor a share of hazards.
    unsurveyed: int


@dataclass(frozen=True, eq=False)
class KnownGround:
    """By cell. `letters` has a row for each letter that a cell may be hoped to show, the likeliest first."""

    heights: Floats
    fatal: Bools
    unsurveyed: Bools
    alphabet: list[frozenset[str]]
    letters: Ints

    def is_labelled(self, names: Collection[str]) -> Bools:
        return np.array([not label.isdisjoint(names) for label in self.alphabet])[self.letters[0]]


def known_ground(mission: Mission, automaton: Automaton, hoping: bool = False) -> KnownGround:
    return _from_world(mission) if mission.world else _from_survey(mission, automaton, hoping)


def shortest_route(mission: Mission, automaton: Automaton, hoping: bool = False) -> Route | None:
    """On the world if there is one, and else on the survey. Raises `MemoryError` past `MAX_STATES`.

    With `hoping`, what the sensors can find may lie anywhere, though the survey does not show it.
    """
    headings = 1 if is_judged_by_route(mission.vehicle, mission.grid) else len(HEADINGS)
    return _cheapest(mission, automaton, known_ground(mission, automaton, hoping), headings)


def driven_route(mission: Mission, automaton: Automaton, ground: KnownGround) -> Route | None:
    """With actions, each of which succeeds, and with no event or find. A body is not bound to four headings.

    The whole tour of an `every` is one letter, which may be read anywhere.
    """
    doing = mission.doing
    alphabet = list(ground.alphabet)
    letters = list(ground.letters)
    for name in sorted({*doing.actions, *doing.layers}.intersection(automaton.propositions)):
        places = doing.actions[name].at if name in doing.actions else ()
        is_allowed = np.full(mission.grid.cells, not places) | ground.is_labelled(places)
        for place in places:
            is_allowed |= mission.region_mask(place)
        letters.append(ground.letters[0] + len(alphabet) * is_allowed)
        alphabet += [label | {name} for label in ground.alphabet]
    ground = replace(ground, alphabet=alphabet, letters=np.array(letters))
    route = _cheapest(mission, automaton, ground, 1) if mission.vehicle.has_body else None
    if route or is_judged_by_route(mission.vehicle, mission.grid):
        return route
    # Only with turns can a route stay in one cell.
    return _cheapest(mission, automaton, ground, len(HEADINGS))


def _cheapest(mission: Mission, automaton: Automaton, ground: KnownGround, headings: int) -> Route | None:
    start = mission.start_state * headings // len(HEADINGS)
    task = Task.over(automaton, ground.alphabet)
    stages = Stages.of(task)
    states = headings * mission.grid.cells
    if states * len(stages.names) > MAX_STATES:
        raise MemoryError
    graph, ends_round = _product(moves_on(mission, ground, headings), stages, ground.letters, headings)
    first_letter = ground.letters[0, start // headings]
    opened = stages.following[stages.open_to(Progress.start(task), None), first_letter].astype(np.int64)
    if not (opened >= 0).any():
        return None
    cost, before, _ = dijkstra(
        graph, indices=opened[opened >= 0] * states + start, min_only=True, return_predecessors=True
    )

    def leg(nodes: Sequence[int]) -> RoutePart:
        moved = [nodes[0], *(node for last, node in pairwise(nodes) if node % states != last % states)]
        cells = [node % states // headings for node in moved]
        labels = [ground.alphabet[ground.letters[0, cells[0]]]]
        for (last, node), cell in zip(pairwise(moved), cells[1:], strict=True):
            options = ground.letters[:, cell]
            fits = stages.following[last // states, options] == node // states
            ending = fits & stages.completes[last // states, options]
            labels.append(ground.alphabet[options[(ending if ending.any() else fits).argmax()]])
        return RoutePart(cells, labels, round(float(sum(graph[edge] for edge in pairwise(nodes))), 6))

    at_rest = task.rests[:, [0, *ground.letters[0, list(mission.home)]]].min(axis=1)
    to_rest = np.where(np.repeat(at_rest[[state for state, _, _ in stages.names]], states), cost, np.inf)
    if np.isfinite(to_rest.min()):
        first = leg(path_to(before, int(to_rest.argmin())))
        repeated = None
    else:
        # A round counts only if it can be followed by another.
        part = connected_components(graph, connection="strong")[1]
        edges = graph.tocoo()
        lasting = ends_round & (part[edges.row] == part[edges.col])
        to_round = np.append(np.where(lasting, cost[edges.row] + edges.data, np.inf), np.inf)
        if not np.isfinite(to_round.min()):
            return None
        last = int(edges.row[to_round.argmin()])
        end = int(edges.col[to_round.argmin()])
        around = dijkstra(graph, indices=end, return_predecessors=True)[1]
        first = leg([*path_to(before, last), end])
        repeated = leg([*path_to(around, last), end])
    return Route(first, repeated, int(ground.unsurveyed[list({*first.cells, *(repeated or first).cells})].sum()))


def path_to(before: Ints, end: int) -> list[int]:
    nodes = [end]
    while before[nodes[-1]] >= 0:
        nodes.append(int(before[nodes[-1]]))
    return nodes[::-1]


def _from_world(mission: Mission) -> KnownGround:
    truth = GroundTruth(mission)
    alphabet, letter = truth.letters()
    nowhere = np.zeros(mission.grid.cells, bool)
    return KnownGround(truth.world.heights, truth.fatal, nowhere, [frozenset(), *alphabet], letter[None] + 1)


def _from_survey(mission: Mission, automaton: Automaton, hoping: bool) -> KnownGround:
    """What fills most of a block holds in all of it. What has a lesser share may be hoped for anywhere in it."""
    grid = mission.grid
    survey = mission.survey
    names = [name for name in automaton.propositions if name != HAZARD]
    block = survey.blocks.cells_at(*grid.centres.T)
    share = {name: survey.shares.get(name, survey.heights * np.nan)[block] for name in (*names, HAZARD)}
    likely = {name: mission.region_mask(name) | (share[name] > 0.5) for name in share}
    hopes = [{}, *({name: likely[name] | (share[name] > 0)} for name in names if name in survey.shares)]
    if hoping:
        hopes += [{name: np.ones(grid.cells, bool)} for name in names if name in mission.rules]
    holds = [np.column_stack([np.zeros(grid.cells, bool), *((likely | hope)[n] for n in names)]) for hope in hopes]
    rows = np.vstack(holds)
    # Rows sort far faster as bytes.
    packed = np.packbits(rows, axis=1)
    _, first, letters = np.unique(packed.view(f"S{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    kinds = rows[first]
    alphabet = [frozenset(name for name, held in zip(names, kind[1:], strict=True) if held) for kind in kinds]
    # A step between two blocks is spread over a block's length.
    heights = survey.heights[block] * min(1, grid.cell_size / survey.blocks.cell_size)
    unsurveyed = np.isnan(heights) & np.isnan(share[HAZARD])
    return KnownGround(
        heights, likely[HAZARD], unsurveyed, [frozenset(), *alphabet], letters.reshape(len(hopes), -1) + 1
    )


def _steps(grid: Grid, headings: int) -> Iterator[tuple[int, int, Ints, int]]:
    """Each move's heading, the move, by cell where it leads, and the heading after it."""
    if headings == 1:
        for heading in range(len(HEADINGS)):
            yield 0, FORWARD, grid.neighbours[:, drive_bearings(heading, FORWARD)[0]], 0
        return
    cells = np.arange(grid.cells)
    for heading, move in np.ndindex(headings, len(MOVES)):
        beside = grid.neighbours[:, drive_bearings(heading, move)[0]] if move in (FORWARD, BACKWARD) else cells
        yield heading, move, beside, turn_headings(heading, move)[1] if move in (LEFT, RIGHT) else heading


def moves_on(mission: Mission, ground: KnownGround, headings: int) -> tuple[Ints, Ints, Floats]:
    """The start, end and cost of each move that can be made and that leaves a way home."""
    grid = mission.grid
    found = []
    cells = np.arange(grid.cells)
    for heading, move, beside, after in _steps(grid, headings):
        rise = np.nan_to_num(ground.heights[beside] - ground.heights)
        made = (beside >= 0) & ((beside == cells) | ~ground.fatal[beside])
        made &= (rise <= mission.max_rise) & (rise >= -mission.max_drop)
        ends = headings * cells[made] + heading, headings * beside[made] + after
        found.append((*ends, np.full(made.sum(), mission.costs.of(MOVES[move]))))
    start, end, cost = map(np.concatenate, zip(*found, strict=True))
    backwards = sparse.csr_matrix((cost, (end, start)), shape=(headings * grid.cells,) * 2)
    kept = np.isfinite(dijkstra(backwards, indices=headings * np.array(mission.home), min_only=True))[end]
    return start[kept], end[kept], cost[kept]


def _product(
    moves: tuple[Ints, Ints, Floats], stages: Stages, letters: Ints, headings: int
) -> tuple[sparse.csr_matrix, Bools]:
    """The graph of `stage * states + state`, and for each of its edges in order whether it ends a round."""
    start, end, cost = moves
    states = headings * letters.shape[1]
    size = len(stages.names) * states
    edges = []
    for option, letter in enumerate(letters[:, end // headings]):
        new = (letter != letters[0, end // headings]) | (option == 0)
        stage, move = np.nonzero((stages.following[:, letter] >= 0) & new)
        target = stages.following[stage, letter[move]].astype(np.int64) * states + end[move]
        edges.append((stage * states + start[move], target, cost[move], stages.completes[stage, letter[move]]))
    for waiting, committed in stages.commits.tolist():
        every = np.arange(states)
        edges.append((waiting * states + every, committed * states + every, np.full(states, _FREE), every < 0))
    source, target, cost, completes = map(np.concatenate, zip(*edges, strict=True))
    # Of two letters with the same effect, one that ends a round is kept.
    order = np.argsort(~completes, kind="stable")
    kept = order[np.unique((source * size + target)[order], return_index=True)[1]]
    return sparse.csr_matrix((cost[kept], (source[kept], target[kept])), shape=(size, size)), completes[kept]
