"""The optional sections of a mission. Each setting is declared once, with its unit and range."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import shapely

from ..causes import TextEnum
from .rules import LAYERS

LIDARS = ("dome", "vlp16", "hdl32", "os1_64", "os0_128", "mid360", "d435")


class ReadBy(TextEnum):
    """Which planner reads a setting."""

    BOTH = "both"
    BODY = "body"
    CELLS = "cells"


def setting(default: Any, meaning: str, low: float | None = None, high: float | None = None, **more: Any) -> Any:
    about = {"meaning": meaning, "low": low, "high": high, "read_by": ReadBy.BOTH}
    return field(default=default, metadata=about | more)


for_body = partial(setting, read_by=ReadBy.BODY)
for_cells = partial(setting, read_by=ReadBy.CELLS)


@dataclass(frozen=True)
class Vehicle:
    forward: tuple[float, ...] = for_cells(
        (8, 1, 1, 1), "prior counts: ahead, ahead-left, ahead-right, unmoved", 0, 1e9
    )
    backward: tuple[float, ...] = for_cells((6, 2, 2, 1), "the same, backwards", 0, 1e9)
    turn: tuple[float, ...] = for_cells((1, 8, 1), "prior counts: unturned, quarter, half", 0, 1e9)
    climb: float = setting(15.0, "steepest ascent, degrees", 1, 80)
    descend: float = setting(20.0, "steepest descent that it survives, degrees", 1, 80)
    step: float = setting(0.3, "deepest ditch or highest step inside one cell, m", 0.01, 100)
    radius: float = setting(0.0, "of the circle that holds the body, m; at 0 the vehicle fills its cell", 0, 10)
    speed: float = setting(0.0, "top speed, m/s; at 0 the executor's `linear_speed` alone counts", 0, 20)
    side_slope: float = for_body(0.0, "steepest slope across its way, degrees; at 0 as `climb`", 0, 80)
    margin: float = for_body(0.08, "least gap beside the body when the pose is exact, m", 0.01, 5)
    footprint: tuple[tuple[float, float], ...] = setting(
        (), "the body's outline about the base frame, as rows of x and y; in place of `radius`", polygon=True
    )
    height: float = setting(0.0, "it passes under what is over this and `frames`, m; at 0 as `sensor.headroom`", 0, 20)
    turning_radius: float = for_body(0.0, "least radius on which the base frame turns, m; 0 turns on the spot", 0, 20)
    vegetation: float = for_body(0.0, "it drives through grass and soft plants up to this height, m", 0, 5)
    reach: float = for_body(0.0, "a place is visited this near its middle, m; at 0 half a cell", 0, 100)
    braking: float = setting(0.0, "deceleration that it can count on, m/s²; at 0 the executor's own", 0, 50)
    turn_rate: float = setting(0.0, "top turning rate, rad/s; at 0 the executor's own", 0, 20)
    delay: float = setting(0.0, "from a command to its effect, s", 0, 5)
    frames: tuple[tuple[str, tuple[float, ...]], ...] = setting(
        (), "frames fixed to the base, each as `name: [x, y, z, roll, pitch, yaw]`", frames=True
    )
    base_frame: str = setting("", "the frame on the ground that all this is about; by default `odom`'s child frame")

    @property
    def has_body(self) -> bool:
        """False for the paper's vehicle, which fills its cell."""
        return bool(self.radius or self.footprint)

    @property
    def heading_matters(self) -> bool:
        """Whether where it can go depends on which way it points."""
        return bool(self.footprint or self.turning_radius)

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
class Costs:
    forward: float = setting(3.0, "cost of `forward`", 0.001, 1e6)
    backward: float = setting(6.0, "cost of `backward`", 0.001, 1e6)
    left: float = setting(5.0, "cost of `left`", 0.001, 1e6)
    right: float = setting(5.0, "cost of `right`", 0.001, 1e6)
    look: float = setting(1.0, "cost of `look`", 0, 1e6)

    def of(self, action: str) -> float:
        return 0.0 if action == "hold" else float(getattr(self, action))


