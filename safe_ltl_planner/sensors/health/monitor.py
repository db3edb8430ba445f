"""One health monitor for all the inputs of a node."""

from ...config.sensor import Sensor
from ...config.settings import Vehicle
from ...frame import Raster
from ...grid import Pose
from ...navigation.uncertainty import DEFAULT_SPEED
from .fault import Fault
from .grid_check import GridCheck
from .motion import MotionLog
from .pose_check import PoseCheck
from .scan_check import ScanCheck
from .views import View
from .watch import Watch

# Seconds between poses, unless the node was too busy to hear anything.
_LONGEST_STEP = 0.25


class HealthMonitor:
    """Give it each pose, and ask it before any reading is mapped. With a `fault`, the vehicle must stand."""

    def __init__(self, sensor: Sensor, vehicle: Vehicle) -> None:
        self.motion = MotionLog(vehicle.speed or DEFAULT_SPEED, sensor.pose_memory)
        self.watch = Watch(sensor.watch, sensor.watch_timeout)
        self._sensor = sensor
        self.forgive()

    def forgive(self) -> None:
        """Takes each source at its word anew, for an operator who has looked and knows better."""
        self.pose = PoseCheck()
        self._scans: dict[str, ScanCheck] = {}
        self._grid: GridCheck | None = None
        # One that falls silent would go unnoticed, as the others keep the map fresh.
        self._rangers = Watch((), self._sensor.watch_timeout)

    def hear_ranger(self, name: str) -> None:
        """A lidar, a laser or a depth camera has given a reading that could be read."""
        self._rangers.hear(name)
        for topic in set(self._sensor.rangers) - set(self._rangers.topics):
            self._rangers.hear(topic)

    @property
    def fault(self) -> Fault | None:
        """A silent sensor comes first, since it is the cause of what its map then does."""
        return self.watch.fault or next(iter(self.contradictions), None)

    @property
    def contradictions(self) -> list[Fault]:
        silent = self._rangers.fault if len(self._rangers.topics) > 1 else None
        scans = [check.fault for check in self._scans.values()]
        faults = [self.pose.fault, silent, *scans, self._grid and self._grid.fault]
        return [fault for fault in faults if fault]

    def note_pose(self, stamp: float, pose: Pose, twist: tuple[float, float], pose_error: float) -> tuple[float, float]:
        """Returns the metres driven since the last pose, and those by which it has jumped besides."""
        before = self.motion.now
        now = self.motion.note(stamp, pose, twist, pose_error)
        self.pose.note(now, (complex(pose.x, pose.y), pose.yaw))
        self._rangers.pass_time(now.time, _LONGEST_STEP)
        if before is None:
            return 0.0, 0.0
        step = abs(now.position - before.position)
        driven = abs(now.travel - before.travel)
        return min(step, driven), max(step - driven, 0.0)

    def admits_view(self, source: str, view: View, stamp: float) -> bool:
        if self.motion.now is None:
            return True
        if source not in self._scans:
            self._scans[source] = ScanCheck(source, self.motion, self.pose)
        return self._scans[source].admits(view, self.motion.at_stamp(stamp)) and not self.pose.may_be_behind

    def admits_grid(self, source: str, grid: Raster, stamp: float) -> bool:
        if self.motion.now is None:
            return True
        self._grid = self._grid or GridCheck(source, self.motion, self.pose)
        return self._grid.admits(grid, self.motion.at_stamp(stamp)) and not self.pose.may_be_behind

    def admits_view_from_above(self, source: str, view: View, stamp: float) -> bool:
        """It covers the grid's ground, so it may rightly stay the same for as long as the grid stays in place."""
        check = self._scans.get(source)
        if self._grid and not self._grid.has_rolled and not (check and check.fault):
            return True
        return self.admits_view(source, view, stamp)
