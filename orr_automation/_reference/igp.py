"""IGP costs and next hops: one area, OSPF areas, or IS-IS levels."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from copy import copy
from functools import cache, cached_property
from ipaddress import ip_network
from math import inf
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.igp import BACKBONE, IgpPrefix, Link
from orr_automation._model.intent import Intent
from orr_automation._model.values import Family
from orr_automation._reference.rerouting import with_higher_metrics

if TYPE_CHECKING:
    from scipy.sparse import csr_array

FEW_ROUTERS = 150
"""Up to this many, working out all shortest paths takes less time than importing SciPy."""
HOST_ROUTE = 128
STUB_METRIC = 0xFFFF
OUTSIDE_REGION = 2.0**40
"""Added to a cost so that it ranks behind every gateway in the root's own area."""
_ALL_PAIRS: WeakValueDictionary[tuple[bytes, ...], NDArray[np.float64]] = WeakValueDictionary()


class _Area:
    """Shortest paths within one flooding scope."""

    def __init__(self, links: Iterable[Link], index: dict[str, int], overloaded: set[str]) -> None:
        self.index = index
        self.overloaded = overloaded
        self.edges: dict[str, dict[str, int]] = defaultdict(dict)
        for link in links:
            back = link.reverse_metric or link.metric
            for a, b, metric in ((link.a, link.b, link.metric), (link.b, link.a, back)):
                self.edges[a][b] = min(metric, self.edges[a].get(b, metric))
        self.before: tuple[_Area, set[str]] | None = None
        """An area that had more links, and the routers at their ends."""

    @cached_property
    def costs(self) -> NDArray[np.float64]:
        if len(self.index) <= FEW_ROUTERS and self.before is None:
            return self._by_floyd_warshall()
        if self.before is None or self.overloaded:
            return self._by_dijkstra()
        (before, ends), index = self.before, self.index
        arcs = [
            (index[a], index[b], self.edges[a].get(b, inf))
            for a in sorted(ends)
            for b, metric in before.edges[a].items()
            if self.edges[a].get(b) != metric
        ]
        return with_higher_metrics(before.costs, (before._graph, before._reversed), arcs)

    def _by_dijkstra(self) -> NDArray[np.float64]:
        """The designs and families of one network share the matrix while any of them holds it."""
        from scipy.sparse.csgraph import dijkstra

        graph, starts = self._graph, np.array(list(self._starts.values()))
        key = tuple(each.tobytes() for each in (starts, graph.indptr, graph.indices, graph.data))
        if (costs := _ALL_PAIRS.get(key)) is None:
            costs = _ALL_PAIRS[key] = dijkstra(graph, indices=starts)[:, : len(self.index)]
            np.fill_diagonal(costs, 0)
            costs.flags.writeable = False
        return costs

    def _by_floyd_warshall(self) -> NDArray[np.float64]:
        costs = np.full((len(self.index),) * 2, inf)
        for name, edges in self.edges.items():
            costs[self.index[name], [self.index[other] for other in edges]] = list(edges.values())
        np.fill_diagonal(costs, 0)
        for name, via in self.index.items():
            if name not in self.overloaded:
                np.minimum(costs, costs[:, via, None] + costs[via], out=costs)
        return costs

    @cached_property
    def _starts(self) -> dict[str, int]:
        """An overloaded router's links leave from a twin that nothing leads to: no transit."""
        twins = {name: len(self.index) + i for i, name in enumerate(sorted(self.overloaded))}
        return self.index | twins

    @cached_property
    def _reversed(self) -> "csr_array[np.float64]":
        return self._graph.T.tocsr()

    @cached_property
    def _graph(self) -> "csr_array[np.float64]":
        from scipy.sparse import csr_array

        start, size = self._starts, len(self.index) + len(self.overloaded)
        edges = [(start[a], self.index[b], m) for a in self.edges for b, m in self.edges[a].items()]
        rows, columns, metrics = np.array(edges, np.int32).reshape(-1, 3).T
        return csr_array((metrics.astype(np.float64), (rows, columns)), shape=(size, size))

    def cost(self, a: str, b: str) -> float:
        return float(self.costs[self.index[a], self.index[b]])

    def next_hops(self, a: str, b: str) -> set[str]:
        return {
            hop
            for hop, metric in self.edges.get(a, {}).items()
            if metric + self.cost(hop, b) == self.cost(a, b)
            and (hop == b or hop not in self.overloaded)
        }


class Target(NamedTuple):
    """A prefix in the IGP. With `at` alone, that router's loopback."""

    at: str
    prefix: str | None = None
    length: int = HOST_ROUTE
    metric: int = 0
    area: str | None = None
    external: str | None = None

    @classmethod
    def of(cls, listed: IgpPrefix) -> "Target":
        length = match_length(listed.prefix)
        return cls(listed.at, listed.prefix, length, listed.metric, listed.area, listed.external)