@dataclass(frozen=True)
class Sensor:
    footprint: float = setting(6.0, "side of the mock sensor's square, m; never less than three cells", 0.1, 200)
    noise_floor: float = setting(0.01, "least chance of a misread cell, and least height error in m", 1e-4, 0.5)
    noise_per_metre: float = setting(0.05, "growth of both with distance, 1/m", 0, 1)
    free_occupancy: float = setting(25.0, "highest occupancy that counts as seen free", 0, 100)
    halo: float = setting(1.0, "warm ground this near to hotter ground is its halo, m; at most half a cell", 0, 100)
    thermal_scale: float = setting(0.01, "°C per unit of a `mono16` thermal image", 1e-9, 1e3)
    thermal_offset: float = setting(-273.15, "°C at value 0 of a `mono16` thermal image", -1e4, 1e4)
    height_scale: float = setting(0.001, "m per unit of a `mono16` heightmap", 1e-9, 1e3)
    height_offset: float = setting(0.0, "m at value 0 of a `mono16` heightmap", -1e5, 1e5)
    layers: tuple[str, ...] = setting(
        LAYERS, "the layers that the vehicle has; the others are not waited for", words=LAYERS
    )
    static: tuple[str, ...] = setting((), "the layers that are published once and stay valid", words=LAYERS)
    inflated: bool = setting(False, "`occupancy` is a Nav2 costmap, in which only 100 is an obstacle")
    points: bool = setting(False, "occupancy and height come from the cloud on `points`")
    scan: bool = setting(False, "occupancy comes from the laser scan on `scan`")
    range: float = setting(9.0, "with a body and `points`, or `scan`: returns are mapped this far, m", 1, 30)
    headroom: float = setting(1.5, "with `points`: stands for `vehicle.height` where that is not given, m", 0.1, 20)
    scan_memory: float = setting(0.5, "with binned `points`: how long earlier scans fill a scan's gaps, s", 0, 10)
    camera: bool = setting(False, "`thermal` is a camera's image, with `camera_info`")
    rectified: bool = setting(
        False, "with `camera`: the image is rectified, so the projection P counts and not K and D"
    )
    height_layer: str = setting("", "the layer of `grid_map` that gives the height, such as `elevation`")
    occupancy_layer: str = setting("", "likewise for occupancy, from 0 to 100")
    temperature_layer: str = setting("", "likewise for °C")
    resolution: float = setting(0.1, "with a body: side of a pixel of the ground map, m", 0.02, 1)
    blind: float = for_body(0.2, "unseen ground this near the body at switch-on is vouched for, m", 0, 5)
    height_noise: float = for_body(0.04, "most noise in a pixel's height, one deviation, m", 0.001, 1)
    pose_memory: float = for_body(60.0, "the pose's error takes at least this long to change, s", 0.1, 1e6)
    specks: float = for_body(0.003, "greatest share of pixels falsely occupied in a frame", 1e-5, 0.5)

    watch: tuple[str, ...] = for_body(
        (), "topics of any type that must keep coming; by default the scans that a grid's node reads", names=True
    )
    watch_timeout: float = for_body(1.0, "it stops when one of those is silent so long, s", 0.01, 3600)
    localiser: str = for_body("", "a PoseWithCovarianceStamped, whose covariance counts in place of odom's")
    pose_error: float = for_body(0.0, "a stated deviation of the position, in place of odom's, m", 0, 100)
    heading_error: float = for_body(0.0, "likewise of the heading, degrees", 0, 180)
    drift: float = for_body(0.02, "a position's error that nothing states grows by this share of the way", 1e-4, 1)

    @property
    def sees_fire(self) -> bool:
        """Whether a reading can say that a fire is out."""
        return "temperature" in self.layers and "temperature" not in self.static

    def as_grids(self) -> "Sensor":
        """The same sensor, with every layer on its plain topic."""
        unnamed = replace(self, height_layer="", occupancy_layer="", temperature_layer="")
        return replace(unnamed, points=False, scan=False, camera=False)

    def is_traced(self, vehicle: Vehicle) -> bool:
        """Whether the terrain is mapped from the cloud's rays, and not from grids."""
        return vehicle.has_body and self.points and not (self.occupancy_layer or self.height_layer)

    def named(self, layer: str) -> str:
        """The name of a layer in the grid map; empty if it comes from elsewhere."""
        return str(getattr(self, f"{layer}_layer"))


