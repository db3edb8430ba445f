"""A task's results from a bag."""

from collections import deque
from collections.abc import Mapping

from ..errors import BagError, MessageError
from ..messages.task_results import Results
from ..topics import RESULTS
from .bag import Bag

KIND = "std_msgs/msg/String"


def recorded_results(bag: Bag, remap: Mapping[str, str]) -> Results | None:
    """The last that the planner published, if the bag has that topic."""
    topic = bag.find_topic(RESULTS, KIND, remap)
    if topic is None:
        if RESULTS in remap:
            raise BagError(f"{bag.path}: has no topic {remap[RESULTS]} of type {KIND}")
        return None
    try:
        last = deque(bag.records([topic]), maxlen=1)
        return Results.from_json(bag.decode(last[0]).data) if last else None
    except MessageError as error:
        raise BagError(f"{bag.path}: {topic}: {error}") from None
