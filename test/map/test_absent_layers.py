"""What the operator has said holds until a sensor of that kind says otherwise."""

import json

import numpy as np
import pytest
from field import Drive, ground, yard
from scenes import scene
from support import make_mission

from safe_ltl_planner import Frame, Planner, Pose, Raster

FIRE = (8.0, 5.0, 0.8)
COSTMAP = {"layers": ["occupancy"]}


def nearest(drive, x, y):
    return np.hypot(*(np.array(drive.poses)[:, :2] - (x, y)).T).min()


@pytest.mark.long
@pytest.mark.parametrize(("lidar", "sensor"), [("vlp16", None), ("laser", None), ("grids", COSTMAP)])
@pytest.mark.parametrize("speed", [0, 0.001])
def test_the_missions_fire_is_kept_out_of_with_no_thermal_layer(tmp_path, lidar, sensor, speed):
    drive = scene(tmp_path, lidar, sensor=sensor, told={"fire": {"at": [list(FIRE)], "speed": speed}}, fire=FIRE)
    assert drive.reaches()
    assert nearest(drive, 8, 5) > 0.8 + 1


def test_the_executor_alone_keeps_out_of_a_fire_that_was_reported_on_its_way_home(tmp_path):
    drive = scene(tmp_path, "laser", told={"fire": {"at": [], "speed": 0.001}})
    assert drive.reaches()
    drive.planner.take_report(json.dumps({"fire": [FIRE]}))
    drive.drive(1)
    # Its route leads straight through the fire, as one from before the report would.
    policy = json.loads(drive.decision.return_policy.to_json()) | {"route": [[12, 5], [3, 5]]}
    drive.kill_planner()
    drive.executor.on_policy(json.dumps(policy))
    drive.poses.clear()
    assert drive.drive(40, lambda: "at home" in drive.executor.status).distance(3, 5) < 0.7
    assert nearest(drive, 8, 5) > 0.8 + 1


def test_a_thermal_layer_can_say_that_a_fire_is_out(tmp_path):
    drive = Drive(yard(tmp_path, fire={"at": [[9, 5, 0.5]]}, regions={"b": [[9, 5]]}), ground()).finish(60)
    assert drive.decisions[-1].cause == "fulfilled"
    assert min(decision.return_bound for decision in drive.decisions) > 0.9


def test_a_vehicle_on_which_a_fire_is_reported_leaves_it(tmp_path):
    drive = scene(tmp_path, "laser", told={"fire": {"at": [], "speed": 0.001}})
    assert drive.reaches(x=9)
    drive.planner.take_report(json.dumps({"fire": [[9, 5, 0.5]]}))
    assert drive.drive(15, lambda: drive.distance(9, 5) > 2).distance(9, 5) > 2


def test_a_fire_that_cannot_be_seen_is_kept_out_of_as_far_as_it_may_have_spread(tmp_path):
    told = {"fire": {"at": [[14, 9, 0.2]], "speed": 0.1}}
    drive = scene(tmp_path, "laser", told=told, faults=[{"fault": "pause"}]).drive(20)
    spread = 0.2 + 0.1 * 20
    assert drive.hazard_at(14, 9 - spread - 1, within=0)
    assert not drive.hazard_at(14, 9 - spread - 2.5, within=0)


def only_occupancy(pose):
    corner = Pose(pose.x - 3, pose.y - 3)
    return Frame(pose, *(Raster(np.full((60, 60), value), corner, 6.0, 6.0) for value in (0.0, np.nan, np.nan)))


def driven(mission, decisions=60, report=None):
    planner, pose, places = Planner(mission), mission.start, []
    if report:
        planner.take_report(json.dumps(report))
    for _ in range(decisions):
        planner.observe(only_occupancy(pose))
        planner.hear()
        decision = planner.decide()
        places.append((pose.x, pose.y))
        pose = decision.target
    return planner, np.array(places)


STEADY = {"forward": [500, 0, 0, 1], "backward": [500, 0, 0, 1], "turn": [1, 500, 0]}


@pytest.fixture(params=[STEADY, {"radius": 0.4}], ids=["cells", "body"])
def vehicle(request):
    return request.param


def blind_yard(folder, vehicle, task="G !o & F b", **sections):
    told = {
        "start": {"x": 3, "y": 5, "heading": "east"},
        "area": {"width": 20, "height": 10},
        "regions": {"b": [[17, 5]]},
    }
    return make_mission(folder, task=task, vehicle=vehicle, sensor=COSTMAP, **told | sections)


def test_with_occupancy_alone_it_goes_round_a_known_fire(tmp_path, vehicle):
    _, places = driven(blind_yard(tmp_path, vehicle, fire={"at": [[11, 5, 0.5]]}))
    assert places[:, 0].max() > 16
    assert np.hypot(*(places - (11, 5)).T).min() > 1.5


def test_a_fire_that_is_reported_needs_none_in_the_mission(tmp_path, vehicle):
    _, places = driven(blind_yard(tmp_path, vehicle), report={"fire": [[11, 5, 0]]})
    assert places[:, 0].max() > 16
    assert np.hypot(*(places - (11, 5)).T).min() > 1


def test_with_no_heights_a_cliff_in_the_survey_is_not_driven_over(tmp_path, vehicle):
    survey = {"cell_size": 2, "heights": [[5] * 5 + [0] * 5] * 5}
    _, places = driven(blind_yard(tmp_path, vehicle, survey=survey))
    assert places[:, 0].max() < 10


def test_with_no_temperatures_the_surveys_water_is_not_ruled_out(tmp_path, vehicle):
    shares = np.zeros((5, 10))
    shares[1, 2] = 0.5
    planner, _ = driven(blind_yard(tmp_path, vehicle, survey={"cell_size": 2, "shares": {"w": shares.tolist()}}), 4)
    assert planner.belief_map().chance["w"][3, 2] == pytest.approx(0.5, abs=0.1)
