"""From LSPs to a link-state database."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from orr_automation._model.discovered import Advertised, IgpNode, LinkStateDatabase
from orr_automation._model.igp import BACKBONE, canonical_area
from orr_automation._platforms.common.link_state.graph import missing

_UNUSABLE_LINK, _MAX_PATH_METRIC = 0xFFFFFF, 0xFE000000  # RFC 5305 sections 3 and 4
Adjacency = tuple[str, int]


class Reachability(NamedTuple):
    prefix: str
    metric: int
    external: bool = False
    down: bool = False
    """Leaked from level 2."""


@dataclass
class Lsp:
    """One fragment. IDs end in the pseudonode number, as in `r1.00`."""

    level: int
    id: str
    fragment: int
    purged: bool = False
    overload: bool = False
    areas: list[str] = field(default_factory=list)
    hostname: str | None = None
    router_id: str | None = None
    addresses: list[str] = field(default_factory=list)
    neighbors: list[Adjacency] = field(default_factory=list)
    narrow_neighbors: list[Adjacency] = field(default_factory=list)
    """A router may list its links a second time, with metrics that stop at 63."""
    ipv6_neighbors: list[Adjacency] = field(default_factory=list)
    """In a topology of their own (RFC 5120)."""
    prefixes: list[Reachability] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    """What else it says that may change costs."""


def isis_database(lsps: Iterable[Lsp], instance: str | None = None) -> LinkStateDatabase:
    """Raises ValueError for a field that is no address."""
    fragments: dict[tuple[int, str], list[Lsp]] = {}
    for lsp in lsps:
        fragments.setdefault((lsp.level, lsp.id), []).extend([] if lsp.purged else [lsp])
    # Without its first fragment, IS-IS ignores the others.
    systems = [
        sorted(parts, key=lambda lsp: lsp.fragment)
        for parts in fragments.values()
        if any(part.fragment == 0 for part in parts)
    ]
    whole = [*map(_joined, systems)]
    areas = {1: _level_1_area(whole), 2: BACKBONE}
    routers = [lsp for lsp in whole if lsp.id.endswith(".00")]
    ipv4, ipv6 = any(lsp.neighbors for lsp in routers), any(lsp.ipv6_neighbors for lsp in routers)
    nodes = _with_distinct_names([_node(lsp, areas[lsp.level], ipv4) for lsp in whole])
    notes = [f"{_id(lsp.id)}: {text}" for lsp in whole for text in lsp.unknown]
    notes += (
        f"two system IDs are named {_id(parts[0].id)}, and are taken for one router"
        for parts in systems
        if len({part.fragment for part in parts}) < len(parts)
    )
    differs = any(set(_links(lsp.neighbors)) != set(_links(lsp.ipv6_neighbors)) for lsp in routers)
    return LinkStateDatabase(
        "isis",
        tuple(nodes),
        instance,
        tuple(dict.fromkeys(notes)),
        missing(nodes, [(areas[level], _id(name)) for level, name in fragments]),
        has_externals=True,
        ipv6_differs=ipv4 and ipv6 and differs,
    )


def _joined(parts: Sequence[Lsp]) -> Lsp:
    narrow = [each for part in parts for each in part.narrow_neighbors]
    return replace(
        parts[0],
        hostname=next(filter(None, (part.hostname for part in parts)), None),
        router_id=next((p.router_id for p in parts if p.router_id not in (None, "0.0.0.0")), None),
        addresses=[each for part in parts for each in part.addresses],
        neighbors=[each for part in parts for each in part.neighbors] or narrow,
        ipv6_neighbors=[each for part in parts for each in part.ipv6_neighbors],
        prefixes=[each for part in parts for each in part.prefixes],
        unknown=[each for part in parts for each in part.unknown],
    )


def _level_1_area(lsps: Sequence[Lsp]) -> str:
    """A router holds level 1 LSPs of its own area only, so one name serves for all of them."""
    level_1 = [lsp for lsp in lsps if lsp.level == 1]
    address = min((area for lsp in level_1 for area in lsp.areas), default="")
    if level_1 and not address:
        raise ValueError("no level 1 LSP has an area address")
    area = canonical_area(address)
    return f"{address}.0000" if area == BACKBONE else area


def _node(lsp: Lsp, area: str, ipv4: bool) -> IgpNode:
    if not lsp.id.endswith(".00"):
        return IgpNode(lsp.id, area, _links(lsp.neighbors), pseudonode=True)
    usable = (each for each in lsp.prefixes if not each.down and each.metric <= _MAX_PATH_METRIC)
    # Of a prefix with a narrow and a wide metric, the wide one is the last.
    prefixes = {
        str(ip_network(each.prefix, strict=False)): each
        for each in sorted(usable, key=lambda each: (not each.external, each.metric))
    }
    advertised = tuple(
        Advertised(prefix, each.metric, "1" if each.external else None)
        for prefix, each in sorted(prefixes.items())
    )
    return IgpNode(
        _id(lsp.id),
        area,
        _links(lsp.neighbors if ipv4 else lsp.ipv6_neighbors),
        hostname=lsp.hostname,
        router_id=lsp.router_id,
        loopbacks=_loopbacks(advertised, filter(None, (lsp.router_id, *lsp.addresses))),
        overload=lsp.overload,
        prefixes=advertised,
    )


def _loopbacks(prefixes: Sequence[Advertised], addresses: Iterable[str]) -> tuple[str, ...]:
    """A border router also lists the loopbacks of its area, at the cost of reaching them.

    Its own are those that it names as addresses or gives no metric. In an IP version with none
    of these, they are the ones that cost no more than the other version's, or else the cheapest.
    """
    own = set(map(ip_address, addresses))
    networks = ((ip_network(each.prefix), each.metric) for each in prefixes if not each.external)
    costs = {net.network_address: metric for net, metric in networks if net.num_addresses == 1}
    sure = {host for host, metric in costs.items() if host in own or not metric}
    limit = max((costs[host] for host in sure), default=min(costs.values(), default=0))
    versions = {host.version for host in sure}
    return tuple(
        str(host)
        for host, metric in costs.items()
        if host in sure or (host.version not in versions and metric <= limit)
    )


def _with_distinct_names(nodes: Sequence[IgpNode]) -> list[IgpNode]:
    """A hostname that several routers have names none of them."""
    bearers = Counter(hostname for hostname, _ in {(node.hostname, node.id) for node in nodes})
    return [replace(node, hostname=None) if bearers[node.hostname] > 1 else node for node in nodes]


def _links(adjacencies: Iterable[Adjacency]) -> tuple[Adjacency, ...]:
    return tuple((_id(far), metric) for far, metric in adjacencies if metric != _UNUSABLE_LINK)


def _id(name: str) -> str:
    return name.removesuffix(".00")
