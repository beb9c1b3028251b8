"""Read the BGP state of EOS: sessions from JSON, paths from text."""

from collections.abc import Iterator, Mapping, Sequence
from ipaddress import ip_address, ip_network
from typing import Any

from orr_automation._model.snapshot import FibEntry, HeldPath, SentPath, SessionState
from orr_automation._model.values import FAMILIES, Family, family_of, ip_versions, parse_asn
from orr_automation._platforms.common import path_details

NEIGHBORS = ("show ip bgp neighbors vrf all", "show ipv6 bgp peers vrf all")
SUMMARIES = ("show ip bgp summary", "show ipv6 bgp summary")
TABLE = {"ipv4": "show ip bgp", "ipv6": "show ipv6 bgp"}
_VPN_TABLE = {
    "vpnv4": "show bgp vpn-ipv4",
    "vpnv6": "show bgp vpn-ipv6",
    "evpn": "show bgp evpn route-type ip-prefix",
}
_PEERS = {"ipv4": "show ip bgp neighbors", "ipv6": "show ipv6 bgp peers"}
_FAMILIES: dict[str, tuple[Family, str, str]] = {
    "ipv4Unicast": ("ipv4", "prefixesReceived", "prefixesSent"),
    "ipv6Unicast": ("ipv6", "v6PrefixesReceived", "v6PrefixesSent"),
    "ipv4MplsLabels": ("ipv4-labeled", "", ""),
    "ipv6MplsLabels": ("ipv6-labeled", "", ""),
    "ipv4MplsVpn": ("vpnv4", "", ""),
    "ipv6MplsVpn": ("vpnv6", "", ""),
    "rtMembership": ("rt-constraint", "", ""),
    "l2VpnEvpn": ("evpn", "evpnReceived", "evpnSent"),
}
"""By capability: the family, and the keys of its counts."""


def sessions(reply: Mapping[str, Any]) -> Iterator[SessionState]:
    default = reply["vrfs"].get("default", {"peerList": []})
    for peer in default["peerList"]:
        address = str(ip_address(peer["peerAddress"].partition("%")[0]))
        # A dynamic neighbour that is down has no AS number yet.
        if str(peer["asn"]) == "0":
            continue
        capabilities = peer.get("neighborCapabilities", {})
        offered = capabilities.get("multiprotocolCaps") or {
            f"{family_of(address)}Unicast": {"advertised": True, "enabled": True}
        }
        up, times = peer["state"] == "Established", peer.get("establishedTransitions")
        for key, carried in offered.items():
            family, received, sent = _FAMILIES.get(key, ("other", "", ""))
            if carried.get("advertised"):
                yield SessionState(
                    address=address,
                    asn=parse_asn(peer["asn"]),
                    established=up and carried["enabled"],
                    family=family,
                    router_id=None if peer["routerId"] == "0.0.0.0" else peer["routerId"],
                    received=peer.get(received),
                    sent=peer.get(sent),
                    uptime=peer.get("establishedTime") if up else None,
                    drops=None if times is None else max(times - up, 0),
                    **_add_path(capabilities, key),
                )


def with_accepted(session: SessionState, summaries: Sequence[Mapping[str, Any]]) -> SessionState:
    """The neighbours' counts are from before import policy."""
    summary = dict(zip(FAMILIES, summaries, strict=True)).get(session.family, {})
    peer = _default(summary).get("peers", {}).get(session.address, {})
    return session.model_copy(update={"accepted": peer.get("prefixAccepted")})


def listed_prefixes(reply: Mapping[str, Any]) -> list[str]:
    return [str(ip_network(prefix)) for prefix in _default(reply).get("bgpRouteEntries", ())]


def fib_entries(reply: Mapping[str, Any]) -> Iterator[FibEntry]:
    """From `show ip route`."""
    for prefix, route in _default(reply)["routes"].items():
        if not route.get("hardwareProgrammed", True):
            continue
        kind, hops = route["routeType"].lower(), route.get("vias", ())
        igp = kind.startswith(("ospf", "isis", "rip"))
        tunnel = any(key in hop for hop in hops for key in ("tunnelDescriptor", "vtepAddr"))
        adjacent = (hop for hop in hops if hop.get("nexthopAddr") and "interface" in hop)
        via = [f"{ip_address(hop['nexthopAddr'])}%{hop['interface']}" for hop in adjacent]
        forwards = "tunnel" if tunnel else "forward" if via else "deliver"
        yield FibEntry.model_validate(
            {
                "prefix": str(ip_network(prefix)),
                "protocol": "bgp" if kind in ("ebgp", "ibgp", "bgp") else "igp" if igp else kind,
                "action": "drop" if route["routeAction"] == "drop" else forwards,
                "via": via,
            }
        )


def installed(summary: Mapping[str, Any]) -> int | None:
    counts = _default(summary)
    total: int | None = counts.get("bgpCounts", counts.get("bgpCounts6", {})).get("bgpTotal")
    return total


def _default(reply: Mapping[str, Any]) -> Any:
    """Some commands name the VRF, and some do not."""
    return reply["vrfs"].get("default", {"routes": {}}) if "vrfs" in reply else reply


def paths_commands(family: Family, prefixes: Sequence[str] | None) -> list[str]:
    """The JSON of these has no documented key for the originator or path ID, so they are text."""
    show = (TABLE | _VPN_TABLE)[family]
    if family == "evpn":
        whole = [f"{show} {version} detail" for version in ip_versions(family)]
        return whole if prefixes is None else [f"{show} {ip_network(each)}" for each in prefixes]
    if prefixes is None:
        return [f"{show} detail"]
    return [f"{show} {ip_network(each)} detail" for each in prefixes]


def held_paths(output: str) -> list[HeldPath]:
    return path_details.held(path_details.rows("eos/paths.ttp", output))


def advertised_command(session: SessionState) -> str:
    return f"{_PEERS[session.family]} {session.address} advertised-routes detail"


def advertised(output: str) -> list[SentPath]:
    return [
        SentPath(prefix=str(ip_network(row["prefix"])), next_hop=str(ip_address(row["next_hop"])))
        for row in path_details.rows("eos/paths.ttp", output)
    ]


def _add_path(capabilities: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Older releases list no capabilities; newer ones leave out those that nobody offered."""
    if not capabilities:
        return {}
    negotiated = capabilities.get("addPathsCaps", {}).get(key, {})
    sending, receiving = (
        negotiated.get(way, {}) for way in ("sendingAddPaths", "receivingAddPaths")
    )
    return {
        "sends_add_path": sending.get("enabled", False),
        "receives_add_path": receiving.get("enabled", False),
        "neighbor_offers_add_path": receiving.get("sendCapabilityReceived", False),
    }
