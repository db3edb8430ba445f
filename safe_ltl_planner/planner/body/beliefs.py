"""All that a vehicle with a radius believes, and how a frame or a failed drive changes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array, Floats, Ints
from ...mapping.arrivals import Arrivals
from ...mapping.ground_map import GroundMap
from ...mapping.scan import Observation
from ...mapping.trust import Trust
from ...mission import Mission
from ...navigation.footprint import Footprint
from ...navigation.lattice import Lattice
from ...navigation.strips import Strips
from .endurance import BodyEndurance
from .places import Places


class Beliefs:
    def __init__(self, mission: Mission) -> None:
        self.ground = GroundMap(mission)
        self.lattice, self.places = Lattice(self.ground), Places(self.ground)
        self.strips, self.arrivals = Strips(self.lattice), Arrivals(self.ground)
        self.footprint = Footprint.of(mission.vehicle, self.ground.tiles.pixel)
        self.trust, self.endurance = Trust(mission.sensor), BodyEndurance(self.lattice)

    def see(self, frame: Observation, driven: float) -> bool:
        """False if the frame shows nothing."""
        self.lattice.allow_for(frame.pose_error)
        sighting = self.ground.see(frame)
        if not sighting.blind:
            is_new = bool(sighting.arrival and self.arrivals.note(*sighting.arrival))
            # Rays see far and all round, so they meet many who walk, and clear what a wandering pose leaves behind.
            self.trust.note(sighting, driven, is_new and not self.ground.has_rays)
            self.endurance.note(frame, sighting.hot, sighting.cold)
        return not sighting.blind

    def refresh(self, here: Floats) -> Ints:
        """Brings what follows from the ground map up to date. Returns the cells whose labels changed."""
        self.arrivals.review(*here)
        slots = self.lattice.refresh()
        self.strips.refresh(slots)
        return self.places.refresh(slots)

    def refuse(self, point: Floats) -> None:
        """Something that no sensor shows is there. Like anything that has come, it may go again."""
        self.ground.refuse(*point)
        self.arrivals.note(*point)

    def shun(self, point: Floats) -> None:
        """The ground around a point stays unseen from close by."""
        if not self.ground.shun_unseen(point[0], point[1], self.lattice.body.radius + self.lattice.spacing):
            self.refuse(point)

    def record(self) -> dict[str, Any]:
        return {"trust": self.trust.record(), "arrivals": self.arrivals.entries, **self.endurance.record()}

    def stored(self) -> dict[str, Array]:
        return self.ground.stored() | self.endurance.fire.stored() | {"places.kind": self.places.kind}

    def restore(self, record: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        """Into beliefs that have seen nothing."""
        self.ground.restore(arrays)
        searched = np.flatnonzero(arrays["places.kind"] >= 0)
        self.places.conclude(searched, arrays["places.kind"][searched].astype(int))
        self.trust.restore(record["trust"])
        self.arrivals.entries = [(x, y, looks, stands) for x, y, looks, stands in record["arrivals"]]
        self.endurance.restore(record, arrays)
