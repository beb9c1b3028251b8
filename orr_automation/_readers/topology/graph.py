"""What every topology format comes down to."""

from dataclasses import dataclass, field
from typing import NamedTuple

from orr_automation._model.errors import InputError
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import is_blank
from orr_automation._readers.table import squeezed
from orr_automation._readers.tree import Place


class Node(NamedTuple):
    label: str
    values: dict[str, str]
    """Attributes by their `squeezed` names, without the empty ones."""
    place: Place


class Edge(NamedTuple):
    source: str
    target: str
    values: dict[str, str]
    place: Place


@dataclass
class Graph:
    file: str
    directed: bool | None = False
    """None if the format does not say."""
    declares_nodes: bool = True
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)

    def add_node(self, key: str | None, values: dict[str, str], line: int | None) -> None:
        place, values = self._place(line), _tidy(values)
        if not (key := (key or "").strip()):
            raise InputError(place.problem("a node has no id", "give each node its own"))
        if key in self.nodes:
            hint = f"it is also on line {self.nodes[key].place.line}"
            raise InputError(place.problem(f"duplicate node id {quoted(key)}", hint))
        self.nodes[key] = Node(values.get("label") or values.get("name") or key, values, place)

    def add_edge(
        self, source: str | None, target: str | None, values: dict[str, str], line: int | None
    ) -> None:
        place = self._place(line)
        source, target = (source or "").strip(), (target or "").strip()
        if not source or not target:
            raise InputError(place.problem("a link lacks an end", "name the router at each end"))
        values = {name: value for name, value in values.items() if not is_blank(value)}
        self.edges.append(Edge(source, target, _tidy(values), place))

    def _place(self, line: int | None) -> Place:
        place = Place(self.file, line)
        if len(self.nodes) + len(self.edges) >= limits.TOPOLOGY_ENTRIES:
            raise InputError(
                place.problem(f"more than {limits.TOPOLOGY_ENTRIES:,} nodes and links")
            )
        return place


def _tidy(values: dict[str, str]) -> dict[str, str]:
    return {squeezed(name): value.strip() for name, value in values.items() if value.strip()}
