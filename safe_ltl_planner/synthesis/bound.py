"""A lower bound on a policy's chance of arriving, proved by checking it.

Let T be one step of the policy, less σ and the shortfall. If 0 ≤ y, and y < T y wherever y > 0 off the
target, then y is under the true chance: the strict sign rules out a loop that vouches for itself.
So y may come from anywhere, the last decision's bound included, as long as it is repaired until that holds.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..jit import compiled
from .mdp import Mdp
from .sweeps import PLAIN_PASSES, blocks

# Passes after which an old bound is dropped, and after which a new one is left as it stands.
_WARM_PASSES = 40
_COLD_PASSES = 500
# More than the rounding error of one step.
_STRICTLY = 1e-13
# A repaired value is set this far under its limit, so that small changes need no repair.
_ROOM = 5e-8
_ROOM_PER_LOSS = 5e-5


def repair_bound(
    mdp: Mdp, policy: Ints, target: Bools, order: Ints, bound: Floats, changed: Bools | None = None
) -> None:
    """Makes `bound` true and tight, in place. `order` lists all states, best with those nearest the target first.

    If `bound` was repaired before, `changed` may mark the states whose choice has been another or has changed since.
    """
    links = (mdp.first_outcome, mdp.successor, *mdp.predecessors)
    numbers = (mdp.probability, mdp.shortfall, mdp.correction)
    bound[target] = 1
    # After a change everywhere, values rise from nothing sooner than they creep down.
    afresh = changed is not None and changed.all()
    if afresh:
        bound[:] = target
    for passes in (_WARM_PASSES, _COLD_PASSES)[int(afresh) :]:
        stale = changed.copy() if changed is not None and passes == _WARM_PASSES else np.ones(mdp.states, bool)
        for schedule in ((PLAIN_PASSES, mdp.states, 1), blocks(passes)):
            if _repair(links, numbers, policy, target, order, bound, stale, schedule):
                return
        # From 0 values only rise, and each is true as it stands, so the second run may stop anywhere.
        if passes == _WARM_PASSES:
            bound[:] = target


@compiled
def _repair(
    links: tuple[Ints, Ints, Ints, Ints],
    numbers: tuple[Floats, Floats, Floats],
    policy: Ints,
    target: Bools,
    order: Ints,
    bound: Floats,
    stale: Bools,
    schedule: tuple[int, int, int],
) -> bool:
    """Returns whether a whole pass found nothing to change."""
    first_outcome, successor, first_source, source = links
    chance, shortfall, correction = numbers
    passes, block, repeats = schedule
    one = np.uint64(1)
    for _ in range(passes):
        settled = True
        start = 0
        repeated = 0
        while start < len(order):
            moved = False
            for index in range(np.uint64(start), np.uint64(min(start + block, len(order)))):
                state = np.uint64(order[index])
                if not stale[state] or target[state]:
                    continue
                stale[state] = False
                choice = policy[state]
                limit = 0.0
                if choice >= 0:
                    total = correction[choice]
                    stay = 0.0
                    loose = 0.0
                    worst = 1.0
                    for outcome in range(np.uint64(first_outcome[choice]), np.uint64(first_outcome[choice + 1])):
                        loose = loose + shortfall[outcome]
                        after = np.uint64(successor[outcome])
                        if after == state:
                            stay += chance[outcome] - shortfall[outcome]
                        elif chance[outcome] > 0:
                            total += (chance[outcome] - shortfall[outcome]) * bound[after]
                            worst = min(worst, bound[after])
                    if stay + loose < 1 - 1e-9:
                        # The loose probability goes to the worst outcome, which may be staying put.
                        limit = min((total + loose * worst) / (1 - stay), total / (1 - stay - loose), 1.0)
                room = _ROOM + _ROOM_PER_LOSS * (1 - limit)
                if bound[state] > max(limit - _STRICTLY, 0.0) or bound[state] < limit - 2 * room:
                    bound[state] = max(limit - room, 0.0)
                    moved = True
                    for link in range(np.uint64(first_source[state]), np.uint64(first_source[state + one])):
                        stale[np.uint64(source[link])] = True
                    stale[state] = False
            settled = settled and not moved
            repeated = repeated + 1
            if not moved or repeated == repeats:
                start = start + block
                repeated = 0
        if settled:
            return True
    return False
