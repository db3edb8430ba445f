"""Tests the published bounds on whole static worlds drawn from the belief."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..config import Mission
from ..grid import LEFT, Grid, Window
from ..messages.decision import Decision
from ..messages.return_policy import HOME, MOVE_LETTERS
from ..paper.belief.belief import Belief
from ..paper.belief.grid_mdp import BEARINGS
from ..paper.certificate import Certificate
from ..paper.planner import PaperPlanner
from ..session.planner import Planner
from ..simulation.ground_truth import world_mdp
from ..synthesis.exact import total_reward
from ..synthesis.mdp import Mdp
from ..synthesis.product import Product


@dataclass(frozen=True, eq=False)
class Results:
    """By world, the exact chance of each policy: of the return policy from every state, of the task from here."""

    home: Floats
    task: Floats


def draw_world(mission: Mission, belief: Belief, rng: np.random.Generator) -> tuple[Mdp, Ints]:
    """The motion of one world, and the kind of each cell (any kind where it is a hazard)."""
    cells = np.arange(mission.grid.cells)
    heights = belief.heights
    motion = belief.motion
    component = 1 * (rng.random(len(cells)) > heights.weight[:, 0])
    height = rng.normal(heights.mean[cells, component], np.sqrt(heights.variance[cells, component]))
    kind = (rng.random(len(cells))[:, None] > belief.labels.chance.cumsum(axis=1)[:, :-1]).sum(axis=1)
    hazard = kind == belief.labels.chance.shape[1] - 1
    stuck = (rng.random((len(cells), 4)) < motion.stuck(cells))[:, BEARINGS[..., 0] // 2].reshape(-1, 2, 1)
    weights = motion.weights(np.arange(mission.grid.states), motion.draw(rng))
    return world_mdp(mission, height, hazard, weights, stuck), kind * ~hazard


def calibrate(planner: Planner, decision: Decision, worlds: int, rng: np.random.Generator) -> Results:
    """For the planner's last decision."""
    paper = planner.backend
    area = Window.whole(planner.mission.grid)
    assert isinstance(paper, PaperPlanner), "a vehicle with a radius has no world of cells to draw"
    work = paper.work
    certificate = paper.certificate
    letters = paper.work.task.letters
    mission = paper.work.mission
    state = mission.grid.state_at(decision.start)
    table = np.zeros(mission.grid.states, np.uint8)
    area.copy(decision.return_policy.letters, work.window, table)
    going_home = 1.0 * (table[:, None] == np.frombuffer(MOVE_LETTERS.encode(), np.uint8)).ravel()
    results = Results(np.zeros((worlds, area.grid.states)), np.zeros(worlds))
    for number in range(worlds):
        mdp, kinds = draw_world(mission, work.belief, rng)
        work.window.copy(_chance(mdp, going_home, table == ord(HOME)), area, results.home[number])
        if certificate and state is not None:
            product = Product.of(mdp, Grid.by_state(letters.of_kinds(kinds)), letters.task)
            weights = _task_policy(certificate, mdp.choices)
            start = certificate.start // certificate.product.base_states * mdp.states + state
            accepting = _accepting_classes(product, weights, letters.task.accepts)
            results.task[number] = _chance(product.mdp, weights, accepting)[start]
    return results


def _task_policy(certificate: Certificate, choices: int) -> Floats:
    """The certificate's policy on the product over the whole map."""
    mdp = certificate.product.mdp
    layers = len(certificate.product.layers)
    taken = np.zeros(mdp.choices, bool)
    taken[certificate.prefix[certificate.prefix >= 0]] = True
    for components in reversed(certificate.components):
        taken = np.where((components.number >= 0)[mdp.state_of], components.choices, taken)
    taken = np.where(certificate.resting[mdp.state_of], mdp.action == LEFT, taken)
    weights = np.zeros((layers, choices))
    weights[:, certificate.choices] = (taken / np.maximum(np.bincount(mdp.state_of, taken), 1)[mdp.state_of]).reshape(
        layers, -1
    )
    return weights.ravel()


def _closed_classes(chain: sparse.csr_matrix) -> tuple[Ints, Bools]:
    """By state: its class, and whether a run that enters that class stays in it for ever."""
    number = connected_components(chain, connection="strong")[1]
    source, target = chain.nonzero()
    leaking = np.concatenate(
        [number[source[number[source] != number[target]]], number[np.ravel(chain.sum(axis=1)) < 1 - 1e-9]]
    )
    return number, ~np.isin(number, leaking)


def _accepting_classes(product: Product, weights: Floats, accepts: Callable[[int], bool]) -> Bools:
    number, closed = _closed_classes(product.mdp.chain(weights))
    marks = np.zeros(number.max() + 1, np.int64)
    np.bitwise_or.at(marks, number, product.marks)
    return closed & np.isin(marks[number], [mask for mask in np.unique(marks).tolist() if accepts(mask)])


def _chance(mdp: Mdp, weights: Floats, target: Bools) -> Floats:
    stops = target | _closed_classes(mdp.chain(weights))[1]
    return total_reward(mdp, weights * ~stops[mdp.state_of], np.zeros(mdp.choices), 1.0 * target)
