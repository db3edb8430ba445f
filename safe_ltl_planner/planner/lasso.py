"""An exact search for some plan, for tasks on which the solver for the cheapest one does not settle."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import Bools, Floats, Ints
from ..synthesis.stages import Stages
from .network import Moves

# Of the product. It takes about 100 bytes for each, and a second for a million.
_MOST_EDGES = 3_000_000


@dataclass(frozen=True, eq=False)
class Edges:
    """Of the product, whose node is `state * stages + stage`. Each `move` in a `stage` reads a `letter`."""

    source: Ints
    target: Ints
    price: Floats
    move: Ints
    stage: Ints
    letter: Ints
    completes: Bools

    def select(self, chosen: Ints | Bools) -> "Edges":
        return Edges(*(values[chosen] for values in vars(self).values()))

    def graph(self, nodes: int) -> sparse.csr_matrix:
        """Of edges that join the same nodes, the cheapest."""
        order = np.argsort(self.price, kind="stable")
        cheapest = order[np.unique((self.source * nodes + self.target)[order], return_index=True)[1]]
        return sparse.csr_matrix((self.price[cheapest], (self.source[cheapest], self.target[cheapest])), (nodes, nodes))


def find_lasso(moves: Moves, stages: Stages, letters: tuple[Ints, Floats], starts: Ints) -> tuple[Edges, int] | None:
    """Edges from one of the nodes `starts`, and the number of the one from which they repeat. None if there are none.

    `letters` has by state those that may be read there, and their prices.
    """
    edges = _product(moves, stages, *letters)
    nodes = len(letters[0]) * len(stages.names)
    if edges is None:
        return None
    component = connected_components(edges.graph(nodes), connection="strong")[1]
    ends_round = edges.completes & (component[edges.source] == component[edges.target])
    if not ends_round.any():
        return None
    # Every such edge leads to one more node, so that a single search gives the way to the nearest.
    ending = Edges(**vars(edges) | {"target": np.where(ends_round, nodes, edges.target)})
    cost = dijkstra(ending.graph(nodes + 1).T, indices=nodes)
    node = int(starts[cost[starts].argmin()])
    if cost[node] == np.inf:
        return None
    worth = edges.price + cost[ending.target]
    order = np.lexsort((worth, edges.source))
    sources = edges.source[order]
    path: dict[int, int] = {}
    while node not in path:
        path[node] = int(order[np.searchsorted(sources, node)])
        node = int(edges.target[path[node]])
    return edges.select(np.array(list(path.values()))), list(path).index(node)


def _product(moves: Moves, stages: Stages, letter: Ints, letter_price: Floats) -> Edges | None:
    count = len(stages.names)
    move, option = np.nonzero(letter_price[moves.target] < np.inf)
    # A stage may commit to a pair as it makes a move.
    stands_in, made_in = np.vstack([np.repeat(np.arange(count), 2).reshape(-1, 2), stages.commits]).T
    if len(move) * len(made_in) > _MOST_EDGES:
        return None
    read = letter[moves.target[move], option]
    way, choice = np.nonzero(stages.following[made_in][:, read] >= 0)
    stage = made_in[way]
    move = move[choice]
    option = option[choice]
    read = read[choice]
    return Edges(
        source=moves.source[move] * count + stands_in[way],
        target=moves.target[move] * count + stages.following[stage, read],
        price=moves.price[move] + letter_price[moves.target[move], option],
        move=move,
        stage=stage,
        letter=read,
        completes=stages.completes[stage, read],
    )
