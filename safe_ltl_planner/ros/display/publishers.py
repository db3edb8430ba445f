"""What RViz shows. Messages are built on a thread of their own, and only for topics that someone listens to."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...config.rules import HAZARD
from ...grid import Pose
from ...messages.decision import Decision
from ...session.planner import Planner
from ...session.snapshot import Snapshot
from ..qos import LATCHED
from .rviz import proposition_topic
from .scene import Scene

_HISTORY_LENGTH = 2000


class Display:
    def __init__(self, node: Node, planner: Planner, snapshot: Callable[[], Snapshot], map_frame: str) -> None:
        self._node = node
        self._planner = planner
        mission = planner.mission
        self._snapshot = snapshot
        self._frame = map_frame
        views: dict[str, tuple[type, Callable[[Scene], Any]]] = {
            "belief/hazard": (OccupancyGrid, partial(Scene.chance, name=HAZARD)),
            "belief/uncertainty": (OccupancyGrid, Scene.uncertainty),
            "belief/return_probability": (OccupancyGrid, Scene.return_probability),
            "planned_path": (Path, Scene.planned_path),
            "trail": (Path, Scene.trail),
            "markers": (MarkerArray, Scene.markers),
        }
        if snapshot().belief.ground:
            views["belief/ground"] = (OccupancyGrid, Scene.ground)
            views["belief/slowness"] = (OccupancyGrid, Scene.slowness)
            views["coverage"] = (OccupancyGrid, Scene.coverage)
            views["jobs"] = (MarkerArray, Scene.jobs)
        if mission.fire:
            views["belief/may_burn"] = (OccupancyGrid, Scene.may_burn)
        for name in mission.propositions:
            views[proposition_topic(name)] = (OccupancyGrid, partial(Scene.chance, name=name))
        self._views = [(node.create_publisher(kind, topic, LATCHED), build) for topic, (kind, build) in views.items()]
        self._shown: list[int | None] = [None] * len(views)
        self._pose_history: deque[Pose] = deque(maxlen=_HISTORY_LENGTH)
        self._history_step = mission.grid.cell_size / 8
        self._decision: Decision | None = None
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None

    def note(self, decision: Decision) -> None:
        self._decision = decision
        self.pass_by(decision.start)

    def pass_by(self, pose: Pose) -> None:
        if (
            not self._pose_history
            or math.dist((self._pose_history[-1].x, self._pose_history[-1].y), (pose.x, pose.y)) >= self._history_step
        ):
            self._pose_history.append(pose)

    def refresh(self) -> None:
        decision = self._decision
        if decision is None or (self._job and not self._job.done()):
            return
        if self._job and (error := self._job.exception()):
            self._node.get_logger().error(f"the display failed: {error!r}")
        self._job = None
        due = [
            index
            for index, (out, _) in enumerate(self._views)
            if out.get_subscription_count() and self._shown[index] != decision.id
        ]
        if due:
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._frame)
            snapshot = self._snapshot()
            past = list(self._pose_history)
            scene = Scene(
                header, self._planner.mission, decision, snapshot.belief, snapshot.planned_path, past, snapshot.results
            )
            for index in due:
                self._shown[index] = decision.id
            self._job = self._worker.submit(self._publish, scene, due)

    def _publish(self, scene: Scene, due: list[int]) -> None:
        for index in due:
            out, build = self._views[index]
            out.publish(build(scene))

    def close(self) -> None:
        self._worker.shutdown()
