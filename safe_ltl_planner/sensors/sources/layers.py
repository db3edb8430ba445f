"""Which topics give which layers, and the reading of each."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...config.sensor import Sensor
from ...config.settings import Vehicle
from ...errors import MessageError
from ...frame import Raster
from ...grid import Pose
from ...map import camera
from ...map.heat import heat_on_grid
from ...map.placement import NoTransformYet, Placement, frame_name
from ...map.scan import Scan, ThermalImage
from ...topics import CAMERA_INFO, GRID_MAP, HEIGHTMAP, OCCUPANCY, THERMAL, UPDATES
from .. import decoding
from ..decoding import TOPIC_OF
from ..health.monitor import HealthMonitor
from ..health.views import ThermalView, View
from ..pose_buffer import PoseBuffer
from . import costmap, grid_map
from .ranging import Rangers

# Grids without one unknown pixel, after which the source is taken never to show any.
_ALWAYS_KNOWN = 10
_LETHAL = 100

# A layer with its own geometry, an image of the ground of the occupancy grid nearest in time, or a raw reading.
Layer = Raster | Floats | Scan | ThermalImage


def feeds(sensor: Sensor) -> dict[str, tuple[str, ...]]:
    """By the topic to listen to, the layers that it gives, under the names of their plain topics."""
    fed: dict[str, tuple[str, ...]] = {}
    for layer in sensor.layers:
        for topic in _topics_of(sensor, layer):
            fed[topic] = (*fed.get(topic, ()), TOPIC_OF[layer])
    return fed | ({CAMERA_INFO: ()} if sensor.camera else {})


def _topics_of(sensor: Sensor, layer: str) -> list[str]:
    if sensor.named(layer):
        return [GRID_MAP]
    if (sensor.points and layer != "temperature") or (sensor.scan and layer == "occupancy"):
        return list(sensor.rangers)
    return [TOPIC_OF[layer]]


class Layers:
    """Reads each message into layers in the map frame. One that `health` does not believe gives none."""

    def __init__(
        self,
        sensor: Sensor,
        vehicle: Vehicle,
        poses: PoseBuffer,
        origin: tuple[float, float],
        health: HealthMonitor | None,
        masks_occluded: bool,
    ) -> None:
        """With `masks_occluded`, what lies behind an obstacle of a costmap that is never unknown is made unknown."""
        self._sensor = sensor
        self._health = health
        self._locate = poses.locate
        self.feeds = feeds(sensor)
        self._masks_occluded = masks_occluded
        self.rangers = Rangers(sensor, vehicle, poses, origin, health)
        # Whether the terrain is mapped from a cloud's rays, and not from grids.
        self.has_rays = bool(sensor.points)
        self._camera: camera.Camera | None = None
        self._latest: dict[str, Layer] = {}
        # The last occupancy grid in its own frame, so that a patch is placed by the transform of its own time.
        self._costmap: tuple[str, Raster] | None = None
        # A costmap shows itself by its costs. `_wholly_known` counts grids, until one has an unknown pixel.
        self._is_costmap = sensor.inflated
        self._wholly_known: int | None = 0
        # The first whole grid may be a latched one, of a window that has moved since.
        self._is_unconfirmed = False
        self._whole_at = 0.0

    @property
    def needs_pose(self) -> bool:
        return bool(self._sensor.rangers) or self._sensor.camera or self._hides_unknown

    def turns_with_body(self, topic: str) -> bool:
        return topic in self._sensor.rangers or (topic == THERMAL and self._sensor.camera)

    @property
    def warning(self) -> str | None:
        if self._is_costmap and (self._wholly_known or 0) >= _ALWAYS_KNOWN:
            return (
                "the occupancy grid never shows unknown ground, so ground behind its sensor may pass for free; "
                "in a Nav2 costmap, set track_unknown_space"
            )
        return None

    def read(self, topic: str, message: Any, time: float, base: Placement | None) -> dict[str, Layer]:
        """`base` is where the base frame was at that time."""
        if topic == CAMERA_INFO:
            self._camera = camera.Camera.of(message, self._sensor.rectified)
            return {}
        placement = self._locate(grid_map.header_of(message))
        if not self.turns_with_body(topic):
            read = self._grids(topic, message, placement, time, base)
        elif base is None:
            raise NoTransformYet("no pose has come yet")
        else:
            read = self._raw(topic, message, placement, time, base)
        self._latest |= read
        return read

    def _grids(
        self, topic: str, message: Any, placement: Placement, time: float, base: Placement | None
    ) -> dict[str, Layer]:
        read: dict[str, Raster | Floats]
        if topic in (OCCUPANCY, UPDATES):
            read = {OCCUPANCY: self._occupancy(topic, message, placement, base)}
        elif topic == GRID_MAP:
            read = {name: self._named(message, name, placement) for name in self.feeds[topic]}
        else:
            read = {topic: self._view_from_above(topic, message, placement)}
        return {name: layer for name, layer in read.items() if self._believes_grid(topic, name, layer, time)}

    def _believes_grid(self, topic: str, name: str, layer: Raster | Floats, time: float) -> bool:
        if self._health is None or name in map(TOPIC_OF.get, self._sensor.static):
            return True
        source = f"{name} of {topic}" if topic == GRID_MAP else name
        if name == OCCUPANCY and isinstance(layer, Raster):
            return self._health.admits_grid(source, layer, time)
        values = layer.values if isinstance(layer, Raster) else layer
        return self._health.admits_view_from_above(source, View.from_above(values), time)

    def _raw(self, topic: str, message: Any, placement: Placement, time: float, base: Placement) -> dict[str, Layer]:
        if topic != THERMAL:
            layer = self.rangers.read(topic, message, placement, time, base)
            return {} if layer is None else dict.fromkeys(self.feeds[topic], layer)
        image = decoding.read_image(message, self._sensor.thermal_scale, self._sensor.thermal_offset)[::-1]
        if self._camera:
            self._camera.check_size(*image.shape[::-1])
            self._camera.check_sees_ground(base.inverse().carrying(placement))
        heat = self._heat(image, placement, base.z)
        is_believed = self._health is None or self._health.admits_view(topic, ThermalView(image), time)
        return {THERMAL: heat} if is_believed else {}

    def _occupancy(self, topic: str, message: Any, placement: Placement, base: Placement | None) -> Raster:
        frame = frame_name(message.header)
        if topic == OCCUPANCY:
            local = decoding.read_occupancy(message)
            self._is_unconfirmed = self._costmap is None
            self._whole_at = decoding.seconds(message.header.stamp)
        elif self._costmap is None:
            raise NoTransformYet("a patch came before the first whole grid")
        elif frame != self._costmap[0]:
            raise MessageError(f"its frame '{frame}' is not the whole grid's")
        else:
            local = costmap.patched(self._costmap[1], message)
            if self._is_unconfirmed and base:
                age = decoding.seconds(message.header.stamp) - self._whole_at
                costmap.check_still_in_place(local, age, placement.from_map(np.array(base.shift)))
                self._is_unconfirmed = False
        placed = replace(local, origin=placement.of(local.origin))
        self._costmap = frame, local
        if self._wholly_known is not None:
            self._wholly_known = None if np.isnan(local.values).any() else self._wholly_known + 1
            self._is_costmap |= topic == UPDATES or bool(((local.values > 0) & (local.values < _LETHAL)).any())
        if self._sensor.inflated:
            placed = replace(placed, values=costmap.deflated(local.values))
        if base and self._hides_unknown:
            return costmap.shadowed(placed, np.array(base.shift))
        return placed

    @property
    def _hides_unknown(self) -> bool:
        """Whether a live costmap has sent all its ground as known so far."""
        is_live = "occupancy" not in self._sensor.static
        return self._is_costmap and self._wholly_known is not None and is_live and self._masks_occluded

    def _named(self, message: Any, topic: str, placement: Placement) -> Raster:
        name = next(self._sensor.named(layer) for layer, plain in TOPIC_OF.items() if plain == topic)
        layer = grid_map.read_layer(message, name, placement)
        if topic == OCCUPANCY:
            grid_map.check_percent(layer.values, name)
        if topic == HEIGHTMAP:
            return replace(layer, values=layer.values + placement.z + float(message.info.pose.position.z))
        return layer

    def _view_from_above(self, topic: str, message: Any, placement: Placement) -> Floats:
        sensor = self._sensor
        frame = frame_name(message.header)
        placement.of(Pose(0, 0))
        if self._costmap and frame != self._costmap[0] and placement != Placement():
            raise MessageError(
                f"its frame '{frame}' is not the occupancy grid's; it must be a view from above of that grid's ground. "
                "For a thermal camera, set sensor.camera"
            )
        if topic == HEIGHTMAP:
            return decoding.read_image(message, sensor.height_scale, sensor.height_offset) + placement.z
        return decoding.read_image(message, sensor.thermal_scale, sensor.thermal_offset)

    def _heat(self, image: Floats, eye: Placement, level: float) -> Raster | ThermalImage:
        """With no layer for height, the ground is taken to be level with the vehicle."""
        if self.has_rays and self._camera:
            return ThermalImage(image, self._camera, eye)
        occupancy = self._latest.get(OCCUPANCY)
        height = self._latest.get(HEIGHTMAP)
        if not (self._camera and isinstance(occupancy, Raster)) or (height is None and "height" in self._sensor.layers):
            raise NoTransformYet(f"it waits for {'the ground' if self._camera else CAMERA_INFO}")
        for other in self.rangers.rasters:
            occupancy = replace(occupancy, values=np.fmax(occupancy.values, _laid_on(other, occupancy)))
        if not isinstance(height, Raster):
            height = replace(
                occupancy, values=height if isinstance(height, np.ndarray) else occupancy.values * 0 + level
            )
        standing = _laid_on(occupancy, height) >= self._sensor.free_occupancy + 1
        return heat_on_grid(ThermalImage(image, self._camera, eye), height, standing)


def _laid_on(raster: Raster, other: Raster) -> Floats:
    """The values of `raster` at the centres of the pixels of `other`."""
    shape = np.shape(other.values)
    own = np.shape(raster.values)
    y, x = ((np.indices(shape).T + 0.5) / shape * (other.height, other.width)).T
    east = other.origin.x - raster.origin.x
    north = other.origin.y - raster.origin.y
    at = ((x + 1j * y) * np.exp(1j * other.origin.yaw) + east + 1j * north) * np.exp(-1j * raster.origin.yaw)
    row = np.floor(at.imag / raster.height * own[0])
    column = np.floor(at.real / raster.width * own[1])
    inside = (row >= 0) & (row < own[0]) & (column >= 0) & (column < own[1])
    return np.where(inside, raster.values[(row * inside).astype(int), (column * inside).astype(int)], np.nan)
