"""A way home that lasts: the battery and the spreading fire."""

import json
import math

import numpy as np
import pytest
from field import PARKED, Drive, frame_of, ground, yard

from safe_ltl_planner import BatteryReading, InputError, Planner, Pose
from safe_ltl_planner.config.settings import Battery
from safe_ltl_planner.map.fire import Fire
from safe_ltl_planner.messages.report import read_report
from safe_ltl_planner.planner.endurance.gauge import Gauge

PATROL = {"task": "G !o & G F a & G F b", "regions": {"a": [[7, 5]], "b": [[17, 5]]}}
CHARGER = {"reserve": 0.1, "charges_at_home": True, "charge_timeout": 20}


class Powered(Drive):
    """A metre takes 1 / `metres` of the charge. `show` turns the true charge into what the topic says."""

    def __init__(self, mission, metres=70, charger=0.05, **settings):
        super().__init__(mission, ground(), **settings)
        self.metres, self.charger, self.charge, self.least, self.show = metres, charger, 1.0, 1.0, lambda c: round(c, 2)

    def _move(self, command):
        super()._move(command)
        self.charge -= (abs(self.speeds.linear) + 0.3 * abs(self.speeds.angular) + 0.05) / 20 / self.metres
        if math.dist(self.trail[-1], (3, 5)) < 1 and not self.speeds.linear:
            self.charge = min(self.charge + self.charger / 20, 1)
        self.least = min(self.least, self.charge)
        if (shown := self.show(self.charge)) is not None:
            self.battery = BatteryReading(shown, self.now)


def test_the_rates_are_learnt_from_whole_percents():
    rng, gauge, charge = np.random.default_rng(0), Gauge(Battery()), 1.0
    rates = np.array([2e-4, 2e-3, 1e-3, 2e-2])
    for step in range(2000):
        if step % 40 == 0:
            effort = np.array([0.2, 0.1, 0.1, 0.02]) * [1, *(rng.random(3) < 0.5)]
        charge -= effort @ rates
        gauge.spend(effort)
        gauge.read(BatteryReading(round(max(charge, 0), 2), step), step)
    trip = np.array([60, 30, 8, 1])
    assert gauge.cost(trip)[0] == pytest.approx(trip @ rates, rel=0.05)


def test_a_large_battery_is_trusted_before_its_first_step():
    gauge = Gauge(Battery())
    for step in range(500):
        gauge.spend(np.array([0.2, 0.1, 0, 0]))
        gauge.read(BatteryReading(1.0, step), step)
    assert gauge.cost(np.array([100, 50, 0, 0]))[0] < 0.03


@pytest.mark.long
def test_it_charges_in_time_and_takes_the_task_up_again(tmp_path):
    drive = Powered(yard(tmp_path, **PATROL, battery=CHARGER)).run(330)
    assert drive.least >= 0.1
    charging = [decision for decision in drive.decisions if decision.reason == "at home: charging"]
    assert drive.decisions[-1].rounds > charging[0].rounds + 2
    assert min(decision.return_bound for decision in drive.decisions) > 0.99
    # From the base it is 14 m home: 0.217 of the charge by the true rates, with the time that it takes.
    needed = [each.charge_needed for each in drive.decisions[20:] if each.start.x > 16]
    assert 0.1 + 0.217 < min(needed) <= max(needed) < 0.1 + 2 * 0.217


def test_it_does_not_set_out_for_a_goal_that_no_charge_would_do_for(tmp_path):
    drive = Powered(yard(tmp_path, battery=CHARGER), metres=28).run(130)
    assert (drive.least >= 0.1, drive.path[0].max() < 15) == (True, True)
    assert "no charge would do" in drive.decisions[-1].reason


@pytest.mark.parametrize(
    ("show", "reason"),
    [
        (lambda _: None, "silent"),
        (lambda _: math.nan, "percentage is nan"),
        (lambda c: round(c - 0.3, 2), "dropped suddenly"),
    ],
)
def test_a_faulty_reading_brings_it_home(tmp_path, show, reason):
    drive = Powered(yard(tmp_path, **PATROL, battery=CHARGER), metres=300, charger=0).run(15)
    drive.show = show
    assert reason in drive.finish(80).decisions[-1].reason
    assert math.dist(drive.trail[-1], (3, 5)) < PARKED


def test_a_percentage_to_100_and_a_dead_charger_are_named(tmp_path):
    drive = Powered(yard(tmp_path, **PATROL, battery=CHARGER), charger=0)
    drive.show = lambda charge: round(100 * charge)
    reason = drive.finish().run(25).decisions[-1].reason
    assert ("the charger does not charge" in reason, "from 0 to 100" in reason, drive.least > 0.1) == (True, True, True)


def test_what_was_learnt_survives_a_restart(tmp_path):
    mission = yard(tmp_path, **PATROL, battery=CHARGER, fire={"at": [[19, 9, 0.2]], "speed": 0.01})
    drive = Powered(mission, metres=300).run(20)
    drive.planner.save(tmp_path / "state")
    restored, figures = Planner(mission), []
    restored.restore(tmp_path / "state")
    for planner in (drive.planner, restored):
        planner.observe(drive.frame())
        decision = planner.decide()
        figures.append((decision.charge_needed, decision.time_left))
    assert figures[1] == pytest.approx(figures[0], rel=0.02)


