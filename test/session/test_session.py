"""The public session: commands in, snapshots out."""

import json
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from support import flat_frame, make_mission

from safe_ltl_planner import Executor, InputError, Pose, Session, Speeds, cloud_message, odometry_message

START = Pose(3.0, 5.0)
YARD = {
    "area": {"width": 12, "height": 10},
    "start": {"x": 3, "y": 5, "heading": "east"},
    "regions": {"a": [[9, 5]], "b": [[3, 9]]},
}


@pytest.fixture
def mission(tmp_path):
    vehicle = {"radius": 0.4, "frames": {"lidar": [0, 0, 1, 0, 0, 0]}}
    sensor = {"points": True, "layers": ["occupancy", "height"], "range": 5}
    return make_mission(tmp_path, task="F a", vehicle=vehicle, sensor=sensor, **YARD)


def messages(time, post=None):
    """Of a vehicle that stands at the start on level ground. A `post` stands so many metres north of it."""
    random = np.random.default_rng(round(100 * time))
    points = random.uniform((-4, -4, -1.01), (4, 4, -0.99), (20_000, 3))
    if post:
        points = np.vstack([points, random.uniform((-0.1, post, -1), (0.1, post + 0.02, 0), (500, 3))])
    return {"odom": odometry_message(START, time, pose_error=0.02), "points": cloud_message(points, time, "lidar")}


def sense(session, time, post=None):
    for topic, message in messages(time, post).items():
        session.on_sensor(topic, message, time)
    return session.advance(time)


def finish(session, time, **more):
    done = {"id": session.decision.id, "stamp": time, "follows_paths": True} | more
    session.on_action_done(json.dumps(done))
    return sense(session, time)


def test_it_decides_once_it_has_a_pose_and_a_cloud(mission):
    session = Session(mission)
    session.on_sensor("odom", messages(1)["odom"], 1)
    assert session.advance(1) is None
    session.on_sensor("points", messages(1)["points"], 1)
    assert session.advance(1).decision.start == START


def test_an_executor_turns_its_decisions_into_speeds(mission):
    session, executor, speeds = Session(mission), Executor(mission), Speeds()
    for now in np.arange(1, 4, 0.1).tolist():
        for topic, message in messages(now).items():
            executor.on_sensor(topic, message, now)
        if decided := sense(session, now):
            executor.on_policy(decided.decision.return_policy.to_json())
            executor.on_action(decided.to_json(), now)
        speeds, done = executor.step(now)
        if done:
            session.on_action_done(done)
        if speeds.linear:
            break
    assert speeds.linear > 0


def test_a_snapshot_stays_as_it_was_while_the_session_goes_on(mission):
    session = Session(mission)
    sense(session, 1)
    before = session.snapshot()
    for time in (1.2, 1.4, 1.6):
        sense(session, time, post=2)
    session.pause()
    assert not (before.belief.ground.values == 1).any()
    assert not before.is_paused
    assert (session.snapshot().belief.ground.values == 1).any()


def test_a_snapshot_cannot_be_written_to(mission):
    snapshot = Session(mission).snapshot()
    with pytest.raises(FrozenInstanceError):
        snapshot.task = "F b"
    with pytest.raises(TypeError):
        snapshot.belief.chance["a"] = None
    for table in (snapshot.belief.chance["o"], snapshot.belief.height, snapshot.belief.ground.values):
        with pytest.raises(ValueError, match="read-only"):
            table[0, 0] = 0


def test_a_pause_is_decided_on_at_once_and_recorded_for_a_replay(mission):
    session = Session(mission)
    sense(session, 1)
    session.pause()
    action = json.loads(session.advance(1.05).to_json())
    assert action["cause"] == "paused"
    assert action["heard"] == [[0, "pause"]]


def test_commands_are_saved_without_a_decision_or_a_close(mission, tmp_path):
    session = Session(mission, state_file=tmp_path / "state")
    session.pause()
    session.set_task("F b")
    (tmp_path / "copy").write_bytes((tmp_path / "state").read_bytes())
    restarted = Session(mission, state_file=tmp_path / "copy").snapshot()
    assert restarted.task == "F b"
    assert restarted.is_paused


def test_a_refused_task_leaves_the_old_one(mission):
    session = Session(mission)
    with pytest.raises(InputError, match="shed"):
        session.set_task("F shed")
    assert session.snapshot().task == "F a"


def test_an_unknown_topic_is_refused_with_the_likely_one(mission):
    with pytest.raises(InputError, match="did you mean 'points'"):
        Session(mission).on_sensor("point", messages(1)["points"], 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[1]", "not a JSON object"), ('{"id": 0}', "'stamp' is missing"), ('{"id": "0", "stamp": 1}', "'id': .*integer")],
)
def test_a_bad_action_done_is_refused_with_its_cause(mission, text, cause):
    with pytest.raises(InputError, match=cause):
        Session(mission).on_action_done(text)


def test_an_action_ends_even_if_its_report_has_a_bad_speed(mission):
    session = Session(mission)
    sense(session, 1)
    after = json.loads(finish(session, 1.2, speed="fast").to_json())["after"]
    assert after == {"result": "done", "follows_paths": True, "speed": None, "stretches": None}


def test_among_cells_a_pause_and_a_destination_are_refused(tmp_path):
    session = Session(make_mission(tmp_path, task="F a", **YARD))
    with pytest.raises(InputError, match="footprint or a radius"):
        session.pause()
    with pytest.raises(InputError, match="footprint or a radius"):
        session.take_report('{"go_to": [9, 5], "fire": [[9, 9, 1]]}')
    assert session.snapshot().belief.chance["o"].max() < 0.5


def test_among_cells_a_reported_fire_is_kept_out_of(tmp_path):
    session = Session(make_mission(tmp_path, task="F a", **YARD))
    session.take_report('{"fire": [[9, 9, 0.1]]}')
    session.show(flat_frame(3, 5, heading=0))
    session.decide()
    assert session.snapshot().belief.chance["o"][4, 4] > 0.999


def test_a_setting_of_the_executor_leaves_the_missions_brakes_as_they_are(tmp_path):
    mission = make_mission(tmp_path, task="F a", vehicle={"radius": 0.4, "braking": 0.2}, **YARD)
    settings = Executor(mission, planner_timeout=7.0)._settings
    assert settings.planner_timeout == 7.0
    assert settings.braking == 0.2


def test_a_setting_of_the_executor_outside_its_range_is_refused(mission):
    with pytest.raises(InputError, match="braking"):
        Executor(mission, braking=-1.0)
