"""How messages reach the planner."""

import os
import re
from pathlib import Path

import pytest
from rig import SENSORS, messages_of
from support import flat_frame, write_mission

from safe_ltl_planner.ros.transport import receive_by_udp


def segments(pid):
    """A process maps its own, and that of each publisher which has reached it through shared memory."""
    return set(re.findall(r"/fast(?:dds|rtps)_[0-9a-f]{16}\b", Path(f"/proc/{pid}/maps").read_text()))


def test_the_planner_holds_none_of_the_sensors_shared_memory_and_the_executor_does(rig, tmp_path):
    mission = write_mission(tmp_path, ".... .b.. ....", task="F b")
    actions = rig.listen_json("next_action")
    planner, executor = (rig.start(name, mission=mission) for name in ("planner_node", "executor_node"))
    rig.connect(SENSORS)

    def sense():
        for topic, message in messages_of(flat_frame(1, 1)).items():
            rig.send(topic, message)

    rig.wait(lambda: actions and len(segments(executor.pid)) > 1, meanwhile=sense)
    assert len(segments(planner.pid)) == 1
    assert "deprecated" not in rig.log("planner_node")


@pytest.mark.parametrize(
    "told", ["FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS"]
)
def test_a_users_own_variable_stays(monkeypatch, told):
    monkeypatch.setattr(os, "environ", {told: "mine"})
    receive_by_udp()
    assert os.environ == {told: "mine"}


@pytest.mark.parametrize("name", ["DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"])
def test_a_profile_in_the_working_folder_stays(monkeypatch, tmp_path, name):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).touch()
    receive_by_udp()
    assert not os.environ
