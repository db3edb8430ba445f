"""What a planning file holds, whatever its format."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry, BaseMultipartGeometry

MAX_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Feature:
    """Drawing tools save a circle as a point with a `radius` in metres."""

    geometry: BaseGeometry
    properties: Mapping[str, object]
    radius: float = 0.0

    @property
    def name(self) -> str:
        name = self.properties.get("name")
        return "" if name is None else composed(str(name).strip())


@dataclass(frozen=True)
class Drawing:
    """`crs` is empty if the file names no system."""

    features: list[Feature]
    crs: str


def composed(text: str) -> str:
    """Some programs save an accent apart from its letter, and a keyboard types the two as one."""
    return unicodedata.normalize("NFC", text)


def parts_of(geometry: BaseGeometry) -> Iterator[BaseGeometry]:
    """Its points, lines and polygons."""
    if isinstance(geometry, BaseMultipartGeometry):
        for part in geometry.geoms:
            yield from parts_of(part)
    elif not geometry.is_empty:
        yield geometry
