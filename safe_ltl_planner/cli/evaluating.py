"""The command that runs many missions."""

import argparse

from ..evaluation import monte_carlo
from ..evaluation.trial import Trial, trials_of
from ..logic import translate
from ..reports.report import write_report
from ..reports.run_log import RunLog
from ..simulation.ground_truth import world_of
from ..simulation.run import simulation_of
from .common import Result, lines, mission_from, progress_bar
from .outcomes import ending_of, figures_of

_MISSIONS_SHOWN = 4


def evaluate_command(options: argparse.Namespace) -> Result:
    missions = [mission_from(options, name) for name in options.missions or [None]]
    for mission in missions:
        world_of(mission)
        translate(mission.task, mission.propositions, source=mission.task_source)
    trials = trials_of(missions, options.seeds, options.seed, options.moves, options.unsafe)
    ended = {}
    with progress_bar(len(trials), "mission") as bar:
        for number, outcome in monte_carlo.run_all(trials, options.jobs, options.scheduler, options.resume):
            ended[number] = outcome
            bar.update()
    outcomes = [ended[number] for number in range(len(trials))]
    summary = monte_carlo.summarise(trials, outcomes)
    figures = {"missions": f"{len(trials)} of {options.moves} moves"}
    if options.unsafe:
        figures["missions"] += ", with no return constraint"
    for name, share in summary.shares.items():
        figures[name] = "{:.3f} (95% interval {:.3f} to {:.3f})".format(share.value, *share.interval)
    if summary.median_cost_per_round:
        figures["median cost per round"] = f"{summary.median_cost_per_round:.1f}"
    ranked = sorted(summary.runs, key=lambda pair: (pair[1].safe, pair[1].satisfied))
    if options.report:
        table = [["mission", "seed", *figures_of(outcomes[0])]]
        table += [[trial.mission.name, str(trial.seed), *figures_of(outcome).values()] for trial, outcome in ranked]
        write_report(
            options.report, "Evaluation", figures, [_retrace(trial) for trial, _ in ranked[:_MISSIONS_SHOWN]], table
        )
    failures = [
        f"  {trial.mission.name} --seed {trial.seed}: not {'satisfied' if outcome.safe else 'safe'}; {outcome.reason}"
        for trial, outcome in ranked[:10]
        if not (outcome.safe and outcome.satisfied)
    ]
    worst = ["worst missions:", *failures] if failures else []
    return Result(summary.as_json(), "\n".join([lines(figures), *worst]))


def _retrace(trial: Trial) -> dict[str, object]:
    """A seeded mission runs the same again, which is cheaper than to keep a trace of each."""
    simulation = simulation_of(trial.mission, trial.seed, trial.moves, trial.unsafe)
    simulation.observers.append(trace := RunLog(trial.mission, f"{trial.mission.name}, seed {trial.seed}"))
    return trace.finish(ending_of(simulation.run()))
