"""The plan for the task on the product of the network and the automaton."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...synthesis.mdp import Mdp
from ...synthesis.rounds import RoundSolver
from ..letters import BLANK
from .lasso import find_lasso
from .network import Moves, Network
from .word import Word

# In cells' lengths: the price of failure, of hoping for a label at even odds, and of hoping for one with no hint.
_FAILURE_PRICE, _HOPE_PRICE, _LAST_RESORT = 1e6, 0.5, 200.0
# A label less likely than this is not hoped for.
_HOPELESS = 1e-4
# Each later round counts this share of the one before, so the plan weighs about ten.
_FORESIGHT = 0.9
# In cells' lengths: values are settled to this much, and the worth of later rounds to this much.
_TOLERANCE, _SETTLED = 0.02, 0.5
_OUTER_PASSES = 12


@dataclass(frozen=True)
class Step:
    """One move of a plan, made in `lane`. It reads `letter` in `state`, and so goes on in lane `after`."""

    lane: int
    state: int
    letter: int
    after: int
    completes: bool
    seen: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """Steps from the start until one repeats. They then go round from the one numbered `cycle`."""

    network: Network
    steps: list[Step]
    cycle: int


def make_plan(network: Network, word: Word, hoping: bool = True) -> Plan | None:
    """Of least cost per round. A `hoping` plan may count on a label that has not been found, at a price by its odds."""
    mdp, moves = network.mdp(word.mission.grid.cell_size)
    letters = _letters(network, word, hoping)
    if not word.task.accepts_some_word_of(np.unique(letters[0][letters[1] < np.inf])):
        return None
    return _cheapest(network, mdp, moves, word, letters) or _any_plan(network, moves, word, letters)


def _any_plan(network: Network, moves: Moves, word: Word, letters: tuple[Ints, Floats]) -> Plan | None:
    lanes, count = word.lanes, len(word.lanes.names)
    starts = network.start * count + np.array(lanes.open_to(word.progress, word.lane))
    found = find_lasso(moves, lanes, (letters[0], letters[1] * word.mission.grid.cell_size), starts)
    if found is None:
        return None
    edges, cycle = found
    states, afters = np.divmod(edges.target, count)
    columns = (edges.lane, states, edges.letter, afters, edges.completes, moves.seen[edges.move])
    return Plan(network, [Step(*row) for row in zip(*(each.tolist() for each in columns), strict=True)], cycle)


def _cheapest(network: Network, mdp: Mdp, moves: Moves, word: Word, letters: tuple[Ints, Floats]) -> Plan | None:
    """None too if the values have not settled."""
    lanes, cell_size = word.lanes, word.mission.grid.cell_size
    letter, price = letters
    failure, by_column = _FAILURE_PRICE * cell_size, np.argsort(network.point[:, 0] // cell_size, kind="stable")
    by_row = np.arange(mdp.states)
    solver = RoundSolver(
        mdp,
        lanes,
        letter,
        price * cell_size,
        price=failure,
        tolerance=_TOLERANCE * cell_size,
        foresight=_FORESIGHT,
        orders=np.array([by_row, by_column, by_row[::-1], by_column[::-1]], np.int32),
    )
    solver.solve(by_row, _SETTLED * cell_size, _OUTER_PASSES)
    steps, numbers = list[Step](), dict[tuple[int, int], int]()
    state, open_lanes = network.start, lanes.open_to(word.progress, word.lane)
    while True:
        worth = solver.worth(state)[:, open_lanes]
        choice, index = np.unravel_index(worth.argmin(), worth.shape)
        if worth[choice, index] > failure / 2:
            return None
        if (state, lane := open_lanes[index]) in numbers:
            # Values that have not settled could lead in a circle that finishes no round.
            cycle = numbers[state, lane]
            return Plan(network, steps, cycle) if any(step.completes for step in steps[cycle:]) else None
        numbers[state, lane], move = len(steps), mdp.first_choice[state] + choice
        state = int(moves.target[move])
        after, completes = lanes.following[lane, letter[state]], lanes.completes[lane, letter[state]]
        values = np.where(after < 0, np.inf, price[state] * cell_size + solver.value[state, after])
        # The solver keeps the worth of a finished round to itself. It counted on one if no other letter is as good.
        going_on = np.where(completes, np.inf, values)
        finishes = (
            completes.any() and going_on.min() > worth[choice, index] - moves.price[move] + 2 * _TOLERANCE * cell_size
        )
        option = int((np.where(completes, values, np.inf) if finishes else going_on).argmin())
        read, following = int(letter[state, option]), int(after[option])
        steps.append(Step(lane, state, read, following, bool(completes[option]), moves.seen[move]))
        open_lanes = [following, *lanes.commits[lanes.commits[:, 0] == following, 1].tolist()]


def _letters(network: Network, word: Word, hoping: bool) -> tuple[Ints, Floats]:
    """Shape (states, options), cheapest first: the letters that may be read there, and their prices in cells."""
    options: Ints = word.letters.options[network.cell]
    chance = word.letters.chance[network.cell]
    odds = chance.max(axis=1, keepdims=True) / chance - 1
    # About the cost of searching until such a letter turns up. Where nothing points to it, that is a last resort.
    price = np.where(chance < _HOPELESS, np.inf, _HOPE_PRICE * odds + _LAST_RESORT * ~word.hinted(chance))
    if word.mission.fire and word.mission.fire.speed:
        # Among spreading flames, it does not comb the area for another of what they have taken.
        price[~word.hinted(chance) & np.isin(options, list(word.ever_read - {BLANK}))] = np.inf
    if not hoping:
        options, price = word.found(network.cell)[:, None], np.zeros((len(options), 1))
    order = np.argsort(price, axis=1, kind="stable")
    letter = np.take_along_axis(options, order, axis=1) * network.in_reach[:, None]
    return letter.astype(np.int32), np.take_along_axis(price, order, axis=1)


def stays(plan: Plan, word: Word) -> bool:
    """Whether its first step is to read the last letter again."""
    step = plan.steps[0]
    here = plan.network.cell[step.state] == word.cell and step.letter == word.letter
    return bool(here and (step.state == plan.network.start or step.letter != BLANK))


def labels_out_of_reach(network: Network, word: Word) -> tuple[str, ...]:
    """The task's propositions that no state is even hoped to hold."""
    letter, price = _letters(network, word, hoping=True)
    alphabet = word.letters.alphabet
    return tuple(
        sorted(set().union(*alphabet).difference(*(alphabet[each] for each in np.unique(letter[price < np.inf]))))
    )
