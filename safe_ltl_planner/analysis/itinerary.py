"""The drive that a task is expected to take: its places, its tours and lanes, and the way home."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage

from ..arrays import Floats
from ..config import Mission
from ..config.actions import left_of
from ..config.model import TREE
from ..config.rules import HAZARD
from ..logic import Automaton
from ..planner.jobs.lanes import sweep_route
from ..planner.jobs.tour import Range, planned_trips
from ..synthesis.task import Label, Progress, Task
from ..task.rounds import with_every_goal
from .route import Route, RoutePart, driven_route, known_ground
from .ways import Ways, points_along

# A cycle is gone through so often to count its rounds, of which it may hold one and a half.
_LAPS = 12


@dataclass(frozen=True, eq=False)
class Itinerary:
    """`points` is a polyline. It comes to rest for each of `actions`, and holds so many `rounds` of an endless task."""

    points: Floats
    actions: Sequence[str] = ()
    rounds: float | None = None
    # The finds that it allows for, which only a simulated world tells beforehand.
    finds: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @property
    def metres(self) -> float:
        return float(np.hypot(*np.diff(self.points, axis=0).T).sum())

    def then(self, points: Floats, actions: Iterable[str] = ()) -> "Itinerary":
        return replace(self, points=np.vstack([self.points, points]), actions=(*self.actions, *actions))


class Planning:
    """On the world if the mission has one, and else on the survey."""

    def __init__(self, mission: Mission, automaton: Automaton) -> None:
        self._mission = mission
        self._automaton = automaton
        self._ground = ground = known_ground(mission, automaton)
        if mission.world and mission.world.forest:
            # A stem makes its whole cell a hazard, but a body passes it with a swerve.
            is_stem = (mission.world.features == TREE) & ~mission.region_mask(HAZARD)
            self._ground = replace(ground, fatal=ground.fatal & ~is_stem)
        self.ways = Ways(mission, self._ground)

    def itinerary(self) -> Itinerary | None:
        """None if no route does the task. Raises `MemoryError` if the search for one would be too large."""
        route = driven_route(self._mission, self._automaton, self._ground)
        if route is None:
            return None
        doing = self._mission.doing
        searches = self._named(doing.searches)
        if route.repeated and len(set(route.repeated.cells)) > 1 and not searches:
            return self._round(route)
        plan = self._along(route.first)
        for name in self._named(doing.layers):
            plan = self._with_tour(plan, name)
        for name in searches:
            plan = self._with_lanes(plan, name)
        things = self._mission.world.script.things if self._mission.world else {}
        for name in self._named(things):
            for thing in things[name]:
                plan = self._with_find(plan, np.array(thing), doing.detections[name].used_by)
        return plan.then(self._way_home(plan))

    def _round(self, route: Route) -> Itinerary:
        assert route.repeated
        plan = self._along(route.repeated)
        layers = [name for name in self._mission.doing.layers if any(name in each for each in route.repeated.labels)]
        if not layers:
            return replace(plan, rounds=self._rounds_in(route))
        begun = len(plan.points)
        for name in layers:
            plan = self._with_tour(plan, name)
        if not any(label.intersection(self._mission.regions) for label in route.repeated.labels):
            # It goes from the last place straight on to the first.
            plan = replace(plan, points=plan.points[begun:])
        return replace(plan.then(self.ways.between(plan.points[-1], plan.points[0])), rounds=1)

    def _named(self, marks: Iterable[str]) -> list[str]:
        return [name for name in marks if not {name, left_of(name)}.isdisjoint(self._automaton.propositions)]

    def _way_home(self, plan: Itinerary) -> Floats:
        """Over the ground that the vehicle has seen by then, as its return bound demands."""
        mission = self._mission
        grid = mission.grid
        homes = grid.centres[list(mission.home)]
        home = homes[np.hypot(*(homes - plan.points[-1]).T).argmin()]
        track = np.vstack([plan.points[:1], *(points_along(*leg, grid) for leg in pairwise(plan.points))])
        is_off_track = ~np.isin(np.arange(grid.cells), grid.cells_at(*track.T))
        metres_off = grid.cell_size * ndimage.distance_transform_edt(grid.table(is_off_track)).ravel()
        sensor = mission.sensor
        is_unseen = metres_off > (sensor.range if sensor.points or sensor.scan else mission.footprint / 2)
        ways = Ways(mission, replace(self._ground, fatal=self._ground.fatal | is_unseen))
        return ways.between(plan.points[-1], home)

    def _along(self, part: RoutePart) -> Itinerary:
        """A body cuts the corners between one place and the next, and goes no nearer than its reach."""
        points = self._mission.grid.centres[part.cells]
        actions = [name for label in part.labels[1:] for name in label if name in self._mission.doing.actions]
        if not self._mission.vehicle.has_body or len(points) < 2:
            return Itinerary(points, actions)
        entered = [step for step in range(1, len(points) - 1) if part.labels[step] - part.labels[step - 1]]
        blocked = self.ways.blocked | self._ground.is_labelled(self._automaton.propositions)
        ends = [0, *entered, len(points) - 1]
        legs = [self.ways.straightened(points[first : last + 1], blocked)[1:] for first, last in pairwise(ends)]
        is_cycle = part.cells[0] == part.cells[-1]
        return Itinerary(_within_reach(points[0], legs, self._mission.reach, is_cycle), actions)

    def _rounds_in(self, route: Route) -> float:
        """As a simulation counts them: the place that ends one round also begins the next."""
        assert route.repeated
        alphabet = list({*self._ground.alphabet, *route.first.labels, *route.repeated.labels})
        task = Task.over(self._automaton, alphabet)
        if self._mission.vehicle.has_body:
            task = with_every_goal(task, alphabet)

        def rounds_after(labels: list[Label]) -> int:
            progress = Progress.start(task)
            for letter in map(alphabet.index, labels):
                before = progress.rounds
                progress = progress.after(task, letter)
                if progress.rounds > before and (again := progress.after(task, letter)).state >= 0:
                    progress = again if again.rounds == progress.rounds else progress
            return progress.rounds

        first = route.first.labels
        return max(rounds_after(first + route.repeated.labels[1:] * _LAPS) - rounds_after(first), 1) / _LAPS

    def _with_tour(self, plan: Itinerary, name: str) -> Itinerary:
        layer = self._mission.doing.layers[name]
        battery = self._mission.battery
        lasts = battery.range * (1 - battery.reserve) if battery and battery.charges_at_home else np.inf
        for number, trip in enumerate(planned_trips(self._mission, name, plan.points[-1], Range(lasts, lasts))):
            if number:
                plan = plan.then(self.ways.between(plan.points[-1], self._mission.grid.centres[self._mission.home[0]]))
            stops = np.vstack([plan.points[-1], *(layer.points[place] for place in trip)])
            if legs := [self.ways.between(*leg) for leg in pairwise(stops)]:
                points = _within_reach(stops[0], legs, self._mission.reach, is_cycle=False)
                plan = plan.then(points[1:], [layer.action] * len(trip) if layer.action else ())
        return plan

    def _with_lanes(self, plan: Itinerary, name: str) -> Itinerary:
        lanes = sweep_route(self._mission, name, plan.points[-1])[1:]
        return plan.then(self.ways.through(np.vstack([plan.points[-1], lanes[self.ways.is_open(lanes)]]))[1:])

    def _with_find(self, plan: Itinerary, thing: Floats, action: str) -> Itinerary:
        """From the plan's nearest point to the thing, to where it is unloaded if it is a load, and back."""
        mission = self._mission
        nearest = int(np.hypot(*(plan.points - thing).T).argmin())
        stops = [plan.points[nearest], thing]
        actions = [action] if action else []
        if unload := mission.doing.unloads.get(action):
            actions.append(unload)
            if len(bases := self._where_unloaded(unload)):
                stops.append(bases[np.hypot(*(bases - thing).T).argmin()])
        legs = [self.ways.between(*leg) for leg in pairwise(stops)]
        errand = _within_reach(stops[0], legs, mission.reach, is_cycle=False)
        back = self.ways.between(errand[-1], stops[0])
        points = np.vstack([plan.points[:nearest], errand, back, plan.points[nearest + 1 :]])
        return Itinerary(points, (*plan.actions, *actions), finds=np.vstack([plan.finds, thing]))

    def _where_unloaded(self, action: str) -> Floats:
        """The centres of the cells of its `at`, or else of the regions that the task names."""
        mission = self._mission
        regions = mission.doing.actions[action].at or self._named(mission.regions)
        return mission.grid.centres[
            [cell for name in regions if name != HAZARD for cell in mission.regions.get(name, ())]
        ]


def _within_reach(start: Floats, legs: list[Floats], reach: float, is_cycle: bool) -> Floats:
    """Each leg ends at a place, and is cut short by up to `reach` towards the line between its neighbours."""
    points = np.vstack([start, *legs])
    for stop in np.cumsum(list(map(len, legs))):
        is_last = stop == len(points) - 1
        following = points[1 if is_cycle else stop - 1] if is_last else points[stop + 1]
        shortcut = shapely.LineString([points[stop - 1], following])
        towards = (
            shapely.get_coordinates(shapely.shortest_line(shortcut, shapely.Point(points[stop])))[0] - points[stop]
        )
        points[stop] += towards * reach / max(np.hypot(*towards), reach)
    if is_cycle:
        points[0] = points[-1]
    return points
