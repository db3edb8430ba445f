"""Reads formulas on standard input, one a line, and prints their automata as JSON.

It runs as a process of its own, since a translation cannot be interrupted in any other way.
"""

import json
import resource
import sys

MAX_MEMORY = 4 * 2**30
NO_SPOT = 3


def main() -> int:
    try:
        import spot  # noqa: PLC0415 - its absence is an answer, not a crash
    except ImportError:
        return NO_SPOT
    hard_limit = resource.getrlimit(resource.RLIMIT_AS)[1]
    if hard_limit == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, hard_limit))
    answers = []
    for formula in sys.stdin.read().splitlines():
        automaton = spot.translate(formula, "generic", "deterministic", "complete")
        if not spot.is_deterministic(automaton):
            sys.exit("Spot gave no deterministic automaton")
        answers.append({"hoa": automaton.to_str("hoa"), "acceptance": str(automaton.get_acceptance().to_dnf())})
    json.dump(answers, sys.stdout)
    return 0


if __name__ == "__main__":
    sys.exit(main())
