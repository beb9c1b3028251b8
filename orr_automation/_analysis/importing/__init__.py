"""From running configs and IGP databases back to an intent.

The intent is drafted from its broad keys. Where the draft's sessions and their settings are not
the configured ones, `sessions` and `neighbors` say so.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_interface
from typing import Any

from orr_automation._analysis.importing import domains, gaps, mesh, rules
from orr_automation._analysis.importing.groups import Groups
from orr_automation._analysis.importing.igp import ImportedIgp
from orr_automation._analysis.importing.interfaces import holding
from orr_automation._analysis.importing.routers import Routers, Source
from orr_automation._analysis.importing.sessions import Sessions
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.findings import Code, Finding
from orr_automation._model.intent import Intent
from orr_automation._model.settings import Unmodelled
from orr_automation._model.wording import counted
from orr_automation._reference.design import Design, design_of

__all__ = ["INCOMPLETE", "NOT_EXPRESSED", "NOT_UNDERSTOOD", "Source", "reconstruct"]

NOT_UNDERSTOOD = Code(
    "not-understood",
    "warning",
    "A config or database holds something that may bear on exits, and that orr does not model.",
    "Import lists it under `unmodelled`. Judge whether it matters, and if not, waive it there.",
)
NOT_EXPRESSED = Code(
    "not-expressed",
    "warning",
    "The imported intent gives a router other sessions or settings than it runs.",
    "Edit the intent, or accept that a push makes the router match it.",
)
INCOMPLETE = Code(
    "incomplete-intent",
    "warning",
    "The imported intent lacks something that the sources did not show, or leaves a device out.",
    "Import again with that router's config or an IGP database, or add it by hand.",
)


def reconstruct(
    sources: Mapping[str, Source],
    databases: Sequence[LinkStateDatabase],
    asn: int | None = None,
    nodes: Collection[str] | None = None,
) -> tuple[dict[str, Any], list[Finding]]:
    """The intent as plain data, with no key that has its default, and what is not in it.

    `nodes` are the routers of a topology file, which then gives the links.
    """
    routers = Routers(sources, asn)
    igp = ImportedIgp(routers, databases, nodes)
    sessions = Sessions(routers)
    families, fewer = mesh.families(sessions)
    groups = Groups(sessions, families)
    shared, own_policies = rules.policies(sessions)
    next_hops = _next_hops(sessions)
    described = {
        name: tidy(
            keys
            | {"addresses": list(_addresses(routers, name, next_hops[name]))}
            | groups.router_keys(name)
            | (rules.router_keys(sessions.speakers[name]) if name in sessions.speakers else {})
            | {"unpaired": sorted({end.address for end in sessions.unpaired.get(name, ())})}
        )
        | ({"families": fewer[name]} if name in fewer else {})
        for name, keys in routers.keys.items()
    }
    data: dict[str, Any] = {
        "version": 1,
        "asn": routers.asn,
        "complete": True,
        "families": families,
        "forwarding": "tunneled" if _is_tunneled(sessions, groups) else "hop-by-hop",
        "full_mesh": None if mesh.is_full_mesh(sessions) else False,
        **groups.settings,
        "clusters": mesh.clusters(sessions),
        "groups": groups.groups(),
        "sessions": [],
        "confederation": domains.confederation(sessions),
        "exchanges": domains.exchanges(sessions),
        "routers": described,
    }
    data["sessions"] = list(mesh.exceptions(sessions, _draft(data)))
    for name, found in rules.neighbor_rules(sessions, _draft(data)).items():
        described[name] |= tidy({"neighbors": found, "policies": own_policies[name]})
    data |= {"policies": shared, "igp": tidy(igp.keys(set().union(*next_hops.values())))}
    unmodelled = gaps.unmodelled(sessions, igp)
    data["unmodelled"] = list(map(rules.plain, unmodelled))
    return tidy(data), [*_listed(unmodelled), *map(INCOMPLETE, gaps.notes(sessions, igp))]


def tidy(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value not in (None, "", [], {})}


def _draft(data: Mapping[str, Any]) -> Design:
    return design_of(Intent.model_validate(tidy(data)))


def _is_tunneled(sessions: Sessions, groups: Groups) -> bool:
    """A reflector is often off the forwarding path, and then has no tunnels of its own."""
    speakers = {name: s for name, s in sessions.speakers.items() if s.neighbors}
    edge = [s for name, s in speakers.items() if name not in groups.reflectors or s.peers]
    return bool(speakers) and all(speaker.tunnels for speaker in edge or speakers.values())


def _next_hops(sessions: Sessions) -> dict[str, set[str]]:
    """By router, the addresses that its config lets BGP use, other than routers' loopbacks."""
    found: dict[str, set[str]] = defaultdict(set)
    for name, speaker in sessions.speakers.items():
        terms = (term for policy in speaker.policies.values() for term in policy.terms)
        given = (*(t.set.next_hop for t in terms), *(each.next_hop for each in speaker.originates))
        found[name] |= {hop for hop in given if hop and hop not in ("self", "unchanged")}
        found[name] |= {peer.address for peer in speaker.peers}
    for end in sessions.ends:
        found[end.router] |= {end.source, end.config.address}
    routers = sessions.routers.keys.values()
    loopbacks = {keys.get(key) for keys in routers for key in ("loopback", "loopback6")}
    return defaultdict(set, {name: hops - loopbacks for name, hops in found.items()})


def _addresses(routers: Routers, name: str, next_hops: set[str]) -> Iterator[str]:
    """Its interface addresses on the subnets that BGP uses."""
    interfaces = routers.sources[name].running.interfaces if name in routers.sources else ()
    peers = (
        [peer.address for peer in routers.speakers[name].peers] if name in routers.speakers else ()
    )
    own = [(i, ip_interface(address)) for i in interfaces for address in i.addresses]
    subnets = {str(address.network) for _, address in own}
    used, outside = holding(subnets, next_hops), holding(subnets, peers)
    for interface, address in own:
        by_igp = interface.igp and not (interface.connected or interface.loopback)
        if str(address.network) in (outside if by_igp else used):
            yield str(address)


def _listed(unmodelled: Iterable[Unmodelled]) -> Iterator[Finding]:
    by_router = defaultdict(list)
    for each in unmodelled:
        by_router[each.router].append(each.text)
    for name, texts in by_router.items():
        message = f"{name or 'the network'}: {counted(len(texts), 'thing')} not modelled"
        yield NOT_UNDERSTOOD(message, filter(None, [name]), details=texts)
