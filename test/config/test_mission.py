import random

import numpy as np
import pytest
from support import make_mission

from safe_ltl_planner import InputError, load_mission

CLEAN = """\
format: 1
name: example
cell_size: 2.0
task: "G !o & G F b"
start: {x: 1.0, y: 1.0, heading: north}
world:
  features: |
    T.hw
    ...b
  heights:
    - [0.1, 0.1, 0.3, 0.3]
    - [0.1, 0.1, 0.3, 0.5]
"""
TOLD = """\
format: 1
name: example
cell_size: 2.0
task: "G !o & G F b"
start: {x: 1.0, y: 1.0, heading: north}
area: {width: 8.0, height: 4.0}
regions: {b: [[7.0, 1.0]]}
survey:
  cell_size: 4.0
  heights: [[0.1, 0.35]]
  shares: {o: [[0.25, 0]], h: [[0, 0.25]], w: [[0, 0.25]]}
"""


def load(tmp_path, content):
    path = tmp_path / "m.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_mission(path)


def test_a_world_gives_the_area_regions_and_survey_that_a_vehicle_is_told(tmp_path):
    derived, told = load(tmp_path, CLEAN), load(tmp_path, TOLD)
    assert derived.fingerprint() == told.fingerprint()
    assert (derived.grid.columns, derived.grid.rows, derived.regions) == (4, 2, {"b": (3,)})
    assert "".join(derived.world.features) == "...bT.hw"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\u00a0\u00a0"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("north", "North").replace("cell_size: 2.0", "Cell_Size: 2").replace("x: 1.0", "x: '1'"),
        CLEAN.replace("0.5", "5e-1").replace("features: |", "features: >"),
        "---\n" + CLEAN + "home:\n...\n",
    ],
)
def test_files_as_people_save_them_read_alike(tmp_path, content):
    mission, clean = load(tmp_path, content), load(tmp_path, CLEAN)
    assert (mission.fingerprint(), mission.start) == (clean.fingerprint(), clean.start)
    assert np.array_equal(mission.world.heights, clean.world.heights)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cell_size", "cell_sise", "m.yaml:3: cell_sise: unknown key 'cell_sise'; did you mean 'cell_size'"),
        ("name: example", "name: a\nname: b", "m.yaml:3: .*repeated key 'name', first given on line 2"),
        ("name: example", "name: a\nName: b", "m.yaml:3: .*repeated key"),
        ("cell_size: 2.0", "cell_size: 2,0", "m.yaml:3: .*point, not a comma"),
        ("x: 1.0", "x: 1,5", "m.yaml:5: .*point, not a comma"),
        ("[0.1, 0.1, 0.3, 0.5]", "[0,1, 0,5]", "m.yaml:12: .*'0,1' is ambiguous"),
        ("[0.1, 0.1, 0.3, 0.5]", "[0.1, 0.1, 0.3]", "m.yaml:12: .*3 values, but the first has 4"),
        ("...b", "..b", "m.yaml:9: .*3 cells, but the first has 4"),
        ("...b", "..xb", "m.yaml:9: .*unknown feature 'x' in column 3"),
        ("...b", "T..b", "m.yaml:5: start: the start is on a hazard"),
        ("north", "nort", "m.yaml:5: .*did you mean 'north'"),
        ("x: 1.0", "x: 9.0", r"m.yaml:5: start: \(9, 1\) is outside the area"),
        ("cell_size: 2.0", "cell_size: .inf", "m.yaml:3: .*expected a number"),
        ("format: 1", "format: 2", "m.yaml:1: .*reads format 1, not 2"),
        ("format: 1\n", "", "'format' is missing"),
        ('"G !o & G F b"', "!o U b", "m.yaml:4: .*must be in quotes"),
        ('"G !o & G F b"', "[]<> b", "m.yaml:4: .*put the formula in quotes"),
        ("  heights", "\theights", "m.yaml:10: .*tab"),
        ("name: example", "bounds: {return: 80}", "m.yaml:2: bounds.return: 80 is outside the range 0 to 1"),
        ("name: example", "vehicle: {turn: [0, 0, 0]}", "m.yaml:2: .*not all zero"),
        ("name: example", "sensor: {scan: ture}", "m.yaml:2: sensor.scan: unknown value 'ture'; did you mean 'true'"),
        ("name: example", "planner: {max_looks: 1.5}", "m.yaml:2: planner.max_looks: expected a whole number"),
        ("name: example", "vehicle:\n  climb: 9\n  radus: 1", "m.yaml:4: vehicle.radus: .*did you mean 'radius'"),
        ("name: example", "fire:\n  at:\n    - [1, 1, 1]\n    - [1, 1]", "m.yaml:5: fire.at: .*x, y and radius"),
        ("name: example", "sensor: {layers: [occupancy, hight]}", "m.yaml:2: sensor.layers: .*did you mean 'height'"),
        ("name: example", "vehicle: {frames: {a: [0, 0, 1, 0, 45, 0]}}", "m.yaml:2: vehicle.frames.a: .*like degrees"),
        ("name: example", "events: {go: {silent: true}}", "m.yaml:2: events.go: 'topic' is missing"),
        ("name: example", "sensor: {points: true}", "m.yaml:2: sensor.points: .*give the vehicle its body"),
        ("world:", "world:\n  script: {faults: [{fault: lag, of: odom}]}", "m.yaml:7: .*'by' is missing"),
        ("world:", "world:\n  script: {faults: [{fault: blank, of: odom}]}", "m.yaml:7: .*no fault of 'odom'"),
        ("world:", "world:\n  script: {faults: [{fault: pause, at: 4}]}", "m.yaml:7: .*a time with its unit"),
        ("name: example", "sensor: {points: true, height_layer: z}", "m.yaml:2: sensor: a cloud gives both"),
        ("world:", "world:\n  forest:", "m.yaml:6: world: 'forest' is empty"),
        ("name: example", "regions: {G: [[1, 1]]}", "m.yaml:2: .*cannot name a proposition"),
        ("name: example", "name: " + "[" * 40 + "]" * 40, "nested deeper than the limit"),
        ("name: example", "name: " + "[" * 50000, "m.yaml:2: .*nest"),
        ("name: example", "area: {width: 4000, height: 4000}", "the limit is 1 to 1,048,576 cells"),
        ("name: example", "name: " + "x" * 9_000_000, "larger than the limit of 8 MiB"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_mission_names_the_line_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, CLEAN.replace(old, new))


