"""The known-map answers against the Storm model checker."""

import itertools

import numpy as np
import pytest
import stormpy
from support import RESCUE, run_json, write_mission

from safe_ltl_planner import load_mission, translate
from safe_ltl_planner.analysis.known_map import KnownMap
from safe_ltl_planner.synthesis.exact import weights_of

FORMULAS = {
    "reach": ["F b", "F h", "!w U b", "F (h | w) & G !b", "F b & F w", "b R !h & F h"],
    "sequence": ["F (h & F b)", "F (w & F (h & F b))", "!b U (h & (!w U b))", "(!h U w) & F h", "(!w W h) & F w"],
    "patrol": ["G F b", "G F b & F h", "G F h & G F b", "G F w & G !h", RESCUE, "G F (w | h) & F b"],
    "response": ["G (h -> F b) & F h", "G (w -> (!h U b)) & F w", "G (b -> F w) & G F b", "F h & G (h -> G !w) & F b"],
    "persistence": ["F G b", "F G h", "F G w | F G b", "F w & F G !w", "F G (h | b) & F w", "b M !w"],
    "next": [
        "X X X (b | h | w)",
        "F (h & X !h & X X h)",
        "F (b & X X w)",
        "G (w -> X !w) & F w",
        "F (h & X h & X X !h)",
    ],
    "fairness": [
        "(G F h -> G F b) & G F h",
        "(G F w -> G F h) & F b",
        "(F G b | G F w) & F h",
        "(G F b <-> G F w) & F w",
        "G F h xor F G b",
    ],
}


def storm_probability(folder, file="model.drn"):
    query = (folder / "task.props").read_text()
    if file.endswith("drn"):
        model, formula = stormpy.build_model_from_drn(str(folder / file)), stormpy.parse_properties(query)[0]
    else:
        program = stormpy.parse_prism_program(str(folder / file))
        formula = stormpy.parse_properties(query, program)[0]
        model = stormpy.build_model(program, [formula])
    environment = stormpy.environments.sound()
    environment.solver().min_max().precision = stormpy.Rational("1/1000000000")
    return stormpy.model_checking(model, formula, environment=environment).get_finite_value_vector()[
        model.initial_states[0]
    ]


def crowded_mission(folder, formula):
    """The first seeded map on which the task is far from both hopeless and sure."""
    for seed in range(300):
        rng = np.random.default_rng([seed, *formula.encode()])
        features = rng.choice(list(".Thwb"), (4, 5), p=[0.47, 0.17, 0.12, 0.12, 0.12])
        features[-1, 0] = "."
        heights = rng.choice([0, 0.3, 0.6, 0.9], (4, 5), p=[0.7, 0.15, 0.1, 0.05])
        path = write_mission(folder, " ".join(map("".join, features)), formula, heights)
        known = KnownMap.solve(load_mission(path), translate(formula))
        if 0.05 < known.probability < 0.95:
            return path, known
    pytest.fail("no map makes this formula interesting")


@pytest.mark.parametrize("formula", list(itertools.chain(*FORMULAS.values())))
def test_the_best_chance_is_storms_and_the_policy_achieves_it(tmp_path, capsys, formula):
    path, known = crowded_mission(tmp_path, formula)
    run_json(capsys, "export", path, "--out", tmp_path)
    ours = run_json(capsys, "check", path, "--known-map", "--task-bound", 0.01, "--return-bound", 0)[
        "max_task_probability"
    ]
    assert ours == pytest.approx(storm_probability(tmp_path), abs=1e-5)

    mdp = known.product.mdp
    accepting = known.product.union(known.product.accepting_components())
    chain = mdp.chain(weights_of(mdp, known.reach.policy)).toarray() + np.diag(accepting)
    assert np.linalg.matrix_power(chain, 2**16)[known.start] @ accepting == pytest.approx(ours, abs=1e-7)


def test_the_prism_file_is_the_same_model(tmp_path, capsys):
    path, known = crowded_mission(tmp_path, "F (h & F b)")
    run_json(capsys, "export", path, "--out", tmp_path)
    assert storm_probability(tmp_path, "model.prism") == pytest.approx(known.probability, abs=1e-5)
