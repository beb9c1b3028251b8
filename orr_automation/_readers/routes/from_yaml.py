"""Routes in YAML or JSON: a list, alone or under `routes`."""

from collections.abc import Iterator
from typing import Any

from orr_automation._model.consistency import did_you_mean
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted, refuse
from orr_automation._readers.routes.cells import ONE_ROUTERS, ROUTES
from orr_automation._readers.routes.collector import Collector
from orr_automation._readers.routes.paths import Paths
from orr_automation._readers.tree import Map, Place, Seq
from orr_automation._readers.yaml_tree import YamlReader

_EXAMPLE = "a route is `- {prefix: 203.0.113.0/24, at: gw1, as_path: 64501 64510}`"


def parse_yaml(text: str, file: str, intent: Intent, router: str | None) -> Paths:
    reader, collector = YamlReader(), Collector(intent, file, router)
    entries = _entries(reader.read(text, file), file)
    problems = collector.problems
    problems += reader.problems
    routes = []
    for entry, place in entries.placed():
        route = Map(place)
        if faults := list(_fill(route, entry, (ONE_ROUTERS if router else ROUTES).required)):
            problems += faults
            if len(problems) > limits.PROBLEMS:
                refuse(problems)
        else:
            routes.append(route)
    texts = {name: [route.get(name, "") for route in routes] for name in ROUTES.names}
    collector.add(texts, lambda row, name: routes[row].places.get(name, routes[row].place))
    return collector.paths()


def _entries(tree: Any, file: str) -> Seq:
    if isinstance(tree, Seq):
        return tree
    keys = {key.strip().lower(): key for key in tree} if isinstance(tree, Map) else {}
    if "routes" not in keys:
        hint = f"list them under `routes`; {_EXAMPLE}"
        raise InputError(Place(file, 1).problem("this file holds no routes", hint))
    if (version := tree.get(keys.get("version"), "1")) != "1":
        message = f"version {quoted(version)} is not known; this orr reads version 1"
        raise InputError(tree.places[keys["version"]].problem(message, "upgrade orr"))
    refuse(
        place.problem(f"unknown key {quoted(key)}", "the keys here are version and routes")
        for key, place in tree.places.items()
        if key not in (keys["routes"], keys.get("version")) and not key.startswith("x-")
    )
    if not isinstance(routes := tree[keys["routes"]], Seq):
        raise InputError(tree.places[keys["routes"]].problem("routes: expected a list", _EXAMPLE))
    return routes


def _fill(route: Map, entry: Any, required: tuple[str, ...]) -> Iterator[Problem]:
    if not isinstance(entry, Map):
        yield route.place.problem("expected the keys of a route", _EXAMPLE)
        return
    understood = True
    for key, value in entry.items():
        name, place = key if key in ROUTES.names else ROUTES.column(key), entry.places[key]
        if name in ("as_path", "communities", "route_targets") and isinstance(value, Seq):
            value = _spaced(value)
        if name is None:
            understood = False
            yield place.problem(f"unknown key {quoted(key)}", did_you_mean(key, ROUTES.names))
        elif name in route:
            yield place.problem(f"two keys give {name}", "keep one")
        elif isinstance(value, Map | Seq):
            understood = False
            yield place.problem(f"{name}: expected one value", "put quotes around it")
        else:
            route.put(name, value or "", place)
    for name in required if understood else ():
        if name not in route:
            hint = "write `as_path: []` for a route that starts here" if name == "as_path" else None
            yield route.place.problem(f"{name} is missing", hint or _EXAMPLE)


def _spaced(items: Seq) -> str:
    """A list within the list is an AS_SET. Whatever else is in there fails as a value."""
    return " ".join(
        f"{{{','.join(map(str, item))}}}" if isinstance(item, Seq | Map) else str(item)
        for item in items
    )
