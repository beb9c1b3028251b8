"""The routes that routers bring into BGP themselves, joined with those that they hear."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from ipaddress import ip_network

import numpy as np

from orr_automation._model.communities import TARGET
from orr_automation._model.routes import Route, RouteTable, nlri_of
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import FAMILIES, rib_of
from orr_automation._reference.design import Design
from orr_automation._reference.next_hops import subnet_of
from orr_automation._reference.tables import replacing
from orr_automation._reference.updates import DEFAULT_ROUTES, default_route

NOWHERE = ""


def with_originations(design: Design, table: RouteTable) -> RouteTable:
    """The table with the design's own routes. Its prefixes keep their indexes.

    Where the table already has a router's own route, the design's takes its place.
    """
    added: dict[str, list[Route]] = defaultdict(list)
    for route in _originated(design, table):
        added[str(nlri_of(route))].append(route)
    routes: list[Route] = []
    for key, own in added.items():
        given = table.routes(table.index[key]) if key in table.index else ()
        places = {(route.at, route.source == "default-originate") for route in own}
        kept = (
            route
            for route in given
            if not _is_own(route) or (route.at, route.source == "default-originate") not in places
        )
        routes += (*kept, *own)
    return _with_local_weights(design, replacing(table, routes) if routes else table)


def with_room_for(designs: Iterable[Design], table: RouteTable) -> RouteTable:
    """With every prefix that one of the designs originates, so that all number them alike.

    Such a prefix has one path, at no router.
    """
    own = (route for design in designs for route in _originated(design, table))
    new = {route for route in own if str(nlri_of(route)) not in table.index}
    blank = (Route(each.prefix, NOWHERE, "", rd=each.rd, evpn=each.evpn) for each in new)
    return replacing(table, blank) if new else table


def unmet(design: Design, table: RouteTable) -> Iterator[tuple[str, Origination]]:
    """The conditional originations for which no route is known."""
    conditions = _Conditions(design, table)
    for name, speaker in design.speakers.items():
        yield from ((name, each) for each in speaker.originates if not conditions.met(name, each))


def _originated(design: Design, table: RouteTable) -> Iterator[Route]:
    conditions = _Conditions(design, table)
    for name, speaker in design.speakers.items():
        for each in speaker.originates:
            if conditions.met(name, each):
                yield _route(name, speaker, each)
        asked = {rib_of(end.family) for end in speaker.neighbors if end.default_originate}
        for family, prefix in zip(FAMILIES, DEFAULT_ROUTES, strict=True):
            if family in asked:
                yield default_route(prefix, name)


def _route(name: str, speaker: Speaker, own: Origination) -> Route:
    targets = {each for each in own.communities if each.startswith(TARGET)}
    carried = {end.family for end in speaker.neighbors} if own.rd else set()
    return Route(
        own.prefix,
        name,
        "",
        own.med or 0,
        own.local_pref,
        own.origin,
        communities=tuple(sorted(set(own.communities) - targets)),
        next_hop=own.next_hop,
        rd=own.rd,
        route_targets=tuple(sorted(each.removeprefix(TARGET) for each in targets)),
        evpn="evpn" in carried and carried.isdisjoint(("vpnv4", "vpnv6")),
        source=own.source,
        weight=speaker.behaviour.local_weight if own.weight is None else own.weight,
        zero_med=own.med == 0,
    )


def _is_own(route: Route) -> bool:
    """Not every source of routes says where a router has one from."""
    return route.source != "ebgp" or not (route.as_path or route.peer)


def _with_local_weights(design: Design, table: RouteTable) -> RouteTable:
    """A given route that its router redistributes has the platform's weight, unless it has one."""
    if (sources := table.optional.get("source")) is None:
        return table
    local = np.array([each not in ("ebgp", "default-originate") for each in sources.values])
    rows = np.flatnonzero(local[sources.codes])
    routes, changed = [], False
    for index in np.unique(np.searchsorted(table.offsets, rows, side="right") - 1).tolist():
        for route in table.routes(index):
            speaker = design.speakers.get(route.at)
            if speaker and _lacks_weight(speaker, route):
                route, changed = route._replace(weight=speaker.behaviour.local_weight), True
            routes.append(route)
    return replacing(table, routes) if changed else table


def _lacks_weight(speaker: Speaker, route: Route) -> bool:
    return (
        bool(speaker.behaviour.local_weight)
        and route.source not in ("ebgp", "default-originate")
        and not route.weight
        and not any((o.prefix, o.rd) == (route.prefix, route.rd) for o in speaker.originates)
    )


class _Conditions:
    def __init__(self, design: Design, table: RouteTable) -> None:
        self._design = design
        self._table = table
        self._in_igp: set[str] | None = None

    def met(self, name: str, own: Origination) -> bool:
        if not own.conditional:
            return True
        table = self._table
        index = table.index.get(str(nlri_of(_route(name, self._design.speakers[name], own))))
        if index is not None and any(r.at == name and _is_own(r) for r in table.routes(index)):
            return True
        if own.source == "aggregate":
            return self._has_more_specific(own)
        connected = map(subnet_of, self._design.intent.routers[name].addresses)
        return own.rd is None and (own.prefix in connected or own.prefix in self._igp_prefixes())

    def _igp_prefixes(self) -> set[str]:
        if self._in_igp is None:
            intent = self._design.intent
            hosts = (at for r in intent.routers.values() for at in (r.loopback, r.loopback6) if at)
            self._in_igp = {*map(subnet_of, hosts), *(each.prefix for each in intent.igp.prefixes)}
        return self._in_igp

    def _has_more_specific(self, own: Origination) -> bool:
        outer, table = ip_network(own.prefix), self._table
        # Whole leading octets rule most prefixes out without parsing them.
        octets = own.prefix.split(".")[: outer.prefixlen // 8] if outer.version == 4 else []
        start = ".".join(octets)
        given = (
            prefix
            for index, prefix in enumerate(table.prefixes)
            if prefix.startswith(start) and table.nlri(index).rd == own.rd
        )
        others = (
            each.prefix
            for name, speaker in self._design.speakers.items()
            for each in speaker.originates
            if each.source != "aggregate" and each.rd == own.rd and self.met(name, each)
        )
        return any(
            inner.prefixlen > outer.prefixlen and inner.network_address in outer
            for found in (others, given)
            for inner in map(ip_network, found)
        )
