"""Which reports a detector made at one moment. Those are of different things, however near each other they are."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..config.task_settings import Detection
from ..messages.task_results import Point

# Metres. Two people stand no nearer than this, so two boxes that do are round one of them.
_APART = 0.4
# Of the things at one moment, so many of the latest are kept: far more than fit within a radius.
_MOST = 100


class Sightings:
    def __init__(self, settings: Mapping[str, Detection]) -> None:
        self._settings = settings
        self._moments: dict[str, tuple[float | None, list[Point]]] = {}

    def together(self, name: str, points: Sequence[Point], stamp: float | None) -> Iterator[tuple[Point, list[Point]]]:
        """Each point, with the earlier ones of its moment that it might be taken for. A stamp of 0 is none."""
        radius = self._settings[name].radius if name in self._settings else 0.0
        then, earlier = self._moments.get(name, (None, []))
        earlier = earlier[-_MOST:] if stamp and stamp == then else []
        self._moments[name] = (stamp, earlier)
        for point in points:
            if all(math.dist(point, other) >= min(_APART, radius) for other in earlier):
                yield point, [other for other in earlier if math.dist(point, other) <= 2 * radius]
                earlier.append(point)
