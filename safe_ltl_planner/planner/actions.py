"""The task's actions as states of the network."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..arrays import Bools
from ..task.actions import Actions, Attempt
from ..task.alphabet import NO_ACTION
from ..task.letters import BLANK
from .monitor import PlaceMonitor
from .network import Moves, Network
from .plan import HOPELESS, TaskPlan

# Seconds to stop and to set off again, and the price in metres of the step back from an action.
STOPPING = 4.0
_LEAVING = 0.1


def with_actions(network: Network, monitor: PlaceMonitor, actions: Actions, speed: float) -> Network:
    """Each gets a state beside every state in which it may be worth doing. Its time is priced as metres of driving."""
    options = monitor.letters.options[network.cell] * network.in_reach[:, None]
    is_possible = monitor.letters.chance[network.cell] >= HOPELESS
    # On plain ground, one spot is as good as another.
    is_possible &= (options != BLANK) | (np.arange(len(options)) == network.start)[:, None]
    own = np.arange(len(options))
    parents = [own]
    action = [network.actions()]
    moves = network.moves
    for number, name in enumerate(monitor.alphabet.actions):
        failed = [job for job in actions.barring if job.action == name]
        is_allowed = (is_possible & monitor.alphabet.allows[number][options]).any(axis=1)
        states = own[is_allowed & ~_is_given_up(network, monitor, failed)]
        added = sum(map(len, parents)) + np.arange(len(states))
        is_seen = np.ones(len(states), bool)
        price = np.full(len(states), (STOPPING + actions.seconds(name)) * speed)
        moves = moves.plus(Moves(states, added, price, is_seen))
        moves = moves.plus(Moves(added, states, np.full(len(states), _LEAVING), is_seen))
        parents.append(states)
        action.append(np.full(len(states), number))
    parent = np.concatenate(parents)
    places = (network.cell[parent], network.point[parent], network.in_reach[parent])
    return Network(*places, moves, network.start, action=np.concatenate(action)).reached()


def _is_given_up(network: Network, monitor: PlaceMonitor, failed: Sequence[Attempt]) -> Bools:
    """By state. Cells of one letter that touch are one place."""
    grid = monitor.mission.grid
    is_barred = np.zeros(len(network.cell), bool)
    for job in failed:
        if not job.is_placed:
            is_barred |= monitor.placed(network.cell) * network.in_reach == BLANK
        elif monitor.places.is_patch(job.cell) or monitor.letter_of(job.cell) == BLANK:
            is_barred |= network.cell == job.cell
        else:
            is_alike = monitor.placed(np.arange(grid.cells)) == monitor.letter_of(job.cell)
            place = ndimage.label(grid.table(is_alike), np.ones((3, 3)))[0].ravel()
            is_barred |= place[network.cell] == place[job.cell]
    return is_barred


def due_action(plan: TaskPlan, monitor: PlaceMonitor) -> str | None:
    """The action that the plan begins with, if the vehicle is at its place."""
    # The vehicle may be at a place from the next cell, and the plan then first steps into the place's own.
    here = (monitor.cell, monitor.letter)
    onward = (each for each in plan.steps if (plan.network.cell[each.state], each.letter) != here or each.completes)
    step = next(onward, plan.steps[0]) if monitor.letter != BLANK else plan.steps[0]
    action = int(plan.network.actions()[step.state])
    place = monitor.alphabet.place_of(step.letter)
    if action == NO_ACTION or place != monitor.letter:
        return None
    is_there = place == BLANK or plan.network.cell[step.state] == monitor.cell
    return monitor.alphabet.actions[action] if is_there else None


def planned_actions(plan: TaskPlan, monitor: PlaceMonitor) -> list[str]:
    actions = plan.network.actions()[[step.state for step in plan.steps]]
    return [monitor.alphabet.actions[action] for action in actions[actions != NO_ACTION]]
