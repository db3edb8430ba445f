"""All that a vehicle with a body believes, and how a frame or a failed drive changes it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ..arrays import Array, Floats, Ints
from ..config import Mission
from ..errors import StateFileError
from ..map.arrivals import Arrivals
from ..map.capability import Capability, judge_anew
from ..map.ground_map import GroundMap
from ..map.known_fires import KnownFire
from ..map.scan import Observation
from ..map.tile_cache import TileCache
from ..map.trust import Trust
from ..navigation.atlas import Atlas
from ..navigation.footprint import Footprint
from ..navigation.lattice import Lattice
from ..navigation.strips import Strips
from .endurance.body import BodyEndurance
from .jobs.board import Jobs
from .paging import Paging
from .places import Places
from .records import BeliefRecord, Transient

# Seconds between two frames in which nobody can have moved the vehicle or changed its battery.
_UNBROKEN = 2.0


class Beliefs:
    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.ground = GroundMap(mission.for_map)
        self.lattice = Lattice(self.ground, mission)
        self.jobs = Jobs(mission, self.ground)
        self.places = Places(mission, self.ground, self.jobs.points)
        self.strips, self.arrivals = Strips(self.lattice), Arrivals(self.ground)
        self.footprint = Footprint.of(mission.vehicle, self.ground.tiles.pixel)
        self.trust = Trust(mission.sensor)
        self.endurance = BodyEndurance(self.lattice)
        self.atlas = Atlas(self.lattice)
        self.paging = Paging(self.lattice, self.atlas)
        # By how much the position's error grows with each metre.
        self.drift = 0.0
        self._interrupted: tuple[Transient, Mapping[str, Array]] | None = None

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

    def mark_lethal(self, point: Floats, here: Floats) -> bool:
        """The ground around a point stays unseen from close by, or the body finds no path through it.

        False if that would close ground which it has driven, since that is the way home of last resort.
        """
        ground = self.ground
        reach = self.lattice.body.radius + self.lattice.spacing
        if ground.mark_unseen_lethal(point[0], point[1], reach):
            return True
        is_driven = ground.within(ground.tiles.around(point[0], point[1], reach)).traversed.any()
        # What is just ahead is beside its track anyway.
        if is_driven and math.dist(point, here) > self.lattice.escape + self.lattice.spacing:
            return False
        self.refuse(point)
        return True

    def record(self) -> BeliefRecord:
        return BeliefRecord(
            **vars(self.endurance.record()),
            radius=self.mission.vehicle.half_width,
            side=self.ground.tiles.side,
            trust=self.trust.record(),
            arrivals=self.arrivals.entries,
            passing=Transient(self.ground.transient(), self.endurance.transient()),
            spots=self.places.record(),
            things=self.jobs.things(),
            jobs=self.jobs.record(),
            paging=self.paging.record(),
            known_fires=self.ground.fences.fires.fires,
            capability=Capability.of(self.ground.settings),
            trail=self.lattice.pose_history.record(),
            uncertainty=self.lattice.body.uncertainty.record(),
        )

    def stored(self) -> dict[str, Array]:
        maps = self.ground.stored() | self.endurance.fire.stored() | self.lattice.experience.stored()
        maps |= self.lattice.pose_history.stored()
        return maps | self.places.stored() | self.jobs.stored() | self.atlas.stored() | self.paging.stored()

    def restore(self, record: BeliefRecord, arrays: Mapping[str, Array], tiles: TileCache) -> None:
        """Into beliefs that have seen nothing."""
        if record.side != self.ground.tiles.side:
            raise StateFileError(
                "has pixels of another size, from another vehicle.radius or sensor.resolution; it was left as it is"
            )
        judge_anew(tiles, self.mission.grid, record.side, self._capability(record), Capability.of(self.ground.settings))
        self.ground.restore(arrays, tiles)
        self.places.restore(record.spots, arrays)
        self.jobs.restore(record.things, record.jobs, arrays)
        self.atlas.restore(arrays)
        if record.paging:
            self.paging.restore(record.paging, arrays)
        self.trust.restore(record.trust)
        self.arrivals.entries = record.arrivals
        self.endurance.restore(record, arrays)
        self.ground.restore_fires(self._saved_fires(record), self.endurance.now)
        self.lattice.experience.restore(arrays)
        self.lattice.pose_history.restore(record.trail, arrays)
        if record.uncertainty:
            self.lattice.assume(replace(self.lattice.body.uncertainty, **vars(record.uncertainty)))
            self.endurance.speed = record.uncertainty.speed
        if record.passing:
            self._interrupted = (record.passing, {name: arrays[name] for name in arrays if name.startswith("passing.")})

    def _capability(self, record: BeliefRecord) -> Capability:
        """Of the vehicle that saved a state. Earlier releases kept only its half width."""
        today = Capability.of(self.ground.settings)
        narrower = min(record.radius / self.mission.vehicle.half_width, 1.0)
        return record.capability or replace(today, outline=[[x, y * narrower] for x, y in today.outline])

    def _saved_fires(self, record: BeliefRecord) -> list[KnownFire]:
        """Earlier releases kept only the ground that may be burning, which matters to a vehicle that cannot see it."""
        if record.known_fires is None and not self.mission.sensor.sees_fire:
            return [KnownFire(*row) for row in self.endurance.fire.circles(self.endurance.now or 0.0)]
        return record.known_fires or []

    def restore_transient(self, time: float) -> bool:
        """Takes up what holds only from one frame to the next, if one of this time follows on the saved state's."""
        interrupted = self._interrupted
        self._interrupted = None
        if interrupted is None or self.endurance.now is None or not 0 <= time - self.endurance.now <= _UNBROKEN:
            return False
        transient, arrays = interrupted
        self.ground.restore_transient(transient.ground, arrays)
        self.endurance.restore_transient(transient.endurance)
        return True
