"""A stand-in for a Junos router. It is no emulator, and its replies are synthetic.

It keeps config as `set` statements and answers the NETCONF RPCs that orr sends, in the layouts of
Juniper's RPC models and of published replies. It runs no BGP: state is what `serve` was given.
"""

import re
import shlex
from ipaddress import ip_network
from xml.sax.saxutils import escape

from orr_automation._model.values import family_of
from tests.standins import fib
from tests.standins.datastores import SECRET, Router, leaves, tag
from tests.standins.ssh import BASE_10, RpcError

BASE = f"""\
set version 24.4R1.9
set system host-name stand-in
set system services netconf ssh
set policy-options policy-statement TRANSIT-IN then accept
set protocols isis interface lo0.0 passive
set protocols bgp group transit type external
set protocols bgp group transit local-as 64500
set protocols bgp group transit import TRANSIT-IN
set protocols bgp group transit authentication-key "{SECRET}"
set protocols bgp group transit neighbor 198.51.100.254 peer-as 64499
"""
_SINGLE = {
    *("cluster", "igp-primary", "igp-backup", "local-address", "path-count", "router-id"),
    *("description", "peer-as", "preference", "type"),
}
_ENTRIES = {"group", "neighbor", "prefix-list"}
_FLAGS = {"unicast", "labeled-unicast", "signaling", "multipath"}
_NLRI = {"ipv4": "inet-unicast", "ipv6": "inet6-unicast", "evpn": "evpn"}
_NLRI |= {"vpnv4": "inet-vpn-unicast", "vpnv6": "inet6-vpn-unicast"}
_ORIGINS = {"igp": "I", "egp": "E", "incomplete": "?"}
_TABLES = {"inet.0": "ipv4", "inet6.0": "ipv6"}
_VPNS = {"bgp.l3vpn.0": "vpnv4", "bgp.l3vpn-inet6.0": "vpnv6", "bgp.evpn.0": "evpn"}


