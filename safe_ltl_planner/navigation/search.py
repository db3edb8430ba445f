"""Searches on the lattice, whose edges are never stored."""

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled, inner

# Anticlockwise in two rings, so that the first eight are the near ones. Direction d ^ 4 is the opposite of d.
STEPS = np.array(
    [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1),
     (2, 1), (1, 2), (-1, 2), (-2, 1), (-2, -1), (-1, -2), (1, -2), (2, -1)]
)  # fmt: skip
NEAR = 8
LENGTHS = np.hypot(*STEPS.T)
# The two near steps that a far one passes between.
_FLANKS = np.array([(d, d) for d in range(NEAR)] + [(d, (d + 1) % NEAR) for d in range(NEAR)])
# By tile its nine neighbours; and by node of a tile and direction, which of them a step enters, and at which node.
Links = tuple[Ints, Ints, Ints]
# By node: what it costs to stop there, and its x and y.
Ends = tuple[Floats, Floats]
# By node: price and risk per metre, and a bit for each direction in which it may be driven.
Field = tuple[Floats, Floats, Ints]
# A binary heap of the open nodes: their keys, the nodes, and by node its place there.
_Heap = tuple[Floats, Ints, Ints]
# The least x and y, and the greatest.
_Box = tuple[tuple[float, float], tuple[float, float]]
# The bits of the directions that point north or east, in both rings. Their opposites are four bits higher.
_HALF = 0x0F0F
# Among a tile's nine neighbours.
_OWN_TILE = 4


def opposite(ways: Ints) -> Ints:
    return (ways & _HALF) << 4 | ways >> 4 & _HALF


def two_way(ways: Ints) -> Ints:
    """The directions in which a node may be driven there and back."""
    return ways & opposite(ways)


@inner
def _beside(links: Links, tile: int, local: int, direction: int) -> int:
    around, entered, arrives = links
    other = around[tile, entered[local, direction]]
    return -1 if other < 0 else other * len(entered) + arrives[local, direction]


@compiled
def spread(
    links: Links, field: Field, sources: Ints, first: Floats, ends: Ends, directions: int, spacing: float
) -> tuple[Floats, Floats, Ints, int]:
    """By node the least cost, its risk and the node before; and the best end, or -1.

    Sources start at the cost `first`. It is A* towards the ends. With no row of ends, it searches from every node to
    the sources.
    """
    price, risk, ways = field
    stops, points = ends
    size = len(links[1])
    box = _box_of(ends)
    cost = np.full(len(price), np.inf)
    total_risk = np.zeros(len(price))
    before = np.full(len(price), -1)
    is_settled = np.zeros(len(price), np.bool_)
    heap = (np.empty(len(price)), np.empty(len(price), np.int64), np.full(len(price), -1))
    keys, opened, place = heap
    count = 0
    for index in range(len(sources)):
        cost[sources[index]] = first[index]
        _rise(heap, count, sources[index], first[index] + _to_go(points, sources[index], box, directions))
        count += 1
    best = np.inf
    end = -1
    while count and keys[0] < best:
        node = int(opened[0])
        count -= 1
        _drop_first(heap, count)
        is_settled[node] = True
        so_far = cost[node]
        if len(stops) and so_far + stops[node] < best:
            best = so_far + stops[node]
            end = node
        tile, local = divmod(node, size)
        for direction in range(directions):
            other = _beside(links, tile, local, direction)
            bit = 1 << (direction if len(stops) else direction ^ 4)
            if other < 0 or is_settled[other] or not ways[node] & ways[other] & bit:
                continue
            rate = (price[node] + price[other]) / 2
            if direction >= NEAR:
                left = _beside(links, tile, local, _FLANKS[direction, 0])
                right = _beside(links, tile, local, _FLANKS[direction, 1])
                if min(left, right) < 0 or not ways[left] & ways[right] & bit:
                    continue
                rate = (rate + (price[left] + price[right]) / 2) / 2
            length = LENGTHS[direction] * spacing
            if so_far + length * rate < cost[other]:
                cost[other] = so_far + length * rate
                before[other] = node
                total_risk[other] = total_risk[node] + length * (risk[node] + risk[other]) / 2
                is_new = place[other] < 0
                key = cost[other] + _to_go(points, other, box, directions)
                _rise(heap, count if is_new else int(place[other]), other, key)
                count += is_new
    return cost, total_risk, before, end


@inner
def _put(heap: _Heap, at: int, node: int, key: float) -> None:
    keys, nodes, place = heap
    keys[np.uint64(at)] = key
    nodes[np.uint64(at)] = node
    place[np.uint64(node)] = at


@inner
def _rise(heap: _Heap, at: int, node: int, key: float) -> None:
    keys, nodes, _ = heap
    while at and keys[np.uint64((at - 1) >> 1)] > key:
        _put(heap, at, nodes[np.uint64((at - 1) >> 1)], keys[np.uint64((at - 1) >> 1)])
        at = (at - 1) >> 1
    _put(heap, at, node, key)


@inner
def _drop_first(heap: _Heap, count: int) -> None:
    """`count` are left. The gap sinks to the bottom, where the last one fills it."""
    keys, nodes, _ = heap
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1 + (keys[np.uint64(2 * at + 2)] < keys[np.uint64(2 * at + 1)])
        if child == count:
            break
        _put(heap, at, nodes[np.uint64(child)], keys[np.uint64(child)])
        at = child
    _rise(heap, at, nodes[count], keys[count])


@inner
def _to_go(points: Floats, node: int, box: _Box, directions: int) -> float:
    """No metre costs less than 1."""
    low, high = box
    if low[0] > high[0]:
        return 0.0
    east = max(low[0] - points[node, 0], points[node, 0] - high[0], 0.0)
    north = max(low[1] - points[node, 1], points[node, 1] - high[1], 0.0)
    if directions == NEAR:
        return float(max(east, north) + (math.sqrt(2) - 1) * min(east, north))
    return math.sqrt(east * east + north * north)


