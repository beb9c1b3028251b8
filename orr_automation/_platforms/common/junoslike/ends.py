"""From a config, with its configuration groups expanded, to its ends of sessions."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from orr_automation._model.discovered import IgpProcess, Interface
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import (
    Neighbor,
    Role,
)
from orr_automation._model.values import ROUTED, Family, family_of
from orr_automation._platforms.common.junoslike import chains, origins
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS, Chain, Direction
from orr_automation._platforms.common.junoslike.policies import Policies
from orr_automation._platforms.common.junoslike.sessions import Note, Session
from orr_automation._platforms.common.settings import Unmodelled
from orr_automation._platforms.common.tree import Tree

_Ends = tuple[list[Neighbor], list[Note]]
_OF_ONE = ("description", "peer-as", "authentication-key")
_NO_CHAIN = Chain(None, {}, (), False)


class EndReader(ABC):
    """A subclass says where its platform keeps each setting."""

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