class StandIn(Router):
    platform = "junos"
    capabilities = (BASE_10, "http://xml.juniper.net/netconf/junos/1.0")
    declarations = 'xmlns:junos="http://xml.juniper.net/junos/24.4R0/junos"'

    def __init__(self, directory, config=BASE):
        super().__init__(directory, [])
        self.edit(config)

    @property
    def running(self):
        return _text(self.committed)

    def edit(self, commands):
        """Commit these commands by hand."""
        with self._guard:
            _apply(self.committed, commands)

    def add_neighbor(self, address):
        group = "set protocols bgp group by-hand"
        self.edit(f"{group} type internal\n{group} neighbor {address}")

    def break_owned(self):
        group = re.search(r"(?m)^set .*protocols bgp group ORR-\S+", self.running)[0]
        self.edit(f"{group} local-address 192.0.2.222")

    def rpc_lock_configuration(self, session, _):
        self._lock(session)
        return ""

    def rpc_unlock_configuration(self, session, _):
        self._unlock(session)
        return ""

    def rpc_get_configuration(self, _, rpc):
        if rpc.get("compare") == "rollback":
            diff = escape(_diff(self.committed, self.candidate))
            return tag("configuration-information", tag("configuration-output", f"\n{diff}"))
        assert (rpc.get("database"), rpc.get("format")) == ("committed", "set")
        return tag("configuration-set", "\n", escape(self.running))

    def rpc_load_configuration(self, session, rpc):
        self._require_lock(session)
        if rpc.get("rollback") is not None:
            self._candidate = [*(self.committed, self._previous)[int(rpc.get("rollback"))]]
        else:
            assert rpc.get("action") == "set"
            _apply(self.candidate, rpc.findtext("configuration-set"))
        return tag("load-configuration-results", "<ok/>")

    def rpc_commit_configuration(self, session, rpc):
        self._require_lock(session)
        _check(self.candidate)
        self._minutes = rpc.findtext("confirm-timeout")
        self._commit(self._minutes and int(self._minutes) * 60)
        return tag("commit-results", tag("routing-engine", leaves(name="re0"), "<commit-success/>"))

    def rpc_get_commit_revision_information(self, *_):
        comment = f"commit confirmed, rollback in {self._minutes}mins" if self.timer else None
        when = '<date-time junos:seconds="1700000000">now</date-time>'
        return tag("commit-revision-information", leaves(revision="re0-1", comment=comment), when)

    def rpc_get_system_uptime_information(self, *_):
        now = '<date-time junos:seconds="1700000001">now</date-time>'
        return tag("system-uptime-information", tag("current-time", now))

    def rpc_get_bgp_neighbor_information(self, *_):
        by_address = {}
        for session in self.state.sessions:
            by_address.setdefault(session.address, []).append(session)
        peers = (_peer(each, self._local_address(family_of(a))) for a, each in by_address.items())
        return tag("bgp-information", *peers)

    def rpc_get_route_information(self, _, rpc):
        table, only = rpc.findtext("table"), rpc.findtext("destination")
        if table in _VPNS:
            rows = (_vpn_route(p) for p in self.state.paths if _vpn_family(p) == _VPNS[table])
            return tag("route-information", tag("route-table", leaves(table_name=table), *rows))
        if neighbor := rpc.findtext("neighbor"):
            sessions = (each for each in self.state.sessions if each.address == neighbor)
            local = self._local_address(_TABLES[table])
            entries = [(p.prefix, _sent(p, local)) for s in sessions for p in s.advertised or ()]
        else:
            shown = (p for p in self.state.paths if p.valid or rpc.find("all") is not None)
            shown = (path for path in shown if not path.rd)
            installed = {e.prefix: e for e in fib.entries(self.state, _TABLES[table])}
            entries = [(path.prefix, _held(path, installed.get(path.prefix))) for path in shown]
            entries += [(p, _other(e)) for p, e in installed.items() if e.protocol != "bgp"]
        if protocol := rpc.findtext("protocol"):
            entries = [each for each in entries if f"<protocol-name>{protocol}<" in each[1].lower()]
        routes = {}
        for prefix, entry in entries:
            if family_of(prefix) != _TABLES[table]:
                continue
            inside = rpc.find("exact") is None and ip_network(prefix).subnet_of(
                ip_network(only or prefix)
            )
            if inside or only == prefix:
                routes.setdefault(prefix, []).append(entry)
        rows = (tag("rt", _destination(p, not neighbor), *each) for p, each in routes.items())
        return tag("route-information", tag("route-table", leaves(table_name=table), *rows))

    def rpc_get_route_summary_information(self, _, rpc):
        count = len(fib.entries(self.state, _TABLES[rpc.findtext("table")], "bgp"))
        bgp = tag("protocols", leaves(protocol_name="BGP", active_route_count=count))
        return tag("route-summary-information", tag("route-table", bgp))

    def rpc_get_isis_bgporr_information(self, *_):
        groups = {}
        for name, kind, root in re.findall(r"group (\S+) optimal\S+ igp-(\w+) (\S+)", self.running):
            groups.setdefault(name, {})[kind] = root
        rows = []
        for name, roots in groups.items():
            active = self.state.active_roots.get(roots["primary"], roots["primary"])
            fields = {f"isis_bgporr_{kind}": root for kind, root in roots.items()}
            fields |= {
                f"isis_bgporr_{k}_active_tag": ", active" for k in roots if roots[k] == active
            }
            rows.append(tag("isis-bgporr", leaves(isis_bgporr_name=name, **fields)))
        return tag("isis-bgporr-information", *rows)

    def rpc_get_isis_database_information(self, *_):
        entries = map(_lsp, self.lsps)
        return tag("isis-database-information", tag("isis-database", leaves(level=2), *entries))

    def _local_address(self, family):
        found = re.findall(r"local-address (\S+)", self.running)
        usual = {"ipv4": "192.0.2.200", "ipv6": "2001:db8::200"}[family]
        return next((address for address in found if family_of(address) == family), usual)


