"""The commands that drive a simulated vehicle."""

import argparse
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict

from ..errors import InputError
from ..reports.report import write_report
from ..reports.run_log import RunLog
from ..ros.entry import NO_ROS, ros_is_available
from ..simulation.ground_truth import world_of
from ..simulation.run import simulation_of
from .common import Result, lines, mission_from, progress_bar
from .outcomes import ending_of, figures_of
from .preparing import prepare_for


def simulate_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    simulation = simulation_of(mission, options.seed, options.moves, options.unsafe)
    trace = RunLog(mission, mission.name)
    with ExitStack() as cleanup:
        if options.record:
            from ..bags.recorder import Recorder  # noqa: PLC0415 - rosbags is slow to load

            recorder = Recorder(options.record, mission.doing, mission.sensor.types)
            cleanup.callback(lambda: recorder.close(simulation.pose))
            simulation.observers.append(recorder)
        if sys.stderr.isatty():
            bar = cleanup.enter_context(progress_bar(options.moves, "move"))
            simulation.observers.append(lambda _: bar.update(simulation.judge.moves - bar.n))
        if options.report:
            simulation.observers.append(trace)
        outcome = simulation.run()
    if options.report:
        write_report(
            options.report,
            f"{mission.name}, seed {options.seed}",
            figures_of(outcome),
            [trace.finish(ending_of(outcome))],
        )
    return Result({"mission": mission.name, "seed": options.seed, **asdict(outcome)}, lines(figures_of(outcome)))


def demo_command(options: argparse.Namespace) -> Result:
    if not ros_is_available():
        raise InputError(f"demo: {NO_ROS}. 'safe-ltl simulate' needs no ROS")
    if options.page is not None:
        return _demo_with_page(options)
    if options.picture.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg"):
        raise InputError(f"--picture: '{options.picture}' must end in .png, .svg, .pdf or .jpg")
    from ..reports.forest_picture import draw_forest  # noqa: PLC0415
    from ..reports.picture import draw_mission  # noqa: PLC0415 - Matplotlib is slow to load
    from ..ros.simulation.demo import Demo  # noqa: PLC0415 - ROS is optional
    from ..ros.simulation.forest_demo import ForestDemo  # noqa: PLC0415
    from ..ros.simulation.processes import DemoError  # noqa: PLC0415
    from ..simulation.forest.from_map import on_real_ground  # noqa: PLC0415

    def show(moves: int, decision: Mapping[str, object]) -> None:
        status = "{mode}, round {rounds}, return bound {return_bound:.3f}, task bound {task_bound:.3f}".format_map(
            decision
        )
        bar.set_postfix_str(status, refresh=False)
        bar.update(moves - bar.n)

    mission = on_real_ground(mission_from(options, options.mission))
    forest = world_of(mission).forest
    demo = (ForestDemo if forest else Demo)(mission, options.seed, options.moves, show)
    prepare_for(mission)
    print(f"Starting the nodes on '{mission.name}'.", file=sys.stderr)
    try:
        with progress_bar(options.moves, "move") as bar:
            result = demo.run()
    except DemoError as error:
        print(f"error: {error}", file=sys.stderr)
        return Result({"error": str(error)}, "the demo did not finish", 1)
    outcome = result.outcome
    if forest:
        draw_forest(options.picture, mission, result.belief, result.trail, f"{mission.name}: {mission.task}")
    else:
        draw_mission(options.picture, result.truth, result.belief, result.trail, f"{mission.name}: {mission.task}")
    text = lines(figures_of(outcome) | {"picture": str(options.picture)})
    return Result(
        {**asdict(outcome), "picture": str(options.picture)}, text, int(not (outcome.safe and outcome.satisfied))
    )


def _demo_with_page(options: argparse.Namespace) -> Result:
    from ..operator.tokens import Tokens  # noqa: PLC0415
    from ..ros.simulation.page_demo import run_with_page  # noqa: PLC0415 - ROS is optional
    from ..ros.simulation.processes import DemoError  # noqa: PLC0415
    from ..simulation.forest.from_map import on_real_ground  # noqa: PLC0415

    def announce(address: str, tokens: Tokens) -> None:
        links = {"page": f"{address}#token={tokens.command}", "only to look": f"{address}#token={tokens.look}"}
        print(lines(links), file=sys.stderr if options.json else sys.stdout, flush=True)
        print("Ctrl-C ends it.", file=sys.stderr)

    mission = on_real_ground(mission_from(options, options.mission))
    prepare_for(mission)
    try:
        run_with_page(mission, options.task, options.seed, options.page, announce)
    except DemoError as error:
        print(f"error: {error}", file=sys.stderr)
        return Result({"error": str(error)}, "the demo has failed", 1)
    return Result({"mission": mission.name}, "the demo has ended")
