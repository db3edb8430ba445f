"""The `area`, `survey` and `world` sections: from tables or map files to values by cell."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array, Floats
from ..errors import suggestion
from ..grid import MAX_CELLS, Grid
from .document import Node
from .maps.elevation import read_elevation
from .maps.georeference import Georeference
from .maps.layer import MapLayer
from .maps.occupancy import read_occupancy
from .maps.places import PlaceReader, position
from .model import DEFAULT_LEGEND, FIRE, FREE, NO_DATA, TREE, Feature, Survey, World
from .rules import HAZARD, Rule

SURVEY_BLOCK = 4.0


class Ground:
    """Reads the three sections together, since any of them may give the area its size."""

    def __init__(self, root: Node, fields: Mapping[str, Node]) -> None:
        self._fields = fields
        world_keys = (
            "features",
            "heights",
            "elevation",
            "map",
            "legend",
            "place",
            "fire_spread",
            "drift",
            "forest",
            "script",
        )
        survey_keys = ("cell_size", "heights", "shares", "elevation", "map")
        self._world = fields["world"].fields((), world_keys) if "world" in fields else {}
        self._survey = fields["survey"].fields((), survey_keys) if "survey" in fields else {}
        self._world_maps, of_world = _maps(self._world)
        self._survey_maps, of_survey = _maps(self._survey)
        self._frame = of_survey or of_world
        if "datum" in fields and self._frame:
            fields["datum"].fail("the elevation file has a coordinate system already; give one or the other")
        if "datum" in fields:
            self._frame = _datum(fields["datum"])
        self._legend = DEFAULT_LEGEND | (_legend(self._world["legend"]) if "legend" in self._world else {})
        self._drawn = _drawing(self._world["features"], self._legend) if "features" in self._world else None
        self._heights = self._world["heights"].table() if "heights" in self._world else None
        self.grid = self._area(root)
        self.places = PlaceReader(self.grid, self._frame)

    def _area(self, root: Node) -> Grid:
        size = self._fields["cell_size"].number(0.05, 100)
        maps = [*self._world_maps.values(), *self._survey_maps.values()]
        corner, extent = maps[0].box if maps else ((0.0, 0.0), (0.0, 0.0))
        origin = position(self._fields["origin"], self._frame) if "origin" in self._fields else corner
        table = self._drawn if self._drawn is not None else self._heights
        if "area" in self._fields:
            area = self._fields["area"].fields(("width", "height"))
            sides = [area[side].number(size, 1e9) for side in ("width", "height")]
        elif table is not None:
            sides = [table.shape[1] * size, table.shape[0] * size]
        elif maps:
            sides = [corner[axis] + extent[axis] - origin[axis] for axis in (0, 1)]
        else:
            root.fail("the mission needs an 'area', a 'world' or a survey with a map file")
        # A cell that sticks out of the area is left out of it.
        columns, rows = (int(side / size + 1e-6) for side in sides)
        if min(columns, rows) < 1 or columns * rows > MAX_CELLS:
            self._fields.get("area", self._fields["cell_size"]).fail(
                f"the area has {columns:,} × {rows:,} cells; the limit is 1 to {MAX_CELLS:,} cells"
            )
        return Grid(columns, rows, size, origin)

    def world(self) -> World | None:
        if not self._world:
            return None
        fields = self._world
        grid = self.grid
        features = np.full(grid.cells, FREE)
        heights: Floats = np.zeros(grid.cells)
        if self._drawn is not None:
            features = _fitted(fields["features"], self._drawn, grid)
        if self._heights is not None:
            heights = _fitted(fields["heights"], self._heights, grid)
        if "elevation" in fields:
            heights = _heights(fields["elevation"], self._world_maps["elevation"], grid)
        if "map" in fields:
            occupied = _occupied(fields["map"], self._world_maps["map"], grid)
            features = np.where(occupied > 0, TREE, np.where(np.isnan(occupied), NO_DATA, features))
        for mark, node in (fields["place"].named() if "place" in fields else {}).items():
            if mark not in self._legend:
                node.fail(f"unknown feature '{mark}'; {suggestion(mark, self._legend)}")
            features[list(self.places.cells(node, forbidden=mark in (TREE, FIRE)))] = mark
        features[np.isnan(heights)] = NO_DATA
        heights[features == NO_DATA] = np.nan
        spread = fields["fire_spread"].number(0, 1) if "fire_spread" in fields else 0.0
        drift = fields["drift"].number(0, 100) if "drift" in fields else 1.0
        return World(features, heights, self._legend, spread, drift, maps=self._world_maps)

    def survey(self, world: World | None, rules: Mapping[str, Rule]) -> Survey:
        fields = self._survey
        grid = self.grid
        if "survey" not in self._fields and world is not None:
            flat = replace(world, heights=_flat_heights(self._world_maps, grid, world.heights))
            return replace(_survey_of(world, grid, rules), as_released=_survey_of(flat, grid, rules))
        if "cell_size" not in fields and ("heights" in fields or "shares" in fields):
            self._fields["survey"].fail("'cell_size' is missing")
        size = fields["cell_size"].number(grid.cell_size / 4, 1e6) if "cell_size" in fields else grid.cell_size
        blocks = Grid.covering(grid.width, grid.height, size, grid.origin)
        heights = np.full(blocks.cells, np.nan)
        shares = {}
        if "heights" in fields:
            heights = _fitted(fields["heights"], fields["heights"].table(), blocks)
        if "elevation" in fields:
            heights = _heights(fields["elevation"], self._survey_maps["elevation"], blocks)
        if "map" in fields:
            shares[HAZARD] = _block_means(_occupied(fields["map"], self._survey_maps["map"], grid), grid, blocks)
        for name, node in (fields["shares"].named() if "shares" in fields else {}).items():
            if name not in rules:
                node.fail(f"'{name}' is no sensed proposition; {suggestion(name, rules)}")
            if name in shares:
                node.fail(f"'map' already gives the share of '{name}'")
            shares[name] = _fitted(node, node.table(0, 1), blocks)
        return Survey(
            blocks, heights, shares, Survey(blocks, _flat_heights(self._survey_maps, blocks, heights), shares)
        )


def _datum(node: Node) -> Georeference:
    """As robot_localization has it: latitude, longitude, and the yaw of the map's x axis from east."""
    if isinstance(node.value, list) and len(node.value) in (2, 3):
        fields = dict(zip(("lat", "lon", "yaw"), node.value, strict=False))
    elif isinstance(node.value, dict):
        fields = node.fields(("lat", "lon"), ("yaw",))
    else:
        node.fail("expected [latitude, longitude, yaw], or {lat: 47.4, lon: 8.5}")
    yaw = fields["yaw"].number(-math.tau, math.tau) if "yaw" in fields else 0.0
    return Georeference.about(fields["lat"].number(-90, 90), fields["lon"].number(-180, 360), yaw)


