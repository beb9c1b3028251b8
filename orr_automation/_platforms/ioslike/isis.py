"""Read an IS-IS database. Each platform's template yields the same kinds of line."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from ipaddress import ip_address, ip_interface
from typing import Any

from orr_automation._model.discovered import IgpNode, LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.igp import BACKBONE
from orr_automation._platforms.text import parse_lines, sections

_HEADERS = {
    "iosxr": re.compile(r"IS-IS \S+ \(Level-[12]\) Link State Database"),
    "ios": re.compile(r"IS-IS Level-[12] Link State Database:"),
    "eos": re.compile(r"IS-IS Level [12] Link State Database"),
}
_AT_MARGIN = r"LSPID|Total |(?:[HU] +)*\S+\.[0-9a-fA-F]{2}-[0-9a-fA-F]{2}"
_MAX_METRIC = 0xFFFFFF
"""A link with it is kept out of SPF (RFC 5305)."""
_Node = dict[str, list[dict[str, Any]]]
"""The lines of all fragments of a node's LSP, by kind."""


@dataclass
class _Level:
    instance: str
    level: str
    nodes: dict[str, _Node] = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))
    total: int | None = None
    """How many LSPs the router says that it printed."""


def read(output: str, platform: str) -> tuple[LinkStateDatabase, ...]:
    """One database for each instance of the default VRF."""
    if not _HEADERS[platform].search(output):
        return ()
    nodes: dict[str, dict[tuple[str, str], IgpNode]] = defaultdict(dict)
    notes: dict[str, list[str]] = defaultdict(list)
    for level in _levels(output, platform):
        count = sum(len(node["lsp"]) for node in level.nodes.values())
        if platform == "iosxr" and count != level.total:
            raise UncheckedError(f"the IS-IS level {level.level} database is cut off")
        try:
            found = _nodes(level, notes[level.instance])
        except ValueError as error:
            raise UncheckedError(f"the IS-IS database is not understood: {error}") from None
        nodes[level.instance] |= {(node.area, node.id): node for node in found}
    return tuple(
        LinkStateDatabase("isis", tuple(found.values()), name, tuple(dict.fromkeys(notes[name])))
        for name, found in nodes.items()
        if found
    )


def _levels(output: str, platform: str) -> list[_Level]:
    levels = []
    instance = {"instance": "", "vrf": "default"}
    level = _Level("", "")
    node: _Node = defaultdict(list)
    text = sections(output, f"{_HEADERS[platform].pattern}|^IS-IS Instance:|^Tag ", _AT_MARGIN)
    indents = [len(line) - len(line.lstrip()) for line in text.split("\n") if line.split()]
    lines, tlvs = parse_lines(f"{platform}/isis.ttp", text, strict=False), None
    for indent, (kind, fields) in zip(indents, lines, strict=True):
        tlvs = None if kind == "lsp" else indent if tlvs is None else tlvs
        if kind == "unknown" and indent > (tlvs or 0):
            continue  # a sub-TLV, which has no say in the shortest paths
        if kind == "instance":
            instance = fields
        elif kind == "level":
            number = "2" if "2" in fields["level"] else "1"
            level = _Level(fields.get("instance", instance["instance"]), number)
            levels += [level] if instance["vrf"] == "default" else []
        elif kind == "total":
            level.total = int(fields["count"])
        elif kind == "damaged":  # its links would go to the LSP before it
            raise UncheckedError(f"an IS-IS LSP is not understood: {fields['text'][:200]!r}")
        else:
            node = level.nodes[fields["lsp"][:-3]] if kind == "lsp" else node
            node[kind].append(fields)
    return levels


def _nodes(level: _Level, notes: list[str]) -> list[IgpNode]:
    # A purged LSP is still listed for a while, as a header alone.
    nodes = {name: node for name, node in level.nodes.items() if node.keys() - {"lsp", "other"}}
    areas = [
        area for node in nodes.values() for line in node["area"] for area in line["area"].split()
    ]
    if level.level == "1" and nodes and not areas:
        raise ValueError("no level 1 LSP has an area address")
    # Several area addresses in one level 1 database are names of one area.
    area = BACKBONE if level.level == "2" else min(areas, default="")
    ipv4 = any(node["neighbor"] for name, node in nodes.items() if name.endswith(".00"))
    for name, node in nodes.items():
        if len({line["lsp"] for line in node["lsp"]}) < len(node["lsp"]):
            notes.append(f"two system IDs are named {_id(name)}, and are taken for one router")
        notes += (f"{_id(name)}: {line['text']}" for line in node["unknown"])
        if ipv4 and node["neighbor6"] and _links(node["neighbor6"]) != _links(node["neighbor"]):
            notes.append(f"{_id(name)}: its IPv6 topology differs from IPv4's, which is used")
    return [_node(name, node, area, ipv4) for name, node in nodes.items()]


def _node(name: str, node: _Node, area: str, ipv4: bool) -> IgpNode:
    pseudonode = not name.endswith(".00")
    own = {ip_address(line["address"]) for line in node["address"]}
    own |= {ip_address(line["router_id"]) for line in node["router_id"]}
    hosts = [
        (host.ip, line["metric"])
        for line in node["prefix"]
        if (host := ip_interface(line["prefix"])).network.num_addresses == 1
    ]
    # Level 2 also carries the loopbacks of level 1 routers, which look just like its own.
    loopbacks = [host for host, metric in hosts if host in own or metric == "0"]
    if not loopbacks and len({host.version for host, _ in hosts}) == len(hosts):
        loopbacks = [host for host, _ in hosts]
    first = (line["flags"] for line in node["lsp"] if line["lsp"].endswith("-00"))
    return IgpNode(
        id=_id(name),
        area=area,
        adjacencies=_links(node["neighbor" if ipv4 or pseudonode else "neighbor6"]),
        pseudonode=pseudonode,
        hostname=next((line["hostname"] for line in node["hostname"]), None),
        router_id=next((line["router_id"] for line in node["router_id"]), None),
        loopbacks=tuple(dict.fromkeys(map(str, loopbacks))),
        overload=any(flags.endswith("/1") or "Overload" in flags for flags in first),
    )


def _links(lines: list[dict[str, Any]]) -> tuple[tuple[str, int], ...]:
    links = ((_id(line["neighbor"]), int(line["metric"])) for line in lines)
    return tuple(sorted(link for link in links if link[1] != _MAX_METRIC))


def _id(name: str) -> str:
    return name.removesuffix(".00")
