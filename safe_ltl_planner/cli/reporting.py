"""The command that says what was searched and found."""

import argparse
from pathlib import Path

from ..bags.bag import Bag, is_bag
from ..bags.replay import Replay
from ..bags.results import recorded_results
from ..config import Mission
from ..errors import InputError
from ..files import write_atomically
from ..messages.task_results import JobState, Results
from ..reports import wording
from ..reports.geo_files import check_georeferenced
from ..reports.result_files import WRITERS
from ..session.planner import Planner
from ..topics import RESULTS
from .common import Result, lines, mission_from, progress_bar


def results_command(options: argparse.Namespace) -> Result:
    mission = mission_from(options, options.mission)
    for path in options.out:
        _check_output(path, mission)
    if is_bag(options.source):
        results = _from_bag(options, mission)
    else:
        planner = Planner(mission)
        planner.restore(options.source)
        results = planner.results()
        mission = planner.edited.whole()
    for path in options.out:
        write_atomically(path, WRITERS[path.suffix.lower()](results, mission))
    written = [f"wrote {path}" for path in options.out]
    text = "\n".join([wording.verdict(results)[1], lines(_figures(results, mission)), *written])
    return Result(results.model_dump() | {"files": list(map(str, options.out))}, text)


def _check_output(path: Path, mission: Mission) -> None:
    """Before a replay, which takes a while."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(f"--out: '{path}' must end in one of {', '.join(WRITERS)}")
    if path.suffix.lower() in (".gpx", ".kml"):
        check_georeferenced(mission)


def _from_bag(options: argparse.Namespace, mission: Mission) -> Results:
    remap = dict(options.remap)
    recorded = recorded_results(Bag(options.source), remap)
    # Another node may have a topic of that name too, but not with the vehicle's track in it.
    if recorded and recorded.track:
        return recorded
    remap.pop(RESULTS, None)
    replay = Replay(options.source, mission, remap, options.map_frame.lstrip("/"))
    with progress_bar(replay.total, "frame") as bar:
        for _ in replay:
            bar.update()
    return replay.results()


def _figures(results: Results, mission: Mission) -> dict[str, str]:
    figures = {}
    for name, search in results.searches.items():
        gaps = [f"{wording.percent(gap.share)} not, since {gap.cause.words}" for gap in search.gaps]
        figures[f"search {name}"] = "; ".join([wording.coverage_of(search), *gaps])
    for job in (*results.finds, *(place for place in results.places if place.state is not JobState.DONE)):
        found = "" if job.found_at is None else f", found {wording.moment(job.found_at, results)}"
        figures[job.id] = f"at {wording.position(job.x, job.y, mission)}{found}; {wording.state_of(job)}"
    if results.places:
        done = sum(place.state is JobState.DONE for place in results.places)
        figures["places"] = f"{done} of {len(results.places)} done"
    return figures | {"track": wording.track_of(results, mission)}
