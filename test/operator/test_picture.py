"""From the planner's map to what a viewer holds."""

import io
import json
import zlib
from dataclasses import fields

import numpy as np
import pytest
import rasterio
from crew import Crew
from field import disc, frame_of, ground, yard
from PIL import Image
from pyproj import Transformer
from support import flat_frame, make_mission

from safe_ltl_planner import Executor, InputError, Planner, Pose, Session
from safe_ltl_planner.causes import Cause
from safe_ltl_planner.messages import picture
from safe_ltl_planner.messages.picture import GroundUpdate, Summary
from safe_ltl_planner.navigation.risks import Risks
from safe_ltl_planner.operator import words
from safe_ltl_planner.operator.board import Board
from safe_ltl_planner.operator.feed import Feed
from safe_ltl_planner.operator.ground import GroundStream, NewGround
from safe_ltl_planner.operator.site import site_of
from safe_ltl_planner.operator.underlay import picture_of
from safe_ltl_planner.operator.viewer import Viewer

STEM = ground(disc(4.55, 6.55, 0.15))
FIELD = {"field": {"area": {"polygon": [[2, 2], [18, 2], [18, 8], [2, 8]]}, "sight": 2}}
DATUM = {"lat": 47.4, "lon": 8.5}


class Screen:
    """A viewer of the whole yard at one level. Its pixels are of 0.1 m, from the north-west corner at (0, 10)."""

    def __init__(self, planner, level=0):
        self.planner, self.level = planner, level
        self.stream, self.board = GroundStream(), Board()
        self.viewer = Viewer(self.board)
        self.viewer.hear(json.dumps({"tiles": [[level, 0, 0, 1]]}))
        self.pixels, self.track, self.now = np.zeros((256, 256), np.uint8), [], 0.0

    def refresh(self):
        """Returns the bytes that it took."""
        while update := self.stream.next_update(self.planner):
            self.board.take_ground(GroundUpdate.from_json(update.to_json()))
        self.now += 1
        messages = self.viewer.next_round(self.now)
        for line, _, pixels in (zlib.decompress(message).partition(b"\n") for message in messages):
            head = json.loads(line)
            self.pixels ^= np.frombuffer(pixels or bytes(256**2), np.uint8).reshape(256, 256)
            self.track += head.get("track", {}).get("points", [])
        self.viewer.hear(json.dumps({"taken": head["round"]}))
        return sum(map(len, messages))

    def at(self, x, y, pixel=0.1):
        return self.pixels[int((10 - y) / pixel) >> self.level, int(x / pixel) >> self.level]


def test_a_viewer_follows_the_ground_the_search_and_the_track(tmp_path):
    crew = Crew(tmp_path, {"search": "field"}, layers=STEM, searches=FIELD)
    screen = Screen(crew.planner)
    for x in np.arange(3, 9, 0.6):
        crew.show(x, 5)
        screen.refresh()
    assert screen.at(4.55, 6.55) & picture.GROUND_BITS == picture.OBSTACLE
    assert screen.at(8, 4) == picture.LEVEL | picture.COVERED
    assert screen.at(10.8, 7.5) == picture.LEVEL | picture.TO_SEARCH
    assert screen.at(19, 9) == picture.UNSEEN
    assert [x for x, _ in screen.track] == pytest.approx(np.arange(3, 9, 0.6))


def test_a_thin_stem_still_shows_when_the_map_is_zoomed_far_out(tmp_path):
    crew = Crew(tmp_path, "F shed", layers=STEM)
    crew.show(3, 5)
    screen = Screen(crew.planner, level=4)
    screen.refresh()
    assert screen.at(4.55, 6.55) == picture.OBSTACLE


def test_ground_that_has_not_changed_is_not_sent_again_even_after_an_order(tmp_path):
    crew = Crew(tmp_path, "F shed")
    screen = Screen(crew.planner)
    screen.refresh()
    Session(crew.planner).give_order({"id": "1", "place": {"well": [[9, 1]]}})
    assert screen.stream.next_update(crew.planner) is None
    assert screen.refresh() < 100


def test_a_board_that_has_missed_an_update_says_so(tmp_path):
    crew = Crew(tmp_path, "F shed")
    stream, board = GroundStream(), Board()
    board.take_ground(stream.next_update(crew.planner))
    for x in (4, 5):
        crew.show(x, 5)
        update = stream.next_update(crew.planner)
    board.take_ground(update)
    assert board.lacks_ground


def test_a_vehicle_that_fills_its_cell_has_a_map_too(tmp_path):
    planner = Planner(make_mission(tmp_path, "b.... ..... ..... ..... .....", "F b"))
    planner.observe(flat_frame(1, 1))
    screen = Screen(planner)
    screen.refresh()
    assert [screen.at(x, 1, site_of(planner).pixel) for x in (3, 9)] == [picture.LEVEL, picture.UNSEEN]


def test_a_zone_is_drawn_as_the_cells_that_it_closes_and_moved_as_it_was_written(tmp_path):
    planner = Planner(yard(tmp_path, keep_out={"pond": {"circle": [9, 5, 0.5]}}))
    (pond,) = (drawn for drawn in site_of(planner).drawn if drawn.name == "pond")
    assert set(pond.rings[0]) == {(8, 4), (10, 4), (10, 6), (8, 6)}
    assert pond.shape == {"circle": [9, 5, 0.5]}


