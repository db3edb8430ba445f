"""The ground as a mesh. It slopes evenly between the centres of cells, and breaks off sheer at a cliff."""

import numpy as np

from ...arrays import Floats
from ...config import Mission

# The corners and side midpoints of a cell, anticlockwise from east, in cells from its centre.
_RIM = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)]) / 2
_APRON = 0.5


def terrain_triangles(mission: Mission, heights: Floats) -> Floats:
    """Shape (triangles, 3 corners, xyz), relative to the area's corner. Cells with no height are holes."""
    grid = mission.grid
    around = np.where(grid.neighbours < 0, np.nan, heights[grid.neighbours])
    joined = np.abs(around - heights[:, None]) <= mission.max_drop
    around = np.where(joined, around, 0.0)
    # A side's midpoint is shared with one neighbour, and a corner with three.
    sharing = np.eye(8) + sum(np.roll(np.eye(8), step, 0) for step in (-1, 1)) * (np.arange(8) % 2)
    rim_heights = (heights[:, None] + around @ sharing) / (1 + joined @ sharing)
    centre = np.column_stack([grid.centres - grid.origin, heights])
    rim = np.dstack([centre[:, None, :2] + _RIM * grid.cell_size, rim_heights])
    following = np.roll(rim, -1, axis=1)
    tops = np.stack([np.broadcast_to(centre[:, None], rim.shape), rim, following], axis=2)
    low = rim.copy()
    next_low = following.copy()
    low[..., 2] = next_low[..., 2] = np.nanmin(heights) - _APRON
    known = ~np.isnan(heights)
    exposed = known & ~joined.all(axis=1)
    walls = [np.stack(corners, axis=2)[exposed] for corners in ((rim, low, next_low), (rim, next_low, following))]
    return np.concatenate([tops[known], *walls]).reshape(-1, 3, 3)


def stl(triangles: Floats) -> bytes:
    """Binary STL, with the normals that Harmonic's physics needs."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facets = np.zeros(len(triangles), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    facets["corners"] = triangles
    return b"terrain".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()
