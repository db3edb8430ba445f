"""The flags of evaluate."""

from .common import MISSION, Commands, add_length, add_trial, at_least, command, output


def declare(commands: Commands) -> None:
    evaluate = command(commands, "evaluate", "evaluating", "run many missions on all cores", mission=False)
    add_length(evaluate, 400)
    add_trial(evaluate)
    evaluate.add_argument("missions", nargs="*", metavar="MISSION", help=MISSION)
    evaluate.add_argument(
        "--seeds", type=at_least(1), default=10, metavar="N", help="missions for each file (default 10)"
    )
    where = evaluate.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=at_least(1), metavar="N", help="processes (default: all cores)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the missions on the Dask cluster at this address")
    evaluate.add_argument(
        "--resume", type=output, metavar="FILE", help="keep each outcome in FILE, and run only those that it lacks"
    )
