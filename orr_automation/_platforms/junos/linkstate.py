"""Junos OSPF and IS-IS databases: XML from a live router, or saved text."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._platforms.common.addresses import canonical
from orr_automation._platforms.common.netconf import optional, parse_xml, reading, required, texts
from orr_automation._platforms.modelled.lsdb import Link, Lsa, Lsp, isis_database, ospf_database
from orr_automation._platforms.text import parse_lines

_OVERLOAD = 0x04
_OSPF_AREA = re.compile(r"^[ \t]*OSPF (?:link state )?database, Area (\S+)\s*$", re.M)
_OSPF_LSA = re.compile(r"^[ \t]*(?=[A-Z]\w+[ *]+[\d.]+ +[\d.]+ +0x)", re.M)
_ISIS_LEVEL = re.compile(r"^[ \t]*IS-IS level \d link-state database:", re.M)
# The many TLVs that do not describe the topology differ with each release, and are passed over.
_ISIS_LINE = re.compile(
    r"^ *(?:IS-IS level|\S+ Sequence:.*Lifetime|Checksum:|Area address:|IP router id:|Hostname:"
    r"|IPv6 TE Router I[Dd]:|IP(?:v6)? address: [\da-f.:]+\s*$"
    r"|(?:IPV[46] \w+ )?IS neighbor: [^,\n]+$"
    r"|(?:IP|V6) (?:IPV[46] Unicast )?prefix: [^,\n]+$).*",
    re.M,
)


def read_link_state(output: str) -> tuple[LinkStateDatabase, ...]:
    with reading("the Junos IGP database"):
        if tag := re.search(r"<((?:ospf|isis)-database-information)[ >]", output):
            return (from_xml(parse_xml(output[tag.start() :], tag[1])),)
        found = []
        if _OSPF_AREA.search(output):
            found.append(ospf_database([*_text_lsas(output)]))
        if _ISIS_LEVEL.search(output):
            found.append(isis_database(_text_lsps(output)))
        return tuple(found)


def from_xml(reply: Element) -> LinkStateDatabase:
    with reading("the Junos IGP database"):
        if reply.tag == "ospf-database-information":
            return ospf_database([*_xml_lsas(reply)])
        if reply.tag != "isis-database-information":
            raise ValueError(f"<{reply.tag}> is no database")
        return isis_database(
            [
                _xml_lsp(entry, int(required(database, "level")))
                for database in reply.iterfind("isis-database")
                for entry in database.iterfind("isis-database-entry")
            ]
        )


def _xml_lsas(reply: Element) -> Iterator[Lsa]:
    area = ""
    for element in reply:
        if element.tag == "ospf-area-header":
            area = required(element, "ospf-area")
        elif (kind := optional(element, "lsa-type")) in ("Router", "Network"):
            lsa = Lsa(area, required(element, "lsa-id"), int(required(element, "age")))
            if kind == "Network":
                lsa.attached = texts(element, "ospf-network-lsa/attached-router")
            else:
                lsa.link_count = int(required(element, "ospf-router-lsa/link-count"))
                lsa.links = [*map(_xml_link, element.iterfind("ospf-router-lsa/ospf-link"))]
            yield lsa


def _xml_link(link: Element) -> Link:
    kind, metric = (int(required(link, name)) for name in ("link-type-value", "metric"))
    return Link(kind, required(link, "link-id"), required(link, "link-data"), metric)


def _xml_lsp(entry: Element, level: int) -> Lsp:
    lsp = _lsp(level, required(entry, "lsp-id"), required(entry, "remaining-lifetime"))
    if not lsp.lifetime:
        return lsp
    lsp.overload = _overloaded(required(entry, "isis-packet/lsp-attributes"))
    lsp.areas = texts(entry, "isis-tlv/area-address-tlv/address")
    lsp.hostname = optional(entry, "isis-tlv/hostname-tlv/hostname")
    lsp.router_id = optional(entry, "isis-tlv/router-id-tlv/router-id")
    lsp.addresses = [
        canonical(address)
        for tlv in ("ipaddress", "ipv6address", "ipv6-te-router-id")
        for address in texts(entry, f"isis-tlv/{tlv}-tlv/address")
    ]
    lsp.neighbors = [
        (required(each, "is-neighbor-id"), int(required(each, "metric")))
        for each in entry.iterfind("isis-neighbor")
        if optional(each, "isis-topology-id") in (None, "IPV4 Unicast")
    ]
    lsp.prefixes = [
        (required(each, "address-prefix"), int(required(each, "metric")))
        for each in entry.iterfind("isis-prefix")
        if (optional(each, "prefix-flag") or "").lower() != "external"
    ]
    return lsp


def _overloaded(attributes: str) -> bool:
    bits = re.match(r"0x[0-9a-f]+", attributes)
    return bool(int(bits[0], 16) & _OVERLOAD) if bits else "Overload" in attributes


def _lsp(level: int, lsp_id: str, lifetime: str) -> Lsp:
    node, _, fragment = lsp_id.rpartition("-")
    return Lsp(level, node, int(fragment, 16), int(lifetime))


def _text_lsas(output: str) -> Iterator[Lsa]:
    _, *parts = _OSPF_AREA.split(output)
    lines = []
    for area, text in zip(parts[::2], parts[1::2], strict=True):
        _, *blocks = _OSPF_LSA.split(text)
        if not blocks or not all("Installed" in block for block in blocks):
            raise ValueError(f"area {area} is not whole, as `show ospf database extensive` has it")
        for block in blocks:
            if block.startswith(("Router", "Network")):
                lines.append((area, block[: block.index("Installed")]))
    rows = iter(
        parse_lines("junos/ospf_database.ttp", "".join(f"{b}Installed .\n" for _, b in lines))
    )
    for area, _ in lines:
        yield _text_lsa(area, rows)


def _text_lsa(area: str, rows: Iterator[tuple[str, dict[str, Any]]]) -> Lsa:
    head = next(rows)[1]
    lsa = Lsa(area, head["id"].lstrip("*"), int(head["age"].rstrip("*")))
    attached, link = [], {}
    for kind, row in rows:
        if kind == "end":
            break
        if kind == "count":
            lsa.link_count = int(row["count"])
        elif kind == "link":
            link = row
        elif kind == "metric":
            lsa.links.append(Link(int(link["kind"]), link["id"], link["data"], int(row["metric"])))
        elif kind == "attached":
            attached.append(row["id"])
    lsa.attached = attached if head["kind"] == "Network" else None
    return lsa


def _text_lsps(output: str) -> list[Lsp]:
    text = output[output.index("IS-IS level") :]
    lsps: list[Lsp] = []
    level = 0
    for kind, row in parse_lines("junos/isis_database.ttp", "\n".join(_ISIS_LINE.findall(text))):
        if kind == "level":
            level = int(row["level"])
        elif kind == "lsp":
            lsps.append(_lsp(level, row["id"], row["lifetime"]))
        else:
            _add(lsps[-1], kind, row)
    if not lsps or len(re.findall(r"(?i)queued transmissions|Transmissions", text)) < len(lsps):
        raise ValueError("the LSPs are not whole, as `show isis database extensive` has them")
    return lsps


def _add(lsp: Lsp, kind: str, row: dict[str, Any]) -> None:
    if kind == "neighbor" or (kind == "topology" and row["topology"] == "IPV4 Unicast"):
        lsp.neighbors.append((row["id"], int(row["metric"])))
    elif kind == "prefix" and row["origin"] == "Internal":
        lsp.prefixes.append((row["prefix"], int(row["metric"])))
    elif kind == "attributes":
        lsp.overload = _overloaded(row["bits"])
    elif kind == "area":
        lsp.areas.append(row["area"])
    elif kind == "router_id":
        lsp.router_id = row["address"]
    elif kind == "hostname":
        lsp.hostname = row["hostname"]
    elif kind == "address":
        lsp.addresses.append(canonical(row["address"]))
