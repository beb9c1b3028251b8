"""Read a running config of EOS."""

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from orr_automation._model.discovered import RunningConfig
from orr_automation._model.settings import Decision, Multipath, NextHop, Origination
from orr_automation._model.speaker import OWN_VIEW, Neighbor, Role, Speaker, View, origination_order
from orr_automation._model.values import FAMILIES, ROUTED, VPN_FAMILIES, Family, parse_asn, rib_of
from orr_automation._platforms.capabilities import release_key
from orr_automation._platforms.common import profiles
from orr_automation._platforms.common.addresses import dotted
from orr_automation._platforms.common.flat import ROUTER, FlatBgp
from orr_automation._platforms.common.flat_igp import prefix_of
from orr_automation._platforms.common.flat_originations import originations
from orr_automation._platforms.common.flat_reader import FlatReader
from orr_automation._platforms.common.ledger import MEANT, Ledger
from orr_automation._platforms.common.profiles import MARK, NAMED, group_in
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.saved_text import understood
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.eos import harmless, igp, route_maps, syntax, vrfs
from orr_automation._platforms.eos.capabilities import ORR_SINCE

FAMILY_OF: dict[str, Family] = {
    "ipv4": "ipv4",
    "ipv6": "ipv6",
    "ipv4 labeled-unicast": "ipv4-labeled",
    "ipv6 labeled-unicast": "ipv6-labeled",
    "vpn-ipv4": "vpnv4",
    "vpn-ipv6": "vpnv6",
    "evpn": "evpn",
    "rt-membership": "rt-constraint",
    "ipv4 multicast": "ipv4-multicast",
    "ipv6 multicast": "ipv6-multicast",
    "flow-spec ipv4": "ipv4-flowspec",
    "flow-spec ipv6": "ipv6-flowspec",
    "link-state": "link-state",
}
OWN_POSITION = f"{syntax.ORR} position peer-address"
PRESERVE = "bgp route-reflector preserve-attributes"
RIBD = "service routing protocols model ribd"
SEND = "additional-paths send(?: .+)?"
_RELEASE = re.compile(r"^!.*(?:EOS-|Software image version: )(\d+\.\d+\.\d+)", re.M)
_LISTEN = r"bgp listen range (\S+) peer-group (\S+) (remote-as|peer-filter) (\S+)"


def read_config(text: str) -> RunningConfig:
    release = found[1] if (found := _RELEASE.search(text)) else None
    config = syntax.parse(text)
    with understood():
        running = Reader(config).read(next(iter(config.starting("hostname")), ""), release)
    # A router that runs ORR has it, however old its release.
    runs_orr = any(end.view != OWN_VIEW for end in running.speaker.neighbors)
    if release and runs_orr and release_key(release) < release_key(ORR_SINCE):
        release = None
    speaker = profiles.with_stated_loopbacks(running.speaker, text)
    return replace(running, speaker=speaker, release=release)


