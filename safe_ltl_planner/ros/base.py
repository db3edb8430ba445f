"""What all the nodes share: parameters, diagnostics, and a clean start and end."""

import gc
import signal
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import EventHandler
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions

from ..config.sections import declared_in
from ..errors import InputError, printable
from .parameters import read_parameters
from .qos import RELIABLE

_Settings = TypeVar("_Settings")
_COMPLAINT_PERIOD = 5.0
_LONGEST_TEXT = 2000
# Seconds: the longest that a signal waits to be noticed, by a node that has nothing else to do.
_SIGNAL_DELAY = 0.5
# Seconds within which the executor usually waits again. An event that it misses stays until the next time.
_NEXT_WAIT = 0.005


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        self._hears_events_until = 0.0
        super().__init__(name)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", RELIABLE)
        self.faults: Counter[str] = Counter()
        self._complained: dict[str, float] = {}
        self._complaint = ("", -_COMPLAINT_PERIOD)

    @property
    def now(self) -> float:
        return float(self.get_clock().now().nanoseconds * 1e-9)

    @property
    def waitables(self) -> Iterator[Any]:
        """Each publisher and subscription has handlers that warn of a peer which does not match.

        To wait for those each time would be most of what a message costs, so they count only after `hear_events`.
        """
        hears_events = time.monotonic() < self._hears_events_until
        return (each for each in super().waitables if hears_events or type(each) is not EventHandler)

    def hear_events(self) -> None:
        self._hears_events_until = time.monotonic() + _NEXT_WAIT

    def read_settings(self, kind: type[_Settings]) -> _Settings:
        """Declares a parameter for each field of a settings class, and checks what the user gave."""
        values = {}
        for name, field in declared_in(kind).items():
            about = field.metadata
            # Dynamic typing lets a user write 2 for 2.0.
            descriptor = ParameterDescriptor(
                description=about["meaning"], read_only=not about.get("live"), dynamic_typing=True
            )
            value = self.declare_parameter(name, field.default, descriptor).value
            if value is not None:
                values[name] = value
        return read_parameters(kind, values)

    def accepts(self, topic: str, take: Callable[[Any], object], message: Any) -> bool:
        """Hands a message on. If it is refused, that is said and counted, and the node goes on."""
        try:
            take(message)
        except InputError as error:
            self.faults[f"refused {topic}"] += 1
            self.complain(topic, error)
            return False
        return True

    def listen(self, kind: type, topic: str, take: Callable[[Any], object], qos: QoSProfile = RELIABLE) -> None:
        self.create_subscription(kind, topic, lambda message: self.accepts(topic, take, message), qos)

    def every(self, seconds: float, call: Callable[[], object]) -> None:
        """By the wall clock, so that it goes on when a simulated one stands still."""
        self.create_timer(seconds, call, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def complain(self, subject: str, cause: object) -> None:
        """Logs a fault, at most once in a while for each subject, and shows it in the diagnostics."""
        moment = time.monotonic()
        self._complaint = printable(f"{subject}: {cause}", _LONGEST_TEXT), moment
        if moment - self._complained.get(subject, -_COMPLAINT_PERIOD) >= _COMPLAINT_PERIOD:
            self._complained[subject] = moment
            self.get_logger().warning(self._complaint[0])

    def publish_diagnostics(
        self, summary: str, trouble: bool, values: Mapping[str, object], faults: Mapping[str, int], failed: bool = False
    ) -> None:
        """`failed` is for a vehicle that cannot work, and `trouble` for one that should be looked at."""
        complaint, moment = self._complaint
        recent = time.monotonic() - moment < _COMPLAINT_PERIOD
        counts = {f"fault: {name}": count for name, count in sorted(faults.items()) if count}
        pairs = {**values, "faults": sum(faults.values()), **counts, "last_fault": complaint}
        level = DiagnosticStatus.WARN if trouble or recent else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if failed else level,
            name=self.get_fully_qualified_name(),
            message=printable(f"{summary}; {complaint}" if recent else summary, _LONGEST_TEXT),
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=printable(str(value), _LONGEST_TEXT)) for key, value in pairs.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def stop(self) -> None:
        """Runs while the node can still publish."""


def run(make_node: Callable[[], BaseNode]) -> int:
    """Spins a node until a signal. The handlers only set a flag, since launch may send SIGINT twice."""
    ending = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in signals:
        signal.signal(number, lambda *_: ending.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        _spin(make_node(), ending)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    finally:
        # As Python exits it puts the default handlers back in place of ours, and the second signal would kill it.
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def _spin(node: BaseNode, ending: threading.Event) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    # A wait with a timeout builds a timer each time, which costs a sixth of a node's work. This one ends the waits.
    node.every(_SIGNAL_DELAY, node.hear_events)
    # All that there is by now lives as long as the node, and to look through it for garbage would hold up a tick.
    gc.freeze()
    try:
        while not ending.is_set():
            _spin_once(executor, node)
    finally:
        node.stop()
        executor.shutdown()
        node.destroy_node()


def _spin_once(executor: SingleThreadedExecutor, node: BaseNode) -> None:
    try:
        executor.spin_once()
    except UnicodeError as error:
        # A publisher in C++ can put any bytes into a string, and rclpy then fails as it takes the message.
        node.faults["undecodable message"] += 1
        node.complain("a message", error)
