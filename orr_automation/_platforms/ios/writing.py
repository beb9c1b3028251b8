"""Edit a config in place."""

import re
from collections.abc import Sequence
from ipaddress import ip_network
from typing import ClassVar

from orr_automation._model.settings import Multipath, Origination
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import ROUTED, VPN_FAMILIES, Family, family_of, rib_of
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.flat import ROUTER, line_of
from orr_automation._platforms.common.flat_originations import network_of
from orr_automation._platforms.common.flat_writer import FlatWriter
from orr_automation._platforms.common.ledger import Ledger, as_route_map
from orr_automation._platforms.common.settings import Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.interface import Difference, Target
from orr_automation._platforms.ios import syntax
from orr_automation._platforms.ios.capabilities import ADD_PATH_FAMILIES
from orr_automation._platforms.ios.reading import CAPABILITY, Reader

_PER_MEMBER = re.compile(r".* in|(weight|update-source|default-originate|remote-as|shutdown).*")
_SELECT = "bgp additional-paths select"


class Writer(FlatWriter):
    reader: Reader
    switches: ClassVar[dict[str, tuple[str, bool]]] = {
        "client_to_client": ("no bgp client-to-client reflection", False),
        "decision.always_compare_med": ("bgp always-compare-med", True),
        "decision.missing_med_worst": ("bgp bestpath med missing-as-worst", True),
        "decision.deterministic_med": ("bgp deterministic-med", True),
        "decision.oldest_external": ("bgp bestpath compare-routerid", False),
        "decision.aigp": ("bgp bestpath aigp ignore", False),
    }

    def __init__(self, config: Tree, target: Target) -> None:
        super().__init__(config, target, Reader(config))
        self.ledger = Ledger(config)
        self._expanded = config.starting("ip community-list expanded").keys()
        self._heading = f"router bgp {self.reader.asn}"

    def apply(self, differences: Sequence[Difference]) -> None:
        for each in differences:
            if each.setting == "asn" and not each.neighbor:
                raise NotWritableError("IOS changes AS only by deleting all of `router bgp`")
            if each.neighbor and each.neighbor.dynamic:
                raise NotWritableError(
                    f"{each.neighbor.address} comes in through a listen range: name it as a "
                    "neighbour first, so that it can have settings of its own"
                )
        super().apply(differences)
        if (
            self.config.starting("ip community-list expanded").keys() - self._expanded
            and syntax.NEW_FORMAT not in self.config
        ):
            raise NotWritableError(f"a pattern of communities needs `{syntax.NEW_FORMAT}`")
        self._withdraw_selections()
        self.ledger.store(as_route_map)
        syntax.tidy(self.config)

    def overrules(self, pattern: str, statements: Sequence[str]) -> bool:
        """Members of a peer group share all that shapes what they are sent."""
        return bool(_PER_MEMBER.fullmatch(pattern)) or not statements

    def put(self, name: str, family: Family | None, pattern: str, *statements: str) -> None:
        """What a template already gives is not said again."""
        family = family and rib_of(family)
        levels = self.reader.settings(name, family).levels[len(self.bgp.levels(name, family)) :]
        given = [found[0] for found in Settings(*levels).every(pattern)]
        super().put(name, family, pattern, *(() if given == [*statements] else statements))

    def create(self, end: Neighbor, like: Neighbor | None) -> None:
        name = end.address
        for family, own in self.bgp.statements[like.address].items() if like else ():
            if family is None or family in (rib_of(each.family) for each in self._wanted_at[name]):
                self.bgp.put(
                    name, family, "", *(each for each in own if each.startswith("inherit "))
                )
        if not like or like.rendered:
            self.bgp.put(name, None, "description .*", profiles.description(end))
        self.put(name, None, r"update-source \S+", f"update-source {self._interface(end)}")
        if end.role == "confederation":
            self.put(name, None, "ebgp-multihop.*", "ebgp-multihop 255")

    def activate(self, name: str, family: Family, active: bool) -> None:
        if (table := rib_of(family)) == "other":
            raise NotWritableError("orr does not know the name of that address family")
        stays = any(rib_of(end.family) == table for end in self._wanted_at.get(name, ()))
        if not (active or stays):
            self.bgp.put(name, table, ".*")
        elif active:
            self.bgp.put(name, table, "activate", "activate")
            self.put(name, table, "send-label.*", *["send-label"] * (table != family))
            if family in VPN_FAMILIES and not self.reader.settings(name, table).has("send-comm.*"):
                self.put(name, table, "send-community.*", "send-community extended")

    def source(self, address: str) -> str:
        return self._interface(Neighbor("", 0, local_address=address))

    def network(self, route: Origination) -> tuple[Family, str]:
        if route.rd:
            raise NotWritableError("IOS originates a VPN route only in a VRF, which is yours")
        if family_of(route.prefix) == "ipv6":
            return "ipv6", f"network {route.prefix}"
        network = ip_network(route.prefix)
        is_classful = network_of(str(network.network_address)) == route.prefix
        mask = "" if is_classful else f" mask {network.netmask}"
        return "ipv4", f"network {network.network_address}{mask}"

    def on_router(self, setting: str, key: str | None) -> None:
        wanted, put = self.wanted, self.bgp.put
        super().on_router(setting, key)
        if setting == "decision.ignore":
            line = "bgp bestpath as-path ignore"
            put(ROUTER, None, line, *[line] * ("as-path" in wanted.decision.ignore))
            line = "bgp bestpath igp-metric ignore"
            for family in {rib_of(end.family) for end in wanted.neighbors if end.family in ROUTED}:
                put(ROUTER, family, line, *[line] * ("distance" in wanted.decision.ignore))
        elif setting.startswith("multipath.") and key not in VPN_FAMILIES:
            family = next(each for each in ROUTED if each == key)
            shares = wanted.multipath.get(family) or Multipath()
            counts = {"maximum-paths": shares.ebgp or 1, "maximum-paths ibgp": shares.ibgp}
            lines = (f"{words} {count}" for words, count in counts.items() if count > 1)
            put(ROUTER, rib_of(family), "maximum-paths .*", *lines)
            line = "bgp bestpath as-path multipath-relax"
            put(ROUTER, None, line, *[line] * shares.relax)
        elif setting == "prefer_external":
            self._weigh()

    def on_session(self, setting: str, end: Neighbor) -> None:
        name, family = end.address, end.family
        super().on_session(setting, end)
        if setting in ("import_policy", "export_policy"):
            self._attach(end, "in" if setting == "import_policy" else "out", getattr(end, setting))
        elif setting in ("send", "receive") and family in ADD_PATH_FAMILIES:
            self._add_path(end, setting)
        elif setting == "next_hop":
            lines = {"self": ["next-hop-self"], "always-self": ["next-hop-self all"]}
            self.put(name, family, "next-hop-self.*", *lines.get(end.next_hop, ()))
        elif setting == "send_communities":
            extended = self.reader.settings(name, family).has("send-community (extended|both)")
            kinds = {(True, True): " both", (True, False): "", (False, True): " extended"}
            kind = kinds.get((bool(end.send_communities), extended or family in VPN_FAMILIES))
            self.put(
                name, family, "send-community.*", *[f"send-community{kind}"] * (kind is not None)
            )
        elif setting == "diverse_path":
            self.flag(end, "advertise diverse-path backup", end.diverse_path)
            self._select(family, "backup" if end.diverse_path else None)
        elif setting == "best_external":
            self._best_external(end)
        elif setting == "aigp":
            self.flag(end, "aigp", bool(end.aigp))
        elif setting == "cluster_id":
            ids = [f"cluster-id {end.cluster_id}"] if end.cluster_id else []
            self.put(name, None, "cluster-id .*", *ids)

    def _attach(self, end: Neighbor, direction: str, chain: tuple[str, ...] | None) -> None:
        named = dict(self.policies.attachments(chain or (), end.family))
        self.attach(end, direction, named)
        inherits = self.reader.settings(end.address, end.family).has(rf"route-map \S+ {direction}")
        if inherits and "route-map" not in named and not self.bgp.group_of(end.address):
            self.attach(
                end, direction, named | {"route-map": self.policies.route_map((), end.family)}
            )

    def _add_path(self, end: Neighbor, setting: str) -> None:
        name, family = end.address, end.family
        has = self.ends.get((name, family))
        receives = end.receive or bool(has and has.receive and not end.declines_add_path)
        sends = end.send != "best"
        shared = self.reader.capability(Settings(), family)
        offered = " ".join(["send"] * sends + ["receive"] * receives)
        # An offer to send does nothing without `advertise`, so the family's may stay.
        suffices = ("receive" in shared) == receives and ("send" in shared or not sends)
        lines = [] if suffices else [f"additional-paths {offered or 'disable'}"]
        if not self._offers(end, sends, receives):
            self.put(name, family, CAPABILITY, *lines)
        if setting == "send":
            mode = f"best {end.send}" if isinstance(end.send, int) else end.send
            lines = [f"advertise additional-paths {mode}"] * sends
            self.put(name, family, "advertise additional-paths .*", *lines)
            self._select(family, mode if sends else None)

    def _offers(self, end: Neighbor, sends: bool, receives: bool) -> bool:
        """Whether its capabilities can stay. One to send goes with the paths that were sent."""
        now = self.reader.capability(self.reader.settings(end.address, end.family), end.family)
        has = self.ends.get((end.address, end.family))
        ends_sending = bool(has and has.send != "best" and not sends)
        return ("receive" in now) == receives and ("send" in now or not sends) and not ends_sending

    def _best_external(self, end: Neighbor) -> None:
        family, line = rib_of(end.family), "bgp advertise-best-external"
        alike = [
            e for e in self.wanted.neighbors if rib_of(e.family) == family and e.role != "client"
        ]
        everywhere = all(each.best_external for each in alike)
        was_everywhere = line in self.bgp.own(ROUTER, family)
        self.bgp.put(ROUTER, family, line, *[line] * everywhere)
        for each in alike if was_everywhere != everywhere else [end]:
            alone = each.best_external and not everywhere
            if each.address in self.bgp.statements:
                self.flag(each, "advertise best-external", alone)
                self._select(family, "best-external" if alone else None)

    def _select(self, family: Family, mode: str | None) -> None:
        selected = self.reader.selected(family)
        if mode and mode not in selected and not (mode == "best 2" and "best 3" in selected):
            heading = self.bgp.headings[rib_of(family)]
            if mode == "best 3":  # there is one count, and 3 covers 2
                self.bgp.put(ROUTER, rib_of(family), f"{_SELECT} best 2")
            self.ledger.add(self._heading, heading, f"{_SELECT} {mode}")

    def _withdraw_selections(self) -> None:
        templates = self.bgp.tree.starting("template").values()
        for statement in self.ledger.added():
            mode = statement[-1].removeprefix(f"{_SELECT} ")
            users = (
                line for block in (self.config.at(*statement[:-1]), *templates) for line in block
            )
            words = "best [23]" if mode == "best 3" else mode
            if mode != statement[-1] and not any(
                re.search(rf"advertise (\S+ )?{words}$", each) for each in users
            ):
                self.ledger.withdraw(statement)
        self.ledger.forget_what_is_gone()

    def _weigh(self) -> None:
        for (name, family), weight in self.reader.external.items():
            line = line_of(name, f"weight {profiles.EXTERNAL_WEIGHT}")
            statement = self._heading, self.bgp.headings[rib_of(family)], line
            if not self.wanted.prefer_external:
                self.ledger.withdraw(statement)
            elif not weight:
                self.ledger.add(*statement)

    def _interface(self, end: Neighbor) -> str:
        own = {a.partition("/")[0]: i.name for i in self.reader.igp.interfaces for a in i.addresses}
        if (interface := profiles.source_interface(end, self.target, own)) is None:
            raise NotWritableError(f"no interface has the address {end.local_address}")
        return interface
