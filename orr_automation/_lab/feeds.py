"""The eBGP sessions over which the gateways hear their routes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address, ip_address
from typing import NamedTuple

from orr_automation._lab.addresses import Addresses
from orr_automation._model import roles
from orr_automation._model.errors import Problem
from orr_automation._model.intent import Intent
from orr_automation._model.routes import Route, RouteTable, neighbor_as
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import ROUTED, Family, family_of, ip_versions, rib_of
from orr_automation._reference.decision import number

FIRST_ROUTER_ID = int(IPv4Address("223.255.0.0"))
SPARE_ASNS = (64496, 64497, 64498)
"""For a neighbour whose paths do not begin with an AS of its own."""


class Source(NamedTuple):
    """What all paths of one session share. A session carries one path for each prefix."""

    gateway: str
    family: Family
    peer_id: str | None
    peer: str | None
    neighbor_as: int
    local_pref: int
    slot: int

    @property
    def version(self) -> Family:
        """Of the session's addresses."""
        return ip_versions(self.family)[0]


@dataclass(frozen=True)
class Feed:
    source: Source
    asn: int
    router_id: str
    address: str
    gateway_address: str


def fed_families(intent: Intent) -> set[Family]:
    """The feeders speak no EVPN."""
    return {rib_of(family) for family in roles.families(intent) if family in ROUTED} - {"evpn"}


def by_source(intent: Intent, routes: RouteTable) -> dict[Source, list[Route]]:
    """The routes of the families that the intent has sessions for."""
    families = fed_families(intent)
    own = {(n, o.prefix, o.rd) for n, r in intent.routers.items() for o in r.originates}
    found = defaultdict(list)
    for index in range(len(routes)):
        family = routes.nlri(index).family
        used: Counter[Source] = Counter()
        for r in (
            sorted(routes.routes(index), key=lambda r: r.as_path) if family in families else ()
        ):
            if r.source != "ebgp" and (r.at, r.prefix, r.rd) in own:
                continue  # a push makes the router originate it
            first = Source(r.at, family, r.peer_id, r.peer, neighbor_as(r.as_path), r.local_pref, 0)
            found[first._replace(slot=used[first])].append(r)
            used[first] += 1
    return dict(found)


def feeds_of(
    intent: Intent, speaker: Speaker, sources: list[Source], addresses: Addresses
) -> tuple[Feed, ...]:
    """One gateway's sessions. Made-up router IDs rise in the order in which ties must fall."""
    sources = sorted(sources, key=lambda s: (number(s.peer_id), number(s.peer), *s[4:], s.family))
    known = (int(IPv4Address(source.peer_id)) for source in sources if source.peer_id)
    last_id = max([FIRST_ROUTER_ID, *known])
    taken = {router.address(f) for router in intent.routers.values() for f in ("ipv4", "ipv6")}
    own = (speaker.asn, speaker.confederation, *speaker.confederation_peers)
    heard = {each for source in sources for each in (source.peer, source.neighbor_as)}
    spare = [peer.address for peer in speaker.peers if heard.isdisjoint((peer.address, peer.asn))]
    feeds = []
    for place, source in enumerate(sources, 1):
        gateway_address, made_up, _ = addresses.block(source.version)
        declared = [peer.address for peer in speaker.peers if peer.asn == source.neighbor_as]
        wanted = [source.peer] if source.peer else [*declared, *spare]
        address = next(
            (a for a in wanted if a not in taken and _usable(a, source.version)), made_up
        )
        taken.add(address)
        asn = next(n for n in (source.neighbor_as, *SPARE_ASNS) if n and n not in own)
        router_id = source.peer_id or str(IPv4Address(last_id + place))
        feeds.append(Feed(source, asn, router_id, address, gateway_address))
    return tuple(feeds)


def refusals(intent: Intent, sources: dict[Source, list[Route]]) -> Iterator[Problem]:
    """Routes that no real router would hold, the first for each gateway."""
    speakers, on_exchange = roles.bgp_routers(intent), roles.exchange_of(intent)
    own = {str(asn) for asn in (intent.asn, *roles.sub_as_of(intent).values())}
    problems: dict[str, str] = {}
    for route in (route for routes in sources.values() for route in routes):
        if route.at not in speakers:
            problems.setdefault(route.at, f"{route.prefix} is at {route.at}, not a BGP router")
        elif route.at not in on_exchange and own & set(re.findall(r"\d+", route.as_path)):
            text = f"{route.at} would drop {route.prefix}: its own AS is in {route.as_path}"
            problems.setdefault(route.at, text)
        elif not _routable(route.prefix):
            text = f"{route.at} would drop {route.prefix}: it is no unicast destination"
            problems.setdefault(route.at, text)
    return (Problem(text, hint="leave such routes out") for text in problems.values())


def _routable(prefix: str) -> bool:
    """Routers judge a prefix by its first address."""
    first = ip_address(prefix.partition("/")[0])
    scoped = first.is_link_local if first.version == 6 else 0 < int(first) < 2**24
    return not (scoped or first.is_loopback or first.is_multicast)


def _usable(text: str, family: Family) -> bool:
    address = ip_address(text)
    special = address.is_loopback or address.is_link_local or address.is_multicast
    return family_of(text) == family and not (special or address.is_unspecified)
