"""What the executor of a body knows of the ground round it and of its own motion, without the planner."""

import math

import numpy as np

from ..config import Mission
from ..config.drive import DriveSettings
from ..grid import Pose
from ..map.arrivals import Arrivals
from ..map.ground_map import GroundMap
from ..map.plausibility import misread_heat
from ..map.scan import Observation, temperatures
from ..navigation.footprint import Footprint
from ..navigation.lattice import Lattice
from ..navigation.traversability import Body
from .chassis import Chassis
from .movers import CREEPING, Movers
from .pursuit import Motion
from .speeds import Speeds

# In reverse it drives at this share of its top speed, and only creeps if it does not see behind.
_REVERSING = 0.5
# With more tiles than this, those further than so many metres past the sensor's range are paged out.
_MOST_TILES = 640
_KEPT = 12.0
_AT_A_TIME = 16


class Surroundings:
    """`edition` rises with every frame that was of use. Odometry reported `speeds` `pose_age` seconds ago."""

    def __init__(self, mission: Mission, settings: DriveSettings) -> None:
        self.settings = settings
        self.ground = GroundMap(mission.for_map, prices_risks=False)
        self.lattice = Lattice(self.ground, mission)
        self.footprint = Footprint.of(mission.vehicle, self.ground.tiles.pixel)
        self.chassis = Chassis(mission.vehicle, settings)
        self.speeds = Speeds()
        self.pose_age = 0.0
        self.ordered_speed = math.inf
        self.edition = 0
        self._sees_behind = False
        self._arrivals = Arrivals(self.ground)
        self._movers = Movers(self.ground)

    @property
    def body(self) -> Body:
        return self.lattice.body

    def see(self, frame: Observation) -> bool:
        """False if the frame shows nothing."""
        self.lattice.allow_for(frame)
        if misread_heat(temperatures(frame)) or (sighting := self.ground.see(frame)).blind:
            return False
        self.ground.measure()
        self._page_out_far_tiles(frame.pose)
        self.edition += 1
        self._sees_behind = sighting.sees_behind
        if sighting.arrival:
            self._arrivals.note(*sighting.arrival)
        self._arrivals.review(frame.pose.x, frame.pose.y)
        if self.ground.has_rays:
            self._movers.note(sighting.appeared, frame.pose, frame.time)
        return True

    def _page_out_far_tiles(self, pose: Pose) -> None:
        """A few at a time, so that no tick is long. Those ahead are paged in before a search needs them."""
        ground = self.ground
        cells = ground.tiles.cells
        if len(cells) <= _MOST_TILES and not len(ground.tile_cache):
            return
        here = np.array([pose.x, pose.y])
        near = ground.settings.grid.cells_near(here, _KEPT + ground.settings.sensor.range)
        far = cells[~np.isin(cells, ground.settings.grid.around(near))]
        if len(cells) > _MOST_TILES and len(far):
            ground.page_out(far[:_AT_A_TIME])
        ground.page_in(near[ground.is_paged_out[near]][:_AT_A_TIME])

    def motion(self, pose: Pose) -> Motion:
        """When a command that is given now takes effect."""
        return self.chassis.predict(pose, self.speeds, self.pose_age)

    def speed_limit(self, pose: Pose, gear: float, age: float) -> float:
        """`age` is that of the latest frame, s."""
        settings = self.settings
        top = min(settings.linear_speed, self.ordered_speed)
        if gear < 0:
            top = _REVERSING * top if self._sees_behind else min(top, CREEPING)
        delay = settings.reaction_time + age
        near_movers = self._movers.speed_limit(pose, gear, self.chassis.brakes.counted_on, delay)
        return min(top, self.chassis.speed_limit, near_movers)
