"""A task's results as features of a map, which each file format then writes in its own way."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..messages.task_results import JobResult, Results, SearchResult, as_shape
from .palette import COVERED_COLOUR, STATE_COLOURS, TRACK_COLOUR, gap_colour
from .wording import coverage_of, duration, iso_time, metres_driven, moment, percent, square_metres, state_of

TRACK, COVERED, NOT_COVERED = "track", "covered", "not_covered"


@dataclass(frozen=True)
class ResultFeature:
    """`times` has a stamp for each corner of a track, or that of a find. `attributes` are for a table."""

    kind: str
    name: str
    description: str
    geometry: BaseGeometry
    colour: str
    attributes: dict[str, str | float | None]
    times: tuple[float | None, ...] = ()


def features_of(results: Results) -> list[ResultFeature]:
    """In the map frame, and in the order in which they are drawn."""
    areas = [feature for name, search in results.searches.items() for feature in _of_search(name, search)]
    jobs = [_of_job(job, results) for job in (*results.places, *results.finds)]
    return [feature for feature in (*areas, *_of_track(results), *jobs) if not feature.geometry.is_empty]


def _of_search(name: str, search: SearchResult) -> Iterator[ResultFeature]:
    yield ResultFeature(
        COVERED,
        f"{name}: covered",
        f"{coverage_of(search)}, seen from within {search.sight:g} m",
        as_shape(search.seen),
        COVERED_COLOUR,
        {"search": name, "share": search.covered},
    )
    for gap in search.gaps:
        yield ResultFeature(
            NOT_COVERED,
            f"{name}: not covered ({gap.cause.replace('_', ' ')})",
            f"{percent(gap.share)}, {square_metres(gap.share * search.square_metres)}: {gap.cause.words}",
            as_shape(gap.ground),
            gap_colour(gap.cause),
            {"search": name, "share": gap.share, "cause": gap.cause},
        )


def _of_track(results: Results) -> Iterator[ResultFeature]:
    if len(results.track) < 2:
        return
    rows = np.array(results.track)
    metres = metres_driven(results)
    description = f"{metres:,.0f} m in {duration(max(rows[-1, 0] - rows[0, 0], 0.0))}"
    line = shapely.LineString(rows[:, 1:])
    times = tuple(rows[:, 0].tolist())
    yield ResultFeature(TRACK, TRACK, description, line, TRACK_COLOUR, {"metres": round(metres, 1)}, times)


def _of_job(job: JobResult, results: Results) -> ResultFeature:
    stamps = {"found": job.found_at, "done": job.done_at}
    said = [f"{what} {moment(stamp, results)}" for what, stamp in stamps.items() if stamp is not None]
    if job.done_at is None:
        said.append(state_of(job))
    attributes: dict[str, str | float | None] = {"job": job.id, "state": job.state, "cause": job.cause}
    attributes |= {"found_at": job.found_at, "done_at": job.done_at}
    attributes |= {f"{what}_utc": iso_time(stamp) for what, stamp in stamps.items()}
    return ResultFeature(
        job.kind,
        job.name or job.id,
        "; ".join(said),
        shapely.Point(job.x, job.y),
        STATE_COLOURS[job.state],
        attributes,
        (job.found_at,),
    )
