"""The sessions that come up: each configured end, paired with the end that answers it."""

from collections import defaultdict
from collections.abc import Iterator
from ipaddress import ip_address, ip_interface
from typing import NamedTuple

from orr_automation._analysis.importing.routers import Routers
from orr_automation._model.speaker import Neighbor, accepting
from orr_automation._model.values import Family, family_of

AT_EXCHANGE = ("member", "route-server")


class End(NamedTuple):
    """One end of a session that comes up, in one family."""

    router: str
    source: str
    other: str
    config: Neighbor
    far: Neighbor | None
    """None if the other's config was not read."""


class Sessions:
    def __init__(self, routers: Routers) -> None:
        self.routers = routers
        self._add_unread_neighbors()
        calling: dict[str, set[str]] = defaultdict(set)
        for name, speaker in routers.speakers.items():
            for end in speaker.neighbors:
                other = routers.names.get(end.address, "")
                if other in routers.speakers and routers.speakers[other].listen:
                    calling[other].add(self._source(name, end))
        self.speakers = {n: accepting(s, calling[n]) for n, s in routers.speakers.items()}
        self._toward: dict[tuple[str, str | None, Family], list[Neighbor]] = defaultdict(list)
        for name, speaker in self.speakers.items():
            for end in speaker.neighbors:
                self._toward[name, routers.names.get(end.address), end.family].append(end)
        self.ends: list[End] = []
        self.unpaired: dict[str, list[Neighbor]] = defaultdict(list)
        for name, speaker in self.speakers.items():
            for end in speaker.neighbors:
                if paired := self._paired(name, end):
                    self.ends.append(paired)
                else:
                    self.unpaired[name].append(end)
        self.unread = sorted({end.other for end in self.ends if end.far is None})
        """Routers that only others' configs show to run BGP."""
        for _, _, other, config, _ in (each for each in self.ends if each.far is None):
            routers.keys[other].pop("bgp", None)
            if family_of(config.address) == "ipv6":
                routers.keys[other].setdefault("loopback6", config.address)

    def having(self, *roles: str) -> Iterator[End]:
        return (end for end in self.ends if end.config.role in roles)

    def _add_unread_neighbors(self) -> None:
        """A neighbour without config becomes a router only where its config is not expected.

        That is so for an exchange's members, and when only reflectors were read.
        """
        routers = self.routers
        every = [end for speaker in routers.speakers.values() for end in speaker.neighbors]
        only_reflectors = all(
            any(end.role == "client" for end in (*speaker.neighbors, *speaker.listen))
            for speaker in routers.speakers.values()
        )
        for end in sorted(every, key=lambda each: family_of(each.address)):
            if end.address in routers.names or not (only_reflectors or end.role in AT_EXCHANGE):
                continue
            if family_of(end.address) == "ipv4":
                routers.add(end.name, end.address, bgp=False)
            elif end.name in routers.keys and end.name not in routers.sources:
                routers.names[end.address] = end.name
        for root in (root for end in every for root in end.view.roots):
            if root not in routers.names and family_of(root) == "ipv4":
                routers.add(None, root, bgp=False)

    def _source(self, name: str, end: Neighbor) -> str:
        """The address that the neighbour sees."""
        if end.local_address:
            return end.local_address
        interfaces = self.routers.sources[name].running.interfaces
        addresses = (ip_interface(each) for i in interfaces for each in i.addresses)
        connected = (str(own.ip) for own in addresses if ip_address(end.address) in own.network)
        keys = self.routers.keys[name]
        usual = keys.get("loopback6") if ":" in end.address else None
        return next(connected, usual or keys["loopback"])

    def _paired(self, name: str, end: Neighbor) -> End | None:
        other = self.routers.names.get(end.address)
        if other in (None, name):
            return None
        assert other
        if other not in self.routers.sources:
            source = self._source(name, end)
            fits = family_of(source) == family_of(end.address)
            return End(name, source, other, end, None) if fits else None
        answering = [
            far
            for far in self._toward.get((other, name, end.family), ())
            if family_of(far.address) == family_of(end.address)
            and end.local_address in (None, far.address)
            and far.local_address in (None, end.address)
            and (end.asn, far.asn) == (self.speakers[other].asn, self.speakers[name].asn)
        ]
        if len(answering) > 1 or len(self._toward[name, other, end.family]) > 1:
            likely = self._source(name, end)
            answering = [
                far
                for far in answering
                if far.address == likely or self._source(other, far) == end.address
            ]
        return End(name, answering[0].address, other, end, answering[0]) if answering else None
