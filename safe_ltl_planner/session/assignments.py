"""Tasks that other programs give, and what becomes of each."""

import uuid

from ..causes import Cause, Mode
from ..errors import InputError
from ..messages.decision import Decision
from ..messages.tasks import TaskId, TaskRequest, TaskStatus, TaskUpdate
from .session import Session


class Assignments:
    """The task that a session starts with has the id "". Each method returns the updates to publish."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._status: TaskStatus | None = None

    def give(self, text: str) -> list[TaskUpdate]:
        """`{"id": "any text", "task": "F b"}`"""
        name = ""
        try:
            name = TaskId.from_json(text).id
            return self.start(name, TaskRequest.from_json(text).task)
        except InputError as error:
            return [TaskUpdate(id=name, status=TaskStatus.REFUSED, reason=str(error))]

    def start(self, name: str, formula: str) -> list[TaskUpdate]:
        """A bad formula raises `InputError`. An empty one is the mission's own."""
        before = self._session.task_id
        answer = self._session.give_order({"id": uuid.uuid4().hex, "task": formula, "anyway": True}, name)
        if not answer.accepted:
            raise InputError(answer.reason)
        return self.started(before)

    def started(self, before: str) -> list[TaskUpdate]:
        """The session has taken up a new task, in place of the one with that id."""
        session = self._session
        updates = []
        if self._status in (None, TaskStatus.ACTIVE):
            updates.append(TaskUpdate(id=before, status=TaskStatus.REPLACED, reason=f"by {session.task}"))
        self._status = TaskStatus.ACTIVE
        return [*updates, TaskUpdate(id=session.task_id, status=TaskStatus.ACTIVE, reason=session.task)]

    def follow(self, decision: Decision) -> list[TaskUpdate]:
        """A task that has failed for want of a way is active again if one opens, or if the vehicle is resumed."""
        status = TaskStatus.ACTIVE
        if decision.cause is Cause.PARTLY_FULFILLED:
            status = TaskStatus.PARTLY_FULFILLED
        elif decision.mode is Mode.DONE:
            status = TaskStatus.FULFILLED
        elif decision.violated or (decision.cause.gives_up and decision.parked):
            status = TaskStatus.FAILED
        if status is self._status:
            return []
        self._status = status
        return [TaskUpdate(id=self._session.task_id, status=status, reason=decision.reason)]
