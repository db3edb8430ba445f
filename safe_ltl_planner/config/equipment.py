"""The sections `vehicle` and `sensor`: what must hold between their settings, and defaults that follow from others."""

from dataclasses import replace
from typing import Any

from ..grid import Grid
from .actions import check_ros_name
from .document import Node
from .sections import read_section
from .settings import Sensor, Vehicle

# The default noise, one such cell away, misreads one cell in five. Much more, and no number of looks is enough, m.
_COARSEST_AT_DEFAULT_NOISE = 4.0
# A laser is good to a centimetre and its vehicles pass doors, so its map is finer and smaller than a lidar's.
_LASER_DEFAULTS: dict[str, Any] = {"resolution": 0.05, "range": 5.0}
_LASER_MARGIN = 0.045
# Pixels from the vehicle to the end of the sensor's range. The work for each scan grows with the square of this.
_MOST_PIXELS = 450
# Metres. The map's pixels are no larger than the radius, so a smaller one would take more memory than a vehicle has.
_LEAST_RADIUS = 0.05
# Pixels along the side of one cell.
_MOST_PER_CELL = 1000


def read_equipment(vehicle_node: Node | None, sensor_node: Node | None, grid: Grid) -> tuple[Vehicle, Sensor]:
    vehicle = _read_vehicle(vehicle_node, grid)
    sensor = _read_sensor(sensor_node, vehicle, grid)
    if sensor.scan and "margin" not in _keys(vehicle_node):
        vehicle = replace(vehicle, margin=_LASER_MARGIN)
    pixel = min(sensor.resolution, vehicle.half_width)
    if vehicle_node and vehicle.has_body and grid.cell_size > _MOST_PER_CELL * pixel:
        vehicle_node.fail(f"with pixels of {pixel:g} m the limit of cell_size is {_MOST_PER_CELL * pixel:g}")
    return vehicle, sensor


def _keys(node: Node | None) -> set[str]:
    return {key.lower() for key in node.named()} if node else set()


def _read_vehicle(node: Node | None, grid: Grid) -> Vehicle:
    if node is None:
        return Vehicle()
    vehicle: Vehicle = read_section(node, Vehicle)
    if vehicle.radius and vehicle.footprint:
        node.fail("give 'radius' or 'footprint', not both")
    if 0 < vehicle.radius < _LEAST_RADIUS:
        node.fail(f"the least radius is {_LEAST_RADIUS:g} m; leave it out for a vehicle that fills its cell")
    if 2 * vehicle.half_width > grid.cell_size:
        size = "radius" if vehicle.radius else "half width"
        node.fail(f"a {size} of {vehicle.half_width:g} m needs a cell_size of at least {2 * vehicle.half_width:g}")
    if vehicle.turning_radius and not vehicle.has_body:
        node.fail("'turning_radius' needs a 'footprint' or a 'radius'")
    if vehicle.reach > 1.5 * grid.cell_size:
        node.fail(f"a reach of {vehicle.reach:g} m needs a cell_size of at least {vehicle.reach / 1.5:.3g}")
    return vehicle


def _read_sensor(node: Node | None, vehicle: Vehicle, grid: Grid) -> Sensor:
    sensor: Sensor = read_section(node, Sensor) if node else Sensor()
    given = _keys(node)
    if sensor.scan:
        defaults = {key: value for key, value in _LASER_DEFAULTS.items() if key not in given}
        sensor = replace(sensor, **defaults)
    if grid.cell_size > _COARSEST_AT_DEFAULT_NOISE and "noise_per_metre" not in given and not vehicle.has_body:
        # A sensor that covers such cells is not the default one of 6 m, so its noise is stretched as its footprint is.
        sensor = replace(sensor, noise_per_metre=Sensor.noise_per_metre * _COARSEST_AT_DEFAULT_NOISE / grid.cell_size)
    if node:
        _check_sensor(node, sensor, vehicle)
    return sensor


def _check_sensor(node: Node, sensor: Sensor, vehicle: Vehicle) -> None:
    for topic in filter(None, (*sensor.watch, sensor.localiser)):
        check_ros_name(topic, node)
    if sensor.localiser and (sensor.pose_error or sensor.heading_error):
        node.fail("the pose's error comes from 'localiser' or from 'pose_error' and 'heading_error', not both")
    if "occupancy" not in sensor.layers or not set(sensor.static) <= set(sensor.layers):
        node.fail("'layers' must hold occupancy, which says where the others lie, and all of 'static'")
    if sensor.camera and ("temperature" not in sensor.layers or sensor.temperature_layer):
        node.fail("'camera' needs temperature in 'layers', and no 'temperature_layer'")
    if sensor.scan and (sensor.points or sensor.occupancy_layer):
        node.fail("occupancy comes from one of 'scan', 'points' and 'occupancy_layer'")
    if (sensor.scan or sensor.is_traced(vehicle)) and sensor.range > _MOST_PIXELS * sensor.resolution:
        node.fail(
            f"at a resolution of {sensor.resolution:g} m the limit of 'range' is {_MOST_PIXELS * sensor.resolution:g} m"
        )
