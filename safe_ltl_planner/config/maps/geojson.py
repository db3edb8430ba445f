"""Features from GeoJSON. GDAL would leave a damaged geometry out in silence, so Shapely reads each."""

import json
from pathlib import Path
from typing import Annotated

import shapely
from pydantic import BaseModel, BeforeValidator, ConfigDict, JsonValue, ValidationError
from shapely.errors import ShapelyError
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from ...errors import MissionError
from ...files import read_text
from .features import MAX_BYTES, Drawing, Feature


def _flat(given: object) -> object:
    """With two numbers to a position. CalTopo writes a height and a time after them."""
    if isinstance(given, dict):
        return {key: _flat(value) for key, value in given.items()}
    if not isinstance(given, list):
        return given
    return given[:2] if given and isinstance(given[0], int | float) else list(map(_flat, given))


def _geometry(given: object) -> BaseGeometry:
    try:
        return shape(_flat(given))  # type: ignore[arg-type]
    except (ShapelyError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"expected a point, line or polygon with positions of two numbers ({error})") from None


class _Feature(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)
    # QGIS keeps a row of the attribute table whose shape was deleted, and CalTopo lists its folders so.
    geometry: Annotated[BaseGeometry, BeforeValidator(_geometry)] | None
    properties: dict[str, JsonValue] | None = None
    id: JsonValue = None


class _SystemName(BaseModel):
    name: str = ""
    code: int | None = None


class _System(BaseModel):
    properties: _SystemName


class _Collection(BaseModel):
    features: list[_Feature]
    # The standard has only longitude and latitude, but GDAL still names any other system, as older versions did.
    crs: _System | None = None

    @property
    def stated_crs(self) -> str:
        about = self.crs.properties if self.crs else _SystemName()
        return f"EPSG:{about.code}" if about.code else about.name.strip()


def read_geojson(path: Path) -> Drawing:
    collection = _read_collection(path)
    titles = {str(each.id): (each.properties or {}).get("title") for each in collection.features if each.id}
    features = []
    for each in collection.features:
        given = each.properties or {}
        # CalTopo's words for what the other formats call so.
        common = {"name": given.get("title", given.get("Name")), "folder": titles.get(str(given.get("folderId")))}
        properties = {key: value for key, value in common.items() if value} | given
        features.append(Feature(each.geometry or shapely.Point(), properties))
    return Drawing(features, collection.stated_crs)


def _read_collection(path: Path) -> _Collection:
    """A file may also hold one feature, or one bare geometry."""
    try:
        content = json.loads(read_text(path, MAX_BYTES, MissionError))
        if not isinstance(content, dict):
            raise MissionError(f"{path}: is not GeoJSON: expected features with points, lines or polygons")
        if content.get("type") != "FeatureCollection":
            feature = content if content.get("type") == "Feature" else {"geometry": content}
            content = {"features": [feature], "crs": content.get("crs")}
        return _Collection.model_validate(content)
    except json.JSONDecodeError as error:
        raise MissionError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise MissionError(f"{path}: is not GeoJSON: it is nested too deeply") from None
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        raise MissionError(f"{path}: is not GeoJSON: {'.'.join(map(str, first['loc'][:3]))}: {cause}") from None
