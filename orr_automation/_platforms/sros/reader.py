"""The meaning of SR OS BGP config, whoever wrote it."""

import re
from collections.abc import Iterator

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import Neighbor, Role
from orr_automation._model.values import family_of, parse_asn
from orr_automation._platforms.common.braced import line
from orr_automation._platforms.common.netconf import reading
from orr_automation._platforms.common.tree import Tree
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
from orr_automation._platforms.modelled.groups import BGP_PREFERENCE, PREFER, PREFIX
from orr_automation._platforms.sros.config import BGP, POLICY, ROUTER, effective, parse
from orr_automation._platforms.sros.ledger import Ledger

ROOTS = ("primary-ip-address", "secondary-ip-address", "tertiary-ip-address")

_DEPARTURES = {"admin-state": "disable", "aigp": "true", "client-reflect": "false"}
_WRITTEN = {
    ("deterministic-med",): "true",
    ("always-compare-med", "med-value"): "missing-med-zero",
}


def read_config(text: str) -> RunningConfig:
    with reading("the SR OS config"):
        if not (config := parse(text)).has(*ROUTER):
            raise UncheckedError("this is no model-driven SR OS config; classic CLI is not read")
        release = re.search(r"TiMOS-\w+-(\d+\.\d+\.R\d+)", text)
        return read_bgp(effective(config)).running_config("system", release[1] if release else None)


def neighbors(tree: Tree) -> Iterator[Settings]:
    instance = tree.at(*BGP)
    for address, neighbor in instance.at("neighbor").items():
        name = neighbor.value("group") or ""
        yield Settings(address, name, neighbor, instance.at("group", name), instance)


def families(settings: Settings) -> list[str]:
    """A group or neighbour lists its families; the instance has IPv4 unless it says otherwise."""
    listed = [name for name, on in settings.at("family").items() if on.value() == "true"]
    own = "family" in settings.neighbor or "family" in settings.group
    return listed if own or "ipv4" in settings.at("family") else ["ipv4", *listed]


def autonomous_systems(tree: Tree, settings: Settings) -> tuple[int, int]:
    """The local AS of a session, and the neighbour's."""
    local = settings.value("local-as", "as-number") or tree.value(*ROUTER, "autonomous-system")
    peer = settings.value("peer-as") or local
    return parse_asn(local) if local else 0, parse_asn(peer) if peer else 0


def read_bgp(tree: Tree) -> Bgp:
    """From the effective config."""
    with reading("the SR OS BGP config"):
        router = tree.at(*ROUTER)
        members = frozenset(map(parse_asn, router.at("confederation", "members")))
        roles = [(each, _role(tree, each, members)) for each in neighbors(tree)]
        outside = [each for each, role in roles if not role]
        relays = any(role in ("client", "confederation") for _, role in roles)
        asn = router.value("autonomous-system")
        confederation = router.value("confederation", "confed-as-num")
        return Bgp(
            router_id=router_id(tree),
            asn=parse_asn(asn) if asn else None,
            sessions=tuple(_session(tree, each, role, relays) for each, role in roles if role),
            peers=tuple(
                Peer(address=canonical(each.address), asn=autonomous_systems(tree, each)[1])
                for each in outside
            ),
            confederation=parse_asn(confederation) if confederation else None,
            member_ases=members,
            departures=tuple(_instance_departures(router)),
            has_topology=bool(igps(tree)) or any("bgp-ls" in families(each) for each, _ in roles),
            preferred=tuple(canonical(r.next_hop) for r in _rules(tree, PREFER) if r.next_hop),
            policies=own_policies(tree.at(*POLICY)),
            remarks=route_preferences(outside),
            ebgp_families=frozenset(family for each in outside for family in families(each)),
            name=tree.value("system", "name") or "",
        )


def router_id(tree: Tree) -> str | None:
    router = tree.at(*ROUTER)
    system = router.value("interface", "system", "ipv4", "primary", "address")
    return router.value("bgp", "router-id") or router.value("router-id") or system


def igps(tree: Tree) -> list[str]:
    return [
        igp
        for igp in ("isis", "ospf")
        if any(each.value("admin-state") == "enable" for each in tree.at(*ROUTER, igp).values())
    ]


def _role(tree: Tree, settings: Settings, members: frozenset[int]) -> Role | None:
    local_as, peer_as = autonomous_systems(tree, settings)
    if local_as == peer_as or settings.value("type") == "internal":
        return "client" if settings.value("cluster", "cluster-id") else "internal"
    if peer_as in members:
        return "confederation"
    return "route-server" if settings.at("export").has("policy", "ORR-NO-TRANSIT") else None


