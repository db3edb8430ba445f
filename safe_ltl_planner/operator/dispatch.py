"""Passes an order on to the planner, and waits for its answer. No order is kept for later."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from ..messages.orders import Answer
from .board import Board

# Seconds: within which the planner must take an order up, between two tries until then, and to wait for the answer.
LIFETIME = 4.0
_REPEAT = 1.0
_PATIENCE = 30.0


class NoAnswerError(Exception):
    """`is_sent` if the order may have been carried out all the same."""

    def __init__(self, reason: str, is_sent: bool) -> None:
        super().__init__(reason)
        self.is_sent = is_sent


@dataclass
class Dispatcher:
    """`publish` returns False if nobody listens."""

    board: Board
    publish: Callable[[str], bool]
    _waiting: list[tuple[str, "asyncio.Future[Answer]"]] = field(default_factory=list)

    def take_answer(self, answer: Answer) -> None:
        for name, future in self._waiting:
            if name == answer.id and not future.done():
                future.set_result(answer)

    async def send(self, name: str, order: dict[str, object]) -> Answer:
        future: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((name, future))
        try:
            await self._offer(order, future)
            with suppress(asyncio.TimeoutError):
                return await asyncio.wait_for(future, _PATIENCE)
        finally:
            self._waiting.remove((name, future))
        raise NoAnswerError("the planner has not answered, so it is not known whether the order was carried out", True)

    async def _offer(self, order: dict[str, object], answer: "asyncio.Future[Answer]") -> None:
        """Two nodes that have just found each other may lose a message. The planner does each id once."""
        began = time.monotonic()
        expires = (self.board.planners_time(began) or time.time()) + LIFETIME
        text = json.dumps({"expires": expires} | order, separators=(",", ":"))
        is_sent = False
        while not answer.done() and time.monotonic() < began + LIFETIME - _REPEAT:
            is_sent |= self.publish(text)
            await asyncio.wait([answer], timeout=_REPEAT if is_sent else _REPEAT / 10)
        if not is_sent:
            raise NoAnswerError("no planner listens, so the order was not sent", False)
