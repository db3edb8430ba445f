"""Publishes what a sensor would read in the mission's true world, at the pose on odom."""

import math

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import Image
from std_msgs.msg import Header, String

from ...config import load_mission
from ...errors import MessageError
from ...messages.action_done import ActionDone
from ...sensors import decoding
from ...simulation.forest.from_map import on_real_ground
from ...simulation.forest.site import Site
from ...simulation.ground_truth import GroundTruth
from ...simulation.sensor import MockSensor
from ...topics import ACTION_DONE, HEIGHTMAP, OCCUPANCY, ODOM, THERMAL
from .. import convert
from ..base import BaseNode, run
from ..parameters import SimulationParameters
from ..qos import ANY_PUBLISHER, LATCHED, RELIABLE
from .forest_senses import ForestSenses

FIRE_TOPIC = "simulation/fire"


class MockSensorNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("mock_sensor_node")
        self._settings = self.read_settings(SimulationParameters)
        mission = load_mission(self._settings.mission)
        self._truth = GroundTruth(on_real_ground(mission) if self._settings.continuous else mission)
        seed = self._settings.seed
        forest = self._truth.world.forest
        self._sensor = MockSensor(self._truth, np.random.default_rng([seed, 1]))
        self._forest = ForestSenses(self, Site(self._truth.mission, forest), seed) if forest else None
        self._odom: Odometry | None = None
        self._sensed_at = -math.inf
        self._wanted_from = math.inf
        if not forest:
            self._occupancy_out = self.create_publisher(OccupancyGrid, OCCUPANCY, RELIABLE)
            self._height_out = self.create_publisher(Image, HEIGHTMAP, RELIABLE)
            self._thermal_out = self.create_publisher(Image, THERMAL, RELIABLE)
        self.create_subscription(Odometry, ODOM, self._on_odom, ANY_PUBLISHER)
        self.create_subscription(String, ACTION_DONE, self._on_done, RELIABLE)
        self.create_subscription(OccupancyGrid, FIRE_TOPIC, self._on_fire, LATCHED)

    def _on_odom(self, message: Odometry) -> None:
        self._odom = message
        self._sense_if_due()

    def _on_done(self, message: String) -> None:
        """The planner waits for a frame now, so the first pose after the action gets one at once."""
        try:
            self._wanted_from = ActionDone.from_json(message.data).stamp - 5e-7
        except MessageError as error:
            self.complain(ACTION_DONE, error)
        self._sense_if_due()

    def _on_fire(self, message: OccupancyGrid) -> None:
        if len(message.data) == self._truth.grid.cells:
            self._truth.ignite(np.flatnonzero(np.asarray(message.data) > 0).tolist())

    def _sense_if_due(self) -> None:
        if self._odom is None:
            return
        stamp = decoding.seconds(self._odom.header.stamp)
        if stamp == self._sensed_at or (
            stamp < self._wanted_from and 0 < stamp - self._sensed_at < self._settings.period - 5e-7
        ):
            return
        try:
            pose = decoding.read_pose(self._odom.pose.pose)
        except MessageError as error:
            self.complain(ODOM, error)
            return
        header = Header(stamp=self._odom.header.stamp, frame_id=self._odom.header.frame_id)
        self._sensed_at = stamp
        self._wanted_from = math.inf if stamp >= self._wanted_from else self._wanted_from
        if self._forest:
            self._forest.sense(self._odom)
            return
        frame = self._sensor.sense(pose)
        ground = frame.occupancy
        self._occupancy_out.publish(convert.occupancy_message(header, ground.values, ground.origin, ground.resolution))
        self._height_out.publish(convert.image_message(header, frame.height.values))
        self._thermal_out.publish(convert.image_message(header, frame.temperature.values))


def main() -> int:
    return run(MockSensorNode)
