"""The page in a real browser, against the real nodes. With SCREENSHOTS=FOLDER, the pictures are kept there."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from scenes import LAWN
from support import BIN, write_mission

from safe_ltl_planner import load_mission

pytestmark = pytest.mark.long
SIZES = {"phone": (360, 740), "tablet": (1180, 820)}
MARKUP = "<img src=x onerror=alert(1)>"
# Milliseconds. A first run compiles the solvers.
STARTING = 300_000
PATIENCE = 60_000
# Of every button in view: the shorter side, in pixels.
SMALLEST = """() => Math.min(...[...document.querySelectorAll("button")].filter((each) => each.offsetParent)
    .map((each) => Math.min(each.offsetWidth, each.offsetHeight)))"""
PAINTED = """() => [...document.querySelectorAll(".ground canvas")]
    .some((tile) => tile.getContext("2d").getImageData(0, 0, 256, 256).data.some(Boolean))"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


class Screen:
    def __init__(self, browser, size, address, folder):
        width, height = SIZES[size]
        context = browser.new_context(viewport={"width": width, "height": height}, has_touch=True, is_mobile=True)
        context.set_default_timeout(PATIENCE)
        self.page, self.size = context.new_page(), size
        self.folder = Path(os.environ.get("SCREENSHOTS", folder))
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("dialog", lambda dialog: self.errors.append(dialog.message))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(address)

    def touch(self, *names):
        for name in names:
            self.page.get_by_role("button", name=name, exact=True).last.tap()

    def touch_map(self, x, y):
        """In metres, by where the area's outline is."""
        box = self.page.locator("path.area").evaluate("(area) => area.getBoundingClientRect().toJSON()")
        self.page.touchscreen.tap(box["left"] + box["width"] * x / 16, box["bottom"] - box["height"] * y / 10)

    def shows(self, where, text, patience=PATIENCE):
        expect(self.page.locator(where)).to_contain_text(text, timeout=patience)

    def keep(self, name):
        self.page.screenshot(path=self.folder / f"{self.size}-{name}.png")
        assert self.page.evaluate(SMALLEST) >= 48
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert not self.errors


class Day:
    """A lawn of 16 m by 10 m, with the vehicle paused at (3, 5)."""

    def __init__(self, rig, folder):
        self.rig, self.folder = rig, folder
        self.mission = write_mission(
            folder,
            name=MARKUP,
            task={"search": "lawn"},
            world={"forest": LAWN, "script": {"detections": {"person": [[7.2, 5.1]]}, "sight": 3}},
            area={"width": 16, "height": 10},
            datum={"lat": 47.4, "lon": 8.5},
            start={"x": 3, "y": 5, "heading": "east"},
            vehicle={"radius": 0.4, "speed": 1.0},
            regions={"shed": [[13, 7]]},
            searches={"lawn": {"area": {"polygon": [[2, 3], [14, 3], [14, 7], [2, 7]]}, "sight": 2.5}},
            detections={"person": {"topic": "people"}},
        )
        self._clock = ("/clock", f"{rig.namespace}/clock")
        self.port = 0
        self.start_page()
        self.start_planner()
        rig.start("executor_node", self._clock, mission=self.mission, use_sim_time=True, planner_timeout=1000)
        rig.start("mock_sensor_node", mission=self.mission, period=0.2)
        rig.start("sim_vehicle_node", self._clock, mission=self.mission, speed_up=1.5)
        rig.wait(lambda: re.search(r"127.0.0.1:(\d+)/", rig.log("operator_node")))
        self.port = int(re.search(r"127.0.0.1:(\d+)/", rig.log("operator_node"))[1])

    def start_page(self):
        self.rig.start("operator_node", port=self.port, token_file=self.folder / "token")

    def start_planner(self):
        saved = {"state_file": self.folder / "state", "autostart": False}
        self.rig.start("planner_node", self._clock, mission=self.mission, use_sim_time=True, **saved)

    def address(self, token="token"):
        return f"http://127.0.0.1:{self.port}/#token={(self.folder / token).read_text().strip()}"


@pytest.fixture
def day(rig, tmp_path):
    return Day(rig, tmp_path)


