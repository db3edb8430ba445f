"""Where a sensor is in the window of pixels that its scan is mapped into."""

from typing import Any, NamedTuple

from ..jit import inner


class View(NamedTuple):
    """The sensor's position from the window's corner, the side of a pixel and the range that is mapped, all in m."""

    east: float
    north: float
    pixel: float
    range: float


@inner
def pixel_at(view: View, east: float, north: float) -> tuple[int, int]:
    """The row and column of a point that is given from the sensor."""
    return int((north + view.north) / view.pixel), int((east + view.east) / view.pixel)


@inner
def centre_of(view: View, row: Any, column: Any) -> tuple[float, float]:
    """East and north from the sensor."""
    return (column + 0.5) * view.pixel - view.east, (row + 0.5) * view.pixel - view.north
