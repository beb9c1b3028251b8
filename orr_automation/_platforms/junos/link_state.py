"""Junos OSPF and IS-IS databases: XML from a live router, or saved text."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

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
from orr_automation._platforms.common.netconf import optional, parse_xml, required, texts
from orr_automation._platforms.text import parse_lines

_OVERLOAD = 0x04
_OSPF_AREA = re.compile(r"^[ \t]*OSPF (?:link state )?database, Area (\S+)\s*$", re.M)
_OSPF_LSA = re.compile(r"^[ \t]*(?=[A-Z]\w+[ *]+[\d.]+ +[\d.]+ +0x)", re.M)
_OSPF_EXTERNAL = re.compile(
    r"\w+[ *]+(\S+) +(\S+) +0x\w+ +(\d+).*\s+mask (\S+)\s+(?:Topology default \(ID 0\)\s+)?"
    r"Type:? ([12]), (?:TOS 0x0, )?[Mm]etric:? (\d+), [Ff]wd addr:? ([\d.]+)"
)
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
            found.append(_ospf([*_text_lsas(output)]))
        if _ISIS_LEVEL.search(output):
            found.append(isis_database(_text_lsps(output)))
        return tuple(found)


def from_xml(reply: Element) -> LinkStateDatabase:
    with reading("the Junos IGP database"):
        if reply.tag == "ospf-database-information":
            return _ospf([*_xml_lsas(reply)])
        if reply.tag != "isis-database-information":
            raise ValueError(f"<{reply.tag}> is no database")
        return isis_database(
            [
                _xml_lsp(entry, int(required(database, "level")))
                for database in reply.iterfind("isis-database")
                for entry in database.iterfind("isis-database-entry")
            ]
        )


def _ospf(lsas: list[Lsa]) -> LinkStateDatabase:
    """Output without externals may have been asked for only some types."""
    return ospf_database(lsas, has_externals=any(isinstance(lsa, ExternalLsa) for lsa in lsas))


def _router(area: str, name: str, age: int, links: list[Link], count: int) -> RouterLsa:
    unknown = [f"it counts {count} links but lists {len(links)}"] if count != len(links) else []
    return RouterLsa(area, name, age, links, unknown)


def _xml_lsas(reply: Element) -> Iterator[Lsa]:
    area = ""
    for element in reply:
        if element.tag == "ospf-area-header":
            area = required(element, "ospf-area")
        elif (kind := optional(element, "lsa-type")) in ("Router", "Network", "Extern", "NSSA"):
            yield _xml_lsa(element, kind, area)


def _xml_lsa(lsa: Element, kind: str, area: str) -> Lsa:
    name, age = required(lsa, "lsa-id"), int(required(lsa, "age"))
    if kind == "Router":
        links = [*map(_xml_link, lsa.iterfind("ospf-router-lsa/ospf-link"))]
        return _router(area, name, age, links, int(required(lsa, "ospf-router-lsa/link-count")))
    prefix = f"{name}/{required(lsa, '*/address-mask')}"
    if kind == "Network":
        return NetworkLsa(area, name, age, texts(lsa, "*/attached-router"), [prefix])
    metric, metric_type, via = (
        required(lsa, f"*/ospf-external-lsa-topology/{leaf}")
        for leaf in ("ospf-topology-metric", "type-value", "forward-address")
    )
    router = required(lsa, "advertising-router")
    return ExternalLsa(router, prefix, age, int(metric), metric_type == "2", via)


def _xml_link(link: Element) -> Link:
    kind, metric = (int(required(link, name)) for name in ("link-type-value", "metric"))
    return Link(kind, required(link, "link-id"), required(link, "link-data"), metric)


def _xml_lsp(entry: Element, level: int) -> Lsp:
    lsp = _lsp(level, required(entry, "lsp-id"), required(entry, "remaining-lifetime"))
    if lsp.purged:
        return lsp
    lsp.overload = _overloaded(required(entry, "isis-packet/lsp-attributes"))
    lsp.areas = texts(entry, "isis-tlv/area-address-tlv/address")
    lsp.hostname = optional(entry, "isis-tlv/hostname-tlv/hostname")
    lsp.router_id = optional(entry, "isis-tlv/router-id-tlv/router-id")
    lsp.addresses = [
        address
        for tlv in ("ipaddress", "ipv6address", "ipv6-te-router-id")
        for address in texts(entry, f"isis-tlv/{tlv}-tlv/address")
    ]
    for each in entry.iterfind("isis-neighbor"):
        link = required(each, "is-neighbor-id"), int(required(each, "metric"))
        _neighbors(lsp, optional(each, "isis-topology-id")).append(link)
    lsp.prefixes = [
        Reachability(
            required(each, "address-prefix"),
            int(required(each, "metric")),
            (optional(each, "prefix-flag") or "").lower() == "external",
            (optional(each, "prefix-status") or "").lower() == "down",
        )
        for each in entry.iterfind("isis-prefix")
        if "Multicast" not in (optional(each, "isis-topology-id") or "")
    ]
    return lsp


def _neighbors(lsp: Lsp, topology: str | None) -> list[tuple[str, int]]:
    known = {"IPV4 Unicast": lsp.neighbors, "IPV6 Unicast": lsp.ipv6_neighbors}
    return known.get(topology or "IPV4 Unicast", [])


def _overloaded(attributes: str) -> bool:
    bits = re.match(r"0x[0-9a-f]+", attributes)
    return bool(int(bits[0], 16) & _OVERLOAD) if bits else "Overload" in attributes


def _lsp(level: int, lsp_id: str, lifetime: str) -> Lsp:
    node, _, fragment = lsp_id.rpartition("-")
    return Lsp(level, node, int(fragment, 16), purged=not int(lifetime))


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
            elif block.startswith(("Extern", "NSSA")):
                yield _text_external(block)
    rows = iter(
        parse_lines("junos/ospf_database.ttp", "".join(f"{b}Installed .\n" for _, b in lines))
    )
    for area, _ in lines:
        yield _text_lsa(area, rows)


def _text_external(block: str) -> ExternalLsa:
    if not (found := _OSPF_EXTERNAL.match(block)):
        raise ValueError(block[:120])
    name, router, age, mask, metric_type, metric, via = found.groups()
    return ExternalLsa(router, f"{name}/{mask}", int(age), int(metric), metric_type == "2", via)


def _text_lsa(area: str, rows: Iterator[tuple[str, dict[str, Any]]]) -> Lsa:
    head = next(rows)[1]
    name, age = head["id"].lstrip("*"), int(head["age"].rstrip("*"))
    lan = NetworkLsa(area, name, age)
    links, link, count = [], {}, 0
    for kind, row in rows:
        if kind == "end":
            break
        if kind == "count":
            count = int(row["count"])
        elif kind == "link":
            link = row
        elif kind == "metric":
            links.append(Link(int(link["kind"]), link["id"], link["data"], int(row["metric"])))
        elif kind == "attached":
            lan.attached.append(row["id"])
        elif "mask" in row:
            lan.prefixes = [f"{name}/{row['mask']}"]
    return lan if head["kind"] == "Network" else _router(area, name, age, links, count)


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
    if kind in ("neighbor", "topology"):
        _neighbors(lsp, row.get("topology")).append((row["id"], int(row["metric"])))
    elif kind == "prefix":
        flags = row["origin"] != "Internal", row["direction"] == "Down"
        lsp.prefixes.append(Reachability(row["prefix"], int(row["metric"]), *flags))
    elif kind == "attributes":
        lsp.overload = _overloaded(row["bits"])
    elif kind == "area":
        lsp.areas.append(row["area"])
    elif kind == "router_id":
        lsp.router_id = row["address"]
    elif kind == "hostname":
        lsp.hostname = row["hostname"]
    elif kind == "address":
        lsp.addresses.append(row["address"])
