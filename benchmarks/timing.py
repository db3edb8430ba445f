"""Processor time of each decision, which other work on the machine disturbs less than it does the clock."""

import time
from dataclasses import dataclass

import numpy as np

from safe_ltl_planner import Decision, Mission, Planner, load_mission
from safe_ltl_planner.grid import MOVES
from safe_ltl_planner.map.scan import Observation
from safe_ltl_planner.simulation.judge import Outcome
from safe_ltl_planner.simulation.run import Simulation


class _TimedPlanner(Planner):
    """`spent` has each decision's action and seconds, from the frame to the return policy's message."""

    def __init__(self, mission: Mission) -> None:
        began = time.process_time()
        super().__init__(mission)
        self.build = time.process_time() - began
        self.spent = list[tuple[str, float]]()
        self._began = 0.0
        self.longest_message = 0

    def observe(self, frame: Observation, after: str | None = None) -> None:
        self._began = time.process_time()
        super().observe(frame, after)

    def decide(self) -> Decision:
        decision = super().decide()
        self.longest_message = max(self.longest_message, len(decision.return_policy.to_json()))
        self.spent.append((decision.action, time.process_time() - self._began))
        return decision


@dataclass(frozen=True)
class Timing:
    """Seconds. `first_move` is from making the planner, looks included. The percentiles are of moves alone."""

    planner: Planner
    outcome: Outcome
    first_move: float
    p50: float
    p99: float
    slowest_after_first: float
    longest_message: int


def timed(mission: Mission, moves: int) -> Timing:
    """One mission and its return, after a short one that loads the compiled loops."""
    Simulation(load_mission(), 0, 40).run()
    simulation = Simulation(mission, 0, moves)
    simulation.planner = planner = _TimedPlanner(mission)
    outcome = simulation.run()
    is_move = np.array([action in MOVES for action, _ in planner.spent])
    seconds = np.array([s for _, s in planner.spent])
    first = int(is_move.argmax()) + 1
    p50, p99 = np.percentile(seconds[is_move], [50, 99])
    first_move = planner.build + seconds[:first].sum()
    return Timing(planner, outcome, first_move, p50, p99, seconds[first:].max(), planner.longest_message)
