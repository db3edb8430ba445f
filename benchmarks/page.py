"""The operator's page with ten hectares seen and five viewers, on the real nodes and in real time.

python -m benchmarks.page [SIDE] [FOLDER]   with SIDE² metres seen. The saved state is kept in FOLDER for another run

The vehicle searches unseen ground at the far end of the site. One viewer is Chromium, in which Pause is touched. Four
speak the page's protocol, each at another scale. For the second half, a slow viewer and a stalled one join them.
"""

import asyncio
import json
import math
import re
import shutil
import sys
import tempfile
import threading
import time
import zlib
from contextlib import ExitStack
from pathlib import Path

import aiohttp
import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from playwright.async_api import Page, async_playwright
from rclpy.node import Node
from scipy import ndimage
from sensor_msgs.msg import Image
from std_msgs.msg import Header, String

from safe_ltl_planner import Mission, Planner, Pose
from safe_ltl_planner.messages.picture import GROUND_BITS, UNSEEN
from safe_ltl_planner.operator.pyramid import SIDE
from safe_ltl_planner.operator.tokens import Tokens
from safe_ltl_planner.ros import convert
from safe_ltl_planner.ros.qos import LATCHED, RELIABLE
from safe_ltl_planner.ros.simulation.processes import Nodes

from .hectares import START, VIEW, Run, Wood, _mission

# Metres of unseen ground north of what was seen, and the side of the map's pixels.
STRIP = 40
PIXEL = 0.1
# Seconds: of each half of the run, and between two poses. Every fourth pose comes with grids.
HALF = 40.0
TICK = 0.05
PAUSES = 8
# The tiles across and down a tablet's screen.
SCREEN = (5, 4)


