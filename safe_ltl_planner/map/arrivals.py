"""An obstacle that came may go again, also while nobody looks."""

import math

from .ground_map import GroundMap

# Sightings this near each other are of one thing, and this much is forgotten with it, m.
_SIZE = 1.0
# What is still there after this many second looks has come to stay.
_SECOND_LOOKS = 2


class Arrivals:
    """`entries` has x, y, how often it was forgotten, and whether it is on the map now."""

    def __init__(self, ground: GroundMap) -> None:
        self._ground = ground
        self.entries: list[tuple[float, float, int, bool]] = []

    def note(self, x: float, y: float) -> bool:
        """True unless it was known of."""
        if any(math.dist((x, y), entry[:2]) < _SIZE and entry[3] for entry in self.entries):
            return False
        self.entries.append((x, y, 0, True))
        return True

    def any_near(self, x: float, y: float) -> bool:
        return any(
            entry[3] and math.dist((x, y), entry[:2]) < self._ground.settings.window / 2 for entry in self.entries
        )

    def review(self, x: float, y: float) -> None:
        """Forgets those that a vehicle at (x, y) has left behind, and drops those seen to have gone."""
        ground = self._ground
        kept = []
        for east, north, looks, _ in self.entries:
            stands = ground.holds_obstacle(east, north, _SIZE / 2)
            far = math.dist((x, y), (east, north))
            if stands and far > ground.settings.window:
                if looks < _SECOND_LOOKS:
                    ground.forget(east, north, _SIZE)
                    kept.append((east, north, looks + 1, False))
            elif stands or (far > _SIZE and looks):
                kept.append((east, north, looks, stands))
        self.entries = kept
