"""The far side of the topics: starts real nodes in processes of their own, and talks to them over DDS."""

import array
import json
import math
import os
import subprocess
import time
import uuid

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image
from std_msgs.msg import String
from std_srvs.srv import Trigger
from support import BIN

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SENSORS = {"odom": Odometry, "occupancy": OccupancyGrid, "heightmap": Image, "thermal": Image}


def odometry(x, y, yaw=math.pi / 2):
    message = Odometry()
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def occupancy(values, x, y, resolution, yaw=0.0):
    message = OccupancyGrid()
    message.info.height, message.info.width = values.shape
    message.info.resolution, message.info.origin = float(resolution), odometry(x, y, yaw).pose.pose
    message.data = array.array("b", np.nan_to_num(values, nan=-1).astype(np.int8).tobytes())
    return message


def image(values, kind="<f4", padding=0):
    """`values` has the grid's first row first."""
    rows = [row.astype(kind).tobytes() + b"\xff" * padding for row in values[::-1]]
    message = Image(height=len(rows), width=values.shape[1], step=len(rows[0]), is_bigendian=int(kind[0] == ">"))
    message.encoding, message.data = "mono16" if "u2" in kind else "32FC1", array.array("B", b"".join(rows))
    return message


def messages_of(frame):
    ground = frame.occupancy
    return {
        "odom": odometry(frame.pose.x, frame.pose.y, frame.pose.yaw),
        "occupancy": occupancy(ground.values, ground.origin.x, ground.origin.y, ground.resolution, ground.origin.yaw),
        "heightmap": image(frame.height.values),
        "thermal": image(frame.temperature.values),
    }


class Rig:
    def __init__(self, folder):
        self.folder, self.namespace = folder, f"/test_{uuid.uuid4().hex[:12]}"
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("rig", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.processes, self.publishers, self.diagnostics = {}, {}, {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)

    def _on_diagnostics(self, message):
        for status in message.status:
            if status.name.startswith(self.namespace):
                self.diagnostics[status.name.rpartition("/")[2]] = {pair.key: pair.value for pair in status.values}

    def spawn(self, name, command, **options):
        with (self.folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        return self.processes[name]

    def start(self, executable, *remaps, **parameters):
        file = self.folder / f"{executable}.yaml"
        file.write_text(json.dumps({"/**": {"ros__parameters": parameters}}, default=os.fspath))
        rules = [word for pair in [("__ns", self.namespace), *remaps] for word in ("-r", ":=".join(pair))]
        return self.spawn(executable, [BIN / executable, "--ros-args", "--params-file", file, *rules])

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    def log(self, name):
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def listen(self, topic, kind, qos=LATCHED):
        received = []
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    def listen_json(self, topic, qos=LATCHED):
        received = []
        self.node.create_subscription(String, topic, lambda message: received.append(json.loads(message.data)), qos)
        return received

    def connect(self, topics, qos=10):
        """Makes publishers, and waits until each has a listener."""
        self.publishers |= {topic: self.node.create_publisher(kind, topic, qos) for topic, kind in topics.items()}
        self.wait(lambda: all(publisher.get_subscription_count() for publisher in self.publishers.values()))

    def send(self, topic, message, stamp=None, frame="map"):
        if isinstance(message, dict | str):
            message = String(data=message if isinstance(message, str) else json.dumps(message))
        elif hasattr(message, "header"):
            stamp = time.time() if stamp is None else stamp
            message.header.stamp.sec, message.header.stamp.nanosec = int(stamp), int(stamp % 1 * 1e9)
            message.header.frame_id = frame
        self.publishers[topic].publish(message)

    def spin(self, seconds):
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)

    def wait(self, condition, seconds=120, meanwhile=lambda: None, period=0.05):
        """Fails if a process ends first."""
        deadline, due = time.monotonic() + seconds, 0
        while not condition():
            for name, process in self.processes.items():
                assert process.poll() is None, f"{name} ended:\n{self.log(name)}"
            assert time.monotonic() < deadline, "timed out\n" + "\n".join(
                self.log(name)[-1500:] for name in self.processes
            )
            if time.monotonic() >= due:
                meanwhile()
                due = time.monotonic() + period
            self.executor.spin_once(timeout_sec=min(period, 0.01))

    def call(self, service, kind=Trigger, request=None):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        replies = []
        # A reply is lost if the server has not yet discovered this client.
        self.wait(
            lambda: any(reply.done() for reply in replies),
            meanwhile=lambda: replies.append(client.call_async(request or kind.Request())),
            period=5,
        )
        return next(reply.result() for reply in replies if reply.done())

    def faults(self, name, node="planner_node"):
        return int(self.diagnostics.get(node, {}).get(f"fault: {name}", 0))

    def close(self):
        for process in self.processes.values():
            process.terminate()
        for process in self.processes.values():
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()
