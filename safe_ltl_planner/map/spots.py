"""Finds what the sensed propositions name: a person, a puddle, a lake."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints
from ..config.rules import CONTRAST, Rule
from .ground_map import GroundMap
from .layers import LABELS, OBSTACLE
from .tiles import PixelWindow, Tiles

# Fewer pixels than this together are noise.
_LEAST_PIXELS = 3
# A warm patch with more of its rim unseen than this may be the near edge of a fire's halo.
_OPEN_RIM = 0.35
# °C by which a patch near hotter ground must stand out from its rim: several times a thermal camera's noise.
_CONTRAST = 5.0
# The surroundings of a patch that stands are this wide, m, and at least this share of them must be seen.
_SURROUNDINGS = 0.5
_SEEN_ROUND_SOLID = 0.3
# Metres from the middle of the face of a person to the middle of the person.
_BEHIND_THE_FACE = 0.15
_TOUCHING = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Spot:
    """`kind` has a bit for each sensed proposition. `middle` is None for ground too wide to have one."""

    kind: int
    middle: tuple[float, float] | None
    # Of something that stands only the face is seen, so its true middle may lie this far behind, m.
    offset: float = 0.0


def find_spots(ground: GroundMap, cells: Ints, known: Collection[Spot] = ()) -> dict[int, Spot]:
    """By cell, for those of `cells` that hold any. A small patch belongs to the one cell that its middle is in."""
    tiles = ground.tiles
    settings = ground.settings
    spots = dict[int, Spot]()
    marked = cells[tiles.values[tiles.slot.ravel()[cells], LABELS].any(axis=(1, 2))]
    for cell in marked.tolist():
        window = tiles.window_of(np.array([cell])).grown(tiles.side)
        mapped = ground.within(window)
        heat = mapped.temperature
        labels = mapped.labels
        state = mapped.state
        x, y = tiles.centres(window)
        obstacles = (state == OBSTACLE) & ground.has_rays
        kind = 0
        middles = []
        offset = 0.0
        for bit, name in enumerate(settings.sensed_names):
            warmest = _warmest(settings.rules[name])
            alike = [spot for spot in known if spot.kind >> bit & 1 and math.isfinite(warmest)]
            stands = obstacles | _still_standing(alike, obstacles, window, tiles)
            for rows, columns in _patches(labels.astype(int) >> bit & 1 == 1, heat, warmest, stands, ground):
                points = np.column_stack([x[0, columns], y[rows, 0]])
                middle = points.mean(axis=0)
                small = np.hypot(*(points - middle).T).max() <= settings.grid.cell_size / 2
                if (settings.grid.cells_at(*(middle[None] if small else points).T) == cell).any():
                    kind |= 1 << bit
                    middles.append((float(middle[0]), float(middle[1])) if small else None)
                    # Something may stand in a pond, and a warm face shows on the ground before it too.
                    share = stands[rows, columns].mean()
                    if share > (0.0 if math.isfinite(warmest) else 0.5):
                        offset = _BEHIND_THE_FACE
        if kind:
            spots[cell] = Spot(kind, middles[0] if len(middles) == 1 else None, offset)
    return spots


def _still_standing(known: list[Spot], obstacles: Bools, window: PixelWindow, tiles: Tiles) -> Bools:
    """The pixels round each spot that stood, if something still stands by it.

    As the pose drifts, rays move a person on the map, while their heat stays where the camera last saw it.
    """
    stands = np.zeros(obstacles.shape, bool)
    for spot in known:
        if spot.offset and spot.middle:
            around = tiles.distances(window, *spot.middle) <= _SURROUNDINGS
            if np.count_nonzero(obstacles & around) >= _LEAST_PIXELS:
                stands |= around
    return stands


def _warmest(rule: Rule) -> float:
    """The upper limit of a rule for something warm; infinite for any other."""
    is_warm = any(band.layer in ("temperature", CONTRAST) and math.isfinite(band.low) for band in rule.bands)
    limits = [band.high for band in rule.bands if band.layer == "temperature"]
    return max(limits) if is_warm and limits else math.inf


def _patches(
    holds: Bools, heat: Floats, warmest: float, stands: Bools, ground: GroundMap
) -> Iterator[tuple[Ints, Ints]]:
    """The rows and columns of each patch. One for which there is a `warmest` must not be the halo of a hotter thing."""
    if np.count_nonzero(holds) < _LEAST_PIXELS:
        return
    numbers, count = ndimage.label(holds, _TOUCHING)
    hotter = heat > warmest
    halo = np.zeros(holds.shape, bool)
    if np.count_nonzero(hotter) >= _LEAST_PIXELS:
        halo = ndimage.distance_transform_edt(~hotter) * ground.tiles.pixel <= ground.settings.sensor.halo
    for number in np.flatnonzero(np.bincount(numbers[holds], minlength=count + 1) >= _LEAST_PIXELS):
        patch = numbers == number
        if math.isfinite(warmest):
            is_solid = np.count_nonzero(patch & stands) >= _LEAST_PIXELS
            # What stands hides the ground behind it and at its foot, so its surroundings are sought further out.
            width = math.ceil(_SURROUNDINGS / ground.tiles.pixel) if is_solid else 1
            rim = heat[ndimage.binary_dilation(patch, _TOUCHING, width) & ~patch]
            seen = rim[~np.isnan(rim)]
            if len(seen) < (_SEEN_ROUND_SOLID if is_solid else 1 - _OPEN_RIM) * len(rim):
                continue
            contrast = np.median(heat[patch]) - np.median(seen)
            if is_solid and contrast < _CONTRAST / 2:
                continue
            # A fire far behind what stands shows past its edge, on a pixel or two.
            meets_hotter = np.count_nonzero(seen > warmest) >= (_LEAST_PIXELS if is_solid else 1)
            # A halo runs up to the hotter ground and fades away from it. A person has cooler ground all round.
            is_fading = meets_hotter or contrast < _CONTRAST
            # Seen at a slant, a halo's edge breaks up into specks with cool ground all round. Rays tell them apart.
            is_flat = ground.has_rays and not is_solid
            if (patch & halo).any() and (is_fading or is_flat):
                continue
        rows, columns = np.nonzero(patch)
        yield rows, columns
