"""A vehicle with a radius, driven by the planner and the executor together."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from field import PARKED, RADIUS, Drive, disc, frame_of, ground, yard
from support import RESCUE, ROOT, flat_frame, make_mission

from safe_ltl_planner import InputError, Planner, Pose, ReturnPolicy, load_mission


def wall(*gaps):
    """Across the yard at x = 11, but for the gaps, each from one y to another."""
    return ground(
        lambda x, y: (abs(x - 11) < 0.2) & ~np.any([y < 0, *((y > low) & (y < high) for low, high in gaps)], axis=0)
    )


def slope(degrees, start=8.0, length=2.0):
    return ground(height=lambda x, y: math.tan(math.radians(degrees)) * np.clip(x - start, 0, length))


def warm(**places):
    """People at 36 °C and water at 8 °C."""
    looks = {"h": (0.3, 16), "w": (0.6, -12)}
    return ground(heat=lambda x, y: 20.0 + sum(looks[k][1] * disc(*at, looks[k][0])(x, y) for k, at in places.items()))


def test_open_ground_is_crossed_at_any_angle_without_a_stop(tmp_path):
    drive = Drive(yard(tmp_path, regions={"b": [[17, 9]]}), ground())
    drive.run(60, lambda: drive.decisions and drive.decisions[-1].mode == "done")
    # From (3, 5) the base is 14.6 m away, at 0.6 m/s.
    assert drive.nearest(17, 9) < 1
    assert drive.now < 1.08 * 14.6 / 0.6
    assert drive.finish().decisions[-1].mode == "done"
    assert math.dist(drive.trail[-1], (3, 5)) < 0.3


def test_it_passes_between_two_stems_in_one_cell_if_it_fits(tmp_path):
    drive = Drive(yard(tmp_path), wall((6.2, 7.5))).finish()
    x, y = drive.path
    assert drive.nearest(17, 5) < 1
    assert np.abs(y[abs(x - 11) < 0.2] - 6.85).max() < 0.65 - RADIUS
    wide = Drive(yard(tmp_path, vehicle={"radius": 0.65}), wall((6.2, 7.5))).finish()
    assert wide.path[0].max() < 11
    assert "no 'b' is within safe reach" in wide.decisions[-1].reason


def test_a_poor_pose_widens_the_margins(tmp_path):
    drive = Drive(yard(tmp_path), wall((6.2, 7.5)), pose_error=0.4).finish()
    assert drive.path[0].max() < 11


@pytest.mark.parametrize("hidden", [False, True], ids=["its floor seen", "only a gap"])
def test_it_goes_round_a_narrow_ditch(tmp_path, hidden):
    def ditch(x, y):
        return (abs(x - 10.5) < 0.2) & (y < 7)

    drive = Drive(
        yard(tmp_path), ground(hidden=ditch) if hidden else ground(height=lambda x, y: -0.5 * ditch(x, y))
    ).finish()
    x, y = drive.path
    assert drive.nearest(17, 5) < 1
    assert np.hypot(np.maximum(abs(x - 10.5) - 0.2, 0), np.maximum(y - 7, 0)).min() > RADIUS


@pytest.mark.parametrize(("degrees", "passes"), [(11, True), (-11, True), (18, False), (-18, False)])
def test_it_takes_only_slopes_that_it_can_drive_both_ways(tmp_path, degrees, passes):
    drive = Drive(yard(tmp_path), slope(degrees)).finish()
    assert (drive.path[0].max() > 8.3) == passes
    assert math.dist(drive.trail[-1], (3, 5)) < 0.3


def test_without_the_return_constraint_it_drives_down_a_one_way_slope(tmp_path):
    drive = Drive(yard(tmp_path), slope(-17), unsafe=True).run(50)
    assert drive.nearest(17, 5) < 1
    assert drive.decisions[-1].return_bound == 0


def test_it_keeps_its_side_slope(tmp_path):
    """The base lies straight along a hillside of 10°."""
    hillside = ground(height=lambda x, y: math.tan(math.radians(10)) * y)
    assert Drive(yard(tmp_path), hillside).finish().nearest(17, 5) < 1
    x, _ = Drive(yard(tmp_path, vehicle={"side_slope": 3}), hillside).run(30).path
    assert x.max() < 8


def test_unseen_ground_is_never_driven_on(tmp_path):
    drive = Drive(yard(tmp_path), ground(hidden=lambda x, y: x > 10)).finish(400)
    assert drive.path[0].max() <= 10 - RADIUS + 0.05
    assert "cannot be done" in drive.decisions[-1].reason


def test_a_sensor_that_looks_only_ahead_is_turned_to_the_way(tmp_path):
    drive = Drive(yard(tmp_path, start={"x": 3, "y": 5, "heading": "west"}), None)
    drive.layers = ground(
        hidden=lambda x, y: np.cos(np.arctan2(y - drive.pose.y, x - drive.pose.x) - drive.pose.yaw) < -0.1
    )
    assert drive.finish().nearest(17, 5) < 1


def test_with_a_person_on_board_it_passes_the_water_widely(tmp_path):
    """The water is off its cell's centre, and on the straight line from the person to the base."""
    drive = Drive(yard(tmp_path, RESCUE), warm(h=(5.3, 5.2), w=(11.8, 4.3)), pose_error=0.15)
    x, y = drive.run(240, lambda: drive.decisions and drive.decisions[-1].rounds == 3).path
    assert (drive.decisions[-1].rounds, drive.decisions[-1].mode) == (3, "suffix")
    carrying = False
    for point in zip(x, y, strict=True):
        carrying = math.dist(point, (5.3, 5.2)) < 1 or (carrying and math.dist(point, (17, 5)) > 1 - 3 * 0.15)
        assert not carrying or math.dist(point, (11.8, 4.3)) > 1 + 3 * 0.15


