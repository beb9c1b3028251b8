"""How a router resolves a next hop: by longest match, in the IGP and on its own subnets.

A path's `via` says where its next hop is. It is a router's name if the next hop is that router's
loopback, and the address otherwise.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import cache, cached_property
from ipaddress import ip_address, ip_interface, ip_network
from math import inf
from typing import NamedTuple

from orr_automation._model.policy import policies_used
from orr_automation._model.roles import names_by_address
from orr_automation._model.routes import Route, RouteTable
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import VPN_FAMILIES, Family, rib_of
from orr_automation._reference.design import Design
from orr_automation._reference.igp import HOST_ROUTE, Target, Topology, match_length


class Resolution(NamedTuple):
    cost: float
    at: frozenset[str] = frozenset()
    """The routers to which the IGP delivers packets; none for a connected subnet."""
    is_external_2: bool = False


class NextHops:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.routers = routers = topology.intent.routers
        self.names = names_by_address(topology.intent)
        self.loopbacks = {
            address: name for name, r in routers.items() for address in (r.loopback, r.loopback6)
        }
        self.only_loopbacks = not topology.intent.igp.prefixes and not any(
            router.addresses for router in routers.values()
        )
        """A router's loopback then resolves as the router does."""
        self.resolve = cache(self._resolve)
        self._covering = cache(self._find_covering)

    def via(self, router: str, address: str | None, gateway: str) -> str:
        """Where a next hop is. If that is not known, the best guess is its owner or the gateway."""
        if address and address not in self.loopbacks and self.is_known(router, address):
            return address
        return self.names.get(address or "", gateway)

    def is_known(self, router: str, address: str | None) -> bool:
        """Whether the intent tells how the router resolves an address, or that it cannot.

        Without `igp.prefixes` it does not. Platforms differ on the use of a default route.
        """
        if address is None:
            return False
        if address in self.loopbacks or self.subnet(router, address):
            return True
        found = self._covering(address)
        by_default = found and all((each.prefix or "").endswith("/0") for each in found)
        return bool(self.topology.intent.igp.prefixes) and not by_default

    def cost(self, router: str, via: str) -> float:
        """Infinite if the router cannot resolve it."""
        if self.only_loopbacks and via in self.routers:
            return self.topology.cost(router, via)
        return self.resolve(router, via).cost

    def reaches(self, router: str, via: str) -> bool:
        """Whether packets arrive."""
        if self.only_loopbacks and via in self.routers:
            return self.topology.reaches(router, via)
        cost, at, _ = self.resolve(router, via)
        if cost == inf or self.names.get(via, via) in self.topology.down:
            return False
        return not at or any(self.topology.reaches(router, each) for each in at)

    def cost_seen_by(self, reflector: str, root: str, via: str) -> float:
        """The root's cost as the reflector works it out, from the IGP alone."""
        topology = self.topology
        if not topology.intent.igp.prefixes:
            owner = via if via in self.routers else self.names.get(via)
            return topology.cost_seen_by(reflector, root, owner) if owner else inf
        _, cost, targets = self._in_igp(root, self._address(via))
        if topology.intent.igp.reflector_view == "full" or topology.knows(reflector, root):
            return cost
        seen = (
            cost if t.external == "2" else topology.cost_seen_by(reflector, root, t.at) + t.metric
            for t in targets
        )
        return min(seen, default=inf)

    def subnet(self, router: str, address: str) -> str | None:
        """The longest of the router's own subnets that holds an address."""
        found = (net for net in _supernets(address, self._lengths) if net in self._subnets[router])
        return next(found, None)

    def place(self, address: str) -> Hashable:
        """Equal for addresses that every router resolves alike."""
        linked = (net for net in _supernets(address, self._lengths) if net in self._all_subnets)
        return tuple(self._covering(address)), tuple(linked)

    def _address(self, via: str) -> str:
        return self.routers[via].address(self.topology.family) if via in self.routers else via

    def _resolve(self, router: str, via: str) -> Resolution:
        if via == router:
            return Resolution(0)
        address = self._address(via)
        length, cost, targets = self._in_igp(router, address)
        if (subnet := self.subnet(router, address)) and match_length(subnet) >= length:
            return Resolution(0)
        is_external_2 = any(target.external == "2" for target in targets)
        return Resolution(cost, frozenset(target.at for target in targets), is_external_2)

    def _in_igp(self, router: str, address: str) -> tuple[int, float, list[Target]]:
        """The length and cost of the best route, and the prefixes that it leads to."""
        ranks = {
            target: (*route[:3], self.topology.cost(router, target.at) if route.tier == 3 else 0)
            for target in self._covering(address)
            for route in self.topology.routes(router, target)
        }
        if not ranks:
            return -1, inf, []
        first = min(ranks.values())
        return -first[0], first[2], [target for target, rank in ranks.items() if rank == first]

    def _find_covering(self, address: str) -> list[Target]:
        nets = _supernets(address, self._lengths)
        found = [target for net in nets for target in self._listed.get(net, ())]
        owner = self.loopbacks.get(address)
        if owner is None or any(t.at == owner and t.length == HOST_ROUTE for t in found):
            return found
        # A router without a loopback interface goes by an address on one of its links.
        own = (each for each in self.routers[owner].addresses if each.startswith(f"{address}/"))
        if link := next((str(ip_interface(each).network) for each in own), None):
            listed = any(target.prefix == link for target in found)
            return found if listed else [*found, Target(owner, link, match_length(link))]
        return [*found, Target(owner)]

    @cached_property
    def _listed(self) -> dict[str, list[Target]]:
        listed = defaultdict(list)
        for each in self.topology.intent.igp.prefixes:
            listed[each.prefix].append(Target.of(each))
        return listed

    @cached_property
    def _subnets(self) -> dict[str, set[str]]:
        return {name: set(map(subnet_of, r.addresses)) for name, r in self.routers.items()}

    @cached_property
    def _all_subnets(self) -> set[str]:
        return set().union(*self._subnets.values())

    @cached_property
    def _lengths(self) -> tuple[int, ...]:
        prefixes = self._all_subnets.union(self._listed)
        return tuple(sorted({int(each.partition("/")[2]) for each in prefixes}, reverse=True))


