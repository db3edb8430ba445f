"""The flags of results."""

from pathlib import Path

from .common import Commands, command, output, remapping


def declare(commands: Commands) -> None:
    results = command(commands, "results", "reporting", "say what was searched and found", mission=False)
    results.add_argument("source", type=Path, metavar="STATE_OR_BAG", help="the planner's state file, or a bag")
    results.add_argument("--mission", required=True, metavar="MISSION", help="the one that the vehicle was given")
    results.add_argument(
        "--out",
        type=output,
        action="append",
        default=[],
        metavar="FILE",
        help="write a .geojson, .gpx, .kml or .html file; it may be given several times",
    )
    results.add_argument(
        "--remap", type=remapping, action="append", default=[], metavar="NAME:=TOPIC", help="a bag's name for a topic"
    )
    results.add_argument("--map-frame", default="map", metavar="FRAME", help="in a bag (default map)")
