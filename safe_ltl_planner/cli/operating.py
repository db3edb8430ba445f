"""The commands for a running vehicle."""

import argparse
import json
from collections.abc import Mapping
from contextlib import closing
from typing import TYPE_CHECKING

from ..errors import InputError
from ..messages.model import parse_object
from ..ros.entry import NO_ROS, ros_is_available
from .common import Result, lines

if TYPE_CHECKING:
    from ..ros.remote import Remote

# By the key of the planner's diagnostics, what it is called here.
_SHOWN = {
    "mode": "mode",
    "reason": "reason",
    "task": "task",
    "rounds": "rounds",
    "doing": "doing",
    "return_bound": "return bound",
    "task_bound": "task bound",
    "charge": "charge",
    "waiting_for": "waiting for",
    "error": "error",
}
# By how a task ends. 2 is for bad input.
_EXIT_STATUS = {"failed": 1, "replaced": 1, "partly_fulfilled": 3}


def _connect(options: argparse.Namespace) -> "closing[Remote]":
    if not ros_is_available():
        raise InputError(f"{options.command}: {NO_ROS}")
    from ..ros.remote import Remote  # noqa: PLC0415 - ROS is optional

    return closing(Remote(options.namespace, options.timeout))


def _figures(status: Mapping[str, str]) -> dict[str, str]:
    shown = {label: status[key] for key, label in _SHOWN.items() if status.get(key)}
    if "reason" in shown:
        shown.pop("waiting for", None)
    return shown


def status_command(options: argparse.Namespace) -> Result:
    with _connect(options) as vehicle:
        status = vehicle.status()
        last = None
        while options.watch:
            figures = _figures(status)
            line = " | ".join(f"{name} {value}" for name, value in figures.items() if name != "task")
            if line != last:
                print(json.dumps(status) if options.json else line, flush=True)
            last = line
            status = vehicle.status()
    return Result(status, lines(_figures(status)))


def _order(options: argparse.Namespace, verb: str) -> Result:
    with _connect(options) as vehicle:
        answer = vehicle.order({verb: True})
    if not (answer.accepted or answer.unsaved):
        raise InputError(answer.reason)
    return Result({"message": answer.reason}, answer.reason)


def order_command(options: argparse.Namespace) -> Result:
    order = parse_object(options.order) | {flag: True for flag in ("check", "anyway") if getattr(options, flag)}
    with _connect(options) as vehicle:
        answer = vehicle.order(order)
    word = "accepted" if answer.accepted else "checked" if answer.passes else "not accepted"
    facts = answer.model_dump(exclude_none=True)
    return Result(facts, f"{word}: {answer.reason}", 0 if answer.accepted or answer.passes else 1)


def pause_command(options: argparse.Namespace) -> Result:
    return _order(options, "pause")


def resume_command(options: argparse.Namespace) -> Result:
    return _order(options, "resume")


def home_command(options: argparse.Namespace) -> Result:
    return _order(options, "return_home")


def task_command(options: argparse.Namespace) -> Result:
    with _connect(options) as vehicle:
        update = vehicle.give_task(options.formula, options.wait, options.anyway)
    return Result(update, f"{update['status']}: {update['reason']}", _EXIT_STATUS.get(update["status"], 0))
