import random
import shutil

import pytest
import spot

from safe_ltl_planner import Automaton, InputError, translate
from safe_ltl_planner.logic import run_spot, spot_client
from safe_ltl_planner.logic.formula import parse


@pytest.mark.parametrize(
    "spelling",
    [
        "[]!o && []<>b",
        "□¬o ∧ □◇b",
        "G!o & GF b",
        "G !O & G F B",
        "G not o and GFb",
        'G ~"o" /\\ G (F (b))',
        "G !o\n& G F b",
    ],
)
def test_spellings_read_alike(spelling):
    assert parse(spelling, {"o", "b"}).written() == "G !o & G F b"


def test_a_capitalised_name_is_never_split():
    assert parse("G !Fire & F Goal", {"Fire", "Goal", "ire", "oal"}).propositions == {"Fire", "Goal"}
    assert translate("G !Fire").propositions == ("Fire",)
    with pytest.raises(InputError, match="unknown proposition 'Fire'"):
        parse("G !Fire", {"ire"})


def test_a_name_may_be_the_letter_of_a_binary_operator():
    assert parse("!W U B", {"w", "b"}).written() == "!w U b"
    assert parse("w W b", {"w", "b"}).written() == "w W b"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G F watr", "column 5: unknown proposition 'watr'; did you mean 'water'"),
        ("G (water", r"column 9: expected '\)'"),
        ("water &", "column 8: expected a proposition, but the formula ends"),
        ("water water", "column 7: expected an operator"),
        ("F $", "column 3: expected a proposition, found '\\$'"),
        ("GFwater", "did you mean 'G F water'"),
        ("", "the formula ends"),
        ("(" * 500 + "water" + ")" * 500, "nested deeper"),
        ("water -> " * 400 + "water", "nested deeper"),
        ("water & " * 1300 + "water", "longer than the limit"),
    ],
)
def test_a_bad_formula_names_the_place_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, {"water"})


def test_precedence_is_spots():
    rng = random.Random(0)
    for _ in range(300):
        operands = [rng.choice(["", "!", "G ", "F ", "X ", "G F "]) + rng.choice("abc") for _ in range(4)]
        text = operands[0] + "".join(
            f" {rng.choice(['&', '|', '->', '<->', 'U', 'W', 'R', 'M', 'xor'])} {o}" for o in operands[1:]
        )
        ours, spots = spot.formula(parse(text).written()), spot.formula(text)
        assert ours == spots or spot.are_equivalent(ours, spots), text


def test_random_text_is_read_or_refused():
    rng, refused = random.Random(1), 0
    for _ in range(3000):
        text = "".join(rng.choices([*'GFXUW!&|()-><[] "ab□1\0é', "true", " a "], k=rng.randrange(9)))
        try:
            formula = parse(text, {"a", "b"})
        except InputError:
            refused += 1
        else:
            assert parse(formula.written(), {"a", "b"}) == formula
    assert 0 < refused < 3000


@pytest.mark.parametrize(
    "text", ["F G a", "G F a -> G F b", "G (a -> X X b) & (F G a | G F b)", "a U b", "true", "false"]
)
def test_the_hoa_has_the_formulas_language(text):
    written = spot.automaton(translate(text).to_hoa())
    assert spot.are_equivalent(written, spot.translate(text))
    assert spot.is_deterministic(written)


def test_translation_gives_up_at_its_time_limit(monkeypatch):
    monkeypatch.setattr(spot_client, "MAX_SECONDS", 0.5)
    with pytest.raises(InputError, match="too hard"):
        translate(" & ".join(f"G (a{n} -> X X X F b{n})" for n in range(12)))


def test_a_compiled_task_round_trips_and_shows_damage(tmp_path):
    automaton, path = translate("G F a -> G F b"), tmp_path / "task.json"
    automaton.save(path)
    assert Automaton.load(path) == automaton
    text = path.read_text()
    for changed, message in (
        (text.replace('"initial": 0', '"initial": 1'), "damaged"),
        (text.replace('"format": 1', '"format": 2'), "has format 2"),
        (text[:50], "not a compiled task"),
    ):
        path.write_text(changed)
        with pytest.raises(InputError, match=message):
            Automaton.load(path)


@pytest.mark.skipif(not shutil.which("ltl2tgba"), reason="Spot's own programs are not installed")
@pytest.mark.parametrize("text", ["G F p0 & G F p1 & G !p2", "F G p0 | G F p1", "p0 U p1", "G F p0 <-> G F p1", "0"])
def test_spots_programs_give_the_language_that_its_library_does(text):
    (answer,) = run_spot.by_programs([text])
    automaton = spot.automaton(answer["hoa"] + "\n")
    automaton.set_acceptance(automaton.num_sets(), spot.acc_code(answer["acceptance"]))
    assert spot.are_equivalent(automaton, spot.formula(text))
