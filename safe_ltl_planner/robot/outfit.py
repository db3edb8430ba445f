"""Puts together all that `init` writes of a robot."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..analysis.starter import Equipment
from ..config.settings import Battery
from ..errors import InputError, MessageError
from ..grid import Pose
from ..map.placement import Placement, frame_name
from ..sensors import decoding
from ..topics import OCCUPANCY, POINTS, SCAN
from . import vehicle
from .chassis import Chassis
from .entries import Entry, Questions, comment, section
from .sensing import sensing_of
from .wiring import battery_of, wiring_of


@dataclass(frozen=True)
class Outfit:
    """`clear` is how far round the body the ground is assumed free at the start, m."""

    equipment: Equipment
    launch_arguments: list[Entry]
    clear: float


def outfit_of(chassis: Chassis, remap: Sequence[tuple[str, str]], questions: Questions) -> Outfit:
    sample = chassis.sample
    if sample.name and not sample.odometry:
        raise InputError(f"{sample.name}: no message came on {sample.odom}")
    body = vehicle.body_of(chassis, questions)
    rangers = {kind: [topic for name, topic in remap if name == kind] for kind in (POINTS, SCAN)}
    sensing = sensing_of(chassis, body, questions, rangers)
    entries = [
        *body.entries,
        *vehicle.height(chassis, questions, sensing.sees_ground),
        *vehicle.speeds(chassis, questions),
        *(vehicle.ground_limits(chassis, questions) if sensing.sees_ground else ()),
        *vehicle.frames(chassis, sensing.frames, questions, sensing.sees_ground),
    ]
    sections = [section("vehicle", entries), section("sensor", sensing.entries)]
    chosen = dict(remap) | ({OCCUPANCY: sensing.costmap} if sensing.costmap else {})
    if battery := battery_of(sample, chosen):
        about = "how far a full battery takes it at the least, in m"
        reach = questions.number("range", about, Battery.range, (1, 1e7))
        sections.append(f"{comment(f'It keeps the charge to get home, by {battery}.')}\n{section('battery', [reach])}")
    arguments = [*wiring_of(chassis.nav2, sample, chosen, questions), _map_frame(chassis, questions)]
    equipment = Equipment("\n\n".join(sections), body.width, _start(chassis), is_localised=bool(sample.located))
    return Outfit(equipment, arguments, sensing.clear)


def _map_frame(chassis: Chassis, questions: Questions) -> Entry:
    sample = chassis.sample
    if sample.located or not sample.odometry:
        return Entry(
            "map_frame", sample.map_frame, "The frame of the mission's positions, as in Nav2's global costmap."
        )
    advice = (
        f"to {sample.map_frame} once a localiser runs: in {sample.name} no transform leads there, and odometry drifts"
    )
    return questions.guess("map_frame", frame_name(sample.odometry.header), advice)


def _start(chassis: Chassis) -> Pose | None:
    """In the map frame, or without a localiser in odometry's."""
    sample = chassis.sample
    if not sample.odometry:
        return None
    try:
        child = sample.located or decoding.read_placement(sample.odometry.pose.pose)
    except MessageError as error:
        raise InputError(f"{sample.name}: {sample.odom}: {error}") from None
    mount, _ = chassis.mount(sample.child_frame) or (Placement(), "")
    return child.carrying(mount.inverse()).pose
