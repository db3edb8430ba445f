"""Inputs as the stacks on real vehicles deliver them."""

import json
import math
import shutil
import sqlite3
from types import SimpleNamespace

import numpy as np
import pytest
import zstandard
from field import yard
from rig import LATCHED, SENSORS, messages_of
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from std_msgs.msg import String
from support import BIN, flat_frame, make_mission, run_json, write_mission

from safe_ltl_planner import InputError, Planner, Pose
from safe_ltl_planner.bags.transforms import Transforms
from safe_ltl_planner.cli import main
from safe_ltl_planner.ros.inputs.task_text import refuse_mangled_task

STORE = get_typestore(Stores.ROS2_JAZZY)


def test_a_rule_for_occupancy_keeps_heat_a_hazard(tmp_path):
    planner = Planner(make_mission(tmp_path, "... ...", propositions={"o": {"occupancy": {"min": 99}}}))
    frame = flat_frame(1, 1)
    frame.temperature.values[4:8, 8:] = 400
    for _ in range(5):
        planner.observe(frame)
        planner.decide()
    assert planner.belief_map().chance["o"][0, 1] > 0.99


@pytest.mark.parametrize("radius", [0, 0.4])
@pytest.mark.parametrize(("reading", "cause"), [(-243.8, "thermal_scale"), (293.15, "kelvin")])
def test_a_wrong_thermal_scale_is_named_and_not_driven_by(tmp_path, radius, reading, cause):
    planner, frame = Planner(yard(tmp_path, vehicle={"radius": radius})), flat_frame(3, 5, 0)
    frame.temperature.values[:] = reading
    for _ in range(20):
        planner.observe(frame)
        decision = planner.decide()
        assert (decision.action in ("look", "hold"), cause in decision.reason) == (True, True)


def test_a_task_that_yaml_would_mangle_is_refused(tmp_path):
    file = tmp_path / "params.yaml"
    file.write_text("/**:\n  ros__parameters:\n    task: !F b\n")
    for arguments in (["-p", "task:=!F b"], ["--param", "planner_node:task:= !o U b"], ["--params-file", str(file)]):
        with pytest.raises(InputError, match="drops a leading '!'"):
            refuse_mangled_task(arguments)
    file.write_text("/**:\n  ros__parameters:\n    task: '!F b'\n")
    assert refuse_mangled_task(["-p", "task:=(!F b)", "-p", "task:='!F b'", "--params-file", str(file)]) is None


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


