"""Shows a replay on the planner's display topics. It publishes no action, so it cannot move a vehicle."""

from rclpy.clock import Clock, ClockType

from ..bags.replay import Replay
from ..config import load_mission
from ..errors import InputError
from ..simulation.moment import Moment
from .base import BaseNode, run
from .display.publishers import Display
from .parameters import ReplayParameters


class ReplayNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("replay_node")
        settings = self.read_settings(ReplayParameters)
        if not settings.bag:
            raise InputError("parameter 'bag' is required")
        mission = load_mission(settings.mission)
        pairs = (pair.replace(":=", "=").partition("=") for pair in settings.remap.split(",") if pair)
        remap = {name.strip(): topic.strip() for name, _, topic in pairs}
        self._replay = Replay(
            settings.bag,
            mission.with_task(settings.task) if settings.task else mission,
            remap,
            settings.map_frame,
        )
        self._display = Display(self, self._replay.planner, self._replay.snapshot, settings.map_frame)
        self._replay.observers.append(self._show)
        self._ended = False
        self.create_timer(1 / settings.rate, self._advance, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _show(self, moment: Moment) -> None:
        for frame in moment.frames:
            self._display.pass_by(frame.pose)
        self._display.note(moment.decision)

    def _advance(self) -> None:
        if not self._ended and not any(step.decision for step in self._replay):
            self._ended = True
            summary = self._replay.summary()
            self.get_logger().info(
                "the bag has ended: {decisions} decisions, agreement {agreement}, violated {violated}".format(**summary)
            )
        self._display.refresh()

    def stop(self) -> None:
        self._display.close()


def main() -> int:
    return run(ReplayNode)
