"""Synthetic EOS state, laid out as captured output is."""

import re
from collections import defaultdict
from ipaddress import ip_network

from orr_automation._model.snapshot import HeldPath
from orr_automation._model.values import family_of
from tests.standins import fib
from tests.standins.ioslike import RefusedError, path_kind

_HEADER = (
    "BGP routing table information for VRF default\n"
    "Router identifier 10.0.0.1, local AS number 64500\n"
)
_FAMILIES = {"ip": "ipv4", "ipv6": "ipv6"}
_CAPABILITIES = {"vpnv4": "ipv4MplsVpn", "vpnv6": "ipv6MplsVpn", "evpn": "l2VpnEvpn"}


def show(router, command):
    if command == "show isis database detail" and router.lsps:
        return _isis(router.lsps)
    if found := re.fullmatch(r"show (ip|ipv6) route ?(\S*)", command):
        return _routes(router.state, _FAMILIES[found[1]], found[2])
    if found := re.fullmatch(r"show bgp vpn-(ipv[46])(?: (\S+))? detail", command):
        return _vpn(router.paths_by_prefix(found[1], vpn=True), False, found[2])
    if found := re.fullmatch(
        r"show bgp evpn route-type ip-prefix (?:(ipv.) detail|(\S+))", command
    ):
        held = router.paths_by_prefix(found[1] or family_of(found[2]), vpn=True)
        return _vpn(held, True, found[2])
    found = re.fullmatch(r"show (ip bgp(?: neighbors)?|ipv6 bgp(?: peers)?) (.+)", command)
    if not found:
        raise RefusedError("Invalid input")
    family, words = _FAMILIES[found[1].split()[0]], found[2].split()
    if words == ["vrf", "all"]:
        peers = [_peer(s) for s in router.state.sessions if family_of(s.address) == family]
        return {"vrfs": {"default": {"peerList": peers}} if peers else {}}
    if words == ["summary"]:
        counted = (s for s in router.state.sessions if s.family == family)
        peers = {s.address: {"prefixAccepted": s.accepted} for s in counted}
        return {"vrfs": {"default": {"peers": peers}}}
    if words[1:] == ["longer-prefixes"]:
        held = router.paths_by_prefix(family)
        inside = (p for p in held if ip_network(p).subnet_of(ip_network(words[0])))
        return {"vrfs": {"default": {"bgpRouteEntries": {prefix: {} for prefix in inside}}}}
    if words[1:] == ["advertised-routes", "detail"]:
        held = defaultdict(list)
        for sent in router.sent_to(words[0], family):
            fields = {"neighbor": sent.next_hop, "external": False, "best": True, "as_path": ""}
            held[sent.prefix].append(HeldPath(**sent.model_dump(), **fields))
    else:
        held = router.paths_by_prefix(family)
        held = {prefix: held[prefix] for prefix in held if words[0] in (prefix, "detail")}
    return _HEADER + "".join(_entry(prefix, paths) for prefix, paths in held.items())


def _vpn(held, evpn, only):
    entries = []
    for paths in held.values():
        first = paths[0]
        if first.evpn == evpn and only in (None, first.prefix):
            kind = "ip-prefix" if evpn else f"IPv{family_of(first.prefix)[-1]} prefix"
            entries.append(_entry(f"{kind} {first.prefix}, Route Distinguisher: {first.rd}", paths))
    return _HEADER + "".join(entries)


def _routes(state, family, word):
    if word == "summary":
        total = len(fib.entries(state, family, "bgp"))
        return {"vrfs": {"default": {"bgpCounts": {"bgpTotal": total}}}}
    routes = {
        entry.prefix: {
            "routeType": {"bgp": "iBGP", "igp": "OSPF"}.get(entry.protocol, entry.protocol),
            "routeAction": "drop" if entry.action == "drop" else "forward",
            "hardwareProgrammed": True,
            "vias": [{"nexthopAddr": fib.address(v), "interface": "Ethernet1"} for v in entry.via],
        }
        for entry in fib.entries(state, family)
        if word in ("", entry.prefix, entry.protocol.replace("igp", "ospf"))
    }
    return {"vrfs": {"default": {"routes": routes}}}


