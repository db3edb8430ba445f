"""The packs that publish on one battery topic."""

import math
from typing import Any

from ..frame import BatteryReading

_FULL = 4
_MOST_PACKS = 32


class Batteries:
    """The emptiest pack counts, and the reading is as old as that of the pack which was heard longest ago."""

    def __init__(self) -> None:
        self._packs: dict[tuple[str, str], BatteryReading] = {}

    def note(self, message: Any, time: float) -> None:
        pack = (str(getattr(message, "location", "")), str(getattr(message, "serial_number", "")))
        percentage = float(message.percentage)
        is_empty_bay = not getattr(message, "present", True) and not percentage > 0 and any(pack)
        if is_empty_bay:
            self._packs.pop(pack, None)
        elif pack in self._packs or len(self._packs) < _MOST_PACKS:
            self._packs[pack] = BatteryReading(percentage, time, message.power_supply_status == _FULL)

    @property
    def reading(self) -> BatteryReading | None:
        packs = self._packs.values()
        if not packs:
            return None
        charges = [pack.percentage for pack in packs]
        least = math.nan if any(map(math.isnan, charges)) else min(charges)
        return BatteryReading(least, min(pack.time for pack in packs), all(pack.full for pack in packs))
