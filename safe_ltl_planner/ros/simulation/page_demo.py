"""A simulated vehicle with the operator's page, in real time and with no end."""

import re
from collections.abc import Callable
from contextlib import ExitStack, suppress

from ...config import Mission
from ...operator.tokens import Tokens
from ...simulation.forest.senses import period_of
from ...simulation.ground_truth import world_of
from .processes import Nodes

# Seconds for a move from cell to cell, so that it can be watched.
_MOVE = 0.5
_ADDRESS = re.compile(r"http://\S+/")


def run_with_page(
    mission: Mission, task: str | None, seed: int, port: int, announce: Callable[[str, Tokens], None]
) -> None:
    """A `task` takes the place of the mission's. `announce` is given the page's address. An interrupt ends it."""
    with suppress(KeyboardInterrupt), ExitStack() as keep, ExitStack() as cleanup:
        nodes = Nodes(mission.source, keep, cleanup)
        tokens = Tokens.kept_in(nodes.folder / "token")
        nodes.start("operator_node", port=port, token_file=str(nodes.folder / "token"))
        planner = {"task": task or "", "state_file": str(nodes.folder / "state")}
        if world_of(mission).forest:
            # The simulated clock waits for a computer that cannot keep up.
            nodes.start("planner_node", **planner, use_sim_time=True)
            nodes.start("executor_node", use_sim_time=True)
            nodes.start("mock_sensor_node", seed=seed, continuous=True, period=period_of(mission.sensor))
            nodes.start("sim_vehicle_node", speed_up=1.0)
        else:
            nodes.start("planner_node", **planner)
            nodes.start("mock_sensor_node", seed=seed)
            nodes.start("sim_vehicle_node", seed=seed, period=_MOVE)
        nodes.wait(lambda: _ADDRESS.search(nodes.log_of("operator_node")))
        announce(_ADDRESS.findall(nodes.log_of("operator_node"))[0], tokens)
        nodes.keep_running()
