"""Views for reflectors that cannot compute them: fixed rankings, and roots in place of angles."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, cmp_to_key
from itertools import combinations, pairwise
from math import inf

from orr_automation._model import roles
from orr_automation._model.intent import Intent
from orr_automation._model.speaker import OWN_VIEW, Speaker, View
from orr_automation._model.values import ROUTED, Family, family_of
from orr_automation._reference.decision import number
from orr_automation._reference.design import ranked
from orr_automation._reference.igp import Topology
from orr_automation._reference.views import Views


class NoSuchViewError(Exception):
    """Its arguments are what cannot be done, and the nearest thing that can."""


class Rankings:
    def __init__(self, intent: Intent) -> None:
        self.intent = intent
        self._views = cache(lambda family: Views(Topology(intent, family=family)))
        self._fixed = cache(self._fix)
        self._candidates = cache(self._to_rank)
        self._rooted = cache(self._root)
        # Any router may turn out to hear a route, so all are ranked. Router ID breaks ties.
        inside = set(roles.bgp_routers(intent)) - roles.exchange_of(intent).keys()
        self._routers = sorted(inside, key=lambda name: number(intent.routers[name].loopback))
        gateways = set(ranked(intent))
        self._gateways = [name for name in self._routers if name in gateways]

    def fix(self, speaker: Speaker) -> Speaker:
        """Give every view of a reflector its order of next hops, its own view included."""
        neighbors = tuple(
            replace(n, view=self._fixed(speaker.name, n.family, n.view))
            if n.family in ROUTED
            else n
            for n in speaker.neighbors
        )
        families = sorted({neighbor.family for neighbor in neighbors} & {*ROUTED})
        own = (self._fixed(speaker.name, family, OWN_VIEW).ranking or () for family in families)
        hops = dict.fromkeys(hop for ranking in own for hop in ranking)
        return replace(speaker, neighbors=neighbors, view=View(ranking=tuple(hops)))

    def root(self, speaker: Speaker, most: int) -> Speaker:
        """Replace each angle by the IGP roots that rank the gateways in the same order."""
        neighbors = tuple(
            replace(n, view=self._rooted(speaker.name, n.family, n.view, most))
            if n.view.by == "angle"
            else n
            for n in speaker.neighbors
        )
        return replace(speaker, neighbors=neighbors)

    def _distance(self, reflector: str, family: Family, view: View) -> Callable[[str], float]:
        return self._views(family).distance(reflector, view) or (lambda _: inf)

    def _fix(self, reflector: str, family: Family, view: View) -> View:
        distance = self._distance(reflector, family, view)
        owners, hops = self._candidates(reflector, family)
        order = sorted(owners, key=distance)
        if view.tolerance:
            order = self._within_tolerance(order, owners, distance, view.tolerance)
        return replace(view, ranking=tuple(map(hops.__getitem__, order)))

    def _to_rank(self, reflector: str, family: Family) -> tuple[dict[str, str], dict[str, str]]:
        """The router and the address of each next hop, in the order of router IDs."""
        routers, others = self.intent.routers, self._other_next_hops(reflector, family)
        owners = {name: name for name in self._routers} | others
        hops = {via: via if via in others else routers[via].address(family) for via in owners}
        return dict(sorted(owners.items(), key=lambda each: self._router_id(each[1]))), hops

    def _router_id(self, router: str) -> float:
        return number(self.intent.routers[router].bgp_id)

    def _other_next_hops(self, reflector: str, family: Family) -> dict[str, str]:
        """Those that are no loopback and have a distance of their own, each with its router."""
        next_hops, routers = self._views(family).next_hops, self.intent.routers
        found = {at: name for each in self.intent.sessions for name, at in each.ends if at}
        for name in self._routers:
            router = routers[name]
            if any(rule.next_hop == "unchanged" for rule in router.neighbors):
                found |= dict.fromkeys((peer.address for peer in router.peers), name)
            found |= {route.next_hop: name for route in router.originates if route.next_hop}
        version = family_of(routers[reflector].address(family))
        return {
            address: name
            for address, name in found.items()
            if family_of(address) == version and next_hops.via(reflector, address, name) == address
        }

    def _within_tolerance(
        self,
        order: list[str],
        owners: Mapping[str, str],
        distance: Callable[[str], float],
        tolerance: int,
    ) -> list[str]:
        """Nearness within a tolerance is not transitive, so there may be no one order."""

        def compare(a: str, b: str) -> int:
            if abs(distance(a) - distance(b)) > tolerance:
                return -1 if distance(a) < distance(b) else 1
            first, second = ((self._router_id(owners[via]), via) for via in (a, b))
            return -1 if first < second else 1

        declared = [name for name in order if self.intent.routers[owners[name]].peers]
        gateways = sorted(declared or order, key=cmp_to_key(compare))
        for a, b in combinations(gateways, 2):
            if compare(a, b) > 0:
                raise NoSuchViewError(
                    f"write a tolerance of {tolerance} as one ranking: the order of {a} and {b} "
                    "depends on which other gateways have the route",
                    "change or drop `tolerance`, or list the gateways' `peers` so that fewer "
                    "routers need ranking",
                )
        return gateways + [name for name in order if declared and name not in declared]

    def _root(self, reflector: str, family: Family, view: View, most: int) -> View:
        wanted = sorted(self._gateways, key=self._distance(reflector, family, view))
        topology = self._views(family).topology
        orders = {}
        for name, router in self.intent.routers.items():
            if topology.reaches(reflector, name):
                distance = self._distance(reflector, family, View("root", (router.loopback,)))
                orders[name] = sorted(self._gateways, key=distance)
        if same := [name for name, order in orders.items() if order == wanted]:
            if family == "ipv6":  # IOS XR names these roots by their IPv6 address
                same = [name for name in same if self.intent.routers[name].loopback6] or same
            loopbacks = sorted((self.intent.routers[name].loopback for name in same), key=number)
            return View("root", tuple(loopbacks[:most]))
        nearest = min(orders, key=lambda name: (len(_swaps(wanted, orders[name])), name))
        swaps = _swaps(wanted, orders[nearest])
        listed = ", ".join(f"{b} before {a}" for a, b in swaps[:5])
        raise NoSuchViewError(
            f"select by angle, and no IGP root ranks the gateways as angle {view.angle} does; "
            f"the nearest, {nearest}, puts {listed}" + (" and more" if len(swaps) > 5 else ""),
            f"use `select: {{by: root, roots: [{nearest}]}}`, or add `enforce: client`",
        )


def _swaps(wanted: Iterable[str], order: list[str]) -> list[tuple[str, str]]:
    place = {name: i for i, name in enumerate(order)}
    return [(a, b) for a, b in pairwise(wanted) if place[a] > place[b]]
