"""The settings of one action, event, detection or search."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import model_validator

from .sections import Section, setting
from .values import Names, OneOf, RosName


@dataclass(frozen=True)
class Action(Section):
    at: Names[str] = setting((), "the places where it can be done; anywhere by default")
    service: RosName = setting("", "a std_srvs/Trigger, which is called with the vehicle at rest")
    seconds: float = setting(
        0.0, "how long it stands; with a `service`, a first guess of how long that takes", 0, 1e6, "s"
    )
    timeout: float = setting(30.0, "a service that has not answered after so long has failed", 0.1, 1e6, "s")
    tries: int = setting(3, "failures in a row after which it is given up at a place", 1, 1000)
    repeatable: bool = setting(True, "it may be called again when nobody knows whether the last call took effect")

    @model_validator(mode="after")
    def _can_end(self) -> "Action":
        if not (self.service or self.seconds):
            raise ValueError("an action needs a 'service' to call, or 'seconds' to stand")
        if self.service and self.seconds >= self.timeout:
            raise ValueError(
                f"it is expected to take {self.seconds:g} s, so give a longer 'timeout' than {self.timeout:g}"
            )
        return self


class _OnTopic(Section):
    __pydantic_config__ = Section.__pydantic_config__ | {"json_schema_extra": {"required": ["topic"]}}
    topic: str

    @model_validator(mode="after")
    def _has_topic(self) -> "_OnTopic":
        if not self.topic:
            raise ValueError("'topic' is missing")
        return self


@dataclass(frozen=True)
class Event(_OnTopic):
    topic: RosName = setting("", "of std_msgs/Bool; required")
    timeout: float = setting(0.0, "a source that is silent so long counts as `silent`; 0 for never", 0, 1e6, "s")
    silent: bool = setting(False, "the safe value for a silent source")


@dataclass(frozen=True)
class Detection(_OnTopic):
    topic: RosName = setting("", "on which the detector reports; required")
    type: Annotated[str, OneOf(("point", "array"))] = setting(
        "point", "`point` for PointStamped, `array` for Detection3DArray"
    )
    label: str = setting("", "of an array, only the detections whose likeliest `class_id` is this")
    score: float = setting(0.0, "of an array, only those with at least this score", 0, 1e6)
    radius: float = setting(1.5, "reports this near each other are of one thing", 0.01, 1000, "m")
    used_by: str = setting("", "the action that uses such a place up")
    stays: bool = setting(False, "that action leaves the thing there, so no later report of the place is a new one")


@dataclass(frozen=True)
class Search(Section):
    sight: float = setting(3.0, "the detector surely finds what is this near, on a free line", 0.1, 1000, "m")
    field_of_view: float = setting(360.0, "of the detector, about the vehicle's heading", 10, 360, "degrees")
    size: float = setting(0.5, "width of the smallest thing sought; a narrower gap cannot hide it", 0.05, 10, "m")
    height: float = setting(0.0, "of the detector over the ground; by default the vehicle's, or 0.5", 0, 100, "m")
