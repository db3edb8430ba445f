"""Runs each compiled loop once before the vehicle moves, so that none is compiled or loaded while it does."""

import numpy as np

from ..belief.frame import Frame, Raster
from ..grid import Pose
from ..logic import Automaton
from ..mapping.ground_map import GroundMap
from ..mission import Mission
from ..navigation.lattice import Lattice
from ..planner.body.planner import BodyPlanner
from .detour import Detour


def _level_ground(mission: Mission) -> Frame:
    side, start = mission.footprint, mission.start
    corner = Pose(start.x - side / 2, start.y - side / 2)
    occupancy, height, heat = (Raster(np.full((60, 60), value), corner, side, side) for value in (0.0, 0.0, 20.0))
    return Frame(start, occupancy, height, heat)


def rehearse_planner(mission: Mission, task: Automaton) -> None:
    planner = BodyPlanner(mission, task, unsafe=False)
    planner.observe(_level_ground(mission))
    planner.hear("done", follows_paths=True)
    planner.decide()


def rehearse_pilot(mission: Mission) -> None:
    ground, here = GroundMap(mission), np.array([mission.start.x, mission.start.y])
    ground.see(_level_ground(mission))
    Detour(np.array([here, here]), (), Lattice(ground)).stretch(here)
