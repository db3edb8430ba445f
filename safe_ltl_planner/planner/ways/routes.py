"""Routes over the lattice: the way home, the network that the task is planned on, and the way to a goal."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Bools, Floats, Ints
from ...grid import Pose
from ...navigation.assessment import Assessor
from ...navigation.home import BESIDE_HOME, PARKING, find_way_home
from ...navigation.paths import lengths, points_at
from ...navigation.risks import Risks
from ...navigation.search import NEAR, STEPS, divide, join, opposite, two_way
from ...navigation.traversability import RISK_PRICE
from ...navigation.zones import Zone, zone_prices
from ...task.letters import BLANK
from ..beliefs import Beliefs
from ..monitor import PlaceMonitor
from ..network import Moves, Network
from ..plan import TaskPlan, states_of
from ..state import PlannerState
from .goal import Goal, all_goals, goal_along, next_goal
from .leg import Homeward, Leg
from .legs import AHEAD_HOME, Legs
from .retrace import retraced

# A body cannot edge sideways, so it parks within this share of its reach, and these metres.
_PARKING_SHARE = 0.4
_PARKING = (2 * PARKING, 2.5 * PARKING)
# A parked vehicle does not chase its wandering pose, for as long as that is within so many times as far.
_PARKED_SLACK = 1.4
# Per metre, at most, of ground that may be burning on the way out. It is seen before it is driven on.
_MAY_BURN_PRICE = 0.5
# The way back along its own track is taken if that lowers the risk by this much. By `RISK_PRICE` it is worth 100 m.
_WORTH_A_DETOUR = 0.05
# Per metre, for each time that the body has found no path there. With no other way home, it tries again.
_IMPASSE_PRICE = 100.0
# Refusals at one spot after which its bar grows no more.
_WIDEST_BAR = 6
# A second look is taken this far from the first at least, m, and at no greater cost than that of so many metres.
_NEW_VIEW = 1.5
_FARTHEST_LOOK = 150.0
# A piece of a cell that costs this much per metre even at its best is a sliver, on a rim or against a hazard.
# No hope of finding something is worth driving onto it.
_DEAREST_SEARCH = 10.0
# It waits only on ground that costs less than this per metre, and so leaves room to turn.
_DEAREST_WAIT = 2.0


class Routes:
    """For one decision, from one pose. On the way home it keeps out of the `home_zones`.

    With no `floor` for v*, it ignores the return constraint. `last_way` has the poses of the last way home, if any.
    """

    def __init__(
        self,
        beliefs: Beliefs,
        pose: Pose,
        home_zones: list[Zone],
        state: PlannerState,
        floor: float | None,
        last_way: Floats | None = None,
    ) -> None:
        self._lattice = lattice = beliefs.lattice
        self._arrivals = beliefs.arrivals
        self._endurance = beliefs.endurance
        self._jobs = beliefs.jobs
        self._corridor = beliefs.paging.corridor
        self._drift = beliefs.drift
        self._legs = Legs(beliefs, pose, np.reshape(state.approach, (-1, 3)), unsafe=floor is None)
        self._floor = floor
        self._here = np.array([pose.x, pose.y])
        self._home_zones = home_zones
        self._ways: Ints = lattice.ways
        self._urgency = self._endurance.urgency()
        self._homes = self._endurance.homes()[0].surest(lattice.body.pose_error)
        self._surcharge = zone_prices(home_zones, lattice) + self._urgency
        for point in state.impasses:
            self._surcharge[lattice.near(np.array(point), lattice.committed)[0]] += _IMPASSE_PRICE
        self._way_home = find_way_home(lattice, self._here, self._homes.middles, self._surcharge)
        self.assessor = Assessor(lattice)
        self.homeward = self._find_homeward(state.at_home)
        if last_way is not None and self.homeward.risks.no_way + self.homeward.avoidable > _WORTH_A_DETOUR:
            self._fall_back_on(retraced(lattice.pose_history.track(pose), last_way))

    @property
    def ways(self) -> Ints:
        """By node, the directions that the task may use, as of the last `network`."""
        return self._ways

    def _find_homeward(self, was_home: bool) -> Homeward:
        route = self._way_home.route
        if not len(route):
            return Homeward(route)
        reach = self._lattice.mission.reach
        parking = self._parking
        if self._is_parked(route, parking, was_home):
            return self._parked(route)
        poses = self._legs.poses_home(route, self._home_zones, PARKING)
        if poses is None and BESIDE_HOME * reach > parking and lengths(route)[-1] <= AHEAD_HOME:
            # The body may not fit on the very spot where a disc of its width does.
            parking = BESIDE_HOME * reach
            if lengths(route)[-1] <= parking:
                return self._parked(route)
            poses = self._legs.poses_home(route, self._home_zones, parking - PARKING)
        if poses is None:
            return Homeward(route[:0])
        rest = route[lengths(route) > AHEAD_HOME]
        poses = np.vstack([poses, np.column_stack([rest, np.full(len(rest), np.nan)])])
        return self._along(poses, self._arrival_by(route, parking))

    @property
    def _parking(self) -> float:
        """To park much more exactly than the pose is known would only chase its error."""
        lattice = self._lattice
        return max(float(np.clip(_PARKING_SHARE * lattice.mission.reach, *_PARKING)), lattice.body.pose_error / 2)

    def _along(self, poses: Floats, risks: Risks) -> Homeward:
        is_searched = ~np.isnan(poses[:, 2])
        near = self.assessor.assess(poses[is_searched, :2], poses[is_searched, 2]).risks
        if not is_searched.all():
            risks += self.assessor.assess(poses[~is_searched, :2], from_here=False).risks
        # The way back is the longer, so it cannot lower what grows with the distance.
        return Homeward(poses[:, :2], risks + near, poses=poses, avoidable=near.contact + near.slope + near.hidden)

    def _fall_back_on(self, poses: Floats | None) -> None:
        """The searches only estimate the risks, and find no way past someone who will have gone in a moment."""
        if poses is None or (self._lattice.ground.at(poses[:, :2]).distance_to_unknown <= 0).any():
            return
        route = poses[:, :2]
        trespass = self.assessor.trespass(route, self._home_zones)
        back = self._along(poses, self._arrival_by(route, self._parking))
        is_surer = (back.risks + trespass).bound > self.homeward.risks.bound + _WORTH_A_DETOUR
        if is_surer and self._lasts(route):
            self.homeward = back

    def _lasts(self, route: Floats) -> bool:
        margin = self._endurance.margin(route)
        return min(margin.lasts, margin.in_time) > 1 - _WORTH_A_DETOUR

    def _is_parked(self, route: Floats, parking: float, was_home: bool) -> bool:
        if was_home:
            parking = max(_PARKED_SLACK * parking + self._lattice.spacing / 2, self._lattice.body.pose_error)
        return bool(lengths(route)[-1] <= parking) and (
            self._homes.holds(*self._here) or self._homes.is_taken(route[-1])
        )

    def _parked(self, route: Floats) -> Homeward:
        """Ordered home, it would stay where it is."""
        risks = self._arrival(self._here, 0.0)
        if self._homes.is_taken(route[-1]) or not self._homes.holds(*self._here):
            return Homeward(route, risks, short_by=self._homes.distance(self._here))
        return Homeward(route, risks, at_home=True)

    def _arrival_by(self, route: Floats, parking: float) -> Risks:
        return self._arrival(route[-1], parking, self._drift * float(lengths(route)[-1]))

    def _arrival(self, point: Floats | None, parking: float, growth: float = 0.0) -> Risks:
        """By then the position's error has grown by `growth`."""
        uncertainty = self._lattice.body.uncertainty
        missed = 1 - self._homes.arrival(point, parking, uncertainty.position + growth)
        return Risks(arrival=missed + uncertainty.astray if parking else missed)

    def network(self, monitor: PlaceMonitor, barred: Floats) -> Network | None:
        """The mapped part, less the `barred` points and ground whose v* is under the floor. None if it cannot move."""
        lattice = self._lattice
        cells = self._lattice.ground.tiles.cells
        ways = lattice.ways_from(self._here)
        if self._floor is None:
            self._ways = ways
            ways = ways | opposite(ways)
        else:
            # The return constraint: nothing that cannot be driven back, under the floor or by the flames.
            too_risky = self._way_home.bounds(self._arrival(None, PARKING).bound) < self._floor
            too_risky[lattice.near(self._here, lattice.escape)[0]] = False
            self._ways = ways = two_way(ways) * ~(too_risky | self._endurance.too_near_flames(self._here))
        if self._corridor is not None:
            # The rest is in use for the way home alone.
            ways = ways * np.repeat(self._corridor[cells], lattice.size)
        for point in barred:
            # A path need not keep to its route, so one that is refused at the same spot again needs a wider bar.
            repeats = int(np.count_nonzero(np.hypot(*(barred - point).T) < 2 * lattice.spacing))
            nodes, _ = lattice.near(point, lattice.body.margin + (1 + min(repeats, _WIDEST_BAR)) * lattice.spacing)
            nodes = nodes[np.hypot(*(lattice.points[nodes] - self._here).T) > lattice.escape]
            ways[nodes] = self._ways[nodes] = 0
        field = (lattice.price - lattice.bonus, lattice.risk, ways)
        piece, anchors, sums = divide(lattice.links, field, lattice.seen, lattice.off_centre)
        holds, first = lattice.footholds(self._here, piece >= 0)
        if not len(holds):
            return None
        joins = join(lattice.links, field, lattice.seen, piece, sums)
        source, target, price, unseen = joins.T
        moves = Moves(source.astype(int), target.astype(int), price * lattice.spacing, unseen == 0)
        cell = cells[anchors // lattice.size]
        start = piece[holds[first.argmin()]]
        in_reach = self._in_reach(monitor, piece, cell, lattice.price[anchors] < _DEAREST_SEARCH)
        network = Network(cell, lattice.points[anchors], in_reach, moves.plus(moves.reversed()), start)
        return self._with_places_beside(network, monitor, piece)

    def drives(self, plan: TaskPlan, monitor: PlaceMonitor) -> list[tuple[Floats, int]] | None:
        """To each goal of a plan in turn, over seen and searched ground, with the automaton's state."""
        lattice = self._lattice
        found = []
        start = self._here
        cells = lattice.ground.tiles.cells
        unsearched = monitor.risks_of_unsearched(cells, states_of(plan, monitor))
        surcharge = RISK_PRICE * (~lattice.seen + np.repeat(unsearched / lattice.mission.grid.cell_size, lattice.size))
        for goal, state in all_goals(plan, monitor, lattice):
            nodes = self._nodes_to(goal, start, monitor.zones_on_the_way(goal.cell, state), surcharge, NEAR)
            if nodes is None:
                return None
            found.append((np.vstack([start, lattice.points[nodes]]), state))
            start = lattice.points[nodes[-1]]
        return found

    def _with_places_beside(self, network: Network, monitor: PlaceMonitor, piece: Ints) -> Network:
        """A place may be within reach from the cells round its own. Each piece from which it is gets a state for it."""
        lattice = self._lattice
        mission = self._lattice.mission
        cells = lattice.ground.tiles.cells
        if mission.reach <= mission.grid.cell_size / 2:
            # A detection may lie at the very edge of its cell, and be solid.
            cells = np.intersect1d(cells, list(self._jobs.points)).astype(int)
        for cell in cells[monitor.placed(cells) != BLANK].tolist():
            place = monitor.places.place(cell)
            if monitor.is_too_shallow(place):
                continue
            nodes, _ = lattice.near(place.middle, monitor.reach(place) - PARKING / 2)
            nodes = nodes[piece[nodes] >= 0]
            beside, first = np.unique(piece[nodes], return_index=True)
            outside = network.cell[beside] != cell
            network = network.with_spurs(beside[outside], cell, lattice.points[nodes[first[outside]]])
        return network

    def _in_reach(self, monitor: PlaceMonitor, piece: Ints, cell: Ints, is_worth_searching: Bools) -> Bools:
        """By piece, whether the vehicle can there be at the place of its cell's label, found or hoped for."""
        lattice = self._lattice
        is_plain = monitor.placed(cell) == BLANK
        in_reach = is_plain & is_worth_searching
        monitor.nearest.clear()
        for each in np.unique(cell[~is_plain]).tolist():
            place = monitor.places.place(each)
            if monitor.is_too_shallow(place):
                continue
            nodes, distance = lattice.near(place.middle, lattice.mission.reach)
            own = (piece[nodes] >= 0) & (cell[piece[nodes]] == each)
            # What has only just come there may go again, and is no reason to settle for a shallow visit.
            if own.any() and not self._arrivals.any_near(*place.middle):
                monitor.nearest[each] = float(distance[own].min()) + PARKING
            if monitor.is_solid(place):
                monitor.nearest[each] = max(monitor.nearest.get(each, 0.0), monitor.safest_reach(place))
            in_reach[piece[nodes[own & (distance <= monitor.reach(place) - PARKING / 2)]]] = True
        return in_reach

    def leg(self, plan: TaskPlan, monitor: PlaceMonitor) -> Leg | None:
        return self._leg_to(next_goal(plan, monitor, self._lattice), monitor)

    def leg_along(
        self, states: list[int], network: Network, end: Floats, reach: float, monitor: PlaceMonitor
    ) -> Leg | None:
        """Through states of the network, from the vehicle's, to within `reach` of a point in the last one's cell."""
        goal = goal_along(states, network, end, self._lattice)
        return self._leg_to(replace(goal, reach=reach) if goal.middle is end else goal, monitor)

    def _leg_to(self, goal: Goal, monitor: PlaceMonitor) -> Leg | None:
        zones = monitor.zones_on_the_way(goal.cell, monitor.progress.state)
        nodes = self._nodes_to(goal, self._here, zones, -self._lattice.bonus, len(STEPS))
        if nodes is None:
            return None
        leg = self._legs.to_goal(np.vstack([self._here, self._lattice.points[nodes]]), zones, goal)
        return replace(leg, round_trip=self._round_trip(nodes))

    def _nodes_to(
        self, goal: Goal, start: Floats, zones: list[Zone], surcharge: Floats, directions: int
    ) -> Ints | None:
        lattice = self._lattice
        price = lattice.price + surcharge + zone_prices(zones, lattice) + np.minimum(self._urgency, _MAY_BURN_PRICE)
        nodes, distance = lattice.near(goal.middle, goal.reach - PARKING / 2)
        ends = np.full(len(lattice.price), np.inf)
        onward = np.hypot(*(lattice.points[nodes] - goal.then).T)
        # The path ends well inside, so the vehicle is still rolling when it is surely there and is given the next.
        shallow = 0.0 if goal.is_tight else np.maximum(distance - (goal.reach - 2 * PARKING), 0)
        ends[nodes] = onward - onward.min(initial=np.inf) + 10 * shallow
        found = lattice.search(
            (price, lattice.risk, self._ways), *lattice.footholds(start, self._ways > 0), ends, directions
        )
        return None if found.end < 0 else found.back_from(found.end)[::-1]

    def leg_to_look(self, monitor: PlaceMonitor, sought: Floats, tried: Floats) -> Leg | None:
        """To the seen ground nearest to one of the points `sought`, away from where it has `tried` before."""
        lattice = self._lattice
        zones = list(monitor.zones(monitor.progress.state).values())
        field = (lattice.price + zone_prices(zones, lattice), lattice.risk, self._ways * lattice.seen)
        found = lattice.search(
            field, *lattice.footholds(self._here, self._ways > 0), np.full(len(lattice.price), np.inf)
        )
        nodes = np.flatnonzero(found.cost < _FARTHEST_LOOK)
        nodes = nodes[KDTree(tried).query(lattice.points[nodes])[0] > _NEW_VIEW]
        if not len(nodes):
            return None
        node = nodes[(KDTree(sought).query(lattice.points[nodes])[0] + lattice.price[nodes] / 2).argmin()]
        route = np.vstack([self._here, lattice.points[found.back_from(node)[::-1]]])
        return self._legs.to_goal(route, zones, Goal(-1, route[-1], 3 * PARKING, route[-1], searching=False))

    def _round_trip(self, nodes: Ints) -> Floats | None:
        """Out along `nodes`, back to the last of them that has a way home, and home."""
        field = self._way_home.field
        known = np.flatnonzero(np.isfinite(field.cost[nodes]))
        if not len(known):
            return None
        return self._lattice.points[np.concatenate([nodes, nodes[: known[-1] : -1], field.back_from(nodes[known[-1]])])]

    def leg_home(self) -> Leg | None:
        """Over seen ground if there is such a way, and else the seen start of one that may be hoped for."""
        if (known := self.homeward.poses) is not None:
            return self._legs.home(known[~np.isnan(known[:, 2])], self.homeward.route, self._home_zones)
        route = self._way_home.route
        if not len(route):
            route = find_way_home(self._lattice, self._here, self._homes.middles, self._surcharge, hoping=True).route
        if not len(route):
            return None
        return self._legs.home(self._legs.poses_home(route, self._home_zones, PARKING), route, self._home_zones)

    def leg_towards_home(self, route: Floats) -> Leg | None:
        """As far as it can get along a route that has been shut off. None if it is there."""
        lattice = self._lattice
        ways = two_way(lattice.ways_from(self._here)) * lattice.seen
        field = (lattice.price + self._surcharge, lattice.risk, ways)
        found = lattice.search(field, *lattice.footholds(self._here, ways > 0), np.full(len(lattice.price), np.inf))
        # The route may have been a way round that has been shut off too, so the straight line counts as well.
        lines = (route, np.array([self._here, route[-1]]))
        points = np.vstack([points_at(line, np.arange(0, lengths(line)[-1], lattice.spacing)) for line in lines])
        nodes = lattice.nearest(points)
        nodes = nodes[(nodes >= 0) & np.isfinite(found.cost[nodes]) & (lattice.price[nodes] < _DEAREST_WAIT)]
        if not len(nodes):
            return None
        node = nodes[np.hypot(*(lattice.points[nodes] - route[-1]).T).argmin()]
        end = lattice.points[node]
        if self._homes.distance(end) > self._homes.distance(self._here) - lattice.committed:
            return None
        way = np.vstack([self._here, lattice.points[found.back_from(node)[::-1]]])
        return self._legs.to_goal(way, self._home_zones, Goal(-1, end, 3 * PARKING, end, searching=False))
