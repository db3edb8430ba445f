"""Reads formulas on standard input, one a line, and prints their automata as JSON.

It runs as a process of its own, since a translation cannot be interrupted in any other way.
"""

import json
import resource
import shutil
import subprocess
import sys
from importlib import import_module

MAX_MEMORY = 4 * 2**30
MAX_SECONDS = 8
NO_SPOT = 3
_NOT_DETERMINISTIC = "Spot gave no deterministic automaton"


def by_library(formulas: list[str]) -> list[dict[str, str]]:
    import spot  # noqa: PLC0415 - its absence is an answer, not a crash

    answers = []
    for formula in formulas:
        automaton = spot.translate(formula, "generic", "deterministic", "complete")
        if not spot.is_deterministic(automaton):
            sys.exit(_NOT_DETERMINISTIC)
        answers.append({"hoa": automaton.to_str("hoa"), "acceptance": str(automaton.get_acceptance().to_dnf())})
    return answers


def by_programs(formulas: list[str]) -> list[dict[str, str]]:
    """Spot's own packages and conda-forge's have these on every processor, whichever Python they were built for."""
    answers = []
    for formula in formulas:
        hoa = _output(["ltl2tgba", "--generic", "--deterministic", "--complete", "--file=-"], formula)
        acceptance = _output(["autfilt", "--is-deterministic", "--dnf-acceptance", "--stats=%g"], hoa)
        answers.append({"hoa": hoa, "acceptance": acceptance.strip()})
    return answers


def _output(command: list[str], text: str) -> str:
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr or _NOT_DETERMINISTIC)
    return done.stdout


def main() -> int:
    if _has_library():
        translate = by_library
    elif shutil.which("ltl2tgba") and shutil.which("autfilt"):
        translate = by_programs
        # The caller's time limit ends only this process, so the programs get one of their own.
        _limit(resource.RLIMIT_CPU, 2 * MAX_SECONDS)
    else:
        return NO_SPOT
    _limit(resource.RLIMIT_AS, MAX_MEMORY)
    json.dump(translate(sys.stdin.read().splitlines()), sys.stdout)
    return 0


def _has_library() -> bool:
    """One that was built for another Python or processor is there, but does not load."""
    try:
        import_module("spot")
    except ImportError:
        return False
    return True


def _limit(kind: int, most: int) -> None:
    hard_limit = resource.getrlimit(kind)[1]
    if hard_limit == resource.RLIM_INFINITY:
        resource.setrlimit(kind, (most, hard_limit))


if __name__ == "__main__":
    sys.exit(main())
