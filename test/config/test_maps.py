import random

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.transform import Affine
from support import make_mission, shared

from safe_ltl_planner import InputError, Planner, simulate

NAN = np.nan
# North row first, in 1 m pixels with the south-west corner at (500, 200).
HEIGHTS = np.array([[1, 3, 5, NAN], [1, 3, 5, 7], [0, 0, 2, 2], [0, 0, 4, 4]])
CELL_HEIGHTS = [0, 3, 2, NAN]
START = {"x": 501, "y": 201, "heading": "north"}
ASC = (
    "NCOLS 4\nNROWS 4\nXLLCORNER 500\nYLLCORNER 200\nCELLSIZE 1\nNODATA_value -1\n1 3 5 -1\n1 3 5 7\n0 0 2 2\n0 0 4 4\n"
)
CSV = "1,3,5,\n1,3,5,7\n0,0,2,2\n0,0,4,4\n"
MAP = "image: map.png\nresolution: 1.0\norigin: [500, 200, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def placed(name):
    return {"file": name, "cell_size": 1, "origin": [500, 200]}


def write_geotiff(path):
    with rasterio.open(
        path, "w", "GTiff", 4, 4, 1, "EPSG:32611", Affine(1, 0, 500, 0, -1, 204), "float32", -32768
    ) as file:
        file.write(np.nan_to_num(HEIGHTS, nan=-32768), 1)


@pytest.mark.parametrize(
    "source", ["a.asc", "centre.asc", "a.tif", placed("a.csv"), placed("excel.csv"), placed("a.npy")]
)
def test_elevation_is_resampled_with_its_origin_and_no_data(tmp_path, source):
    (tmp_path / "a.asc").write_text(ASC)
    centred = ASC.replace("XLLCORNER 500", "xllcenter 500.5").replace("YLLCORNER 200", "yllcenter 200.5")
    (tmp_path / "centre.asc").write_text(centred, encoding="utf-8-sig", newline="\r\n")
    (tmp_path / "a.csv").write_text(CSV)
    (tmp_path / "excel.csv").write_text(CSV, encoding="utf-8-sig", newline="\r\n")
    np.save(tmp_path / "a.npy", HEIGHTS)
    write_geotiff(tmp_path / "a.tif")
    mission = make_mission(tmp_path, world={"elevation": source}, start=START)
    assert mission.grid.origin == (500, 200)
    np.testing.assert_allclose(mission.world.heights, CELL_HEIGHTS)
    told = make_mission(tmp_path, survey={"elevation": source}, start=START)
    np.testing.assert_allclose(Planner(told).belief_map().height.ravel(), CELL_HEIGHTS)


def test_pixels_that_straddle_cells_count_by_area(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[0.0, 4, 8, 8]] * 2))
    mission = make_mission(tmp_path, world={"elevation": {"file": "a.npy", "cell_size": 1.5}})
    np.testing.assert_allclose(mission.world.heights, [1, 6, 8])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "1,2\n3\n", "a.csv:2: this row has 1 values"),
        ("a.csv", '"1,500",2\n3,4\n', "a.csv:1: the comma in '1,500' may mark decimals or thousands"),
        ("a.csv", '"1,5",2\n3.5,4\n', "a.csv:1: the comma in '1,5' may mark decimals or thousands"),
        ("a.csv", "300,1,300,2\n300,2,300,3\n", "decimals of the one before"),
        ("a.csv", ",10,12,14\n9,1.5,1.5,1.6\n7,1.5,1.5,1.6\n5,1.5,1.5,1.6\n", "look like coordinates"),
        ("a.csv", "1,7,300\n4,2,301\n9,5,300\n3,3,302\n", "put the header x,y,z above them"),
        ("a.asc", ASC.replace("0 0 4 4", "0 O 4 4"), "a.asc:10: 'O' is not a number"),
        ("a.asc", ASC.replace("YLLCORNER 200\n", ""), "no valid 'yllcorner'"),
        ("a.csv", "0.0,1.0,2.0,3.0\n90.5,90.5,90.6,90.6\n90.5,90.5,90.6,90.6\n", "row looks like a header"),
        ("a.csv", "5,90.5,90.6,90.6\n6,90.5,90.6,90.6\n7,90.5,90.6,90.6\n", "column looks like a header or an index"),
        ("a.csv", "0,1,2\n0,0,0\n0,0,0\n", "may be heights, or a header"),
        ("a.csv", "1,5;2,5\n3,5;4,5\n", "a.csv:1: expected values separated by commas"),
        ("a.csv", "1\t2\n3\t4\n", "with tabs as .tsv"),
        ("a.txt", "1,5\n3,4\n", "a.txt:1: expected values separated by spaces"),
        ("a.png", "junk", "is a picture, not heights"),
        ("a.csv", "#REF!,2\n3,4\n", "a.csv:1: '#REF!' is not a number"),
        ("a.csv", "east,west\n1,2\n", "a.csv:1: 'east' is not a number"),
        ("a.csv", ",1,2\n,3,4\n", "a.csv:1: an outer column is empty"),
        ("a.asc", ASC[:-4], "has 14 values, but its header says 4 rows of 4"),
        ("a.asc", ASC.replace("CELLSIZE 1\n", ""), "no valid 'cellsize'"),
        ("a.asc", ASC.replace("NCOLS 4", "NCOLS 99999999"), "a map may have 1 to"),
        ("a.npy", "junk", "not a readable .npy"),
        ("a.tif", "junk", "not a readable GeoTIFF"),
    ],
)
def test_a_bad_elevation_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        make_mission(tmp_path, world={"elevation": placed(name)}, start=START)


