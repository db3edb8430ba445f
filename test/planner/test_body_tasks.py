"""A body carries out every task that has a solution, and keeps deadlines in seconds."""

import random

import numpy as np
import pytest
from field import Drive, glide, ground, yard
from support import make_mission, run_json

from safe_ltl_planner import Choice, InfeasibleError, InputError, Mdp, Planner, synthesize, translate

FAR = {"area": {"width": 24, "height": 10}, "regions": {"a": [[5, 5]], "b": [[21, 5]]}, "vehicle": {"speed": 1.0}}


def formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "c", "!a", "!b"])
    if rng.random() < 0.6:
        operator = rng.choice(["!", "F", "G", "G F", "F G", "X", f"F[0:{rng.randrange(2, 8)}]", "G[0:2]"])
        return f"{operator} {formula(rng, depth - 1)}"
    return f"({formula(rng, depth - 1)} {rng.choice(['&', '&', '|', '->', 'U', 'W'])} {formula(rng, depth - 1)})"


def has_solution(cells, labels, task):
    """By the exact solver, for a walker who stays or steps to a cell beside."""
    steps = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
    choices = [
        Choice((x, y), f"{east},{north}", {(x + east, y + north): 1.0})
        for x, y in cells
        for east, north in steps
        if (x + east, y + north) in cells
    ]
    try:
        synthesize(Mdp.from_choices(choices), labels, translate(task), (0, 0), task_bound=0.99, return_bound=0)
    except InfeasibleError:
        return False
    return True


def random_task(folder, seed):
    """Whether the exact solver finds a way, and whether the body does the task, on 4 by 3 cells with one barred."""
    rng = random.Random(seed)
    cells = [(x, y) for x in range(4) for y in range(3)]
    barred, *places = rng.sample(cells[1:], 5)
    named = {"a": places[:2], "b": places[2:3], "c": places[3:], "o": [barred]}
    task = f"{formula(rng, 2)} & {formula(rng, rng.randrange(1, 4))}"
    regions = {name: [[2 * x + 1, 2 * y + 1] for x, y in each] for name, each in named.items()}
    told = {"area": {"width": 8, "height": 6}, "vehicle": {"radius": 0.3}, "sensor": {"blind": 5}}
    planner = Planner(make_mission(folder, task=task, regions=regions, **told))
    labels = {cell: [name] for name in "abc" for cell in named[name]}
    is_done = False
    for decision, _ in glide(planner, ground(), 60):
        is_done = not decision.violated and (decision.rounds >= 3 or decision.mode == "done")
        if decision.mode in ("done", "return", "hold") or is_done:
            break
    is_done |= decision.mode == "suffix" and planner.backend.monitor.rests
    return task, has_solution(set(cells) - {barred}, labels, task), is_done


@pytest.mark.parametrize("seeds", [range(20), range(20, 40)])
@pytest.mark.long
def test_it_does_just_the_random_tasks_that_the_exact_solver_can(tmp_path, seeds):
    results = [random_task(tmp_path, seed) for seed in seeds]
    assert [task for task, has_way, is_done in results if has_way != is_done] == []
    assert 5 < sum(has_way for _, has_way, _ in results) < len(results)


@pytest.mark.parametrize("task", ["G F a & G (a -> F[0:200] b)", "G F[0:60] a & G F b"])
def test_a_patrol_with_a_generous_count_of_letters_shuttles(tmp_path, task):
    drive = Drive(yard(tmp_path, task, **FAR), ground(), linear_speed=1.0).run(75)
    assert (drive.decisions[-1].rounds in (2, 3), drive.decisions[-1].violated) == (True, False)
    assert np.count_nonzero(np.diff(drive.path[0] > 13)) in (3, 4)


@pytest.mark.parametrize(("task", "mode"), [("F b", "done"), ("G F b", "suffix"), ("F G b", "suffix")])
def test_to_stand_or_to_go_home_is_no_further_round(tmp_path, task, mode):
    *_, (last, _) = glide(Planner(yard(tmp_path, task, regions={"b": [[7, 5]]})), ground(), 30)
    assert (last.rounds, last.mode) == (1, mode)


