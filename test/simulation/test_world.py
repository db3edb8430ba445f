"""The Gazebo world's files. test/gazebo runs them under physics."""

import ctypes.util
import subprocess
import sys
import xml.etree.ElementTree as ET

import numpy as np
import pytest
import shapely
import yaml
from support import run_json, write_mission

from safe_ltl_planner import load_mission
from safe_ltl_planner.config.world.forest import WATER_RADIUS
from safe_ltl_planner.simulation.gazebo.forest import forest_triangles

HEIGHTS = [[0, 0.4, 1.5], [0, 0.4, 0.4]]


@pytest.fixture
def folder(tmp_path, capsys):
    start = {"x": 101, "y": 51, "heading": "north"}
    mission = write_mission(tmp_path, "TFh .wb", heights=HEIGHTS, origin=[100, 50], start=start, name="<&>")
    run_json(capsys, "world", mission, "--out", tmp_path / "world")
    return tmp_path / "world"


def test_the_world_has_every_feature_and_needs_nothing_outside_its_folder(folder):
    world = ET.parse(folder / "world.sdf")
    poses = {
        model.get("name").split("_")[0]: [*map(float, model.findtext("pose").split())] for model in world.iter("model")
    }
    assert set(poses) == {"terrain", "tree", "fire", "person", "water", "base", "home", "rover"}
    assert poses["person"][:3] == [105, 53, 1.5]
    assert poses["rover"][:2] + poses["rover"][5:] == pytest.approx([101, 51, np.pi / 2])
    assert all((folder / uri.text).is_file() for uri in world.iter("uri"))
    plugins = {plugin.get("filename") for plugin in world.iter("plugin")}
    topics = yaml.safe_load((folder / "bridge.yaml").read_text())
    bridged = {topic["ros_topic_name"]: topic["gz_topic_name"] for topic in topics}
    assert bridged["odom"] == world.findtext(".//odom_covariance_topic")
    assert {"gz-sim-physics-system", "gz-sim-diff-drive-system"} <= plugins


def test_the_wheels_cannot_tip_the_vehicle(folder):
    rover = ET.parse(folder / "world.sdf").find(".//model[@name='rover']")
    masses = [float(mass.text) for mass in rover.iter("mass")]
    wheels = [link for link in rover.iter("link") if link.get("name").endswith("wheel")]
    inertia, radius = sum(float(wheel.findtext(".//iyy")) for wheel in wheels), float(rover.findtext(".//wheel_radius"))
    hardest = max(abs(float(rover.findtext(f".//{end}_linear_acceleration"))) for end in ("min", "max"))
    lever = max(float(wheel.findtext("pose").split()[0]) for wheel in wheels)
    assert inertia * hardest / radius < 0.05 * sum(masses) * 9.8 * lever


def test_the_terrain_has_each_height_even_slopes_and_a_sheer_cliff(folder):
    facets = np.frombuffer(
        (folder / "terrain.stl").read_bytes()[84:], [("n", "<f4", 3), ("v", "<f4", (3, 3)), ("", "<u2")]
    )
    ground = facets["v"][facets["n"][:, 2] > 0.1].reshape(-1, 3)

    def heights_at(x, y):
        return sorted(set(ground[(ground[:, 0] == x) & (ground[:, 1] == y), 2].round(3).astype(float).round(3)))

    assert [heights_at(x, 3) for x in (1, 2, 3, 4, 5)] == [[0], [0.2], [0.4], [0.4, 1.5], [1.5]]
    assert (facets["n"][:, 2] > -1e-6).all()


def test_the_sdf_parser_accepts_it(folder):
    library = (
        ctypes.util.find_library("sdformat12")
        or ctypes.util.find_library("sdformat15")
        or pytest.skip("libsdformat is not installed")
    )
    check = f"import ctypes, sys; sys.exit(ctypes.CDLL({library!r}).cmdCheck(sys.argv[1].encode()))"
    done = subprocess.run(
        [sys.executable, "-c", check, folder / "world.sdf"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout.strip()) == (0, "Valid.")
    # Harmonic's sensors read this tag, though its SDF does not define it.
    assert all("gz_frame_id" in line for line in done.stderr.splitlines())


def test_the_rescues_vehicle_has_its_footprint_and_sensors_and_the_bridge_carries_them(tmp_path, capsys):
    run_json(capsys, "world", "rescue", "--out", tmp_path)
    world = ET.parse(tmp_path / "world.sdf")
    rover = world.find(".//model[@name='rover']")
    assert rover.findtext(".//collision[@name='chassis_collision']//size").split()[:2] == ["1", "0.68"]
    lidar, camera = rover.find(".//sensor[@type='gpu_lidar']"), rover.find(".//sensor[@type='thermal']")
    assert (lidar.findtext("pose"), lidar.findtext(".//vertical/samples")) == ("0.1 0 0.7 0 0 0", "16")
    # The mission's optical frame looks ahead and 30° down.
    assert [*map(float, camera.findtext("pose").split())] == pytest.approx([0.4, 0, 0.85, 0, 0.529, 0], abs=1e-3)
    bridged = {each["ros_topic_name"]: each for each in yaml.safe_load((tmp_path / "bridge.yaml").read_text())}
    assert set(bridged) == {"/clock", "/tf", "odom", "cmd_vel", "points", "thermal", "camera_info"}
    assert bridged["points"]["gz_topic_name"] == lidar.findtext("topic") + "/points"

    models = {model.get("name").split("_")[0]: model for model in world.iter("model")}
    assert all(models[name].find(".//collision") is not None for name in ("person", "log", "rock", "fire"))
    assert [float(models[name].findtext(".//temperature")) for name in ("person", "fire")] == [309.15, 573.15]
    masks = int(lidar.findtext(".//visibility_mask")) | int(camera.findtext(".//visibility_mask"))
    assert not int(models["base"].findtext(".//visibility_flags")) & masks


def test_with_the_mock_the_world_needs_no_renderer(tmp_path, capsys):
    run_json(capsys, "world", "rescue", "--out", tmp_path, "--mock")
    assert "sensor" not in (tmp_path / "world.sdf").read_text()
    assert "simulation/odom" in (tmp_path / "bridge.yaml").read_text()


def test_the_hole_of_a_pond_is_as_wide_as_its_water():
    mission = load_mission("rescue")
    triangles = forest_triangles(mission.world.forest, mission.grid)
    up = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])[:, 2]
    ponds = shapely.MultiPoint(mission.world.forest.places["w"])
    assert up.min() > 0
    assert 32 * 32 - up.sum() / 2 == pytest.approx(ponds.buffer(WATER_RADIUS).area)
    assert shapely.distance(shapely.polygons(triangles[..., :2]), ponds).min() > 0.99 * WATER_RADIUS
