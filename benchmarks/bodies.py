"""Writes variants of the bundled rescue, each with another forest, body, lidar and mount.

python -m benchmarks.bodies COUNT FOLDER
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from safe_ltl_planner.config.reader import mission_path

# By lidar: how far its lowest beam falls, degrees; its roll; and the most that its mount is pitched down, degrees.
_LIDARS = {
    "vlp16": (15.0, 0.0, 0.0),
    "hdl32": (30.67, 0.0, 8.0),
    "os1_64": (22.5, 0.0, 5.0),
    "os0_128": (45.0, 0.0, 10.0),
    "mid360": (52.0, math.pi, 0.0),
    "d435": (29.0, 0.0, 20.0),
}


def _body(rng: np.random.Generator) -> dict[str, Any]:
    half_width = rng.uniform(0.2, 0.45)
    length = half_width * rng.uniform(2.2, 3.2)
    is_car = rng.random() < 0.3
    back = length * (0.2 if is_car else rng.uniform(0.4, 0.5))
    front = length - back
    nose = half_width * rng.choice([0.5, 1.0])
    left = [(front, nose), (0.7 * front, half_width), (-back, half_width)]
    return {
        "footprint": np.round([*left, *((x, -y) for x, y in reversed(left))], 3).tolist(),
        "turning_radius": round(length * rng.uniform(1.1, 1.6), 2) if is_car else 0,
        "height": round(rng.uniform(0.5, 1.3), 2),
        "step": round(rng.uniform(0.12, 0.2), 2),
        "speed": float(rng.choice([0.8, 1.2, 1.6, 2.0])),
        "braking": round(rng.uniform(1.0, 2.5), 2),
        "turn_rate": round(rng.uniform(0.8, 1.8), 2),
        "delay": float(rng.choice([0.05, 0.1, 0.2])),
        "reach": round(front + 1.15, 2),
    }


def write_mission(folder: Path, seed: int) -> None:
    rng = np.random.default_rng([seed, 20])
    lidar = list(_LIDARS)[seed % len(_LIDARS)]
    mission = yaml.safe_load(mission_path("rescue").read_text(encoding="utf-8"))
    body = _body(rng)
    fall, roll, most_pitch = _LIDARS[lidar]
    front = body["footprint"][0][0]
    height = round(rng.uniform(0.5, 0.9 if lidar == "vlp16" else 1.3), 2)
    if lidar == "d435":
        pitch = rng.uniform(most_pitch / 2, most_pitch)
        ahead = front
        ring = ahead + height / math.tan(math.radians(fall + pitch))
    else:
        pitch = rng.uniform(0, most_pitch)
        ahead = round(front * rng.uniform(0, 0.6), 2)
        ring = height / math.tan(math.radians(fall - pitch))
    frames = {
        "lidar": [ahead, 0, height, roll, round(math.radians(pitch), 3), 0],
        "camera": [front, 0, 0.9, -2.1, 0, -1.5708],
    }
    mission["name"] = f"{lidar}_{seed:03}"
    mission["vehicle"] |= body | {"frames": frames}
    mission["sensor"]["blind"] = round(max(ring - 0.2, 1.0), 1)
    mission["world"]["forest"] |= {
        "seed": 100 + seed,
        "lidar": lidar,
        "walkers": 3,
        "pose_error": round(rng.uniform(0.03, 0.12), 2),
    }
    (folder / f"body_{seed:03}.yaml").write_text(yaml.safe_dump(mission), encoding="utf-8")


def main(count: str, folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for seed in range(int(count)):
        write_mission(Path(folder), seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
