"""The whole loop in Gazebo Harmonic. `make test-gazebo` sets it up, and with WATCH=1 Gazebo's window opens."""

import math
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Image, PointCloud2
from shapely import affinity

from safe_ltl_planner import load_mission
from safe_ltl_planner.config.world.forest import PERSON_RADIUS, WATER_RADIUS
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.sensors import decoding
from safe_ltl_planner.simulation.forest.site import Site
from safe_ltl_planner.simulation.gazebo.world import needs_mock, write_world

pytestmark = pytest.mark.gazebo
harmonic = pytest.importorskip("harmonic", reason="needs protobuf; run `make test-gazebo`")
# Seconds of the wall clock. Without a graphics card Gazebo runs at less than real time.
PATIENCE = 1800
BOX_SIDE, BOX_HEIGHT = 0.6, 0.3


class Drive:
    """Gazebo, the bridge and the nodes. `trace` gives the true poses as rows of time, position and quaternion."""

    def __init__(self, rig, name, seed=0, start=None, nodes=True):
        self.rig, self.mission = rig, load_mission(name)
        mock = needs_mock(self.mission)
        in_forest = self.mission.world.forest is not None
        self.settings = harmonic.environment(rig.folder, rig.namespace.strip("/"))
        write_world(replace(self.mission, start=start or self.mission.start), rig.folder, mock=mock)
        self.poses = rig.listen("simulation/odom" if mock and in_forest else "odom", Odometry, 100)
        self.actions = rig.listen_json("next_action")
        self.start_bridge()
        if nodes:
            rig.start("planner_node", mission=name, use_sim_time=True)
            rig.start("executor_node", mission=name, use_sim_time=True)
            rig.wait(lambda: {"planner_node", "executor_node"} <= set(rig.diagnostics), 300)
        if mock:
            rig.start("mock_sensor_node", mission=name, use_sim_time=True, seed=seed, period=0.2 if in_forest else 0.1)
        server = ["sim", "-s", "-r", "--headless-rendering", "--seed", seed + 1, rig.folder / "world.sdf"]
        rig.spawn("gazebo", [harmonic.GZ, *server], env=self.settings)
        if os.environ.get("WATCH"):
            rig.spawn("window", [harmonic.GZ, "sim", "-g"], env=self.settings)

    def start_bridge(self):
        small = [sys.executable, Path(__file__).with_name("bridge.py")]
        installed = [
            Path(prefix, "lib/ros_gz_bridge/parameter_bridge")
            for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
        ]
        program = next(([path] for path in installed if path.exists()), small)
        rules = ["-r", f"__ns:={self.rig.namespace}", "-p", f"config_file:={self.rig.folder / 'bridge.yaml'}"]
        network = {name: self.settings[name] for name in ("GZ_IP", "GZ_PARTITION")}
        self.rig.spawn("bridge", [*program, "--ros-args", *rules], env=os.environ | network)

    def trace(self):
        rows = []
        for odom in self.poses:
            placed = decoding.read_placement(odom.pose.pose)
            rows.append([decoding.seconds(odom.header.stamp), *placed.shift, *placed.quaternion])
        return np.array(rows)

    def drop_box(self, x, y):
        shape = f"<geometry><box><size>{BOX_SIDE} {BOX_SIDE} {2 * BOX_HEIGHT}</size></box></geometry>"
        link = f"<link name='l'><visual name='v'>{shape}</visual><collision name='c'>{shape}</collision></link>"
        model = f"<sdf version='1.9'><model name='box'><static>true</static>{link}</model></sdf>"
        z = float(self.mission.world.forest.ground(np.array(x), np.array(y)))
        request = f'sdf: "{model}", pose: {{position: {{x: {x}, y: {y}, z: {z}}}}}'
        kinds = ["--reqtype", "gz.msgs.EntityFactory", "--reptype", "gz.msgs.Boolean", "--timeout", "20000"]
        command = [harmonic.GZ, "service", "-s", "/world/mission/create", *kinds, "--req", request]
        with subprocess.Popen(command, env=self.settings, stdout=subprocess.PIPE, text=True) as service:
            self.rig.wait(lambda: service.poll() is not None)
            assert "true" in service.stdout.read()

    def finish_a_round_and_come_home(self):
        actions = self.actions
        self.rig.wait(lambda: actions and (actions[-1]["rounds"] >= 1 or actions[-1]["mode"] == "return"), PATIENCE)
        assert actions[-1]["rounds"] >= 1, actions[-1]["reason"]
        self.rig.call("return_home")
        self.rig.wait(lambda: actions[-1]["parked"] or actions[-1]["cause"] == "no_way_home", PATIENCE)
        trace = self.trace()
        np.save(self.rig.folder / "trace.npy", trace)
        return trace[trace[:, 0] > 1]


