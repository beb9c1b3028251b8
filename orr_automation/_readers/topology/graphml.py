"""GraphML, read as a stream so that every node and link keeps its line."""

from typing import NamedTuple
from xml.parsers import expat

from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import limits
from orr_automation._readers.topology.graph import Graph

_YED_LABELS = {"NodeLabel": "node", "EdgeLabel": "edge"}


class _Element(NamedTuple):
    name: str
    line: int
    attributes: dict[str, str]
    values: dict[str, str]
    text: list[str]


def parse_graphml(text: str, file: str) -> Graph:
    start = text.index("<")
    return _Reader(file, text.count("\n", 0, start)).read(text[start:])


class _Reader:
    def __init__(self, file: str, skipped_lines: int) -> None:
        self.graph = Graph(file)
        self.skipped_lines = skipped_lines
        self.open: list[_Element] = []
        self.names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}, "all": {}}
        self.graphs = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self.open[-1].text.append(text)
        self.parser.StartDoctypeDeclHandler = self._doctype

    def read(self, text: str) -> Graph:
        try:
            self.parser.Parse(text.encode(errors="replace"), True)
        except expat.ExpatError as error:
            cut = not text.rstrip().endswith("graphml>")
            hint = "the file seems to break off; copy it again" if cut else None
            raise self._error(f"not valid XML: {expat.ErrorString(error.code)}", hint) from error
        return self.graph

    def _error(self, message: str, hint: str | None = None) -> InputError:
        return InputError(Problem(message, self.graph.file, self._line(), hint))

    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def _doctype(self, name: str, system: str | None, public: str | None, subset: int) -> None:
        # Entities can expand without bound. An external DTD is never fetched.
        if subset:
            raise self._error("XML entity definitions are not read", "remove the DOCTYPE")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if len(self.open) >= limits.DEPTH:
            raise self._error(f"nested deeper than {limits.DEPTH} levels")
        if not self.open and name != "graphml":
            raise self._error("this XML is not GraphML")
        within = self.open[-1].name if self.open else ""
        if within == "graph" and name not in ("node", "edge", "data", "desc"):
            raise self._error(f"<{name[:60]}> is not read", "a link is an <edge> with two ends")
        if name == "graph" and within == "graphml":
            self.graphs += 1
            if self.graphs > 1:
                raise self._error("a second graph", "keep one")
            self.graph.directed = attributes.get("edgedefault", "").strip().lower() == "directed"
        self.open.append(_Element(name, self._line(), attributes, {}, []))

    def _end(self, tag: str) -> None:
        name, line, attributes, values, pieces = self.open.pop()
        text = "".join(pieces).strip()
        if name == "key":
            key = attributes.get("id", "")
            self.names[key] = attributes.get("attr.name", key)
            defaults = self.defaults.get(attributes.get("for", "all"), {})
            defaults[self.names[key]] = values.get("default", "")
        elif name in ("data", "default") and text:
            key = attributes.get("key", name)
            self.open[-1].values[self.names.get(key, key)] = text
        elif name in _YED_LABELS and text:
            for owner in [each for each in self.open if each.name == _YED_LABELS[name]][-1:]:
                owner.values.setdefault("label", text)
        elif name == "graph" and self.open[-1].name == "node":
            self.open[-1].attributes["holds a graph"] = "yes"  # a group drawn around routers
        elif name in ("node", "edge") and "holds a graph" not in attributes:
            values = self.defaults["all"] | self.defaults[name] | values
            if name == "node":
                self.graph.add_node(attributes.get("id"), values, line)
            else:
                values["directed"] = attributes.get("directed", "")
                self.graph.add_edge(
                    attributes.get("source"), attributes.get("target"), values, line
                )
