"""The route table, from the SR OS state model."""

from collections.abc import Iterator
from ipaddress import ip_network
from xml.etree.ElementTree import Element

from orr_automation._model.snapshot import FibEntry
from orr_automation._model.values import Family
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.netconf import optional, required

_PROTOCOLS = {
    **dict.fromkeys(("local", "host", "direct"), "connected"),
    **dict.fromkeys(("ospf", "ospfv3", "ospf3", "isis", "rip", "ripng"), "igp"),
    **dict.fromkeys(("bgp", "bgp-label"), "bgp"),
}


def entries(table: Element, family: Family) -> Iterator[FibEntry]:
    for route in table.iterfind("route"):
        name = required(route, "protocol")
        protocol, given, via, used = _PROTOCOLS.get(name, name), [], [], []
        for hop in route.iterfind("nexthop"):
            if "backup" in (flags := optional(hop, "flags") or "") or "alternate" in flags:
                continue
            resolving = hop.findall("resolving-nexthop")
            if (resolving or _is_tunnel(hop)) and (address := optional(hop, "nexthop-ip")):
                given.append(canonical(address))
            used += resolving or [hop]
        for hop in used:
            if (address := optional(hop, "nexthop-ip")) and (link := optional(hop, "if-index")):
                via.append(f"{canonical(address)}%{link}")
        # A black hole is a next hop with neither an interface nor a tunnel.
        linked = protocol == "connected" or any(optional(hop, "if-index") for hop in used)
        forwards = "forward" if via else "deliver" if linked else "drop"
        yield FibEntry.model_validate(
            {
                "prefix": str(ip_network(required(route, f"{family}-prefix"))),
                "protocol": protocol,
                "action": "tunnel" if any(map(_is_tunnel, used)) else forwards,
                "next_hops": given,
                "via": via,
            }
        )


def installed(table: Element) -> int:
    """With those that another protocol's route keeps out."""
    return sum(
        int(optional(table, f"statistics/{each}/available-routes") or 0)
        for each in ("bgp", "bgp-label")
    )


def _is_tunnel(hop: Element) -> bool:
    return optional(hop, "nexthop-tunnel-type") is not None