def header(time, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", time, 0), frame)


def link(time, parent, child, shift, quaternion):
    moved = make(
        "geometry_msgs/Transform", make("geometry_msgs/Vector3", *shift), make("geometry_msgs/Quaternion", *quaternion)
    )
    return make("geometry_msgs/TransformStamped", header(time, parent), child, moved)


def test_frames_are_placed_through_the_tree_at_their_time():
    tree, half = Transforms("/map"), math.sqrt(0.5)
    tree.add(SimpleNamespace(transforms=[link(0, "earth", "map", (100, 0, 0), (0, 0, 0, 1))]), static=True)
    for time, east in ((10, 103), (20, 107)):
        tree.add(
            SimpleNamespace(transforms=[link(time, "earth", "odom", (east, 5, 1), (0, 0, half, half))]), static=False
        )
    tree.add(SimpleNamespace(transforms=[link(0, "odom", "optical", (0, 0, 1), (-0.5, 0.5, -0.5, 0.5))]), static=True)
    for time, east in ((10, 3), (20, 7)):
        placed = tree.locate(header(time, "odom"))
        assert (*vars(placed.of(Pose(0, 0))).values(), placed.z) == pytest.approx((east, 5, math.pi / 2, 1))
    for frame, time, cause in (
        ("optical", 10, "'optical' is not level"),
        ("odom", 15, "more than 0.5 s"),
        ("other", 10, "no transform"),
    ):
        with pytest.raises(InputError, match=cause):
            tree.locate(header(time, frame)).of(Pose(0, 0))


def write_drive_into_a_rock(path):
    """East along y = 1 in an odom frame that lies 10 m west of the map's, with one costmap and no other layer."""
    still = make(
        "geometry_msgs/TwistWithCovariance",
        make("geometry_msgs/Twist", *[make("geometry_msgs/Vector3", 0, 0, 0)] * 2),
        np.zeros(36),
    )

    def pose(x, y):
        return make(
            "geometry_msgs/Pose", make("geometry_msgs/Point", x, y, 0), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        )

    values = np.zeros((8, 24), np.int8)
    values[:4, 20:] = 100
    info = make("nav_msgs/MapMetaData", header(1, "").stamp, 0.5, 24, 8, pose(10, 0))
    messages = [
        ("/tf_static", make("tf2_msgs/TFMessage", [link(0, "map", "odom", (-10, 0, 0), (0, 0, 0, 1))])),
        ("/occupancy", make("nav_msgs/OccupancyGrid", header(1, "odom"), info, values.ravel())),
    ]
    for step in range(41):
        placed = make("geometry_msgs/PoseWithCovariance", pose(11 + step / 4, 1), np.zeros(36))
        messages.append(("/odom", make("nav_msgs/Odometry", header(2 + step, "odom"), "base_link", placed, still)))
    with Writer(path, version=8, storage_plugin=StoragePlugin.SQLITE3) as writer:
        kinds = {topic: message.__msgtype__ for topic, message in messages}
        links = {topic: writer.add_connection(topic, kind, typestore=STORE) for topic, kind in kinds.items()}
        for number, (topic, message) in enumerate(messages):
            writer.write(links[topic], number, STORE.serialize_cdr(message, kinds[topic]))
    return next(path.glob("*.db3"))


@pytest.mark.parametrize("form", ["whole", "compressed", "power cut"])
def test_a_bag_with_tf_and_one_static_costmap_is_read_to_its_end(tmp_path, capsys, form):
    bag = file = write_drive_into_a_rock(tmp_path / "bag")
    if form == "compressed":
        (bag := tmp_path / "bag.db3.zstd").write_bytes(zstandard.compress(file.read_bytes()))
    elif form == "power cut":
        live = sqlite3.connect(file)
        late = live.execute("SELECT * FROM messages WHERE timestamp >= 20").fetchall()
        live.executescript("DELETE FROM messages WHERE timestamp >= 20; PRAGMA journal_mode = WAL")
        with live:
            live.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        bag = shutil.copytree(file.parent, tmp_path / "cut")
        live.close()
    mission = write_mission(tmp_path, area={"width": 12, "height": 4}, sensor={"layers": ["occupancy"]})
    with pytest.warns(UserWarning, match="cannot see slopes, steps and ditches .* or fire"):
        result = run_json(capsys, "replay", bag, "--mission", mission)
    assert (result["violation"]["x"], result["refused_messages"]) == (10, 0)


def test_the_node_works_with_a_latched_map_an_unstamped_camera_and_a_task_file(rig, tmp_path):
    (tmp_path / "task.ltl").write_text("!w U b\n")
    sensor = {"layers": ["occupancy", "temperature"], "static": ["occupancy"]}
    messages, actions = messages_of(flat_frame(1, 1)), rig.listen_json("next_action")
    rig.publishers["occupancy"] = rig.node.create_publisher(SENSORS["occupancy"], "occupancy", LATCHED)
    rig.send("occupancy", messages["occupancy"])
    mission = write_mission(tmp_path, "..b ...", "F b", sensor=sensor)
    rig.start("planner_node", mission=mission, task_file=tmp_path / "task.ltl", map_frame="/map")
    rig.connect({"odom": SENSORS["odom"], "thermal": SENSORS["thermal"], "action_done": String})

    def publish():
        if actions:
            rig.send("action_done", {"id": actions[-1]["id"], "stamp": actions[-1]["stamps"]["odom"] + 0.01})
        rig.send("odom", messages["odom"])
        rig.send("thermal", messages["thermal"], stamp=0)

    rig.wait(lambda: len(actions) >= 3 and "cannot_see" in rig.diagnostics.get("planner_node", {}), meanwhile=publish)
    assert (actions[-1]["task"], "ditches" in rig.diagnostics["planner_node"]["cannot_see"]) == ("!w U b", True)


def test_the_doctor_names_what_a_bag_lacks_and_the_setting_that_mends_it(tmp_path, capsys):
    bag = write_drive_into_a_rock(tmp_path / "bag")

    def problems(**sensor):
        mission = write_mission(tmp_path, area={"width": 12, "height": 4}, sensor=sensor)
        assert main(["doctor", str(bag), "--mission", str(mission), "--json"]) == 1
        return {
            name: " ".join(each["problems"]) for name, each in json.loads(capsys.readouterr().out)["inputs"].items()
        }

    first, second = problems(), problems(layers=["occupancy"], static=["occupancy"])
    assert ("sensor.layers" in first["thermal"], "sensor.static" in first["occupancy"]) == (True, True)
    assert ("track_unknown_space" in second["occupancy"], "odom_timeout" in second["odom"]) == (True, True)


def test_the_doctor_hears_kelvin_on_a_running_stack(rig, tmp_path):
    frame = flat_frame(1, 1)
    frame.temperature.values[:] = 293
    rig.publishers |= {topic: rig.node.create_publisher(kind, topic, 10) for topic, kind in SENSORS.items()}
    remaps = [word for topic in SENSORS for word in ("--remap", f"{topic}:={rig.namespace}/{topic}")]
    doctor = rig.spawn("doctor", [BIN / "safe-ltl", "doctor", "--seconds", 3, *remaps])
    del rig.processes["doctor"]
    rig.wait(
        lambda: doctor.poll() is not None, meanwhile=lambda: [rig.send(*each) for each in messages_of(frame).items()]
    )
    assert (doctor.returncode, "kelvin" in rig.log("doctor"), rig.log("doctor").count("qos reliable")) == (1, True, 4)
