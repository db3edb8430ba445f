"""Hybrid A* over poses, guided by a search over positions. Both work in slices, so that no tick waits for them.

Positions are metres from the costmap's south-west corner.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..jit import compiled, inner

HEADINGS = 48
# What `advance` returns in place of a node.
UNFINISHED = -1
NO_WAY = -2
# The guide's costs are trusted this much more than those so far. A way may be that much dearer, but is found fast.
_GREED = 1.25
# Once it has a way, it tries so many more poses for a better one.
_POSES_TO_IMPROVE = 8_000
# A pose replaces another of its place and heading only if it is cheaper by this, m. On open ground the same moves in
# any order cost the same, and to follow each order would use up the search.
_SAME_COST = 0.01
# Metres that it costs to stop and change gear, or to turn on the spot.
_STOP_PRICE = 0.7
# Per metre: of a gap with nothing to spare, of one under the margin, and of ground that is not seen yet.
_CLOSE_PRICE = 3.0
_SQUEEZE_PRICE = 15.0
_UNSEEN_PRICE = 0.6
# Past so many deviations from a hazard that the blind ring hides, a touch is too rare to steer by.
LOW_DEVIATIONS = 4.5
_STEPS = np.array([(x, y) for x in range(-2, 3) for y in range(-2, 3) if math.gcd(x, y) == 1])
_STEP_LENGTHS = np.hypot(*_STEPS.T)
_BEARINGS_BACK = np.arctan2(-_STEPS[:, 1], -_STEPS[:, 0])
# A body's x and y, and the cosine and sine of its yaw, all over the side of a pixel.
_Placed = tuple[float, float, float, float]


class Probes(NamedTuple):
    """`points` has rows of x, y and depth inside the outline. The rest is a circle that holds the body."""

    points: Floats
    x: float
    y: float
    radius: float


class Costmap(NamedTuple):
    """By pixel, the metres to the nearest hazard, to the nearest low one, and to the nearest unseen ground.

    By node, of which there is one for every `spacing`: the price of a metre, what is added to it unless the way leads
    downhill, the gradient, and the deviation of a low hazard's place when the body passes there. That is 0 if the
    sensor has no blind ring.
    """

    clearance: Floats
    low: Floats
    sight: Floats
    pixel: float
    price: Floats
    climb_price: Floats
    rise_east: Floats
    rise_north: Floats
    low_error: Floats
    spacing: float


class Limits(NamedTuple):
    """Gaps beside the body: the `least` allowed, the `margin` wanted, and where `ease` begins. Slopes are tangents.

    `touch_price` is that of a metre on which a touch of a low hazard is sure.
    """

    least: float
    margin: float
    ease: float
    touch_price: float
    climb: float
    descend: float
    side: float


class Queue(NamedTuple):
    """A binary heap. `size` has one element, so that it can change."""

    keys: Floats
    items: Ints
    size: Ints

    @classmethod
    def empty(cls, capacity: int) -> "Queue":
        return cls(np.empty(capacity, np.float32), np.empty(capacity, np.int32), np.zeros(1, np.int64))


class Guide(NamedTuple):
    """By node: the cost to the goal for a disc as wide as the body, that way's bearing, and the cost of an end.

    A pose that ends the way must also lie in the `circle` of x, y and radius. There it pays for its gaps as for so
    many metres of `lingering`, since it must stop and leave again.
    """

    cost: Floats
    bearing: Floats
    ending: Floats
    circle: Floats
    lingering: float


class Tree(NamedTuple):
    """`nodes` has rows of x, y, yaw, cost, gear and gap. `best` is the least cost by place and heading.

    `finish` has the cost and the node of the best ending so far, and the size of the tree when the first was found.
    """

    nodes: Floats
    parents: Ints
    size: Ints
    best: Floats
    finish: Floats


@inner
def _push(queue: Queue, key: float, item: int) -> None:
    keys, items, size = queue
    at = size[0]
    if at == len(keys):
        return
    size[0] += 1
    while at and keys[(at - 1) // 2] > key:
        keys[at] = keys[(at - 1) // 2]
        items[at] = items[(at - 1) // 2]
        at = (at - 1) // 2
    keys[at] = key
    items[at] = item


@inner
def _pop(queue: Queue) -> tuple[float, int]:
    keys, items, size = queue
    first = keys[0], items[0]
    size[0] -= 1
    last = size[0]
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        if child + 1 < last and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[last]:
            break
        keys[at] = keys[child]
        items[at] = items[child]
        at = child
    keys[at] = keys[last]
    items[at] = items[last]
    return first


@inner
def _heading(yaw: float) -> complex:
    return complex(math.cos(yaw), math.sin(yaw))


@inner
def _sample(field: Floats, column: float, row: float) -> float:
    """Between the centres of pixels. Outside the field there is no room at all."""
    column, row = column - 0.5, row - 0.5
    if not (0 <= column < field.shape[1] - 1 and 0 <= row < field.shape[0] - 1):
        return -1.0
    x, y = int(column), int(row)
    # Unsigned indices spare the checks for negative ones.
    west, east, south, north = np.uint64(x), np.uint64(x + 1), np.uint64(y), np.uint64(y + 1)
    below = field[south, west] + (column - x) * (field[south, east] - field[south, west])
    above = field[north, west] + (column - x) * (field[north, east] - field[north, west])
    return float(below + (row - y) * (above - below))


@inner
def _in_pixels(x: float, y: float, heading: complex, pixel: float) -> _Placed:
    return x / pixel, y / pixel, heading.real / pixel, heading.imag / pixel


@inner
def _gap(field: Floats, probes: Probes, placed: _Placed, enough: float) -> float:
    """From the body to what `field` measures the distance to, up to `enough`."""
    x, y, cos, sin = placed
    if (
        _sample(field, x + probes.x * cos - probes.y * sin, y + probes.x * sin + probes.y * cos)
        > probes.radius + enough
    ):
        return enough
    least = enough
    for probe in range(len(probes.points)):
        ahead = probes.points[probe, 0]
        left = probes.points[probe, 1]
        depth = probes.points[probe, 2]
        least = min(least, _sample(field, x + ahead * cos - left * sin, y + ahead * sin + left * cos) - depth)
    return least


@compiled
def gaps(field: Floats, pixel: float, probes: Probes, poses: Floats, enough: float) -> Floats:
    """For rows of x, y and yaw."""
    found = np.empty(len(poses))
    for number in range(len(poses)):
        placed = _in_pixels(poses[number, 0], poses[number, 1], _heading(poses[number, 2]), pixel)
        found[number] = _gap(field, probes, placed, enough)
    return found


@inner
def _closeness(gap: float, limits: Limits) -> float:
    close = max(1 - gap / limits.ease, 0.0)
    return _CLOSE_PRICE * close * close + _SQUEEZE_PRICE * max(1 - gap / limits.margin, 0.0)


@inner
def _closeness_to_low(gap: float, error: float, limits: Limits) -> float:
    """Such a hazard is passed from memory, so this is the price of the chance that `contact` counts."""
    if gap >= LOW_DEVIATIONS * error or not error:
        return 0.0
    return limits.touch_price * math.erfc(max(gap, 0.0) / error / math.sqrt(2)) / 2


@compiled
def disc_prices(costmap: Costmap, half_width: float, limits: Limits, start: Floats, reach: float) -> Floats:
    """By node, of a metre for a disc of the body's width. Within `reach` of the start it is never infinite."""
    prices = np.full(costmap.price.shape, np.inf, np.float32)
    scale = costmap.spacing / costmap.pixel
    for row in range(2, len(prices) - 2):
        for column in range(2, len(prices[0]) - 2):
            if costmap.price[row, column] == np.inf:
                continue
            gap = _sample(costmap.clearance, (column + 0.5) * scale, (row + 0.5) * scale) - half_width
            slope = math.sqrt(costmap.rise_east[row, column] ** 2 + costmap.rise_north[row, column] ** 2)
            east, north = (column + 0.5) * costmap.spacing - start[0], (row + 0.5) * costmap.spacing - start[1]
            far = math.sqrt(east * east + north * north)
            # A gap that the body fits may lie between two nodes.
            if (gap > limits.least - costmap.spacing / 2 and slope <= limits.descend) or far < reach:
                prices[row, column] = costmap.price[row, column] + _closeness(max(gap, 0.0), limits)
                error = costmap.low_error[row, column]
                if max(gap, 0.0) < LOW_DEVIATIONS * error:
                    low = _sample(costmap.low, (column + 0.5) * scale, (row + 0.5) * scale) - half_width
                    # The body need not pass the very node.
                    prices[row, column] += _closeness_to_low(low + costmap.spacing / 4, error, limits)
                if _sample(costmap.sight, (column + 0.5) * scale, (row + 0.5) * scale) < half_width:
                    prices[row, column] += _UNSEEN_PRICE
    return prices


