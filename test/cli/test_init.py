"""`init` and `schema`: from a user's file to a mission that runs, and that an editor can check."""

import json
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
import yaml
from jsonschema import Draft202012Validator
from PIL import Image
from support import run_json, run_refused

from safe_ltl_planner import load_mission
from safe_ltl_planner.cli import main


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "missions").mkdir()
    grey = np.full((40, 60), 254, np.uint8)
    grey[:, 20], grey[:8] = 0, 205
    Image.fromarray(grey).save("hall.pgm")
    keys = "image: hall.pgm\nresolution: 0.25\norigin: [-7.3, 2.05, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    (tmp_path / "hall: #2.yaml").write_text(keys)
    np.savetxt("bank.csv", np.tile([0, 3, 6, 6, 6.1, 6.2, 6.3, 6.4, 6.5], (7, 1)), "%.1f", ",")


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("given", [["hall: #2.yaml"], ["bank.csv", "--pixel-size", 2]])
def test_the_starting_mission_can_be_done(capsys, given):
    run_json(capsys, "init", *given, "--out", "missions/first.yaml")
    assert run_json(capsys, "check", "missions/first.yaml")["route"]["moves"] >= 4
    outcome = run_json(capsys, "simulate", "missions/first.yaml", "--moves", 60)
    assert (outcome["safe"], outcome["satisfied"]) == (True, True)


@pytest.mark.usefixtures("files")
def test_init_keeps_the_maps_origin_and_overwrites_nothing(capsys):
    assert "--pixel-size" in run_refused(capsys, "init", "bank.csv")
    assert "no two neighbouring cells" in run_refused(capsys, "init", "hall: #2.yaml", "--cell-size", 9)
    run_json(capsys, "init", "hall: #2.yaml")
    assert "exists already" in run_refused(capsys, "init", "bank.csv", "--pixel-size", 2)
    assert load_mission("mission.yaml").grid.extent == pytest.approx((-7.3, 7.7, 2.05, 12.05))


@pytest.mark.usefixtures("files")
def test_the_starting_mission_names_the_schema_that_is_printed(capsys):
    run_json(capsys, "init", "hall: #2.yaml")
    first_line = Path("mission.yaml").read_text(encoding="utf-8").splitlines()[0]
    named = Path(unquote(first_line.removeprefix("# yaml-language-server: $schema=file://")))
    assert main(["schema"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(named.read_bytes())


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("given", [["hall: #2.yaml"], ["bank.csv", "--pixel-size", 2, "--units", "m"]])
def test_the_starting_mission_meets_the_schema(capsys, given):
    run_json(capsys, "init", *given)
    validator = Draft202012Validator(run_json(capsys, "schema"))
    assert not list(validator.iter_errors(yaml.safe_load(Path("mission.yaml").read_bytes())))
