"""Shapes on an area of 5 × 4 cells of 2 m. Expected cells are drawn north row first."""

import json

import numpy as np
import pyproj
import pytest
from PIL import Image
from support import make_mission

from safe_ltl_planner import InputError

AREA = {"width": 10, "height": 8}
TRIANGLE = [[3.5, 0.5], [9.5, 0.5], [9.5, 5.9]]
TRIANGLE_TOUCHES, TRIANGLE_COVERS = "..... ...## ..### .####", "..... ....# ...## ..###"


def drawn(mission, name):
    return " ".join("".join(row) for row in mission.grid.as_drawn(np.where(mission.region_mask(name), "#", ".")))


def both(folder, shape, **sections):
    mission = make_mission(folder, regions={"o": [shape], "b": shape}, **(sections or {"area": AREA}))
    return drawn(mission, "o"), drawn(mission, "b")


def write_geojson(folder, *geometries, **more):
    features = [{"type": "Feature", "properties": {"id": n}, "geometry": each} for n, each in enumerate(geometries)]
    (folder / "z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))
    return {"geojson": "z.geojson"}


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


@pytest.mark.parametrize(
    ("shape", "touches", "covers"),
    [
        ({"polygon": TRIANGLE}, TRIANGLE_TOUCHES, TRIANGLE_COVERS),
        ({"polygon": [[4, 2], [8, 2], [8, 4], [4, 4]]}, "..... ..... ..##. .....", "..... ..... ..##. ....."),
        ({"polygon": [[3, 3], [5, 3], [5, 5], [3, 5]]}, "..... .##.. .##.. .....", "..... .##.. .##.. ....."),
        ({"polygon": [[2.1, 6.1], [7.9, 6.1], [7.9, 6.2]]}, ".###. ..... ..... .....", "..#.. ..... ..... ....."),
        ({"polygon": [[8.5, -9], [50, -9], [8.5, 90]]}, "....# ....# ....# ....#", "....# ....# ....# ....#"),
        ({"circle": [5, 5, 1.3]}, "..#.. .###. ..#.. .....", "..... ..#.. ..... ....."),
        ({"circle": [4.2, 4.2, 0.1]}, "..... ..#.. ..... .....", "..... ..#.. ..... ....."),
    ],
    ids=["triangle", "on edges", "on centres", "sliver", "partly outside", "circle", "dot"],
)
def test_a_zone_takes_what_it_touches_and_a_region_what_it_covers(tmp_path, shape, touches, covers):
    assert both(tmp_path, shape) == (touches, covers)


def test_only_the_occupied_pixels_of_a_mask_count(tmp_path):
    grey = np.full((8, 8), 205, np.uint8)
    grey[0, 0], grey[4:, 4:] = 0, 0
    Image.fromarray(grey).save(tmp_path / "zone.pgm")
    keys = "image: zone.pgm\nresolution: 0.5\norigin: [4, 2, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.25\n"
    (tmp_path / "zone.yaml").write_text(keys)
    assert both(tmp_path, {"mask": "zone.yaml"}) == ("..... ..#.. ...#. .....", "..... ..... ...#. .....")
    (tmp_path / "zone.yaml").write_text(keys.replace("[4, 2", "[40, 2"))
    with pytest.raises(InputError, match="occupied pixels lie outside the area"):
        both(tmp_path, {"mask": "zone.yaml"})


def test_geojson_has_holes_lines_points_and_properties(tmp_path):
    ring = polygon([[4, 2], [10, 2], [10, 8], [4, 8]], [[6, 4], [8, 4], [8, 6], [6, 6]])
    fence = {"type": "MultiLineString", "coordinates": [[[2, 4.5, 99], [2, 7, 99]]]}
    shape = write_geojson(tmp_path, ring, fence, {"type": "Point", "coordinates": [9, 1]}, None)
    assert both(tmp_path, shape)[0] == "##### ###.# ..### ....#"
    assert both(tmp_path, shape | {"where": {"id": 0}})[1] == "..### ..#.# ..### ....."
    with pytest.raises(InputError, match="no feature has this value"):
        both(tmp_path, shape | {"where": {"id": 7}})


@pytest.mark.parametrize("typed", [{"kind": "Keepout"}, {"kind": "keepout "}, {"Kind": "keepout"}])
def test_a_feature_that_differs_only_in_capitals_or_spaces_is_not_left_out_in_silence(tmp_path, typed):
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [5, 5]}}
    features = [point | {"properties": properties} for properties in ({"kind": "keepout"}, typed)]
    (tmp_path / "z.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match="differs from 'kind: keepout' only in capitals or spaces"):
        both(tmp_path, {"geojson": "z.geojson", "crs": "map", "where": {"kind": "keepout"}})


@pytest.mark.parametrize("stated", [None, "urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::3857", "EPSG:4326"])
def test_places_in_latitude_and_longitude_land_on_a_georeferenced_file(tmp_path, stated):
    """The file's corner is moved to (0, 0), as for a vehicle whose map frame is local."""
    (tmp_path / "a.asc").write_text("ncols 5\nnrows 4\nxllcorner 400000\nyllcorner 5200000\ncellsize 2\n" + "0 " * 20)
    (tmp_path / "a.prj").write_text(pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    survey, corners = {"elevation": {"file": "a.asc", "origin": [0, 0]}}, np.add(TRIANGLE, [400_000, 5_200_000])

    def seen_in(crs):
        return np.column_stack(pyproj.Transformer.from_crs(32632, crs, always_xy=True).transform(*corners.T)).tolist()

    member = {"crs": {"type": "name", "properties": {"name": stated}}} if stated else {}
    typed = {"polygon": [{"lat": lat, "lon": lon} for lon, lat in seen_in(4326)]}
    for shape in (write_geojson(tmp_path, polygon(seen_in(stated or 4326)), **member), typed):
        assert both(tmp_path, shape, survey=survey) == (TRIANGLE_TOUCHES, TRIANGLE_COVERS)


def test_degrees_are_never_read_as_metres(tmp_path):
    shape = write_geojson(tmp_path, polygon([[5.1, 5.1], [5.2, 5.1], [5.2, 5.2]]))
    with pytest.raises(InputError, match="needs a 'datum' or a georeferenced elevation file"):
        both(tmp_path, shape)
    assert both(tmp_path, shape | {"crs": "map"})[0] == "..... ..#.. ..... ....."


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"polygon": [[3, 3], [7, 7]]}, "3 to 2,000 corners"),
        ({"polygon": [[3, 3], [5, 5], [7, 7]]}, "on one line"),
        ({"polygon": [[3, 3], [7, 3], [3, 7], [7, 7]]}, "crosses itself"),
        ({"circle": [50, 5, 1]}, "the shape lies outside the area"),
        ({"circle": [5, 5]}, r"expected \[x, y, radius\]"),
        ({"circle": [5, 5, -1]}, "outside the range"),
        ({"poligon": TRIANGLE}, "did you mean 'polygon'"),
        ({"circle": [5, 5, 1], "polygon": TRIANGLE}, "or one of polygon"),
        ({"lat": 47, "lon": 8}, "need a .datum., or an elevation file with a coordinate system"),
    ],
)
def test_a_bad_shape_is_refused(tmp_path, shape, message):
    with pytest.raises(InputError, match=f"regions.*{message}"):
        both(tmp_path, shape)


