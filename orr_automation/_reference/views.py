"""How far each next hop is in a view (RFC 9107 section 3)."""

from collections.abc import Callable, Collection
from functools import cache, lru_cache, partial
from math import inf

from orr_automation._model.speaker import View
from orr_automation._reference.angles import angular_distance
from orr_automation._reference.igp import Topology
from orr_automation._reference.next_hops import NextHops


class Views:
    """The views of all reflectors on one topology."""

    def __init__(self, topology: Topology, without_external_2: Collection[str] = ()) -> None:
        """The routers in `without_external_2` know no distance through such a route."""
        external = any(each.external == "2" for each in topology.intent.igp.prefixes)
        self.without_external_2 = frozenset(without_external_2 if external else ())
        self.topology = topology
        self.next_hops = NextHops(topology)
        self.names = self.next_hops.names

    def active_root(self, router: str, view: View) -> str | None:
        """The first of the roots that the router can still see in the IGP."""
        roots = (self.names[root] for root in view.roots if root in self.names)
        return next((root for root in roots if self.topology.reaches(router, root)), None)

    def is_lost(self, router: str, view: View) -> bool:
        """It has no root left, and may not fall back."""
        return not view.fallback and view.ranking is None and not self.active_root(router, view)

    def distance(self, router: str, view: View) -> Callable[[str], float] | None:
        """Distance by a path's `via`; none if the view has lost its roots and sends nothing."""
        if view.ranking is not None:
            ranks = {self._via(next_hop): rank for rank, next_hop in enumerate(self.ranking(view))}
            return lambda via: ranks.get(via, inf)
        if view.by == "angle":
            return cache(partial(self._angular_distance, view.angle))
        root = self.active_root(router, view)
        if self.next_hops.only_loopbacks and self.topology.is_flat and (root or view.fallback):
            index = self.topology.index
            costs = self.topology.costs[index[root or router]]
            return lambda via: costs.item(index[via])
        if root:
            return cache(partial(self.next_hops.cost_seen_by, router, root))
        own = self._known_cost if router in self.without_external_2 else self.next_hops.cost
        return cache(partial(own, router)) if view.fallback else None

    def ranking(self, view: View) -> tuple[str, ...]:
        """A speaker's own has all families, IPv6 last, and a router's last place counts."""
        hops = view.ranking or ()
        return hops if self.topology.family == "ipv6" else _ipv4_only(hops)

    def policy(self, view: View) -> dict[str, int]:
        """The place of each `via` in a gateway policy."""
        listed = [self._via(hop) for hop in view.gateways if hop in self.names]
        return {name: rank for rank, name in enumerate(dict.fromkeys(listed))}

    def _known_cost(self, router: str, via: str) -> float:
        found = self.next_hops.resolve(router, via)
        return inf if found.is_external_2 else found.cost

    def _via(self, next_hop: str) -> str:
        return self.next_hops.loopbacks.get(next_hop, next_hop)

    def _angular_distance(self, angle: int | None, via: str) -> float:
        intent = self.topology.intent
        return angular_distance(intent, angle, via) if via in intent.routers else inf


@lru_cache(maxsize=4096)
def _ipv4_only(hops: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(hop for hop in hops if ":" not in hop)
