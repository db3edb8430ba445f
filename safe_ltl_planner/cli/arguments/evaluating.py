"""The flags of evaluate."""

from .common import MISSION, Commands, add_length, add_trial, at_least, command


def declare(commands: Commands) -> None:
    evaluate = command(commands, "evaluate", "evaluating", "run many missions on all cores", mission=False)
    add_length(evaluate, 400)
    add_trial(evaluate)
    evaluate.add_argument("missions", nargs="*", metavar="MISSION", help=MISSION)
    evaluate.add_argument(
        "--seeds", type=at_least(1), default=10, metavar="N", help="missions for each file (default 10)"
    )
    evaluate.add_argument("--jobs", type=at_least(1), metavar="N", help="processes (default: all cores)")
