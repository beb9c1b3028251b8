"""Read a speaker from config, whether orr or a person wrote it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.errors import UncheckedError
from orr_automation._model.policy import policies_used
from orr_automation._model.settings import Decision, Multipath, NextHop
from orr_automation._model.speaker import NO_ROUTER_ID, OWN_VIEW, Neighbor, Role, Speaker
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, AddPath, Family, Source
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.flat import ROUTER
from orr_automation._platforms.common.flat_igp import FlatIgp, IgpDefaults
from orr_automation._platforms.common.flat_reader import FlatReader
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.settings import Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.frr import names, route_maps, syntax, vrfs
from orr_automation._platforms.frr.capabilities import MOST_PATHS

_IGP = IgpDefaults(
    loopback=r"lo\d*|Loopback\d+",
    reference=100_000,
    rounding=0.5,
    bandwidth_unit=1,
    speed=lambda _: None,
    assumed_speed=10_000,
    loopback_cost={"ipv4": 0, "ipv6": 10},
    passive_metric=10,
)


def read_config(running: str) -> RunningConfig:
    if not syntax.recognises(running):
        raise UncheckedError("this is not FRR config")
    config = syntax.parse(running)
    try:
        reader = Reader(config)
        # Each daemon prints a `hostname`, and the host's own comes last.
        return reader.read(next(iter(config.starting("hostname")), ""), reader.instance.release)
    except ValueError as error:
        raise UncheckedError(f"this is not FRR config: {' '.join(str(error).split())}") from error


class Reader(FlatReader):
    harmless = (
        r"(no )?(bgp (log-neighbor-changes|ebgp-requires-policy|network import-check|listen limit"
        r"|default (\S+-(unicast|multicast|vpn|flowspec|evpn)|show-\S+|\S+-capability|shutdown"
        r"|subgroup-pkt-queue-max)|(long-lived-)?graceful-restart\S*|suppress-(duplicates|fib-\S+)"
        r"|hard-administrative-reset|fast-\S+|enforce-first-as|disable-ebgp-connected-route-check"
        r"|max-med on-startup|minimum-holdtime|conditional-advertisement|default-originate timer"
        r"|dampening|labeled-unicast|ipv6-auto-ra|allow-martian-nexthop|tcp-keepalive|session-dscp"
        r"|bestpath bandwidth|(in|out)put-queue-limit)|timers|coalesce-time|update-delay|bmp|rpki"
        r"|(read|write)-quanta|distance bgp|segment-routing|sid|label|vni|flooding|autort|mac-vrf"
        r"|advertise-(all-vni|default-gw|svi-ip|pip)|dup-addr-detection|use-es-l3nhg|ead-es\S+"
        r"|disable-ead-\S+|enable-resolve-overlay-index|use-underlays-nexthop-weight)( .*)?"
        r"|no (synchronization|auto-summary|redistribute .*|bgp (always-compare-med|bestpath .*))"
        r"|bgp retain route-target all"
    )
    harmless_on_session = (
        r"(no )?(remote-as|peer-group|update-source|description|password|activate|timers|bfd|port"
        r"|advertisement-interval|capability (?!orf)\S+|ebgp-multihop|ttl-security|passive|solo"
        r"|disable-connected-check|graceful-restart\S*|soft-reconfiguration|maximum-prefix|tcp-mss"
        r"|enforce-first-as|allowas-in|strict-capability-match|shutdown rtt|remove-private-AS"
        r"|sender-as-path-loop-detection|extended-(optional-parameters|link-bandwidth)|interface"
        r"|disable-link-bw-encoding-ieee|nexthop-local|encapsulation-\S+|aigp|ip-transparent)( .*)?"
        r"|no shutdown|send-community.*"
    )

    def __init__(self, config: Tree) -> None:
        self.config, self.instance = config, syntax.Instance(config)
        elsewhere = defaultdict(list)
        for _, interface, address in map(str.split, config.at(syntax.HOST)):
            elsewhere[interface].append(address)
        maps, igp = RouteMaps(config, route_maps.DIALECT), FlatIgp(config, _IGP, elsewhere)
        super().__init__(self.instance.asn, self.instance.bgp, maps, igp)
        self.marker = self.label(names.MARKER)
        self.on_marker = self.bgp.settings(names.MARKER, "ipv4") if self.marker else Settings()
        self.import_filter = self.on_marker.value(r"route-map (\S+) in")
        said = {family for own in self.bgp.statements.values() for family in own if family}
        self._possible = [
            family
            for family in self.bgp.headings
            if family in said or self.instance.is_active(ROUTER, family)
        ]
        self._liked = OWN_VIEW
        unknown = self.bgp.tree.starting("address-family").keys() - syntax.FAMILIES.keys()
        views = (line for line in config if re.match(r"router bgp \d+ view ", line))
        for line in (*(f"address-family {words}" for words in unknown), *views):
            self.unmodelled.add(line)

    def label(self, name: str) -> tuple[str, str | None] | None:
        """Its name and group, if orr wrote it."""
        return next(filter(None, map(names.read_label, self.bgp.own(name))), None)

    def described(self, text: str) -> tuple[str, bool, str | None]:
        label = names.read_label(f"description {text}")
        return (label[0], True, label[1]) if label else (text, False, None)

    def families(self, name: str) -> Iterable[Family]:
        own = [family for family in self.bgp.statements.get(name, ()) if family]
        return [
            f for f in dict.fromkeys((*self._possible, *own)) if self.instance.is_active(name, f)
        ]

    def role(self, name: str, asn: int, settings: Settings) -> Role | None:
        return super().role(name, asn, settings) or ("route-server" if self.label(name) else None)

    def own_routes(self) -> Mapping[Source, Sequence[str]]:
        """The host puts interfaces into VRFs, and config does not show which."""
        has_vrfs = any(re.match(r"vrf |router bgp \d+ vrf ", line) for line in self.config)
        return {"static": self.igp.static_routes} if has_vrfs else self.igp.routes

    def checks_networks(self) -> bool:
        usual = self.instance.datacenter or self.instance.since("7.4")
        said = self.bgp.own(ROUTER)
        return "bgp network import-check" in said or (
            usual and "no bgp network import-check" not in said
        )

    def parts(
        self, role: Role, settings: Settings, direction: str
    ) -> tuple[str | None, str | None]:
        """The operator's route map on a session, and orr's."""
        own = self.import_filter if (role, direction) == ("member", "in") else None
        return route_maps.parts(self.maps, settings.value(rf"route-map (\S+) {direction}"), own)

    def neighbor(self, end: Neighbor, settings: Settings) -> Neighbor:
        (their_in, our_in), (their_out, our_out) = (
            self.parts(end.role, settings, direction) for direction in ("in", "out")
        )
        inbound, outbound = (route_maps.entries_of(self.maps, name) for name in (our_in, our_out))
        imports, exports = (
            self.maps.filters(settings, direction, end.family) + self.maps.chain(name, end.family)
            for direction, name in (("in", their_in), ("out", their_out))
        )
        self._check_next_hops(imports, end)
        end = replace(
            end,
            send=_send(settings),
            receive=not settings.has("disable-addpath-rx"),
            preference=route_maps.preference(inbound),
            next_hop="self"
            if route_maps.sets_next_hop(outbound)
            else self._next_hop(end, settings),
            import_policy=imports or None,
            export_policy=exports or None,
            send_communities=False if _withholds_communities(settings, end.family) else None,
        )
        if end.role == "route-server" and self._liked == OWN_VIEW:
            self._liked = route_maps.favourites(inbound)
        if end.role != "member":
            return end
        view, deny = route_maps.favourites(outbound), route_maps.next_hops(outbound, "deny")
        return replace(end, view=view, deny=deny, filter_first=end.send != "best")

    def multipath(self, family: Family) -> Multipath:
        """In a VPN family it is that of the VRFs; see `vrfs`."""
        if family in VPN_FAMILIES:
            return Multipath()
        return self.multipath_of(self.router, self.in_family[family])

    def multipath_of(self, instance: Settings, family: Settings) -> Multipath:
        ibgp, ebgp = (
            int(family.value(rf"maximum-paths {kind}(\d+)") or MOST_PATHS) for kind in ("ibgp ", "")
        )
        relax = instance.has(r"bgp bestpath as-path multipath-relax( (no-)?as-set)?")
        return Multipath(ibgp=ibgp, ebgp=None if ebgp == MOST_PATHS else ebgp, relax=relax)

    def speaker(self, speaker: Speaker) -> Speaker:
        has, instance = self.router.has, self.instance
        decision = Decision(
            always_compare_med=has("bgp always-compare-med"),
            missing_med_worst=has("bgp bestpath med missing-as-worst"),
            deterministic_med=has("bgp deterministic-med")
            or (instance.datacenter and not has("no bgp deterministic-med")),
            oldest_external=not has("bgp bestpath compare-routerid"),
            # Before 8.5 it drops the attribute, so no path carries one.
            aigp=has("bgp bestpath aigp") or not instance.since("8.5"),
            ignore=("as-path",) if has("bgp bestpath as-path ignore") else (),
        )
        unusual = ("no " if instance.since("10.5") else "") + "bgp reject-as-sets"
        if self.router.said("bgp reject-as-sets") == unusual:
            self.unmodelled.add(unusual)
        for line in ("bgp shutdown", "bgp graceful-shutdown"):
            if line in self.config:
                self.unmodelled.add(line)
        if self.on_marker.has(r"weight \d+"):
            speaker = replace(speaker, prefer_external=all(self.external.values()))
        speaker = vrfs.added(self, speaker)
        return replace(
            speaker,
            router_id=self._router_id(speaker),
            view=self._liked,
            import_filter=self.import_filter,
            decision=decision,
            rewrites_reflected=has("bgp route-reflector allow-outbound-policy") or None,
            tunnels=self._has_tunnels(),
            installs=self._installs(speaker),
            name=self.marker[0] if self.marker else speaker.name,
        )

    def _next_hop(self, end: Neighbor, settings: Settings) -> NextHop:
        always, usual = settings.has("next-hop-self force"), settings.has("next-hop-self")
        unchanged = settings.value(r"attribute-unchanged((?: as-path| next-hop| med)*)")
        if end.role == "member":
            return "self"  # the intent's default, which means nothing on a route server
        if unchanged == "" or "next-hop" in (unchanged or ""):
            return "unchanged"
        if always or end.role == "route-server" or not usual:
            return (
                "always-self" if always else "self" if end.role == "route-server" else "unchanged"
            )
        return self.own_next_hop(end)

    def _check_next_hops(self, imports: tuple[str, ...], end: Neighbor) -> None:
        for name, policy in policies_used(imports, self.maps.defined).items():
            if any(term.set.next_hop == "self" for term in policy.terms):
                text = f"route-map {name} sets the next hop to the neighbour's address on import"
                self.unmodelled.add(text, end.family, end.address)

    def _router_id(self, speaker: Speaker) -> str:
        said = chain(*map(self.config.starting, ("ip router-id", "router-id")))
        if speaker.router_id != NO_ROUTER_ID:
            return speaker.router_id
        return (
            next((dotted(each) for each in said if " " not in each), None) or self.highest_address()
        )

    def _has_tunnels(self) -> bool:
        ldp = any(path[-1].startswith("interface ") for path in self.config.at("mpls ldp").walk())
        igps = self.config.starting("router").values()
        return ldp or any("segment-routing on" in inner for inner in igps)

    def _installs(self, speaker: Speaker) -> bool:
        carried = {end.family for end in (*speaker.neighbors, *speaker.listen)}
        installed = {}
        for family, ip in (
            each for each in zip(FAMILIES, ("ip", "ipv6"), strict=True) if each[0] in carried
        ):
            kernel = re.compile(rf"{ip} protocol (?:bgp|any) route-map (\S+)").fullmatch
            said = (self.in_family[family].find(r"table-map (\S+)"), *map(kernel, self.config))
            verdicts = [self.installs(found[1], family, found[0]) for found in said if found]
            installed[family] = all(verdicts)
        return self.installs_any(installed) and "bgp no-rib" not in self.config


def _send(settings: Settings) -> AddPath:
    mode = settings.value(r"addpath-tx-(all-paths|bestpath-per-AS|best-selected \d)")
    if mode and mode[-1].isdecimal():
        return int(mode[-1]) + 1 if int(mode[-1]) else "best"
    return "best" if mode is None else "all" if mode == "all-paths" else "group-best"


def _withholds_communities(settings: Settings, family: Family) -> bool:
    """Withholding only some kinds stays unread, and so does withholding a VPN route's targets."""
    said = {line for level in settings.levels for line in level.lines}
    kinds = {"no send-community", "no send-community large"}
    if family in VPN_FAMILIES or not ("no send-community all" in said or kinds <= said):
        return False
    return settings.has(r"no send-community( all| large| extended)?")
