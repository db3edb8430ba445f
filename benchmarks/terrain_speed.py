"""Times a cloud's way into the map, beside Patchwork++'s ground segmentation of the same cloud.

python -m benchmarks.terrain_speed [SCAN.npz ...], after `pip install pypatchworkpp`.

A file holds `millimetres`, the points in the sensor's frame, and `eye`, the sensor's position over the ground in m.
Without files, the scan is a simulated one of 128 rings in the bundled `rescue`.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypatchworkpp

from safe_ltl_planner import Mission, load_mission
from safe_ltl_planner.arrays import Floats
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.map.scan import RawFrame, Scan
from safe_ltl_planner.simulation.forest.instruments import Instruments
from safe_ltl_planner.simulation.forest.site import Site

_WARM_UP = 10
_RUNS = 100


def _scans(mission: Mission, files: list[str]) -> Iterator[tuple[str, Floats, Floats]]:
    for file in files:
        with np.load(file) as stored:
            yield Path(file).stem, (stored["millimetres"] / 1000).astype(np.float32), stored["eye"]
    if not files:
        forest = mission.world and mission.world.forest
        assert forest, "the bundled rescue is in a forest"
        site = Site(mission, replace(forest, settings=replace(forest.settings, lidar="os0_128")))
        level = float(site.ground(np.array([mission.start.x]), np.array([mission.start.y]))[0])
        points = Instruments(site, np.random.default_rng(0)).cloud(
            Placement((mission.start.x, mission.start.y, level + 1))
        )
        yield "simulated", points[np.isfinite(points).all(axis=1)], np.array([0.0, 0.0, 1.0])


def _medians(*works: Callable[[], object]) -> Floats:
    """Milliseconds of processor time. They take turns, so that each meets the same load."""
    times = np.zeros((_WARM_UP + _RUNS, len(works)))
    for run, number in np.ndindex(times.shape):
        began = time.process_time()
        works[number]()
        times[run, number] = time.process_time() - began
    return 1e3 * np.median(times[_WARM_UP:], axis=0)


def _compare(mission: Mission, points: Floats, eye: Floats) -> Floats:
    ground = GroundMap(mission.for_map)
    base = Placement((*mission.grid.centres.mean(axis=0).tolist(), 0.0))
    frame = RawFrame(base.pose, Scan(points, base.carrying(Placement(tuple(eye.tolist()))), base))
    default = pypatchworkpp.Parameters()
    bare = pypatchworkpp.Parameters()
    default.sensor_height = bare.sensor_height = float(eye[2])
    bare.enable_RNR = False
    peer = pypatchworkpp.patchworkpp(default)
    bare_peer = pypatchworkpp.patchworkpp(bare)
    # Its removal of reflections needs intensities.
    with_intensity = np.column_stack([points, np.ones(len(points), np.float32)])

    def into_the_map() -> None:
        ground.see(frame)
        ground.measure()

    return _medians(into_the_map, lambda: peer.estimateGround(with_intensity), lambda: bare_peer.estimateGround(points))


def main(files: list[str]) -> None:
    mission = load_mission("rescue")
    rows = []
    for name, points, eye in _scans(mission, files):
        ours, *theirs = _compare(mission, points, eye)
        peers = " | ".join(f"{each:.1f} ms | {ours / each:.2f}" for each in theirs)
        rows.append(f"| {name} | {len(points):,} | {ours:.1f} ms | {peers} |")
    print("| scan | points | into the map | Patchwork++ | ratio | with reflections left in | ratio |")
    print("|---|---|---|---|---|---|---|", *rows, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