@dataclass(frozen=True)
class Bounds:
    task: float = setting(0.9, "least chance of the task, χ_o", 0, 1)
    home: float = setting(0.8, "least chance of getting home, χ_r", 0, 1, key="return")


@dataclass(frozen=True)
class BeliefSettings:
    survey_error: float = setting(0.02, "chance that the survey is wrong about a cell", 1e-6, 1)
    unsurveyed_hazard: float = setting(0.1, "chance of `o` where the survey is silent", 0.001, 0.9)
    least_doubt: float = setting(1e-6, "no kind of cell is ever held less likely than this", 1e-12, 1e-3)
    evidence_cap: float = setting(25.0, "most readings that one view of a cell counts for", 2, 1e6)
    fire_spreads: bool = for_cells(
        False, "distrust ground beside fire from the start, not only once it is seen to spread"
    )
    mishap: float = for_body(1e-4, "chance per metre of a loss that no reading foretells", 0, 0.1)
    overgrown: float = for_body(10.0, "with a lidar: stones and stumps that plants hide, per hectare of plants", 0, 1e5)
    stranding: float = for_body(0.1, "chance that ground which stalls it also keeps it", 0, 1)


@dataclass(frozen=True)
class Exploration:
    motion_gain: float = setting(0.5, "bonus for an untried move, g_U", 0, 1e6)
    label_gain: float = setting(0.5, "bonus for unseen ground, g_L", 0, 1e6)
    motion_enough: float = setting(12.0, "motion counts past which the bonus may end, α_U", 0, 1e9)
    label_enough: float = setting(20.0, "label counts past which the bonus may end, α_L", 0, 1e9)


@dataclass(frozen=True)
class PlannerSettings:
    solver: str = for_cells("fast", "`fast`, or `lp` for the paper's linear programs", choices=("fast", "lp"))
    lp_solver: str = for_cells("HiGHS", "any PuLP solver, by name")
    sigma: str = for_cells("tight", "`tight`, or `printed` for σ as in the paper", choices=("tight", "printed"))
    negligible_risk: float = for_cells(5e-5, "a move with more risk than this needs another look", 1e-9, 0.1)
    max_looks: int = setting(12, "looks in a row before a doubtful move is refused", 0, 1000)
    seed: int = for_cells(0, "seed for the randomised policies of `lp`", 0, 2**32)


@dataclass(frozen=True)
class Battery:
    reserve: float = setting(0.1, "share of the charge that must be left on arriving home", 0, 0.9)
    charges_at_home: bool = setting(False, "whether it charges while it stands at home")
    charged: float = setting(0.97, "charge at which it sets out again", 0.1, 1)
    range: float = setting(100.0, "first guess of how far a full battery goes, m; better too short", 1, 1e7)
    timeout: float = setting(10.0, "a battery topic silent this long is a fault, s", 0.1, 86400)
    charge_timeout: float = setting(300.0, "a charge that does not rise for this long has ended or failed, s", 1, 1e6)


@dataclass(frozen=True)
class FireSettings:
    at: tuple[tuple[float, ...], ...] = setting(
        (), "fires known at the start, as rows of x, y and radius", circles=True
    )
    speed: float = setting(0.0, "the most that a front moves, m/s", 0, 100)


