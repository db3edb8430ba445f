"""The continuous forest: its mission section, its sensor, and whole missions in it."""

import json
import math
import re
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from support import RESCUE, make_mission, run_json, write_mission

from safe_ltl_planner import InputError, Pose, load_mission
from safe_ltl_planner.simulation.forest.conditions import Conditions
from safe_ltl_planner.simulation.forest.run import ForestSimulation
from safe_ltl_planner.simulation.forest.sensor import ForestSensor
from safe_ltl_planner.simulation.forest.site import Site

BARE = {"ditch": False, "hollow": False, "fire": False, "slope": 0}
SECTIONS = {
    "area": {"width": 16, "height": 16},
    "vehicle": {"radius": 0.4},
    "start": {"x": 3, "y": 3, "heading": "north"},
}


def forest(folder, stems=None, **settings):
    if stems:
        (folder / "stems.csv").write_text(stems)
        settings["stems"] = "stems.csv"
    return make_mission(folder, task=RESCUE, world={"forest": BARE | settings}, **SECTIONS)


def test_a_seed_gives_one_forest_and_the_planner_is_told_only_a_survey(tmp_path):
    first, again, other = (forest(tmp_path, seed=seed, density=0.1) for seed in (4, 4, 5))
    np.testing.assert_array_equal(first.world.forest.stems, again.world.forest.stems)
    assert first.world.forest.places != other.world.forest.places
    assert ForestSimulation(first, 0, 1).planner.mission.world is None
    assert first.survey.blocks.cell_size == 4


