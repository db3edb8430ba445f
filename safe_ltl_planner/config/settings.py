"""The optional sections of a mission. Each setting is declared once, with its unit and range."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import shapely
from pydantic import model_validator

from .rules import LAYERS
from .sections import ReadBy, Section, setting
from .values import Circle, Distinct, DriveCounts, Footprint, Frames, Names, OneOf, RosName, TurnCounts

LIDARS = ("dome", "vlp16", "hdl32", "os1_64", "os0_128", "mid360", "d435")
# The defaults with `sensor.scan`, m. A laser is good to a centimetre and its vehicles pass doors, so its map is finer
# and smaller than a lidar's.
LASER_RESOLUTION = 0.05
LASER_RANGE = 5.0
LASER_MARGIN = 0.045
# Metres. The map's pixels are no larger than the radius, so a smaller one would take more memory than a vehicle has.
_LEAST_RADIUS = 0.05
_Layers = Distinct[Annotated[str, OneOf(LAYERS)]]

for_body = partial(setting, read_by=ReadBy.BODY)
for_cells = partial(setting, read_by=ReadBy.CELLS)


@dataclass(frozen=True)
class Vehicle(Section):
    forward: DriveCounts = for_cells((8, 1, 1, 1), "prior counts: ahead, ahead-left, ahead-right, unmoved")
    backward: DriveCounts = for_cells((6, 2, 2, 1), "prior counts, as `forward`, for a move backwards")
    turn: TurnCounts = for_cells((1, 8, 1), "prior counts: unturned, quarter, half")
    climb: float = setting(15.0, "steepest ascent", 1, 80, "degrees")
    descend: float = setting(20.0, "steepest descent that it survives", 1, 80, "degrees")
    step: float = setting(0.3, "deepest ditch or highest step inside one cell", 0.01, 100, "m")
    radius: float = setting(0.0, "of the circle that holds the body; at 0 the vehicle fills its cell", 0, 10, "m")
    speed: float = setting(0.0, "top speed; at 0 the executor's `linear_speed` alone counts", 0, 20, "m/s")
    side_slope: float = for_body(0.0, "steepest slope across its way; at 0 as `climb`", 0, 80, "degrees")
    margin: float = for_body(0.08, "least gap beside the body when the pose is exact", 0.01, 5, "m")
    footprint: Footprint = setting(
        (), "the body's outline about the base frame, as rows of x and y; in place of `radius`", unit="m"
    )
    height: float = setting(
        0.0, "it passes under what is over this and `frames`; at 0 as `sensor.headroom`", 0, 20, "m"
    )
    turning_radius: float = for_body(0.0, "least radius on which the base frame turns; 0 turns on the spot", 0, 20, "m")
    vegetation: float = for_body(0.0, "it drives through grass and soft plants up to this height", 0, 5, "m")
    reach: float = for_body(0.0, "a place is visited this near its middle; at 0 half a cell", 0, 100, "m")
    braking: float = setting(0.0, "deceleration that it can count on; at 0 the executor's own", 0, 50, "m/s²")
    turn_rate: float = setting(0.0, "top turning rate; at 0 the executor's own", 0, 20, "rad/s")
    delay: float = setting(0.0, "from a command to its effect", 0, 5, "s")
    frames: Frames = setting((), "frames fixed to the base, each as `name: [x, y, z, roll, pitch, yaw]`", unit="m, rad")
    base_frame: str = setting("", "the frame on the ground that all this is about; by default `odom`'s child frame")

    @model_validator(mode="after")
    def _has_one_outline(self) -> "Vehicle":
        if self.radius and self.footprint:
            raise ValueError("give 'radius' or 'footprint', not both")
        if 0 < self.radius < _LEAST_RADIUS:
            raise ValueError(f"the least radius is {_LEAST_RADIUS:g} m; leave it out for a vehicle that fills its cell")
        return self

    @property
    def has_body(self) -> bool:
        """False for the paper's vehicle, which fills its cell."""
        return bool(self.radius or self.footprint)

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.Polygon(self.footprint) if self.footprint else shapely.Point(0, 0).buffer(self.radius, 6)

    @property
    def half_width(self) -> float:
        """Of the lane that it needs to drive straight ahead, m."""
        return max((abs(y) for _, y in self.footprint), default=self.radius)

    @property
    def outer_radius(self) -> float:
        """Of the circle about the base frame that holds the body, m."""
        return max((math.hypot(x, y) for x, y in self.footprint), default=self.radius)

    def top(self, headroom: float) -> float:
        """Of the body and any sensor's mast, m. `headroom` stands for a `height` that is not given."""
        return max([self.height or headroom, *(mount[2] for _, mount in self.frames)])


