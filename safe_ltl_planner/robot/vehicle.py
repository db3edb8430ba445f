"""The section `vehicle`, from a robot's description and Nav2's parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..analysis.starter import quoted
from ..arrays import Floats
from ..config.drive import DriveSettings
from ..config.settings import Vehicle
from .chassis import Chassis, as_row
from .description import BASE_NAMES
from .entries import Entry, Questions, rounded, rounded_up
from .nav2 import source_of

# Metres by which a description may stick out of Nav2's outline, which is written to the centimetre.
_ROUNDING = 0.005
# A body that fills this share of its circle is driven as one.
_ROUND = 0.9
# The sides of the outline that is laid round a shape, and the least length of one, m.
_SIDES = np.array([(math.cos(angle), math.sin(angle)) for angle in np.arange(8) * math.tau / 8])
_SHORTEST_SIDE = 0.02
_LEAST_RADIUS = 0.05
_LISTED = 3


@dataclass(frozen=True)
class Body:
    """`outline` is about the base frame."""

    entries: list[Entry]
    outline: shapely.Polygon

    @property
    def outer_radius(self) -> float:
        return _outer_radius(self.outline)

    @property
    def width(self) -> float:
        return 2 * float(np.abs(shapely.get_coordinates(self.outline)[:, 1]).max())


def body_of(chassis: Chassis, questions: Questions) -> Body:
    turning = _turning_radius(chassis, questions)
    outline, source = _outline(chassis)
    if outline is None:
        about = "the radius of the circle about the base frame that holds the whole body, in m"
        size = questions.number("radius", about, 0.3, (_LEAST_RADIUS, 10))
        return Body([size, turning], shapely.Point(0, 0).buffer(float(str(size.value))))
    radius = max(rounded_up(_outer_radius(outline), 3), _LEAST_RADIUS)
    value: object
    if _is_round(outline):
        key, value, outline = "radius", radius, shapely.Point(0, 0).buffer(radius)
    else:
        key, value = "footprint", [rounded(corner) for corner in outline.exterior.coords[:-1]]
    return Body([_measured(key, value, source, chassis, questions), turning], outline)


def _measured(key: str, value: object, source: str, chassis: Chassis, questions: Questions) -> Entry:
    if not chassis.urdf or not chassis.urdf.unread:
        return Entry(key, value, f"From {source}.")
    unread = ", ".join(chassis.urdf.unread[:_LISTED]) + (", ..." if len(chassis.urdf.unread) > _LISTED else "")
    return questions.guess(key, value, f"if a mesh that could not be read sticks out ({unread}). From {source}")


def _outer_radius(outline: shapely.Polygon) -> float:
    return float(np.hypot(*shapely.get_coordinates(outline).T).max())


def _is_round(outline: shapely.Polygon) -> bool:
    return outline.area > _ROUND * math.pi * _outer_radius(outline) ** 2


def _hull(points: Floats) -> shapely.Polygon:
    """Of three at least, with an area even if they lie on a line."""
    hull = shapely.LineString(points[:, :2]).convex_hull
    return hull if isinstance(hull, shapely.Polygon) else hull.buffer(_ROUNDING)


def _outline(chassis: Chassis) -> tuple[shapely.Polygon | None, str]:
    """It holds both Nav2's and the description's, since either may leave something out."""
    stated, source = None, ""
    if given := chassis.nav2.outline():
        mount, _ = chassis.mount(chassis.nav2_base) or (chassis.base.inverse(), "")
        corners = shapely.get_coordinates(shapely.force_3d(given[0]), include_z=True)
        stated = shapely.Polygon(mount.into_map(corners)[:, :2])
        source = source_of(given[1])
    urdf = chassis.urdf
    if not urdf or not len(urdf.points):
        return stated, source
    drawn = _hull(chassis.base.from_map(urdf.points))
    shapes = f"the shapes in {urdf.name}"
    if stated and stated.buffer(_ROUNDING).covers(drawn):
        return stated, f"{source}, which holds {shapes}"
    hull = _hull(shapely.get_coordinates([drawn, stated or shapely.Point(0, 0)]))
    both = f"{source}, widened to hold {shapes}" if stated else shapes
    return hull if _is_round(hull) else _laid_round(shapely.get_coordinates(hull)), both


def _laid_round(points: Floats) -> shapely.Polygon:
    """The box round them, with each corner cut off as far as they leave room."""
    reach = np.array([rounded_up(max(each, _LEAST_RADIUS), 3) for each in (points @ _SIDES.T).max(axis=0)])
    cut = (reach[::2] + np.roll(reach[::2], -1)) / math.sqrt(2) - reach[1::2]
    sides = [side for side in range(len(_SIDES)) if side % 2 == 0 or 2 * cut[side // 2] >= _SHORTEST_SIDE]
    pairs = [[side, following] for side, following in zip(sides, [*sides[1:], sides[0]], strict=True)]
    corners = np.round([np.linalg.solve(_SIDES[pair], reach[pair]) for pair in pairs], 3)
    return _hull(corners)


def _turning_radius(chassis: Chassis, questions: Questions) -> Entry:
    """A steering joint's limit is the inner wheel's."""
    found = [stated] if (stated := chassis.nav2.turning_radius()) else []
    urdf = chassis.urdf
    if urdf and (axle := chassis.axle) is not None:
        steered = [(*wheel.pivot, wheel.steering) for wheel in urdf.wheels if wheel.steering > 0]
        radius = max(abs(x - axle) / math.tan(angle) + abs(y) for x, y, angle in steered)
        found.append((rounded_up(radius, 2), f"the wheelbase and the steering limits in {urdf.name}"))
    elif urdf and urdf.wheels and all(wheel.steering == 0 for wheel in urdf.wheels):
        found.append((0.0, f"{urdf.name}, in which no wheel steers"))
    if not found:
        about = "the least radius that it turns on, in m; 0 if it turns on the spot"
        return questions.number("turning_radius", about, 0.0, (0, 20))
    radius, source = max(found)
    return Entry("turning_radius", radius, f"From {source}.")


def speeds(chassis: Chassis, questions: Questions) -> Iterator[Entry]:
    asked = {"speed": ("its top speed, in m/s", 0.3), "turn_rate": ("its top turning rate, in rad/s", 0.8)}
    for key, (about, guess) in asked.items():
        limit = chassis.nav2.limit(key)
        yield Entry(key, limit[0], f"From {limit[1]}.") if limit else questions.number(key, about, guess, (0.01, 20))
    if limit := chassis.nav2.limit("braking"):
        value, source = limit
        if value > DriveSettings.braking:
            source = (
                f"the default. {source}, allows {value:g}, but only of commands: raise this once you have measured it"
            )
        yield Entry("braking", min(value, DriveSettings.braking), f"From {source}.")


def height(chassis: Chassis, questions: Questions, sees_ground: bool) -> Iterator[Entry]:
    """A laser sees nothing above its plane, so with that alone the height is not asked for."""
    urdf = chassis.urdf
    if urdf and len(urdf.points):
        top = rounded_up(float(urdf.points[:, 2].max()) - chassis.base.z, 2)
        yield _measured("height", top, f"the highest shape in {urdf.name}, with its joints at zero", chassis, questions)
    elif sees_ground:
        yield questions.number("height", "its height with all that it carries, in m", 1.5, (0.05, 20))


def ground_limits(chassis: Chassis, questions: Questions) -> Iterator[Entry]:
    """No file says these. A wheel seldom climbs a step of more than half its radius."""
    radii = [wheel.radius for wheel in chassis.urdf.wheels] if chassis.urdf else []
    step = max(round(min(radii) / 2, 2), 0.01) if radii else 0.05
    yield questions.number("step", "the highest step that it drives over, in m", step, (0.01, 100))
    yield questions.number("climb", "the steepest slope that it climbs, in degrees", Vehicle.climb, (1, 80))
    yield questions.number("descend", "the steepest slope that it goes down, in degrees", Vehicle.descend, (1, 80))


def frames(chassis: Chassis, sensors: Sequence[str], questions: Questions, sees_ground: bool) -> Iterator[Entry]:
    """Odometry's child frame is among them, unless it is the base frame."""
    if not chassis.urdf and not chassis.sample.odometry:
        return
    base = chassis.base_name
    if base != chassis.reference:
        place = "under the fixed axle" if chassis.axle is not None else f"under {chassis.reference}"
        yield Entry("base_frame", base, f"A name for the point on the ground {place}, which all here is measured from.")
    elif chassis.is_on_ground or not sees_ground:
        yield Entry("base_frame", base, "The robot's own frame that all here is measured from.")
    else:
        yield questions.guess("base_frame", base, "unless this frame is on the ground. With --urdf, that is worked out")
    usual = [link for link in chassis.urdf.frames if link.endswith(BASE_NAMES)] if chassis.urdf else []
    own = [chassis.sample.child_frame] if chassis.sample.child_frame else [chassis.reference, *usual]
    mounts = {name: mount for name in (*own, *sensors) if name != base and (mount := chassis.mount(name))}
    rows = tuple(Entry(quoted(name), as_row(mount), f"From {source}.") for name, (mount, source) in mounts.items())
    if rows:
        yield Entry("frames", rows, "x, y, z, roll, pitch and yaw of frames that are fixed to the body.")
