"""A continuous forest with the path driven, beside the vehicle's map of it."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch

from ..config import Mission
from ..config.world.forest import HOT_RIM, Forest
from ..navigation.home import home_points
from ..planner.belief_map import BeliefMap
from .palette import FINE_COLOURS, MODE_COLOURS, fine_image, proposition_colours

_STEM, _DITCH, _FIRE, _GRASS, _CLUTTER = "#1b4d1b", "#5d4037", "#e64a19", "#d5e5b8", "#7a7a72"
# Metres: between contour lines, and the least radius at which a stem still shows.
_CONTOUR = 0.2
_THINNEST = 0.08
_SAMPLES = 320


def draw_forest(
    path: Path, mission: Mission, belief: BeliefMap, trail: Sequence[tuple[float, float, str]], title: str
) -> None:
    """`trail` has each true position, with the mode at that time."""
    forest = mission.world and mission.world.forest
    fine = belief.ground
    west, east, south, north = mission.grid.extent
    assert forest, "only a continuous forest is drawn so"
    assert fine, "its vehicle has a radius"
    figure = Figure(figsize=(12, 7.3), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    _draw_truth(left, forest, mission)
    first = 0
    for mode, run in groupby(trail, key=lambda point: point[2]):
        last = first + len(list(run))
        x, y = np.array([point[:2] for point in trail[max(first - 1, 0) : last]]).T
        left.plot(x, y, color=MODE_COLOURS[mode], linewidth=1.4)
        first = last
    right.imshow(fine_image(fine.values), origin="lower", extent=fine.extent, interpolation="nearest")
    for name, colour in zip(mission.propositions, proposition_colours(mission.propositions), strict=True):
        believed = mission.grid.centres[(belief.chance[name] > 0.95).ravel()] if name != "o" else ()
        for axes, points in ((left, forest.places.get(name, ())), (right, believed)):
            for x, y in points:
                _mark(axes, x, y, name[0], colour)
    for axes, heading in ((left, "Truth and path"), (right, "The vehicle's map at the end")):
        for x, y in home_points(mission):
            _mark(axes, x, y, "⌂", "#111111")
        axes.set(title=heading, xlabel="east (m)", xlim=(west, east), ylim=(south, north), aspect=1)
    left.set(ylabel="north (m)")
    modes = [mode for mode in MODE_COLOURS if mode != "hold" and any(point[2] == mode for point in trail)]
    keys = [Line2D([], [], color=MODE_COLOURS[mode], linewidth=2, label=mode) for mode in modes]
    fills = {"stem": _STEM, "ditch": _DITCH, "fire": _FIRE}
    if len(forest.solids) or len(forest.grass):
        fills |= {"log, rock, bough": _CLUTTER, "grass": _GRASS}
    fills |= FINE_COLOURS
    patches = [Patch(facecolor=colour, edgecolor="#999999", label=name) for name, colour in fills.items()]
    figure.legend(handles=[*keys, *patches], loc="outside lower center", ncols=7, frameon=False)
    figure.suptitle(title, parse_math=False)
    figure.savefig(path, dpi=100)


def _draw_truth(axes: Axes, forest: Forest, mission: Mission) -> None:
    west, east, south, north = mission.grid.extent
    x, y = np.meshgrid(np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES))
    height = forest.ground(x, y)
    axes.set_facecolor("#f3f0e0")
    if np.ptp(height) > _CONTOUR:
        axes.contour(
            x,
            y,
            height,
            np.arange(height.min(), height.max(), _CONTOUR),
            colors="#c9b98f",
            linewidths=0.6,
            linestyles="solid",
        )
    for east, north, radius in forest.grass:
        axes.add_patch(Circle((east, north), radius, color=_GRASS, linewidth=0, zorder=0))
    for first_x, first_y, height, last_x, last_y, _, radius in forest.solids:
        above = height - forest.ground(np.array(first_x), np.array(first_y))
        if above + radius > mission.vehicle.step and above - radius < mission.vehicle.top(mission.sensor.headroom):
            outline = shapely.LineString([(first_x, first_y), (last_x, last_y)]).buffer(radius)
            axes.fill(*outline.exterior.xy, color=_CLUTTER, linewidth=0)
    if forest.ditch:
        axes.contourf(x, y, forest.to_ditch(x, y), [-1, 0.02], colors=_DITCH)
    if forest.fire:
        axes.add_patch(Circle(forest.fire[:2], forest.fire[2] + HOT_RIM, color=_FIRE, alpha=0.25, linewidth=0))
        axes.add_patch(Circle(forest.fire[:2], forest.fire[2], color=_FIRE))
    for east, north, diameter in forest.stems:
        axes.add_patch(Circle((east, north), max(diameter / 2, _THINNEST), color=_STEM, linewidth=0))


def _mark(axes: Axes, x: float, y: float, letter: str, colour: str) -> None:
    disc = {"boxstyle": "circle,pad=0.15", "facecolor": colour, "linewidth": 0, "alpha": 0.85}
    axes.text(x, y, letter, color="white", weight="bold", ha="center", va="center", bbox=disc, parse_math=False)
