"""Read a speaker from config."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from orr_automation._model.communities import LOCAL_AS, NO_ADVERTISE, NO_EXPORT
from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.policy import Match, Rewrite, policies_used
from orr_automation._model.settings import Decision, Multipath, NextHop, Origination
from orr_automation._model.speaker import NO_ROUTER_ID, Neighbor, Speaker
from orr_automation._model.values import (
    FAMILIES,
    ROUTED,
    VPN_FAMILIES,
    AddPath,
    Family,
    family_of,
    rib_of,
)
from orr_automation._platforms.common import profiles, saved_text
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.flat import ROUTER
from orr_automation._platforms.common.flat_igp import FlatIgp, IgpDefaults
from orr_automation._platforms.common.flat_reader import FlatReader
from orr_automation._platforms.common.route_map_dialect import SPELLING, Dialect
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.ios import syntax, vrfs
from orr_automation._platforms.ios.capabilities import ADD_PATH_FAMILIES

_DEEPEST = 8
_NAMED = profiles.NAMED.removeprefix("description ")
_INHERIT = re.compile(r"inherit (peer-(?:session|policy) \S+)(?: (\d{1,5}))?")
CAPABILITY = r"additional-paths (send receive|send|receive|disable)"
LABELED: dict[Family, Family] = {"ipv4": "ipv4-labeled", "ipv6": "ipv6-labeled"}
_SPEEDS = {
    "Ethernet": 10,
    "FastEthernet": 100,
    "GigabitEthernet": 1000,
    "TenGigabitEthernet": 10_000,
    "TwentyFiveGigE": 25_000,
    "FortyGigabitEthernet": 40_000,
    "HundredGigE": 100_000,
}
_IGP = IgpDefaults(
    loopback=r"[Ll]oopback ?\d+",
    reference=100,
    rounding=0,
    bandwidth_unit=0.001,
    speed=lambda name: _SPEEDS.get(re.sub(r"[\d/.:]+$", "", name)),
    assumed_speed=1000,
    loopback_cost={"ipv4": 1, "ipv6": 0},
    passive_metric=0,
)
_DIALECT = Dialect(
    undefined_map=False,
    undefined_lists={"ip prefix-list": True, "ipv6 prefix-list": True},
    matches={
        "match route-type local": Match(
            protocols=("network", "static", "connected", "aggregate", "igp")
        ),
        "match source-protocol connected": Match(protocols=("connected",)),
        "match source-protocol static": Match(protocols=("static",)),
    },
    sets={
        "set ip next-hop self": Rewrite(next_hop="self"),
        "set ip next-hop unchanged": Rewrite(next_hop="unchanged"),
    },
    harmless=r"description .*|set (tag \d+|extcommunity soo .*|mpls-label|dampening .*)",
    community_names={NO_EXPORT: "no-export", NO_ADVERTISE: "no-advertise", LOCAL_AS: "local-AS"},
    spelling=SPELLING | {"delete large-community-list": "set largecomm-list {} delete"},
)


def read_config(running: str) -> RunningConfig:
    if not syntax.recognises(running):
        raise UncheckedError("this is not Cisco IOS config")
    config = syntax.parse(running)
    with saved_text.understood():
        hostname, release = (next(iter(config.starting(w)), None) for w in ("hostname", "version"))
        found = Reader(config).read(hostname or "", release)
    return replace(found, speaker=profiles.with_stated_loopbacks(found.speaker, running))


class Reader(FlatReader):
    harmless = (
        r"(no )?(bgp (log-neighbor-changes|default (ipv4-unicast|route-target filter)|listen limit"
        r"|graceful-restart|dampening|asnotation|fast-external-fallover|enforce-first-as|transport"
        r"|update-(delay|group)|scan-time|nexthop trigger|maxas-limit|max(ext)?community-limit|sso"
        r"|refresh|slow-peer|suppress-inactive|soft-reconfig-backup|aggregate-timer|ha-mode|regexp"
        r"|enhanced-error|consistency-checker|dmzlink-bw|recursion|upgrade-cli|redistribute-internal"
        r"|additional-paths (install|select|send|receive)|mpls-local-label)|timers bgp|distance bgp"
        r"|template peer-(policy|session)|bmp|snmp|exit\S*)( .*)?"
        r"|no (synchronization|auto-summary)|table-map \S+|default-information originate"
    )
    harmless_on_session = (
        r"(no )?(remote-as|peer-group|update-source|description|password|ao|activate|timers|version"
        r"|fall-over|advertisement-interval|ebgp-multihop|ttl-security|disable-connected-check|soo"
        r"|transport|ha-mode|soft-reconfiguration|maximum-prefix|allowas-in|log-neighbor-changes"
        r"|slow-peer|bmp-activate|send-label|send-community|remove-private-as|dmzlink-bw|encap"
        r"|next-hop-unchanged|prefix-length-size|suppress-signaling-protocol)( .*)?"
    )

    def __init__(self, config: Tree) -> None:
        self.config = config
        asn, bgp = syntax.instance(config)
        super().__init__(asn, bgp, RouteMaps(config, _DIALECT), FlatIgp(config, _IGP, {}))
        self._templates = {
            name: Level(block) for name, block in bgp.tree.starting("template").items()
        }

    def settings(self, name: str, family: Family | None = None) -> Settings:
        """A neighbour's own statements, then its peer group's, then its templates'."""
        levels = self.bgp.levels(name, family and rib_of(family))
        return Settings(*levels, *(each for own in levels for each in self._inherited(own, ())))

    def described(self, text: str) -> tuple[str, bool, str | None]:
        return text.removeprefix(_NAMED), text.startswith(_NAMED), None

    def families(self, name: str) -> Iterable[Family]:
        said = self.bgp.statements.get(name, {})
        for family in (family for family, own in said.items() if family and "activate" in own):
            is_labeled = family in LABELED and self.settings(name, family).has("send-label.*")
            yield LABELED[family] if is_labeled else family

    def selected(self, family: Family) -> set[str]:
        """The paths that the router picks besides the best."""
        said = self.in_family[rib_of(family)]
        found = {m[1] for m in said.every(f"bgp additional-paths select ({syntax.SELECTIONS})")}
        return found | ({"backup"} if said.has("bgp additional-paths install") else set())

    def capability(self, settings: Settings, family: Family) -> str:
        """What it offers of ADD-PATH: `send`, `receive`, both or neither."""
        if family not in ADD_PATH_FAMILIES:
            return ""
        shared = self.in_family[rib_of(family)].every(f"bgp {CAPABILITY}")
        return settings.value(CAPABILITY) or " ".join(found[1] for found in shared)

    def neighbor(self, end: Neighbor, settings: Settings) -> Neighbor:
        family, said = end.family, self.in_family[rib_of(end.family)]
        settings.every(r"inherit peer-(session|policy) \S+( \d+)?")
        for line in (line for level in settings.levels for line in level.lines):
            if (found := _INHERIT.fullmatch(line)) and found[1] not in self._templates:
                self.unmodelled.add(f"{line}, which is not defined", family, end.address)
        imports, exports = (self.maps.attached(settings, way, family) for way in ("in", "out"))
        self._check_next_hops(end, exports)
        selected, capability = self.selected(family), self.capability(settings, family)
        # On a reflector the neighbour's statement means the best path from inside the cluster.
        alone = not self.reflects and settings.has("advertise best-external")
        external = said.has("bgp advertise-best-external") or (
            alone and "best-external" in selected
        )
        cluster_id = settings.value(r"cluster-id ([\d.]+)")
        return replace(
            end,
            send=self._send(end, settings, selected, "send" in capability),
            receive="receive" in capability,
            next_hop=self._next_hop(end, settings),
            import_policy=imports or None,
            export_policy=exports or None,
            best_external=external and end.role != "client",
            diverse_path=settings.has("advertise diverse-path backup") and "backup" in selected,
            send_communities=settings.has("send-community( both)?") or None,
            aigp=settings.has("aigp") or None,
            cluster_id=cluster_id and dotted(cluster_id),
        )

    def multipath(self, family: Family) -> Multipath:
        if family in VPN_FAMILIES:
            return Multipath()
        has_ebgp = any(rib_of(each) == rib_of(family) for _, each in self.external)
        return self.multipath_of(self.in_family[rib_of(family)], family if has_ebgp else None)

    def multipath_of(self, said: Settings, mixed_in: Family | None) -> Multipath:
        """`eibgp` is plain iBGP multipath on a router that has no eBGP path to mix in."""
        ibgp, ebgp, both = (
            said.value(rf"maximum-paths {kind}(\d+)") for kind in ("ibgp ", "", "eibgp ")
        )
        if both and mixed_in:
            self.unmodelled.add(f"maximum-paths eibgp {both}", mixed_in)
        relax = self.router.has("bgp bestpath as-path multipath-relax")
        external = int(ebgp or both or 1)
        return Multipath(
            ibgp=int(ibgp or both or 1), ebgp=external if external > 1 else None, relax=relax
        )

    def speaker(self, speaker: Speaker) -> Speaker:
        has, ends = self.router.has, (*speaker.neighbors, *speaker.listen)
        tables = [self.in_family[f] for f in {rib_of(e.family) for e in ends if e.family in ROUTED}]
        steps = {
            "as-path": has("bgp bestpath as-path ignore"),
            "distance": _in_all(tables, "bgp bestpath igp-metric ignore"),
        }
        decision = Decision.model_validate(
            {
                "always_compare_med": has("bgp always-compare-med"),
                "missing_med_worst": has("bgp bestpath med missing-as-worst"),
                "deterministic_med": has("bgp deterministic-med"),
                "oldest_external": not has("bgp bestpath compare-routerid"),
                "aigp": not has("bgp bestpath aigp ignore"),
                "ignore": [step for step, is_skipped in steps.items() if is_skipped],
            }
        )
        interface = self.router.value(r"bgp router-id interface (\S+)")
        named = self.igp.addresses(interface, "ipv4") if interface else [self.highest_address()]
        is_set = speaker.router_id != NO_ROUTER_ID
        for name, policy in (
            speaker.policies.items() if syntax.NEW_FORMAT not in self.config else ()
        ):
            if any("(?=" in term.model_dump_json() for term in policy.terms):
                self.unmodelled.add(
                    f"route-map {name} has an expanded list, without `{syntax.NEW_FORMAT}`"
                )
        speaker = vrfs.added(self, speaker)
        return replace(
            speaker,
            router_id=speaker.router_id if is_set or not named else named[0],
            originates=tuple(filter(self._is_originated, speaker.originates)),
            decision=decision,
            tunnels=self._has_tunnels(),
            installs=self._installs(ends),
        )

    def vrf_routes(self, config: Tree) -> FlatIgp:
        return FlatIgp(config, _IGP, {})

    def _inherited(self, level: Level, seen: tuple[str, ...]) -> Iterator[Level]:
        """Of several policy templates, the one with the highest number wins."""
        named = [found for found in map(_INHERIT.fullmatch, level.lines) if found]
        for found in sorted(named, key=lambda found: -int(found[2] or 0)):
            if found[1] in self._templates and found[1] not in seen and len(seen) < _DEEPEST:
                yield self._templates[found[1]]
                yield from self._inherited(self._templates[found[1]], (*seen, found[1]))

    def _send(self, end: Neighbor, settings: Settings, selected: set[str], able: bool) -> AddPath:
        if end.family not in ADD_PATH_FAMILIES:
            return "best"
        asked = {
            m[1] for m in settings.every(r"advertise additional-paths (all|group-best|best \d)")
        }
        picked = selected | ({"best 2"} if "best 3" in selected else set())
        if not (able and asked and picked - {"backup", "best-external"}):
            return "best"
        if "all" in asked & picked:
            return "all"
        if len(asked) > 1 or not asked <= picked or end.role == "confederation":
            text = f"advertise additional-paths {' '.join(sorted(asked))}"
            self.unmodelled.add(text, end.family, end.address, outbound="/" not in end.address)
            return "best"
        return "group-best" if "group-best" in asked else int(asked.pop()[-1])

    def _next_hop(self, end: Neighbor, settings: Settings) -> NextHop:
        said = settings.find("next-hop-self( all)?")
        return "unchanged" if not said else "always-self" if said[1] else self.own_next_hop(end)

    def _check_next_hops(self, end: Neighbor, exports: tuple[str, ...]) -> None:
        """The next hop is the one thing that a route map may change on a reflected path."""
        for name, policy in policies_used(
            exports if self.reflects else (), self.maps.defined
        ).items():
            if any(term.set.next_hop for term in policy.terms):
                text = f"route-map {name} sets the next hop of reflected paths"
                self.unmodelled.add(text, end.family, end.address, outbound="/" not in end.address)

    def _is_originated(self, route: Origination) -> bool:
        """A default route is redistributed only on request."""
        asked = "default-information originate" in self.bgp.own(ROUTER, family_of(route.prefix))
        return (
            asked or bool(route.rd) or route.source != "static" or not route.prefix.endswith("/0")
        )

    def _has_tunnels(self) -> bool:
        said = ("mpls ip", "mpls ldp autoconfig", "segment-routing mpls")
        blocks = (
            *self.config.starting("interface").values(),
            *self.config.starting("router").values(),
        )
        return any(line.startswith(said) for block in blocks for line in block)

    def _installs(self, ends: Iterable[Neighbor]) -> bool:
        installed = {}
        for family in (
            family for family in FAMILIES if any(rib_of(e.family) == family for e in ends)
        ):
            found = self.in_family[family].find(r"table-map (\S+) filter")
            installed[family] = not found or self.installs(found[1], family, found[0])
        return self.installs_any(installed)


def _in_all(tables: list[Settings], statement: str) -> bool:
    """One that only some families have stays unread."""
    everywhere = bool(tables) and all(statement in table.levels[0].lines for table in tables)
    return everywhere and all(table.has(statement) for table in tables)
