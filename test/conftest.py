import os

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Without this, an int in a float field is sent as garbage and no test would see it.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def rig(tmp_path):
    from rig import Rig  # noqa: PLC0415 - only these tests need ROS

    rig = Rig(tmp_path)
    yield rig
    rig.close()
