"""A stand-in for an SR OS router. It is no emulator, and its replies are synthetic.

It keeps config as XML and follows RFC 6241 for edits, subtree filters, locks and confirmed commits.
It runs no BGP: state is what `serve` was given, in the layout of Nokia's state model.
"""

import copy
import re
from ipaddress import IPv4Address

from lxml import etree

from orr_automation._model.values import FAMILIES, family_of
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.sros import config as md_cli
from tests.standins import fib, ssh
from tests.standins.datastores import SECRET, Router, leaves, tag
from tests.standins.ssh import RpcError

BASE = f"""\
/configure system name "stand-in"
/configure policy-options policy-statement "TRANSIT-IN" default-action action-type accept
/configure router "Base" isis 0 admin-state enable
/configure router "Base" isis 0 traffic-engineering true
/configure router "Base" bgp group "transit" local-as as-number 64500
/configure router "Base" bgp group "transit" authentication-key "{SECRET} hash2"
/configure router "Base" bgp group "transit" import policy ["TRANSIT-IN"]
/configure router "Base" bgp neighbor "198.51.100.254" group "transit"
/configure router "Base" bgp neighbor "198.51.100.254" peer-as 64499
"""
CONFIRMED_COMMIT = "urn:ietf:params:netconf:capability:confirmed-commit:1.1"
STATE = "urn:nokia.com:sros:ns:yang:sr:state"
_KEYS = {
    *("router-name", "interface-name", "isis-instance", "ospf-instance", "group-name"),
    *("location-id", "entry-id"),
}
_KEYED = {
    *(("bgp", "neighbor"), ("confederation", "members"), ("multipath", "family")),
    *(("policy-options", kind) for kind in ("policy-statement", "community", "prefix-list")),
    *(("policy-options", "as-path"), ("static-routes", "route")),
}
_NAMES = {"ipv4": "IPv4", "ipv6": "IPv6"}


