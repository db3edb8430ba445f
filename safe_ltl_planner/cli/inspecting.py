"""The commands that explain a mission or write it in another form."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..analysis.explain import explain
from ..analysis.export import export
from ..logic import translate
from ..simulation.gazebo.world import write_world
from .common import Result, lines, mission_from


def check_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    facts = explain(mission, options.known_map)
    must_explore = facts["feasible"] and facts["task_bound"] < mission.bounds.task
    advice = "; the vehicle must explore before it can promise more" * must_explore
    figures = {
        "mission": f"{mission.name}, {facts['columns']} × {facts['rows']} cells of {mission.grid.cell_size:g} m",
        "task as read": facts["task"],
        "propositions": ", ".join(facts["propositions"]) or "none",
        "automaton": "states: {states}, edges: {edges}, acceptance pairs: {pairs}".format(**facts["automaton"]),
        "return bound": f"{facts['return_bound']:g} at the start (floor {mission.bounds.home:g})",
        "task bound": f"{facts['task_bound']:g} at the start (wanted {mission.bounds.task:g}){advice}",
    }
    if options.known_map:
        figures["best chance"] = f"{facts['max_task_probability']:.6f} on the known map, with no return constraint"
    if facts["not_surveyed"]:
        figures["not surveyed"] = f"nothing that the vehicle is told shows {', '.join(facts['not_surveyed'])}"
    verdict = "no" if not facts["feasible"] else "yes" if mission.world else "nothing rules it out"
    figures["can be done"] = f"{verdict}, judged on the {facts['judged_on']}"
    if not facts["feasible"]:
        figures |= {"at fault": "  and  ".join(facts["at_fault"]), "cause": facts["cause"]}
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
