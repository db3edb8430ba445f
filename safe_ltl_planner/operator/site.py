"""The mission as it stands, as the page draws it."""

import re
from collections.abc import Collection
from dataclasses import asdict

import numpy as np
import shapely
from pydantic import JsonValue

from ..config import Mission
from ..config.document import Node
from ..config.edits import Edited, Key, Kind
from ..config.maps.places import entries_of
from ..config.maps.shapes import squares
from ..config.rules import HAZARD
from ..messages.picture import Drawn, Point, Site
from ..messages.task_results import as_polygons
from ..navigation.home import home_points
from ..session.planner import Planner

# Where there is no fine map, a cell is drawn with so many pixels each way.
CELL_SIDE = 8
# A polygon with more corners is drawn anew, and not moved corner by corner.
_MOST_HANDLES = 40


def site_of(planner: Planner) -> Site:
    mission = planner.mission
    edited = planner.edited
    grid = mission.grid
    doing = mission.doing
    names = set(planner.backend.automaton.propositions)
    in_task = names.union(layer.region for name, layer in doing.layers.items() if name in names)
    # A simulated world's regions and the default rules are no news, unless a task speaks of them.
    spoken_of = in_task.union(re.findall(r"\w+", edited.filed.task), edited.named(Kind.PLACE)) - {HAZARD}
    places = [name for name, cells in mission.regions.items() if cells and name in spoken_of]
    sensed = [name for name in mission.rules if name in spoken_of or mission.written.root.find("propositions", name)]
    has_body = planner.ground is not None
    return Site(
        name=mission.name,
        extent=grid.extent,
        pixel=planner.ground.tiles.pixel if planner.ground else grid.cell_size / CELL_SIDE,
        corners=_corners(mission),
        outline=_points(mission.vehicle.outline),
        has_body=has_body,
        has_elevation=bool(np.ptp(np.nan_to_num(mission.survey.heights)) > 0),
        can_draw=[Kind.PLACE, Kind.KEEP_OUT, Kind.FIRE, Kind.SEARCH, Kind.HOME]
        if has_body
        else [Kind.KEEP_OUT, Kind.FIRE],
        floor=mission.bounds.home,
        speed=mission.vehicle.speed,
        top_speed=edited.filed.vehicle.speed if has_body else 0.0,
        drawn=_drawn(mission, edited, places, in_task),
        meaning=[line for line in planner.meaning if line != f"keep out of {HAZARD}"],
        cell_size=grid.cell_size,
        places=sorted({*places, *sensed, *doing.detections} - {HAZARD}),
        layers=[
            name for name, node in edited.named(Kind.PLACE).items() if has_body and len(_features(edited, node)) > 1
        ],
        searches=list(doing.searches),
        events=list(doing.events),
        actions={name: list(action.at) for name, action in doing.actions.items()},
        source=str(mission.written.root.file.absolute()),
        digest=mission.written.digest,
        ground=ground_id(mission),
        edits=[asdict(edit) for edit in edited.edits],
    )


def ground_id(mission: Mission) -> str:
    """It stays when the places or the task are edited."""
    return f"{mission.site} {mission.georeference}"


def _corners(mission: Mission) -> list[Point] | None:
    frame = mission.georeference
    if frame is None:
        return None
    west, east, south, north = mission.grid.extent
    corners = frame.to_degrees(np.array([(west, south), (east, south), (east, north), (west, north)]))
    # A site may lie across the antimeridian.
    corners[:, 0] = np.unwrap(corners[:, 0], period=360)
    return [(lon, lat) for lon, lat in corners.tolist()]


def _points(shape: shapely.Geometry) -> list[Point]:
    return [(x, y) for x, y in shapely.get_coordinates(shape).round(2).tolist()]


def _features(edited: Edited, node: Node) -> list[shapely.Geometry]:
    places = edited.filed.written.places
    return [part for entry in entries_of(node) for part in shapely.get_parts(places.outline(entry))]


def _drawn(mission: Mission, edited: Edited, places: Collection[str], in_task: Collection[str]) -> list[Drawn]:
    def ground_of(cells: Collection[int]) -> shapely.Geometry:
        return squares(np.array(sorted(cells), int), mission.grid)

    grounds: dict[Key, shapely.Geometry] = {Key(Kind.SEARCH, name): area for name, area in mission.doing.areas.items()}
    zones = {name: edited.cells_of([node]) for name, node in edited.named(Kind.KEEP_OUT).items()}
    grounds |= {Key(Kind.KEEP_OUT, name): ground_of(cells) for name, cells in zones.items() if cells}
    for name, node in edited.named(Kind.FIRE).items():
        x, y, radius = (each.number() for each in node.items())
        grounds[Key(Kind.FIRE, name)] = shapely.Point(x, y).buffer(max(radius, 0.1))
    grounds |= {Key(Kind.PLACE, name): ground_of(mission.regions[name]) for name in places}
    homes = home_points(mission)
    grounds[Key(Kind.HOME)] = (
        ground_of(mission.home) if len(homes) > 1 else shapely.Point(homes[0]).buffer(mission.reach)
    )
    return [
        Drawn(
            kind=key.kind,
            name=key.name or "home",
            middle=_label_point(key.kind, ground),
            rings=[list(ring) for polygon in as_polygons(ground) for ring in polygon],
            shape=_shape_of(key, edited, ground),
            is_in_task=key.kind in (Kind.PLACE, Kind.SEARCH) and key.name in in_task,
        )
        for key, ground in grounds.items()
    ]


def _label_point(kind: Kind, ground: shapely.Geometry) -> Point:
    """A search's name goes on its northern edge, where it hides nothing that is found."""
    largest = max(shapely.get_parts(ground), key=lambda part: part.area)
    west, _, east, north = largest.bounds
    if kind is Kind.SEARCH:
        return _points(shapely.shortest_line(largest, shapely.Point((west + east) / 2, north)))[0]
    return _points(largest.centroid if largest.contains(largest.centroid) else largest.representative_point())[0]


def _shape_of(key: Key, edited: Edited, ground: shapely.Geometry) -> dict[str, JsonValue] | None:
    node = edited.entries.get(key)
    if node and key.kind is Kind.FIRE:
        return {"circle": [each.number() for each in node.items()]}
    if node and key.kind is Kind.SEARCH:
        node = node.find("area")
    if node is None:
        return {"point": list(_points(shapely.centroid(ground))[0])} if key.kind is Kind.HOME else None
    features = _features(edited, node)
    if len(features) != 1 or not isinstance(shape := features[0], shapely.Point | shapely.Polygon):
        return None
    middle = _points(shape.centroid)[0]
    if isinstance(shape, shapely.Point):
        return {"point": list(middle)}
    if entries_of(node)[0].find("circle"):
        return {"circle": [*middle, round(shapely.minimum_bounding_radius(shape), 2)]}
    corners = _points(shape.exterior)[:-1]
    return None if shape.interiors or len(corners) > _MOST_HANDLES else {"polygon": [list(each) for each in corners]}
