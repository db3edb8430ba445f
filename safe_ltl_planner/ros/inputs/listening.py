"""Examines a running stack. It only listens."""

import time
from collections.abc import Mapping
from functools import partial

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ...config import Mission
from ...session.examination import Examination
from ...topics import POINTS, TYPES
from ..parameters import PlannerParameters
from ..qos import ANY_PUBLISHER, LATCHED, RELIABLE, best_of
from ..transport import LARGE_CLOUD, lacks_room, receive_by_udp
from . import frames
from .subscriptions import message_class, sensors_behind

# Seconds that discovery takes.
_DISCOVERY = 3.0


def examine_stack(mission: Mission, remap: Mapping[str, str], map_frame: str, seconds: float) -> Examination:
    receive_by_udp()
    context = rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("safe_ltl_doctor", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin(duration: float) -> None:
        end = time.monotonic() + duration
        while (left := end - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)

    try:
        locate = frames.locator(node, map_frame, PlannerParameters.transform_timeout)
        spin(_DISCOVERY)
        published = {
            topic: kinds[0] for topic, kinds in node.get_topic_names_and_types() if node.count_publishers(topic)
        }
        examination = Examination(mission, locate, published)
        for topic, name in examination.choose_topics(remap, partial(sensors_behind, node)).items():
            qos = best_of([each.qos_profile for each in node.get_publishers_info_by_topic(topic)])
            if finding := examination.findings.get(name):
                kinds = ((LATCHED, "latched"), (RELIABLE, "reliable"))
                finding.found["qos"] = next((word for kind, word in kinds if qos is kind), "best effort")
                if qos is ANY_PUBLISHER and published[topic] == TYPES[POINTS] and (cause := lacks_room(LARGE_CLOUD)):
                    examination.if_scarce[name] = cause
            kind = message_class(published[topic], topic)
            node.create_subscription(kind, topic, partial(examination.offer, name), qos)
        spin(seconds)
        return examination
    finally:
        node.destroy_node()
        context.try_shutdown()
