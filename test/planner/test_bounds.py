"""The bounds of a body: each named risk, the allowance, and what can never raise them."""

import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from field import RADIUS, Drive, disc, frame_of, glide, ground, yard
from scenes import SKID, rock, scene, wall
from scipy.stats import norm

from safe_ltl_planner import BatteryReading, Planner
from safe_ltl_planner.grid import Grid, Pose
from safe_ltl_planner.map.placement import Placement
from safe_ltl_planner.navigation.assessment import Assessor
from safe_ltl_planner.navigation.pose_history import PoseHistory
from safe_ltl_planner.navigation.uncertainty import Misplacement
from safe_ltl_planner.planner.plan import PlanStep, TaskPlan, stay_in
from safe_ltl_planner.planner.ways.retrace import retraced
from safe_ltl_planner.sensors.steadying import Steadying
from safe_ltl_planner.task.letters import BLANK

STORED = {"sensor": {"static": ["occupancy"]}}
SHUTTLE = {"task": "G !o & G F a & G F b", "regions": {"a": [[5, 5]], "b": [[17, 5]]}}


def gates(*spares):
    """A wall at x = 9, with a gate at y = 5 and maybe one at y = 8.5. Each leaves so much beside the body."""
    return ground(
        lambda x, y: (
            (abs(x - 9) < 0.2) & np.all([abs(y - at) > RADIUS + s for at, s in zip((5, 8.5), spares, strict=False)], 0)
        )
    )


def stems(rng, count=12):
    places = [at for at in rng.uniform((0, 0), (20, 10), (count, 2)) if math.dist(at, (3, 5)) > 1.5]
    return ground(lambda x, y: np.any([disc(*at, 0.2)(x, y) for at in places], axis=0))


def test_the_chance_that_an_error_ever_exceeds_a_gap_is_that_of_sampled_walks():
    rng = np.random.default_rng(0)
    walks = rng.normal(0, 0.1, (20_000, 1)) + rng.normal(0, 0.08 / 20, (20_000, 400)).cumsum(axis=1)
    gaps = np.array([0.1, 0.2, 0.3])
    sampled = (walks.max(axis=1)[:, None] > gaps).mean(axis=0)
    assert Misplacement(0.1, 0.08).chance_beyond(gaps) == pytest.approx(sampled, rel=0.1)


def test_a_gate_on_a_stored_map_costs_the_whole_error_and_one_in_view_does_not(tmp_path):
    risks = {}
    for name, sensor in (("stored", STORED), ("in view", {})):
        drive = Drive(yard(tmp_path, bounds={"task": 0, "return": 0}, **sensor), gates(0.3), pose_error=0.15)
        risks[name] = drive.run(60, lambda drive=drive: drive.pose.x > 15).decisions[-1].return_risks["contact"]
    touches = 2 * norm.sf(0.3 / 0.15)
    assert touches < risks["stored"] < 5 * touches
    assert risks["in view"] < 0.001


def test_the_terms_add_up_and_the_greatest_is_explained(tmp_path):
    drive = Drive(yard(tmp_path, bounds={"task": 0, "return": 0}, **STORED), gates(0.3), pose_error=0.15)
    action = json.loads(drive.run(60, lambda: drive.pose.x > 15).decisions[-1].to_json())
    for bound in ("return", "task"):
        assert action[f"{bound}_bound"] + sum(action[f"{bound}_risks"].values()) == pytest.approx(1, abs=5e-4)
    assert action["advice"].startswith("contact: the way is narrow")


def test_a_good_pose_in_an_open_wood_keeps_both_bounds_high(tmp_path):
    drive = Drive(yard(tmp_path, **SHUTTLE), stems(np.random.default_rng(1)), pose_error=0.1)
    drive.heading_error = math.radians(1)
    decisions = drive.run(80).decisions
    assert min(each.return_bound for each in decisions) > 0.99
    assert (decisions[-1].task_bound > 0.98, decisions[-1].risk_taken) == (True, 0)


