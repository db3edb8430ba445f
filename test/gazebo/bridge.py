"""Stands in for ros_gz_bridge on Gazebo Classic, and writes the pose trace: bridge.py PORT TRACE_FILE."""

import math
import sys
import threading
import time
from pathlib import Path

import rclpy
from builtin_interfaces.msg import Time
from classic import Client, decode, encode, receive, send
from geometry_msgs.msg import Point, Quaternion, Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock


def connect(port):
    """Some starts give no poses until the client connects again."""
    for _ in range(30):
        try:
            client = Client(port)
            poses = client.subscribe("/gazebo/mission/pose/local/info", "gazebo.msgs.PosesStamped")
            receive(poses)
            return client, poses, client.advertise("/gazebo/mission/rover/vel_cmd", "gazebo.msgs.Pose")
        except OSError:
            time.sleep(1)
    sys.exit("Gazebo gave no poses")


def main():
    _client, poses, wheels = connect(int(sys.argv[1]))
    rclpy.init()
    node = rclpy.create_node("bridge")
    odom_out, clock_out = node.create_publisher(Odometry, "odom", 10), node.create_publisher(Clock, "/clock", 10)

    def drive(twist):
        # The stock plugin reads the turning rate from a yaw, and turns clockwise for a positive one.
        half = -twist.angular.z / 2
        # Gazebo numbers the fields of a quaternion from 2.
        position, turn = encode(twist.linear.x, 0.0, 0.0), encode(None, 0.0, 0.0, math.sin(half), math.cos(half))
        send(wheels, encode(None, None, position, turn))

    node.create_subscription(Twist, "cmd_vel", drive, 10)
    threading.Thread(target=rclpy.spin, args=(node,), daemon=True).start()
    last = -1.0
    with Path(sys.argv[2]).open("w", buffering=1) as trace:
        while True:
            message = decode(receive(poses))
            stamp = Time(sec=decode(message[1][0])[1][0], nanosec=decode(message[1][0])[2][0])
            now = stamp.sec + stamp.nanosec * 1e-9
            if now - last < 0.04:
                continue
            for pose in map(decode, message.get(2, ())):
                if pose[1][0] == b"rover":
                    position, turn = ([values[0] for values in decode(pose[field][0]).values()] for field in (3, 4))
                    odom, last = Odometry(child_frame_id="base_link"), now
                    odom.header.stamp, odom.header.frame_id = stamp, "map"
                    odom.pose.pose.position = Point(**dict(zip("xyz", position, strict=True)))
                    odom.pose.pose.orientation = Quaternion(**dict(zip("xyzw", turn, strict=True)))
                    clock_out.publish(Clock(clock=stamp))
                    odom_out.publish(odom)
                    print(now, *position, *turn, file=trace)


if __name__ == "__main__":
    main()
