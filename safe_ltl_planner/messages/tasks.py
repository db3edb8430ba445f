"""A task that another program gives on `set_task`, and what `task_status` says of it."""

from typing import Annotated

from pydantic import BeforeValidator

from ..causes import TextEnum
from ..errors import printable
from .model import Model

_LONGEST_ID = 200


class TaskStatus(TextEnum):
    REFUSED = "refused"
    ACTIVE = "active"
    FULFILLED = "fulfilled"
    PARTLY_FULFILLED = "partly_fulfilled"
    FAILED = "failed"
    REPLACED = "replaced"


class TaskId(Model):
    """Enough to answer a request that is otherwise malformed."""

    id: Annotated[str, BeforeValidator(lambda value: printable(str(value), _LONGEST_ID))] = ""


class TaskRequest(TaskId):
    """An empty task is the mission's own."""

    task: str


class TaskUpdate(TaskId):
    status: TaskStatus
    reason: str