def visits(drive, x, y=5):
    """The times of coming to a place, and of leaving it."""
    edges = np.flatnonzero(np.diff(np.hypot(*(drive.path.T - (x, y)).T) < 1, prepend=False)) / 20
    return edges[::2], edges[1::2]


def test_the_further_place_comes_first_if_its_deadline_asks_for_it(tmp_path):
    regions = {"a": [[5, 9]], "b": [[21, 5]]}
    arrivals = []
    for within in ({"a": "5 min", "b": "5 min"}, {"a": "5 min", "b": "28 s"}):
        drive = Drive(yard(tmp_path, {"within": within}, **FAR | {"regions": regions}), ground(), linear_speed=1.0)
        assert drive.finish().decisions[-1].reason == "at home: the task is fulfilled"
        arrivals.append(visits(drive, 5, 9)[0][0] < visits(drive, 21)[0][0])
    assert arrivals == [True, False]


def test_a_patrol_comes_back_between_other_places_to_keep_its_longest_wait(tmp_path):
    regions = {"a": [[13, 3]], "b": [[3, 9]], "c": [[23, 9]]}
    task = {"patrol": {"a": "45 s", "b": None, "c": None}}
    drive = Drive(yard(tmp_path, task, **FAR | {"regions": regions}), ground(), linear_speed=1.0).run(170)
    came, left = visits(drive, 13, 3)
    assert (drive.decisions[-1].violated, drive.decisions[-1].rounds >= 3) == (False, True)
    assert (came[1:] - left[: len(came) - 1]).max() < 45


def test_a_deadline_that_cannot_be_met_is_not_set_out_for(tmp_path):
    drive = Drive(yard(tmp_path, {"within": {"b": "8 s"}}, **FAR), ground(), linear_speed=1.0).run(3)
    assert "cannot be done in time" in drive.decisions[-1].reason


def test_a_response_that_comes_too_late_breaks_the_task_and_is_named(tmp_path):
    task = {"visit": ["a"], "react": {"a": {"b": "40 s"}}}
    drive = Drive(yard(tmp_path, task, **FAR), ground(), linear_speed=1.0).run(8)
    assert not drive.decisions[-1].violated
    drive.ticks += 20 * 40
    last = drive.run(3).decisions[-1]
    assert (last.violated, "it was not at 'b' within 40 s of each 'a'" in last.reason) == (True, True)


def test_a_tight_deadline_is_a_named_risk(tmp_path):
    late = []
    for wait in ("50 s", "3 min"):
        drive = Drive(yard(tmp_path, {"patrol": {"a": wait, "b": None}}, **FAR), ground(), linear_speed=1.0).run(30)
        late.append(drive.decisions[-1].task_risks.get("late"))
    assert late == [1, None]


def test_deadlines_go_with_the_missions_own_task_however_it_is_given(tmp_path, capsys):
    mission = yard(tmp_path, {"within": {"b": "1.5 min"}}, **FAR)
    for task, left in ((None, (90,)), ("F b", (90,)), (translate("F b"), (90,)), ("F a", ())):
        assert Planner(mission, task).backend.monitor.clocks.left == left
    assert run_json(capsys, "check", mission.source)["deadlines"] == ["'b' within 90 s of the start"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"task": {"within": {"b": "90 s"}}, "vehicle": {}}, "needs a vehicle with a 'footprint' or a 'radius'"),
        ({"task": {"within": {"b": "-2 s"}}}, "above 0"),
        ({"task": {"within": {"b": "soon s"}}}, "a time with its unit"),
        ({"task": {"patrol": {"b": 90}}}, "a time with its unit"),
        ({"task": {"patrol": {"x": "9 s"}}}, "unknown proposition 'x'"),
        ({"task": "F b", "optional": [{"patrol": {"b": "9 s"}}]}, "put it into 'task'"),
    ],
)
def test_a_bad_deadline_is_refused(tmp_path, sections, message):
    told = {"area": {"width": 8, "height": 4}, "regions": {"b": [[7, 1]]}, "vehicle": {"radius": 0.3}}
    with pytest.raises(InputError, match=message):
        make_mission(tmp_path, **told | sections)
