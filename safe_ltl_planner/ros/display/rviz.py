"""RViz's configuration for one mission."""

import copy
import re
from typing import Any

from ...config import Mission
from ...config.rules import HAZARD

# The share of the window that the area fills, which leaves room for the panel and the status line.
_FILLED = 0.7


def proposition_topic(name: str) -> str:
    """A topic's name has only ASCII letters, digits and single underscores."""
    token = re.sub(r"[^A-Za-z0-9_]", lambda match: f"u{ord(match[0]):x}", name)
    return f"belief/proposition/{re.sub('_(?=_)', '_u', token)}"


def for_mission(template: dict[str, Any], mission: Mission, map_frame: str) -> dict[str, Any]:
    """The template with its view on the mission's area, and a layer for each of the mission's propositions."""
    config = copy.deepcopy(template)
    manager = config["Visualization Manager"]
    window = config["Window Geometry"]
    grid = mission.grid
    manager["Global Options"]["Fixed Frame"] = map_frame
    west, east, south, north = grid.extent
    scale = min(window["Width"] / grid.width, window["Height"] / grid.height)
    manager["Views"]["Current"] |= {"X": (west + east) / 2, "Y": (south + north) / 2, "Scale": _FILLED * scale}
    displays = manager["Displays"]
    first, *_, last = [number for number, each in enumerate(displays) if each["Name"].startswith("Proposition")]
    layer = displays[first]
    displays[first : last + 1] = [
        layer | {"Name": f"Proposition {name}", "Topic": layer["Topic"] | {"Value": proposition_topic(name)}}
        for name in mission.propositions
        if name != HAZARD
    ]
    return config
