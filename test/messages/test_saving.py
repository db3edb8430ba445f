"""The saved state on bad days."""

import errno
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from field import frame_of, glide, ground, yard
from support import ROOT

from benchmarks.kills import survive
from safe_ltl_planner import InputError, Planner, Session, load_mission
from safe_ltl_planner.messages.action_done import Feedback
from safe_ltl_planner.messages.state_file import StateFile


def session_at(mission, path):
    return Session(mission, state_file=path)


def decide_at(session, x, y=5):
    session.show(frame_of(ground(), replace(session.planner.mission.start, x=x, y=y)))
    return session.decide(Feedback(follows_paths=True)).decision


@pytest.mark.filterwarnings("ignore:.*fork")
def test_no_published_progress_is_lost_to_a_kill(tmp_path):
    """`python -m benchmarks.kills` makes 200."""
    assert survive(8, tmp_path)["decisions"] >= 8


def test_two_nodes_cannot_share_a_state_under_any_name(tmp_path):
    mission = yard(tmp_path)
    first = session_at(mission, tmp_path / "state")
    (tmp_path / "link").symlink_to(tmp_path / "state")
    for name in ("state", "link"):
        with pytest.raises(InputError, match="in use"):
            session_at(mission, tmp_path / name)
    first.close()
    assert session_at(mission, tmp_path / "state").checkpointer.has_resumed


def test_a_parked_vehicle_writes_nothing_and_its_ids_still_rise_after_a_restart(tmp_path):
    mission, path = yard(tmp_path), tmp_path / "state"
    session = session_at(mission, path)
    session.return_home()
    for _ in range(3):
        decide_at(session, 3)
    saved = path.read_bytes()
    last = [decide_at(session, 3) for _ in range(5)][-1]
    assert path.read_bytes() == saved
    shutil.copy(path, tmp_path / "copy")
    assert decide_at(session_at(mission, tmp_path / "copy"), 3).id > last.id


def test_on_a_full_disk_it_keeps_its_progress_and_only_goes_home(tmp_path, monkeypatch):
    mission, path = yard(tmp_path, "F (a & F b)", regions={"a": [[7, 5]], "b": [[17, 5]]}), tmp_path / "state"
    session = session_at(mission, path)
    for x in (3, 3, 5):
        decide_at(session, x)

    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(StateFile, "write", fail)
        decision = decide_at(session, 7)
    assert (decision.mode, decision.cause, decision.path[-1][0] < 7) == ("return", "not_saved", True)
    restored = Planner(mission)
    restored.restore(path)
    assert restored.backend.progress == session.planner.backend.progress != Planner(mission).backend.progress
    assert [decide_at(session, 7).mode for _ in range(2)] == ["return", "explore"]


def test_a_file_that_was_removed_or_replaced_is_written_whole_again(tmp_path):
    mission, path = yard(tmp_path), tmp_path / "state"
    planner = Planner(mission)
    for number, _ in enumerate(glide(planner, ground(), 4)):
        planner.save(path)
        if number == 1:
            path.unlink()
        if number == 2:
            Planner(mission).save(path)
    restored = Planner(mission)
    restored.restore(path)
    assert (restored.belief_map().uncertainty == planner.belief_map().uncertainty).all()


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_released_state_opens_and_is_the_same_once_saved_anew(tmp_path, version):
    folder = ROOT / "test" / "formats" / str(version)
    mission, path = load_mission(folder / "mission.yaml"), Path(shutil.copy(folder / "state", tmp_path))
    old, new = Planner(mission), Planner(mission)
    old.restore(path)
    old.save(path)
    new.restore(path)
    assert new.backend.progress == old.backend.progress != Planner(mission).backend.progress
    assert (new.belief_map().uncertainty == old.belief_map().uncertainty).all()
    assert (old.belief_map().uncertainty < 0.5).sum() > 4
