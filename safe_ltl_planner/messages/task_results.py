"""What has come of the task so far, as on the topic `results`. Positions are metres in the map frame.

Times are seconds on the clock of the sensors' stamps.
"""

import shapely

from ..causes import TextEnum
from .model import Model

Point = tuple[float, float]
# As GeoJSON's MultiPolygon: for each polygon its closed outline, and then its holes.
Polygons = tuple[tuple[tuple[Point, ...], ...], ...]


class JobState(TextEnum):
    OPEN = "open"
    DONE = "done"
    OUT_OF_REACH = "out_of_reach"


class JobCause(TextEnum):
    """Why a job is not done, or some ground is not covered."""

    NOT_YET = "not_yet"
    NOT_ASKED = "not_asked"
    ON_BOARD = "on_board"
    NO_WAY = "no_way"
    KEEP_OUT = "keep_out"
    OUTSIDE = "outside"
    HIDDEN = "hidden"
    TOO_FAR = "too_far"
    ACTION_FAILED = "action_failed"
    SKIPPED = "skipped"
    UNVERIFIED = "unverified"
    NO_ROOM = "no_room"

    @property
    def words(self) -> str:
        return _WORDS[self]

    @property
    def is_out_of_reach(self) -> bool:
        return self not in (JobCause.NOT_YET, JobCause.NOT_ASKED, JobCause.ON_BOARD, JobCause.NO_ROOM)


_WORDS = {
    JobCause.NOT_YET: "the vehicle has not got to it yet",
    JobCause.NOT_ASKED: "the task only reports it",
    JobCause.ON_BOARD: "on board, and not delivered yet",
    JobCause.NO_WAY: "no safe way leads there",
    JobCause.KEEP_OUT: "it is in a keep-out zone",
    JobCause.OUTSIDE: "it is outside the mission's area",
    JobCause.HIDDEN: "it is hidden from wherever the vehicle could go",
    JobCause.TOO_FAR: "a full battery does not last there and back",
    JobCause.ACTION_FAILED: "its action failed",
    JobCause.SKIPPED: "an operator said to skip it",
    JobCause.UNVERIFIED: "an earlier release took it for searched, and did not check what was in sight",
    JobCause.NO_ROOM: "it is solid, or too narrow to hide anyone",
}


class JobResult(Model):
    """A find, or one place of a layer. `kind` names the detection or the region, and `id` never changes.

    `name` is a feature's own in its file. `cause` is None once it is done.
    """

    id: str
    kind: str
    x: float
    y: float
    state: JobState
    cause: JobCause | None = None
    name: str | None = None
    found_at: float | None = None
    done_at: float | None = None


class Gap(Model):
    """All the ground of a search that is not covered for one cause. `share` is of the whole area."""

    cause: JobCause
    share: float
    ground: Polygons


class SearchResult(Model):
    """`covered` and `out_of_reach` are shares of the whole `area`. `seen` is the ground that is covered.

    `lanes` are the planned ones, each from end to end.
    """

    state: JobState
    covered: float
    out_of_reach: float
    square_metres: float
    sight: float
    area: Polygons = ()
    seen: Polygons = ()
    gaps: tuple[Gap, ...] = ()
    lanes: tuple[tuple[Point, Point], ...] = ()


class Results(Model):
    """`places` are those of `{every: NAME}`. `track` has rows of time, x and y, and ends with the latest pose."""

    searches: dict[str, SearchResult] = {}  # noqa: RUF012 - pydantic copies a default
    finds: tuple[JobResult, ...] = ()
    places: tuple[JobResult, ...] = ()
    track: tuple[tuple[float, float, float], ...] = ()

    @property
    def out_of_reach(self) -> list[str]:
        """The names of the searches and the ids of the other jobs that are."""
        states = {name: search.state for name, search in self.searches.items()}
        states |= {job.id: job.state for job in (*self.finds, *self.places)}
        return [name for name, state in states.items() if state is JobState.OUT_OF_REACH]


def as_polygons(shape: shapely.Geometry) -> Polygons:
    """To the centimetre. Points and lines are left out."""
    parts = [part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon) and not part.is_empty]
    return tuple(
        tuple(tuple(map(tuple, shapely.get_coordinates(ring).round(2).tolist())) for ring in shapely.get_rings(part))
        for part in parts
    )


def as_shape(polygons: Polygons) -> shapely.MultiPolygon:
    return shapely.MultiPolygon([shapely.Polygon(rings[0], rings[1:]) for rings in polygons])
