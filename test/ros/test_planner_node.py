"""The planner node in a process of its own, over real topics."""

import json
import math
import os
import signal
import subprocess
import time
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from rig import LATCHED, SENSORS, image, messages_of, occupancy, odometry
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import Image
from std_msgs.msg import String
from support import BIN, RESCUE, flat_frame, run_json, write_gap_mission, write_mission
from visualization_msgs.msg import MarkerArray

from safe_ltl_planner import load_mission
from safe_ltl_planner.simulation.ground_truth import GroundTruth
from safe_ltl_planner.simulation.sensor import MockSensor
from safe_ltl_planner.simulation.vehicle import SimulatedVehicle

OPEN = "...... .h..b. ...... ...... ....w. ......"
CENTRE = {"x": 5, "y": 5, "heading": "north"}


class Session:
    """Plays sensor and vehicle."""

    def __init__(self, rig, mission, qos=10, **parameters):
        self.rig, self.parameters = rig, {"mission": mission, **parameters}
        self.truth, rng = GroundTruth(load_mission(mission)), np.random.default_rng(0)
        self.vehicle, self.sensor = SimulatedVehicle(self.truth, rng), MockSensor(self.truth, rng)
        self.actions = rig.listen_json("next_action")
        rig.start("planner_node", **self.parameters)
        rig.connect(SENSORS, qos)
        rig.connect({"action_done": String})

    def send(self, messages, **header):
        for topic, message in messages.items():
            self.rig.send(topic, message, **{"stamp": time.time()} | header)

    def sensed(self):
        return messages_of(self.sensor.sense(self.vehicle.pose))

    def finish(self):
        if self.actions:
            self.rig.send("action_done", {"id": self.actions[-1]["id"], "stamp": time.time()})

    def decide(self, make_messages=None):
        count = len(self.actions)
        self.finish()

        def offer():
            self.send((make_messages or self.sensed)())
            if time.monotonic() > began + 2 and len(self.actions) == count:
                self.finish()

        began = time.monotonic()
        self.rig.wait(lambda: len(self.actions) > count, meanwhile=offer, period=0.1)
        return self.actions[-1]

    def step(self):
        decision = self.decide()
        self.vehicle.act(decision["action"])
        return decision

    def stays_silent(self, messages, **header):
        count = len(self.actions)
        for _ in range(3):
            self.send(messages, **header)
            self.rig.spin(0.1)
        return len(self.actions) == count

    def layer(self, topic):
        """As of the last decision, south row first."""
        asked, received = time.time(), self.rig.listen(topic, OccupancyGrid)
        self.rig.wait(
            lambda: received and received[-1].header.stamp.sec + received[-1].header.stamp.nanosec * 1e-9 > asked
        )
        return np.reshape(received[-1].data, (received[-1].info.height, received[-1].info.width))

    def set_task(self, task):
        request = SetParameters.Request(parameters=[Parameter("task", value=task).to_parameter_msg()])
        return self.rig.call("planner_node/set_parameters", SetParameters, request).results[0]


def test_a_mission_with_orders_and_a_change_of_task(rig, tmp_path):
    session = Session(rig, write_mission(tmp_path, OPEN, RESCUE), qos_profile_sensor_data)
    targets = rig.listen("target_pose", PoseStamped, 10)
    while session.step()["rounds"] < 2:
        pass
    assert [action["id"] for action in session.actions] == list(range(len(session.actions)))
    move = next(action for action in reversed(session.actions) if action["action"] != "look")
    rig.wait(
        lambda: (
            targets
            and (targets[-1].pose.position.x, targets[-1].pose.position.y) == (move["target"]["x"], move["target"]["y"])
        )
    )

    late = rig.listen_json("return_policy")
    rig.wait(lambda: late)
    assert (late[0]["format"], late[0]["cell_size"], late[0]["actions"]["east"][-1][0]) == (1, 2.0, "H")

    refusal = session.set_task("G F watr")
    assert not refusal.successful
    assert "unknown proposition 'watr'" in refusal.reason
    assert session.step()["task"] == RESCUE
    assert session.set_task("F G w").successful
    assert max(session.step()["task_bound"] for _ in range(10)) > 0.9

    assert rig.call("return_home").success
    while session.step()["action"] != "hold":
        pass
    assert session.vehicle.at_home
    rig.call("resume")
    assert session.step()["action"] != "hold"
    rig.wait(lambda: rig.diagnostics.get("planner_node", {}).get("task") == "F G w")
    assert {"mode", "return_bound", "task_bound", "decision_ms", "thermal_age_s"} <= set(
        rig.diagnostics["planner_node"]
    )

    process = rig.processes.pop("planner_node")
    process.send_signal(signal.SIGINT)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 0
    assert "Traceback" not in rig.log("planner_node")


