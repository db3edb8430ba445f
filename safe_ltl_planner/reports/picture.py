"""Truth, belief and path in one picture."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ..arrays import Floats
from ..config import Mission
from ..planner.belief_map import BeliefMap
from ..simulation.ground_truth import GroundTruth
from .palette import MODE_COLOURS, proposition_colours

_GROUND = LinearSegmentedColormap.from_list("ground", ["#688c68", "#f0e8c8"])


def draw_mission(
    path: Path, truth: GroundTruth, belief: BeliefMap, trail: Sequence[tuple[float, float, str]], title: str
) -> None:
    """`trail` has the centre of each cell visited, with the mode in which the vehicle got there."""
    mission = truth.mission
    grid = truth.grid
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    heights = grid.table(truth.world.heights)
    scale = Normalize(np.nanmin(heights), max(np.nanmax(heights), np.nanmin(heights) + 0.5))
    image = left.imshow(heights, _GROUND, scale, origin="lower", extent=grid.extent)
    right.imshow(
        belief.height,
        _GROUND,
        scale,
        origin="lower",
        extent=grid.extent,
        alpha=np.where(belief.uncertainty < 1, 1.0, 0.3),
    )
    _draw_labels(left, mission, {name: holds * 1.0 for name, holds in truth.holds.items()})
    _draw_labels(right, mission, belief.chance)
    steps = [(start[:2], end[:2], end[2]) for start, end in pairwise(trail) if start[:2] != end[:2]]
    for start, end, mode in steps:
        shift = (list(MODE_COLOURS).index(mode) - 2) * 0.06 * grid.cell_size
        left.plot(*(np.array([start, end]) + shift).T, color=MODE_COLOURS[mode], linewidth=2, solid_capstyle="round")
    left.set(title="Truth and path", xlabel="east (m)", ylabel="north (m)")
    right.set(title="Belief at the end (pale: never seen)", xlabel="east (m)")
    modes = {mode for _, _, mode in steps}
    keys = [
        Line2D([], [], color=colour, linewidth=2, label=mode) for mode, colour in MODE_COLOURS.items() if mode in modes
    ]
    names = [
        Patch(color=colour, label=name)
        for name, colour in zip(mission.propositions, proposition_colours(mission.propositions), strict=True)
    ]
    figure.legend(
        handles=[*keys, *names, Patch(fill=False, label="home")], loc="outside lower center", ncols=10, frameon=False
    )
    figure.colorbar(image, ax=right, label="height (m)", shrink=0.8)
    figure.suptitle(title, parse_math=False)
    figure.savefig(path, dpi=100)


def _draw_labels(axes: Axes, mission: Mission, chances: Mapping[str, Floats]) -> None:
    grid = mission.grid
    size = mission.grid.cell_size
    for name, colour in zip(mission.propositions, proposition_colours(mission.propositions), strict=True):
        chance = chances[name].ravel()
        for cell in np.flatnonzero(chance > 0.15):
            x, y = grid.centre(int(cell))
            axes.add_patch(
                Rectangle(
                    (x - 0.4 * size, y - 0.4 * size),
                    0.8 * size,
                    0.8 * size,
                    color=colour,
                    alpha=float(chance[cell]),
                    linewidth=0,
                )
            )
            if grid.columns <= 30:
                axes.text(
                    x - 0.24 * size,
                    y + 0.2 * size,
                    name[0],
                    color="white",
                    weight="bold",
                    ha="center",
                    va="center",
                    zorder=5,
                )
    for x, y in map(grid.centre, mission.home):
        axes.add_patch(Rectangle((x - size / 2, y - size / 2), size, size, fill=False, linewidth=2))