def test_no_place_burns_before_its_time_though_cold_ground_moves_that_on(tmp_path):
    """The true front runs at half the limit. The vehicle watches the ground around (9, 5)."""
    fire, points = Fire(yard(tmp_path, fire={"speed": 0.1})), np.random.default_rng(0).uniform(0, (20, 10), (4000, 2))
    fire.report(18, 5, 1, now=0)
    far, watched = np.hypot(*(points - (18, 5)).T), np.abs(points - (9, 5)).max(axis=1) < 3
    assert fire.safe_until(np.array([[9.0, 5.0]]), 0)[0] == pytest.approx(70, abs=7)
    for now in range(0, 200, 5):
        hot = far < 2 + 0.05 * now
        fire.see(points[hot & watched], points[~hot & watched], now)
        assert (fire.safe_until(points, 0) <= np.maximum((far - 2) / 0.05, now)).all()
        assert now != 70 or fire.safe_until(np.array([[9.0, 5.0]]), 0)[0] > 90


def gap_by_the_fire(drive, speed):
    """A wall at x = 7 has its only gap at y = 5. Fire starts north-west of it, out of sight from the east."""
    return ground(
        lambda x, y: (abs(x - 7) < 0.2) & (abs(y - 5) > 1),
        heat=lambda x, y: np.where(np.hypot(x - 6, y - 10) < 1 + speed * drive.now, 300.0, 20.0),
    )


@pytest.mark.long
def test_it_works_on_and_leaves_before_fire_closes_the_way_out_of_sight(tmp_path):
    regions = {"a": [[13, 3]], "b": [[17, 3]]}
    start = {"x": 1, "y": 1, "heading": "east"}
    fire = {"at": [[6, 10, 0.5]], "speed": 0.02}
    drive = Drive(yard(tmp_path, PATROL["task"], regions=regions, start=start, fire=fire), None)
    drive.layers = gap_by_the_fire(drive, 0.02)
    x, y = drive.run(260).path
    assert (np.hypot(x - 6, y - 10) > 1 + 0.02 * np.arange(len(x)) / 20 + 0.4).all()
    assert (drive.decisions[-1].rounds >= 4, x[-1] < 7) == (True, True)
    assert min(decision.return_bound for decision in drive.decisions) > 0.9
    leaving = next(decision for decision in drive.decisions if decision.mode == "return")
    assert "fire" in leaving.reason
    assert json.loads(leaving.return_policy.to_json())["start_by"] < 200


def test_an_executor_whose_planner_is_dead_leaves_by_the_last_moment(tmp_path):
    drive = Drive(yard(tmp_path, **PATROL, fire={"at": [[13, 10, 0.5]], "speed": 0.02}), ground(), planner_timeout=3600)
    drive.run(60, lambda: drive.pose.x > 14)
    drive.planner, last = None, drive.decisions[-1].return_policy.start_by
    drive.run(400, lambda: drive.executor.status == "planner silent: driving home")
    assert last - 10 < drive.now <= last
    assert drive.run(60, lambda: drive.executor.status.endswith("at home")).pose.x < 3 + PARKED


def test_a_threatened_home_gives_way_to_another(tmp_path):
    drive = Drive(yard(tmp_path, "G !o & G F b", home=[[3, 5], [17, 1]], fire={"speed": 0.02}), ground()).run(40)
    core = drive.planner.backend
    core.take_report(read_report('{"fire": [[0, 7, 1]]}', core.mission))
    drive.planner.return_home()
    assert math.dist(drive.finish().trail[-1], (17, 1)) < 0.3
    core.take_report(read_report('{"fire": [[20, 3, 0.1]]}', core.mission))
    assert "no home is left" in drive.run(3).decisions[-1].reason


def test_a_reported_area_is_kept_out_of(tmp_path):
    drive = Drive(yard(tmp_path), ground()).run(5)
    report = '{"keep_out": [{"polygon": [[10, 0], [12, 0], [12, 6], [10, 6]]}]}'
    drive.planner.take_report(report)
    x, y = drive.finish().path
    assert (x.max() > 16, y[abs(x - 11) < 1].min() > 6.4) == (True, True)


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        ("[]", "JSON object"),
        ('{"fires": []}', "did you mean 'fire'"),
        ('{"fire": [[1, 2]]}', "rows of 3"),
        ('{"fire": [[1, 2, -3]]}', "negative"),
        ('{"keep_out": [{"circle": [99, 99, 1]}]}', "outside the area"),
        ('{"keep_out": [{"polygon": [[1, 1]]}]}', "three points"),
    ],
)
def test_a_bad_report_is_refused_with_its_cause(tmp_path, report, cause):
    with pytest.raises(InputError, match=cause):
        read_report(report, yard(tmp_path))


@pytest.mark.parametrize("radius", [0, 0.4])
def test_it_does_not_set_out_without_a_reading(tmp_path, radius):
    planner = Planner(yard(tmp_path, vehicle={"radius": radius}, battery=CHARGER))
    for _ in range(2):
        planner.observe(frame_of(ground(), Pose(3, 5)))
        decision = planner.decide()
    assert (decision.action, decision.reason) == ("hold", "at home: the battery topic is silent")


@pytest.mark.parametrize("east", [10, 16])
def test_the_charge_needed_covers_what_the_way_home_then_takes(tmp_path, east):
    drive = Powered(yard(tmp_path, **PATROL, battery=CHARGER), metres=150, charger=0)
    drive.run(200, lambda: drive.now > 50 and drive.pose.x > east)
    drive.planner.return_home()
    count = len(drive.decisions)
    needed, before = drive.run(20, lambda: len(drive.decisions) > count).decisions[-1].charge_needed, drive.charge
    taken = before - drive.finish().charge
    assert 0.1 + taken <= needed <= 0.1 + 0.05 + 2 * taken
