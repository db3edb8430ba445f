"""A planner on a lawn, with a driver that is exactly on each path and a crew that answers each call."""

import math
from dataclasses import replace

import numpy as np
from field import frame_of, ground, yard

from safe_ltl_planner import BatteryReading, Planner, Pose
from safe_ltl_planner.navigation.paths import lengths, points_at

PLACES = {"mast": [[13, 3]], "shed": [[13, 7]], "base": [[5, 9]]}
PHOTO = {"photo": {"service": "snap"}}


class Crew:
    """Follows each path at 1 m/s, and answers each call as `answers` says: True once those are used up."""

    def __init__(self, folder, task, answers=(), layers=None, **sections):
        self.mission = yard(folder, task, regions=PLACES | sections.pop("regions", {}), **sections)
        self.planner, self.layers = Planner(self.mission), layers or ground()
        self.pose, self.time, self.battery = self.mission.start, 0.0, None
        self.answers, self.calls, self.trail, self.last = list(answers), [], [], None
        self.called_at = []
        self.show(self.pose.x, self.pose.y)

    def show(self, x, y, seconds=0.5):
        step = complex(x - self.pose.x, y - self.pose.y)
        self.pose, self.time = Pose(x, y, np.angle(step) if abs(step) > 0.01 else self.pose.yaw), self.time + seconds
        battery = self.battery and BatteryReading(self.battery, self.time)
        self.planner.observe(replace(frame_of(self.layers, self.pose), time=self.time, battery=battery))
        self.trail.append((x, y))

    def step(self):
        self.planner.hear()
        before, self.last = self.last, self.planner.decide()
        if self.last.call and not (before and before.call == self.last.call):
            self.calls.append((self.last.doing, self.place))
            self.called_at.append((self.pose.x, self.pose.y))
            if (answer := self.answers.pop(0) if self.answers else True) is not None:
                self.planner.action_ended(self.last.call, answer)
        path = np.array(self.last.path or [(self.pose.x, self.pose.y)])
        for x, y in points_at(path, np.linspace(0, lengths(path)[-1], math.ceil(2 * lengths(path)[-1]) + 2)[1:]):
            self.show(x, y)
            if self.planner.is_due:
                break

    def until(self, condition, decisions=120):
        for _ in range(decisions):
            self.step()
            if condition():
                return True
        return False

    def finish(self, decisions=120):
        assert self.until(lambda: self.last.parked, decisions), self.last.reason
        return self.last

    @property
    def driven(self):
        return float(lengths(np.array(self.trail))[-1])

    @property
    def place(self):
        return next((name for name, (at,) in PLACES.items() if self.is_near(*at)), None)

    def is_near(self, x, y, reach=1.0):
        return math.dist((self.pose.x, self.pose.y), (x, y)) < reach

    def restart(self, path):
        self.planner.save(path)
        self.planner = Planner(self.mission)
        self.planner.restore(path)
        self.show(self.pose.x, self.pose.y)
