"""Starts nodes in processes of their own, in a namespace on this machine, and listens to them."""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger

from .. import entry

# Seconds. The first run on a machine compiles the solvers.
_PATIENCE = 240.0


class DemoError(RuntimeError):
    """A node died or fell silent."""


class Nodes:
    """All that it starts is ended by `cleanup`. `folder` outlives the nodes only if `keep` is closed later."""

    def __init__(self, mission: str, keep: ExitStack, cleanup: ExitStack) -> None:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        # Without this, SIGTERM would leave the nodes running, and a shell's background job would ignore SIGINT.
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.default_int_handler)
        self._mission = mission
        self._cleanup = cleanup
        self._namespace = f"/safe_ltl_demo_{os.getpid()}"
        self.folder = Path(keep.enter_context(tempfile.TemporaryDirectory()))
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        cleanup.callback(rclpy.try_shutdown)
        self.node = rclpy.create_node("demo", namespace=self._namespace)
        cleanup.callback(self.node.destroy_node)
        self._return_home = self.node.create_client(Trigger, "return_home")
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def start(self, name: str, **parameters: object) -> None:
        file = self.folder / f"{name}.yaml"
        values = {"mission": self._mission, **parameters}
        file.write_text(json.dumps({"/**": {"ros__parameters": values}}, ensure_ascii=False), encoding="utf-8")
        remaps = ["-r", f"__ns:={self._namespace}", "-r", f"/clock:={self._namespace}/clock"]
        script = f"from {entry.__name__} import {name}; raise SystemExit({name}())"
        command = [sys.executable, "-c", script, "--ros-args", "--params-file", str(file), *remaps]
        with (self.folder / f"{name}.log").open("wb") as log:
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log)
        self._cleanup.callback(_end, self.processes[name])

    def wait(self, condition: Callable[[], object], seconds: float = _PATIENCE) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            for name, process in self.processes.items():
                if process.poll() is not None or time.monotonic() > deadline:
                    fate = (
                        "gave no action in time"
                        if process.poll() is None
                        else f"ended with status {process.returncode}"
                    )
                    raise DemoError(f"{name} {fate}:\n{self.log_of(name)[-2000:]}")
            self._executor.spin_once(timeout_sec=0.1)

    def keep_running(self) -> None:
        """Until a node ends."""
        self.wait(lambda: False, math.inf)

    def log_of(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    def order_home(self) -> None:
        self._return_home.wait_for_service(10)
        self._return_home.call_async(Trigger.Request())


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
