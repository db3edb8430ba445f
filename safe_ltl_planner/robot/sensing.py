"""The section `sensor`, from the robot's topics and Nav2's parameters."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..arrays import Floats
from ..config.sensor import Sensor
from ..errors import InputError, MessageError
from ..map.placement import Placement, frame_name
from ..sensors.sources.cloud import has_return, read_points
from ..topics import LOCALISER, OCCUPANCY, POINTS, SCAN, TYPES
from .chassis import Chassis
from .entries import Entry, Questions, rounded_up
from .sample import named
from .vehicle import Body

_SENSOR_LINK = re.compile("scan|laser|lidar|velodyne|ouster|os_sensor|livox|hokuyo|depth", re.IGNORECASE)
_HOLDER_LINK = re.compile("mount|plate|bracket|base_link", re.IGNORECASE)
# The localisers' own topics. Others of that type, such as `initialpose`, are orders to them.
_LOCALISERS = ("amcl_pose", "pose")
COSTMAP = "local_costmap/costmap"
_SECTORS = 72
# Returns this near the outline, m, may be of the body.
_OWN = 0.1
# A ray that dips less than this is a laser's that has been made a cloud.
_LEVEL = math.radians(2)
# Metres beside the body: room to turn in, where a laser does not look.
_TO_TURN = 0.6
_MOST_BLIND = 5.0


@dataclass(frozen=True, eq=False)
class _Ranger:
    """Without a sample, only its topic and kind are known."""

    topic: str
    kind: str
    source: str
    message: Any = None
    mount: Placement | None = None

    @property
    def frame(self) -> str:
        return frame_name(self.message.header) if self.message else ""


@dataclass(frozen=True)
class Sensing:
    """`frames` are the sensors'. `clear` is how far round the body the ground is assumed free at the start, m."""

    entries: list[Entry]
    frames: list[str]
    sees_ground: bool
    clear: float
    costmap: str | None = None


def sensing_of(chassis: Chassis, body: Body, questions: Questions, chosen: dict[str, list[str]]) -> Sensing:
    """`chosen` has the topics that the user names, under `scan` and `points`."""
    sample = chassis.sample
    rangers = _chosen(chassis, chosen) or (_heard(chassis, body) if sample.odometry else _configured(chassis))
    pose = _localiser(chassis, questions)
    if not rangers and (costmaps := named(COSTMAP, sample.of_type(TYPES[OCCUPANCY]))):
        source = f"From {sample.name}, which has a costmap, and no scan or cloud."
        entries = [Entry("layers", ["occupancy"], source), Entry("inflated", True, "It is Nav2's."), *pose]
        return Sensing(entries, [], False, Sensor.blind, costmaps[0])
    if not rangers and sample.odometry:
        raise InputError(f"{sample.name}: has no laser scan, cloud or {COSTMAP}; one of those must be published")
    entries = []
    for kind in (POINTS, SCAN):
        if own := [ranger for ranger in rangers if ranger.kind == kind]:
            sources = "; ".join(dict.fromkeys(ranger.source for ranger in own))
            entries.append(Entry(kind, [ranger.topic.lstrip("/") for ranger in own], f"From {sources}."))
    if not rangers:
        entries.append(questions.guess(SCAN, [SCAN], "to your laser's topic, or for a lidar to points: [TOPIC]"))
    sees_ground = any(ranger.kind == POINTS for ranger in rangers)
    used = [ranger.topic for ranger in rangers]
    others = [topic for topic in sample.of_type(TYPES[SCAN], TYPES[POINTS]) if topic not in used]
    shows = "A cloud shows the ground's height too." if sees_ground else "A laser shows no ditch, kerb or slope."
    left_out = f" Not used: {', '.join(others)}." if others else ""
    entries.append(Entry("layers", ["occupancy", "height"] if sees_ground else ["occupancy"], shows + left_out))
    blind = _blind_of_clouds(rangers, body, questions) if sees_ground else _blind_of_lasers(rangers, body)
    links = [link for link in chassis.urdf.frames if _SENSOR_LINK.search(link)] if chassis.urdf else []
    frames = [ranger.frame for ranger in rangers if ranger.frame] or [x for x in links if not _HOLDER_LINK.search(x)]
    return Sensing([*entries, blind, *pose], frames, sees_ground, float(str(blind.value)))


def _sampled(chassis: Chassis, topic: str, kind: str, source: str) -> _Ranger:
    message = chassis.sample.first.get(topic)
    found = chassis.mount(frame_name(message.header)) if message else None
    return _Ranger(topic, kind, source, message, found[0] if found else None)


def _chosen(chassis: Chassis, chosen: dict[str, list[str]]) -> list[_Ranger]:
    sample = chassis.sample
    rangers = []
    for kind, names in chosen.items():
        for name in names:
            offered = sample.of_type(TYPES[kind])
            topics = named(name, offered) if sample.odometry else [name]
            if len(topics) != 1:
                raise InputError(
                    f"--remap: {name} is no single topic of {kind}; there is {', '.join(offered) or 'none'}"
                )
            rangers.append(_sampled(chassis, topics[0], kind, "--remap"))
    return rangers


def _configured(chassis: Chassis) -> list[_Ranger]:
    return [_Ranger(topic, kind, source) for topic, (kind, source) in chassis.nav2.sensors().items()]