@dataclass(frozen=True)
class Costs(Section):
    forward: float = setting(3.0, "cost of `forward`", 0.001, 1e6)
    backward: float = setting(6.0, "cost of `backward`", 0.001, 1e6)
    left: float = setting(5.0, "cost of `left`", 0.001, 1e6)
    right: float = setting(5.0, "cost of `right`", 0.001, 1e6)
    look: float = setting(1.0, "cost of `look`", 0, 1e6)

    def of(self, action: str) -> float:
        return 0.0 if action == "hold" else float(getattr(self, action))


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
    points: bool = setting(False, "with a body: occupancy and height come from the cloud on `points`")
    scan: bool = setting(False, "occupancy comes from the laser scan on `scan`")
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
    watch_timeout: float = for_body(1.0, "it stops when a topic of `watch` is silent so long", 0.01, 3600, "s")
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
        if self.scan and (self.points or self.occupancy_layer):
            raise ValueError("occupancy comes from one of 'scan', 'points' and 'occupancy_layer'")
        if self.points and (self.occupancy_layer or self.height_layer):
            raise ValueError(
                "a cloud gives both occupancy and height; leave out 'points', or 'occupancy_layer' and 'height_layer'"
            )
        return self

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


@dataclass(frozen=True)
class Bounds(Section):
    task: float = setting(0.9, "least chance of the task, χ_o", 0, 1)
    home: float = setting(0.8, "least chance of getting home, χ_r", 0, 1, key="return")


@dataclass(frozen=True)
class BeliefSettings(Section):
    survey_error: float = setting(0.02, "chance that the survey is wrong about a cell", 1e-6, 1)
    unsurveyed_hazard: float = setting(0.1, "chance of `o` where the survey is silent", 0.001, 0.9)
    least_doubt: float = setting(1e-6, "no kind of cell is ever held less likely than this", 1e-12, 1e-3)
    evidence_cap: float = setting(25.0, "most readings that one view of a cell counts for", 2, 1e6)
    fire_spreads: bool = for_cells(
        False, "distrust ground beside fire from the start, not only once it is seen to spread"
    )
    mishap: float = for_body(1e-4, "chance of a loss that no reading foretells", 0, 0.1, "1/m")
    overgrown: float = for_body(
        10.0, "with a lidar: stones and stumps that plants hide, by the area of plants", 0, 1e5, "1/ha"
    )
    stranding: float = for_body(0.1, "chance that ground which stalls it also keeps it", 0, 1)


@dataclass(frozen=True)
class Exploration(Section):
    motion_gain: float = setting(0.5, "bonus for an untried move, g_U", 0, 1e6)
    label_gain: float = setting(0.5, "bonus for unseen ground, g_L", 0, 1e6)
    motion_enough: float = setting(12.0, "motion counts past which the bonus may end, α_U", 0, 1e9)
    label_enough: float = setting(20.0, "label counts past which the bonus may end, α_L", 0, 1e9)


@dataclass(frozen=True)
class PlannerSettings(Section):
    solver: Annotated[str, OneOf(("fast", "lp"))] = for_cells("fast", "`fast`, or `lp` for the paper's linear programs")
    lp_solver: str = for_cells("HiGHS", "any PuLP solver, by name")
    sigma: Annotated[str, OneOf(("tight", "printed"))] = for_cells(
        "tight", "`tight`, or `printed` for σ as in the paper"
    )
    negligible_risk: float = for_cells(5e-5, "a move with more risk than this needs another look", 1e-9, 0.1)
    max_looks: int = setting(12, "looks in a row before a doubtful move is refused", 0, 1000)
    seed: int = for_cells(0, "seed for the randomised policies of `lp`", 0, 2**32)


@dataclass(frozen=True)
class Battery(Section):
    reserve: float = setting(0.1, "share of the charge that must be left on arriving home", 0, 0.9)
    charges_at_home: bool = setting(False, "whether it charges while it stands at home")
    charged: float = setting(0.97, "charge at which it sets out again", 0.1, 1)
    range: float = setting(100.0, "first guess of how far a full battery goes; better too short", 1, 1e7, "m")
    timeout: float = setting(10.0, "a battery topic silent this long is a fault", 0.1, 86400, "s")
    charge_timeout: float = setting(300.0, "a charge that does not rise for this long has ended or failed", 1, 1e6, "s")


@dataclass(frozen=True)
class FireSettings(Section):
    at: tuple[Circle, ...] = setting((), "fires known at the start, as rows of x, y and radius", unit="m")
    speed: float = setting(0.0, "the most that a front moves", 0, 100, "m/s")


@dataclass(frozen=True)
class Action(Section):
    at: Names[str] = setting((), "the places where it can be done; anywhere by default")
    service: RosName = setting("", "a std_srvs/Trigger, which is called with the vehicle at rest")
    seconds: float = setting(
        0.0, "how long it stands; with a `service`, a first guess of how long that takes", 0, 1e6, "s"
    )
    timeout: float = setting(30.0, "a service that has not answered after so long has failed", 0.1, 1e6, "s")
    tries: int = setting(3, "failures in a row after which it is given up at a place", 1, 1000)
    repeatable: bool = setting(True, "it may be called again when nobody knows whether the last call took effect")

    @model_validator(mode="after")
    def _can_end(self) -> "Action":
        if not (self.service or self.seconds):
            raise ValueError("an action needs a 'service' to call, or 'seconds' to stand")
        if self.service and self.seconds >= self.timeout:
            raise ValueError(
                f"it is expected to take {self.seconds:g} s, so give a longer 'timeout' than {self.timeout:g}"
            )
        return self


