"""Named patterns."""

import pytest
from support import make_mission

from safe_ltl_planner import InputError, translate
from safe_ltl_planner.synthesis.task import Progress, Task

# A corridor to the north of the start, which faces along it.
CORRIDOR = {"area": {"width": 2, "height": 14}, "regions": {"a": [[1, 5]], "b": [[1, 9]], "c": [[1, 13]]}}


def holds(mission, word):
    """`word` is a letter for each step, with `.` for plain ground. What follows `|` repeats for ever."""
    start, _, cycle = word.partition("|")
    task = Task.over(translate(mission.task), [frozenset(letter) for letter in ".abc"])
    progress, rounds = Progress.start(task), []
    for letter in start + cycle * 8:
        progress = progress.after(task, ".abc".index(letter))
        rounds.append(progress.rounds)
    return progress.state >= 0 and rounds[-1] > rounds[-4 * len(cycle)]


@pytest.mark.parametrize(
    ("task", "good", "bad"),
    [
        ({"visit": ["a", "b"]}, "ba|.", "aa|."),
        ({"sequenced_visit": ["a", "b", "a"]}, "baba|.", "bab|."),
        ({"ordered_visit": ["a", "b"]}, "aa.b|.", "bab|."),
        ({"fair_visit": ["a", "b"]}, "aa.b.a|.", "a.ab|."),
        ({"patrol": ["a", "b", "c"]}, "|cbaa", "c|ab"),
        ({"ordered_patrol": ["a", "b", "c"]}, "|aa.bc", "abc|acb"),
        ({"fair_patrol": ["a", "b"]}, "|bb.a", "|a.ab"),
        ({"avoid": "c", "Visit": "A"}, "ab|.", "ac|."),
        ({"react": {"a": ["b", "c"]}}, "acbc|.", "acb|."),
        ({"within": {"b": 2}}, "..b|.", "...b|."),
        ([{"ltl": "F a | F b"}, {"visit": "c"}], "cb|.", "a|."),
    ],
)
def test_a_pattern_means_what_it_says(tmp_path, task, good, bad):
    mission = make_mission(tmp_path, task=task, **CORRIDOR)
    assert (holds(mission, good), holds(mission, bad)) == (True, False)


@pytest.mark.parametrize(
    ("task", "message"),
    [
        ({"patroll": ["a"]}, "did you mean 'patrol'"),
        ({"patrol": ["a", "bb"]}, "task.patrol: unknown proposition 'bb'; did you mean 'b'"),
        ({"patrol": []}, "expected a list of 1 to"),
        ({"visit": ["a"], "avoid": None}, "task.avoid: expected a list"),
        ({"ordered_patrol": ["a", "b", "a"]}, "named twice"),
        ({"within": {"a": 2.5}}, "whole number"),
        ({"react": ["a", "b"]}, "expected pairs"),
        ({"visit": ["a | b"]}, "unknown proposition"),
        (["F a"], "expected patterns"),
    ],
)
def test_a_bad_pattern_is_refused(tmp_path, task, message):
    with pytest.raises(InputError, match=message):
        make_mission(tmp_path, task=task, **CORRIDOR)