def _heard(chassis: Chassis, body: Body) -> list[_Ranger]:
    """Those that Nav2 reads, and any lidar that sees the ground all round. Failing Nav2's, all that are on the body."""
    sample = chassis.sample
    rangers = []
    of_nav2: set[str] = set()
    for kind in (POINTS, SCAN):
        topics = [topic for topic in sample.of_type(TYPES[kind]) if topic in sample.first]
        sources = {topic: by for name, (_, by) in chassis.nav2.sensors().items() for topic in named(name, topics)}
        of_nav2 |= sources.keys()
        for topic in sorted(topics, key=lambda topic: (topic not in sources, len(topic))):
            rangers.append(_sampled(chassis, topic, kind, sources.get(topic, f"the topics of {sample.name}")))
    # A cloud in a fixed frame is a map. Where nothing says which frames are on the body, `doctor` will ask for mounts.
    world = (sample.map_frame, frame_name(sample.odometry.header))
    rangers = [each for each in rangers if each.topic in of_nav2 or each.frame not in world]
    rangers = [each for each in rangers if each.topic in of_nav2 or each.mount] or rangers
    rings = {each.topic: _nearest_ground(each, body) for each in rangers if each.kind == POINTS and each.mount}
    lasers = [each for each in rangers if each.kind == SCAN]
    flat = {topic for topic, ring in rings.items() if lasers and topic not in of_nav2 and np.isinf(ring).all()}
    all_round = {topic for topic, ring in rings.items() if np.isfinite(ring).mean() > 0.5}
    wanted = [each for each in rangers if each.topic not in flat and (not of_nav2 or each.topic in of_nav2 | all_round)]
    if any(each.kind == POINTS for each in wanted):
        # A scan in the body's own frame was cut from a cloud.
        body_frames = (sample.child_frame, chassis.reference, chassis.nav2_base)
        wanted = [each for each in wanted if each.kind == POINTS or each.frame not in body_frames]
    # A second topic in one frame is the same sensor, filtered or converted.
    return list({each.frame: each for each in reversed(wanted)}.values())[::-1]


def _nearest_ground(ranger: _Ranger, body: Body) -> Floats:
    """By bearing from the base frame, the metres at which a ray first meets level ground; infinite where none does."""
    assert ranger.mount
    try:
        points = read_points(ranger.message)
    except MessageError as error:
        raise InputError(f"{ranger.topic}: {error}") from None
    ends = ranger.mount.into_map(points[has_return(points)].astype(float))
    rays = ends[~shapely.contains_xy(body.outline.buffer(_OWN), ends[:, 0], ends[:, 1])] - ranger.mount.shift
    rays = rays[-rays[:, 2] > math.tan(_LEVEL) * np.hypot(rays[:, 0], rays[:, 1])]
    x, y = (ranger.mount.shift[:2] + rays[:, :2] * (ranger.mount.z / -rays[:, 2:])).T
    nearest = np.full(_SECTORS, np.inf)
    np.minimum.at(nearest, np.floor(np.arctan2(y, x) / math.tau * _SECTORS).astype(int), np.hypot(x, y))
    return nearest


def _blind_of_clouds(rangers: list[_Ranger], body: Body, questions: Questions) -> Entry:
    clouds = [ranger for ranger in rangers if ranger.kind == POINTS and ranger.mount]
    nearest = np.min([np.full(_SECTORS, np.inf), *(_nearest_ground(ranger, body) for ranger in clouds)], axis=0)
    if np.isinf(nearest).all():
        return questions.guess("blind", Sensor.blind, "to what 'safe-ltl doctor' says; no cloud has shown the ground")
    ring = float(np.median(nearest[np.isfinite(nearest)]))
    blind = max(rounded_up(ring - body.outer_radius, 1), Sensor.blind)
    source = f"the first cloud, whose lowest rays meet level ground {ring:.1f} m from the base"
    if blind > _MOST_BLIND:
        return questions.guess(
            "blind", _MOST_BLIND, f"after tilting the sensor down; it is at its limit. From {source}"
        )
    return Entry("blind", blind, f"From {source}. Keep this much clear round the body at the start.")


def _blind_of_lasers(rangers: list[_Ranger], body: Body) -> Entry:
    advice = "Keep this much clear round the body at the start."
    for ranger in rangers:
        scan = ranger.message
        if ranger.mount and abs(scan.angle_increment) * (len(scan.ranges) + 2) >= math.tau:
            nearest = scan.range_min + math.hypot(*ranger.mount.shift[:2])
            blind = min(max(rounded_up(nearest - body.outer_radius, 1), Sensor.blind), _MOST_BLIND)
            return Entry(
                "blind", blind, f"From the first scan, which sees all round from {scan.range_min:.2f} m. {advice}"
            )
    return Entry("blind", _TO_TURN, f"Room to turn in, since no laser is known to see all round. {advice}")


def _localiser(chassis: Chassis, questions: Questions) -> list[Entry]:
    """The vehicle waits for its first message, so of a sample's topics only one that was heard will do."""
    sample = chassis.sample
    why = "Odometry does not know the error in the map"
    heard = [topic for topic in sample.of_type(TYPES[LOCALISER]) if topic in sample.first]
    for name in _LOCALISERS:
        if sample.located and len(topics := named(name, heard)) == 1:
            return [Entry(LOCALISER, topics[0].lstrip("/"), f"From the topics of {sample.name}. {why}.")]
    if not sample.odometry and chassis.nav2.runs("amcl"):
        return [
            Entry(LOCALISER, _LOCALISERS[0], f"From amcl in Nav2's parameters; remove it if that is not run. {why}.")
        ]
    return []
