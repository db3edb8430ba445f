"""Mission files, format 1."""

import math
import re
from pathlib import Path

import numpy as np

from ..grid import HEADINGS, Grid, Pose
from .document import Node, load_document
from .forest_world import read_forest
from .ground import Ground, cell_of, cells_of
from .model import Mission, World
from .rules import DEFAULT_RULES, HAZARD, LAYERS, MAX_SENSED, Band, Rule
from .sections import read_section
from .settings import SECTIONS, Vehicle

FORMAT = 1
BUNDLED = Path(__file__).parent.parent / "missions"
_REQUIRED = ("format", "cell_size", "task", "start")
_OPTIONAL = ("name", "home", "origin", "area", "regions", "propositions", "survey", "world", *SECTIONS)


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
    rules = _rules(fields["propositions"]) if "propositions" in fields else DEFAULT_RULES
    start = fields["start"].fields(("x", "y", "heading"))
    pose = Pose(
        start["x"].number(), start["y"].number(), HEADINGS.index(start["heading"].choice(HEADINGS)) * math.pi / 2
    )
    start_cell = cell_of(fields["start"], pose.x, pose.y, grid)
    sections = {name: read_section(fields[name], kind) for name, kind in SECTIONS.items() if name in fields}
    vehicle = sections.get("vehicle", Vehicle())
    if 2 * vehicle.radius > grid.cell_size:
        fields["vehicle"].fail(f"a radius of {vehicle.radius:g} m needs a cell_size of at least {2 * vehicle.radius:g}")
    in_forest = "world" in fields and "forest" in map(str.lower, fields["world"].named())
    world = read_forest(fields["world"], grid, pose, vehicle) if in_forest else ground.world()
    home = cells_of(fields["home"], grid) if "home" in fields else (start_cell,)
    if not home:
        fields["home"].fail("needs at least one position")
    regions = _regions(fields.get("regions"), fields.get("world"), world, grid)
    fatal = np.isin(np.arange(grid.cells), regions.get(HAZARD, ()))
    if world is not None:
        fatal |= rules[HAZARD].holds(world.layers()) | np.isnan(world.heights)
    if fatal[start_cell]:
        fields["start"].fail(f"the start is on a hazard ('{HAZARD}') or on ground with no data")
    return Mission(
        name=fields["name"].text() if "name" in fields else file.stem,
        task=fields["task"].text(),
        grid=grid,
        start=pose,
        home=home,
        regions=regions,
        rules=rules,
        survey=ground.survey(world, rules),
        world=world,
        source=str(file),
        task_source=fields["task"].place,
        **sections,
    )


def _check_name(name: str, node: Node) -> None:
    if not re.fullmatch(r"[^\W\d]\w*", name) or re.fullmatch(r"[FGX]+|(?i:true|false|xor|and|or|not)", name):
        node.fail(f"'{name}' cannot name a proposition: use letters, digits and '_', and no operator such as F, G or X")


def _regions(node: Node | None, world_node: Node | None, world: World | None, grid: Grid) -> dict[str, tuple[int, ...]]:
    regions = {}
    for name, child in (node.named() if node else {}).items():
        _check_name(name, child)
        regions[name] = cells_of(child, grid)
    if world is not None and world_node is not None:
        for mark, feature in world.legend.items():
            if feature.region:
                _check_name(feature.region, world_node)
                drawn = np.flatnonzero(world.features == mark).tolist()
                regions[feature.region] = tuple(sorted({*regions.get(feature.region, ()), *drawn}))
    return regions


def _rules(node: Node) -> dict[str, Rule]:
    rules = {HAZARD: DEFAULT_RULES[HAZARD]}
    for name, child in node.named().items():
        _check_name(name, child)
        alternatives = child.items() if isinstance(child.value, list) else [child]
        if not alternatives:
            child.fail("a rule needs at least one layer")
        rules[name] = Rule(tuple(_bands(alternative) for alternative in alternatives))
    if len(rules) > MAX_SENSED + 1:
        node.fail(f"the limit is {MAX_SENSED} sensed propositions besides '{HAZARD}'; regions have no limit")
    return rules


def _bands(node: Node) -> tuple[Band, ...]:
    bands = []
    for layer, child in node.fields((), LAYERS).items():
        limits = {key: limit.number() for key, limit in child.fields((), ("min", "max")).items()}
        band = Band(layer, limits.get("min", -math.inf), limits.get("max", math.inf))
        if not limits or band.low > band.high:
            child.fail("needs 'min', 'max' or both, with min no more than max")
        bands.append(band)
    if not bands:
        node.fail(f"a rule needs at least one layer: {', '.join(LAYERS)}")
    return tuple(bands)
