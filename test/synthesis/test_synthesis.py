"""The solvers on small random MDPs, against plain references and against each other."""

import itertools

import networkx as nx
import numpy as np
import pytest

from safe_ltl_planner import Choice, InfeasibleError, InputError, Mdp, synthesize, translate
from safe_ltl_planner.synthesis.bound import repair_bound
from safe_ltl_planner.synthesis.exact import best_reach
from safe_ltl_planner.synthesis.product import end_components
from safe_ltl_planner.synthesis.programs import solve_prefix
from safe_ltl_planner.synthesis.reach import ReachSolver


def random_mdp(rng, states=7, loss=0.0, doubt=0.0):
    choices = []
    for state, action in itertools.product(range(states), "xyz"):
        targets = rng.choice(states, rng.integers(1, 3, endpoint=True), replace=False)
        chances = rng.dirichlet(np.ones(len(targets)) * 3) * (1 - rng.uniform(0, 0.4) * (rng.random() < loss))
        correction = -rng.uniform(0, 0.05) * (rng.random() < doubt)
        choices.append(
            Choice(state, action, dict(zip(targets.tolist(), chances, strict=True)), rng.uniform(1, 9), correction)
        )
    return Mdp.from_choices(choices)


def chain_value(mdp, policy, target):
    """By repeated squaring, which shares nothing with the solvers."""
    size = mdp.states
    step = np.zeros((size + 1, size + 1))
    step[size, size] = 1
    for state in range(size):
        if target[state]:
            step[state, size] = 1
        elif policy[state] >= 0:
            step[state] = [*mdp.matrix()[policy[state]].toarray()[0], mdp.correction[policy[state]]]
    return np.linalg.matrix_power(step, 2**20)[:size, size]


def reference_components(mdp, allowed):
    rows = mdp.matrix().tolil().rows
    kept = set(np.flatnonzero(allowed).tolist())
    while True:
        graph = nx.DiGraph((int(mdp.state_of[choice]), target) for choice in kept for target in rows[choice])
        part = {state: frozenset(states) for states in nx.strongly_connected_components(graph) for state in states}
        staying = {choice for choice in kept if set(rows[choice]) <= part[mdp.state_of[choice]]}
        if staying == kept:
            return {part[mdp.state_of[choice]] for choice in kept}, kept
        kept = staying


def test_end_components_agree_with_networkx():
    rng, sizes = np.random.default_rng(0), set()
    for _ in range(200):
        mdp = random_mdp(rng, 12)
        allowed = rng.random(mdp.choices) < 0.6
        found = end_components(mdp, allowed)
        groups = {frozenset(np.flatnonzero(found.number == n).tolist()) for n in set(found.number) - {-1}}
        assert (groups, set(np.flatnonzero(found.choices))) == reference_components(mdp, allowed)
        sizes.add(len(groups))
    assert sizes >= {0, 1, 2}


@pytest.mark.parametrize("seed", range(25))
def test_the_best_chance_is_achieved_and_is_the_programs_limit(seed):
    mdp = random_mdp(np.random.default_rng(seed), loss=0.8, doubt=0.5)
    target, free = np.arange(mdp.states) == mdp.states - 1, np.zeros(mdp.choices)
    best = best_reach(mdp, target)
    np.testing.assert_allclose(chain_value(mdp, best.policy, target), best.probability, atol=1e-8)
    if best.probability[0] > 0:
        assert solve_prefix(
            mdp, 0, target, best.policy >= 0, best.probability[0] - 1e-9, free, "HiGHS"
        ).cost == pytest.approx(best.cost[0], rel=1e-4)
        with pytest.raises(InfeasibleError):
            solve_prefix(mdp, 0, target, best.policy >= 0, best.probability[0] + 1e-4, free, "HiGHS")


