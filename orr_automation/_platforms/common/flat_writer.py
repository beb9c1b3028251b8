"""Edit what FRR and IOS say alike under `router bgp`. A platform's writer adds the rest.

A setting goes on the neighbour. Where its peer group would overrule that, the neighbour moves to a
copy of the group, and moves back once the two are alike again.
"""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

from orr_automation._model.policy import Policy, Rewrite, Term, policies_used
from orr_automation._model.settings import Origination
from orr_automation._model.speaker import Neighbor, Speaker, accepting
from orr_automation._model.values import ROUTED, Family, family_of
from orr_automation._platforms.common.flat import ROUTER, as_address
from orr_automation._platforms.common.flat_originations import PREFIX, network_of
from orr_automation._platforms.common.flat_reader import SHUTDOWN, FlatReader
from orr_automation._platforms.common.originations import rewrite_for
from orr_automation._platforms.common.route_map_dialect import MARK
from orr_automation._platforms.common.route_map_writing import PolicyWriter, prune
from orr_automation._platforms.common.route_maps import FILTERS
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Target
from orr_automation._platforms.templates import digest

LISTENED = "description orr-listen"
"""Marks a neighbour that is named only because it has settings unlike its listen range's."""
_COPY = re.compile(rf"{MARK}(.+)-[0-9a-f]{{6}}")
_Content = frozenset[tuple[Family | None, str]]
_OF_A_NEW_END = (
    *("role", "next_hop", "send", "receive", "default_originate", "weight", "send_communities"),
    *("best_external", "diverse_path", "aigp", "cluster_id", "import_policy", "export_policy"),
)


