"""How SR OS spells what an edit sets."""

from collections.abc import Sequence

from orr_automation._model.settings import Multipath
from orr_automation._model.speaker import Neighbor, View
from orr_automation._model.values import ROUTED, Family
from orr_automation._platforms.common.junoslike.chains import Direction
from orr_automation._platforms.common.junoslike.editor import Ends, Settings
from orr_automation._platforms.common.junoslike.places import Places
from orr_automation._platforms.common.junoslike.sessions import Session
from orr_automation._platforms.common.junoslike.writing import STANDBY, Writer
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.interface import Difference
from orr_automation._platforms.sros.capabilities import ORR_FAMILIES
from orr_automation._platforms.sros.config import BGP, ROUTER, in_order
from orr_automation._platforms.sros.policy_writer import SrosPolicyWriter
from orr_automation._platforms.sros.reader import LOCATION, ROOTS, SrosReader
from orr_automation._platforms.sros.render import free_location
from orr_automation._platforms.sros.statements import FAMILY, SPELLING

_SELECTION = "best-path-selection"
_MED = (_SELECTION, "always-compare-med")


class SrosWriter(Writer[SrosReader]):
    bgp = BGP
    new_policy_writer = SrosPolicyWriter
    copies_secrets = False  # its hash is good only where it stands

    def run(self) -> None:
        used = _locations_in_use(self.config)
        super().run()
        for number in used - _locations_in_use(self.config):
            self.config.remove((*LOCATION, number), keep=len(BGP))
        in_order(self.config)

    def new_reader(self, config: Tree) -> SrosReader:
        return SrosReader(config.clone())

    def new_places(self) -> Places:
        return Places(self.config, [()])

    def path(self, group: str, address: str) -> Words:
        return *BGP, "neighbor", address

    def join(self, group: str, address: str, settings: Tree) -> None:
        self.config.put(self.path(group, address), Tree(Tree.of([("group", group)]) | settings))
        path, location = (*BGP, "group", group), ("cluster", "orr-location")
        # A group from the template has a location that is missing here, or is another's.
        if not self.reader.config.has(*path) and self.config.has(*path, *location):
            roots = self.template.roots(self.template.sessions[address])
            self.places.set(path, location, self._location(roots))

    def shut(self, session: Session) -> None:
        self.places.set(self.path("", session.spelling), ("admin-state",), "disable")

    def start(self, address: str) -> bool:
        shut = self.config.has(*self.path("", address), "admin-state", "disable")
        if shut:
            self.places.set(self.path("", address), ("admin-state",), None)
        return shut

    def router(self, difference: Difference) -> None:
        setting, wanted = difference.setting, difference.wanted
        if setting == "router_id":
            self.places.set(BGP, ("router-id",), wanted)
        elif setting == "asn":
            self.places.set(ROUTER, ("autonomous-system",), str(wanted))
        elif setting == "confederation" and (members := self.member_ases()) is not None:
            value = Tree.of(
                [("confed-as-num", str(wanted)), *(("members", str(n)) for n in members)]
            )
            self.places.put(ROUTER, "confederation", value if wanted else None)
        elif setting.startswith("decision."):
            self._decision(setting.removeprefix("decision."))
        elif setting.startswith("multipath."):
            self._multipath(next(f for f in ROUTED if f == difference.key))

    def with_families(self, session: Session, wanted: Sequence[Family]) -> Tree:
        listed = session.settings.at("family")
        kept = {w: on for w, on in listed.items() if FAMILY.get(w, "other") in wanted}
        return Tree(kept | Tree.of((SPELLING[f], "true") for f in wanted if f in SPELLING))

    def with_cluster(self, session: Session, cluster_id: str) -> Tree:
        return Tree(session.settings.at("cluster") | Tree.of([("cluster-id", cluster_id)]))

    def with_chain(self, direction: Direction, names: list[str], for_vpn: bool) -> Settings:
        chain: Settings = {direction: Tree.of(("policy", name) for name in names) or None}
        return chain | ({f"vpn-apply-{direction}": Tree.of([("true",)])} if for_vpn else {})

    def spell(self, session: Session, ends: Ends, changed: set[str]) -> Settings:
        routed = [end for end in ends.values() if end.family in ROUTED]
        settings: Settings = {}
        if changed & {"send", "receive"}:
            settings["add-paths"] = self._add_paths(session, ends)
        if changed & {"next_hop", "export_policy"} and session.settings.has(
            "next-hop-self", "true"
        ):
            settings["next-hop-self"] = _switch(session, "next-hop-self", False)
        if "aigp" in changed:
            settings["aigp"] = _switch(session, "aigp", any(end.aigp for end in routed))
        if "client_to_client" in changed and any(end.role == "client" for end in routed):
            on = self.wanted.client_to_client
            settings["client-reflect"] = _switch(session, "client-reflect", on, default=True)
        if "default_originate" in changed:
            sent = Tree.of((SPELLING[e.family], "true") for e in routed if e.default_originate)
            none = Tree.of([("ipv4", "false")]) if "send-default" in session.inherits else None
            settings["send-default"] = sent or none
        for end in routed if "best_external" in changed else ():  # only the instance has it
            words = ("advertise-external", SPELLING[end.family])
            self.places.set(BGP, words, "true" if end.best_external else None)
        viewing = [end for end in routed if end.family in ORR_FAMILIES and end.role == "client"]
        if "view" in changed and viewing:
            given = None if "cluster_id" in changed else self.reader.cluster(session)
            cluster_id = given or self.cluster_id(viewing[0])
            settings["cluster"] = self._cluster(session, cluster_id, viewing[0].view)
        return settings

    def standby_route(self, prefix: str, wanted: bool) -> None:
        path = (*ROUTER, "static-routes", "route", prefix)
        way = ("route-type", "unicast", "blackhole")
        route = Tree.of([(*way, "admin-state", "enable"), (*way, "preference", STANDBY)])
        if wanted:
            self.config.add(*path).merge(route)
        elif self.config.find(*path) == route:
            self.config.remove(path, keep=len(ROUTER))

    def _decision(self, name: str) -> None:
        wanted, running = self.wanted.decision, self.running.decision
        if name == "deterministic_med":
            self.places.set(BGP, (_SELECTION, "deterministic-med"), _word(wanted.deterministic_med))
        elif name == "ignore":
            on = "distance" in wanted.ignore
            self.places.set(BGP, (_SELECTION, "ignore-nh-metric"), "true" if on else None)
            for family in {end.family for end in self.wanted.neighbors} & {*ROUTED} - {"evpn"}:
                words = (_SELECTION, "as-path-ignore", SPELLING[family])
                self.places.set(BGP, words, "true" if "as-path" in wanted.ignore else None)
        elif "med" in name:
            value = "missing-med-infinity" if wanted.missing_med_worst else "missing-med-zero"
            if wanted.missing_med_skips:
                value = "on" if wanted.always_compare_med else "off"
            self.places.set(BGP, (*_MED, "med-value"), value)
            if (
                wanted.always_compare_med
                or running.always_compare_med
                or self.config.has(*BGP, *_MED, "strict-as")
            ):
                self.places.set(BGP, (*_MED, "strict-as"), _word(not wanted.always_compare_med))

    def _multipath(self, family: Family) -> None:
        wanted = self.wanted.multipath.get(family) or Multipath()
        counts = {"max-paths": wanted.ibgp, "ebgp": wanted.ebgp or 1}
        value = Tree.of((word, str(count)) for word, count in counts.items())
        value.update({} if wanted.relax else Tree.of([("restrict", "same-neighbor-as")]))
        general = self.config.at(*BGP, "multipath").keys() - {"family"}
        if wanted == Multipath() and not general:
            self.places.set(BGP, ("multipath", "family", SPELLING[family]), None)
        else:
            self.places.put((*BGP, "multipath", "family"), SPELLING[family], value)

    def _add_paths(self, session: Session, ends: Ends) -> Tree | None:
        """The neighbour's replaces all that it inherits, so it repeats the other families."""
        listed = session.settings.at("add-paths").clone()
        for end in (each for each in ends.values() if each.family in ROUTED):
            running, word = (
                self.ends[end.address].get(end.family, Neighbor("", 0)),
                SPELLING[end.family],
            )
            given = {
                "send": (end.send, running.send, "best"),
                "receive": (end.receive, running.receive, False),
            }
            for name, (wanted, was, default) in given.items():
                if wanted != was:
                    listed.remove((word, name))
                if wanted not in (was, default):
                    listed.add(word, name, str(wanted).lower())
        inherits = "add-paths" in session.inherits
        return listed or (Tree.of([("ipv4", "receive", "false")]) if inherits else None)

    def _cluster(self, session: Session, cluster_id: str, view: View) -> Tree:
        cluster = Tree.of([("cluster-id", cluster_id)])
        if view.roots:
            cluster.add("orr-location", self._location(view.roots, session))
            old = session.settings.at("cluster")
            if view.fallback or "allow-local-fallback" in old:
                cluster.add("allow-local-fallback", _word(view.fallback))
        return cluster

    def _location(self, roots: tuple[str, ...], session: Session | None = None) -> str:
        """One that has these roots, or the session's if all its users want them, or a new one."""
        value, locations = Tree.of(zip(ROOTS, roots, strict=False)), self.config.at(*LOCATION)
        if found := next((number for number, each in locations.items() if each == value), None):
            return found
        number = session.settings.value("cluster", "orr-location") if session else None
        users = [
            s for s in self.reader.roles if s.settings.has("cluster", "orr-location", number or "")
        ]
        ends = (self.meant.get(each.address, {}).values() for each in users)
        if not number or not all(any(end.view.roots == roots for end in each) for each in ends):
            number = str(free_location(roots, [int(each) for each in locations]))
        self.config.put((*LOCATION, number), value)
        return number


def _switch(session: Session, word: str, on: bool, default: bool = False) -> Tree | None:
    return Tree.of([(_word(on),)]) if on != default or word in session.inherits else None


def _word(on: bool) -> str:
    return str(on).lower()


def _locations_in_use(config: Tree) -> set[str]:
    return {path[-1] for path in config.walk() if path[-2:-1] == ("orr-location",)}