def test_with_no_idea_of_north_it_stays_at_home_and_says_why(tmp_path):
    drive = Drive(yard(tmp_path), ground())
    drive.heading_error = math.pi
    assert "its heading errs by 180°" in drive.run(10).decisions[-1].reason
    assert drive.nearest(17, 5) > 13.5


def test_a_slope_near_the_limit_is_a_risk_on_the_way_up_alone(tmp_path):
    steep = 0.9 * math.tan(math.radians(15))
    risks = []
    for sign in (-1, 1):
        hill = ground(height=lambda x, y, sign=sign: sign * steep * np.clip(x - 7, 0, 3))
        drive = Drive(yard(tmp_path, vehicle={"descend": 30}, bounds={"task": 0}), hill)
        risks.append(drive.run(80, lambda drive=drive: drive.pose.x > 14).decisions[-1].return_risks.get("slope", 0))
    assert 0.005 < risks[0] < 0.1
    assert risks[1] < 0.001


@pytest.mark.parametrize(("metres", "passages"), [(1.5, 1), (4.5, 3)])
def test_a_ramp_counts_once_for_each_passage_of_its_length(tmp_path, metres, passages):
    steep = 0.9 * math.tan(math.radians(15))
    hill = ground(height=lambda x, y: -steep * np.clip(x - 7, 0, metres))
    drive = Drive(yard(tmp_path, vehicle={"descend": 30}, bounds={"task": 0}), hill)
    drive.run(80, lambda: drive.pose.x > 14)
    back = Assessor(drive.planner.backend.beliefs.lattice).assess(np.array([[13.0, 5], [5, 5]]))
    assert sum(passage.risk > 0.002 for passage in back.passages) == passages


def test_a_low_rock_in_the_blind_ring_grows_riskier_while_the_vehicle_stands(tmp_path):
    drive = scene(tmp_path, forest={"pose_error": 0.1}, solids=[rock(8, 5.95, 0.25), rock(8, 4.05, 0.25)])
    drive.drive(30, lambda: drive.vehicle.pose.x > 9.5)
    lattice = drive.planner.backend.beliefs.lattice
    assessor, back = Assessor(lattice), np.array([[9.8, 5], [5, 5]])
    fresh = assessor.assess(back).risks.contact
    lattice.pose_history.note(200.0, drive.pose)
    assert assessor.assess(back).risks.contact > 10 * fresh > 0


def test_grass_costs_as_many_stones_as_the_mission_says_that_it_hides_until_it_is_driven(tmp_path):
    drive = scene(tmp_path, told={"belief": {"overgrown": 100}}, grass=[[9, 5, 2.3], [9, 8, 2.3], [9, 2, 2.3]])
    drive.drive(30, lambda: drive.distance(13, 5) < 1.5)
    assessor = Assessor(drive.planner.backend.beliefs.lattice)
    beside = assessor.assess(np.array([[12, 3.5], [6, 3.5]]), from_here=False).risks.hidden
    # About 3.5 m of grass, in a lane of 1 m.
    assert beside == pytest.approx(3.5 * 1 * 100 / 1e4, rel=0.35)
    assert assessor.assess(np.array(drive.poses[::5])[:, :2], from_here=False).risks.hidden < beside / 2


def test_a_patrol_through_a_risky_gate_ends_when_its_allowance_is_spent(tmp_path):
    drive = Drive(yard(tmp_path, **SHUTTLE, **STORED), gates(0.4), pose_error=0.15).finish(400)
    last, crossings = drive.decisions[-1], np.count_nonzero(np.diff(drive.path[0] > 9))
    assert "the ways that are left risk more than bounds.task allows" in last.reason
    assert 0.05 < last.risk_taken <= 0.1
    # The last may have been the way home, which is never refused.
    assert 2 <= crossings <= 0.1 / (2 * norm.sf(0.4 / 0.15)) + 1


