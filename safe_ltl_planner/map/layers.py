"""What the ground map holds for each pixel. Their order is part of the saved state; `Lookup` reads them by name."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import inner

# The latest height (m) and temperature (°C), and a bit for each sensed proposition that held.
HEIGHT, HEAT, LABELS = range(3)
# The pixel's state, and the counts of alarms and of gaps that keep one frame from changing it.
STATE, ALARM, GAPS = range(3, 6)
# The share of the prior odds of an obstacle that the readings have left.
HAZARD_ODDS = 6
# The gradient under a body centred here, and the variance of its parts.
RISE_EAST, RISE_NORTH, RISE_VARIANCE = range(7, 10)
# 1 where the body's centre has been.
TRAVERSED = 10
# Metres to the nearest hazard, unseen pixel, keep-out zone or edge of the area, and hazard so low that a blind ring
# hides it. They follow from the rest.
CLEARANCE, TO_UNKNOWN, TO_GEOFENCE, LOW_CLEARANCE = range(11, 15)
STORED = CLEARANCE
# With rays: metres to the nearest hazard that is not walking past.
LASTING_CLEARANCE = 15
# By the counts of rays: 1 where plants grow, and 1 where they do and the body has not been.
PLANTS, OVERGROWN = range(16, 18)
# Likewise, what stands there: nothing or a low thing, one that is seen from close by too, or one that may walk past.
STANDING = 18
LOW, TALL, PASSING = range(3)

# States. From OBSTACLE on the vehicle keeps clear of them. A DROP is a hole, and a REFUSED pixel is where the
# vehicle could not go on though nothing was seen. AVOIDED ground is unseen, and will not show by driving at it.
UNSEEN, CLEAR, OBSTACLE, STEP, DROP, REFUSED, AVOIDED = range(7)
UNKNOWN_RISE = 1.0
LOUDEST_ALARM = 5
# The occupancy of a pixel that only a laser's beams with no echo have crossed. They may have been lost on something.
NO_ECHO = 1


class MapLayers(NamedTuple):
    """The ground map's stored layers over one window."""

    height: Floats
    heat: Floats
    labels: Floats
    state: Floats
    alarm: Floats
    gaps: Floats
    hazard_odds: Floats
    rise_east: Floats
    rise_north: Floats
    rise_variance: Floats
    traversed: Floats


@inner
def shows_no_ground(state: Any) -> Any:
    """For a pixel or many: no ray has ended on it, whether or not the vehicle keeps clear of it."""
    return (state == UNSEEN) | (state == DROP) | (state == AVOIDED)


def blank_pixel(reach: float) -> Floats:
    """`reach` is the farthest that distances are measured."""
    values = np.zeros(STANDING + 1)
    values[[HEIGHT, HEAT, HAZARD_ODDS, RISE_VARIANCE]] = np.nan, np.nan, 1.0, UNKNOWN_RISE
    values[[CLEARANCE, LOW_CLEARANCE, LASTING_CLEARANCE]] = reach
    return values
