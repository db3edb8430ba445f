"""Installed outside the checkout, the package runs its bundled mission."""

import json
import os
import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest
from support import BIN, ROOT

import safe_ltl_planner

SOURCES = (
    "safe_ltl_planner",
    "launch",
    "config",
    "resource",
    "setup.py",
    "setup.cfg",
    "pyproject.toml",
    "package.xml",
    "README.md",
    "MANIFEST.in",
)


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=400, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "src" / "safe_ltl_planner"
    folder.mkdir(parents=True)
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def check_installation(command, library, folder):
    """The dependencies are this environment's. Interpreted, a short run is quicker than to compile the solvers."""
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(library), "NUMBA_DISABLE_JIT": "1"}}
    assert run(sys.executable, "-c", "import safe_ltl_planner as p; print(p.__file__)", **options).startswith(
        str(library)
    )
    assert json.loads(run(command, "simulate", "--moves", 1, "--json", "--report", "page.html", **options))["safe"]
    assert "cell_size" in json.loads(run(command, "schema", **options))["required"]
    assert "drawMap" in (folder / "page.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_colcon_puts_everything_where_ros2_looks(source, tmp_path):
    run(BIN / "colcon", "build", cwd=tmp_path)
    prefix = tmp_path / "install" / "safe_ltl_planner"
    for name in ("planner_node", "executor_node", "mock_sensor_node", "sim_vehicle_node", "replay_node"):
        assert os.access(prefix / "lib" / "safe_ltl_planner" / name, os.X_OK)
    shared = {path.name for path in (prefix / "share" / "safe_ltl_planner").rglob("*")}
    assert shared >= {
        "package.xml",
        "params.yaml",
        "planner.rviz",
        *(path.name for path in (ROOT / "launch").glob("*.py")),
    }
    assert (prefix / "share/ament_index/resource_index/packages/safe_ltl_planner").exists()
    check_installation(
        prefix / "lib/safe_ltl_planner/safe-ltl", next(prefix.glob("lib/python*/site-packages")), tmp_path
    )


@pytest.mark.long
def test_a_wheel_built_from_a_git_url_installs(source, tmp_path):
    run("git", "init", "-q", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Test", cwd=source)
    pip = (sys.executable, "-m", "pip")
    run(*pip, "wheel", "--no-deps", "--no-index", "--no-build-isolation", f"git+{source.as_uri()}", cwd=tmp_path)
    run(*pip, "install", "--no-deps", "--no-index", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    check_installation(tmp_path / "site" / "bin" / "safe-ltl", tmp_path / "site", tmp_path)


def test_the_two_versions_agree():
    assert ET.parse(ROOT / "package.xml").findtext("version") == safe_ltl_planner.__version__


def test_a_vehicle_needs_neither_rviz_nor_gazebo():
    needed = [each.text for each in ET.parse(ROOT / "package.xml").getroot() if each.tag.endswith("depend")]
    assert "rclpy" in needed
    assert not [name for name in needed if re.search("rviz|gz|gazebo|desktop|bringup", name)]
