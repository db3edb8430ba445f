"""What an order or a report changes of the mission."""

import json
import warnings
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import cast

import numpy as np
from pydantic import JsonValue

from ..arrays import Ints
from ..config import Mission
from ..config.edits import Edited, Key, Kind
from ..config.rules import HAZARD
from ..config.written import without_place
from ..errors import InputError, MessageError, suggestion
from ..logic.formula import parse
from ..logic.skipping import NOTHING, without_goal
from ..messages.orders import OperatorOrder
from ..messages.report import check_fires
from ..messages.routed_policy import Ordered
from ..navigation.home import Homes

_NAMED = (Kind.PLACE, Kind.KEEP_OUT, Kind.FIRE, Kind.SEARCH)
TASK_KEYS = (Key(Kind.TASK), Key(Kind.OPTIONAL))
_WORDS = {Kind.PLACE: "a place", Kind.KEEP_OUT: "a keep-out zone", Kind.FIRE: "a fire", Kind.SEARCH: "a search"}
# Of things that orders have drawn. They are part of every save.
_MOST_EDITS = 500
_MOST_CHARACTERS = 300_000

Circle = tuple[float, float, float]


def amended(edited: Edited, order: OperatorOrder, mission: Mission, goals: Sequence[str]) -> Edited:
    """`mission` is the one under way, and `goals` are the names to skip. Raises `InputError`."""
    edited = edited.changed({_key_of(edited, name): None for name in order.remove})
    edited = edited.changed((drawn := _drawn(edited, order)) | _settings(edited, order))
    size = len(json.dumps([edit.value for edit in edited.edits]))
    if drawn and (len(edited.edits) > _MOST_EDITS or size > _MOST_CHARACTERS):
        raise MessageError(f"the limit is {_MOST_EDITS} things drawn, of {_MOST_CHARACTERS:,} characters; remove some")
    if order.task in ("", edited.filed.task):
        edited = edited.as_filed(*TASK_KEYS)
    elif order.task is not None:
        edited = edited.changed(dict(zip(TASK_KEYS, (order.task, None), strict=True)))
    for name in goals:
        edited = _skipping(edited, name, {*mission.propositions, *order.place})
    return edited


def verbs_for_a_body(order: OperatorOrder, edited: Edited) -> str | None:
    """What of an order the planner for cells cannot take, in words. It keeps a zone or a fire for good."""
    if moved := [name for name in (*order.keep_out, *order.fire) if name in {key.name for key in edited.entries}]:
        return f"to move '{moved[0]}'"
    return next((f"'{verb}'" for verb in order.verbs if verb not in ("task", "keep_out", "fire")), None)


def as_far_as_valid(edited: Edited, path: str) -> Edited:
    """The file may have lost what an order rests on. That must cost neither the map nor a zone or a fire."""
    kept = edited
    for kinds in ((Kind.TASK, Kind.OPTIONAL), (Kind.PLACE, Kind.SEARCH, Kind.HOME, Kind.SPEED)):
        try:
            mission = kept.mission()
            if kept.ordered(Kind.TASK):
                parse(mission.task, mission.propositions)
            break
        except InputError as error:
            lost = [edit.key for edit in kept.edits if edit.kind in kinds]
            if lost:
                what = ", ".join(f"{kind} {name}".strip() for kind, name in lost)
                cause = without_place(str(error)).partition("\n")[0]
                warnings.warn(
                    f"{path}: orders are dropped ({what}), since the mission has changed: {cause}", stacklevel=2
                )
            kept = kept.as_filed(*lost)
    return kept


def for_executor(edited: Edited, mission: Mission, put_out: Sequence[Circle]) -> Ordered | None:
    """`mission` is the edited one, and `put_out` are the fires that orders have taken back."""
    filed = edited.filed
    homes = Homes.of(mission)
    burning = circles_of(edited)
    ordered = Ordered(
        homes=np.column_stack([homes.middles, homes.radii]).tolist() if mission.home != filed.home else [],
        speed=mission.vehicle.speed if mission.vehicle.speed != filed.vehicle.speed else None,
        opened=Ordered.runs_of(set(filed.zones or ()).difference(mission.zones or ())),
        put_out=[circle for circle in put_out if circle not in burning],
    )
    return None if ordered == Ordered() else ordered


def _key_of(edited: Edited, name: str) -> Key:
    keys = {key.name: key for key in edited.entries if key.kind in _NAMED}
    if name not in keys:
        raise MessageError(f"there is no '{name}' to remove; {suggestion(name, keys)}")
    return keys[name]


