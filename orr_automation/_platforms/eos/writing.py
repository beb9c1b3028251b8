"""Edit an EOS config in place. A neighbour's own line, a `no` too, overrides its group's."""

import re
from collections.abc import Sequence
from functools import cache
from typing import ClassVar

from orr_automation._model.settings import Multipath, NextHop, Origination
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.flat import ROUTER, line_of
from orr_automation._platforms.common.flat_writer import FlatWriter
from orr_automation._platforms.common.ledger import ADDED, MEANT, Ledger, is_ledger
from orr_automation._platforms.common.profiles import EXTERNAL_WEIGHT, MARK
from orr_automation._platforms.common.route_map_writing import PolicyWriter
from orr_automation._platforms.common.settings import Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.eos import route_maps, syntax
from orr_automation._platforms.eos.reading import (
    FAMILY_OF,
    OWN_POSITION,
    PRESERVE,
    RIBD,
    SEND,
    Reader,
)
from orr_automation._platforms.interface import Difference, Target

_CLIENT, _SELF, _RECEIVE = "route-reflector-client", "next-hop-self", "additional-paths receive"
_DISCARD = f"Null0 254 name {MARK}origin"
_OWN = re.compile(rf"(?:route-map|ip(?:v6)? prefix-list) ({MARK}\S+).*")


