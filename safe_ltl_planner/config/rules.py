"""Rules that turn readings of the three layers into propositions."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

import numpy as np

from ..arrays import Bools, Floats

HAZARD = "o"
LAYERS = ("occupancy", "height", "temperature")
# A layer that is derived: by how many °C a place is warmer than its surroundings.
CONTRAST = "contrast"
MAX_SENSED = 6


@dataclass(frozen=True)
class Band:
    """A closed range of one layer."""

    layer: str
    low: float = -math.inf
    high: float = math.inf

    def contains(self, values: Floats) -> Bools:
        return (values >= self.low) & (values <= self.high)


@dataclass(frozen=True)
class Rule:
    """Holds where every band of any one alternative holds."""

    alternatives: tuple[tuple[Band, ...], ...]

    @property
    def bands(self) -> set[Band]:
        return {band for bands in self.alternatives for band in bands}

    def shows_in(self, layers: Collection[str]) -> bool:
        """Whether a vehicle with those layers could find that it holds."""
        known = {*layers, CONTRAST} if "temperature" in layers else set(layers)
        return any(all(band.layer in known for band in bands) for bands in self.alternatives)

    def combine(self, met: Mapping[Band, Bools]) -> Bools:
        return reduce(or_, (reduce(and_, (met[band] for band in bands)) for bands in self.alternatives))

    def holds(self, layers: Mapping[str, Floats]) -> Bools:
        """Unless `layers` has the contrast, that is taken against the median of its temperatures."""
        if CONTRAST not in layers and any(band.layer == CONTRAST for band in self.bands):
            layers = {**layers, CONTRAST: _contrast(layers["temperature"])}
        return self.combine({band: band.contains(layers[band.layer]) for band in self.bands})


DEFAULT_RULES = {
    HAZARD: Rule(((Band("occupancy", low=65),), (Band("temperature", low=60),))),
    "h": Rule(((Band("temperature", 30, 45),),)),
    "w": Rule(((Band("temperature", high=12),),)),
}
# For a thermal camera outdoors, where the ground itself may be as warm as skin or as cold as water, and clothes hide
# much of a body's heat. 2 °C is well past such a camera's noise; the larger steps are past those of shade and damp.
CAMERA_RULES = DEFAULT_RULES | {
    "h": Rule(
        (
            (Band("temperature", 30, 45), Band(CONTRAST, low=2)),
            (Band("temperature", high=45), Band(CONTRAST, low=8)),
        )
    ),
    "w": Rule(((Band("temperature", high=12), Band(CONTRAST, high=-2)), (Band(CONTRAST, high=-8),))),
}


def _contrast(celsius: Floats) -> Floats:
    known = celsius[np.isfinite(celsius)]
    return celsius - np.median(known) if len(known) else celsius


def with_default_hazards(rule: Rule) -> Rule:
    """A rule for the hazard replaces the default only for the layers that it names, so that none is lost unnoticed."""
    named = {band.layer for band in rule.bands}
    kept = (bands for bands in DEFAULT_RULES[HAZARD].alternatives if bands[0].layer not in named)
    return Rule((*rule.alternatives, *kept))
