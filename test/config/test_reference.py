"""The JSON Schema and the settings page, which are made from the models."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator
from support import ROOT

from safe_ltl_planner import InputError, load_mission
from safe_ltl_planner.config.reader import BUNDLED
from safe_ltl_planner.config.reference import SCHEMA_FILE, mission_schema, settings_page

EVERY_SECTION = Path(__file__).with_name("every_section.yaml")
MISSIONS = [EVERY_SECTION, *sorted(BUNDLED.glob("*.yaml")), *sorted(ROOT.glob("test/formats/*/mission.yaml"))]
SCHEMA = json.loads(SCHEMA_FILE.read_bytes())
STALE = "the models have changed; run `make reference`"


def test_the_shipped_schema_is_the_models():
    assert json.loads(mission_schema()) == SCHEMA, STALE


def test_the_settings_page_is_the_models():
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == settings_page(), STALE


def test_the_schema_is_valid_json_schema():
    assert Draft202012Validator(Draft202012Validator.META_SCHEMA).is_valid(SCHEMA)


@pytest.mark.parametrize("path", MISSIONS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_schema_accepts_a_good_mission(path):
    assert not list(Draft202012Validator(SCHEMA).iter_errors(yaml.safe_load(path.read_bytes())))


def test_the_example_of_every_section_loads():
    assert load_mission(EVERY_SECTION).bounds.home == 0.85


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("format: 1", ""),
        ("speed: 1.0", "sped: 1.0"),
        ("return: 0.85", "return: 85"),
        ("return: 0.85", "home: 0.85"),
        ("heading: east", "heading: up"),
        ("occupancy, height]", "occupancy, colour]"),
        ("patrol:", "petrol:"),
        ("from: person, ", ""),
        ("topic: /alarm, ", ""),
        ("polygon:", "poligon:"),
        ("[0.1, 0, 0.7, 0, 0, 0]", "[0.1, 0, 0.7]"),
        ("at: 70 s", "at: 70"),
        ("fault: frozen", "fault: molten"),
    ],
)
def test_the_schema_and_the_reader_refuse_the_same_mistake(tmp_path, old, new):
    text = EVERY_SECTION.read_text(encoding="utf-8").replace(old, new)
    (tmp_path / "m.yaml").write_text(text, encoding="utf-8")
    assert not Draft202012Validator(SCHEMA).is_valid(yaml.safe_load(text))
    with pytest.raises(InputError):
        load_mission(tmp_path / "m.yaml")


def test_an_editor_is_told_a_settings_unit_range_and_default():
    climb = SCHEMA["$defs"]["Vehicle"]["properties"]["climb"]
    assert climb == {
        "type": "number",
        "description": "steepest ascent [degrees]",
        "minimum": 1,
        "maximum": 80,
        "default": 15,
    }
