"""Finds what the sensed propositions name: a person, a puddle, a lake."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints
from ..config.rules import CONTRAST, Rule
from .ground_map import GroundMap
from .layers import CLEAR, LABELS, OBSTACLE
from .tiles import PixelWindow, Tiles

# Fewer pixels than this together are noise.
_LEAST_PIXELS = 3
# A warm patch with more of its rim unseen than this may be the near edge of a fire's halo.
_OPEN_RIM = 0.35
# °C by which a patch near hotter ground must stand out from its halo: several times a thermal camera's noise.
_CONTRAST = 5.0
# A halo is uneven, so its warmer side counts. And a reading may belong so many metres nearer to its source.
_HALO_PERCENTILE = 75
_MISPLACED = 0.2
# The surroundings of a patch that stands are this wide, m, and at least this share of them must be seen.
_SURROUNDINGS = 0.5
_SEEN_ROUND_SOLID = 0.3
# Metres from the middle of the face of a person to the middle of the person.
_BEHIND_THE_FACE = 0.15
# Square metres: a third of a torso. Less warmth than that on bare ground is the smear of someone who has walked by.
_LEAST_LYING = 0.06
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
        labels = mapped.labels.astype(int)
        state = mapped.state
        x, y = tiles.centres(window)
        obstacles = (state == OBSTACLE) & ground.has_rays
        is_bare = (state == CLEAR) & (mapped.plants == 0) & (ground.terrain is not None)
        kind = 0
        middles = []
        offset = 0.0
        own_bits = np.bitwise_or.reduce(labels[tiles.side : -tiles.side, tiles.side : -tiles.side], axis=None)
        for bit, name in enumerate(settings.sensed_names):
            if not own_bits >> bit & 1:
                continue
            warmest = _warmest(settings.rules[name])
            alike = [spot for spot in known if spot.kind >> bit & 1 and math.isfinite(warmest)]
            stands = obstacles | _still_standing(alike, obstacles, window, tiles)
            holds = labels >> bit & 1 == 1
            patches = list(_patches(holds, heat, warmest, stands, is_bare, ground))
            for rows, columns in patches or _still_warm(alike, holds & stands, window, tiles):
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


def _still_warm(known: list[Spot], warm: Bools, window: PixelWindow, tiles: Tiles) -> Iterator[tuple[Ints, Ints]]:
    """What is left of each spot that stood. One view with a fire behind it does not undo all the earlier ones."""
    for spot in known:
        if spot.offset and spot.middle:
            rows, columns = np.nonzero(warm & (tiles.distances(window, *spot.middle) <= _SURROUNDINGS))
            if len(rows):
                yield rows, columns


def _warmest(rule: Rule) -> float:
    """The upper limit of a rule for something warm; infinite for any other."""
    is_warm = any(band.layer in ("temperature", CONTRAST) and math.isfinite(band.low) for band in rule.bands)
    limits = [band.high for band in rule.bands if band.layer == "temperature"]
    return max(limits) if is_warm and limits else math.inf


def _patches(
    holds: Bools, heat: Floats, warmest: float, stands: Bools, is_bare: Bools, ground: GroundMap
) -> Iterator[tuple[Ints, Ints]]:
    """The rows and columns of each patch. One for which there is a `warmest` must not be the halo of a hotter thing."""
    if np.count_nonzero(holds) < _LEAST_PIXELS:
        return
    halo = _halo(heat, warmest, stands, ground)
    in_halo = ~np.isnan(halo)
    numbers, count = ndimage.label(holds & ~(heat < halo + _CONTRAST), _TOUCHING)
    for number in np.flatnonzero(np.bincount(numbers[numbers > 0], minlength=count + 1) >= _LEAST_PIXELS):
        patch = numbers == number
        if math.isfinite(warmest):
            is_solid = np.count_nonzero(patch & stands) >= _LEAST_PIXELS
            if not is_solid and is_bare[patch].all() and patch.sum() * ground.tiles.pixel**2 < _LEAST_LYING:
                continue
            # What stands hides the ground behind it and at its foot, so its surroundings are sought further out.
            width = math.ceil(_SURROUNDINGS / ground.tiles.pixel) if is_solid else 1
            rim = heat[ndimage.binary_dilation(patch, _TOUCHING, width) & ~patch]
            seen = rim[~np.isnan(rim)]
            if len(seen) < (_SEEN_ROUND_SOLID if is_solid else 1 - _OPEN_RIM) * len(rim):
                continue
            if is_solid and np.median(heat[patch]) - np.median(seen) < _CONTRAST / 2:
                continue
            # Seen at a slant, a halo's edge breaks up into specks with cool ground all round. Rays tell them apart.
            is_flat = ground.has_rays and not is_solid
            # A fire far behind what stands shows past its edge, on a pixel or two. More are the fire's own edge.
            beside = heat[ndimage.binary_dilation(patch, _TOUCHING, math.ceil(_MISPLACED / ground.tiles.pixel) + 1)]
            if (patch & in_halo).any() and (is_flat or np.count_nonzero(beside > warmest) >= _LEAST_PIXELS):
                continue
        rows, columns = np.nonzero(patch)
        yield rows, columns


def _halo(heat: Floats, warmest: float, stands: Bools, ground: GroundMap) -> Floats:
    """By pixel near ground that is hotter than `warmest`, the °C that this alone explains. NaN elsewhere.

    A halo fades with the distance from its source, so that is how warm the other ground is at the same distance.
    """
    hotter = heat > warmest
    if np.count_nonzero(hotter) < _LEAST_PIXELS:
        return np.full(heat.shape, np.nan)
    pixel = ground.tiles.pixel
    ring = np.round(ndimage.distance_transform_edt(~hotter)).astype(int)
    rings = math.floor(ground.settings.sensor.halo / pixel) + 1
    is_ground = ~stands & ~np.isnan(heat)
    samples = [np.sort(heat[is_ground & (ring == each)]) for each in range(rings)]
    warmth = np.array([each[len(each) * _HALO_PERCENTILE // 100] if len(each) else np.inf for each in samples])
    # No ring is warmer than one further in, which is all that is known of one that is unseen.
    warmth = np.minimum.accumulate(np.append(warmest, warmth[1:]))
    nearer = np.clip(ring - math.ceil(_MISPLACED / pixel), 0, rings - 1)
    return np.where(ring < rings, warmth[nearer], np.nan)