class Reader(FlatReader):
    harmless_on_session = harmless.SESSION
    harmless = harmless.INSTANCE
    of_igp_origin = ("network", "aggregate", "connected")

    def __init__(self, config: Tree) -> None:
        self.config = config
        asn, tree = next(iter(config.starting("router bgp").items()), (None, Tree()))
        bgp = FlatBgp(tree, lambda words: FAMILY_OF.get(words.removesuffix(" unicast"), "other"))
        maps = RouteMaps(config, route_maps.dialect(config))
        super().__init__(parse_asn(asn) if asn else 0, bgp, maps, igp.default_vrf(config))
        self._listening: dict[str, Level] = {}
        for found in self.router.every(_LISTEN):
            if inside := self._inside(found[3], found[4]):
                self.ranges[prefix_of(found[1])] = found[2]
                self._listening[found[2]] = Level([f"remote-as {inside}"])
        meant = (each[-1] for each, verb in Ledger(config).entries.items() if verb == MEANT)
        self._taken_over = {line.split()[1]: line.split()[-1] for line in meant}

    def settings(self, name: str, family: Family | None = None) -> Settings:
        ranged = [self._listening[name]] if name in self._listening else []
        return Settings(*ranged, *self.bgp.levels(name, family))

    def families(self, name: str) -> Iterable[Family]:
        return [
            f for f in dict.fromkeys((*FAMILIES, *self.bgp.headings)) if self.is_active(name, f)
        ]

    def is_active(self, name: str, family: Family) -> bool:
        said = (self.bgp.own(each, family) for each in (name, self.bgp.group_of(name) or name))
        for own in said:
            if "activate" in own or "no activate" in own:
                return "activate" in own
        return self.is_default(name, family)

    def is_default(self, name: str, family: Family) -> bool:
        """Whether a neighbour has the family without `activate`."""
        own, line = self.bgp.own(ROUTER), f"bgp default {family}-unicast"
        if family == "ipv4":
            return f"{line} transport ipv6" in own if ":" in name else f"no {line}" not in own
        return line in own and ":" in name

    def role(self, name: str, asn: int, settings: Settings) -> Role | None:
        client = settings.has(f"route-reflector-client|{syntax.ORR} .*")
        if asn == self.asn:
            return "client" if client else "internal"
        return "confederation" if asn in self.member_asns else None

    def neighbor(self, end: Neighbor, settings: Settings) -> Neighbor:
        has_view = end.family == "ipv4" and settings.has(OWN_POSITION)
        if not has_view and (orr := settings.find(f"{syntax.ORR} .*")):
            self.unmodelled.add(orr[0], end.family, end.address, outbound=True)
        if has_view and "/" in end.address:
            self.unmodelled.add(OWN_POSITION, end.family, end.address)
        end = replace(
            self._with_add_path(end, settings),
            view=View("client", (end.address,))
            if has_view and "/" not in end.address
            else OWN_VIEW,
            default_originate=settings.has("default-originate(?: always)?"),
            send_communities=self._sends_communities(end, settings) or None,
        )
        return self._outbound(self._inbound(end, settings), settings)

    def multipath(self, family: Family, *levels: Level) -> Multipath:
        table = self.bgp.level(ROUTER, rib_of(family))
        said = Settings(*levels, table, self.bgp.level(ROUTER))
        count = int(said.value(r"maximum-paths (\d+)(?: ecmp \d+)?") or 1)
        strict = said.has("no bgp bestpath as-path multipath-relax")
        if count < 2 or (family in VPN_FAMILIES and not levels):
            return Multipath()
        return Multipath(ibgp=count, ebgp=count, relax=not strict)

    def speaker(self, speaker: Speaker) -> Speaker:
        ends = (*speaker.neighbors, *speaker.listen)
        tables = vrfs.Vrfs(self, {end.family for end in ends})
        multipath = {**speaker.multipath, **tables.multipath}
        self._note_the_rest()
        return replace(
            speaker,
            router_id=dotted(
                self.router.value(r"(?:bgp )?router-id (\S+)") or self.highest_address()
            ),
            neighbors=tuple(map(self._marked, speaker.neighbors)),
            listen=tuple(map(self._marked, speaker.listen)),
            prefer_external=speaker.prefer_external or self._weighs_unknown_peers(),
            originates=(*self._originates(speaker), *tables.originates),
            decision=self._decision(ends, bool(multipath)),
            multipath=multipath,
            rewrites_reflected=False if self.router.has(f"{PRESERVE} always") else None,
            vrfs=tables.vrfs,
            tunnels=igp.has_tunnels(self.config),
            installs=self._installs(),
        )

    @cached_property
    def border(self) -> bool:
        names = (name for name in self.bgp.statements if name and self.member_asns)
        return any(self.remote_as(self.settings(name)) in self.member_asns for name in names)

    @cached_property
    def reflects(self) -> bool:
        every = (
            line for each in self.bgp.statements.values() for own in each.values() for line in own
        )
        return any(line.startswith("route-reflector-client") for line in every)

    def _inside(self, kind: str, value: str) -> int | None:
        """The AS of a listen range or an interface's neighbour, if it can be an internal one."""
        inside = (self.asn, *self.member_asns)
        if kind == "remote-as":
            return asn if (asn := parse_asn(value)) in inside else None
        rules = re.findall(
            r"match as-range ([\d.]+)(?:-([\d.]+))? result (\w+)",
            "\n".join(self.config.at(f"peer-filter {value}")),
        )
        for asn in inside:
            fitting = (r[2] for r in rules if parse_asn(r[0]) <= asn <= parse_asn(r[1] or r[0]))
            if next(fitting, "reject" if rules else "accept") == "accept":
                return asn
        return None

    def _marked(self, end: Neighbor) -> Neighbor:
        """With what depends on its own address and description."""
        group = self._taken_over.get(end.address) or end.group or ""
        keys: dict[str, Any] = {}
        if end.family not in ROUTED:
            settings = self.settings(group if "/" in end.address else end.address, end.family)
            keys["next_hop"] = self._next_hop(end, settings)
        if end.view.by == "client":
            keys["view"] = View("client", (end.address,))
        if group.startswith(MARK):
            keys["group"] = group_in(group) if end.role == "client" else None
        return replace(end, rendered=end.rendered or group.startswith(MARK), **keys)

    def described(self, text: str) -> tuple[str, bool, str | None]:
        is_named = f"description {text}".startswith(NAMED)
        return text.split()[-1] if is_named else "", is_named, None

    def _with_add_path(self, end: Neighbor, settings: Settings) -> Neighbor:
        """EOS offers to receive unless it is told not to."""
        usual = Settings(*self.bgp.levels(ROUTER, end.family))
        sends, receives = (
            settings.said(words) or (usual.said(f"bgp {words}") or "").replace("bgp ", "")
            for words in (SEND, "additional-paths receive")
        )
        end = replace(end, receive=not receives.startswith("no "))
        if not sends or sends.startswith("no "):
            return end
        found = re.fullmatch(
            r"additional-paths send (?:any|limit (\d+))(?: prefix-list (\S+))?", sends
        )
        prefixes = route_maps.listed(self.maps, found[2], end.family) if found and found[2] else []
        if not found or (found[2] and not prefixes):
            self.unmodelled.add(sends, end.family, end.address, outbound="/" not in end.address)
            return end
        if found[1] in ("0", "1"):
            return end
        return replace(
            end, send=int(found[1]) if found[1] else "all", send_prefixes=tuple(sorted(prefixes))
        )

    def _sends_communities(self, end: Neighbor, settings: Settings) -> bool:
        found = settings.find(
            r"send-community((?: standard| extended| large)*)(?: link-bandwidth .*)?"
        )
        kinds = (found[1].split() or ["standard", "extended", "large"]) if found else []
        if end.family in VPN_FAMILIES and "extended" not in kinds:
            self.unmodelled.add("no route targets are sent", end.family, end.address, outbound=True)
        if (
            found
            and ("standard" in kinds) != ("large" in kinds)
            and ("large" in kinds or self._has_large)
        ):
            self.unmodelled.add(found[0], end.family, end.address, outbound=True)
        return "standard" in kinds

    @cached_property
    def _has_large(self) -> bool:
        return any("large-community" in path[-1] for path in self.config.walk())

    def _inbound(self, end: Neighbor, settings: Settings) -> Neighbor:
        name = settings.value(r"route-map (\S+) in") or ""
        ranking = route_maps.preference(self.maps, name, end.family) if MARK in name else None
        chain = (self.maps.filters if ranking else self.maps.attached)(settings, "in", end.family)
        for policy, each in self.maps.policies(chain).items():
            if any(term.set.next_hop == "self" for term in each.terms):
                text = f"route-map {policy} sets the next hop to the neighbour's address"
                self.unmodelled.add(text, end.family, end.address)
        return replace(end, preference=ranking, import_policy=chain or None)

    def _outbound(self, end: Neighbor, settings: Settings) -> Neighbor:
        entries = self.maps.entries.get(settings.value(r"route-map (\S+) out") or "", ())
        usual, hop = self._next_hop(end, settings), route_maps.next_hop(entries, end.family)
        chain = (self.maps.filters if hop else self.maps.attached)(settings, "out", end.family)
        is_kept = f"{PRESERVE} always" in self.bgp.own(ROUTER)
        if hop == "always-self" and not self.border and (is_kept or not self.reflects):
            hop = "self"
        if hop is None or (hop, usual) == ("self", "always-self"):
            hop = usual
        return replace(end, next_hop=hop, export_policy=chain or None)

    def _next_hop(self, end: Neighbor, settings: Settings) -> NextHop:
        """EOS applies next-hop-self to the paths that it relays too."""
        if not settings.has("next-hop-self"):
            return "unchanged"
        spares = self.reflects and self.router.has(f"{PRESERVE}(?: always)?")
        if spares and self.border and end.role != "confederation":
            text = "next-hop-self, on a reflector at a confederation's border"
            self.unmodelled.add(text, end.family, end.address, outbound=True)
        return "always-self" if self.border or (self.reflects and not spares) else "self"

    def _originates(self, speaker: Speaker) -> Iterable[Origination]:
        """Statements above the address families hold for both unicast ones."""
        carried = {rib_of(end.family) for end in (*speaker.neighbors, *speaker.listen)}
        above = [o for f in FAMILIES if f in carried for o in originations(self, f, self.router)]
        self.router.has("(network|redistribute|aggregate-address) .*")
        return {origination_order(each): each for each in (*above, *speaker.originates)}.values()

    def _decision(self, ends: Iterable[Neighbor], shares: bool) -> Decision:
        """Among paths that share traffic, EOS keeps the first that came unless told otherwise."""

        def has(words: str) -> bool:
            return self.router.has(f"bgp bestpath {words}")

        by_cluster = has("tie-break cluster-list-length")
        told = [
            has("tie-break router-id"),
            by_cluster,
            self.router.said("bgp bestpath ecmp-fast") == "no bgp bestpath ecmp-fast",
        ]
        by_arrival = shares and not any(told)
        for family in dict.fromkeys(end.family for end in ends if end.role == "client"):
            if by_arrival and rib_of(family) in FAMILIES and self.multipath(family) != Multipath():
                text = "maximum-paths, without `bgp bestpath tie-break router-id`"
                self.unmodelled.add(text, family)
        return Decision(
            always_compare_med=self.router.has("bgp always-compare-med"),
            missing_med_worst=has("med missing-as-worst"),
            oldest_external=by_arrival,
            ignore=("as-path",) * has("as-path ignore")
            + ("distance",) * has("skip next-hop igp-cost"),
            order=("cluster-list", "router-id", "peer-address") if by_cluster else None,
        )

    def _installs(self) -> bool:
        found = self.router.find(r"bgp route install-map (\S+)")
        return not found or all(self.installs(found[1], each, found[0]) for each in FAMILIES)

    def _weighs_unknown_peers(self) -> bool:
        """Rendered config has only the weights of the operator's eBGP neighbours."""
        weight = f"weight {profiles.EXTERNAL_WEIGHT}"
        sessions = (self.settings(n) for n in self.bgp.statements if weight in self.bgp.own(n))
        return not self.external and any(not self.remote_as(each) for each in sessions)

    def _note_the_rest(self) -> None:
        """What is read through other objects, and the lines that name no neighbour's address."""
        for said in (self.router, *self.in_family.values()):
            said.has(rf"bgp ({SEND}|additional-paths receive)|maximum-paths \d+( ecmp \d+)?")
            said.has(f"bgp bestpath as-path multipath-relax|{PRESERVE}( always)?")
        if RIBD in self.config:
            self.unmodelled.add(RIBD)
        for statement in self.bgp.own("interface"):
            found = re.fullmatch(
                r"\S+ peer-group (\S+)(?: (remote-as|peer-filter) (\S+))?", statement
            )
            said_as = found and (found[3] or self.settings(found[1]).value(r"remote-as (\S+)"))
            if not (found and said_as) or self._inside(found[2] or "remote-as", said_as):
                self.unmodelled.add(f"neighbor interface {statement}")
        for family, own in self.bgp.statements.get("default", {}).items():
            usual = r"encapsulation (vxlan|mpls( next-hop-self source-interface \S+)?)"
            for statement in (each for each in own if not re.fullmatch(usual, each)):
                self.unmodelled.add(f"neighbor default {statement}", family)
