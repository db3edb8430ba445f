"""`init` on a URDF and on Nav2's parameters."""

import io
import math
from pathlib import Path

import pytest
import shapely
import trimesh
import yaml
from jsonschema import Draft202012Validator
from robots import NAV2, joint, link, rover, urdf
from support import run_json, run_refused

from safe_ltl_planner import load_mission
from safe_ltl_planner.cli import main
from safe_ltl_planner.robot.launch_file import read_arguments


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ROS_DISTRO", raising=False)


def flags(description=None, nav2=None):
    given = []
    for flag, name, text in (("--urdf", "r.urdf", description), ("--nav2", "nav2.yaml", nav2)):
        if text is not None:
            Path(name).write_text(text, encoding="utf-8")
            given += [flag, name]
    return given


def init(capsys, description=None, nav2=None, *more):
    run_json(capsys, "init", *flags(description, nav2), *more)
    return load_mission("mission.yaml")


def test_the_outline_holds_the_wheels(capsys):
    assert init(capsys, rover()).vehicle.outline.bounds == pytest.approx((-0.5, -0.35, 0.5, 0.35))


def test_the_height_and_mounts_count_from_the_ground_under_the_wheels(capsys):
    vehicle = init(capsys, rover()).vehicle
    assert vehicle.height == 0.75
    assert dict(vehicle.frames)["velodyne"] == (0.1, 0, 0.7, 0, 0, 0)
    assert dict(vehicle.frames)["base_link"] == (0, 0, 0.2, 0, 0, 0)


def test_a_cars_base_frame_is_under_its_rear_axle(capsys):
    vehicle = init(capsys, rover(steering=math.pi / 4), NAV2).vehicle
    assert dict(vehicle.frames)["base_link"] == (0.3, 0, 0.2, 0, 0, 0)
    assert vehicle.outline.bounds[0] == pytest.approx(-0.2)
    # The inner wheel is a wheelbase of 0.6 m from the centre of the turn, and half the track from the base.
    assert vehicle.turning_radius == 0.9


def test_the_outline_holds_a_steered_wheel_at_full_lock(capsys):
    outer_edge = 0.3 + (0.2 + 0.05) * math.sqrt(0.5)
    assert init(capsys, rover(steering=math.pi / 4)).vehicle.half_width == pytest.approx(outer_edge, abs=0.002)


def test_a_sensor_on_a_moving_joint_is_left_to_tf(capsys):
    head = link("lidar_head") + joint("base_link", "lidar_head", "0 0 0.3", "continuous", '<axis xyz="0 0 1"/>')
    assert "lidar_head" not in dict(init(capsys, rover(head)).vehicle.frames)


def test_nav2s_footprint_is_kept_if_it_holds_the_description(capsys):
    assert init(capsys, rover(), NAV2).vehicle.footprint == ((0.5, 0.35), (0.5, -0.35), (-0.5, -0.35), (-0.5, 0.35))


def test_nav2s_footprint_is_widened_for_what_it_leaves_out(capsys):
    bumper = link("bumper", '<box size="0.1 0.4 0.1"/>', kind="visual") + joint("base_link", "bumper", "0.6 0 0")
    outline = init(capsys, rover(bumper), NAV2).vehicle.outline
    assert outline.covers(shapely.box(-0.5, -0.35, 0.5, 0.35))
    assert outline.bounds[2] == pytest.approx(0.65)


def test_an_empty_footprint_leaves_nav2s_radius(capsys):
    nav2 = NAV2.replace('footprint: "[ [0.5', 'robot_radius: 0.22\n      footprint: "[]" #')
    assert init(capsys, None, nav2).vehicle.radius == 0.22


def test_each_speed_is_the_lower_of_the_controllers_and_the_smoothers(capsys):
    vehicle = init(capsys, None, NAV2).vehicle
    assert (vehicle.speed, vehicle.turn_rate) == (0.7, 1.2)


@pytest.mark.parametrize(("stated", "braking"), [("-3.0", 0.5), ("-0.3", 0.3)])
def test_nav2s_deceleration_counts_only_if_it_is_gentler_than_the_default(capsys, stated, braking):
    assert init(capsys, None, NAV2.replace("-3.0", stated)).vehicle.braking == braking


@pytest.mark.parametrize(("model", "radius"), [("DiffDrive", 0), ("Ackermann", 0.2)])
def test_mppis_turning_radius_counts_only_for_a_car(capsys, model, radius):
    assert init(capsys, None, NAV2.replace("DiffDrive", model)).vehicle.turning_radius == radius


@pytest.mark.parametrize(
    "changed",
    [
        NAV2.replace("vx_max: 0.7", "vx_max: 2.0\n      vx_max: 0.7"),
        NAV2.replace("      vx_max: 0.7\n", "")
        + "controller_server:\n  ros__parameters:\n    FollowPath.vx_max: 0.7\n",
        NAV2.replace("controller_server:", "/**/controller_server:"),
        "robot1:\n" + "".join(f"  {line}\n" for line in NAV2.splitlines()),
        "\ufeff" + NAV2.replace("\n", "\r\n"),
    ],
    ids=["repeated key", "dotted key", "wildcard", "namespace", "Windows"],
)
def test_parameters_are_read_as_ros_reads_them(capsys, changed):
    assert init(capsys, None, changed).vehicle.speed == 0.7


def test_the_costmaps_sensor_is_the_missions(capsys):
    assert init(capsys, None, NAV2.replace("/front", "<robot_namespace>/front")).sensor.scan == ("front/scan",)


def test_commands_go_ahead_of_nav2s_smoother_in_its_type(capsys):
    init(capsys, None, NAV2)
    arguments = read_arguments(Path("mission.yaml"))
    assert (arguments["cmd_vel_topic"], arguments["stamped"]) == ("cmd_vel_nav", "true")


