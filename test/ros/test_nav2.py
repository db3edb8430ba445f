"""The executor with a FollowPath server, a costmap's patches and tf2, where their packages are installed."""

import math
import time

import numpy as np
import pytest
from field import disc, frame_of, ground
from geometry_msgs.msg import Twist
from pure_pursuit import PERIOD, PurePursuit, smoothed
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from rig import LATCHED, SENSORS, messages_of, occupancy, odometry
from std_msgs.msg import String
from support import write_mission

from safe_ltl_planner import Pose
from safe_ltl_planner.control.speeds import Speeds

YARD = {"area": {"width": 20, "height": 10}, "start": {"x": 3, "y": 5, "heading": "east"}, "regions": {"b": [[17, 5]]}}
BODY = {"vehicle": {"radius": 0.4}, **YARD}
PATIENCE_EXCEEDED = 104


class Nav2:
    """The server, the smoother and a vehicle. `ended` has how each goal ended, and `own` the executor's commands."""

    def __init__(self, rig):
        action = pytest.importorskip("nav2_msgs.action", reason="nav2_msgs is not installed").FollowPath
        self._rig, self._action, self._goal = rig, action, None
        self.pose, self.speeds, self.layers = Pose(3, 5), Speeds(), ground()
        self.pursuit, self._command, self.ended, self.own = PurePursuit(), Speeds(), [], []
        self._reports = rig.listen_json("action_done", 10)

    def serve(self):
        accept = {"cancel_callback": lambda _: CancelResponse.ACCEPT}
        ActionServer(self._rig.node, self._action, "follow_path", self._run, **accept)

    def listen(self):
        self._rig.node.create_subscription(Twist, "cmd_vel_nav", self._on_command, 10)

    def _on_command(self, twist):
        self._command = Speeds(twist.linear.x, twist.angular.z)
        self.own.append(self._command)

    async def _run(self, handle):
        # A new goal aborts the last, with no error code and no stop.
        self.end("abort", stops=False)
        places = [each.pose for each in handle.request.path.poses]
        self.pursuit.follow(
            [Pose(at.position.x, at.position.y, 2 * math.atan2(at.orientation.z, at.orientation.w)) for at in places]
        )
        self._goal = handle, (done := Future(executor=self._rig.executor))
        return self._action.Result(error_code=await done)

    def end(self, how, error_code=0, stops=True):
        if self._goal:
            (handle, done), self._goal = self._goal, None
            getattr(handle, how)()
            done.set_result(error_code)
            self.ended.append(how)
            self._command = Speeds() if stops else self._command

    def _control(self):
        if self._goal[0].is_cancel_requested:
            self.end("canceled")
        elif command := self.pursuit.command(self.pose, self.speeds):
            self._command = command
            self._goal[0].publish_feedback(self._action.Feedback(speed=command.linear))
        else:
            self.end("succeed")

    def _step(self):
        if self._goal:
            self._control()
        self.speeds = speeds = smoothed(self.speeds, self._command, 0.5)
        x, y, yaw = self.pose.x, self.pose.y, self.pose.yaw + speeds.angular * PERIOD
        self.pose = Pose(x + speeds.linear * PERIOD * math.cos(yaw), y + speeds.linear * PERIOD * math.sin(yaw), yaw)
        messages, now = messages_of(frame_of(self.layers, self.pose)), time.time()
        twist = messages["odom"].twist.twist
        twist.linear.x, twist.angular.z = speeds.linear, speeds.angular
        for topic, message in messages.items():
            self._rig.send(topic, message, now)

    @property
    def is_driving(self):
        return self._goal is not None

    def until(self, condition):
        self._rig.wait(condition, meanwhile=self._step, period=PERIOD)

    def order(self, number, east):
        start, target = vars(self.pose), {"x": east, "y": 5, "yaw": 0}
        path = {"path": np.linspace((self.pose.x, self.pose.y), (east, 5), 21).tolist(), "headings": [0] * 21}
        self._rig.send("next_action", {"id": number, "action": "forward", "start": start, "target": target, **path})

    def result_of(self, number):
        self.until(lambda: self._reports and self._reports[-1]["id"] == number)
        return self._reports[-1]["result"]


def test_open_stretches_go_to_follow_path_and_each_way_that_it_ends_is_dealt_with(rig, tmp_path):
    nav2, patient = Nav2(rig), {"planner_timeout": 1000, "stall_timeout": 60, "grid_timeout": 5, "odom_timeout": 5}
    rig.start("executor_node", mission=write_mission(tmp_path, **BODY), nav2=True, **patient)
    rig.connect(SENSORS)
    rig.connect({"next_action": String}, LATCHED)

    def status():
        return rig.diagnostics.get("executor_node", {}).get("status", "")

    nav2.order(1, 5.5)
    nav2.until(lambda: status() == "stopped: no FollowPath server")
    nav2.serve()
    nav2.until(lambda: status().startswith("stopped: nothing listens"))
    nav2.listen()
    assert nav2.result_of(1) == "done"
    assert nav2.pose.x == pytest.approx(5.5, abs=0.15)
    assert set(nav2.ended) == {"canceled"}
    assert rig.node.count_publishers("cmd_vel") == 0

    nav2.order(2, 4.5)
    assert nav2.result_of(2) == "done"
    assert min(command.linear for command in nav2.own) < -0.1

    nav2.order(3, 7)
    nav2.until(lambda: nav2.is_driving)
    nav2.end("abort", PATIENCE_EXCEEDED)
    assert nav2.result_of(3) == "blocked"

    nav2.order(4, 7.3)
    nav2.until(lambda: nav2.is_driving and nav2.speeds.linear > 0.3)
    post = nav2.pose.x + 1.6
    nav2.layers = ground(disc(post, 5, 0.3))
    assert nav2.result_of(4) == "obstructed"
    nav2.until(lambda: not nav2.speeds.linear)
    assert nav2.pose.x < post - 0.3 - 0.4

    nav2.layers = ground()
    nav2.order(5, nav2.pose.x + 2.2)
    nav2.until(lambda: nav2.is_driving)
    nav2.ended, executor = [], rig.processes.pop("executor_node")
    executor.terminate()
    nav2.until(lambda: nav2.ended)
    assert nav2.ended == ["canceled"]
    assert executor.wait(10) == 0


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
