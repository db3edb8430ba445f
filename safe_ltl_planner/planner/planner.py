"""The planner object that the node, the simulator and the replay all drive."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..belief.plausibility import misread_heat, small_window
from ..grid import Pose
from ..logic import Automaton
from ..mapping.scan import Observation, RawFrame, temperatures
from ..mission import Mission
from .belief_map import BeliefMap
from .body.planner import BodyPlanner
from .cells.planner import CellPlanner
from .decision import HOLD, RETURN, Decision
from .endurance.report import Report
from .parts import Parts


class Planner:
    """Call `observe` with a frame taken after the last action ended, then `decide`.

    `task` replaces the mission's: a formula, or a compiled automaton. With `unsafe`, the return constraint is off.
    """

    def __init__(self, mission: Mission, task: str | Automaton | None = None, *, unsafe: bool = False) -> None:
        self.mission = mission.without_world()
        # What is wrong with the last frame, if anything.
        self._misread: str | None = None
        self._narrow: str | None = None
        self._parts = Parts(self.mission) if mission.optional and task is None else None
        task = self._parts.whole if self._parts else task
        self.core: CellPlanner | BodyPlanner = (
            BodyPlanner(self.mission, task, unsafe)
            if mission.vehicle.has_body
            else CellPlanner(self.mission, task, unsafe=unsafe)
        )
        self._start(self._parts)
        self._first_task = self.task

    def _follow(self, parts: Parts | None) -> None:
        self._parts, self.core.on_letter = parts, parts.read if parts else None

    def _start(self, parts: Parts | None) -> None:
        self._follow(parts)
        if parts and isinstance(self.core, BodyPlanner):
            self.core.keep_deadlines()

    @property
    def task(self) -> str:
        """The formula, as it was read, with any optional parts."""
        return self._parts.whole.formula if self._parts else self.core.task

    @property
    def faults(self) -> Counter[str]:
        return self.core.faults

    def set_task(self, task: str | Automaton) -> None:
        """Start another task from here, with the beliefs kept. A bad one raises `InputError` and changes nothing."""
        parts = Parts(self.mission) if self.mission.optional and task == self.mission.task else None
        self.core.set_task(parts.whole if parts else task)
        self._start(parts)

    def return_home(self) -> None:
        self.core.return_home()

    def resume(self) -> None:
        self.core.resume()

    def observe(self, frame: Observation, after: str | None = None) -> None:
        """`after` names the action that was really carried out, if it was not the one decided."""
        self._misread = misread_heat(temperatures(frame))
        if isinstance(frame, RawFrame):
            assert isinstance(self.core, BodyPlanner), "only the cloud of a vehicle with a body is traced"
            self.core.observe(frame, after, is_misread=bool(self._misread))
            return
        self._narrow = None if self.mission.vehicle.has_body else small_window(frame, self.mission.grid)
        if self._misread:
            frame = replace(frame, temperature=replace(frame.temperature, values=np.full((1, 1), np.nan)))
        self.core.observe(frame, after)

    def hear(
        self,
        result: str,
        follows_paths: bool,
        speed: float | None = None,
        stretches: Sequence[Sequence[float]] | None = None,
    ) -> None:
        """What the executor says in `action_done`. Only a body minds."""
        if isinstance(self.core, BodyPlanner):
            self.core.hear(result, follows_paths, speed, stretches)

    @property
    def is_due(self) -> bool:
        """Whether to decide now, though the last action has not ended."""
        return isinstance(self.core, BodyPlanner) and self.core.due

    def take_report(self, report: Report) -> None:
        self.core.take_report(report)

    def decide(self) -> Decision:
        decision = self._decide_among(self._parts) if self._parts else self.core.decide()
        if self._misread:
            return replace(decision, reason=self._misread)
        if self._narrow and decision.mode in (RETURN, HOLD) and not decision.ordered_home:
            return replace(decision, reason=f"{decision.reason}; {self._narrow}")
        return decision

    def _decide_among(self, parts: Parts) -> Decision:
        core = self.core
        if parts.is_review_due() and (handover := parts.choose(core.hindrance)):
            core.go_on_with(handover)
        decision = core.decide()
        while (failure := decision.failure) and parts.kept and (handover := parts.choose(core.hindrance, failure)):
            core.retract()
            core.go_on_with(handover)
            decision = core.decide()
        dropped = parts.reasons()
        notes = [f"dropped {formula}: {reason}" for formula, reason in dropped.items()]
        return replace(decision, reason="; ".join([decision.reason, *notes]), task=self.task, dropped=dropped)

    def belief_map(self) -> BeliefMap:
        return self.core.belief_map()

    def planned_path(self) -> list[Pose]:
        """The poses ahead if every move ends as meant, as of the last decision."""
        return self.core.planned_path()

    def save(self, path: str | Path) -> None:
        """Write beliefs and progress, atomically."""
        self.core.save(path, {"parts": self._parts.record()} if self._parts else {})

    def restore(self, path: str | Path) -> None:
        """Go on from `save`. A damaged file, or another mission's, raises `InputError` and changes nothing.

        If this planner was made with another task than the saved one was, it keeps the beliefs and starts that task.
        """
        saved = self.core.restore(path).get("parts")
        parts = Parts(self.mission) if self.mission.optional and (saved or self._parts) else None
        if parts and saved and saved["whole"] == parts.whole.formula == self._first_task:
            parts.restore(saved)
        elif parts and self.core.task != parts.whole.formula:
            parts = None
        self._follow(parts)
