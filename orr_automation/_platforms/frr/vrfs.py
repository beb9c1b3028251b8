"""The VRFs that exchange routes with the VPN families, and the routes that they originate."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from orr_automation._model.settings import Multipath, Origination, Vrf
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import Family, parse_asn, parse_distinguisher
from orr_automation._platforms.common.flat import ROUTER, FlatBgp
from orr_automation._platforms.common.flat_originations import originations
from orr_automation._platforms.common.originations import exported
from orr_automation._platforms.common.settings import Settings
from orr_automation._platforms.frr.syntax import FAMILIES

if TYPE_CHECKING:
    from orr_automation._platforms.frr.reading import Reader

_IN_VPN: dict[Family, Family] = {"ipv4": "vpnv4", "ipv6": "vpnv6"}
_EVPN: Family = "evpn"
_HARMLESS = r"bgp (router-id .*|bestpath compare-routerid|deterministic-med)|nexthop vpn .*"


def added(reader: "Reader", speaker: Speaker) -> Speaker:
    tables: dict[str, Vrf] = {}
    routes, multipath = list(speaker.originates), dict(speaker.multipath)
    carried = {end.family for end in (*speaker.neighbors, *speaker.listen)}
    for heading, block in sorted(reader.config.starting("router bgp").items()):
        if not (found := re.fullmatch(r"(\d+) vrf (\S+)", heading)):
            continue
        table = _Table(reader, found[2], parse_asn(found[1]), FlatBgp(block, FAMILIES.get))
        if exchanges := [*table.vpn(), *table.evpn()]:
            tables[found[2]] = table.merged(exchanges)
            routes += table.routes
            for family in (family for family, _ in exchanges if family in carried):
                own = table.multipath["ipv6" if family == "vpnv6" else "ipv4"]
                if multipath.setdefault(family, own) != own:
                    reader.unmodelled.add(f"vrf {found[2]}: another `maximum-paths`", family)
    unlike = {family: each for family, each in multipath.items() if each != Multipath()}
    return replace(speaker, vrfs=tables, originates=tuple(routes), multipath=unlike)


class _Table:
    def __init__(self, reader: "Reader", name: str, asn: int, bgp: FlatBgp) -> None:
        self.reader, self.name, self.asn, self.bgp = reader, name, asn, bgp
        self.instance = Settings(bgp.level(ROUTER))
        self.said = {family: Settings(bgp.level(ROUTER, family)) for family in (*_IN_VPN, _EVPN)}
        self.multipath = {f: reader.multipath_of(self.instance, self.said[f]) for f in _IN_VPN}
        self.routes: list[Origination] = []

    def vpn(self) -> Iterator[tuple[Family, Vrf]]:
        for family, carried in _IN_VPN.items():
            said = self.said[family]
            imports, exports = said.has("import vpn"), said.has("export vpn")
            vrf = _vrf(
                said.value(r"rd vpn export (\S+)"),
                _targets(said, "(?:rt|route-target) vpn", "import") * imports,
                _targets(said, "(?:rt|route-target) vpn", "export") * exports,
            )
            if exports:
                self._originate(family, carried, vrf)
            if imports or exports:
                self._report(said, carried)
                yield carried, vrf

    def evpn(self) -> Iterator[tuple[Family, Vrf]]:
        said, block = self.said["evpn"], self.reader.config.at(f"vrf {self.name}")
        if not (vni := next(iter(block.starting("vni")), "").partition(" ")[0]):
            return
        usual = [f"{self.asn & 0xFFFF}:{vni}"]
        imports, exports = (_targets(said, "route-target", way) for way in ("import", "export"))
        vrf = _vrf(said.value(r"rd (\S+)"), imports or usual, exports or usual)
        for family in _IN_VPN:
            if said.has(f"advertise {family} unicast"):
                self._originate(family, "evpn", vrf)
        self._report(said, "evpn")
        yield "evpn", vrf

    def merged(self, exchanges: list[tuple[Family, Vrf]]) -> Vrf:
        """The model has one set of targets for all of a VRF's families."""
        first = exchanges[0][1]
        for family, other in exchanges:
            if other.import_ != first.import_:
                self.reader.unmodelled.add(f"vrf {self.name}: other targets in this family", family)
        return first

    def _originate(self, family: Family, carried: Family, vrf: Vrf) -> None:
        start, reader = f"vrf {self.name}: ", self.reader
        checks = "no bgp network import-check" not in self.bgp.own(ROUTER)
        for route in originations(reader, family, self.said[family], vrf=start, carried=carried):
            if vrf.rd is None or carried == "evpn":
                text = f"{start}the {carried} route for {route.prefix}"
                reader.unmodelled.add(text, carried, prefixes=[route.prefix], originates=True)
                continue
            keys = {"conditional": checks or route.source == "aggregate"}
            self.routes.append(exported(route, vrf.rd, vrf.export).model_copy(update=keys))

    def _report(self, said: Settings, carried: Family) -> None:
        said.every(r"(network|redistribute|aggregate-address) .*")
        harmless = f"{self.reader.harmless}|{_HARMLESS}"
        for text in (*self.instance.unread(harmless), *said.unread(harmless)):
            self.reader.unmodelled.add(f"vrf {self.name}: {text}", carried)


def _targets(said: Settings, start: str, way: str) -> list[str]:
    """A target with a wildcard stays unread."""
    lines = said.every(rf"{start} (?:{way}|both) ([\d.: ]+)")
    return sorted({parse_distinguisher(each) for found in lines for each in found[1].split()})


def _vrf(rd: str | None, imports: list[str], exports: list[str]) -> Vrf:
    return Vrf.model_validate({"rd": rd, "import": imports, "export": exports})
