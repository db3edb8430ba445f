"""The executor with a FollowPath server, a costmap's patches and tf2, where their packages are installed."""

import math
import time

import numpy as np
import pytest
from field import frame_of, ground
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from rig import LATCHED, SENSORS, messages_of, occupancy, odometry
from std_msgs.msg import String
from support import write_mission

from safe_ltl_planner import Pose

YARD = {"area": {"width": 20, "height": 10}, "start": {"x": 3, "y": 5, "heading": "east"}, "regions": {"b": [[17, 5]]}}
BODY = {"vehicle": {"radius": 0.4}, **YARD}


class Controller:
    """Drives the newest goal's path at 0.4 m/s. `ended` has how each goal ended."""

    def __init__(self, rig):
        action = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed").FollowPath
        self._rig, self.result, self._goal, self._moved = rig, action.Result, None, time.monotonic()
        self.pose, self.layers, self.ended, self.paths = Pose(3, 5), ground(), [], []
        self.serve = lambda: ActionServer(
            rig.node, action, "follow_path", self._run, cancel_callback=lambda _: CancelResponse.ACCEPT
        )

    async def _run(self, handle):
        self.end("abort")
        self.paths.append(path := [(each.pose.position.x, each.pose.position.y) for each in handle.request.path.poses])
        self._goal = handle, path.copy(), (done := Future(executor=self._rig.executor))
        return self.result(error_code=await done)

    def end(self, how, error_code=0):
        if self._goal:
            (handle, _, done), self._goal = self._goal, None
            getattr(handle, how)()
            done.set_result(error_code)
            self.ended.append(how)

    def step(self):
        if self._goal and self._goal[0].is_cancel_requested:
            self.end("canceled")
        elif self._goal and time.monotonic() - self._moved > 0.125:
            self.pose, self._moved = Pose(*self._goal[1].pop(0)), time.monotonic()
            if not self._goal[1]:
                self.end("succeed")
        now = time.time()
        for topic, message in messages_of(frame_of(self.layers, self.pose)).items():
            self._rig.send(topic, message, now)


def test_paths_go_to_follow_path_and_each_way_that_it_ends_is_dealt_with(rig, tmp_path):
    controller, reports = Controller(rig), rig.listen_json("action_done", 10)
    rig.start(
        "executor_node",
        mission=write_mission(tmp_path, **BODY),
        nav2=True,
        planner_timeout=1000,
        stall_timeout=60,
        grid_timeout=5,
        odom_timeout=5,
    )
    rig.connect(SENSORS)
    rig.connect({"next_action": String}, LATCHED)

    def until(condition):
        rig.wait(condition, meanwhile=controller.step)

    def order(number, east):
        x, y = controller.pose.x, controller.pose.y
        poses = {"start": {"x": x, "y": y, "yaw": 0}, "target": {"x": east, "y": y, "yaw": 0}}
        rig.send("next_action", {"id": number, "action": "forward", "path": [[x, y], [east, y]], **poses})

    def result_of(number):
        until(lambda: reports and reports[-1]["id"] == number)
        return reports[-1]["result"]

    order(1, 4)
    until(lambda: rig.diagnostics.get("executor_node", {}).get("status") == "stopped: no FollowPath server")
    controller.serve()
    assert (result_of(1), controller.pose.x) == ("done", pytest.approx(4, abs=0.11))
    assert (
        max(map(math.dist, controller.paths[0], controller.paths[0][1:])) <= 0.05,
        rig.node.count_publishers("cmd_vel"),
    ) == (True, 0)
    order(2, 6)
    until(lambda: controller.pose.x > 4.3)
    controller.end("abort", controller.result.NO_VALID_CONTROL)
    assert result_of(2) == "blocked"
    order(3, 7)
    until(lambda: controller.pose.x > 4.7)
    controller.layers, controller.ended = ground(lambda x, y: np.hypot(x - 6.3, y - 5) < 0.3), []
    assert (result_of(3), "canceled" in controller.ended, controller.pose.x < 5.6) == ("blocked", True, True)
    controller.layers = ground()
    order(4, 7)
    until(lambda: controller.pose.x > 5.8 or reports[-1]["id"] == 4)
    controller.ended, executor = [], rig.processes.pop("executor_node")
    executor.terminate()
    until(lambda: controller.ended)
    assert (controller.ended, executor.wait(10)) == (["canceled"], 0)


def test_a_costmap_in_odom_is_patched_and_a_jump_of_the_map_frame_is_survived(rig, tmp_path):
    patches = pytest.importorskip("map_msgs.msg", reason="map_msgs is not installed").OccupancyGridUpdate
    tf2 = pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    mission = write_mission(tmp_path, task="F b", sensor={"layers": ["occupancy"], "inflated": True}, **BODY)
    rig.start("planner_node", ("occupancy", "costmap"), mission=mission)
    actions, fine = rig.listen_json("next_action"), rig.listen("belief/ground", SENSORS["occupancy"])
    rig.connect({"costmap": SENSORS["occupancy"]}, LATCHED)
    rig.connect({"odom": SENSORS["odom"], "costmap_updates": patches, "action_done": String})
    tree, link, cost = tf2.TransformBroadcaster(rig.node), tf2.TransformStamped(child_frame_id=rig.namespace[1:]), [50]
    link.header.frame_id, link.transform.translation.x = "map", 103.0

    def publish():
        link.header.stamp = rig.node.get_clock().now().to_msg()
        tree.sendTransform(link)
        if actions:
            rig.send("action_done", {"id": actions[-1]["id"], "stamp": time.time()})
            rig.send(
                "costmap_updates", patches(x=50, y=28, width=4, height=4, data=cost * 16), frame=link.child_frame_id
            )
        else:
            rig.send("costmap", occupancy(np.zeros((60, 60)), -103, 2, 0.1), frame=link.child_frame_id)
        rig.send("odom", odometry(-100, 5, 0), frame=link.child_frame_id)

    def ground_at(x):
        return fine[-1].data[50 * fine[-1].info.width + round(10 * x)] if fine else None

    rig.wait(lambda: len(actions) > 12 and ground_at(5.2) == 0, meanwhile=publish)
    assert "track_unknown_space" in rig.log("planner_node")
    cost[0] = 100
    rig.wait(lambda: ground_at(5.2) == 100, meanwhile=publish)
    link.transform.translation.x = 109.0
    rig.wait(lambda: ground_at(11.2) == 100 and actions[-1]["start"]["x"] == pytest.approx(9), meanwhile=publish)
    rig.wait(lambda: rig.faults("pose jump") == 1 and actions[-1]["return_bound"] > 0.8, meanwhile=publish)
