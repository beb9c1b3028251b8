"""The VRFs that exchange routes with the VPN families, and the routes that they originate."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from orr_automation._model.settings import Multipath, Vrf
from orr_automation._model.speaker import Speaker
from orr_automation._model.values import Family, parse_distinguisher
from orr_automation._platforms.common.flat import split
from orr_automation._platforms.common.flat_originations import originations
from orr_automation._platforms.common.originations import exported
from orr_automation._platforms.common.settings import Level, Settings
from orr_automation._platforms.common.tree import Tree

if TYPE_CHECKING:
    from orr_automation._platforms.ios.reading import Reader

_CARRIED: dict[Family, Family] = {"ipv4": "vpnv4", "ipv6": "vpnv6"}
_DEFINITION = re.compile(r"(vrf definition|ip vrf) (\S+)")
_HARMLESS = (
    r"(description|address-family|maximum routes|vpn id|mdt|snmp|vnet|bgp router-id|protection"
    r"|route-replicate|import path)( .*)?"
)


def added(reader: "Reader", speaker: Speaker) -> Speaker:
    tables: dict[str, Vrf] = {}
    routes, multipath = list(speaker.originates), dict(speaker.multipath)
    carried = {end.family for end in (*speaker.neighbors, *speaker.listen)}
    for found in filter(None, map(_DEFINITION.fullmatch, reader.config)):
        name, block, start = found[2], reader.config[found[0]], f"vrf {found[2]}: "
        for version, family in _CARRIED.items():
            heading = f"address-family {version}"
            bgp = reader.bgp.tree.at(f"{heading} vrf {name}")
            if "evpn" in carried and "advertise l2vpn evpn" in bgp:
                reader.unmodelled.add(f"{start}advertise l2vpn evpn", "evpn", originates=True)
            has_version = version == "ipv4" if found[1] == "ip vrf" else heading in block
            if not (has_version and family in carried):
                continue
            own = Settings(Level(block.at(heading)), Level(block))
            vrf = _vrf(own)
            if not (vrf.rd and (vrf.import_ or vrf.export)):
                continue
            said = Settings(Level(line for line in bgp if not split(line)[0]))
            known = reader.vrf_routes(_inside(reader.config, name)).routes
            stated = originations(reader, version, said, vrf=start, carried=family, in_vrf=known)
            routes += (exported(route, vrf.rd, vrf.export) for route in stated)
            shares = reader.multipath_of(
                said, family if len(bgp) > len(said.levels[0].lines) else None
            )
            unread = [*own.unread(_HARMLESS), *said.unread(f"{reader.harmless}|{_HARMLESS}")]
            unread += ["other targets in this family"] * (tables.setdefault(name, vrf) != vrf)
            unread += ["another `maximum-paths`"] * (multipath.setdefault(family, shares) != shares)
            for text in (text for text in unread if not text.endswith(("stitching", "l2vpn evpn"))):
                reader.unmodelled.add(start + text, family)
    unlike = {family: each for family, each in multipath.items() if each != Multipath()}
    return replace(speaker, vrfs=tables, originates=tuple(routes), multipath=unlike)


def _vrf(own: Settings) -> Vrf:
    """A family's own targets hide those that the VRF has for all."""
    lines = own.every(r"route-target (import|export|both) (\S+:\d+)")
    imports, exports = (
        sorted({parse_distinguisher(found[2]) for found in lines if found[1] in (way, "both")})
        for way in ("import", "export")
    )
    return Vrf.model_validate(
        {"rd": own.value(r"rd (\S+:\d+)"), "import": imports, "export": exports}
    )


def _inside(config: Tree, name: str) -> Tree:
    """A VRF's interfaces and static routes, as if they were global."""
    joins = {f"vrf forwarding {name}", f"ip vrf forwarding {name}"}
    inside = Tree()
    for line, block in config.items():
        if not joins.isdisjoint(block):
            inside[line] = Tree({each: Tree() for each in block if each not in joins})
        elif line.startswith((f"ip route vrf {name} ", f"ipv6 route vrf {name} ")):
            inside.add(line.replace(f" vrf {name}", "", 1))
    return inside
