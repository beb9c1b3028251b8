"""BGP config by meaning: what a reader finds, and how it departs from what orr wrote."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple, TypeVar

from orr_automation._model.discovered import RunningConfig, Unread
from orr_automation._model.intent import Peer
from orr_automation._model.speaker import (
    OWN_VIEW,
    Neighbor,
    Preference,
    Speaker,
    View,
    neighbor_order,
)
from orr_automation._model.wording import listing
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.modelled.groups import AT_CLIENT, BGP_PREFERENCE, PREFIX

T = TypeVar("T")


class Settings(NamedTuple):
    """A neighbour's config. Of neighbour, group and instance, the first to have a word decides."""

    address: str
    group_name: str
    neighbor: Tree
    group: Tree
    instance: Tree

    def find(self, *words: str) -> Tree | None:
        levels = (self.neighbor, self.group, self.instance)
        return next((level.at(*words) for level in levels if level.has(*words)), None)

    def at(self, *words: str) -> Tree:
        return self.find(*words) or Tree()

    def value(self, *words: str) -> str | None:
        return self.at(*words).value()

    def statements(self, keywords: Iterable[str]) -> Iterator[Words]:
        found = Tree({word: node for word in keywords if (node := self.find(word)) is not None})
        return found.statements()

    @property
    def managed(self) -> bool:
        return self.group_name.startswith(PREFIX)

    def view(self, roots: Sequence[str], fallback: bool = True) -> View:
        if not roots:
            return OWN_VIEW
        by_client = self.group_name.startswith(AT_CLIENT)
        return View("client" if by_client else "root", tuple(map(canonical, roots)), fallback)

    @property
    def intent_group(self) -> str | None:
        return self.group.value("description") if self.managed else self.group_name


@dataclass(frozen=True)
class Session:
    neighbor: Neighbor
    local_as: int
    local_address: str | None
    cluster_id: str | None
    prefer_external: bool
    managed: bool = field(compare=False)
    """It is in one of orr's peer groups."""
    departures: tuple[str, ...] = field(compare=False)
    """Statements that make it behave unlike `neighbor`."""
    remarks: tuple[str, ...] = field(compare=False)
    """What is the operator's to decide, such as policies."""
    other_families: tuple[str, ...] = field(compare=False)
    """All that it carries besides unicast in the family of its address."""
    next_hop_self: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Bgp:
    router_id: str | None
    asn: int | None
    sessions: tuple[Session, ...]
    peers: tuple[Peer, ...]
    confederation: int | None
    member_ases: frozenset[int]
    departures: tuple[str, ...]
    has_topology: bool
    """An IGP or BGP-LS can feed ORR."""
    preferred: tuple[str, ...]
    """The next hops that an exchange member likes best."""
    policies: Mapping[str, frozenset[Words]]
    """The statements of those that orr names, with what configuration groups add to them."""
    remarks: tuple[str, ...]
    """What is the operator's to decide on eBGP sessions."""
    ebgp_families: frozenset[str]
    import_filter: str | None = None
    name: str = ""

    def running_config(self, interface: str, release: str | None) -> RunningConfig:
        sessions = self.sessions
        asn = _usual(session.local_as for session in sessions) or self.asn or 0
        cluster_id = _usual(session.cluster_id for session in sessions)
        six = (session.local_address for session in sessions if session.neighbor.family == "ipv6")
        speaker = Speaker(
            router_id=self.router_id or "0.0.0.0",
            asn=asn,
            neighbors=tuple(sorted((s.neighbor for s in sessions), key=neighbor_order)),
            loopback6=_usual(six),
            confederation=self.confederation,
            cluster_id=cluster_id,
            prefer_external=bool(sessions) and all(s.prefer_external for s in sessions),
            view=View("policy", gateways=self.preferred) if self.preferred else OWN_VIEW,
            import_filter=self.import_filter,
            name=self.name,
            peers=self.peers,
            confederation_peers=tuple(sorted(self.member_ases - {asn})),
        )
        noted: dict[str, list[str]] = {}
        for session in sessions:
            for note in (*session.departures, *session.remarks, *_unusual(session, speaker)):
                noted.setdefault(note, []).append(session.neighbor.address)
        notes = (f"{note} (toward {listing(addresses)})" for note, addresses in noted.items())
        return RunningConfig(
            speaker,
            tuple(map(Unread, (*self.departures, *self.remarks, *notes))),
            interface,
            release,
        )

    def overrides(self, owned: "Bgp") -> list[str]:
        """Where the whole config does not do what its owned part says."""
        found = [*self._instance_overrides(owned)] if owned.sessions or owned.router_id else []
        wanted = {session.neighbor.address: session for session in owned.sessions}
        counts = Counter(session.neighbor.address for session in self.sessions)
        found += (
            f"neighbor {address} is not in force" for address in wanted if not counts[address]
        )
        for session in self.sessions:
            address = session.neighbor.address
            if address not in wanted:
                if session.managed:
                    found.append(f"neighbor {address} has settings of yours in a group of orr's")
            elif counts[address] > 1:
                found.append(f"neighbor {address} is in two groups")
            else:
                found += (
                    f"neighbor {address}: {d}" for d in _differences(wanted[address], session)
                )
        return list(dict.fromkeys(found))

    def _instance_overrides(self, owned: "Bgp") -> Iterator[str]:
        if owned.router_id and self.router_id != owned.router_id:
            yield f"the router ID is {self.router_id}, not {owned.router_id}"
        if self.confederation != owned.confederation:
            yield f"the confederation is {self.confederation}, not {owned.confederation}"
        if not self.has_topology and any(s.neighbor.view.roots for s in owned.sessions):
            yield "no IGP gives ORR a topology"
        yield from (each for each in self.departures if each not in owned.departures)
        for name, statements in owned.policies.items():
            if self.policies.get(name) != statements:
                yield f"a configuration group of yours changes the policy {name}"


