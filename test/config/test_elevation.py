"""One plane, in the forms that elevation files take."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine
from support import make_mission

from safe_ltl_planner import InputError

FOOT, US_FOOT = 0.3048, 1200 / 3937
# 3 rows of 4 pixels of 2 m, north row first, rising 0.2 m a pixel to the east and 0.4 m to the north.
PLANE = 300.1 + 0.2 * np.arange(4) + 0.4 * np.arange(3)[::-1, None]
HEADER = "ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 2\n"
POINTS = [(1 + 2 * column, 5 - 2 * row, f"{height:.1f}") for (row, column), height in np.ndenumerate(PLANE)]
ROWS = [[f"{height:.1f}" for height in row] for row in PLANE]
COMMAS = [[word.replace(".", ",") for word in row] for row in ROWS]


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def heights(folder, source, **sections):
    mission = make_mission(folder, world={"elevation": source}, **sections)
    return mission.grid.as_drawn(mission.world.heights)


def write_raster(path, values, transform=None, crs="EPSG:32611", dtype="float64", **band):
    bands, driver = np.array(values, dtype, ndmin=3), "GTiff" if path.suffix == ".tif" else "AAIGrid"
    transform = transform or Affine(2, 0, 0, 0, -2, 6)
    with rasterio.open(path, "w", driver, *bands.shape[::-1], crs, transform, dtype) as file:
        file.write(bands)
        for key, value in band.items():
            setattr(file, key, [value])
    return path.name


TEXTS = {
    "dx.asc": HEADER.replace("cellsize 2", "dx 2\ndy 2.0000001") + table(ROWS, " "),
    "one line.asc": HEADER.replace("\n", " ") + "\n" + table(ROWS, "\t"),
    "centre.asc": HEADER.replace("corner 0", "centre 1") + "NODATA_value nan\n" + table(ROWS, " "),
    "commas.asc": HEADER.replace("cellsize 2", "cellsize 2,0") + table(COMMAS, " "),
    "grass.asc": "north: 6\nsouth: 0\neast: 8\nwest: 0\nrows: 3\ncols: 4\nnull: *\ntype: float\n" + table(ROWS, " "),
    "arcgis.txt": HEADER + table(ROWS, " "),
    "header.csv": table([range(4), *ROWS]),
    "named.csv": table([[f"col_{k}" for k in range(4)], *ROWS]),
    "index.csv": table([k, *row] for k, row in enumerate(ROWS)),
    "both.csv": table([["", *range(4)], *([k, *row] for k, row in enumerate(ROWS))]),
    "saved twice.csv": table([["Unnamed: 0", *range(4)], *([k, *row] for k, row in enumerate(ROWS))]),
    "from r.csv": table(
        [['""', *(f'"V{k}"' for k in (1, 2, 3, 4))], *([f'"{k + 1}"', *r] for k, r in enumerate(ROWS))]
    ),
    "quoted.csv": table([f'"{word}"' for word in row] for row in COMMAS),
    "tabs.tsv": table(ROWS, "\t"),
    "spaces.txt": table(ROWS, "  "),
    "points.csv": table([("x", "y", "z"), *POINTS]),
    "shuffled.csv": table([("", "Elevation (m)", "Northing", "Easting"), *((7, *p[::-1]) for p in POINTS[::-1])]),
    "numbered.csv": table([range(3), *POINTS]),
    "feet.csv": table([("X", "Y", "Z_ft"), *((x, y, float(z) / FOOT) for x, y, z in POINTS)]),
    "gdal.xyz": table(POINTS, " "),
    "scattered.csv": table([("x", "y", "z"), *((x + k / 17, y - k / 13, z) for k, (x, y, z) in enumerate(POINTS))]),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_files_give_the_same_plane(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name])
    source = {"file": name, "cell_size": 2} if name.endswith((".csv", ".tsv", "spaces.txt")) else name
    np.testing.assert_allclose(heights(tmp_path, source), PLANE, atol=1e-5)


def test_a_header_goes_even_above_a_row_with_no_data(tmp_path):
    (tmp_path / "a.csv").write_text(table([range(4), ["nan"] * 4, *ROWS]))
    np.testing.assert_allclose(heights(tmp_path, {"file": "a.csv", "cell_size": 2}), [[np.nan] * 4, *PLANE])


@pytest.mark.parametrize("rows", [[[0, 1, 2, 3]] * 3, [[0, 0, 0], [1, 1, 1], [2, 2, 2], [3, 3, 3]], [[1, 2], [1, 2]]])
def test_a_ramp_of_whole_metres_is_not_taken_for_labels(tmp_path, rows):
    (tmp_path / "a.csv").write_text(table(rows))
    np.testing.assert_allclose(heights(tmp_path, {"file": "a.csv", "cell_size": 2}), rows)


@pytest.mark.parametrize(
    ("declared", "written"),
    [("nan", "nan"), ("null", "null"), ("-inf", "-inf"), ("-3.4028234663852886e+38", "-3.4e38"), ("-9999", "-32768")],
)
def test_every_way_to_write_no_data_is_unknown_ground(tmp_path, declared, written):
    (tmp_path / "a.asc").write_text(f"{HEADER}NODATA_value {declared}\n{table(ROWS, ' ').replace('300.9', written, 1)}")
    assert np.flatnonzero(np.isnan(heights(tmp_path, "a.asc"))).tolist() == [0]


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
@pytest.mark.parametrize(
    ("across", "up", "about"),
    [
        (1, FOOT, {"units": "ft"}),
        (1, US_FOOT, {"crs": "EPSG:32611+6360"}),
        (US_FOOT, US_FOOT, {"crs": "EPSG:2227+6360"}),
        (US_FOOT, 1, {"crs": "EPSG:2227", "units": "metre"}),
        (1, 0.01, {"scales": 0.01}),
    ],
)
def test_units_count(tmp_path, name, across, up, about):
    x, y = (6e6, 2e6) if across != 1 else (5e5, 4e6)
    write_raster(tmp_path / name, PLANE / up, Affine(2 / across, 0, x, 0, -2 / across, y), **about)
    start = {"x": x * across + 1, "y": y * across - 1, "heading": "east"}
    np.testing.assert_allclose(heights(tmp_path, name, start=start), PLANE, atol=1e-4)


def test_heights_over_positions_in_feet_need_their_unit(tmp_path):
    write_raster(tmp_path / "a.asc", PLANE / FOOT, Affine(2 / US_FOOT, 0, 6e6, 0, -2 / US_FOOT, 2e6), "EPSG:2227")
    with pytest.raises(InputError, match=r"does not say if its heights are in feet; write \{file: a.asc, units"):
        heights(tmp_path, "a.asc")
    np.testing.assert_allclose(heights(tmp_path, {"file": "a.asc", "units": "ft", "origin": [0, 0]}), PLANE, atol=1e-4)


def test_an_old_prj_gives_its_units(tmp_path):
    (tmp_path / "a.asc").write_text(HEADER + table(PLANE / FOOT, " "))
    (tmp_path / "a.prj").write_text("Projection UTM\nZone 11\nDatum NAD83\nZunits FEET\nUnits METERS\nParameters\n")
    np.testing.assert_allclose(heights(tmp_path, "a.asc"), PLANE)


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
@pytest.mark.parametrize(("crs", "pixel"), [("EPSG:4326", 1e-4), ("EPSG:3857", 1.5)])
def test_degrees_and_web_mercator_keep_the_true_slope(tmp_path, name, crs, pixel):
    """At 60° north, where Web Mercator doubles every length. The ground rises 1 in 10 to the east."""
    west, north = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(9.0, 60.0)
    x, y = np.meshgrid(west + (np.arange(60) + 0.5) * pixel, north - (np.arange(60) + 0.5) * pixel)
    longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    eastwards = pyproj.Geod(ellps="WGS84").inv(0 * longitude + 9, latitude, longitude, latitude)[2]
    write_raster(tmp_path / name, eastwards / 10, Affine(pixel, 0, west, 0, -pixel, north), crs)
    start = {"lat": float(latitude[30, 30]), "lon": float(longitude[30, 30]), "heading": "east"}
    mission = make_mission(tmp_path, world={"elevation": name}, start=start)
    ground = mission.grid.table(mission.world.heights)
    np.testing.assert_allclose(np.diff(ground[1:-1, 1:-1]), 0.2, rtol=2e-3)
    assert mission.start.x == pytest.approx(500_000 + eastwards[30, 30], abs=0.2)


def test_a_grid_in_degrees_with_no_prj_is_not_read_as_millimetres(tmp_path):
    write_raster(tmp_path / "a.asc", PLANE, Affine(1e-4, 0, 9, 0, -1e-4, 60), None)
    with pytest.raises(InputError, match="look like degrees"):
        heights(tmp_path, "a.asc")
    placed = heights(tmp_path, {"file": "a.asc", "crs": "EPSG:4326", "origin": [-2, -2]})
    assert placed.shape == (16, 11)


@pytest.mark.parametrize("yaw", [0.0, 1.0])
def test_beside_a_datum_the_file_lies_where_it_does_on_the_earth(tmp_path, yaw):
    """The ground rises by 1 in 10 to the east, from 0 at the datum, which is on the zone's central meridian."""
    eastwards = np.tile(np.arange(-49.0, 50, 2), (50, 1))
    write_raster(tmp_path / "a.tif", eastwards / 10, Affine(2, 0, 499_950, 0, -2, 5_200_050), "EPSG:32632")
    longitude, latitude = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(500_000, 5_200_000)
    keys = {"datum": [latitude, longitude, yaw], "area": {"width": 20, "height": 10}, "survey": {"elevation": "a.tif"}}
    survey = make_mission(tmp_path, **keys).survey
    x, y = survey.blocks.centres.T
    np.testing.assert_allclose(survey.heights, (x * np.cos(yaw) - y * np.sin(yaw)) / 10, atol=2e-3)


@pytest.mark.parametrize("pixels", [np.full((3, 3, 4), 20), np.full((3, 4), 180)], ids=["colour", "hillshade"])
def test_a_picture_is_not_heights(tmp_path, pixels):
    with pytest.raises(InputError, match="a picture, not heights"):
        heights(tmp_path, write_raster(tmp_path / "a.tif", pixels, dtype="uint8"))


def test_a_coarse_file_is_a_slope_to_its_edges_and_keeps_its_holes(tmp_path):
    (tmp_path / "a.asc").write_text(HEADER.replace("cellsize 2", "cellsize 10") + table(ROWS, " "))
    fine = heights(tmp_path, "a.asc")
    np.testing.assert_allclose(np.diff(fine, axis=1), 0.2 / 5)
    np.testing.assert_allclose(np.diff(fine, axis=0), -0.4 / 5)
    (tmp_path / "a.asc").write_text((tmp_path / "a.asc").read_text().replace("300.9", "-9999", 1))
    unknown = np.isnan(heights(tmp_path, "a.asc"))
    assert (unknown.sum(), unknown[:5, :5].all()) == (25, True)