class StandIn(Router):
    platform = "sros"
    capabilities = (
        ssh.BASE_10,
        ssh.BASE_11,
        CONFIRMED_COMMIT,
        "urn:ietf:params:netconf:capability:candidate:1.0",
        "urn:ietf:params:netconf:capability:startup:1.0",
        "urn:ietf:params:netconf:capability:validate:1.1",
        f"{STATE}?module=nokia-state&revision=2026-03-03",
    )

    def __init__(self, directory, config=BASE):
        super().__init__(directory, etree.Element("configure"))
        self.edit(config)
        self.startup = self.running
        self._committer = self._token = None

    @property
    def running(self):
        return "".join(f"{line}\n" for line in sorted(md_cli.lines(self._tree())))

    def edit(self, commands):
        """Commit these flat MD-CLI lines by hand. One that starts with `delete` removes a path."""
        with self._guard:
            after = self._tree()
            for words in md_cli.parse("\n".join(re.findall("delete (.*)", commands))).statements():
                after.remove(words, keep=len(words))
            for words in md_cli.parse(commands).statements():
                if words[-2] not in ("policy", "members") and not any(
                    after.at(*words[:-1]).values()
                ):
                    after.at(*words[:-1]).clear()
                after.add(*words)
            request = etree.fromstring(md_cli.edit(Tree(), after))
            for element in request.iter():
                element.tag = etree.QName(element).localname
            etree.cleanup_namespaces(request)
            self.committed[:] = request[0]

    def add_neighbor(self, address):
        bgp = '/configure router "Base" bgp'
        self.edit(f'{bgp} group "by-hand" type internal\n{bgp} neighbor {address} group "by-hand"')

    def break_owned(self):
        group = re.search(r"(?m)^.* bgp group ORR-\S+", self.running)[0]
        self.edit(f"{group} local-address 192.0.2.222")

    def _tree(self):
        return md_cli.parse(etree.tostring(self.committed, method="c14n").decode())

    def rpc_lock(self, session, _):
        if self.timer and session is not self._committer:
            raise RpcError(
                "Exclusive datastore access unavailable: commit confirmed", "lock-denied"
            )
        self._lock(session)

    def rpc_unlock(self, session, _):
        self._unlock(session)

    def rpc_get_config(self, _, rpc):
        config = self.candidate if rpc.find("source/candidate") is not None else self.committed
        return _filtered(config, rpc.find("filter/configure"), md_cli.NAMESPACE)

    def rpc_edit_config(self, session, rpc):
        self._require_lock(session)
        _merge(self.candidate, rpc.find("config/configure"))

    def rpc_validate(self, *_):
        """A few of the model's references."""
        bgp = "router/bgp"
        for wanted, defined in (
            (f"{bgp}/neighbor/group", f"{bgp}/group/group-name"),
            (f"{bgp}//orr-location", f"{bgp}//location-id"),
            (f"{bgp}//policy", "policy-options/policy-statement/name"),
        ):
            found = [{e.text for e in self.candidate.iterfind(path)} for path in (wanted, defined)]
            if missing := found[0] - found[1]:
                raise RpcError(f"Entry does not exist: {min(missing)}", "data-missing")

    def rpc_discard_changes(self, session, _):
        self._require_lock(session)
        self._candidate = None

    def rpc_commit(self, session, rpc):
        if self.timer or rpc.find("persist-id") is not None:
            self._require_token(rpc)
            self._deadline = None
            return
        self._require_lock(session)
        self.rpc_validate()
        self._committer, self._token = session, rpc.findtext("persist")
        confirmed = rpc.find("confirmed") is not None
        self._commit(int(rpc.findtext("confirm-timeout") or 600) if confirmed else None)

    def rpc_cancel_commit(self, _, rpc):
        self._require_token(rpc)
        self.expire()

    def rpc_copy_config(self, _, rpc):
        assert [rpc.find(end)[0].tag for end in ("source", "target")] == ["running", "startup"]
        self.startup = self.running

    def _require_token(self, rpc):
        if not self.timer or rpc.findtext("persist-id") != self._token:
            raise RpcError("no confirmed commit has this persist-id", "invalid-value")

    def _leave(self, session):
        if session is self._committer and self._token is None:
            self.expire()
        super()._leave(session)

    def rpc_get(self, _, rpc):
        rib = _rib(self.state)
        bgp = tag("bgp", *self._neighbors(), rib)
        router = tag("router", leaves(router_name="Base"), bgp, self._route_table(), self._isis())
        return _filtered(etree.fromstring(tag("state", router)), rpc.find("filter/state"), STATE)

    def _neighbors(self):
        configured = [e.text for e in self.committed.iterfind("router/bgp/neighbor/ip-address")]
        for address in dict.fromkeys([*configured, *(s.address for s in self.state.sessions)]):
            sessions = [each for each in self.state.sessions if each.address == address]
            up = [each for each in sessions if each.established]
            offers = (s for s in up if s.neighbor_offers_add_path or s.receives_add_path)
            capabilities = leaves(
                send_capability=[_NAMES[s.family] for s in offers],
                receive_capability=[_NAMES[s.family] for s in up if s.sends_add_path],
            )
            statistics = leaves(
                peer_as=None if address in configured else sessions[0].asn,
                session_state="Established" if up else "Connect",
                negotiated_family=[_NAMES[each.family] for each in up],
                peer_identifier=up[0].router_id if up else "0.0.0.0",
            )
            statistics += tag("family-prefix", *map(_counts, sessions))
            if sessions and sessions[0].drops is not None:
                statistics += leaves(established_transitions=sessions[0].drops + bool(up))
            remote = tag("remote-add-path-capability", capabilities)
            yield tag("neighbor", leaves(ip_address=address), tag("statistics", statistics, remote))

    def _route_table(self):
        locations = self.committed.iterfind("router/bgp/optimal-route-reflection/location")
        views = [[root.text for root in location[1:]] for location in locations]
        lost = set()
        for roots in views:
            active = self.state.active_roots.get(roots[0], roots[0])
            lost.update(roots[: roots.index(active)] if active else roots)
        alive = {root for roots in views for root in roots} - lost
        routes = (
            tag("route", leaves(ipv4_prefix=f"{r}/32", protocol="isis"), _hop("192.0.2.129"))
            for r in alive
        )
        tables = (_table(self.state, f, routes if f == "ipv4" else ()) for f in FAMILIES)
        return tag("route-table", tag("unicast", *tables))

    def _isis(self):
        return tag("isis", leaves(isis_instance=0), *map(_lsp, self.lsps))


def _key(element):
    keyed = (element.getparent().tag, element.tag) in _KEYED
    return element[0].text if len(element) and (keyed or element[0].tag in _KEYS) else None


def _merge(target, request):
    for change in request:
        operation = change.attrib.pop(f"{{{ssh.BASE}}}operation", "merge")
        same = [e for e in target.iterfind(change.tag) if _key(e) == _key(change)]
        if operation == "merge" and same and not change.text:
            _merge(same[0], change)
            continue
        if operation != "remove":
            target.insert(target.index(same[0]) if same else len(target), copy.deepcopy(change))
        for old in same:
            target.remove(old)


def _filtered(root, wanted, namespace):
    selected = _select(root, [wanted])
    if selected is None:
        return "<data/>"
    text = etree.tostring(selected, method="c14n").decode()
    return tag("data", re.sub(r"^<(\w+)[^>]*>", rf'<\1 xmlns="{namespace}">', text))


def _select(element, filters):
    """RFC 6241 section 6."""

    def holds(node):
        return all(element.findtext(each.tag) == each.text for each in node if each.text)

    if not (filters := [*filter(holds, filters)]):
        return None
    if any(all(each.text for each in node) for node in filters):
        return copy.deepcopy(element)
    selected = etree.Element(element.tag)
    for child in element:
        below = [each for node in filters for each in node.iterfind(child.tag)]
        if (found := _select(child, below)) is not None:
            selected.append(found)
    return selected if len(selected) else None


