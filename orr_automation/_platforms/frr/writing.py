"""Edit a config in place."""

from collections.abc import Sequence
from typing import ClassVar

from orr_automation._model.settings import Multipath, Origination
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import ROUTED, VPN_FAMILIES, Family, family_of
from orr_automation._platforms.common.editing import NotWritableError
from orr_automation._platforms.common.flat import ROUTER
from orr_automation._platforms.common.flat_writer import FlatWriter
from orr_automation._platforms.common.route_maps import ANY, FILTERS
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import names
from orr_automation._platforms.frr.capabilities import MOST_PATHS
from orr_automation._platforms.frr.reading import Reader
from orr_automation._platforms.frr.route_maps import OwnMaps
from orr_automation._platforms.interface import Difference, Target

_DIRECTIONS = {
    **dict.fromkeys(("import_policy", "preference"), "in"),
    **dict.fromkeys(("export_policy", "deny", "view"), "out"),
}


class Writer(FlatWriter):
    reader: Reader
    switches: ClassVar[dict[str, tuple[str, bool]]] = {
        "client_to_client": ("no bgp client-to-client reflection", False),
        "rewrites_reflected": ("bgp route-reflector allow-outbound-policy", True),
        "decision.always_compare_med": ("bgp always-compare-med", True),
        "decision.missing_med_worst": ("bgp bestpath med missing-as-worst", True),
        "decision.oldest_external": ("bgp bestpath compare-routerid", False),
        "decision.ignore": ("bgp bestpath as-path ignore", True),
        "decision.aigp": ("bgp bestpath aigp", True),
    }

    def __init__(self, config: Tree, target: Target) -> None:
        super().__init__(config, target, Reader(config))
        self.own = OwnMaps(target.speaker)

    def apply(self, differences: Sequence[Difference]) -> None:
        self._check(differences)
        if not (self.running.neighbors or self.running.listen) and self.wanted.neighbors:
            self._mark()
        # A border tags what it hears on every session, so all change with the first.
        if self.own.on_border != OwnMaps(self.running).on_border:
            ends = (e for e in self.wanted.neighbors if (e.address, e.family) in self.ends)
            differences = [*differences, *(Difference("next_hop", None, None, e) for e in ends)]
        super().apply(differences)
        self.reader.instance.tidy()

    def overrules(self, pattern: str, statements: Sequence[str]) -> bool:
        return True

    def create(self, end: Neighbor, like: Neighbor | None) -> None:
        name = end.address
        if end.role == "route-server" or (self.reader.marker and (not like or like.rendered)):
            self.bgp.put(
                name, None, "description .*", f"description {names.label(end.name, end.group)}"
            )
        source = self.wanted.source(end)
        if like and end.local_address in (None, like.local_address or self.wanted.loopback):
            source = self.reader.settings(like.address).value(r"update-source (\S+)") or source
        if source:
            self.put(name, None, r"update-source \S+", f"update-source {source}")
        if end.role == "confederation":
            self.put(name, None, r"ebgp-multihop .*", "ebgp-multihop 255")
        elif end.role == "route-server":
            self.bgp.put(name, None, "enforce-first-as", "no enforce-first-as")

    def activate(self, name: str, family: Family, active: bool) -> None:
        if family == "other" or family not in self.bgp.headings:
            raise NotWritableError(f"FRR has no address family {family}")
        self.bgp.put(name, family, "activate", "activate" if active else "no activate")
        is_first = family in ROUTED and not any(key[1] == family for key in self.ends)
        if active and is_first:
            self._multipath(family, "ibgp")

    def source(self, address: str) -> str:
        return address

    def network(self, route: Origination) -> tuple[Family, str]:
        if route.rd:
            return (
                "vpnv6" if ":" in route.prefix else "vpnv4",
                f"network {route.prefix} rd {route.rd} label 3",
            )
        return family_of(route.prefix), f"network {route.prefix}"

    def on_router(self, setting: str, key: str | None) -> None:
        wanted, put = self.wanted, self.bgp.put
        super().on_router(setting, key)
        if setting == "decision.deterministic_med":
            line = "bgp deterministic-med"
            put(ROUTER, None, line, line if wanted.decision.deterministic_med else f"no {line}")
        elif setting.startswith("multipath."):
            self._multipath(next(f for f in ROUTED if f == key), setting.partition(".")[2])
        elif setting == "prefer_external":
            self._weigh()
        elif setting == "originates":
            self._check_networks()
        elif setting in ("import_filter", "view"):
            if setting == "import_filter":
                self._record(
                    r"route-map \S+ in",
                    wanted.import_filter and f"route-map {wanted.import_filter} in",
                )
            for end in (end for end in wanted.neighbors if end.role in ("member", "route-server")):
                if end.address in self.bgp.statements:
                    self._attach(end, "in")

    def on_session(self, setting: str, end: Neighbor) -> None:
        name, family = end.address, end.family
        super().on_session(setting, end)
        if setting in _DIRECTIONS:
            self._attach(end, _DIRECTIONS[setting])
        elif setting == "send":
            modes = {"best": [], "all": ["all-paths"], "group-best": ["bestpath-per-AS"]}
            mode = (
                [f"best-selected {end.send - 1}"] if isinstance(end.send, int) else modes[end.send]
            )
            self.put(name, family, "addpath-tx-.*", *(f"addpath-tx-{each}" for each in mode))
            if end.send == "group-best":
                self.on_router("decision.deterministic_med", None)
        elif setting == "receive":
            declines = end.declines_add_path or bool(self.reader.label(name))
            self.flag(end, "disable-addpath-rx", declines and not end.receive)
        elif setting == "send_communities":
            lines = ["no send-community all"] * (end.send_communities is False)
            self.bgp.put(name, family, "send-community.*", *lines)
        elif setting == "next_hop" and family in ROUTED:
            self._next_hop(end)
        elif setting == "role" and family in ROUTED:
            self.flag(end, "attribute-unchanged med", end.role == "route-server")
            self._attach(end, "in")
            self._attach(end, "out")

    def _check(self, differences: Sequence[Difference]) -> None:
        settings, wanted = {each.setting for each in differences if not each.neighbor}, self.wanted
        if "asn" in settings:
            raise NotWritableError(
                f"the router runs BGP in AS {self.running.asn}, not {wanted.asn}. FRR changes AS "
                "only by deleting all of `router bgp`, so do that by hand"
            )
        by_word = [n for n in self.bgp.statements if "remote-as internal" in self.bgp.own(n)]
        if "confederation" in settings and wanted.confederation and by_word:
            raise NotWritableError(
                f"in a confederation FRR takes `remote-as internal` for eBGP: {by_word[0]}"
            )

    def _next_hop(self, end: Neighbor) -> None:
        name, family = end.address, end.family
        line = {"self": "next-hop-self", "always-self": "next-hop-self force"}.get(end.next_hop)
        if end.role == "member" or (self.own.on_border and end.next_hop == "self"):
            line = None
        group = self.bgp.group_of(name)
        inherits = group and self.reader.settings(group, family).has("next-hop-self( force)?")
        # A member cannot negate its group's statement, but this one outranks it.
        spared = bool(inherits and not line and family != "evpn")
        if end.role != "route-server":
            self.flag(end, "attribute-unchanged next-hop", spared)
        for each in ("next-hop-self", "next-hop-self force"):
            if spared or (each != line and line == "next-hop-self force"):
                self.bgp.put(name, family, each)
            else:
                self.flag(end, each, each == line)
        if self.wanted.confederation:
            self._attach(end, "in")
            self._attach(end, "out")

    def _attach(self, end: Neighbor, direction: str) -> None:
        settings = self.reader.settings(end.address, end.family)
        chain = end.import_policy if direction == "in" else end.export_policy
        theirs, _ = self.reader.parts(end.role, settings, direction)
        if chain is None:
            filters = ((word, settings.value(rf"{word} (\S+) {direction}")) for word in FILTERS)
            named = {word: name for word, name in filters if name}
        else:
            named = dict(self.policies.attachments(chain, end.family))
            theirs = named.pop("route-map", None)
        ours = self.own.inbound(end) if direction == "in" else self.own.outbound(end)
        group = self.bgp.group_of(end.address)
        inherits = group and self.reader.settings(group, end.family).has(
            rf"route-map \S+ {direction}"
        )
        if name := self.own.both(theirs, ours) or (inherits and ANY):
            named["route-map"] = self.policies.route_map((), end.family) if name == ANY else name
        for statement in self.own.statements():
            self.config.add(*statement)
        self.own.defined.clear()
        self.attach(end, direction, named)

    def _multipath(self, family: Family, key: str) -> None:
        wanted = self.wanted.multipath.get(family) or Multipath()
        if key == "relax":
            line = "bgp bestpath as-path multipath-relax"
            self.bgp.put(ROUTER, None, f"{line}.*", *[line] * wanted.relax)
            return
        if family in VPN_FAMILIES:
            return  # that is a setting of each VRF
        start = "maximum-paths ibgp" if key == "ibgp" else "maximum-paths"
        count = getattr(wanted, key) or MOST_PATHS
        self.bgp.put(ROUTER, family, rf"{start} \d+", *[f"{start} {count}"] * (count != MOST_PATHS))

    def _weigh(self) -> None:
        """FRR has no rule for `prefer_external`, but weight comes before all else."""
        prefers = self.wanted.prefer_external
        if self.reader.marker or not self.reader.external:
            self._record(r"weight \d+", names.EXTERNAL_WEIGHT if prefers else None)
        for (name, family), weight in self.reader.external.items():
            if prefers and not weight:
                self.bgp.put(name, family, r"weight \d+", names.EXTERNAL_WEIGHT)
            elif not prefers:
                self.bgp.put(name, family, names.EXTERNAL_WEIGHT)

    def _mark(self) -> None:
        if self.reader.marker:
            return
        if names.MARKER in self.bgp.statements:
            raise NotWritableError(f"orr needs the name of the peer group {names.MARKER}")
        label = f"description {names.label(self.wanted.name)}"
        self.bgp.put(names.MARKER, None, "", "peer-group", label)
        self.reader.marker = self.reader.label(names.MARKER)

    def _record(self, pattern: str, statement: str | None) -> None:
        """orr's empty peer group holds what no other statement shows."""
        if statement:
            self._mark()
        self.bgp.put(names.MARKER, "ipv4", pattern, *filter(None, [statement]))

    def _check_networks(self) -> None:
        known = {prefix for prefixes in self.reader.igp.routes.values() for prefix in prefixes}
        networks = [r for r in self.wanted.originates if r.source == "network" and not r.rd]
        if self.reader.checks_networks() and any(
            not (r.conditional or r.prefix in known) for r in networks
        ):
            line = "bgp network import-check"
            self.bgp.put(ROUTER, None, line, f"no {line}")
