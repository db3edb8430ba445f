"""What a move may cost, as the step check tells the plan and the task."""

from dataclasses import dataclass

from ..arrays import Bools, Floats


@dataclass(frozen=True)
class Risk:
    """`total` is the chance that one move ends badly."""

    total: float = 0.0
    # The part that the ground does, whatever the task.
    ground: float = 0.0
    # The part that more frames from here could remove.
    removable: float = 0.0
    # The part that each repeat of the move runs again. The rest is doubt, which repeats add up only to `limit`.
    known: float = 0.0
    limit: float = 0.0
    # A barred move may end under the return floor or on `unseen` ground, and is never worth its risk.
    barred: bool = False
    unseen: bool = False


@dataclass(frozen=True, eq=False)
class DriveRisks:
    """The ground's part of `Risk` for every drive out of one cell, with shape (4 headings, 2 drives)."""

    total: Floats
    removable: Floats
    known: Floats
    limit: Floats
    barred: Bools
    unseen: Bools
    # The part that the hopeful model has already.
    foreseen: Floats
    # Doubt that the plan pays for on top of `total`, but that is not counted as taken.
    feared: Floats
    # With a last axis for the three cells that a drive may enter: the chance that it does.
    entering: Floats
    # By bearing: the chance to be lost on the way out of that cell, and the part of it that is known.
    cornering: Floats
    known_cornering: Floats
