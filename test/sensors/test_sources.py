"""Costmaps, grid maps, clouds and cameras, as messages that have been through a bag's bytes."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import make_mission, run_json, write_mission

from safe_ltl_planner import InputError
from safe_ltl_planner.bags.message_types import type_store
from safe_ltl_planner.bags.transforms import Transforms
from safe_ltl_planner.config.sensor import Sensor
from safe_ltl_planner.config.settings import Vehicle
from safe_ltl_planner.map.layers import NO_ECHO
from safe_ltl_planner.paper.intake import CellIntake
from safe_ltl_planner.sensors.intake import Intake

STORE = type_store(ros1=False)


def make(kind, *fields):
    name = kind.replace("/", "/msg/")
    return STORE.deserialize_cdr(STORE.serialize_cdr(STORE.types[name](*fields), name), name)


def header(time, frame="map"):
    return make("std_msgs/Header", make("builtin_interfaces/Time", int(time), round(time % 1 * 1e9)), frame)


def pose(x, y, z=0.0):
    return make(
        "geometry_msgs/Pose", make("geometry_msgs/Point", x, y, z), make("geometry_msgs/Quaternion", 0, 0, 0, 1)
    )


def place(tree, time, child, shift, turn=None):
    quaternion = (turn or Rotation.identity()).as_quat()
    moved = make(
        "geometry_msgs/Transform", make("geometry_msgs/Vector3", *shift), make("geometry_msgs/Quaternion", *quaternion)
    )
    tree.add(SimpleNamespace(transforms=[make("geometry_msgs/TransformStamped", header(time), child, moved)]), False)


def odom(time=1):
    still = SimpleNamespace(twist=SimpleNamespace(linear=SimpleNamespace(x=0.0), angular=SimpleNamespace(z=0.0)))
    place = SimpleNamespace(pose=pose(5, 5), covariance=1e-6 * np.eye(6).ravel())
    return SimpleNamespace(header=header(time), pose=place, twist=still)


def intake_for(radius=0.4, **sensor):
    tree = Transforms("map")
    intake = (Intake if radius else CellIntake)(Sensor(**sensor), Vehicle(radius=radius), tree.locate)
    intake.offer("odom", odom())
    return intake, tree


def costmap(values, time=1, frame="map"):
    info = make("nav_msgs/MapMetaData", header(0).stamp, 0.1, *values.shape[::-1], pose(2, 2))
    return make("nav_msgs/OccupancyGrid", header(time, frame), info, values.astype(np.int8).ravel())


def at(raster, x, y):
    return raster.values[int((y - raster.origin.y) / raster.resolution), int((x - raster.origin.x) / raster.resolution)]


def test_a_costmap_is_deflated_and_patched_and_follows_a_jump_of_its_frame():
    (intake, tree), values = intake_for(layers=("occupancy",), inflated=True), np.zeros((60, 60))
    values[10, :4] = -1, 70, 99, 100
    place(tree, 1, "odom", (0, 0, 0))
    intake.offer("occupancy", costmap(values, frame="odom"))
    place(tree, 2, "odom", (1, 0, 0))
    patch = make("map_msgs/OccupancyGridUpdate", header(2, "odom"), 30, 20, 2, 1, np.array([99, 100], np.int8))
    assert intake.offer("occupancy_updates", patch) == ["occupancy"]
    grid = intake.latest("occupancy")
    np.testing.assert_array_equal([*grid.values[10, :4], *grid.values[20, 30:32]], [np.nan, 0, 0, 100, 0, 100])
    assert (grid.origin.x, intake.stamps()["occupancy"], intake.warning) == (3, 2, None)
    patch.x = 59
    with pytest.raises(InputError, match="outside the last whole grid"):
        intake.offer("occupancy_updates", patch)


def test_a_costmap_that_is_never_unknown_gets_a_warning():
    intake, _ = intake_for(layers=("occupancy",))
    for time in range(1, 12):
        intake.offer("odom", odom(time))
        intake.offer("occupancy", costmap(99 * np.eye(60), time))
    assert "track_unknown_space" in intake.warning


def test_what_the_obstacles_of_such_a_costmap_hide_is_unknown():
    (intake, _), values = intake_for(layers=("occupancy",), inflated=True), np.zeros((60, 60))
    values[25:35, 40] = 100
    intake.offer("occupancy", costmap(values))
    grid = intake.latest("occupancy")
    np.testing.assert_array_equal([at(grid, x, 5.05) for x in (5.5, 6.05, 7.5)], [0, 100, np.nan])
    assert at(grid, 7.5, 7.5) == 0


def grid_map(start, **layers):
    """4 m by 2 m around (5, 5). Each layer is a function of x and y."""
    x, y = np.meshgrid(7 - 0.25 - 0.5 * np.arange(8), 6 - 0.25 - 0.5 * np.arange(4), indexing="ij")
    sides = [make("std_msgs/MultiArrayDimension", *each) for each in (("column_index", 4, 32), ("row_index", 8, 8))]
    matrices = [np.roll(layer(x, y), start, (0, 1)).ravel("F").astype(np.float32) for layer in layers.values()]
    data = [make("std_msgs/Float32MultiArray", make("std_msgs/MultiArrayLayout", sides, 0), each) for each in matrices]
    info = make("grid_map_msgs/GridMapInfo", 0.5, 4.0, 2.0, pose(5, 5))
    return make("grid_map_msgs/GridMap", header(1), info, list(layers), [], data, *start)


@pytest.mark.parametrize("start", [(0, 0), (5, 1)])
def test_a_grid_maps_layers_are_unrolled_and_found_by_name(start):
    intake, _ = intake_for(height_layer="elevation", temperature_layer="heat")
    intake.offer("occupancy", costmap(np.zeros((60, 60))))
    intake.offer("grid_map", grid_map(start, heat=lambda x, y: 20 + y, elevation=lambda x, y: x + 10 * y))
    frame = intake.frame(intake.stamps())
    assert (at(frame.height, 3.25, 5.75), at(frame.height, 6.75, 4.25), at(frame.temperature, 5, 4.25)) == (
        60.75,
        49.25,
        24.25,
    )
    with pytest.raises(InputError, match="no layer 'elevation'; did you mean 'elevations'"):
        intake.offer("grid_map", grid_map(start, heat=np.add, elevations=np.add))


def cloud(points, time=1):
    """Big-endian, with another field before the coordinates."""
    rows = np.column_stack([np.ones(len(points)), points]).astype(">f4")
    fields = [
        make("sensor_msgs/PointField", name, 4 * at, 7, 1) for at, name in enumerate(("intensity", "x", "y", "z"))
    ]
    data = np.frombuffer(rows.tobytes(), np.uint8)
    return make(
        "sensor_msgs/PointCloud2", header(time, "lidar"), 1, len(rows), fields, True, 16, rows.nbytes, data, False
    )


def scene():
    """From a lidar 1 m above (5, 5): level ground to the east, a stem at (6.5, 5) and a high branch at (6, 6)."""
    x, y = np.meshgrid(np.arange(0.025, 3, 0.05), np.arange(-2.975, 3, 0.05))
    stem = [(1.55, side, z) for side in (-0.05, 0.05) for z in np.arange(-0.9, 0.5, 0.1)]
    return np.vstack([np.dstack([x, y, 0 * x - 1]).reshape(-1, 3), stem, [(1.05, 1.05, 1.5), (np.nan, 0, 0)]])


def test_a_cloud_waits_for_its_transform_and_is_placed_by_it():
    intake, tree = intake_for(layers=("occupancy", "height"), points=True)
    place(tree, 1, "lidar", (9, 9, 1))
    assert intake.offer("points", cloud(scene(), 1.3)) == []
    place(tree, 1.3, "lidar", (5, 5, 1))
    assert intake.offer("odom", odom()) == ["odom", "occupancy", "heightmap"]
    scan = intake.frame(intake.stamps()).scan
    assert scan.sensor.shift == pytest.approx((5, 5, 1))
    np.testing.assert_allclose(scan.points, scene(), atol=1e-6)


def test_a_camera_shows_the_ground_that_it_sees_and_leaves_the_rest_unknown():
    intake, tree = intake_for(0, camera=True, layers=("occupancy", "temperature"))
    stem = np.zeros((60, 60))
    stem[29:31, 45] = 100
    # It looks east and 45° down, so its middle shows (6, 5), and the top of its left half the ground further north.
    place(tree, 1, "optical", (5, 5, 1), Rotation.from_euler("xz", [-135, -90], degrees=True))
    celsius = np.full((81, 81), 20, "<f4")
    celsius[38:43, 38:43], celsius[:30, :30] = 300, 8
    whole = make("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
    lens = np.array([40, 0, 40, 0, 40, 40, 0, 0, 1.0])
    info = make(
        "sensor_msgs/CameraInfo",
        header(1, "optical"),
        81,
        81,
        "plumb_bob",
        np.zeros(5),
        lens,
        np.zeros(9),
        np.zeros(12),
        0,
        0,
        whole,
    )
    image = make(
        "sensor_msgs/Image",
        header(1, "optical"),
        81,
        81,
        "32FC1",
        0,
        4 * 81,
        np.frombuffer(celsius.tobytes(), np.uint8),
    )
    for topic, message in (("occupancy", costmap(stem)), ("camera_info", info), ("thermal", image)):
        intake.offer(topic, message)
    heat = intake.frame(intake.stamps()).temperature
    found = [at(heat, *point) for point in ((6.01, 5.01), (7.5, 6.5), (7.5, 3.5), (7.5, 5.05), (5.3, 7.5), (4, 5))]
    np.testing.assert_array_equal(found, [300, 8, 20, math.nan, math.nan, math.nan])


def laser(ranges, time=1, frame="laser", step=math.pi / 180):
    fan = (-math.pi / 2, math.pi / 2, step, 0.0, 0.1, 0.1, 4.0)
    return make("sensor_msgs/LaserScan", header(time, frame), *fan, np.float32(ranges), np.zeros(0, np.float32))


@pytest.mark.parametrize(("roll", "side"), [(0.0, 1), (math.pi, -1)], ids=["upright", "upside down"])
def test_a_laser_is_placed_by_the_pose_of_its_own_moment_and_read_by_rep_117(roll, side):
    vehicle = Vehicle(radius=0.4, frames=(("laser", (0.2, 0, 0.3, roll, 0, 0)),))
    intake = Intake(Sensor(scan=True, layers=("occupancy",), range=5), vehicle, Transforms("map").locate)
    ranges = np.full(181, np.inf)
    ranges[80:101], ranges[120:150], ranges[:20], ranges[90] = 2.05, np.nan, 0.15, np.inf
    intake.offer("odom", odom())
    assert intake.offer("scan", laser(ranges, 1.1)) == []
    later = odom(1.2)
    later.pose.pose.position.x = 5.2
    assert intake.offer("odom", later) == ["odom", "occupancy"]
    # The laser was at (5.3, 5). Before a wall, on it, behind its one lost beam; no return, NaN, and its own body.
    places = [(7, 0.15), (7.35, 0.05), (8, 0.05), (7.5, -2.2), (6.5, 1.2), (5.31, -0.15)]
    found = [at(intake.latest("occupancy"), x, 5 + side * y) for x, y in places]
    np.testing.assert_array_equal(found, [0, 100, np.nan, NO_ECHO, np.nan, np.nan])
    for message, cause in (
        (laser([1.0], 1.2), "outside the limit"),
        (laser(ranges, 1.2, step=0.0), "angle_increment"),
        (laser(ranges, 0.2), "another clock"),
    ):
        with pytest.raises(InputError, match=cause):
            intake.offer("scan", message)


@pytest.mark.parametrize(
    ("vehicle", "sensor", "cause"),
    [
        ({"footprint": [[1, 1], [-1, -1], [-1, 1], [1, -1]]}, {}, "crosses itself"),
        ({"footprint": [[1, 0.3], [0.2, 0.3], [0.2, -0.3], [1, -0.3]]}, {}, "must lie inside"),
        ({"footprint": [[500, 300], [-500, 300], [0, -300]]}, {}, "within 10 m"),
        ({"footprint": [[0.5, 0.3], [-0.5, 0.3], [0, -0.3]], "radius": 0.4}, {}, "not both"),
        ({"turning_radius": 1.5}, {}, "needs a 'footprint'"),
        ({"radius": 0.4, "frames": {"lidar": [0, 0, 1, 0, 15, 0]}}, {}, "look like degrees"),
        ({"radius": 0.4}, {"scan": True, "occupancy_layer": "walls"}, "comes from one of"),
        ({"radius": 0.4}, {"points": True, "range": 30, "resolution": 0.02}, "limit of 'range'"),
    ],
)
def test_a_body_or_sensor_that_cannot_be_is_refused_with_its_cause(tmp_path, vehicle, sensor, cause):
    with pytest.raises(InputError, match=cause):
        make_mission(tmp_path, area={"width": 8, "height": 8}, vehicle=vehicle, sensor=sensor)


@pytest.mark.long
def test_a_mission_is_driven_and_replayed_on_a_lidar_and_a_camera_alone(tmp_path, capsys):
    (tmp_path / "stems.csv").write_text("x,y,diameter\n7,5,0.5\n")
    forest = {"stems": "stems.csv", "ditch": False, "hollow": False, "fire": False, "slope": 2}
    told = {
        "area": {"width": 14, "height": 10},
        "start": {"x": 3, "y": 5, "heading": "east"},
        "vehicle": {"radius": 0.4},
    }
    world = {"forest": forest, "place": {"h": [[11, 5]]}}
    mission = write_mission(tmp_path, task="F h", world=world, sensor={"points": True, "camera": True}, **told)
    outcome = run_json(capsys, "simulate", mission, "--moves", 40, "--record", tmp_path / "bag")
    assert (outcome["safe"], outcome["satisfied"]) == (True, True)
    assert run_json(capsys, "replay", tmp_path / "bag", "--mission", mission)["agreement"] == 1
    examined = run_json(capsys, "doctor", tmp_path / "bag", "--mission", mission)
    assert examined["inputs"]["points"]["found"]["sensor_height"] == 1
