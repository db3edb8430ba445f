"""Runs a mission on the real nodes, each in a process of its own, and judges it from outside."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..evaluation.run import HOLDS_TO_GIVE_UP, milliseconds, return_budget
from ..logic import translate
from ..mission import Mission, load_mission
from ..planner import Planner
from ..planner.belief_map import BeliefMap
from ..planner.decision import DONE, HOLD, LOOK
from ..simulation.ground_truth import GroundTruth
from ..simulation.judge import Judge, Outcome
from .qos import HISTORY
from .sim_vehicle_node import STEPS_TOPIC

# The first run on a machine compiles the solvers.
_PATIENCE = 180.0


class DemoError(RuntimeError):
    """A node died or fell silent."""


@dataclass(frozen=True, eq=False)
class DemoResult:
    outcome: Outcome
    truth: GroundTruth
    belief: BeliefMap
    trail: list[tuple[int, str]]


class Demo:
    """`progress` is called with the moves made and the decision, after each action."""

    def __init__(
        self,
        mission: Mission,
        seed: int,
        moves: int,
        progress: Callable[[int, dict[str, Any]], None],
        period: float = 0.02,
    ) -> None:
        self._mission, self._seed, self._progress, self._period = mission, seed, progress, period
        self._truth = GroundTruth(mission)
        self._judge = Judge(
            self._truth, translate(mission.task, mission.propositions, source=mission.task_source), moves
        )
        self._namespace = f"/safe_ltl_demo_{os.getpid()}"
        self._steps: list[dict[str, Any]] = []
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._trail = [(mission.start_state // 4, HOLD)]
        self._times: list[float] = []

    def run(self) -> DemoResult:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        # Without this, SIGTERM would leave the nodes running.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with tempfile.TemporaryDirectory() as name:
            self._folder = Path(name)
            with ExitStack() as cleanup:
                self._connect(cleanup)
                self._start("planner_node", cleanup, task=self._mission.task, state_file=str(self._folder / "state"))
                self._start("mock_sensor_node", cleanup, seed=self._seed)
                self._start("sim_vehicle_node", cleanup, seed=self._seed, period=self._period)
                outcome = self._follow()
            planner = Planner(load_mission(self._mission.source), self._mission.task)
            planner.restore(self._folder / "state")
        return DemoResult(outcome, self._truth, planner.belief_map(), self._trail)

    def _connect(self, cleanup: ExitStack) -> None:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        node = rclpy.create_node("demo", namespace=self._namespace)
        cleanup.callback(node.destroy_node)
        node.create_subscription(
            String, STEPS_TOPIC, lambda message: self._steps.append(json.loads(message.data)), HISTORY
        )
        self._return_home = node.create_client(Trigger, "return_home")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def _start(self, name: str, cleanup: ExitStack, **parameters: object) -> None:
        file = self._folder / f"{name}.yaml"
        file.write_text(
            json.dumps(
                {"/**": {"ros__parameters": {"mission": self._mission.source, **parameters}}}, ensure_ascii=False
            ),
            encoding="utf-8",
        )
        command = [
            sys.executable,
            "-m",
            f"{__package__}.{name}",
            "--ros-args",
            "--params-file",
            str(file),
            "-r",
            f"__ns:={self._namespace}",
        ]
        with (self._folder / f"{name}.log").open("wb") as log:
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)
        cleanup.callback(_end, self.processes[name])

    def _next_step(self) -> dict[str, Any]:
        deadline = time.monotonic() + _PATIENCE
        while not self._steps:
            for name, process in self.processes.items():
                if process.poll() is not None or time.monotonic() > deadline:
                    fate = (
                        "gave no action in time"
                        if process.poll() is None
                        else f"ended with status {process.returncode}"
                    )
                    raise DemoError(
                        f"{name} {fate}:\n{(self._folder / f'{name}.log').read_text(errors='replace')[-2000:]}"
                    )
            self._executor.spin_once(timeout_sec=0.1)
        step = self._steps.pop(0)
        self._truth.ignite(step["caught_fire"])
        self._trail.append((step["cell"], step["decision"]["mode"]))
        if step["decision"]["action"] not in (LOOK, HOLD):
            self._times.append(step["decision"]["decision_ms"] / 1e3)
        return step

    def _follow(self) -> Outcome:
        judge, holds, least, reason = self._judge, 0, 1.0, ""
        while not judge.over and holds < HOLDS_TO_GIVE_UP:
            step = self._next_step()
            decision = step["decision"]
            judge.count(decision["action"], step["cell"], step["lost"])
            holds = 0 if decision["action"] != HOLD else HOLDS_TO_GIVE_UP if decision["mode"] == DONE else holds + 1
            least, reason = min(least, decision["return_bound"]), decision["reason"]
            self._progress(judge.moves, decision)
        self._return_home.wait_for_service(10)
        self._return_home.call_async(Trigger.Request())
        for _ in range(0 if judge.lost else return_budget(self._mission)):
            step = self._next_step()
            self._progress(judge.moves, step["decision"])
            if step["lost"] or (step["decision"]["action"] == HOLD and step["cell"] in self._mission.home):
                break
        safe = not step["lost"] and step["cell"] in self._mission.home
        return judge.outcome(safe, least, milliseconds(self._times), "the vehicle was lost" if step["lost"] else reason)


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
