"""Results in files, as GDAL reads them, and the head of the report."""

import json
from html.parser import HTMLParser

import numpy as np
import pyogrio
import pytest
import shapely
from support import make_mission

from safe_ltl_planner import InputError
from safe_ltl_planner.messages.task_results import Gap, JobResult, Results, SearchResult, as_polygons
from safe_ltl_planner.reports import wording
from safe_ltl_planner.reports.result_files import WRITERS

HOSTILE = "<img src=x onerror=alert(1)> & ]]> /*STYLE*/ Ä"
# 2026-05-28 20:26:40 UTC.
BEGAN = 1_780_000_000.0
FIELD, POND = shapely.box(0, 0, 20, 10), shapely.box(4, 4, 9, 8)
RESULTS = Results(
    searches={
        "field": SearchResult(
            state="out_of_reach",
            covered=0.9,
            out_of_reach=0.1,
            square_metres=200,
            sight=4,
            area=as_polygons(FIELD),
            seen=as_polygons(FIELD - POND),
            gaps=[Gap(cause="keep_out", share=0.1, ground=as_polygons(POND))],
        )
    },
    finds=[JobResult(id="person-1", kind="person", x=15, y=7, state="done", found_at=BEGAN + 5, done_at=BEGAN + 20)],
    places=[JobResult(id="masts-1", kind="masts", name=HOSTILE, x=3, y=3, state="out_of_reach", cause="no_way")],
    track=[(BEGAN, 1, 1), (BEGAN + 10, 15, 1), (BEGAN + 20, 15, 7)],
)
METRES_PER_DEGREE = (76_762, 111_163)


@pytest.fixture
def mission(tmp_path):
    return make_mission(tmp_path, name=HOSTILE, area={"width": 20, "height": 10}, datum=[46.5, 7.25, 0.0])


def read_back(content, suffix):
    """By name, each feature's attributes, with its geometry in metres from the datum."""
    features = {}
    for layer in ("waypoints", "tracks") if suffix == ".gpx" else (0,):
        about, _, shapes, columns = pyogrio.raw.read(content, layer=layer, force_2d=True, datetime_as_string=True)
        for shape, *row in zip(shapely.from_wkb(shapes), *columns, strict=True):
            fields = dict(zip(map(str.lower, about["fields"]), row, strict=True))
            metres = shapely.transform(shape, lambda degrees: (degrees - (7.25, 46.5)) * METRES_PER_DEGREE)
            features[fields["name"]] = fields | {"geometry": metres}
    return features


@pytest.fixture(params=[".geojson", ".gpx", ".kml"])
def features(request, mission):
    return read_back(WRITERS[request.param](RESULTS, mission), request.param)


def test_each_feature_has_its_kind(features):
    kinds = {each.get("kind") or each["type"] for each in features.values()}
    assert kinds == {"track", "covered", "not_covered", "person", "masts"}


def test_a_find_lies_where_it_was_found(features):
    np.testing.assert_allclose(features["person-1"]["geometry"].coords, [(15, 7)], atol=0.01)


def test_the_track_has_its_length(features):
    assert features["track"]["geometry"].length == pytest.approx(20, abs=0.01)


def test_covered_ground_keeps_its_hole(features):
    assert features["field: covered"]["geometry"].length == pytest.approx(60 + 18, abs=0.05)


def test_ground_that_is_not_covered_says_why(features):
    gap = features["field: not covered (keep out)"]
    assert (gap.get("description") or gap["desc"]) == "10%, 20 m²: it is in a keep-out zone"


def test_a_name_stays_text(features):
    assert HOSTILE in features


@pytest.mark.parametrize(("suffix", "key"), [(".geojson", "found_utc"), (".gpx", "time"), (".kml", "timestamp")])
def test_a_find_has_its_time(mission, suffix, key):
    assert read_back(WRITERS[suffix](RESULTS, mission), suffix)["person-1"][key] == "2026-05-28T20:26:45Z"


@pytest.mark.parametrize("suffix", [".gpx", ".kml"])
def test_a_control_character_in_a_name_does_not_spoil_the_file(mission, suffix):
    results = RESULTS.model_copy(update={"places": [RESULTS.places[0].model_copy(update={"name": "a\0b"})]})
    assert "a\ufffdb" in read_back(WRITERS[suffix](results, mission), suffix)


def test_without_a_datum_geojson_says_that_it_is_in_metres(tmp_path):
    content = WRITERS[".geojson"](RESULTS, make_mission(tmp_path, area={"width": 20, "height": 10}))
    assert json.loads(content)["features"][-1]["geometry"]["coordinates"] == [15, 7]
    assert "metre" in pyogrio.read_info(content)["crs"]


@pytest.mark.parametrize("suffix", [".gpx", ".kml"])
def test_without_a_datum_no_latitude_is_made_up(tmp_path, suffix):
    with pytest.raises(InputError, match="needs a 'datum'"):
        WRITERS[suffix](RESULTS, make_mission(tmp_path, area={"width": 20, "height": 10}))


def test_what_was_not_covered_can_be_the_next_missions_area(tmp_path, mission):
    (tmp_path / "day.kml").write_bytes(WRITERS[".kml"](RESULTS, mission))
    regions = {"rest": {"file": "day.kml", "where": {"kind": "not_covered"}}}
    following = make_mission(tmp_path, area={"width": 20, "height": 10}, datum=[46.5, 7.25, 0.0], regions=regions)
    assert [7, 5] in following.grid.centres[list(following.regions["rest"])].tolist()


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_answers_a_leaders_questions_in_order(mission):
    page = Page(WRITERS[".html"](RESULTS, mission))
    answers = [
        f"Partly fulfilled. Out of reach, wholly or in part: the search 'field', {HOSTILE}.",
        "field: 90% of 200 m² covered, from within 4 m",
        "it is in a keep-out zone",
        "2026-05-28 20:26:45 UTC",
        "46.500063, 7.250195",
        "20 m in 20 s, ending at 46.500063, 7.250195, 2026-05-28 20:27:00 UTC",
    ]
    assert list(dict.fromkeys(text for text in page.texts if text in answers)) == answers
    assert page.tags.count("img") == 1


@pytest.mark.parametrize(("share", "text"), [(1, "100%"), (0.9999, "99.9%"), (0.0001, "under 0.1%"), (0, "0%")])
def test_a_share_is_never_rounded_to_all_or_nothing(share, text):
    assert wording.percent(share) == text


def test_one_find_that_is_open_makes_the_whole_unfinished():
    results = Results(finds=[JobResult(id="person-1", kind="person", x=1, y=1, state="open", cause="on_board")])
    assert wording.verdict(results)[1] == "Not finished. Still open: person-1."


def test_a_find_that_the_task_only_reports_is_in_the_headline():
    find = JobResult(id="person-1", kind="person", x=1, y=1, state="open", cause="not_asked")
    field = RESULTS.searches["field"].model_copy(update={"state": "done"})
    headline = wording.verdict(Results(searches={"field": field}, finds=[find]))[1]
    assert headline == "The search is done. Found, and not served: person-1."
