"""`synthesize` on models whose answers can be worked out by hand."""

import itertools

import pytest

from safe_ltl_planner import Choice, InfeasibleError, Mdp, synthesize

SOLVERS = ["fast", "HiGHS"]


def plan_for(choices, task="F goal", goal=1, **options):
    return synthesize(Mdp.from_choices(choices), {goal: "goal"}, task, 0, **{"return_bound": 0} | options)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("task", "afterwards"),
    [("F goal", 1), ("F goal", 2), ("F G goal", 1), ("X goal", 2), ("F[0:3] goal", 2), ("!goal & F goal", 0)],
)
def test_the_prefix_cost_ends_on_reaching_the_goal(solver, task, afterwards):
    choices = [Choice(0, "go", {1: 1.0}, 7), Choice(1, "on", {afterwards: 1.0}, 50), Choice(2, "stay", {2: 1.0}, 90)]
    assert plan_for(choices, task, task_bound=1, solver=solver).prefix_cost == pytest.approx(7)


def test_what_follows_the_goal_does_not_sway_the_way_there():
    choices = [Choice(0, "near", {1: 1.0}, 1), Choice(0, "far", {2: 1.0}, 5), Choice(3, "stay", {3: 1.0})]
    choices += [Choice(1, "on", {3: 1.0}, 100), Choice(2, "on", {3: 1.0}, 1)]
    plan = synthesize(Mdp.from_choices(choices), {1: "goal", 2: "goal"}, "F goal", 0, return_bound=0)
    assert (plan.controller().act(0), plan.prefix_cost) == ("near", pytest.approx(1))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("there", "back", "home", "message"),
    [
        (0.5, 1.0, 0, "^the task's best chance is 0.5, under the task bound of 0.9$"),
        (1.0, 0.5, 0, "^the return bound of 0.8 cannot be kept"),
        (0.6, 1.0, 1, "from the start is 0.6, under the return bound of 0.8"),
    ],
)
def test_a_refusal_names_the_bound_at_fault(solver, there, back, home, message):
    choices = [Choice(0, "go", {1: there}), Choice(1, "back", {0: back}), Choice(1, "stay", {1: 1.0})]
    with pytest.raises(InfeasibleError, match=message):
        plan_for(choices, home=[home], return_bound=0.8, solver=solver)


def two_ladders(rungs):
    """After Haddad and Monmege. Both ends take the same run of luck, so the first toss alone decides."""
    steps = itertools.product((-1, 1), range(1, rungs))
    return [
        Choice(0, "toss", {-1: 0.7, 1: 0.3}, 5),
        *(Choice(side * rung, "toss", {side * (rung + 1): 0.5, 0: 0.5}) for side, rung in steps),
        *(Choice(end, "stay", {end: 1.0}) for end in (-rungs, rungs)),
    ]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("rungs", [10, 30, 60, 200])
def test_a_slowly_mixing_chain_gets_its_value(rungs, solver):
    plan = plan_for(two_ladders(rungs), goal=-rungs, task_bound=0.69, solver=solver)
    assert plan.task_probability == pytest.approx(0.7, abs=1e-12)


@pytest.mark.parametrize("rungs", [40, 100])
@pytest.mark.parametrize("rival", ["cheaper toss", "short cut"])
def test_a_gain_too_small_to_see_in_one_step_is_found(rungs, rival):
    outcomes = {-1: 0.6, 1: 0.4} if rival == "cheaper toss" else {-rungs: 0.5, rungs: 0.5}
    plan = plan_for([Choice(0, rival, outcomes), *two_ladders(rungs)], goal=-rungs, task_bound=0)
    assert (plan.controller().act(0), plan.task_probability) == ("toss", pytest.approx(0.7, abs=1e-12))


def test_a_tiny_loss_counts_when_it_is_run_often_enough():
    """2⁻⁴⁰ to arrive and 2⁻⁴⁰ to be lost, at every try."""
    choices = [Choice(0, "try", {0: 1 - 2**-39, 1: 2**-40}), Choice(1, "stay", {1: 1.0})]
    assert plan_for(choices, task_bound=0).task_probability == pytest.approx(0.5, abs=1e-12)


def test_twelve_goals_are_visited_in_the_best_order():
    """On a line from -3 to 9, the short arm first."""
    line = [
        Choice(s, name, {min(max(s + step, -3), 9): 1.0}) for s in range(-3, 10) for name, step in (("<", -1), (">", 1))
    ]
    labels = {s: f"p{s + 3}" for s in range(-3, 10) if s}
    plan = synthesize(Mdp.from_choices(line), labels, " & ".join(f"F {name}" for name in labels.values()), 0)
    assert plan.prefix_cost == pytest.approx(3 + 12)


def test_a_dead_end_counts_only_where_it_ends_the_task():
    mdp = Mdp.from_choices([Choice("start", "go", {"goal": 0.7, "pit": 0.3})])

    def chance(task):
        return synthesize(mdp, {"goal": {"goal"}}, task, "start", task_bound=0, return_bound=0).task_probability

    assert [chance(task) for task in ("F goal", "G F goal", "G !goal")] == pytest.approx([0.7, 0, 0])
