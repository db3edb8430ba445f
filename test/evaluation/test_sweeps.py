"""A sweep gives the same result whether it is interrupted, run here, or run on a cluster that loses a worker."""

import json
import os
import signal
import socket
import sys

import distributed
import pytest
from support import run_json, run_refused, write_mission

from safe_ltl_planner import load_mission
from safe_ltl_planner.cli import main
from safe_ltl_planner.evaluation import cluster, monte_carlo, trial
from safe_ltl_planner.evaluation.journal import mission_digest

ROWS, TASK = "..b. .... w... ....", "G F b & G F w"


@pytest.fixture
def sweep(tmp_path):
    return ["evaluate", write_mission(tmp_path, ROWS, TASK), "--seeds", 6, "--moves", 30]


@pytest.fixture
def seeds_run(monkeypatch):
    seeds, simulate = [], trial.simulate
    monkeypatch.setattr(trial, "simulate", lambda *given, **more: seeds.append(given[1]) or simulate(*given, **more))
    return seeds


def without_times(summary):
    return summary | {"runs": [run | {"decision_ms": None} for run in summary["runs"]]}


def test_an_interrupted_sweep_runs_only_what_is_left(sweep, tmp_path, capsys, monkeypatch, seeds_run):
    whole, journal, simulate = run_json(capsys, *sweep, "--jobs", 1), tmp_path / "sweep.jsonl", trial.simulate

    def interrupted(mission, seed, *given, **more):
        if seed == 4:
            raise KeyboardInterrupt
        return simulate(mission, seed, *given, **more)

    with monkeypatch.context() as patch:
        patch.setattr(trial, "simulate", interrupted)
        assert main([*map(str, sweep), "--jobs", "1", "--resume", str(journal)]) == 130
    # The power failed while the last line was being written, too.
    journal.write_bytes(journal.read_bytes()[:-20])
    seeds_run.clear()
    assert without_times(run_json(capsys, *sweep, "--jobs", 1, "--resume", journal)) == without_times(whole)
    assert seeds_run == [3, 4, 5]
    assert len([json.loads(line) for line in journal.read_text().splitlines()]) == 7


def test_outcomes_are_reused_only_for_the_same_mission_and_flags(tmp_path, capsys, seeds_run):
    def missions_run(rows, *flags):
        seeds_run.clear()
        path = write_mission(tmp_path, rows, TASK)
        run_json(capsys, "evaluate", path, "--seeds", 1, "--moves", 3, "--resume", tmp_path / "sweep", *flags)
        return len(seeds_run)

    assert [missions_run(ROWS), missions_run(ROWS)] == [1, 0]
    # The survey is the same with the water one cell to the east; only the world differs.
    assert missions_run(ROWS.replace("w.", ".w")) == 1
    for flags in (["--unsafe"], ["--moves", 4], ["--seed", 1], ["--task", "F b"], ["--return-bound", 0.5]):
        assert missions_run(ROWS, *flags) == 1


def test_a_file_that_is_no_sweep_is_left_alone(sweep, tmp_path, capsys):
    before = sweep[1].read_bytes()
    assert "mission.yaml: is not a sweep" in run_refused(capsys, *sweep, "--resume", sweep[1])
    assert sweep[1].read_bytes() == before
    (tmp_path / "sweep").write_text('{"kind": "safe_ltl_planner sweep", "format": 1}\n[1]\n')
    assert "sweep:2: is damaged" in run_refused(capsys, *sweep, "--resume", tmp_path / "sweep")


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_same_outcomes(sweep, capsys, monkeypatch):
    here, planned = run_json(capsys, *sweep, "--jobs", 1), trial.trials_of([load_mission(sweep[1])], 6, 0, 30, False)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local:
        ended, scheduler, killed = {}, local.scheduler, None
        for number, outcome in monte_carlo.run_all(planned, scheduler=local.scheduler_address):
            ended[number] = outcome
            busy = [worker for worker in list(scheduler.workers.values()) if worker.processing]
            if busy and not killed:
                os.kill((killed := busy[0]).pid, signal.SIGKILL)
        assert killed.address not in scheduler.workers
        outcomes = [ended[number] for number in range(6)]
        assert without_times(monte_carlo.summarise(planned, outcomes).as_json()) == without_times(here)
        there = run_json(capsys, *sweep, "--seeds", 2, "--scheduler", local.scheduler_address)
        assert without_times(there)["runs"] == without_times(here)["runs"][:2]
        monkeypatch.setattr(cluster, "code_digest", lambda: "another")
        assert "another version" in run_refused(capsys, *sweep, "--scheduler", local.scheduler_address)


def test_a_missing_scheduler_or_extra_is_named(sweep, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert f"no Dask scheduler answers at '{address}'" in run_refused(capsys, *sweep, "--scheduler", address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "[cluster] extra" in run_refused(capsys, *sweep, "--scheduler", address)


def test_a_mission_is_the_same_in_another_file_with_a_comment(tmp_path):
    path = write_mission(tmp_path, "..b ...", "F b")
    (tmp_path / "copy.yaml").write_text("# A copy.\n" + path.read_text())
    assert mission_digest(load_mission(path)) == mission_digest(load_mission(tmp_path / "copy.yaml"))
