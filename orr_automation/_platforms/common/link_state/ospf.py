"""From LSAs to a link-state database. Summary LSAs are left out: they follow from the areas."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from ipaddress import IPv4Address, ip_network
from typing import NamedTuple

from orr_automation._model.discovered import Advertised, IgpNode, LinkStateDatabase
from orr_automation._model.igp import canonical_area
from orr_automation._platforms.common.link_state.graph import Key, missing

POINT_TO_POINT, TRANSIT, STUB, VIRTUAL = 1, 2, 3, 4
MAX_AGE = 3600
_DO_NOT_AGE = 0x8000  # RFC 1793
_MAX_METRIC = 0xFFFF  # RFC 6987: a stub router gives it to each of its links
_UNREACHABLE = 0xFFFFFF


class Link(NamedTuple):
    kind: int
    id: str
    data: str
    """Of a stub network, its mask or length."""
    metric: int


@dataclass
class RouterLsa:
    area: str
    id: str
    age: int
    links: list[Link] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    """What else it says that may change costs."""


@dataclass
class NetworkLsa:
    area: str
    id: str
    age: int
    attached: list[str] = field(default_factory=list)
    prefixes: list[str] | None = None
    """Each is an address with a mask or a length. None if the output does not show them."""


@dataclass
class ExternalLsa:
    """Of type 5 or 7."""

    router: str
    prefix: str
    age: int
    metric: int
    type_2: bool
    forwarding_address: str = "0.0.0.0"


Lsa = RouterLsa | NetworkLsa | ExternalLsa


def link_kind(text: str) -> int:
    """From the words of RFC 2328, as in `a Transit Network`."""
    kinds = {"point-to-point": POINT_TO_POINT, "transit": TRANSIT, "stub": STUB, "virtual": VIRTUAL}
    return next((kind for word, kind in kinds.items() if word in text.lower()), 0)


def ospf_database(
    lsas: Iterable[Lsa], instance: str | None = None, *, has_externals: bool = False
) -> LinkStateDatabase:
    """Raises ValueError for a field that is no address."""
    routers: dict[Key, RouterLsa] = {}
    lans: dict[Key, NetworkLsa] = {}
    externals: dict[str, list[ExternalLsa]] = defaultdict(list)
    withdrawn: set[Key] = set()
    for lsa in lsas:
        alive = lsa.age & ~_DO_NOT_AGE < MAX_AGE
        if isinstance(lsa, ExternalLsa):
            externals[lsa.router] += [lsa] if alive and lsa.metric < _UNREACHABLE else []
            continue
        key = canonical_area(lsa.area), _id(lsa.id, isinstance(lsa, NetworkLsa))
        if not alive:
            withdrawn.add(key)
        elif isinstance(lsa, RouterLsa):
            routers[key] = lsa
        else:  # a router that had the address before may have left an LSA of the same ID
            earlier = lans[key].attached if key in lans else []
            lans[key] = replace(lsa, attached=[*dict.fromkeys(earlier + lsa.attached)])
    nodes = [_router(area, lsa, lans, externals[name]) for (area, name), lsa in routers.items()]
    nodes += (
        IgpNode(name, area, tuple((_id(router), 0) for router in lsa.attached), pseudonode=True)
        for (area, name), lsa in lans.items()
    )
    notes = tuple(dict.fromkeys(note for lsa in routers.values() for note in _not_understood(lsa)))
    absent = missing(nodes, withdrawn)
    return LinkStateDatabase("ospf", tuple(nodes), instance, notes, absent, has_externals)


def _id(name: str, lan: bool = False) -> str:
    return f"lan-{name}" if lan else str(IPv4Address(name))


def _router(
    area: str, lsa: RouterLsa, lans: Mapping[Key, NetworkLsa], externals: Sequence[ExternalLsa]
) -> IgpNode:
    adjacencies = tuple(
        (_id(link.id, link.kind == TRANSIT), link.metric)
        for link in lsa.links
        if link.kind in (POINT_TO_POINT, TRANSIT)
    )
    stubs = [
        Advertised(_prefix(f"{link.id}/{link.data}"), link.metric)
        for link in lsa.links
        if link.kind == STUB
    ]
    hosts = {each.prefix.partition("/")[0]: each.metric for each in stubs if _is_host(each.prefix)}
    transit = _transit(area, lsa, lans)
    prefixes = [*stubs, *(transit or ()), *(_external(each, hosts) for each in externals)]
    prefixes.sort(key=lambda each: (each.external or "", each.metric), reverse=True)
    best = {each.prefix: each for each in prefixes}
    return IgpNode(
        lsa.id,
        area,
        adjacencies,
        router_id=lsa.id,
        loopbacks=tuple(hosts),
        overload={metric for _, metric in adjacencies} == {_MAX_METRIC},
        prefixes=() if transit is None else tuple(best[prefix] for prefix in sorted(best)),
    )


def _transit(area: str, lsa: RouterLsa, lans: Mapping[Key, NetworkLsa]) -> list[Advertised] | None:
    """The subnets of a router's LANs, each at the cost of its link. None if one is not shown."""
    found: list[Advertised] = []
    for link in (link for link in lsa.links if link.kind == TRANSIT):
        lan = lans.get((area, _id(link.id, lan=True)))
        if lan is None or lan.prefixes is None:
            return None
        prefixes = map(_prefix, lan.prefixes) if lsa.id in lan.attached else ()
        # RFC 6860: a host's mask hides the subnet.
        found += (Advertised(prefix, link.metric) for prefix in prefixes if not _is_host(prefix))
    return found


def _external(lsa: ExternalLsa, hosts: Mapping[str, int]) -> Advertised:
    """The way to a forwarding address is the way to the router if that is its own loopback."""
    via = lsa.forwarding_address
    metric = lsa.metric + (0 if lsa.type_2 else hosts.get(via, 0))
    elsewhere = None if via in ("0.0.0.0", *hosts) else via
    return Advertised(_prefix(lsa.prefix), metric, "2" if lsa.type_2 else "1", elsewhere)


def _not_understood(lsa: RouterLsa) -> Iterator[str]:
    yield from (f"the router LSA of {lsa.id}: {text}" for text in lsa.unknown)
    for link in lsa.links:
        if link.kind == VIRTUAL:
            yield f"the virtual link from {lsa.id} to {link.id}"
        elif link.kind not in (POINT_TO_POINT, TRANSIT, STUB):
            yield f"the link from {lsa.id} to {link.id} is of an unknown kind"


def _prefix(text: str) -> str:
    return str(ip_network(text, strict=False))


def _is_host(prefix: str) -> bool:
    return prefix.endswith("/128" if ":" in prefix else "/32")
