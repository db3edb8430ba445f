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
from .written import Written, digest_of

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
    digest = digest_of(root)
    _drop_retired(root)
    file = read_section(root, MissionFile)
    ground = Ground(root, file)
    grid = ground.grid
    places = ground.places
    start = read_start(file.start, places.frame)
    start_cell = places.cell(file.start, start.x, start.y)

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
    simulated = _simulated_regions(root.nearest("world"), world)
    mission = Mission(
        name=file.name or root.file.stem,
        task="",
        grid=grid,
        start=start,
        home=(),
        regions={},
        rules=rules,
        written_rules=written,
        survey=ground.survey(world, written),
        written=Written.of(root, places, simulated, digest),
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
        georeference=places.frame,
    )
    mission = _with_places_and_task(mission, root, file)
    if _is_fatal(start_cell, mission.regions, rules, world):
        file.start.fail(f"the start is on a hazard ('{HAZARD}') or on ground with no data")
    if world and file.world and file.world.script:
        world = replace(world, script=read_script(root.nearest("world", "script"), file.world.script, mission.doing))
    return replace(mission, world=world)


def reread(mission: Mission, root: Node) -> Mission:
    """With what an order can change as `root` has it. The ground's files are not read again."""
    file = read_section(root, MissionFile)
    changed = _with_places_and_task(mission, root, file)
    doing = changed.doing
    # What was done at the places of another task stays among the results, and a load on board stays known.
    layers = {
        name: layer
        for name, layer in mission.doing.layers.items()
        if changed.regions.get(layer.region) == mission.regions[layer.region]
    }
    doing = replace(doing, layers=layers | dict(doing.layers), unloads={**mission.doing.unloads, **doing.unloads})
    check_size(doing, file.task)
    fire = mission.fire and replace(mission.fire, at=file.fire.at if file.fire else ())
    return replace(changed, doing=doing, vehicle=replace(mission.vehicle, speed=file.vehicle.speed), fire=fire)


def _with_places_and_task(mission: Mission, root: Node, file: MissionFile) -> Mission:
    places = mission.written.places
    home = places.cells(file.home) if file.home else (places.cell(file.start, mission.start.x, mission.start.y),)
    if not home:
        root.nearest("home").fail("needs at least one position")
    regions = _regions(file, mission.written)
    doing = read_doing(root, file, {*mission.rules, *regions} - {HAZARD}, places)
    vocabulary = Vocabulary(
        {*mission.rules, *regions, *doing.names}, doing, partial(_features, file.regions or {}, regions, places)
    )
    task = read_task(file.task, vocabulary)
    optional = read_optional(file.optional, vocabulary) if file.optional else ()
    doing = replace(doing, layers=vocabulary.layers, unloads=vocabulary.unloads)
    check_size(doing, file.task)
    check_layers(file.task, doing, mission.vehicle)
    check_deadlines(file.task, task.deadlines, mission.vehicle)
    return replace(
        mission,
        home=home,
        regions=regions,
        doing=doing,
        task=task.formula,
        task_source=file.task.place,
        deadlines=tuple(task.deadlines),
        meaning=tuple(task.meaning),
        optional=optional,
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


def _regions(file: MissionFile, written: Written) -> dict[str, tuple[int, ...]]:
    regions = {}
    for name, node in (file.regions or {}).items():
        check_name(name, node)
        regions[name] = written.places.cells(node, forbidden=name == HAZARD)
    zones = [(HAZARD, written.places.cells(node, forbidden=True)) for node in (file.keep_out or {}).values()]
    for name, cells in [*written.simulated.items(), *zones]:
        regions[name] = tuple(sorted({*regions.get(name, ()), *cells}))
    return regions


def _simulated_regions(node: Node, world: World | None) -> dict[str, tuple[int, ...]]:
    regions = dict[str, tuple[int, ...]]()
    for symbol, feature in world.legend.items() if world else ():
        if world and feature.region:
            check_name(feature.region, node)
            drawn = np.flatnonzero(world.features == symbol).tolist()
            regions[feature.region] = (*regions.get(feature.region, ()), *drawn)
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