@pytest.mark.parametrize(
    ("change", "free", "occupied", "unknown"),
    [(("", ""), 254, 0, 205), (("negate: 0", "negate: 1"), 0, 255, 100), (("negate: 0", "mode: raw"), 0, 100, 255)],
)
def test_one_pixel_of_a_map_spoils_its_cell(tmp_path, change, free, occupied, unknown):
    pixels = np.full((4, 4), free, np.uint8)
    pixels[0, 0], pixels[3, 3] = occupied, unknown
    Image.fromarray(pixels).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(MAP.replace(*change))
    assert "".join(make_mission(tmp_path, world={"map": "map.yaml"}, start=START).world.features) == ".?T."
    np.testing.assert_equal(
        make_mission(tmp_path, survey={"map": "map.yaml"}, start=START).survey.shares["o"], [0, NAN, 1, 0]
    )


def write_map(folder, grey, origin, more=""):
    Image.fromarray(np.uint8(grey)).save(folder / "map.png")
    (folder / "map.yaml").write_text(MAP.replace("[500, 200, 0]", origin) + more)
    return {"map": "map.yaml"}


@pytest.mark.parametrize(
    ("origin", "more", "features"),
    [
        ("[500, 200, -nan]", "floor: 2\nrooms: [{name: hall}]\n", "..T..."),
        ("[500, 200, .NaN]", "", "..T..."),
        ("[504, 200, 1.570796]", "", ".....T"),
        ("[506, 204, 3.14159]", "", "...T.."),
        ("[500, 206, -1.5708]", "", "T....."),
    ],
)
def test_a_map_is_turned_about_its_corner(tmp_path, origin, more, features):
    grey = np.full((4, 6), 254)
    grey[-1, -1] = 0
    start = {"x": 503, "y": 203, "heading": "north"}
    mission = make_mission(tmp_path, world=write_map(tmp_path, grey, origin, more), start=start)
    assert (mission.grid.origin, "".join(mission.world.features)) == ((500, 200), features)


@pytest.mark.parametrize("cell_size", [0.8, 3])
def test_a_slanted_map_spoils_just_the_cells_that_its_pixels_overlap(tmp_path, cell_size):
    grey = np.random.default_rng(0).choice([254, 205, 0], (20, 30), p=[0.96, 0.02, 0.02])
    grey[6:14, 11:19] = 254
    start = {"x": 15 * np.cos(0.5) - 10 * np.sin(0.5), "y": 15 * np.sin(0.5) + 10 * np.cos(0.5)}
    start = {key: float(value) for key, value in start.items()} | {"heading": "north"}
    mission = make_mission(tmp_path, world=write_map(tmp_path, grey, "[0, 0, 0.5]"), start=start, cell_size=cell_size)
    # What a fine mesh of points finds in a cell must be there, and in one a little larger nothing must be missed.
    found = []
    for reach in (0.499, 0.53):
        mesh = np.linspace(-reach, reach, 41) * cell_size
        x, y = mission.grid.centres.T[..., None] + np.reshape(np.meshgrid(mesh, mesh), (2, 1, -1))
        column, row = np.floor([x * np.cos(0.5) + y * np.sin(0.5), y * np.cos(0.5) - x * np.sin(0.5)]).astype(int) + 1
        seen = np.pad(grey[::-1], 1, constant_values=205)[row.clip(0, 21), column.clip(0, 31)].min(axis=1)
        found.append(seen)
    ours = np.select([mission.world.features == "T", mission.world.features == "?"], [0, 205], 254)
    assert ((found[1] <= ours) & (ours <= found[0])).all()
    assert set(ours) == {0, 205, 254}


