"""Sessions, paths and ORR roots, from the XML replies of Junos."""

import re
from collections.abc import Collection, Iterator
from ipaddress import ip_network
from typing import NamedTuple
from xml.etree.ElementTree import Element

from orr_automation._model.snapshot import FibEntry, HeldPath, SentPath, SessionState
from orr_automation._model.values import (
    FAMILIES,
    Family,
    Origin,
    Source,
    family_of,
    parse_asn,
    rib_of,
)
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.netconf import number, optional, required, texts

TABLES: dict[Family, str] = {"ipv4": "inet.0", "ipv6": "inet6.0"}

_NLRI: dict[Family, str] = {
    "ipv4": "inet-unicast",
    "ipv6": "inet6-unicast",
    "ipv4-labeled": "inet-labeled-unicast",
    "ipv6-labeled": "inet6-labeled-unicast",
    "vpnv4": "inet-vpn-unicast",
    "vpnv6": "inet6-vpn-unicast",
    "evpn": "evpn",
    "rt-constraint": "route-target",
    "ipv4-multicast": "inet-multicast",
    "ipv6-multicast": "inet6-multicast",
    "ipv4-flowspec": "inet-flow",
    "ipv6-flowspec": "inet6-flow",
    "ipv4-mvpn": "inet-mvpn",
    "ipv6-mvpn": "inet6-mvpn",
    "l2vpn": "l2vpn",
}
RIBS = TABLES | {"vpnv4": "bgp.l3vpn.0", "vpnv6": "bgp.l3vpn-inet6.0", "evpn": "bgp.evpn.0"}
_SOURCES: dict[str, Source] = {
    **dict.fromkeys(("Direct", "Local"), "connected"),
    **dict.fromkeys(("OSPF", "OSPF3", "IS-IS", "RIP"), "igp"),
    "Static": "static",
    "Aggregate": "aggregate",
}
_ORIGINS: dict[str, Origin] = {"I": "igp", "E": "egp", "?": "incomplete"}
_AS_PATH = re.compile(r"\s*AS path:([\d\s.,{}()\[\]]*)([IE?])(?:\s|$)")
_IPV4 = r"\d+\.\d+\.\d+\.\d+"


class AsPath(NamedTuple):
    text: str
    origin: Origin
    crossed_member_as: bool


def sessions(reply: Element) -> Iterator[tuple[SessionState, str | None]]:
    """The sessions of the main instance, each with its local address."""
    for peer in _expect(reply, "bgp-information").iterfind("bgp-peer"):
        if optional(peer, "peer-cfg-rti") not in (None, "master"):
            continue
        up = required(peer, "peer-state") == "Established"
        negotiated = required(peer, "nlri-type-session").split() if up else []
        address = address_of(required(peer, "peer-address"))
        configured = [
            each.removesuffix("-signaling")
            for each in _words(peer, "bgp-option-information/address-families")
        ]
        local = optional(peer, "local-address") if up else None
        for family, nlri in _NLRI.items():
            if nlri in (configured or negotiated or [_NLRI[family_of(address)]]):
                yield _session(peer, family, nlri in negotiated), local and address_of(local)


def _session(peer: Element, family: Family, established: bool) -> SessionState:
    def lists(*paths: str) -> bool:
        return any(_NLRI[family] in _words(peer, path) for path in paths)

    offers = lists("peer-addpath-rs-nlri", "peer-addpath-sonly-nlri")
    accepts = lists("peer-addpath-rs-nlri", "peer-addpath-ronly-nlri")
    sends = accepts and lists("bgp-option-information/addpath-send/nlri-type")
    receives = offers and lists("bgp-option-information/addpath-receive/nlri-type")
    ribs = (r for r in peer.iterfind("bgp-rib") if optional(r, "name") == RIBS.get(rib_of(family)))
    rib = next(ribs, Element("bgp-rib"))
    return SessionState(
        address=address_of(required(peer, "peer-address")),
        asn=parse_asn(required(peer, "peer-as")),
        established=established,
        family=family,
        router_id=optional(peer, "peer-id"),
        sends_add_path=sends if established else None,
        receives_add_path=receives if established else None,
        neighbor_offers_add_path=offers if established else None,
        received=number(rib, "received-prefix-count"),
        accepted=number(rib, "accepted-prefix-count"),
        sent=number(rib, "advertised-prefix-count"),
        drops=number(peer, "flap-count"),
    )


