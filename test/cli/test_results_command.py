"""`results`, from a planner's state and from bags, and the way there from a drawing."""

import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Writer
from support import ROOT, flat_frame, run_json, run_refused, write_mission

from safe_ltl_planner import Session, load_mission
from safe_ltl_planner.cli import main

LAWN = {
    "area": {"width": 12, "height": 6},
    "start": {"x": 3, "y": 3, "heading": "east"},
    "vehicle": {"radius": 0.3, "speed": 1.0},
    "task": {"search": "lawn"},
    "searches": {"lawn": {"sight": 2.0}},
    "detections": {"person": {"topic": "people"}},
    "world": {"script": {"detections": {"person": [[6, 4]]}}},
}
MASK = "{image: paint.pgm, resolution: 1.0, origin: [9, 0, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196}"
PLAN = ROOT / "docs" / "examples" / "plan.kml"


@pytest.fixture
def running(tmp_path):
    """The arguments that name a state, of a planner that stands at its start and holds the state's lock."""
    mission = write_mission(tmp_path, **LAWN)
    session = Session(load_mission(mission), state_file=tmp_path / "state")
    for time in range(4):
        session.show(replace(flat_frame(3, 3, 0, pixels=60), time=float(time)))
    session.decide()
    session.add_detection("person", 4.0, 4.5)
    yield tmp_path / "state", "--mission", mission
    session.close()


def test_a_running_planners_state_has_its_finds(running, capsys):
    (find,) = run_json(capsys, "results", *running)["finds"]
    assert (find["id"], find["x"], find["y"]) == ("person-1", 4.0, 4.5)


def test_a_running_planners_state_has_the_circle_that_it_has_seen(running, capsys):
    covered = run_json(capsys, "results", *running)["searches"]["lawn"]["covered"]
    assert covered == pytest.approx(np.pi * 2**2 / (12 * 6), rel=0.2)


@pytest.mark.parametrize(
    ("name", "cause"), [("day.shp", "must end in one of .geojson"), ("day.gpx", "needs a 'datum'")]
)
def test_a_file_that_cannot_be_written_is_refused_before_any_is(running, tmp_path, capsys, name, cause):
    assert cause in run_refused(capsys, "results", *running, "--out", tmp_path / "day.html", "--out", tmp_path / name)
    assert not list(tmp_path.glob("day*"))


def test_a_state_of_another_mission_is_refused(running, capsys):
    assert "saved by another mission" in run_refused(capsys, "results", running[0], "--mission", "woodland")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    mission = write_mission(folder, **LAWN)
    assert main(["simulate", str(mission), "--moves", "2", "--record", str(folder / "bag")]) == 0
    return folder / "bag", mission


@pytest.mark.parametrize(
    "left_out", [(), ("/results",), ("/results", "/next_action")], ids=["recorded", "replayed", "driven by hand"]
)
def test_a_bag_has_the_find(recording, tmp_path, capsys, left_out):
    bag, mission = recording
    with AnyReader([bag]) as reader, Writer(tmp_path / "copy", version=8) as writer:
        kept = [each for each in reader.connections if each.topic not in left_out]
        copies = {each.id: writer.add_connection(each.topic, each.msgtype, typestore=reader.typestore) for each in kept}
        for connection, stamp, data in reader.messages(kept):
            writer.write(copies[connection.id], stamp, data)
    (find,) = run_json(capsys, "results", tmp_path / "copy", "--mission", mission)["finds"]
    assert (find["x"], find["y"]) == pytest.approx((6, 4), abs=0.3)


def test_init_does_not_guess_which_area_is_the_pond(tmp_path, capsys):
    assert "it has 'Meadow', 'Pond'" in run_refused(capsys, "init", PLAN, "--out", tmp_path / "mission.yaml")


def test_init_puts_the_start_and_the_zone_where_they_were_drawn(tmp_path, capsys):
    run_json(capsys, "init", PLAN, "--keep-out", "Pond", "--start", "Gate", "--out", tmp_path / "mission.yaml")
    mission = load_mission(tmp_path / "mission.yaml")
    start = np.array([mission.start.x, mission.start.y])
    np.testing.assert_allclose(mission.georeference.to_degrees(start[None]), [[7.25, 46.500027]], atol=1e-6)
    np.testing.assert_allclose(mission.grid.centres[list(mission.zones)].mean(axis=0) - start, (18.5, 10), atol=0.7)
    assert mission.doing.areas["sector"].area == pytest.approx(438, rel=0.01)


def test_results_never_overwrite_the_drawing_that_the_mission_reads(tmp_path, capsys):
    plan = shutil.copy(PLAN, tmp_path)
    run_json(capsys, "init", plan, "--search", "Meadow", "--out", tmp_path / "mission.yaml")
    refusal = run_refused(capsys, "results", "state", "--mission", tmp_path / "mission.yaml", "--out", plan)
    assert "which would be lost" in refusal


@pytest.mark.parametrize(
    "command",
    [
        "map state --mission mission.yaml --out zones.yaml",
        "map state --mission mission.yaml --out paint.yaml",
        "mission state --mission mission.yaml --out zones.yaml",
        "compile mission.yaml --out mission.yaml",
        "simulate mission.yaml --report paint.pgm",
    ],
)
def test_no_command_overwrites_a_map_that_the_mission_reads(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paint.pgm").write_bytes(b"P5 2 1 255 \x00\xfe")
    (tmp_path / "zones.yaml").write_text(MASK)
    write_mission(tmp_path, **LAWN, regions={"o": [{"mask": "zones.yaml"}]}).rename("mission.yaml")
    assert "which would be lost" in run_refused(capsys, *command.split())


@pytest.mark.long
def test_the_guide_leads_from_a_drawing_to_a_report_that_owns_up_to_the_pond(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(PLAN, tmp_path)
    guide = (ROOT / "docs" / "search.md").read_text(encoding="utf-8").partition("## On a vehicle")[0]
    for command in re.findall(r"^safe-ltl (.+)", guide, re.MULTILINE):
        assert main(shlex.split(command)) == 0
    report = (tmp_path / "day.html").read_text(encoding="utf-8")
    assert "it is in a keep-out zone" in report
    assert "Finds: 1" in report


@pytest.mark.long
def test_the_evacuation_ends_with_everyone_where_they_were_in_another_program(tmp_path, capsys):
    run_json(capsys, "simulate", "evacuation", "--record", tmp_path / "bag")
    run_json(capsys, "results", tmp_path / "bag", "--mission", "evacuation", "--out", tmp_path / "day.kml")
    _, _, points, (states,) = pyogrio.raw.read(
        tmp_path / "day.kml", where="kind = 'person'", columns=["state"], force_2d=True
    )
    metres = (shapely.get_coordinates(shapely.from_wkb(points)) - (7.25, 46.5)) * (76_762, 111_163)
    np.testing.assert_allclose(sorted(metres.tolist()), [[9.4, 15.2], [16.6, 7.3], [19.2, 14.5]], atol=0.4)
    assert states.tolist() == ["done"] * 3
