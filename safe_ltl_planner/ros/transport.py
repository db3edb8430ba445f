"""Keeps a node that dies from cutting the others off from the sensors.

Fast DDS hands messages over in the publisher's shared memory, and never frees those queued for a subscriber that was
killed. They can leave no gap large enough for a cloud, and then no subscriber gets one until the publisher restarts.
"""

import os
from pathlib import Path

_PROFILE = Path(__file__).with_name("udp_input.xml")
# Fast DDS 3 and 2 each have their own names.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_LOCAL_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_TRANSPORTS_VARIABLE = "FASTDDS_BUILTIN_TRANSPORTS"


def receive_by_udp() -> None:
    """Call it before the first node is made. It leaves a user's own setup of Fast DDS as it is."""
    has_variable = any(os.environ.get(name) for name in (*_PROFILE_VARIABLES, _TRANSPORTS_VARIABLE))
    has_local_profile = any(map(os.path.exists, _LOCAL_PROFILES))
    if not (has_variable or has_local_profile):
        os.environ.update(dict.fromkeys(_PROFILE_VARIABLES, str(_PROFILE)))
