"""What each input delivers, what is wrong with it, and which setting mends that."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..causes import Cause, Mode
from ..config import Mission
from ..config.drive import DriveSettings
from ..errors import MessageError
from ..frame import Frame, Raster
from ..grid import MOVES
from ..map.diagnosis import obstacles_to_starting
from ..map.placement import Locator, frame_name
from ..map.plausibility import misread_heat
from ..map.scan import Observation, RawFrame, Scan, temperatures
from ..messages.decision import LOOK, Decision
from ..sensors import decoding
from ..sensors.decoding import TOPIC_OF
from ..sensors.health.fault import Fault
from ..sensors.health.watch import SILENT
from ..sensors.sources.grid_map import header_of
from ..sensors.sources.layers import feeds
from ..sensors.sources.ranging import Ranger
from ..topics import BATTERY, HEIGHTMAP, LOCALISER, OCCUPANCY, ODOM, POINTS, SCAN, THERMAL, TYPES, UPDATES
from .planner import Planner
from .variant import variant_of

# Metres. No ground rises this far inside a local map, so such heights are in a smaller unit.
_TALLEST = 100.0
# A layer with less than this share known shows too little to drive by.
_LEAST_KNOWN = 0.05
# A Nav2 costmap's value where the body would touch an obstacle.
_INSCRIBED = 99
# So many of the first frames are mapped, to see whether the vehicle would set off.
_FRAMES_MAPPED = 5


@dataclass
class Finding:
    """`found` holds what was measured, and each of `problems` has its remedy."""

    topic: str | None = None
    found: dict[str, object] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


class Examination:
    """Call `choose_topics`, `offer` each message of those, and then `conclude`."""

    def __init__(self, mission: Mission, locate: Locator, on_offer: Mapping[str, str]) -> None:
        """`on_offer` is the type of every topic that there is."""
        self._mission = mission
        self._on_offer = on_offer
        self._variant = variant_of(mission)
        self._intake = self._variant.intake.of(mission, locate)
        self._planner = Planner(mission)
        self._frames = 0
        self._last_frame: Observation | None = None
        # What the planner would do on these inputs, if there were any to decide on.
        self.decision: Decision | None = None
        self._intake.reads_covariance = True
        self._types = mission.sensor.types
        # By layer, the first input that gives it.
        self._source = {layer: source for source, layers in reversed(feeds(mission.sensor).items()) for layer in layers}
        self.inputs = [*self._intake.sources, *([BATTERY] if mission.battery else [])]
        self.findings = {name: Finding() for name in self.inputs}
        self._stamps: dict[str, list[float]] = {name: [] for name in self.inputs}
        # By input, how much older each message was than the pose that came last.
        self._ages: dict[str, list[float]] = {name: [] for name in self.inputs}
        self._refusals = {name: Counter[str]() for name in self.inputs}
        # By input, what may be the cause if too few of its messages come.
        self.if_scarce: dict[str, str] = {}
        self._saw_unknown = self._saw_costs = False
        self._unheard: set[str] = set()
        self._faults: dict[Fault, None] = {}

    def warm_up(self) -> None:
        """Live messages would be lost while the first frame's loops load, and the sensor would seem slow."""
        self._planner.warm_up()

    def choose_topics(
        self, remap: Mapping[str, str], behind: Callable[[str], list[str]] = lambda _: []
    ) -> dict[str, str]:
        """From topic to input. A topic in a namespace serves if it is the only one of that name.

        `behind` gives the sensors that a map's node reads. A watched scan is an input under its topic's name.
        """
        for name, finding in self.findings.items():
            wanted = "/" + remap.get(name, self._mission.sensor.localiser if name == LOCALISER else name).strip("/")
            named = [t for t in self._on_offer if t == wanted] or [t for t in self._on_offer if t.endswith(wanted)]
            typed = [topic for topic, kind in self._on_offer.items() if kind == self._types[name]]
            if len(named) == 1 and named[0] in typed:
                finding.topic = named[0]
                finding.found["type"] = self._types[name]
                continue
            cause = f"{named[0]} is a {self._on_offer[named[0]]}" if len(named) == 1 else f"no single topic {wanted}"
            setting = f"with {name}_topic" if name in TYPES else f"in sensor.{self._mission.sensor.rangers[name]}"
            remedy = f"name one of {', '.join(typed)} {setting}" if typed else f"publish a {self._types[name]}"
            if name in (HEIGHTMAP, THERMAL):
                remedy += ", or leave it out of sensor.layers"
            finding.problems.append(f"{cause}; {remedy}")
        grid = self.findings[self._source[OCCUPANCY]].topic
        watched = self._watched_topics(behind(grid) if grid else [])
        chosen = {topic: topic for topic in watched if self._on_offer[topic] in (TYPES[POINTS], TYPES[SCAN])}
        self._unheard = set(chosen)
        chosen |= {finding.topic: name for name, finding in self.findings.items() if finding.topic}
        self._unheard &= set(chosen.values())
        patches = {f"{topic}_updates": UPDATES for topic, name in chosen.items() if name == OCCUPANCY}
        return chosen | {topic: name for topic, name in patches.items() if topic in self._on_offer}

    def _watched_topics(self, behind: Sequence[str]) -> list[str]:
        """A map that another node makes goes on being published after that node's sensor has died."""
        sensor = self._mission.sensor
        source = self._source[OCCUPANCY]
        finding = self.findings[source]
        watched = []
        for topic in sensor.watch:
            offered = [each for each in self._on_offer if each.endswith("/" + topic.strip("/"))]
            watched += offered[:1]
            if not offered:
                finding.problems.append(f"nothing publishes '{topic}' of sensor.watch, so the vehicle would never move")
        if not sensor.watch and source in self._intake.mapped_sources:
            watched = [topic for topic in behind if topic in self._on_offer]
            if behind and not watched:
                finding.problems.append(f"nothing publishes {' or '.join(behind)}, which its node reads")
        if watched:
            finding.found["watches"] = " ".join(watched)
        return watched

    def offer(self, topic: str, message: Any) -> None:
        if topic.startswith("/") and topic not in self.findings:
            self._unheard.discard(topic)
            with suppress(MessageError):
                self._intake.offer_watched(topic, message)
        else:
            self._offer_input(topic, message)
        for fault in self._intake.health.contradictions:
            self._faults[fault] = None

    def _offer_input(self, topic: str, message: Any) -> None:
        name = OCCUPANCY if topic == UPDATES else topic
        header = header_of(message)
        self._stamps[name].append(decoding.seconds(header.stamp))
        if self._stamps[name][-1] and self._stamps[ODOM] and self._stamps[ODOM][-1]:
            self._ages[name].append(self._stamps[ODOM][-1] - self._stamps[name][-1])
        self.findings[name].found["frame"] = frame_name(header)
        try:
            renewed = self._intake.offer(topic, message)
        except MessageError as error:
            self._refusals[name][str(error)] += 1
            return
        while self._frames < _FRAMES_MAPPED * max(len(self._intake.rangers), 1) and (stamps := self._intake.streamed()):
            self._last_frame = self._intake.frame(stamps)
            self._planner.observe(self._last_frame)
            self._frames += 1
        if OCCUPANCY in renewed and isinstance(self._intake.latest(OCCUPANCY), Raster):
            values = self._intake.latest(OCCUPANCY).values
            self._saw_unknown |= bool(np.isnan(values).any())
            self._saw_costs |= bool((values == _INSCRIBED).any())
        if name == BATTERY:
            self.findings[name].found["percentage"] = f"{message.percentage:g}"

    def conclude(self) -> dict[str, Finding]:
        for name, finding in self.findings.items():
            if finding.topic:
                self._judge_flow(name, finding)
        topics = {ranger.name: ranger.topic for ranger in self._intake.rangers}
        for fault in [*self._faults, *(Fault(topic, SILENT) for topic in sorted(self._unheard))]:
            finding = self.findings.get(topics.get(fault.source, fault.source), self.findings[self._source[OCCUPANCY]])
            finding.problems.append(str(fault))
        for ranger in self._intake.rangers:
            self._judge_ranger(ranger)
        if not self._mission.battery and TYPES[BATTERY] in self._on_offer.values():
            self.findings[ODOM].problems.append("the vehicle has a battery and the mission none, so it would run flat")
        if self._intake.has_all:
            self._judge_frame(self._intake.frame(self._intake.stamps()))
        if self._intake.battery and not 0 <= self._intake.battery.percentage <= 1:
            self.findings[BATTERY].problems.append("percentage is not from 0 to 1; have the driver publish that")
        said = [problem for finding in self.findings.values() for problem in finding.problems]
        if unsaid := [warning for warning in self._intake.warnings if warning not in said]:
            self.findings[ODOM].found["warning"] = ". ".join(unsaid)
        self._try_planner()
        return self.findings

    def _try_planner(self) -> None:
        """As on the vehicle, its first decisions only look."""
        if self._last_frame is None:
            return
        frame = replace(self._last_frame, battery=self._intake.battery)
        if frame.battery:
            frame = replace(frame, battery=replace(frame.battery, time=frame.time))
        for _ in range(self._mission.planner.max_looks + 1):
            self._planner.observe(frame)
            self._planner.hear()
            self.decision = self._planner.decide()
            if self.decision.action != LOOK:
                return

    @property
    def would_set_off(self) -> bool:
        """A vehicle that is at work where it stands, or waits for an event, counts as having set off."""
        decision = self.decision
        if decision is None or decision.mode is Mode.RETURN:
            return False
        return decision.action in MOVES or decision.cause in (Cause.ACTING, Cause.AWAITING_EVENT, Cause.FULFILLED)

    def _judge_flow(self, name: str, finding: Finding) -> None:
        stamps = self._stamps[name]
        refusals = self._refusals[name]
        finding.found["messages"] = len(stamps)
        # A few are refused at any start, until the first transform has come.
        finding.problems += [
            f"{count} refused: {cause}" for cause, count in refusals.most_common(2) if 10 * count > len(stamps)
        ]
        said = len(finding.problems)
        if not stamps:
            finding.problems.append("no message came")
        elif len(stamps) == 1 and name in self._intake.live and name != ODOM:
            layer = next(layer for layer, topic in TOPIC_OF.items() if topic == name)
            finding.problems.append(f"it came only once; if it stays valid, put {layer} in sensor.static")
        elif (span := float(np.ptp(stamps))) > 0:
            finding.found["rate_hz"] = round((len(stamps) - 1) / span, 1)
            limit = self._variant.timeout_of(name)
            if limit and self._is_live(name) and span / (len(stamps) - 1) > getattr(DriveSettings, limit):
                finding.problems.append(f"too slow for the executor; publish faster, or raise its {limit}")
        if name in self.if_scarce and (len(stamps) < 2 or len(finding.problems) > said):
            finding.problems.append(self.if_scarce[name])
        if (limit := self._variant.timeout_of(name)) and self._is_live(name) and self._ages[name]:
            self._judge_age(float(np.median(self._ages[name])), getattr(DriveSettings, limit), finding)

    def _judge_age(self, age: float, limit: float, finding: Finding) -> None:
        if abs(age) > limit:
            finding.problems.append(
                f"its stamps are {abs(age):.1f} s {'behind' if age > 0 else 'ahead of'} the pose's, "
                "so the vehicle would not move; synchronise the clocks, and give every node the same use_sim_time"
            )

    def _is_live(self, source: str) -> bool:
        return source in (ODOM, *self._intake.live_sources)

    def _judge_frame(self, frame: Observation) -> None:
        mission = self._mission
        odom = self.findings[ODOM]
        odom.found |= {
            "position": [round(frame.pose.x, 2), round(frame.pose.y, 2)],
            "deviation": 0.0 if frame.drift else round(frame.pose_error, 3),
        }
        if mission.grid.cell_at(frame.pose.x, frame.pose.y) is None:
            odom.problems.append("the pose is outside the mission's area; check origin, area and map_frame")
        if unstated := self._intake.unstated_error:
            odom.problems.append(unstated)
        for layer, problem in self._variant.problems(frame):
            self.findings[self._source.get(layer, layer)].problems.append(problem)
        if (ground := self._planner.ground) and self._last_frame:
            self.findings[self._source[OCCUPANCY]].problems += obstacles_to_starting(ground, self._last_frame.pose)
        if isinstance(frame, RawFrame):
            self._judge_scan(frame)
        else:
            self._judge_grids(frame)

    def _judge_ranger(self, ranger: Ranger) -> None:
        """The facts of a topic's second sensor have its frame before their names."""
        finding = self.findings[ranger.topic]
        found: dict[str, object] = {
            "deskewed": str(ranger.deskewer.order) if ranger.has_times else "no: it has no times"
        }
        if isinstance(scan := ranger.latest, Scan):
            found["returns"] = int(np.isfinite(scan.points).all(axis=1).sum())
            found["sensor_height"] = round(scan.sensor.z - scan.base.z, 2)
        if any(error := ranger.estimator.error):
            found["mount_error"] = str(error)
        prefix = "" if ranger.name == ranger.topic else f"{ranger.frame} "
        finding.found |= {prefix + key: value for key, value in found.items()}
        finding.problems += ranger.warnings

    def _judge_scan(self, frame: RawFrame) -> None:
        if (ground := self._planner.ground) and ground.terrain:
            self.findings[self._source[OCCUPANCY]].found["blind_ring"] = round(ground.terrain.blind_ring, 1)
        if cause := misread_heat(temperatures(frame)):
            self.findings[self._source[THERMAL]].problems.append(cause)

    def _judge_grids(self, frame: Frame) -> None:
        mission = self._mission
        grid = frame.occupancy
        self.findings[self._source[OCCUPANCY]].found |= {
            "metres": [round(grid.width, 2), round(grid.height, 2)],
            "resolution": round(grid.resolution, 3),
        }
        heights = frame.height.values[np.isfinite(frame.height.values)]
        problems: dict[str, list[object]] = {
            OCCUPANCY: [
                not (self._saw_unknown or mission.sensor.scan)
                and "it never shows unknown ground; in a Nav2 costmap, set track_unknown_space",
                self._saw_costs and "it looks like an inflated costmap; set sensor.inflated",
            ],
            HEIGHTMAP: [
                len(heights) and np.ptp(heights) > _TALLEST and "the heights are not metres; check sensor.height_scale"
            ],
            THERMAL: [misread_heat(temperatures(frame))],
        }
        for layer in mission.sensor.layers:
            topic = TOPIC_OF[layer]
            values = getattr(frame, layer).values
            finding = self.findings[self._source[topic]]
            prefix = "" if self._source[topic] == topic else f"{layer} "
            known = values[np.isfinite(values)]
            finding.found[f"{prefix}known"] = round(len(known) / values.size, 2)
            finding.found |= (
                {f"{prefix}range": [round(float(each), 2) for each in (known.min(), known.max())]} if len(known) else {}
            )
            # A laser in a narrow room rightly shows little of its square.
            is_little = len(known) < _LEAST_KNOWN * values.size and (not len(known) or not mission.sensor.scan)
            little = is_little and f"nearly all of the {layer} is unknown"
            finding.problems += [str(each) for each in (little, *problems[topic]) if each]
