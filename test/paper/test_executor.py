"""The executor, first on a simulated clock and then as a node over real topics."""

import json
import math
import signal
import time

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rig import LATCHED, odometry
from std_msgs.msg import String
from support import make_mission, write_mission

from safe_ltl_planner import InputError, Pose
from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.control.speeds import Speeds
from safe_ltl_planner.session.executor import Executor

# Home is the south-west cell of three by three. The policy faces south or west and drives.
POLICY = {
    "format": 1,
    "cell_size": 2.0,
    "origin": [0, 0],
    "actions": {
        "east": ["RRR", "RRR", "HBB"],
        "north": ["BBB", "BBB", "HLL"],
        "west": ["LLL", "LLL", "HFF"],
        "south": ["FFF", "FFF", "HRR"],
    },
    "bound": {heading: [[1] * 3] * 3 for heading in ("east", "north", "west", "south")},
}


def moved(pose, speeds, seconds):
    x, y = (speeds.linear * seconds * part(pose.yaw) for part in (math.cos, math.sin))
    return Pose(pose.x + x, pose.y + y, pose.yaw + speeds.angular * seconds)


class Bench:
    def __init__(self, tmp_path, pose=Pose(3.1, 2.9, 1.6), **settings):
        self.executor = Executor(make_mission(tmp_path, "... ... ..."), DriveSettings(**settings))
        self.executor.on_policy(json.dumps(POLICY))
        self.pose, self.now, self.pitch, self.wall = pose, 0.0, 0.0, math.inf

    def order(self, action, **more):
        self.executor.on_action(json.dumps({"id": 7, "action": action, **more}), self.now)

    def run(self, seconds=60, planner_alive=True):
        """Until a report, which it returns."""
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            self.executor.on_pose(self.pose, self.pitch, self.now)
            if planner_alive:
                self.executor.on_heartbeat(self.now)
            speeds, report = self.executor.step(self.now)
            if (after := moved(self.pose, speeds, 0.05)).y < self.wall:
                self.pose = after
            if report:
                assert speeds == Speeds()
                return json.loads(report)
        return None

    def is_at(self, x, y, yaw):
        return (
            math.hypot(self.pose.x - x, self.pose.y - y) < 0.2
            and abs(math.remainder(self.pose.yaw - yaw, math.tau)) < 0.06
        )


@pytest.mark.parametrize(
    ("action", "end"),
    [
        ("forward", (3, 5, math.pi / 2)),
        ("backward", (3, 1, math.pi / 2)),
        ("left", (3, 3, math.pi)),
        ("right", (3, 3, 0)),
        ("look", (3, 3, math.pi / 2)),
    ],
)
def test_each_action_ends_at_its_target_and_is_reported_until_answered(tmp_path, action, end):
    bench = Bench(tmp_path)
    bench.order(action)
    report = bench.run()
    assert report == {"id": 7, "stamp": bench.now, "result": "done"}
    assert bench.is_at(*end)
    bench.order(action)
    assert bench.run() == report
    assert bench.is_at(*end)


@pytest.mark.parametrize("braking", [0.15, 1.0])
def test_a_move_is_done_only_at_rest_on_its_target(tmp_path, braking):
    """A heavy vehicle rolls on after the command to stop."""
    bench, speed, report = Bench(tmp_path), 0.0, None
    bench.order("forward")
    while not report:
        bench.now += 0.05
        bench.executor.on_heartbeat(bench.now)
        bench.executor.on_pose(bench.pose, 0.0, bench.now, Speeds(speed))
        speeds, report = bench.executor.step(bench.now)
        speed += min(max(speeds.linear - speed, -0.05 * braking), 0.05 * braking)
        bench.pose = moved(bench.pose, Speeds(speed, speeds.angular), 0.05)
    assert abs(speed) < 0.02
    assert (json.loads(report)["result"] == "done") == (math.hypot(bench.pose.x - 3, bench.pose.y - 5) <= 0.3)
    assert json.loads(report)["result"] == "done" or braking < 1


def test_a_stalled_drive_backs_into_its_cell_and_is_reported(tmp_path):
    bench = Bench(tmp_path)
    bench.wall = 3.9
    bench.order("forward")
    assert bench.run()["result"] == "stalled"
    assert bench.is_at(3, 3, math.pi / 2)


def test_a_slow_move_times_out_and_a_steep_one_is_broken_off(tmp_path):
    slow = Bench(tmp_path, linear_speed=0.02, action_timeout=5)
    slow.order("forward")
    assert slow.run()["result"] == "timed out"
    steep = Bench(tmp_path)
    steep.pitch = math.radians(17)
    steep.order("forward")
    assert steep.run()["result"] == "too steep"


