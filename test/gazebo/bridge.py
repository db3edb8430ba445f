"""Stands in for ros_gz_bridge's parameter_bridge, and takes the same `config_file` parameter."""

import importlib
import os
import struct
import subprocess
import threading
from functools import partial
from pathlib import Path

import rclpy
import yaml
from conversions import BY_GAZEBO_TYPE
from harmonic import PREFIX, environment, message_classes

HEAD = struct.Struct("=II")
# Gazebo's clock ticks at every step of the physics, which is more often than Python can pass on. Seconds.
CLOCK_PERIOD = 0.01


def ros_class(name):
    """None if its package is not installed."""
    package, _, kind = name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), kind)
    except ImportError:
        return None


class Bridge:
    def __init__(self, node):
        listed = yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text())
        self.topics = [topic for topic in listed if ros_class(topic["ros_type_name"])]
        self.publishers = {}
        self.clock = -1.0
        command = [PREFIX / "bin" / "pipe"]
        for number, topic in enumerate(self.topics):
            kind, name = ros_class(topic["ros_type_name"]), topic["ros_topic_name"]
            if topic["direction"] == "GZ_TO_ROS":
                self.publishers[number] = node.create_publisher(kind, name, 10)
            else:
                node.create_subscription(kind, name, partial(self.to_gazebo, number), 10)
            command += ["from" if number in self.publishers else "to", topic["gz_topic_name"], topic["gz_type_name"]]
        settings = environment(Path.home(), os.environ.get("GZ_PARTITION", ""))
        self.pipe = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings)

    def to_gazebo(self, number, message):
        kind = self.topics[number]["gz_type_name"]
        converted = message_classes()[kind]()
        BY_GAZEBO_TYPE[kind](message, converted)
        data = converted.SerializeToString()
        self.pipe.stdin.write(HEAD.pack(number, len(data)) + data)
        self.pipe.stdin.flush()

    def from_gazebo(self):
        while (head := self.pipe.stdout.read(HEAD.size)) and rclpy.ok():
            number, size = HEAD.unpack(head)
            kind = self.topics[number]["gz_type_name"]
            message = message_classes()[kind].FromString(self.pipe.stdout.read(size))
            if kind == "gz.msgs.Clock":
                now = message.sim.sec + message.sim.nsec * 1e-9
                if 0 <= now - self.clock < CLOCK_PERIOD - 1e-6:
                    continue
                self.clock = now
            converted = self.publishers[number].msg_type()
            BY_GAZEBO_TYPE[kind](message, converted)
            self.publishers[number].publish(converted)


def main():
    rclpy.init()
    node = rclpy.create_node("bridge")
    threading.Thread(target=Bridge(node).from_gazebo, daemon=True).start()
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
        os._exit(0)


if __name__ == "__main__":
    main()