def test_a_misspelt_map_key_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="did you mean 'mode'"):
        make_mission(tmp_path, world=write_map(tmp_path, np.full((4, 4), 254), "[0, 0, 0]", "mdoe: raw\n"))


@pytest.mark.parametrize("size", [0.25, 10])
def test_the_defaults_serve_small_and_large_cells(tmp_path, size):
    start = {"x": size / 2, "y": size / 2, "heading": "east"}
    mission = make_mission(tmp_path, "...T.. ...... .T..b. ...... ......", "F b", cell_size=size, start=start)
    outcome = simulate(mission, moves=60)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_a_stated_noise_is_kept_on_large_cells(tmp_path):
    assert make_mission(tmp_path, "..", cell_size=10, sensor={"noise_per_metre": 0.05}).sensor.noise_per_metre == 0.05


@pytest.mark.filterwarnings("ignore:Reading `.npy`")
def test_damaged_map_files_load_or_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", HEIGHTS)
    Image.fromarray(np.full((4, 4), 254, np.uint8)).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(MAP)
    originals = {"a.asc": ASC.encode(), "a.csv": CSV.encode()} | {
        n: (tmp_path / n).read_bytes() for n in ("a.npy", "map.png")
    }
    rng, outcomes = random.Random(0), set()
    for _ in range(600):
        name = rng.choice(list(originals))
        at = rng.randrange(len(originals[name]))
        (tmp_path / name).write_bytes(
            originals[name][:at]
            + bytes([rng.choice(b"0-.e, \n(\xff")])
            + originals[name][at + rng.choice([0, 1, 99]) :]
        )
        try:
            world = {"map": "map.yaml"} if name == "map.png" else {"elevation": placed(name)}
            outcomes.add(make_mission(tmp_path, world=world, start=START).grid.cells > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def patrol(tmp_path, world, cell_size, start, goals):
    start, regions = {"x": start[0], "y": start[1], "heading": "north"}, {"a": [goals[0]], "b": [goals[1]]}
    return make_mission(
        tmp_path, world=world, task="G !o & G F a & G F b", cell_size=cell_size, start=start, regions=regions
    )


def test_a_patrol_on_the_river_bank(tmp_path):
    world = {"elevation": str(shared("data/DEM-kootenai_37x50_1x1.asc"))}
    outcome = simulate(patrol(tmp_path, world, 2, (556485, 5394935), [[556465, 5394939], [556481, 5394951]]), moves=120)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_a_patrol_in_the_gully_keeps_off_its_no_data(tmp_path):
    world = {"elevation": str(shared("data/west_bijou_gully.asc"))}
    mission = patrol(tmp_path, world, 3, (559787, 4380311), [[559784, 4380320], [559790, 4380302]])
    assert np.isnan(mission.world.heights).mean() == pytest.approx(0.72, abs=0.01)
    outcome = simulate(mission, moves=100)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_a_patrol_in_the_depot_warns_of_grey_205(tmp_path):
    with pytest.warns(UserWarning, match="grey 205"):
        mission = patrol(tmp_path, {"map": str(shared("data/depot.yaml"))}, 1, (3.5, 7.5), [[10.5, 10.5], [10.5, 4.5]])
    outcome = simulate(mission, moves=120)
    assert (outcome.safe, outcome.satisfied) == (True, True)


@pytest.mark.parametrize(("section", "released"), [("survey", "5379de142c6e8b02"), ("world", "f301eaa6f291188c")])
def test_a_state_saved_by_the_first_release_still_knows_its_mission(tmp_path, section, released):
    """That release took coarse pixels as level, and let a rule for `o` drop the heat. The digests are its own."""
    (tmp_path / "dem.asc").write_text("ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n0 1 2\n0 1 3\n")
    mission = make_mission(
        tmp_path, propositions={"o": {"occupancy": {"min": 99}}}, **{section: {"elevation": "dem.asc"}}
    )
    assert mission.fingerprint().startswith(released)
