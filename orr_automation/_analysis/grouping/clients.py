"""Which clients may be regrouped, in which families, and which groups stay."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Protocol

from orr_automation._model import roles
from orr_automation._model.intent import NEVER_GROUP, Group
from orr_automation._model.speaker import Neighbor, Speaker, View
from orr_automation._model.values import FAMILIES, ROUTED, Family, rib_of
from orr_automation._reference.design import Design
from orr_automation._reference.neighbor_rules import NeighborRules
from orr_automation._reference.network import Network

Member = tuple[str, Family]
"""A client in one of the families of its sessions."""


class Platforms(Protocol):
    def orr_families(self, router: str) -> Collection[Family]: ...

    def max_roots(self, router: str) -> int | None: ...

    def max_views(self, router: str) -> int | None: ...

    def refusals(self, speaker: Speaker) -> set[tuple[str, str]]: ...


class Clients:
    def __init__(self, design: Design, platforms: Platforms) -> None:
        self.design = design
        self.intent = intent = design.intent
        self.network = cache(lambda family: Network(design, family))
        self.platforms = platforms
        self._rules = cache(lambda family: NeighborRules(intent, family))
        self.served: dict[Member, set[str]] = defaultdict(set)
        """The reflectors of every client, regrouped or not."""
        stuck: set[Member] = set()
        for name, speaker in design.speakers.items():
            for end in (n for n in speaker.neighbors if n.role == "client" and n.family in ROUTED):
                self.served[end.name, end.family].add(name)
                if self.is_ruled(name, end):
                    stuck.add((end.name, end.family))
        self.families = [f for f in ROUTED if any(f == family for _, family in self.served)]
        up = {
            (client, end.family)
            for rib in {rib_of(family) for family in self.families}
            for client, sessions in self.network(rib).sessions_into.items()
            for end in (session.sending_end for session in sessions)
            if end.role == "client"
        }
        leaves = roles.clients(intent) - roles.reflectors(intent)
        self.down = sorted({client for client, _ in self.served.keys() - up})
        """Clients with a family in which no session comes up."""
        stuck |= {each for each in self.served if each not in up or each[0] not in leaves}
        groups = {
            (client, family): group
            for family in self.families
            for client, group in roles.group_of(intent, family).items()
        }
        self.kept = {name for name, group in intent.groups.items() if self._keeps(name, group)}
        self.kept |= {groups[member] for member in stuck & groups.keys()}
        never = {name for name in leaves if intent.routers[name].group_id == NEVER_GROUP}
        never -= {client for client, _ in groups}
        self.reflectors = {
            member: frozenset(reflectors)
            for member, reflectors in sorted(self.served.items())
            if not (member in stuck or member[0] in never or groups.get(member) in self.kept)
        }
        """Of each member that is regrouped."""
        self.names = sorted({client for client, _ in self.reflectors})

    def carrying(self, tables: Collection[Family]) -> list[Member]:
        """The members that are regrouped and have a session for one of these tables."""
        return [member for member in self.reflectors if rib_of(member[1]) in tables]

    def is_ruled(self, reflector: str, end: Neighbor) -> bool:
        """A `neighbors` rule sets its view or ADD-PATH, which overrides any group."""
        if not self.intent.routers[reflector].neighbors:
            return False
        marked = Neighbor(end.address, end.asn, view=View("angle"), send=0, name=end.name)
        ruled = self._rules(end.family).applied(reflector, marked)
        return (ruled.view, ruled.send) != (marked.view, marked.send)

    def _keeps(self, name: str, group: Group) -> bool:
        """Groups that say something besides where their clients are."""
        intent = self.intent
        wanted = set(FAMILIES if intent.families is None else ()).union(self.families)
        served = (self.served.get((client, f), ()) for client in group.clients for f in wanted)
        for reflector in set[str]().union(*served):
            wanted.intersection_update(self.platforms.orr_families(reflector))
        return (
            group.pinned
            or (group.select is not None and group.select.by == "policy")
            or group.add_path != "best"
            or not all(roles.covers(intent, group.families, family) for family in wanted)
            or any(expected.group == name for expected in intent.expect)
        )
