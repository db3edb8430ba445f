"""The section `sensor`."""

from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import PlainValidator, TypeAdapter, model_validator

from ..topics import POINTS, SCAN, TYPES
from .rules import LAYERS
from .sections import Section, for_body, setting
from .values import Distinct, Names, OneOf, RosName, written_as

# The defaults with lasers alone, m. A laser is good to a centimetre and its vehicles pass doors, so its map is finer
# and smaller than a lidar's.
LASER_RESOLUTION = 0.05
LASER_RANGE = 5.0
LASER_MARGIN = 0.045
MOST_RANGERS = 16
_Layers = Distinct[Annotated[str, OneOf(LAYERS)]]


def _flag_or_topics(value: object) -> bool | tuple[str, ...]:
    """One name is in a list too, or a misspelt `true` would pass for a topic."""
    if isinstance(value, list):
        return TypeAdapter(Distinct[RosName]).validate_python(value) or False
    if isinstance(value, str) and "/" in value:
        raise ValueError(f"topics go in a list, as in [{value}]")
    return TypeAdapter(bool).validate_python(value)


_Topics = Annotated[bool | tuple[str, ...], PlainValidator(_flag_or_topics), written_as(bool | list[str])]


def _topics(given: bool | tuple[str, ...], plain: str) -> tuple[str, ...]:
    return (plain,) if given is True else given or ()


@dataclass(frozen=True)
class Sensor(Section):
    footprint: float = setting(6.0, "side of the mock sensor's square; never less than three cells", 0.1, 200, "m")
    noise_floor: float = setting(0.01, "least chance of a misread cell, and least height error in m", 1e-4, 0.5)
    noise_per_metre: float = setting(0.05, "growth of `noise_floor` with distance", 0, 1, "1/m")
    free_occupancy: float = setting(25.0, "highest occupancy that counts as seen free", 0, 100)
    halo: float = setting(1.0, "warm ground this near to hotter ground is its halo; at most half a cell", 0, 100, "m")
    thermal_scale: float = setting(0.01, "one step of a `mono16` thermal image", 1e-9, 1e3, "°C")
    thermal_offset: float = setting(-273.15, "value 0 of a `mono16` thermal image", -1e4, 1e4, "°C")
    height_scale: float = setting(0.001, "one step of a `mono16` heightmap", 1e-9, 1e3, "m")
    height_offset: float = setting(0.0, "value 0 of a `mono16` heightmap", -1e5, 1e5, "m")
    layers: _Layers = setting(LAYERS, "the layers that the vehicle has; the others are not waited for")
    static: _Layers = setting((), "the layers that are published once and stay valid")
    inflated: bool = setting(False, "`occupancy` is a Nav2 costmap, in which only 100 is an obstacle")
    points: _Topics = setting(
        False, "with a body: occupancy and height come from the cloud on `points`, or from those on a list of topics"
    )
    scan: _Topics = setting(False, "occupancy comes from the laser scan on `scan`, or from those on a list of topics")
    range: float = setting(9.0, "with `points` or `scan`: returns are mapped this far", 1, 30, "m")
    headroom: float = setting(1.5, "with `points`: stands for `vehicle.height` where that is not given", 0.1, 20, "m")
    camera: bool = setting(False, "`thermal` is a camera's image, with `camera_info`")
    rectified: bool = setting(
        False, "with `camera`: the image is rectified, so the projection P counts and not K and D"
    )
    height_layer: str = setting("", "the layer of `grid_map` that gives the height, such as `elevation`")
    occupancy_layer: str = setting("", "the layer of `grid_map` that gives occupancy, from 0 to 100")
    temperature_layer: str = setting("", "the layer of `grid_map` that gives the temperature, in °C")
    resolution: float = setting(0.1, "with a body: side of a pixel of the ground map", 0.02, 1, "m")
    blind: float = for_body(0.2, "unseen ground this near the body at switch-on is assumed free", 0, 5, "m")
    height_noise: float = for_body(0.04, "most noise in a pixel's height, one deviation", 0.001, 1, "m")
    pose_memory: float = for_body(60.0, "the pose's error takes at least this long to change", 0.1, 1e6, "s")
    specks: float = for_body(0.003, "greatest share of pixels falsely occupied in a frame", 1e-5, 0.5)

    watch: Names[RosName] = for_body(
        (), "topics of any type that must keep coming; by default the scans that a grid's node reads"
    )
    watch_timeout: float = for_body(
        1.0, "it stops when a topic of `watch`, or one of several sensors, is silent so long", 0.01, 3600, "s"
    )
    localiser: RosName = for_body("", "a PoseWithCovarianceStamped, whose covariance counts in place of odom's")
    pose_error: float = for_body(0.0, "a stated deviation of the position, in place of odom's", 0, 100, "m")
    heading_error: float = for_body(0.0, "a stated deviation of the heading, in place of odom's", 0, 180, "degrees")
    drift: float = for_body(0.02, "a position's error that nothing states grows by this share of the way", 1e-4, 1)

    @model_validator(mode="after")
    def _has_one_source_of_each(self) -> "Sensor":
        if self.localiser and (self.pose_error or self.heading_error):
            raise ValueError(
                "the pose's error comes from 'localiser' or from 'pose_error' and 'heading_error', not both"
            )
        if "occupancy" not in self.layers or not set(self.static) <= set(self.layers):
            raise ValueError("'layers' must hold occupancy, which says where the others lie, and all of 'static'")
        if self.camera and ("temperature" not in self.layers or self.temperature_layer):
            raise ValueError("'camera' needs temperature in 'layers', and no 'temperature_layer'")
        if self.scan and self.occupancy_layer:
            raise ValueError("occupancy comes from one of 'scan' and 'occupancy_layer'")
        self._check_rangers()
        if self.points and (self.occupancy_layer or self.height_layer):
            raise ValueError(
                "a cloud gives both occupancy and height; leave out 'points', or 'occupancy_layer' and 'height_layer'"
            )
        return self

    def _check_rangers(self) -> None:
        named = [*_topics(self.points, POINTS), *_topics(self.scan, SCAN)]
        if len(named) > MOST_RANGERS:
            raise ValueError(f"{len(named)} topics of 'points' and 'scan' are over the limit of {MOST_RANGERS}")
        for topic, kind in self.rangers.items():
            if named.count(topic) > 1 or (topic in TYPES and topic != kind):
                raise ValueError(f"the topic '{topic}' of '{kind}' is the name of another input")

    @property
    def rangers(self) -> dict[str, str]:
        """By the topic of each lidar, depth camera and laser, its kind: `points` or `scan`."""
        return dict.fromkeys(_topics(self.points, POINTS), POINTS) | dict.fromkeys(_topics(self.scan, SCAN), SCAN)

    @property
    def types(self) -> dict[str, str]:
        """The type of message on each topic that an input may have."""
        return TYPES | {topic: TYPES[kind] for topic, kind in self.rangers.items()}

    @property
    def has_only_lasers(self) -> bool:
        """Whether it sees no ground, so that its map is made of planes."""
        return bool(self.scan) and not self.points

    @property
    def sees_fire(self) -> bool:
        """Whether a reading can say that a fire is out."""
        return "temperature" in self.layers and "temperature" not in self.static

    def as_grids(self) -> "Sensor":
        """The same sensor, with every layer on its plain topic."""
        unnamed = replace(self, height_layer="", occupancy_layer="", temperature_layer="")
        return replace(unnamed, points=False, scan=False, camera=False)

    def named(self, layer: str) -> str:
        """The name of a layer in the grid map; empty if it comes from elsewhere."""
        return str(getattr(self, f"{layer}_layer"))