def own_policies(policies: Tree) -> dict[str, frozenset[Words]]:
    named = (name for name in policies if name.startswith(PREFIX))
    return {name: frozenset(policies.statements(name)) for name in named}


def route_preferences(external: Iterable[Settings]) -> tuple[str, ...]:
    """On an eBGP session, another preference decides against iBGP paths before LOCAL_PREF does."""
    return tuple(
        f"preference {preference} (toward {settings.address})"
        for settings in external
        if (preference := settings.value("preference")) not in (None, str(BGP_PREFERENCE))
    )


def _differences(wanted: Session, actual: Session) -> Iterator[str]:
    for ours, theirs in ((wanted, actual), (wanted.neighbor, actual.neighbor)):
        for name in (each.name for each in fields(ours) if each.compare):
            if name != "neighbor" and getattr(ours, name) != getattr(theirs, name):
                yield f"{name} is {getattr(theirs, name)}, not {getattr(ours, name)}"
    yield from (each for each in actual.departures if each not in wanted.departures)


def _unusual(session: Session, speaker: Speaker) -> Iterator[str]:
    """A speaker has one value of these, and a config may have several."""
    if session.local_as != speaker.asn:
        yield f"local AS {session.local_as}"
    if session.cluster_id not in (None, speaker.cluster_id):
        yield f"cluster ID {session.cluster_id}"
    if session.prefer_external != speaker.prefer_external:
        yield "a route preference that other sessions lack"
    if session.local_address not in (None, speaker.router_id, speaker.loopback6):
        yield f"local address {session.local_address}, which is not the router ID"


def _usual(values: Iterable[T | None]) -> T | None:
    counts = Counter(value for value in values if value is not None)
    return max(counts, key=counts.__getitem__, default=None)


class Rule(NamedTuple):
    """One term of a policy that sets LOCAL_PREF."""

    next_hop: str | None
    arrives_with: str | None
    gets: str | None


def preference_of(rules: Sequence[Rule]) -> Preference | None:
    """None unless the rules have the form that orr writes."""
    arrives = {rule.arrives_with or "" for rule in rules}
    values = [rule.gets or "" for rule in rules]
    if len(arrives) != 1 or not all(map(str.isdigit, (*arrives, *values))):
        return None
    if rules[-1].next_hop or not all(rule.next_hop for rule in rules[:-1]):
        return None
    listed = tuple((canonical(r.next_hop or ""), int(r.gets or 0)) for r in rules[:-1])
    return Preference(int(arrives.pop()), listed, int(values[-1]))
