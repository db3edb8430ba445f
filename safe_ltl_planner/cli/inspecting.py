"""The commands that explain a mission or write it in another form."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..analysis.explain import explain
from ..analysis.export import export
from ..analysis.route import MAX_STATES, shortest_route
from ..logic import translate
from ..simulation.gazebo.world import write_world
from .common import Result, lines, mission_from
from .routes import route_facts, route_lines


def check_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    facts = explain(mission, options.known_map)
    automaton = translate(mission.task, mission.propositions, source=mission.task_source)
    facts |= {"task": automaton.asked or automaton.formula, "planned_task": automaton.formula}
    must_explore = facts["feasible"] and facts["task_bound"] < mission.bounds.task
    advice = "; the vehicle must explore before it can promise more" * must_explore
    figures = {
        "mission": f"{mission.name}, {facts['columns']} × {facts['rows']} cells of {mission.grid.cell_size:g} m",
        "task as read": facts["task"],
        **({"planned as": f"{automaton.formula}  (stricter: the order is fixed)"} if automaton.asked else {}),
        "propositions": ", ".join(facts["propositions"]) or "none",
        "automaton": "states: {states}, edges: {edges}, acceptance pairs: {pairs}".format(**facts["automaton"]),
        "return bound": f"{facts['return_bound']:g} at the start (floor {mission.bounds.home:g})",
        "task bound": f"{facts['task_bound']:g} at the start (wanted {mission.bounds.task:g}){advice}",
    }
    facts["deadlines"] = [str(deadline) for deadline in mission.deadlines]
    if mission.deadlines:
        figures["deadlines"] = f"{', '.join(facts['deadlines'])}; they are judged only on the drive"
    if options.known_map:
        figures["best chance"] = f"{facts['max_task_probability']:.6f} on the known map, with no return constraint"
    if facts["not_surveyed"]:
        figures["not surveyed"] = f"nothing that the vehicle is told shows {', '.join(facts['not_surveyed'])}"
    verdict = "no" if not facts["feasible"] else "yes" if facts["judged_on"] == "world" else "nothing rules it out"
    figures["can be done"] = f"{verdict}, judged on the {facts['judged_on']}"
    if not facts["feasible"]:
        figures |= {"at fault": "  and  ".join(facts["at_fault"]), "cause": facts["cause"]}
    for rank, (formula, doable) in enumerate(facts.get("optional", {}).items(), 1):
        figures[f"optional {rank}"] = formula + "  (cannot be done with the parts before it)" * (not doable)
    try:
        route, why_none = shortest_route(mission, automaton), f"none on the {facts['judged_on']}"
    except MemoryError:
        route, why_none = None, f"not searched: it would take more than the limit of {MAX_STATES:,} states"
    facts["route"] = route and route_facts(route, mission.grid)
    figures |= route_lines(route, mission.grid) if route else {"route": why_none}
    if options.picture:
        from ..reports.site import draw_site  # noqa: PLC0415 - matplotlib is slow to load

        draw_site(options.picture, mission, route)
        figures["picture"] = facts["picture"] = str(options.picture)
    return Result(facts, lines(figures))


def _written(files: Sequence[Path]) -> Result:
    return Result({"files": [str(file) for file in files]}, "\n".join(f"wrote {file}" for file in files))


def compile_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    translate(mission.task, mission.propositions, source=mission.task_source).save(options.out)
    return _written([options.out])


def export_command(options: argparse.Namespace) -> Result:
    return _written(export(mission_from(options, options.mission), options.out))


def world_command(options: argparse.Namespace) -> Result:
    return _written(write_world(mission_from(options, options.mission), options.out, options.flavour))