def test_real_sensors_are_read_with_care(rig, tmp_path):
    """A yawed 10 cm grid, padded big-endian heights, 16-bit thermal at another resolution, and three stamps."""
    session = Session(rig, write_mission(tmp_path, "..... " * 5, "G F h", start=CENTRE))
    yaw, side = 0.5, 9.0
    turn = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
    corner = np.array([5.1, 4.9]) - turn @ [side / 2, side / 2]

    def ground(pixels):
        return np.moveaxis(
            corner + (np.dstack(np.meshgrid(*[np.arange(pixels) + 0.5] * 2)) * side / pixels) @ turn.T, 2, 0
        )

    x, y = ground(90)
    occupied = np.where((x // 2 == 1) & (y // 2 == 3), np.nan, 0.0)
    occupied.flat[np.hypot(x - 7, y - 7).argmin()] = 100
    heights = np.where((np.abs(x - 3) < 0.15) & (y // 2 == 2), -0.8, 0.0)
    heights[(x // 2 == 2) & (y // 2 == 3)] = np.nan
    x, y = ground(60)
    celsius = 20 + 280 * np.exp(-np.hypot(x - 7, y - 3) / 0.5) + 16 * (np.hypot(x - 3, y - 3) < 0.4)

    def send_at_three_rates():
        rig.send("thermal", image((celsius + 273.15) * 100, ">u2", padding=6))
        for _ in range(2):
            rig.send("occupancy", occupancy(occupied, *corner, 0.1, yaw))
            rig.send("heightmap", image(heights, ">f4", padding=3))
        return {"odom": odometry(5, 5)}

    for _ in range(6):
        session.decide(send_at_three_rates)
    hazard, person = (session.layer(topic)[1:4, 1:4] for topic in ("belief/hazard", "belief/proposition/h"))
    np.testing.assert_array_equal(hazard, [[0, 0, 100], [100, 0, 0], [-1, -1, 100]])
    np.testing.assert_array_equal(person == 100, [[1, 0, 0], [0, 0, 0], [0, 0, 0]])
    assert not any(action["target"]["y"] > 5 for action in session.actions)


def test_faults_are_counted_and_cause_no_blind_move(rig, tmp_path):
    session = Session(rig, write_mission(tmp_path, OPEN, RESCUE), sensor_timeout=1, action_timeout=1)
    session.decide()

    # A lost report: frames alone decide nothing.
    rig.wait(lambda: rig.faults("silent action_done"), meanwhile=lambda: session.send(session.sensed()))
    for text in ("", "{", "[]", '{"id": "0", "stamp": 1}', '{"id": 0, "stamp": NaN}', '{"id": 99, "stamp": 1}'):
        rig.send("action_done", text)
    assert session.stays_silent(session.sensed())
    rig.wait(lambda: (rig.faults("refused action_done"), rig.faults("action_done for no action")) == (5, 1))
    assert len(session.actions) == 1

    # A silent thermal camera, then malformed images from it.
    session.finish()
    others = {topic: message for topic, message in session.sensed().items() if topic != "thermal"}
    rig.wait(
        lambda: float(rig.diagnostics["planner_node"]["thermal_age_s"]) > 1, meanwhile=lambda: session.send(others)
    )
    assert rig.faults("silent thermal")
    short, colour, vast = (image(np.zeros((4, 4))) for _ in range(3))
    short.data, colour.encoding, vast.width, vast.height = short.data[:-1], "rgb8", 50_000, 50_000
    for bad, cause in ((short, "do not fit"), (colour, "encoding 'rgb8'"), (vast, "outside the limit")):
        rig.wait(
            lambda cause=cause: cause in rig.diagnostics["planner_node"]["last_fault"],
            meanwhile=lambda bad=bad: rig.send("thermal", bad),
        )
    flat, nowhere = occupancy(np.zeros((4, 4)), 0, 0, 0.0), odometry(math.nan, 1)
    rig.wait(
        lambda: rig.faults("refused occupancy") and rig.faults("refused odom"),
        meanwhile=lambda: session.send({"occupancy": flat, "odom": nowhere}),
    )
    rig.wait(
        lambda: "frame 'camera'" in rig.diagnostics["planner_node"]["last_fault"],
        meanwhile=lambda: session.send(session.sensed(), frame="camera"),
    )
    assert session.stays_silent(session.sensed(), stamp=time.time() - 60)
    assert len(session.actions) == 1

    # A repeated report gives no second decision.
    session.decide()
    rig.send("action_done", {"id": 0, "stamp": time.time()})
    assert session.stays_silent(session.sensed())
    rig.wait(lambda: rig.faults("repeated action_done"))

    # The clock is set back for good.
    session.finish()
    count = len(session.actions)
    rig.wait(
        lambda: len(session.actions) > count, meanwhile=lambda: session.send(session.sensed(), stamp=time.time() - 1000)
    )
    rig.wait(lambda: rig.faults("time ran backwards"))

    blind = flat_frame(1, 1)
    blind.height.values[:] = np.nan
    for frame, fault in (
        (flat_frame(9, 9), "pose jump"),
        (flat_frame(-20, 1), "pose outside the area"),
        (blind, "blind frame"),
    ):
        assert session.decide(lambda frame=frame: messages_of(frame))["action"] in ("look", "hold")
        rig.wait(lambda fault=fault: rig.faults(fault))
    while session.step()["rounds"] < 1:
        pass
    assert not session.vehicle.lost


@pytest.mark.long
@pytest.mark.parametrize("drift", [0, 2])
def test_a_vehicle_unlike_its_model_does_the_task(rig, tmp_path, drift):
    mission = write_mission(tmp_path, OPEN, RESCUE, world={"drift": drift})
    actions = rig.listen_json("next_action")
    rig.start("planner_node", mission=mission)
    rig.start("mock_sensor_node", mission=mission)
    rig.start("sim_vehicle_node", mission=mission, period=0.01)
    rig.wait(lambda: actions and actions[-1]["rounds"] >= 3)
    assert not actions[-1]["violated"]


def test_spreading_fire_is_believed_and_sends_the_vehicle_home(rig, tmp_path):
    session = Session(rig, write_gap_mission(tmp_path))
    while session.step()["rounds"] < 12:
        pass
    session.truth.ignite([8 * 4 + 3])
    while (decision := session.step())["mode"] != "hold":
        assert decision["rounds"] < 20
    assert decision["reason"] == "at home: fire is spreading across the way back"
    assert session.layer("belief/hazard")[4, 3] >= 99


def test_the_mock_sensor_shows_the_simulated_vehicles_fire(rig, tmp_path):
    mission = write_mission(tmp_path, "... ... ..F", world={"fire_spread": 1})
    rig.start("mock_sensor_node", mission=mission, period=0.01)
    rig.start("sim_vehicle_node", mission=mission, period=0.01)
    images = rig.listen("thermal", Image, 10)
    rig.connect({"next_action": String}, LATCHED)

    def east_of_the_vehicle():
        return np.median([np.frombuffer(each.data, "<f4").reshape(12, 12)[6, 10] for each in images[-15:]])

    rig.wait(lambda: len(images) >= 15 and east_of_the_vehicle() == 20)
    rig.send("next_action", {"id": 0, "action": "left"})
    rig.wait(lambda: east_of_the_vehicle() == 300)


@pytest.mark.long
def test_after_kill_9_it_still_knows_that_it_carries_a_person(rig, tmp_path):
    # Water lies between the person and the base.
    mission = write_mission(tmp_path, "...... ...... ...... .h.w.b ...... ......", RESCUE, world={"drift": 0})
    session, word = Session(rig, mission, state_file=tmp_path / "state"), ""
    while "h" not in word or word.endswith("h"):
        if session.step()["action"] != "look":
            word += session.truth.world.features[session.vehicle.cell]
    for delay in (0.002, 0.01):
        session.finish()
        session.send(session.sensed())
        time.sleep(delay)
        rig.kill("planner_node")
        rig.spin(0.2)
        rig.start("planner_node", **session.parameters)
        last = session.actions[-1]["id"]
        assert session.decide()["id"] > last
    assert session.layer("belief/proposition/h")[2, 1] == 100
    while "b" not in word.partition("h")[2]:
        if session.step()["action"] != "look":
            word += session.truth.world.features[session.vehicle.cell]
    assert "w" not in word.partition("h")[2]


def test_a_recording_of_the_live_node_replays_exactly(rig, tmp_path, capsys):
    mission, store, bag = write_mission(tmp_path, OPEN, RESCUE), get_typestore(Stores.LATEST), tmp_path / "live.bag"
    session = Session(rig, mission)
    with Writer(bag, version=8) as writer:
        for topic, kind in (SENSORS | {"next_action": String}).items():
            name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
            out = writer.add_connection(f"{rig.namespace}/{topic}", name, typestore=store)
            record = partial(lambda out, data: writer.write(out, time.time_ns(), data), out)
            rig.node.create_subscription(kind, topic, record, LATCHED if kind is String else 1000, raw=True)
        rig.spin(1)
        for _ in range(40):
            # Frames from during the move are in the bag too, and must not be used.
            session.step()
            session.send(session.sensed())
        rig.call("return_home")
        while session.step()["action"] != "hold":
            pass
        rig.spin(0.5)
    facts = run_json(capsys, "replay", bag, "--mission", mission)
    assert (facts["agreement"], facts["decisions"]) == (1.0, len(session.actions))


def test_a_compiled_task_runs_without_spot(rig, tmp_path, capsys, monkeypatch):
    mission, compiled = write_mission(tmp_path, OPEN, "F b"), tmp_path / "task.json"
    run_json(capsys, "compile", mission, "--out", compiled)
    (tmp_path / "spot.py").write_text("raise ImportError('no wheel for this machine')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    session = Session(rig, mission, compiled_task=compiled)
    assert "Spot is not installed" in session.set_task("F w").reason
    while session.step()["mode"] != "done":
        pass
    assert session.actions[-1]["task"] == "F b"


def test_the_display_is_built_only_for_listeners(rig, tmp_path):
    session = Session(rig, write_mission(tmp_path, OPEN, RESCUE))
    for _ in range(25):
        session.step()
    rig.spin(1)
    asked = time.time()
    markers, path, trail = (
        rig.listen("markers", MarkerArray),
        rig.listen("planned_path", Path),
        rig.listen("trail", Path),
    )
    rig.wait(lambda: markers and path and trail)
    # A latched message from before anyone listened would have come first.
    assert markers[0].markers[0].header.stamp.sec >= int(asked)
    assert {marker.ns for marker in markers[0].markers} >= {
        "propositions",
        "terrain",
        "return_policy",
        "footprint",
        "vehicle",
        "status",
    }
    assert (trail[0].poses[0].pose.position.x, path[0].poses[0].pose.position.x) == (
        1,
        session.actions[-1]["start"]["x"],
    )
    assert session.layer("belief/return_probability")[0, 0] == 100
    assert session.layer("belief/uncertainty")[0, 0] < 100


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("task:=F nothing", "unknown proposition 'nothing'"),
        ("sensor_timeout:=soon", "expected a number"),
        ("state_file:=state", "damaged"),
    ],
)
def test_a_bad_start_ends_with_status_2_and_loses_nothing(tmp_path, parameter, message):
    (tmp_path / "state").write_text(json.dumps("not a state"))
    command = [BIN / "planner_node", "--ros-args", "-p", "mission:=forest", "-p", parameter]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100, check=False)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert (tmp_path / "state").read_text() == '"not a state"'


@pytest.mark.long
def test_the_demo_ends_by_itself_at_home_with_a_picture(tmp_path):
    done = subprocess.run(
        [BIN / "safe-ltl", "demo", "--moves", "300", "--json"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout).items() >= {"safe": True, "satisfied": True, "moves": 300}.items()
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
