""" "At home" is said only at home."""

import pytest
from scenes import BODY, SKID, scene

PARKED_CAR = [{"fault": "barrier", "from": [x, 3.2], "to": [x, 6.8], "at": "7 s"} for x in (2.6, 3.1, 3.6, 4.1)]
GATE = [{"fault": "barrier", "from": [4.2, 0], "to": [4.2, 10], "at": "7 s"}]


def sent_home(folder, vehicle, barriers, is_alone, lidar="laser"):
    drive = scene(folder, lidar, vehicle=vehicle, faults=barriers).drive(7.5)
    if is_alone:
        drive.kill_planner()
    else:
        drive.planner.return_home()
    return drive


@pytest.mark.long
@pytest.mark.parametrize("is_alone", [False, True], ids=["planner", "executor"])
@pytest.mark.parametrize("barriers", [PARKED_CAR, GATE], ids=["taken", "shut off"])
@pytest.mark.parametrize(
    "vehicle",
    [pytest.param(SKID, id="footprint"), pytest.param(BODY | {"radius": 0.35}, id="circle", marks=pytest.mark.long)],
)
def test_it_says_that_home_is_taken_or_shut_off_and_waits_near(tmp_path, vehicle, barriers, is_alone):
    drive = sent_home(tmp_path, vehicle, barriers, is_alone).drive(40)
    said = [drive.executor.status, *([] if is_alone else [drive.decision.reason])]
    assert all("home is taken" in words for words in said)
    assert not any("at home" in words for words in drive.statuses + [each.reason for each in drive.decisions])
    assert drive.distance(3, 5) < 3.5


def test_it_goes_home_when_the_way_clears(tmp_path):
    gate = [GATE[0] | {"from": [4.2, 3.5], "to": [4.2, 6.5], "for": "20 s"}]
    walls = [GATE[0] | {"from": [4.2, south], "to": [4.2, south + 3.5]} for south in (0, 6.5)]
    drive = sent_home(tmp_path, SKID, [*gate, *walls], is_alone=False, lidar="vlp16")
    assert drive.drive(40, lambda: drive.decision.parked).distance(3, 5) < 0.6
