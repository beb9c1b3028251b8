"""From the ends of a router's sessions to the speaker that it is."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import (
    NO_ROUTER_ID,
    OWN_VIEW,
    Neighbor,
    Speaker,
    View,
    neighbor_order,
    origination_order,
)
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of, rib_of
from orr_automation._platforms.common.junoslike import chains
from orr_automation._platforms.common.junoslike.ends import EndReader
from orr_automation._platforms.common.junoslike.groups import BGP_PREFERENCE
from orr_automation._platforms.common.junoslike.sessions import Note, Session

T = TypeVar("T")


class Reader(EndReader):
    loopback_name: str
    asn: int
    confederation: int | None
    member_ases: frozenset[int]

    @abstractmethod
    def router(self, ends: Sequence[Neighbor]) -> dict[str, Any]:
        """The fields of `Speaker` that the sessions do not give."""

    def running_config(self, release: str | None = None) -> RunningConfig:
        interfaces, igps = self.links
        statics = (r.route.prefix for r in self.own_routes if r.route.source == "static")
        return RunningConfig(
            self.speaker,
            tuple(self.unmodelled),
            self.loopback_name,
            release,
            interfaces,
            igps,
            tuple(dict.fromkeys(statics)),
        )

    @cached_property
    def speaker(self) -> Speaker:
        ends = [*self._ends()]
        leading = [end for end in ends if end.rendered] or ends
        asn = usual(self.systems(self.sessions[end.address])[0] for end in leading)
        cluster_id = usual(e.cluster_id for e in leading) or usual(e.cluster_id for e in ends)
        for end in ends:
            if (local := self.systems(self.sessions[end.address])[0]) != asn:
                self.unmodelled.add(f"local AS {local}", end.family, end.address)
        ends = [replace(e, cluster_id=None) if e.cluster_id == cluster_id else e for e in ends]
        named = {n for e in ends for n in (*(e.import_policy or ()), *(e.export_policy or ()))}
        self._check_originations(ends)
        asn = asn or usual(self.systems(each)[0] for each in self.external) or self.asn
        fields = self.router(ends)
        loopback = self._source(ends, "ipv4")
        return Speaker(
            **fields | {"router_id": fields["router_id"] or NO_ROUTER_ID},
            asn=asn,
            neighbors=tuple(sorted((e for e in ends if "/" not in e.address), key=neighbor_order)),
            listen=tuple(end for end in ends if "/" in end.address),
            loopback=loopback,
            loopback6=self._source(ends, "ipv6"),
            confederation=self.confederation,
            cluster_id=cluster_id,
            prefer_external=self._prefers_external(leading),
            view=View("policy", gateways=self._gateways) if self._gateways else OWN_VIEW,
            import_filter=self._import_filter,
            policies={name: r.policy for name, r in sorted(self.policies.used(named).items())},
            originates=tuple(sorted(self._originates, key=origination_order)),
            peers=tuple(self._peers()),
            confederation_peers=tuple(sorted(self.member_ases - {asn})),
        )

    def agreed(self, ends: Sequence[Neighbor], having: Sequence[Neighbor], text: str) -> bool:
        """For what the model has once for a router, and config for each session."""
        for end in having if len(having) < len(ends) else ():
            self.unmodelled.add(f"{text}, which other sessions lack", end.family, end.address)
        return bool(having) and len(having) == len(ends)

    def _check_originations(self, ends: Sequence[Neighbor]) -> None:
        """A route counts as in BGP only if every session is offered it."""
        own = tuple(route.prefix for route in self._originates if route.in_bgp)
        for end in (end for end in ends if own and rib_of(end.family) in FAMILIES):
            if not self.chain(self.sessions[end.address], "export", end.family).originates:
                note = Note(f"export without {chains.ORIGINATE}", outbound=True, prefixes=own)
                self.note(note, [end.family], end.address)

    def _source(self, ends: Sequence[Neighbor], family: Family) -> str | None:
        """Its usual address on a session, if that is on a loopback; else a loopback's."""
        interfaces = sorted(self.links[0], key=lambda each: each.name != self.loopback_name)
        owners = {a.partition("/")[0]: each for each in interfaces for a in each.addresses}
        sources = (e.local_address for e in ends if family_of(e.address) == family)
        found = usual(a for a in sources if a not in owners or owners[a].loopback)
        own = (a for a, each in owners.items() if each.loopback and family_of(a) == family)
        return found or (next(own, None) if family == "ipv4" else None)

    def _prefers_external(self, leading: Sequence[Neighbor]) -> bool:
        """Route preference decides between sessions before LOCAL_PREF does."""

        def preference(session: Session) -> int:
            return int(session.settings.value("preference") or BGP_PREFERENCE)

        inside = usual(preference(self.sessions[end.address]) for end in leading)
        outside = min(map(preference, self.external), default=BGP_PREFERENCE)
        for session, role in self.roles.items() if inside else ():
            own, others = preference(session), (inside if role else outside) or 0
            if own != others or (role and own < outside and self.external):
                text = f"preference {own}"
                self.note(Note(text), {*self.families(session)} & {*ROUTED}, session.address)
        for session in self.external if inside else ():
            used = self.policies.defined
            for name in self.names(session, "import"):
                if any(words[-2:-1] == ("preference",) for words in used.at(name).statements()):
                    self.note(Note(f"policy {name} sets a preference"), FAMILIES, session.address)
        return (inside or 0) > outside

    def _peers(self) -> Iterator[Peer]:
        for session in self.external:
            if not session.listens and (asn := self.systems(session)[1]):
                yield Peer(address=session.address, asn=asn)


def usual(values: Iterable[T | None]) -> T | None:
    counts = Counter(value for value in values if value is not None)
    return max(counts, key=counts.__getitem__, default=None)