def prepared(folder: Path, side: float) -> tuple[Mission, Pose]:
    """A state in which the square has been driven in lanes, and where that has left the vehicle."""
    end = Pose(5 * (side // 10), 5 * (side // 5), math.pi / 2)
    # It begins just ahead of the vehicle, so that new ground comes into view all the time.
    strip = {"polygon": [[end.x + x, side + y] for x, y in ((-2, 0), (13, 0), (13, STRIP), (-2, STRIP))]}
    mission = _mission(
        folder, (side, side + STRIP), [], "F (strip | !strip_left)", searches={"strip": {"area": strip, "sight": 2.5}}
    )
    lanes = np.arange(3, side, VIEW - 0.5)
    ends = [(x, y) for row, y in enumerate(lanes) for x in ((3, side - 3), (side - 3, 3))[row % 2]]
    if not (folder / "seen").exists():
        run = Run(mission, folder)
        run.planner.hear()
        run.glide(np.array([START, *ends, (end.x, end.y)]), 2.5, stops_when_due=False)
        next(run.decisions())
        run.planner.save(folder / "seen")
    return mission, end


def as_of_now(mission: Mission, seen: Path, state: Path) -> None:
    """It was saved on a clock that began at 0. By the wall clock its map would be too old to count."""
    planner = Planner(mission)
    planner.restore(seen)
    planner.note_clock_step(time.time() - planner.track[-1, 0])
    planner.save(state)


class Vehicle:
    """It obeys `cmd_vel` within the tick. Times are the wall clock's."""

    def __init__(self, node: Node, pose: Pose) -> None:
        self.pose = pose
        self.poses: list[tuple[float, float, float]] = []
        self.commands: list[tuple[float, bool]] = []
        self.decisions: list[tuple[float, float]] = []
        # By open pixel of the last frame, on a coarse lattice: since when it has been in view.
        self.shown: dict[tuple[int, int], float] = {}
        self._node = node
        self._wood = Wood()
        self._twist = Twist()
        kinds = {"odom": Odometry, "occupancy": OccupancyGrid, "heightmap": Image, "thermal": Image}
        self._out = {topic: node.create_publisher(kind, topic, RELIABLE) for topic, kind in kinds.items()}
        node.create_subscription(Twist, "cmd_vel", self._on_command, RELIABLE)
        node.create_subscription(String, "next_action", self._on_action, LATCHED)
        node.create_timer(TICK, self._tick)

    def _on_command(self, twist: Twist) -> None:
        self._twist = twist
        self.commands.append((time.time(), twist.linear.x == twist.angular.z == 0))

    def _on_action(self, message: String) -> None:
        self.decisions.append((time.time(), json.loads(message.data)["decision_ms"]))

    @property
    def speed(self) -> float:
        return abs(float(self._twist.linear.x))

    def _tick(self) -> None:
        now = time.time()
        seconds = now - self.poses[-1][0] if self.poses else 0.0
        yaw = self.pose.yaw + self._twist.angular.z * seconds
        step = self._twist.linear.x * seconds
        self.pose = pose = Pose(self.pose.x + step * math.cos(yaw), self.pose.y + step * math.sin(yaw), yaw)
        self.poses.append((now, pose.x, pose.y))
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id="map")
        odom = Odometry(header=header, child_frame_id="base_link")
        odom.pose.pose = convert.pose_message(pose)
        odom.pose.covariance[[0, 7, 35]] = 0.05**2, 0.05**2, 0.01**2
        odom.twist.twist = self._twist
        self._out["odom"].publish(odom)
        if len(self.poses) % 4 == 0:
            self._sense(header, now)

    def _sense(self, header: Header, now: float) -> None:
        frame = self._wood.frame(self.pose.x, self.pose.y, self.pose.yaw, now)
        grid = frame.occupancy
        self._out["occupancy"].publish(convert.occupancy_message(header, grid.values, grid.origin, grid.resolution))
        self._out["heightmap"].publish(convert.image_message(header, frame.height.values))
        self._out["thermal"].publish(convert.image_message(header, frame.temperature.values))
        rows, columns = np.nonzero(~ndimage.binary_dilation(grid.values > 0, iterations=3))
        columns, rows = columns + round(grid.origin.x / PIXEL), rows + round(grid.origin.y / PIXEL)
        is_probe = (columns % 5 == 0) & (rows % 5 == 0)
        probes = zip(columns[is_probe].tolist(), rows[is_probe].tolist(), strict=True)
        self.shown = {pixel: self.shown.get(pixel, now) for pixel in probes}

    def left_at(self, x: float, y: float) -> float:
        """The last moment at which it was there, as exactly as the page says."""
        return max((when for when, *at in self.poses[-400:] if math.dist(at, (x, y)) < 0.01), default=math.nan)


class Watcher:
    """A viewer that follows the vehicle. `rounds` has each one's time, its bytes, and the `_ages` before it."""

    def __init__(self, vehicle: Vehicle, rows: int, level: int, delay: float = 0.0) -> None:
        self.rounds: list[tuple[float, ...]] = []
        self._vehicle = vehicle
        self._rows = rows
        self._level = level
        self._delay = delay
        self._tiles: dict[int, np.ndarray] = {}
        self._numbers: dict[tuple[int, int], int] = {}
        self._count = 0
        self._pose: list[float] | None = None

    async def watch(self, address: str, token: str) -> None:
        async with aiohttp.ClientSession() as client:
            link = await client.ws_connect(f"{address}api/picture", protocols=["safe-ltl", token])
            size = 0
            ages = (math.nan, math.nan)
            async for message in link:
                ages = ages if size else self._ages()
                size += len(message.data)
                line, _, pixels = zlib.decompress(message.data).partition(b"\n")
                head = json.loads(line)
                if head.get("tile") in self._tiles:
                    self._tiles[head["tile"]] ^= np.frombuffer(pixels, np.uint8).reshape(SIDE, SIDE)
                if "round" in head:
                    self._pose = head["parts"].get("pose", self._pose)
                    self.rounds.append((time.time(), size, *ages))
                    size = 0
                    await asyncio.sleep(self._delay)
                    await link.send_json({"taken": head["round"], "tiles": self._in_view()})

    def _place(self, column: int, row: int) -> tuple[int, int]:
        return column >> self._level, (self._rows - 1 - row) >> self._level

    def _in_view(self) -> list[tuple[int, ...]]:
        pose = self._vehicle.pose
        x, y = (each // SIDE for each in self._place(int(pose.x / PIXEL), int(pose.y / PIXEL)))
        keys = [(x + right - 2, y + down - 2) for right, down in np.ndindex(*SCREEN) if min(x + right, y + down) >= 2]
        for key in set(keys) - set(self._numbers):
            self._count += 1
            self._numbers[key] = self._count
            self._tiles[self._count] = np.zeros((SIDE, SIDE), np.uint8)
        self._numbers = {key: self._numbers[key] for key in keys}
        return [(self._level, *key, number) for key, number in self._numbers.items()]

    def _ages(self) -> tuple[float, float]:
        """Since the vehicle left the pose that is shown, and since a frame showed ground that is not."""
        now = time.time()
        left = self._vehicle.left_at(*self._pose[:2]) if self._pose else math.nan
        oldest = now
        for pixel, when in self._vehicle.shown.items():
            x, y = self._place(*pixel)
            number = self._numbers.get((x // SIDE, y // SIDE))
            if number and self._tiles[number][y % SIDE, x % SIDE] & GROUND_BITS == UNSEEN:
                oldest = min(oldest, when)
        return now - left, now - oldest


async def pause_once(page: Page, vehicle: Vehicle) -> float:
    """Seconds from the touch to a command of zero, from speed."""
    while vehicle.speed < 0.5:
        await asyncio.sleep(TICK)
    await page.get_by_role("button", name="Pause").tap()
    await page.locator("#headline", has_text="Paused").wait_for()
    touched = await page.evaluate("window.touched") / 1000
    seconds = next(when for when, is_zero in vehicle.commands if when > touched and is_zero) - touched
    await asyncio.sleep(1)
    await page.get_by_role("button", name="Resume").tap()
    await asyncio.sleep(3)
    return float(seconds)


def figures_of(watchers: list[Watcher], vehicle: Vehicle, began: float) -> dict[str, float]:
    rounds = [np.array([row for row in each.rounds if began < row[0] < began + HALF]) for each in watchers]
    poses, grounds = np.concatenate([each[:, 2:] for each in rounds]).T
    by_second = [np.bincount((each[:, 0] - began).astype(int), each[:, 1]) for each in rounds]
    figures = {
        "kB_per_s": max(each.mean() for each in by_second) / 1e3,
        "busiest_second_kB": max(each.max() for each in by_second) / 1e3,
        "median_pose_age_s": np.nanmedian(poses),
        "greatest_pose_age_s": np.nanmax(poses),
        "greatest_ground_age_s": grounds.max(),
        "share_of_rounds_that_lack_new_ground": (grounds > 0).mean(),
        "share_of_ground_ages_over_1_s": (grounds > 1).mean(),
        "slowest_decision_ms": max(ms for when, ms in vehicle.decisions if began < when < began + HALF),
        "decision_ms": np.median([ms for when, ms in vehicle.decisions if began < when < began + HALF]),
    }
    return {name: round(float(value), 2) for name, value in figures.items()}


async def measure(vehicle: Vehicle, address: str, tokens: Tokens, rows: int, folder: Path) -> dict[str, object]:
    figures: dict[str, object] = {}
    watchers = [Watcher(vehicle, rows, level) for level in range(4)]
    async with async_playwright() as playwright, aiohttp.ClientSession() as client:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1180, "height": 820}, has_touch=True)
        await page.add_init_script('addEventListener("touchend", () => (window.touched = Date.now()), true)')
        await page.goto(f"{address}#token={tokens.command}")
        tasks = [asyncio.create_task(each.watch(address, tokens.look)) for each in watchers]
        await page.locator("#headline", has_text="Searching").wait_for(timeout=300_000)
        began = time.time()
        while (
            sum(size for when, size, *_ in watchers[-1].rounds if when > time.time() - 3) > 6000
            or time.time() < began + 5
        ):
            await asyncio.sleep(1)
        figures["loaded_s"] = round(time.time() - began)
        for half in ("five viewers", "with a slow and a stalled one"):
            began = time.time()
            await asyncio.sleep(HALF)
            figures[half] = figures_of(watchers, vehicle, began)
            tasks += [asyncio.create_task(Watcher(vehicle, rows, 3, s).watch(address, tokens.look)) for s in (2, 1e3)]
        pauses = [await pause_once(page, vehicle) for _ in range(PAUSES)]
        figures["pause_s"] = {"median": round(float(np.median(pauses)), 3), "greatest": round(max(pauses), 3)}
        began = time.time()
        order = {"keep_out": {"tape": {"circle": [30, 30, 2]}}}
        answer = await client.post(
            f"{address}api/orders", json=order, headers={"Authorization": f"Bearer {tokens.command}"}
        )
        assert (await answer.json())["accepted"]
        figures["order_s"] = round(time.time() - began, 2)
        await page.screenshot(path=folder / "page.png")
        for task in tasks:
            task.cancel()
    return figures


def main(side: str = "318", kept: str = "") -> None:
    with ExitStack() as keep, ExitStack() as cleanup:
        folder = Path(kept or keep.enter_context(tempfile.TemporaryDirectory()))
        mission, pose = prepared(folder, float(side))
        nodes = Nodes(mission.source, keep, cleanup)
        as_of_now(mission, folder / "seen", nodes.folder / "state")
        tokens = Tokens.kept_in(nodes.folder / "token")
        vehicle = Vehicle(nodes.node, pose)
        nodes.start("operator_node", port=0, token_file=str(nodes.folder / "token"))
        nodes.start("planner_node", state_file=str(nodes.folder / "state"))
        nodes.start("executor_node")
        nodes.wait(lambda: "http://" in nodes.log_of("operator_node"))
        address = re.findall(r"http://\S+/", nodes.log_of("operator_node"))[0]
        measuring = measure(vehicle, address, tokens, round(mission.grid.height / PIXEL), folder)
        thread = threading.Thread(target=lambda: print(json.dumps(asyncio.run(measuring), indent=1)), daemon=True)
        thread.start()
        nodes.wait(lambda: not thread.is_alive(), 600)


if __name__ == "__main__":
    main(*sys.argv[1:])
