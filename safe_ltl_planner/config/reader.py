"""Mission files, format 1."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..grid import HEADINGS, Pose
from . import actions
from .document import Node, load_document
from .equipment import read_equipment
from .ground import Ground
from .maps.places import PlaceReader, keyed, position
from .model import Mission, World
from .patterns import Vocabulary, read_optional, read_task
from .propositions import check_name
from .rules import CAMERA_RULES, CONTRAST, DEFAULT_RULES, HAZARD, LAYERS, MAX_SENSED, Band, Rule, with_default_hazards
from .sections import read_section
from .settings import SECTIONS
from .unread import warn_of_unread
from .world.reader import read_forest, with_mounts
from .world.script import read_script

FORMAT = 1
BUNDLED = Path(__file__).parent.parent / "missions"
_REQUIRED = ("format", "cell_size", "task", "start")
_OPTIONAL = (
    "name",
    "optional",
    "home",
    "origin",
    "area",
    "regions",
    "propositions",
    "survey",
    "world",
    "datum",
    *SECTIONS,
    *actions.SECTIONS,
)


def mission_path(name: str | Path | None) -> Path:
    """A file, or failing that the bundled mission of that name. The default is the forest."""
    if not name:
        return BUNDLED / "forest.yaml"
    bundled = BUNDLED / f"{name}.yaml"
    return bundled if str(name).isidentifier() and not Path(name).is_file() and bundled.exists() else Path(name)


def load_mission(path: str | Path | None = None) -> Mission:
    """Read a mission file, or a bundled mission by name. Raises `InputError` with the line and the cause."""
    file = mission_path(path)
    root = load_document(file)
    version = root.named().get("format")
    if version is not None and version.number() != FORMAT:
        version.fail(f"this release reads format {FORMAT}, not {version.text()}")
    fields = root.fields(_REQUIRED, _OPTIONAL)
    ground = Ground(root, fields)
    grid = ground.grid
    places = ground.places
    written = _rules(fields["propositions"]) if "propositions" in fields else DEFAULT_RULES
    rules = written | {HAZARD: with_default_hazards(written[HAZARD])}
    if not isinstance(fields["start"].value, dict):
        fields["start"].fail("expected {x: 1.0, y: 1.0, heading: north}")
    x, y = position(fields["start"], places.frame, "heading")
    pose = Pose(x, y, HEADINGS.index(keyed(fields["start"], "heading").choice(HEADINGS)) * math.pi / 2)
    start_cell = places.cell(fields["start"], pose.x, pose.y)
    sections = {name: read_section(fields[name], kind) for name, kind in SECTIONS.items() if name in fields}
    vehicle, sensor = read_equipment(fields.get("vehicle"), fields.get("sensor"), grid)
    sections |= {"vehicle": vehicle, "sensor": sensor}
    if "propositions" not in fields and sensor.camera and sensor.is_traced(vehicle):
        rules = CAMERA_RULES
    if not sensor.is_traced(vehicle) and any(band.layer == CONTRAST for rule in rules.values() for band in rule.bands):
        fields["propositions"].fail(f"'{CONTRAST}' needs a vehicle with a body, and sensor.points")
    in_forest = "world" in fields and "forest" in map(str.lower, fields["world"].named())
    world = read_forest(fields["world"], grid, pose, vehicle, sensor) if in_forest else ground.world()
    if in_forest:
        sections["vehicle"] = with_mounts(vehicle, sensor)
    if world and "fire" in sections and not sections["fire"].at:
        # A survey from above would show them.
        sections["fire"] = replace(sections["fire"], at=world.fires(grid))
    home = places.cells(fields["home"]) if "home" in fields else (start_cell,)
    if not home:
        fields["home"].fail("needs at least one position")
    regions = _regions(fields.get("regions"), fields.get("world"), world, places)
    fatal = np.isin(np.arange(grid.cells), regions.get(HAZARD, ()))
    if world is not None:
        fatal |= rules[HAZARD].holds(world.layers()) | np.isnan(world.heights)
    if fatal[start_cell]:
        fields["start"].fail(f"the start is on a hazard ('{HAZARD}') or on ground with no data")
    deeds = actions.read_doing(fields, {*rules, *regions} - {HAZARD}, places, vehicle.has_body)
    if world and (script := {key.lower(): node for key, node in fields["world"].named().items()}.get("script")):
        world = replace(world, script=read_script(script, deeds))
    vocabulary = Vocabulary({*rules, *regions, *deeds.names}, deeds)
    task = read_task(fields["task"], vocabulary)
    if task.deadlines and not vehicle.has_body:
        fields["task"].fail("a time in seconds needs a vehicle with a 'footprint' or a 'radius'; cells count moves")
    warn_of_unread(fields, vehicle.has_body)
    return Mission(
        name=fields["name"].text() if "name" in fields else file.stem,
        task=task.formula,
        deadlines=tuple(task.deadlines),
        meaning=tuple(task.meaning),
        doing=deeds,
        optional=read_optional(fields["optional"], vocabulary) if "optional" in fields else (),
        grid=grid,
        start=pose,
        home=home,
        regions=regions,
        rules=rules,
        written_rules=written,
        survey=ground.survey(world, written),
        world=world,
        source=str(file),
        task_source=fields["task"].place,
        **sections,
    )


def _regions(
    node: Node | None, world_node: Node | None, world: World | None, places: PlaceReader
) -> dict[str, tuple[int, ...]]:
    regions = {}
    for name, child in (node.named() if node else {}).items():
        check_name(name, child)
        regions[name] = places.cells(child, forbidden=name == HAZARD)
    if world is not None and world_node is not None:
        for mark, feature in world.legend.items():
            if feature.region:
                check_name(feature.region, world_node)
                drawn = np.flatnonzero(world.features == mark).tolist()
                regions[feature.region] = tuple(sorted({*regions.get(feature.region, ()), *drawn}))
    return regions


def _rules(node: Node) -> dict[str, Rule]:
    rules = {HAZARD: DEFAULT_RULES[HAZARD]}
    for name, child in node.named().items():
        check_name(name, child)
        alternatives = child.items() if isinstance(child.value, list) else [child]
        if not alternatives:
            child.fail("a rule needs at least one layer")
        rules[name] = Rule(tuple(_bands(alternative) for alternative in alternatives))
    if len(rules) > MAX_SENSED + 1:
        node.fail(f"the limit is {MAX_SENSED} sensed propositions besides '{HAZARD}'; regions have no limit")
    return rules


def _bands(node: Node) -> tuple[Band, ...]:
    bands = []
    for layer, child in node.fields((), (*LAYERS, CONTRAST)).items():
        limits = {key: limit.number() for key, limit in child.fields((), ("min", "max")).items()}
        band = Band(layer, limits.get("min", -math.inf), limits.get("max", math.inf))
        if not limits or band.low > band.high:
            child.fail("needs 'min', 'max' or both, with min no more than max")
        bands.append(band)
    if not bands:
        node.fail(f"a rule needs at least one layer: {', '.join(LAYERS)}")
    return tuple(bands)
