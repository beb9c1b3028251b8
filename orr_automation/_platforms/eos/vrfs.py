"""VRFs, which orr reads and never writes."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from orr_automation._model.settings import Multipath, Origination, Vrf
from orr_automation._model.values import Family, ip_versions, parse_distinguisher
from orr_automation._platforms.common.flat_originations import originations
from orr_automation._platforms.common.originations import exported
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.eos import harmless, igp

if TYPE_CHECKING:
    from orr_automation._platforms.eos.reading import Reader

_WORDS: dict[Family, str] = {"vpnv4": "vpn-ipv4", "vpnv6": "vpn-ipv6", "evpn": "evpn"}
_Targets = tuple[tuple[str, ...], tuple[str, ...]]


class Vrfs:
    """`carried` has the families of its iBGP sessions; a VRF in none of them moves no exit."""

    def __init__(self, reader: "Reader", carried: set[Family]) -> None:
        self.reader = reader
        self.vrfs: dict[str, Vrf] = {}
        self.originates: list[Origination] = []
        self._families = [family for family in _WORDS if family in carried]
        self._routes = igp.other_vrfs(reader.config)
        self._multipath: dict[Family, set[Multipath]] = defaultdict(set)
        for name, block in reader.bgp.tree.starting("vrf").items():
            self._read(name, block)
        self.multipath: dict[Family, Multipath] = {}
        for family, found in self._multipath.items():
            if len(found) > 1:
                reader.unmodelled.add("its VRFs differ in `maximum-paths`", family)
            elif found != {Multipath()}:
                self.multipath[family] = found.pop()

    def _read(self, name: str, block: Tree) -> None:
        reader, own = self.reader, Settings(Level(block))
        if name == "default":
            for line in Settings(Level(block)).unread(r"rd \S+"):
                reader.unmodelled.add(f"vrf default: {line}")
            return
        stated = own.value(r"rd (\S+)")
        rd = parse_distinguisher(stated) if stated and stated != "auto" else None
        own.has(r"route-target (import|export|both)( evpn| vpn-ipv[46])? \S+:\d+")
        own.has(r"maximum-paths \d+( ecmp \d+)?|bgp bestpath as-path multipath-relax")
        targets = {f: each for f in self._families if any(each := _targets(own, _WORDS[f]))}
        tables = {v: Settings(Level(block.at(f"address-family {v}"))) for v in ip_versions("evpn")}
        found: dict[str, Origination] = {}
        for family, (_, tags) in targets.items():
            self._multipath[family].add(reader.multipath(family, *own.levels))
            for version in ip_versions(family):
                for route in self._own_routes(name, version, family, own, tables[version]):
                    found.setdefault(route.prefix, self._exported(route, rd, tags, family))
            said = (own, *(tables[version] for version in ip_versions(family)))
            unread = [line for each in said for line in each.unread(harmless.VRF)]
            unread += ["its families have different route targets"] * (len({*targets.values()}) > 1)
            unread += ["the distinguisher of its own routes is not given"] * bool(found and not rd)
            for line in unread:
                reader.unmodelled.add(f"vrf {name}: {line}", family)
        if targets:
            imports, exports = (
                sorted(set().union(*each)) for each in zip(*targets.values(), strict=True)
            )
            self.vrfs[name] = Vrf.model_validate({"rd": rd, "import": imports, "export": exports})
            self.originates += found.values() if rd else ()

    def _own_routes(
        self, name: str, version: Family, family: Family, *places: Settings
    ) -> Iterator[Origination]:
        routes = (self._routes.get(name) or igp.default_vrf(Tree())).routes
        for said in places:
            lines = (
                found[0] for found in said.every("(network|aggregate-address|redistribute) .*")
            )
            stated = Settings(Level(Settings(Level(lines)).unread(harmless.VRF)))
            yield from originations(
                self.reader, version, stated, vrf=f"vrf {name}: ", carried=family, in_vrf=routes
            )
            for line in stated.unread(harmless.VRF):
                self.reader.unmodelled.add(f"vrf {name}: {line}", family, originates=True)

    def _exported(
        self, route: Origination, rd: str | None, targets: tuple[str, ...], family: Family
    ) -> Origination:
        """Over VXLAN its next hop is the tunnel's end."""
        source = self.reader.config.at("interface Vxlan1").starting("vxlan source-interface")
        ends = (end for name in source for end in self.reader.igp.addresses(name, "ipv4"))
        hop = next(ends, route.next_hop) if family == "evpn" else route.next_hop
        return exported(route, rd, targets).model_copy(update={"next_hop": hop})


def _targets(own: Settings, word: str) -> _Targets:
    """Those that it imports in one family, and those that it exports."""

    def listed(direction: str) -> tuple[str, ...]:
        found = own.every(rf"route-target (?:{direction}|both)(?: {word})? (\S+:\d+)")
        return tuple(sorted({parse_distinguisher(each[1]) for each in found}))

    return listed("import"), listed("export")
