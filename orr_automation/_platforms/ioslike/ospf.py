"""Read the router and network LSAs of an OSPF database."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from ipaddress import IPv4Address
from typing import Any

from orr_automation._model.discovered import IgpNode, LinkStateDatabase
from orr_automation._model.errors import UncheckedError
from orr_automation._model.igp import canonical_area
from orr_automation._platforms.text import parse_lines, sections

_MAX_METRIC = 0xFFFF
_MAX_AGE = 3600
_NETWORK_HEADER = 24
"""Bytes of a network LSA before its routers, which take four each."""
_AT_MARGIN = r"LS |Link |Advertising|Length|Number|Options|Checksum|.* Link States"
"""Indentation may have been lost."""
_PROCESS = r"\({kind} ID ([^,)\s]+)(?:, VRF ([^)\s]+))?\)(?: \(VRF (\S+)\))?"


@dataclass
class _Lsa:
    area: str
    fields: dict[str, Any]
    links: list[dict[str, Any]] = field(default_factory=list)
    attached: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


def read(output: str, kind: str) -> tuple[LinkStateDatabase, ...]:
    """One database for each process of the default VRF. `kind` is its word for a process."""
    process = re.compile(_PROCESS.format(kind=kind))
    if not process.search(output):
        return ()
    try:
        found = [_database(name, lsas) for name, lsas in _processes(output, process).items()]
    except KeyError as error:
        raise UncheckedError(f"the OSPF database is cut off: an LSA has no {error}") from None
    except ValueError as error:
        raise UncheckedError(f"the OSPF database is not understood: {error}") from None
    return tuple(database for database in found if database.nodes)


def _processes(output: str, process: re.Pattern[str]) -> dict[str, list[_Lsa]]:
    processes: dict[str, list[_Lsa]] = {}
    lsas: list[_Lsa] = []
    area = ""
    lsa = _Lsa(area, {})
    text = sections(output, "OSPF Router with", _AT_MARGIN)
    for kind, fields in parse_lines("ioslike/ospf.ttp", text, strict=False):
        if kind == "unknown":
            lsa.unknown.append(fields["text"])
        elif kind == "process":
            found = process.search(fields["text"])
            ours = found and (found[2] or found[3] or "default") == "default"
            lsas = processes.setdefault(found[1], []) if found and ours else []
        elif kind == "section":
            area = canonical_area(fields.get("area", "").removeprefix("(Area").removesuffix(")"))
        elif kind == "age":
            lsas.append(lsa := _Lsa(area, dict(fields)))
        elif kind == "link":
            lsa.links.append(dict(fields))
        elif kind in ("to", "data", "metric") and lsa.links:
            lsa.links[-1] |= fields
        elif kind == "attached":
            lsa.attached.append(_address(fields["attached"]))
        else:
            lsa.fields |= fields
    return processes


def _database(name: str, lsas: list[_Lsa]) -> LinkStateDatabase:
    nodes = {}
    notes: list[str] = []
    for lsa in filter(_alive, lsas):
        if lsa.fields["type"] == "Router Links":
            node = _router(lsa, notes)
        elif lsa.fields["type"] == "Network Links":
            node = _network(lsa)
        else:
            continue
        nodes[node.area, node.id] = node
        notes += (f"the LSA of {node.id}: {line}" for line in lsa.unknown)
    return LinkStateDatabase("ospf", tuple(nodes.values()), name, tuple(dict.fromkeys(notes)))


def _alive(lsa: _Lsa) -> bool:
    age = lsa.fields["age"]
    return "MAXAGE" not in age.upper() and age != str(_MAX_AGE)


def _router(lsa: _Lsa, notes: list[str]) -> IgpNode:
    router = _address(lsa.fields["id"])
    if len(lsa.links) != int(lsa.fields["count"]):
        counts = f"{len(lsa.links)} of its {lsa.fields['count']} links"
        raise UncheckedError(f"the OSPF database is cut off: router {router} has {counts}")
    adjacencies = tuple(_adjacencies(lsa, notes))
    stubs = (link for link in lsa.links if "stub" in link["kind"].lower())
    return IgpNode(
        router,
        lsa.area,
        adjacencies,
        router_id=router,
        loopbacks=tuple(_address(s["to"]) for s in stubs if s["data"] == "255.255.255.255"),
        overload=bool(adjacencies) and all(metric == _MAX_METRIC for _, metric in adjacencies),
    )


def _adjacencies(lsa: _Lsa, notes: list[str]) -> Iterator[tuple[str, int]]:
    for link in lsa.links:
        kind, to, metric = link["kind"].lower(), _address(link["to"]), int(link["metric"])
        if "point-to-point" in kind:
            yield to, metric
        elif "transit" in kind:
            yield f"lan-{to}", metric
        elif "stub" not in kind:
            notes.append(f"router {lsa.fields['id']} is connected to {link['kind']}")


def _network(lsa: _Lsa) -> IgpNode:
    lan = _address(lsa.fields["id"])
    if _NETWORK_HEADER + 4 * len(lsa.attached) != int(lsa.fields["length"]):
        raise UncheckedError(f"the OSPF database is cut off: network {lan} lacks routers")
    return IgpNode(f"lan-{lan}", lsa.area, tuple((r, 0) for r in lsa.attached), pseudonode=True)


def _address(text: str) -> str:
    return str(IPv4Address(text))
