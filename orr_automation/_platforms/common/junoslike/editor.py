"""A config while it is edited: how it reads now, what is still asked, and where a setting goes."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

from orr_automation._model.speaker import Neighbor, Speaker, accepting
from orr_automation._model.values import Family
from orr_automation._platforms.common.junoslike.chain_writing import ChainWriter
from orr_automation._platforms.common.junoslike.chains import NOTHING
from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.policy_writing import PolicyWriter
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import Difference

R = TypeVar("R", bound=Reader)
Ends = dict[Family, Neighbor]
Settings = dict[str, Tree | None]
"""What a neighbour is to have under each keyword."""
Asked = Callable[[Tree, Speaker], Sequence[Difference]]


class Editor(ABC, Generic[R]):
    bgp: Words
    new_policy_writer: type[PolicyWriter]

    def __init__(self, config: Tree, wanted: Speaker, rendered: Callable[[], Tree], asked: Asked):
        self.config = config
        self.wanted = wanted
        self.rendered = rendered
        """The config of a new router with this speaker."""
        self.meant = _by_address(wanted)
        self._asked = asked
        self.read()

    @abstractmethod
    def new_reader(self, config: Tree) -> R: ...

    @abstractmethod
    def new_places(self) -> Places: ...

    @abstractmethod
    def path(self, group: str, address: str) -> Words:
        """Of a neighbour."""

    def may_edit(self, group: str) -> bool:
        return True

    @cached_property
    def template(self) -> R:
        return self.new_reader(self.rendered())

    def read(self) -> None:
        self.reader, self.places = self.new_reader(self.config), self.new_places()
        self.running = accepting(self.reader.speaker, self.meant)
        self.ends = _by_address(self.running)
        self.asked = self._asked(self.config, self.running)
        self.differences: dict[str, list[Difference]] = {}
        for each in self.asked:
            if each.neighbor:
                self.differences.setdefault(each.neighbor.address, []).append(each)
        self.members: dict[str, list[Session]] = defaultdict(list)
        for session in self.reader.roles:
            self.members[session.group_name].append(session)
        self.chains = ChainWriter(
            self.reader,
            self.wanted,
            self.new_policy_writer,
            lambda name: self.template.policies.defined.at(name),
        )

    def add_policies(self) -> None:
        for kind, definitions in self.chains.added.items():
            for name, node in definitions.items():
                old = self.reader.config.find("policy-options", kind, name)
                if old != node or [*old.at("term")] != [*node.at("term")]:
                    self.places.put(("policy-options", kind), name, node)

    def wanted_ends(self, address: str) -> Ends:
        """As it runs, but for what is asked."""
        ends = dict(self.ends.get(address, {}))
        for each in self.differences.get(address, ()):
            family = each.neighbor.family if each.neighbor else "other"
            if each.setting != "session":
                ends[family] = replace(ends[family], **{each.setting: each.wanted})
            elif each.wanted:
                ends[family] = each.wanted
            else:
                del ends[family]
        return ends

    def cluster_id(self, end: Neighbor) -> str:
        return end.cluster_id or self.wanted.cluster_id or self.wanted.router_id

    def member_ases(self) -> list[int] | None:
        """Those of the intent and of the config; none if the confederation is as it should be."""
        has, speaker = self.reader.member_ases, self.wanted
        if speaker.confederation == self.reader.confederation and has >= {
            *speaker.confederation_peers
        }:
            return None
        return sorted({speaker.asn, *speaker.confederation_peers, *has})

    def assign(self, wanted: Mapping[str, Settings]) -> None:
        """On the neighbour, unless its group has the keyword and all members want the same."""
        for name in dict.fromkeys(self.reader.sessions[address].group_name for address in wanted):
            shared = self._assign_to_group(name, wanted) if self.may_edit(name) else set()
            for session in self.members[name]:
                path = self.path(name, session.spelling)
                for word, value in wanted.get(session.address, {}).items():
                    inherits = word in shared or _same(session.inherits.get(word), value)
                    old = session.neighbor.get(word)
                    if old is not None or not inherits:
                        self.places.change(path, word, old, None if inherits else value)

    def _assign_to_group(self, name: str, wanted: Mapping[str, Settings]) -> set[str]:
        instance = self.reader.config.at(*self.bgp)
        group, shared = instance.at("group", name), set()
        first, *others = (wanted.get(session.address, {}) for session in self.members[name])
        for word, value in first.items():
            if word in group and all(word in each and _same(each[word], value) for each in others):
                hides = value and [words[-1] for words in value.statements()] == [NOTHING]
                new = None if hides and word not in instance else value
                self.places.change((*self.bgp, "group", name), word, group[word], new)
                shared.add(word)
        return shared


def leaf(value: object) -> Tree:
    return Tree.of([(str(value),)])


def _by_address(speaker: Speaker) -> dict[str, Ends]:
    found: dict[str, Ends] = {}
    for end in speaker.neighbors:
        found.setdefault(end.address, {})[end.family] = end
    return found


def _same(first: Tree | None, second: Tree | None) -> bool:
    """In a chain of policies the order counts."""
    if first is None or second is None or first != second:
        return first is second
    chains = (words for words in ((), ("policy",)) if not any(first.at(*words).values()))
    return all([*first.at(*words)] == [*second.at(*words)] for words in chains)