def _maps(fields: Mapping[str, Node]) -> tuple[dict[str, MapLayer], Georeference | None]:
    layers = {}
    frame = None
    if "elevation" in fields:
        if "heights" in fields:
            fields["elevation"].fail("give 'heights' or 'elevation', not both")
        layers["elevation"], frame = read_elevation(fields["elevation"])
    if "map" in fields:
        layers["map"] = read_occupancy(fields["map"])
    return layers, frame


def _heights(node: Node, layer: MapLayer, grid: Grid) -> Floats:
    return _somewhere(node, layer, grid, layer.means(grid))


def _occupied(node: Node, layer: MapLayer, grid: Grid) -> Floats:
    """By cell: 1 if any pixel is occupied, else NaN if any ground is unknown, else 0."""
    unknown = layer.touching(np.isnan(layer.values), grid, outside=True)
    occupied = np.where(layer.touching(layer.values == 1, grid), 1.0, np.where(unknown, np.nan, 0.0))
    return _somewhere(node, layer, grid, occupied)


def _somewhere(node: Node, layer: MapLayer, grid: Grid, values: Floats) -> Floats:
    if np.isnan(values).all() and (layer.warp or not layer.touching(np.isfinite(layer.values), grid).any()):
        node.fail(
            f"the file, with its corner at {layer.box[0]}, has no data in the area, whose corner is {grid.origin}"
        )
    return values


def _fitted(node: Node, table: Array, grid: Grid) -> Array:
    if table.shape != (grid.rows, grid.columns):
        node.fail(
            f"has {table.shape[0]} rows of {table.shape[1]}, but the area needs {grid.rows} rows of {grid.columns}"
        )
    return grid.from_drawn(table)


def _legend(node: Node) -> dict[str, Feature]:
    legend = {}
    for mark, entry in node.named().items():
        if len(mark) != 1 or mark in (FREE, NO_DATA):
            entry.fail(f"a feature is named by one character other than '{FREE}' and '{NO_DATA}'")
        fields = entry.fields((), ("occupancy", "temperature", "region"))
        legend[mark] = Feature(
            fields["occupancy"].number(0, 100) if "occupancy" in fields else Feature.occupancy,
            fields["temperature"].number(-273, 5000) if "temperature" in fields else Feature.temperature,
            fields["region"].text() if "region" in fields else None,
        )
    return legend


def _drawing(node: Node, legend: Mapping[str, Feature]) -> Array:
    if isinstance(node.value, str):
        lines = enumerate(node.value.split("\n"))
        rows = [replace(node, value=row, line=node.line + index) for index, line in lines for row in line.split()]
    else:
        rows = node.items()
    if not rows or not rows[0].text():
        node.fail("the drawing is empty")
    for row in rows:
        if len(row.text()) != len(rows[0].text()):
            row.fail(f"this row has {len(row.text())} cells, but the first has {len(rows[0].text())}")
        for mark in sorted(set(row.text()) - set(legend)):
            row.fail(f"unknown feature '{mark}' in column {row.text().index(mark) + 1}; {suggestion(mark, legend)}")
    return np.array([list(row.text()) for row in rows])


def _block_means(values: Floats, grid: Grid, blocks: Grid) -> Floats:
    block = blocks.cells_at(*grid.centres.T)
    count = np.bincount(block, minlength=blocks.cells)
    return np.where(count > 0, np.bincount(block, values, blocks.cells) / np.maximum(count, 1), np.nan).round(3)


def _flat_heights(maps: Mapping[str, MapLayer], grid: Grid, heights: Floats) -> Floats:
    layer = maps.get("elevation")
    return heights if layer is None or layer.warp else np.where(np.isnan(heights), np.nan, layer.flat_means(grid))


def _survey_of(world: World, grid: Grid, rules: Mapping[str, Rule]) -> Survey:
    """What a flight over the world would bring back."""
    size = max(1, round(SURVEY_BLOCK / grid.cell_size)) * grid.cell_size
    blocks = Grid.covering(grid.width, grid.height, size, grid.origin)
    layers = world.layers()
    unknown = np.isnan(world.heights)
    shares = {
        name: _block_means(np.where(unknown, np.nan, rule.holds(layers)), grid, blocks) for name, rule in rules.items()
    }
    return Survey(blocks, _block_means(world.heights, grid, blocks), shares)
