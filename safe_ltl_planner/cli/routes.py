"""A route as `check` prints it."""

import numpy as np

from ..analysis.route import Route, RoutePart
from ..grid import Grid


def route_facts(route: Route, grid: Grid) -> dict[str, object]:
    def facts(leg: RoutePart) -> dict[str, object]:
        points = grid.centres[leg.cells].tolist()
        labels = list(map(sorted, leg.labels))
        return {"moves": len(leg.cells) - 1, "cost": leg.cost, "points": points, "labels": labels}

    return {**facts(route.first), "repeated": route.repeated and facts(route.repeated), "unsurveyed": route.unsurveyed}


def route_lines(route: Route, grid: Grid) -> dict[str, str]:
    figures = {"route": _told(route.first, grid)}
    if route.repeated:
        figures["then repeat"] = _told(route.repeated, grid)
    if route.unsurveyed:
        figures["unknown"] = f"the survey says nothing of {route.unsurveyed} of the route's cells"
    return figures


def _told(leg: RoutePart, grid: Grid) -> str:
    """Its ends, its corners, and each place as it is entered."""
    visits: list[tuple[int, frozenset[str]]] = []
    for cell, label in zip(leg.cells, leg.labels, strict=True):
        earlier = visits.pop()[1] if visits and visits[-1][0] == cell else frozenset()
        visits.append((cell, label | earlier))
    bends = [True, *(np.diff([cell for cell, _ in visits], 2) != 0), True]
    stops = [
        " ".join(["({:.10g}, {:.10g})".format(*grid.centre(cell)), *sorted(label)])
        for number, (cell, label) in enumerate(visits)
        if bends[number] or label - visits[number - 1][1]
    ]
    moves = len(leg.cells) - 1
    return f"{moves} move{'' if moves == 1 else 's'}, cost {leg.cost:g}: {' → '.join(stops)}"
