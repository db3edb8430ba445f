"""What a recorded `next_action` says of the decision behind it."""

import math

from ..messages.decision import Decision
from ..messages.inputs import RecordedAction
from ..session.events import Event, Kind, read_heard

# Metres within which two targets on a path are the same.
_SAME_TARGET = 0.01


def events_of(recorded: RecordedAction, before: RecordedAction) -> list[tuple[int, Event]]:
    """Each with the number of frames that came before it. Earlier releases recorded only what followed from it."""
    if recorded.heard is not None:
        return read_heard(recorded.heard)
    events = []
    if recorded.ordered_home != before.ordered_home:
        events.append(Event(Kind.RETURN_HOME if recorded.ordered_home else Kind.RESUME))
    events += [Event(Kind.REPORT, (text,)) for text in recorded.reports or ()]
    return [(0, event) for event in events]


def agree(decision: Decision, recorded: RecordedAction) -> bool:
    """Every drive along a path is `forward`, so there its target must agree too."""
    if (decision.action, decision.doing) != (recorded.action, recorded.doing):
        return False
    if not decision.path or recorded.path is None or not len(recorded.path):
        return True
    return math.dist(decision.path[-1], recorded.path[-1]) < _SAME_TARGET
