"""Tasks that other programs give, and what becomes of each."""

import json
from dataclasses import dataclass

from ..causes import Mode, TextEnum
from ..errors import InputError
from ..json_fields import printable, read_json
from ..messages.decision import Decision
from .planner import Planner

_LONGEST_ID = 200


class TaskStatus(TextEnum):
    REFUSED = "refused"
    ACTIVE = "active"
    FULFILLED = "fulfilled"
    FAILED = "failed"
    REPLACED = "replaced"


@dataclass(frozen=True)
class Update:
    id: str
    status: TaskStatus
    reason: str

    def to_json(self) -> str:
        return json.dumps(vars(self))


class Assignments:
    """The task that a planner starts with has the id "". Each method returns the updates to publish."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._status: TaskStatus | None = None

    def give(self, text: str) -> list[Update]:
        """`{"id": "any text", "task": "F b"}`. An empty task is the mission's own."""
        name = ""
        try:
            name = printable(str(read_json(text).get("id", "")), _LONGEST_ID)
            return self.start(name, read_json(text, task=str)["task"])
        except InputError as error:
            return [Update(name, TaskStatus.REFUSED, str(error))]

    def start(self, name: str, formula: str) -> list[Update]:
        """A bad formula raises `InputError`."""
        planner = self._planner
        before = planner.task_id
        planner.set_task(formula or planner.mission.task)
        planner.task_id = name
        was_active = self._status in (None, TaskStatus.ACTIVE)
        self._status = TaskStatus.ACTIVE
        replaced = [Update(before, TaskStatus.REPLACED, f"by {planner.task}")] if was_active else []
        return [*replaced, Update(name, TaskStatus.ACTIVE, planner.task)]

    def follow(self, decision: Decision) -> list[Update]:
        """A task that has failed for want of a way is active again if one opens, or if the vehicle is resumed."""
        status = TaskStatus.ACTIVE
        if decision.mode is Mode.DONE:
            status = TaskStatus.FULFILLED
        elif decision.violated or (decision.cause.gives_up and decision.parked):
            status = TaskStatus.FAILED
        if status is self._status:
            return []
        self._status = status
        return [Update(self._planner.task_id, status, decision.reason)]
