"""The two tabular topology formats: a CSV of links, and Repetita."""

import re
from collections.abc import Collection, Iterator

from orr_automation._model.errors import InputError, Problem
from orr_automation._readers.problems import refuse
from orr_automation._readers.table import (
    Header,
    Layout,
    after_header,
    columns,
    header_problems,
    squeezed,
)
from orr_automation._readers.topology.graph import Graph

LINKS = Layout(
    {
        "a": ("source", "src", "from", "routera", "nodea", "aend"),
        "b": ("target", "dest", "dst", "destination", "to", "routerb", "nodeb", "bend", "zend"),
        "metric": (),
        "reverse_metric": (),
        "area": ("ospfarea", "isisarea", "areaid"),
        "level": ("isislevel",),
    },
    required=("a", "b"),
)
_OWN_METRIC = re.compile("^(?!revers?metric).*(metric|cost|weight)")


def parse_links(text: str, header: Header, named: Collection[str]) -> Graph:
    """`named` are the columns that the intent asks for."""
    names = [LINKS.column(cell) or cell for cell in header.cells]
    words = list(map(squeezed, names))
    # What may be a metric is judged later, beside the other candidates.
    later = {w for w in words if w in map(squeezed, named) or _OWN_METRIC.search(w)}
    problems = list(header_problems(header, LINKS, later))
    problems += [
        Problem(f"two columns are named {word!r}", header.file, header.line, "rename one")
        for word in later
        if words.count(word) > 1 and not LINKS.column(word)
    ]
    graph = Graph(header.file, directed=None, declares_nodes=False)
    lines, cells = columns(after_header(text, header), header.line + 1, header, problems)
    refuse(problems)
    for line, *row in zip(lines, *cells, strict=True):
        values = dict(zip(names, row, strict=True))
        graph.add_edge(values.pop("a"), values.pop("b"), values, line)
        for end in graph.edges[-1][:2]:
            if end not in graph.nodes:
                graph.add_node(end, {}, line)
    return graph


def parse_repetita(text: str, file: str) -> Graph:
    """Counted sections of nodes and of directed edges, which name nodes by position."""
    numbered = ((number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    lines = ((n, words) for n, words in numbered if words and not words[0].startswith("#"))
    graph = Graph(file, directed=True)
    for line, values in _section(lines, file, "NODES"):
        graph.add_node(str(len(graph.nodes)), values, line)
    for line, values in _section(lines, file, "EDGES"):
        graph.add_edge(values.pop("src", None), values.pop("dest", None), values, line)
    for line, _ in lines:
        raise InputError(Problem("more edges than EDGES says", file, line, "correct the count"))
    return graph


def _section(
    lines: Iterator[tuple[int, list[str]]], file: str, name: str
) -> Iterator[tuple[int, dict[str, str]]]:
    start, words = next(lines, (None, []))
    if len(words) != 2 or words[0].upper() != name or not words[1][:9].isdecimal():
        hint = "check the count of NODES" if name == "EDGES" else None
        raise InputError(Problem(f"expected {name} and a count", file, start, hint))
    count = int(words[1][:9])
    names = [column.lower() for column in next(lines, (0, []))[1]]
    for done in range(count):
        line, words = next(lines, (start, []))
        if line is None or not words:
            message = f"the file breaks off after {done} of {count} {name.lower()}"
            raise InputError(Problem(message, file, line, "copy it again"))
        if len(words) != len(names):
            message = f"{len(words)} values for the {len(names)} columns of {name}"
            raise InputError(Problem(message, file, line, "check the count; labels hold no spaces"))
        yield line, dict(zip(names, words, strict=True))
