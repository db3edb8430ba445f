"""The answers that orders got, so that none is done twice."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import MessageError
from ..messages.model import read_record
from ..messages.orders import Answer, OperatorOrder

# Refusals are counted apart, so that no flood of them makes it forget what it has done.
_MOST = {True: 1000, False: 100}
_NAME = "orders"


@dataclass(frozen=True)
class Journal:
    """Each row has an order's digest and its answer."""

    rows: tuple[tuple[str, Answer], ...] = ()

    def answer_to(self, order: OperatorOrder) -> Answer | None:
        for digest, answer in self.rows:
            if answer.id == order.id and digest != order.digest:
                return Answer(id=order.id, accepted=False, reason=f"another order had the id '{order.id}' already")
            if answer.id == order.id:
                return answer
        return None

    def adding(self, order: OperatorOrder, answer: Answer) -> "Journal":
        alike = [row for row in self.rows if row[1].accepted == answer.accepted]
        others = [row for row in self.rows if row[1].accepted != answer.accepted]
        return Journal((*others, *alike[1 - _MOST[answer.accepted] :], (order.digest, answer)))

    @cached_property
    def stored(self) -> dict[str, Array]:
        """As an array, which a save passes over unless it has changed."""
        text = json.dumps([(digest, answer.model_dump(exclude_none=True)) for digest, answer in self.rows])
        return {_NAME: np.frombuffer(text.encode(), np.uint8)} if self.rows else {}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "Journal":
        try:
            rows = json.loads(arrays[_NAME].tobytes()) if _NAME in arrays else []
        except ValueError:
            raise MessageError("the answers to orders are malformed") from None
        return cls(read_record(tuple[tuple[str, Answer], ...], rows))
