"""Each named risk of a body's return bound, beside the share of runs that were lost, in a scene made for that risk.

python -m benchmarks.risk_calibration [RUNS] [SCENE ...]. Both floors are 0, so the vehicle drives whatever its bound.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.stats import binom

from safe_ltl_planner import Decision, Mission, load_mission
from safe_ltl_planner.simulation.forest.run import ForestSimulation

RADIUS = 0.34
LAWN = {"density": 0, "slope": 0, "ditch": False, "hollow": False, "fire": False, "crossers": 0, "pose_error": 0.03}
DRIVE = {"speed": 1.0, "braking": 1.5, "turn_rate": 1.2}
BOX = [[0.5, RADIUS], [-0.5, RADIUS], [-0.5, -RADIUS], [0.5, -RADIUS]]
STORED_MAP = {"layers": ["occupancy"], "static": ["occupancy"]}
LOW_MAST = {"step": 0.15, "vegetation": 0.4, "height": 0.9, "frames": {"lidar": [0, 0, 0.45, 0, 0, 0]}}
LIDAR = {
    "vehicle": {"radius": RADIUS, **DRIVE, **LOW_MAST},
    "sensor": {"points": True, "layers": ["occupancy", "height"], "blind": 1.5, "range": 7},
}
# The vehicle is put down at (3, 5), and home is 6 m to the east.
AWAY = {
    "format": 1,
    "cell_size": 2,
    "task": "G !o & F b",
    "area": {"width": 12, "height": 10},
    "start": {"x": 3, "y": 5, "heading": "east"},
    "home": [[9, 5]],
    "vehicle": {"radius": RADIUS, **DRIVE},
    "bounds": {"task": 0, "return": 0},
}
# The x of a pit or a thin thing: it is still ahead when the lidar has shown the way home, so that the bound covers it.
AHEAD = (7.2, 7.8)
# The docs/method.md model: the slope that stops the vehicle varies by this share.
GRIP_ERROR = 0.04
SECONDS_OUT = 60
SECONDS_HOME = 30


def knows_its_way(decision: Decision) -> bool:
    return decision.id > 0 and "no_way" not in (decision.return_risks or {})


def sees_home(decision: Decision) -> bool:
    """A lidar first shows a way to the edge of home, where the vehicle would not stop."""
    return knows_its_way(decision) and (decision.return_risks or {}).get("arrival", 0) < 0.01


@dataclass(frozen=True)
class Scene:
    """The bound is that of the first decision which `turns_back`. Until then it `works`, or else makes for home."""

    sections: dict[str, Any]
    forest: dict[str, Any] = field(default_factory=dict)
    # These replace the forest's own `stems`, `solids`, `hollow` and the like.
    things: dict[str, Any] = field(default_factory=dict)
    true_climb: float | None = None
    works: bool = False
    turns_back: Callable[[Decision], bool] = knows_its_way


def gate(spare: float) -> dict[str, Any]:
    """A wall of stems at x = 6, with one gap that leaves so much on each side of the body."""
    diameter = 0.3
    offsets = np.arange(RADIUS + spare + diameter / 2, 5, diameter / 2)
    return {"stems": np.array([[6, 5 + side * offset, diameter] for side in (-1, 1) for offset in offsets])}


def contact(rng: np.random.Generator) -> Scene:
    return Scene({"sensor": STORED_MAP}, {"pose_error": 0.15}, gate(rng.uniform(0.25, 0.35)))


def contact_by_heading(rng: np.random.Generator) -> Scene:
    sections = {"sensor": STORED_MAP, "vehicle": {"footprint": BOX, **DRIVE}}
    return Scene(sections, {"pose_error": 0.05, "heading_error": 10}, gate(rng.uniform(0.2, 0.3)))


def slope(rng: np.random.Generator) -> Scene:
    """It drives down into a hollow whose side is nearly as steep as it is told that it climbs."""
    climb = 15.0
    side = math.tan(math.radians(climb * rng.uniform(0.92, 0.97)))
    sections = {"home": [[3, 5]], "regions": {"a": [[7, 5]]}, "task": "F a"}
    return Scene(
        sections,
        things={"hollow": (7.0, 5.0, side)},
        true_climb=climb * (1 + GRIP_ERROR * rng.normal()),
        works=True,
        turns_back=lambda decision: decision.mode == "done",
    )


def hidden(rng: np.random.Generator) -> Scene:
    """Stumps of saplings, which a lidar cannot tell from the grass over them, stand as thickly as the mission says."""
    per_hectare = 1000
    points = rng.uniform((0, 0), (12, 10), (rng.poisson(per_hectare * 12 * 10 / 1e4), 2))
    points = points[np.hypot(*(points - (3, 5)).T) > 2.0]
    stumps = [[x, y, 0, x, y, rng.uniform(0.16, 0.25), rng.uniform(0.01, 0.025)] for x, y in points]
    things = {"solids": np.array(stumps), "grass": np.array([[6.0, 5.0, 9.0]])}
    forest = {"lidar": "vlp16", "grass_height": 0.35}
    return Scene(LIDAR | {"belief": {"overgrown": per_hectare}}, forest, things, turns_back=sees_home)


def hidden_pit(rng: np.random.Generator) -> Scene:
    """Just wide enough to take a wheel, on bare ground."""
    side = rng.uniform(0.35, 0.5)
    things = {"ditch": (rng.uniform(*AHEAD), 5 + rng.uniform(-RADIUS, RADIUS), 0.0), "ditch_size": (side, side)}
    return Scene(LIDAR, {"lidar": "vlp16"}, things, turns_back=sees_home)


def hidden_thin_thing(rng: np.random.Generator) -> Scene:
    """A stake of 5 to 8 cm or a wire of 6 mm, on bare ground, and lower than the plants that it may drive through."""
    x, y, height = rng.uniform(*AHEAD), 5 + rng.uniform(-RADIUS, RADIUS), rng.uniform(0.2, 0.35)
    stake = [x, y, 0, x, y, height, rng.uniform(0.025, 0.04)]
    wire = [x, 3.5, height, x, 6.5, height, 0.003]
    things = {"solids": np.array([stake if rng.random() < 0.5 else wire])}
    return Scene(LIDAR, {"lidar": "vlp16"}, things, turns_back=sees_home)


def arrival(rng: np.random.Generator) -> Scene:
    sections = {"start": {"x": 5, "y": 5, "heading": "east"}, "home": [[7, 5]], "sensor": STORED_MAP}
    return Scene(sections, {"pose_error": rng.uniform(0.35, 0.6)})


def charge(rng: np.random.Generator) -> Scene:
    """It shuttles with nothing to call it back, until its charge's risk passes a level drawn at random."""
    level = rng.uniform(0.05, 0.95)
    sections = {
        "area": {"width": 26, "height": 6},
        "start": {"x": 3, "y": 3, "heading": "east"},
        "home": [[3, 3]],
        "regions": {"a": [[23, 3]], "c": [[17, 3]]},
        "task": "G F a & G F c",
        "sensor": STORED_MAP | {"resolution": 0.2},
        "battery": {"reserve": 0.1},
    }
    return Scene(
        sections,
        {"range": rng.uniform(55, 70)},
        works=True,
        turns_back=lambda decision: decision.id > 6 and (decision.return_risks or {}).get("charge", 0) > level,
    )


