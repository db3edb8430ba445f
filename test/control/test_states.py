"""The executor's states: stale input, pauses, watched sensors and restarts."""

import json
import random

import pytest
from field import Drive, frame_of, ground, yard
from support import ROOT

from safe_ltl_planner import InputError, Pose, load_mission
from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.control.controller import ExecutorState
from safe_ltl_planner.control.speeds import Speeds
from safe_ltl_planner.session.executor import Executor
from safe_ltl_planner.session.executor_checkpointer import MemoryCheckpointer


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_events_makes_it_move_on_stale_input(tmp_path, seed):
    rng = random.Random(seed)
    mission = yard(tmp_path, sensor={"watch": ["raw"]})
    away = Drive(yard(tmp_path), ground()).run(5)
    pose, policy = away.pose, away.decisions[-1].return_policy.to_json()
    frame, executor = frame_of(ground(), pose), Executor(mission, DriveSettings(planner_timeout=1))
    path = {"action": "forward", "path": [[pose.x, pose.y], [pose.x + 2, pose.y]], "target": vars(Pose(pose.x + 2, 5))}
    now, heard, paused, moves = 100.0, dict.fromkeys(("pose", "frame", "raw"), -1e9), False, 0
    for number in range(1500):
        event = rng.choices(
            ["pose", "frame", "raw", "go", "pause", "policy", "beat", "tick", "gap", "back"],
            [9, 3, 4, 1, 0.2, 0.3, 0.5, 20, 0.4, 0.1],
        )[0]
        heard[event] = now
        if event == "pose":
            executor.on_pose(pose, 0.0, now)
        elif event == "frame":
            executor.on_frame(frame, now, now)
        elif event == "raw":
            executor.intake.health.watch.hear("raw")
        elif event in ("go", "pause"):
            paused = event == "pause"
            executor.on_action(
                json.dumps(
                    {"id": number} | ({"action": "hold", "cause": "paused"} if paused else path | {"resumed": True})
                ),
                now,
            )
        elif event == "policy":
            executor.on_policy(policy)
        elif event == "beat":
            executor.on_heartbeat(now)
        else:
            now += {"tick": 0.05, "gap": rng.uniform(0.3, 3), "back": -50}[event]
            is_fresh = all(0 <= now - heard[name] <= most for name, most in (("pose", 0.5), ("frame", 1), ("raw", 1)))
            is_moving = executor.step(now)[0] != Speeds()
            assert not is_moving or (is_fresh and not paused)
            moves += is_moving
    assert moves > 50


def test_a_pause_brakes_and_then_leaves_the_drive_alone_even_with_the_planner_dead(tmp_path):
    drive = Drive(yard(tmp_path), ground(), planner_timeout=1).run(6)
    drive.order(action="hold", cause="paused")
    drive.planner, reports = None, len(drive.reports)
    assert not drive.run(0.3).executor.is_idle(drive.now)
    stop = drive.run(2).pose
    assert (drive.run(5).pose, drive.executor.is_idle(drive.now), len(drive.reports)) == (stop, True, reports)


def test_after_a_restart_it_goes_on_home_from_wherever_it_has_got_to(tmp_path):
    mission = yard(tmp_path, area={"width": 30, "height": 10}, regions={"b": [[29, 5]]}, vehicle={"speed": 1})
    drive = Drive(mission, ground(), planner_timeout=1, linear_speed=1)
    checkpointer = MemoryCheckpointer(drive.executor, mission, tmp_path / "executor")
    drive.run(60, lambda: drive.pose.x > 26).planner = None
    drive.run(60, lambda: drive.pose.x < 9)
    checkpointer.close()
    drive.executor = Executor(mission, DriveSettings(planner_timeout=1))
    MemoryCheckpointer(drive.executor, mission, tmp_path / "executor")
    drive.trail.clear()
    drive.run(30, lambda: drive.executor.state is ExecutorState.PARKED)
    assert (drive.pose.x < 3.3, drive.path[0].max() < 9) == (True, True)


def test_with_no_planner_and_no_way_home_it_says_so(tmp_path):
    drive = Drive(yard(tmp_path), ground(), planner_timeout=1)
    drive.planner = None
    assert drive.run(2).executor.state is ExecutorState.NO_WAY_HOME


def test_the_released_memory_opens_and_another_missions_is_refused(tmp_path):
    folder, path = ROOT / "test" / "formats" / "3", tmp_path / "executor"
    path.write_bytes((folder / "executor_state").read_bytes())
    mission = load_mission(folder / "mission.yaml")
    executor = Executor(mission, DriveSettings())
    MemoryCheckpointer(executor, mission, path).close()
    assert len(json.loads(executor.memory.policy)["route"]) > 10
    with pytest.raises(InputError, match="another mission"):
        MemoryCheckpointer(Executor(yard(tmp_path), DriveSettings()), yard(tmp_path), path)
