"""From a config, with its configuration groups expanded, to the speaker that it makes."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from orr_automation._model.discovered import IgpProcess, Interface, RunningConfig
from orr_automation._model.intent import Peer
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import (
    NO_ROUTER_ID,
    OWN_VIEW,
    Neighbor,
    Role,
    Speaker,
    View,
    neighbor_order,
    origination_order,
)
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of, rib_of
from orr_automation._platforms.common.junoslike import chains, origins
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS, Chain, Direction
from orr_automation._platforms.common.junoslike.groups import BGP_PREFERENCE
from orr_automation._platforms.common.junoslike.policies import Policies
from orr_automation._platforms.common.junoslike.sessions import Note, Session
from orr_automation._platforms.common.settings import Unmodelled
from orr_automation._platforms.common.tree import Tree

T = TypeVar("T")
_Ends = tuple[list[Neighbor], list[Note]]
_OF_ONE = ("description", "peer-as", "authentication-key")


class Reader(ABC):
    """A subclass says where its platform keeps each setting."""

    loopback_name: str
    asn: int
    confederation: int | None
    member_ases: frozenset[int]

    def __init__(self, config: Tree) -> None:
        self.config = config
        self.unmodelled = Unmodelled()
        self._originates: dict[Origination, None] = {}
        self._gateways: tuple[str, ...] = ()
        self._notes: dict[tuple[Direction, tuple[str, ...], Family], list[Note]] = {}

    @abstractmethod
    def configured(self) -> Iterator[Session]:
        """Every neighbour and listen range that is not shut down."""

    @abstractmethod
    def systems(self, session: Session) -> tuple[int, int]:
        """The local AS of a session, and the neighbour's; 0 where a range admits several."""

    @abstractmethod
    def role(self, session: Session) -> Role | None:
        """None for plain eBGP."""

    @abstractmethod
    def families(self, session: Session) -> list[Family]: ...

    @abstractmethod
    def cluster(self, session: Session) -> str | None: ...

    @abstractmethod
    def names(self, session: Session, direction: Direction) -> list[str]:
        """Its chain of policies."""

    @abstractmethod
    def applies(self, session: Session, direction: Direction, family: Family) -> bool:
        """Whether the chain holds for this family."""

    @abstractmethod
    def identity(self, session: Session) -> dict[str, Any]:
        """The fields of `Neighbor` that neighbours with the same settings do not share."""

    @abstractmethod
    def end(self, session: Session, end: Neighbor) -> Neighbor:
        """With the fields that no policy gives, in a routed family."""

    @abstractmethod
    def unread(self, session: Session) -> Iterator[Note]: ...

    @abstractmethod
    def router(self, ends: Sequence[Neighbor]) -> dict[str, Any]:
        """The fields of `Speaker` that the sessions do not give."""

    @abstractmethod
    def new_policies(self, carried: Sequence[Family]) -> Policies: ...

    @property
    @abstractmethod
    def links(self) -> tuple[tuple[Interface, ...], tuple[IgpProcess, ...]]: ...

    @property
    @abstractmethod
    def own_routes(self) -> list[origins.OwnRoute]: ...

    def import_filter(self) -> str | None:
        """The policy that orr's route server has for all its members."""
        return None

    @cached_property
    def roles(self) -> dict[Session, Role | None]:
        return {session: self.role(session) for session in self.configured()}

    @cached_property
    def sessions(self) -> dict[str, Session]:
        """Those that the model has, by address."""
        found: dict[str, Session] = {}
        for session in (each for each, role in self.roles.items() if role):
            if found.setdefault(session.address, session) is not session:
                self.unmodelled.add(f"neighbor {session.address} is in several groups")
            elif "%" in session.spelling or session.address.startswith("fe80:"):
                self.unmodelled.add(f"neighbor {session.spelling}, a link-local address")
                del found[session.address]
        return found

    @cached_property
    def external(self) -> list[Session]:
        return [session for session, role in self.roles.items() if role is None]

    @cached_property
    def policies(self) -> Policies:
        carried = (family for each in self.sessions.values() for family in self.families(each))
        return self.new_policies([*dict.fromkeys(carried)])

    @cached_property
    def relays(self) -> bool:
        """Whether it passes iBGP paths on."""
        return any(role in ("client", "confederation") for role in self.roles.values())

    def chain(self, session: Session, direction: Direction, family: Family) -> Chain:
        names = chains.in_family(self.policies, self.names(session, direction), family)
        chain = self.split(names, direction, self.roles[session] or "internal", family)
        if self.applies(session, direction, family):
            return chain
        # A VPN route that a router brings in has it as next hop in any case.
        return Chain(chain.lead, chain.says, (), False) if "next_hop" in chain.says else _NO_CHAIN

    def split(self, names: list[str], direction: Direction, role: Role, family: Family) -> Chain:
        if (direction, role) == ("import", "member") and names[:1] == [self._import_filter]:
            return Chain(names[0], {}, tuple(names[1:]), False)
        chain = chains.split(self.policies, names, direction, role, family, self._borders)
        own = chain.lead == chains.ALWAYS_SELF
        if chain.says.get("next_hop") == "always-self" and not (self.relays or own):
            return chain._replace(says={"next_hop": "self"})
        return chain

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

    def note(self, note: Note, families: Iterable[Family], address: str | None = None) -> None:
        for family in (each for each in families if not note.families or each in note.families):
            outbound = note.outbound and "/" not in (address or "/")
            self.unmodelled.add(
                note.text,
                family,
                address,
                outbound=outbound,
                prefixes=note.prefixes,
                originates=note.originates,
            )

    def agreed(self, ends: Sequence[Neighbor], having: Sequence[Neighbor], text: str) -> bool:
        """For what the model has once for a router, and config for each session."""
        for end in having if len(having) < len(ends) else ():
            self.unmodelled.add(f"{text}, which other sessions lack", end.family, end.address)
        return bool(having) and len(having) == len(ends)

    @cached_property
    def _import_filter(self) -> str | None:
        return self.import_filter()

    @cached_property
    def _borders(self) -> set[str]:
        return {each.address for each, role in self.roles.items() if role == "confederation"}

    def _ends(self) -> Iterator[Neighbor]:
        known: dict[Hashable, _Ends] = {}
        for address, session in self.sessions.items():
            role = self.roles[session] or "internal"
            own = tuple(words for words in session.neighbor.statements() if words[0] not in _OF_ONE)
            key = session.group_name, own, role, family_of(address)
            if key not in known:
                known[key] = self._like(session, role)
            ends, notes = known[key]
            fields = self.identity(session)
            if role != "client" and fields["rendered"]:
                fields["group"] = None
            asn = self.systems(session)[1]
            yield from (replace(end, address=address, asn=asn, **fields) for end in ends)
            for note in notes:
                self.note(note, (end.family for end in ends if end.family in ROUTED), address)

    def _like(self, session: Session, role: Role) -> _Ends:
        """What all neighbours with the settings of this one share."""
        ends, notes = [], [*self.unread(session)]
        cluster_id = self.cluster(session) if role == "client" else None
        for family in self.families(session):
            fields: dict[str, Any] = {"cluster_id": cluster_id}
            if role not in ("member", "route-server"):
                fields["next_hop"] = "unchanged"
            for direction in DIRECTIONS:
                chain = self.chain(session, direction, family)
                if family in ROUTED:
                    notes += self._take(chain, direction, family, fields)
                elif "next_hop" in chain.says:
                    fields |= chain.says
            end = Neighbor("", 0, role, family, **fields)
            end = self.end(session, end) if family in ROUTED else end
            ends.append(replace(end, filter_first=role == "member" and end.send != "best"))
        return ends, notes

    def _take(
        self, chain: Chain, direction: Direction, family: Family, fields: dict[str, Any]
    ) -> list[Note]:
        names = chain.policies
        fields |= chain.says
        self._gateways = fields.pop("gateways", self._gateways)
        if chain.originates:
            routes = chains.originated(self.policies.read(chains.ORIGINATE))
            # It comes last, so what it sets would undo what the others have set.
            if routes is None or (names and any(r != Origination(prefix=r.prefix) for r in routes)):
                names = (*names, chains.ORIGINATE)
            else:
                self._originates |= dict.fromkeys(routes)
        fields[f"{direction}_policy"] = names or None
        if (direction, names, family) not in self._notes:
            self._notes[direction, names, family] = [*self._of_policies(names, direction, family)]
        return self._notes[direction, names, family]

    def _of_policies(
        self, names: Sequence[str], direction: Direction, family: Family
    ) -> Iterator[Note]:
        used, outbound = self.policies.used(names), direction == "export"
        for each in (skipped for read in used.values() for skipped in read.skipped):
            if not each.match.families or family in each.match.families:
                yield Note(
                    each.text, (family,), outbound, each.prefixes, outbound and each.originates
                )
        if not outbound or not names:
            return
        policies = {name: read.policy for name, read in used.items()}
        for route, unknown in origins.exported(names, policies, family, self.own_routes):
            self._originates[route] = None
            yield from (Note(text, (family,), False, (route.prefix,), True) for text in unknown)
        if self.links[1]:
            found = origins.from_the_igp(names, policies, family, self.own_routes)
            yield from (note._replace(outbound=True) for note in found)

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


_NO_CHAIN = Chain(None, {}, (), False)


def usual(values: Iterable[T | None]) -> T | None:
    counts = Counter(value for value in values if value is not None)
    return max(counts, key=counts.__getitem__, default=None)
