"""From a running config to a speaker: the part that both platforms write alike."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from ipaddress import IPv4Address, ip_address
from typing import ClassVar

from orr_automation._model.discovered import RunningConfig, Unread
from orr_automation._model.errors import UncheckedError
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import Neighbor, Role, Speaker, neighbor_order
from orr_automation._model.values import FAMILIES, family_of, parse_asn
from orr_automation._platforms.common.profiles import DEFAULT_INTERFACE, MARK
from orr_automation._platforms.ioslike.blocks import require_end, starting, value
from orr_automation._platforms.ioslike.ownership import Dialect
from orr_automation._platforms.ioslike.sessions import Session, Settings, is_on, last_word

_NAME = f"description {MARK}peer "


class Reader(ABC):
    dialect: ClassVar[Dialect]
    release: ClassVar[str]
    """A pattern for the header line that gives it."""

    @classmethod
    def read(cls, running: str) -> RunningConfig:
        require_end(running)
        try:
            return cls(running)._read()
        except ValueError as error:
            raise UncheckedError(f"the config is not understood: {error}") from None

    def __init__(self, text: str) -> None:
        self.text = text
        self.config = self.dialect.parse(text)
        default = [rest for rest in starting(self.config, "router bgp") if " " not in rest]
        if not default:
            raise UncheckedError("the config has no `router bgp`")
        self.asn, self.bgp = parse_asn(default[0]), self.config[f"router bgp {default[0]}"]
        self.sessions = self.dialect.sessions(self.config)
        self.member_ases = tuple(map(parse_asn, self.confederation_peers()))
        self.notes: list[str] = []

    @abstractmethod
    def confederation_peers(self) -> Iterable[str]: ...

    @abstractmethod
    def complete(self, neighbor: Neighbor, settings: Settings) -> Neighbor:
        """Add a neighbour's view, ADD-PATH and preference."""

    @abstractmethod
    def unmodelled(self, speaker: Speaker) -> Iterable[str]:
        """What bears on path selection and is neither in the speaker nor in `notes` yet."""

    def _read(self) -> RunningConfig:
        internal = (s.common for s in self.sessions.values() if s.asn == self.asn)
        interface = next(filter(None, (last_word(s, "update-source") for s in internal)), None)
        speaker = self._speaker(interface or DEFAULT_INTERFACE)
        release = re.search(self.release, self.text, re.M)
        notes = tuple(sorted({*self.notes, *self.unmodelled(speaker)}))
        return RunningConfig(
            speaker, tuple(map(Unread, notes)), interface, release[1] if release else None
        )

    def _speaker(self, interface: str) -> Speaker:
        inside = (self.asn, *self.member_ases)
        neighbors = [
            self.complete(neighbor, session.settings(neighbor.family))
            for address, session in self.sessions.items()
            if session.asn in inside
            for neighbor in self._neighbor(address, session)
        ]
        outside = {address: s for address, s in self.sessions.items() if s.asn not in inside}
        weights = {last_word(s.settings(family_of(a)), "weight") or "0" for a, s in outside.items()}
        if len(weights) > 1:
            self.notes.append("eBGP neighbours have different weights")
        router_id, loopback6 = self._addresses(interface)
        reflects = any(neighbor.role == "client" for neighbor in neighbors)
        cluster_id = value(self.bgp, "bgp cluster-id") or (router_id if reflects else None)
        confederation = value(self.bgp, "bgp confederation identifier")
        return Speaker(
            router_id=router_id,
            asn=self.asn,
            neighbors=tuple(sorted(neighbors, key=neighbor_order)),
            loopback6=loopback6,
            confederation=parse_asn(confederation) if confederation else None,
            cluster_id=cluster_id and _dotted(cluster_id),
            prefer_external=len(weights) == 1 and weights != {"0"},
            name=value(self.config, "hostname") or "",
            peers=tuple(Peer(address=a, asn=s.asn) for a, s in outside.items() if s.asn),
            confederation_peers=self.member_ases,
        )

    def _addresses(self, interface: str) -> tuple[str, str | None]:
        """The router ID and the IPv6 loopback."""
        loopback = self.config.get(f"interface {interface}", {})
        router_id = value(self.bgp, "bgp router-id") or value(self.bgp, "router-id")
        router_id = router_id or value(loopback, "ipv4 address") or value(loopback, "ip address")
        if not router_id:
            self.notes.append("the config has neither a BGP router ID nor a loopback address")
        # Rendered config has no interfaces, so its header gives the address.
        header = re.search(r"^! IPv6 loopback: (\S+)", self.text, re.M)
        loopback6 = value(loopback, "ipv6 address") or (header[1] if header else None)
        return (
            _dotted(re.split("[ /]", router_id or "0.0.0.0")[0]),
            loopback6 and str(ip_address(re.split("[ /]", loopback6)[0])),
        )

    def _neighbor(self, address: str, session: Session) -> Iterator[Neighbor]:
        """None if the session carries nothing that orr models."""
        if is_on(session.common, "shutdown"):
            self.notes.append(f"neighbor {address} is shut down")
            return
        own = family_of(address)
        for family in session.families.keys() - {own}:
            reason = "over a session of the other family" if family in FAMILIES else "as well"
            self.notes.append(f"neighbor {address} carries {family} {reason}")
        if own not in session.families:
            self.notes.append(f"neighbor {address} does not carry {own} unicast")
            return
        role: Role = "internal" if session.asn == self.asn else "confederation"
        if is_on(session.settings(own), "route-reflector-client"):
            role = "client"
        description = session.common.get("description", "")
        name = description.removeprefix(_NAME) if description.startswith(_NAME) else ""
        yield Neighbor(address, session.asn or self.asn, role, own, name=name)


def _dotted(identifier: str) -> str:
    return str(IPv4Address(int(identifier) if identifier.isdecimal() else identifier))
