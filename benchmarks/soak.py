"""The planner node's memory over 20,000 decisions, over real topics: python -m benchmarks.soak."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from safe_ltl_planner import load_mission
from safe_ltl_planner.ros.simulation.demo import Demo

DECISIONS = 20_000
EVERY = 2_000


class _Enough(Exception):
    pass


def main() -> None:
    def note(_: int, decision: dict[str, Any]) -> None:
        if decision["id"] % EVERY == 0:
            status = Path(f"/proc/{demo.processes['planner_node'].pid}/status").read_text()
            megabytes = int(status.split("VmRSS:")[1].split()[0]) / 1024
            print(
                f"decision {decision['id']}: {megabytes:.1f} MB, {decision['mode']}, round {decision['rounds']}",
                flush=True,
            )
        if decision["id"] >= DECISIONS:
            raise _Enough

    demo = Demo(load_mission(), 0, DECISIONS, note, period=0.005)
    with suppress(_Enough):
        demo.run()


if __name__ == "__main__":
    main()
