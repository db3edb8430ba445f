"""Deadlines and many places, against Spot's own translation of the whole formula."""

import random

import pytest
import spot
from analysis.test_storm import storm_probability
from support import RESCUE, make_mission, run_json, write_mission

from benchmarks.patterns import PATTERNS, SPOTS, write_site
from safe_ltl_planner import Automaton, InputError, Planner, load_mission, simulate, translate
from safe_ltl_planner.analysis.known_map import KnownMap
from safe_ltl_planner.logic.formula import parse
from safe_ltl_planner.logic.progression import by_progression


def one_at_a_time(names):
    return " & ".join(f"G !({a} & {b})" for a in names for b in names if a < b)


def language(automaton):
    return spot.automaton(automaton.to_hoa())


def has_the_language_of(automaton, text):
    """By two intersections, since Spot would be slow to complement its own automaton."""
    ours = language(automaton)
    return not ours.intersects(spot.translate(f"!({text})")) and not spot.complement(ours).intersects(
        spot.translate(text)
    )


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("F[0:3] a", "F[0:3] a"),
        ("G [ 1..2 ] a", "G[1:2] a"),
        ("GF[0,4]a", "G F[0:4] a"),
        ("X[3] a U a", "X[3] a U a"),
        ("F[2:] a", "X[2] F a"),
        ("F[1 to 2] []a", "F[1:2] G a"),
    ],
)
def test_windows_are_read_as_spot_reads_them(text, written):
    assert parse(text, {"a"}).written() == written
    assert has_the_language_of(translate(text, {"a"}), text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F[5] a", r"column 2: expected F\[m:n\]"),
        ("X[1:2] a", r"expected X\[n\]"),
        ("F[0:2.5] a", "whole numbers"),
        ("G[-1:2] a", "whole numbers"),
        ("F[0:3 a", "column 2: expected F"),
        ("F[5:2] a", "ends at 2, before it begins at 5"),
        ("F[0:99999] a", "limit of 2000 moves"),
        ("a U[0:3] a", "column 4: expected a proposition"),
        ("G (a -> X[20] !a)", "limit of 5,000 states"),
    ],
)
def test_a_bad_window_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        translate(text)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "!a", "!b"])
    if rng.random() < 0.5:
        first = rng.randrange(2)
        window = f"[{first}:{first + rng.randrange(3)}]"
        return (
            f"{rng.choice(['!', 'F', 'G', 'X', 'X[2]', f'F{window}', f'G{window}'])} {random_formula(rng, depth - 1)}"
        )
    operator = rng.choice(["&", "&", "|", "->", "<->", "xor", "U", "W", "R", "M"])
    return f"({random_formula(rng, depth - 1)} {operator} {random_formula(rng, rng.randrange(depth))})"


def test_progression_agrees_with_spot():
    rng, letters, served = random.Random(0), tuple(map(frozenset, ("", "a", "b", "ab"))), 0
    for _ in range(600):
        text = rng.choice(["", "G "]) + random_formula(rng, 3)
        if table := by_progression(parse(text), letters):
            assert has_the_language_of(table.reduced().automaton(text, ("a", "b"), letters), text), text
            served += 1
    assert served > 300


def test_a_response_in_time_takes_a_state_for_each_move_left():
    assert translate("G (a -> F[0:100] b)").states == 100 + 2


@pytest.mark.parametrize(("task", "chance"), [("F[0:4] b", 1), ("F[0:3] b", 0), ("G[0:5] !b & X[6] b", 1)])
def test_a_deadline_counts_moves(tmp_path, capsys, task, chance):
    path = write_mission(tmp_path, "b . . . .", task, world={"drift": 0})
    assert run_json(capsys, "check", path, "--known-map")["max_task_probability"] == chance


@pytest.mark.parametrize("task", ["F[2:6] b", "G[1:3] !b & X[5] b", "G (b -> F[1:4] h) & F b"])
def test_storm_finds_the_same_chance_of_meeting_a_deadline(tmp_path, capsys, task):
    path = write_mission(tmp_path, "h.. .b. ...", task)
    run_json(capsys, "export", path, "--out", tmp_path)
    ours = run_json(capsys, "check", path, "--known-map", "--task-bound", 0.01)["max_task_probability"]
    assert 0 < ours == pytest.approx(storm_probability(tmp_path), abs=1e-5)


