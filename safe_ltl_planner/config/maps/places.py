"""Positions and shapes in a mission file, as cells."""

from dataclasses import dataclass, replace

import numpy as np

from ...grid import Grid
from ..document import Node
from . import shapes
from .geojson import read_geojson
from .georeference import WGS84, Georeference
from .occupancy import read_occupancy

_SHAPES = ("polygon", "circle", "mask", "geojson")
_SHORT = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
# Each side is laid on the grid by itself.
_MAX_CORNERS = 2000


def position(node: Node, frame: Georeference | None, *more: str) -> tuple[float, float]:
    """`[x, y]`, `{x, y}` or `{lat, lon}`, in the map frame. `more` are keys that the caller reads."""
    if not isinstance(node.value, dict):
        return node.point()
    given = {_SHORT.get(key.lower(), key.lower()): child for key, child in node.value.items()}
    if not given.keys() & {"lat", "lon"}:
        fields = node.fields(("x", "y", *more))
        return fields["x"].number(), fields["y"].number()
    if len(given) < len(node.value):
        node.fail("a key is given twice")
    fields = replace(node, value=given).fields(("lat", "lon", *more))
    longitude, latitude = np.array([[fields["lon"].number(-180, 360)], [fields["lat"].number(-90, 90)]])
    if frame is None:
        node.fail("latitude and longitude need a 'datum', or an elevation file with a coordinate system")
    x, y = np.ravel(frame.warp_from(WGS84, node.place).to_map(longitude, latitude)).tolist()
    if not np.isfinite([x, y]).all():
        node.fail("this position is far outside the map's coordinate system; are 'lat' and 'lon' swapped?")
    return x, y


def keyed(node: Node, key: str) -> Node:
    """A key that `position` was told of, and so has found."""
    return next(child for name, child in node.named().items() if name.lower() == key)


@dataclass(frozen=True)
class PlaceReader:
    grid: Grid
    frame: Georeference | None

    def cells(self, node: Node, forbidden: bool = False) -> tuple[int, ...]:
        """A list of positions and shapes, or a single one. A `forbidden` shape takes every cell that it touches."""
        single = isinstance(node.value, dict) or (node.items() and isinstance(node.items()[0].value, str))
        cells: set[int] = set()
        for item in [node] if single else node.items():
            keys = {key.lower() for key in item.value} if isinstance(item.value, dict) else set()
            if not keys or keys & {"x", "y", "lat", "lon", *_SHORT}:
                cells.add(self.cell(item, *position(item, self.frame)))
            else:
                cells.update(
                    c for cover in self._covers(item, forbidden) for c in cover.cells(self.grid, forbidden).tolist()
                )
        return tuple(sorted(cells))

    def cell(self, node: Node, x: float, y: float) -> int:
        cell = self.grid.cell_at(x, y)
        if cell is None:
            node.fail(f"({x:.10g}, {y:.10g}) is {self._outside}")
        return cell

    @property
    def _outside(self) -> str:
        west, east, south, north = (f"{edge:.10g}" for edge in self.grid.extent)
        return f"outside the area, which spans x {west} to {east} and y {south} to {north}"

    def _covers(self, node: Node, forbidden: bool) -> list[shapes.Cover]:
        fields = node.fields((), (*_SHAPES, "where", "crs"))
        if len(fields.keys() & _SHAPES) != 1 or (len(fields) > 1 and "geojson" not in fields):
            node.fail(f"expected a position, or one of {', '.join(_SHAPES)}; 'where' and 'crs' go with geojson")
        if "mask" in fields:
            return [self._mask(fields["mask"], forbidden)]
        if "geojson" in fields:
            covers = read_geojson(fields, self.grid, self.frame)
        else:
            covers = [self._polygon(fields["polygon"]) if "polygon" in fields else self._circle(fields["circle"])]
        # A zone that misses the area is most often one in other coordinates, and would forbid nothing.
        if not any(len(cover.touched) for cover in covers):
            node.fail(f"the shape lies {self._outside}")
        return covers

    def _polygon(self, node: Node) -> shapes.Cover:
        if not 3 <= len(node.items()) <= _MAX_CORNERS:
            node.fail(f"a polygon has 3 to {_MAX_CORNERS:,} corners, such as [[0, 0], [4, 0], [4, 3]]")
        ring = np.array([position(corner, self.frame) for corner in node.items()])
        if fault := shapes.fault_of(ring):
            node.fail(fault)
        return shapes.polygon([ring], self.grid)

    def _circle(self, node: Node) -> shapes.Cover:
        if isinstance(node.value, dict):
            centre = position(node, self.frame, "radius")
            radius = keyed(node, "radius")
        elif isinstance(node.value, list) and len(node.value) == 3:
            centre = (node.value[0].number(), node.value[1].number())
            radius = node.value[2]
        else:
            node.fail("expected [x, y, radius]")
        return shapes.circle(np.array(centre), radius.number(0.001, 1e7), self.grid)

    def _mask(self, node: Node, forbidden: bool) -> shapes.Cover:
        layer = read_occupancy(node, as_mask=True)
        occupied = layer.values == 1
        touched = np.flatnonzero(layer.touching(occupied, self.grid))
        # A keep-out mask may well be blank for now.
        if not len(touched) and (occupied.any() or not forbidden):
            node.fail(f"its occupied pixels lie {self._outside}" if occupied.any() else "it has no occupied pixel")
        return shapes.Cover(touched, np.flatnonzero(layer.under_centres(occupied, self.grid)))