@pytest.mark.parametrize(
    "content",
    [
        "[]",
        "{",
        '{"type": "Topology"}',
        '{"type": "Feature"}',
        '{"type": "Point", "coordinates": [1]}',
        '{"type": "Point", "coordinates": [1, NaN]}',
        '{"type": "LineString", "coordinates": [[1, 1]]}',
        '{"type": "Polygon", "coordinates": []}',
    ],
)
def test_a_bad_geojson_file_is_named(tmp_path, content):
    (tmp_path / "z.geojson").write_text(content)
    with pytest.raises(InputError, match=r"z\.geojson"):
        both(tmp_path, {"geojson": "z.geojson"})


@pytest.mark.parametrize(("rest", "thresholds"), [((255, 255), (1.0, 0.0)), ((0, 0), (0.65, 0.25))])
def test_in_a_scaled_mask_black_counts_and_transparent_ground_does_not(tmp_path, rest, thresholds):
    pixels = np.full((8, 8, 2), rest, np.uint8)
    pixels[4:, 4:] = (0, 255)
    Image.fromarray(pixels).save(tmp_path / "zone.png")
    keys = "image: zone.png\nmode: scale\nresolution: 0.5\norigin: [4, 2, 0]\noccupied_thresh: {}\nfree_thresh: {}\n"
    (tmp_path / "zone.yaml").write_text(keys.format(*thresholds))
    assert both(tmp_path, {"mask": "zone.yaml"})[0] == "..... ..... ...#. ....."


@pytest.mark.parametrize("properties", [{"radius": 1.3}, {"Radius": "1.3"}])
def test_a_point_with_a_radius_is_a_circle(tmp_path, properties):
    point = {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [5, 5]}}
    (tmp_path / "z.geojson").write_text(json.dumps(point))
    assert both(tmp_path, {"geojson": "z.geojson", "crs": "map"})[0] == "..#.. .###. ..#.. ....."
    (tmp_path / "z.geojson").write_text(json.dumps(point | {"properties": {"radius": "wide"}}))
    with pytest.raises(InputError, match="radius of a point must be a number"):
        both(tmp_path, {"geojson": "z.geojson", "crs": "map"})


def test_a_footprint_may_be_in_quotes_as_nav2_has_it(tmp_path):
    vehicle = {"footprint": "[ [0.5,0.3], [-.5, 0.3], [-0.5, -0.3], [0.5, -0.3] ]"}
    corners = make_mission(tmp_path, area=AREA, vehicle=vehicle).vehicle.footprint
    assert corners == ((0.5, 0.3), (-0.5, 0.3), (-0.5, -0.3), (0.5, -0.3))