def test_a_gate_that_the_allowance_does_not_cover_is_left_for_a_wider_one(tmp_path):
    mission = yard(tmp_path, bounds={"task": 0.999}, **STORED)
    drive = Drive(mission, gates(0.45, 0.9), pose_error=0.15).finish(200)
    assert (drive.nearest(17, 5) < 1, drive.nearest(9, 5) > 0.5, drive.decisions[-1].risk_taken) == (True, True, 0)


@pytest.mark.parametrize(
    ("jumps", "on_grids"), [(0, True), (10, True), pytest.param(10, False, marks=pytest.mark.long)]
)
def test_plain_gnss_does_a_mission_whose_places_are_wide(tmp_path, jumps, on_grids):
    told = {
        "area": {"width": 42, "height": 30},
        "start": {"x": 13, "y": 15, "heading": "east"},
        "home": [{"circle": [13, 15, 7]}],
        "task": "G !o & F field",
        "regions": {"field": [{"circle": [29, 15, 7]}]},
    }
    if on_grids:
        told |= {"vehicle": {"radius": 0.4, "speed": 1.0}, "sensor": {"footprint": 10}}
    drive = scene(tmp_path, forest={"pose_error": 1.5, "pose_jumps": jumps}, told=told, stems=[[21, 15, 0.4]])
    drive.drive(60, lambda: drive.decision and drive.decision.reason.startswith("at home"))
    assert drive.decision.reason == "at home: the task is fulfilled"
    assert min(math.dist(pose[:2], (29, 15)) for pose in drive.poses) < 7
    assert drive.distance(13, 15) < 7


def test_the_depth_of_a_cell_is_to_the_nearest_corner_or_side_outside():
    grid = Grid(7, 7, 2.0)
    cross = np.array([17, 23, 24, 25, 31])
    assert grid.depths(cross) == pytest.approx([1, 1, math.sqrt(2), 1, 1])
    assert grid.depths(np.arange(49)).max() == 7


def test_a_jump_within_the_poses_error_is_spread_out_and_a_new_place_is_not():
    for jump, held in ((1.5, 1.5), (30, 4.0)):
        steadying = Steadying(top_speed=1.0, step=0.15, memory=60.0, history=10)
        for tick in range(1300):
            steadying.note(tick / 20, Placement((tick / 20, jump * (tick >= 100), 0)), speed=1.0, pose_error=1.0)
            if tick == 100:
                assert steadying.offset == pytest.approx([0, -held])
        assert steadying.offset == pytest.approx([0, -held / math.e], abs=0.01)


WORSE = {
    "position": lambda frame, _: replace(frame, pose_error=frame.pose_error + 0.1),
    "heading": lambda frame, _: replace(frame, heading_error=frame.heading_error + 0.1),
    "specks": lambda frame, rng: replace(
        frame,
        occupancy=replace(
            frame.occupancy, values=np.maximum(frame.occupancy.values, 100 * (rng.random((60, 60)) < 0.005))
        ),
    ),
}
TOLD_WORSE = [{"noise_per_metre": 0.15}, {"pose_memory": 5}, {"static": ["occupancy"]}, {"noise_floor": 0.3}]


@pytest.mark.parametrize("seed", range(4))
def test_worse_sensing_or_a_worse_pose_never_raises_a_bound(tmp_path, seed):
    rng = np.random.default_rng(seed)
    mission, errors = (
        yard(tmp_path, **SHUTTLE),
        {"pose_error": rng.uniform(0, 0.15), "heading_error": rng.uniform(0, 0.03)},
    )
    drive = list(glide(Planner(mission), stems(rng), 10, **errors))
    rivals = [(mission, worsen) for worsen in WORSE.values()]
    rivals += [(yard(tmp_path, **SHUTTLE, sensor=sensor), lambda frame, _: frame) for sensor in TOLD_WORSE]
    for told, worsen in rivals:
        planner = Planner(told)
        for (decision, frames), (following, _) in zip(drive, [*drive[1:], drive[-1]], strict=True):
            for frame in frames:
                planner.observe(worsen(frame, rng))
            planner.hear("done", follows_paths=True)
            worse = planner.decide()
            # The way is the cheapest and not the safest, so a worse pose may choose a slightly safer one.
            assert worse.return_bound <= decision.return_bound + 0.001
            # And its plan may end a little short, on ground that is seen one decision sooner.
            assert worse.task_bound <= (decision.task_bound or following.task_bound) + 0.001