def test_the_best_chance_is_over_every_order(tmp_path, capsys):
    """The tour begins at `a`, which lies in a pit that cannot be left."""
    regions = {name: [[1, 3 + 2 * k]] for k, name in enumerate("bcdef")} | {"a": [[3, 1]]}
    heights = [[0, 9]] * 5 + [[0, -0.6]]
    path = write_mission(tmp_path, ".. " * 6, " & ".join(f"F {name}" for name in "abcdef"), heights, regions=regions)
    mission = load_mission(path)
    known = KnownMap.solve(mission, translate(mission.task, mission.propositions))
    assert known.probability == pytest.approx(KnownMap.solve(mission, translate(mission.task)).probability)
    assert known.probability > 0.1


@pytest.mark.parametrize(
    "task",
    [
        *(pattern(4) for pattern in PATTERNS.values()),
        "(G F p0 -> G F p1) & (F G p2 | G F p3) & F p1",
        "G (p0 -> F[0:3] p1) & G F p0 & (!p2 U p3) & F G !p2",
        "F p0 & G !p0 & F (p1 | p2 | p3)",
    ],
    ids=[*PATTERNS, "fairness", "deadline", "impossible"],
)
def test_by_parts_has_the_formulas_language_on_the_letters_that_occur(task):
    names = [f"p{k}" for k in range(4)]
    ours = language(translate(task, letters=[{name} for name in names]))
    possible = spot.translate(one_at_a_time(names))
    assert spot.are_equivalent(spot.product(ours, possible), spot.translate(f"{task} & {one_at_a_time(names)}"))


def test_a_round_still_needs_each_of_a_few_goals():
    """For ever, `b` follows from `h` and `w`. In one round it does not."""
    automaton = translate(RESCUE, letters=[{name} for name in "obhw"])
    assert [pair.infinitely.bit_count() for pair in automaton.pairs] == [3]


@pytest.mark.parametrize("name", PATTERNS)
def test_every_pattern_of_twelve_places_has_a_small_automaton(tmp_path, name):
    mission = load_mission(write_site(PATTERNS[name](12), 12, tmp_path))
    assert 1 < translate(mission.task, mission.propositions).states <= 50


@pytest.mark.parametrize(("name", "places"), [("visit", 6), ("fair_visit", 5)])
def test_a_fixed_order_is_stated_and_asks_no_less(tmp_path, name, places):
    mission = load_mission(write_site(PATTERNS[name](places), places, tmp_path))
    automaton = translate(mission.task, mission.propositions)
    assert automaton.asked == parse(mission.task).written() != automaton.formula
    assert not language(automaton).intersects(spot.translate(f"!({mission.task})"))
    assert not language(automaton).is_empty()


def test_the_fixed_order_is_a_short_tour_that_the_task_allows(tmp_path):
    regions = {name: [[3 + 2 * "dbfaec".index(name), 1]] for name in "abcdef"}
    mission = make_mission(tmp_path, ".......", " & ".join(f"F {name}" for name in "abcdef"), regions=regions)
    assert translate(mission.task, mission.propositions).formula == "F (d & F (b & F (f & F (a & F (e & F c)))))"
    barred = translate(f"{mission.task} & G (d -> G !a)", mission.propositions)
    assert barred.formula.endswith("F (a & F (b & F (c & F (d & F (e & F f)))))")


def test_twelve_places_are_all_visited(tmp_path):
    outcome = simulate(load_mission(write_site(PATTERNS["visit"](12), 12, tmp_path)), moves=120)
    assert (outcome.safe, outcome.satisfied) == (True, True)


def test_a_compiled_task_refuses_a_map_with_other_letters(tmp_path, capsys):
    path = write_site(PATTERNS["patrol"](4), 4, tmp_path)
    run_json(capsys, "compile", path, "--out", tmp_path / "task.json")
    compiled = Automaton.load(tmp_path / "task.json")
    assert Planner(load_mission(path), compiled).task == compiled.formula
    regions = {f"p{k}": [SPOTS[k // 2]] for k in range(4)}
    with pytest.raises(InputError, match=r"no cell of just p. and p.; compile it again"):
        Planner(make_mission(tmp_path, area={"width": 24, "height": 24}, regions=regions), compiled)