def families_in_tables(reply: Element) -> tuple[Family, ...]:
    """Labelled routes are in `TABLES`, unless config sends them to inet.3."""
    names = set(texts(reply, "bgp-peer/bgp-rib/name"))
    labelled: tuple[Family, ...] = ("ipv4-labeled", "ipv6-labeled")
    return (*FAMILIES, *(f for f in labelled if f"{TABLES[rib_of(f)][:-1]}3" not in names))


def fib_entries(reply: Element) -> Iterator[FibEntry]:
    """The active routes. Of BGP's, those that the kernel's task, KRT, has taken."""
    for prefix, entry in _entries(reply):
        name = required(entry, "protocol-name")
        bgp = name in ("BGP", "Multipath")
        taken = "KRT" in (optional(entry, "announce-tasks") or "")
        if not (taken if bgp else "Active" in required(entry, "rt-entry-state").split()):
            continue
        hops = entry.findall("nh")
        links = ((optional(hop, "to"), optional(hop, "via")) for hop in hops)
        via = [f"{canonical(to)}%{link}" if link else canonical(to) for to, link in links if to]
        tags = ("mpls-label", "label-switched-path", "lsp-name")
        tunnel = any(hop.find(tag) is not None for hop in hops for tag in tags)
        drops = not via and bool({"Discard", "Reject"} & set(texts(entry, ".//nh-type")))
        forwards = "tunnel" if tunnel else "forward" if via else "deliver"
        yield FibEntry.model_validate(
            {
                "prefix": prefix,
                "protocol": "bgp" if bgp else _SOURCES.get(name, name.lower()),
                "action": "drop" if drops else forwards,
                "next_hops": list(dict.fromkeys(map(canonical, texts(entry, "protocol-nh/to")))),
                "via": via,
            }
        )


def active_bgp_routes(summary: Element) -> int:
    listed = _expect(summary, "route-summary-information").iterfind("route-table/protocols")
    bgp = (each for each in listed if optional(each, "protocol-name") == "BGP")
    return sum(number(each, "active-route-count") or 0 for each in bgp)


def listed_prefixes(reply: Element) -> Iterator[str]:
    return (prefix for prefix, _ in _entries(reply))


def paths(reply: Element) -> Iterator[HeldPath]:
    """BGP paths that passed import policy, and other routes that are exported into BGP."""
    return filter(None, (held(prefix, entry) for prefix, entry in _entries(reply)))


def held(prefix: str, entry: Element, exported: bool = False) -> HeldPath | None:
    """With `exported`, the table has other protocols' routes only because they go into BGP."""
    state = required(entry, "rt-entry-state").split()
    unusable = optional(entry, ".//nh-type") == "Unusable"
    if "Delete" in state or ("Hidden" in state and not unusable):
        return None
    if required(entry, "protocol-name") == "BGP":
        return _learned(prefix, entry, state, unusable)
    if not exported and "BGP" not in (optional(entry, "announce-tasks") or ""):
        return None
    path = as_path(optional(entry, "as-path") or "AS path: I")
    return HeldPath(
        prefix=prefix,
        next_hop=None,
        neighbor=None,
        external=True,
        best="Active" in state,
        as_path=path.text,
        origin=path.origin,
        communities=tuple(texts(entry, "communities/community")),
        multipath=False,
        source=_SOURCES.get(required(entry, "protocol-name")),
    )


def _learned(prefix: str, entry: Element, state: list[str], unusable: bool) -> HeldPath:
    attributes = required(entry, "as-path")
    path = as_path(attributes)
    neighbor = _neighbor(entry)
    asns = [optional(entry, each) for each in ("peer-as", "local-as")]
    inside = parse_asn(asns[0]) == parse_asn(asns[1]) if all(asns) else "Int" in state
    # `local-as` is the router's. A session's own is in its task's name, after the peer's.
    inside = inside or bool(re.match(r"BGP_([\d.]+)_\1\.", optional(entry, "task-name") or ""))
    flags = " ".join(texts(entry, "bgp-rt-flag"))
    # Older releases have the reflection attributes only as more lines of the AS path.
    clusters = optional(entry, "bgp-path-attributes/attr-cluster-list/attr-value")
    clusters = clusters or "".join(re.findall(r"Cluster list:([\d. ]*)", attributes)[:1])
    originator = optional(entry, "bgp-path-attributes/attr-originator-id/attr-value")
    originator = originator or "".join(re.findall(r"Originator ID:([\d. ]*)", attributes)[:1])
    local_pref = number(entry, "local-preference")
    return HeldPath(
        prefix=prefix,
        next_hop=_next_hop(entry, neighbor),
        neighbor=neighbor,
        external=not inside and not path.crossed_member_as,
        best="Active" in state,
        as_path=path.text,
        med=number(entry, "metric") or 0,
        local_pref=100 if local_pref is None else local_pref,
        origin=path.origin,
        originator_id=next(iter(re.findall(_IPV4, originator)), None),
        cluster_list=tuple(re.findall(_IPV4, clusters)),
        communities=tuple(texts(entry, "communities/community")),
        path_id=number(entry, "path-id"),
        igp_cost=number(entry, "metric2"),
        valid=not unusable,
        stale="Stale" in flags,
        multipath="Multipath" in flags,
        aigp=number(entry, "rt-aigp"),
        zero_med=number(entry, "metric") == 0,
    )