class Writer(FlatWriter):
    """One pass: see `common.passes`."""

    reader: Reader
    joins = "peer group"
    switches: ClassVar[dict[str, tuple[str, bool]]] = {
        "client_to_client": ("no bgp client-to-client reflection", False),
        "decision.always_compare_med": ("bgp always-compare-med", True),
        "decision.missing_med_worst": ("bgp bestpath med missing-as-worst", True),
        "decision.oldest_external": ("bgp bestpath tie-break router-id", False),
    }

    def __init__(self, config: Tree, ledger: Ledger, target: Target) -> None:
        super().__init__(config, target, Reader(config))
        self.ledger = ledger
        for words, family in FAMILY_OF.items():
            self.bgp.headings.setdefault(family, f"address-family {words}")
        roles = {end.role for end in self.wanted.neighbors}
        self._border = "confederation" in roles or self.reader.border
        self._relays = self._border or "client" in roles or self.reader.reflects
        self._policies = cache(self._policy_writer)
        self._families: dict[str, dict[Family, Neighbor]] = {}
        for end in (*self.running.neighbors, *self.wanted.neighbors):
            self._families.setdefault(end.address, {})[end.family] = end

    def apply(self, differences: Sequence[Difference]) -> None:
        if RIBD in self.config and any(each.setting in ("view", "send") for each in differences):
            raise NotWritableError("orr needs `service routing protocols model multi-agent`")
        super().apply(differences)

    def overrules(self, pattern: str, statements: Sequence[str]) -> bool:
        return True

    def put(self, name: str, family: Family | None, pattern: str, *statements: str) -> None:
        self.bgp.put(name, family, pattern)
        inherited = self.reader.settings(name, family).find(pattern)
        if inherited and not statements:
            self.bgp.put(name, family, pattern, f"no {syntax.setting(inherited[0])}")
        elif not inherited or (inherited[0],) != statements:
            self.bgp.put(name, family, pattern, *statements)

    def create(self, end: Neighbor, like: Neighbor | None) -> None:
        name = end.address
        self.bgp.put(name, None, "description .*", profiles.description(end))
        self._source(end)
        if not self.bgp.group_of(name):
            self.put(name, None, "maximum-routes .*", "maximum-routes 0")
            if end.send_communities is None and self.target.lets_communities_pass:
                self.put(name, None, "send-community.*", "send-community")
        if end.role == "confederation":
            self.put(name, None, "ebgp-multihop.*", "ebgp-multihop")
            self.put(name, None, "next-hop-unchanged", "next-hop-unchanged")

    def activate(self, name: str, family: Family, active: bool) -> None:
        if family not in self.bgp.headings:
            return
        self.bgp.put(name, family, "activate" if active else ".*")
        if self.reader.is_active(name, family) != active:
            self.bgp.put(name, family, "activate", "activate" if active else "no activate")

    def source(self, address: str) -> str:
        return self.target.interface or profiles.DEFAULT_INTERFACE

    def network(self, route: Origination) -> tuple[Family, str]:
        """It needs a route, so one that is unconditional gets a discard route."""
        family = family_of(route.prefix)
        discard = f"{route_maps.ip_word(family)} route {route.prefix} {_DISCARD}"
        has_one = any(route.prefix in prefixes for prefixes in self.reader.igp.routes.values())
        if not any(
            own.prefix == route.prefix and not own.conditional for own in self.wanted.originates
        ):
            self.config.pop(discard, None)
        elif not has_one and route.source == "network":
            self.config.add(discard)
        self.bgp.put(ROUTER, None, rf"network {re.escape(route.prefix)}( .*)?")
        return family, f"network {route.prefix}"

    def on_router(self, setting: str, key: str | None) -> None:
        wanted, put = self.wanted, self.bgp.put
        if setting == "router_id":
            put(ROUTER, None, "router-id .*", f"router-id {wanted.router_id}")
        elif setting == "rewrites_reflected":
            line = f"{PRESERVE} always" if wanted.rewrites_reflected is False else PRESERVE
            put(ROUTER, None, f"{PRESERVE}.*", line)
        elif setting == "decision.ignore":
            for step, words in (
                ("as-path", "as-path ignore"),
                ("distance", "skip next-hop igp-cost"),
            ):
                line = f"bgp bestpath {words}"
                put(ROUTER, None, line, *[line] * (step in wanted.decision.ignore))
        elif setting == "decision.order":
            line = "bgp bestpath tie-break cluster-list-length"
            put(ROUTER, None, line, *[line] * bool(wanted.decision.order))
        elif setting.startswith("multipath."):
            self._multipath(
                next(
                    each for f, each in [*wanted.multipath.items(), (key, Multipath())] if f == key
                )
            )
        elif setting == "prefer_external":
            self._weights()
        else:
            super().on_router(setting, key)

    def on_session(self, setting: str, end: Neighbor) -> None:
        name = end.address
        if setting in ("send", "send_prefixes"):
            self._send(end)
        elif setting == "receive" and (end.receive or end.declines_add_path):
            self._offer(end, _RECEIVE, _RECEIVE if end.receive else None, usual=_RECEIVE)
        elif setting in ("role", "view"):
            self._reflect(end)
        elif setting in ("import_policy", "preference"):
            self._inbound(end)
        elif setting in ("export_policy", "next_hop"):
            self._outbound(end, setting)
        elif setting == "local_address":
            self._source(end)
        elif setting == "send_communities":
            self.put(
                name, None, "send-community.*", *["send-community"] * bool(end.send_communities)
            )
        elif setting == "weight":
            self.put(name, None, r"weight \d+", *[f"weight {end.weight}"] * bool(end.weight))
        elif setting == "default_originate":
            lines = ["default-originate always"] * end.default_originate
            self.put(name, end.family, "default-originate(?: always)?", *lines)
        else:
            super().on_session(setting, end)

    def prune(self) -> None:
        members = self.bgp.members()
        self.bgp.remove(
            [n for n in self.bgp.statements if n.startswith(MARK) and not members.get(n)]
        )
        for _ in range(2):  # route maps, and then their lists
            lines = (
                path[-1] for path in self.config.walk() if len(path) > 1 and not is_ledger(path[0])
            )
            used = {word for line in lines if MARK in line for word in line.split()}
            for found in [*filter(None, map(_OWN.fullmatch, self.config))]:
                if found[1] not in used and not is_ledger(found[0]):
                    del self.config[found[0]]
        syntax.tidy(self.config)
        self.ledger.forget_what_is_gone()
        for statement, verb in [*self.ledger.entries.items()]:
            if verb == MEANT and statement[-1].split()[1] not in self.bgp.statements:
                del self.ledger.entries[statement]

    def _policy_writer(self, family: Family) -> PolicyWriter:
        return PolicyWriter(
            self.config, route_maps.dialect(self.config, family), self.wanted.policies
        )

    def _source(self, end: Neighbor) -> None:
        own = self.reader.igp.interfaces
        by_address = {each.partition("/")[0]: port.name for port in own for each in port.addresses}
        source = profiles.source_interface(end, self.target, by_address)
        self.put(
            end.address, None, r"update-source \S+", *[f"update-source {source}"] * bool(source)
        )

    def _send(self, end: Neighbor) -> None:
        line = f"additional-paths send {'any' if end.send == 'all' else f'limit {end.send}'}"
        if end.send_prefixes:
            line += (
                f" prefix-list {route_maps.add_list(self.config, end.send_prefixes, end.family)}"
            )
        self._offer(end, SEND, None if end.send == "best" else line)

    def _offer(
        self, end: Neighbor, pattern: str, line: str | None, usual: str | None = None
    ) -> None:
        """ADD-PATH may also be set for all neighbours."""
        self.bgp.put(end.address, end.family, pattern)
        for_all = Settings(*self.bgp.levels(ROUTER, end.family)).said(f"bgp {pattern}")
        said = self.reader.settings(end.address, end.family).said(pattern) or for_all or usual
        now = None if not said or said.startswith("no ") else said.removeprefix("bgp ")
        if now != line:
            self.bgp.put(
                end.address, end.family, pattern, line or f"no {syntax.setting(now or '')}"
            )

    def _reflect(self, end: Neighbor) -> None:
        """A client in all its families says so once, above them."""
        name, family, is_client = end.address, end.family, end.role == "client"
        pattern = f"{_CLIENT}(?: .*)?"
        was_in_family = any(re.fullmatch(pattern, line) for line in self.bgp.own(name, family))
        if end.view.by == "client":
            self.put(name, family, pattern, OWN_POSITION)
        elif was_in_family or len({e.role for e in self._families[name].values()}) > 1:
            self.put(name, family, pattern, *[_CLIENT] * is_client)
        else:
            self.put(name, None, pattern, *[_CLIENT] * is_client)
            self.put(name, family, pattern, *[_CLIENT] * is_client)

    def _inbound(self, end: Neighbor) -> None:
        has = self.ends.get((end.address, end.family), end)
        chain = (has.import_policy if end.import_policy is None else end.import_policy) or ()
        named = (
            dict(self._attachments(chain, end))
            if end.import_policy
            else self._kept(end, "in", chain)
        )
        if end.preference and "route-map" in named:
            raise NotWritableError(
                f"neighbor {end.address} has an inbound route map, and EOS takes one"
            )
        if end.preference:
            named["route-map"] = route_maps.add_preference(self.config, end.preference, end.family)
        self._attach(end, "in", named)

    def _outbound(self, end: Neighbor, setting: str) -> None:
        has = self.ends.get((end.address, end.family), end)
        chain = (has.export_policy if end.export_policy is None else end.export_policy) or ()
        named = (
            dict(self._attachments(chain, end))
            if end.export_policy
            else self._kept(end, "out", chain)
        )
        in_force = self.reader.settings(end.address, end.family).value(r"route-map (\S+) out")
        by_map = route_maps.next_hop(self.reader.maps.entries.get(in_force or "", ()), end.family)
        if by_map == end.next_hop and "route-map" not in named and in_force:
            named["route-map"] = in_force
        elif (by_map or setting == "next_hop") and (hop := self._set_next_hop(end)):
            if "route-map" in named:
                raise NotWritableError(
                    f"the next hop toward {end.address} needs a route map, and it has one already"
                )
            named["route-map"] = route_maps.add_next_hop(self.config, hop, end.family)
        self._attach(end, "out", named)

    def _set_next_hop(self, end: Neighbor) -> NextHop | None:
        """`next-hop-self` holds for all families. Returns what is left for a route map to do."""
        own = self.bgp.own(ROUTER)
        spares = not self._border and any(line.startswith(PRESERVE) for line in own)
        if self._relays and not (spares or self._border) and end.next_hop == "self":
            ends = (each for families in self._families.values() for each in families.values())
            if spares := all(each.next_hop != "always-self" for each in ends):
                self.bgp.put(ROUTER, None, PRESERVE, PRESERVE)
        gives = "self" if spares or not self._relays else "always-self"
        by_line = {each.next_hop == gives for each in self._families[end.address].values()}
        if len(by_line) == 1:
            self.bgp.put(end.address, end.family, _SELF)
            self.put(end.address, None, _SELF, *[_SELF] * by_line.pop())
        is_on = self.reader.settings(end.address, end.family).has(_SELF)
        if is_on and (gives, end.next_hop) == ("always-self", "self"):
            self.put(end.address, None, _SELF)
        return None if end.next_hop == (gives if is_on else "unchanged") else end.next_hop

    def _attachments(self, chain: tuple[str, ...], end: Neighbor) -> dict[str, str]:
        return self._policies(end.family).attachments(chain, end.family)

    def _kept(self, end: Neighbor, direction: str, chain: tuple[str, ...]) -> dict[str, str]:
        """What gives it this chain now."""
        settings = self.reader.settings(end.address, end.family)
        filters = self.reader.maps.filters(settings, direction, end.family)
        words = ["prefix-list"] * bool(chain) + ["route-map"] * (len(chain) > len(filters))
        return {w: name for w in words if (name := settings.value(rf"{w} (\S+) {direction}"))}

    def _attach(self, end: Neighbor, direction: str, named: dict[str, str]) -> None:
        """A route map that permits all overrides an inherited one."""
        name, family = end.address, end.family
        for word in ("prefix-list", "route-map"):
            pattern = rf"{word} (\S+) {direction}"
            if self.reader.settings(name, family).value(pattern) == named.get(word):
                continue
            self.bgp.put(name, family, pattern)
            if len(self._families[name]) == 1:
                self.bgp.put(name, None, pattern)
            inherited, wanted = self.reader.settings(name, family).value(pattern), named.get(word)
            if inherited and not wanted and word == "route-map":
                wanted = self._policies(family).route_map((), family)
            if wanted and wanted != inherited:
                self.bgp.put(name, family, pattern, f"{word} {wanted} {direction}")

    def _multipath(self, wanted: Multipath) -> None:
        """One number holds for iBGP and eBGP, in all families."""
        for family in (None, *FAMILIES):
            self.bgp.put(ROUTER, family, "maximum-paths .*")
        if wanted.ibgp > 1:
            self.bgp.put(ROUTER, None, "maximum-paths .*", f"maximum-paths {wanted.ibgp}")
            line = "bgp bestpath as-path multipath-relax"
            self.bgp.put(ROUTER, None, line, *[f"no {line}"] * (not wanted.relax))
            if not self.wanted.decision.oldest_external:
                self.on_router("decision.oldest_external", None)

    def _weights(self) -> None:
        line, on = f"weight {EXTERNAL_WEIGHT}", self.wanted.prefer_external
        heading = next(each for each in self.config if each.startswith("router bgp "))
        known = dict.fromkeys(name for name, _ in self.reader.external)
        for name in (
            [peer.address for peer in self.wanted.peers if peer.address in known] if on else known
        ):
            self.put(name, None, r"weight \d+", *[line] * on)
            if on:
                self.ledger.entries[heading, line_of(name, line)] = ADDED
