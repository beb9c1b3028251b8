"""How Junos spells what an edit sets."""

from collections.abc import Mapping, Sequence

from orr_automation._model.policy import Match, Policy, Term
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import FAMILIES, ROUTED, Family, family_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.junoslike.chains import Direction
from orr_automation._platforms.common.junoslike.editor import Ends, Settings, leaf
from orr_automation._platforms.common.junoslike.groups import PREFIX, checksum
from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.junoslike.writing import STANDBY, Writer
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import Difference
from orr_automation._platforms.junos import apply_paths, families, siblings
from orr_automation._platforms.junos.capabilities import MAX_PATHS, OVER_TUNNELS
from orr_automation._platforms.junos.config import BGP, INACTIVE, in_order
from orr_automation._platforms.junos.policy_writer import JunosPolicyWriter
from orr_automation._platforms.junos.reader import JunosReader
from orr_automation._platforms.junos.router import SWITCHES
from orr_automation._platforms.junos.siblings import GROUP

_OPTIONS = ("routing-options",)


class JunosWriter(Writer[JunosReader]):
    bgp = BGP
    new_policy_writer = JunosPolicyWriter

    def run(self) -> None:
        if name := self.reader.logical_system:
            raise NotWritableError(f"orr reads the logical system {name}, but does not edit it")
        before = self.reader
        super().run()
        apply_paths.keep_whole(before, self.reader, self.places)
        in_order(self.config)

    def new_reader(self, config: Tree) -> JunosReader:
        return JunosReader(config)

    def new_places(self) -> Places:
        config = self.config
        applied = {path[-1] for path in config.walk() if path[-2:-1] == ("apply-groups",)}
        groups = [("groups", name) for name in config.at("groups") if name in applied]
        home = ("groups", "ORR") if config.has("apply-groups", "ORR") else ()
        return Places(config, [(), *groups], home)

    def path(self, group: str, address: str) -> Words:
        return *GROUP, group, "neighbor", address

    def join(self, group: str, address: str, settings: Tree) -> None:
        self.places.put((*GROUP, group, "neighbor"), address, settings)

    def shut(self, session: Session) -> None:
        for path in self.places.of(self.path(session.group_name, session.spelling)):
            self.config.add(*path, INACTIVE)

    def start(self, address: str) -> bool:
        """One that an earlier release took over is inactive twice: start orr's."""
        for name in sorted(self.reader.config.at(*GROUP), key=lambda n: not n.startswith(PREFIX)):
            found = self.places.of(self.path(name, address))
            marks = [(*p, word) for p in found for word in (INACTIVE, "shutdown", "disable")]
            if stopped := [mark for mark in marks if self.config.has(*mark)]:
                for mark in stopped:
                    self.config.remove(mark, keep=len(mark))
                return True
        return False

    def router(self, difference: Difference) -> None:
        setting, wanted = difference.setting, difference.wanted
        if setting == "router_id":
            if any(each.protocol == "ospf" for each in self.reader.links[1]):
                raise NotWritableError(
                    f"the router ID {wanted} would restart OSPF too, which has {difference.was}; "
                    "give that one as `router_id`"
                )
            self.places.set(_OPTIONS, ("router-id",), wanted)
        elif setting == "asn":
            self.places.set(_OPTIONS, ("autonomous-system",), str(wanted))
        elif setting == "confederation" and (members := self.member_ases()) is not None:
            value = Tree.of([(str(wanted),), *(("members", str(asn)) for asn in members)])
            self.places.put(_OPTIONS, "confederation", value if wanted else None)
        for word, (name, value) in SWITCHES.items():
            if setting == f"decision.{name}":
                on = "as-path" in wanted if name == "ignore" else wanted == value
                self.places.set(BGP, ("path-selection", word), "" if on else None)

    def with_families(self, session: Session, wanted: Sequence[Family]) -> Tree:
        listed = session.settings.at("family").clone()
        for family, words in [*families.listed(listed)]:
            if family not in wanted:
                listed.remove(words)
        for family in (each for each in wanted if each in families.SPELLING):
            listed.add(*families.SPELLING[family])
        return listed

    def with_cluster(self, session: Session, cluster_id: str) -> Tree:
        return leaf(cluster_id)

    def with_chain(self, direction: Direction, names: list[str], for_vpn: bool) -> Settings:
        chain: Settings = {direction: Tree.of((name,) for name in names) or None}
        return chain | ({"vpn-apply-export": Tree()} if for_vpn else {})

    def spell(self, session: Session, ends: Ends, changed: set[str]) -> Settings:
        routed = [end for end in ends.values() if end.family in ROUTED]
        settings: Settings = {}
        if changed & {"send", "send_prefixes", "receive", "aigp"}:
            listed = self.with_families(session, [*ends])
            for end in routed:
                self._in_family(listed.add(*families.SPELLING[end.family]), end)
            implied = Tree.of([families.SPELLING[family_of(session.address)]])
            settings["family"] = (
                None if listed == implied and "family" not in session.inherits else listed
            )
        if "best_external" in changed:
            settings["advertise-external"] = _flag(any(end.best_external for end in routed))
        if "client_to_client" in changed and any(end.role == "client" for end in routed):
            settings["no-client-reflect"] = _flag(not self.wanted.client_to_client)
        if changed & {"multipath.ibgp", "multipath.relax"}:
            sharing = [
                m for e in routed if (m := self.wanted.multipath.get(e.family)) and m.ibgp > 1
            ]
            off = Tree.of([("disable",)]) if "multipath" in session.inherits else None
            relaxed = [("multiple-as",)] * any(each.relax for each in sharing)
            settings["multipath"] = Tree.of(relaxed) if sharing else off
        return settings

    def standby_route(self, prefix: str, wanted: bool) -> None:
        table = ("rib", "inet6.0") if ":" in prefix else ()
        path = (*_OPTIONS, *table, "static", "route", prefix)
        route = Tree.of([("discard",), ("preference", STANDBY)])
        if wanted:
            self.places.put(path[:-1], prefix, route)
        elif self.reader.config.find(*path) == route:
            self.places.delete(path, 0)

    def regroup(self, wanted: Mapping[str, Ends], changed: Mapping[str, set[str]]) -> bool:
        views: dict[str, Neighbor] = {}
        for address, ends in wanted.items():
            unicast = [end for end in ends.values() if end.family in FAMILIES]
            if "view" in changed[address] and unicast and unicast[0].role == "client":
                named = self.meant.get(address, {}).get(unicast[0].family, unicast[0])
                views[address] = Neighbor(address, 0, view=unicast[0].view, group=named.group)
        if self.reader.tunnels and any(end.view.roots for end in views.values()):
            raise NotWritableError("Junos cannot {}; {}".format(*OVER_TUNNELS))
        if views:
            self.left.update(siblings.Siblings(self.reader, self.places).give(views))
        return bool(views)

    def home_of(self, group: str) -> str:
        home = siblings.home_of(group)
        return home if self.reader.config.has(*GROUP, home) else group

    def may_edit(self, group: str) -> bool:
        """A sibling stays a copy, so that its members lose nothing when they move back."""
        return siblings.home_of(group) == group

    def _in_family(self, settings: Tree, end: Neighbor) -> None:
        running = self.ends.get(end.address, {}).get(end.family, Neighbor("", 0))
        send = ("add-path", "send")
        if end.receive:
            settings.add("add-path", "receive")
        elif running.receive:
            settings.remove(("add-path", "receive"))
        if (end.send, end.send_prefixes) != (running.send, running.send_prefixes):
            settings.remove(send)
            if end.send == "all":
                settings.add(*send, "path-selection-mode", "all-paths")
            if end.send != "best":
                settings.add(*send, "path-count", str(MAX_PATHS if end.send == "all" else end.send))
            if end.send != "best" and end.send_prefixes:
                settings.add(*send, "prefix-policy", self._prefix_policy(end.send_prefixes))
        if bool(end.aigp) != bool(running.aigp):
            settings.pop("aigp", None)
            settings.update({"aigp": Tree()} if end.aigp else {})

    def _prefix_policy(self, prefixes: tuple[str, ...]) -> str:
        """A term for each length, since route filters that overlap hide each other."""
        kinds = dict.fromkeys((family_of(each), each.rpartition("/")[2]) for each in prefixes)
        groups = ([p for p in prefixes if (family_of(p), p.rpartition("/")[2]) == k] for k in kinds)
        terms = tuple(Term(match=Match(prefixes=tuple(each)), then="accept") for each in groups)
        name = f"{PREFIX}{checksum(prefixes)}-PREFIXES"
        return self.chains.define(name, Policy(terms=terms, otherwise="reject"))


def _flag(on: bool) -> Tree | None:
    return Tree() if on else None
