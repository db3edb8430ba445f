"""What the step check makes of a drift into doubtful ground, one time in eleven."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support import make_mission

from safe_ltl_planner.belief.readings import NO_READING, Readings
from safe_ltl_planner.causes import Cause, Mode, because
from safe_ltl_planner.grid import FORWARD, LEFT, RIGHT
from safe_ltl_planner.messages.decision import HOLD, Order
from safe_ltl_planner.paper import returning
from safe_ltl_planner.paper.cornering import cornered
from safe_ltl_planner.paper.refusals import Refusals
from safe_ltl_planner.paper.risk import Risk
from safe_ltl_planner.paper.step_check import StepCheck
from safe_ltl_planner.planner.backend import Standing
from safe_ltl_planner.simulation.run import Simulation

EAST, NORTH, NORTH_EAST, NORTH_EAST_BEARING, START = 1, 6, 7, 1, 1


def looked_around(folder, heights=None, rows=".....b" + " ......" * 5):
    """The planner of a vehicle in the south-west cell, facing north, that has seen its neighbours well."""
    simulation = Simulation(make_mission(folder, rows, "G F b", heights), 0, 10)
    for _ in range(12):
        simulation.planner.observe(simulation._sensor.sense(simulation.vehicle.pose))
    simulation.planner.decide()
    return simulation.planner.backend


def believe(core, hazards):
    """Sets the chance of a hazard in some cells."""
    belief = core.work.belief
    for cell, hazard in hazards.items():
        belief.labels.chance[cell, :-1] *= (1 - hazard) / (1 - belief.labels.chance[cell, -1])
        belief.labels.chance[cell, -1] = hazard
    belief._pending.append(np.array(list(hazards)))
    core.work.update_models()


def check_of(core):
    return StepCheck(core.work.mission, core.work.models, core.work.task.letters, core.way_home, 0.8)


def risk_of_forward(core):
    return check_of(core).risk(START, FORWARD, core.work.task.fatal_now())


@pytest.mark.parametrize("tries", [1, 10, 1000])
def test_each_try_at_doubtful_ground_adds_risk_up_to_the_doubt(tmp_path, tries):
    core = looked_around(tmp_path)
    believe(core, {NORTH_EAST: 0.2})
    risk = risk_of_forward(core)
    for _ in range(tries):
        core.work.task.commit(0, 0, risk)
    assert core.work.task.risk_taken == pytest.approx(0.2 * (1 - (10 / 11) ** tries), rel=0.03)


def test_a_drift_down_a_one_way_slope_counts_in_full_though_the_survey_hints_at_a_way_out(tmp_path):
    heights = np.zeros((6, 6))
    heights[2:5, 1:4] = -0.66
    core = looked_around(tmp_path, heights)
    assert 0.1 < core.way_home.bound[4 * NORTH_EAST] < 0.8
    risk = risk_of_forward(core)
    assert risk.total == pytest.approx(1 / 11, rel=0.05)
    assert risk.known == pytest.approx(1 / 11, rel=0.05)


@pytest.mark.parametrize(("rounds", "certified"), [(0, True), (1, False), (5, True)])
def test_with_a_round_known_a_doubt_has_its_full_price_at_every_try(tmp_path, rounds, certified):
    core = looked_around(tmp_path)
    believe(core, {NORTH_EAST: 0.011})
    refusals, check = Refusals(core.work.models.grid, 5e-5), check_of(core)
    for _ in range(100):
        refusals.review(0, 0, False, check)
    refusals.review(0, rounds, certified, check)
    refusals.refuse(0, check.drives(0))
    assert refusals.prices[START, FORWARD] == pytest.approx(20, rel=0.2)


def test_the_plan_distrusts_a_ramp_that_only_the_survey_shows_beyond_a_one_way_slope(tmp_path):
    heights = np.zeros((6, 6))
    heights[4, 1] = -0.66
    core = looked_around(tmp_path, heights)
    core.way_home.bound[4 * NORTH_EAST : 4 * NORTH_EAST + 4] = 0.97
    risks = check_of(core).drives(0)
    assert risks.total[START, FORWARD] == pytest.approx(0.03 / 11, rel=0.1)
    assert (risks.total + risks.feared)[START, FORWARD] == pytest.approx(0.3 / 11, rel=0.1)


@pytest.mark.parametrize(
    ("cell", "frames", "looks"),
    [
        (NORTH, ("clear", "alarm"), True),
        (NORTH_EAST, ("clear", "alarm"), False),
        (NORTH_EAST, ("clear", "unseen", "alarm"), True),
        (NORTH_EAST, ("clear", "alarm", "alarm"), True),
        (NORTH_EAST, ("clear", "alarm", "unseen"), True),
        (EAST, ("clear", "unseen", "alarm"), False),
        (EAST, ("clear", "alarm", "alarm"), True),
    ],
)
def test_which_alarms_call_for_a_look_before_driving_north(tmp_path, cell, frames, looks):
    core = looked_around(tmp_path)
    labels = core.work.belief.labels
    kinds = {"clear": 0, "unseen": NO_READING, "alarm": labels.chance.shape[1] - 1}
    for frame in frames:
        reading = (np.array([value]) for value in (cell, 0.1, kinds[frame], True, 0.0))
        labels.update(Readings(*reading, blind=False))
    assert check_of(core).worth_a_look(START, FORWARD, Risk()) == looks


@pytest.mark.parametrize(("first", "second"), [(1.0, 1.0), (1.0, 0.25), (0.5, 0.5), (1.0, 0.0)])
def test_a_cell_is_a_corner_when_two_opposite_diagonals_are_hazards(tmp_path, first, second):
    # Each of the four drives out of the north-east neighbour may drift into its north-west or south-east.
    core = looked_around(tmp_path)
    believe(core, {12: first - 1e-9, 2: second * (1 - 1e-9)})
    chance = cornered(core.work.models, 0, np.zeros(36, bool), core.mission.max_rise, core.mission.max_drop)
    assert chance[NORTH_EAST_BEARING] == pytest.approx(first * second, abs=0.06)


@pytest.mark.parametrize(("missed", "expected"), [(0, 0.0), (6, 0.2)])
def test_a_corner_is_as_likely_as_the_survey_has_been_wrong(tmp_path, missed, expected):
    core = looked_around(tmp_path)
    labels, cells = core.work.belief.labels, np.arange(18, 34)
    kinds = np.where(cells >= 34 - missed, labels.chance.shape[1] - 1, 0)
    for _ in range(3):
        labels.update(Readings(cells, np.full(16, 0.01), kinds, np.zeros(16, bool), np.zeros(16), blind=False))
    believe(core, {12: 1 - 1e-9})
    # Only a hazard in cell 2, which the survey calls clear, would close the corner. Twenty cells are seen.
    chance = cornered(core.work.models, 0, np.zeros(36, bool), core.mission.max_rise, core.mission.max_drop)
    assert chance[NORTH_EAST_BEARING] == pytest.approx(expected, rel=0.3, abs=0.005)
    # The bounds go on allowing for the stated error, and no more.
    assert core.work.models.hazard[2] == pytest.approx(core.mission.belief.survey_error / 3, rel=0.01)


def test_a_small_doubt_is_dear_at_first_and_cheaper_as_the_search_goes_on(tmp_path):
    core = looked_around(tmp_path)
    believe(core, {NORTH_EAST: 0.011})
    refusals, check, prices = Refusals(core.work.models.grid, 5e-5), check_of(core), []
    for _ in range(200):
        refusals.refuse(0, check.drives(0))
        prices.append(refusals.prices[START, FORWARD])
        refusals.review(0, 0, False, check)
    # One drift in eleven into that cell is a risk of 0.1%. A price is kept while it is within 30% of the new one.
    assert prices[0] == pytest.approx(20, rel=0.2)
    assert prices[-1] == pytest.approx(3, rel=0.6)
    assert prices == sorted(prices, reverse=True)


@pytest.mark.parametrize(("depth", "least", "most"), [(0.0, 0.0, 0.02), (0.65, 0.05, 0.5)])
def test_a_block_that_is_a_little_low_may_hold_the_corner_of_a_hollow(tmp_path, depth, least, most):
    heights = np.zeros((6, 6))
    heights[5, 2] = -depth
    core = looked_around(tmp_path, heights)
    believe(core, {12: 1 - 1e-9})
    chance = cornered(core.work.models, 0, np.zeros(36, bool), core.mission.max_rise, core.mission.max_drop)
    assert least <= chance[NORTH_EAST_BEARING] <= most


def test_a_corner_has_its_price_from_every_side_that_shows_nothing_new(tmp_path):
    core = looked_around(tmp_path)
    believe(core, {12: 0.5, 2: 0.5})
    core.way_home = core._way_home(START)[0]
    refusals, hopeful = Refusals(core.work.models.grid, 5e-5), core.work.models.hopeful
    refusals.refuse(0, check_of(core).drives(0))
    unseen, from_south = core.work.belief.labels.evidence <= 1, 4 * 1 + 1
    assert refusals.surcharges(unseen, hopeful)[from_south, FORWARD] == 0
    # Straight into it, which is eight times as likely as a drift.
    priced = refusals.surcharges(np.zeros(36, bool), hopeful)
    assert priced[from_south, FORWARD] == pytest.approx(8 * priced[START, FORWARD], rel=0.3)


def actions_on_the_way_home(core, monkeypatch, detour, decisions):
    """The return policy is sure and turns right, but would break the task. The detour always offers one move."""
    monkeypatch.setattr(returning.Return, "_breaks", lambda *_: True)
    monkeypatch.setattr(returning._Detour, "move", lambda *_: detour)
    way, journey = core.way_home, returning.Return(core.work.models)
    way = replace(way, home=np.zeros_like(way.home), moves=np.full_like(way.moves, RIGHT))
    arguments = START, way, core.work.task, check_of(core), False, Order(HOLD, Mode.RETURN, because(Cause.ORDERED_HOME))
    return [journey.order(*arguments).action for _ in range(decisions)]


@pytest.mark.parametrize(("hazard", "action"), [(1e-5, "forward"), (0.005, "right")])
def test_a_sure_way_home_is_not_left_for_a_gamble_to_keep_the_task(tmp_path, monkeypatch, hazard, action):
    core = looked_around(tmp_path)
    believe(core, {NORTH_EAST: hazard})
    assert actions_on_the_way_home(core, monkeypatch, FORWARD, 1) == [action]


def test_a_detour_for_the_task_that_goes_nowhere_gives_way_to_the_sure_way_home(tmp_path, monkeypatch):
    assert actions_on_the_way_home(looked_around(tmp_path), monkeypatch, LEFT, 40) == ["left"] * 31 + ["right"] * 9


@pytest.mark.parametrize(("removable", "straight"), [(0.02, True), (0.0, False)])
def test_a_detour_goes_round_a_risk_that_no_look_removes(tmp_path, monkeypatch, removable, straight):
    core = looked_around(tmp_path)
    check, north = check_of(core), np.zeros((4, 2))
    north[START, FORWARD] = 1
    risks = replace(check.drives(0), total=0.02 * north, removable=removable * north)
    monkeypatch.setattr(check, "drives", lambda _: risks)
    way = replace(core.way_home, home=np.arange(144) // 4 == NORTH)
    assert (returning._Detour(core.work.models, way).move(START, way, check) == FORWARD) == straight


def test_giving_up_names_the_risk_that_does_not_fit(tmp_path, monkeypatch):
    core = looked_around(tmp_path)
    believe(core, {12: 0.5, 2: 0.5})
    monkeypatch.setattr(type(core.work.task), "risk_taken", 0.0999)
    risk, left = map(
        float, re.search(r"risks (\S+), and (\S+) is left", core.propose(Standing(None, None)).reason.text).groups()
    )
    assert left == pytest.approx(1e-4)
    assert risk > 10 * left
