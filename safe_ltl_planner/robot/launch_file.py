"""The launch file beside a mission, which joins the nodes to the robot's topics.

Those are not in the mission, so that simulating that never commands the real wheels.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from ..config.document import load_document
from .entries import Entry, comment

_TEMPLATE = """\
# Starts the mission beside this file, from 'safe-ltl init':  ros2 launch THIS_FILE
# Any argument of vehicle.launch.py may follow, such as rviz:=true. 'safe-ltl doctor' and 'replay' read this file too.
launch:
{arguments}
  - include:
      file: "$(find-pkg-share safe_ltl_planner)/launch/vehicle.launch.py"
      arg:
        - {{name: mission, value: "$(var mission)"}}
"""


def launch_file_of(mission: Path) -> Path:
    return mission.with_name(f"{mission.stem}.launch.yaml")


def launch_text(mission: Path, entries: Sequence[Entry]) -> str:
    """The paths are arguments too, since inside the include `dirname` is the included file's."""
    kept = "The map and the task's progress, kept through a restart. Delete it to start anew."
    rows = [
        ("mission", f"$(dirname)/{_literal(mission.name)}", "The task, the vehicle and its sensors."),
        ("state_file", f"$(dirname)/{_literal(mission.stem)}.state", kept),
        *((entry.key, _literal(str(entry.value)), entry.source) for entry in entries),
    ]
    lines = (
        f"{comment(why, '  ')}\n  - arg: {{name: {key}, default: {json.dumps(value, ensure_ascii=False)}}}"
        for key, value, why in rows
    )
    return _TEMPLATE.format(arguments="\n".join(lines))


def _literal(text: str) -> str:
    """launch reads substitutions and quotes in every value."""
    return re.sub(r"""([$\\'"])""", r"\\\1", text)


def read_arguments(mission: Path) -> dict[str, str]:
    """Those of the launch file beside a mission that need no launch to be worked out; none if there is no such file."""
    file = launch_file_of(mission)
    actions = load_document(file).find("launch") if file.is_file() else None
    pairs = [(each.find("arg", "name"), each.find("arg", "default")) for each in actions.items()] if actions else []
    return {name.text(): value.text() for name, value in pairs if name and value and "$(" not in value.text()}
