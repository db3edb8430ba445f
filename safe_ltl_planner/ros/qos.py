"""Each quality of service, named once."""

from collections.abc import Sequence

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=10)
# A best-effort subscription matches reliable and best-effort publishers alike.
ANY_PUBLISHER = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
# For a sensor whose publishers are all reliable. The fragments of a large cloud that are lost are sent again.
SENSOR = QoSProfile(depth=5)
# For a log that a late joiner must get from its start.
HISTORY = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# For a detector, which may report many things at once.
BURSTS = QoSProfile(depth=100)


def best_of(offers: Sequence[QoSProfile], reliable: QoSProfile = RELIABLE) -> QoSProfile:
    """The most that a subscription can ask of all these publishers."""
    if not all(offer.reliability == ReliabilityPolicy.RELIABLE for offer in offers):
        return ANY_PUBLISHER
    return LATCHED if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers) else reliable
