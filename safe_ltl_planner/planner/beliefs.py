"""All that a vehicle with a body believes, and how a frame or a failed drive changes it."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ..arrays import Array, Floats, Ints
from ..config import Mission
from ..map.arrivals import Arrivals
from ..map.capability import Capability, judge_anew
from ..map.ground_map import GroundMap
from ..map.known_fires import KnownFire
from ..map.scan import Observation
from ..map.trust import Trust
from ..messages.state_file import SavedState
from ..navigation.atlas import Atlas
from ..navigation.footprint import Footprint
from ..navigation.lattice import Lattice
from ..navigation.strips import Strips
from .detections import Detections
from .endurance.body import BodyEndurance
from .paging import Paging
from .places import Places

# Seconds between two frames in which nobody can have moved the vehicle or changed its battery.
_UNBROKEN = 2.0


class Beliefs:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.ground = GroundMap(mission.for_map)
        self.lattice = Lattice(self.ground, mission)
        self.marks = Detections(mission)
        self.places = Places(mission, self.ground, self.marks)
        self.strips, self.arrivals = Strips(self.lattice), Arrivals(self.ground)
        self.footprint = Footprint.of(mission.vehicle, self.ground.tiles.pixel)
        self.trust = Trust(mission.sensor)
        self.endurance = BodyEndurance(self.lattice)
        self.atlas = Atlas(self.lattice)
        self.paging = Paging(self.lattice, self.atlas)
        # By how much the position's error grows with each metre.
        self.drift = 0.0
        self._interrupted: tuple[Mapping[str, Any], Mapping[str, Array]] | None = None

    def see(self, frame: Observation, driven: float) -> bool:
        """False if the frame shows nothing."""
        self.lattice.allow_for(frame)
        self.drift = frame.drift
        sighting = self.ground.see(frame)
        if not sighting.blind:
            is_new = bool(sighting.arrival and self.arrivals.note(*sighting.arrival))
            # Rays see far and all round, so they meet many who walk, and clear what a wandering pose leaves behind.
            self.trust.note(sighting, driven, is_new and not self.ground.has_rays)
            self.endurance.note(frame, sighting.hot, sighting.cold)
        return not sighting.blind

    def refresh(self) -> Ints:
        """Brings what follows from the ground map up to date. Returns the cells whose labels changed."""
        slots = self.lattice.follow_map()
        self.lattice.refresh()
        self.strips.refresh(slots)
        return self.places.refresh(slots)

    def drives_at(self, speed: float) -> None:
        if speed != self.endurance.speed:
            self.endurance.speed = speed
            self.lattice.assume(replace(self.lattice.body.uncertainty, speed=speed))

    def add_fires(self, circles: Floats) -> None:
        self.ground.add_fires([KnownFire(*circle) for circle in circles.tolist()])
        if self.mission.fire:
            self.endurance.report(circles)

    def refuse(self, point: Floats) -> None:
        """Something that no sensor shows is there. Like anything that has come, it may go again."""
        self.ground.refuse(*point)
        self.arrivals.note(*point)

    def shun(self, point: Floats) -> None:
        """The ground around a point stays unseen from close by."""
        if not self.ground.shun_unseen(point[0], point[1], self.lattice.body.radius + self.lattice.spacing):
            self.refuse(point)

    def record(self) -> dict[str, Any]:
        record = {"trust": self.trust.record(), "arrivals": self.arrivals.entries, **self.endurance.record()}
        record["passing"] = {"ground": self.ground.passing(), "endurance": self.endurance.passing()}
        record |= {"spots": self.places.record(), "things": self.marks.record(), "paging": self.paging.record()}
        record |= {
            "known_fires": self.ground.fences.fires.fires,
            "capability": asdict(Capability.of(self.ground.settings)),
        }
        return record | {"trail": self.lattice.trail.record(), "uncertainty": self.lattice.body.uncertainty.record()}

    def stored(self) -> dict[str, Array]:
        maps = self.ground.stored() | self.endurance.fire.stored() | self.lattice.experience.stored()
        return maps | self.places.stored() | self.marks.stored() | self.atlas.stored() | self.paging.stored()

    def restore(self, saved: SavedState) -> None:
        """Into beliefs that have seen nothing."""
        record = saved.record
        arrays = saved.arrays
        mission = self.mission
        judge_anew(
            saved.tiles,
            mission.grid,
            self.ground.tiles.side,
            _capability(record, mission),
            Capability.of(mission.for_map),
        )
        self.ground.restore(arrays, saved.tiles)
        self.places.restore(record.get("spots"), arrays)
        self.marks.restore(record.get("things", {}), arrays)
        self.atlas.restore(arrays)
        if "paging" in record:
            self.paging.restore(record["paging"], arrays)
        self.trust.restore(record["trust"])
        self.arrivals.entries = [(x, y, looks, stands) for x, y, looks, stands in record["arrivals"]]
        self.endurance.restore(record, arrays)
        self.ground.restore_fires(self._saved_fires(record), self.endurance.now)
        self.lattice.experience.restore(arrays)
        if "trail" in record:
            self.lattice.trail.restore(record["trail"])
            self.lattice.assume(replace(self.lattice.body.uncertainty, **record["uncertainty"]))
            self.endurance.speed = self.lattice.body.uncertainty.speed
            self._interrupted = (
                record["passing"],
                {name: arrays[name] for name in arrays if name.startswith("passing.")},
            )

    def _saved_fires(self, record: Mapping[str, Any]) -> list[KnownFire]:
        """Earlier releases kept only the ground that may be burning, which matters to a vehicle that cannot see it."""
        rows = record.get("known_fires")
        if rows is None and not self.ground.settings.sensor.sees_fire:
            rows = self.endurance.fire.circles(self.endurance.now or 0.0)
        return [KnownFire(*row) for row in rows or ()]

    def carry_on(self, time: float) -> bool:
        """Takes up what holds only from one frame to the next, if one of this time follows on the saved state's."""
        interrupted = self._interrupted
        self._interrupted = None
        if interrupted is None or self.endurance.now is None or not 0 <= time - self.endurance.now <= _UNBROKEN:
            return False
        record, arrays = interrupted
        self.ground.carry_on(record["ground"], arrays)
        self.endurance.carry_on(record["endurance"])
        return True


def _capability(record: Mapping[str, Any], mission: Mission) -> Capability:
    """Of the vehicle that saved a state. Earlier releases kept only its half width."""
    if "capability" in record:
        return Capability(**record["capability"])
    today = Capability.of(mission.for_map)
    narrower = min(record["radius"] / mission.vehicle.half_width, 1.0)
    return replace(today, outline=[[x, y * narrower] for x, y in today.outline])
