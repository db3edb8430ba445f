"""The files that a task's results can be saved as."""

from collections.abc import Callable

from ..config import Mission
from ..messages.task_results import Results
from .geo_files import as_geojson, as_gpx, as_kml
from .report import results_page

# By suffix. GPX and KML raise `InputError` for a mission that is not georeferenced.
WRITERS: dict[str, Callable[[Results, Mission], bytes]] = {
    ".geojson": as_geojson,
    ".gpx": as_gpx,
    ".kml": as_kml,
    ".html": results_page,
}
