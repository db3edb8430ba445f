"""Ground that is too large to plan over at once."""

import numpy as np
import pytest
from field import frame_of, glide, ground, yard

from benchmarks.hectares import Run, patrol_mission
from safe_ltl_planner import Planner, Pose


def survey(planner, layers, side):
    lanes = np.arange(3.0, side, 5.5)
    track = [(x, y) for row, y in enumerate(lanes) for x in np.arange(3.0, side - 2, 3)[:: -1 if row % 2 else 1]]
    for x, y in [*track, *np.linspace(track[-1], (3, 5), 30)]:
        planner.observe(frame_of(layers, Pose(x, y)))


def test_the_tiles_in_use_do_not_grow_with_the_ground_seen_and_nothing_is_forgotten(tmp_path):
    """A wall that was seen long ago has its gap at the far end, and the way leads there at once."""
    wall = ground(lambda x, y: (abs(x - 40.3) < 0.3) & (y < 60))
    mission = yard(tmp_path, area={"width": 70, "height": 70}, regions={"b": [[55, 5]]})
    planner = Planner(mission)
    planner.hear()
    survey(planner, wall, 70)
    planner.save(tmp_path / "state")
    restored = Planner(mission)
    restored.restore(tmp_path / "state")
    assert (restored.belief_map().chance["o"][:30, 20] == 1).all()
    driven, in_use = [(3, 5)], []
    for decision, frames in glide(restored, wall, 120):
        driven += [(frame.pose.x, frame.pose.y) for frame in frames]
        in_use.append(len(restored.ground.tiles.cells))
        assert decision.return_bound > 0.95
        if decision.mode == "done":
            break
    assert decision.mode == "done"
    # Straight lines through the gap are 124 m long.
    assert np.linalg.norm(np.diff(driven, axis=0), axis=1).sum() < 140
    assert max(in_use[1:]) < 0.6 * mission.grid.cells


def test_a_long_way_out_keeps_its_way_home_and_a_small_policy(tmp_path):
    mission = yard(tmp_path, area={"width": 400, "height": 60}, regions={"b": [[395, 5]]})
    planner = Planner(mission)
    for decision, _ in glide(planner, ground(), 45):
        assert decision.return_bound > 0.97
    assert decision.start.x > 80
    assert decision.return_policy.route[-1] == pytest.approx([3, 5], abs=0.2)
    assert len(decision.return_policy.to_json()) < 20_000


def test_the_tiles_of_a_long_way_home_are_few_and_stay_the_same(tmp_path):
    planner = Planner(yard(tmp_path, area={"width": 160, "height": 160}, regions={"b": [[155, 155]]}))
    far = []
    for decision, _ in glide(planner, ground(), 60):
        x, y = planner.mission.grid.centres[planner.ground.tiles.cells].T
        far.append(set(planner.ground.tiles.cells[x + y < 60].tolist()))
        assert decision.return_bound > 0.95
    # The way crosses 20 of those cells, and a band of one more all round has 80.
    assert len(far[-1]) < 70
    assert far[-1] == far[-8]


def test_a_save_writes_what_has_changed(tmp_path):
    run = Run(patrol_mission(tmp_path, 60, 27), tmp_path)
    run.glide(np.array([(7, 7), (55, 7), (55, 13), (7, 13), (7, 19), (55, 19), (55, 25), (7, 25), (7, 7)]), 2.5, False)
    for _ in zip(range(6), run.decisions(), strict=False):
        pass
    assert max(written for _, written, _ in run.costs[2:]) < 300_000 < run.path.stat().st_size / 5


def test_patience_does_not_count_frames(tmp_path):
    """The sensor is fast, so each decision is for a few centimetres. All the ground is known, so nothing is new."""
    planner = Planner(yard(tmp_path))
    lawn = ground()
    for x in (3, 6, 9, 12, 15, 17.5, 15, 12, 9, 6, 3):
        planner.observe(frame_of(lawn, Pose(x, 7.5)))
    journey = planner.backend._state
    for step in range(2000):
        journey.note_effort(np.array([3 + step / 500, 7.5]), 1 + step / 50, np.inf, is_trying=True)
    assert journey.idle == pytest.approx(41, abs=1)
    for step in range(1000):
        journey.note_effort(np.array([step, 0.0]), 100 + step, 2000 - step, is_trying=True)
    assert not journey.has_stalled
