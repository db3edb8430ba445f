"""The risks of the task: those of a plan over seen ground and found labels, up to the end of its next whole round."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ...arrays import Floats
from ...navigation.risks import NO_WAY, Risks
from ..letters import BLANK
from .beliefs import Beliefs
from .leg import Ways
from .plan import Plan, make_plan
from .schedule import Schedule
from .word import Word


@dataclass(frozen=True)
class Certificate:
    """`on_round` says that the vehicle is already on the round that it is for."""

    risks: Risks = NO_WAY
    on_round: bool = False


def certify(plan: Plan, word: Word, ways: Ways, beliefs: Beliefs) -> Certificate:
    sure = plan if _is_sure(plan, word) else _sure_plan(plan, word)
    if sure is None:
        return Certificate()
    network = sure.network
    states = np.array([step.state for step in sure.steps])
    stages = np.array([word.lanes.names[step.lane][0] for step in sure.steps])
    drives = ways.drives_through(network.point[np.append(network.start, states)])
    route = np.vstack(drives)
    risks = ways.assessor.assess(route).risks + beliefs.endurance.risks_of_task(route)
    risks += _trespass(drives, stages.tolist(), word, ways)
    unsearched = word.risk_of_unsearched(np.unique(network.cell[states]), stages)
    risks += Risks(arrival=_missed_visits(sure, word), trespass=unsearched)
    if word.clocks.deadlines and not Schedule(sure, word, beliefs.endurance).is_sure():
        risks += Risks(late=1.0)
    return Certificate(risks, on_round=word.progress.rounds > 0 or sure.cycle == 0)


def _is_sure(plan: Plan, word: Word) -> bool:
    found = word.found(plan.network.cell) * plan.network.in_reach
    return all(step.seen and step.letter == found[step.state] for step in plan.steps)


def _sure_plan(hopeful: Plan, word: Word) -> Plan | None:
    network = hopeful.network
    return make_plan(network.reached(network.moves.seen), word, hoping=False)


def _missed_visits(plan: Plan, word: Word) -> float:
    names = word.lanes.names
    visits = [
        step
        for step in plan.steps
        if step.letter != BLANK and (step.completes or names[step.after] != names[step.lane])
    ]
    cells = [cell for cell, _ in groupby(int(plan.network.cell[step.state]) for step in visits)]
    return sum(word.miss(word.places.place(cell)) for cell in cells)


def _trespass(drives: list[Floats], stages: list[int], word: Word, ways: Ways) -> Risks:
    """Each drive is made in one of the automaton's states, and keeps out of what that state forbids."""
    risks = Risks()
    fatal = {stage: tuple(word.fatal_zones(stage)) for stage in set(stages)}
    for zones, run in groupby(zip(drives, stages, strict=True), key=lambda pair: fatal[pair[1]]):
        if zones:
            risks += ways.assessor.trespass(np.vstack([drive for drive, _ in run]), zones)
    return risks
