"""KML, KMZ, GPX and GeoJSON in the dialects of map programs, on an area of 5 × 4 cells of 2 m."""

import json
import zipfile

import numpy as np
import pytest
from support import make_mission

from safe_ltl_planner import InputError
from safe_ltl_planner.config.document import load_document
from safe_ltl_planner.config.maps.georeference import Georeference
from safe_ltl_planner.config.maps.places import PlaceReader
from safe_ltl_planner.grid import Grid

SITE = {"datum": [46.5, 7.25, 0.0], "area": {"width": 10, "height": 8}}
SQUARE = [(4.5, 2.5), (9.5, 2.5), (9.5, 7.5), (4.5, 7.5), (4.5, 2.5)]
FILLED, RING = "..### ..### ..### .....", "..### ..#.# ..### ....."


def degrees(x, y):
    """Longitude and latitude, by the lengths of a degree at 46.5° north."""
    return [7.25 + x / 76_762, 46.5 + y / 111_163]


def coordinates(points):
    return "<coordinates>\n\t" + " ".join("{},{},0".format(*degrees(*each)) for each in points) + " </coordinates>"


def area(points):
    return f"<Polygon><outerBoundaryIs><LinearRing>{coordinates(points)}</LinearRing></outerBoundaryIs></Polygon>"


def placemark(geometry, name="Sector Ä"):
    return f"<Placemark><name>{name}</name>{geometry}</Placemark>"


def pin(x, y, name="pin"):
    return placemark(f"<Point>{coordinates([(x, y)])}</Point>", name)


def kml(content, namespace="http://www.opengis.net/kml/2.2", encoding="UTF-8"):
    text = f'<?xml version="1.0" encoding="{encoding}"?><kml xmlns="{namespace}"><Document>{content}</Document></kml>'
    return text.encode(encoding)


def fixes(tag, points):
    return "".join('<{0} lat="{2}" lon="{1}"/>'.format(tag, *degrees(*each)) for each in points)


def gpx(content):
    return f'<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">{content}</gpx>'.encode()


def track(*segments):
    inner = "".join(f"<trkseg>{fixes('trkpt', each)}</trkseg>" for each in segments)
    return gpx(f"<trk><name>Sector Ä</name>{inner}</trk>")


def caltopo_json():
    line = {"type": "LineString", "coordinates": [[*degrees(*each), 0, 1.7e12] for each in SQUARE]}
    folder = {"type": "Feature", "id": "f1", "geometry": None, "properties": {"title": "Day 1", "class": "Folder"}}
    sector = {"type": "Feature", "geometry": line, "properties": {"title": "Sector Ä", "folderId": "f1"}}
    return json.dumps({"type": "FeatureCollection", "features": [folder, sector]}).encode()


def cells(folder, name, content, region="b", start=(1, 1), **keys):
    if content is not None:
        (folder / name).write_bytes(content)
    pose = {"x": start[0], "y": start[1], "heading": "east"}
    mission = make_mission(folder, regions={region: {"file": name, **keys}}, start=pose, **SITE)
    return " ".join("".join(row) for row in mission.grid.as_drawn(np.where(mission.region_mask(region), "#", ".")))


EXPORTS = {
    "polygon.kml": kml(f"<Folder>{placemark(area(SQUARE))}{pin(1, 7)}</Folder>"),
    "left open.kml": kml(placemark(area(SQUARE[:-1]))),
    "with a label.kml": kml(
        placemark(f"<MultiGeometry><Point>{coordinates([(1, 7)])}</Point>{area(SQUARE)}</MultiGeometry>")
    ),
    "path.KML": kml(placemark(f"<LineString>{coordinates(SQUARE)}</LineString>")),
    "ring.kml": kml(placemark(f"<LinearRing>{coordinates(SQUARE)}</LinearRing>")),
    "old.kml": kml(placemark(area(SQUARE)), "http://earth.google.com/kml/2.1", "ISO-8859-1"),
    "indented.kml": kml(placemark(area(SQUARE), "\n  Sector\u00a0Ä\n")),
    "wide.kml": kml(placemark(area(SQUARE)), encoding="UTF-16"),
    "undeclared.kml": kml(f'<Folder xsi:schemaLocation="a b"><atom:link rel="app"/>{placemark(area(SQUARE))}</Folder>'),
    "marked.kml": b"\xef\xbb\xbf\n" + kml(placemark(area(SQUARE))),
    "accent apart.kml": kml(placemark(area(SQUARE), "Sector A\u0308")),
    "route.gpx": gpx(f"<rte><name>Sector Ä</name>{fixes('rtept', SQUARE)}</rte>"),
    "walked.gpx": track([*SQUARE[:-1], (4.5, 2.9)]),
    "paused.gpx": track(SQUARE[:3], [(9.3, 7.5), *SQUARE[3:]]),
    "caltopo.json": caltopo_json(),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_area_is_the_same_however_it_was_exported(tmp_path, name):
    assert cells(tmp_path, name, EXPORTS[name], where={"name": "Sector Ä"}) == FILLED


def test_every_layer_of_a_kmz_counts(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml("<NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink>"))
        archive.writestr("layers/a.kml", kml(placemark(area(SQUARE))))
        archive.writestr("layers/b.kml", kml(pin(1, 7)))
        archive.writestr("__MACOSX/._doc.kml", b"\0\5")
    assert cells(tmp_path, "a.kmz", None) == "#.### ..### ..### ....."


def test_a_picture_laid_over_the_map_is_no_area(tmp_path):
    box = "<north>46.6</north><south>46.4</south><east>7.3</east><west>7.2</west>"
    content = kml(f"<GroundOverlay><LatLonBox>{box}</LatLonBox></GroundOverlay>{pin(1, 7)}")
    assert cells(tmp_path, "a.kml", content, "o") == "#.... ..... ..... ....."


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.kml", kml(f"{pin(1, 7)}<Folder><name>Day 1</name>{placemark(area(SQUARE))}</Folder>")),
        ("a.json", caltopo_json()),
    ],
    ids=["kml", "geojson"],
)
def test_a_folder_picks_its_features(tmp_path, name, content):
    assert cells(tmp_path, name, content, where={"folder": "Day 1"}) == FILLED


