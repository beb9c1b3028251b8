"""YAML as a tree of text, so that 65000.100, 65000:10, `no` and 010 stay as they were written.

The tree is built from the parser's events: libyaml's own composer recurses in C without a limit.
"""

from dataclasses import dataclass, field
from typing import Any

import yaml

from orr_automation._model.errors import InputError, Problem
from orr_automation._readers import limits
from orr_automation._readers.tree import Map, Place, Seq

LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_TYPES = ("str", "int", "float", "bool", "null", "map", "seq")
_PLAIN_TAGS = frozenset((None, "!", *(f"tag:yaml.org,2002:{name}" for name in _TYPES)))
_MERGE = object()


@dataclass(slots=True)
class _Open:
    """A mapping or list whose end has not come yet."""

    node: Map | Seq
    anchor: str | None
    values_before: int
    key: Any = None
    key_place: Place | None = None
    merged: list[Map] = field(default_factory=list)


class YamlReader:
    """Reads files against one budget of values. Duplicate keys go to `problems`."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self._values = 0

    def read(self, text: str, file: str) -> Any:
        """A `Map`, a `Seq`, a string, or None for an empty file."""
        self._anchors: dict[str, tuple[Any, int]] = {}
        documents = Seq(Place(file, 1))
        self._open = [_Open(documents, None, 0)]
        try:
            self._build(LOADER(text), file)
        except yaml.YAMLError as error:
            raise InputError(_syntax_problem(error, text, file)) from error
        filled = [(value, place) for value, place in documents.placed() if value is not None]
        if len(filled) > 1:
            raise InputError(filled[1][1].problem("a second YAML document", "remove the `---`"))
        return filled[0][0] if filled else None

    def _build(self, parser: Any, file: str) -> None:
        place, line = Place(file, 1), 0
        while (event := parser.get_event()) is not None:
            kind = type(event)
            if event.start_mark.line != line:
                line = event.start_mark.line
                place = Place(file, line + 1)
            if kind is yaml.ScalarEvent:
                self._scalar(event, place)
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                self._start(event, Map(place) if kind is yaml.MappingStartEvent else Seq(place))
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                self._end()
            elif kind is yaml.AliasEvent:
                self._alias(event.anchor, place)

    def _scalar(self, event: Any, place: Place) -> None:
        value, top = event.value, self._open[-1]
        if event.tag:
            self._refuse_tag(event.tag, place)
        if not event.style and not event.tag:
            # Keys and list items are names, and a router may be called `null`.
            if value in _NULLS and (top.key is not None or not value) and not self._wants_key():
                value = None
            elif value == "<<" and self._wants_key():
                value = _MERGE
        size = 1 + (len(event.value) >> 8)  # so that aliases cannot multiply a long text either
        if event.anchor:
            self._anchors[event.anchor] = value, size
        self._add(value, place, size)

    def _start(self, event: Any, node: Map | Seq) -> None:
        self._refuse_tag(event.tag, node.place)
        if len(self._open) > limits.DEPTH:
            raise InputError(node.place.problem(f"nested deeper than {limits.DEPTH} levels"))
        self._open.append(_Open(node, event.anchor, self._values))

    def _end(self) -> None:
        done = self._open.pop()
        if isinstance(node := done.node, Map):
            for other in done.merged:
                self._values += len(other)
                for key, value in other.items():
                    if key not in node:
                        node.put(key, value, other.places[key])
        if done.anchor:
            self._anchors[done.anchor] = node, self._values - done.values_before + 1
        self._add(node, node.place, 1)

    def _alias(self, name: str, place: Place) -> None:
        if name not in self._anchors:
            hint = "an anchor must be complete before its alias, in the same file; quote a pattern"
            raise InputError(place.problem(f"no anchor is named {name[:60]!r}", hint))
        value, size = self._anchors[name]
        self._add(value, place, size)

    def _wants_key(self) -> bool:
        return self._open[-1].key is None and isinstance(self._open[-1].node, Map)

    def _add(self, value: Any, place: Place, size: int) -> None:
        self._values += size
        if self._values > limits.VALUES:
            message = f"more than {limits.VALUES:,} values, with aliases expanded"
            raise InputError(place.problem(message))
        top = self._open[-1]
        node, key = top.node, top.key
        if isinstance(node, Seq):
            node.put(value, place)
        elif key is None:
            if not isinstance(value, str) and value is not _MERGE:
                hint = "quote text that starts with { or ["
                raise InputError(place.problem("a key must be plain text", hint))
            top.key, top.key_place = value, place
        else:
            top.key, place = None, top.key_place or place
            if key is _MERGE:
                self._merge(top, value, place)
            elif key in node:
                hint = f"it is also on line {node.places[key].line}; keep one"
                self.problems.append(place.problem(f"duplicate key {key[:60]!r}", hint))
            else:
                node.put(key, value, place)

    def _merge(self, top: _Open, value: Any, place: Place) -> None:
        others = value if isinstance(value, Seq) else [value]
        if all(isinstance(other, Map) for other in others):
            top.merged += others
        else:
            self.problems.append(place.problem("`<<` takes mappings", "write `<<: *anchor`"))

    @staticmethod
    def _refuse_tag(tag: str | None, place: Place) -> None:
        if tag not in _PLAIN_TAGS:
            hint = "quote text that starts with !; other files are read with `include`"
            raise InputError(place.problem(f"unknown YAML tag {str(tag)[:60]!r}", hint))


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else None
        return Problem("not valid YAML: a control character", file, line, "remove it")
    lines = text.rstrip("\n").split("\n")
    # A key without its colon is noticed only on the next line.
    begun = error.context_mark
    mark = begun if begun and "simple key" in str(error.context) else error.problem_mark
    line = min(mark.line + 1, len(lines))
    written = lines[line - 1]
    if "nesting depth" in str(error.problem):
        return Problem(f"nested deeper than {limits.DEPTH} levels", file, line)
    if "\t" in written[: len(written) - len(written.lstrip())]:
        hint = "indent with spaces, not tabs"
    elif "\u00a0" in written:
        hint = "replace the no-break space with a plain one"
    elif written.startswith(("<<<<<<<", "=======", ">>>>>>>")):
        hint = "finish the merge that left this mark"
    elif begun and begun.line + 1 < line and "block" not in str(error.context):
        hint = f"check the brackets, quotes and colon on line {begun.line + 1}"
    else:
        hint = "check the indentation and brackets; quote text that holds : # * or {"
    return Problem(f"not valid YAML: {error.problem}", file, line, hint)
