"""OSPF and IS-IS config. An interface inherits from its area, and that from its process."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import ip_network
from typing import Literal

from orr_automation._model.discovered import Advertised, IgpInterface, IgpProcess, Interface
from orr_automation._model.igp import BACKBONE, canonical_area
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._platforms.common.secrets import without_secrets
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree, Words
from orr_automation._platforms.iosxr.interfaces import Port, first
from orr_automation._platforms.iosxr.originations import Sources

PROCESS = re.compile(r"router (isis|ospf|ospfv3) (\S+)")
_TE = "mpls traffic-eng"
_FEEDS = re.compile(r"distribute (link-state|bgp-ls)\b")
_ASSUMED_MEGABITS = 10_000
_ISIS_METRIC, _ISIS_MAXIMUM, _EXTERNAL_METRIC = 10, 0xFFFFFE, 20
_HARMLESS = (
    r"(no )?(address-family|area|interface|multi-area-interface|vrf|router-id|net|nsr|nsf|log|bfd"
    r"|mpls|segment-routing|fast-reroute|microloop|timers|authentication(-key)?|encryption|trace"
    r"|message-digest-key|(hello|lsp|spf|prc|csnp|max-lsp|min-lsp|retransmit|dead|transmit)[\w-]*"
    r"|network|point-to-point|priority|mtu-ignore|(prefix|adjacency)-sid|distribute|instance-id"
    r"|maximum(-paths|-redistributed-prefixes)?|max-lsa|metric-style|single-topology|hostname|tag"
    r"|graceful-restart|snmp|security|protocol shutdown on-reload|flex-algo|affinity(-map)?|ispf"
    r"|default-information|default-cost|stub$|nssa|capability|packet-size|adjacency|link-down"
    r"|(set-overload-bit|max-metric router-lsa) on-[\w-]+|advertise link|queue|ignore|description"
    r"|srlg|purge-transmit-strict|mesh-group|weight|ignore-lsp-errors|oor-[\w-]+|loopback)( .*)?"
)


class Igps:
    def __init__(self, config: Tree, ports: Mapping[str, Port], sources: Sources) -> None:
        self._ports = {name: port for name, port in ports.items() if port.vrf is None}
        self._sources = sources
        self._on: dict[str, list[IgpInterface]] = defaultdict(list)
        self._read: list[Settings] = []
        self._odd: list[str] = []
        headings = filter(None, map(PROCESS.fullmatch, config))
        self.processes = tuple(self._process(h[1], h[2], config[h[0]]) for h in headings)
        self.interfaces = tuple(
            Interface(name, port.addresses, port.is_loopback, port.description, (*self._on[name],))
            for name, port in self._ports.items()
        )

    def _process(self, kind: str, name: str, block: Tree) -> IgpProcess:
        self._read, self._odd = [], []
        own = self._settings(block)
        summaries: list[tuple[str, str]] = []
        if kind == "isis":
            tables = {f: self._settings(block.at(f"address-family {f} unicast")) for f in FAMILIES}
            self._isis(name, block, own, tables)
        else:
            tables = {"ipv4" if kind == "ospf" else "ipv6": own}
            for area, inner in block.starting("area").items():
                summaries += self._area(name, [*tables], canonical_area(area), inner, own)
        overload = own.has(r"set-overload-bit|max-metric router-lsa(?! on-).*")
        redistributed = [each for pair in tables.items() for each in self._external(kind, *pair)]
        own.has(r"passive.*|prefix-suppression|cost \d+|auto-cost .*")
        unread = (line for each in self._read for line in each.unread(_HARMLESS))
        return IgpProcess(
            "isis" if kind == "isis" else "ospf",
            name,
            own.value(r"router-id ([\d.]+)"),
            overload,
            tuple(redistributed),
            tuple(summaries),
            tuple(
                without_secrets(f"router {kind} {name}: {line}")
                for line in dict.fromkeys((*unread, *self._odd))
            ),
        )

    def _settings(self, block: Tree) -> Settings:
        self._read.append(Settings(Level(block)))
        return self._read[-1]

    def _area(
        self, instance: str, families: list[Family], area: str, block: Tree, process: Settings
    ) -> list[tuple[str, str]]:
        own = self._settings(block)
        reference = int(process.value(r"auto-cost reference-bandwidth (\d+)") or 100)
        for name, inner in (
            block.starting("multi-area-interface") | block.starting("interface")
        ).items():
            levels = (self._settings(inner), own, process)
            costs = [each.value(r"cost (\d+)") for each in levels]
            passive, hides = (_is_on(levels, each) for each in ("passive", "prefix-suppression"))
            if not (port := self._ports.get(name)):
                continue
            cost, assumed = next(filter(None, costs), None), None
            if not (cost or port.is_loopback or port.megabits) and reference >= 2_000:
                assumed = f"a speed of {_ASSUMED_MEGABITS // 1000} Gbit/s"
            by_speed = min(int(reference // (port.megabits or _ASSUMED_MEGABITS)), 0xFFFF)
            metric = int(cost or (1 if port.is_loopback else max(by_speed, 1)))
            hidden = hides and not (passive or port.is_loopback)
            self._on[name].append(
                IgpInterface("ospf", area, metric, (*families,), passive, assumed, instance, hidden)
            )
        own.has(r"passive.*|prefix-suppression|cost \d+")
        ranges = own.every(r"range ([\da-fA-F.:]+)[ /]([\d.]+)(?: advertise)?")
        return [(area, str(ip_network(f"{each[1]}/{each[2]}", False))) for each in ranges]

    def _isis(
        self, instance: str, block: Tree, own: Settings, tables: Mapping[Family, Settings]
    ) -> None:
        net = first(block, "net") or ""
        areas = {"1": net.rsplit(".", 4)[0], "2": BACKBONE}
        levels = _levels(own.value(r"is-type (\S+)"))
        passive_only = tables["ipv4"].has("advertise passive-only")
        if not net:
            self._odd.append("it has no `net`")
        for name, inner in block.starting("interface").items():
            circuit = self._settings(inner)
            passive, shut = circuit.has("passive"), circuit.has("shutdown")
            hidden = circuit.has("suppressed") or (passive_only and not passive)
            on = levels & _levels(circuit.value(r"circuit-type (\S+)")) or levels
            families = {
                family: self._settings(inner[heading])
                for family in FAMILIES
                if (heading := f"address-family {family} unicast") in inner
            }
            for level in sorted(on):
                by_metric: dict[int, list[Family]] = defaultdict(list)
                for family, settings in families.items():
                    shared = family == "ipv6" and tables[family].has("single-topology")
                    like = "ipv4" if shared else family
                    stated = _metric(families.get(like, settings), level)
                    usual = _metric(tables[like], level) or _ISIS_METRIC
                    by_metric[stated or (0 if passive else usual)].append(family)
                if name in self._ports and net and not shut:
                    self._on[name] += (
                        IgpInterface(
                            "isis", areas[level], metric, (*each,), passive, None, instance, hidden
                        )
                        for metric, each in by_metric.items()
                    )
        for table in tables.values():
            table.has(r"advertise passive-only|metric \d+( level \d)?")

    def _external(self, kind: str, family: Family, settings: Settings) -> Iterator[Advertised]:
        """Only connected and static routes can be told from config."""
        for found in settings.every(r"redistribute (connected|static)(.*)"):
            options = dict(re.findall(r"(metric|metric-type) (\S+)", found[2]))
            policy = re.search(r"route-policy (\S+(?:\(.*\))?)", found[2])
            metric = int(options.get("metric", 0 if kind == "isis" else _EXTERNAL_METRIC))
            adds = options.get("metric-type") == "1" or kind == "isis"
            external: Literal["1", "2"] = "1" if adds else "2"
            prefixes, problems = self._sources.passing(found[1], policy and policy[1])
            self._odd += problems
            yield from (Advertised(p, metric, external) for p in prefixes if family_of(p) == family)


def processes(config: Tree) -> dict[str, Tree]:
    """By heading."""
    return {line: block for line, block in config.items() if PROCESS.fullmatch(line)}


def feeds_orr(config: Tree, kinds: str = "isis|ospf|ospfv3") -> bool:
    """Whether BGP gets a topology, from an IGP of these kinds or from a BGP-LS neighbour."""
    igps = (
        block for line, block in processes(config).items() if re.match(f"router ({kinds}) ", line)
    )
    return any(_FEEDS.match(line) for block in igps for line in block) or any(
        "address-family link-state link-state" in block
        for block in config.starting("router bgp").values()
    )


def lacking_as_root(
    config: Tree, process: str, interface: str = "", level: str = "", with_ipv6: bool = False
) -> Iterator[Words]:
    """The statements that a process needs to flood a TE router ID. OSPFv3 has none for it."""
    block = config[process]
    if process.startswith("router ospf "):
        areas = block.starting("area")
        if _TE not in block and not any(_TE in area for area in areas.values()):
            yield from ((f"area {area}", _TE) for area in areas)
        if not block.starting(f"{_TE} router-id"):
            yield (f"{_TE} router-id {interface}",)
    elif process.startswith("router isis "):
        four, six = (f"address-family {family} unicast" for family in FAMILIES)
        if not any(line.startswith(f"{_TE} level") for line in block.at(four)):
            yield four, f"{_TE} {level}"
        if not block.at(four).starting(f"{_TE} router-id"):
            yield four, f"{_TE} router-id {interface}"
            if with_ipv6 and six in block and not block[six].starting("router-id"):
                yield six, f"router-id {interface}"


def has_tunnels(config: Tree) -> bool:
    """Whether LDP, segment routing or RSVP-TE can carry its next hops."""
    igps = processes(config).values()
    lines = {path[-1] for igp in igps for path in igp.walk() if not path[0].startswith("vrf ")}
    ldp = config.at("mpls ldp")
    tunnels = config.starting("interface").items()
    return (
        any(line.startswith("segment-routing mpls") for line in lines)
        or ("mpls ldp" in config and "mpls ldp auto-config" in lines)
        or bool(ldp.starting("interface"))
        or any("autoroute announce" in block for name, block in tunnels if "tunnel-te" in name)
    )


def _is_on(levels: Sequence[Settings], word: str) -> bool:
    said = [each.value(f"({word}(?: enable| disable)?)") for each in levels]
    return not next(filter(None, said), "disable").endswith("disable")


def _levels(word: str | None) -> set[str]:
    return set(re.findall("[12]", word or "1-2"))


def _metric(settings: Settings, level: str) -> int | None:
    """A metric for one level wins over that for both."""
    found = settings.every(r"metric (\d+|maximum)(?: level (\d))?")
    values = [each[1] for wanted in (level, None) for each in found if each[2] == wanted]
    return None if not values else _ISIS_MAXIMUM if values[0] == "maximum" else int(values[0])
