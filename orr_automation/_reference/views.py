"""How far each next hop is in a view (RFC 9107 section 3)."""

from collections.abc import Callable
from functools import cache, partial
from math import inf

from orr_automation._model.speaker import View
from orr_automation._reference.angles import angular_distance
from orr_automation._reference.igp import Topology
from orr_automation._reference.next_hops import NextHops


class Views:
    """The views of all reflectors on one topology."""

    def __init__(self, topology: Topology) -> None:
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
        if root := self.active_root(router, view):
            return cache(partial(self.next_hops.cost_seen_by, router, root))
        return cache(partial(self.next_hops.cost, router)) if view.fallback else None

    def ranking(self, view: View) -> tuple[str, ...]:
        """A speaker's own has all families, IPv6 last, and a router's last place counts."""
        hops = view.ranking or ()
        return hops if self.topology.family == "ipv6" else tuple(h for h in hops if ":" not in h)

    def policy(self, view: View) -> dict[str, int]:
        """The place of each `via` in a gateway policy."""
        listed = [self._via(hop) for hop in view.gateways if hop in self.names]
        return {name: rank for rank, name in enumerate(dict.fromkeys(listed))}

    def _via(self, next_hop: str) -> str:
        return self.next_hops.loopbacks.get(next_hop, next_hop)

    def _angular_distance(self, angle: int | None, via: str) -> float:
        intent = self.topology.intent
        return angular_distance(intent, angle, via) if via in intent.routers else inf
