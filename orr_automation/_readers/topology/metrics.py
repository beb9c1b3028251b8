"""Which of a graph's attributes are its metrics, and which others go unread."""

import logging
import re
from collections.abc import Iterator
from math import asin, cos, radians, sin, sqrt
from typing import NamedTuple

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.wording import counted, listing
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import whole_number
from orr_automation._readers.table import squeezed
from orr_automation._readers.topology.graph import Edge, Graph, Node

_log = logging.getLogger("orr")
_PLAINLY_THE_METRIC = ("metric", "igpmetric")
_USUAL_NAMES = (*_PLAINLY_THE_METRIC, "cost", "weight")
_LIKE_A_METRIC = re.compile("metric|cost|weight")
_BACKWARDS = ("reverse", "rev", "back", "backward", "return")
_TELLING = re.compile("area|level|state|status|abled|active|down|shut|passive|overload|angle|bgp$")
"""In the name of an attribute that could change the shortest paths."""
_EARTH_RADIUS_KM = 6371


class MetricRule(NamedTuple):
    by_distance: bool
    attribute: str | None
    reverse_attribute: str | None
    default: int | None


def metrics(graph: Graph, edges: list[Edge], rule: MetricRule) -> Iterator[tuple[str, str]]:
    """Each edge's metric and that of its way back, which may be empty."""
    present = list(dict.fromkeys(name for edge in edges for name in edge.values))
    candidates = [name for name in present if _could_be_the_metric(name, edges)]
    if rule.by_distance:
        name = back = ""
        found = [_distance(graph.nodes[e.source], graph.nodes[e.target]) for e in edges]
    else:
        name, back = _chosen(graph, edges, present, candidates, rule)
        found = [_whole(edge.values.get(name, "")) for edge in edges]
    unread = [each for each in candidates if each not in (name, back)]
    lacking = [edge for edge, metric in zip(edges, found, strict=True) if not metric]
    if lacking and len(lacking) == len(edges) and rule.by_distance:
        hint = "nodes need Latitude and Longitude"
        raise InputError(Problem("no link has coordinates", graph.file, hint=hint))
    if lacking and rule.default is None:
        what = "coordinates at both ends" if rule.by_distance else "a metric"
        more = "" if rule.by_distance else ", `metric_from: distance` or `attribute`"
        hint = f"under `igp.topology`, set `default_metric`{more}"
        if unread and not (name or rule.by_distance):
            hint = f"if {quoted(unread[0])} holds it, name that as `attribute` under `igp.topology`"
        message = f"{counted(len(lacking), 'link')} without {what}, the first here"
        raise InputError(lacking[0].place.problem(message, hint))
    if not rule.by_distance:
        _name_unread_metrics(graph, name, unread, rule)
    _name_others(graph, [each for each in present if each not in (name, back, "area", "level")])
    return (
        (metric or str(rule.default), _whole(edge.values.get(back, "")))
        for edge, metric in zip(edges, found, strict=True)
    )


def _could_be_the_metric(name: str, edges: list[Edge]) -> bool:
    if name in ("label", "value", "bandwidth"):  # a drawing shows the metric as a label
        return any(whole_number(edge.values.get(name, "")) for edge in edges)
    return bool(_LIKE_A_METRIC.search(name))


def _chosen(
    graph: Graph, edges: list[Edge], present: list[str], candidates: list[str], rule: MetricRule
) -> tuple[str, str]:
    """The attributes of the two ways; empty where there is none."""
    for key in ("attribute", "reverse_attribute"):
        if (given := getattr(rule, key)) and squeezed(given) not in present:
            hint = f"check `{key}`; the links have {listing(map(quoted, present), 10) or 'none'}"
            raise InputError(
                Problem(f"no link has attribute {quoted(given)}", graph.file, hint=hint)
            )
    name = squeezed(rule.attribute or next((n for n in _USUAL_NAMES if n in present), ""))
    stems = (
        name,
        "metric",
        *(("cost",) if name in ("", "metric") and "cost" not in present else ()),
    )
    ways = (each for stem in stems for word in _BACKWARDS for each in (word + stem, stem + word))
    back = squeezed(rule.reverse_attribute or next((each for each in ways if each in present), ""))
    rivals = [
        each
        for each in candidates
        if each not in (name, back) and _LIKE_A_METRIC.search(each)
        if any(edge.values.get(each) != edge.values.get(name) for edge in edges)
    ]
    if name and rivals and not rule.attribute and name not in _PLAINLY_THE_METRIC:
        message = f"{listing(map(quoted, (name, *rivals)))} could each be the metric"
        hint = "name the right one as `attribute` under `igp.topology`"
        raise InputError(Problem(message, graph.file, hint=hint))
    return name, back


def _name_unread_metrics(graph: Graph, name: str, unread: list[str], rule: MetricRule) -> None:
    if name:  # beside a metric, a label or a bandwidth is none; and the author has chosen
        unread = [each for each in unread if _LIKE_A_METRIC.search(each)]
        unread = unread if not rule.attribute else [n for n in unread if _is_twin(n, name)]
    if unread:
        _log.warning(
            "%s: %s; %s is not read\n  hint: set `attribute` or `reverse_attribute`",
            graph.file,
            f"the metric is {quoted(name)}" if name else "every link gets the default metric",
            listing(map(quoted, unread), 20),
        )


def _is_twin(other: str, name: str) -> bool:
    """Whether it may be the other way's, as `cost B` is beside `cost A`."""
    return any(word in other for word in _BACKWARDS) or name in other or name[:-2] == other[:-2]


def _name_others(graph: Graph, of_links: list[str]) -> None:
    """A table's own reader names every column that it does not know."""
    of_nodes = dict.fromkeys(name for node in graph.nodes.values() for name in node.values)
    for whose, names in (("links'", of_links), ("nodes'", list(of_nodes))):
        if graph.declares_nodes and (telling := list(filter(_TELLING.search, names))):
            _log.warning(
                "%s: not read: the %s %s", graph.file, whose, listing(map(quoted, telling), 20)
            )


def _whole(text: str) -> str:
    """What is no whole number stays as it is, to be refused."""
    number = whole_number(text)
    return text if number is None else str(number)


def _distance(a: Node, b: Node) -> str:
    """Great-circle kilometres, at least 1; empty if an end has no coordinates."""
    if not (start := _position(a)) or not (end := _position(b)):
        return ""
    north, east = end[0] - start[0], end[1] - start[1]
    chord = sin(north / 2) ** 2 + cos(start[0]) * cos(end[0]) * sin(east / 2) ** 2
    return str(max(1, round(2 * _EARTH_RADIUS_KM * asin(min(1, sqrt(chord))))))


def _position(node: Node) -> tuple[float, float] | None:
    values = node.values
    north = values.get("latitude") or values.get("lat")
    east = values.get("longitude") or values.get("lon") or values.get("lng")
    if north is None or east is None:
        return None
    try:
        if abs(float(north)) <= 90 and abs(float(east)) <= 360:
            return radians(float(north)), radians(float(east))
    except ValueError:
        pass
    message = f"{quoted(north)}, {quoted(east)} is not a latitude and longitude"
    raise InputError(node.place.problem(message, "write degrees, such as 52.37"))