def keeps_next_hop(speaker: Speaker, route: Route) -> bool:
    """A VRF exports with the PE as next hop. Only a VPN route from another AS can keep its own."""
    if route.rd is None:
        return True
    from_vrf = any(vrf.rd == route.rd for vrf in speaker.vrfs.values())
    return not from_vrf and bool(
        route.next_hop or any(p.address == route.peer for p in speaker.peers)
    )


def only_gateway_loopbacks(design: Design, family: Family, table: RouteTable | None = None) -> bool:
    """Whether every path that a router is sent has its gateway's loopback as next hop."""
    routers, speakers = design.intent.routers.values(), design.speakers.values()
    loopbacks = {at for router in routers for at in (router.loopback, router.loopback6)}
    if family in VPN_FAMILIES:
        loopbacks = {router.loopback for router in routers}
    kept = family not in VPN_FAMILIES or table is None or _may_keep_next_hops(design, table)
    plain = ("self",) if kept else ("self", "unchanged")
    for speaker in speakers:
        ends = [end for end in speaker.neighbors if rib_of(end.family) == family]
        if any(end.next_hop not in plain or end.address not in loopbacks for end in ends):
            return False
        chains = (chain or () for end in ends for chain in (end.import_policy, end.export_policy))
        used = policies_used({name for chain in chains for name in chain}, speaker.policies)
        if any(term.set.next_hop for each in used.values() for term in each.terms):
            return False
    return True


def _may_keep_next_hops(design: Design, table: RouteTable) -> bool:
    declared = {peer.address for speaker in design.speakers.values() for peer in speaker.peers}
    return "next_hop" in table.optional or any(address in declared for address, _ in table.peers)


@cache
def subnet_of(interface_address: str) -> str:
    return str(ip_interface(interface_address).network)


@cache
def _supernets(address: str, lengths: tuple[int, ...]) -> tuple[str, ...]:
    most = ip_address(address).max_prefixlen
    return tuple(str(ip_network((address, n), strict=False)) for n in lengths if n <= most)
