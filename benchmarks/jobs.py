"""What many jobs cost. Give each run a process of its own.

python -m benchmarks.jobs round PLACES      a photo at each, among long keep-out zones; against PyVRP on true distances
python -m benchmarks.jobs patrol            of two places on the same site, for the time of a decision
python -m benchmarks.jobs search SIDE SHARE 200 decisions of a search of SIDE² metres, once SHARE of it has been driven
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyvrp
import shapely
import yaml
from pyvrp.stop import MaxIterations
from scipy.sparse.csgraph import shortest_path

from safe_ltl_planner import Mission, load_mission
from safe_ltl_planner.arrays import Floats
from safe_ltl_planner.navigation.paths import lengths

from .hectares import SPEED, START, VIEW, Run

SITE = (124.0, 64.0)
ZONES = [shapely.box(x, y, x + 40, y + 2) for x in (14, 70) for y in (14, 30, 46)]
# Metres that the body keeps from a zone.
_BERTH = 0.6


def _mission(folder: Path, size: tuple[float, float], **sections: Any) -> Mission:
    told = {
        "format": 1,
        "cell_size": 2,
        "start": {"x": START[0], "y": START[1], "heading": "east"},
        "area": {"width": size[0], "height": size[1]},
        "vehicle": {"radius": 0.4, "speed": SPEED, "reach": 1.2},
    }
    (folder / "mission.yaml").write_text(yaml.safe_dump(told | sections), encoding="utf-8")
    return load_mission(folder / "mission.yaml")


def _site(folder: Path, task: object, **regions: object) -> Mission:
    zones = [{"polygon": shapely.get_coordinates(zone)[:-1].tolist()} for zone in ZONES]
    return _mission(folder, SITE, task=task, regions=regions | {"o": zones}, actions={"photo": {"service": "snap"}})


def _true_distances(points: Floats) -> Floats:
    """Along straight lines between the corners of the zones."""
    corners = shapely.get_coordinates([zone.buffer(_BERTH, join_style="mitre") for zone in ZONES])
    stops = np.vstack([points, np.unique(corners, axis=0)])
    ends = np.stack(np.broadcast_arrays(stops[:, None], stops), axis=2)
    is_free = ~shapely.intersects(shapely.linestrings(ends), shapely.union_all(ZONES))
    metres = np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)
    return np.asarray(shortest_path(metres * is_free)[: len(points), : len(points)])


def _best_tour(metres: Floats) -> float:
    whole: Any = np.round(100 * metres).astype(int)
    clients = [pyvrp.Client(0, 0) for _ in metres[1:]]
    data = pyvrp.ProblemData(clients, [pyvrp.Depot(0, 0)], [pyvrp.VehicleType()], [whole], [whole])
    return pyvrp.solve(data, MaxIterations(3000), collect_stats=False).cost() / 100


def a_round(folder: Path, count: str) -> dict[str, float]:
    points = np.random.default_rng(0).uniform(3, np.array(SITE) - 3, (3 * int(count), 2)).round(1)
    points = points[shapely.distance(shapely.points(points), shapely.union_all(ZONES)) > 1.5][: int(count)]
    run = Run(_site(folder, {"avoid": "o", "do": {"photo": {"every": "panels"}}}, panels=points.tolist()), folder)
    for decision in run.decisions():
        if decision.call:
            run.planner.action_ended(decision.call, True)
        if decision.parked:
            break
    results = run.planner.results()
    done = [number for number, place in enumerate(results.places) if place.done_at is not None]
    order = [0, *(1 + number for number in sorted(done, key=lambda number: results.places[number].done_at or 0)), 0]
    metres = _true_distances(np.vstack([START, points]))
    figures = {
        "done": len(done),
        "tour_m": round(float(metres[order[:-1], order[1:]].sum())),
        "pyvrp_m": round(_best_tour(metres)),
        "driven_m": round(float(lengths(np.array(results.track)[:, 1:])[-1])),
    }
    return run.summary() | figures


def patrol(folder: Path) -> dict[str, float]:
    run = Run(_site(folder, {"avoid": "o", "patrol": ["a", "b"]}, a=[115, 7], b=[61, 57]), folder)
    next(decision for decision in run.decisions() if decision.rounds == 2)
    return run.summary()


def search(folder: Path, side: str, share: str) -> dict[str, float]:
    size = float(side)
    run = Run(_mission(folder, (size, size), task={"search": "all"}, searches={"all": {"sight": VIEW / 2}}), folder)
    run.planner.hear()
    lanes = np.arange(VIEW / 2, float(share) * size, VIEW - 1)
    ends = [(x, y) for row, y in enumerate(lanes) for x in ((1, size - 1), (size - 1, 1))[row % 2]]
    run.glide(np.array([START, *ends]), 2.5, stops_when_due=False)
    for _, decision in zip(range(200), run.decisions(), strict=False):
        if decision.parked:
            break
    return {"covered": run.planner.results().searches["all"].covered} | run.summary(skipped=5)


def main(kind: str, *arguments: str) -> None:
    runs: dict[str, Any] = {"round": a_round, "patrol": patrol, "search": search}
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(runs[kind](Path(folder), *arguments)))


if __name__ == "__main__":
    main(*sys.argv[1:])