class FlatWriter(ABC):
    joins: ClassVar[str] = "peer-group"
    switches: ClassVar[dict[str, tuple[str, bool]]]
    """For some of the router's own settings, a statement and the value that it gives."""

    def __init__(self, config: Tree, target: Target, reader: FlatReader) -> None:
        self.config, self.target, self.wanted = config, target, target.speaker
        self.reader, self.bgp = reader, reader.bgp
        addresses = (end.address for end in self.wanted.neighbors)
        self.running: Speaker = accepting(reader.read("", None).speaker, addresses)
        self.ends = {(end.address, end.family): end for end in self.running.neighbors}
        self.policies = PolicyWriter(config, reader.maps.dialect, self.wanted.policies)
        self._regrouped: dict[str, set[tuple[Family | None, str]]] = {}

    @abstractmethod
    def overrules(self, pattern: str, statements: Sequence[str]) -> bool:
        """Whether a member that says these gets them, whatever its peer group says."""

    @abstractmethod
    def create(self, end: Neighbor, like: Neighbor | None) -> None:
        """What a new neighbour needs besides its AS and its peer group."""

    @abstractmethod
    def activate(self, name: str, family: Family, active: bool) -> None: ...

    @abstractmethod
    def source(self, address: str) -> str:
        """What `update-source` takes for one of the router's addresses."""

    @abstractmethod
    def network(self, route: Origination) -> tuple[Family, str]:
        """The statement, without its route map."""

    def apply(self, differences: Sequence[Difference]) -> None:
        self._remove([each.was for each in differences if each.setting == "session" and each.was])
        policies = {each.key for each in differences if each.setting == "policies"}
        for each in differences:
            if each.neighbor is None:
                self.on_router(each.setting, each.key)
            elif each.setting != "session":
                self._name(each.neighbor)
                self.on_session(each.setting, each.neighbor)
            elif each.wanted:
                self._add(each.wanted)
        for end in self.wanted.neighbors if policies else ():
            for setting in ("import_policy", "export_policy"):
                used = policies_used(getattr(end, setting) or (), self.wanted.policies)
                if policies & used.keys():
                    self._name(end)
                    self.on_session(setting, end)
        self._regroup()
        self._unname()
        prune(self.config)

    def on_router(self, setting: str, key: str | None) -> None:
        wanted, put = self.wanted, self.bgp.put
        if setting in self.switches:
            section, _, name = setting.rpartition(".")
            line, gives = self.switches[setting]
            is_said = bool(getattr(wanted.decision if section else wanted, name)) == gives
            put(ROUTER, None, line.removeprefix("no "), *[line] * is_said)
        elif setting == "router_id":
            put(ROUTER, None, r"bgp router-id .*", f"bgp router-id {wanted.router_id}")
        elif setting == "cluster_id":
            put(ROUTER, None, r"bgp cluster-id .*", f"bgp cluster-id {wanted.cluster_id}")
        elif setting == "confederation":
            lines = [f"bgp confederation identifier {wanted.confederation}"]
            lines += (f"bgp confederation peers {asn}" for asn in wanted.confederation_peers)
            put(ROUTER, None, r"bgp confederation .*", *lines * bool(wanted.confederation))
        elif setting == "originates":
            self._originate()

    def on_session(self, setting: str, end: Neighbor) -> None:
        name, family = end.address, end.family
        if setting == "asn":
            self.put(name, None, r"remote-as \S+", f"remote-as {end.asn}")
        elif setting == "local_address" and end.local_address:
            line = f"update-source {self.source(end.local_address)}"
            self.put(name, None, r"update-source \S+", line)
        elif setting == "role":
            self.flag(end, "route-reflector-client", end.role == "client")
            self.flag(end, "route-server-client", end.role == "member")
        elif setting == "default_originate":
            self.flag(end, "default-originate", end.default_originate)
        elif setting == "weight":
            self.put(name, family, r"weight \d+", *[f"weight {end.weight}"] * bool(end.weight))
        if end.role == "confederation" and end.asn not in self.reader.member_asns:
            line = f"bgp confederation peers {end.asn}"
            self.bgp.put(ROUTER, None, line, line)

    def attach(self, end: Neighbor, direction: str, named: dict[str, str]) -> None:
        """Leave a session with just these filters and this route map."""
        for word in (*FILTERS, "route-map"):
            lines = [f"{word} {named[word]} {direction}"] if word in named else []
            self.put(end.address, end.family, rf"{word} \S+ {direction}", *lines)

    def flag(self, end: Neighbor, statement: str, on: bool) -> None:
        self.put(end.address, end.family, statement, *[statement] * on)

    def put(self, name: str, family: Family | None, pattern: str, *statements: str) -> None:
        """Make these the statements in force, of those that fit the pattern."""
        group = self.bgp.group_of(name, family)
        content = self._regrouped.get(name) or (self._content(group) if group else ())
        inherited = {(f, s) for f, s in content if f == family and re.fullmatch(pattern, s)}
        wanted = {(family, statement) for statement in statements}
        original = self._content(self._original(group) or "") if group else ()
        goes_back = wanted == {
            (f, s) for f, s in original if f == family and re.fullmatch(pattern, s)
        }
        overrules = self.overrules(pattern, statements) and (statements or not inherited)
        if inherited == wanted:
            self.bgp.put(name, family, pattern)
        elif not group or (overrules and not goes_back):
            self.bgp.put(name, family, pattern, *statements)
        else:
            self.bgp.put(name, family, pattern)
            self._regrouped[name] = set(content) - inherited | wanted

    def join(self, name: str, group: str) -> None:
        self.bgp.put(name, None, rf"{self.joins} \S+", f"{self.joins} {group}")

    def _add(self, end: Neighbor) -> None:
        name = end.address
        self._name(end)
        if name not in self.bgp.statements:
            like = self._likes.get(_kind(end))
            if group := like and self._original(self.bgp.group_of(like.address)):
                self.join(name, group)
            self.create(end, like)
        if self.reader.remote_as(self.reader.settings(name)) != end.asn:
            self.on_session("asn", end)
        self.put(name, None, SHUTDOWN)
        carried = {each.family for each in self._wanted_at[name]}
        is_new = not any((name, family) in self.ends for family in ROUTED)
        for family in set(self.reader.families(name)) - carried if is_new else ():
            self.activate(name, family, False)
        self.activate(name, end.family, True)
        for setting in _OF_A_NEW_END if end.family in ROUTED else ("role",):
            is_asked = self.target.complete and not setting.endswith("_policy")
            if getattr(end, setting) is not None or is_asked:
                self.on_session(setting, end)

    @cached_property
    def _likes(self) -> dict[tuple[object, ...], Neighbor]:
        """For each kind of session, a neighbour of the peer group that has most of them."""
        named = [end for end in self.running.neighbors if end.address in self.bgp.statements]
        sizes = Counter((_kind(end), end.group) for end in named)
        return {_kind(end): end for end in sorted(named, key=lambda e: sizes[_kind(e), e.group])}

    @cached_property
    def _wanted_at(self) -> dict[str, list[Neighbor]]:
        found = defaultdict(list)
        for end in self.wanted.neighbors:
            found[end.address].append(end)
        return found

    def _remove(self, ends: list[Neighbor]) -> None:
        leaving = {(end.address, end.family) for end in ends}
        staying = {address for address, family in self.ends if (address, family) not in leaving}
        staying |= self._wanted_at.keys()
        gone = []
        for end in ends:
            self._name(end)
            if end.address in staying:
                self.activate(end.address, end.family, False)
            elif end.dynamic or any(s.startswith("password ") for s in self.bgp.own(end.address)):
                self.bgp.put(end.address, None, SHUTDOWN, "shutdown")
            else:
                gone.append(end.address)
        self.bgp.remove(gone)

    def _name(self, end: Neighbor) -> None:
        """A neighbour that comes in through a listen range can have no setting of its own."""
        known = (self.ends.get((end.address, family)) for family in (end.family, *ROUTED))
        has = next(filter(None, known), None)
        if has and has.dynamic and has.group and end.address not in self.bgp.statements:
            self.join(end.address, has.group)
            self.bgp.put(end.address, None, "description .*", LISTENED)

    def _unname(self) -> None:
        listening = {(None, f"{self.joins} {group}") for group in self.reader.ranges.values()}
        named = (name for name in self.bgp.neighbors if LISTENED in self.bgp.own(name))
        self.bgp.remove([n for n in named if self._content(n) - listening == {(None, LISTENED)}])

    def _content(self, name: str) -> _Content:
        by_family = self.bgp.statements.get(name, {})
        return frozenset((family, each) for family, own in by_family.items() for each in own)

    def _original(self, group: str | None) -> str | None:
        copy = _COPY.fullmatch(group or "")
        return copy[1] if copy and self.bgp.is_group(copy[1]) else group

    def _regroup(self) -> None:
        moves: dict[tuple[str, _Content], list[str]] = defaultdict(list)
        for name, changed in self._regrouped.items():
            moves[self.bgp.group_of(name) or "", frozenset(changed)].append(name)
        members = self.bgp.members()
        for (group, content), names in moves.items():
            original = self._original(group) or group
            is_whole = (
                len(names) == len(members[group]) and group not in self.reader.ranges.values()
            )
            if content == self._content(original) or (is_whole and group == original):
                new = original
            else:
                said = sorted(without_secrets(f"{family} {each}") for family, each in content)
                new = f"{MARK}{original}-{digest(said)[:6]}"
            for family, each in self._content(new) - content:
                self.bgp.put(new, family, re.escape(each.removeprefix("no ")))
            for family, each in sorted(content, key=lambda c: (c[1] != "peer-group", str(c))):
                self.bgp.put(new, family, re.escape(each.removeprefix("no ")), each)
            for name in names:
                self.join(name, new)
        members = self.bgp.members()
        copies = (name for name in self.bgp.statements if self._original(name) != name)
        self.bgp.remove([name for name in copies if not (as_address(name) or members.get(name))])

    def _originate(self) -> None:
        """Only `network` statements are written, and none is removed unless the intent is whole."""
        has, gets = set(self.running.originates), set(self.wanted.originates)
        for route in sorted(has - gets if self.target.complete else (), key=str):
            self._network(route, None)
        for route in sorted(gets - has, key=str):
            rewrite = rewrite_for(route)
            family, line = self.network(route)
            if rewrite != Rewrite():
                policy = {"network": Policy(terms=(Term(set=rewrite, then="accept"),))}
                writer = PolicyWriter(self.config, self.reader.maps.dialect, policy)
                line += f" route-map {writer.route_map(('network',), family)}"
            self._network(route, line)

    def _network(self, route: Origination, line: str | None) -> None:
        if route.source != "network":
            return
        family, start = self.network(route)
        for each in list(self.bgp.own(ROUTER, family)):
            found = re.match(rf"network {PREFIX}(?: rd (\S+))?(?= |$)", each)
            if found and (network_of(found[1]), found[2]) == (route.prefix, route.rd):
                self.bgp.put(ROUTER, family, re.escape(each))
        if line:
            self.bgp.put(ROUTER, family, re.escape(start), line)


def _kind(end: Neighbor) -> tuple[object, ...]:
    return end.role, end.asn, end.family, family_of(end.address)
