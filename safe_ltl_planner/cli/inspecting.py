"""The commands that explain a mission or write it in another form."""

import argparse
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..analysis.explain import does_things, explain
from ..analysis.export import export
from ..analysis.route import MAX_STATES, Route, shortest_route
from ..config import Mission
from ..logic import Automaton, translate
from ..simulation.gazebo.world import write_world
from .common import Result, lines, mission_from
from .routes import route_facts, route_lines

_EVENTS_CAN_BREAK = (
    "events can break this task whatever the vehicle does, since it needs time to answer them; "
    "ask for an answer in the end, as 'react' does"
)


def check_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    facts = explain(mission, options.known_map)
    automaton = translate(mission.task, mission.propositions, source=mission.task_source)
    facts |= {"task": automaton.asked or automaton.formula, "planned_task": automaton.formula}
    facts["deadlines"] = [str(deadline) for deadline in mission.deadlines]
    figures = _task_lines(mission, automaton, facts) | _verdict_lines(mission, facts)
    if facts["events_can_break"]:
        warnings.warn(_EVENTS_CAN_BREAK, stacklevel=1)
    route, why_none = _route(mission, automaton, facts["judged_on"])
    facts["route"] = route and route_facts(route, mission.grid)
    figures |= route_lines(route, mission.grid) if route else {"route": why_none}
    if options.picture:
        from ..reports.site import draw_site  # noqa: PLC0415 - matplotlib is slow to load

        draw_site(options.picture, mission, route)
        figures["picture"] = facts["picture"] = str(options.picture)
    return Result(facts, lines(figures))


def _task_lines(mission: Mission, automaton: Automaton, facts: Mapping[str, Any]) -> dict[str, str]:
    grid = mission.grid
    figures = {"mission": f"{mission.name}, {grid.columns} × {grid.rows} cells of {grid.cell_size:g} m"}
    if mission.meaning:
        figures["in words"] = "; ".join(mission.meaning)
    figures["task as read"] = facts["task"]
    if automaton.asked:
        figures["planned as"] = f"{automaton.formula}  (stricter: the order is fixed)"
    figures["propositions"] = ", ".join(facts["propositions"]) or "none"
    figures["automaton"] = "states: {states}, edges: {edges}, acceptance pairs: {pairs}".format(**facts["automaton"])
    if mission.deadlines:
        figures["deadlines"] = f"{', '.join(facts['deadlines'])}; they are judged only on the drive"
    return figures


def _verdict_lines(mission: Mission, facts: Mapping[str, Any]) -> dict[str, str]:
    figures = {
        "return bound": f"{facts['return_bound']:g} at the start (floor {mission.bounds.home:g})",
        "task bound": f"{facts['task_bound']:g} at the start (wanted {mission.bounds.task:g})",
    }
    if facts["feasible"] and facts["task_bound"] < mission.bounds.task:
        figures["task bound"] += "; the vehicle must explore before it can promise more"
    if mission.vehicle.has_body:
        figures["return bound"] = f"at least {mission.bounds.home:g} wherever it plans to go"
        figures["task bound"] = f"{mission.bounds.task:g} is wanted; it is 0 until the vehicle has seen the ground"
    if "max_task_probability" in facts:
        figures["best chance"] = f"{facts['max_task_probability']:.6f} on the known map, with no return constraint"
    if facts["not_surveyed"]:
        figures["not surveyed"] = f"nothing that the vehicle is told shows {', '.join(facts['not_surveyed'])}"
    is_sure = facts["judged_on"] == "world" and not mission.doing
    verdict = "yes" if is_sure else "nothing rules it out"
    if not facts["feasible"]:
        verdict = "no"
    figures["can be done"] = f"{verdict}, judged on the {facts['judged_on']}"
    if not facts["feasible"]:
        figures |= {"at fault": "  and  ".join(facts["at_fault"]), "cause": facts["cause"]}
    for rank, (formula, doable) in enumerate(facts.get("optional", {}).items(), 1):
        figures[f"optional {rank}"] = formula if doable else f"{formula}  (cannot be done with the parts before it)"
    return figures


def _route(mission: Mission, automaton: Automaton, judged_on: str) -> tuple[Route | None, str]:
    """Or else why there is none."""
    if does_things(mission, automaton):
        return None, "not searched: it depends on actions, events or detections"
    try:
        return shortest_route(mission, automaton), f"none on the {judged_on}"
    except MemoryError:
        return None, f"not searched: it would take more than the limit of {MAX_STATES:,} states"


def _written(files: Sequence[Path]) -> Result:
    return Result({"files": [str(file) for file in files]}, "\n".join(f"wrote {file}" for file in files))


def compile_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    translate(mission.task, mission.propositions, source=mission.task_source).save(options.out)
    return _written([options.out])


def export_command(options: argparse.Namespace) -> Result:
    return _written(export(mission_from(options, options.mission), options.out))


def world_command(options: argparse.Namespace) -> Result:
    return _written(write_world(mission_from(options, options.mission), options.out, options.mock))