@pytest.mark.parametrize("seed", range(4))
def test_saving_and_restoring_changes_no_decision(tmp_path, seed):
    rng = np.random.default_rng(seed)
    sections = [
        SHUTTLE | {"battery": {"reserve": 0.1}},
        {"task": "G !o & G F b & G F h", "survey": {"cell_size": 4, "shares": {"h": [[0, 0, 0.25, 0, 0]] * 3}}},
        {"task": {"patrol": {"a": "90 s", "b": "2 min"}}, "regions": SHUTTLE["regions"], "fire": {"speed": 0.001}},
        SHUTTLE | STORED,
    ][seed]
    mission, wood = yard(tmp_path, **sections), stems(rng)

    def layers(x, y):
        values = wood(x, y)
        values[2] += 16 * disc(10.5, 7.2, 0.3)(x, y)
        return values

    drive = [frames for _, frames in glide(Planner(mission), layers, 16, pose_error=0.1)]
    steady, restarted = Planner(mission), Planner(mission)
    for frames in drive:
        stretches = [[frames[0].pose.x, frames[0].pose.y, 0.0, rng.choice([1, 1, 0.3])]]
        decisions = []
        for planner in (steady, restarted):
            for frame in frames:
                planner.observe(replace(frame, battery=BatteryReading(round(1 - frame.time / 300, 2), frame.time)))
            planner.hear("done", True, 1.0, stretches)
            decisions.append(planner.decide())
        assert json.loads(decisions[0].to_json()) == json.loads(decisions[1].to_json())
        assert decisions[0].return_policy.to_json() == decisions[1].return_policy.to_json()
        restarted.save(tmp_path / "state")
        restarted = Planner(mission)
        restarted.restore(tmp_path / "state")


def test_a_walker_who_closes_the_way_home_is_a_delay_and_no_risk(tmp_path):
    drive = scene(tmp_path, stems=[*wall((7, 0), (7, 4.3)), *wall((7, 5.7), (7, 10))])
    drive.drive(15, lambda: drive.vehicle.pose.x > 9.5)
    before = len(drive.decisions)
    for x in (*np.arange(5.5, 7.5, 0.1), *np.arange(7.5, 6, -0.1)):
        drive.site.walkers, drive.conditions._strides = np.array([[x, 5.0]]), np.zeros((1, 2))
        drive.drive(0.1)
    assert min(each.return_bound for each in drive.decisions[before:]) > 0.95


def test_the_way_of_last_resort_goes_back_along_the_track_to_where_it_met_the_last_way():
    way = np.array([(x, 0.0, math.pi) for x in (3, 2, 1, 0)])
    track = np.array([(3, 2, math.pi / 2), (3, 1, math.pi / 2), (3, 0, math.pi / 2), (3, 0, math.pi), (4, 0, math.pi)])
    assert retraced(track, way)[:, :2].tolist() == [[3, 2], [3, 1], [3, 0], [3, 0], [3, 0], [2, 0], [1, 0], [0, 0]]


def test_a_vehicle_that_was_carried_has_no_track_to_go_back_along():
    history = PoseHistory()
    for time, x in enumerate((0.0, 0.5, 5.0, 5.5)):
        history.note(time, Pose(x, 0.0, 0.0))
    assert retraced(history.track(Pose(5.5, 0.0, 0.0)), np.zeros((1, 3))) is None


def test_the_track_is_kept_over_a_restart():
    history, restored, pose = PoseHistory(), PoseHistory(), Pose(1.5, 0.0, 0.3)
    for time in range(3):
        history.note(time, Pose(time / 2, 0.0, time / 10))
    restored.restore(history.record(), history.stored())
    assert restored.track(pose).tolist() == [[1.5, 0, 0.3], [1, 0, 0.2], [0.5, 0, 0.1], [0, 0, 0]]


