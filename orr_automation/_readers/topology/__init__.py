"""Topology files, told apart by their content."""

import re
from collections.abc import Collection
from pathlib import Path

from orr_automation._model.consistency import did_you_mean
from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import kinds, limits
from orr_automation._readers.problems import quoted, refuse
from orr_automation._readers.table import find_header
from orr_automation._readers.topology.formats import LINKS, parse_links, parse_repetita
from orr_automation._readers.topology.graph import Graph
from orr_automation._readers.tree import Map
from orr_automation._readers.workbook import source_of, table_text
from orr_automation._readers.yaml_tree import YamlReader


def read_graph(path: Path, asns: Collection[int], columns: Collection[str] = ()) -> Graph:
    """`asns` are those of the intent, and `columns` the ones that it names."""
    with kinds.expecting(path, kinds.TOPOLOGY.title, kinds.TOPOLOGY, kinds.LAB, kinds.WORKBOOK):
        source = source_of(path, limits.TEXT_BYTES)
        text = table_text(source, LINKS)
        graph = _parse(text, source.name, asns, columns)
    if not graph.edges:
        raise InputError(
            Problem("the topology has no links between routers of this AS", graph.file)
        )
    refuse(
        edge.place.problem(f"no node has id {quoted(end)}", did_you_mean(end, graph.nodes))
        for edge in graph.edges
        for end in (edge.source, edge.target)
        if end not in graph.nodes
    )
    return graph


def _parse(text: str, file: str, asns: Collection[int], columns: Collection[str]) -> Graph:
    head = text.lstrip()[: 1 << 16]
    if head.startswith("<"):
        from orr_automation._readers.topology.graphml import parse_graphml

        return parse_graphml(text, file)
    if re.search(r"^[ \t]*NODES[ \t]+[0-9]+[ \t]*$", head, re.IGNORECASE | re.MULTILINE):
        return parse_repetita(text, file)
    if re.search(r"\bgraph\s*\[", head, re.IGNORECASE):
        from orr_automation._readers.topology.gml import parse_gml

        return parse_gml(text, file)
    if header := find_header(text, file, LINKS):
        return parse_links(text, header, columns)
    if re.search(r"""^(\s*\{.*)?["']?(topology|nodes|links)["']? *:""", text, re.MULTILINE):
        return _lab(text, file, asns)
    hint = "a CSV of links starts with a header such as a,b,metric"
    raise InputError(
        Problem("not GraphML, GML, Repetita, a lab or a table of links", file, hint=hint)
    )


def _lab(text: str, file: str, asns: Collection[int]) -> Graph:
    from orr_automation._readers.topology.labs import read_containerlab
    from orr_automation._readers.topology.netlab import Netlab

    reader, graph = YamlReader(), Graph(file, directed=True)
    tree = reader.read(text, file)
    refuse(reader.problems)
    if not isinstance(tree, Map):
        raise InputError(Problem("expected the keys of a lab's topology", file, 1))
    if "topology" in tree:
        read_containerlab(tree.section("topology"), graph)
    else:
        Netlab(tree, graph).read(set(map(str, asns)))
    return graph
