"""Interfaces and OSPF. A config names interfaces by pattern, and has none of their addresses."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from ipaddress import ip_address, ip_interface, ip_network
from typing import Literal

from orr_automation._model.discovered import Advertised, IgpInterface, IgpProcess, Interface
from orr_automation._model.igp import canonical_area
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._platforms.bird.protocols import Options, Protocol, outline, quad
from orr_automation._platforms.bird.reader import sources
from orr_automation._platforms.bird.reader.own_routes import OwnRoutes
from orr_automation._platforms.bird.reader.pipes import NONE
from orr_automation._platforms.bird.syntax import Statement
from orr_automation._reference.policy import Attributes, run

_COST, _EXTERNAL_COST = 10, 10000
_LOOPBACK = re.compile(r"(?:lo|dummy)(?:opback)?[-_:.]?\d*\*?")
_LINK_BITS = 3
"""A prefix with more host bits may stand for several links."""


class Igps:
    def __init__(self, own: OwnRoutes, router_id: str, addresses: Sequence[str]) -> None:
        """`addresses` are those that are taken to be on a loopback."""
        self.config, self.own, self.loopbacks = own.config, own, addresses
        self.actual = self.config.files.interfaces
        self._addresses: dict[str, tuple[str, ...]] = {
            name: tuple(found) for name, found in (self.actual or {}).items()
        }
        self._igp: dict[str, dict[Family, IgpInterface]] = defaultdict(dict)
        self.processes = tuple(
            self._process(each, family, router_id)
            for each in self.config.of_kind("ospf")
            for family in each.channels
        )

    @property
    def interfaces(self) -> tuple[Interface, ...]:
        direct = {
            route.prefix
            for family in FAMILIES
            for each in sources.producers(self.config, family)
            if each.kind == "direct"
            for route in sources.routes_of(self.config, each, family) or ()
        }
        return tuple(
            Interface(
                name,
                found,
                _is_loopback(name, found),
                igp=tuple(self._igp[name].values()),
                connected=any(str(ip_interface(each).network) in direct for each in found),
            )
            for name, found in self._addresses.items()
        )

    def _process(self, protocol: Protocol, family: Family, router_id: str) -> IgpProcess:
        summaries: list[tuple[str, str]] = []
        odd: list[str] = []
        for area in (each for each in protocol.statements if each.words[:1] == ("area",)):
            name = canonical_area(quad("".join(area.words[1:])))
            for each in map(self.config.resolved, area.block or ()):
                options = Options([*map(self.config.resolved, each.block or ())])
                match each.words:
                    case ("interface", *words):
                        odd += self._interfaces(words, options, name, family)
                    case ("stubnet", *words) if not options.switch("hidden"):
                        self._stubnet("".join(words), options, name, family)
                    case ("networks",):
                        listed = (s.words for s in options.statements)
                        summaries += ((name, str(ip_network("".join(w[:3])))) for w in listed)
                    case ("virtual", "link", *_):
                        odd.append(outline(each))
        imports = protocol.channels[family].filter("import")
        known = {"source": "RTS_OSPF", "proto": protocol.name, "dest": "RTD_UNICAST"}
        if imports and not self.own.filters.compiled(imports, family, known).passes_all:
            odd.append(f"protocol {protocol.name}: {outline(imports)}")
        return IgpProcess(
            "ospf",
            router_id=quad(protocol.value("router id") or router_id),
            overload=protocol.switch("stub router"),
            redistributed=tuple(self._redistributed(protocol, family)),
            summaries=tuple(summaries),
            not_understood=tuple(odd),
        )

    def _interfaces(
        self, words: list[str], options: Options, area: str, family: Family
    ) -> Iterator[str]:
        """Yields what it cannot place."""
        names = [
            name
            for name, addresses in (self.actual or {}).items()
            if any(sources.selects(words, name, address) for address in addresses)
        ]
        for excludes, mask, prefix in sources.patterns(words) if self.actual is None else ():
            network = ip_network(prefix) if prefix else None
            host_bits = network.max_prefixlen - network.prefixlen if network else 0
            name = " ".join(filter(None, (mask, prefix)))
            if mask and _LOOPBACK.fullmatch(mask) and not excludes:
                self._addresses[mask] = tuple(str(ip_interface(each)) for each in self.loopbacks)
                names.append(mask)
            elif excludes or host_bits > _LINK_BITS or (not prefix and re.search("[*?]", name)):
                yield f"the config does not tell which links `{name}` stands for"
            else:
                names.append(name)
                self._addresses[name] = (self._own_address(prefix),) if prefix else ()
        for name in names:
            looped = _is_loopback(name, self._addresses[name])
            cost = 0 if looped else int(options.value("cost") or _COST)
            passive = looped or options.switch("stub")
            self._igp[name].setdefault(family, IgpInterface("ospf", area, cost, (family,), passive))

    def _stubnet(self, prefix: str, options: Options, area: str, family: Family) -> None:
        name, cost = f"stubnet {prefix}", int(options.value("cost") or _COST)
        self._addresses[name] = (str(ip_network(prefix)),)
        self._igp[name][family] = IgpInterface("ospf", area, cost, (family,), passive=True)

    def _own_address(self, prefix: str) -> str:
        """The subnet stands in for an address that no session gives away."""
        network = ip_network(prefix)
        given = (each.local for each in self.config.of_kind("bgp") if each.local)
        own = next((each for each in given if ip_address(each) in network), network[0])
        return f"{own}/{network.prefixlen}"

    def _redistributed(self, ospf: Protocol, family: Family) -> Iterator[Advertised]:
        exports = ospf.channels[family].filter("export") or NONE
        kind, metric = self._external_metric(exports)
        for each in sources.producers(self.config, family):
            if self.own.pipes.table(each, family) != self.own.pipes.table(ospf, family):
                continue
            routes = sources.routes_of(self.config, each, family)
            if routes is None and each.kind == "direct":
                hosts = (at for at in self.loopbacks if family_of(at) == family)
                routes = [sources.OwnRoute(str(ip_network(at))) for at in hosts]
            for route in routes or ():
                known = {"source": sources.SOURCES[each.kind][0], "proto": each.name}
                found = self.own.filters.compiled(exports, family, known | {"dest": route.dest})
                sent = run([""], {"": found.policy}, Attributes(route.prefix, family)).verdict
                if sent == "accept":
                    yield Advertised(route.prefix, metric, kind)

    def _external_metric(self, exports: Statement) -> tuple[Literal["1", "2"], int]:
        named = self.config.code.get(exports.words[-1])
        found = re.search(r"ospf_metric([12]) = (\d+)", str(named or exports))
        return "1" if found and found[1] == "1" else "2", int(found[2]) if found else _EXTERNAL_COST


def _is_loopback(name: str, addresses: Sequence[str]) -> bool:
    hosts = bool(addresses) and all(each.endswith(("/32", "/128")) for each in addresses)
    return bool(_LOOPBACK.fullmatch(name)) or (hosts and "/" in name)
