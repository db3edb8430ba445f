"""From an order and what was found to the decision and the return policy."""

import numpy as np
import shapely

from ..arrays import Floats
from ..grid import Pose
from ..map.ground_map import GroundMap
from ..messages.decision import Decision, Order
from ..messages.return_policy import rounded_down
from ..messages.routed_policy import RoutedPolicy
from ..navigation.paths import lengths, points_at
from ..navigation.risks import Risks
from ..navigation.zones import Zone
from .beliefs import Beliefs
from .endurance.margin import Margin
from .monitor import PlaceMonitor
from .state import PlannerState
from .ways.leg import Leg
from .ways.table import as_published, make_table

# A route with more points than this loses those on straight lines.
_FEW_POINTS = 500
# Of the zones that were reported, the policy has those this near its route, m.
_DETOURS = 20.0
# Metres that the vehicle drives on one decision, at most.
_STRETCH = 5.0


def return_policy(
    beliefs: Beliefs,
    route: Floats,
    leg: Leg | None,
    zones: list[Zone],
    start_by: float | None,
) -> RoutedPolicy:
    part, letters, bounds = as_published(make_table(beliefs, zones), beliefs.lattice)
    bounds = np.maximum(bounds - (1 - beliefs.trust.share), 0)
    if len(route) > _FEW_POINTS:
        route = shapely.get_coordinates(shapely.simplify(shapely.LineString(route), 1e-6, preserve_topology=False))
    avoid = (*zones, *_reported_zones(beliefs, route))
    fires = tuple(beliefs.ground.fences.fires.fires)
    free = _free_discs(beliefs.ground, [route, *([leg.stretch.path] if leg else [])])
    return RoutedPolicy(part, letters, bounds, route, avoid, start_by, fires, free)


def _free_discs(ground: GroundMap, paths: list[Floats]) -> Floats:
    """Along the start of each path, as far as an executor that restarts on it may be unable to see."""
    reach = ground.settings.vehicle.outer_radius + ground.settings.sensor.blind + _STRETCH
    marks = [np.arange(0, min(lengths(path)[-1], reach) + ground.radius, ground.radius) for path in paths if len(path)]
    points = [points_at(path, along) for path, along in zip(filter(len, paths), marks, strict=True)]
    centres = np.vstack([np.zeros((0, 2)), *points])
    mapped = ground.at(centres)
    radii = np.minimum(mapped.obstacle_clearance, mapped.distance_to_unknown)
    return np.column_stack([centres, radii])[radii > 0]


def _reported_zones(beliefs: Beliefs, route: Floats) -> list[Zone]:
    """Their rims, since a detour cannot get to the inside without crossing those."""
    ground = beliefs.ground
    grid = ground.settings.grid
    cells = ground.fences.reported
    cells = cells[~ground.fences.keep_out[grid.neighbours[cells]].all(axis=1)]
    if len(cells) and len(route) > 1:
        cells = cells[shapely.distance(shapely.LineString(route), shapely.points(grid.centres[cells])) < _DETOURS]
    return [Zone(*grid.centre(cell), grid.cell_size / 2, ground.radius) for cell in cells]


def decision_of(
    order: Order,
    leg: Leg | None,
    start: Pose,
    policy: RoutedPolicy,
    risks: tuple[Risks, Risks],
    margin: Margin,
    monitor: PlaceMonitor,
    state: PlannerState,
) -> Decision:
    """`risks` are those of the return and of the task."""
    return_risks, task_risks = risks
    path = tuple(map(tuple, leg.stretch.path.round(3).tolist() if leg else ()))
    headings = leg.stretch.headings if leg else None
    time_left = margin.time_left
    return Decision(
        id=state.decisions,
        action=order.action,
        mode=order.mode,
        cause=order.reason.cause,
        reason=order.reason.text,
        parked=order.is_parked,
        shut_out=order.is_shut_out,
        return_bound=rounded_down(return_risks.bound),
        task_bound=rounded_down(task_risks.bound),
        risk_taken=round(monitor.risk_taken, 6),
        rounds=monitor.progress.rounds,
        violated=monitor.broken,
        task=monitor.automaton.formula,
        ordered_home=False,
        start=start,
        target=leg.target if leg else start,
        blocked=0.0,
        return_policy=policy,
        path=path,
        headings=None if headings is None else tuple(headings.round(4).tolist()),
        descends=bool(leg and leg.stretch.descends),
        charge_needed=margin.charge_needed and round(margin.charge_needed, 3),
        time_left=time_left and round(max(time_left, 0.0), 1),
        return_risks=return_risks.published(),
        task_risks=task_risks.published(),
        advice=return_risks.advice or (None if task_risks.no_way else task_risks.advice),
    )
