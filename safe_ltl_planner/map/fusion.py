"""How one reading changes the pixels under it."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..config.map_settings import MapSettings
from ..jit import compiled
from .layers import (  # fmt: skip
    ALARM,
    CLEAR,
    DROP,
    GAPS,
    HAZARD_ODDS,
    HEAT,
    HEIGHT,
    LABELS,
    LOUDEST_ALARM,
    OBSTACLE,
    REFUSED,
    RISE_EAST,
    RISE_NORTH,
    RISE_VARIANCE,
    STATE,
    STEP,
)
from .reading import Reading

# A clear reading takes 1 from a pixel's alarm. So a lone alarm must come twice to make a hazard, one with support
# makes it at once, and a stem that is missed in every other frame stays one.
_LONE = 2
_SUPPORTED = 4
_RAISED = 3
# Further hits are counted up to this. They stand only against beams with no echo, each of which takes this much: a
# dark or glossy wall loses those for seconds on end.
_MOST_HITS = 20
_UNECHOED = 0.25
_GAPS_FOR_A_DROP = 2
# Within this share of its radius the body surely covers the ground, so nothing stands there.
_UNDER_BODY = 0.75
# The variance that a slope gains from frame to frame, so that it follows the ground as the pose wanders.
# Under 2 cm of noise it then averages about seven frames, which is far less time than the pose takes to wander.
_RISE_DRIFT = 0.002**2
# Below this no doubt shows in a published bound.
_LEAST_DOUBT = 1e-6


@dataclass(frozen=True, eq=False)
class Changes:
    """`appeared` marks new hazards on clear ground; `specks` is the share of clear pixels with a new lone alarm."""

    states: bool
    appeared: Bools
    specks: float


def fuse(pixels: Floats, reading: Reading, settings: MapSettings, new_view: bool) -> Changes:
    """Updates `pixels`, with shape (layers, rows, columns). From a `new_view`, an unchanged value is evidence too."""
    before = pixels[STATE].copy()
    sensor = settings.sensor
    radius = settings.vehicle.half_width
    misread = np.clip(sensor.noise_per_metre * reading.distance, sensor.noise_floor, 0.5)
    evidence = reading.current if new_view else reading.changed
    masks = (reading.known, reading.current, evidence, reading.standing, reading.spikes, reading.steps, reading.gaps)
    # A speck that comes under the vehicle is never read again, and a rolling map or this one would keep it for ever.
    void = (reading.distance < _UNDER_BODY * radius) | (
        ~reading.current & (reading.distance < radius + sensor.blind) & (before == CLEAR)
    )
    specks = _fuse(
        pixels,
        (*masks, void, reading.unechoed),
        (reading.height, reading.heat),
        reading.labels,
        misread / (1 - misread),
        reading.grain,
    )
    if evidence.any():
        _follow_slopes(pixels, reading.planes)
    state = pixels[STATE]
    was_clear = before == CLEAR
    tested = np.count_nonzero(was_clear & reading.current)
    return Changes(bool((state != before).any()), was_clear & (state == OBSTACLE), specks / max(int(tested), 1))


@compiled
def _fuse(
    pixels: Floats,
    masks: tuple[Bools, ...],
    values: tuple[Floats, Floats],
    labels: Ints,
    odds: Floats,
    grain: int,
) -> int:
    """Returns the number of specks."""
    known, current, evidence, standing, spikes, steps, gaps, void, unechoed = masks
    height, heat = values
    rows, columns = known.shape
    earlier = pixels[STATE].copy()
    specks = 0
    for row in range(rows):
        for column in range(columns):
            at = row, column
            state = earlier[at]
            alarm = pixels[ALARM, row, column]
            if known[at]:
                pixels[HEIGHT, row, column] = height[at]
                pixels[GAPS, row, column] = 0
                if not math.isnan(heat[at]):
                    # A repeat by a rolling map may be older than the report of a fire.
                    pixels[HEAT, row, column] = heat[at] if current[at] else pixels[HEAT, row, column]
                    pixels[LABELS, row, column] = labels[at]
            support = 0
            alarmed = standing[at] or spikes[at] or steps[at]
            is_in_doubt = void[at] and (alarmed or OBSTACLE <= state <= STEP)
            if alarmed or is_in_doubt:
                for y in range(row - grain, row + grain + 1, grain):
                    for x in range(column - grain, column + grain + 1, grain):
                        if 0 <= y < rows and 0 <= x < columns and (y != row or x != column):
                            is_hazard = standing[y, x] or OBSTACLE <= earlier[y, x] <= STEP
                            support += 1 if is_hazard else 0
            lone = not support and not steps[at]
            if is_in_doubt and lone:
                state = CLEAR
                alarm = 0
            elif alarmed:
                if lone and state == CLEAR and alarm == 0:
                    specks += 1
                louder = min(alarm + (_LONE if lone else _SUPPORTED), LOUDEST_ALARM)
                alarm = min(max(louder, alarm + 1), _MOST_HITS)
                if alarm >= _RAISED:
                    state = OBSTACLE if standing[at] else STEP
            elif known[at] and (current[at] or state != STEP):
                if unechoed[at] and alarm > LOUDEST_ALARM:
                    alarm -= _UNECHOED
                else:
                    alarm = max(min(alarm - 1, LOUDEST_ALARM - 1), 0)
                if alarm < _RAISED and state != REFUSED:
                    state = CLEAR
                if evidence[at]:
                    pixels[HAZARD_ODDS, row, column] = max(pixels[HAZARD_ODDS, row, column] * odds[at], _LEAST_DOUBT)
            elif gaps[at] and state <= CLEAR:
                pixels[GAPS, row, column] += 1
                if pixels[GAPS, row, column] >= _GAPS_FOR_A_DROP:
                    state = DROP
            if state >= OBSTACLE:
                pixels[HAZARD_ODDS, row, column] = 1
            pixels[STATE, row, column] = state
            pixels[ALARM, row, column] = alarm
    return specks


@compiled
def _follow_slopes(pixels: Floats, planes: Floats) -> None:
    """A Kalman filter for each pixel's gradient."""
    for row in range(planes.shape[1]):
        for column in range(planes.shape[2]):
            if not math.isnan(planes[2, row, column]):
                variance = pixels[RISE_VARIANCE, row, column] + _RISE_DRIFT
                gain = variance / (variance + planes[2, row, column])
                for axis, layer in enumerate((RISE_EAST, RISE_NORTH)):
                    pixels[layer, row, column] += gain * (planes[axis, row, column] - pixels[layer, row, column])
                pixels[RISE_VARIANCE, row, column] = (1 - gain) * variance