@inner
def _box_of(ends: Ends) -> _Box:
    """Of the nodes where a way may end."""
    stops, points = ends
    low = (np.inf, np.inf)
    high = (-np.inf, -np.inf)
    for node in range(len(stops)):
        if stops[node] < np.inf:
            low = (min(low[0], points[node, 0]), min(low[1], points[node, 1]))
            high = (max(high[0], points[node, 0]), max(high[1], points[node, 1]))
    return low, high


@compiled
def trace_back(before: Ints, node: int) -> Ints:
    count = 1
    last = node
    while before[last] >= 0:
        last = before[last]
        count += 1
    nodes = np.full(count, node)
    for index in range(1, count):
        nodes[index] = before[nodes[index - 1]]
    return nodes


@compiled
def nodes_near(
    points: Floats, slot: Ints, size: int, cells: tuple[int, int, int, int], circle: tuple[float, float, float]
) -> tuple[Ints, Floats]:
    """Those in a `circle` of x, y and radius, and their distances. `cells` has the first and last column and row."""
    x, y, radius = circle
    slots = slot[max(cells[2], 0) : max(cells[3] + 1, 0), max(cells[0], 0) : max(cells[1] + 1, 0)]
    nodes = np.empty(slots.size * size, np.int64)
    distances = np.empty(len(nodes))
    count = 0
    for tile in slots.flat:
        for node in range(tile * size, (tile + 1) * size if tile >= 0 else tile * size):
            nodes[count] = node
            distances[count] = math.sqrt((points[node, 0] - x) ** 2 + (points[node, 1] - y) ** 2)
            count += distances[count] <= radius
    return nodes[:count], distances[:count]


@compiled
def divide(links: Links, field: Field, seen: Bools, off_centre: Floats) -> tuple[Ints, Ints, Floats]:
    """Splits each tile into the pieces within which the body can drive to and fro.

    A piece's anchor is its node with the least sum of price and metres `off_centre`. Returns each node's piece
    (-1: none), each piece's anchor, and by node the cost and unseen length of the way from its anchor, in spacings.
    """
    price, _, ways = field
    entered, arrives = links[1:]
    piece = np.full(len(price), -1)
    sums = np.zeros((len(price), 2))
    anchors = np.empty(len(price), np.int64)
    count = 0
    size = len(entered)
    # A tile is so small that to mend a cost when a better way turns up is quicker than to keep a heap.
    queue = np.empty(size + 1, np.int64)
    is_queued = np.zeros(size, np.bool_)
    for base in range(0, len(price), size):
        seed = _next_anchor(field, piece, base, off_centre)
        while seed >= 0:
            piece[base + seed] = count
            anchors[count] = base + seed
            queue[0] = seed
            head, tail = 0, 1
            while head != tail:
                local = queue[head]
                head = head + 1 if head < size else 0
                is_queued[local] = False
                node = base + local
                for direction in range(NEAR):
                    other = base + arrives[local, direction]
                    both = 17 << (direction & 3)
                    if entered[local, direction] != _OWN_TILE or ways[node] & ways[other] & both != both:
                        continue
                    reached = sums[node, 0] + LENGTHS[direction] * (price[node] + price[other]) / 2
                    if piece[other] >= 0 and reached >= sums[other, 0]:
                        continue
                    piece[other] = count
                    sums[other, 0] = reached
                    sums[other, 1] = sums[node, 1] + (not (seen[node] and seen[other]))
                    if not is_queued[other - base]:
                        is_queued[other - base] = True
                        queue[tail] = other - base
                        tail = tail + 1 if tail < size else 0
            count += 1
            seed = _next_anchor(field, piece, base, off_centre)
    return piece, anchors[:count], sums


@inner
def _next_anchor(field: Field, piece: Ints, base: int, off_centre: Floats) -> int:
    """Within the tile whose first node is `base`; -1 if every node that can be driven has its piece."""
    price, _, ways = field
    least = np.inf
    anchor = -1
    for local in range(len(off_centre)):
        node = base + local
        if piece[node] < 0 and ways[node] & ways[node] >> 4 & 15 and price[node] + off_centre[local] < least:
            least = price[node] + off_centre[local]
            anchor = local
    return anchor


@compiled
def join(links: Links, field: Field, seen: Bools, piece: Ints, sums: Floats) -> Floats:
    """A row for each pair of pieces that touch: both, and the cost and unseen length between their anchors."""
    price, _, ways = field
    size = len(links[1])
    rows = np.empty((len(price), 4))
    count = 0
    for tile in range(len(price) // size):
        first = count
        for node in range(tile * size, (tile + 1) * size):
            for direction in range(NEAR if piece[node] >= 0 else 0):
                other = _beside(links, tile, node - tile * size, direction)
                both = 17 << direction % 4
                if other < (tile + 1) * size or piece[other] < 0 or ways[node] & ways[other] & both != both:
                    continue
                cost = sums[node, 0] + sums[other, 0] + LENGTHS[direction] * (price[node] + price[other]) / 2
                row = first
                while row < count and (rows[row, 0] != piece[node] or rows[row, 1] != piece[other]):
                    row += 1
                if row == count < len(rows):
                    rows[row, 0] = piece[node]
                    rows[row, 1] = piece[other]
                    rows[row, 2] = math.inf
                    count = count + 1
                if row < count and cost < rows[row, 2]:
                    rows[row, 2] = cost
                    rows[row, 3] = sums[node, 1] + sums[other, 1] + (not (seen[node] and seen[other]))
    return rows[:count]