def _isis(lsps):
    rows = [
        *("Legend:", "H - hostname conflict", "U - node unreachable", ""),
        "IS-IS Instance: core VRF: default",
        "  IS-IS Level 2 Link State Database",
        "    LSPID                   Seq Num  Cksum  Life Length IS  Received LSPID        Flags",
    ]
    for lsp in lsps:
        received = f"{lsp.system_id.hex('.', -2)}.00-00  <{'DBOverload' * lsp.overload}>"
        own = f"{lsp.loopback}/32 Metric: {lsp.loopback_metric} Type: 1 Up"
        rows += [
            f"    {lsp.hostname + '.00-00':23}       3  35182  1123    261 L2  {received}",
            "      NLPID: 0xCC(IPv4)",
            f"      Hostname: {lsp.hostname}",
            *[f"      TE IPv4 router ID: {lsp.loopback}"] * lsp.has_router_id,
            "      Area addresses: 49.0001",
            f"      Interface address: {lsp.loopback}",
            *(
                f"      IS Neighbor          : {to.hostname + '.00':19} Metric: {metric}"
                for to, metric in lsp.links
            ),
            f"      Reachability         : {own}",
        ]
    return "".join(f"{row}\n" for row in rows)


def _peer(session):
    peer = {
        "peerAddress": session.address,
        "asn": str(session.asn),
        "state": "Established" if session.established else "Active",
        "routerId": session.router_id or "0.0.0.0",
    }
    six = "v6P" if session.family == "ipv6" else "p"
    counts = {
        f"{six}refixesReceived": session.received,
        f"{six}refixesSent": session.sent,
        "establishedTime": session.uptime,
        "establishedTransitions": None
        if session.drops is None
        else session.drops + session.established,
    }
    peer |= {key: value for key, value in counts.items() if value is not None}
    if session.sends_add_path is None and session.family not in _CAPABILITIES:
        return peer
    family = _CAPABILITIES.get(session.family, f"{session.family}Unicast")
    add_path = {
        "sendingAddPaths": {"enabled": bool(session.sends_add_path)},
        "receivingAddPaths": {
            "enabled": bool(session.receives_add_path),
            "sendCapabilityReceived": bool(session.neighbor_offers_add_path),
        },
    }
    capabilities = {
        "multiprotocolCaps": {family: {"advertised": True, "enabled": session.established}},
        "addPathsCaps": {family: add_path},
    }
    return peer | {"neighborCapabilities": capabilities}


def _entry(prefix, paths):
    rows = [f"BGP routing table entry for {prefix}", f" Paths: {len(paths)} available"]
    for path in paths:
        flags = [
            f"Origin {path.origin.upper()}",
            f"metric {path.med or '-'}",
            f"localpref {path.local_pref}",
            f"IGP metric {'-' if path.igp_cost is None else path.igp_cost}",
            f"weight {path.weight}",
            "tag 0",
        ]
        status = [
            "Received 00:05:12 ago",
            "valid" if path.valid else "invalid",
            path_kind(path),
            *["best"] * path.best,
            *["ECMP contributor"] * bool(path.multipath),
            *["stale"] * path.stale,
        ]
        rows += [
            f"  {path.as_path or 'Local'}",
            f"    {path.next_hop or '-'} from {path.neighbor or '-'} (10.255.0.1)",
            f"      {', '.join(flags)}",
            f"      {', '.join(status)}",
        ]
        if path.originator_id not in (None, path.neighbor) or path.cluster_list:
            clusters = " ".join(path.cluster_list) or path.neighbor
            rows.append(f"      Originator: {path.originator_id}, Cluster list: {clusters} ")
        if path.communities:
            rows.append(f"      Community: {' '.join(path.communities)}")
        if path.route_targets:
            targets = (f"Route-Target-AS:{each}" for each in path.route_targets)
            rows.append(f"      Extended Community: {' '.join(targets)}")
        if path.path_id:
            rows.append(f"      Rx path id: {path.path_id:#x}")
        rows.append("      Rx SAFI: Unicast")
    return "".join(f"{row}\n" for row in rows)
