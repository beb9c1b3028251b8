"""One IGP from several routers' databases, whose vendors may give one router different IDs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from ipaddress import ip_network
from typing import Any

from orr_automation._analysis.linkstate import MAX_METRIC, DiscoveredIgp
from orr_automation._model.discovered import LinkStateDatabase
from orr_automation._model.igp import BACKBONE, Link
from orr_automation._model.wording import listing

IPV6_DIFFERS = "IPv6 has other links or metrics than IPv4"


def anycast(igp: DiscoveredIgp, databases: Sequence[LinkStateDatabase]) -> set[str]:
    """The addresses that several routers have, and that therefore identify none."""
    # Router IDs can be compared between databases, and node IDs only within one.
    owners: dict[tuple[str, int | None], set[str]] = defaultdict(set)
    for number, database in enumerate(databases):
        for node in (node for node in database.nodes if not node.pseudonode):
            router_id = igp.routers[node.id].router_id
            for address in node.loopbacks:
                owners[address, number].add(router_id or node.id)
                owners[address, None].update([router_id] if router_id else ())
    return {address for (address, _), found in owners.items() if len(found) > 1}


def links(igp: DiscoveredIgp, names: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """One for each pair and area. A second would keep the pair joined when what-if cuts it."""
    metrics: dict[tuple[str, str, str], int] = {}
    for link in igp.links:
        a, b = names[link.a], names[link.b]
        ways = {(link.area, a, b): link.metric, (link.area, b, a): link.reverse_metric}
        for way, given in ways.items():
            metric = given or link.metric
            metrics[way] = min(metric, metrics.get(way, metric))
    for (area, a, b), metric in sorted(metrics.items()):
        if a < b:
            back = metrics[area, b, a] if metrics[area, b, a] != metric else None
            link = Link(a=a, b=b, metric=metric, reverse_metric=back, area=area)
            yield link.model_dump(exclude_defaults=True)


def loopback_areas(
    igp: DiscoveredIgp, databases: Sequence[LinkStateDatabase], loopbacks: Mapping[str, str]
) -> Iterator[tuple[str, str]]:
    """By node ID, the OSPF border routers whose loopback is outside the backbone, and its area."""
    attached: dict[str, set[str]] = defaultdict(set)
    for link in igp.links:
        attached[link.a].add(link.area)
        attached[link.b].add(link.area)
    homes: dict[str, set[str]] = defaultdict(set)
    for node in (node for each in databases if each.protocol == "ospf" for node in each.nodes):
        if loopbacks.get(node.id) in node.loopbacks:
            homes[node.id].add(node.area)
    for key, areas in homes.items():
        if len(areas) == 1 and BACKBONE not in areas and areas < attached[key]:
            yield key, min(areas)


def repeated(
    databases: Sequence[LinkStateDatabase], names: Mapping[str, str], loopbacks: Collection[str]
) -> set[tuple[str, str, str]]:
    """Router, area and prefix, where IS-IS level 2 only repeats another router of level 1."""
    every = (node for each in databases if each.protocol == "isis" for node in each.nodes)
    nodes = [node for node in every if not node.pseudonode]
    in_area: dict[str, set[str]] = defaultdict(set)
    level_1 = {names[node.id]: node for node in nodes if node.area != BACKBONE}
    for node in level_1.values():
        in_area[node.area].update(each.prefix for each in node.prefixes)
    hosts = {str(ip_network(address)) for address in loopbacks}
    found = set()
    for node in (node for node in nodes if node.area == BACKBONE):
        listed = {each.prefix for each in node.prefixes}
        if inside := level_1.get(names[node.id]):
            others = (listed & in_area[inside.area]) - {each.prefix for each in inside.prefixes}
        else:
            others = (listed & hosts) - {str(ip_network(address)) for address in node.loopbacks}
        found |= {(names[node.id], BACKBONE, prefix) for prefix in others}
    return found


def disagreements(
    databases: Sequence[LinkStateDatabase], names: Mapping[str, str]
) -> Iterator[str]:
    """All routers of an area hold the same database, unless these are of two times or processes."""
    known = {(node.area, node.id) for database in databases for node in database.nodes}
    if absent := {key[1] for each in databases for key in each.missing if key not in known}:
        why = "is one cut off, or without its network LSAs?"
        yield f"no database describes the neighbours {listing(sorted(absent))}: {why}"
    seen: dict[tuple[str, str], set[frozenset[tuple[str | None, int]]]] = defaultdict(set)
    for node in (node for database in databases for node in database.nodes if not node.pseudonode):
        cheapest = dict(sorted((a for a in node.adjacencies if a[1] < MAX_METRIC), reverse=True))
        # Each vendor has its own ID for a LAN, so only the metric of one is compared.
        ends = frozenset((names.get(other), metric) for other, metric in cheapest.items())
        seen[names[node.id], node.area].add(ends)
    for (name, area), versions in seen.items():
        if len(versions) > 1:
            what = f"the links of {name} in area {area}"
            yield f"the databases differ on {what}; each has its lowest metric"
