"""Make a config the intent's, in place: first its neighbours, then their families, then the rest.

The config is read afresh after each step, since a neighbour inherits from the group that it joins.
"""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from orr_automation._model.values import Family
from orr_automation._platforms.common.junoslike import chains
from orr_automation._platforms.common.junoslike.chains import DIRECTIONS, Direction
from orr_automation._platforms.common.junoslike.editor import Ends, R, Settings, leaf
from orr_automation._platforms.common.junoslike.groups import BGP_PREFERENCE
from orr_automation._platforms.common.junoslike.membership import Membership
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.tree import Tree

STANDBY = "169"
"""The preference of a static route that orr adds: after the IGP's, before BGP's."""
_IN_CHAIN: dict[Direction, set[str]] = {
    "import": {"import_policy", "preference", "gateways", "import_filter"},
    "export": {"export_policy", "next_hop", "deny", "originates"},
}
_ON_SESSIONS = frozenset(
    (
        *("prefer_external", "cluster_id", "client_to_client", "import_filter", "originates"),
        *("gateways", "multipath.ibgp", "multipath.relax"),
    )
)
"""The router's settings that config may have on each session. `gateways` is its `view`."""


class Writer(Membership[R]):
    """A subclass says how its platform spells each setting."""

    @abstractmethod
    def with_families(self, session: Session, families: Sequence[Family]) -> Tree: ...

    @abstractmethod
    def with_chain(self, direction: Direction, names: list[str], for_vpn: bool) -> Settings: ...

    @abstractmethod
    def spell(self, session: Session, ends: Ends, changed: set[str]) -> Settings:
        """The settings that `changed` names, as far as no chain holds them."""

    @abstractmethod
    def standby_route(self, prefix: str, wanted: bool) -> None:
        """Add a static route that discards, or take away the one that orr added."""

    def regroup(self, wanted: Mapping[str, Ends], changed: Mapping[str, set[str]]) -> bool:
        """Write what only a group can hold. Says whether that has changed the config."""
        return False

    def run(self) -> None:
        idle = self.places.unused(self.new_policy_writer.mark)
        steps = (self._first_bgp, self._router, self.place_neighbors, self._families)
        for step in (*steps, self._settings, self.return_to_ranges):
            if step() | bool(self.chains.added):
                self.add_policies()
                self.read()
        self.remove_empty_groups()
        while gone := self.places.unused(self.new_policy_writer.mark) - idle:
            for path in gone:
                self.places.delete(path, 0)

    def _first_bgp(self) -> bool:
        if self.reader.asn or self.reader.config.at(*self.bgp, "group"):
            return False
        self.config.merge(self.rendered())
        return True

    def _router(self) -> bool:
        own = [each for each in self.asked if each.neighbor is None and each.setting != "policies"]
        for difference in own:
            self.router(difference)
        return bool(own)

    def _families(self) -> bool:
        wanted: dict[str, Settings] = {}
        for address in self.reader.sessions.keys() & (self.differences | self.placed):
            families = self.placed.get(address) or self.wanted_ends(address)
            if families and families.keys() != self.ends.get(address, {}).keys():
                listed = self.with_families(self.reader.sessions[address], [*families])
                wanted[address] = {"family": listed}
        self.assign(dict(sorted(wanted.items())))
        return bool(wanted)

    def _settings(self) -> bool:
        for each in self.asked:
            if each.setting == "policies" and each.key:
                self.chains.revise(each.key, each.wanted)
        changed = dict(self._changed())
        wanted = {address: ends for address in changed if (ends := self.wanted_ends(address))}
        if any("originates" in settings for settings in changed.values()):
            self._originate()
        settings = {
            address: dict(self._of_session(self.reader.sessions[address], ends, changed[address]))
            for address, ends in wanted.items()
        }
        if self.regroup(wanted, changed):
            self.add_policies()
            self.read()
        self.assign(settings)
        return bool(changed)

    def _changed(self) -> Iterator[tuple[str, set[str]]]:
        """A neighbour that has just joined needs what the router has on each of the others."""
        own = (each.setting for each in self.asked if each.neighbor is None)
        of_router = {"gateways" if name == "view" else name for name in own} & _ON_SESSIONS
        speaker = self.wanted
        in_use = {
            "prefer_external": speaker.prefer_external,
            "client_to_client": not speaker.client_to_client,
            "originates": any(route.in_bgp for route in speaker.originates),
            "multipath.ibgp": any(each.ibgp > 1 for each in speaker.multipath.values()),
        }
        for address in self.reader.sessions:
            settings = {each.setting for each in self.differences.get(address, ())}
            settings |= of_router if address in self.meant else set()
            settings |= {name for name, on in in_use.items() if on and address in self.placed}
            if settings:
                yield address, settings

    def _of_session(
        self, session: Session, ends: Ends, changed: set[str]
    ) -> Iterator[tuple[str, Tree | None]]:
        end, speaker = next(iter(ends.values())), self.wanted
        if "asn" in changed:
            yield "peer-as", leaf(end.asn)
        if "local_address" in changed:
            yield "local-address", leaf(end.local_address)
        if "prefer_external" in changed:
            needed = speaker.prefer_external or "preference" in session.inherits
            yield "preference", leaf(BGP_PREFERENCE + speaker.prefer_external) if needed else None
        if "cluster_id" in changed and end.role == "client":
            yield "cluster", self.with_cluster(session, self.cluster_id(end))
        own = any(r.in_bgp for r in speaker.originates) if "originates" in changed else None
        for direction in DIRECTIONS:
            if changed & _IN_CHAIN[direction]:
                names, for_vpn = self.chains.chain(session, direction, ends, own)
                yield from self.with_chain(direction, names, for_vpn).items()
        yield from self.spell(session, ends, changed).items()

    def _originate(self) -> None:
        """A route of its own is one that the last policy of each export chain accepts."""
        routes = [route for route in self.wanted.originates if route.in_bgp]
        before = {route.prefix for route in self.running.originates if route.in_bgp}
        wanted = {route.prefix for route in routes}
        for prefix in sorted(wanted - {each.route.prefix for each in self.reader.own_routes}):
            self.standby_route(prefix, True)
        for prefix in before - wanted:
            self.standby_route(prefix, False)
        if routes:
            self.chains.define(chains.ORIGINATE, chains.origination(routes))
