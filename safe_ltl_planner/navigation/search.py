"""Dijkstra's search on the lattice, whose edges are never stored."""

import heapq
import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled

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
# By node: price and risk per node spacing, and a bit for each direction in which it may be driven.
Field = tuple[Floats, Floats, Ints]
# The bits of the directions that point north or east, in both rings. Their opposites are four bits higher.
_HALF = 0x0F0F


def opposite(ways: Ints) -> Ints:
    return (ways & _HALF) << 4 | ways >> 4 & _HALF


def two_way(ways: Ints) -> Ints:
    """The directions in which a node may be driven there and back."""
    return ways & opposite(ways)


@compiled
def _beside(links: Links, tile: int, local: int, direction: int) -> int:
    around, entered, arrives = links
    other = around[tile, entered[local, direction]]
    return -1 if other < 0 else other * len(entered) + arrives[local, direction]


@compiled
def spread(
    links: Links, field: Field, sources: Ints, first: Floats, ends: Floats, directions: int, backwards: bool
) -> tuple[Floats, Floats, Ints, int]:
    """By node the least cost, its risk and the node before; and the best end, or -1.

    Sources start at the cost `first`. `ends` is by node what it costs to stop there, or empty to reach every node.
    """
    price, risk, ways = field
    cost = np.full(len(price), np.inf)
    total_risk = np.zeros(len(price))
    before = np.full(len(price), -1)
    queue = [(first[index], int(sources[index])) for index in range(len(sources))]
    heapq.heapify(queue)
    for index in range(len(sources)):
        cost[sources[index]] = first[index]
    best = np.inf
    end = -1
    while queue:
        so_far, node = heapq.heappop(queue)
        if so_far >= best:
            break
        if so_far > cost[node]:
            continue
        if len(ends) and so_far + ends[node] < best:
            best = so_far + ends[node]
            end = node
        tile, local = divmod(node, len(links[1]))
        for direction in range(directions):
            other = _beside(links, tile, local, direction)
            bit = 1 << (direction ^ 4 if backwards else direction)
            if other < 0 or cost[other] <= so_far or not ways[node] & ways[other] & bit:
                continue
            rate = (price[node] + price[other]) / 2
            if direction >= NEAR:
                left = _beside(links, tile, local, _FLANKS[direction, 0])
                right = _beside(links, tile, local, _FLANKS[direction, 1])
                if min(left, right) < 0 or not ways[left] & ways[right] & bit:
                    continue
                rate = (rate + (price[left] + price[right]) / 2) / 2
            reached = so_far + LENGTHS[direction] * rate
            if reached < cost[other]:
                cost[other] = reached
                before[other] = node
                total_risk[other] = total_risk[node] + LENGTHS[direction] * (risk[node] + risk[other]) / 2
                heapq.heappush(queue, (reached, other))
    return cost, total_risk, before, end


@compiled
def divide(links: Links, field: Field, seen: Bools, order: Ints) -> tuple[Ints, Ints, Floats]:
    """Splits each tile into the pieces within which the body can drive to and fro.

    A piece's anchor is its first node in `order`, by tile. Returns each node's piece (-1: none), each piece's anchor,
    and by node the cost and unseen length of the way from its anchor.
    """
    price, _, ways = field
    piece = np.full(len(price), -1)
    sums = np.zeros((len(price), 2))
    anchors = np.empty(len(price), np.int64)
    count = 0
    size = len(links[1])
    for tile in range(len(order)):
        for seed in order[tile]:
            anchor = tile * size + seed
            if piece[anchor] >= 0 or not (ways[anchor] & ways[anchor] >> 4 & 15):
                continue
            piece[anchor] = count
            anchors[count] = anchor
            queue = [(0.0, anchor)]
            while queue:
                so_far, node = heapq.heappop(queue)
                for direction in range(NEAR if so_far <= sums[node, 0] else 0):
                    other = _beside(links, tile, node - tile * size, direction)
                    both = 17 << direction % 4
                    if not 0 <= other - tile * size < size or ways[node] & ways[other] & both != both:
                        continue
                    reached = so_far + LENGTHS[direction] * (price[node] + price[other]) / 2
                    if piece[other] < 0 or reached < sums[other, 0]:
                        piece[other] = count
                        sums[other, 0] = reached
                        sums[other, 1] = sums[node, 1] + (not (seen[node] and seen[other]))
                        heapq.heappush(queue, (reached, other))
            count += 1
    return piece, anchors[:count], sums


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
