"""Runs a mission on the real nodes, each in a process of its own, and judges it from outside."""

import json
import subprocess
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from std_msgs.msg import String

from ...causes import Mode
from ...config import Mission, load_mission
from ...logic import translate
from ...messages.decision import HOLD, LOOK
from ...planner.belief_map import BeliefMap
from ...session.planner import Planner
from ...simulation.ground_truth import GroundTruth
from ...simulation.judge import Judge, Outcome
from ...simulation.moment import milliseconds
from ...simulation.run import HOLDS_TO_GIVE_UP, return_budget
from ..qos import HISTORY
from .processes import Nodes
from .sim_vehicle_node import STEPS_TOPIC


@dataclass(frozen=True, eq=False)
class DemoResult:
    outcome: Outcome
    truth: GroundTruth
    belief: BeliefMap
    trail: list[tuple[float, float, str]]


class Demo:
    """`progress` is called with the moves made and the decision, after each action."""

    _JUDGE = Judge

    def __init__(
        self,
        mission: Mission,
        seed: int,
        moves: int,
        progress: Callable[[int, dict[str, Any]], None],
        period: float = 0.02,
    ) -> None:
        self._mission = mission
        self._seed = seed
        self._progress = progress
        self._period = period
        self._truth = GroundTruth(mission)
        automaton = translate(mission.task, mission.propositions, source=mission.task_source)
        self._judge = self._JUDGE(self._truth, automaton, moves)
        self._steps: list[dict[str, Any]] = []
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._trail = [(mission.start.x, mission.start.y, HOLD)]
        self._times: list[float] = []

    def run(self) -> DemoResult:
        with ExitStack() as keep:
            with ExitStack() as cleanup:
                nodes = Nodes(self._mission.source, keep, cleanup)
                self.processes = nodes.processes
                self._start(nodes, str(nodes.folder / "state"))
                outcome = self._follow(nodes)
            planner = Planner(load_mission(self._mission.source), self._mission.task)
            planner.restore(nodes.folder / "state")
        return DemoResult(outcome, self._truth, planner.belief_map(), self._trail)

    def _start(self, nodes: Nodes, state_file: str) -> None:
        nodes.node.create_subscription(
            String, STEPS_TOPIC, lambda step: self._steps.append(json.loads(step.data)), HISTORY
        )
        nodes.start("planner_node", task=self._mission.task, state_file=state_file)
        nodes.start("mock_sensor_node", seed=self._seed)
        nodes.start("sim_vehicle_node", seed=self._seed, period=self._period)

    def _next_step(self, nodes: Nodes) -> dict[str, Any]:
        nodes.wait(lambda: self._steps)
        step = self._steps.pop(0)
        self._truth.ignite(step["caught_fire"])
        self._trail.append((*self._mission.grid.centre(step["cell"]), step["decision"]["mode"]))
        if step["decision"]["action"] not in (LOOK, HOLD):
            self._times.append(step["decision"]["decision_ms"] / 1e3)
        return step

    def _follow(self, nodes: Nodes) -> Outcome:
        judge = self._judge
        holds = 0
        least = 1.0
        reason = ""
        while not judge.over and holds < HOLDS_TO_GIVE_UP:
            step = self._next_step(nodes)
            decision = step["decision"]
            judge.count(decision["action"], step["cell"], step["lost"])
            if decision["action"] != HOLD:
                holds = 0
            else:
                holds = HOLDS_TO_GIVE_UP if decision["mode"] == Mode.DONE else holds + 1
            least = min(least, decision["return_bound"])
            reason = decision["reason"]
            self._progress(judge.moves, decision)
        nodes.order_home()
        for _ in range(0 if judge.lost else return_budget(self._mission)):
            step = self._next_step(nodes)
            self._progress(judge.moves, step["decision"])
            if step["lost"] or (step["decision"]["action"] == HOLD and step["cell"] in self._mission.home):
                break
        safe = not step["lost"] and step["cell"] in self._mission.home
        return judge.outcome(safe, least, milliseconds(self._times), "the vehicle was lost" if step["lost"] else reason)
