"""The map at the head of a report: what was covered, what was not, the track and the finds."""

import io
import math
from collections.abc import Mapping

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from ..config import Mission
from ..config.maps.shapes import squares
from ..messages.task_results import JobCause, JobState, Results, as_shape
from .palette import COVERED_COLOUR, STATE_COLOURS, TRACK_COLOUR, gap_colour

# As a share of what is shown.
_MARGIN = 0.05


def draw_results(results: Results, mission: Mission, patches: Mapping[str, BaseGeometry]) -> bytes:
    """As SVG. Finds are numbered in their order, and `patches` of ground are marked with their keys."""
    figure = Figure(figsize=(7, 7))
    axes = figure.subplots()
    keys = _draw_ground(axes, results, mission)
    if results.track:
        _, x, y = np.array(results.track).T
        keys += axes.plot(x, y, color=TRACK_COLOUR, linewidth=1, label="track")
        keys += axes.plot(x[-1], y[-1], "D", color=TRACK_COLOUR, markersize=6, zorder=4, label="last position")
    keys += axes.plot(*mission.grid.centres[list(mission.home)].T, "ks", fillstyle="none", markersize=11, label="home")
    keys += _draw_jobs(axes, results)
    for letter, patch in patches.items():
        point = patch.representative_point()
        box = {"boxstyle": "square,pad=0.15", "facecolor": "white", "linewidth": 0.5}
        axes.text(point.x, point.y, letter, ha="center", va="center", bbox=box, size=9, zorder=4)
    _frame(axes, mission)
    axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.5, ncols=3, frameon=False)
    figure.savefig(file := io.BytesIO(), format="svg", bbox_inches="tight", metadata={"Date": None})
    return file.getvalue()


def _draw_ground(axes: Axes, results: Results, mission: Mission) -> list[Artist]:
    keys: dict[str, Artist] = {}

    def fill(ground: BaseGeometry, label: str, **style: object) -> None:
        if not ground.is_empty:
            axes.add_patch(patch_from_polygon(shapely.orient_polygons(ground), **style))  # type: ignore[arg-type]
            keys[label] = Patch(label=label, **style)  # type: ignore[arg-type]

    # Where two searches overlap, what either has left stays in view.
    for search in results.searches.values():
        fill(as_shape(search.seen), "covered", facecolor=COVERED_COLOUR, alpha=0.3, linewidth=0)
    for search in results.searches.values():
        for gap in search.gaps:
            label = "solid or narrow" if gap.cause is JobCause.NO_ROOM else "not covered yet"
            label = "out of reach" if gap.cause.is_out_of_reach else label
            fill(as_shape(gap.ground), label, facecolor=gap_colour(gap.cause), alpha=0.7, linewidth=0)
        fill(as_shape(search.area), "area to search", fill=False, edgecolor="black", linewidth=1.2)
    if mission.zones:
        zones = squares(np.array(mission.zones), mission.grid)
        fill(zones, "keep out", fill=False, edgecolor="#555555", hatch="///", linewidth=0.5)
    return list(keys.values())


def _draw_jobs(axes: Axes, results: Results) -> list[Artist]:
    keys = list[Artist]()
    for state in JobState:
        style = {"color": STATE_COLOURS[state], "markeredgecolor": "white", "zorder": 5}
        for jobs, noun, size in ((results.places, "place", 8), (results.finds, "find", 17)):
            if points := [(job.x, job.y) for job in jobs if job.state is state]:
                label = f"{noun}, {state.replace('_', ' ')}"
                keys += axes.plot(*np.transpose(points), "o", markersize=size, label=label, **style)  # type: ignore[arg-type]
    for number, find in enumerate(results.finds, 1):
        axes.text(
            find.x, find.y, str(number), color="white", weight="bold", ha="center", va="center_baseline", zorder=6
        )
    return keys


def _frame(axes: Axes, mission: Mission) -> None:
    """Round all that is drawn, which may be a corner of a large site."""
    (west, south), (east, north) = axes.dataLim.get_points()
    margin = max(_MARGIN * max(east - west, north - south), mission.grid.cell_size)
    axes.set(xlim=(west - margin, east + margin), ylim=(south - margin, north + margin), aspect=1)
    yaw = mission.georeference.yaw if mission.georeference else 0.0
    axes.set(xlabel="x (m)" if yaw else "x, east (m)", ylabel="y (m)" if yaw else "y, north (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    if yaw:
        axes.text(
            1.05, 0.95, "N →", rotation=90 - math.degrees(yaw), ha="center", va="center", transform=axes.transAxes
        )
