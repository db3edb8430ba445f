"""The guide's install, beside the Python packages of a ROS 2 machine on Ubuntu 24.04. It needs PyPI and python3.12."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from robots import NAV2, rover
from support import ROOT

# As apt has them. Its Matplotlib 3.6.3 has no wheel for this Python, so the next that has one stands in.
UBUNTU = (
    "attrs==23.2.0 contourpy==1.1.1 coverage==7.4.4 jsonschema==4.10.3 lxml==5.2.1 matplotlib==3.7.3 networkx==2.8.8 "
    "numpy==1.26.4 packaging==24.0 pillow==10.2.0 pyparsing==3.1.1 pyproj==3.6.1 pytest==7.4.4 pyyaml==6.0.1 "
    "scipy==1.11.4 setuptools==68.1.2 shapely==2.0.3 six==1.16.0 tqdm==4.66.2 typing_extensions==4.10.0 "
    "colcon-core colcon-ros colcon-recursive-crawl"
)
FIRST_STEPS = """
safe-ltl init --urdf r.urdf --nav2 nav2.yaml --out yard.yaml
export NUMBA_DISABLE_JIT=1
safe-ltl check yard.yaml --picture yard.png
install/safe_ltl_planner/lib/safe_ltl_planner/safe-ltl simulate --moves 1 --record bag
unset NUMBA_DISABLE_JIT
python -c 'import numba; assert numba.njit(lambda: 1)()'
python -c 'import aiohttp.web, pyogrio, pyproj, pyvrp, rasterio'
python -c 'import numpy, scipy, safe_ltl_planner as p; print(numpy.__version__, scipy.__version__, p.__file__)'
"""


@pytest.mark.install
def test_the_guides_install_works_beside_ubuntus_packages(tmp_path):
    """The user's site folder stands in for apt's: a venv with the system's packages sees both, behind its own."""
    python = subprocess.check_output(["python3.12", "-c", "import sys; print(sys.executable)"], text=True).strip()
    own = ("PYTHONPATH", "VIRTUAL_ENV")
    env = {name: value for name, value in os.environ.items() if name not in own} | {
        "PYTHONUSERBASE": str(tmp_path / "apt"),
        "PATH": os.pathsep.join([str(Path(python).parent), os.defpath]),
    }
    subprocess.run([python, "-m", "pip", "install", "-q", "--prefix", tmp_path / "apt", *UBUNTU.split()], check=True)
    workspace = tmp_path / "workspace"
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build")
    shutil.copytree(ROOT, workspace / "src" / "safe_ltl_planner", ignore=ignored)
    (workspace / "r.urdf").write_text(rover())
    (workspace / "nav2.yaml").write_text(NAV2)
    guide = re.findall(r"```console\n(.*?)```", (ROOT / "docs/vehicle.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    # rosdep needs ROS, and compiling has tests of its own.
    lines = [line for line in guide.splitlines() if not line.startswith(("rosdep", "safe-ltl prepare"))]
    script = "\n".join(lines).replace(" && ", "\n") + FIRST_STEPS
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=workspace,
        env=env,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    numpy, scipy, package = done.stdout.splitlines()[-1].split(maxsplit=2)
    assert (numpy, scipy) == ("1.26.4", "1.11.4")
    assert Path(package).is_relative_to(workspace / "install")
