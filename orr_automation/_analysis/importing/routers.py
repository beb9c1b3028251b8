"""Which routers belong to the network, and which addresses are theirs."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Any, TypeVar

from orr_automation._model.discovered import IgpNode, RunningConfig
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.speaker import NO_ROUTER_ID, Speaker
from orr_automation._model.values import family_of
from orr_automation._model.wording import listing

T = TypeVar("T", bound=Hashable)
PLACEHOLDERS = ip_address("240.0.0.0")
"""Reserved addresses, for routers that show no IPv4 address."""
NO_ASN = 64512


@dataclass(frozen=True)
class Source:
    platform: str
    running: RunningConfig


def usual(values: Iterable[T], default: T) -> T:
    return next((value for value, _ in Counter(values).most_common(1)), default)


def public_asn(speaker: Speaker) -> int:
    return speaker.confederation or speaker.asn


def main_asn(speakers: Iterable[Speaker]) -> int:
    """The AS with the most routers that have sessions of its own, then with the most routers."""
    votes: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
    for speaker in (speaker for speaker in speakers if speaker.asn):
        servers = [end.asn for end in speaker.neighbors if end.role == "route-server"]
        count = votes[servers[0] if servers else public_asn(speaker)]
        count[0] += bool(speaker.neighbors or speaker.listen)
        count[1] += len(speaker.neighbors)
        count[2] += 1
    return max(sorted(votes), key=votes.__getitem__, default=NO_ASN)


def addresses_of(running: RunningConfig) -> Iterator[str]:
    speaker = running.speaker
    yield from filter(None, (speaker.loopback, speaker.loopback6))
    yield from filter(None, (end.local_address for end in (*speaker.neighbors, *speaker.listen)))
    yield from (each.partition("/")[0] for i in running.interfaces for each in i.addresses)


class Routers:
    """A router is known by its config, or else by its entry in an IGP database."""

    def __init__(self, sources: Mapping[str, Source], asn: int | None) -> None:
        speakers = {name: source.running.speaker for name, source in sources.items()}
        self.asn = asn or main_asn(speakers.values())
        if asn and asn not in map(public_asn, speakers.values()):
            found = listing(sorted({public_asn(each) for each in speakers.values()} - {0}), 10)
            raise InputError(Problem(f"no config is of AS {asn}", hint=f"they are of AS {found}"))
        self.foreign = {n: public_asn(s) for n, s in speakers.items() if not self._belongs(s)}
        self.sources = {n: source for n, source in sources.items() if n not in self.foreign}
        self.speakers = {n: s for n, s in speakers.items() if s.asn and n not in self.foreign}
        self.keys: dict[str, dict[str, Any]] = {}
        """The intent's `routers`, as far as they are known."""
        self.placeholders: list[str] = []
        owners: dict[str, set[str]] = defaultdict(set)
        for name, source in self.sources.items():
            for address in addresses_of(source.running):
                owners[address].add(name)
        self.names = self._by_router_id() | {a: min(ns) for a, ns in owners.items() if len(ns) == 1}
        """By address. One that several routers have names none."""
        for name, source in self.sources.items():
            self._add_source(name, source)

    def named(self, addresses: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(self.names[each] for each in addresses if each in self.names))

    def add(self, wanted: str | None, loopback: str | None, **keys: object) -> str:
        address = loopback or str(PLACEHOLDERS + len(self.placeholders) + 1)
        usable = wanted and wanted.isprintable() and wanted.strip() and len(wanted) < 200
        name = str(wanted).strip() if usable else f"r-{address.replace('.', '-')}"
        if name in self.keys:
            name = f"{name}-{address.replace('.', '-')}"
        self.keys[name] = {"loopback": address, **keys}
        self.names[address] = name
        self.placeholders += [] if loopback else [name]
        return name

    def add_node(self, node: IgpNode, addresses: list[str], labels: Mapping[str, str]) -> str:
        """`labels` has what configs call their neighbours, by address."""
        name = next((self.names[each] for each in addresses if each in self.names), None)
        if name is None and node.hostname in self.sources:
            name = node.hostname
        if name is None:
            ipv4 = [each for each in addresses if family_of(each) == "ipv4"]
            loopback = next((each for each in ipv4 if each in labels), next(iter(ipv4), None))
            name = self.add(labels.get(loopback or "") or node.hostname, loopback, bgp=False)
        self.names = dict.fromkeys(addresses, name) | self.names
        return name

    def leave_out(self, name: str) -> None:
        del self.keys[name], self.sources[name]
        self.names = {address: owner for address, owner in self.names.items() if owner != name}
        self.placeholders = [each for each in self.placeholders if each != name]

    def _belongs(self, speaker: Speaker) -> bool:
        served = (end.asn for end in speaker.neighbors if end.role == "route-server")
        return not speaker.asn or self.asn in (public_asn(speaker), *served)

    def _by_router_id(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for name, source in self.sources.items():
            for router_id in filter(None, (igp.router_id for igp in source.running.igps)):
                names[router_id] = name
        seen: dict[str, str] = {}
        for name, speaker in self.speakers.items():
            twin = seen.setdefault(speaker.router_id, name)
            if twin != name and speaker.router_id != NO_ROUTER_ID:
                message = f"{twin} and {name} have the router ID {speaker.router_id}"
                raise InputError(Problem(message, hint="leave out the config that is not in use"))
        return names | {address: name for address, name in seen.items() if address != NO_ROUTER_ID}

    def _add_source(self, name: str, source: Source) -> None:
        running, speaker = source.running, source.running.speaker
        looped = [
            a.partition("/")[0] for i in running.interfaces if i.loopback for a in i.addresses
        ]
        # A source on a link is no loopback, where the router has one.
        sourced = speaker.loopback if speaker.loopback in looped or not looped else None
        ids = [speaker.router_id, *(igp.router_id for igp in running.igps)]
        candidates = (
            sourced,
            *(a for a in ids if a in looped),
            *looped,
            *ids,
            *addresses_of(running),
        )
        own = [each for each in candidates if each and self.names.get(each) == name]
        loopback = next((each for each in own if family_of(each) == "ipv4"), None)
        self.add(
            name,
            loopback,
            router_id=None
            if speaker.router_id in (loopback, NO_ROUTER_ID) or not speaker.asn
            else speaker.router_id,
            loopback6=self._loopback6(speaker, own, looped),
            platform=source.platform,
            release=running.release,
            interface=running.interface,
            bgp=None if speaker.asn else False,
        )

    @staticmethod
    def _loopback6(speaker: Speaker, own: list[str], looped: list[str]) -> str | None:
        ends = (*speaker.neighbors, *speaker.listen)
        if not any(end.family == "ipv6" or ":" in end.address for end in ends):
            return None
        ipv6 = [each for each in looped if ":" in each and each in own]
        sourced = speaker.loopback6 in own and (speaker.loopback6 in ipv6 or not ipv6)
        return speaker.loopback6 if sourced else next(iter(ipv6), None)
