"""A mission's outcome in words."""

from ..simulation.judge import Outcome
from .common import decision_time, yes_no


def figures_of(outcome: Outcome) -> dict[str, str]:
    per_round = f", {outcome.cost_per_round:.1f} per round" if outcome.cost_per_round else ""
    return {
        "came home": yes_no(outcome.safe),
        "task": outcome.verdict,
        "moves": f"{outcome.moves}, and {outcome.looks} looks",
        "cost": f"{outcome.cost:g}{per_round}",
        "least return bound": f"{outcome.least_return_bound:g}",
        "decision time": decision_time(outcome.decision_ms),
        "last reason": outcome.reason,
    }


def ending_of(outcome: Outcome) -> str:
    return "The vehicle is home" if outcome.safe else f"The vehicle did not get home: {outcome.reason}"
