"""containerlab's topology files, and what netlab's share. Each way of a link is an edge."""

import logging
from collections.abc import Collection
from itertools import permutations
from typing import Any, NamedTuple

from orr_automation._model.consistency import did_you_mean
from orr_automation._model.errors import InputError
from orr_automation._readers.problems import quoted
from orr_automation._readers.topology.graph import Graph
from orr_automation._readers.tree import Map, Place

_log = logging.getLogger("orr")
_OUTSIDE = ("host", "mgmt-net", "macvlan")
"""What containerlab can wire a node to besides another."""
IMPORT = "save the running lab's configs, and give them to `orr import`"
Settings = dict[str, Any]
"""Nested keys joined by dots, as netlab also lets authors write them."""


class End(NamedTuple):
    node: str
    values: dict[str, str]
    line: int | None


def flat(node: Any, prefix: str = "") -> Settings:
    found: Settings = {}
    for key, value in node.items() if isinstance(node, Map) else ():
        found |= (
            flat(value, f"{prefix}{key}.")
            if value and isinstance(value, Map)
            else {prefix + key: value}
        )
    return found


def texts(settings: Settings) -> dict[str, str]:
    return {key: value for key, value in settings.items() if isinstance(value, str)}


def known(name: object, nodes: Collection[str], place: Place) -> str:
    if not isinstance(name, str) or name not in nodes:
        hint = did_you_mean(str(name), nodes)
        raise InputError(place.problem(f"no node is named {quoted(name)}", hint))
    return name


def wire(graph: Graph, links: list[list[End]], bridges: Collection[str]) -> None:
    """Bridges join links into one LAN, and a LAN is a link between each two routers on it."""
    lans = {bridge: {bridge} for bridge in bridges}
    for link in links:
        joined = set().union(*(lans[end.node] for end in link if end.node in lans))
        lans |= dict.fromkeys(joined, joined)
    segments: dict[object, list[End]] = {}
    for index, link in enumerate(links):
        key = next((min(lans[end.node]) for end in link if end.node in lans), index)
        segments.setdefault(key, []).extend(end for end in link if end.node in graph.nodes)
    for ends in segments.values():
        for near, far in permutations(ends, 2):
            if (scope := _common_level(near.values, far.values)) is not None:
                graph.add_edge(near.node, far.node, near.values | scope, near.line)


def _common_level(near: dict[str, str], far: dict[str, str]) -> dict[str, str] | None:
    """Two IS-IS routers meet at the levels that both run, and at level 1 only within an area."""
    if "level" not in near or "level" not in far:
        return {}
    levels = set(near["level"].split("-")) & set(far["level"].split("-"))
    levels -= {"1"} if near.get("area") != far.get("area") else set()
    area = {} if "1" in levels else {"area": ""}
    return {"level": "-".join(sorted(levels))} | area if levels else None


def read_containerlab(topology: Map, graph: Graph) -> None:
    nodes, bridges = topology.section("nodes"), []
    for name in nodes:
        own = nodes.section(name)
        group = topology.section("groups").section(str(own.get("group")))
        settings = flat(topology.section("defaults")) | flat(group) | flat(own)
        if settings.get("kind") in ("bridge", "ovs-bridge"):
            bridges.append(name)
        else:
            labels = {k[7:]: v for k, v in texts(settings).items() if k.startswith("labels.")}
            graph.add_node(name, labels | {"label": name}, nodes.places[name].line)
    links = []
    for link, place in topology.listed("links").placed():
        if not isinstance(link, Map) or not (link.listed("endpoints") or "endpoint" in link):
            raise InputError(place.problem("a link has no endpoints", "write [r1:eth1, r2:eth1]"))
        shared, ends = flat(link.get("labels")) | flat(link.get("vars")), []
        for end in link.listed("endpoints"):
            name = end.get("node") if isinstance(end, Map) else str(end).partition(":")[0]
            own_values = flat(end.get("vars")) if isinstance(end, Map) else {}
            if name not in _OUTSIDE or name in nodes:
                ends.append(End(known(name, nodes, place), texts(shared | own_values), place.line))
        links.append(ends)
    wire(graph, links, bridges)
    _log.warning(
        "%s: each node counts as a router, and its config is not read\n"
        "  hint: list hosts and other ASes under `exclude`, or %s",
        *(graph.file, IMPORT),
    )
