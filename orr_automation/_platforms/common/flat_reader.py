"""What FRR and IOS say alike under `router bgp`. A platform's reader adds the rest."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from ipaddress import ip_interface
from typing import ClassVar

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.intent import Peer
from orr_automation._model.policy import Policy
from orr_automation._model.settings import Multipath, NextHop
from orr_automation._model.speaker import (
    NO_ROUTER_ID,
    Neighbor,
    Role,
    Speaker,
    neighbor_order,
    origination_order,
)
from orr_automation._model.values import ROUTED, Family, Source, family_of, parse_asn, rib_of
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.flat import ROUTER, FlatBgp, as_address
from orr_automation._platforms.common.flat_igp import FlatIgp, prefix_of
from orr_automation._platforms.common.flat_originations import originations
from orr_automation._platforms.common.originations import OF_IGP_ORIGIN
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.settings import Settings, Unmodelled

SHUTDOWN = r"shutdown(?! rtt)(?: .*)?"
LISTEN = r"bgp listen range (\S+) peer-group (\S+)"
_OUTBOUND = re.compile(
    r".* out|(unsuppress-map|advertise-map|default-originate|maximum-prefix-out).*"
)
_ORIGINATING = re.compile(
    r"network|redistribute|aggregate-address|import|default-information|bgp inject"
)


class FlatReader(ABC):
    harmless: ClassVar[str]
    """A pattern for the router's own statements that move no exit."""
    harmless_on_session: ClassVar[str]
    of_igp_origin: ClassVar[tuple[Source, ...]] = OF_IGP_ORIGIN

    def __init__(self, asn: int, bgp: FlatBgp, maps: RouteMaps, igp: FlatIgp) -> None:
        self.asn, self.bgp, self.maps, self.igp = asn, bgp, maps, igp
        self.unmodelled = Unmodelled()
        self.router = Settings(bgp.level(ROUTER))
        self.in_family = {family: Settings(bgp.level(ROUTER, family)) for family in ROUTED}
        peers = self.router.every(r"bgp confederation peers (.+)")
        self.member_asns = sorted({parse_asn(each) for found in peers for each in found[1].split()})
        self.ranges = {prefix_of(found[1]): found[2] for found in self.router.every(LISTEN)}
        self.external: dict[tuple[str, Family], int] = {}
        """The operator's eBGP sessions, with their weights."""
        self._peers: dict[str, int] = {}
        self._sources: Counter[str] = Counter()
        self._source_of: dict[str, list[str]] = {}
        self._alike: dict[object, list[Neighbor]] = {}

    @abstractmethod
    def families(self, name: str) -> Iterable[Family]:
        """Those that a neighbour or a listen range's group is active in."""

    @abstractmethod
    def neighbor(self, end: Neighbor, settings: Settings) -> Neighbor:
        """With its policies, its next hop, ADD-PATH and whatever else the platform has."""

    @abstractmethod
    def speaker(self, speaker: Speaker) -> Speaker:
        """With its decision process and whatever else the platform has."""

    @abstractmethod
    def multipath(self, family: Family) -> Multipath: ...

    def settings(self, name: str, family: Family | None = None) -> Settings:
        return self.bgp.settings(name, family)

    def role(self, name: str, asn: int, settings: Settings) -> Role | None:
        """None for the operator's eBGP neighbours."""
        if asn == self.asn:
            return "client" if settings.has("route-reflector-client") else "internal"
        if asn in self.member_asns:
            return "confederation"
        return "member" if settings.has("route-server-client") else None

    def described(self, text: str) -> tuple[str, bool, str | None]:
        """What a description gives: a name, whether orr wrote the neighbour, and its group."""
        return text, False, None

    def own_routes(self) -> Mapping[Source, Sequence[str]]:
        """By source, where config tells them all."""
        return self.igp.routes

    def checks_networks(self) -> bool:
        """Whether a `network` needs a route."""
        return True

    def remote_as(self, settings: Settings) -> int | None:
        """0 for an eBGP neighbour whose AS is not given."""
        said = settings.value(r"remote-as (\S+)")
        named = {None: None, "internal": self.asn, "external": 0, "auto": 0}
        return named[said] if said in named else parse_asn(said)

    def read(self, hostname: str, release: str | None) -> RunningConfig:
        speaker = self._speaker(hostname) if self.asn else Speaker(NO_ROUTER_ID, 0, name=hostname)
        sources = (source for source, _ in self._sources.most_common())
        return RunningConfig(
            speaker,
            tuple(sorted(self.unmodelled, key=lambda each: each.text)),
            next((source for source in sources if not as_address(source)), None),
            release,
            self.igp.interfaces,
            self.igp.processes(self.maps),
            self.igp.static_routes,
        )

    @cached_property
    def reflects(self) -> bool:
        return any(path[-1].endswith("route-reflector-client") for path in self.bgp.tree.walk())

    @cached_property
    def _is_border(self) -> bool:
        names = self.bgp.statements if self.member_asns else ()
        return any(
            self.remote_as(self.settings(name)) in self.member_asns for name in names if name
        )

    def own_next_hop(self, end: Neighbor) -> NextHop:
        """What `next-hop-self` is. It spares reflected paths, but none from another member AS."""
        if self._is_border and self.reflects and end.role != "confederation":
            text = "next-hop-self on a reflector that borders another member AS"
            self.unmodelled.add(text, end.family, end.address, outbound=True)
        return "always-self" if self._is_border else "self"

    def installs_any(self, installed: Mapping[Family, bool]) -> bool:
        """The model has one answer for all families."""
        for family in (f for f, own in installed.items() if not own and any(installed.values())):
            self.unmodelled.add("no route of this family is installed", family)
        return not installed or any(installed.values())

    def highest_address(self) -> str:
        """Of a loopback if it has one: the router ID where none is set."""
        own = (
            (interface.loopback, address.ip)
            for interface in self.igp.interfaces
            for address in map(ip_interface, interface.addresses)
            if address.version == 4
        )
        return str(max(own, default=(False, NO_ROUTER_ID))[1])

    def installs(self, route_map: str | None, family: Family, statement: str) -> bool:
        """For a route map between BGP and the routing table. One that picks is unmodelled."""
        chain = self.maps.chain(route_map, family)
        policy = self.maps.policies(chain)[chain[0]] if chain else Policy(otherwise="accept")
        entries = self.maps.entries.get(route_map or "", ())
        first = next(iter(entries), None)
        if first and any(line.startswith(("match ", "call ")) for line in first.lines):
            self.unmodelled.add(statement, family)
            return True
        return first.permit if first else policy.otherwise != "reject"

    def report(self, said: Settings, family: Family | None, start: str = "") -> None:
        for text in said.unread(self.harmless):
            self.unmodelled.add(start + text, family, originates=bool(_ORIGINATING.match(text)))

    def _speaker(self, hostname: str) -> Speaker:
        ends = [end for name in sorted(self.bgp.neighbors) for end in self._named_ends(name)]
        listen = [end for each in sorted(self.ranges.items()) for end in self._ends(*each)]
        every = (*ends, *listen)
        families = [family for family in ROUTED if any(end.family == family for end in every)]
        carried = {*families, *(family for _, family in self.external)}
        # Labelled routes come from the unicast table.
        carried |= set(map(rib_of, families))
        originates = {
            origination_order(route): route
            for family in ROUTED
            if family in carried or self.bgp.own(ROUTER, family)
            for route in originations(self, family, self.in_family[family])
        }
        multipath = {family: self.multipath(family) for family in ROUTED}
        confederation = self.router.value(r"bgp confederation identifier (\S+)")
        weighted = min(self.external.values(), default=0) > max(
            (e.weight for e in every), default=0
        )
        speaker = self.speaker(
            Speaker(
                router_id=dotted(self.router.value(r"bgp router-id ([\d.]+)") or NO_ROUTER_ID),
                asn=self.asn,
                neighbors=tuple(sorted(ends, key=neighbor_order)),
                loopback6=_usual_source(every, "ipv6"),
                confederation=parse_asn(confederation) if confederation else None,
                cluster_id=(given := self.router.value(r"bgp cluster-id ([\d.]+)"))
                and dotted(given),
                prefer_external=weighted,
                policies=self.maps.policies(
                    name
                    for end in every
                    for name in (*(end.import_policy or ()), *(end.export_policy or ()))
                ),
                originates=tuple(originates.values()),
                multipath={f: multipath[f] for f in families if multipath[f] != Multipath()},
                client_to_client=not self.router.has("no bgp client-to-client reflection"),
                listen=tuple(listen),
                loopback=_usual_source(every, "ipv4"),
                name=hostname,
                peers=tuple(Peer(address=at, asn=asn) for at, asn in self._peers.items()),
                confederation_peers=tuple(self.member_asns),
            )
        )
        self.report(self.router, None)
        for family in (family for family in ROUTED if family in carried):
            self.report(self.in_family[family], family)
        reflects = speaker.router_id != NO_ROUTER_ID and any(end.role == "client" for end in every)
        return replace(
            speaker,
            cluster_id=speaker.cluster_id or (speaker.router_id if reflects else None),
            originates=tuple(sorted(speaker.originates, key=origination_order)),
        )

    def _named_ends(self, name: str) -> list[Neighbor]:
        """Neighbours that differ only in address and name are read once."""
        own = [(at, line) for at, lines in self.bgp.statements[name].items() for line in lines]
        described = [line for _, line in own if line.startswith("description ")]
        text, *marks = self.described(described[0].partition(" ")[2] if described else "")
        key = (":" in name, *marks, *(each for each in own if each[1] not in described))
        if not (as_address(name) and (first := self._alike.get(key))):
            self._alike[key] = first = [*self._ends(name, name)]
            return first
        self.unmodelled.repeat(first[0].address, name)
        self._sources.update(self._source_of.get(first[0].address, ()))
        return [replace(end, address=name, name=text) for end in first]

    def _ends(self, address: str, name: str) -> Iterator[Neighbor]:
        session = self.settings(name)
        asn = self.remote_as(session)
        if asn is None or session.has(SHUTDOWN):
            return
        listens, is_address = address != name, bool(as_address(address))
        source = session.value(r"update-source (\S+)")
        description = None if listens else Settings(self.bgp.level(name)).value("description (.*)")
        text, rendered, group = self.described(description or "")
        for family in self.families(name):
            settings = self.settings(name, family)
            weight = int(settings.value(r"weight (\d+)") or 0)
            if (role := self.role(name, asn, settings)) is None:
                self.external |= {(name, family): weight} if family in ROUTED else {}
                self._peers |= {address: asn} if asn and is_address else {}
                if session.has("remote-as auto") and family in ROUTED:
                    self.unmodelled.add("remote-as auto", family, address)
            elif not (asn and (is_address or listens)):
                if family in ROUTED:
                    self.unmodelled.add("a session without an address or an AS", family, address)
            else:
                self._source_of[address] = [source] if source else []
                self._sources.update(self._source_of[address])
                end = Neighbor(
                    address,
                    asn,
                    role,
                    family,
                    next_hop="unchanged",
                    default_originate=settings.has("default-originate"),
                    weight=weight,
                    local_address=source and self._address_of(source, family_of(address)),
                    password=session.has("password .*"),
                    rendered=rendered,
                    name=text,
                    group=name if listens else group or self.bgp.group_of(name, family),
                )
                yield self._finished(end, settings) if family in ROUTED else end

    def _finished(self, end: Neighbor, settings: Settings) -> Neighbor:
        end = self.neighbor(end, settings)
        where = self.unmodelled, end.family, end.address
        self.maps.report(end.import_policy or (), *where)
        self.maps.report(end.export_policy or (), *where, outbound="/" not in end.address)
        for text in settings.unread(self.harmless_on_session):
            outbound = bool(_OUTBOUND.fullmatch(text)) and "/" not in end.address
            originates = text.startswith("default-originate")
            self.unmodelled.add(text, *where[1:], outbound=outbound, originates=originates)
        return end

    def _address_of(self, source: str, family: Family) -> str | None:
        """Of several on one interface, the host picks by its own rules."""
        if address := as_address(source):
            return address if family_of(address) == family else None
        return next(iter(self.igp.addresses(source, family)), None)


def _usual_source(ends: Iterable[Neighbor], family: Family) -> str | None:
    own = Counter(
        e.local_address for e in ends if e.local_address and family_of(e.address) == family
    )
    return next((address for address, _ in own.most_common(1)), None)
