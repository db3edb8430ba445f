"""The command that reads a bag."""

import argparse
from collections.abc import Mapping, Sequence

from ..bags.replay import Replay
from ..reports.report import write_report
from ..reports.run_log import RunLog
from .common import Result, decision_time, lines, mission_from, progress_bar, wiring_from

_LISTED = 10


def _place(entry: Mapping[str, object]) -> str:
    return "at {time:g} s, ({x:.10g}, {y:.10g})".format_map(entry)


def _listing(heading: str, entries: Sequence[Mapping[str, object]], detail: str) -> list[str]:
    shown = [f"  {_place(entry)}: {detail.format(**entry)}" for entry in entries[:_LISTED]]
    if len(entries) > _LISTED:
        shown.append(f"  and {len(entries) - _LISTED} more; --json has all")
    return [heading, *shown] if entries else []


def replay_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    wiring = wiring_from(options, mission)
    replay = Replay(options.bag, mission, wiring.remap, wiring.map_frame, options.unsafe)
    trace = RunLog(mission, mission.name)
    if options.report:
        replay.observers.append(trace)
    with progress_bar(replay.total, "frame") as bar:
        for _ in replay:
            bar.update()
    summary = replay.summary()
    violation = summary["violation"] and f"{summary['violation']['cause']} {_place(summary['violation'])}"
    figures = {
        "decisions": str(summary["decisions"]),
        "agreement": "none to compare: the bag has no actions"
        if summary["agreement"] is None
        else f"{summary['agreement']:.4f}",
        "task violated": f"yes: {violation}" if violation else "no",
        "rounds": str(summary["rounds"]),
        "least return bound": f"{summary['least_return_bound']:g}",
        "under the floor": f"{len(summary['under_floor'])} decisions",
        "decision time": decision_time(summary["decision_ms"]),
    }
    if options.report:
        write_report(
            options.report,
            f"Replay of {options.bag.name}",
            figures,
            [trace.finish(violation and f"Violation: {violation}")],
        )
    details = _listing(
        "decisions that differ:", summary["differences"], "{recorded} in the bag, {replayed} now; {reason}"
    )
    details += _listing("return bound under the floor:", summary["under_floor"], "{return_bound:g}")
    details += _listing("the vehicle would have stopped:", summary["stops"], "'{source}' {symptom}")
    return Result(summary, "\n".join([lines(figures), *details]))
