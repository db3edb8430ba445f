"""Named patterns, for tasks that are not written in LTL."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, make_dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, NamedTuple

from .actions import Doing, Layer, left_of
from .deadlines import Deadline, is_time, read_seconds
from .document import Node
from .maps.places import Place
from .propositions import known_name
from .sections import REQUIRED, Section, part, read_section, setting
from .values import Unread, written_as

# A formula's own limits are 32 propositions and 60 levels, of which a sequence takes two for each place.
_MAX_PLACES = 28
_MAX_MOVES = 2000
# Of one `every`. To order so many takes about two seconds.
_MAX_FEATURES = 1000
_IN_ORDER = ("sequenced_visit", "ordered_visit", "ordered_patrol")
# Each choice among the optional parts translates and plans a formula for each.
MAX_OPTIONAL = 12


def _sequence(places: Sequence[str]) -> list[str]:
    return ["".join(f"F ({place} & " for place in places[:-1]) + f"F {places[-1]}" + ")" * (len(places) - 1)]


def _first_in_order(places: Sequence[str]) -> list[str]:
    return [f"(!{later} U {earlier})" for earlier, later in pairwise(places)]


def _not_again_before(place: str, other: str) -> str:
    """To stay or turn in a place is not to come again."""
    return f"G ({place} -> ({place} W (!{place} W {other})))"


def _each(operator: str, places: Sequence[str]) -> list[str]:
    return [f"{operator}{place}" for place in places]


def _ring(places: Sequence[str]) -> list[tuple[str, str]]:
    return list(pairwise([*places, places[0]])) if len(places) > 1 else []


_OF_PLACES: dict[str, Callable[[Sequence[str]], list[str]]] = {
    "visit": lambda places: _each("F ", places),
    "sequenced_visit": _sequence,
    "ordered_visit": lambda places: _sequence(places) + _first_in_order(places),
    "fair_visit": lambda places: _each("F ", places) + [_not_again_before(*pair) for pair in _ring(places)],
    "patrol": lambda places: _each("G F ", places),
    "ordered_patrol": lambda places: (
        _each("G F ", places) + _first_in_order(places) + [_not_again_before(b, a) for a, b in _ring(places)]
    ),
    "fair_patrol": lambda places: _each("G F ", places) + [_not_again_before(*pair) for pair in _ring(places)],
    "avoid": lambda places: _each("G !", places),
}
_MEANINGS = {
    "visit": "be at {} once, in any order",
    "sequenced_visit": "be at {}, one after the other",
    "ordered_visit": "be at {} in that order, and at none before its turn",
    "fair_visit": "be at {}, and at none twice before the next",
    "patrol": "be at {} again and again",
    "ordered_patrol": "be at {} again and again, in that order",
    "fair_patrol": "be at {} again and again, and at none twice before the next",
    "avoid": "keep out of {}",
}


@dataclass(frozen=True)
class Vocabulary:
    """Every proposition, and what the mission says of those that are no fixed places.

    `features_of` gives those of a region. The patterns that are read add to `layers` and `unloads`.
    """

    names: Collection[str]
    doing: Doing
    features_of: Callable[[str, Node], tuple[Place, ...]]
    layers: dict[str, Layer] = field(default_factory=dict)
    unloads: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Every(Section):
    """Each point or feature of a region."""

    every: str = setting(REQUIRED, "the region")


_Place = Annotated[Unread, written_as(str | Every)]


class _Stop(NamedTuple):
    """A place in a pattern: the `name` that holds there, and the proposition that holds once it is `done`."""

    name: str
    done: str

    @property
    def is_layer(self) -> bool:
        return self.name != self.done

    def __str__(self) -> str:
        return f"each of {self.name}" if self.is_layer else self.name


def _stop(node: Node, known: Vocabulary, action: str = "", in_order: bool = False) -> _Stop:
    """A layer gets one proposition, which holds when the last of its places is done."""
    if not isinstance(node.value, dict):
        name = known_name(node.text(), node, known.names)
        return _Stop(name, name)
    region = known_name(read_section(node, Every).every, node, known.names)
    if region in known.doing.detections and action and _is_used_up(region, action, known):
        return _Stop(region, region)
    layer = Layer(region, action, in_order, known.features_of(region, node))
    if not 1 <= len(layer.features) <= _MAX_FEATURES:
        node.fail(f"'{region}' has {len(layer.features):,} features; the limit is 1 to {_MAX_FEATURES:,}")
    done = f"{action}_every_{region}" if action else f"every_{region}"
    if done in known.names or known.layers.setdefault(done, layer) != layer:
        node.fail(f"'{done}' names another proposition already")
    return _Stop(region, done)


def _stops(node: Node, known: Vocabulary, action: str = "", in_order: bool = False) -> list[_Stop]:
    items = [node] if isinstance(node.value, str | dict) and not node.is_empty else node.value
    if not isinstance(items, list) or not 1 <= len(items) <= _MAX_PLACES:
        node.fail(f"expected a list of 1 to {_MAX_PLACES} names, such as [a, b]; {{every: NAME}} takes many more")
    return [_stop(item, known, action, in_order) for item in items]


@dataclass
class WrittenTask:
    """The parts of a conjunction, and a sentence for each pattern."""

    parts: list[str] = field(default_factory=list)
    deadlines: list[Deadline] = field(default_factory=list)
    meaning: list[str] = field(default_factory=list)

    @property
    def formula(self) -> str:
        return " & ".join(self.parts)

    def add(self, meaning: str, *parts: str) -> None:
        self.meaning.append(meaning)
        self.parts += parts


def read_task(node: Node, known: Vocabulary) -> WrittenTask:
    """The formula as it is written, or the patterns in a mapping or a list of mappings."""
    if isinstance(node.value, str):
        return WrittenTask([node.text()])
    task = WrittenTask()
    for group in node.value if isinstance(node.value, list) else [node]:
        if not isinstance(group.value, dict):
            group.fail("expected patterns such as 'patrol: [a, b]'; put a formula in quotes")
        group.fields((), [*_OF_PLACES, *_OTHERS])
        for pattern, child in group.value.items():
            if pattern.lower() in _OTHERS:
                _OTHERS[pattern.lower()].read(task, child, known)
            else:
                _of_places(task, pattern.lower(), child, known)
    if not task.parts:
        node.fail("the task is empty")
    return task


def read_optional(node: Node, known: Vocabulary) -> tuple[str, ...]:
    if not isinstance(node.value, list) or len(node.value) > MAX_OPTIONAL:
        node.fail(f"expected a list of up to {MAX_OPTIONAL} formulas or patterns, the most wanted first")
    formulas = []
    for item in node.value:
        task = read_task(item, known)
        if task.deadlines:
            item.fail("an optional part cannot have a time in seconds; put it into 'task'")
        formulas.append(task.formula)
    return tuple(dict.fromkeys(formulas))


def _of_places(task: WrittenTask, pattern: str, node: Node, known: Vocabulary) -> None:
    is_layer = isinstance(node.value, dict) and "every" in map(str.lower, node.value) and "every" not in known.names
    if pattern.endswith("patrol") and isinstance(node.value, dict) and not is_layer:
        waits = _times(node, known.names)
        task.deadlines += [Deadline(place, seconds, recurs=True) for place, seconds in waits.items() if seconds]
        stops = [_Stop(place, place) for place in waits]
    elif pattern == "avoid":
        stops = [_Stop(place, place) for place in _names(_without_every(node), known.names)]
    else:
        stops = _stops(node, known, in_order=pattern in _IN_ORDER)
    places = [stop.done for stop in stops]
    if pattern != "sequenced_visit" and len(set(places)) < len(places):
        node.fail("a place is named twice; only 'sequenced_visit' can come back to one")
    task.add(_MEANINGS[pattern].format(", ".join(map(str, stops))), *_OF_PLACES[pattern](places))


def _without_every(node: Node) -> Node:
    """To keep out of each feature of a region is to keep out of the region."""
    if isinstance(node.value, list):
        return replace(node, value=[_without_every(item) for item in node.value])
    return replace(node, value=read_section(node, Every).every) if isinstance(node.value, dict) else node


def _ltl(task: WrittenTask, node: Node, _: Vocabulary) -> None:
    task.add(f"keep to {node.text()}", f"({node.text()})")


def _within(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    for word, limit in _pairs(node, "{b: 90 s}"):
        place = known_name(word, limit, known.names)
        if is_time(limit):
            task.deadlines.append(Deadline(place, read_seconds(limit)))
            task.add(f"be at {place} within {limit.text()}", f"F {place}")
        else:
            letters = limit.whole(0, _MAX_MOVES)
            task.add(f"be at {place} within {letters} letters", f"F[0:{letters}] {place}")


def _react(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    for word, response in _pairs(node, "{h: b}"):
        trigger = known_name(word, response, known.names)
        if isinstance(response.value, dict) and "every" not in response.value:
            times = _times(response, known.names)
            task.deadlines += [Deadline(place, seconds, trigger) for place, seconds in times.items() if seconds]
            task.add(f"after each {trigger}: {', '.join(times)}", *(f"G ({trigger} -> F {place})" for place in times))
        else:
            stops = _stops(response, known)
            steps = _sequence([stop.done for stop in stops])[0]
            task.add(f"after each {trigger}: {', then '.join(map(str, stops))}", f"G ({trigger} -> {steps})")


def _wait_for(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    for word, held in _pairs(node, "{go: [a, b]}"):
        event = known_name(word, held, known.names)
        names = _names(_without_every(held), known.names)
        task.add(f"no {' or '.join(names)} before {event}", *(f"(!{name} W {event})" for name in names))


def _actions_at_places(node: Node, known: Vocabulary) -> list[tuple[str, _Stop]]:
    pairs = [(known_name(word, at, known.doing.actions), at) for word, at in _pairs(node, "{photo: [mast, shed]}")]
    asked = [(action, stop) for action, at in pairs for stop in _stops(at, known, action)]
    for action, stop in asked:
        _check_allowed(action, stop.name, node, known)
    return asked


def _done_at(stop: _Stop, action: str) -> str:
    return stop.done if stop.is_layer else f"({stop.name} & {action})"


def _check_allowed(action: str, place: str, node: Node, known: Vocabulary) -> None:
    allowed = known.doing.actions[action].at
    if allowed and place not in allowed:
        node.fail(f"'{action}' is done only at {', '.join(allowed)}, and not at '{place}'")


def _is_used_up(place: str, action: str, known: Vocabulary) -> bool:
    return place in known.doing.detections and known.doing.detections[place].used_by == action


def _do(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    for action, stop in _actions_at_places(node, known):
        place = stop.name
        if _is_used_up(place, action, known):
            task.add(f"do {action} at every {place} that is found", f"G ({left_of(place)} -> F ({place} & {action}))")
        else:
            task.add(f"do {action} at {stop} once", f"F {_done_at(stop, action)}")


def _keep_doing(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    for action, stop in _actions_at_places(node, known):
        task.add(f"do {action} at {stop} again and again", f"G F {_done_at(stop, action)}")


@dataclass(frozen=True)
class Delivery(Section):
    """Load at one place and unload at another, in turn."""

    source: _Place = part("the place to load at", REQUIRED, key="from")
    destination: str = setting(REQUIRED, "the place to unload at", key="to")
    load: str = setting("load", "the action that loads")
    unload: str = setting("unload", "the action that unloads")
    repeat: bool = setting(False, "go on for ever")


def _deliver(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    delivery = read_section(node, Delivery)
    destination = known_name(delivery.destination, node.nearest("to"), known.names)
    load = known_name(delivery.load, node, known.doing.actions)
    unload = known_name(delivery.unload, node, known.doing.actions)
    stop = _stop(delivery.source, known, load)
    source = stop.name
    known.unloads[load] = unload
    _check_allowed(load, source, node, known)
    _check_allowed(unload, destination, node, known)
    if _is_used_up(source, load, known):
        what = f"every {source} that is found"
        goal = f"G ({left_of(source)} -> F {load})"
    elif stop.is_layer:
        what = f"a load from {stop}" + (", again and again," if delivery.repeat else "")
        goal = f"G F {stop.done}" if delivery.repeat else f"F {stop.done}"
    elif delivery.repeat:
        what = f"one load after another from {source}"
        goal = f"G F {load}"
    else:
        what = f"one load from {source}"
        goal = f"F {load}"
    task.add(
        f"bring {what} to {destination}, by {load} and {unload} in turn",
        goal,
        f"G ({load} -> {source})",
        f"G ({unload} -> {destination})",
        f"(!{unload} W {load})",
        f"G ({load} -> X (!{load} U {unload}))",
        f"G ({unload} -> X (!{unload} W {load}))",
    )


def _search(task: WrittenTask, node: Node, known: Vocabulary) -> None:
    if not isinstance(node.value, dict):
        for search in _names(node, known.doing.searches):
            task.add(f"cover all of {search} that can be reached", f"F ({search} | !{left_of(search)})")
        return
    for word, sought in _pairs(node, "{sweep: person}"):
        search = known_name(word, sought, known.doing.searches)
        found = known_name(sought.text(), sought, known.names)
        sign = left_of(found) if found in known.doing.detections else found
        task.add(f"cover {search} until a {found} is found", f"F ({search} | !{left_of(search)} | {sign})")


class _Pattern(NamedTuple):
    read: Callable[[WrittenTask, Node, Vocabulary], None]
    # For the JSON Schema: the type of what a user writes, and what that asks.
    form: object
    meaning: str


_NameList = str | Every | list[str | Every]
_TimesByPlace = dict[str, str | None]
_OTHERS = {
    "react": _Pattern(_react, dict[str, _NameList | _TimesByPlace], "after each of the first, these: {h: b}"),
    "within": _Pattern(_within, dict[str, int | str], "be at each within so many steps, or a time: {b: 90 s}"),
    "wait_for": _Pattern(_wait_for, dict[str, _NameList], "none of these before the event: {go: [a, b]}"),
    "do": _Pattern(_do, dict[str, _NameList], "the action once at each place: {photo: [a, b]}"),
    "keep_doing": _Pattern(_keep_doing, dict[str, _NameList], "the action at each place, again and again"),
    "deliver": _Pattern(_deliver, Delivery, "load at one place and unload at another, in turn"),
    "search": _Pattern(
        _search, str | list[str] | dict[str, str], "cover a search's area, or until a find: {sweep: person}"
    ),
    "ltl": _Pattern(_ltl, str, "keep to this formula too"),
}


def _patterns_model() -> type:
    fields = {name: (pattern.form, pattern.meaning) for name, pattern in _OTHERS.items()}
    for name, meaning in _MEANINGS.items():
        form = _NameList | _TimesByPlace if name.endswith("patrol") else _NameList
        fields[name] = (form, meaning.format("these places"))
    declared = [(name, form, setting(None, meaning)) for name, (form, meaning) in fields.items()]
    return make_dataclass("Patterns", declared, bases=(Section,), namespace={"__doc__": "All of them must hold."})


_Patterns: Any = _patterns_model()
# What `read_task` takes.
TaskForm: Any = str | _Patterns | list[_Patterns]


def _times(node: Node, known: Collection[str]) -> dict[str, float | None]:
    """By place. An empty value sets no time."""
    pairs = _pairs(node, "{a: 90 s, b: 5 min}")
    times = {known_name(place, time, known): None if time.is_empty else read_seconds(time) for place, time in pairs}
    if len(times) < len(pairs) or len(times) > _MAX_PLACES:
        node.fail(f"expected up to {_MAX_PLACES} places, each named once")
    return times


def _pairs(node: Node, example: str) -> list[tuple[str, Node]]:
    if not (isinstance(node.value, dict) and node.value):
        node.fail(f"expected pairs such as {example}")
    return list(node.value.items())


def _names(node: Node, known: Collection[str]) -> list[str]:
    items = [node] if isinstance(node.value, str) and not node.is_empty else node.value
    if not isinstance(items, list) or not 1 <= len(items) <= _MAX_PLACES:
        node.fail(f"expected a list of 1 to {_MAX_PLACES} names, such as [a, b]")
    return [known_name(item.text(), item, known) for item in items]
