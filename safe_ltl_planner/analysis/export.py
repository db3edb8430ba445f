"""The known map for PRISM and Storm, so that users can check the planner's answers for themselves."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..config import Mission
from ..errors import FormulaError
from ..logic import translate
from ..logic.formula import Formula, parse
from ..simulation.ground_truth import GroundTruth
from ..synthesis.mdp import Mdp

LOST = "vehicle_lost"


def export(mission: Mission, folder: Path) -> list[Path]:
    """State `4 * cell + heading`; the last state is the lost vehicle."""
    truth = GroundTruth(mission)
    formula = parse(mission.task, mission.propositions, mission.task_source)
    mdp = truth.mdp()
    labels = {_label(name): np.flatnonzero(np.repeat(holds, 4)).tolist() for name, holds in truth.holds.items()} | {
        LOST: [mdp.states]
    }
    automaton = translate(mission.task, mission.propositions, source=mission.task_source)
    if automaton.asked:
        # Where the task as it was asked is too large, the stricter one is written, under its own formula.
        with suppress(FormulaError):
            automaton = translate(automaton.asked, letters=truth.letters()[0])
    files = {
        "model.prism": _prism(mdp, labels, mission.start_state),
        "model.drn": _drn(mdp, labels, mission.start_state),
        "task.props": [f'Pmax=? [ {_path_formula(formula)} & (G !"{LOST}") ]'],
        "task.hoa": automaton.to_hoa().splitlines(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return [folder / name for name in files]


def _label(name: str) -> str:
    """PRISM takes ASCII only, and keeps some words for itself."""
    return "p_" + "".join(letter if letter.isascii() else f"u{ord(letter):x}" for letter in name)


def _path_formula(formula: Formula) -> str:
    """With only the operators that both tools read."""
    if not formula.operands:
        return formula.symbol if formula.symbol in ("true", "false") else f'"{_label(formula.symbol)}"'
    parts = [_path_formula(operand) for operand in formula.operands]
    if formula.window:
        first, last = formula.window
        stage = f"({parts[0]} {'&' if formula.symbol == 'G' else '|'} (X "
        return "(X " * first + stage * (last - first) + parts[0] + ")" * (2 * last - first)
    if formula.symbol in ("&", "|", "U"):
        return "(" + f" {formula.symbol} ".join(parts) + ")"
    rewritten = {
        "->": "(!{0}) | {1}",
        "<->": "({0} & {1}) | ((!{0}) & (!{1}))",
        "xor": "({0} & (!{1})) | ((!{0}) & {1})",
        "W": "({0} U {1}) | (G {0})",
        "R": "!((!{0}) U (!{1}))",
        "M": "{1} U ({0} & {1})",
    }
    return "(" + rewritten.get(formula.symbol, formula.symbol + " {0}").format(*parts) + ")"


def _choices(mdp: Mdp) -> Iterator[tuple[int, str, float, list[tuple[int, float]]]]:
    """State, action, cost and outcomes."""
    matrix = mdp.matrix()
    loss = mdp.loss()
    for choice in range(mdp.choices):
        span = slice(matrix.indptr[choice], matrix.indptr[choice + 1])
        outcomes = list(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))
        if loss[choice]:
            outcomes.append((mdp.states, float(loss[choice])))
        yield int(mdp.state_of[choice]), mdp.action_names[mdp.action[choice]], float(mdp.cost[choice]), outcomes
    yield mdp.states, "stay", 0.0, [(mdp.states, 1.0)]


def _prism(mdp: Mdp, labels: dict[str, list[int]], start: int) -> Iterator[str]:
    yield from ("mdp", "module vehicle", f"  s : [0..{mdp.states}] init {start};")
    costs = {}
    for state, action, costs[action], outcomes in _choices(mdp):
        yield (
            f"  [{action}] s={state} -> "
            + " + ".join(f"{chance:.15f}:(s'={target})" for target, chance in outcomes)
            + ";"
        )
    yield "endmodule"
    for name, states in labels.items():
        yield f'label "{name}" = ' + (" | ".join(f"s={state}" for state in states) or "false") + ";"
    yield from ('rewards "cost"', *(f"  [{action}] true : {cost};" for action, cost in costs.items()), "endrewards")


def _drn(mdp: Mdp, labels: dict[str, list[int]], start: int) -> Iterator[str]:
    yield from ("@type: MDP", "@parameters", "", "@reward_models", "cost", "@nr_states", str(mdp.states + 2))
    yield from ("@nr_choices", str(mdp.choices + 2), "@model")
    of_state: dict[int, list[str]] = {start: ["init"]}
    for name, states in labels.items():
        for state in states:
            of_state.setdefault(state, []).append(name)
    last = None
    for state, action, cost, outcomes in _choices(mdp):
        if state != last:
            yield " ".join([f"state {state} [0]", *of_state.get(state, [])])
        last = state
        yield f"\taction {action} [{cost}]"
        yield from (f"\t\t{target} : {chance!r}" for target, chance in outcomes)
    # This format declares a label only by using it, so a state that nothing leads to has them all.
    yield from (" ".join([f"state {mdp.states + 1} [0]", *labels]), "\taction stay [0]", f"\t\t{mdp.states + 1} : 1")
