"""What the executor tells the planner of itself, on `executor_status`."""

from typing import Annotated

from pydantic import AfterValidator, StrictBool

from ..errors import printable
from .model import Model

_Text = Annotated[str, AfterValidator(lambda text: printable(text, 200))]


class InputFault(Model):
    """`source` is a topic, and `symptom` says what it does."""

    source: _Text
    symptom: _Text


class ExecutorStatus(Model):
    """A pause outlasts the planner that ordered it. `fault` is why the executor will not drive, if an input is."""

    paused: StrictBool = False
    fault: InputFault | None = None
