"""The plan for the task on the product of the network and the automaton."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from ..synthesis.mdp import Mdp
from ..synthesis.rounds import RoundSolver
from ..task.letters import BLANK
from .lasso import find_lasso
from .monitor import PlaceMonitor
from .network import Moves, Network

# In cells' lengths: the price of failure, of hoping for a label at even odds, and of hoping for one with no hint.
_FAILURE_PRICE = 1e6
_HOPE_PRICE = 0.5
_LAST_RESORT = 200.0
# A label less likely than this is not hoped for.
HOPELESS = 1e-4
# Each later round counts this share of the one before, so the plan weighs about ten.
_FORESIGHT = 0.9
# In cells' lengths: values are settled to this much, and the worth of later rounds to this much.
_TOLERANCE = 0.02
_SETTLED = 0.5
_OUTER_PASSES = 12


@dataclass(frozen=True)
class PlanStep:
    """One move of a plan, made in `stage`. It reads `letter` in `state`, and so goes on in stage `after`."""

    stage: int
    state: int
    letter: int
    after: int
    completes: bool
    seen: bool


@dataclass(frozen=True, eq=False)
class TaskPlan:
    """Steps from the start until one repeats. They then go round from the one numbered `cycle`."""

    network: Network
    steps: list[PlanStep]
    cycle: int

    @property
    def cells(self) -> Ints:
        return self.network.cell[[step.state for step in self.steps]]

    def after(self, number: int) -> "TaskPlan":
        """What is left once that step is made."""
        rest = [*self.steps[number + 1 :], *self.steps[self.cycle : number + 1]]
        return TaskPlan(self.network, rest, max(self.cycle - number - 1, 0))

    def to_next_whole_round(self) -> "TaskPlan":
        """Its steps through the round that is under way and the one after it. They need not repeat."""
        ends = [number for number, step in enumerate(self.steps) if step.completes]
        return replace(self, steps=self.steps[: ends[1] + 1]) if len(ends) > 1 else self


def states_of(plan: TaskPlan, monitor: PlaceMonitor) -> Ints:
    """Those of the automaton in which it makes a step."""
    return np.unique([monitor.stages.names[step.stage][0] for step in plan.steps])


def make_plan(network: Network, monitor: PlaceMonitor, hoping: bool = True) -> TaskPlan | None:
    """Of least cost per round. A `hoping` plan may count on a label that has not been found, at a price by its odds."""
    mdp, moves = network.mdp(monitor.mission.grid.cell_size)
    letters = _letters(network, monitor, hoping)
    if not monitor.task.accepts_some_word_of(np.unique(letters[0][letters[1] < np.inf])):
        return None
    return _cheapest(network, mdp, moves, monitor, letters) or _any_plan(network, moves, monitor, letters)


def _any_plan(network: Network, moves: Moves, monitor: PlaceMonitor, letters: tuple[Ints, Floats]) -> TaskPlan | None:
    stages = monitor.stages
    count = len(monitor.stages.names)
    starts = network.start * count + np.array(stages.open_to(monitor.progress, monitor.stage))
    found = find_lasso(moves, stages, (letters[0], letters[1] * monitor.mission.grid.cell_size), starts)
    if found is None:
        return None
    edges, cycle = found
    states, afters = np.divmod(edges.target, count)
    columns = (edges.stage, states, edges.letter, afters, edges.completes, moves.seen[edges.move])
    return TaskPlan(network, [PlanStep(*row) for row in zip(*(each.tolist() for each in columns), strict=True)], cycle)


def _cheapest(
    network: Network, mdp: Mdp, moves: Moves, monitor: PlaceMonitor, letters: tuple[Ints, Floats]
) -> TaskPlan | None:
    """None too if the values have not settled."""
    stages = monitor.stages
    cell_size = monitor.mission.grid.cell_size
    letter, price = letters
    failure = _FAILURE_PRICE * cell_size
    by_column = np.argsort(network.point[:, 0] // cell_size, kind="stable")
    by_row = np.arange(mdp.states)
    solver = RoundSolver(
        mdp,
        stages,
        letter,
        price * cell_size,
        price=failure,
        tolerance=_TOLERANCE * cell_size,
        foresight=_FORESIGHT,
        orders=np.array([by_row, by_column, by_row[::-1], by_column[::-1]], np.int32),
    )
    solver.solve(by_row, _SETTLED * cell_size, _OUTER_PASSES)
    is_open = np.zeros(len(stages.names), bool)
    is_open[stages.open_to(monitor.progress, monitor.stage)] = True
    rows = np.empty((solver.value.size, 6), np.int64)
    count, cycle = _roll_out(
        (mdp.first_choice, moves.target.astype(np.int64), moves.price),
        (stages.following, stages.completes, stages.commits),
        (letter, price * cell_size),
        (solver.value, solver.arrival),
        (int(network.start), -1 if monitor.stage is None else monitor.stage),
        (failure / 2, 2 * _TOLERANCE * cell_size),
        (is_open, np.full(solver.value.shape, -1), rows),
    )
    steps = [
        PlanStep(stage, state, read, after, bool(completes), bool(moves.seen[move]))
        for stage, state, read, after, completes, move in rows[:count].tolist()
    ]
    # Values that have not settled could lead in a circle that finishes no round.
    return TaskPlan(network, steps, cycle) if cycle >= 0 and any(step.completes for step in steps[cycle:]) else None


@compiled
def _roll_out(
    moves: tuple[Ints, Ints, Floats],
    stages: tuple[Ints, Bools, Ints],
    letters: tuple[Ints, Floats],
    values: tuple[Floats, Floats],
    start: tuple[int, int],
    limits: tuple[float, float],
    scratch: tuple[Bools, Ints, Ints],
) -> tuple[int, int]:
    """Follows the values from a state and a stage until a step repeats, and writes each step as a row.

    Returns their count and the number of the one that repeats, or -1 at a dead end.
    """
    first_move, target, move_price = moves
    following, completes, commits = stages
    letter, letter_price = letters
    value, arrival = values
    hopeless, tolerance = limits
    is_open, numbers, rows = scratch
    state, current = start
    for count in range(len(rows) + 1):
        best = np.inf
        move = stage = 0
        for choice in range(first_move[state], first_move[state + 1]):
            # Of stages that are equally good, it stays in its own.
            for rank in range(-1, len(is_open)):
                other = current if rank < 0 else rank
                if other >= 0 and is_open[other] and move_price[choice] + arrival[target[choice], other] < best:
                    best = move_price[choice] + arrival[target[choice], other]
                    move = choice
                    stage = other
        if best > hopeless or numbers[state, stage] >= 0:
            return count, -1 if best > hopeless else numbers[state, stage]
        numbers[state, stage] = count
        state = target[move]
        going_on = ending = np.inf
        onward = final = -1
        for option in range(letter.shape[1]):
            after = following[stage, letter[state, option]]
            worth = np.inf if after < 0 else letter_price[state, option] + value[state, after]
            if completes[stage, letter[state, option]] and (final < 0 or worth < ending):
                ending = worth
                final = option
            elif not completes[stage, letter[state, option]] and worth < going_on:
                going_on = worth
                onward = option
        # The solver keeps the worth of a finished round to itself. It counted on one if no other letter is as good.
        finishes = final >= 0 and going_on > best - move_price[move] + tolerance
        read = letter[state, final if finishes else max(onward, 0)]
        current = following[stage, read]
        rows[count, 0] = stage
        rows[count, 1] = state
        rows[count, 2] = read
        rows[count, 3] = current
        rows[count, 4] = completes[stage, read]
        rows[count, 5] = move
        is_open[:] = False
        is_open[current] = True
        for row in range(len(commits)):
            is_open[commits[row, 1]] |= commits[row, 0] == current
    return 0, -1


def _letters(network: Network, monitor: PlaceMonitor, hoping: bool) -> tuple[Ints, Floats]:
    """Shape (states, options), cheapest first: the letters that may be read there, and their prices in cells."""
    options: Ints = monitor.letters.options[network.cell]
    chance = monitor.letters.chance[network.cell]
    odds = chance.max(axis=1, keepdims=True) / chance - 1
    # About the cost of searching until such a letter turns up. Where nothing points to it, that is a last resort.
    price = np.where(chance < HOPELESS, np.inf, _HOPE_PRICE * odds + _LAST_RESORT * ~monitor.hinted(chance))
    if monitor.mission.fire and monitor.mission.fire.speed:
        # Among spreading flames, it does not comb the area for another of what they have taken.
        price[~monitor.hinted(chance) & np.isin(options, list(monitor.ever_read - {BLANK}))] = np.inf
    if not hoping:
        options, price = monitor.found(network.cell)[:, None], np.zeros((len(options), 1))
    order = np.argsort(price, axis=1, kind="stable")
    letter = np.take_along_axis(options, order, axis=1) * network.in_reach[:, None]
    letter = monitor.alphabet.with_action(letter, network.actions()[:, None])
    return letter.astype(np.int32), np.take_along_axis(price, order, axis=1)


def stay_in(plan: TaskPlan, monitor: PlaceMonitor) -> int | None:
    """The number of the step that reads the last letter again, if the plan does nothing that counts before that.

    The plan may drive round to another side of the vehicle's place for it, where to stay gives the same word.
    """
    first = plan.steps[0]
    for number, step in enumerate(plan.steps):
        is_here = plan.network.cell[step.state] == monitor.cell and step.letter == monitor.letter
        counts = step.completes or step.after != first.stage
        if number == 0 and is_here and (step.state == plan.network.start or step.letter != BLANK):
            return 0
        if counts:
            return number if is_here and step.letter != BLANK and step.stage == first.stage else None
    return None


def labels_out_of_reach(network: Network, monitor: PlaceMonitor) -> tuple[str, ...]:
    """The task's propositions that no state is even hoped to hold."""
    letter, price = _letters(network, monitor, hoping=True)
    alphabet = monitor.alphabet.labels
    return tuple(
        sorted(set().union(*alphabet).difference(*(alphabet[each] for each in np.unique(letter[price < np.inf]))))
    )
