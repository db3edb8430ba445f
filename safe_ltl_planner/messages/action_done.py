"""What an executor says when an action has ended."""

import json
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt

from ..errors import printable
from .model import Model, Number, or_else

# Of one report. No action is nearly so long.
_MOST_STRETCHES = 100

_Speed = Annotated[Number, Field(gt=0, lt=1e3)]
_Stretches = Annotated[
    list[tuple[Number, Number, Number, Number]], AfterValidator(lambda rows: rows[-_MOST_STRETCHES:])
]


class Feedback(Model):
    """How the drive went. A value that cannot be trusted is left out, since the action has ended all the same."""

    result: Annotated[str, BeforeValidator(lambda value: printable(str(value)))] = "done"
    follows_paths: Annotated[StrictBool, or_else(False)] = False
    speed: Annotated[_Speed | None, or_else(None)] = None
    # Rows of x, y, bearing and the share of the commanded distance that was made.
    stretches: Annotated[_Stretches | None, or_else(None)] = None


class ActionDone(Feedback):
    id: StrictInt
    stamp: Number

    def to_json(self) -> str:
        return json.dumps(self.model_dump(exclude_unset=True))