class _OnTopic(Section):
    __pydantic_config__ = Section.__pydantic_config__ | {"json_schema_extra": {"required": ["topic"]}}
    topic: str

    @model_validator(mode="after")
    def _has_topic(self) -> "_OnTopic":
        if not self.topic:
            raise ValueError("'topic' is missing")
        return self


@dataclass(frozen=True)
class Event(_OnTopic):
    topic: RosName = setting("", "of std_msgs/Bool; required")
    timeout: float = setting(0.0, "a source that is silent so long counts as `silent`; 0 for never", 0, 1e6, "s")
    silent: bool = setting(False, "the safe value for a silent source")


@dataclass(frozen=True)
class Detection(_OnTopic):
    topic: RosName = setting("", "on which the detector reports; required")
    type: Annotated[str, OneOf(("point", "array"))] = setting(
        "point", "`point` for PointStamped, `array` for Detection3DArray"
    )
    label: str = setting("", "of an array, only the detections whose likeliest `class_id` is this")
    score: float = setting(0.0, "of an array, only those with at least this score", 0, 1e6)
    radius: float = setting(1.5, "reports this near each other are of one thing", 0.01, 1000, "m")
    used_by: str = setting("", "the action that uses such a place up")


@dataclass(frozen=True)
class Search(Section):
    sight: float = setting(3.0, "a cell is covered once the vehicle has been this near its centre", 0.1, 1000, "m")


@dataclass(frozen=True)
class ForestSettings(Section):
    """The section `world.forest`."""

    seed: int = setting(0, "of the stems, the ground and the places", 0, 2**32)
    stems: str = setting("", "a CSV file of x, y and diameter; without it, stems grow from the seed")
    density: float = setting(0.05, "of the stems, unless `stems` names a file", 0, 2, "1/m²")
    slope: float = setting(5.0, "root mean square slope of the ground", 0, 30, "degrees")
    ditch: bool = setting(True, "a ditch, 7 m long, 0.6 m wide and 0.6 m deep")
    hollow: bool = setting(True, "a hollow that is too steep to climb out of, with a person in it")
    fire: bool = setting(True, "a fire with a halo of warm ground")
    shadows: bool = setting(True, "nothing is seen behind a stem or an edge, or under the vehicle")
    noise: float = setting(1.0, "scales specks (0.03%), dropouts (5%), height (2 cm) and heat noise (0.7 °C)", 0, 15)
    pose_error: float = setting(0.15, "how far the pose wanders, one deviation, as its covariance states", 0, 2, "m")
    heading_error: float = setting(0.0, "how far the heading wanders, one deviation", 0, 90, "degrees")
    pose_jumps: float = setting(0.0, "the pose's error changes only in jumps, so far apart; 0 wanders", 0, 1e6, "s")
    mud: float = setting(0.0, "share of the ground that looks firm, and gives a third of the speed", 0, 0.99)
    slip: float = setting(0.0, "share of the speed that is lost on the steepest climb", 0, 1)
    crossers: float = setting(60.0, "mean distance driven until something steps into the way; 0 for never", 0, 1e6, "m")
    spread: float = setting(0.0, "the fire's true speed downwind; upwind it is a quarter of that", 0, 10, "m/s")
    range: float = setting(200.0, "how far a full battery truly goes on the level, if the mission has one", 1, 1e7, "m")
    charge_time: float = setting(60.0, "from empty to full at home", 1, 1e6, "s")
    lidar: Annotated[str, OneOf(LIDARS)] = setting(
        "dome", "with `sensor.points`: " + ", ".join(f"`{name}`" for name in LIDARS)
    )
    latency: float = setting(0.0, "how late the sensors' messages come", 0, 0.4, "s")
    logs: float = setting(0.0, "density of fallen logs", 0, 0.2, "1/m²")
    rocks: float = setting(0.0, "density of rocks and stones", 0, 1, "1/m²")
    boughs: float = setting(0.0, "share of the stems with a bough between 0.6 and 2.6 m", 0, 1)
    grass: float = setting(0.0, "share of the ground under grass, which stops some rays and no vehicle", 0, 0.99)
    grass_height: float = setting(0.3, "of the grass", 0, 2, "m")
    walkers: int = setting(0, "how many walk about, at up to 1.3 m/s", 0, 100)
    solid_places: bool = setting(False, "people sit upright and water is open, so neither may be touched")


SECTIONS: dict[str, type] = {
    "vehicle": Vehicle,
    "costs": Costs,
    "sensor": Sensor,
    "bounds": Bounds,
    "belief": BeliefSettings,
    "exploration": Exploration,
    "planner": PlannerSettings,
    "battery": Battery,
    "fire": FireSettings,
}
