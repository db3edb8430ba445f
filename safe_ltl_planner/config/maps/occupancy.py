"""map_server maps."""

import difflib
import io
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...arrays import Bools, Floats
from ...errors import MissionError
from ...files import read_bytes
from ..document import Node, load_document
from .layer import MapLayer, check_size

MAX_BYTES = 512 * 2**20
_UNKNOWN_GREY = 205
_REQUIRED = ("image", "resolution", "origin", "occupied_thresh", "free_thresh")
_OPTIONAL = ("negate", "mode")


def read_occupancy(node: Node, *, as_mask: bool = False) -> MapLayer:
    """1 occupied, 0 free, NaN unknown. Of a mask only the occupied pixels matter."""
    fields = _fields(load_document(node.path()))
    mode = fields["mode"].choice(("trinary", "scale", "raw")) if "mode" in fields else "trinary"
    occupied = fields["occupied_thresh"].number(0, 1)
    free = fields["free_thresh"].number(0, occupied)
    grey, opaque = _read_image(fields["image"].path())
    negate = "negate" in fields and fields["negate"].flag()
    if mode == "raw":
        chance = np.where(grey <= 100, grey / 100, np.nan)
    else:
        chance = grey / 255 if negate else 1 - grey / 255
    if mode == "scale":
        # map_server spreads the range between the thresholds over 0 to 100, and rounds.
        rounding = (occupied - free) / 200
        is_occupied = (chance >= occupied - rounding) & opaque
        is_free = chance <= free + rounding
    else:
        is_occupied = chance >= occupied
        is_free = chance < free
    values = np.select([is_occupied, is_free & opaque], [1.0, 0.0], np.nan)
    misread = (grey == _UNKNOWN_GREY) & (values == 0)
    if mode == "trinary" and misread.any() and not as_mask:
        warnings.warn(
            f"{fields['free_thresh'].place}: {free:g} makes grey 205 free, but map savers write it for unknown ground; "
            f"its {misread.sum():,} pixels are read as unknown. Set free_thresh to 0.196 to agree",
            stacklevel=2,
        )
        values[misread] = np.nan
    resolution = fields["resolution"].number(1e-4, 1e3)
    return _upright(MapLayer(values[::-1], (resolution, resolution), *_pose(fields["origin"])))


def _fields(root: Node) -> dict[str, Node]:
    """Savers add keys of their own, and map_server passes over them. A near miss of a real key is worth a word."""
    given = root.named()
    ours = {key: child for key, child in given.items() if key.lower() in _REQUIRED + _OPTIONAL}
    absent = set(_OPTIONAL) - {key.lower() for key in ours}
    for key in sorted(given.keys() - ours.keys()):
        for meant in difflib.get_close_matches(key.lower(), absent, n=1, cutoff=0.75):
            warnings.warn(f"{given[key].place}: this key is ignored; did you mean '{meant}'?", stacklevel=2)
    return replace(root, value=ours).fields(_REQUIRED, _OPTIONAL)


def _pose(node: Node) -> tuple[tuple[float, float], float]:
    if len(node.items()) != 3:
        node.fail("expected [x, y, yaw]")
    x, y, yaw = node.items()
    # A saver prints nan for a map whose orientation was never set.
    angle = 0.0 if re.fullmatch(r"[+-]?\.?nan", yaw.text().lower()) else yaw.number()
    if abs(angle) > 2 * math.pi + 0.01:
        node.fail(f"a yaw of {angle:g} is more than a full turn; give it in radians")
    return (x.number(), y.number()), angle


def _upright(layer: MapLayer) -> MapLayer:
    """A yaw is a number of quarter turns if that moves no pixel by more than a tenth of its side."""
    quarters = round(layer.yaw / (math.pi / 2))
    if abs(layer.yaw - quarters * math.pi / 2) * math.hypot(*layer.values.shape) > 0.1:
        return layer
    width = layer.values.shape[1] * layer.pixel[0]
    height = layer.values.shape[0] * layer.pixel[1]
    west, south = ((0, 0), (height, 0), (width, height), (0, width))[quarters % 4]
    return MapLayer(np.rot90(layer.values, -quarters), layer.pixel, (layer.origin[0] - west, layer.origin[1] - south))


def _read_image(path: Path) -> tuple[Floats, Bools]:
    from PIL import Image  # noqa: PLC0415 - most missions name no image

    raw = read_bytes(path, MAX_BYTES, MissionError)
    try:
        with Image.open(io.BytesIO(raw)) as image:
            check_size(path, image.width * image.height)
            if image.mode.startswith("I"):
                return np.asarray(image, np.float32) / 257, np.ones((image.height, image.width), bool)
            pixels = np.asarray(image.convert("RGBA"))
    except MissionError:
        raise
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as cause:
        raise MissionError(f"{path}: is not a readable image ({type(cause).__name__})") from None
    return pixels[..., :3].mean(axis=2, dtype=np.float32), pixels[..., 3] == 255
