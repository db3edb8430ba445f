import math
import re
import subprocess
from dataclasses import replace

import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from support import BIN, RESCUE, flat_frame, run_json, run_refused, shared, write_mission

from safe_ltl_planner import Pose, Replay, Session, load_mission
from safe_ltl_planner.bags.recorder import Recorder
from safe_ltl_planner.cli import main
from safe_ltl_planner.simulation.moment import Moment

ROWS = "...... .h..b. ...... ...... ....w. ......"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    mission = write_mission(folder, ROWS, RESCUE)
    assert main(["simulate", str(mission), "--moves", "70", "--seed", "2", "--record", str(folder / "bag")]) == 0
    with AnyReader([folder / "bag"]) as reader:
        counts = {connection.topic: connection.msgcount for connection in reader.connections}
    return folder / "bag", mission, counts


def converted(source, target, *options):
    subprocess.run([BIN / "rosbags-convert", "--src", source, "--dst", target, *options], check=True)
    return target


def data_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


KINDS = {
    "mcap": ("copy", "--dst-storage", "mcap"),
    "zstd": ("copy", "--dst-storage", "mcap", "--compress", "zstd", "--compress-mode", "storage"),
    "sqlite3": ("copy", "--dst-storage", "sqlite3"),
    "ros1": ("copy.bag", "--dst-typestore", "ros1_noetic"),
}


def test_a_recording_has_every_topic_and_is_never_overwritten(recording, capsys):
    bag, mission, counts = recording
    assert set(counts) == {
        "/odom",
        "/occupancy",
        "/heightmap",
        "/thermal",
        "/action_done",
        "/next_action",
        "/return_policy",
        "/results",
    }
    assert data_file(bag).suffix == ".mcap"
    assert "never overwritten" in run_refused(capsys, "simulate", mission, "--record", bag)


@pytest.mark.parametrize("kind", KINDS)
def test_our_own_bag_replays_exactly_whole_or_cut_off(recording, tmp_path, capsys, kind):
    source, mission, counts = recording
    bag = converted(source, tmp_path / KINDS[kind][0], *KINDS[kind][1:])
    for path in {bag, data_file(bag)}:
        facts = run_json(capsys, "replay", path, "--mission", mission)
        assert (facts["agreement"], facts["decisions"], facts["violated"]) == (1.0, counts["/next_action"], False)
    # Compressed, the messages are a small part of the file, and the index is the rest.
    whole = data_file(bag).read_bytes()
    data_file(bag).write_bytes(whole[: int(len(whole) * (0.3 if kind == "zstd" else 0.6))])
    with pytest.warns(UserWarning, match="cut off"):
        facts = run_json(capsys, "replay", bag, "--mission", mission)
    assert facts["agreement"] == 1.0
    assert 0.2 < facts["decisions"] / counts["/next_action"] < 0.9


def test_a_replay_has_a_step_for_each_set_of_grids_with_its_decision(recording):
    bag, mission, counts = recording
    replay = Replay(str(bag), load_mission(mission))
    ids = [step.decision.id for step in replay]
    assert ids == list(range(counts["/occupancy"]))
    assert replay.summary()["agreement"] == 1


def test_the_map_of_a_replay_grows_from_step_to_step(recording):
    seen = [(step.belief_map().uncertainty < 1).sum() for step in Replay(*recording[:2])]
    assert seen == sorted(seen)
    assert seen[0] < seen[-1]


def test_a_summary_is_of_the_whole_bag_even_if_no_step_was_taken(recording):
    assert Replay(*recording[:2]).summary()["decisions"] == recording[2]["/next_action"]


def test_another_task_or_bound_shows_where_decisions_differ(recording, capsys):
    bag, mission, _ = recording
    with pytest.warns(UserWarning, match="recorded under the task"):
        facts = run_json(capsys, "replay", bag, "--mission", mission, "--task", "G !h & G F w")
    assert facts["agreement"] == pytest.approx(1 - len(facts["differences"]) / facts["decisions"])
    assert facts["differences"][0]["recorded"] != facts["differences"][0]["replayed"]
    assert (facts["violation"]["x"], facts["violation"]["y"]) == (3, 9)
    assert run_json(capsys, "replay", bag, "--mission", mission, "--return-bound", 1)["agreement"] < 0.9


def hand_driven(folder, cells, prefix="/robot/"):
    """North along x = 1 over the given cells: '.' is level ground, 'v' lies 0.65 m lower, and 'T' has a tree."""
    mission = write_mission(folder, "... " * 6, "G !o", survey={})
    session, recorder = Session(load_mission(mission)), Recorder(folder / "full")
    for row in range(len(cells)):
        for offset in (-0.5, 0, 0.2, 0.5):
            frame = flat_frame(1, 1 + 2 * row)
            for index, mark in enumerate(f".{cells}{cells[-1]}"[row : row + 3]):
                frame.height.values[4 * index : 4 * index + 4] = -0.65 * (mark == "v")
                frame.occupancy.values[4 * index + 1, 5] = 100 * (mark == "T")
            frame = replace(frame, pose=Pose(1, 1 + 2 * row + offset, math.pi / 2))
            recorder(Moment(frame, session.decide().decision, session.snapshot, 0, 0))
    recorder.close(frame.pose)
    renamed = {}
    with AnyReader([folder / "full"]) as reader, Writer(folder / "hand", version=8) as writer:
        for topic in ("odom", "occupancy", "heightmap", "thermal"):
            (old,) = (connection for connection in reader.connections if connection.topic == f"/{topic}")
            renamed[old.id] = writer.add_connection(
                prefix + topic.replace("thermal", "ir"), old.msgtype, typestore=reader.typestore
            )
        for connection, stamp, data in reader.messages():
            if connection.id in renamed:
                writer.write(renamed[connection.id], stamp, data)
    return ["replay", folder / "hand", "--mission", mission]


def test_a_hand_driven_bag_shows_where_the_way_home_was_lost(tmp_path, capsys):
    command = hand_driven(tmp_path, "...vv")
    assert re.search(r"lacks thermal .*It holds:.*/robot/ir", run_refused(capsys, *command), re.DOTALL)
    facts = run_json(capsys, *command, "--remap", "thermal:=/robot/ir")
    assert (facts["agreement"], facts["violated"]) == (None, False)
    assert {entry["y"] // 2 for entry in facts["under_floor"]} == {3, 4}


def test_a_hand_driven_bag_shows_that_the_task_was_broken(tmp_path, capsys):
    facts = run_json(capsys, *hand_driven(tmp_path, "..T.."), "--remap", "thermal:=/robot/ir")
    assert (facts["violated"], facts["violation"]["y"] // 2) == (True, 2)


@pytest.mark.parametrize(
    ("name", "lacks", "holds"), [("test2.bag", "occupancy", "Odometry"), ("base_cmaps.bag", "odom", "OccupancyGrid")]
)
def test_a_public_bag_is_refused_with_what_it_lacks_and_holds(capsys, name, lacks, holds):
    missing, _, held = run_refused(capsys, "replay", shared(f"data/{name}")).partition("It holds:")
    assert lacks in missing
    assert holds in held


def test_what_is_no_bag_is_refused(tmp_path, capsys):
    (tmp_path / "notes.mcap").write_text("notes")
    assert "is not an MCAP" in run_refused(capsys, "replay", tmp_path / "notes.mcap")
    assert "no such file" in run_refused(capsys, "replay", tmp_path / "absent")
