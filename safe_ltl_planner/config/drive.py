"""How the executor drives."""

from dataclasses import dataclass

from .sections import setting


@dataclass(frozen=True)
class DriveSettings:
    """The executor's parameters."""

    linear_speed: float = setting(
        0.6, "top speed, m/s; unless this is given, a mission's `vehicle.speed` wins", 0.01, 20
    )
    angular_speed: float = setting(0.8, "top turning rate, rad/s", 0.01, 20)
    position_tolerance: float = setting(0.1, "a drive ends this near the cell's centre, m", 0.005, 5)
    yaw_tolerance: float = setting(0.05, "a move ends this near its heading, rad", 0.002, 0.5)
    stall_timeout: float = setting(4.0, "a move that gains nothing for this long has stalled, s", 0.05, 600)
    action_timeout: float = setting(40.0, "longest move, s", 0.05, 3600)
    odom_timeout: float = setting(0.5, "the vehicle stops when odometry is older than this, s", 0.01, 60)
    planner_timeout: float = setting(
        10.0, "the vehicle drives home when the planner is silent this long, s", 0.05, 86400
    )
    hold_time: float = setting(0.5, "how long a `hold` lasts, s", 0, 3600)
    braking: float = setting(0.5, "with a body: deceleration that it can count on, m/s²", 0.01, 50)
    reaction_time: float = setting(0.1, "with a body: from a command to its effect, s", 0, 10)
    grid_timeout: float = setting(1.0, "with a body: it stops when the grids are older than this, s", 0.01, 60)
    obstacle_wait: float = setting(1.0, "with a body: wait for an obstacle to go before going round it, s", 0, 3600)
    idle_timeout: float = setting(0.0, "after standing this long it publishes no more zeros, s; 0 for never", 0, 3600)
    control_rate: float = setting(20.0, "Hz", 1, 1000)
