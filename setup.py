import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

PACKAGE = "safe_ltl_planner"
HERE = Path(__file__).parent
NODES = ("planner_node", "executor_node", "mock_sensor_node", "sim_vehicle_node", "replay_node", "operator_node")
MESSAGES = (
    "nav-msgs",
    "sensor-msgs",
    "geometry-msgs",
    "std-msgs",
    "std-srvs",
    "visualization-msgs",
    "diagnostic-msgs",
    "rosgraph-msgs",
)


def ros_wheels(prefix):
    return [f"{prefix}-rclpy[fastrtps]", *(f"{prefix}-{name}" for name in MESSAGES)]


setup(
    name=PACKAGE,
    version=re.search(r'__version__ = "(.+)"', (HERE / PACKAGE / "__init__.py").read_text(encoding="utf-8"))[1],
    description="LTL tasks for a ground vehicle on ground that it hardly knows, always with a way home",
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        PACKAGE: ["py.typed", "missions/*.yaml"],
        f"{PACKAGE}.config": ["*.json"],
        f"{PACKAGE}.operator": ["page/*"],
        f"{PACKAGE}.reports": ["page/*"],
        f"{PACKAGE}.ros": ["*.xml"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*")),
    ],
    zip_safe=False,
    install_requires=[
        "aiohttp>=3.10",
        "contourpy",
        # numba fails to import beside an older one, and colcon brings Ubuntu 24.04's 7.4.4.
        "coverage>=7.6.1",
        "highspy",
        "lz4",
        "matplotlib>=3.6",
        "networkx>=2.8",
        "numba>=0.59",
        "numpy>=1.26",
        "pillow",
        "pulp>=3.3.2",
        "pydantic>=2.7",
        "pyogrio>=0.13",
        "pyproj>=3.6",
        # The last for Python 3.10.
        "pyvrp>=0.11.3,<0.12",
        "pyyaml",
        "rasterio>=1.3",
        "rosbags>=0.11",
        "scipy>=1.11",
        "shapely>=2.1",
        # On ARM, pip would pick an old wheel with x86 binaries inside.
        'spottl>=2.13; platform_machine == "x86_64" and sys_platform == "linux"',
        "tqdm",
        "trimesh>=4.6",
        "xacro>=2.0.8",
        "xstatic-leaflet>=1.9.3,<2",
        "yourdfpy>=0.0.58",
        "zstandard",
    ],
    extras_require={
        "ros": ros_wheels("ros"),
        "jazzy": ros_wheels("ros-jazzy"),
        "cluster": ["distributed"],
        "test": [
            "colcon-core",
            "colcon-ros",
            "distributed",
            "jsonschema",
            "playwright",
            "protobuf",
            "pytest",
            "pytest-xdist",
            "setuptools<80",
            "stormpy",
            "wheel",
        ],
        "lint": ["mypy", "ruff", "types-PyYAML", "types-shapely", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            f"safe-ltl = {PACKAGE}.cli:main",
            f"prepare_launch = {PACKAGE}.ros.preparing:main",
            *(f"{node} = {PACKAGE}.ros.entry:{node}" for node in NODES),
        ],
    },
)
