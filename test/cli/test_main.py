"""What all commands share: help, flags, exit statuses and the two forms of output."""

import re
import subprocess
import sys

import pytest
from support import ROOT, run_json, run_refused, write_mission

from safe_ltl_planner import Automaton, __version__
from safe_ltl_planner.cli import inspecting, main
from safe_ltl_planner.cli.arguments import parser

COMMANDS = re.findall(r"^    (\w+)  ", parser().format_help(), re.MULTILINE)


def status_of(*arguments):
    """Of a command line that the parser itself ends."""
    with pytest.raises(SystemExit) as ending:
        main(list(arguments))
    return ending.value.code


def test_the_help_lists_the_commands():
    assert {"init", "schema", "check", "simulate", "evaluate", "replay", "doctor", "status"} <= set(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_offers_json(capsys, command):
    assert status_of(command, "--help") == 0
    assert "--json" in capsys.readouterr().out


def test_the_version_is_the_packages(capsys):
    assert status_of("--version") == 0
    assert capsys.readouterr().out.strip() == __version__


def test_parsing_loads_no_heavy_library():
    script = "import sys, safe_ltl_planner.cli as cli; cli.parser(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"numba", "scipy", "pydantic", "rclpy"}.intersection(loaded)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --moves 0", "expected a whole number from 1"),
        ("simulate --return-bound 80", "expected a number from 0 to 1"),
        ("simulate --report nowhere/page.html", "its folder does not exist"),
        ("simulate --mov 5", "unrecognized arguments"),
        ("check --picture site.gif", "expected a .png"),
        ("init map.yaml --cell-size 0", "expected metres from 0.05 to 100"),
        ("replay bag --remap odom", "expected NAME:=TOPIC"),
        ("evaluate --jobs 2 --scheduler there", "not allowed with"),
    ],
)
def test_a_bad_flag_ends_with_status_2_and_its_cause(capsys, line, cause):
    assert status_of(*line.split()) == 2
    assert cause in capsys.readouterr().err


def test_a_mistyped_proposition_is_named_with_its_place_in_the_file(tmp_path, capsys):
    complaint = run_refused(capsys, "check", write_mission(tmp_path, "..b", "G !o & G F bse"))
    assert re.search(r"mission.yaml:\d+: task: column 12: unknown proposition 'bse'; did you mean 'b'", complaint)


def test_a_mistyped_proposition_is_named_with_its_flag(capsys):
    assert "--task: column 4: unknown proposition 'Fire'" in run_refused(capsys, "simulate", "--task", "G !Fire")


def test_a_missing_file_is_named_and_no_json_is_printed(capsys):
    assert "nowhere.yaml: cannot be read" in run_refused(capsys, "evaluate", "nowhere.yaml", "--json")


def test_a_simulation_needs_a_world(tmp_path, capsys):
    mission = write_mission(tmp_path, area={"width": 4, "height": 4})
    assert "has no 'world'" in run_refused(capsys, "simulate", mission)


def test_a_folder_that_cannot_be_made_is_named(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert "taken" in run_refused(capsys, "world", write_mission(tmp_path, "..."), "--out", tmp_path / "taken")


@pytest.mark.parametrize("command", ["status", "pause", "resume", "home", "demo", "doctor"])
def test_without_ros_a_command_that_needs_it_names_the_extra(capsys, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert "[ros] extra" in run_refused(capsys, command)


def test_an_interrupt_ends_with_status_130(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(inspecting, "explain", interrupted)
    assert main(["check"]) == 130


def test_a_compiled_task_can_be_loaded(tmp_path, capsys):
    run_json(capsys, "compile", write_mission(tmp_path, "..b", "F b"), "--out", tmp_path / "task.json")
    assert Automaton.load(tmp_path / "task.json").formula == "F b"


def test_a_simulation_is_told_in_words_without_json(tmp_path, capsys):
    mission = write_mission(tmp_path, "b . .", "F b", world={"drift": 0})
    assert main(["simulate", str(mission), "--moves", "20"]) == 0
    assert re.match(r"came home +yes\ntask +fulfilled\n", capsys.readouterr().out)


def test_an_evaluation_gives_each_share_with_its_exact_interval(tmp_path, capsys):
    mission = write_mission(tmp_path, "b . .", "F b", world={"drift": 0})
    summary = run_json(capsys, "evaluate", mission, "--seeds", 2, "--moves", 20, "--jobs", 1)
    assert summary["safe"] == 1
    # Two successes in two tries have a chance of 2.5% at this share.
    assert summary["safe_interval"] == pytest.approx([0.025**0.5, 1], abs=1e-4)
