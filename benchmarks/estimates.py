"""The estimate of `safe-ltl check` beside what the bundled missions take in simulation.

python -m benchmarks.estimates [MISSION ...]
"""

import sys
from dataclasses import dataclass

import numpy as np

from safe_ltl_planner import Mission, load_mission
from safe_ltl_planner.analysis.estimate import estimate
from safe_ltl_planner.config.reader import BUNDLED
from safe_ltl_planner.simulation.forest.run import ForestSimulation
from safe_ltl_planner.simulation.run import simulation_of

# Among cells the moves go wrong at random, and a run takes a second.
_SEEDS_AMONG_CELLS = 8
# Three goals have a cycle of three rounds, so this is two cycles after the first round.
_ROUNDS = 7
_MOST_MOVES = 400
# Metres.
_AT_REST = 0.1


@dataclass(frozen=True)
class Taken:
    """A world of cells has no clock, so there `seconds` is NaN."""

    metres: float
    seconds: float


def taken(mission: Mission, seed: int, is_endless: bool) -> Taken:
    """Of the mean round after the first, which explores. Or of the whole task, with the way home."""
    simulation = simulation_of(mission, seed, _MOST_MOVES)
    # At each decision: the rounds so far, the metres driven, and the time.
    log: list[tuple[int, float, float]] = []
    if isinstance(simulation, ForestSimulation):
        forest = simulation

        def note(_: object) -> None:
            log.append((forest.judge.rounds, forest.conditions.driven, forest.vehicle.time))
            if is_endless and forest.judge.rounds >= _ROUNDS:
                forest.judge.steps = sys.maxsize

        forest.observers.append(note)
        _ = forest.work() if is_endless else forest.run()
    else:
        cells = simulation
        path = [(cells.pose.x, cells.pose.y)]

        def note(_: object) -> None:
            path.append((cells.pose.x, cells.pose.y))
            log.append((cells.judge.rounds, float(np.hypot(*np.diff(path, axis=0).T).sum()), np.nan))

        cells.observers.append(note)
        cells.run()
    rows = np.array(log)
    if not is_endless:
        # A simulation goes on waiting for events when the vehicle is home.
        return Taken(*rows[np.argmax(rows[:, 1] > rows[-1, 1] - _AT_REST), 1:])
    first, last = rows[np.flatnonzero(np.diff(rows[:, 0]))[[0, -1]] + 1]
    return Taken(*(last - first)[1:] / (last - first)[0])


def main(names: list[str]) -> None:
    print("mission      estimate            simulation          ratio")
    for name in names:
        mission = load_mission(name)
        expected = estimate(mission)
        assert expected, "each bundled mission can be done"
        seeds = range(1 if mission.vehicle.has_body else _SEEDS_AMONG_CELLS)
        runs = [taken(mission, seed, bool(expected.itinerary.rounds)) for seed in seeds]
        metres, seconds = np.mean([(run.metres, run.seconds) for run in runs], axis=0)
        figures = f"{expected.metres:6.1f} m {expected.seconds:6.1f} s   {metres:6.1f} m {seconds:6.1f} s"
        print(f"{name:<12} {figures}   {expected.metres / metres:.2f} {expected.seconds / seconds:.2f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or sorted(path.stem for path in BUNDLED.glob("*.yaml")))
