"""Interfaces, static routes, OSPF and IS-IS, as FRR and IOS configure them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from ipaddress import IPv4Address, ip_interface, ip_network
from typing import Literal

from orr_automation._model.discovered import (
    Advertised,
    IgpInterface,
    IgpProcess,
    IgpProtocol,
    Interface,
)
from orr_automation._model.igp import BACKBONE, canonical_area
from orr_automation._model.policy import NEVER, Match
from orr_automation._model.values import FAMILIES, Family, Source, family_of
from orr_automation._platforms.common.originations import Originator
from orr_automation._platforms.common.route_maps import RouteMaps
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree

_PROCESS = re.compile(
    r"(router ospf|router ospf6|ipv6 router ospf|router ospfv3|router isis)( \S+)?"
)
_ADDRESS = r"ip(?:v6)? address ([\d.]+[/ ][\d.]+|[\da-fA-F:]+/\d+)( secondary)?(?: label \S+)?"
_STATIC = re.compile(r"ip(?:v6)? route ([\d.]+[/ ][\d.]+|[\da-fA-F:]+/\d+)(?!.* (vrf|table) ) .*")
_IN_VRF = r"(?:ip )?vrf (?:forwarding )?(?!default$)\S+"
_BEARS = re.compile(
    r"area \S+ (virtual-link|sham-link|filter-list|export-list|import-list|shortcut|default-cost"
    r"|range \S+( [\d.]+)? [a-z]|\S+ .*no-summary)|distribute-list|neighbor \S+ .*cost"
    r"|summary-address|advertise-high-metrics"
    r"|redistribute isis|metric \d"
)


@dataclass(frozen=True)
class IgpDefaults:
    loopback: str
    """A pattern for the names of loopbacks."""
    reference: int
    """OSPF's reference bandwidth, in Mbit/s like every speed here."""
    rounding: float
    """Added to a cost before its fraction is dropped."""
    bandwidth_unit: float
    speed: Callable[[str], int | None]
    """What an interface's name says."""
    assumed_speed: int
    loopback_cost: Mapping[Family, int]
    passive_metric: int
    """Of an IS-IS `passive-interface`."""


def prefix_of(text: str) -> str:
    """From a length or a mask."""
    return str(ip_network(text.replace(" ", "/"), strict=False))


