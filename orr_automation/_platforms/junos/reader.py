"""The meaning of Junos BGP config, whoever wrote it."""

import re
from collections.abc import Iterator
from ipaddress import ip_network

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import Neighbor, Role
from orr_automation._model.values import AddPath, family_of, parse_asn
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.netconf import reading
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.junos.capabilities import MAX_PATHS
from orr_automation._platforms.junos.config import BGP, POLICY, Config
from orr_automation._platforms.modelled.bgp import (
    Bgp,
    Rule,
    Session,
    Settings,
    canonical,
    own_policies,
    preference_of,
    route_preferences,
)
from orr_automation._platforms.modelled.groups import BGP_PREFERENCE, PREFER, PREFIX, SERVERS

FAMILY = {"ipv4": "inet", "ipv6": "inet6"}
DEPARTURES = (
    "advertise-external",
    "as-override",
    "disable",
    "graceful-shutdown sender",
    "local-preference",
    "metric-out",
    "no-client-reflect",
    "shutdown",
)
_PATH_SELECTION = (
    "always-compare-med",
    "as-path-ignore",
    "cisco-non-deterministic",
    "med-plus-igp",
)
_SIGNS = (("system", "host-name"), ("routing-options",), ("protocols", "bgp"), ("groups", "ORR"))


def read_config(text: str) -> RunningConfig:
    with reading("the Junos config"):
        config = Config.parse(text)
        tree = config.effective()
        if not any(config.tree.has(*sign) or tree.has(*sign) for sign in _SIGNS):
            raise UncheckedError("this is no Junos config, as `set` commands or in braces")
        release = re.match(r"\d+\.\d+[A-Z]\d+", tree.value("version") or "")
        return read_bgp(tree).running_config("lo0.0", release[0] if release else None)


def neighbors(tree: Tree) -> Iterator[Settings]:
    instance = tree.at(*BGP)
    for name, group in instance.at("group").items():
        for address, neighbor in group.at("neighbor").items():
            yield Settings(address, name, neighbor, group, instance)


def read_bgp(tree: Tree) -> Bgp:
    """From the effective config."""
    with reading("the Junos BGP config"):
        asn = _asn(tree.at("routing-options", "autonomous-system"))
        confederation = tree.at("routing-options", "confederation")
        members = frozenset(
            parse_asn(words[-1]) for words in confederation.statements() if "members" in words[:-1]
        )
        sessions, peers, filters = [], [], set()
        outside = []
        for settings in neighbors(tree):
            local_as = _asn(settings.at("local-as")) or asn or 0
            peer_as = _asn(settings.at("peer-as")) or local_as
            if role := _role(settings, peer_as == local_as, peer_as in members):
                sessions.append(_session(tree, settings, role, local_as, peer_as))
                filters |= {tuple(settings.at("import"))} if role == "member" else set()
            else:
                peers.append(Peer(address=canonical(settings.address), asn=peer_as))
                outside.append(settings)
        only = filters.pop() if len(filters) == 1 else ()
        return Bgp(
            router_id=tree.value("routing-options", "router-id") or _loopback(tree),
            asn=asn,
            sessions=tuple(sessions),
            peers=tuple(peers),
            confederation=_asn(confederation),
            member_ases=members,
            departures=tuple(_instance_departures(tree.at(*BGP))),
            has_topology=bool(igps(tree)),
            preferred=tuple(canonical(r.next_hop) for r in _rules(tree, PREFER) if r.next_hop),
            policies=own_policies(tree.at(*POLICY)),
            remarks=route_preferences(outside),
            ebgp_families=frozenset(family for each in outside for family in _families(each)),
            import_filter=only[0] if len(only) == 1 else None,
            name=tree.value("system", "host-name") or "",
        )


def igps(tree: Tree) -> list[str]:
    running = tree.at("protocols")
    return [igp for igp in ("isis", "ospf") if igp in running and not running.has(igp, "disable")]


def _asn(node: Tree) -> int | None:
    """Keywords such as `loops` sit beside the number."""
    return next((parse_asn(word) for word in node if word[:1].isdigit()), None)


def _loopback(tree: Tree) -> str | None:
    addresses = tree.at("interfaces", "lo0", "unit", "0", "family", "inet", "address")
    usable = (a for a in addresses if not a.startswith("127."))
    found = min(usable, key=lambda a: not addresses.has(a, "primary"), default=None)
    return found and found.partition("/")[0]


def _role(settings: Settings, same_as: bool, in_confederation: bool) -> Role | None:
    if same_as or settings.group.value("type") == "internal":
        return "client" if settings.value("cluster") else "internal"
    if in_confederation:
        return "confederation"
    if settings.find("route-server-client") is not None:
        return "member"
    return "route-server" if settings.group_name.startswith(SERVERS) else None