@pytest.mark.parametrize(
    ("pose", "more", "result"),
    [
        (Pose(3, 5, 1.57), {}, "blocked"),
        (Pose(3, 3, 1.57), {"blocked": 0.9}, "blocked"),
        (Pose(3, 3, 1.57), {"start": {"x": 3, "y": 1, "yaw": 1.57}}, "decided for another pose"),
        (Pose(-3, 3, 0), {}, "outside the area"),
    ],
)
def test_a_drive_that_the_planner_did_not_mean_is_not_made(tmp_path, pose, more, result):
    bench = Bench(tmp_path, pose)
    bench.order("forward", **more)
    assert (bench.run()["result"], bench.pose) == (result, pose)


def test_a_jump_of_the_pose_or_the_clock_ends_the_move(tmp_path):
    for result, change in (("pose jumped", {"pose": Pose(0.5, 5.5)}), ("time ran backwards", {"now": -100.0})):
        bench = Bench(tmp_path)
        bench.order("forward")
        bench.run(1)
        vars(bench).update(change)
        assert bench.run()["result"] == result


def test_it_waits_for_a_live_planner_and_leaves_without_one(tmp_path):
    bench = Bench(tmp_path, Pose(5, 5, 0))
    bench.order("look")
    for _ in range(15):
        bench.run()
    assert bench.pose == Pose(5, 5, 0)
    with pytest.raises(InputError, match="malformed"):
        bench.executor.on_policy(json.dumps(POLICY | {"actions": {}}))
    while bench.run(80, planner_alive=False):
        pass
    assert (bench.pose.x // 2, bench.pose.y // 2, bench.executor.status) == (0, 0, "planner silent: at home")


class Unicycle:
    """A vehicle that keeps its last command, as many do."""

    def __init__(self, rig, pose, kind):
        self.rig, self.pose, self.then = rig, pose, time.monotonic()
        self.commands = rig.listen("cmd_vel", kind, 50)
        rig.connect({"odom": Odometry})

    @property
    def speeds(self):
        twist = getattr(self.commands[-1], "twist", self.commands[-1]) if self.commands else Twist()
        return Speeds(twist.linear.x, twist.angular.z)

    def tick(self):
        # A busy machine slows this vehicle down and does not make it leap.
        seconds, self.then = min(time.monotonic() - self.then, 0.03), time.monotonic()
        self.pose = moved(self.pose, self.speeds, seconds)
        self.rig.send("odom", odometry(self.pose.x, self.pose.y, self.pose.yaw))


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_the_node_stops_on_stale_odometry_and_on_shutdown(rig, kind):
    rig.start("executor_node", stamped=kind is TwistStamped, planner_timeout=100)
    vehicle = Unicycle(rig, Pose(3, 3, math.pi / 2), kind)
    rig.connect({"return_policy": String, "next_action": String}, LATCHED)
    rig.send("return_policy", POLICY)
    rig.send("next_action", {"id": 0, "action": "fly"})
    rig.wait(lambda: rig.faults("refused next_action", "executor_node"))
    rig.send("next_action", {"id": 1, "action": "forward"})
    rig.wait(lambda: vehicle.speeds.linear > 0, meanwhile=vehicle.tick)
    rig.wait(lambda: vehicle.speeds == Speeds() and rig.faults("stale odometry", "executor_node"))
    rig.wait(lambda: vehicle.speeds.linear > 0, meanwhile=vehicle.tick)
    rig.wait(lambda: vehicle.speeds == Speeds(), 10, lambda: rig.send("odom", odometry(3, 3), time.time() - 5))
    rig.wait(lambda: vehicle.speeds.linear > 0, meanwhile=vehicle.tick)
    process = rig.processes.pop("executor_node")
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 0
    rig.wait(lambda: vehicle.speeds == Speeds(), 10)


@pytest.mark.long
def test_the_nodes_drive_out_and_the_executor_comes_home_alone(rig, tmp_path):
    mission = write_mission(tmp_path, "...b .... .... ....", "F G b")
    rig.start("planner_node", mission=mission)
    rig.start("mock_sensor_node", mission=mission)
    rig.start(
        "executor_node",
        mission=mission,
        linear_speed=4,
        angular_speed=4,
        control_rate=50,
        planner_timeout=4,
        odom_timeout=2,
    )
    vehicle = Unicycle(rig, Pose(1, 1, math.pi / 2), Twist)
    rig.wait(lambda: vehicle.pose.x + vehicle.pose.y > 7.5, 200, vehicle.tick, 0.02)
    rig.kill("planner_node")
    rig.wait(
        lambda: rig.diagnostics.get("executor_node", {}).get("status") == "planner silent: at home",
        200,
        vehicle.tick,
        0.02,
    )
    assert math.hypot(vehicle.pose.x - 1, vehicle.pose.y - 1) < 0.4
