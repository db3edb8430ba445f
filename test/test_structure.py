import ast
import inspect
import re
import subprocess
import sys

from support import ROOT

import safe_ltl_planner

PACKAGE = ROOT / "safe_ltl_planner"
# Each part may import those after it.
PARTS = [
    "__init__",
    "__main__",
    "cli",
    "ros",
    "operator",
    "robot",
    "bags",
    "reports",
    "analysis",
    "evaluation",
    "simulation",
    "session",
    "paper",
    "control",
    "planner",
    "sensors",
    "messages",
    "task",
    "navigation",
    "map",
    "belief",
    "synthesis",
    "logic",
    "config",
    "frame",
    "topics",
    "causes",
    "grid",
    "files",
    "jit",
    "arrays",
    "errors",
]


def imports():
    """The importing part, the imported name, and whether that is one of ours."""
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((place[0], alias.name.split(".")[0], False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and node.level in (0, len(place)):
                yield place[0], node.module.split(".")[0], bool(node.level)


def test_imports_point_down_the_list_only():
    ours = {(part, name) for part, name, internal in imports() if internal}
    assert not {(part, name) for part, name in ours if PARTS.index(name) < PARTS.index(part)}
    assert not {name for part, name in ours if part == "synthesis"} & {"grid", "config"}


def test_rclpy_and_spot_each_have_one_importer():
    assert {part for part, name, _ in imports() if name == "rclpy" or name.endswith(("_msgs", "_srvs"))} == {"ros"}
    assert {part for part, name, _ in imports() if name == "spot"} == {"logic"}


def test_only_the_variant_chooses_the_world_of_cells():
    driving = [path for part in ("session", "control", "sensors", "bags") for path in (PACKAGE / part).rglob("*.py")]
    choosing = [path for path in driving if re.search(r"has_body|\.paper\b", path.read_text(encoding="utf-8"))]
    assert choosing == [PACKAGE / "session" / "variant.py"]


def test_the_launch_files_need_none_of_the_planners_libraries():
    light = {"errors", "topics", "ros.launching"}
    outside = {*sys.stdlib_module_names, "yaml", "launch", "launch_ros", "ament_index_python"}
    files = [*(ROOT / "launch").glob("*.py"), *(PACKAGE / f"{name.replace('.', '/')}.py" for name in light)]
    for node in (node for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            name = getattr(node, "module", None) or node.names[0].name
            assert name.removeprefix("safe_ltl_planner.") in light or name.split(".")[0] in outside


def test_everything_but_the_nodes_works_without_ros(tmp_path):
    script = """
import sys
sys.modules["rclpy"] = None
from safe_ltl_planner.cli import main
from safe_ltl_planner.ros.entry import planner_node
statuses = [main(["simulate", "--moves", "3", "--record", "bag"]), main(["replay", "bag"])]
statuses += [main(["demo"]), planner_node()]
assert statuses == [0, 0, 2, 2], statuses
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("[ros] extra") == 2


def test_the_released_calls_keep_their_arguments():
    released = {
        "load_mission": "path",
        "simulate": "mission seed moves unsafe",
        "translate": "formula propositions",
        "synthesize": "mdp labels task start home task_bound return_bound solver",
        "Choice": "state action outcomes cost correction",
        "Frame": "pose occupancy height temperature",
        "Raster": "values origin width height",
        "Pose": "x y yaw",
        "Planner": "mission task unsafe",
    }
    for name, arguments in released.items():
        assert " ".join(inspect.signature(getattr(safe_ltl_planner, name)).parameters).startswith(arguments)
    assert all(getattr(safe_ltl_planner, name).__name__ == name for name in safe_ltl_planner.__all__)
