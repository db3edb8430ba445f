"""What a saved state keeps of the mission that it was saved under, and how its task carries over to an edited one."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto

import numpy as np
import shapely

from ..config import Mission
from ..config.actions import left_of
from ..config.rules import HAZARD
from ..errors import FormulaError
from ..logic import Automaton, translate
from ..logic.formula import parse
from ..messages.state_file import SavedState
from ..synthesis.task import Label, Progress
from ..task.carrying import Carrying
from ..task.parts import Parts

# Among the layout's names, that of home. No proposition has it.
HOME = ""


class Change(Enum):
    """Of the task: an order gives a new one or skips a goal, or the mission file has another."""

    NEW = auto()
    SKIP = auto()
    FILED = auto()


def layout_of(mission: Mission) -> dict[str, int]:
    """By name, a checksum of where it lies."""
    cells = {**mission.regions, HOME: mission.home}
    layout = {name: zlib.crc32(np.array(each, "<i8").tobytes()) for name, each in cells.items()}
    for name, area in mission.doing.areas.items():
        layout[name] = zlib.crc32(shapely.get_coordinates(area).round(2).astype("<f8").tobytes())
    for name, layer in mission.doing.layers.items():
        layout[name] = zlib.crc32(np.round(layer.points, 2).astype("<f8").tobytes())
    return layout


def moved_since(layout: Mapping[str, int], mission: Mission) -> Label:
    """The names that lie elsewhere now, or are new or gone."""
    now = layout_of(mission)
    return frozenset(name for name in {*layout, *now} if layout.get(name) != now.get(name))


def asked(automaton: Automaton) -> str:
    return automaton.asked or automaton.formula


def is_task_of(automaton: Automaton, mission: Mission) -> bool:
    """Under another task, an order may have removed a place that the mission's own names."""
    try:
        return asked(automaton) == parse(mission.task, mission.propositions).written()
    except FormulaError:
        return False


def _fits(automaton: Automaton, mission: Mission) -> bool:
    """Whether it can read every letter of a mission that it was not made for."""
    if not set(automaton.propositions) <= set(mission.propositions):
        return False
    try:
        for label in mission.propositions.letters(set(automaton.propositions) - {HAZARD}):
            automaton.step(automaton.initial, label)
    except FormulaError:
        return False
    return True


def task_after(
    change: Change | None, old: Automaton, first: Automaton, mission: Mission, has_parts: bool
) -> tuple[Automaton, Parts | None]:
    """`first` is the one that the planner was made with. It translates only if it must, since that needs Spot."""
    is_ordered = change in (Change.NEW, Change.SKIP)
    if mission.optional and (has_parts or is_ordered):
        parts = Parts(mission)
        return parts.whole, parts
    kept = first if change else old
    if is_ordered and not is_task_of(first, mission):
        return translate(mission.task, mission.propositions, source=mission.task_source), None
    return kept if _fits(kept, mission) else translate(asked(kept), mission.propositions), None


def carrying(
    change: Change | None, old: Automaton, new: Automaton, moved: Label, mission: Mission, progress: Progress
) -> Carrying | None:
    """None if the task starts anew. One that was edited in the file goes on in the parts that are as they were."""
    if change is Change.NEW:
        return None
    void = moved
    if change is Change.FILED:
        before, now = (set(parse(asked(each)).conjuncts) for each in (old, new))
        is_filed = (
            now.issuperset(parse(mission.task, mission.propositions).conjuncts)
            if mission.optional
            else is_task_of(new, mission)
        )
        shares_a_goal = any(part.propositions - {HAZARD} for part in before & now)
        if not (is_filed and shares_a_goal) or progress.rounds or progress.state < 0:
            return None
        void = moved.union(*(part.propositions for part in now - before))
    # A search that is void, or that the old task did not ask for, is still to be done.
    searches = [name for name in mission.doing.searches if name in void or left_of(name) not in old.propositions]
    return Carrying(old, new, void, frozenset(map(left_of, searches)))


def progress_in(saved: SavedState) -> Progress:
    """Of a vehicle with a body."""
    progress = saved.record["word"]["progress"]
    return Progress(progress["state"], tuple(progress["collected"]), progress["rounds"])


def carried_over(saved: SavedState, carry: Carrying) -> SavedState:
    """The letters have other numbers now, so the vehicle's place is read anew with the next frame."""
    word = saved.record["word"]
    start = Progress(0, (0,) * len(carry.old.pairs))
    hindsight = [(names, carry(replace(start, state=state)).state) for names, state in word.get("hindsight", ())]
    anew = {"lane": None, "letter": -1, "cell": -1, "ever_read": [], "nearest": [], "hindsight": hindsight}
    return replace(saved, record=saved.record | {"word": word | anew | {"progress": vars(carry(progress_in(saved)))}})
