"""Keeps a node that dies from cutting the others off from the sensors.

Fast DDS hands messages over in the publisher's shared memory, and never frees those queued for a subscriber that was
killed. They can leave no gap large enough for a cloud, and then no subscriber gets one until the publisher restarts.
"""

import os
from importlib.metadata import version
from pathlib import Path

_PROFILE = Path(__file__).with_name("udp_input.xml")
_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE"
# Jazzy, whose rclpy has this major version, reads only the old name. Later releases warn of it.
_OLD_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
_JAZZY = 7
_LOCAL_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_TRANSPORTS_VARIABLE = "FASTDDS_BUILTIN_TRANSPORTS"


def receive_by_udp() -> None:
    """Call it before the first node is made. It leaves a user's own setup of Fast DDS as it is."""
    has_variable = any(os.environ.get(name) for name in (_VARIABLE, _OLD_VARIABLE, _TRANSPORTS_VARIABLE))
    has_local_profile = any(map(os.path.exists, _LOCAL_PROFILES))
    if has_variable or has_local_profile:
        return
    major = int(version("rclpy").partition(".")[0])
    os.environ[_VARIABLE if major > _JAZZY else _OLD_VARIABLE] = str(_PROFILE)
