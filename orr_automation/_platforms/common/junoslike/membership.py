"""Neighbours that come, go or change their role, and the groups that they are in."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

from orr_automation._model.speaker import Neighbor, Speaker, accepting
from orr_automation._model.values import family_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike.editor import Editor, Ends, R, leaf
from orr_automation._platforms.common.junoslike.groups import NEXT_HOP, NO_TRANSIT, PREFIX
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference
from orr_automation._platforms.templates import plain_text

FROM_RANGE = "Named by orr, from a listen range"
_OF_ROLE = ("type", "cluster", "local-address", "local-as", "multihop", "route-server-client")
_OF_GROUP = (
    *("neighbor", "allow", "dynamic-neighbor", "dynamic-neighbor-limit", "description"),
    *("optimal-route-reflection", "peer-as-list", "mvpn-iana-rt-import", "static-group"),
)
_NAMING_NEIGHBORS = {"confederation": NEXT_HOP, "route-server": NO_TRANSIT}
"""The policy of orr's that lists all neighbours of a role."""


class Membership(Editor[R]):
    copies_secrets = True

    @abstractmethod
    def join(self, group: str, address: str, settings: Tree) -> None: ...

    @abstractmethod
    def shut(self, session: Session) -> None: ...

    @abstractmethod
    def start(self, address: str) -> bool:
        """Start a neighbour that is shut down, if there is one."""

    @abstractmethod
    def router(self, difference: Difference) -> None:
        """Write a setting of the router's, if it is one that the instance holds."""

    @abstractmethod
    def with_cluster(self, session: Session, cluster_id: str) -> Tree: ...

    def home_of(self, group: str) -> str:
        """The group that this one was split off, or itself."""
        return group

    @cached_property
    def placed(self) -> dict[str, Ends]:
        """The neighbours that have joined a group, with the ends that they are to have."""
        return {}

    @cached_property
    def left(self) -> set[str]:
        """The groups that a neighbour has left."""
        return set()

    def leave(self, session: Session) -> None:
        self.left.add(session.group_name)
        path = self.path(session.group_name, session.spelling)
        self.places.delete(path, len(path) - 2)

    def place_neighbors(self) -> bool:
        likes: dict[object, Neighbor | None] = {}
        done = [self._place(address, likes) for address in self.differences]
        if self.placed and not self.reader.asn:
            self.router(Difference("asn", 0, self.wanted.asn))
        roles = {d.neighbor.role for d in self.asked if d.setting == "session" and d.neighbor}
        for name in (name for role, name in _NAMING_NEIGHBORS.items() if role in roles):
            if name in self.reader.policies.defined and name in self.template.policies.defined:
                self.chains.copy_rendered(name)
        if "confederation" in roles:
            self.router(Difference("confederation", None, self.wanted.confederation))
        return any(done)

    def return_to_ranges(self) -> bool:
        """A neighbour that orr named goes back to its range once it has nothing of its own."""
        returned = False
        for session in self.reader.sessions.values():
            named = session.neighbor.has("description", FROM_RANGE)
            if named and (covering := self._range_of(session.address)):
                own = session.neighbor.keys() - {"description", "group"}
                same = {word: session.neighbor[word] for word in own} == covering.neighbor
                if same and covering.group_name == session.group_name:
                    self.leave(session)
                    returned = True
        return returned

    def remove_empty_groups(self) -> None:
        needed = {g for name, of in self.members.items() if of for g in (name, self.home_of(name))}
        for name in sorted(self.left - needed):
            path = (*self.bgp, "group", name)
            if name.startswith(PREFIX) and not self.places.holds_only_secret(path):
                self.places.delete(path, len(self.bgp))

    def _place(self, address: str, likes: dict[object, Neighbor | None]) -> bool:
        gets, session = self.wanted_ends(address), self.reader.sessions.get(address)
        if address not in self.ends:
            self.placed[address] = gets
            if not self.start(address):
                self._add(gets, Tree(), likes)
        elif session is None:  # to have settings, a neighbour from a range needs a statement
            if covering := self._range_of(address):
                own = Tree(covering.neighbor | {"description": leaf(FROM_RANGE)})
                self.join(covering.group_name, address, own)
        elif not gets:
            (self.shut if "authentication-key" in session.neighbor else self.leave)(session)
        elif any(each.setting == "role" for each in self.differences[address]):
            self._change_role(session, gets, likes)
        else:
            return False
        return True

    def _add(self, ends: Ends, own: Tree, likes: dict[object, Neighbor | None]) -> None:
        """It joins the operator's group of its likes, or else one of orr's."""
        end = next(iter(ends.values()))
        if any(each.address == end.address for each in self.reader.external):
            raise NotWritableError(f"{end.address} is an eBGP neighbour of this router")
        if (key := (end.role, family_of(end.address), frozenset(ends))) not in likes:
            likes[key] = self._like(ends)
        like = likes[key]
        model = self.reader.sessions[like.address] if like else self._from_template(end.address)
        settings = Tree({word: node for word, node in model.neighbor.items() if word in _OF_ROLE})
        settings["description"] = leaf(plain_text(end.name, 60) or end.address)
        if not (
            model.inherits.has("peer-as", str(end.asn)) or model.settings.has("type", "internal")
        ):
            settings["peer-as"] = leaf(end.asn)
        if like and end.local_address and not like.local_address:
            settings["local-address"] = leaf(end.local_address)
        settings.update({w: node for w, node in own.items() if model.inherits.get(w) != node})
        self.join(self.home_of(model.group_name), end.address, settings)

    def _like(self, ends: Ends) -> Neighbor | None:
        end = next(iter(ends.values()))

        def likeness(other: Neighbor) -> tuple[bool, bool, int]:
            group = self.members[self.reader.sessions[other.address].group_name]
            return (
                self.ends[other.address].keys() == ends.keys(),
                other.address in self.meant,
                len(group),
            )

        kind = end.role, family_of(end.address), False
        alike = (
            n for n in self.running.neighbors if (n.role, family_of(n.address), n.dynamic) == kind
        )
        best = max(alike, key=likeness, default=None)
        return None if best is None or best.rendered else best

    def _from_template(self, address: str) -> Session:
        """The neighbour as a new router would have it. Its group is added if it is not there."""
        session = self.template.sessions[address]
        path = (*self.bgp, "group", session.group_name)
        if not self.places.of(path):
            group = Tree(
                {w: n for w, n in self.template.config.at(*path).items() if w != "neighbor"}
            )
            self.places.put(path[:-1], path[-1], group)
            for words in group.statements():
                if words[-1] in self.template.policies.defined:
                    self.chains.copy_rendered(words[-1])
        return session

    def _range_of(self, address: str) -> Session | None:
        ranges = tuple(replace(end, name=end.address) for end in self.running.listen)
        found = accepting(Speaker("", 0, listen=ranges), [address]).neighbors
        return self.reader.sessions[found[0].name] if found else None

    def _change_role(
        self, session: Session, ends: Ends, likes: dict[object, Neighbor | None]
    ) -> None:
        end, roles = next(iter(ends.values())), {each.role for each in ends.values()}
        if roles == {"client"} and self.reader.roles[session] == "internal":
            cluster = self.with_cluster(session, self.cluster_id(end))
            self.assign({session.address: {"cluster": cluster}})
        elif roles == {"internal"} and "cluster" not in session.inherits:
            self.assign({session.address: {"cluster": None}})
        elif len(roles) == 1:  # it cannot unset what it inherits, so it takes the rest elsewhere
            group = self.reader.config.at(*self.bgp, "group", session.group_name)
            if "authentication-key" in group and not self.copies_secrets:
                raise NotWritableError(f"{end.address} would lose its password in another group")
            own = {w: node for w, node in group.items() if w not in _OF_GROUP} | session.neighbor
            kept = own.keys() - {*_OF_ROLE, "group", "peer-as"}
            self.leave(session)
            self._add(ends, Tree({word: node for word, node in own.items() if word in kept}), likes)
            self.placed[session.address] = ends
