"""The `area`, `survey` and `world` sections: from tables or map files to values by cell."""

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
from .maps.places import PlaceReader, position, read_start
from .mission_file import Feature, GroundSection, MissionFile, SurveySection, WorldSection
from .model import DEFAULT_LEGEND, FIRE, FREE, NO_DATA, TREE, Survey, World
from .rules import HAZARD, Rule

SURVEY_BLOCK = 4.0


class Ground:
    """Reads the three sections together, since any of them may give the area its size."""

    def __init__(self, root: Node, file: MissionFile) -> None:
        self._root = root
        self._file = file
        self._world = world = file.world or WorldSection()
        datum = Georeference.about(file.datum.lat, file.datum.lon, file.datum.yaw) if file.datum else None
        self._world_maps, of_world = _maps(world, datum)
        self._survey_maps, of_survey = _maps(file.survey or SurveySection(), datum)
        self._frame = datum or of_survey or of_world
        self._legend = _legend(root.nearest("world", "legend"), world.legend or {})
        self._drawn = _drawing(world.features, self._legend) if world.features else None
        self._heights = world.heights.table() if world.heights else None
        self.grid = self._area()
        self.places = PlaceReader(self.grid, self._frame, read_start(file.start, self._frame))

    def _area(self) -> Grid:
        file = self._file
        size = file.cell_size
        maps = [*self._world_maps.values(), *self._survey_maps.values()]
        corner, extent = maps[0].box if maps else ((0.0, 0.0), (0.0, 0.0))
        if file.datum and file.area and maps and maps[0].warp:
            # The corner of a downloaded tile has nothing to do with the site.
            corner = (0.0, 0.0)
        origin = position(file.origin, self._frame) if file.origin else corner
        table = self._drawn if self._drawn is not None else self._heights
        if file.area:
            sides = [file.area.width, file.area.height]
        elif table is not None:
            sides = [table.shape[1] * size, table.shape[0] * size]
        elif maps:
            sides = [corner[axis] + extent[axis] - origin[axis] for axis in (0, 1)]
        else:
            self._root.fail("the mission needs an 'area', a 'world' or a survey with a map file")
        # A cell that sticks out of the area is left out of it.
        columns, rows = (int(side / size + 1e-6) for side in sides)
        if min(columns, rows) < 1 or columns * rows > MAX_CELLS:
            self._root.nearest("area" if file.area else "cell_size").fail(
                f"the area has {columns:,} × {rows:,} cells; the limit is 1 to {MAX_CELLS:,} cells"
            )
        return Grid(columns, rows, size, origin)

    def world(self) -> World | None:
        node = self._root.find("world")
        if node and "forest" in map(str.lower, node.named()):
            node.fail("'forest' is empty; write 'forest: {}' for the default one")
        if node is None or all(child.is_empty for child in node.named().values()):
            return None
        world = self._world
        grid = self.grid
        features = np.full(grid.cells, FREE)
        heights: Floats = np.zeros(grid.cells)
        if self._drawn is not None:
            features = _fitted(node.nearest("features"), self._drawn, grid)
        if self._heights is not None:
            heights = _fitted(node.nearest("heights"), self._heights, grid)
        if world.elevation:
            heights = _heights(world.elevation, self._world_maps["elevation"], grid)
        if world.map:
            occupied = _occupied(world.map, self._world_maps["map"], grid)
            features = np.where(occupied > 0, TREE, np.where(np.isnan(occupied), NO_DATA, features))
        for symbol, places in (world.place or {}).items():
            if symbol not in self._legend:
                places.fail(f"unknown feature '{symbol}'; {suggestion(symbol, self._legend)}")
            features[list(self.places.cells(places, forbidden=symbol in (TREE, FIRE)))] = symbol
        features[np.isnan(heights)] = NO_DATA
        heights[features == NO_DATA] = np.nan
        return World(features, heights, self._legend, world.fire_spread, world.drift, maps=self._world_maps)

    def survey(self, world: World | None, rules: Mapping[str, Rule]) -> Survey:
        grid = self.grid
        if self._file.survey is None and world is not None:
            flat = replace(world, heights=_flat_heights(self._world_maps, grid, world.heights))
            return replace(_survey_of(world, grid, rules), as_released=_survey_of(flat, grid, rules))
        survey = self._file.survey or SurveySection()
        blocks = Grid.covering(grid.width, grid.height, self._block_size(survey), grid.origin)
        heights = np.full(blocks.cells, np.nan)
        shares = {}
        if survey.heights:
            heights = _fitted(survey.heights, survey.heights.table(), blocks)
        if survey.elevation:
            heights = _heights(survey.elevation, self._survey_maps["elevation"], blocks)
        if survey.map:
            shares[HAZARD] = _block_means(_occupied(survey.map, self._survey_maps["map"], grid), grid, blocks)
        for name, node in (survey.shares or {}).items():
            if name not in rules:
                node.fail(f"'{name}' is no sensed proposition; {suggestion(name, rules)}")
            if name in shares:
                node.fail(f"'map' already gives the share of '{name}'")
            shares[name] = _fitted(node, node.table(0, 1), blocks)
        return Survey(
            blocks, heights, shares, Survey(blocks, _flat_heights(self._survey_maps, blocks, heights), shares)
        )

    def _block_size(self, survey: SurveySection) -> float:
        if survey.cell_size is None:
            if survey.heights or survey.shares:
                self._root.nearest("survey").fail("'cell_size' is missing")
            return self.grid.cell_size
        if survey.cell_size < self.grid.cell_size / 4:
            self._root.nearest("survey", "cell_size").fail(
                f"the least is a quarter of a cell, {self.grid.cell_size / 4:g} m"
            )
        return survey.cell_size


def _maps(section: GroundSection, datum: Georeference | None) -> tuple[dict[str, MapLayer], Georeference | None]:
    layers = {}
    frame = None
    if section.elevation:
        if section.heights:
            section.elevation.fail("give 'heights' or 'elevation', not both")
        layers["elevation"], frame = read_elevation(section.elevation, datum)
    if section.map:
        layers["map"] = read_occupancy(section.map)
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


def _legend(node: Node, given: Mapping[str, Feature]) -> dict[str, Feature]:
    for symbol in given:
        if len(symbol) != 1 or symbol in (FREE, NO_DATA):
            node.nearest(symbol).fail(f"a feature is named by one character other than '{FREE}' and '{NO_DATA}'")
    return {**DEFAULT_LEGEND, **given}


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
        for symbol in sorted(set(row.text()) - set(legend)):
            column = row.text().index(symbol) + 1
            row.fail(f"unknown feature '{symbol}' in column {column}; {suggestion(symbol, legend)}")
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
