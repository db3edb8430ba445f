"""Missions in continuous forests that differ by seed, with the vehicle's radius drawn from 0.3 to 0.6 m.

python -m benchmarks.woodlands COUNT FOLDER [KEY=VALUE ...], with keys of `world.forest`.
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from safe_ltl_planner.config.reader import mission_path


def write_woodland(folder: Path, seed: int, forest: Mapping[str, Any], **sections: Any) -> Path:
    mission = yaml.safe_load(mission_path("woodland").read_text(encoding="utf-8")) | sections
    mission["name"] = f"woodland_{seed:03}"
    mission["vehicle"]["radius"] = round(float(np.random.default_rng(seed).uniform(0.3, 0.6)), 2)
    mission["world"]["forest"] |= {"seed": seed, **forest}
    path = folder / f"{mission['name']}.yaml"
    path.write_text(yaml.safe_dump(mission), encoding="utf-8")
    return path


def main(count: str, folder: str, *settings: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    for seed in range(int(count)):
        write_woodland(Path(folder), seed, dict(setting.split("=", 1) for setting in settings))


if __name__ == "__main__":
    main(*sys.argv[1:])
