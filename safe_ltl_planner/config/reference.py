"""Makes the JSON Schema of missions and docs/settings.md from the models. `make reference` writes both."""

import json
import math
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from .mission_file import MissionFile
from .sections import ReadBy, declared_in
from .sensor import LASER_MARGIN, LASER_RANGE, LASER_RESOLUTION
from .settings import SECTIONS, ForestSettings
from .task_settings import Action, Detection, Event, Search

SCHEMA_FILE = Path(__file__).with_name("mission.schema.json")
_PAGE = """\
# Settings

<!-- Written by `make reference` from the models in safe_ltl_planner/config. Edit those. -->

Each setting is optional, and is written under its section of a [mission](missions.md): `bounds: {{return: 0.9}}`.
A body is a `vehicle.footprint` or a `vehicle.radius`; a vehicle with neither moves [among cells](cells.md). A setting
that the mission's planner does not read gets a warning. `battery` and `fire` count only if the mission has them.

## Complete and check a mission in an editor

`safe-ltl schema` prints a JSON Schema of whole missions. An editor that runs yaml-language-server, such as VS Code with
the YAML extension, takes it from a comment in the mission. `safe-ltl init` writes that comment for you.

```console
safe-ltl schema > mission.schema.json
```

```yaml
# yaml-language-server: $schema=mission.schema.json
```

The schema knows keys, types and ranges. It wants keys and words in lower case, though the planner reads any case. Only
`safe-ltl check` finds an unknown proposition, a place outside the area or two settings that conflict.

## For every vehicle

{both}

## Only with a body

With lasers alone, the defaults of `sensor.resolution`, `sensor.range` and `vehicle.margin` are {laser}.

{body}

## Only among cells

The defaults serve cells of 0.25 to 10 m. Over 4 m, `sensor.noise_per_metre` is 0.2 ÷ `cell_size` by default.

{cells}

## Actions and events

`*` is a name of your own. A search also takes an `area`, which is written as a region is.

{actions}

## The simulated forest

These go under `world.forest`.

{forest}
"""


class _ForEditors(GenerateJsonSchema):
    """Leaves out what would only clutter an editor's hints: titles, and defaults that stand for none."""

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        default = schema.get("default")
        is_shown = isinstance(default, int | float | str | tuple) and default not in ("", (), math.inf, -math.inf)
        return super().default_schema(schema) if is_shown else self.generate_inner(schema["schema"])


def mission_schema() -> str:
    schema = TypeAdapter(MissionFile).json_schema(schema_generator=_ForEditors)
    return json.dumps({"$schema": _ForEditors.schema_dialect, **schema}, indent=1, ensure_ascii=False) + "\n"


def settings_page() -> str:
    sections = {f"{name}.": kind for name, kind in SECTIONS.items()}
    return _PAGE.format(
        both=_table(sections, ReadBy.BOTH),
        body=_table(sections, ReadBy.BODY),
        cells=_table(sections, ReadBy.CELLS),
        actions=_table({"actions.*.": Action, "events.*.": Event, "detections.*.": Detection, "searches.*.": Search}),
        forest=_table({"": ForestSettings}),
        laser=f"{LASER_RESOLUTION:g}, {LASER_RANGE:g} and {LASER_MARGIN:g}",
    )


def _table(models: Mapping[str, type], read_by: ReadBy = ReadBy.BOTH) -> str:
    """`models` are by the prefix of their settings' names."""
    rows = [row for prefix, model in models.items() for row in _rows(prefix, model, read_by)]
    return "\n".join(["| Setting | Default | Range | Meaning | Unit |", "|---|---|---|---|---|", *rows])


def _rows(prefix: str, model: type, read_by: ReadBy) -> Iterator[str]:
    for key, field in declared_in(model).items():
        about = field.metadata
        limits = "" if about["low"] is None else f"{about['low']:g}–{about['high']:g}"
        if about["read_by"] is read_by:
            yield f"| `{prefix}{key}` | {_shown(field.default)} | {limits} | {about['meaning']} | {about['unit']} |"


def _shown(default: object) -> str:
    if isinstance(default, tuple):
        return f"[{', '.join(map(_shown, default))}]" if default else ""
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, float) else str(default)


if __name__ == "__main__":
    SCHEMA_FILE.write_text(mission_schema(), encoding="utf-8")
    Path(sys.argv[1]).write_text(settings_page(), encoding="utf-8")
