"""Sessions and paths, from the SR OS state model."""

from collections.abc import Collection, Iterator
from ipaddress import ip_address, ip_network
from typing import Any
from xml.etree.ElementTree import Element

from orr_automation._model.routes import ORIGINS
from orr_automation._model.snapshot import HeldPath, SentPath, SessionState
from orr_automation._model.values import FAMILIES, Family, Source, parse_asn
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.netconf import number, optional, required, texts
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros.reader import SrosReader

_FAMILIES: dict[Family, str] = {
    "ipv4": "ipv4",
    "ipv6": "ipv6",
    "ipv4-labeled": "label-ipv4",
    "ipv6-labeled": "label-ipv6",
    "vpnv4": "vpn-ipv4",
    "vpnv6": "vpn-ipv6",
    "evpn": "evpn",
    "rt-constraint": "route-target",
}
_SOURCES: dict[str, Source] = {
    "local": "connected",
    "static": "static",
    "aggregate": "aggregate",
    **dict.fromkeys(("ospf", "isis"), "igp"),
}
_DROPPED = ("rejected-route", "as-loop", "cluster-loop")


def sessions(bgp: Element, config: Tree) -> Iterator[SessionState]:
    """The state has only the neighbour's side of ADD-PATH, and mostly no AS: config has those."""
    reader = SrosReader(config)
    configured = {each.address: each for each in reader.roles if not each.listens}
    seen = {canonical(required(n, "ip-address")): n for n in bgp.iterfind("neighbor")}
    if missing := configured.keys() - seen.keys():
        raise ValueError(f"neighbor {min(missing)} has no state")
    for address, neighbor in seen.items():
        settings = configured.get(address)
        up = required(neighbor, "statistics/session-state").lower() == "established"
        negotiated = _lower(neighbor, "statistics/negotiated-family") if up else []
        times = number(neighbor, "statistics/established-transitions")
        asked = reader.families(settings) if settings else ()
        for family, name in _FAMILIES.items():
            if family in asked if settings else name in negotiated:
                asn = reader.systems(settings)[1] if settings else None
                session = SessionState(
                    address=address,
                    asn=asn or parse_asn(required(neighbor, "statistics/peer-as")),
                    established=name in negotiated,
                    family=family,
                    router_id=optional(neighbor, "statistics/peer-identifier") if up else None,
                    drops=None if times is None else max(times - up, 0),
                    **_counts(neighbor.find(f"statistics/family-prefix/{name}")),
                )
                known = settings if session.established else None
                yield session.model_copy(update=_add_path(neighbor, known, name))


def _counts(counts: Element | None) -> dict[str, Any]:
    if counts is None or (received := number(counts, "received")) is None:
        return {}
    accepted = received - (number(counts, "rejected") or 0)
    return {"received": received, "accepted": accepted, "sent": number(counts, "sent")}


def _add_path(neighbor: Element, settings: Session | None, family: str) -> dict[str, bool]:
    if settings is None:
        return {}
    ours = settings.settings.at("add-paths", family)
    offers, accepts = (
        family in _lower(neighbor, f"statistics/remote-add-path-capability/{side}-capability")
        for side in ("send", "receive")
    )
    return {
        "sends_add_path": accepts and "send" in ours,
        "receives_add_path": offers and ours.value("receive") == "true",
        "neighbor_offers_add_path": offers,
    }


def _lower(element: Element, path: str) -> list[str]:
    return [text.lower() for text in texts(element, path)]


def routes(rib: Element, table: str) -> Iterator[Element]:
    for family in FAMILIES:
        yield from rib.iterfind(f"{family}-unicast/{table}/routes")


def is_local(route: Element) -> bool:
    return ip_address(canonical(required(route, "neighbor"))).is_unspecified


def prefix_of(route: Element) -> str:
    return str(ip_network(required(route, "prefix")))


def external_neighbors(config: Tree, known: Collection[SessionState]) -> set[str]:
    reader = SrosReader(config)
    local = {each.address: reader.systems(each)[0] for each in reader.roles}
    own, members = reader.asn, reader.member_ases
    return {s.address for s in known if s.asn not in (local.get(s.address, own), *members)}


def paths(
    rib: Element, attr_sets: Element, external: Collection[str], announced: Collection[str]
) -> Iterator[HeldPath]:
    """The table also lists every interface route; such a route counts only if it is `announced`."""
    attributes = {
        required(each, "index"): each
        for each in attr_sets.iterfind("attr-set")
        if required(each, "route-type") == "rib-in"
    }
    for route in routes(rib, "local-rib"):
        if any(_true(route, f"invalid-reason/{reason}") for reason in _DROPPED):
            continue
        if is_local(route) and prefix_of(route) not in announced:
            continue
        if (found := attributes.get(required(route, "attr-id"))) is None:
            raise ValueError(f"the attributes of {prefix_of(route)} are missing")
        yield _path(route, found, external)


def _path(route: Element, attributes: Element, external: Collection[str]) -> HeldPath:
    neighbor = None if is_local(route) else canonical(required(route, "neighbor"))
    local_pref = number(attributes, "local-pref")
    clusters = _in_order(attributes, "clusters/cluster-list", "cluster-index")
    return HeldPath(
        prefix=prefix_of(route),
        next_hop=neighbor and canonical(required(attributes, "next-hop")),
        neighbor=neighbor,
        external=neighbor is None or neighbor in external,
        best=required(route, "best-route") == "true",
        as_path=" ".join(_as_path(attributes)),
        med=number(attributes, "med") or 0,
        local_pref=100 if local_pref is None else local_pref,
        origin=ORIGINS[ORIGINS.index(required(attributes, "origin"))],
        originator_id=optional(attributes, "originator-id"),
        cluster_list=tuple(required(each, "cluster-id") for each in clusters),
        communities=(
            *texts(attributes, "communities/community/community-value"),
            *texts(attributes, "large-communities/large-community/community-value"),
        ),
        path_id=number(route, "path-id") or None,
        valid=required(route, "valid-route") == "true",
        stale=_true(route, "stale-route") or _true(route, "long-live-gr-stale"),
        multipath=_true(route, "used-route") and not _true(route, "backup-route"),
        aigp=number(attributes, "aigp"),
        zero_med=number(attributes, "med") == 0,
        source=None if neighbor else _SOURCES.get(optional(route, "owner") or ""),
    )


def _as_path(attributes: Element) -> Iterator[str]:
    for segment in _in_order(attributes, "as-path/segment", "segment-index"):
        listed = _in_order(segment, "as-numbers", "as-number-index")
        asns = [str(parse_asn(required(each, "as-number"))) for each in listed]
        kind = required(segment, "type")
        if kind == "as-sequence":
            yield from asns
        elif kind == "as-set":
            yield f"{{{','.join(asns)}}}"
        elif not kind.startswith("as-confed-"):
            raise ValueError(f"AS path segment {kind!r}")


def advertised(rib: Element) -> Iterator[tuple[str, SentPath]]:
    """Each sent path, after the neighbour that it is sent to."""
    for route in routes(rib, "rib-in-out/rib-out-post"):
        sent = SentPath(prefix=prefix_of(route), next_hop=canonical(required(route, "next-hop")))
        yield canonical(required(route, "neighbor")), sent


def _in_order(element: Element, path: str, index: str) -> list[Element]:
    return sorted(element.iterfind(path), key=lambda each: int(required(each, index)))


def _true(element: Element, path: str) -> bool:
    return optional(element, path) == "true"