def _apply(config, commands):
    """A config is a list of statements, each starting with `set` or `deactivate`."""
    for command in commands.splitlines():
        if not command.strip() or command.startswith("#"):
            continue
        verb, *path = shlex.split(command)
        below = _below(config, path)
        if verb == "set":
            _set(config, ("set", *path), exists=bool(below))
        elif verb not in ("delete", "activate", "deactivate") or not below:
            raise RpcError(f"statement not found or not understood: {command}")
        elif verb == "deactivate":
            config.append(("deactivate", *path))
        else:
            gone = below if verb == "delete" else [("deactivate", *path)]
            config[:] = [words for words in config if words not in gone]
            # An entry of a list, or a family, stays when all in it has gone.
            stays = [
                n for n in range(2, len(path)) if path[n - 2] in _ENTRIES or path[n - 1] in _FLAGS
            ]
            if verb == "delete" and stays and not _below(config, path[: stays[-1]]):
                config.append(("set", *path[: stays[-1]]))


def _below(config, path):
    return [words for words in config if [*words[1 : len(path) + 1]] == path]


def _set(config, new, exists):
    if not exists:
        replaced = new[:-1] if new[-2] in _SINGLE else None
        config[:] = [w for w in config if w != new[: len(w)] and w[:-1] != replaced]
        config.append(new)


def _check(config):
    """A few of the checks that Junos makes on commit."""
    text = _text(config)
    for group in re.findall(r"(?m)^set apply-groups (\S+)", text):
        if f"set groups {group} " not in text:
            raise RpcError(f"Configuration group '{group}' does not exist")
    for policy in re.findall(r"(?m)^set .*bgp .*(?:import|export|prefix-policy) (\S+)$", text):
        if f"policy-statement {policy} " not in text:
            raise RpcError(f"Policy error: {policy} referenced but not defined")


def _text(config):
    quoted = ([f'"{word}"' if re.search(r"[ $\[(|]", word) else word for word in w] for w in config)
    return "".join(" ".join(words) + "\n" for words in quoted)


def _diff(old, new):
    changes = [("-", w) for w in old if w not in new] + [("+", w) for w in new if w not in old]
    return "".join(
        f"[edit {' '.join(words[1:-2])}]\n{sign}   {'inactive: ' * (words[0] != 'set')}"
        f"{_text([words[-2:]]).strip()};\n"
        for sign, words in changes
    )


def _peer(sessions, local_address):
    def families(*flags):
        found = (s for s in sessions if all(getattr(s, flag) for flag in flags))
        return " ".join(_NLRI[session.family] for session in found) or None

    first, up = sessions[0], families("established")
    offered = families("neighbor_offers_add_path") or families("receives_add_path")
    accepted = families("sends_add_path")
    theirs = {"rs": offered} if offered == accepted else {"sonly": offered, "ronly": accepted}
    return tag(
        "bgp-peer",
        leaves(
            peer_address=first.address + "+179" * bool(up),
            peer_as=first.asn,
            local_address=f"{local_address}+50123" if up else "unspecified",
            peer_cfg_rti="master",
            peer_state="Established" if up else "Active",
            peer_id=first.router_id,
            flap_count=first.drops,
            nlri_type_session=up,
            **{f"peer_addpath_{kind}_nlri": names for kind, names in theirs.items()},
        ),
        tag(
            "bgp-option-information",
            leaves(address_families=families()),
            tag("addpath-send", leaves(nlri_type=accepted)),
            tag("addpath-receive", leaves(nlri_type=families("receives_add_path"))),
        ),
        *map(_counts, sessions),
    )


def _counts(session):
    counts = {
        "received": session.received,
        "accepted": session.accepted,
        "advertised": session.sent,
    }
    name = {family: name for name, family in (_TABLES | _VPNS).items()}[session.family]
    counted = {f"{kind}_prefix_count": count for kind, count in counts.items()}
    return tag("bgp-rib", leaves(name=name, send_state="in sync", **counted))


def _vpn_family(path):
    return path.rd and ("evpn" if path.evpn else f"vpnv{family_of(path.prefix)[-1]}")