@pytest.mark.parametrize("shift", [0.4, 0.7])
def test_a_visit_is_judged_by_where_the_place_is_seen_now(tmp_path, shift):
    """The pose wanders after the water was first seen, so the map shows it farther on."""
    mission = yard(tmp_path, "G !o & F w")
    drive = Drive(mission, warm(w=(5.4, 5)), pose_error=0.15).run(0.5)
    drive.layers = warm(w=(5.4 + shift, 5))
    drive.run(30, lambda: drive.planner.backend.monitor.fulfilled)
    assert drive.planner.backend.monitor.fulfilled
    assert drive.nearest(5.4 + shift, 5) < 0.85


@pytest.mark.parametrize(("task", "word"), [("!a U (c & F a)", "ca"), ("F (a & X c)", "ac"), ("G !a & F c", "c")])
def test_other_tasks_get_their_words(tmp_path, task, word):
    drive = Drive(yard(tmp_path, task, regions={"a": [[9, 5]], "c": [[11, 5]]}), ground())
    drive.run(90, lambda: drive.decisions and drive.decisions[-1].mode == "done")
    cells = [(x // 2, y // 2) for x, y in drive.trail]
    letters = "".join(
        {(4, 2): "a", (5, 2): "c"}.get(cell, "") for cell, last in zip(cells[1:], cells, strict=False) if cell != last
    )
    assert (letters, drive.decisions[-1].mode, drive.decisions[-1].violated) == (word, "done", False)


def test_a_keep_out_zone_is_kept_out_of_by_the_whole_body(tmp_path):
    x, y = Drive(yard(tmp_path, regions={"b": [[17, 5]], "o": [[9, 5]]}), ground()).finish().path
    assert x.max() > 16
    assert np.hypot(np.maximum(abs(x - 9) - 1, 0), np.maximum(abs(y - 5) - 1, 0)).min() > RADIUS


def test_ground_that_stops_the_wheels_unseen_is_gone_round(tmp_path):
    drive = Drive(yard(tmp_path), ground())
    drive.wall = disc(10, 5, 0.5)
    assert drive.finish().nearest(17, 5) < 1
    assert "stalled" in [report["result"] for report, _, _ in drive.reports]


def test_it_waits_for_what_blocks_its_only_way(tmp_path):
    drive = Drive(yard(tmp_path), wall((4.2, 5.8)))
    drive.run(60, lambda: drive.pose.x > 9.6)
    drive.layers = wall()
    drive.run(25).layers = wall((4.2, 5.8))
    assert drive.finish().nearest(17, 5) < 1


def test_the_return_bound_has_the_chance_of_missing_home(tmp_path):
    rng, bounds = np.random.default_rng(0), []
    for error in (0.0, 0.3, 0.5, 0.8):
        decision = Drive(yard(tmp_path), ground(), pose_error=error).run(1).decisions[-1]
        within = (np.hypot(*rng.normal(0, error, (2, 100_000))) < 1).mean()
        assert within - 0.03 < decision.return_bound <= within + 0.003
        bounds.append(decision.return_bound)
    assert bounds == sorted(bounds, reverse=True)
    assert (decision.action, "the pose is too poor" in decision.reason) == ("hold", True)


@pytest.mark.parametrize("setting", ["sensor.height_noise", "sensor.specks"])
def test_readings_that_contradict_the_sensor_model_lower_the_bounds(tmp_path, setting):
    rng = np.random.default_rng(0)
    noise, specks = (0.08, 0) if "noise" in setting else (0.01, 0.01)
    noisy = ground(lambda x, y: rng.random(x.shape) < specks, lambda x, y: noise * rng.normal(size=x.shape))
    decision = Drive(yard(tmp_path, vehicle={"step": 0.6}), noisy).run(15).decisions[-1]
    assert decision.return_bound < 0.5
    assert setting in decision.reason


def test_wild_frames_give_a_decision_and_no_false_promise(tmp_path):
    """The vehicle is far from home over unseen ground, so no bound above 0 is true."""
    rng, planner = np.random.default_rng(0), Planner(yard(tmp_path, RESCUE, fire={"speed": 0.1}, battery={}))
    planner.hear("done")
    for step in range(60):
        pose = Pose(*rng.uniform((14, -0.5), (20.5, 10.5)), rng.uniform(-9, 9))
        frame = frame_of(ground(), Pose(pose.x + rng.choice([0, 4, 400]), pose.y), pixels=int(rng.choice([1, 7, 60])))
        for layer, scale in ((frame.occupancy, 100), (frame.height, 1e6), (frame.temperature, 400)):
            layer.values[rng.random(layer.values.shape) < rng.choice([0, 0.1, 1])] = rng.choice([scale, np.nan, np.inf])
        planner.observe(replace(frame, pose=pose, pose_error=float(rng.choice([0, 0.2, 1e4])), time=rng.uniform(0, 9)))
        decision = planner.decide()
        assert (decision.id, decision.return_bound) == (step, 0)
        json.loads(decision.to_json(), parse_constant=pytest.fail)
        ReturnPolicy.from_json(decision.return_policy.to_json())


@pytest.mark.parametrize("body", [{}, {"radius": 0, "footprint": [[0.4, 0.3], [-0.4, 0.3], [-0.4, -0.3], [0.4, -0.3]]}])
def test_an_executor_that_follows_no_paths_is_told_so_and_given_none(tmp_path, body):
    planner = Planner(yard(tmp_path, vehicle=body))
    planner.observe(frame_of(ground(), planner.mission.start))
    assert planner.decide().action == "look"
    planner.hear("done", follows_paths=False)
    decision = planner.decide()
    assert (decision.action, decision.cause, decision.path) == ("hold", "no_paths", ())
    assert '"follows_paths": true' in decision.reason
    planner.hear("done", follows_paths=True)
    assert planner.decide().action == "forward"


def test_the_policys_table_alone_leads_the_body_home(tmp_path):
    drive = Drive(yard(tmp_path), wall((3.3, 4.7), (6.3, 7.7)))
    drive.run(60, lambda: drive.pose.x > 8).planner.set_task("F b")
    drive.run(60, lambda: drive.pose.x > 16)
    policy = ReturnPolicy.from_json(drive.decisions[-1].return_policy.to_json())
    pose, passed = Pose(15, 5, 0), []
    while action := policy.action_at(pose):
        pose = policy.grid.pose_of(policy.grid.intended(policy.grid.state_at(pose), action))
        passed.append((pose.x, pose.y))
    assert (passed[-1], (11, 7) in passed) == ((3, 5), True)
    route = np.array(json.loads(drive.decisions[-1].return_policy.to_json())["route"])
    assert math.dist(route[-1], (3, 5)) < PARKED


def test_a_restored_planner_has_the_fine_map_and_the_person(tmp_path):
    mission, layers = yard(tmp_path, RESCUE), warm(h=(5.3, 5.2), w=(11.8, 4.3))
    drive = Drive(mission, layers)
    drive.run(200, lambda: drive.planner.backend.monitor.progress.rounds == 1)
    drive.planner.save(tmp_path / "state")
    restored = Planner(mission)
    restored.restore(tmp_path / "state")
    np.testing.assert_array_equal(restored.belief_map().ground.values, drive.planner.belief_map().ground.values)
    decisions = []
    for planner in (drive.planner, restored):
        planner.observe(drive.frame())
        decisions.append(planner.decide())
    assert decisions[0].to_json() == decisions[1].to_json()
    with pytest.raises(InputError, match=r"sensor\.resolution"):
        Planner(yard(tmp_path, RESCUE, sensor={"resolution": 0.05})).restore(tmp_path / "state")


def test_the_state_of_format_2_opens_whole():
    """It was saved beside a person at (3, 3), with that person on board. A stem stands at (1, 4)."""
    folder = ROOT / "test" / "formats" / "2"
    planner = Planner(load_mission(folder / "mission.yaml"))
    planner.restore(folder / "state")
    belief = planner.belief_map()
    assert belief.chance["h"][1, 1] > 0.99
    assert belief.ground.values[40, 10] == 1
    for _ in range(3):
        planner.observe(frame_of(warm(w=(3, 3)), Pose(3, 3)))
        decision = planner.decide()
    assert decision.violated


def test_a_state_saved_without_a_radius_is_not_taken_for_a_fine_map(tmp_path):
    planner = Planner(make_mission(tmp_path, "..b ...", "F b"))
    planner.observe(flat_frame(1, 1))
    planner.save(tmp_path / "state")
    with pytest.raises(InputError, match=r"without a vehicle\.radius"):
        Planner(make_mission(tmp_path, "..b ...", "F b", vehicle={"radius": 0.4})).restore(tmp_path / "state")
