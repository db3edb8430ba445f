"""The HTML report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from support import RESCUE, run_json, write_mission

HOSTILE = "</script><img src=x onerror=\"document.title='hacked'\"> /*DATA*/ <!--"
PROBE = """<script>
const seen = {title: document.title, heading: byId("title").textContent, maps: [], lines: []};
seen.images = document.images.length;
for (const value of [0, byId("time").max]) {
  byId("time").value = value;
  byId("time").dispatchEvent(new Event("input"));
  seen.maps.push(byId("map").toDataURL().length);
  seen.lines.push(byId("now").textContent);
}
seen.events = byId("events").textContent;
seen.rows = byId("table").textContent;
seen.fetched = performance.getEntriesByType("resource").length;
document.body.textContent = JSON.stringify(seen);
</script>"""


def in_browser(page):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not installed")
    page.write_text(page.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = [
        "--headless",
        "--no-first-run",
        *(f"--disable-{name}" for name in quiet),
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    command = [browser, *flags, f"--user-data-dir={page.parent / 'profile'}", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.parametrize("command", ["simulate", "evaluate", "replay"])
def test_the_page_stands_alone_its_slider_works_and_names_stay_text(tmp_path, capsys, command):
    mission, page = write_mission(tmp_path, "h..b .... .... ...w", RESCUE, name=HOSTILE), tmp_path / "report.html"
    arguments = [mission, "--moves", 50, *["--seeds", 2, "--jobs", 1] * (command == "evaluate")]
    if command == "replay":
        run_json(capsys, "simulate", *arguments, "--record", tmp_path / "bag")
        arguments = [tmp_path / "bag", "--mission", mission]
    run_json(capsys, command, *arguments, "--report", page)
    seen = in_browser(page)
    assert (seen["images"], seen["fetched"], seen["title"]) == (0, 0, seen["heading"])
    assert command == "replay" or HOSTILE in seen["heading"] + seen["rows"]
    assert seen["maps"][0] != seen["maps"][1]
    assert seen["lines"][0].startswith("Decision 0 ")
    assert "at home" in seen["lines"][1]
    assert "Round 1 finished" in seen["events"]
