"""The command that says why a vehicle's inputs would not do."""

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from ..bags import transforms
from ..bags.bag import Bag
from ..errors import InputError, MessageError
from ..mission import Mission
from ..ros.entry import NO_ROS, ros_is_available
from ..supervisor.examination import Examination, Finding
from .common import Result, mission_from


def _examine_bag(path: Path, mission: Mission, remap: Mapping[str, str], map_frame: str) -> dict[str, Finding]:
    bag, tree = Bag(path), transforms.Transforms(map_frame)
    examination = Examination(
        mission, tree.locate, {topic: kind for (topic, kind), count in bag.counts.items() if count}
    )
    inputs = examination.choose_topics(remap)
    for record in bag.records([*inputs, *(topic for topic, kind in bag.counts if kind == transforms.KIND)]):
        try:
            if record.kind == transforms.KIND:
                tree.add(bag.decode(record), static=record.topic.endswith("static"))
            else:
                examination.offer(inputs[record.topic], bag.decode(record))
        except MessageError as error:
            raise InputError(f"{path}: {record.topic}: {error}") from None
    return examination.conclude()


def doctor_command(options: argparse.Namespace) -> Result:
    mission, remap, map_frame = (
        mission_from(options, options.mission),
        dict(options.remap),
        options.map_frame.lstrip("/"),
    )
    if options.bag:
        findings = _examine_bag(options.bag, mission, remap, map_frame)
    elif ros_is_available():
        from ..ros.inputs.listening import examine_stack  # noqa: PLC0415 - ROS is optional

        findings = examine_stack(mission, remap, map_frame, options.seconds)
    else:
        raise InputError(f"doctor: {NO_ROS}. A bag needs no ROS")
    text = []
    for name, finding in findings.items():
        facts = ", ".join(f"{key} {value}" for key, value in finding.found.items())
        text += [f"{name}: " + (f"{finding.topic}, {facts}" if finding.topic else "missing")]
        text += [f"  ! {problem}" for problem in finding.problems]
    wrong = any(finding.problems for finding in findings.values())
    return Result(
        {"inputs": {name: asdict(finding) for name, finding in findings.items()}, "ok": not wrong},
        "\n".join(text),
        int(wrong),
    )