@pytest.mark.parametrize("size", SIZES)
def test_an_operator_searches_draws_gives_a_task_and_takes_the_results(browser, day, tmp_path, size):
    screen = Screen(browser, size, day.address(), tmp_path)
    page = screen.page
    screen.shows("#headline", "Paused", STARTING)
    screen.shows("#mission", MARKUP)
    page.wait_for_function(PAINTED)
    assert "token" not in page.url

    screen.touch("Resume")
    screen.shows("#orders", "Resume: accepted")
    screen.shows("#attention", "Found: person-1")
    screen.shows("#attention", "47.40004")
    screen.touch("Pause")
    screen.shows("#headline", "Paused")
    screen.keep("find")
    screen.touch("Seen", "Draw", "Keep-out zone")
    page.get_by_label("Name").fill(MARKUP)
    page.get_by_label("Latitude, longitude").fill("47.400045 N, 8.50004 E")
    screen.touch("Smaller", "Smaller", "Smaller")
    screen.keep("drawing")
    screen.touch("Save")
    screen.shows("#orders", "cuts off home")
    screen.keep("harm")
    screen.touch("Dismiss", "Corners", "Undo corner", "Zoom out")
    page.wait_for_timeout(1000)
    for corner in ((10.5, 0.5), (15.5, 0.5), (13, 1.8)):
        screen.touch_map(*corner)
    screen.touch("Save")
    screen.shows(".label.keep_out", MARKUP)

    screen.touch("Dismiss", "Show the whole site")
    screen.touch_map(9, 9)
    screen.touch("Place")
    page.get_by_label("Name").fill("old well")
    screen.touch("Save")
    page.locator(".label.place", has_text="old_well").wait_for()
    screen.touch("Task", "Visit in order", "old_well", "shed")
    screen.keep("task")
    screen.touch("Check")
    screen.shows("#panel", "Be at old_well, shed, one after the other")
    screen.shows("#panel", re.compile(r"about \d+\sm, with the way home"))
    screen.keep("check")
    screen.touch("Send")
    screen.shows("#orders", "New task: accepted")
    screen.touch("Resume")
    screen.shows("#headline", "Going to old_well")
    screen.touch("Pause")
    page.locator(".label.place", has_text="shed").tap()
    screen.touch("Skip", "Skip? Touch again")
    screen.shows("#orders", "Skip shed: accepted")
    screen.touch("Time line")
    screen.shows("#panel", f"Keep out: {MARKUP}")
    screen.keep("timeline")

    screen.touch("More")
    files = {}
    for label in ("Mission", "GeoJSON"):
        with page.expect_download() as download:
            screen.touch(label)
        files[label] = download.value.path()
    mission = load_mission(files["Mission"])
    assert mission.task == "F old_well"
    assert mission.regions["old_well"] == (mission.grid.cell_at(9, 9),)
    assert [mission.grid.centre(cell) for cell in mission.zones] == [(11, 1), (13, 1), (15, 1)]
    assert "person" in {
        feature["properties"]["kind"] for feature in json.loads(files["GeoJSON"].read_text())["features"]
    }
    assert all(url.startswith((f"http://127.0.0.1:{day.port}/", "blob:")) for url in screen.requests)
    assert (tmp_path / "token").read_text().strip() not in day.rig.log("operator_node")
    assert not screen.errors


def test_the_page_says_when_a_node_is_lost_sends_nothing_late_and_recovers_with_no_reload(browser, day, tmp_path):
    truth = day.rig.listen_json("simulation/truth")
    screen = Screen(browser, "phone", day.address(), tmp_path)
    screen.shows("#headline", "Paused", STARTING)
    screen.page.evaluate("window.isFirstLoad = true")
    screen.page.wait_for_function(PAINTED)

    day.rig.kill("operator_node")
    screen.shows("#stale", re.compile(r"No link.*picture is \d+\ss old"))
    screen.touch("Resume")
    screen.shows("#orders", "not sent")
    screen.touch("Show the whole site")
    assert screen.page.evaluate(PAINTED)
    screen.keep("no-link")
    day.start_page()
    screen.shows("#link", "Live")
    screen.page.wait_for_function(PAINTED)

    day.rig.processes["planner_node"].send_signal(signal.SIGSTOP)
    screen.touch("Resume")
    screen.shows("#stale", re.compile(r"planner is silent.*picture is ([6-9]|\d\d)\ss old"))
    screen.keep("no-planner")
    day.rig.processes["planner_node"].send_signal(signal.SIGCONT)
    screen.shows("#orders", "too late")

    day.rig.kill("planner_node")
    screen.shows("#link", "old")
    day.start_planner()
    screen.shows("#link", "Live")
    screen.page.wait_for_function(PAINTED)
    day.rig.spin(1)
    assert math.isclose(truth[-1]["driven"], 0, abs_tol=0.01)
    assert screen.page.evaluate("window.isFirstLoad")


def test_the_demo_prints_one_address_to_command_and_one_to_look_and_shows_nothing_without(browser, tmp_path):
    command = [BIN / "safe-ltl", "demo", "evacuation", "--page", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as demo:
        try:
            address, look = (re.search(r"http\S+", demo.stdout.readline())[0] for _ in range(2))
            screen = Screen(browser, "tablet", look.partition("#")[0], tmp_path)
            screen.page.get_by_label("Enter the token").fill("0" * 32)
            screen.touch("Open")
            screen.shows("#login-note", "not valid")
            assert "evacuation" not in screen.page.content()
            screen.page.goto(look)
            screen.shows("#link", "view only")
            screen.shows("#gauges", re.compile(r"Searched[1-9]"), STARTING)
            expect(screen.page.get_by_role("button", name="Pause")).to_have_count(0)
            screen.touch("More", "Elevation")
            screen.page.locator(".leaflet-picture-pane img").wait_for()
            screen.keep("looking")
            screen.page.goto(address)
            screen.touch("Go home")
            screen.shows("#headline", "Called home")
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate(timeout=60)
    assert demo.returncode == 0
