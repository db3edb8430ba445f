"""What the vehicle does and why, for someone who has not read the manual."""

import re
from collections.abc import Sequence

from ..causes import Cause, Mode
from ..messages.decision import Decision
from ..messages.picture import Level, Progress, Risk
from ..session.body import BodyPlanner

_CALM: Level = "ok"
# By cause: what it does, and why. Where there is no why, the planner's own reason says more.
CAUSES: dict[Cause, tuple[str, str, Level]] = {
    Cause.EXPLORING: ("Working on the task", "It has not seen all the ground that it needs yet", _CALM),
    Cause.ON_THE_WAY: ("Working on the task", "It knows a safe way to the end", _CALM),
    Cause.REPEATING: ("On its round", "It knows a safe way for the whole round", _CALM),
    Cause.ACTING: ("At work", "", _CALM),
    Cause.AWAITING_EVENT: ("Waiting", "", _CALM),
    Cause.SENT: ("Going where it was sent", "Then it goes on with its task", _CALM),
    Cause.FULFILLED: ("Task done", "Nothing is left to do", _CALM),
    Cause.PARTLY_FULFILLED: ("Task partly done", "", "warning"),
    Cause.ORDERED_HOME: ("Called home", "It stays at home until you touch Resume", _CALM),
    Cause.PAUSED: ("Paused", "It stands still until you touch Resume", _CALM),
    Cause.INFEASIBLE: ("The task cannot be done", "", "warning"),
    Cause.ACTION_FAILED: ("An action failed", "", "warning"),
    Cause.BROKEN: ("The task was broken", "", "warning"),
    Cause.NO_PROGRESS: ("Getting nowhere", "", "warning"),
    Cause.UNDER_FLOOR: ("The way home is risky", "It turns back while it can", "fault"),
    Cause.ONLY_GAMBLES: ("Too risky to go on", "Every way on is a gamble, so it takes the safest way back", "warning"),
    Cause.FIRE: ("Fire is near", "", "warning"),
    Cause.LOW_CHARGE: ("Low on charge", "", "warning"),
    Cause.CHARGING: ("Charging", "", _CALM),
    Cause.BATTERY_FAULT: ("Battery fault", "", "fault"),
    Cause.NOT_SAVED: ("It cannot save its state", "The task waits until there is room on the disk", "fault"),
    Cause.WAY_BLOCKED: ("The way is blocked", "It waits for something that has stepped into its way", "warning"),
    Cause.NO_WAY_HOME: ("No way home", "", "fault"),
    Cause.HOME_TAKEN: ("Home is blocked", "", "warning"),
    Cause.BAD_POSE: ("It is unsure where it is", "", "fault"),
    Cause.BLIND: ("It cannot see", "", "fault"),
    Cause.NO_PATHS: ("It cannot drive", "", "fault"),
}
# By the name of a risk: in a word or two, and in full.
RISKS = {
    "no_way": ("no way", "no way over seen ground is known"),
    "contact": ("tight gap", "it may touch something in a narrow place"),
    "slope": ("slope", "a slope may be too steep"),
    "hidden": ("hidden hazard", "plants or gaps may hide a hazard"),
    "mishap": ("getting stuck", "it may get stuck where nothing warns of it"),
    "arrival": ("position", "it may stop beside home, since its position is unsure"),
    "trespass": ("closed place", "it may touch a place that the task forbids"),
    "charge": ("charge", "the charge may not last"),
    "fire": ("fire", "the fire may be there first"),
    "action": ("action", "an action may fail"),
    "late": ("time", "a deadline may be missed"),
    "sensor": ("sensor", "its sensors disagree"),
}
_AT_WORK = (Cause.EXPLORING, Cause.ON_THE_WAY, Cause.REPEATING)
# Remarks that the page says in its own way.
_ROUTINE = re.compile("planning through unseen ground|searching '")
# It stays as it is until it is resumed.
_HELD = (Cause.PAUSED, Cause.ORDERED_HOME, Cause.NO_PROGRESS, Cause.ACTION_FAILED)


def errand_of(body: BodyPlanner, meaning: Sequence[str]) -> tuple[str, str] | None:
    """What the vehicle is making for while it works on its task, and the part of the task that asks for it."""
    course = body.course
    if course is None or course.cell < 0:
        return None
    jobs = body.beliefs.jobs
    finds = [(job, each) for kind in jobs.finds.values() for job, each in zip(kind.jobs, kind.results(), strict=True)]
    there = [each for job, each in finds if job.is_open and body.mission.grid.cell_at(*job.point) == course.cell]
    places = sorted(body.monitor.label_of(course.cell).intersection(body.automaton.propositions))
    if course.job in jobs.sweeps:
        return f"Searching {course.job}", _part_about(course.job, meaning)
    if course.job in jobs.rounds:
        name = jobs.rounds[course.job].layer.region
        goal = f"the next of {name}"
    elif there or places:
        name, goal = (there[0].kind, there[0].id) if there else (places[0], places[0])
    else:
        return None
    carried = [each.id for job, each in finds if job.is_on_board]
    return f"Taking {carried[0]} to {goal}" if carried else f"Going to {goal}", _part_about(name, meaning)


def _part_about(name: str, meaning: Sequence[str]) -> str:
    return next((f"Its task: {line}" for line in meaning if name in re.findall(r"\w+", line)), "")


def progress_of(decision: Decision, errand: tuple[str, str] | None = None) -> Progress:
    headline, why, level = CAUSES.get(decision.cause, (str(decision.cause).replace("_", " ").capitalize(), "", _CALM))
    reason = decision.reason.removeprefix("at home: ")
    # What follows the cause's own words may be news, such as that it is inside a keep-out zone.
    remarks = [remark for remark in reason.split("; ")[1:] if not _ROUTINE.match(remark)]
    why = "; ".join([why, *remarks]) if why else reason[:1].upper() + reason[1:]
    if decision.doing:
        headline, why = f"Doing: {decision.doing}", "It stands still until that is done"
    elif errand and decision.cause in _AT_WORK:
        headline, why = errand[0], "; ".join([errand[1], *remarks]) if errand[1] else why
    elif decision.parked:
        why = f"At home. {why}"
    elif decision.mode in (Mode.RETURN, Mode.DONE):
        why = f"Driving home. {why}"
    elif decision.cause is Cause.PAUSED and decision.ordered_home:
        why = f"{why}, and it was called home"
    risks = sorted(decision.return_risks.items(), key=lambda risk: -risk[1])
    return Progress(
        headline=headline,
        why=why,
        level=level,
        reason=decision.reason,
        awaits_resume=decision.cause in _HELD,
        rounds=decision.rounds,
        return_bound=decision.return_bound,
        task_bound=decision.task_bound,
        risks=[Risk(chance=chance, brief=RISKS[name][0], words=RISKS[name][1]) for name, chance in risks],
        charge_needed=decision.charge_needed,
    )