def _counts(session):
    received = session.accepted if session.received is None else session.received
    rejected = None if session.accepted is None else received - session.accepted
    return tag(session.family, leaves(received=received, rejected=rejected, sent=session.sent))


def _hop(address, name="nexthop"):
    return tag(
        name, leaves(**{f"{name.replace('-', '_')}_index": 0}, if_index=2, nexthop_ip=address)
    )


def _table(state, family, more):
    routes = []
    for entry in fib.entries(state, family):
        hops = [_hop(fib.address(via)) for via in entry.via] or [_hop(None)]
        if entry.action == "drop":
            hops = [tag("nexthop", leaves(nexthop_index=0))]
        elif entry.next_hops:
            resolving = (_hop(fib.address(via), "resolving-nexthop") for via in entry.via)
            hops = [
                tag("nexthop", leaves(nexthop_index=0, nexthop_ip=entry.next_hops[0]), *resolving)
            ]
        name = {"igp": "isis", "connected": "local"}.get(entry.protocol, entry.protocol)
        routes.append(
            tag("route", leaves(**{f"{family}_prefix": entry.prefix}, protocol=name), *hops)
        )
    count = tag("bgp", leaves(available_routes=len(fib.entries(state, family, "bgp"))))
    return tag(family, tag("statistics", count), *routes, *more)


def _rib(state):
    sent = [(s.address, p.prefix, p.next_hop) for s in state.sessions for p in s.advertised or ()]
    own = {path.prefix for path in state.paths if path.neighbor is None} - {s[1] for s in sent}
    sent += [("198.51.100.254", prefix, "198.51.100.1") for prefix in own]
    tables = []
    for family in FAMILIES:
        held = (_held(p, i) for i, p in enumerate(state.paths) if family_of(p.prefix) == family)
        out = (
            tag("routes", leaves(prefix=prefix, neighbor=neighbor, next_hop=next_hop))
            for neighbor, prefix, next_hop in sent
            if family_of(prefix) == family
        )
        in_out = tag("rib-in-out", tag("rib-out-post", *out))
        tables.append(tag(f"{family}-unicast", tag("local-rib", *held), in_out))
    attributes = (_attributes(path, index) for index, path in enumerate(state.paths))
    return tag("rib", *tables, tag("attr-sets", *attributes))


def _held(path, index):
    flags = {"valid_route": path.valid, "best_route": path.best, "stale_route": path.stale}
    flags["used_route"] = bool(path.multipath)
    fields = leaves(
        prefix=path.prefix,
        neighbor=path.neighbor or "0.0.0.0",
        owner="bgp" if path.neighbor else "static",
        path_id=path.path_id or 0,
        attr_id=index,
        **{name: str(value).lower() for name, value in flags.items()},
    )
    return tag("routes", fields)


def _attributes(path, index):
    segments = []
    for place, part in enumerate(re.findall(r"\{.*?\}|\d[\d ]*", path.as_path)):
        numbers = (
            tag("as-numbers", leaves(as_number_index=i, as_number=asn))
            for i, asn in enumerate(re.findall(r"\d+", part))
        )
        kind = "as-set" if part[0] == "{" else "as-sequence"
        segments.append(tag("segment", leaves(segment_index=place, type=kind), *numbers))
    clusters = (
        tag("cluster-list", leaves(cluster_index=i, cluster_id=cluster))
        for i, cluster in enumerate(path.cluster_list)
    )
    return tag(
        "attr-set",
        leaves(
            route_type="rib-in",
            index=index,
            origin=path.origin,
            next_hop=path.next_hop or "0.0.0.0",
            med=path.med or (0 if path.zero_med else None),
            local_pref=path.local_pref,
            originator_id=path.originator_id,
        ),
        tag("as-path", *segments),
        tag("clusters", *clusters),
        tag(
            "communities", *(tag("community", leaves(community_value=c)) for c in path.communities)
        ),
    )


def _lsp(lsp):
    def tlv(kind, value):
        return bytes([kind, len(value)]) + value

    loopback = IPv4Address(lsp.loopback).packed
    tlvs = tlv(1, bytes.fromhex("03490001")) + tlv(137, lsp.hostname.encode()) + tlv(132, loopback)
    tlvs += tlv(134, loopback) * lsp.has_router_id
    tlvs += tlv(135, lsp.loopback_metric.to_bytes(4) + b"\x20" + loopback)
    for other, metric in lsp.links:
        tlvs += tlv(22, other.system_id + bytes(1) + metric.to_bytes(3) + bytes(1))
    header = bytes.fromhex("831b010014010003") + (27 + len(tlvs)).to_bytes(2) + (1200).to_bytes(2)
    packet = header + lsp.system_id + bytes(8) + bytes([7 if lsp.overload else 3]) + tlvs
    return tag("database", leaves(level_number=2, lifetime_remain=1100, value=f"0x{packet.hex()}"))