def _session(tree: Tree, settings: Settings, role: Role, local_as: int, peer_as: int) -> Session:
    address = canonical(settings.address)
    unicast = settings.at("family").at(FAMILY[family_of(address)], "unicast")
    send = _send(unicast.at("add-path", "send"))
    listed = _prefixes(tree, unicast.at("add-path", "send", "prefix-policy"))
    orr = settings.group.at("optimal-route-reflection")
    ranking = next((name for name in settings.at("import") if _is_ours(name, "-RANK")), "")
    denying = next((name for name in settings.at("export") if _is_ours(name, "-DENY")), "")
    neighbor = Neighbor(
        address,
        peer_as,
        role,
        family_of(address),
        view=settings.view([r for kind in ("igp-primary", "igp-backup") if (r := orr.value(kind))]),
        send=send,
        send_prefixes=listed or (),
        receive=unicast.has("add-path", "receive"),
        preference=preference_of(_rules(tree, ranking)),
        deny=tuple(
            sorted(map(canonical, tree.at(*POLICY, denying, "term", "denied", "from", "next-hop")))
        ),
        filter_first=role == "member" and send != "best",
        name=settings.neighbor.value("description") or "",
        group=settings.intent_group if role == "client" else None,
    )
    local_address = settings.value("local-address")
    return Session(
        neighbor,
        local_as,
        local_address and canonical(local_address),
        settings.value("cluster") if role == "client" else None,
        prefer_external=int(settings.value("preference") or BGP_PREFERENCE) > BGP_PREFERENCE,
        managed=settings.managed,
        departures=tuple(_departures(settings, unicast, listed is not None)),
        remarks=tuple(_remarks(settings, role)),
        other_families=tuple(
            each for each in _families(settings) if each != f"{FAMILY[neighbor.family]} unicast"
        ),
    )


def _families(settings: Settings) -> Iterator[str]:
    for name, kinds in settings.at("family").items():
        yield from (f"{name} {kind}" for kind in kinds) if name in FAMILY.values() else (name,)


def _is_ours(policy: str, suffix: str = "") -> bool:
    return policy.startswith(PREFIX) and policy.endswith(suffix)


def _send(send: Tree) -> AddPath:
    if send.has("path-selection-mode", "all-paths"):
        return "all"
    return int(count) if (count := send.value("path-count")) else "best"


def _prefixes(tree: Tree, chain: Tree) -> tuple[str, ...] | None:
    """None unless the prefix policy is a plain list of exact prefixes."""
    listed = set()
    for policy in (tree.at(*POLICY, name) for name in chain):
        for term in (*policy.at("term").values(), policy):
            filters = [*term.at("from").statements()]
            if not filters and not term.has("then", "accept"):
                continue
            plain = all(words[::2] == ("route-filter", "exact") for words in filters)
            if not (filters and plain and [*term.at("then")] == ["accept"]):
                return None
            listed |= {str(ip_network(words[1], strict=False)) for words in filters}
    return None if chain and not listed else tuple(sorted(listed))


def _rules(tree: Tree, policy: str) -> list[Rule]:
    return [
        Rule(
            term.value("from", "next-hop"),
            term.value("from", "local-preference"),
            term.value("then", "local-preference"),
        )
        for term in tree.at(*POLICY, policy, "term").values()
    ]


def _departures(settings: Settings, unicast: Tree, prefixes_read: bool) -> Iterator[str]:
    yield from (words for words in DEPARTURES if settings.find(*words.split()) is not None)
    if int(preference := settings.value("preference") or BGP_PREFERENCE) < BGP_PREFERENCE:
        yield f"preference {preference}"
    family = FAMILY[family_of(settings.address)]
    if (families := settings.at("family")) and not families.has(family, "unicast"):
        yield f"no family {family} unicast, only {line(families)}"
    yield from map(line, unicast.statements("aigp"))
    yield from map(line, settings.group.statements("optimal-route-reflection", "export"))
    send = unicast.at("add-path", "send")
    if _send(send) == "all" and int(count := send.value("path-count") or MAX_PATHS) < MAX_PATHS:
        yield f"add-path send all-paths, but only {count} of them"
    for words in unicast.statements("add-path", "send"):
        understood = words[2:3] in ((), ("path-count",)) or "all-paths" in words
        if not (understood or (words[2] == "prefix-policy" and prefixes_read)):
            yield line(words)
    for direction in ("import", "export"):
        chain = [*settings.at(direction)]
        if any(map(_is_ours, chain[1:])):
            yield f"{direction} {chain[0]} comes before orr's policy"


def _remarks(settings: Settings, role: Role) -> Iterator[str]:
    for direction, *policy in settings.statements(("import", "export")):
        if policy and not _is_ours(policy[0]) and (direction, role) != ("import", "member"):
            yield line((direction, *policy))


def _instance_departures(instance: Tree) -> Iterator[str]:
    selection = instance.at("path-selection")
    yield from (f"path-selection {word}" for word in _PATH_SELECTION if word in selection)
    if instance and "external-router-id" not in selection:
        yield "no path-selection external-router-id, so the older of two eBGP paths wins"
    for name, group in instance.at("group").items():
        for keyword in ("allow", "dynamic-neighbor"):
            if keyword in group and (group.value("type") == "internal" or name.startswith(PREFIX)):
                yield f"group {name} {keyword}: neighbours that the config does not list"
