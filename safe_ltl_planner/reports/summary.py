"""The head of a report, with what a leader asks: what was searched, what was not and why, the finds, and the track."""

import base64
from collections.abc import Iterable, Sequence
from string import ascii_uppercase
from xml.etree.ElementTree import Element, SubElement, tostring

import shapely
from shapely.geometry.base import BaseGeometry

from ..config import Mission
from ..messages.task_results import JobCause, JobState, Results, as_shape
from . import wording

# Of the patches that are not covered, so many are lettered on the map.
_LETTERED = 12
_MEANING = (
    "Covered ground was within sight of the vehicle, on a line that its own map shows as free. "
    "That does not say how often the detector misses what is in sight."
)
_Patch = tuple[BaseGeometry, JobCause]


def summary_html(results: Results, mission: Mission) -> str:
    """It needs no script, so it shows in a mail program and prints."""
    from .results_map import draw_results  # noqa: PLC0415 - Matplotlib is slow to load

    patches = _patches(results)
    lettered = dict(zip(ascii_uppercase[:_LETTERED], patches, strict=False))
    section = Element("section", id="results")
    state, sentence = wording.verdict(results)
    _add(section, "p", sentence, id="verdict").set("class", state)
    columns = SubElement(section, "div")
    text = SubElement(columns, "div")
    if results.searches:
        _add_searches(text, results)
        _add_patches(text, lettered, len(patches), mission)
    if results.finds or mission.doing.detections:
        _add_finds(text, results, mission)
    if results.places:
        _add_places(text, results, mission)
    _add_track(text, results, mission)
    picture = draw_results(results, mission, {letter: patch for letter, (patch, _) in lettered.items()})
    source = f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"
    SubElement(columns, "img", src=source, alt="A map of the ground covered and not covered, the track and the finds")
    return tostring(section, "unicode", method="html")


def _patches(results: Results) -> list[_Patch]:
    """Where someone could still be, the largest first."""
    patches = [
        (patch, gap.cause)
        for search in results.searches.values()
        for gap in search.gaps
        if gap.cause is not JobCause.NO_ROOM
        for patch in shapely.get_parts(as_shape(gap.ground))
    ]
    return sorted(patches, key=lambda each: -each[0].area)


def _add_searches(parent: Element, results: Results) -> None:
    _add(parent, "h2", "What was searched")
    for name, search in results.searches.items():
        _add(parent, "h3", f"{name}: {wording.coverage_of(search)}, from within {search.sight:g} m")
        rows = [
            (wording.percent(gap.share), wording.square_metres(gap.share * search.square_metres), gap.cause.words)
            for gap in sorted(search.gaps, key=lambda gap: -gap.share)
        ]
        _add_table(parent, ("Not covered", "Area", "Why"), rows)
    _add(parent, "p", _MEANING).set("class", "note")


def _add_patches(parent: Element, lettered: dict[str, _Patch], count: int, mission: Mission) -> None:
    if not lettered:
        return
    _add(parent, "h2", "What was not searched")
    rows = []
    for letter, (patch, cause) in lettered.items():
        point = patch.representative_point()
        rows.append(
            (letter, wording.square_metres(patch.area), wording.position(point.x, point.y, mission), cause.words)
        )
    _add_table(parent, ("Map", "Area", _position_heading(mission), "Why"), rows)
    if count > len(lettered):
        _add(parent, "p", f"The map also shows {count - len(lettered)} smaller patches.").set("class", "note")


def _add_finds(parent: Element, results: Results, mission: Mission) -> None:
    _add(parent, "h2", f"Finds: {len(results.finds) or 'none'}")
    rows = [
        (
            str(number),
            find.id,
            wording.moment(find.found_at, results),
            wording.position(find.x, find.y, mission),
            f"{wording.state_of(find)} {wording.moment(find.done_at, results)}".strip(),
        )
        for number, find in enumerate(results.finds, 1)
    ]
    _add_table(parent, ("Map", "Name", "Found", _position_heading(mission), "State"), rows)


def _add_places(parent: Element, results: Results, mission: Mission) -> None:
    left = [place for place in results.places if place.state is not JobState.DONE]
    _add(parent, "h2", f"Places: {len(results.places) - len(left)} of {len(results.places)} done")
    rows = [(each.name or each.id, wording.position(each.x, each.y, mission), wording.state_of(each)) for each in left]
    _add_table(parent, ("Not done", _position_heading(mission), "State"), rows)


def _add_track(parent: Element, results: Results, mission: Mission) -> None:
    _add(parent, "h2", "Track")
    _add(parent, "p", wording.track_of(results, mission))


def _position_heading(mission: Mission) -> str:
    return "Latitude, longitude" if mission.georeference else "Position"


def _add_table(parent: Element, headings: Sequence[str], rows: Sequence[Iterable[str]]) -> None:
    if not rows:
        return
    table = SubElement(parent, "table")
    for number, cells in enumerate([headings, *rows]):
        row = SubElement(table, "tr")
        for cell in cells:
            _add(row, "td" if number else "th", cell)


def _add(parent: Element, tag: str, text: str, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = text
    return element
