"""Coordinate systems: from a file's own to the map frame, whose metres must be metres on the ground."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pyproj

from ...arrays import Floats
from ...errors import MissionError
from .height_file import US_FOOT, metres_per
from .layer import MapLayer, Warp

WGS84 = "EPSG:4326"
# UTM and national grids are truer than this. It makes a slope of 15° at most 0.15° wrong.
_TRUE_SCALE = 0.01


@dataclass(frozen=True)
class Georeference:
    """The map frame is the system `crs`, times `unit` to make metres, turned to its x axis's `yaw`, plus `shift`."""

    crs: str
    unit: float = 1.0
    shift: tuple[float, float] = (0.0, 0.0)
    yaw: float = 0.0

    @classmethod
    def about(cls, latitude: float, longitude: float, yaw: float) -> "Georeference":
        """True metres from a datum."""
        return cls(f"+proj=tmerc +lat_0={latitude!r} +lon_0={longitude!r} +datum=WGS84 +units=m", yaw=yaw)

    def to_degrees(self, points: Floats) -> Floats:
        """From rows of x and y to rows of longitude and latitude."""
        return np.column_stack(_warp_from_degrees(self).to_file(*points.T))

    def from_degrees(self, points: Floats) -> Floats:
        """From rows of longitude and latitude to rows of x and y."""
        return np.column_stack(_warp_from_degrees(self).to_map(*points.T))

    def warp_from(self, crs: str, place: str) -> Warp:
        try:
            change = pyproj.Transformer.from_crs(_parsed(crs, place), _parsed(self.crs, place), always_xy=True)
        except pyproj.exceptions.ProjError:
            raise MissionError(f"{place}: its coordinate system cannot be converted to the map's") from None

        def to_map(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            # As lists: pyproj takes an array of one for a number, and NumPy objects to that.
            x, y = np.array(change.transform(x.tolist(), y.tolist())) * self.unit
            if self.yaw:
                x, y = _turned(x, y, -self.yaw)
            return x + self.shift[0], y + self.shift[1]

        def to_file(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            east, north = _turned(x - self.shift[0], y - self.shift[1], self.yaw) / self.unit
            x, y = np.array(change.transform(east.tolist(), north.tolist(), direction="INVERSE"))
            return x, y

        return Warp(to_map, to_file)


@lru_cache(maxsize=4)
def _warp_from_degrees(frame: Georeference) -> Warp:
    """PROJ takes milliseconds to set one up."""
    return frame.warp_from(WGS84, "the elevation file")


def _turned(x: Floats, y: Floats, angle: float) -> Floats:
    return np.array([x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)])


@dataclass(frozen=True)
class Units:
    """Metres in one unit across (None for degrees) and up (None if the system does not say)."""

    across: float | None
    up: float | None


def units_of(crs: str, place: str) -> Units:
    if _is_old_esri(crs):
        return _old_esri_units(crs, place)
    system = _parsed(crs, place)
    up = [axis.unit_conversion_factor * (1 if axis.direction == "up" else -1) for axis in system.axis_info[2:]]
    return Units(None if system.is_geographic else system.axis_info[0].unit_conversion_factor, up[0] if up else None)


def in_map_frame(
    layer: MapLayer, crs: str, origin: tuple[float, float] | None, place: str
) -> tuple[MapLayer, Georeference | None]:
    """A true projection is kept, in metres; any other gives way to UTM. `origin` then moves the south-west corner."""
    unit = units_of(crs, place).across
    if _is_old_esri(crs) and unit is None:
        crs = WGS84
    zone = None if _is_old_esri(crs) else _utm_if_untrue(layer, crs, place)
    if unit is not None and zone is None:
        across, up = layer.pixel
        x, y = layer.origin
        corner = x * unit, y * unit
        moved = replace(layer, pixel=(across * unit, up * unit), origin=origin or corner)
        return moved, None if _is_old_esri(crs) else Georeference(crs, unit, _offset(corner, origin))
    frame = Georeference(zone or crs)
    frame = replace(frame, shift=_offset(replace(layer, warp=frame.warp_from(crs, place)).box[0], origin))
    return replace(layer, warp=frame.warp_from(crs, place)), frame


def under_datum(layer: MapLayer, crs: str, datum: Georeference, place: str) -> MapLayer:
    """The file where it lies on the Earth, in a map frame that is given."""
    if _is_old_esri(crs):
        if units_of(crs, place).across is not None:
            raise MissionError(f"{place}: a .prj of the old kind cannot place it beside a 'datum'; add 'crs:'")
        crs = WGS84
    return replace(layer, warp=datum.warp_from(crs, place))


def _offset(corner: tuple[float, float], origin: tuple[float, float] | None) -> tuple[float, float]:
    return (origin[0] - corner[0], origin[1] - corner[1]) if origin else (0.0, 0.0)


def _utm_if_untrue(layer: MapLayer, crs: str, place: str) -> str | None:
    """The UTM zone of the file's centre, unless a unit of its own system has its stated length there."""
    system = _parsed(crs, place).to_2d()
    if not (system.is_geographic or system.is_projected):
        return None
    corner, size = layer.box
    x, y = (np.add(corner, np.divide(size, 2)) + np.array([[0, 0], [layer.pixel[0], 0], [0, layer.pixel[1]]])).T
    longitude, latitude = Georeference(WGS84).warp_from(crs, place).to_map(x, y)
    if not (np.abs(latitude) <= 90).all():
        raise MissionError(f"{place}: its coordinates lie outside its own coordinate system, {system.name}")
    if system.is_projected:
        lengths = pyproj.Geod(ellps="WGS84").inv(longitude[[0, 0]], latitude[[0, 0]], longitude[1:], latitude[1:])[2]
        if np.allclose(lengths / layer.pixel, system.axis_info[0].unit_conversion_factor, rtol=_TRUE_SCALE):
            return None
    return f"EPSG:{(32601 if latitude[0] >= 0 else 32701) + int((longitude[0] + 180) % 360 // 6)}"


def _is_old_esri(crs: str) -> bool:
    return bool(re.match(r"\s*projection\s", crs, re.IGNORECASE))


def _old_esri_units(crs: str, place: str) -> Units:
    """ArcInfo wrote a key and a value on each line. Its feet are US survey feet."""
    keys = dict(re.findall(r"^\s*(\w+)[ \t]+(\S+)", crs.lower(), re.MULTILINE))
    kind = keys.get("projection", "")
    across = keys.get("units", "m")
    up = keys.get("zunits", "")
    if (kind, across) == ("geographic", "dd"):
        return Units(None, metres_per(up))
    if kind in ("geographic", "mercator", "equirectangular") or not metres_per(across):
        raise MissionError(f"{place}: a .prj of the old kind with '{kind}' in '{across}' is not read; export it again")
    return Units(US_FOOT if across == "feet" else metres_per(across), metres_per(up))


def _parsed(crs: str, place: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(crs.strip())
    except pyproj.exceptions.CRSError:
        raise MissionError(f"{place}: '{crs.strip()[:60]}' is no coordinate system that PROJ knows") from None
