"""One seeded mission of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..config import Mission
from ..simulation.judge import Outcome
from ..simulation.run import simulate


@dataclass(frozen=True)
class Trial:
    mission: Mission
    seed: int
    moves: int
    unsafe: bool

    def run(self) -> Outcome:
        return simulate(self.mission, self.seed, self.moves, unsafe=self.unsafe)


def trials_of(missions: Sequence[Mission], seeds: int, first_seed: int, moves: int, unsafe: bool) -> list[Trial]:
    """Every trial has a seed of its own, so that no two share their luck."""
    return [
        Trial(missions[number // seeds], first_seed + number, moves, unsafe) for number in range(len(missions) * seeds)
    ]
