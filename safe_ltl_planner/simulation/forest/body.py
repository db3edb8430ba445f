"""What the vehicle's true body touches."""

import numpy as np
import shapely

from ...arrays import Floats
from ...grid import Pose
from .site import CROSSER_RADIUS, Site

# Its wheels are inside its outline, by this share of the way from the middle.
_WHEELS = 0.8


def gaps(site: Site, pose: Pose, points: Floats) -> Floats:
    """From the body to rows of x and y; for those far off, only roughly."""
    vehicle = site.mission.vehicle
    local = (points @ (1, 1j) - complex(pose.x, pose.y)) * np.exp(-1j * pose.yaw)
    found = np.abs(local) - vehicle.outer_radius
    near = found < 2
    if vehicle.footprint and near.any():
        found[near] = shapely.distance(vehicle.outline, shapely.points(local.real[near], local.imag[near]))
    return np.asarray(found)


def accident_at(site: Site, pose: Pose) -> str | None:
    forest = site.forest
    vehicle = site.mission.vehicle
    stems = site.forest.stems
    centre = np.array([complex(pose.x, pose.y)])
    if vehicle.footprint:
        corners = np.array(vehicle.footprint) @ (1, 1j)
        wheels = centre + (corners.mean() + _WHEELS * (corners - corners.mean())) * np.exp(1j * pose.yaw)
        track = 1e-9
    else:
        wheels = centre
        track = vehicle.radius / 2
    fire = np.array([forest.fire_after(site.time)] if forest.fire else []).reshape(-1, 3)
    causes = {
        "it left the area": site.mission.grid.cell_at(pose.x, pose.y) is None,
        "it hit a stem": (gaps(site, pose, stems[:, :2]) < stems[:, 2] / 2).any(),
        "it hit a crosser": (gaps(site, pose, site.movers) < CROSSER_RADIUS).any(),
        "it hit a log, a rock, a bough or a person": (
            gaps(site, pose, site.obstacles[:, :2]) < site.obstacles[:, 2]
        ).any(),
        "it fell into the ditch": (forest.to_ditch(wheels.real, wheels.imag) < track).any(),
        "it drove into the water": site.is_water(wheels.real, wheels.imag).any(),
        "it was burnt": (gaps(site, pose, fire[:, :2]) < fire[:, 2]).any(),
    }
    return next((cause for cause, happened in causes.items() if happened), None)
