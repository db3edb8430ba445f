"""What a mission tells the vehicle, in one picture, so that a wrong origin is seen before anyone drives."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from ..analysis.itinerary import Itinerary
from ..analysis.route import Route
from ..arrays import Floats
from ..config import Mission
from ..config.rules import HAZARD
from ..grid import Grid
from .palette import proposition_colours

_LEVEL, _SILENT, _OCCUPIED, _ROUTE = "#f7f4ea", "#bdbdbd", "#212121", "#0b4f9e"


def draw_site(path: Path, mission: Mission, route: Route | None, plan: Itinerary | None) -> None:
    """The `plan` is drawn where there is no `route`, which is so for a task with actions or jobs."""
    grid = mission.grid
    figure = Figure(figsize=(10, float(np.clip(8 * grid.rows / grid.columns + 1.5, 4, 10))), layout="constrained")
    axes = figure.subplots()
    colours = dict(zip(mission.propositions, proposition_colours(mission.propositions), strict=True))
    keys = _draw_survey(figure, axes, mission, colours)
    for name, cells in mission.regions.items():
        if cells:
            _tint(axes, grid, 0.8 * mission.region_mask(name), colours[name])
            points = grid.centres[list(cells)]
            x, y = points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]
            label = "keep out" if name == HAZARD else name
            box = {"color": "white", "alpha": 0.8, "pad": 1}
            keys.append(Patch(color=colours[name], label=label))
            axes.annotate(label, (x, y), (6, 6), textcoords="offset points", bbox=box, parse_math=False)
    for leg, style, label in ((route.first, "-", "route"), (route.repeated, ":", "repeated")) if route else ():
        if leg:
            keys += axes.plot(*grid.centres[leg.cells].T, style, color=_ROUTE, linewidth=2, label=label)
    keys += _draw_jobs(axes, mission, None if route else plan)
    keys += axes.plot(*grid.centres[list(mission.home)].T, "ks", fillstyle="none", markersize=15, label="home")
    arrow = ">^<v"[mission.start.heading]
    keys += axes.plot(mission.start.x, mission.start.y, f"k{arrow}", markersize=9, label="start")
    west, east, south, north = grid.extent
    axes.set(xlim=(west, east), ylim=(south, north), xlabel="x, east (m)", ylabel="y, north (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    title = f"{mission.name}: {grid.width:g} m × {grid.height:g} m from ({west:.10g}, {south:.10g})"
    axes.set_title(title, parse_math=False)
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100, bbox_inches="tight")


def _draw_jobs(axes: Axes, mission: Mission, plan: Itinerary | None) -> list[Artist]:
    keys = list[Artist]()
    for name, area in mission.doing.areas.items():
        style = {"facecolor": (1, 1, 1, 0.3), "edgecolor": "black"}
        axes.add_patch(patch_from_polygon(shapely.orient_polygons(area), **style))  # type: ignore[arg-type]
        keys.append(Patch(label=f"search {name}", **style))  # type: ignore[arg-type]
    if plan:
        keys += axes.plot(*plan.points.T, color=_ROUTE, linewidth=1.2, label="plan")
    if plan and len(plan.finds):
        keys += axes.plot(*plan.finds.T, "k*", markersize=10, label="finds of the script")
    return keys


def _draw_survey(figure: Figure, axes: Axes, mission: Mission, colours: dict[str, str]) -> list[Artist]:
    survey = mission.survey
    blocks = mission.survey.blocks
    keys = list[Artist]()
    axes.set_facecolor(_LEVEL)
    known = np.isfinite(survey.heights)
    if known.any():
        low = survey.heights[known].min()
        scale = Normalize(low, max(survey.heights[known].max(), low + 0.5))
        heights = blocks.table(survey.heights)
        image = axes.imshow(heights, colormaps["summer"], scale, alpha=0.6, origin="lower", extent=blocks.extent)
        figure.colorbar(image, ax=axes, label="surveyed height (m)", shrink=0.8)
    told: Sequence[Floats] = [survey.heights, *survey.shares.values()]
    silent = np.any([np.isnan(values) for values in told if np.isfinite(values).any()] or [~known], axis=0)
    if silent.any():
        _tint(axes, blocks, 1.0 * silent, _SILENT)
        keys.append(Patch(color=_SILENT, label="not surveyed"))
    for name, share in survey.shares.items():
        if (share > 0).any():
            colour = _OCCUPIED if name == HAZARD else colours[name]
            # The root keeps a small share visible.
            _tint(axes, blocks, np.sqrt(np.nan_to_num(share)), colour)
            keys.append(Patch(color=colour, label=f"surveyed {'hazard' if name == HAZARD else name}"))
    return keys


def _tint(axes: Axes, grid: Grid, strength: Floats, colour: str) -> None:
    pixels = np.column_stack([np.tile(to_rgb(colour), (grid.cells, 1)), strength])
    axes.imshow(grid.table(pixels), origin="lower", extent=grid.extent, interpolation="nearest")