def fire(rng: np.random.Generator) -> Scene:
    """A fire burns up to 3 m from a lane that is 4 m wide. Downwind it is as fast as the mission states."""
    speed = 0.5
    flames = (rng.uniform(5, 9), rng.uniform(5.5, 8), 1.0)
    sections = {
        "area": {"width": 12, "height": 4},
        "start": {"x": 3, "y": 3, "heading": "east"},
        "home": [[9, 3]],
        "sensor": {"footprint": 14, "resolution": 0.2},
        "fire": {"at": [list(flames)], "speed": speed},
    }
    return Scene(sections, {"spread": speed, "shadows": False}, {"fire": flames})


SCENES = {
    each.__name__: each
    for each in (contact, contact_by_heading, slope, hidden, hidden_pit, hidden_thin_thing, arrival, charge, fire)
}


def missions_of(scene: Scene, seed: int, folder: Path) -> tuple[Mission, Mission]:
    """The true one, and the one that the nodes are told."""
    world = {"forest": LAWN | scene.forest | {"seed": seed}, "place": {"b": [[11, 1]]}}
    path = folder / "scene.yaml"
    path.write_text(yaml.safe_dump(AWAY | scene.sections | {"world": world}), encoding="utf-8")
    told = load_mission(path)
    assert told.world
    assert told.world.forest
    told = replace(told, world=replace(told.world, forest=replace(told.world.forest, **scene.things)))
    return replace(told, vehicle=replace(told.vehicle, climb=scene.true_climb or told.vehicle.climb)), told


def run(name: str, seed: int, folder: Path) -> tuple[Decision | None, bool]:
    """The decision to turn back, if it came to that, and whether the vehicle was lost."""
    rng = np.random.default_rng(seed)
    scene = SCENES[name](rng)
    truth, told = missions_of(scene, seed, folder)
    simulation = ForestSimulation(truth, seed, moves=1000, unsafe=scene.works, told=told)
    simulation.conditions.start_with_errors()
    if not scene.works:
        simulation.planner.return_home()
    decision = None
    while not (decision and scene.turns_back(decision)):
        if simulation.accident or simulation.vehicle.time > SECONDS_OUT:
            return None, bool(simulation.accident)
        decision = simulation.tick()
    is_home = simulation.come_home(SECONDS_HOME)
    return decision, not is_home or simulation.conditions.least_charge < (told.battery.reserve if told.battery else 0)


def main(runs: str = "300", *names: str) -> None:
    print(
        "| scene | runs | mean risk | of it, the scene's term | lost | risk ÷ lost | chance of so many | lost before |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for name in names or SCENES:
        results = list[tuple[Decision, bool]]()
        seed = lost_before = 0
        with tempfile.TemporaryDirectory() as folder:
            while len(results) < int(runs):
                decision, is_lost = run(name, seed, Path(folder))
                if decision:
                    results.append((decision, is_lost))
                else:
                    lost_before += is_lost
                seed += 1
        risk = np.mean([1 - decision.return_bound for decision, _ in results])
        term = np.mean([(decision.return_risks or {}).get(name.split("_")[0], 0) for decision, _ in results])
        lost = sum(is_lost for _, is_lost in results)
        ratio = risk * len(results) / lost if lost else math.inf
        chance = binom.sf(lost - 1, len(results), risk)
        figures = f"{risk:.3f} | {term:.3f} | {lost / len(results):.3f} | {ratio:.1f} | {chance:.2f} | {lost_before}"
        print(f"| {name.replace('_', ' ')} | {len(results)} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
