"""From a mission file to a `Mission`."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .actions import check_size, mapping_as_far_as_searches, read_doing
from .cells_or_body import check_deadlines, check_layers
from .document import Node, load_document
from .equipment import fitted
from .ground import Ground
from .maps import shapes
from .maps.places import Place, PlaceReader, read_start
from .mission_file import FORMAT, Alternative, MissionFile
from .model import Mission, World
from .patterns import Vocabulary, read_optional, read_task
from .propositions import check_name
from .rules import CAMERA_RULES, CONTRAST, DEFAULT_RULES, HAZARD, MAX_SENSED, Band, Rule, with_default_hazards
from .sections import read_section
from .world.reader import read_forest, with_mounts
from .world.script import read_script

BUNDLED = Path(__file__).parent.parent / "missions"


def mission_path(name: str | Path | None) -> Path:
    """A file, or failing that the bundled mission of that name. The default is the forest."""
    if not name:
        return BUNDLED / "forest.yaml"
    bundled = BUNDLED / f"{name}.yaml"
    return bundled if str(name).isidentifier() and not Path(name).is_file() and bundled.exists() else Path(name)


def load_mission(path: str | Path | None = None) -> Mission:
    """Read a mission file, or a bundled mission by name. Raises `InputError` with the line and the cause."""
    root = load_document(mission_path(path))
    version = root.find("format")
    if version and version.number() != FORMAT:
        version.fail(f"this release reads format {FORMAT}, not {version.text()}")
    _drop_retired(root)
    file = read_section(root, MissionFile)
    ground = Ground(root, file)
    grid = ground.grid
    places = ground.places
    start = read_start(file.start, places.frame)
    start_cell = places.cell(file.start, start.x, start.y)
    home = places.cells(file.home) if file.home else (start_cell,)
    if not home:
        root.nearest("home").fail("needs at least one position")

    vehicle, sensor = fitted(root, file.vehicle, file.sensor, grid)
    sensor = mapping_as_far_as_searches(root, file, sensor)
    written = DEFAULT_RULES if file.propositions is None else _rules(root.nearest("propositions"), file.propositions)
    rules = written | {HAZARD: with_default_hazards(written[HAZARD])}
    if file.propositions is None and sensor.camera and sensor.points:
        rules = CAMERA_RULES
    if not sensor.points and any(band.layer == CONTRAST for rule in rules.values() for band in rule.bands):
        root.nearest("propositions").fail(f"'{CONTRAST}' needs a vehicle with a body, and sensor.points")

    world: World | None
    if file.world and file.world.forest:
        world = read_forest(root.nearest("world"), file.world.forest, grid, start, vehicle, sensor)
        vehicle = with_mounts(vehicle, sensor)
    else:
        world = ground.world()
    fire = file.fire
    if world and fire and not fire.at:
        # A survey from above would show them.
        fire = replace(fire, at=world.fires(grid))
    regions = _regions(file.regions or {}, root.nearest("world"), world, places)
    if _is_fatal(start_cell, regions, rules, world):
        file.start.fail(f"the start is on a hazard ('{HAZARD}') or on ground with no data")

    doing = read_doing(root, file, {*rules, *regions} - {HAZARD}, places)
    if world and file.world and file.world.script:
        world = replace(world, script=read_script(root.nearest("world", "script"), file.world.script, doing))
    vocabulary = Vocabulary(
        {*rules, *regions, *doing.names}, doing, partial(_features, file.regions or {}, regions, places)
    )
    task = read_task(file.task, vocabulary)
    optional = read_optional(file.optional, vocabulary) if file.optional else ()
    doing = replace(doing, layers=vocabulary.layers, unloads=vocabulary.unloads)
    check_size(doing, file.task)
    check_layers(file.task, doing, vehicle)
    check_deadlines(file.task, task.deadlines, vehicle)
    return Mission(
        name=file.name or root.file.stem,
        task=task.formula,
        deadlines=tuple(task.deadlines),
        meaning=tuple(task.meaning),
        doing=doing,
        optional=optional,
        grid=grid,
        start=start,
        home=home,
        regions=regions,
        rules=rules,
        written_rules=written,
        survey=ground.survey(world, written),
        world=world,
        vehicle=vehicle,
        costs=file.costs,
        sensor=sensor,
        bounds=file.bounds,
        belief=file.belief,
        exploration=file.exploration,
        planner=file.planner,
        battery=file.battery,
        fire=fire,
        source=str(root.file),
        task_source=file.task.place,
        georeference=places.frame,
    )


def _drop_retired(root: Node) -> None:
    """A mission of format 1 may have this setting of the binned cloud."""
    if memory := root.find("sensor", "scan_memory"):
        warnings.warn(f"{memory.place}: this setting has no effect any more; remove it", stacklevel=3)
        root.nearest("sensor").named().pop("scan_memory", None)


def _is_fatal(
    cell: int, regions: Mapping[str, tuple[int, ...]], rules: Mapping[str, Rule], world: World | None
) -> bool:
    if cell in regions.get(HAZARD, ()):
        return True
    return world is not None and bool(rules[HAZARD].holds(world.layers())[cell] or np.isnan(world.heights[cell]))


def _regions(
    given: Mapping[str, Node], world_node: Node, world: World | None, places: PlaceReader
) -> dict[str, tuple[int, ...]]:
    regions = {}
    for name, node in given.items():
        check_name(name, node)
        regions[name] = places.cells(node, forbidden=name == HAZARD)
    if world is None:
        return regions
    for symbol, feature in world.legend.items():
        if feature.region:
            check_name(feature.region, world_node)
            drawn = np.flatnonzero(world.features == symbol).tolist()
            regions[feature.region] = tuple(sorted({*regions.get(feature.region, ()), *drawn}))
    return regions


def _features(
    given: Mapping[str, Node], regions: Mapping[str, tuple[int, ...]], places: PlaceReader, name: str, node: Node
) -> tuple[Place, ...]:
    """Of a region that a world draws, each patch of cells is one."""
    if name not in regions or name == HAZARD:
        node.fail(f"'every' takes a region, or a detection with the action that is its 'used_by'; '{name}' is neither")
    features = places.features(given[name]) if name in given else ()
    drawn = np.setdiff1d(regions[name], [cell for feature in features for cell in feature.cells]).astype(int)
    patches = shapes.patches(drawn, places.grid) if len(drawn) else []
    return (*features, *(Place("", shapes.squares(patch, places.grid), tuple(patch.tolist())) for patch in patches))


def _rules(node: Node, given: Mapping[str, tuple[Alternative, ...]]) -> dict[str, Rule]:
    rules = {HAZARD: DEFAULT_RULES[HAZARD]}
    for name, alternatives in given.items():
        check_name(name, node.nearest(name))
        bands = (_bands(node.nearest(name, index), alternative) for index, alternative in enumerate(alternatives))
        rules[name] = Rule(tuple(bands))
    if len(rules) > MAX_SENSED + 1:
        node.fail(f"the limit is {MAX_SENSED} sensed propositions besides '{HAZARD}'; regions have no limit")
    return rules


def _bands(node: Node, alternative: Alternative) -> tuple[Band, ...]:
    """In the order of the file, which is part of the mission's fingerprint."""
    ranges = {layer: getattr(alternative, layer) for layer in map(str.lower, node.named())}
    return tuple(Band(layer, limits.min, limits.max) for layer, limits in ranges.items() if limits)
