"""What sim_vehicle_node is in a continuous forest."""

import math
import time

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import Header

from ...config.drive import DriveSettings
from ...control.speeds import Speeds
from ...sensors.decoding import seconds
from ...simulation.forest.rover import Rover
from ...simulation.forest.site import Site
from ...topics import ODOM, TRUE_ODOM
from .. import convert
from ..qos import ANY_PUBLISHER, RELIABLE

_TICK = 1 / DriveSettings.control_rate
# A simulated clock waits this long for the executor and the sensor, and a vehicle obeys a command for this long, s.
_COMMAND_TIMEOUT = 0.5


class ForestVehicle:
    """Drives by `cmd_vel`, and publishes the true pose. With a `speed_up`, it also keeps the simulated time."""

    def __init__(self, node: Node, site: Site, speed_up: float) -> None:
        self._node = node
        self._site = site
        self._rover = Rover(site)
        self._command = Speeds()
        self._commanded = -math.inf
        self._ticked = -math.inf
        self._odom_out = node.create_publisher(Odometry, TRUE_ODOM, RELIABLE)
        self._clock_out = node.create_publisher(ClockMessage, "/clock", RELIABLE) if speed_up else None
        node.create_subscription(Twist, "cmd_vel", self._on_command, RELIABLE)
        self._stamp = self._sensed = 0.0
        if speed_up:
            node.create_subscription(Odometry, ODOM, self._on_sensed, ANY_PUBLISHER)
        clock = Clock(clock_type=ClockType.STEADY_TIME) if speed_up else None
        node.create_timer(_TICK / (speed_up or 1), self._tick, clock=clock)

    def _on_command(self, twist: Twist) -> None:
        self._command = Speeds(twist.linear.x, twist.angular.z)
        self._commanded = time.monotonic()

    def _on_sensed(self, odom: Odometry) -> None:
        self._sensed = seconds(odom.header.stamp)

    def _tick(self) -> None:
        rover = self._rover
        now = time.monotonic()
        # A clock that ran ahead of the sensor would make a slower sensor than the mission has.
        is_awaited = self._commanded < self._ticked or self._sensed < self._stamp - 1.5 * _TICK
        if self._clock_out and is_awaited and self._ticked > now - _COMMAND_TIMEOUT:
            return
        rover.drive(self._command if now - self._commanded < _COMMAND_TIMEOUT else Speeds(), _TICK)
        self._site.time = rover.time
        self._ticked = now
        stamp = self._node.get_clock().now().to_msg()
        if self._clock_out:
            self._stamp = rover.time
            whole, milliseconds = divmod(round(rover.time * 1000), 1000)
            stamp = Time(sec=whole, nanosec=milliseconds * 10**6)
            self._clock_out.publish(ClockMessage(clock=stamp))
        odom = Odometry(header=Header(stamp=stamp, frame_id="map"), child_frame_id="base_link")
        odom.pose.pose = convert.placed(rover.base)
        odom.twist.twist.linear.x = float(rover.speeds.linear)
        odom.twist.twist.angular.z = float(rover.speeds.angular)
        self._odom_out.publish(odom)