@dataclass(frozen=True)
class Action:
    at: tuple[str, ...] = setting((), "the places where it can be done; anywhere by default", names=True)
    service: str = setting("", "a std_srvs/Trigger, which is called with the vehicle at rest")
    seconds: float = setting(0.0, "how long it stands; with a `service`, a first guess of how long that takes", 0, 1e6)
    timeout: float = setting(30.0, "a service that has not answered after so long has failed, s", 0.1, 1e6)
    tries: int = setting(3, "failures in a row after which it is given up at a place", 1, 1000)
    repeatable: bool = setting(True, "it may be called again when nobody knows whether the last call took effect")


@dataclass(frozen=True)
class Event:
    topic: str = setting("", "of std_msgs/Bool; required")
    timeout: float = setting(0.0, "a source that is silent so long counts as `silent`, s; 0 for never", 0, 1e6)
    silent: bool = setting(False, "the safe value for a silent source")


@dataclass(frozen=True)
class Detection:
    topic: str = setting("", "required")
    type: str = setting("point", "`point` for PointStamped, `array` for Detection3DArray", choices=("point", "array"))
    label: str = setting("", "of an array, only the detections whose likeliest `class_id` is this")
    score: float = setting(0.0, "of an array, only those with at least this score", 0, 1e6)
    radius: float = setting(1.5, "reports this near each other are of one thing, m", 0.01, 1000)
    used_by: str = setting("", "the action that uses such a place up")


@dataclass(frozen=True)
class Search:
    sight: float = setting(3.0, "a cell is covered once the vehicle has been this near its centre, m", 0.1, 1000)


@dataclass(frozen=True)
class ForestSettings:
    """The section `world.forest`."""

    seed: int = setting(0, "of the stems, the ground and the places", 0, 2**32)
    density: float = setting(0.05, "stems per m², unless `stems` names a file", 0, 2)
    slope: float = setting(5.0, "root mean square slope of the ground, degrees", 0, 30)
    ditch: bool = setting(True, "a ditch, 7 m long, 0.6 m wide and 0.6 m deep")
    hollow: bool = setting(True, "a hollow that is too steep to climb out of, with a person in it")
    fire: bool = setting(True, "a fire with a halo of warm ground")
    shadows: bool = setting(True, "nothing is seen behind a stem or an edge, or under the vehicle")
    noise: float = setting(1.0, "scales specks (0.03%), dropouts (5%), height (2 cm) and heat noise (0.7 °C)", 0, 15)
    pose_error: float = setting(0.15, "how far the pose wanders, one deviation, as its covariance states, m", 0, 2)
    heading_error: float = setting(0.0, "the same for its heading, degrees", 0, 90)
    pose_jumps: float = setting(0.0, "the pose's error changes only in jumps, so many seconds apart; 0 wanders", 0, 1e6)
    mud: float = setting(0.0, "share of the ground that looks firm, and gives a third of the speed", 0, 0.99)
    slip: float = setting(0.0, "share of the speed that is lost on the steepest climb", 0, 1)
    crossers: float = setting(60.0, "mean distance driven until something steps into the way, m; 0 for never", 0, 1e6)
    spread: float = setting(0.0, "the fire's true speed downwind, m/s; upwind it is a quarter of that", 0, 10)
    range: float = setting(200.0, "how far a full battery truly goes on the level, m, if the mission has one", 1, 1e7)
    charge_time: float = setting(60.0, "from empty to full at home, s", 1, 1e6)
    lidar: str = setting("dome", "with `sensor.points`: " + ", ".join(f"`{name}`" for name in LIDARS), choices=LIDARS)
    latency: float = setting(0.0, "how late the sensors' messages come, s", 0, 0.4)
    logs: float = setting(0.0, "fallen logs per m²", 0, 0.2)
    rocks: float = setting(0.0, "rocks and stones per m²", 0, 1)
    boughs: float = setting(0.0, "share of the stems with a bough between 0.6 and 2.6 m", 0, 1)
    grass: float = setting(0.0, "share of the ground under grass, which stops some rays and no vehicle", 0, 0.99)
    grass_height: float = setting(0.3, "of the grass, m", 0, 2)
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
