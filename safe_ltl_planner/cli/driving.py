"""The commands that drive a simulated vehicle."""

import argparse
import sys
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..errors import InputError
from ..evaluation import monte_carlo
from ..evaluation.report import write_report
from ..evaluation.run import Simulation
from ..evaluation.trace import Trace
from ..logic import translate
from ..ros.entry import NO_ROS, ros_is_available
from ..simulation.ground_truth import world_of
from ..simulation.judge import Outcome
from .common import Result, decision_time, lines, mission_from, progress_bar, yes_no

_MISSIONS_SHOWN = 4


def _figures(outcome: Outcome) -> dict[str, str]:
    return {
        "came home": yes_no(outcome.safe),
        "task satisfied": yes_no(outcome.satisfied),
        "task violated": yes_no(outcome.violated),
        "rounds": str(outcome.rounds),
        "moves": f"{outcome.moves}, and {outcome.looks} looks",
        "cost": f"{outcome.cost:g}" + (f", {outcome.cost_per_round:.1f} per round" if outcome.cost_per_round else ""),
        "least return bound": f"{outcome.least_return_bound:g}",
        "decision time": decision_time(outcome.decision_ms),
        "last reason": outcome.reason,
    }


def _ending(outcome: Outcome) -> str:
    return "The vehicle is home" if outcome.safe else f"The vehicle did not get home: {outcome.reason}"


def simulate_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    simulation, trace = Simulation(mission, options.seed, options.moves, options.unsafe), Trace(mission, mission.name)
    with ExitStack() as cleanup:
        if options.record:
            from ..evaluation.recorder import Recorder  # noqa: PLC0415 - rosbags is slow to load

            recorder = Recorder(options.record)
            cleanup.callback(lambda: recorder.close(simulation.vehicle.pose))
            simulation.observers.append(recorder)
        if sys.stderr.isatty():
            bar = cleanup.enter_context(progress_bar(options.moves, "move"))
            simulation.observers.append(lambda _: bar.update(simulation.judge.moves - bar.n))
        simulation.observers += [trace] * bool(options.report)
        outcome = simulation.run()
    if options.report:
        write_report(
            options.report, f"{mission.name}, seed {options.seed}", _figures(outcome), [trace.finish(_ending(outcome))]
        )
    return Result({"mission": mission.name, "seed": options.seed, **asdict(outcome)}, lines(_figures(outcome)))


def evaluate_command(options: argparse.Namespace) -> Result:
    missions = [mission_from(options, name) for name in options.missions or [None]]
    for mission in missions:
        world_of(mission)
        translate(mission.task, mission.propositions, source=mission.task_source)
    trials, outcomes = monte_carlo.trials(missions, options.seeds, options.seed, options.moves, options.unsafe), []
    with progress_bar(len(trials), "mission") as bar:
        for outcome in monte_carlo.run_all(trials, options.jobs):
            outcomes.append(outcome)
            bar.update()
    summary = monte_carlo.summarise(trials, outcomes)
    figures = {"missions": f"{len(trials)} of {options.moves} moves" + ", with no return constraint" * options.unsafe}
    for name in ("safe", "satisfied", "violated"):
        figures[name] = "{:.3f} (95% interval {:.3f} to {:.3f})".format(summary[name], *summary[f"{name}_interval"])
    if summary["median_cost_per_round"]:
        figures["median cost per round"] = f"{summary['median_cost_per_round']:.1f}"
    ranked = sorted(zip(trials, outcomes, strict=True), key=lambda pair: (pair[1].safe, pair[1].satisfied))
    if options.report:
        table = [["mission", "seed", *_figures(outcomes[0])]]
        table += [[trial.mission.name, str(trial.seed), *_figures(outcome).values()] for trial, outcome in ranked]
        write_report(
            options.report, "Evaluation", figures, [_retrace(trial) for trial, _ in ranked[:_MISSIONS_SHOWN]], table
        )
    failures = [
        f"  {trial.mission.name} --seed {trial.seed}: not {'satisfied' if outcome.safe else 'safe'}; {outcome.reason}"
        for trial, outcome in ranked[:10]
        if not (outcome.safe and outcome.satisfied)
    ]
    return Result(summary, "\n".join([lines(figures), *["worst missions:"] * bool(failures), *failures]))


def _retrace(trial: monte_carlo.Trial) -> dict[str, Any]:
    """A seeded mission runs the same again, which is cheaper than to keep a trace of each."""
    simulation = Simulation(trial.mission, trial.seed, trial.moves, trial.unsafe)
    simulation.observers.append(trace := Trace(trial.mission, f"{trial.mission.name}, seed {trial.seed}"))
    return trace.finish(_ending(simulation.run()))


def demo_command(options: argparse.Namespace) -> Result:
    if not ros_is_available():
        raise InputError(f"demo: {NO_ROS}. 'safe-ltl simulate' needs no ROS")
    if options.picture.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"--picture: '{options.picture}' must end in .png, .svg, .pdf or .jpg")
    from ..evaluation.picture import draw_mission  # noqa: PLC0415 - Matplotlib is slow to load
    from ..ros.demo import Demo, DemoError  # noqa: PLC0415 - ROS is optional

    def show(moves: int, decision: dict[str, Any]) -> None:
        status = "{mode}, round {rounds}, return bound {return_bound:.3f}, task bound {task_bound:.3f}".format(
            **decision
        )
        bar.set_postfix_str(status, refresh=False)
        bar.update(moves - bar.n)

    mission = mission_from(options, options.mission)
    demo = Demo(mission, options.seed, options.moves, show)
    print(
        f"Starting the planner, sensor and vehicle nodes on '{mission.name}'. A first run also compiles the solvers.",
        file=sys.stderr,
    )
    try:
        with progress_bar(options.moves, "move") as bar:
            result = demo.run()
    except DemoError as error:
        print(f"error: {error}", file=sys.stderr)
        return Result({"error": str(error)}, "the demo did not finish", 1)
    outcome = result.outcome
    draw_mission(options.picture, result.truth, result.belief, result.trail, f"{mission.name}: {mission.task}")
    text = lines(_figures(outcome) | {"picture": str(options.picture)})
    return Result(
        {**asdict(outcome), "picture": str(options.picture)}, text, int(not (outcome.safe and outcome.satisfied))
    )
