"""No text on any topic may end a node. FUZZ_CASES=20000 runs it for longer."""

import contextlib
import json
import os
import random

import pytest
from field import Drive, ground, yard

from safe_ltl_planner import InputError
from safe_ltl_planner.session.assignments import Assignments
from safe_ltl_planner.session.events import read_heard
from safe_ltl_planner.session.session import Session

CASES = int(os.environ.get("FUZZ_CASES", "150"))
ODD = [None, True, "", "\ud83d", "\0", "x" * 999, -1, 0, 0.5, 1e11, 1e308, 10**400, float("nan"), [], {}, [[]], [None]]
REPORT = {"fire": [[9, 8, 1]], "keep_out": [{"circle": [9, 2, 1]}, {"polygon": [[8, 1], [9, 1], [9, 2]]}]}


def mutated(value, rng):
    """With one part of it replaced, dropped or renamed."""
    if not (value and isinstance(value, dict | list)) or rng.random() < 0.15:
        return rng.choice(ODD)
    copy = value.copy()
    key = rng.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    if (dice := rng.random()) < 0.8:
        copy[key] = mutated(copy[key], rng)
    elif dice < 0.9 or isinstance(copy, list):
        del copy[key]
    else:
        copy[rng.choice(["\ud83d", "go_to", "path"])] = copy.pop(key)
    return copy


def texts(sample, seed):
    rng = random.Random(seed)
    for _ in range(CASES):
        text = json.dumps(mutated(sample, rng))
        yield text[: rng.randrange(len(text) + 1)] if rng.random() < 0.05 else text


def survives(take, sample, then=lambda: None):
    """Returns how many were refused. Each refusal must be fit to publish."""
    refusals = []
    for text in texts(sample, 0):
        try:
            take(text)
        except InputError as error:
            refusals.append(str(error).encode())
        then()
    return len(refusals)


@pytest.fixture
def drive(tmp_path):
    return Drive(yard(tmp_path, fire={"speed": 0.001}), ground(), planner_timeout=0.3).run(1)


def test_reports(drive):
    assert survives(drive.planner.take_report, REPORT | {"go_to": [9, 5]}) > CASES / 3
    assert drive.planner.decide().return_policy.to_json()


def test_actions(drive):
    action, drive.planner = json.loads(drive.decisions[-1].to_json()), None
    used = {key: action[key] for key in ("id", "action", "start", "target", "path", "headings", "blocked")}
    assert survives(lambda text: drive.executor.on_action(text, drive.now), used, lambda: drive.run(0.05)) > CASES / 3


def test_policies(drive):
    policy = json.loads(drive.decisions[-1].return_policy.to_json()) | {"avoid": [[9, 5, 1, 0.4, 1]], "start_by": 99}
    drive.planner = None

    def go_home():
        drive.executor.on_heartbeat(drive.now)
        drive.executor.step(drive.now)
        drive.executor.on_heartbeat(drive.now - 1)
        drive.run(0.05)

    assert survives(drive.executor.on_policy, policy, go_home) > CASES / 3


def test_reports_of_drives(drive):
    session = Session(drive.planner)

    def take(text):
        session.intake.decided(1)
        session.on_action_done(text)
        if session.intake.report and random.Random(text).random() < 0.5:
            session.decide(session.intake.report).to_json().encode()

    sample = {"id": 1, "stamp": 2.0, "result": "blocked", "speed": 1, "stretches": [[4, 5, 0, 0.5]]}
    assert survives(take, sample) > CASES / 5


def test_tasks_and_recorded_news(drive):
    assignments = Assignments(Session(drive.planner))
    answers = [assignments.give(text)[-1].to_json().encode() for text in texts({"id": "a", "task": "F b"}, 0)]
    assert sum(b"refused" in answer for answer in answers) > CASES / 5
    for text in texts([[0, "event", "alarm", True], [1, "detection", "p", 1.0, 2]], 0):
        with contextlib.suppress(InputError, json.JSONDecodeError):
            assert all(isinstance(frames, int) for frames, _ in read_heard(json.loads(text)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"fire": [[9, 8, 1]], "fire": []}', "twice"),
        ('{"fire": [[690000, 5300000, 5]]}', "outside the area"),
        ('{"keep_out": [{"polygon": [[2, 2], [6, 6], [6, 2], [2, 6]]}]}', "crosses itself"),
        ('{"\\udc00": 1}', "unknown key"),
    ],
)
def test_a_mistyped_report_is_refused(drive, text, cause):
    with pytest.raises(InputError, match=cause):
        drive.planner.take_report(text)


def test_orders(drive):
    session = Session(drive.planner)
    drawn = {"place": {"w": [[9, 1]]}, "keep_out": {"z": {"circle": [9, 9, 1]}}, "fire": {"f": [17, 9, 1]}}
    sample = drawn | {
        "id": "1",
        "search": {"s": {"area": {"circle": [5, 5, 2]}}},
        "task": {"visit": ["w"]},
        "check": True,
    }
    answers = [session.give_order(text) for text in texts(sample | {"speed": 0.5, "home": [[3, 5]]}, 0)]
    assert all(answer.to_json().encode() for answer in answers)
    assert any(answer.passes for answer in answers)
