"""All that loading, checking and simulating a mission do differently for the paper's cells and for a body."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

from ..errors import MissionError
from ..grid import Grid
from .actions import SECTIONS as ACTION_SECTIONS
from .actions import Doing
from .deadlines import Deadline
from .document import Node
from .sections import ReadBy, declared_in
from .sensor import Sensor
from .settings import SECTIONS, Bounds, Vehicle
from .world.forest import MAX_SIDE

# The default noise, one such cell away, misreads one cell in five. Much more, and no number of looks is enough, m.
_COARSEST_AT_DEFAULT_NOISE = 4.0
# Pixels along the side of one cell.
_MOST_PER_CELL = 1000
# Past so many cells, a search over headings takes more than a few seconds.
_LARGE_SITE = 40_000
_NEEDS_BODY = "needs a vehicle with a 'footprint' or a 'radius'"


def check_sections(root: Node, vehicle: Vehicle, sensor: Sensor, grid: Grid) -> None:
    """Refuses what this vehicle cannot have, and warns of a setting that its planner does not read."""
    if vehicle.has_body:
        _check_pixels(root, min(sensor.resolution, vehicle.half_width), grid)
        _warn_of_unread(root, ReadBy.CELLS, "without")
    else:
        _refuse_what_needs_a_body(root, vehicle, sensor)
        _warn_of_unread(root, ReadBy.BODY, "with")


def _check_pixels(root: Node, pixel: float, grid: Grid) -> None:
    if grid.cell_size > _MOST_PER_CELL * pixel:
        root.nearest("vehicle").fail(f"with pixels of {pixel:g} m the limit of cell_size is {_MOST_PER_CELL * pixel:g}")


def _refuse_what_needs_a_body(root: Node, vehicle: Vehicle, sensor: Sensor) -> None:
    if vehicle.turning_radius:
        root.nearest("vehicle").fail("'turning_radius' needs a 'footprint' or a 'radius'")
    if sensor.points:
        root.nearest("sensor", "points").fail(
            f"a cloud {_NEEDS_BODY}; give the vehicle its body, such as 'vehicle: {{radius: 0.4}}'"
        )
    if forest := root.find("world", "forest"):
        forest.fail("a forest needs 'vehicle: {radius: ...}' or 'vehicle: {footprint: ...}'")
    for name in ACTION_SECTIONS:
        if (section := root.find(name)) and section.named():
            section.fail(f"'{name}' {_NEEDS_BODY}")


def _warn_of_unread(root: Node, other: ReadBy, having: str) -> None:
    cause = f"it is read only for a vehicle {having} a footprint or a radius"
    for section, kind in SECTIONS.items():
        for key, field in declared_in(kind).items():
            if field.metadata["read_by"] is other and (given := root.find(section, key)):
                warnings.warn(f"{given.place}: this setting has no effect; {cause}", stacklevel=2)


def check_layers(task: Node, doing: Doing, vehicle: Vehicle) -> None:
    if doing.layers and not vehicle.has_body:
        task.fail(f"'every' {_NEEDS_BODY}")


def check_deadlines(task: Node, deadlines: Sequence[Deadline], vehicle: Vehicle) -> None:
    if deadlines and not vehicle.has_body:
        task.fail(f"a time in seconds {_NEEDS_BODY}; cells count moves")


def with_default_noise(sensor: Sensor, vehicle: Vehicle, grid: Grid) -> Sensor:
    """A sensor that covers large cells is not the default one of 6 m, so its noise is stretched as its footprint is."""
    if vehicle.has_body or grid.cell_size <= _COARSEST_AT_DEFAULT_NOISE:
        return sensor
    return replace(sensor, noise_per_metre=sensor.noise_per_metre * _COARSEST_AT_DEFAULT_NOISE / grid.cell_size)


def zones_to_match(vehicle: Vehicle, own: Sequence[int] | None, saved: Sequence[int] | None) -> Sequence[int] | None:
    """The keep-out zones with which a saved state must match its mission. A body's may be edited between two runs."""
    return saved if vehicle.has_body else own


def is_judged_by_route(vehicle: Vehicle, grid: Grid) -> bool:
    """Whether a route without headings stands in for the solvers. A body does not drift from cell to cell."""
    return vehicle.has_body and grid.cells > _LARGE_SITE


def bounds_in_words(vehicle: Vehicle, wanted: Bounds, at_start: Bounds, is_feasible: bool) -> tuple[str, str]:
    """The return bound and the task bound before the first frame. Only among cells does a survey give them."""
    if vehicle.has_body:
        return (
            f"at least {wanted.home:g} wherever it plans to go",
            f"{wanted.task:g} is wanted; it is 0 until the vehicle has seen the ground",
        )
    advice = (
        "; the vehicle must explore before it can promise more" if is_feasible and at_start.task < wanted.task else ""
    )
    return (
        f"{at_start.home:g} at the start (floor {wanted.home:g})",
        f"{at_start.task:g} at the start (wanted {wanted.task:g}){advice}",
    )


def is_simulated_continuously(vehicle: Vehicle, grid: Grid, fire_spread: float, source: str) -> bool:
    """Whether a world of cells is made into continuous ground. A body drives paths, and so needs that."""
    if vehicle.has_body and (fire_spread or max(grid.width, grid.height) > MAX_SIDE):
        raise MissionError(
            f"{source}: a vehicle with a body is simulated on continuous ground, which has no world.fire_spread and is"
            f" at most {MAX_SIDE:g} m wide; use a world.forest, a smaller area, or a vehicle with no radius"
        )
    return vehicle.has_body
