"""The Gazebo that install.sh has put into the project's folder."""

import os
from functools import cache
from pathlib import Path

from google.protobuf import descriptor_pb2, message_factory

PREFIX = Path(__file__).resolve().parents[2] / ".gazebo"
GZ = PREFIX / "bin" / "gz"


def environment(home, partition):
    """Gazebo's libraries must not meet those of ROS. Only processes of one `partition` hear each other."""
    display = {name: os.environ[name] for name in ("DISPLAY", "XAUTHORITY") if name in os.environ}
    return display | {
        "PATH": f"{PREFIX}/bin:/usr/bin:/bin",
        "CONDA_PREFIX": str(PREFIX),
        "OGRE2_RESOURCE_PATH": f"{PREFIX}/lib/OGRE-Next",
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": partition,
        "HOME": str(home),
    }


@cache
def message_classes():
    files = descriptor_pb2.FileDescriptorSet.FromString((PREFIX / "messages.pb").read_bytes())
    return message_factory.GetMessages(files.file)
