"""Frames that no ground could give, and windows too small to plan by."""

import math

import numpy as np

from ..arrays import Floats
from ..frame import Frame, Raster
from ..grid import Grid

# °C. No ground that a vehicle works on is colder than the first, though a clear sky may be. Ground that is all
# between the other two is mild ground in kelvin.
_COLDEST = -60.0
_KELVIN_FROM = 220.0
_KELVIN_TO = 340.0
# Metres per metre: 72°.
_STEEPEST = 3.0


def misread_heat(temperatures: Floats) -> str | None:
    """Why the temperatures cannot be °C. On a wrong scale a fire reads as cold ground."""
    values = np.asarray(temperatures)
    values = values[np.isfinite(values)]
    if len(values) and np.quantile(values, 0.9) < _COLDEST:
        return (
            f"the thermal layer reads {np.median(values):.0f} °C, which no ground is; "
            "check sensor.thermal_scale and sensor.thermal_offset"
        )
    if len(values) and values.min() > _KELVIN_FROM and np.median(values) < _KELVIN_TO:
        return f"the thermal layer reads {np.median(values):.0f} all over, as if in kelvin; it must be in °C"
    return None


def misread_height(height: Raster) -> str | None:
    """Why the heights cannot be metres, if most of the ground is steeper than any that lies still."""
    values = np.asarray(height.values, float)
    if min(values.shape) < 2:
        return None
    rises = np.hypot(*np.gradient(values, height.height / values.shape[0], height.width / values.shape[1]))
    rises = rises[np.isfinite(rises)]
    if not len(rises) or np.median(rises) < _STEEPEST:
        return None
    return (
        f"the heightmap rises by {np.median(rises):.0f} m per metre, which no ground does; "
        "its unit must be metres, or see sensor.height_scale"
    )


def small_window(frame: Frame, grid: Grid) -> str | None:
    """Why a vehicle that fills its cell may never see its neighbours whole, if that is so."""
    raster = frame.occupancy
    needed = 3 * grid.cell_size * (abs(math.cos(raster.origin.yaw)) + abs(math.sin(raster.origin.yaw)))
    if min(raster.width, raster.height) >= 0.99 * needed:
        return None
    return (
        f"the grids' window is {min(raster.width, raster.height):.3g} m, and needs {needed:.3g} m at its angle "
        "to cover the cells around; give vehicle.radius, or a smaller cell_size"
    )