@inner
def _is_downhill(rise_east: float, rise_north: float, east: float, north: float) -> bool:
    """Whether a step is within 60° of the fall line. Any other may stall or tip the body."""
    along = rise_east * east + rise_north * north
    return along < 0 and 4 * along * along > (rise_east**2 + rise_north**2) * (east * east + north * north)


@compiled
def enqueue(queue: Queue, keys: Floats, items: Ints) -> None:
    for number in range(len(items)):
        _push(queue, keys[number], items[number])


@compiled
def spread_guide(guide: Guide, queue: Queue, costmap: Costmap, prices: Floats, budget: int) -> None:
    """Dijkstra's search outwards from the goal, for so many nodes. It is done when the queue is empty."""
    columns = prices.shape[1]
    spacing = costmap.spacing
    climbs = costmap.climb_price
    for _ in range(budget):
        if not queue.size[0]:
            return
        so_far, node = _pop(queue)
        row, column = divmod(node, columns)
        if so_far > guide.cost[row, column]:
            continue
        for step in range(len(_STEPS)):
            east, north = _STEPS[step, 0], _STEPS[step, 1]
            there = row + north, column + east
            if guide.cost[there] <= so_far or prices[there] == np.inf:
                continue
            first = row + north // 2, column + east // 2
            second = there[0] - north // 2, there[1] - east // 2
            rate = (prices[row, column] + prices[there] + (prices[first] + prices[second])) / 4
            climb = climbs[row, column] + climbs[there] + climbs[first] + climbs[second]
            if climb and not _is_downhill(costmap.rise_east[there], costmap.rise_north[there], -east, -north):
                rate += climb / 4
            reached = np.float32(so_far + rate * spacing * _STEP_LENGTHS[step])
            if reached < guide.cost[there]:
                guide.cost[there] = reached
                guide.bearing[there] = _BEARINGS_BACK[step]
                _push(queue, float(reached), there[0] * columns + there[1])


