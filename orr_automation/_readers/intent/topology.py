"""`igp.topology`: a file's nodes become routers, and its edges links."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from fnmatch import fnmatchcase
from ipaddress import IPv4Network
from pathlib import Path

from orr_automation._model.consistency import did_you_mean
from orr_automation._model.errors import InputError
from orr_automation._model.igp import Link
from orr_automation._model.values import parse_asn
from orr_automation._model.wording import counted, listing
from orr_automation._readers.intent.conform import conform
from orr_automation._readers.intent.files import beside
from orr_automation._readers.intent.report import BROKEN, Report
from orr_automation._readers.intent.salvage import salvage
from orr_automation._readers.intent.shape import record_of
from orr_automation._readers.intent.sugar import Topology
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import Names
from orr_automation._readers.topology import read_graph
from orr_automation._readers.topology.graph import Graph
from orr_automation._readers.topology.links import links_of
from orr_automation._readers.topology.metrics import MetricRule
from orr_automation._readers.tree import Map, Place, Seq

_PATH = ("igp", "topology")


def add_topology(tree: Map, report: Report) -> None:
    igp = tree.section("igp")
    if (written := igp.pop("topology", None)) is None:
        return
    if isinstance(written, str):
        written, file = Map(igp.places["topology"]), written
        written.put("file", file, written.place)
    keys = 0 if written is BROKEN else len(written)
    options = None if written is BROKEN else salvage(Topology, written, _PATH, report)
    if options and len(written) == keys:
        try:
            _add(tree, options, written, report)
            return
        except InputError as error:
            report.extend(error.problems)
    report.lose(("routers",))
    report.lose(("igp",))


def node_names(path: Path, declared: Collection[str], asns: Collection[int]) -> set[str]:
    """The routers that a file would add to an intent that declares these."""
    return set(_names(read_graph(path, asns), Topology(file=str(path)), declared).values())


def _add(tree: Map, options: Topology, written: Map, report: Report) -> None:
    place = written.places["file"]
    path = beside(Path(place.file), options.file)
    # Path raises on long names. What follows # is a workbook's sheet.
    if not any(map(os.path.isfile, (str(path), str(path).rpartition("#")[0]))):
        hint = f"paths are relative to the folder of {Path(place.file).name}"
        raise InputError(
            place.problem(f"igp.topology: no file is named {quoted(options.file)}", hint)
        )
    named = [each for each in (options.attribute, options.reverse_attribute) if each]
    graph = read_graph(path, _asns(tree), named)
    routers, igp = tree.section("routers"), tree.section("igp")
    names = _names(graph, options, [*routers, *options.exclude])
    _exclude(graph, names, options.exclude, written)
    shared = tree.section("defaults").section("links").get("metric")
    default = options.default_metric or (shared if isinstance(shared, int) else None)
    rule = MetricRule(
        options.metric_from == "distance", options.attribute, options.reverse_attribute, default
    )
    links = Seq(written.place)
    for link in links_of(graph, names, rule, options.directed):
        conformed = conform(link, record_of(Link), link.place, ("igp", "links"), report)
        links.put(conformed, link.place)
    if igp.get("links") is not BROKEN:
        for link, at in igp.listed("links").placed():
            links.put(link, at)
        igp.put("links", links, written.place)
    _add_routers(routers, graph, names, options, written.place, report)
    if "routers" not in tree:
        tree.put("routers", routers, written.place)


def _asns(tree: Map) -> list[int]:
    asns = []
    for text in (tree.get("asn"), *tree.section("confederation").section("members")):
        with suppress(ValueError):
            asns.append(parse_asn(text))
    return asns


def _exclude(graph: Graph, names: dict[str, str], patterns: Collection[str], written: Map) -> None:
    everyone = dict(names)
    for pattern in patterns:
        keys = [
            k
            for k, name in everyone.items()
            if name == pattern or fnmatchcase(name.casefold(), pattern.casefold())
        ]
        if not keys:
            message = f"igp.topology: `exclude` {quoted(pattern)} matches no node"
            hint = did_you_mean(pattern, everyone.values(), "remove it")
            raise InputError(written.places["exclude"].problem(message, hint))
        for key in names.keys() & keys:
            del names[key], graph.nodes[key]
    graph.edges = [edge for edge in graph.edges if edge.source in names and edge.target in names]


def _names(graph: Graph, options: Topology, declared: Collection[str]) -> dict[str, str]:
    """By node ID. A label that several nodes share gets the ID appended."""
    known = Names(declared)

    def named(label: str) -> str:
        return known.find(label) or known.find(_slug(label)) or _slug(label)

    labels = {
        key: named(node.label if options.names == "label" else key) or named(key) or "node"
        for key, node in graph.nodes.items()
    }
    if not graph.declares_nodes:
        # In a table of links, two spellings of a name are one router.
        plain = set(labels.values())
        return {k: n.rstrip(".") if n.rstrip(".") in plain else n for k, n in labels.items()}
    uses = Counter(labels.values())
    names = {
        key: name if uses[name] == 1 else named(f"{name}-{key}") for key, name in labels.items()
    }
    [(name, most)] = Counter(names.values()).most_common(1)
    if most > 1:
        place = [graph.nodes[key].place for key in names if names[key] == name][1]
        hint = "change a label or ID, or use `names: id`"
        raise InputError(place.problem(f"two nodes would be named {name!r}", hint))
    return names


def _slug(label: str) -> str:
    """`San+Jose,+CA` is `san-jose-ca`; a host name only loses its capitals."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", label):
        return label.lower()
    # Only Latin letters lose their marks: in other scripts they make another letter.
    plain = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", label))
    return re.sub(r"[\W_]+", "-", unicodedata.normalize("NFC", plain)).strip("-").lower()


def _add_routers(
    routers: Map, graph: Graph, names: dict[str, str], options: Topology, at: Place, report: Report
) -> None:
    declared = list(routers)
    for key, node in ((key, graph.nodes[key]) for key in names):
        if names[key] not in routers:
            routers.put(names[key], Map(node.place), node.place)
        router = routers.section(names[key])
        if "loopback" not in router and (loopback := node.values.get("loopback")):
            router.put("loopback", loopback, node.place)
    taken = {routers.section(name).get("loopback") for name in routers}
    hosts = IPv4Network(options.loopbacks).hosts() if options.loopbacks else iter(())
    free = (address for address in map(str, hosts) if address not in taken)
    lacking = []
    for name in dict.fromkeys(names.values()):
        if isinstance(router := routers[name], Map) and "loopback" not in router:
            router.put("loopback", next(free, BROKEN), router.place)
            lacking += [name] if router["loopback"] is BROKEN else []
    if not lacking:
        return
    hint = "give `loopbacks: 10.0.0.0/16` or the like, or a `loopback` for each under `routers`"
    if options.loopbacks:
        hint = f"{options.loopbacks} is used up; give a shorter prefix"
    elif len(lacking) == 1:
        at, hint = routers.places[lacking[0]], did_you_mean(lacking[0], declared, hint)
    report.add(
        at, _PATH, f"{counted(len(lacking), 'node')} without a loopback: {listing(lacking)}", hint
    )