def test_aliases_cannot_blow_a_small_file_up(tmp_path):
    levels = ["a0: &a0 [1, 1, 1, 1, 1, 1]"] + [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="more than the limit"):
        load(tmp_path, "\n".join(levels))


def test_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"m\.yaml:2: is not UTF-8"):
        load(tmp_path, CLEAN.replace("example", "forêt").encode("cp1252"))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_another_encoding_is_refused_with_the_remedy(tmp_path, encoding):
    with pytest.raises(InputError, match="save the file with the encoding UTF-8"):
        load(tmp_path, CLEAN.encode(encoding))


def test_an_origin_moves_every_position(tmp_path):
    start = {"x": 101, "y": -49, "heading": "east"}
    mission = make_mission(tmp_path, "... ..b", origin=[100, -50], start=start, home=[[105, -47]])
    assert (mission.start_state, mission.home, mission.grid.centre(2)) == (0, (5,), (105.0, -49.0))


def test_mutated_missions_load_or_are_refused(tmp_path):
    rng, outcomes = random.Random(0), set()
    pieces = [*"[]{}:,-&*!|>#'\" \n\t0.e\0", "null", "1e999", "-1", "? ", "<<: ", "world: ", "home: ", "[[]]"]
    for _ in range(1500):
        text = rng.choice([CLEAN, TOLD])
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice([0, 1, 3, 12]) :]
        try:
            outcomes.add(load(tmp_path, text).grid.cells > 0)
        except InputError as error:
            outcomes.add("refused" if str(error).startswith(str(tmp_path)) else str(error))
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(("radius", "cause"), [(float("nan"), "radius"), (0.001, "least radius is 0.05")])
def test_a_radius_that_no_body_has_is_refused(tmp_path, radius, cause):
    with pytest.raises(InputError, match=cause):
        make_mission(tmp_path, "... ...", vehicle={"radius": radius})


def test_a_laser_has_defaults_of_its_own_that_give_way_to_the_file(tmp_path):
    mission = make_mission(tmp_path, "... ...", vehicle={"radius": 0.3}, sensor={"scan": True, "Range": 8})
    assert mission.sensor.resolution == 0.05
    assert mission.sensor.range == 8


def test_a_setting_that_the_missions_planner_never_reads_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="vehicle.vegetation: this setting has no effect"):
        make_mission(tmp_path, "... ...", vehicle={"vegetation": 0.4})


def test_a_mission_of_an_earlier_release_opens_with_a_setting_of_the_binned_cloud(tmp_path):
    with pytest.warns(UserWarning, match="sensor.scan_memory: this setting has no effect"):
        mission = make_mission(tmp_path, "... ...", vehicle={"radius": 0.4}, sensor={"points": True, "scan_memory": 10})
    assert mission.sensor.points
