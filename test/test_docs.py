"""The manual's examples run, and its reference tables are the code's."""

import dataclasses
import re
import shlex

import pytest
from support import ROOT

import safe_ltl_planner
from safe_ltl_planner import Decision
from safe_ltl_planner.causes import Cause
from safe_ltl_planner.cli import main
from safe_ltl_planner.config.drive import DriveSettings
from safe_ltl_planner.ros import parameters
from safe_ltl_planner.simulation.judge import Outcome

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NODES = (
    parameters.PlannerParameters,
    parameters.ExecutorParameters,
    DriveSettings,
    parameters.OperatorParameters,
    parameters.SimulationParameters,
    parameters.ReplayParameters,
)


def read(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def shown(default):
    if isinstance(default, tuple):
        return str(list(default)).replace("'", "") if default else ""
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, float) else str(default)


def rows(kind):
    for field in dataclasses.fields(kind):
        about = field.metadata
        limits = "" if about["low"] is None else f"{about['low']:g}–{about['high']:g}"
        yield f"| `{about.get('key', field.name)}` | {shown(field.default)} | {limits} | {about['meaning']} |"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"sh", "python"} & dict(blocks(page)).keys()], ids=lambda page: page.name
)
@pytest.mark.long
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    """`sh` and `python` blocks run in order, after blocks that start with a file's name are saved under it.

    A `text` block must be in what the commands printed. A `console` block needs ROS, Gazebo or much time.
    """
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in blocks(page):
        if file := re.match(r"# (\S+\.\w+)\n", code):
            (tmp_path / file[1]).write_text(code, encoding="utf-8")
        elif kind == "python":
            exec(code, names)
        elif kind == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert (program, main(arguments)) == ("safe-ltl", 0)
        elif kind == "text":
            assert code in capsys.readouterr().out


def test_every_parameter_is_in_the_reference_as_declared():
    for kind in NODES:
        assert not [row for row in rows(kind) if row not in read("ros.md")]


def test_every_public_name_and_field_is_described():
    assert not [cause for cause in Cause if f"`{cause}`" not in read("promises.md")]
    assert not [name for name in safe_ltl_planner.__all__ if f"`{name}" not in read("library.md")]
    assert not [field.name for field in dataclasses.fields(Decision) if f"`{field.name}`" not in read("ros.md")]
    assert not [field.name for field in dataclasses.fields(Outcome) if f"`{field.name}`" not in read("replay.md")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)(.+?)\)", page.read_text(encoding="utf-8"))
    ):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
