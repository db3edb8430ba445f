"""What a report shows of one mission, collected as it runs."""

import base64
import io
import math
from typing import Any

import numpy as np
from PIL import Image

from ..arrays import Floats
from ..causes import Mode
from ..config import Mission
from ..grid import MOVES
from ..messages.task_results import Results
from ..planner.belief_map import FineMap, bounds_by_cell
from ..session.events import Event, Kind
from ..simulation.moment import Moment
from .palette import MAY_BURN_COLOUR, SLOW_COLOUR, fine_image
from .summary import summary_html

_MIN_SNAPSHOTS = 8
_MAX_SNAPSHOTS = 120
_SNAPSHOT_BYTES = 3_000_000
_MAX_EVENTS = 300
_UNKNOWN = 255
# About what a picture of the fine map takes, and the frames between two points of the path shown.
_FINE_BYTES = 50_000
_POSE_STRIDE = 2


def _packed(shares: Floats) -> str:
    """A byte for each cell, 0 to 250."""
    return base64.b64encode(
        np.where(np.isnan(shares), _UNKNOWN, np.round(250 * shares)).astype(np.uint8).tobytes()
    ).decode()


def _data_url(image: Image.Image) -> str:
    image.save(file := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def _picture(fine: FineMap) -> str:
    """Coarse shades keep it small."""
    return _data_url(Image.fromarray(fine_image(np.round(fine.values[::-1] * 10) / 10)).quantize(16))


def _mask_picture(mask: FineMap) -> str:
    return _data_url(Image.fromarray((mask.values[::-1, :, None] * MAY_BURN_COLOUR).astype(np.uint8)))


def _slow_picture(slowness: FineMap | None) -> dict[str, object] | None:
    """None until some ground has cost a tenth of the speed."""
    if slowness is None or not (slowness.values >= 0.1).any():
        return None
    pixels = np.tile(SLOW_COLOUR, (*slowness.values.shape, 1))
    pixels[..., 3] = pixels[..., 3] * np.floor(10 * np.nan_to_num(slowness.values[::-1])) / 10
    return {"image": _data_url(Image.fromarray(pixels.astype(np.uint8))), "extent": slowness.extent}


class RunLog:
    """Call it with each moment. Snapshots of the belief are thinned as the run grows, so memory stays small."""

    def __init__(self, mission: Mission, title: str) -> None:
        self._mission = mission
        self._title = title
        layers = len(mission.propositions) + 3
        self._table_bytes = layers * mission.grid.cells
        self._steps: list[list[object]] = []
        self._reasons: dict[str, int] = {}
        self._snapshots: list[dict[str, object]] = []
        self._events: list[tuple[int, str]] = []
        self._stride = 1
        self._certified = False
        self._last: Moment | None = None
        self._has_held = set[str]()
        self._detected: list[tuple[str, tuple[float, float]]] = []

    def __call__(self, moment: Moment) -> None:
        decision = moment.decision
        pose = moment.frame.pose
        number = len(self._steps)
        reason = self._reasons.setdefault(decision.reason, len(self._reasons))
        place = [round(value, 2) for value in (moment.time, pose.x, pose.y, pose.yaw)]
        self._steps.append(
            [
                *place,
                decision.mode,
                decision.action,
                decision.return_bound,
                decision.task_bound,
                round(1e3 * moment.seconds, 2),
                reason,
                decision.charge_needed,
                decision.time_left,
                [[round(each.pose.x, 2), round(each.pose.y, 2)] for each in moment.frames[::_POSE_STRIDE]],
                decision.return_risks,
                decision.task_risks,
                None if decision.advice is None else self._reasons.setdefault(decision.advice, len(self._reasons)),
            ]
        )
        if number % self._stride == 0:
            self._snapshots.append(self._snapshot(moment, number))
            if len(self._snapshots) > self._most_snapshots():
                self._snapshots = self._snapshots[::2]
                self._stride = 2 * self._stride
        self._events += [(number, text) for text in self._events_of(moment)][: max(0, _MAX_EVENTS - len(self._events))]
        self._last = moment

    def _most_snapshots(self) -> int:
        size = self._table_bytes + (_FINE_BYTES if self._snapshots[0]["fine"] else 0)
        return min(max(_SNAPSHOT_BYTES // size, _MIN_SNAPSHOTS), _MAX_SNAPSHOTS)

    def _events_of(self, moment: Moment) -> list[str]:
        now = moment.decision
        floor = self._mission.bounds.home
        before = self._last.decision if self._last else now
        certified = self._certified
        self._certified = self._certified or now.task_bound >= self._mission.bounds.task
        differs, differed = (
            bool(each and each.recorded not in (None, each.decision.action)) for each in (moment, self._last)
        )
        happened = {
            f"Start: {now.reason}": self._last is None,
            f"Task first certified, at {now.task_bound}": self._certified and not certified,
            f"{now.mode.capitalize()}: {now.reason}": now.mode != before.mode
            and now.mode in (Mode.RETURN, Mode.DONE, Mode.HOLD),
            f"Round {now.rounds} finished": now.rounds > before.rounds
            and now.mode is not Mode.DONE
            and (now.rounds <= 10 or now.rounds % 10 == 0),
            f"Return bound under the floor: {now.return_bound}": now.return_bound < floor <= before.return_bound,
            f"Took a risk of {now.risk_taken - before.risk_taken:.3f}": now.action in MOVES
            and now.risk_taken > before.risk_taken + 0.005,
            "The task was broken": now.violated and not before.violated,
            f"New task: {now.task}": now.task != before.task,
            f"The bag has {moment.recorded}; this planner chooses {now.action}": differs and not differed,
        }
        happened[f"Began '{now.doing}'"] = now.doing is not None and (now.doing, now.call) != (
            before.doing,
            before.call,
        )
        return [*filter(None, map(self._describe, moment.heard)), *(text for text, did in happened.items() if did)]

    def _describe(self, event: Event) -> str | None:
        match event.kind, event.values:
            case Kind.EVENT, (name, holds) if holds or name in self._has_held:
                self._has_held.add(name)
                return f"Event '{name}' {'began' if holds else 'ended'}"
            case Kind.DETECTION, (name, x, y, *_):
                radius = self._mission.doing.detections[name].radius
                is_new = all(other != name or math.dist(at, (x, y)) > radius for other, at in self._detected)
                self._detected.append((name, (x, y)))
                return f"Detected '{name}' at ({x:.1f}, {y:.1f})" if is_new else None
            case Kind.ANSWER, (call, success):
                return f"Call {call} {'succeeded' if success else 'failed'}"
            case Kind.PAUSE | Kind.RESUME, _:
                return "Paused" if event.kind is Kind.PAUSE else "Resumed"
        return None

    def _snapshot(self, moment: Moment, number: int) -> dict[str, object]:
        belief = moment.snapshot().belief
        known = belief.height[~np.isnan(belief.height)]
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
        return {
            "step": number,
            "chance": [_packed(belief.chance[name]) for name in self._mission.propositions],
            "height": _packed((belief.height - low) / max(high - low, 0.5)),
            "heights": [round(low, 2), round(max(high, low + 0.5), 2)],
            "uncertainty": _packed(belief.uncertainty),
            "home": _packed(bounds_by_cell(moment.decision.return_policy, self._mission.grid)),
            "fire": belief.may_burn and {"image": _mask_picture(belief.may_burn), "extent": belief.may_burn.extent},
            "slow": _slow_picture(belief.slowness),
            "fine": belief.ground and {"image": _picture(belief.ground), "extent": belief.ground.extent},
        }

    def finish(self, ending: str | None = None) -> dict[str, Any]:
        mission = self._mission
        grid = self._mission.grid
        last = len(self._steps) - 1
        if self._last and self._snapshots[-1]["step"] != last:
            self._snapshots.append(self._snapshot(self._last, last))
        results = self._last.snapshot().results if self._last else Results()
        return {
            "title": self._title,
            "summary": summary_html(results, mission) if results.searches or results.finds or results.places else "",
            "task": mission.task,
            "grid": {"columns": grid.columns, "rows": grid.rows, "size": grid.cell_size, "origin": grid.origin},
            "home": [grid.centre(cell) for cell in mission.home],
            "bounds": {"task": mission.bounds.task, "home": mission.bounds.home},
            "propositions": mission.propositions,
            "steps": self._steps,
            "reasons": list(self._reasons),
            "snapshots": self._snapshots,
            "events": [*self._events, (last, ending)] if ending else self._events,
        }
