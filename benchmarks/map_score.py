"""Scores the ground map open-loop: hazards missed, false hazards, and how well its chances are calibrated.

python -m benchmarks.map_score [--scenes NAME ...] [--sensors NAME ...] [--recordings FOLDER]

A hazard is missed if the planner would let the body onto it when the drive ends. The truth is the simulator's.
"""

import argparse
from collections.abc import Sequence as Listed
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from safe_ltl_planner.arrays import Bools, Floats
from safe_ltl_planner.map.ground_map import GroundMap
from safe_ltl_planner.map.layers import OBSTACLE
from safe_ltl_planner.navigation.lattice import Lattice

from .map_corpus import END, SENSORS, Sequence
from .map_recordings import is_drive, score_drive
from .map_scenes import SCENES

# West, south, east and north of the ground that is scored: the way driven, and the next 3.5 m.
_SCORED = (3.0, 3.0, END + 3.5, 7.0)
# Metres. A mapped hazard this near a true one is its rim or its shadow's edge, and no false one.
_RIM = 0.5
_CHANCES = (0.0, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)


@dataclass(frozen=True, eq=False)
class Score:
    """`false` is in m², and `closed` is the share of the safe ground where the body may not go.

    `chances` has the published risk of each metre eastwards that the body may drive, and `touches` its outcome.
    """

    hazards: int
    missed: int
    false: float
    closed: float
    chances: Floats
    touches: Bools


def score(sequence: Sequence) -> Score:
    ground = GroundMap(sequence.mission.for_map)
    lattice = Lattice(ground, sequence.mission)
    for frame in sequence.frames():
        lattice.allow_for(frame)
        ground.see(frame)
    ground.measure()
    pixel = ground.tiles.pixel
    window = ground.tiles.covering(*_SCORED)
    x, y = np.broadcast_arrays(*ground.tiles.centres(window))
    truth = sequence.hazards(x, y, pixel)
    things, count = ndimage.label(truth, np.ones((3, 3)))
    to_truth = _distances(truth, pixel)
    found = lattice.appraise(np.column_stack([x.ravel(), y.ravel()]))
    is_allowed = (found.fits & found.seen).reshape(x.shape)
    # The truth's pixels reach past the thing itself, so the body must be well onto one.
    touching = ground.radius - pixel
    is_safe = to_truth > ground.radius + _RIM
    metre = round(1 / pixel)
    drives = ndimage.minimum_filter1d(is_allowed, metre, mode="constant")
    hidden = ndimage.uniform_filter1d(found.hidden.reshape(x.shape), metre)
    contact = ndimage.maximum_filter1d(found.contact.reshape(x.shape), metre)
    return Score(
        hazards=count,
        missed=len(np.unique(things[truth & (_distances(is_allowed, pixel) < touching)])),
        false=float(((ground.within(window).state >= OBSTACLE) & (to_truth > _RIM)).sum()) * pixel**2,
        closed=float((~is_allowed[is_safe]).mean()),
        chances=(hidden + contact)[drives],
        touches=ndimage.maximum_filter1d(to_truth < touching, metre)[drives],
    )


def _distances(marked: Bools, pixel: float) -> Floats:
    if not marked.any():
        return np.full(marked.shape, np.inf)
    return np.asarray(pixel * ndimage.distance_transform_edt(~marked))


def _print_calibration(scores: Listed[Score]) -> None:
    chances = np.concatenate([each.chances for each in scores])
    touches = np.concatenate([each.touches for each in scores])
    classes = np.digitize(chances, _CHANCES[1:-1])
    print("\n| published chance of a metre | metres | mean chance | share that touch |\n|---|---|---|---|")
    for number in np.unique(classes).tolist():
        chosen = classes == number
        limits = f"{_CHANCES[number]:g} to {_CHANCES[number + 1]:g}"
        print(f"| {limits} | {chosen.sum()} | {chances[chosen].mean():.2g} | {touches[chosen].mean():.2g} |")


def _print_recordings(folder: Path) -> None:
    print("\n| recording | solid returns missed | road returns false | track 5 m ahead blocked |\n|---|---|---|---|")
    for file in filter(is_drive, sorted(folder.glob("*.npz"))):
        counts = score_drive(file)
        pairs = (("missed", "solid"), ("false", "road"), ("blocked", "ahead"))
        shares = (f"{counts[part] / counts[whole]:.1%}" if counts[whole] else "" for part, whole in pairs)
        print(f"| {file.stem} | {' | '.join(shares)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="*", choices=list(SCENES), default=list(SCENES), metavar="NAME")
    parser.add_argument("--sensors", nargs="+", choices=list(SENSORS), default=list(SENSORS))
    parser.add_argument("--recordings", type=Path, help="a folder of drives, as benchmarks/map_recordings.py reads")
    options = parser.parse_args()
    print("By sensor: hazards missed of all, m² of false ones, and the share of safe ground that is closed.\n")
    print(f"| scene | {' | '.join(options.sensors)} |\n|---|{'---|' * len(options.sensors)}")
    scores: list[Score] = []
    for name in options.scenes:
        row = [score(Sequence(SCENES[name], sensor)) for sensor in options.sensors]
        cells = (f"{each.missed}/{each.hazards}, {each.false:.1f}, {each.closed:.0%}" for each in row)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        scores += row
    if scores:
        missed = f"{sum(each.missed for each in scores)} of {sum(each.hazards for each in scores)} hazards missed"
        closed = np.mean([each.closed for each in scores])
        print(f"\n{missed}, {sum(each.false for each in scores):.1f} m² false, {closed:.0%} of safe ground closed.")
        _print_calibration(scores)
    if options.recordings:
        _print_recordings(options.recordings)


if __name__ == "__main__":
    main()