def _neighbor(entry: Element) -> str:
    """An unusable path has no source, but its task is named after the session."""
    task = re.fullmatch(
        r"BGP_.*?\.((?:\d+\.){3}\d+|[0-9a-f]*:[0-9a-f:]+)(?:\+\d+)?",
        optional(entry, "task-name") or "",
    )
    return canonical(
        optional(entry, "gateway") or (task[1] if task else required(entry, "gateway"))
    )


def _next_hop(entry: Element, neighbor: str) -> str:
    """The forwarding next hops are the BGP next hop only on a direct session."""
    hops = [canonical(hop) for hop in texts(entry, "protocol-nh/to") or texts(entry, "nh/to")]
    return neighbor if not hops or (len(hops) > 1 and neighbor in hops) else hops[0]


def as_path(text: str) -> AsPath:
    """Junos puts the local AS in brackets, member ASes in parentheses and a set in braces."""
    if not (found := _AS_PATH.match(text)):
        raise ValueError(f"AS path {text[:80]!r}")
    outside = re.sub(r"\([^)]*\)|\[[^]]*\]", " ", found[1])
    hops = []
    for hop in re.findall(r"\{[^}]*\}|\S+", outside):
        asns = ",".join(str(parse_asn(asn)) for asn in re.findall(r"[^\s{},]+", hop))
        hops.append(f"{{{asns}}}" if hop[0] == "{" else asns)
    return AsPath(" ".join(hops), _ORIGINS[found[2]], "(" in found[1])


def advertised(reply: Element, local_address: str) -> Iterator[SentPath]:
    """A path that only an ORR view chose is not marked active, and is sent all the same."""
    for prefix, entry in _entries(reply):
        hop = required(entry, "nh/to")
        yield SentPath(prefix=prefix, next_hop=local_address if hop == "Self" else canonical(hop))


def active_roots(reply: Element, igp: str) -> Iterator[tuple[str, str | None]]:
    """Each ORR group's primary root, and the root in use."""
    tag = f"{igp}-bgporr"
    _expect(reply, f"{tag}-information", f"{tag}-route-information")
    for group in reply.iter(tag):
        active = (
            canonical(required(group, f"{tag}-{root}"))
            for root in ("primary", "backup")
            if re.search(r"\bactive", optional(group, f"{tag}-{root}-active-tag") or "")
        )
        root = next(active, None)
        if root is None and group.find(f"{igp}-route") is not None:
            raise ValueError("an ORR group has routes, but no root that is marked active")
        yield canonical(required(group, f"{tag}-primary")), root


def _entries(reply: Element) -> Iterator[tuple[str, Element]]:
    return ((str(ip_network(text)), entry) for text, entry in routes(reply, TABLES.values()))


def routes(reply: Element, tables: Collection[str]) -> Iterator[tuple[str, Element]]:
    """Each entry of these tables, after its destination."""
    for table in _expect(reply, "route-information").iterfind("route-table"):
        if required(table, "table-name") not in tables:
            continue
        for route in table.iterfind("rt"):
            parts = required(route, "rt-destination"), optional(route, "rt-prefix-length")
            prefix = "/".join(filter(None, parts))
            if not (entries := route.findall("rt-entry")):
                raise ValueError(f"{prefix} has no <rt-entry>")
            yield from ((prefix, entry) for entry in entries)


def _expect(reply: Element, *tags: str) -> Element:
    if reply.tag not in tags:
        raise ValueError(f"<{reply.tag}> in place of <{tags[0]}>")
    return reply


def _words(element: Element, path: str) -> list[str]:
    return " ".join(texts(element, path)).split()


def address_of(endpoint: str) -> str:
    return canonical(endpoint.partition("+")[0])