class IgpRoute(NamedTuple):
    """Lower is better: the longest match, then intra-area before external, then the cost."""

    shortness: int
    tier: int
    cost: float
    area: str
    toward: str
    """The destination, or the border router that advertised it."""


def _with_stubs(link: Link, stubs: set[str]) -> Link:
    """OSPF has no overload bit: the router's own links get the highest metric (RFC 6987)."""
    metrics = {
        "metric": STUB_METRIC if link.a in stubs else link.metric,
        "reverse_metric": STUB_METRIC if link.b in stubs else link.reverse_metric or link.metric,
    }
    return link.model_copy(update=metrics)


class Topology:
    """The IGP with some routers down. For other links or metrics, change the intent."""

    def __init__(self, intent: Intent, down: Collection[str] = (), family: Family = "ipv4") -> None:
        self.intent = intent
        self.family = family
        self.down = frozenset(down)
        self.index = {name: i for i, name in enumerate(intent.routers)}
        self._isis = intent.igp.is_isis
        overloaded = {name for name, router in intent.routers.items() if router.overload}
        stubs = overloaded if intent.igp.protocol == "ospf" else set()
        self._overloaded = overloaded - stubs
        links: dict[str, list[Link]] = defaultdict(list)
        self.areas_of: dict[str, set[str]] = defaultdict(set)
        for link in intent.igp.links:
            for area in link.areas if self.down.isdisjoint((link.a, link.b)) else ():
                links[area].append(_with_stubs(link, stubs) if stubs else link)
                self.areas_of[link.a].add(area)
                self.areas_of[link.b].add(area)
        self._areas = {
            name: _Area(found, self.index, self._overloaded)
            for name, found in (links or {BACKBONE: []}).items()
        }
        self._flat = next(iter(self._areas.values())) if len(self._areas) == 1 else None
        self.is_flat = self._flat is not None
        self._routes = cache(self._best_routes)

    def after(self, intent: Intent, down: Collection[str] = ()) -> "Topology":
        """For the same routers with other links. It reuses the shortest paths that still hold."""
        kept = set(map(id, intent.igp.links))
        gone = [link for link in self.intent.igp.links if id(link) not in kept]
        ends = {name for link in gone for name in (link.a, link.b)}
        stubs = intent.igp.protocol == "ospf" and any(r.overload for r in intent.routers.values())
        only_fewer = len(kept) + len(gone) == len(self.intent.igp.links)
        if down or self.down or stubs or not (self._flat and only_fewer):
            return Topology(intent, down, self.family)
        touching = [link for link in intent.igp.links if link.a in ends or link.b in ends]
        flat = _Area(touching, self.index, self._overloaded)
        flat.edges = self._flat.edges | {name: flat.edges[name] for name in ends}
        flat.before = self._flat, ends
        changed = copy(self)
        vars(changed).pop("costs", None)
        changed.intent, changed._flat = intent, flat
        changed._areas, changed._routes = (
            dict.fromkeys(self._areas, flat),
            cache(changed._best_routes),
        )
        changed.areas_of = defaultdict(
            set, {n: a for n, a in self.areas_of.items() if flat.edges.get(n)}
        )
        return changed

    def cost(self, router: str, destination: str) -> float:
        """The metric of the router's route to a loopback; infinite if it has none."""
        if self._flat:
            return self._flat.cost(router, destination)
        if router == destination:
            return 0
        return next((route.cost for route in self._routes(router, Target(destination))), inf)

    @cached_property
    def costs(self) -> NDArray[np.float64]:
        """`cost` for all pairs, in the order of `index`."""
        if self._flat:
            return self._flat.costs
        return np.array([[self.cost(a, b) for b in self.index] for a in self.index], np.float64)

    def next_hops(self, router: str, destination: str) -> set[str]:
        """The neighbours on all equal-cost paths."""
        if self._flat:
            reachable = self.cost(router, destination) < inf
            return self._flat.next_hops(router, destination) if reachable else set()
        routes = self._routes(router, Target(destination))
        return {hop for r in routes for hop in self._areas[r.area].next_hops(router, r.toward)}

    def reaches(self, router: str, destination: str) -> bool:
        """Whether packets arrive. A summary or default route can outlive what it covers."""
        if router in self.down or destination in self.down:
            return False
        if self._flat:
            return self.cost(router, destination) < inf
        seen, frontier = set[str](), {router}
        while frontier and destination not in frontier:
            seen |= frontier
            frontier = {hop for at in frontier for hop in self.next_hops(at, destination)} - seen
        return bool(frontier)

    def knows(self, reflector: str, root: str) -> bool:
        """Whether the reflector's own databases hold the root's position."""
        return bool(self._flat or self.areas_of[reflector] & self.areas_of[root])

    def cost_seen_by(self, reflector: str, root: str, gateway: str) -> float:
        """The root's cost as the reflector works it out (ORR draft 3 and 3.1.2)."""
        if self.intent.igp.reflector_view == "full" or self.knows(reflector, root):
            return self.cost(root, gateway)
        if self.areas_of[root] & self.areas_of[gateway]:
            return self.cost(reflector, gateway)
        offers = [
            (-length, advertised + self.cost(border, gateway))
            for border in self._borders(BACKBONE)
            for length, advertised in self._into_backbone(border, Target(root))
        ]
        return OUTSIDE_REGION + min(offers)[1] if offers else inf

    def routes(self, router: str, target: Target) -> list[IgpRoute]:
        """The router's equal best routes to a prefix."""
        if target.at in self.down:
            return []
        if not target.external and not self._flat and router != target.at:
            return self._routes(router, target)
        cost = self.cost(router, target.at)
        tier = 1 + int(target.external) if target.external else 0
        total = target.metric if target.external == "2" else cost + target.metric
        return [IgpRoute(-target.length, tier, total, BACKBONE, target.at)] if cost < inf else []

    def _best_routes(self, router: str, target: Target) -> list[IgpRoute]:
        attached = self.areas_of[router]
        routes = [
            IgpRoute(-target.length, int(self._isis and area == BACKBONE), cost, area, target.at)
            for area in attached & self._homes(target)
            if (cost := self._areas[area].cost(router, target.at) + target.metric) < inf
        ]
        # A router on the backbone believes only what is advertised into the backbone.
        for area in [BACKBONE] if BACKBONE in attached else attached:
            offered = self._into_backbone if area == BACKBONE else self._into_area
            routes += [
                IgpRoute(-length, 1, cost + advertised, area, border)
                for border in self._borders(area) - {router}
                if (cost := self._areas[area].cost(router, border)) < inf
                for length, advertised in offered(border, target)
            ]
        return [route for route in routes if route[:3] == min(routes)[:3]]

    def _homes(self, target: Target) -> set[str]:
        """The areas in which a prefix is an intra-area route."""
        attached = self.areas_of[target.at]
        home = target.area or self.intent.routers[target.at].area or BACKBONE
        return {home} if home in attached and not self._isis else attached

    def _borders(self, area: str) -> set[str]:
        return self._all_borders & self._areas[area].edges.keys() if area in self._areas else set()

    @cached_property
    def _all_borders(self) -> set[str]:
        both = {name for name, areas in self.areas_of.items() if areas > {BACKBONE}}
        return both - self._overloaded

    def _into_backbone(self, border: str, target: Target) -> list[tuple[int, float]]:
        """Prefix length and metric of what a border router advertises for a prefix."""
        offers = []
        for area in self.areas_of[border] - {BACKBONE}:
            inside = self._areas[area]
            summaries = [
                summary
                for summary in self.intent.igp.summaries
                if (summary.at, summary.area) == (border, area)
                and self._covers(summary.prefix, target)
            ]
            for summary in summaries:
                covered = [
                    inside.cost(border, each.at) + each.metric
                    for each in self._internal_targets
                    if area in self._homes(each) and self._covers(summary.prefix, each)
                ]
                if costs := [cost for cost in covered if cost < inf]:
                    metric = summary.metric or (min if self._isis else max)(costs)
                    offers.append((match_length(summary.prefix), metric))
            if not summaries and area in self._homes(target):
                offers.append((target.length, inside.cost(border, target.at) + target.metric))
        return [offer for offer in offers if offer[1] < inf]

    def _into_area(self, border: str, target: Target) -> list[tuple[int, float]]:
        if not self.intent.igp.leak:
            return [(0, 0 if self._isis else 1)]
        if border == target.at:
            return [(target.length, target.metric)]
        routes = self._routes(border, target)
        if routes and routes[0].area != BACKBONE:
            return self._into_backbone(border, target)
        return [(-route.shortness, route.cost) for route in routes]

    @cached_property
    def _internal_targets(self) -> list[Target]:
        listed = (Target.of(each) for each in self.intent.igp.prefixes if not each.external)
        return [*map(Target, self.index), *listed]

    def _covers(self, prefix: str, target: Target) -> bool:
        inner = ip_network(target.prefix or self.intent.routers[target.at].address(self.family))
        outer = ip_network(prefix)
        return inner.network_address in outer and inner.prefixlen >= outer.prefixlen


def match_length(prefix: str) -> int:
    """A prefix's length, counted so that a host route of either IP version has `HOST_ROUTE`."""
    network = ip_network(prefix)
    return HOST_ROUTE - network.max_prefixlen + network.prefixlen
