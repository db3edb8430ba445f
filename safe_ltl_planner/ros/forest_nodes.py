"""What mock_sensor_node and sim_vehicle_node are in a continuous forest."""

import json
import math
import time

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Header, String

from ..belief.frame import Frame
from ..execution.manoeuvre import DriveSettings, Speeds
from ..grid import Pose
from ..simulation.forest.conditions import Conditions
from ..simulation.forest.instruments import Instruments, are_wanted
from ..simulation.forest.rover import Rover
from ..simulation.forest.sensor import ForestSensor
from ..simulation.forest.site import Site
from ..simulation.gazebo.rover import TRUE_ODOM
from ..vehicle import messages
from ..vehicle.messages import ODOM
from . import convert
from .instruments import InstrumentPublisher
from .qos import ANY_PUBLISHER, HISTORY, RELIABLE

TRUTH_TOPIC = "simulation/truth"
_TICK = 1 / DriveSettings.control_rate
# A simulated clock waits this long for the executor's command, and a vehicle obeys one for this long, s.
_COMMAND_TIMEOUT = 0.5


class ForestVehicle:
    """Drives by `cmd_vel`, and publishes the true pose. With a `speed_up`, it also keeps the simulated time."""

    def __init__(self, node: Node, site: Site, speed_up: float) -> None:
        self._node, self._rover = node, Rover(site)
        self._command, self._commanded, self._ticked = Speeds(), -math.inf, -math.inf
        self._odom_out = node.create_publisher(Odometry, TRUE_ODOM, RELIABLE)
        self._clock_out = node.create_publisher(ClockMessage, "/clock", RELIABLE) if speed_up else None
        node.create_subscription(Twist, "cmd_vel", self._on_command, RELIABLE)
        clock = Clock(clock_type=ClockType.STEADY_TIME) if speed_up else None
        node.create_timer(_TICK / (speed_up or 1), self._tick, clock=clock)

    def _on_command(self, twist: Twist) -> None:
        self._command, self._commanded = Speeds(twist.linear.x, twist.angular.z), time.monotonic()

    def _tick(self) -> None:
        rover, now = self._rover, time.monotonic()
        if self._clock_out and self._commanded < self._ticked > now - _COMMAND_TIMEOUT:
            return
        rover.drive(self._command if now - self._commanded < _COMMAND_TIMEOUT else Speeds(), _TICK)
        self._ticked, stamp = now, self._node.get_clock().now().to_msg()
        if self._clock_out:
            seconds, milliseconds = divmod(round(rover.time * 1000), 1000)
            stamp = Time(sec=seconds, nanosec=milliseconds * 10**6)
            self._clock_out.publish(ClockMessage(clock=stamp))
        odom = Odometry(header=Header(stamp=stamp, frame_id="map"), child_frame_id="base_link")
        odom.pose.pose = convert.pose_message(rover.pose, rover.height, rover.pitch)
        odom.twist.twist.linear.x, odom.twist.twist.angular.z = float(rover.speeds.linear), float(rover.speeds.angular)
        self._odom_out.publish(odom)


class ForestSenses:
    """From the true pose it makes `odom`, with the forest's pose error. If only `odom` comes, that is the truth."""

    def __init__(self, node: Node, site: Site, seed: int) -> None:
        self._site, noise = site, np.random.default_rng([seed, 1])
        self._sensor = Instruments(site, noise) if are_wanted(site.mission) else ForestSensor(site, noise)
        if isinstance(self._sensor, Instruments):
            self._scans_out = InstrumentPublisher(node)
        self._conditions = Conditions(site, np.random.default_rng([seed, 0]))
        self._odom_out = node.create_publisher(Odometry, ODOM, RELIABLE)
        self._battery_out = node.create_publisher(BatteryState, messages.BATTERY, RELIABLE)
        self._truth_out = node.create_publisher(String, TRUTH_TOPIC, HISTORY)
        node.create_subscription(Odometry, TRUE_ODOM, self._on_truth, ANY_PUBLISHER)

    def _on_truth(self, odom: Odometry) -> None:
        conditions, position = self._conditions, odom.pose.pose.position
        conditions.follow(messages.read_pose(odom.pose.pose), messages.seconds(odom.header.stamp))
        position.x, position.y, position.z = (
            conditions.error + np.array([position.x, position.y, position.z])
        ).tolist()
        odom.pose.covariance[[0, 7, 14]] = self._site.forest.settings.pose_error**2
        self._odom_out.publish(odom)

    def sense(self, believed: Pose, header: Header) -> Frame | None:
        """None if it has published a scan in place of grids."""
        now = messages.seconds(header.stamp)
        conditions = self._conditions
        pose = Pose(believed.x - float(conditions.error[0]), believed.y - float(conditions.error[1]), believed.yaw)
        truth = {"pose": vars(pose), "time": now, "driven": conditions.driven, "accident": conditions.accident}
        if battery := conditions.battery(now):
            self._battery_out.publish(BatteryState(percentage=battery.percentage, present=True))
        self._truth_out.publish(String(data=json.dumps(truth)))
        if isinstance(self._sensor, ForestSensor):
            return self._sensor.sense(pose, conditions.error)
        self._scans_out.publish(header, self._sensor.scan(pose, conditions.error))
        return None
