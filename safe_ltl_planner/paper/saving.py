"""What a saved state holds. The same snapshot carries the planner over to a larger window."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, Ints
from ..config import Mission
from ..grid import Window
from ..messages.state_file import SavedState
from ..synthesis.task import Progress
from ..task.parts import Handover
from .belief.belief import Belief
from .task_state import TaskState

# The arrays that are not by cell or by state.
_SHARED = ("motion.counted", "motion.shared", "motion.steady_odds")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`arrays` cover `window`. The keys of `record` and `arrays` are format 1's, so they never change."""

    window: Window
    record: Mapping[str, Any]
    arrays: Mapping[str, Array]

    @classmethod
    def of(cls, window: Window, belief: Belief, task: TaskState, **record: object) -> "Snapshot":
        record |= {
            "progress": vars(task.progress),
            "previous_state": task.previous_state,
            "lane": None if task.stage is None else task.stages.names[task.stage],
            "owed": task.owed,
            "gambled": task.known_risk_taken,
        }
        return cls(window, record, belief.stored() | _task_arrays(task))

    def to_state(self, record: Mapping[str, Any], arrays: Mapping[str, Array]) -> SavedState:
        """With more of each, that no workspace needs."""
        spans = [[span.start, span.stop] for span in (self.window.columns, self.window.rows)]
        return SavedState({**self.record, **record, "window": spans}, {**self.arrays, **arrays})

    @classmethod
    def from_state(cls, saved: SavedState, mission: Mission) -> "Snapshot":
        spans = [range(*span) for span in saved.record.get("window", ())]
        window = Window(mission.grid, *spans) if spans else Window.whole(mission.grid)
        return cls(window, saved.record, saved.arrays)

    def under(self, handover: Handover) -> "Snapshot":
        """As if the word so far had been read by another automaton."""
        progress = handover.progress(self.record["progress"]["rounds"])
        changed = {"progress": vars(progress), "previous_state": handover.previous_state, "lane": None}
        return replace(self, record={**self.record, **changed})

    def seen(self) -> Ints:
        """The cells of the area that were read, and the vehicle's."""
        seen = self.window.cells[(self.arrays["labels.evidence"] > 1) | (self.arrays["heights.precision"] > 0)]
        return np.append(seen, self.window.area.cell_of(self.record["trip"]["state"]))

    def fill_belief(self, window: Window, belief: Belief) -> None:
        """`belief` is a new one over `window`."""
        self._fill(window, belief.stored())

    def fill_task(self, window: Window, task: TaskState) -> None:
        record = self.record
        progress = self.record["progress"]
        task.progress = Progress(progress["state"], tuple(progress["collected"]), progress["rounds"])
        task.previous_state = record["previous_state"]
        task.owed = record["owed"]
        task.known_risk_taken = record["gambled"]
        stage = tuple(record["lane"] or ())
        task.stage = task.stages.names.index(stage) if stage in task.stages.names else None
        self._fill(window, _task_arrays(task))

    def _fill(self, window: Window, arrays: Mapping[str, Array]) -> None:
        for name, array in arrays.items():
            if name in _SHARED:
                array[...] = self.arrays[name]
            else:
                self.window.copy(self.arrays[name], window, array)


def _task_arrays(task: TaskState) -> dict[str, Array]:
    return {"task.misread": task.misread, "task.exposure": task.doubt_taken}
