"""SR OS OSPF and IS-IS databases. The state model gives each LSA and LSP as a packet in hex."""

import json
import re
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.common.failures import reading
from orr_automation._platforms.common.link_state.isis import Lsp, Reachability, isis_database
from orr_automation._platforms.common.link_state.ospf import (
    ExternalLsa,
    Link,
    Lsa,
    NetworkLsa,
    RouterLsa,
    ospf_database,
)
from orr_automation._platforms.common.netconf import parse_xml, required

NAMESPACE = "urn:nokia.com:sros:ns:yang:sr:state"

_LSP_HEADER = 27
_OVERLOAD = 0x04
_IPV6_TOPOLOGY = 2


class _Packet:
    """Reads fields in turn, and never past the end."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        if size < 0 or self._at + size > len(self._data):
            raise ValueError("a link-state packet ends early")
        self._at += size
        return self._data[self._at - size : self._at]

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def ipv4(self) -> str:
        return str(IPv4Address(self.take(4)))

    def isis_id(self) -> str:
        return self.take(7).hex(".", -2)


def read_link_state(output: str) -> tuple[LinkStateDatabase, ...]:
    with reading("the SR OS IGP state"):
        if NAMESPACE in output and re.search(r"<(isis|ospf)>", output):
            return databases(parse_xml(output[output.index("<state") :], "router"))
        router = Element("router")
        for start in re.finditer(r'\{\s*"nokia-state:(?:isis|ospf)"', output):
            router.extend(from_json(json.JSONDecoder().raw_decode(output, start.start())[0]))
        return databases(router)


def from_json(members: dict[str, Any], parent: Element | None = None) -> Element:
    """What `info json` prints, as the elements that NETCONF would give."""
    parent = Element("state") if parent is None else parent
    for name, values in members.items():
        for value in values if isinstance(values, list) else [values]:
            element = SubElement(parent, name.rpartition(":")[2])
            if isinstance(value, dict):
                from_json(value, element)
            else:
                element.text = json.dumps(value) if isinstance(value, bool) else str(value)
    return parent


def databases(router: Element) -> tuple[LinkStateDatabase, ...]:
    with reading("the SR OS IGP state"):
        found = [
            isis_database([*map(_lsp, isis.iterfind("database"))], required(isis, "isis-instance"))
            for isis in router.iterfind("isis")
        ]
        found += map(_ospf, router.iterfind("ospf"))
        return tuple(database for database in found if database.nodes)


def _bytes(text: str) -> bytes:
    return bytes.fromhex(text.removeprefix("0x").replace(":", ""))


def _ospf(ospf: Element) -> LinkStateDatabase:
    externals = [_lsa(entry, "") for entry in ospf.iterfind("as-linkstate-database")]
    lsas = [
        _lsa(entry, required(area, "area-id"))
        for area in ospf.iterfind("area")
        for entry in area.iterfind("linkstate-database")
    ]
    name = required(ospf, "ospf-instance")
    return ospf_database(filter(None, lsas + externals), name, has_externals=any(externals))


def _lsa(entry: Element, area: str) -> Lsa | None:
    """RFC 2328 appendix A.4, and RFC 3101."""
    if (kind := int(required(entry, "ls-type"))) not in (1, 2, 5, 7):
        return None
    packet = _Packet(_bytes(required(entry, "advertisement")))
    header = packet.take(18)
    body = _Packet(packet.take(packet.number(2) - 20))
    name, age = required(entry, "ls-id"), int(required(entry, "age"))
    if header[3] != kind or str(IPv4Address(header[4:8])) != name:
        raise ValueError(f"the packet is not that of LSA {name}")
    if kind == 1:
        return RouterLsa(area, name, age, [_link(body) for _ in range(body.number(4) & 0xFFFF)])
    prefix = f"{name}/{body.ipv4()}"
    if kind == 2:
        attached = []
        while body:
            attached.append(body.ipv4())
        return NetworkLsa(area, name, age, attached, [prefix])
    type_2, metric = bool(body.number(1) & 0x80), body.number(3)
    return ExternalLsa(str(IPv4Address(header[8:12])), prefix, age, metric, type_2, body.ipv4())


def _link(body: _Packet) -> Link:
    link_id, data, kind, extra_metrics = body.ipv4(), body.ipv4(), body.number(1), body.number(1)
    link = Link(kind, link_id, data, body.number(2))
    body.take(4 * extra_metrics)
    return link


def _lsp(entry: Element) -> Lsp:
    """ISO 10589 clause 9.9."""
    packet = _Packet(_bytes(required(entry, "value")))
    if packet.take(8)[0] != 0x83:
        raise ValueError(f"{required(entry, 'lsp-id')} is no IS-IS packet")
    length = packet.number(2)
    packet.take(2)
    node, fragment = packet.isis_id(), packet.number(1)
    level, lifetime = int(required(entry, "level-number")), int(required(entry, "lifetime-remain"))
    lsp = Lsp(level, node, fragment, not lifetime, bool(packet.take(7)[-1] & _OVERLOAD))
    tlvs = _Packet(packet.take(length - _LSP_HEADER))
    while tlvs:
        kind, value = tlvs.number(1), tlvs.take(tlvs.number(1))
        _read_identity(lsp, kind, value)
        _read_narrow(lsp, kind, _Packet(value))
        _read_wide(lsp, kind, _Packet(value))
    return lsp


def _read_identity(lsp: Lsp, kind: int, value: bytes) -> None:
    packet = _Packet(value)
    if kind == 137:
        lsp.hostname = value.decode(errors="replace")
    elif kind == 134:
        lsp.router_id = packet.ipv4()
    while packet and kind == 1:
        area = packet.take(packet.number(1))
        lsp.areas.append(".".join(filter(None, (area[:1].hex(), area[1:].hex(".", -2)))))
    while packet and kind == 132:
        lsp.addresses.append(packet.ipv4())
    while packet and kind in (140, 232):
        lsp.addresses.append(str(IPv6Address(packet.take(16))))


def _read_narrow(lsp: Lsp, kind: int, packet: _Packet) -> None:
    """ISO 10589 and RFC 1195."""
    if kind == 2:
        packet.take(1)
    while packet and kind == 2:
        metric = packet.take(4)[0] & 0x3F
        lsp.narrow_neighbors.append((packet.isis_id(), metric))
    while packet and kind in (128, 130):
        default = packet.take(4)[0]
        prefix = f"{packet.ipv4()}/{packet.number(4).bit_count()}"
        lsp.prefixes.append(Reachability(prefix, default & 0x3F, kind == 130, default > 0x7F))


def _read_wide(lsp: Lsp, kind: int, packet: _Packet) -> None:
    """RFC 5305, RFC 5308 and, for IPv6 in a topology of its own, RFC 5120."""
    if kind in (222, 237) and packet.number(2) & 0xFFF != _IPV6_TOPOLOGY:
        return
    while packet and kind in (22, 222):
        links = lsp.neighbors if kind == 22 else lsp.ipv6_neighbors
        links.append((packet.isis_id(), packet.number(3)))
        packet.take(packet.number(1))
    while packet and kind in (135, 236, 237):
        metric, flags, ipv4 = packet.number(4), packet.number(1), kind == 135
        length = flags & 0x3F if ipv4 else packet.number(1)
        start = ip_address(packet.take((length + 7) // 8).ljust(4 if ipv4 else 16, bytes(1)))
        external = not ipv4 and bool(flags & 0x40)
        lsp.prefixes.append(Reachability(f"{start}/{length}", metric, external, flags > 0x7F))
        if flags & (0x40 if ipv4 else 0x20):
            packet.take(packet.number(1))
