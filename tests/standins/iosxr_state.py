"""Synthetic IOS XR state: YANG data, and text laid out as captured output is."""

import re
from ipaddress import ip_network

from orr_automation._model.values import family_of
from tests.standins import fib
from tests.standins.ioslike import path_kind

_CISCO = "http://cisco.com/ns/yang/Cisco-IOS-XR"
_ORIGINS = {"igp": ("IGP", "i"), "egp": ("EGP", "e"), "incomplete": ("incomplete", "?")}


def neighbors(state):
    listed = "".join(
        _element(
            "neighbor",
            neighbor_address=session.address,
            remote_as=session.asn,
            connection_state="bgp-st-estab" if session.established else "bgp-st-idle",
            router_id=session.router_id or "0.0.0.0",
            connection_established_time=session.uptime and int(session.uptime),
            connection_down_count=session.drops,
            af_data=_leaves(
                af_name=session.family,
                prefixes_accepted=session.accepted,
                orr_group_name="ORR__group" if state.active_roots else None,
                is_addpath_send_operational=session.sends_add_path,
                is_addpath_receive_operational=session.receives_add_path,
                is_add_path_send_capability_received=session.neighbor_offers_add_path,
            ),
        )
        for session in state.sessions
    )
    instance = _element(
        "instance",
        instance_name="default",
        instance_active=_element("default-vrf", neighbors=listed),
    )
    return f'<bgp xmlns="{_CISCO}-ipv4-bgp-oper"><instances>{instance}</instances></bgp>'


def roots(state):
    groups = "".join(
        _element(
            "orr-group",
            group_name=f"group{number}",
            policy=_leaves(root_ip=_root(active or "0.0.0.0"), primary_root_ip=_root(primary)),
        )
        for number, (primary, active) in enumerate(state.active_roots.items())
    )
    return f'<orrspf xmlns="{_CISCO}-orrspf-oper"><orr-groups>{groups}</orr-groups></orrspf>'


def show(router, command):
    if command == "show isis database detail":
        return _isis(router.lsps)
    if command == "show orrspf database":
        return "".join(
            f"Configured root: primary: {primary}, secondary: NULL, tertiary: NULL\n"
            f"Actual Root: {active or 'NULL'}\n\n"
            for primary, active in router.state.active_roots.items()
        )
    if found := re.fullmatch(r"show bgp (\S+) unicast neighbors (\S+) advertised-routes", command):
        return _advertised(router.sent_to(found[2], found[1]))
    if found := re.fullmatch(r"show bgp (ipv[46]) unicast(?: (\S+))?", command):
        held = router.paths_by_prefix(found[1])
        return _entry(found[2], held[found[2]]) if found[2] else _table(held)
    if found := re.fullmatch(r"show bgp (ipv[46]) unicast (\S+) longer-prefixes", command):
        held, outer = router.paths_by_prefix(found[1]), ip_network(found[2])
        return _table({p: paths for p, paths in held.items() if ip_network(p).subnet_of(outer)})
    if found := re.fullmatch(r"show bgp vpnv([46]) unicast(?: rd (\S+) (\S+))?", command):
        held = router.paths_by_prefix(f"ipv{found[1]}", vpn=True)
        return _entry(found[3], held[f"{found[2]} {found[3]}"]) if found[2] else _table(held)
    if found := re.fullmatch(r"show route (ipv[46]) unicast ?(\S*)", command):
        return _routes(router.state, found[1], found[2])
    return "% Invalid input detected at '^' marker.\n"


def _routes(state, family, word):
    if word == "summary":
        count = len(fib.entries(state, family, "bgp"))
        return f"Route Source    Routes     Backup\nbgp 64500       {count:<10} 0\n"
    text = ""
    for entry in fib.entries(state, family):
        hops = [(hop, "") for hop in entry.next_hops]
        hops = hops or [(fib.address(via), "GigabitEthernet0/0/0/0") for via in entry.via]
        hops = hops or [("", "Null0" if entry.action == "drop" else "Loopback0")]
        name = entry.protocol.replace("igp", "ospf")
        if word == entry.prefix:
            text += f'Routing entry for {word}\n  Known via "{name} 1", distance 200, metric 0\n'
            text += "  Routing Descriptor Blocks\n"
            for to, link in hops:
                text += f"    {f'{to}, from {to}' if to else 'directly connected'}"
                text += f"{f', via {link}' * bool(link)}\n      Route metric is 0\n"
        elif word in ("", name):
            text += f"{name[0].upper()}    {entry.prefix}"
            for to, link in hops:
                text += f" {f'[200/0] via {to}' if to else 'is directly connected'}, 00:01:22"
                text += f"{f', {link}' * bool(link)}\n"
    return text or ("% Network not in table\n" if "/" in word else "% No matching routes found\n")


