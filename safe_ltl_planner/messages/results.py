"""How a drive ends, as the executor tells the planner in `action_done`."""

from ..causes import TextEnum


class DriveResult(TextEnum):
    DONE = "done"
    # Something is in the way. An obstructed vehicle still drives on, as far as is clear.
    BLOCKED = "blocked"
    OBSTRUCTED = "obstructed"
    STALLED = "stalled"
    TOO_STEEP = "too steep"
    TIMED_OUT = "timed out"
    OFF_TARGET = "off target"
    CANNOT_TURN = "cannot turn on the spot"
    POSE_JUMPED = "pose jumped"
    OUTSIDE = "outside the area"
    TIME_RAN_BACKWARDS = "time ran backwards"
    TIME_JUMPED = "time jumped ahead"
    OTHER_POSE = "decided for another pose"
    PLANNER_SILENT = "planner silent"
    # Of Nav2's controller, and no fault of the ground.
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    NO_CONTROLLER = "no controller"