def test_an_attribute_from_qgis_picks_its_features(tmp_path):
    schema = '<Schema name="z" id="z"><SimpleField name="kind" type="string"/></Schema>'
    data = (
        '<ExtendedData><SchemaData schemaUrl="#z"><SimpleData name="kind">pond</SimpleData></SchemaData></ExtendedData>'
    )
    content = kml(f"{schema}<Folder>{pin(1, 7)}{placemark(data + area(SQUARE))}</Folder>")
    assert cells(tmp_path, "a.kml", content, where={"kind": "pond"}) == FILLED


def test_a_proximity_alarm_is_a_circle(tmp_path):
    circle = '<extensions><g:WaypointExtension xmlns:g="urn:g"><g:Proximity>1.3</g:Proximity></g:WaypointExtension>'
    content = gpx(fixes("wpt", [(5, 5)]).replace("/>", f">{circle}</extensions></wpt>"))
    assert cells(tmp_path, "a.gpx", content, "o") == "..#.. .###. ..#.. ....."


def test_a_closed_line_forbids_its_inside(tmp_path):
    assert cells(tmp_path, "a.gpx", track(SQUARE), "o") == FILLED


def test_a_forbidden_line_round_the_start_is_a_fence(tmp_path):
    assert cells(tmp_path, "a.gpx", track(SQUARE), "o", start=(7, 5)) == RING


def test_a_gap_in_a_forbidden_line_is_left_open(tmp_path):
    assert cells(tmp_path, "a.gpx", EXPORTS["walked.gpx"], "o") == RING


def test_an_open_line_stays_a_line(tmp_path):
    assert cells(tmp_path, "a.gpx", track(SQUARE[:-1])) == "..### ....# ..### ....."


BAD_FILES = {
    "cut short.kml": (EXPORTS["polygon.kml"][:-30], "not valid XML.*line 3"),
    "damaged.kml": (EXPORTS["polygon.kml"].replace(b",46.5", b",4x.5", 1), "expected a number, found '4x.5"),
    "commas.kml": (kml(placemark("<Point><coordinates>7,25,46,5</coordinates></Point>")), "decimals with a point"),
    "commas.gpx": (gpx('<wpt lat="46,5" lon="7,25"/>'), "decimals with a point"),
    "renamed.kml": (track(SQUARE), "is not KML: it starts with <gpx>"),
    "renamed.kmz": (track(SQUARE), "not a readable KMZ"),
    "blank.kml": (kml(""), "holds no point, line or area"),
    "layer.shp": (b"", "export it as KML"),
}


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name):
    content, cause = BAD_FILES[name]
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        cells(tmp_path, name, content)


def test_a_kmz_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", b" " * 17 * 2**20)
    with pytest.raises(InputError, match="limit of 16 MiB"):
        cells(tmp_path, "a.kmz", None)


def test_a_name_that_is_not_there_gets_those_that_are(tmp_path):
    with pytest.raises(InputError, match="did you mean 'Sector Ä'"):
        cells(tmp_path, "a.kml", EXPORTS["polygon.kml"], where={"name": "Sector A"})


def features(folder, content):
    (folder / "a.kml").write_bytes(content)
    (folder / "place.yaml").write_text("file: a.kml")
    reader = PlaceReader(Grid(5, 4, 2.0), Georeference.about(46.5, 7.25, 0.0))
    return reader.features(load_document(folder / "place.yaml"))


def test_each_feature_keeps_its_name_and_its_exact_position(tmp_path):
    places = features(tmp_path, kml(pin(1.2, 7.1, "A &amp; B") + pin(8.5, 0.4, "C")))
    assert [place.name for place in places] == ["A & B", "C"]
    np.testing.assert_allclose([place.geometry.coords[0] for place in places], [(1.2, 7.1), (8.5, 0.4)], atol=1e-3)


def test_a_round_of_features_leaves_none_out_that_lies_outside_the_area(tmp_path):
    with pytest.raises(InputError, match="'far' lies outside the area"):
        features(tmp_path, kml(pin(1, 7) + pin(30, 7, "far")))


@pytest.mark.parametrize(
    "shape",
    [
        degrees(5, 5),
        degrees(5, 5)[::-1],
        {"circle": [*degrees(5, 5)[::-1], 3]},
        {"polygon": [degrees(*corner)[::-1] for corner in SQUARE]},
    ],
    ids=["longitude first", "latitude first", "circle", "polygon"],
)
def test_bare_degrees_are_not_read_as_metres(tmp_path, shape):
    with pytest.raises(InputError, match="write latitude and longitude as"):
        make_mission(tmp_path, regions={"o": [shape]}, **SITE | {"area": {"width": 60, "height": 60}})


def test_a_polygon_of_bare_degrees_is_refused_without_a_datum_too(tmp_path):
    fence = {"polygon": [degrees(*corner) for corner in SQUARE]}
    with pytest.raises(InputError, match="write latitude and longitude as"):
        make_mission(tmp_path, regions={"o": [fence]}, area={"width": 60, "height": 60})