def greatest_tilt(trace):
    return np.degrees(np.arccos(Rotation.from_quat(trace[:, 4:]).apply([0, 0, 1])[:, 2].min()))


def check_word(word):
    assert set("hbw") <= set(word)
    assert all("w" not in after.partition("b")[0] for after in word.split("h")[1:])


def swept_ground(mission, trace):
    bodies = []
    for _, x, y, _, *turn in trace[::3]:
        yaw = Placement.at((0, 0, 0), turn).pose.yaw
        bodies.append(affinity.translate(affinity.rotate(mission.vehicle.outline, yaw, (0, 0), True), x, y))
    return shapely.union_all(bodies)


def check_in_forest(mission, trace, name):
    forest = mission.world.forest
    places = [(mark, point) for mark, points in forest.places.items() for point in points]
    check_word("".join(mark for at in trace[:, 1:3] for mark, point in places if math.dist(at, point) < mission.reach))
    assert math.dist(trace[-1, 1:3], (mission.start.x, mission.start.y)) < 1

    swept = swept_ground(mission, trace)
    discs = Site(mission, forest).obstacles.tolist()
    if forest.settings.solid_places:
        discs += [(*point, WATER_RADIUS if mark == "w" else PERSON_RADIUS) for mark, point in places if mark != "b"]
    x, y, radius = np.array(discs).T
    rim = shapely.get_coordinates(swept).T
    gaps = [shapely.distance(swept, shapely.points(x, y)) - radius, forest.to_ditch(*rim), forest.to_fire(*rim)]
    clearance = min(each.min() for each in gaps)
    tilt = greatest_tilt(trace)
    metres = np.hypot(*np.diff(trace[:, 1:3], axis=0).T).sum()
    print(f"\n{name}: {trace[-1, 0]:.0f} s, {metres:.0f} m, clearance {clearance:.2f} m, tilt {tilt:.1f}°")
    assert clearance > 0
    assert tilt < 15
    return swept