class FlatIgp:
    """`elsewhere` has the addresses that interfaces get outside this config."""

    def __init__(
        self, config: Tree, defaults: IgpDefaults, elsewhere: Mapping[str, Sequence[str]]
    ) -> None:
        self.defaults = defaults
        self.static_routes = tuple(
            dict.fromkeys(prefix_of(found[1]) for found in map(_STATIC.fullmatch, config) if found)
        )
        self._processes = [
            _Process(found[1], (found[2] or "").strip() or None, inner)
            for line, inner in config.items()
            if (found := _PROCESS.fullmatch(line)) and "shutdown" not in inner
        ]
        blocks: dict[str, list[str]] = defaultdict(list, {name: [] for name in elsewhere})
        for heading, inner in config.starting("interface").items():
            name, _, vrf = heading.partition(" ")
            blocks[name] += (*inner, vrf)
        self.interfaces = tuple(
            self._interface(name, own, elsewhere.get(name, ()))
            for name, lines in sorted(blocks.items())
            if not (own := Settings(Level(lines))).has(rf"shutdown|{_IN_VRF}")
        )

    @property
    def routes(self) -> dict[Source, tuple[str, ...]]:
        """What can be redistributed."""
        subnets = (prefix_of(each) for i in self.interfaces for each in i.addresses)
        return {"connected": tuple(dict.fromkeys(subnets)), "static": self.static_routes}

    def addresses(self, interface: str, family: Family) -> list[str]:
        named = (each for each in self.interfaces if each.name.lower() == interface.lower())
        return [a.partition("/")[0] for i in named for a in i.addresses if family_of(a) == family]

    def for_connected(self, maps: RouteMaps) -> RouteMaps:
        """For `redistribute connected`, where an interface stands for its subnets."""
        lines = {
            line for entries in maps.entries.values() for each in entries for line in each.lines
        }
        known = {}
        for line in (line for line in lines if line.startswith("match interface ")):
            named = (each for each in self.interfaces if each.name in line.split()[2:])
            subnets = tuple(prefix_of(address) for each in named for address in each.addresses)
            known[line] = Match(prefixes=subnets) if subnets else NEVER
        matches = {**maps.dialect.matches, **known}
        dialect = replace(maps.dialect, matches=matches, other_version_fails=True)
        return RouteMaps(maps.config, dialect) if known else maps

    def processes(self, maps: RouteMaps) -> tuple[IgpProcess, ...]:
        return tuple(self._process(each, maps) for each in self._processes)

    def _interface(self, name: str, own: Settings, elsewhere: Sequence[str]) -> Interface:
        said = sorted(own.every(_ADDRESS), key=lambda found: bool(found[2]))
        every = map(ip_interface, (*(found[1].replace(" ", "/") for found in said), *elsewhere))
        usable = (
            a for a in every if not (a.ip.is_loopback or (a.version, a.is_link_local) == (6, 1))
        )
        addresses = tuple(dict.fromkeys(map(str, sorted(usable, key=lambda a: a.version))))
        loopback = bool(re.fullmatch(self.defaults.loopback, name))
        bare = Interface(name, addresses, loopback, own.value(r"description (.*)") or "")
        igp = []
        for process in self._processes:
            is_isis = process.protocol == "isis"
            hides = process.said.has("prefix-suppression|advertise[- ]passive-only")
            for each in (self._isis if is_isis else self._ospf)(process, bare, own):
                stays = each.passive or (loopback and not is_isis)
                igp.append(replace(each, suppressed=hides and not stays))
        return replace(bare, igp=tuple(igp))

    def _ospf(self, process: "_Process", port: Interface, own: Settings) -> Iterator[IgpInterface]:
        family, name = process.family, re.escape(port.name)
        number = re.escape(process.instance or "")
        start = "ip ospf" if family == "ipv4" else "(?:ipv6 ospf6?|ospfv3)"
        area = own.value(rf"{start}(?: {number})?(?: ipv6)? area (\S+)(?: .*)?")
        area = area or process.said.value(rf"interface {name} area (\S+)")
        ipv4 = [address for address in port.addresses if family_of(address) == "ipv4"]
        if not (area := area or next(filter(None, map(process.area_of, ipv4)), None)):
            return
        defaults, assumed = self.defaults, None
        if said := own.value(rf"{start}(?: {number})?(?: ipv6)? cost (\d+)(?: [\d.]+)?"):
            cost = int(said)
        elif port.loopback:
            cost = defaults.loopback_cost[family]
        else:
            bandwidth = int(own.value(r"bandwidth (\d+)") or 0) * defaults.bandwidth_unit
            speed = bandwidth or int(own.value(r"speed (\d+)") or 0) or defaults.speed(port.name)
            reference = process.said.value(r"auto-cost reference-bandwidth (\d+)")
            ratio = int(reference or defaults.reference) / (speed or defaults.assumed_speed)
            cost = min(max(int(ratio + defaults.rounding), 1), 0xFFFF)
            assumed = None if speed else f"a speed of {defaults.assumed_speed / 1000:g} Gbit/s"
        passive = _is_passive(process, port.name, own, rf"{start} passive( \S+)?")
        area = canonical_area(area)
        yield IgpInterface("ospf", area, cost, (family,), passive, assumed, process.instance)

    def _isis(self, process: "_Process", port: Interface, own: Settings) -> Iterator[IgpInterface]:
        tag = f" {re.escape(process.instance)}" if process.instance else ""
        starts = zip(FAMILIES, ("ip", "ipv6"), strict=True)
        families = tuple(family for family, ip in starts if own.has(f"{ip} router isis{tag}"))
        listed = _is_passive(process, port.name, Settings(), "")
        if listed and not families:
            families = tuple(f for f in FAMILIES if f in map(family_of, port.addresses))
        passive = listed or own.has("isis passive")
        kinds = process.said.value(r"is-type (\S+)"), own.value(r"isis circuit-type (\S+)")
        net = process.said.value(r"net (\S+?)(?:\.[\da-fA-F]{4}){3}\.00")
        for level, area in (("1", net), ("2", BACKBONE)) if families and net else ():
            if all(kind is None or level in kind for kind in kinds):
                said = rf"isis metric (?:level-{level} (\d+)|(\d+)(?: level-{level})?)"
                numbers = [int(found[1] or found[2]) for found in own.every(said)]
                metric = numbers[-1] if numbers else self.defaults.passive_metric if listed else 10
                yield IgpInterface(
                    "isis", str(area), metric, families, passive, None, process.instance
                )

    def _process(self, process: "_Process", maps: RouteMaps) -> IgpProcess:
        said, is_ospf = process.said, process.protocol == "ospf"
        unknown = [line for line in process.lines if _BEARS.match(line)]
        redistributed: list[Advertised] = []
        for found in said.every(r"redistribute (?:(ipv[46]) )?(connected|static)( .*)?"):
            source: Source = "static" if found[2] == "static" else "connected"
            options = dict(re.findall(r"(metric|metric-type|route-map) (\S+)", found[0]))
            external: Literal["1", "2"] = (
                "2" if is_ospf and options.get("metric-type") != "1" else "1"
            )
            own = self.for_connected(maps) if source == "connected" else maps
            originator = Originator(own, "ipv6" if found[1] == "ipv6" else process.family)
            metric = int(
                options.get("metric") or said.value(r"default-metric (\d+)") or 20 * is_ospf
            )
            routes = originator.routes(
                self.routes[source], source, options.get("route-map"), metric
            )
            redistributed += (Advertised(each.prefix, each.med or 0, external) for each in routes)
            unknown += (problem.text for problem in originator.problems)
        ranges = said.every(r"area (\S+) range ([\d.]+ [\d.]+|\S+/\d+)(?: advertise)?")
        return IgpProcess(
            process.protocol,
            process.instance,
            said.value(r"(?:ospf6? )?router-id (\S+)"),
            said.has(
                r"set-overload-bit|max-metric router-lsa(?!.* on-).*|stub-router administrative"
            ),
            tuple(redistributed),
            tuple((canonical_area(found[1]), prefix_of(found[2])) for found in ranges),
            tuple(unknown),
        )


