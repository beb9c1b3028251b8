"""From a graph's edges to IGP links: a metric for each, and the two directions joined."""

import re
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress

from orr_automation._model.errors import InputError
from orr_automation._model.igp import canonical_area
from orr_automation._readers.problems import refuse
from orr_automation._readers.scalars import BOOLEANS
from orr_automation._readers.topology.graph import Graph
from orr_automation._readers.topology.metrics import MetricRule, metrics
from orr_automation._readers.tree import Map

_FLAGS = BOOLEANS | {"1": True, "0": False}


def links_of(
    graph: Graph, names: Mapping[str, str], rule: MetricRule, directed: bool | None
) -> list[Map]:
    """Links as an author would have written them, in text."""
    # A drawing's loop means nothing to shortest paths; in a typed table it is a slip to report.
    edges = [e for e in graph.edges if e.source != e.target or not graph.declares_nodes]
    links, one_way = [], []
    for edge, (metric, back) in zip(edges, metrics(graph, edges, rule), strict=True):
        link = Map(edge.place)
        written = {"a": names[edge.source], "b": names[edge.target], "metric": metric}
        written |= {"reverse_metric": back} if back else {}
        for key in edge.values.keys() & {"area", "level"}:
            # A column with gaps comes back from data tools as 1.0.
            written[key] = re.sub(r"^([0-9]+)[.,]0$", r"\1", edge.values[key])
        for key, value in written.items():
            link.put(key, value, edge.place)
        links.append(link)
        marked = _FLAGS.get(edge.values.get("directed", "").lower(), graph.directed)
        if "reverse_metric" not in link and (marked if directed is None else directed) is not False:
            one_way.append(link)
    pairs, single = _opposites(one_way)
    if pairs and directed is None and graph.directed is None:
        first, second = pairs[0]
        message = f"this row and line {first.place.line} may be two links, or two ways of one"
        raise InputError(second.place.problem(message, "set `directed` under `igp.topology`"))
    # Editors mark a drawing as directed by default; with no way back at all, it cannot be meant.
    refuse(
        link.place.problem(
            f"the link from {link['a']} to {link['b']} has no way back",
            "add the opposite entry, or set `directed: false` to make each entry a whole link",
        )
        for link in (single if pairs or directed else ())
    )
    for first, second in pairs:
        _join(first, second)
    joined = {id(second) for _, second in pairs}
    return [link for link in links if id(link) not in joined]


def _opposites(links: list[Map]) -> tuple[list[tuple[Map, Map]], list[Map]]:
    waiting: dict[tuple[str, str], deque[Map]] = defaultdict(deque)
    pairs = []
    for link in links:
        if opposite := waiting[link["b"], link["a"]]:
            pairs.append((opposite.popleft(), link))
        else:
            waiting[link["a"], link["b"]].append(link)
    return pairs, [link for unmatched in waiting.values() for link in unmatched]


def _scope(link: Map, key: str) -> object:
    with suppress(ValueError):
        return canonical_area(link.get(key))
    return link.get(key)


def _join(first: Map, second: Map) -> None:
    for key in ("area", "level"):
        if _scope(first, key) != _scope(second, key):
            message = f"the {key} differs from that of the other way, on line {first.place.line}"
            raise InputError(second.place.problem(message, "give both the same"))
    if second["metric"] != first["metric"]:
        first.put("reverse_metric", second["metric"], second.place)
