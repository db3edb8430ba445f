"""The commands that explain a mission or write it in another form."""

import argparse
import warnings

from ..analysis.estimate import Estimate, estimate
from ..analysis.explain import Explanation, depends_on_actions, explain
from ..analysis.export import export
from ..analysis.route import MAX_STATES, Route, shortest_route
from ..config import Mission
from ..config.cells_or_body import bounds_in_words
from ..config.settings import Bounds
from ..logic import Automaton, translate
from ..reports.wording import duration
from ..simulation.gazebo.world import write_world
from .common import Result, lines, mission_from, written
from .routes import route_facts, route_lines

_EVENTS_CAN_BREAK = (
    "events can break this task whatever the vehicle does, since it needs time to answer them; "
    "ask for an answer in the end, as 'react' does"
)


def check_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    found = explain(mission, options.known_map)
    facts = _facts(mission, found)
    figures = _task_lines(mission, found.automaton) | _verdict_lines(mission, found)
    if found.events_can_break:
        warnings.warn(_EVENTS_CAN_BREAK, stacklevel=1)
    route, why_none = _route(mission, found.automaton, found.judged_on)
    facts["route"] = route and route_facts(route, mission.grid)
    figures |= route_lines(route, mission.grid) if route else {"route": why_none}
    expected, figures["estimate"] = _estimate(mission, found.automaton)
    facts["estimate"] = expected and {key: getattr(expected, key) for key in ("metres", "seconds", "charges")}
    if options.picture:
        from ..reports.site import draw_site  # noqa: PLC0415 - matplotlib is slow to load

        draw_site(options.picture, mission, route, expected.itinerary if expected else None)
        figures["picture"] = facts["picture"] = str(options.picture)
    return Result(facts, lines(figures))


def _facts(mission: Mission, found: Explanation) -> dict[str, object]:
    automaton = found.automaton
    facts: dict[str, object] = {
        "name": mission.name,
        "columns": mission.grid.columns,
        "rows": mission.grid.rows,
        "task": automaton.asked or automaton.formula,
        "planned_task": automaton.formula,
        "meaning": mission.meaning,
        "deadlines": [str(deadline) for deadline in mission.deadlines],
        "propositions": automaton.propositions,
        "automaton": _size(automaton),
        "task_bound": found.task_bound,
        "return_bound": found.return_bound,
        "not_surveyed": found.not_surveyed,
        "judged_on": found.judged_on,
        "feasible": found.feasible,
        "at_fault": found.at_fault,
        "cause": found.cause,
        "events_can_break": found.events_can_break,
    }
    if found.max_task_probability is not None:
        facts["max_task_probability"] = found.max_task_probability
    if found.optional:
        facts["optional"] = found.optional
    return facts


def _size(automaton: Automaton) -> dict[str, int]:
    return {"states": automaton.states, "edges": sum(map(len, automaton.edges)), "pairs": len(automaton.pairs)}


def _task_lines(mission: Mission, automaton: Automaton) -> dict[str, str]:
    grid = mission.grid
    figures = {"mission": f"{mission.name}, {grid.columns} × {grid.rows} cells of {grid.cell_size:g} m"}
    if mission.meaning:
        figures["in words"] = "; ".join(mission.meaning)
    figures["task as read"] = automaton.asked or automaton.formula
    if automaton.asked:
        figures["planned as"] = f"{automaton.formula}  (stricter: the order is fixed)"
    figures["propositions"] = ", ".join(automaton.propositions) or "none"
    figures["automaton"] = "states: {states}, edges: {edges}, acceptance pairs: {pairs}".format(**_size(automaton))
    if mission.deadlines:
        figures["deadlines"] = f"{', '.join(map(str, mission.deadlines))}; they are judged only on the drive"
    return figures


def _verdict_lines(mission: Mission, found: Explanation) -> dict[str, str]:
    at_start = Bounds(task=found.task_bound, home=found.return_bound)
    return_bound, task_bound = bounds_in_words(mission.vehicle, mission.bounds, at_start, found.feasible)
    figures = {"return bound": return_bound, "task bound": task_bound}
    if found.max_task_probability is not None:
        figures["best chance"] = f"{found.max_task_probability:.6f} on the known map, with no return constraint"
    if found.not_surveyed:
        figures["not surveyed"] = f"nothing that the vehicle is told shows {', '.join(found.not_surveyed)}"
    is_sure = found.judged_on == "world" and not mission.doing
    verdict = "yes" if is_sure else "nothing rules it out"
    if not found.feasible:
        verdict = "no"
    figures["can be done"] = f"{verdict}, judged on the {found.judged_on}"
    if found.cause:
        figures |= {"at fault": "  and  ".join(found.at_fault), "cause": found.cause}
    for rank, (formula, doable) in enumerate(found.optional.items(), 1):
        figures[f"optional {rank}"] = formula if doable else f"{formula}  (cannot be done with the parts before it)"
    return figures


def _route(mission: Mission, automaton: Automaton, judged_on: str) -> tuple[Route | None, str]:
    """Or else why there is none."""
    if depends_on_actions(mission, automaton):
        return None, "not searched: it depends on actions, events or detections"
    try:
        return shortest_route(mission, automaton), f"none on the {judged_on}"
    except MemoryError:
        return None, f"not searched: it would take more than the limit of {MAX_STATES:,} states"


def _estimate(mission: Mission, automaton: Automaton) -> tuple[Estimate | None, str]:
    """And the same in words, or else why there is none."""
    try:
        expected = estimate(mission, automaton)
    except MemoryError:
        return None, "none: the task is too large to search a route for"
    if expected is None:
        return None, "none: no route does the task on what the mission tells"
    text = f"about {expected.metres:,.0f} m and {duration(expected.seconds)}"
    text += " for a round" if expected.itinerary.rounds else ", with the way home"
    if mission.battery:
        text += f"; charges: {expected.charges}, at a range of {mission.battery.range:g} m; charging takes extra time"
    if expected.is_too_far:
        text += "; part of it lies further from home than a full battery goes and comes back"
    if mission.doing.detections:
        count = len(expected.itinerary.finds)
        text += f"; finds of the script allowed for: {count}" if count else "; each find adds its own way"
    return expected, text


def compile_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    translate(mission.task, mission.propositions, source=mission.task_source).save(options.out)
    return written([options.out])


def export_command(options: argparse.Namespace) -> Result:
    return written(export(mission_from(options, options.mission), options.out))


def world_command(options: argparse.Namespace) -> Result:
    return written(write_world(mission_from(options, options.mission), options.out, options.mock))
