"""The optional sections of a mission. Each setting is declared once, with its unit and range."""

import math
from dataclasses import dataclass
from typing import Annotated

import shapely
from pydantic import model_validator

from .sections import Section, for_body, for_cells, setting
from .sensor import Sensor
from .values import Circle, DriveCounts, Footprint, Frames, OneOf, TurnCounts

LIDARS = ("dome", "vlp16", "hdl32", "os1_64", "os0_128", "mid360", "d435")
# Metres. The map's pixels are no larger than the radius, so a smaller one would take more memory than a vehicle has.
_LEAST_RADIUS = 0.05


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
    sweep: bool = setting(False, "a lidar or laser takes 0.1 s for a turn, so motion skews it; each point has its time")
    mount_roll: float = setting(0.0, "how far the lidar is rolled from its stated mount", -30, 30, "degrees")
    mount_pitch: float = setting(0.0, "how far the lidar is pitched down from its stated mount", -30, 30, "degrees")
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
