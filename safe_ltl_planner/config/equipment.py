"""The sections `vehicle` and `sensor`: how they must fit the cells, and defaults that follow from other settings."""

from dataclasses import replace

from ..grid import Grid
from .cells_or_body import check_sections, with_default_noise
from .document import Node
from .sensor import LASER_MARGIN, LASER_RANGE, LASER_RESOLUTION, Sensor
from .settings import Vehicle

# Pixels from the vehicle to the end of the sensor's range. The work for each scan grows with the square of this.
_MOST_PIXELS = 450


def fitted(root: Node, vehicle: Vehicle, sensor: Sensor, grid: Grid) -> tuple[Vehicle, Sensor]:
    """The two as they were read from the file `root`, with the defaults that depend on the rest of it."""
    if sensor.has_only_lasers and not root.find("vehicle", "margin"):
        vehicle = replace(vehicle, margin=LASER_MARGIN)
    if sensor.has_only_lasers and not root.find("sensor", "resolution"):
        sensor = replace(sensor, resolution=LASER_RESOLUTION)
    if sensor.has_only_lasers and not root.find("sensor", "range"):
        sensor = replace(sensor, range=LASER_RANGE)
    if not root.find("sensor", "noise_per_metre"):
        sensor = with_default_noise(sensor, vehicle, grid)
    if len(sensor.rangers) > 1 and not (sensor.points or vehicle.radius or vehicle.footprint):
        root.nearest("sensor", "scan").fail("several lasers need a 'vehicle.footprint' or a 'vehicle.radius'")
    _check_size(root.nearest("vehicle"), vehicle, grid)
    check_sections(root, vehicle, sensor, grid)
    if (sensor.scan or sensor.points) and sensor.range > _MOST_PIXELS * sensor.resolution:
        root.nearest("sensor").fail(
            f"at a resolution of {sensor.resolution:g} m the limit of 'range' is {_MOST_PIXELS * sensor.resolution:g} m"
        )
    return vehicle, sensor


def _check_size(node: Node, vehicle: Vehicle, grid: Grid) -> None:
    if 2 * vehicle.half_width > grid.cell_size:
        size = "radius" if vehicle.radius else "half width"
        node.fail(f"a {size} of {vehicle.half_width:g} m needs a cell_size of at least {2 * vehicle.half_width:g}")
    if vehicle.reach > 1.5 * grid.cell_size:
        node.fail(f"a reach of {vehicle.reach:g} m needs a cell_size of at least {vehicle.reach / 1.5:.3g}")