@pytest.mark.parametrize(
    "table",
    [
        "x,y,diameter\n8.5,9,0.25\n",
        "8.5,9,0.25",
        'x,y,d,note\n8.5,9,0.25,"leans;\nhollow"\n',
        "\ufeffdbh_cm,species,Y (m),X (m)\r\n25,oak,9,8.5\r\n,,,\r\n",
        '"x","y","d"\n\n8.5,9,.25\n99,9,1',
    ],
)
def test_a_users_stems_are_read(tmp_path, table):
    assert forest(tmp_path, table).world.forest.stems.tolist() == [[8.5, 9, 0.25]]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("x,y,diameter\n8,9,25", "stems.csv:2: a diameter of 25 m"),
        ("x,y,d\n#VALUE!,9,0.2\n8,9,0.2", "stems.csv:2: expected a number"),
        ("x,y\n8,9", "one column 'diameter'"),
        ("x,y,dbh_in\n8,9,4", "in m, cm or mm"),
        ("x,y,d\n8,5,9,0,2", "stems.csv:2: this row has 5 values"),
        ("x;y;d\n8,5;9;0,2", "stems.csv:1: expected values separated by commas"),
        ("tree,x,y,d\n1,8.5,9,0.25\n2,3.5,4,0.2\nTotal,12,13,0.45", "stems.csv:4: this row sums up the others"),
        ("x,y,d\n3,3.2,0.1", "where the vehicle starts"),
        ("x,y,d\n500000,4100000,0.1", "no stem lies in the area"),
    ],
)
def test_a_bad_table_of_stems_is_refused_with_its_cause(tmp_path, table, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        forest(tmp_path, table)


def test_the_sensor_casts_shadows_and_is_shifted_by_the_poses_error(tmp_path):
    mission = forest(tmp_path, "9.5,8,0.6", noise=0)
    frame = ForestSensor(Site(mission, mission.world.forest), None).sense(Pose(8, 8), np.array([0.0, 0.5, 0.0]))
    assert (frame.pose.y, frame.occupancy.origin.y) == (8.5, pytest.approx(5.5))
    # Row 30 is the vehicle's. Columns 30, 38, 43 and 55 are under it, before the stem, its face, and behind it.
    np.testing.assert_array_equal(frame.occupancy.values[30, [30, 38, 43, 55]], [np.nan, 0, 100, np.nan])


def test_the_pose_wanders_by_what_its_covariance_states_and_a_touch_is_an_accident(tmp_path):
    mission = forest(tmp_path, "9.5,8,0.6", pose_error=0.3)
    conditions, errors = Conditions(Site(mission, mission.world.forest), np.random.default_rng(0)), []
    for step in range(2000):
        conditions.follow(Pose(8.79, 8), 100.0 * step)
        errors.append(conditions.error)
    assert (np.std(errors), conditions.accident) == (pytest.approx(0.3, rel=0.05), None)
    conditions.follow(Pose(8.81, 8), 1e6)
    assert conditions.accident == "it hit a stem"


@pytest.mark.long
def test_a_mission_is_done_recorded_replayed_and_reported(tmp_path, capsys):
    path = write_mission(
        tmp_path, task=RESCUE, world={"forest": BARE | {"fire": True, "slope": 3, "crossers": 20}}, **SECTIONS
    )
    result = run_json(
        capsys, "simulate", path, "--moves", 40, "--record", tmp_path / "bag", "--report", tmp_path / "r.html"
    )
    assert (result["safe"], result["satisfied"], result["moves"]) == (True, True, 40)
    replayed = run_json(capsys, "replay", tmp_path / "bag", "--mission", path)
    assert (replayed["agreement"], replayed["violated"], replayed["refused_messages"]) == (1, False, 0)
    assert replayed["decisions"] > 30
    (run,) = json.loads(re.search(r'application/json">(.*?)</script>', (tmp_path / "r.html").read_text())[1])["runs"]
    assert run["snapshots"][-1]["fine"]["image"].startswith("data:image/png")
    trail = np.array([point for step in run["steps"] for point in step[12]])
    assert np.hypot(*np.diff(trail, axis=0).T).max() < 0.5


@pytest.mark.long
def test_a_mission_with_a_battery_and_a_spreading_fire_charges_and_replays_exactly(tmp_path, capsys):
    world = {"forest": BARE | {"fire": True, "spread": 0.002, "range": 60, "charge_time": 20}}
    lasting = {"battery": {"charges_at_home": True}, "fire": {"speed": 0.002}}
    path = write_mission(tmp_path, task=RESCUE, world=world, **SECTIONS, **lasting)
    result = run_json(capsys, "simulate", path, "--moves", 40, "--record", tmp_path / "bag")
    # It drives 80 m, and a charge lasts 60.
    assert (result["safe"], result["satisfied"]) == (True, True)
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", path)["agreement"] == 1


def test_the_executor_alone_brings_it_out_of_the_bundled_woodland():
    simulation = ForestSimulation(load_mission("woodland"), 3, 20)
    simulation.work()
    simulation.planner_alive = False
    assert math.dist((simulation.pose.x, simulation.pose.y), (5, 5)) > 8
    assert simulation.come_home()


@pytest.mark.long
def test_the_evacuation_brings_three_people_in_and_replays_exactly(tmp_path, capsys):
    result = run_json(capsys, "simulate", "evacuation", "--record", tmp_path / "bag", "--report", tmp_path / "r.html")
    assert (result["safe"], result["satisfied"]) == (True, True)
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", "evacuation")["agreement"] == 1


def test_the_gazebo_world_has_each_stem_and_a_vehicle_inside_its_radius(tmp_path, capsys):
    run_json(capsys, "world", forest(tmp_path, "8.5,9,0.25\n12,4,0.02").source, "--out", tmp_path / "out")
    world = ET.parse(tmp_path / "out" / "world.sdf").find("world")
    trees = [model for model in world.iter("model") if model.get("name").startswith("tree")]
    found = [
        (*map(float, tree.findtext("pose").split()[:2]), float(tree.findtext(".//collision//radius"))) for tree in trees
    ]
    assert found == [(8.5, 9, 0.125), (12, 4, 0.01)]
    wheel = world.find(".//link[@name='front_left_wheel']")
    reach = math.hypot(*map(float, wheel.findtext("pose").split()[:2])) + float(wheel.findtext("collision//radius"))
    assert reach == pytest.approx(0.4)


def test_the_verdict_says_when_a_slow_vehicle_has_used_up_its_decisions(tmp_path):
    judge = ForestSimulation(forest(tmp_path), 0, moves=2).judge
    while not judge.over:
        judge.decided("forward")
    verdict = judge.outcome(True, 1.0, {}, "").verdict
    assert verdict == "stopped early, after 0 rounds and with no rule broken: it used up its 8 decisions"
