"""What an import could not model, and what its sources did not show."""

from collections import defaultdict
from collections.abc import Iterator
from ipaddress import ip_address, ip_interface

from orr_automation._analysis.importing.igp import ImportedIgp
from orr_automation._analysis.importing.mesh import in_order
from orr_automation._analysis.importing.sessions import AT_EXCHANGE, End, Sessions
from orr_automation._model.discovered import Interface
from orr_automation._model.settings import Unmodelled
from orr_automation._model.speaker import NO_ROUTER_ID
from orr_automation._model.values import ROUTED, family_of
from orr_automation._model.wording import listing


def unmodelled(sessions: Sessions, igp: ImportedIgp) -> list[Unmodelled]:
    found = (*_statements(sessions), *_unknown_ends(sessions), *_unjoined(sessions, igp))
    return list(dict.fromkeys((*found, *_doubtful(sessions), *igp.unmodelled)))


def notes(sessions: Sessions, igp: ImportedIgp) -> Iterator[str]:
    """What the user should know, although it moves no exit."""
    routers = sessions.routers
    by_asn = defaultdict(list)
    for name, asn in routers.foreign.items():
        by_asn[asn].append(name)
    for asn, names in sorted(by_asn.items()):
        yield f"{listing(names, 20)}: left out, being in AS {asn}; `--asn {asn}` imports that AS"
    if igp.unlinked:
        yield f"{listing(igp.unlinked, 20)}: left out, having no BGP and no IGP link to the rest"
    if sessions.unread:
        yield f"no config was read for {listing(sessions.unread)}, so there is no `platform`"
    if not routers.speakers:
        yield "no BGP config was read, so `asn` is a placeholder and no router runs BGP"
    if routers.placeholders:
        yield f"no IPv4 address is known for {listing(routers.placeholders)}; `loopback` is made up"
    for name, ends in sessions.unpaired.items():
        addresses = dict.fromkeys(end.address for end in ends)
        others = listing(routers.names.get(address, address) for address in addresses)
        yield f"{name}: no config answers its session to {others}; see `unpaired`"
    yield from igp.notes


def _statements(sessions: Sessions) -> Iterator[Unmodelled]:
    routers = sessions.routers
    for name, source in routers.sources.items():
        for each in source.running.unmodelled:
            known = all(address in routers.names for address in each.toward)
            yield Unmodelled(
                router=name,
                text=each.text,
                families=each.families,
                prefixes=each.prefixes,
                toward=tuple(routers.named(each.toward)) if known else (),
                originates=each.originates,
            )
    for name, speaker in sessions.speakers.items():
        if speaker.router_id == NO_ROUTER_ID and speaker.neighbors:
            yield Unmodelled(router=name, text="its router ID is not in its config")


def _unknown_ends(sessions: Sessions) -> Iterator[Unmodelled]:
    members = {end.other for end in sessions.having(*AT_EXCHANGE)}
    for name in sorted(set(sessions.unread) - members):
        yield Unmodelled(router=name, text="its config was not read")
    for name, ends in sessions.unpaired.items():
        # A missing client only listens, but any other neighbour may be a reflector.
        missing = [
            end
            for end in ends
            if end.address not in sessions.routers.names
            if end.role != "client" and end.family in ROUTED
        ]
        if missing:
            addresses = listing(dict.fromkeys(end.address for end in missing), 20)
            families = tuple(in_order(end.family for end in missing))
            text = f"no config was read for its neighbour {addresses}"
            yield Unmodelled(router=name, text=text, families=families)


def _doubtful(sessions: Sessions) -> Iterator[Unmodelled]:
    """Sessions that both ends have, and that their configs give no way to come up."""
    sources = sessions.routers.sources
    doubts: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for router, source, other, end, far in sessions.ends:
        if far is None:
            continue
        if end.password and not far.password:
            doubts[router, "only this end has a password"][other] = None
        if router < other and not (end.local_address or far.local_address):
            ends = ((router, source), (other, end.address))
            if all(_calls_from_a_link(sources[name].running.interfaces, at) for name, at in ends):
                doubts[router, "neither end makes its loopback the source"][other] = None
    for (router, why), others in doubts.items():
        text = f"its session to {listing(others)} may not come up: {why}"
        yield Unmodelled(router=router, text=text)


def _calls_from_a_link(interfaces: tuple[Interface, ...], address: str) -> bool:
    """Whether a router that is called at this loopback has another address on each of its links."""
    family, links = family_of(address), [i for i in interfaces if i.igp and not i.loopback]
    looped = {a.partition("/")[0] for i in interfaces if i.loopback for a in i.addresses}
    on_links = [
        {a.partition("/")[0] for a in i.addresses if family_of(a) == family} - looped for i in links
    ]
    return address in looped and bool(links) and all(on_links)


def _unjoined(sessions: Sessions, igp: ImportedIgp) -> Iterator[Unmodelled]:
    apart: dict[str, dict[str, None]] = defaultdict(dict)
    for end in sessions.having("client", "internal", "confederation"):
        if not (igp.joins(end.router, end.other) or _is_connected(sessions, end)):
            apart[end.router][end.other] = None
    for name, others in apart.items():
        text = f"no OSPF or IS-IS link leads to {listing(others)}, so the way there is not known"
        yield Unmodelled(router=name, text=text)


def _is_connected(sessions: Sessions, end: End) -> bool:
    interfaces = sessions.routers.sources[end.router].running.interfaces
    subnets = (ip_interface(address).network for i in interfaces for address in i.addresses)
    return any(ip_address(end.config.address) in subnet for subnet in subnets)