@pytest.mark.parametrize("seed", range(15))
def test_the_fast_bound_is_true_and_tight_through_changes(seed):
    rng = np.random.default_rng(seed)
    mdp = random_mdp(rng, 12, loss=0.5, doubt=0.3)
    target = np.arange(mdp.states) == 0
    solver = ReachSolver(mdp, target, price=1e7, relative=1e-6)
    for _ in range(6):
        choice = rng.integers(mdp.choices)
        mdp.probability[mdp.first_outcome[choice] : mdp.first_outcome[choice + 1]] *= rng.choice([0, 0.9])
        solver.solve(mdp.state_of[[choice]])
        bound = solver.bound()
        assert (bound <= chain_value(mdp, solver.policy, target) + 1e-9).all()
        np.testing.assert_allclose(bound, best_reach(mdp, target).probability, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_small_changes_never_close_a_risky_way_into_a_loop(seed):
    # The only exit from a slippery corridor is a gamble that worsens. The tolerance on its values is many moves.
    rng, size = np.random.default_rng(seed), 20
    choices = [Choice(0, "stay", {0: 1.0}), Choice(1, "exit", {0: 0.5})]
    choices += [Choice(1, "back", {size - 1: 1.0})]
    choices += [Choice(state, "on", {state - 1: 0.8, min(state + 1, size - 1): 0.2}) for state in range(2, size)]
    mdp = Mdp.from_choices(choices)
    solver = ReachSolver(mdp, np.arange(size) == 0, price=1e7)
    for _ in range(50):
        mdp.probability[1] -= 3e-4 * rng.random()
        solver.solve(np.array([1]))
        assert solver.bound()[1] == pytest.approx(mdp.probability[1], abs=1e-3)


def test_a_loop_cannot_vouch_for_itself():
    mdp = Mdp.from_choices(
        [Choice("a", "on", {"b": 1.0}), Choice("b", "back", {"a": 1.0}), Choice("b", "out", {"goal": 1.0})]
    )
    for policy, true in (([0, 1, -1], [0, 0, 1]), ([0, 2, -1], [1, 1, 1])):
        bound = np.ones(3)
        repair_bound(mdp, np.array(policy, np.int32), np.arange(3) == 2, np.arange(3, dtype=np.int32), bound)
        assert (bound <= true).all()
        np.testing.assert_allclose(bound, true, atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_fast_solver_has_the_programs_costs(seed):
    mdp, task = random_mdp(np.random.default_rng(seed), 8), translate("G F a & G F b & F c")
    labels = {1: "a", 2: "b", 3: "b", 4: "c"}
    fast, exact = (
        synthesize(mdp, labels, task, 0, task_bound=1, return_bound=0, solver=name) for name in ("fast", "HiGHS")
    )
    assert fast.cost_per_round == pytest.approx(exact.cost_per_round, rel=1e-4)
    assert fast.prefix_cost == pytest.approx(exact.prefix_cost, rel=1e-4)


SHORTCUT = [
    Choice("home", "dash", {"goal": 0.8}, 1),
    Choice("home", "walk", {"goal": 1.0}, 11),
    Choice("goal", "back", {"home": 1.0}, 1),
]


def test_the_program_randomises_to_spend_exactly_its_allowance():
    plan = synthesize(Mdp.from_choices(SHORTCUT), {"goal": "g"}, "F g", "home", return_bound=0, solver="highs")
    assert plan.task_probability == pytest.approx(0.9)
    dashes = [plan.controller(seed).act("home") for seed in range(400)].count("dash")
    assert 160 < dashes < 240


def test_the_return_bound_limits_the_mix():
    plan = synthesize(
        Mdp.from_choices(SHORTCUT), {"goal": "g"}, "F g", "home", task_bound=0.8, return_bound=0.95, solver="HiGHS"
    )
    assert plan.task_probability == pytest.approx(0.95)


def test_a_goal_with_no_way_back_is_refused():
    mdp = Mdp.from_choices(
        [Choice("home", "jump", {"pit": 1.0}), *(Choice(s, "wait", {s: 1.0}) for s in ("home", "pit"))]
    )
    assert synthesize(mdp, {"pit": "g"}, "F g", "home", return_bound=0).task_probability == 1
    with pytest.raises(InfeasibleError, match=r"return bound .* best chance is 0, and without it 1"):
        synthesize(mdp, {"pit": "g"}, "F g", "home")


@pytest.mark.parametrize("solver", ["fast", "HiGHS"])
def test_goals_are_met_in_the_cheapest_order_and_the_controller_meets_them(solver):
    line = [
        Choice(s, name, {min(max(s + step, 0), 4): 1.0}) for s in range(5) for name, step in (("up", 1), ("down", -1))
    ]
    plan = synthesize(Mdp.from_choices(line), {0: "a", 4: "b", 2: "c"}, "G F a & G F b & G F c", 0, solver=solver)
    # One sweep of the line and one step that stays at its end.
    assert plan.cost_per_round == pytest.approx(5)
    controller, states = plan.controller(), [0]
    for _ in range(40):
        states.append(min(max(states[-1] + (1 if controller.act(states[-1]) == "up" else -1), 0), 4))
    assert min(states.count(0), states.count(4)) >= 6
    assert (plan.return_action(3), plan.return_action(0), plan.return_probability) == ("down", None, 1)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (Choice(0, "a", {0: 0.7, 1: 0.7}), "sum to at most 1"),
        (Choice(0, "a", {0: float("nan")}), "probabilities"),
        (Choice(0, "a", {0: 1.0}, cost=0), "cost above 0"),
        (Choice(0, "a", {0: 1.0}, correction=0.1), "at most 0"),
    ],
)
def test_a_bad_choice_is_named(choice, message):
    with pytest.raises(InputError, match=f"action 'a' in state 0 .*{message}"):
        Mdp.from_choices([choice])


def test_an_unknown_solver_is_named():
    with pytest.raises(InputError, match=r"no PuLP solver 'HiGS'.*did you mean 'HiGHS'"):
        synthesize(Mdp.from_choices(SHORTCUT), {"goal": "g"}, "F g", "home", solver="HiGS")