def test_a_find_calls_for_attention_once_and_the_headline_names_it(tmp_path):
    crew = Crew(tmp_path, "F person", detections={"person": {"topic": "people"}})
    crew.planner.add_detection("person", 9, 5)
    session, board = Session(crew.planner), Board()
    session.show(flat_frame(3, 5, 0, 60))
    session.decide()
    board.take_status(Feed(session).status({}, 3.0, []), 0.0)
    for text in [crew.planner.results().to_json()] * 2:
        board.take_results(Summary.read(text), text)
    assert [(entry["title"], entry["calls"]) for entry in board.entries.values()] == [("Found: person-1", True)]
    assert board.parts["progress"]["headline"] == "Going to person-1"


def test_the_executors_pose_goes_before_the_planners_while_it_is_fresh(tmp_path):
    session, board = Session(yard(tmp_path)), Board()
    session.show(flat_frame(3, 5, 0, 60))
    board.take_pose(picture.Whereabouts(pose=(4, 5, 0)), 0.0)
    poses = []
    for now in (0.1, 2.0):
        board.take_status(Feed(session).status({}, 3.0, []), now)
        poses.append(board.parts["pose"][0])
    assert poses == [4, 3]


def sketched(folder):
    """A screen whose planner has been shown the ground round (3, 5), and its executor that round (12, 5)."""
    crew = Crew(folder, "F shed", layers=ground(disc(12.55, 6.55, 0.15)))
    screen = Screen(crew.planner)
    screen.refresh()
    executor = Executor(crew.planner.mission)
    news = NewGround(executor.ground)
    for _ in range(3):
        executor.on_frame(frame_of(crew.layers, Pose(12, 5)), 0.0, 0.0)
    said = picture.Whereabouts(pose=(12, 5, 0), ground=news.next_patch())
    screen.board.take_pose(picture.Whereabouts.from_json(said.to_json()), 0.0)
    return crew, screen, news


def test_new_ground_shows_before_the_planner_has_taken_it_in(tmp_path):
    _, screen, news = sketched(tmp_path)
    screen.refresh()
    assert screen.at(12, 4) == picture.LEVEL
    assert screen.at(12.55, 6.55) == picture.OBSTACLE
    assert news.next_patch() is None


def test_a_planner_that_lags_takes_no_new_ground_off_the_page_and_its_own_word_counts(tmp_path):
    crew, screen, _ = sketched(tmp_path)
    crew.layers = ground(disc(9.55, 5.55, 0.15))
    for x in (5, 6.5, 7.5, 7.5, 7.5):
        crew.show(x, 5)
    screen.refresh()
    assert screen.at(11.5, 5) == picture.LEVEL
    assert screen.at(9.55, 5.55) == picture.OBSTACLE


def test_a_sensor_that_is_late_or_silent_is_named(tmp_path):
    status = Feed(Session(yard(tmp_path))).status({"odom": 0.1, "thermal": 1.5, "occupancy": 4.0}, 3.0, [])
    assert {sensor.name: sensor.level for sensor in status.sensors} == {
        "odom": "ok",
        "thermal": "warning",
        "occupancy": "fault",
    }


def test_every_cause_and_every_risk_has_plain_words():
    assert set(words.CAUSES) == set(Cause)
    assert set(words.RISKS) == {each.name for each in fields(Risks)}


def red_spot(webp):
    """In metres of the yard."""
    colours = np.array(Image.open(io.BytesIO(webp)).convert("RGB")).astype(int)
    row, column = (axis.mean() + 0.5 for axis in np.nonzero(colours[..., 0] - colours[..., 1] > 128))
    return 20 * column / colours.shape[1], 10 - 10 * row / colours.shape[0]


def test_a_geotiff_in_another_system_lies_under_the_map_by_its_coordinates(tmp_path):
    east, north = Transformer.from_crs("EPSG:4326", "EPSG:32632", always_xy=True).transform(DATUM["lon"], DATUM["lat"])
    colours = np.full((3, 100, 100), 255, np.uint8)
    colours[1:, 45:47, 55:57] = 0
    form = {"width": 100, "height": 100, "count": 3, "dtype": "uint8", "crs": "EPSG:32632"}
    with rasterio.open(
        tmp_path / "site.tif", "w", transform=rasterio.Affine(1, 0, east - 50, 0, -1, north + 50), **form
    ) as file:
        file.write(colours)
    assert red_spot(picture_of(yard(tmp_path, datum=DATUM), tmp_path / "site.tif")) == pytest.approx((6, 4), abs=0.1)
    with pytest.raises(InputError, match="needs a 'datum'"):
        picture_of(yard(tmp_path), tmp_path / "site.tif")


@pytest.mark.parametrize("mode", ["RGB", "P"])
def test_a_plain_picture_fills_the_area(tmp_path, mode):
    image = Image.new("RGB", (40, 20), "white")
    image.paste("red", (10, 4, 14, 8))
    image.convert(mode).save(tmp_path / "site.png")
    assert red_spot(picture_of(yard(tmp_path), tmp_path / "site.png")) == pytest.approx((6, 7), abs=0.1)