def _isis(lsps):
    rows = [
        "IS-IS core (Level-2) Link State Database",
        "LSPID                 LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd  ATT/P/OL",
    ]
    for lsp in lsps:
        numbers = "0x0000000c   0x5c39        1115 /1200         0/0"
        rows += [
            f"{lsp.hostname + '.00-00':21} {numbers}/{lsp.overload:d}",
            "  Area Address:   49.0001",
            "  NLPID:          0xcc",
            *[f"  Router ID:      {lsp.loopback}"] * lsp.has_router_id,
            f"  IP Address:     {lsp.loopback}",
            f"  Metric: {lsp.loopback_metric:<10} IP-Extended {lsp.loopback}/32",
            f"  Hostname:       {lsp.hostname}",
            *(f"  Metric: {metric:<10} IS-Extended {to.hostname}.00" for to, metric in lsp.links),
        ]
    total = f"Total Level-2 LSP count: {len(lsps)}     Local Level-2 LSP count: {bool(lsps):d}"
    return "".join(f"{row}\n" for row in (*rows, "", f" {total}"))


def _table(held):
    if not held:
        return ""
    text = "BGP router identifier 10.0.0.1, local AS number 64500\n"
    text += "   Network            Next Hop            Metric LocPrf Weight Path\n"
    for paths in held.values():
        prefix = paths[0].prefix
        text += f"Route Distinguisher: {paths[0].rd}\n" * bool(paths[0].rd)
        for number, path in enumerate(paths):
            status = f"*{'>' if path.best else ' '}{' ' if path.external else 'i'}"
            text += status + _column("" if number else prefix, 19, 22)
            text += _column(path.next_hop or "0.0.0.0", 16, 38)
            text += f"{path.med or '':>10} {path.local_pref:>6}      0 {path.as_path} "
            text += f"{_ORIGINS[path.origin][1]}\n"
    return f"{text}\nProcessed {len(held)} prefixes, {sum(map(len, held.values()))} paths\n"


def _advertised(sent):
    if not sent:
        return ""
    rows = (f"{_column(p.prefix, 19, 22)}{_column(p.next_hop, 16, 38)}Local   i\n" for p in sent)
    total = f"Processed {len({path.prefix for path in sent})} prefixes, {len(sent)} paths"
    return f"Network            Next Hop        From            AS Path\n{''.join(rows)}\n{total}\n"


def _entry(prefix, paths):
    if not paths:
        return "% Network not in table\n"
    rd = f", Route Distinguisher: {paths[0].rd}" * bool(paths[0].rd)
    rows = [
        f"BGP routing table entry for {prefix}{rd}",
        f"Paths: ({len(paths)} available, best #1)",
    ]
    for number, path in enumerate(paths, 1):
        cost = "" if path.igp_cost is None else f" (metric {path.igp_cost})"
        flags = ["valid", path_kind(path), *["best"] * path.best]
        flags += ["multipath"] * bool(path.multipath)
        med = f"metric {path.med}, " * bool(path.med or path.zero_med)
        rows += [
            f"  Path #{number}: Received by speaker 0",
            "  Not advertised to any peer",
            f"  {path.as_path or 'Local'}{', (stale)' * path.stale}",
            f"    {path.next_hop or '0.0.0.0'}{cost if path.valid else ' (inaccessible)'} from "
            f"{path.neighbor or '0.0.0.0'} (10.255.0.1)",
            f"      Origin {_ORIGINS[path.origin][0]}, {med}"
            f"localpref {path.local_pref}, {', '.join(flags)}",
            f"      Received Path ID {path.path_id or 0}, Local Path ID 1, version 2",
        ]
        if path.communities:
            rows.append(f"      Community: {' '.join(path.communities)}")
        if path.route_targets:
            rows.append(f"      Extended community: RT:{' RT:'.join(path.route_targets)} ")
        if path.originator_id and path.cluster_list:
            clusters = ", ".join(path.cluster_list)
            rows.append(f"      Originator: {path.originator_id}, Cluster list: {clusters}")
    return "".join(f"{row}\n" for row in rows)


def _column(text, width, wrapped):
    return text.ljust(width) if len(text) < width else f"{text}\n{' ' * wrapped}"


def _root(address):
    return _leaves(af_id=family_of(address), **{family_of(address): address})


def _element(name, **leaves):
    return f"<{name}>{_leaves(**leaves)}</{name}>"


def _leaves(**leaves):
    texts = {
        name.replace("_", "-"): str(value).lower() if isinstance(value, bool) else value
        for name, value in leaves.items()
        if value is not None
    }
    return "".join(f"<{name}>{text}</{name}>" for name, text in texts.items())
