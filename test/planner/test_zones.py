"""Keep-out zones that reach far to the side of everything else in the mission."""

import pytest
from scenes import scene


@pytest.mark.parametrize(("side", "length"), [(48, 36), (160, 120)], ids=["small", "paged"])
def test_it_sets_off_round_a_long_zone(tmp_path, side, length):
    told = {
        "area": {"width": side, "height": side},
        "task": "G !o & F g",
        "regions": {"o": [{"polygon": [[10, 0], [14, 0], [14, length], [10, length]]}], "g": [[21, 5]]},
        "vehicle": {"radius": 0.4, "speed": 1.0},
        "sensor": {"footprint": 6},
        "place": {"b": [[3, 3]]},
    }
    drive = scene(tmp_path, told=told).drive(8)
    assert (drive.decision.cause, drive.vehicle.pose.y > 9) == ("exploring", True)
