import pytest

from safe_ltl_planner.config.actions import Doing
from safe_ltl_planner.logic import translate
from safe_ltl_planner.task.monitor import TaskMonitor

PLACES = [frozenset(), frozenset("a"), frozenset("b")]


def monitor_after(formula, word):
    """A dot in the word is plain ground."""
    monitor = TaskMonitor(translate(formula), PLACES, Doing(), ())
    return read(monitor, word)


def read(monitor, word):
    for name in word:
        letter = ".ab".index(name)
        monitor.arrive(letter, PLACES[letter])
    return monitor


@pytest.mark.parametrize(("word", "is_fulfilled"), [(".", False), (".a", False), (".b.a", False), (".a.b", True)])
def test_a_sequence_is_fulfilled_only_in_its_order(word, is_fulfilled):
    assert monitor_after("F (a & F b)", word).fulfilled == is_fulfilled


def test_a_broken_task_stays_broken():
    monitor = monitor_after("!b U a", ".b")
    assert monitor.broken
    assert read(monitor, "a").broken


def test_a_patrol_is_never_fulfilled_and_counts_its_rounds():
    monitor = monitor_after("G F a & G F b", ".a.b")
    assert monitor.progress.rounds == 1
    assert read(monitor, ".a.b.a.b").progress.rounds >= 3
    assert not monitor.fulfilled


def test_a_task_with_an_end_is_one_round_however_long_the_vehicle_drives_on():
    assert monitor_after("F a", ".a.a..a").progress.rounds == 1


@pytest.mark.parametrize(("formula", "counts"), [("F a", False), ("F (a & X X b)", True)])
def test_only_a_task_with_next_counts_plain_cells(formula, counts):
    assert monitor_after(formula, "").counts_cells == counts


def test_a_restored_monitor_goes_on_where_the_saved_one_stood():
    restored = monitor_after("F (a & F b)", "")
    restored.restore(monitor_after("F (a & F b)", ".a.").record())
    assert read(restored, "b").fulfilled


def test_to_aim_at_one_place_leaves_the_monitor_as_it_is():
    monitor = monitor_after("G F a & G F b", ".a")
    before = monitor.record()
    monitor.aiming_at("b").arrive(2, PLACES[2])
    assert monitor.progress == before.progress