def test_a_way_whose_searched_part_is_used_up_is_not_gone_back_to():
    way = np.array([(x, 0.0, 0.0 if x <= 40 else np.nan) for x in range(100)])
    assert retraced(np.array([(41.0, 0, 0), (40, 0, 0)]), way) is None


@pytest.mark.long
def test_the_way_home_risks_no_touch_to_leave_a_place_that_is_only_forbidden_later(tmp_path):
    regions = {"pond": [[9, 5]], "base": [[3, 5]], "hut": [[15, 9]]}
    told = {"task": "G (hut -> (!pond U base)) & F pond", "regions": regions}
    rocks = [rock(9 + 0.3 * math.cos(turn), 5 + 0.3 * math.sin(turn), 0.25) for turn in range(6)]
    errors = {"pose_error": 0.08, "heading_error": 1}
    drive = scene(tmp_path, vehicle=SKID | {"reach": 1.5}, forest=errors, told=told, solids=rocks)
    drive.drive(20, lambda: drive.decision and drive.decision.mode == "done")
    assert drive.decision.mode == "done"
    assert min(each.return_bound for each in drive.decisions) > 0.98


def test_a_plan_that_would_drive_round_to_its_own_place_stays_there_instead():
    network = SimpleNamespace(cell=np.array([4, 5, 7]), start=0)
    steps = [PlanStep(0, 1, BLANK, 0, False, True), PlanStep(0, 2, 1, 1, False, True)]
    assert stay_in(TaskPlan(network, steps, 0), SimpleNamespace(cell=7, letter=1)) == 1


def test_a_plan_that_must_leave_its_place_first_is_no_stay():
    network = SimpleNamespace(cell=np.array([4, 5, 7]), start=0)
    steps = [PlanStep(0, 1, BLANK, 1, False, True), PlanStep(1, 2, 1, 0, True, True)]
    assert stay_in(TaskPlan(network, steps, 0), SimpleNamespace(cell=7, letter=1)) is None


def test_a_place_is_visited_from_outside_the_one_that_the_visit_forbids(tmp_path):
    regions = {"pond": [[7, 5]], "hut": [[9, 5]], "base": [[17, 5]]}
    mission = yard(tmp_path, "G (hut -> (!pond U base)) & F hut", {"reach": 1.6}, regions=regions)
    drive = Drive(mission, ground())
    drive.run(40, lambda: drive.decisions and drive.decisions[-1].mode == "done")
    x, y = drive.path
    has_visited = np.maximum.accumulate(np.hypot(x - 9, y - 5) < 1.6)
    assert np.hypot(x - 7, y - 5)[has_visited].min() > 1.6


def test_the_task_is_certified_on_a_way_round_cells_that_may_hide_what_it_forbids(tmp_path):
    survey = {"cell_size": 2, "shares": {"w": [[0.2 * (row == 2 and x == 5) for x in range(10)] for row in range(5)]}}
    planner = Planner(yard(tmp_path, **SHUTTLE | {"task": "G !w & G F a & G F b"}, survey=survey))
    # It sees the north of the cells on the straight line, and no more.
    for x, y in [(3, 5), (5, 5), (5, 7), *((x, 8.2) for x in range(5, 18, 2)), (17, 7), (17, 5)]:
        planner.observe(frame_of(ground(), Pose(x, y)))
    assert planner.decide().task_bound > 0.98


def test_the_task_bound_covers_the_round_under_way_and_one_more():
    steps = [PlanStep(0, number, 0, 0, number % 2 == 1, True) for number in range(6)]
    assert TaskPlan(None, steps, 0).to_next_whole_round().steps == steps[:4]


def test_level_ground_beside_unseen_ground_is_no_slope(tmp_path):
    lattice = scene(tmp_path, "laser").drive(1).planner.backend.beliefs.lattice
    points = np.column_stack([np.arange(0.5, 12, 0.003), np.full(3834, 5.4)])
    assert lattice.appraise(points).slope_risk(lattice.body, np.array([[1.0], [0.0]])).max() < 0.01