def test_each_value_has_its_source_over_it(capsys):
    init(capsys, rover(), NAV2)
    text = Path("mission.yaml").read_text(encoding="utf-8")
    assert "  # From controller_server.FollowPath.vx_max in nav2.yaml, line 6.\n  speed: 0.7\n" in text
    lines = text[text.index("\nvehicle:") :].splitlines()
    keys = [number for number, line in enumerate(lines) if line.startswith(" ") and "#" not in line]
    assert all(lines[number - 1].lstrip().startswith("#") for number in keys)


def test_the_mission_meets_the_schema(capsys):
    init(capsys, rover(), NAV2)
    validator = Draft202012Validator(run_json(capsys, "schema"))
    assert not list(validator.iter_errors(yaml.safe_load(Path("mission.yaml").read_bytes())))


def test_only_what_no_file_says_is_asked_and_again_after_a_bad_answer(capsys, monkeypatch):
    terminal = io.StringIO("0,6\n0.6\n\n")
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", terminal)
    assert main(["init", *flags(rover())]) == 0
    said = capsys.readouterr()
    assert said.err.count("?") == 2
    assert load_mission("mission.yaml").vehicle.speed == 0.6
    assert "CHANGE THIS: scan, turn_rate," in said.out


def package(name, files):
    Path("src", name).mkdir(parents=True)
    for file, text in {"package.xml": f"<package><name>{name}</name></package>", **files}.items():
        Path("src", name, file).write_text(text, encoding="utf-8")


def test_xacro_takes_arguments_and_finds_the_packages_beside_its_own(capsys):
    package("parts", {"box.xacro": urdf(link("base_link", '<box size="$(arg length) 0.4 ${2 * 0.1}"/>'))})
    package("bot", {"bot.xacro": urdf('<xacro:include filename="$(find parts)/box.xacro"/>')})
    assert "--xacro NAME:=VALUE" in run_refused(capsys, "init", "--urdf", "src/bot/bot.xacro")
    vehicle = init(capsys, None, None, "--urdf", "src/bot/bot.xacro", "--xacro", "length:=1.2").vehicle
    assert vehicle.outline.bounds == pytest.approx((-0.6, -0.2, 0.6, 0.2))


@pytest.mark.parametrize(("name", "scale"), [("hull.stl", 'scale="0.001 0.001 0.001"'), ("hull.dae", "")])
def test_a_mesh_in_millimetres_has_its_true_size(capsys, name, scale):
    mesh = link("base_link", f'<mesh filename="package://bot/{name}" {scale}/>')
    package("bot", {"bot.urdf": urdf(mesh)})
    content = trimesh.creation.box((800, 600, 300)).export(file_type=name[-3:])
    Path("src/bot", name).write_bytes(content.replace(b"<up_axis>", b'<unit meter="0.001" name="mm"/><up_axis>'))
    vehicle = init(capsys, None, None, "--urdf", "src/bot/bot.urdf").vehicle
    assert vehicle.outline.bounds == pytest.approx((-0.4, -0.3, 0.4, 0.3))


def test_a_size_is_only_a_guess_while_a_mesh_is_missing(capsys):
    arm = link("arm", '<mesh filename="package://absent/arm.stl"/>') + joint("base_link", "arm", "0 0 0")
    assert {"footprint", "height"} <= set(run_json(capsys, "init", *flags(rover(arm), NAV2))["guessed"])


@pytest.mark.parametrize(
    ("description", "nav2", "cause"),
    [
        (rover()[:-30], None, "r.urdf: is not a URDF that can be read"),
        ("<sdf><model/></sdf>", None, "starts with <sdf>"),
        (urdf(), None, "it has no link"),
        (rover(joint("base_link", "mast", "0 0 1")), None, "the link 'mast', which is not there"),
        (rover(link("loose")), None, "into one tree"),
        (rover().replace("0.8 0.4", "0,8 0,4"), None, "'0,8'"),
        (rover().replace("0.8 0.4", "nan 0.4"), None, "link 'base_link', box size: expected a number"),
        (urdf('<xacro:include filename="$(find absent)/a.xacro"/>'), None, "absent"),
        (None, "footprint: [[1, 1], [1, 0], [0, 0]]", "has no ros__parameters"),
        (None, NAV2.replace("0.7", "0,7"), "nav2.yaml:6: controller_server.FollowPath.vx_max: expected a number"),
        (None, NAV2.replace(", [-0.5, -0.35], [-0.5, 0.35]", ""), "nav2.yaml:16: local_costmap.footprint: expected 3"),
        (None, NAV2.replace("      vx_max", "\tvx_max"), "nav2.yaml:6: not valid YAML"),
    ],
    ids=lambda value: (value or "")[-20:],
)
def test_a_bad_file_is_refused_with_its_cause_and_nothing_is_written(capsys, description, nav2, cause):
    assert cause in run_refused(capsys, "init", *flags(description, nav2))
    assert not list(Path().glob("mission*"))


def test_a_launch_file_is_never_overwritten(capsys):
    Path("mission.launch.yaml").write_text("mine")
    assert "mission.launch.yaml: exists already" in run_refused(capsys, "init", *flags(rover()))


def test_a_drawn_search_gets_the_robots_body(capsys):
    ring = [[8.5, 47.4], [8.5004, 47.4], [8.5004, 47.4003], [8.5, 47.4]]
    Path("plan.geojson").write_text(f'{{"type": "Polygon", "coordinates": [{ring}]}}')
    mission = init(capsys, rover(), NAV2, "plan.geojson")
    assert "sector" in mission.doing.searches
    assert mission.vehicle.half_width == 0.35