@inner
def _cost_to_go(guide: Guide, spacing: float, x: float, y: float, yaw: float, turn_price: float) -> float:
    row, column = int(y / spacing), int(x / spacing)
    cost = _sample(guide.cost, x / spacing, y / spacing)
    if not 0 <= cost < np.inf:
        cost = guide.cost[row, column]
    off = abs((yaw - guide.bearing[row, column] + math.pi) % math.tau - math.pi)
    # A small turn is made on the way, and near the goal the heading no longer matters.
    return cost + turn_price * 0.7 * max(off - 0.4, 0.0) * min(cost / 2, 1.0)


@inner
def _bears(costmap: Costmap, limits: Limits, row: int, column: int, heading: complex, gear: float) -> bool:
    east = costmap.rise_east[row, column]
    north = costmap.rise_north[row, column]
    along = gear * (east * heading.real + north * heading.imag)
    across = abs(east * heading.imag - north * heading.real)
    limit = limits.descend if along < 0 else limits.climb
    return bool(east * east + north * north <= limit * limit and across <= limits.side)


@compiled
def advance(
    tree: Tree,
    queue: Queue,
    costmap: Costmap,
    guide: Guide,
    body: tuple[Probes, Floats, float],
    limits: Limits,
    budget: int,
) -> int:
    """Expands so many poses. Returns the node at which the way ends, `UNFINISHED` or `NO_WAY`.

    `body` is the footprint's probes, moves and price of turning. An ending is queued as the complement of its node.
    """
    probes, moves, turn_price = body
    spacing = costmap.spacing
    pixel = costmap.pixel
    rows, columns = costmap.price.shape[0], costmap.price.shape[1]
    half_turns = np.empty(len(moves), np.complex128)
    for move in range(len(moves)):
        half_turns[move] = _heading(moves[move, 1] / 2)
    for _ in range(budget):
        is_spent = not queue.size[0] or tree.size[0] + len(moves) > len(tree.nodes)
        if tree.finish[0] < np.inf and (is_spent or tree.size[0] > tree.finish[2] + _POSES_TO_IMPROVE):
            return int(tree.finish[1])
        if is_spent:
            return NO_WAY
        node = _pop(queue)[1]
        if node < 0:
            return int(~node)
        x, y, yaw = tree.nodes[node, 0], tree.nodes[node, 1], tree.nodes[node, 2]
        so_far, gear, gap = tree.nodes[node, 3], tree.nodes[node, 4], tree.nodes[node, 5]
        row, column = int(y / spacing), int(x / spacing)
        if node and so_far > tree.best[row, column, round(yaw / math.tau * HEADINGS) % HEADINGS] + _SAME_COST / 2:
            continue
        facing = _heading(yaw)
        may_end = guide.ending[row, column] < np.inf
        if may_end and math.hypot(x - guide.circle[0], y - guide.circle[1]) <= guide.circle[2]:
            ending = guide.ending[row, column]
            if guide.lingering:
                error = costmap.low_error[row, column]
                low = _gap(costmap.low, probes, _in_pixels(x, y, facing, pixel), LOW_DEVIATIONS * error)
                ending += guide.lingering * (_closeness(max(gap, 0.0), limits) + _closeness_to_low(low, error, limits))
            _push(queue, so_far + _GREED * ending, ~node)
            if so_far + _GREED * ending < tree.finish[0]:
                tree.finish[0] = so_far + _GREED * ending
                tree.finish[1] = node
                tree.finish[2] = min(tree.finish[2], tree.size[0])
        for move in range(len(moves)):
            length = moves[move, 0]
            turn = moves[move, 1]
            cost = moves[move, 2]
            chord = facing * half_turns[move]
            next_x = x + length * chord.real
            next_y = y + length * chord.imag
            row, column = int(next_y / spacing), int(next_x / spacing)
            if not (0 < row < rows - 1 and 0 < column < columns - 1) or guide.cost[row, column] == np.inf:
                continue
            next_gear = 1.0 if length > 0 else -1.0 if length else 0.0
            heading = round((yaw + turn) / math.tau * HEADINGS) % HEADINGS
            reached = so_far + cost + (costmap.price[row, column] - 1) * abs(length)
            climb = costmap.climb_price[row, column]
            if climb and not _is_downhill(
                costmap.rise_east[row, column], costmap.rise_north[row, column], next_x - x, next_y - y
            ):
                reached += climb * abs(length)
            if next_gear != gear and gear:
                reached += _STOP_PRICE
            best = tree.best[row, column, heading] - _SAME_COST
            turned = chord * half_turns[move]
            if 0 < best <= reached or not _bears(costmap, limits, row, column, turned, next_gear):
                continue
            end = _in_pixels(next_x, next_y, turned, pixel)
            halfway = _in_pixels((x + next_x) / 2, (y + next_y) / 2, chord, pixel)
            next_gap = _gap(costmap.clearance, probes, end, limits.ease)
            passing = next_gap
            if length and min(gap, next_gap) < limits.ease:
                passing = _gap(costmap.clearance, probes, halfway, next_gap)
            # A body that already stands too near something may move, if that brings it no nearer.
            if passing < min(limits.least, gap - 1e-3):
                continue
            swept = abs(length) + abs(turn) * probes.radius
            reached += _closeness(max(passing, 0.0), limits) * swept
            if 0 < best <= reached:
                continue
            error = costmap.low_error[row, column]
            if max(passing, 0.0) < LOW_DEVIATIONS * error:
                low = _gap(costmap.low, probes, end, LOW_DEVIATIONS * error)
                if length:
                    low = _gap(costmap.low, probes, halfway, low)
                reached += _closeness_to_low(low, error, limits) * swept
            if _gap(costmap.sight, probes, end, 0.0) < 0:
                reached += _UNSEEN_PRICE * swept * (1 if next_gear > 0 else 10)
            if 0 < best <= reached:
                continue
            child = tree.size[0]
            tree.size[0] += 1
            tree.best[row, column, heading] = reached
            tree.parents[child] = node
            tree.nodes[child, 0], tree.nodes[child, 1], tree.nodes[child, 2] = next_x, next_y, yaw + turn
            tree.nodes[child, 3], tree.nodes[child, 4], tree.nodes[child, 5] = reached, next_gear, next_gap
            _push(queue, reached + _GREED * _cost_to_go(guide, spacing, next_x, next_y, yaw + turn, turn_price), child)
    return UNFINISHED
