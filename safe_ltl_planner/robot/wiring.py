"""The arguments of the launch file: which of the robot's topics the nodes use."""

import os
from collections.abc import Iterator, Mapping

from ..config.document import Node
from ..errors import InputError
from ..topics import BATTERY, OCCUPANCY, ODOM, TYPES
from .entries import Entry, Questions
from .nav2 import CONTROLLER, MONITOR, SMOOTHER, Nav2, name_in, source_of
from .sample import Sample, named

COMMANDS = "cmd_vel"
# Where Nav2's bring-up has its controller publish, ahead of the smoother and the collision monitor.
_BEFORE_SMOOTHER = "cmd_vel_nav"
_TWISTS = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")


def wiring_of(nav2: Nav2, sample: Sample, chosen: Mapping[str, str], questions: Questions) -> Iterator[Entry]:
    """`chosen` are topics that the user names, or that the mission's `sensor` needs."""
    heard = f"From the topics of {sample.name}."
    if sample.odometry or ODOM in chosen:
        yield Entry("odom_topic", sample.odom, heard if sample.odometry else "From --remap.")
    elif given := nav2_odometry(nav2):
        yield Entry("odom_topic", name_in(given), f"From {source_of(given)}.")
    if OCCUPANCY in chosen:
        yield Entry("occupancy_topic", chosen[OCCUPANCY], heard)
    if battery := battery_of(sample, chosen):
        yield Entry("battery_topic", battery, "From --remap." if BATTERY in chosen else heard)
    twists = {topic: kind for topic, kind in (sample.types | sample.listened).items() if kind in _TWISTS}
    if COMMANDS in chosen:
        commands = Entry(f"{COMMANDS}_topic", chosen[COMMANDS], "From --remap.")
    else:
        commands = _commands(nav2, sample, list(twists), questions)
    yield commands
    yield _stamped(nav2, twists, str(commands.value), questions)
    yield from (Entry(f"{name[1:]}_topic", topic, heard) for topic, name in sample.links.items() if sample.namespace)
    if "/clock" in sample.types:
        yield Entry("use_sim_time", "true", f"{heard} There is a /clock.")


def nav2_odometry(nav2: Nav2) -> Node | None:
    return nav2.find((CONTROLLER, "bt_navigator", SMOOTHER), "odom_topic")


def battery_of(sample: Sample, chosen: Mapping[str, str]) -> str | None:
    if BATTERY in chosen:
        return chosen[BATTERY]
    if len(topics := sample.of_type(TYPES[BATTERY])) > 1:
        raise InputError(f"{sample.name}: say which of {', '.join(topics)} drives it, with --remap battery:=TOPIC")
    return topics[0] if topics else None


def _commands(nav2: Nav2, sample: Sample, twists: list[str], questions: Questions) -> Entry:
    """They go where the controller's do, so that Nav2's collision monitor stays between them and the wheels."""
    key = f"{COMMANDS}_topic"
    monitored = nav2.find(MONITOR, "cmd_vel_in_topic")
    inputs = [_BEFORE_SMOOTHER, *([name_in(monitored)] if monitored else [])]
    for name in inputs:
        if found := named(name, twists):
            return Entry(
                key, found[0], f"From the topics of {sample.name}: Nav2's smoother or monitor passes these on."
            )
    # A bag may lack the topic. On a running robot it would be there.
    if (nav2.runs(SMOOTHER) or monitored) and not sample.listened.keys() & set(twists):
        name = inputs[0 if nav2.runs(SMOOTHER) else -1]
        return Entry(key, sample.namespace + name, "From Nav2's parameters: its smoother or monitor passes these on.")
    if len(found := named(COMMANDS, twists)) == 1:
        return Entry(key, found[0], f"From the topics of {sample.name}.")
    return questions.guess(key, sample.namespace + COMMANDS, "to the topic that the robot takes its speeds on")


def _stamped(nav2: Nav2, twists: Mapping[str, str], topic: str, questions: Questions) -> Entry:
    found = named(topic, list(twists))
    if not found and (given := nav2.find((SMOOTHER, CONTROLLER, MONITOR), "enable_stamped_cmd_vel")):
        return Entry("stamped", str(given.flag()).lower(), f"From {source_of(given)}.")
    if found := found or named(COMMANDS, list(twists)):
        return Entry("stamped", str(twists[found[0]] == _TWISTS[1]).lower(), f"From the type of {found[0]}.")
    if (release := os.environ.get("ROS_DISTRO")) and nav2.runs(CONTROLLER):
        return Entry("stamped", str(release != "jazzy").lower(), f"Nav2's default on {release}, the sourced release.")
    return questions.guess("stamped", "false", "to true if that topic takes TwistStamped, as Nav2's do from Kilted on")