def _vpn_route(path):
    type_5 = f"5:{path.rd}::0::{path.prefix.replace('/', '::')}/248"
    destination = type_5 if path.evpn else f"{path.rd}:{path.prefix}"
    return tag("rt", _destination(destination, True), _held(path, None))


def _other(entry):
    name = {"igp": "OSPF", "connected": "Direct"}.get(entry.protocol, entry.protocol.title())
    kind = "Discard" if entry.action == "drop" else "Router"
    hops = (tag("nh", leaves(to=fib.address(via), via="ge-0/0/0.0")) for via in entry.via)
    return tag("rt-entry", leaves(protocol_name=name, nh_type=kind, rt_entry_state="Active"), *hops)


def _destination(prefix, detail):
    address, _, length = prefix.partition("/")
    if detail:
        return leaves(rt_destination=address, rt_prefix_length=length)
    return leaves(rt_destination=prefix)


def _sent(path, local_address):
    hop = "Self" if path.next_hop == local_address else path.next_hop
    return tag("rt-entry", leaves(protocol_name="BGP"), tag("nh", leaves(to=hop)))


def _held(path, installed):
    hops = path.as_path.replace(",", " ")
    lines = [f"AS path: {hops} {_ORIGINS[path.origin]}"]
    state = ["Active"] * path.best + ["Hidden"] * (not path.valid) + ["Int"] * (not path.external)
    common = leaves(active_tag="*" if path.best else " ", rt_entry_state=" ".join([*state, "Ext"]))
    if path.neighbor is None:
        tasks = "0-KRT 2-BGP_RT_Background"
        fields = leaves(protocol_name="Static", announce_tasks=tasks, as_path=lines[0])
        return tag("rt-entry", common, fields)
    targets = [f"target:{each}" for each in path.route_targets]
    if path.originator_id:
        lines[0] += " (Originator)"
        lines += (
            f"Cluster list:  {' '.join(path.cluster_list)}",
            f"Originator ID: {path.originator_id}",
        )
    return tag(
        "rt-entry",
        common,
        leaves(
            protocol_name="BGP",
            nh_type="Indirect" if path.valid else "Unusable",
            gateway=path.neighbor if path.valid else None,
            task_name=f"BGP_64500.{path.neighbor}+179",
            announce_tasks="0-KRT"
            if path.best and installed and installed.protocol == "bgp"
            else None,
            local_as=64500,
            peer_as=64499 if path.external else 64500,
            metric=path.med or (0 if path.zero_med else None),
            metric2=path.igp_cost,
            as_path="\n".join(lines),
            bgp_rt_flag="Stale " * path.stale + "Accepted" + " Multipath" * bool(path.multipath),
            local_preference=path.local_pref,
            path_id=path.path_id,
        ),
        tag("nh", leaves(to=path.next_hop if path.external else "192.0.2.129")),
        "" if path.external else tag("protocol-nh", leaves(to=path.next_hop)),
        tag("communities", leaves(community=path.communities, extended_community=targets)),
    )


def _lsp(lsp):
    attributes = "0x7 <L1 L2 Overload>" if lsp.overload else "0x3 <L1 L2>"
    own = {"address_prefix": f"{lsp.loopback}/32", "metric": lsp.loopback_metric}
    links = (leaves(is_neighbor_id=f"{to.hostname}.00", metric=cost) for to, cost in lsp.links)
    return tag(
        "isis-database-entry",
        leaves(lsp_id=f"{lsp.hostname}.00-00", remaining_lifetime=1100),
        *(tag("isis-neighbor", link) for link in links),
        tag("isis-prefix", leaves(**own, prefix_flag="Internal")),
        tag("isis-packet", leaves(lsp_attributes=attributes)),
        tag(
            "isis-tlv",
            tag("area-address-tlv", leaves(address="49.0001")),
            tag("router-id-tlv", leaves(router_id=lsp.loopback)) * lsp.has_router_id,
            tag("ipaddress-tlv", leaves(address=lsp.loopback)),
            tag("hostname-tlv", leaves(hostname=lsp.hostname)),
        ),
    )
