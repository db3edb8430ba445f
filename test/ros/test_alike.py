"""Node, simulator, replay and library are one planner: given the same inputs, they decide alike."""

import json

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Writer
from scenes import LAWN
from std_msgs.msg import Empty, String
from support import run_json, write_mission

from safe_ltl_planner import Planner, load_mission
from safe_ltl_planner.bags.message_types import type_store
from safe_ltl_planner.ros.inputs.subscriptions import kind_of
from safe_ltl_planner.simulation.forest.run import ForestSimulation
from safe_ltl_planner.topics import NEXT_ACTION, ODOM, SENSORS, TYPES


def mission_file(folder):
    """Its optional part cannot be done, so each of the four must drop it."""
    return write_mission(
        folder,
        task="G !o & F b",
        optional=["F h"],
        world={"forest": LAWN | {"density": 0.03}, "place": {"b": [[7, 3]]}},
        area={"width": 10, "height": 6},
        start={"x": 3, "y": 3, "heading": "east"},
        vehicle={"radius": 0.4, "speed": 1.0},
    )


def test_the_library_and_the_replay_decide_as_the_simulator_did(tmp_path, capsys):
    path, moments = mission_file(tmp_path), []
    simulation = ForestSimulation(load_mission(path), seed=0, moves=20)
    simulation.observers.append(moments.append)
    simulation.work()
    assert moments[-1].decision.dropped

    planner = Planner(load_mission(path))
    for moment in moments:
        for frame in moment.frames:
            planner.observe(frame)
        if after := json.loads(moment.next_action).get("after"):
            planner.hear(**after)
        assert planner.decide().to_json() == moment.decision.to_json()

    run_json(capsys, "simulate", path, "--moves", 20, "--record", tmp_path / "bag")
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", path)["agreement"] == 1


@pytest.mark.long
def test_the_replay_decides_as_the_node_did(rig, tmp_path, capsys):
    path, heard, recorders = mission_file(tmp_path), [], {}
    for topic in (*SENSORS, NEXT_ACTION):
        durability = DurabilityPolicy.TRANSIENT_LOCAL if topic == NEXT_ACTION else DurabilityPolicy.VOLATILE
        qos = QoSProfile(depth=1000, durability=durability)
        recorders[topic] = rig.node.create_subscription(
            kind_of(topic), topic, lambda data, at=topic: heard.append((at, data)), qos, raw=True
        )
    actions, clock = rig.listen_json(NEXT_ACTION), ("/clock", f"{rig.namespace}/clock")
    rig.start("mock_sensor_node", mission=path, period=0.2)
    rig.start("sim_vehicle_node", clock, mission=path, speed_up=2)
    # A recording must start before the planner does.
    rig.wait(lambda: {topic for topic, _ in heard} == set(SENSORS))
    beats = rig.listen("heartbeat", Empty, qos=10)
    rig.start("planner_node", clock, (ODOM, "relayed_odom"), mission=path, use_sim_time=True)
    rig.start("executor_node", clock, mission=path, use_sim_time=True, planner_timeout=100)
    # Only the last decision is latched, so the planner gets no pose until it and the recorder have found each other.
    rig.wait(lambda: beats and recorders[NEXT_ACTION].get_publisher_count())
    relay = rig.node.create_publisher(kind_of(ODOM), "relayed_odom", 10)
    rig.node.create_subscription(kind_of(ODOM), ODOM, relay.publish, 10)
    rig.wait(lambda: actions and actions[-1]["parked"], 300)
    rig.spin(0.5)
    numbers = [
        json.loads(deserialize_message(data, String).data)["id"] for topic, data in heard if topic == NEXT_ACTION
    ]
    assert numbers == list(range(len(numbers))), "the recording lost a decision"
    with Writer(tmp_path / "bag", version=8) as writer:
        store = type_store(ros1=False)
        links = {topic: writer.add_connection(f"/{topic}", TYPES[topic], typestore=store) for topic in dict(heard)}
        for number, (topic, data) in enumerate(heard):
            writer.write(links[topic], number, data)
    replayed = run_json(capsys, "replay", tmp_path / "bag", "--mission", path)
    assert (replayed["agreement"], replayed["decisions"] > 5) == (1, True)
