"""Make a config the intent's, in place: first its neighbours, then their families, then the rest.

The config is read afresh before each step, since a neighbour inherits from the group that it joins.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

from orr_automation._model.policy import Policy
from orr_automation._model.speaker import Neighbor, Speaker, accepting
from orr_automation._model.values import ROUTED, Family, family_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike import chains
from orr_automation._platforms.common.junoslike.chain_writing import ChainWriter
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS, Direction
from orr_automation._platforms.common.junoslike.groups import (
    BGP_PREFERENCE,
    NEXT_HOP,
    NO_TRANSIT,
    PREFIX,
)
from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.policy_writing import PolicyWriter
from orr_automation._platforms.common.junoslike.reading import Reader
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import Difference, Target
from orr_automation._platforms.templates import plain_text

R = TypeVar("R", bound=Reader)
Ends = dict[Family, Neighbor]
Settings = dict[str, Tree | None]
"""What a neighbour is to have under each keyword."""
Asked = Callable[[Tree, Speaker], Sequence[Difference]]
FROM_RANGE = "Named by orr, from a listen range"
STANDBY = "169"
"""The preference of a static route that orr adds: after the IGP's, before BGP's."""
_BY_POLICY: dict[Direction, set[str]] = {
    "import": {"import_policy", "preference", "view", "import_filter"},
    "export": {"export_policy", "next_hop", "deny", "originates"},
}
_OF_LIKES = ("type", "cluster", "local-address", "local-as", "multihop", "route-server-client")
_OF_ALL = ("prefer_external", "cluster_id", "client_to_client", "import_filter", "originates")


class Writer(ABC, Generic[R]):
    """A subclass says how its platform spells each setting."""

    bgp: Words
    new_policy_writer: type[PolicyWriter]
    copies_secrets = True

    def __init__(self, config: Tree, target: Target, rendered: Callable[[], Tree], asked: Asked):
        self.config = config
        self.target = target
        self.wanted = target.speaker
        self._rendered = rendered
        self._asked = asked
        self.left: set[str] = set()
        """The groups that a neighbour has left."""
        self._likes: dict[object, Neighbor | None] = {}
        self._placed: dict[str, Ends] = {}
        self.meant: dict[str, Ends] = defaultdict(dict)
        for end in self.wanted.neighbors:
            self.meant[end.address][end.family] = end

    @abstractmethod
    def new_reader(self, config: Tree) -> R: ...

    @abstractmethod
    def new_places(self) -> Places: ...

    @abstractmethod
    def path(self, group: str, address: str) -> Words:
        """Of a neighbour."""

    @abstractmethod
    def join(self, group: str, address: str, settings: Tree) -> None: ...

    @abstractmethod
    def shut(self, session: Session) -> None: ...

    @abstractmethod
    def start(self, address: str) -> bool:
        """Start a neighbour that is shut down, if there is one."""

    @abstractmethod
    def router(self, difference: Difference) -> None: ...

    @abstractmethod
    def with_families(self, session: Session, families: Sequence[Family]) -> Tree: ...

    @abstractmethod
    def with_cluster(self, session: Session, cluster_id: str) -> Tree: ...

    @abstractmethod
    def with_chain(self, direction: Direction, names: list[str], for_vpn: bool) -> Settings: ...

    @abstractmethod
    def spell(self, session: Session, ends: Ends, changed: set[str]) -> Settings:
        """The settings that `changed` names, as far as no chain holds them."""

    @abstractmethod
    def standby_route(self, prefix: str, wanted: bool) -> None:
        """Add a static route that discards, or take away the one that orr added."""

    def regroup(self, wanted: Mapping[str, Ends], changed: Mapping[str, set[str]]) -> None:
        """For what only a group can hold."""
        return

    def tidy(self) -> None:
        """Take away what orr added to BGP, and nothing uses any more."""
        groups = (*self.bgp, "group")
        for name in self.reader.config.at(*groups):
            unused = name.startswith(PREFIX) and name in self.left and not self.is_needed(name)
            if unused and not self.places.holds_only_secret((*groups, name)):
                self.places.delete((*groups, name), len(self.bgp))

    def run(self) -> None:
        self._read()
        mark = self.new_policy_writer.mark
        idle = {path for path, used in self.places.in_use(mark).items() if not used}
        if not self.reader.asn and not self.reader.config.at(*self.bgp, "group"):
            self.config.merge(self._rendered())
            self._read()
        for step in (self._router, self._neighbors, self._families, self._settings, self._ranges):
            if step():
                self._add_policies()
                self._read()
        self.tidy()
        while gone := [
            p for p, used in self.places.in_use(mark).items() if not used and p not in idle
        ]:
            for path in gone:
                self.places.delete(path, 0)

    def assign(self, wanted: Mapping[str, Settings]) -> None:
        """On the neighbour, unless its group has the keyword and all members want the same."""
        for name in dict.fromkeys(self.session(address).group_name for address in wanted):
            members, group = self.members[name], self.reader.config.at(*self.bgp, "group", name)
            first = wanted.get(members[0].address, {}) if self.may_edit(name) else {}
            shared = {
                word: value
                for word, value in first.items()
                if word in group
                and all(_same(wanted.get(s.address, {}).get(word, _OTHER), value) for s in members)
            }
            for word, value in shared.items():
                plain = None if self.is_nothing(word, value) else value
                self.places.change((*self.bgp, "group", name), word, group[word], plain)
            for session in members:
                for word, value in wanted.get(session.address, {}).items():
                    inherits = word in shared or _same(session.inherits.get(word), value)
                    old = session.neighbor.get(word)
                    if old is not None or not inherits:
                        path = self.path(name, session.spelling)
                        self.places.change(path, word, old, None if inherits else value)

    def is_needed(self, group: str) -> bool:
        return bool(self.members[group])

    def may_edit(self, group: str) -> bool:
        return True

    def is_nothing(self, word: str, value: Tree | None) -> bool:
        """A chain that is there only to hide its group's, where the instance has none."""
        hides = value is not None and [w[-1] for w in value.statements()] == [chains.NOTHING]
        return hides and word not in self.reader.config.at(*self.bgp)

    def session(self, address: str) -> Session:
        return self.reader.sessions[address]

    def leave(self, session: Session) -> None:
        self.left.add(session.group_name)
        path = self.path(session.group_name, session.spelling)
        self.places.delete(path, len(path) - 2)

    @cached_property
    def template(self) -> R:
        return self.new_reader(self._rendered())

    def _read(self) -> None:
        self.reader, self.places = self.new_reader(self.config), self.new_places()
        self.running = accepting(self.reader.speaker, self.meant)
        self.asked = self._asked(self.config, self.running)
        self.ends: dict[str, Ends] = defaultdict(dict)
        for end in self.running.neighbors:
            self.ends[end.address][end.family] = end
        self.members: dict[str, list[Session]] = defaultdict(list)
        for session in self.reader.roles:
            self.members[session.group_name].append(session)
        self._chains = ChainWriter(self.reader, self.wanted, self.new_policy_writer, self._policy)

    def _policy(self, name: str) -> Tree:
        return self.template.policies.defined.at(name)

    def _add_policies(self) -> None:
        for kind, definitions in self._chains.added.items():
            for name, node in definitions.items():
                if self.reader.config.find("policy-options", kind, name) != node:
                    self.places.put(("policy-options", kind), name, node)

    def _router(self) -> bool:
        own = [each for each in self.asked if each.neighbor is None and each.setting != "policies"]
        for difference in own:
            self.router(difference)
        return any(each.setting not in _OF_ALL for each in own)

    def _neighbors(self) -> bool:
        """Who is to come, to go, to have another role, or to have settings unlike its range's."""
        changed = self._by_address()
        for address, settings in changed.items():
            has, gets = self.ends[address], self._wanted_ends(address)
            end = next(iter((gets or has).values()))
            if not has:
                self._placed[address] = gets
                if not self.start(address):
                    self._add(end, Tree())
            elif end.dynamic and address not in self.reader.sessions:
                self._name(address, end)
            elif not gets:
                session = self.session(address)
                secret = "authentication-key" in session.neighbor
                (self.shut if secret else self.leave)(session)
            elif "role" in settings:
                self._change_role(self.session(address), gets)
        ends = (each.neighbor for each in self.asked if each.setting == "session" and each.neighbor)
        for role in {end.role for end in ends} & {"confederation", "route-server"}:
            name = NEXT_HOP if role == "confederation" else NO_TRANSIT
            if name in self.reader.policies.defined and self._policy(name):
                self._chains.copy_rendered(name)
            if role == "confederation":
                self.router(Difference("confederation", None, self.wanted.confederation))
        return bool(changed)

    def _add(self, end: Neighbor, own: Tree) -> None:
        """It joins the group of its likes. Where orr named that, or there is none, a group of orr's."""
        if any(each.address == end.address for each in self.reader.external):
            raise NotWritableError(f"{end.address} is an eBGP neighbour of this router")
        like = self._like(end)
        reader = self.reader if like else self.template
        session = reader.sessions[like.address if like else end.address]
        name = self.home_of(session.group_name)
        if not like and not self.reader.config.has(*self.bgp, "group", name):
            group = self.template.config.at(*self.bgp, "group", name)
            self.places.put(
                (*self.bgp, "group"),
                name,
                Tree({w: n for w, n in group.items() if w != "neighbor"}),
            )
            for policy in {
                w[-1] for w in group.statements()
            } & self.template.policies.defined.keys():
                self._chains.copy_rendered(policy)
            self.reader.config.add(*self.bgp, "group", name)
        settings = Tree(
            {word: node for word, node in session.neighbor.items() if word in _OF_LIKES}
        )
        if not session.listens and end.name:
            settings.add("description", plain_text(end.name, 60) or end.address)
        if session.inherits.value("peer-as") != str(end.asn) and not session.settings.has(
            "type", "internal"
        ):
            settings.add("peer-as", str(end.asn))
        source = self.wanted.source(end)
        if (
            like
            and source
            and end.role != "member"
            and like.local_address is None is not end.local_address
        ):
            settings.put(("local-address",), Tree.of([(source,)]))
        self.join(name, end.address, Tree(settings | own))

    def home_of(self, group: str) -> str:
        """The group that this one was split off, or itself."""
        return group

    def _like(self, end: Neighbor) -> Neighbor | None:
        key = end.role, family_of(end.address), frozenset(self.meant[end.address])
        if key not in self._likes:
            candidates = [
                next(iter(ends.values()))
                for address, ends in self.ends.items()
                if ends and address in self.reader.sessions and family_of(address) == key[1]
            ]
            self._likes[key] = max(
                (each for each in candidates if each.role == end.role),
                key=lambda each: (
                    self.ends[each.address].keys() == key[2],
                    each.address in self.meant,
                    len(self.members[self.session(each.address).group_name]),
                ),
                default=None,
            )
        like = self._likes[key]
        return None if like is None or like.rendered else like

    def _name(self, address: str, end: Neighbor) -> None:
        """A neighbour of a listen range needs a statement of its own to have settings."""
        if self._wanted_ends(address):
            session = self._range_of(address)
            self.join(
                session.group_name,
                address,
                Tree(session.neighbor | Tree.of([("description", FROM_RANGE)])),
            )

    def _range_of(self, address: str) -> Session:
        ranges = {replace(end, name=end.address) for end in self.reader.speaker.listen}
        found = accepting(Speaker("", 0, listen=tuple(ranges)), [address]).neighbors
        return self.session(found[0].name)

    def _change_role(self, session: Session, ends: Ends) -> None:
        end = next(iter(ends.values()))
        roles = {each.role for each in ends.values()}
        if roles == {"client"} and self.reader.roles[session] == "internal":
            cluster_id = end.cluster_id or self.wanted.cluster_id or self.wanted.router_id
            self.assign({session.address: {"cluster": self.with_cluster(session, cluster_id)}})
        elif roles == {"internal"} and "cluster" not in session.inherits:
            self.assign({session.address: {"cluster": None}})
        elif len(roles) == 1:  # it cannot unset what it inherits, so it joins another group
            if "authentication-key" in session.inherits and not self.copies_secrets:
                raise NotWritableError(f"{end.address} would lose its password in another group")
            kept = {w: n for w, n in session.settings.items() if w.startswith("authentication")}
            own = {
                w: n
                for w, n in session.neighbor.items()
                if w not in (*_OF_LIKES, "group", "peer-as")
            }
            self.leave(session)
            self._add(end, Tree(kept | own))
            chain = {f"{d}_policy": getattr(end, f"{d}_policy") or () for d in DIRECTIONS}
            self._placed[session.address] = {f: replace(each, **chain) for f, each in ends.items()}

    def _families(self) -> bool:
        wanted: dict[str, Settings] = {}
        for address in (*self._by_address(), *self._placed):
            families = self._placed.get(address) or self._wanted_ends(address)
            if (
                address in self.reader.sessions
                and families
                and families.keys() != self.ends[address].keys()
            ):
                wanted[address] = {"family": self.with_families(self.session(address), [*families])}
        self.assign(wanted)
        return bool(wanted)

    def _settings(self) -> bool:
        for each in (each for each in self.asked if each.setting == "policies" and each.key):
            self._chains.revise(each.key or "", each.wanted)
        changed = {a: s for a, s in self._by_address().items() if a in self.reader.sessions}
        for_all = {each.setting for each in self.asked if each.neighbor is None} - {"policies"}
        for_all = {
            name for name in for_all if name in (*_OF_ALL, "view") or name.startswith("multipath")
        }
        for address in self.reader.sessions if for_all else ():
            if address in self.meant:
                changed[address] = changed.get(address, set()) | for_all
        wanted = {address: self._wanted_ends(address) for address in changed}
        own = self._originate() if "originates" in for_all else None
        settings = {
            address: dict(self._of_session(self.session(address), ends, changed[address], own))
            for address, ends in wanted.items()
            if ends
        }
        self._add_policies()
        self.regroup(wanted, changed)
        if changed:
            self._read()
            self.assign(settings)
        return bool(self.asked) or bool(changed)

    def _of_session(
        self, session: Session, ends: Ends, changed: set[str], own: bool | None
    ) -> Iterator[tuple[str, Tree | None]]:
        end = next(iter(ends.values()))
        leaves = {
            "asn": ("peer-as", end.asn),
            "local_address": ("local-address", end.local_address),
        }
        yield from ((w, Tree.of([(str(v),)])) for name, (w, v) in leaves.items() if name in changed)
        if "prefer_external" in changed:
            needed = self.wanted.prefer_external or "preference" in session.inherits
            value = BGP_PREFERENCE + self.wanted.prefer_external
            yield "preference", Tree.of([(str(value),)]) if needed else None
        if "cluster_id" in changed and end.role == "client":
            cluster_id = end.cluster_id or self.wanted.cluster_id or self.wanted.router_id
            yield "cluster", self.with_cluster(session, cluster_id)
        for direction in DIRECTIONS:
            causes = changed & _BY_POLICY[direction] - (
                {"view"} if end.role != "route-server" else set()
            )
            if causes and any(family in ROUTED for family in ends):
                names, for_vpn = self._chains.chain(session, direction, ends, own)
                yield from self.with_chain(direction, names, for_vpn).items()
        yield from self.spell(session, ends, changed).items()

    def define(self, name: str, policy: Policy) -> str:
        return self._chains.define(name, policy)

    def _originate(self) -> bool:
        """A route of its own is a static one that the last policy of each chain accepts."""
        before = {route.prefix for route in self.running.originates if route.in_bgp}
        routes = [route for route in self.wanted.originates if route.in_bgp]
        has = {each.route.prefix for each in self.reader.own_routes}
        for prefix in sorted({route.prefix for route in routes} - has):
            self.standby_route(prefix, True)
        for prefix in before - {route.prefix for route in routes}:
            self.standby_route(prefix, False)
        if routes:
            self._chains.define(chains.ORIGINATE, chains.origination(routes))
        return bool(routes)

    def _ranges(self) -> bool:
        """A neighbour that orr named goes back to its range once it has nothing of its own."""
        named = [
            s for s in self.reader.sessions.values() if s.neighbor.has("description", FROM_RANGE)
        ]
        idle = []
        for session in named:
            own = {w: n for w, n in session.neighbor.items() if w not in ("description", "group")}
            if accepting(Speaker("", 0, listen=self.running.listen), [session.address]).neighbors:
                covering = self._range_of(session.address)
                idle += [session] * (
                    (covering.group_name, covering.neighbor) == (session.group_name, own)
                )
        for session in idle:
            self.leave(session)
        return bool(idle)

    def _by_address(self) -> dict[str, set[str]]:
        self._differences: dict[str, list[Difference]] = defaultdict(list)
        for each in self.asked:
            if each.neighbor:
                self._differences[each.neighbor.address].append(each)
        return {a: {each.setting for each in found} for a, found in self._differences.items()}

    def _wanted_ends(self, address: str) -> Ends:
        """As it runs, but for what is asked."""
        ends = dict(self.ends[address])
        for each in self._differences.get(address, ()):
            family = each.neighbor.family if each.neighbor else "other"
            if each.setting != "session":
                ends[family] = replace(ends[family], **{each.setting: each.wanted})
            elif each.wanted:
                ends[family] = each.wanted
            else:
                del ends[family]
        return ends


_OTHER = Tree({"": Tree()})


def _same(first: Tree | None, second: Tree | None) -> bool:
    if first is None or second is None or first != second:
        return first is second
    return all(
        [*first.at(*w)] == [*second.at(*w)]
        for w in ((), ("policy",))
        if not any(first.at(*w).values())
    )
