"""Examines or samples a running stack. It only listens."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from ...config import Mission
from ...robot.sample import Sample
from ...session.examination import Examination
from ...topics import POINTS, TYPES
from ..parameters import PlannerParameters
from ..qos import ANY_PUBLISHER, HISTORY, LATCHED, RELIABLE, best_of
from ..transport import LARGE_CLOUD, lacks_room, receive_by_udp
from . import frames
from .subscriptions import message_class, sensors_behind

# Seconds that discovery takes.
_DISCOVERY = 3.0
# So many times, while no other node has shown.
_DISCOVERIES = 3
# Seconds that a sample is taken for.
_SAMPLING = 3.0


@contextmanager
def _listener(name: str, renamed: Mapping[str, str]) -> Iterator[tuple[Node, Callable[[float], None]]]:
    """A node, and a function that spins it for so many seconds."""
    receive_by_udp()
    context = rclpy.Context()
    rules = [word for pair in renamed.items() for word in ("-r", ":=".join(pair))]
    rclpy.init(args=["--ros-args", *rules], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(name, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin(duration: float) -> None:
        end = time.monotonic() + duration
        while (left := end - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)

    try:
        yield node, spin
    finally:
        node.destroy_node()
        context.try_shutdown()


def _published(node: Node) -> dict[str, str]:
    return {topic: kinds[0] for topic, kinds in node.get_topic_names_and_types() if node.count_publishers(topic)}


def _discover(node: Node, spin: Callable[[float], None]) -> dict[str, str]:
    """The topics that are published, with their types. On a busy computer the first of them may take longer."""
    own = {"/rosout", *(each.topic_name for each in node.publishers)}
    for _ in range(_DISCOVERIES):
        spin(_DISCOVERY)
        if _published(node).keys() - own:
            break
    return _published(node)


def _best_for(node: Node, topic: str) -> QoSProfile:
    return best_of([each.qos_profile for each in node.get_publishers_info_by_topic(topic)])


def examine_stack(
    mission: Mission, remap: Mapping[str, str], map_frame: str, seconds: float, transforms: Mapping[str, str]
) -> Examination:
    """`transforms` renames /tf and /tf_static."""
    with _listener("safe_ltl_doctor", transforms) as (node, spin):
        locate = frames.locator(node, map_frame, PlannerParameters.transform_timeout)
        published = _discover(node, spin)
        examination = Examination(mission, locate, published)
        examination.warm_up()
        for topic, name in examination.choose_topics(remap, partial(sensors_behind, node)).items():
            qos = _best_for(node, topic)
            if finding := examination.findings.get(name):
                kinds = ((LATCHED, "latched"), (RELIABLE, "reliable"))
                finding.found["qos"] = next((word for kind, word in kinds if qos is kind), "best effort")
                if qos is ANY_PUBLISHER and published[topic] == TYPES[POINTS] and (cause := lacks_room(LARGE_CLOUD)):
                    examination.if_scarce[name] = cause
            kind = message_class(published[topic], topic)
            node.create_subscription(kind, topic, partial(examination.offer, name), qos)
        spin(seconds)
        return examination


def sample_stack(sample: Sample) -> None:
    with _listener("safe_ltl_init", {}) as (node, spin):
        published = _discover(node, spin)
        listened = {
            topic: each.topic_type
            for topic, _ in node.get_topic_names_and_types()
            for each in node.get_subscriptions_info_by_topic(topic)
        }
        for topic in sample.choose_topics(published, listened):
            qos = _best_for(node, topic)
            # Each of several publishers has latched its own static transforms.
            qos = HISTORY if qos is LATCHED and topic in sample.links else qos
            node.create_subscription(message_class(published[topic], topic), topic, partial(sample.offer, topic), qos)
        spin(_SAMPLING)
