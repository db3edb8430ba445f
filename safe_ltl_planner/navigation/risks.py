"""The named ways in which a drive can fail. A bound is one less their sum."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

# A risk under this is not worth a user's attention.
_NOTABLE = 0.01


def _risk(advice: str) -> Any:
    return field(default=0.0, metadata={"advice": advice})


@dataclass(frozen=True)
class Risks:
    """Each is at least the chance of its event. Their sum needs no independence."""

    no_way: float = _risk("no way over seen ground is known")
    contact: float = _risk("the way is narrow for the pose's error; a better position or heading would lower it")
    slope: float = _risk("the way is nearly as steep as the vehicle can drive")
    hidden: float = _risk("plants or gaps may hide a hazard; see belief.overgrown, or use a denser sensor")
    mishap: float = _risk("the way is long, or like ground on which the vehicle has stalled")
    arrival: float = _risk("the pose's error may miss the place; a better pose or a wider place would lower it")
    trespass: float = _risk("the way may touch a place that the task forbids")
    charge: float = _risk("the charge may not last")
    fire: float = _risk("the fire may be there first")
    action: float = _risk("an action may fail at every try")
    late: float = _risk("a deadline may be missed")
    sensor: float = _risk("the readings contradict each other, or the mission's sensor model")

    def __add__(self, other: "Risks") -> "Risks":
        return Risks(*(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def bound(self) -> float:
        return max(1 - math.fsum(vars(self).values()), 0.0)

    @property
    def advice(self) -> str | None:
        """On the greatest, if it is notable."""
        greatest = max(fields(self), key=lambda each: getattr(self, each.name))
        if getattr(self, greatest.name) < _NOTABLE:
            return None
        return f"{greatest.name}: {greatest.metadata['advice']}"

    def published(self) -> dict[str, float]:
        """Rounded up, without those that are nothing."""
        rounded = {name: min(math.ceil(risk * 1e4 - 1e-2) / 1e4, 1.0) for name, risk in vars(self).items()}
        return {name: risk for name, risk in rounded.items() if risk > 0}


NO_WAY = Risks(no_way=1.0)
