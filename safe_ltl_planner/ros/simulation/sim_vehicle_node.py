"""A vehicle that carries out each action in one jump, with the drift of the mission's true world.

In a continuous forest it drives by `cmd_vel` instead.
"""

import json

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.clock import Clock, ClockType
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Header, String

from ...config import load_mission
from ...config.model import FIRE
from ...errors import MessageError
from ...grid import MOVES, Pose
from ...messages.action_done import ActionDone
from ...messages.command import Command
from ...sensors import decoding
from ...simulation.forest.from_map import on_real_ground
from ...simulation.forest.site import Site
from ...simulation.ground_truth import GroundTruth
from ...simulation.vehicle import SimulatedVehicle
from ...topics import ACTION_DONE, NEXT_ACTION, ODOM
from .. import convert
from ..base import BaseNode, run
from ..parameters import SimulationParameters
from ..qos import HISTORY, LATCHED, RELIABLE
from .forest_vehicle import ForestVehicle
from .mock_sensor_node import FIRE_TOPIC

STEPS_TOPIC = "simulation/steps"
_REPEAT_REPORT = 2.0


class SimVehicleNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("sim_vehicle_node")
        settings = self.read_settings(SimulationParameters)
        self._truth = GroundTruth(on_real_ground(load_mission(settings.mission)))
        if forest := self._truth.world.forest:
            self._rover = ForestVehicle(self, Site(self._truth.mission, forest), settings.speed_up)
            return
        self._vehicle = SimulatedVehicle(self._truth, np.random.default_rng([settings.seed, 0]))
        self._fire_rng = np.random.default_rng([settings.seed, 2])
        self._action: Command | None = None
        self._last_text = ""
        self._report = ""
        self._reported_at = 0.0
        self._odom_out = self.create_publisher(Odometry, ODOM, RELIABLE)
        self._done_out = self.create_publisher(String, ACTION_DONE, RELIABLE)
        self._steps_out = self.create_publisher(String, STEPS_TOPIC, HISTORY)
        self._fire_out = self.create_publisher(OccupancyGrid, FIRE_TOPIC, LATCHED)
        self.create_subscription(String, NEXT_ACTION, self._on_action, LATCHED)
        self._clock_out = self.create_publisher(ClockMessage, "/clock", RELIABLE) if settings.speed_up else None
        self._period = settings.period
        self._ticks = 0
        clock = Clock(clock_type=ClockType.STEADY_TIME) if settings.speed_up else None
        self.create_timer(settings.period / (settings.speed_up or 1), self._tick, clock=clock)

    def _on_action(self, message: String) -> None:
        try:
            if message.data != self._last_text:
                self._action = Command.from_json(message.data)
                self._last_text = message.data
        except MessageError as error:
            self.complain(NEXT_ACTION, error)

    def _tick(self) -> None:
        action, self._action, vehicle = self._action, None, self._vehicle
        header = Header(stamp=self.get_clock().now().to_msg(), frame_id="map")
        if self._clock_out:
            self._ticks += 1
            header.stamp = Time(nanoseconds=round(self._ticks * self._period * 1e9)).to_msg()
            self._clock_out.publish(ClockMessage(clock=header.stamp))
        if action and not vehicle.lost:
            self._act(action, header)
        odom = Odometry(header=header, child_frame_id="base_link")
        odom.pose.pose = convert.pose_message(vehicle.pose, np.nan_to_num(self._truth.world.heights[vehicle.cell]))
        self._odom_out.publish(odom)
        # The report is repeated until the next action comes, in case it was lost.
        if self._report and not vehicle.lost and (action or abs(self.now - self._reported_at) > _REPEAT_REPORT):
            self._done_out.publish(String(data=self._report))
            self._reported_at = self.now

    def _act(self, action: Command, header: Header) -> None:
        vehicle = self._vehicle
        truth = self._truth
        grid = self._truth.grid
        vehicle.act(action.action)
        caught = truth.spread_fire(self._fire_rng, vehicle.cell) if action.action in MOVES else []
        if caught:
            burning = 100.0 * grid.table(truth.world.features == FIRE)
            self._fire_out.publish(convert.occupancy_message(header, burning, Pose(*grid.origin), grid.cell_size))
        self._report = ActionDone(id=action.id, stamp=decoding.seconds(header.stamp)).to_json()
        step = {"decision": json.loads(self._last_text), "cell": vehicle.cell, "lost": vehicle.lost}
        self._steps_out.publish(String(data=json.dumps(step | {"caught_fire": caught})))
        if vehicle.lost:
            self.get_logger().error(f"the vehicle is lost at {grid.centre(vehicle.cell)}")


def main() -> int:
    return run(SimVehicleNode)
