"""Where the vehicle is, from poses that may be wild."""

from collections import Counter
from dataclasses import dataclass

from ..causes import BLIND_FRAME, NO_FRAME_YET, POSE_JUMPED, POSE_OUTSIDE, Reason
from ..grid import MOVES, Grid, Pose
from ..messages.decision import HOLD, LOOK
from .mode import POSE_TOO_FAR


@dataclass
class Trip:
    """What a saved state keeps: the vehicle's state in the area, what it was last told, and its looks in a row."""

    state: int
    started: bool = False
    decisions: int = 0
    action: str = HOLD
    looks: int = 0


@dataclass(frozen=True)
class Arrival:
    """A new letter of the word. `before` is None at the first pose, and `move` if none was made."""

    before: int | None
    move: int | None


class PoseFilter:
    """While `trouble` gives a reason, no move is made."""

    def __init__(self, area: Grid, trip: Trip, pose: Pose, faults: Counter[str]) -> None:
        self._area = area
        self._faults = faults
        self.trip = trip
        self.pose = pose
        self.trouble: Reason | None = NO_FRAME_YET
        self._was_troubled = True
        self._jumped_to: int | None = None
        self._unfinished: int | None = None

    @property
    def located(self) -> bool:
        """Whether the last pose is the one believed."""
        return self._area.state_at(self.pose) == self.trip.state

    def follow(self, pose: Pose, after: str | None, reachable: bool) -> Arrival | None:
        """Takes in the pose after an action. `reachable` is whether the planner can cover the ground there."""
        trip = self.trip
        state = self._area.state_at(pose)
        self.pose = pose
        action = after or trip.action
        trip.action = HOLD
        self._unfinished = MOVES.index(action) if action in MOVES else self._unfinished
        self._was_troubled, self.trouble = self.trouble is not None, self._objection_to(state, reachable)
        if state is None or self.trouble or (self._unfinished is None and state == trip.state and trip.started):
            return None
        arrival = Arrival(trip.state if trip.started else None, self._unfinished)
        if Grid.cell_of(state) != Grid.cell_of(trip.state) or arrival.move is not None:
            trip.looks = 0
        trip.state = state
        trip.started = True
        self._unfinished = None
        return arrival

    def _objection_to(self, state: int | None, reachable: bool) -> Reason | None:
        """A jump is believed when the next frame agrees; until then nothing of its frame is."""
        jumped_to = self._jumped_to
        self._jumped_to = None
        if state is None or not reachable:
            self._faults["pose outside the area"] += 1
            return POSE_OUTSIDE if state is None else POSE_TOO_FAR
        cell = Grid.cell_of(state)
        known = [Grid.cell_of(self.trip.state), *([] if jumped_to is None else [jumped_to])]
        if not self.trip.started or min(self._area.steps_between(cell, other) for other in known) <= 1:
            return None
        self._faults["pose jump"] += 1
        self._jumped_to = cell
        return POSE_JUMPED

    def note_frame(self, blind: bool) -> None:
        """Takes in whether the frame of a believed pose showed anything."""
        if blind:
            self.trouble = BLIND_FRAME
            self._faults["blind frame"] += 1
        elif self._was_troubled:
            self.trip.looks = 0

    def note_action(self, action: str) -> None:
        self.trip.decisions += 1
        self.trip.action = action
        if action == LOOK:
            self.trip.looks += 1
