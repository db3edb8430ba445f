"""The planner and the executor of a simulated vehicle, which the script may crash and start again."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from ...config import Mission
from ...config.drive import DriveSettings
from ...config.world.faults import EXECUTOR, PLANNER, FaultKind, ScriptedFault
from ...map.placement import only_frame
from ...messages.executor_state import ExecutorMemory
from ...session.executor import Executor
from ...session.planner import Planner
from ...session.session import Session
from .senses import MAP_FRAME


class Nodes:
    """`down` names those that are not running. `latched` has the last return policy and the last action."""

    def __init__(self, mission: Mission, settings: DriveSettings, unsafe: bool) -> None:
        self._mission = mission.without_world()
        self._settings = settings
        self._unsafe = unsafe
        self._locate = only_frame(MAP_FRAME, "name it in vehicle.frames")
        self.session = Session(Planner(self._mission, unsafe=unsafe), locate=self._locate)
        self.executor = Executor(self._mission, settings, self._locate)
        self.down: set[str] = set()
        self.latched: tuple[str, str] | None = None
        self._crashes: set[ScriptedFault] = set()

    def play(self, faults: Sequence[ScriptedFault], time: float, now: float) -> None:
        """`time` counts from the mission's start, and `now` is the nodes' clock."""
        crashes = {fault for fault in faults if fault.kind is FaultKind.CRASH and fault.holds(time)}
        self.down |= {fault.of for fault in crashes - self._crashes}
        ended = sorted(self._crashes - crashes, key=lambda fault: fault.of)
        self._crashes = crashes
        if PLANNER in self.down:
            self.latched = None
        for fault in ended:
            self.down.discard(fault.of)
            if fault.of == EXECUTOR:
                self._restart_executor(self.executor.memory if fault.saved else ExecutorMemory(), now)
            else:
                self._restart_planner(fault.saved)

    def _restart_executor(self, memory: ExecutorMemory, now: float) -> None:
        self.executor = Executor(self._mission, self._settings, self._locate)
        self.executor.remember(memory)
        if self.latched:
            self.executor.on_policy(self.latched[0])
            self.executor.on_action(self.latched[1], now)

    def _restart_planner(self, is_saved: bool) -> None:
        planner = Planner(self._mission, unsafe=self._unsafe)
        if is_saved:
            with TemporaryDirectory() as folder:
                self.session.planner.save(Path(folder, "state"))
                planner.restore(Path(folder, "state"))
        self.session = Session(planner, locate=self._locate)