def test_the_sensors_read_the_wood_in_the_missions_frames_and_no_marker(rig):
    mission = load_mission("rescue")
    forest, mounts = mission.world.forest, dict(mission.vehicle.frames)
    clouds, images = rig.listen("points", PointCloud2, 10), rig.listen("thermal", Image, 10)
    x, y = forest.places["h"][0]
    drive = Drive(rig, "rescue", start=replace(mission.start, x=x - 1.8, y=y, yaw=0.0), nodes=False)
    rig.wait(lambda: len(clouds) > 8 and len(images) > 8, 300)
    assert (clouds[-1].header.frame_id, images[-1].header.frame_id) == ("lidar", "camera")
    assert 0 < drive.poses[-1].pose.covariance[0] < 1e-6

    celsius = np.frombuffer(images[-1].data, "<u2").reshape(images[-1].height, -1) / 100 - 273.15
    assert celsius[celsius.shape[0] // 3, celsius.shape[1] // 2] == pytest.approx(36, abs=1)
    assert np.median(celsius) == pytest.approx(20, abs=3)

    lidar = decoding.read_placement(drive.poses[-1].pose.pose).carrying(Placement.of_mount(mounts["lidar"]))
    points = np.frombuffer(clouds[-1].data, "<f4").reshape(-1, clouds[-1].point_step // 4)[:, :3]
    points = points[np.isfinite(points).all(axis=1)] @ lidar.matrix.T + lidar.shift
    heights = points[:, 2] - forest.ground(*points[:, :2].T)
    assert np.count_nonzero(abs(heights) < 0.05) > 1000
    assert np.count_nonzero(abs(np.hypot(*(points[:, :2] - (x, y)).T) - PERSON_RADIUS) < 0.05) > 100
    on_base = np.hypot(*(points[:, :2] - forest.places["b"][0]).T) < 0.7
    assert (heights[on_base] < 0.06).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_rescue_on_gazebos_sensors(rig, seed):
    drive = Drive(rig, "rescue", seed)
    check_in_forest(drive.mission, drive.finish_a_round_and_come_home(), f"rescue {seed}")


def test_the_rescue_with_a_low_box_dropped_in_the_way(rig):
    drive = Drive(rig, "rescue")
    start = drive.mission.start

    def spot():
        """On the path that the vehicle is driving, beyond the blind ring of its lidar."""
        if not drive.poses:
            return None
        here = drive.poses[-1].pose.pose.position
        path = shapely.LineString(drive.actions[-1]["path"]) if len(drive.actions[-1].get("path", ())) > 1 else None
        is_under_way = math.dist((here.x, here.y), (start.x, start.y)) > 3
        return path.interpolate(4.2) if is_under_way and path and path.length > 4.5 else None

    rig.wait(lambda: drive.actions and spot(), PATIENCE)
    at = spot()
    drive.drop_box(at.x, at.y)
    swept = check_in_forest(drive.mission, drive.finish_a_round_and_come_home(), "rescue with a box")
    gap = swept.distance(at.buffer(BOX_SIDE / 2, cap_style="square"))
    print(f"it passed the box at {gap:.2f} m")
    assert gap > 0


def test_the_woodland_on_the_mock_sensor(rig):
    drive = Drive(rig, "woodland")
    check_in_forest(drive.mission, drive.finish_a_round_and_come_home(), "woodland")


def test_among_cells_the_vehicle_finishes_a_round_and_comes_home(rig):
    drive = Drive(rig, "forest")
    mission, trace = drive.mission, drive.finish_a_round_and_come_home()
    cells = mission.grid.cells_at(trace[:, 1], trace[:, 2])
    visited = cells[np.append(True, np.diff(cells) != 0)]
    assert cells.min() >= 0
    assert visited[-1] in mission.home
    check_word("".join(mission.world.features[visited]))

    hazards = mission.grid.centres[np.isin(mission.world.features, ("T", "F"))]
    gaps = np.maximum(np.abs(trace[:, None, 1:3] - hazards) - mission.grid.cell_size / 2, 0)
    farthest_corner = math.hypot(0.5, 0.6)
    clearance = np.hypot(gaps[..., 0], gaps[..., 1]).min() - farthest_corner
    assert clearance > 0
    tilt = greatest_tilt(trace)
    slopes = np.degrees(np.arctan(np.diff(mission.world.heights[visited]) / mission.grid.cell_size))
    assert max(tilt, slopes.max()) < 15
    assert slopes.min() > -20
    print(f"\ncells: {trace[-1, 0]:.0f} s, {len(visited)} cells, clearance {clearance:.2f} m, tilt {tilt:.1f}°")


def test_the_vehicle_stops_when_the_executor_ends(rig):
    """Gazebo's drives keep their last command for ever."""
    commands = rig.listen("cmd_vel", Twist, 10)
    drive = Drive(rig, "woodland")
    rig.wait(lambda: len(commands) > 30 and min(command.linear.x for command in commands[-30:]) > 0.4, 300)
    executor, ended = rig.processes.pop("executor_node"), drive.trace()[-1]
    executor.send_signal(signal.SIGINT)
    assert executor.wait(30) == 0
    rig.wait(lambda: decoding.seconds(drive.poses[-1].header.stamp) > ended[0] + 6)
    trace = drive.trace()
    assert np.ptp(trace[trace[:, 0] > trace[-1, 0] - 2, 1:3], axis=0).max() < 0.02
    print(f"\nrolled on for {math.dist(ended[1:3], trace[-1, 1:3]):.2f} m")
