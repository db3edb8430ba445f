import fcntl
import json
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.errors import TypingError

from safe_ltl_planner.jit import compiled, sharing_work

LOOPS = """
import constants
from constants import FACTOR, TABLE, offset
from safe_ltl_planner.jit import compiled, inner

@inner
def _times(x):
    return FACTOR * x

@compiled
def _scaled(x):
    return _times(x)

@compiled
def total(x):
    return _scaled(x) + TABLE[1] + constants.SHIFT + offset()
"""
CONSTANTS = """
import numpy as np
from safe_ltl_planner.jit import compiled

FACTOR = 2
TABLE = np.array([0, 10])
SHIFT = 100

@compiled
def offset():
    return 1000
"""


def run(folder):
    """The result, and whether its machine code came from the cache."""
    script = "import json, loops; print(json.dumps([int(loops.total(4)), bool(loops.total.stats.cache_hits)]))"
    return tuple(json.loads(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=folder)))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    (tmp_path / "constants.py").write_text(CONSTANTS)
    assert run(tmp_path) == (1118, False)
    return tmp_path


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_of_machine_code_is_compiled_again(folder, suffix):
    (file,) = folder.glob(f"__pycache__/loops.total*.{suffix}")
    file.write_bytes(b"")
    assert run(folder) == (1118, False)
    assert run(folder) == (1118, True)


def test_an_edit_in_another_file_leaves_no_stale_machine_code(folder):
    edits = [("= 2", "= 3", 1122), ("10])", "20])", 1132), ("= 100", "= 200", 1232), ("1000", "2000", 2232)]
    source = CONSTANTS
    for old, new, expected in edits:
        source = source.replace(old, new)
        (folder / "constants.py").write_text(source)
        assert run(folder) == (expected, False)


def test_workers_that_share_the_work_compile_each_function_once(tmp_path):
    (tmp_path / "loops.py").write_text(LOOPS)
    (tmp_path / "constants.py").write_text(CONSTANTS)
    script = "import loops, safe_ltl_planner.jit as jit\nwith jit.sharing_work(print): assert loops.total(4) == 1118"
    workers = [subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE) for _ in range(2)]
    names = b"".join(worker.communicate()[0] for worker in workers).split()
    assert [worker.returncode for worker in workers] == [0, 0]
    assert sorted(names) == [b"constants.offset", b"loops._scaled", b"loops.total"]


def test_a_function_that_fails_to_compile_keeps_no_worker_waiting():
    @compiled
    def untyped():
        return object()

    with pytest.raises(TypingError), sharing_work(print):
        untyped()
    (lock,) = Path(untyped._cache.cache_path).glob("*untyped.lock")
    with lock.open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