def _session(tree: Tree, settings: Settings, role: Role, relays: bool) -> Session:
    address = canonical(settings.address)
    family = family_of(address)
    local_as, peer_as = autonomous_systems(tree, settings)
    add_paths = settings.at("add-paths").at(family)
    count = add_paths.value("send") or ""
    number = settings.value("cluster", "orr-location") if role == "client" else None
    location = tree.at(*BGP, "optimal-route-reflection", "location", number or "")
    imported = settings.at("import").at("policy")
    ranking = next((n for n in imported if n.startswith(PREFIX) and n.endswith("-RANK")), "")
    named = _as_named_by_orr(tree, settings)
    neighbor = Neighbor(
        address,
        peer_as,
        role,
        family,
        view=named.view(
            [root for name in ROOTS if (root := location.value(name))],
            settings.value("cluster", "allow-local-fallback") == "true",
        ),
        send=int(count) if count.isdigit() and int(count) > 1 else "best",
        receive=add_paths.value("receive") == "true",
        preference=preference_of(_rules(tree, ranking)),
        name=named.neighbor.value("description") or "",
        group=named.intent_group if role == "client" else None,
    )
    return Session(
        neighbor,
        local_as,
        _local_address(tree, settings),
        settings.value("cluster", "cluster-id") if role == "client" else None,
        prefer_external=int(settings.value("preference") or BGP_PREFERENCE) > BGP_PREFERENCE,
        managed=settings.managed,
        departures=tuple(_departures(settings, location, relays)),
        remarks=tuple(
            f"{direction} policy {line([name])}"
            for direction in ("import", "export")
            for name in settings.at(direction).at("policy")
            if not name.startswith(PREFIX)
        ),
        other_families=tuple(each for each in families(settings) if each != family),
        next_hop_self=settings.value("next-hop-self") == "true",
    )


def _as_named_by_orr(tree: Tree, settings: Settings) -> Settings:
    """A neighbour that orr took over stays in the operator's group."""
    stands_for = Ledger.read(tree, settings.address).stands_for
    if (name := stands_for.value("group")) is None:
        return settings
    return settings._replace(
        group_name=name, neighbor=stands_for, group=tree.at(*BGP, "group", name)
    )


def _local_address(tree: Tree, settings: Settings) -> str | None:
    """It may be given as the name of an interface."""
    given = settings.value("local-address")
    if given is None or re.fullmatch(r"[\d.]+|[\da-fA-F.]*:[\da-fA-F:.]+(%.*)?", given):
        return given and canonical(given)
    return tree.value(*ROUTER, "interface", given, "ipv4", "primary", "address")


def _rules(tree: Tree, policy: str) -> list[Rule]:
    entries = tree.at(*POLICY, policy, "entry")
    return [
        Rule(
            entries.value(number, "from", "next-hop", "ip-address"),
            entries.value(number, "from", "local-preference", "value"),
            entries.value(number, "action", "local-preference"),
        )
        for number in sorted(entries, key=int)
    ]


def _departures(settings: Settings, location: Tree, relays: bool) -> Iterator[str]:
    family = family_of(settings.address)
    yield from (f"{word} {on}" for word, on in _DEPARTURES.items() if settings.value(word) == on)
    yield from map(line, settings.statements(("local-preference", "med-out")))
    if relays and settings.value("next-hop-self") == "true":
        yield "next-hop-self true, which also rewrites reflected paths"
    if int(preference := settings.value("preference") or BGP_PREFERENCE) < BGP_PREFERENCE:
        yield f"preference {preference}"
    if family not in families(settings):
        yield f"no family {family}, only {line(families(settings))}"
    if settings.at("add-paths").has(family, "send", "multipaths"):
        yield f"add-paths {family} send multipaths"
    yield from (f"ORR location {line(w)}" for w in location.statements() if "ipv6" in w[0])
    for direction in ("import", "export"):
        chain = [*settings.at(direction).at("policy")]
        if any(name.startswith(PREFIX) for name in chain[1:]):
            yield f"{direction} policy {chain[0]} comes before orr's policy"


def _instance_departures(router: Tree) -> Iterator[str]:
    if (instance := router.find("bgp")) is None:
        return
    selection = instance.at("best-path-selection")
    for words, value in _WRITTEN.items():
        if selection.value(*words) != value:
            yield f"no best-path-selection {line(words)} {value}"
    for words in selection.statements():
        if words[0] == "always-compare-med":
            unusual = words[1:] == ("strict-as", "false")
        elif words[0] in ("as-path-ignore", "ebgp-ibgp-equal"):
            unusual = words[1:] in (("ipv4", "true"), ("ipv6", "true"))
        else:
            harmless = ("deterministic-med", "d-path-length-ignore", "origin-invalid-unusable")
            unusual = words[0] not in harmless and words[1:] != ("false",)
        if unusual:
            yield f"best-path-selection {line(words)}"
    for words in instance.statements("advertise-external"):
        if words[1:] in (("ipv4", "true"), ("ipv6", "true")):
            yield line(words)
