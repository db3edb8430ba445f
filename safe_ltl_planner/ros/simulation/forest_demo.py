"""The demo in a continuous forest: planner, executor, sensor and vehicle nodes, on a fast simulated clock."""

import json
from typing import Any

from std_msgs.msg import String

from ...grid import MOVES, Pose
from ...messages.decision import HOLD
from ...simulation.forest.judge import ForestJudge
from ...simulation.forest.run import HOLDS_TO_GIVE_UP, idleness, return_seconds
from ...simulation.forest.senses import period_of
from ...simulation.judge import Outcome
from ...simulation.moment import milliseconds
from ...topics import NEXT_ACTION
from ..qos import HISTORY
from .demo import Demo
from .forest_senses import TRUTH_TOPIC
from .processes import Nodes

# Times real time, at most. The clock waits for the executor.
_SPEED_UP = 10.0


class ForestDemo(Demo):
    _JUDGE = ForestJudge
    _judge: ForestJudge

    def _start(self, nodes: Nodes, state_file: str) -> None:
        self._decision: dict[str, Any] = {}
        self._working = True
        self._holds = 0
        self._least = 1.0
        self._reason = ""
        self._now: dict[str, Any] = {}
        nodes.node.create_subscription(String, NEXT_ACTION, self._on_action, HISTORY)
        nodes.node.create_subscription(String, TRUTH_TOPIC, self._on_truth, HISTORY)
        nodes.start("planner_node", task=self._mission.task, state_file=state_file, use_sim_time=True)
        # The planner's heartbeat keeps to the wall clock.
        nodes.start("executor_node", use_sim_time=True, planner_timeout=10 * _SPEED_UP)
        nodes.start("mock_sensor_node", seed=self._seed, continuous=True, period=period_of(self._mission.sensor))
        nodes.start("sim_vehicle_node", speed_up=_SPEED_UP)

    def _on_action(self, message: String) -> None:
        self._decision = decision = json.loads(message.data)
        counted = idleness(decision["mode"], decision["cause"], self._now.get("has_more", False))
        self._holds = self._holds + counted if decision["action"] == HOLD else 0
        if decision["action"] in MOVES:
            self._times.append(decision["decision_ms"] / 1e3)
        if self._working:
            self._judge.decided(decision["action"])
            self._least = min(self._least, decision["return_bound"])
            self._reason = decision["reason"]
        self._progress(self._judge.moves, decision)

    def _on_truth(self, message: String) -> None:
        self._now = truth = json.loads(message.data)
        self._trail.append((truth["pose"]["x"], truth["pose"]["y"], self._decision.get("mode", HOLD)))
        if self._working:
            self._judge.hear(truth.get("label", ()), truth.get("done", ()))
            self._judge.drove(Pose(**truth["pose"]), truth["driven"], bool(truth["accident"]), truth["time"])

    def _follow(self, nodes: Nodes) -> Outcome:
        judge = self._judge
        nodes.wait(lambda: self._decision and self._now)
        while not judge.over and self._holds < HOLDS_TO_GIVE_UP:
            self._await_update(nodes)
        deadline = self._now["time"] + return_seconds(self._mission)
        self._working = False
        nodes.order_home()
        while not (self._now["accident"] or self._now["time"] > deadline or self._decision["parked"]):
            self._await_update(nodes)
        accident = self._now["accident"]
        safe = not accident and judge.is_home(Pose(**self._now["pose"]))
        reason = f"the vehicle was lost: {accident}" if accident else self._reason
        return judge.outcome(safe, self._least, milliseconds(self._times), reason)

    def _await_update(self, nodes: Nodes) -> None:
        last = self._now
        nodes.wait(lambda: self._now is not last)
