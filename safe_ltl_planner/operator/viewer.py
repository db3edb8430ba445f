"""One open page. It is sent only what differs from what it has, and only as fast as it says that it takes it."""

import json
import math
import zlib
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field, StrictInt

from ..arrays import Array
from ..messages.model import Model
from .board import Board
from .limits import Allowance
from .pyramid import BLANK, COARSEST, TileKey

# Bytes a second for changes to the ground. With the rest, that keeps a viewer under 50 kB/s.
_GROUND_RATE = 36_000
# Bytes in one round for tiles that have just come into view.
_LOADING = 100_000
# Rounds that may be on their way. With more, a slow link would show an ever older picture.
_IN_FLIGHT = 3
# Seconds between two rounds while the planner says nothing.
_LONGEST_WAIT = 0.3
# A screen of 4096 × 2160 pixels, with a margin.
_MOST_TILES = 400
_Index = Annotated[StrictInt, Field(ge=0, lt=2**COARSEST)]


class Request(Model):
    """From the page: that it has taken a round, or the tiles that it shows now, each with a number of its own.

    A tile that it has thrown away and shows again has another number.
    """

    taken: StrictInt | None = None
    tiles: (
        Annotated[
            list[tuple[Annotated[_Index, Field(le=COARSEST)], _Index, _Index, StrictInt]], Field(max_length=_MOST_TILES)
        ]
        | None
    ) = None


class Viewer:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._round = self._taken = 0
        # Of the last round: when the nodes had been heard, and its own time.
        self._last: tuple[object, float] = (None, -math.inf)
        self._has: dict[str, dict[str, Any]] = {}
        self._track: tuple[object, int] = (None, 0)
        # What it has of each tile that it shows, with the tile that has waited longest first.
        self._tiles: dict[tuple[TileKey, int], Array | None] = {}
        self._allowance = Allowance(_GROUND_RATE, _GROUND_RATE / 2)

    def hear(self, text: str) -> None:
        request = Request.from_json(text)
        if request.taken is not None:
            self._taken = min(request.taken, self._round)
        if request.tiles is not None:
            shown = [((level, x, y), number) for level, x, y, number in request.tiles]
            self._tiles = {each: self._tiles.get(each) for each in shown}

    def next_round(self, now: float) -> list[bytes]:
        """Each message is compressed, and holds a line of JSON and then any pixels."""
        news = (self._board.heard, self._board.placed)
        is_news = news != self._last[0] or any(had is None for had in self._tiles.values())
        if self._round - self._taken >= _IN_FLIGHT or not (is_news or now - self._last[1] >= _LONGEST_WAIT):
            return []
        self._last = (news, now)
        self._round += 1
        head = {
            "round": self._round,
            "clock": round(now, 3),
            "heard": self._board.heard and round(self._board.heard, 3),
        }
        return [*self._changed_tiles(now), _packed(head | self._changes() | self._more_track())]

    def _changes(self) -> dict[str, Any]:
        """None stands for a job or an entry that has gone."""
        board = self._board
        changes: dict[str, Any] = {"parts": {}}
        for group, now in (("parts", board.parts), ("jobs", board.jobs), ("entries", board.entries)):
            had = self._has.get(group, {})
            if now is not had:
                differing = {name: value for name, value in now.items() if name not in had or had[name] != value}
                if change := differing | dict.fromkeys(had.keys() - now.keys()):
                    changes[group] = change
            self._has[group] = now
        return changes

    def _more_track(self) -> dict[str, Any]:
        track = self._board.track
        had, count = self._track
        self._track = (track, len(track))
        if had is not track:
            return {"track": {"from": 0, "points": track}}
        return {"track": {"from": count, "points": track[count:]}} if count < len(track) else {}

    def _changed_tiles(self, now: float) -> Iterator[bytes]:
        loaded = 0
        for (key, number), had in list(self._tiles.items()):
            is_new = had is None
            if loaded > _LOADING if is_new else self._allowance.left(now) <= 0:
                continue
            tile = self._board.ground.tile(key)
            if tile is had:
                continue
            del self._tiles[key, number]
            self._tiles[key, number] = tile
            difference = tile ^ (BLANK if had is None else had)
            if not (is_new or difference.any()):
                continue
            message = _packed({"tile": number}, difference.tobytes())
            if is_new:
                loaded += len(message)
            else:
                self._allowance.spend(len(message))
            yield message


def _packed(head: dict[str, Any], pixels: bytes = b"") -> bytes:
    return zlib.compress(json.dumps(head, separators=(",", ":")).encode() + b"\n" + pixels)