class _Process:
    def __init__(self, kind: str, instance: str | None, block: Tree) -> None:
        self.protocol: IgpProtocol = "isis" if kind == "router isis" else "ospf"
        self.family: Family = "ipv4" if kind in ("router ospf", "router isis") else "ipv6"
        self.instance = instance
        inner = block.at("address-family ipv6 unicast") if kind == "router ospfv3" else ()
        self.lines = [*block, *inner]
        self.said = Settings(Level(self.lines))
        networks = self.said.every(r"network ([\d.]+)(?:/(\d+)| ([\d.]+)) area (\S+)")
        self._networks = sorted(
            (
                int(IPv4Address(n[3])) if n[3] else (1 << 32 - int(n[2])) - 1,
                int(IPv4Address(n[1])),
                n[4],
            )
            for n in networks
        )

    def area_of(self, address: str) -> str | None:
        """By the narrowest `network` that holds it."""
        bits = int(ip_interface(address).ip)
        return next(
            (area for free, base, area in self._networks if not (bits ^ base) & ~free), None
        )


def _is_passive(process: _Process, name: str, own: Settings, on_interface: str) -> bool:
    """The first of three places that says so, either way, decides."""
    places = (
        (own, on_interface),
        (process.said, rf"passive-interface {re.escape(name)}( \S+)?"),
        (process.said, "passive-interface default"),
    )
    for settings, pattern in places:
        if settings.has(pattern) or settings.has(f"no {pattern}"):
            return settings.has(pattern)
    return False
