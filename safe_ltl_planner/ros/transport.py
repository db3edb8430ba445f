"""Lets large clouds through, and keeps a node that dies from cutting the others off from the sensors.

Fast DDS hands messages over in the publisher's shared memory, and never frees those queued for a subscriber that was
killed. They can leave no gap large enough for a cloud, and then no subscriber gets one until the publisher restarts.
That memory also holds only half a megabyte by default, so a larger cloud that is sent once never arrives.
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
# The bytes of a cloud of 64 rings and 1024 columns from an Ouster.
LARGE_CLOUD = 64 * 1024 * 48
_GRANTED = Path("/proc/sys/net/core/rmem_max")


def receive_by_udp() -> None:
    """Call it before the first node is made. It leaves a user's own setup of Fast DDS as it is."""
    has_variable = any(os.environ.get(name) for name in (_VARIABLE, _OLD_VARIABLE, _TRANSPORTS_VARIABLE))
    has_local_profile = any(map(os.path.exists, _LOCAL_PROFILES))
    if has_variable or has_local_profile:
        return
    major = int(version("rclpy").partition(".")[0])
    os.environ[_VARIABLE if major > _JAZZY else _OLD_VARIABLE] = str(_PROFILE)


def lacks_room(size: int) -> str | None:
    """Why clouds of so many bytes from a best-effort publisher may be lost, if the kernel's limit is the cause."""
    if not _GRANTED.exists() or (granted := int(_GRANTED.read_text())) >= size:
        return None
    return (
        f"it is sent best effort, and a cloud may not fit the {granted:,} bytes that a socket may hold; "
        "run `sudo sysctl net.core.rmem_max=16777216`, or have the driver publish reliably"
    )
