"""What a saved state holds. The same snapshot carries the planner over to a larger window."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, Ints
from ..grid import Grid, Window
from ..messages.model import Model
from ..synthesis.task import Progress
from ..task.parts import Handover
from .belief.belief import Belief
from .task_state import TaskState
from .tracking import Trip

# The arrays that are not by cell or by state.
_SHARED = ("motion.counted", "motion.shared", "motion.steady_odds")


class CellRecord(Model):
    """The keys are format 1's, so they never change."""

    trip: Trip
    progress: Progress
    previous_state: int
    # The name of the stage that it is on, whether the letter of its cell is still to be read, and the risk taken.
    lane: tuple[int, ...] | None
    owed: bool
    gambled: float
    # The spans of the window's columns and rows. Without them it is the whole area.
    window: tuple[tuple[int, int], tuple[int, int]] | None = None
    kept_out: tuple[int, ...] = ()

    def window_in(self, area: Grid) -> Window:
        return Window(area, *(range(*span) for span in self.window)) if self.window else Window.whole(area)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`arrays` cover `window`. Their names are format 1's, so they never change."""

    window: Window
    record: CellRecord
    arrays: Mapping[str, Array]

    @classmethod
    def of(cls, window: Window, belief: Belief, task: TaskState, trip: Trip) -> "Snapshot":
        record = CellRecord(
            trip=trip,
            progress=task.progress,
            previous_state=task.previous_state,
            lane=None if task.stage is None else task.stages.names[task.stage],
            owed=task.owed,
            gambled=task.known_risk_taken,
            window=((window.columns.start, window.columns.stop), (window.rows.start, window.rows.stop)),
        )
        return cls(window, record, belief.stored() | _task_arrays(task))

    def under(self, handover: Handover) -> "Snapshot":
        """As if the word so far had been read by another automaton."""
        progress = handover.progress(self.record.progress.rounds)
        changed = {"progress": progress, "previous_state": handover.previous_state, "lane": None}
        return replace(self, record=self.record.model_copy(update=changed))

    def seen(self) -> Ints:
        """The cells of the area that were read, and the vehicle's."""
        seen = self.window.cells[(self.arrays["labels.evidence"] > 1) | (self.arrays["heights.precision"] > 0)]
        return np.append(seen, self.window.area.cell_of(self.record.trip.state))

    def fill_belief(self, window: Window, belief: Belief) -> None:
        """`belief` is a new one over `window`."""
        self._fill(window, belief.stored())

    def fill_task(self, window: Window, task: TaskState) -> None:
        record = self.record
        task.progress = record.progress
        task.previous_state = record.previous_state
        task.owed = record.owed
        task.known_risk_taken = record.gambled
        stage = record.lane or ()
        task.stage = task.stages.names.index(stage) if stage in task.stages.names else None
        self._fill(window, _task_arrays(task))

    def _fill(self, window: Window, arrays: Mapping[str, Array]) -> None:
        for name, array in arrays.items():
            if name in _SHARED:
                array[...] = self.arrays[name]
            else:
                self.window.copy(self.arrays[name], window, array)


def _task_arrays(task: TaskState) -> dict[str, Array]:
    return {"task.misread": task.misread, "task.exposure": task.unknown_risk_taken}
