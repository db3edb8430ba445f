"""The command that says why a vehicle's inputs would not do."""

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from ..bags import transforms
from ..bags.bag import Bag
from ..config import Mission
from ..errors import InputError, MessageError
from ..ros.entry import NO_ROS, ros_is_available
from ..session.examination import Examination
from ..topics import ODOM
from .common import Result, mission_from, wiring_from


def _examine_bag(path: Path, mission: Mission, remap: Mapping[str, str], map_frame: str) -> Examination:
    bag = Bag(path)
    tree = transforms.Transforms(map_frame)
    examination = Examination(mission, tree, {topic: kind for (topic, kind), count in bag.counts.items() if count})
    inputs = examination.choose_topics(remap)
    links = transforms.topics_of(bag.counts, examination.findings[ODOM].topic)
    for record in bag.records([*inputs, *links]):
        try:
            if record.topic in links:
                tree.add(bag.decode(record), static=record.topic.endswith("static"))
            else:
                examination.offer(inputs[record.topic], bag.decode(record))
        except MessageError as error:
            raise InputError(f"{path}: {record.topic}: {error}") from None
    return examination


def _examine(options: argparse.Namespace) -> Examination:
    mission = mission_from(options, options.mission)
    wiring = wiring_from(options, mission)
    if options.bag:
        return _examine_bag(options.bag, mission, wiring.remap, wiring.map_frame)
    if not ros_is_available():
        raise InputError(f"doctor: {NO_ROS}. A bag needs no ROS")
    from ..ros.inputs.listening import examine_stack  # noqa: PLC0415 - ROS is optional

    return examine_stack(mission, wiring.remap, wiring.map_frame, options.seconds, wiring.transforms)


def doctor_command(options: argparse.Namespace) -> Result:
    examination = _examine(options)
    findings = examination.conclude()
    text = []
    for name, finding in findings.items():
        facts = ", ".join(f"{key} {value}" for key, value in finding.found.items())
        text += [f"{name}: " + (f"{finding.topic}, {facts}" if finding.topic else "missing")]
        text += [f"  ! {problem}" for problem in finding.problems]
    sets_off = examination.would_set_off
    reason = examination.decision.reason if examination.decision else "no frame could be made of these inputs"
    text.append(f"it would set off: {reason}" if sets_off else f"! it would not set off: {reason}")
    is_fine = sets_off and not any(finding.problems for finding in findings.values())
    inputs = {name: asdict(finding) for name, finding in findings.items()}
    return Result(
        {"inputs": inputs, "sets_off": sets_off, "reason": reason, "ok": is_fine}, "\n".join(text), int(not is_fine)
    )