def _drawn(edited: Edited, order: OperatorOrder) -> dict[Key, JsonValue]:
    filed = edited.filed
    check_fires(np.array(list(order.fire.values())).reshape(-1, 3), filed.grid)
    changes: list[tuple[Key, JsonValue]] = [
        *((Key(Kind.PLACE, name), places) for name, places in order.place.items()),
        *((Key(Kind.KEEP_OUT, name), places) for name, places in order.keep_out.items()),
        *((Key(Kind.FIRE, name), cast(JsonValue, list(circle))) for name, circle in order.fire.items()),
        *(
            (Key(Kind.SEARCH, name), _search(edited, name, each.area, each.sight))
            for name, each in order.search.items()
        ),
    ]
    kinds = {key.name: key.kind for key in edited.entries}
    for (kind, name), _ in changes:
        if kinds.setdefault(name, kind) is not kind:
            raise MessageError(f"'{name}' names {_WORDS[kinds[name]]} already")
        if kind is Kind.PLACE and name == HAZARD:
            raise MessageError(f"'{HAZARD}' stands for every hazard; give a zone a name under 'keep_out'")
        if kind is Kind.PLACE and filed.written.simulated.get(name):
            raise MessageError(f"'{name}' is part of the simulated world")
    return dict(changes)


def _search(edited: Edited, name: str, area: JsonValue, sight: float | None) -> JsonValue:
    """A new search has the same detector as the last one."""
    searches = edited.named(Kind.SEARCH)
    like = searches.get(name) or next(reversed(searches.values()), None)
    settings = {key.lower(): node.plain() for key, node in like.named().items()} if like else {}
    return settings | {"area": area} | ({} if sight is None else {"sight": sight})  # type: ignore[return-value]


def _settings(edited: Edited, order: OperatorOrder) -> dict[Key, JsonValue]:
    top = edited.filed.vehicle.speed
    if order.speed and top and order.speed > top:
        raise MessageError(f"a speed of {order.speed:g} m/s is over the mission's, {top:g} m/s")
    given: dict[Key, JsonValue] = {Key(Kind.HOME): order.home, Key(Kind.SPEED): order.speed}
    return {key: value for key, value in given.items() if value is not None}


def _skipping(edited: Edited, name: str, known: Collection[str]) -> Edited:
    before: dict[Key, JsonValue] = {key: edited.entries[key].plain() for key in TASK_KEYS if key in edited.entries}  # type: ignore[misc]
    after = {key: without_goal(task, name, known) for key, task in before.items()}
    if after == before:
        raise MessageError(f"'{name}' is no goal of the task, and no job that is open")
    return edited.changed(after | {Key(Kind.TASK): after[Key(Kind.TASK)] or NOTHING})


def with_reports(edited: Edited, cells: Ints, fires: Sequence[Circle]) -> Edited:
    """Gives names to a zone and to fires that came without, so that they can be shown and removed."""
    taken = {key.name for key in edited.entries}
    known = circles_of(edited)
    changes: dict[Key, JsonValue] = {
        Key(Kind.FIRE, name): list(circle)
        for name, circle in zip(free_names("fire", taken), [each for each in fires if each not in known], strict=False)
    }
    if len(cells) and (zone := _rectangles(cells, edited.filed)) not in [edit.value for edit in edited.edits]:
        changes[Key(Kind.KEEP_OUT, next(free_names("zone", taken)))] = zone
    return edited.changed(changes) if changes else edited


def free_names(stem: str, taken: Collection[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{stem}-{number}") not in taken)


def circles_of(edited: Edited) -> list[Circle]:
    """Of all its fires."""
    rows = ([each.number() for each in node.items()] for node in edited.named(Kind.FIRE).values())
    return [(x, y, radius) for x, y, radius in rows]


def _rectangles(cells: Ints, mission: Mission) -> JsonValue:
    """One for each run of cells along a row. They touch no other cell."""
    grid = mission.grid
    cells = np.unique(cells)
    half = grid.cell_size / 2
    runs = np.split(cells, np.flatnonzero((np.diff(cells) > 1) | (cells[1:] % grid.columns == 0)) + 1)
    boxes = [(*(grid.centres[run[0]] - half).tolist(), *(grid.centres[run[-1]] + half).tolist()) for run in runs]
    return [{"polygon": [[w, s], [e, s], [e, n], [w, n]]} for w, s, e, n in boxes]
