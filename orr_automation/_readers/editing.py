"""Change some entries of a YAML text, and leave every other character as it is."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

import yaml

from orr_automation._readers.yaml_tree import LOADER

Keys = tuple[str, ...]
Splice = tuple[int, int, str]


def edited(text: str, changes: Mapping[Keys, object]) -> str:
    """Set the value at each path of keys; None removes the entry."""
    text += "" if text.endswith("\n") else "\n"
    root = _root(text)
    removed = [keys for keys, value in changes.items() if value is None]
    text = _spliced(text, (each for keys in removed for each in _remove(text, root, keys)))
    nested: dict[str, object] = {}
    for keys, value in changes.items():
        if value is not None:
            level = nested
            for key in keys[:-1]:
                inner = level.setdefault(key, {})
                assert isinstance(inner, dict)
                level = inner
            level[keys[-1]] = value
    return _spliced(text, _merge(text, _root(text), nested))


def scalars(text: str, keys: Keys) -> list[str]:
    """The one value or the list of values at a path of keys."""
    node: yaml.Node | None = _root(text)
    for key in keys:
        node = _entries(node).get(key, (None, None))[1]
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    return [item.value for item in items if isinstance(item, yaml.ScalarNode)]


def flow(value: object) -> str:
    """A value on one line, with quotes wherever any YAML reader might see more than text."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    plain = isinstance(value, str) and re.fullmatch(r"\w[\w./-]*", value, re.ASCII)
    resolver = yaml.resolver.Resolver()
    if plain and resolver.resolve(yaml.ScalarNode, value, (True, False)).endswith(":str"):  # type: ignore[no-untyped-call]
        return str(value)
    return json.dumps(value, ensure_ascii=not str(value).isprintable())


def block(entries: Mapping[str, object], indent: str = "", width: int = 100) -> Iterator[str]:
    """Lines for a mapping. What fits stays on one line; long lists wrap."""
    for key, value in entries.items():
        line = f"{indent}{flow(key)}: {flow(value)}"
        deep = isinstance(value, Mapping) and any(isinstance(v, Mapping) for v in value.values())
        if isinstance(value, Mapping) and (deep or len(line) > width):
            yield f"{indent}{flow(key)}:"
            yield from block(value, f"{indent}  ", width)
        elif isinstance(value, list | tuple) and any(isinstance(v, Mapping) for v in value):
            yield f"{indent}{flow(key)}:"
            yield from (f"{indent}  - {flow(item)}" for item in value)
        elif isinstance(value, list | tuple) and len(line) > width:
            line = f"{indent}{flow(key)}: [{flow(value[0])}"
            for item in map(flow, value[1:]):
                if len(line) + len(item) + 3 > width:
                    yield f"{line},"
                    line = f"{indent}  {item}"
                else:
                    line += f", {item}"
            yield f"{line}]"
        else:
            yield line


def _root(text: str) -> yaml.MappingNode:
    """By the parser that reads intents, which takes more than PyYAML's own."""
    documents = yaml.compose_all(text, LOADER)
    return next(root for root in documents if isinstance(root, yaml.MappingNode))


def _entries(node: object) -> dict[str, tuple[yaml.Node, yaml.Node]]:
    pairs = node.value if isinstance(node, yaml.MappingNode) else ()
    return {key.value: (key, value) for key, value in pairs}


def _remove(text: str, node: yaml.Node, keys: Keys) -> Iterator[Splice]:
    entries = _entries(node)
    if keys[0] not in entries:
        return
    key, value = entries[keys[0]]
    if keys[1:]:
        yield from _remove(text, value, keys[1:])
        return
    starts = [other.start_mark.index for other, _ in entries.values()]
    assert isinstance(node, yaml.MappingNode)
    last = node.end_mark.index - bool(node.flow_style)
    start, end = key.start_mark.index, min(i for i in (*starts, last) if i > key.start_mark.index)
    if node.flow_style:
        yield start, end, ""
        return
    start, end = _line_start(text, start), _content_end(text, end)
    # What someone has written about an entry outlives it, as a comment.
    remarked = re.search("#|description", text[start:end]) or _line_before(text, start)[:1] == "#"
    indent = " " * key.start_mark.column
    old = (line.removeprefix(indent) for line in text[start:end].splitlines(keepends=True))
    yield start, end, "".join(f"{indent}# replaced: {line}" for line in old) if remarked else ""


def _merge(text: str, node: yaml.MappingNode, changes: Mapping[str, object]) -> Iterator[Splice]:
    entries = _entries(node)
    for name in changes.keys() & entries.keys():
        (key, old), new = entries[name], changes[name]
        if isinstance(new, Mapping) and isinstance(old, yaml.MappingNode):
            yield from _merge(text, old, new)
        elif isinstance(new, Mapping) and not old.value and not node.flow_style:
            end = text.index("\n", key.end_mark.index) + 1
            yield end, end, _lines(new, key.start_mark.column + 2)
        elif isinstance(old, yaml.SequenceNode) and not old.flow_style and isinstance(new, list):
            yield from _items(text, old, new)
        else:
            yield old.start_mark.index, old.end_mark.index, " " * (not old.value) + flow(new)
    added = {name: value for name, value in changes.items() if name not in entries}
    if added and node.flow_style:
        end = node.value[-1][1].end_mark.index if node.value else node.end_mark.index - 1
        yield end, end, ", " * bool(node.value) + flow(added)[1:-1]
    elif added:
        end = _content_end(text, node.end_mark.index)
        yield end, end, _lines(added, node.value[0][0].start_mark.column)


def _items(text: str, old: yaml.SequenceNode, new: list[object]) -> Iterator[Splice]:
    """A list can grow. The mappings that it has stay as they are written."""
    for item, value in zip(old.value, new[: len(old.value)], strict=True):
        if not isinstance(item, yaml.MappingNode):
            yield item.start_mark.index, item.end_mark.index, flow(value)
    start, end = old.value[0].start_mark.index, _content_end(text, old.end_mark.index)
    dash = text.rindex("-", 0, start)
    indent = " " * (dash - _line_start(text, dash))
    yield end, end, "".join(f"{indent}- {flow(value)}\n" for value in new[len(old.value) :])


def _lines(entries: Mapping[str, object], column: int) -> str:
    return "".join(f"{line}\n" for line in block(entries, " " * column))


def _line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def _line_before(text: str, start: int) -> str:
    return text[_line_start(text, start - 1) : start].strip() if start else ""


def _content_end(text: str, index: int) -> int:
    """Back from the next token, over the comments and empty lines that belong to it."""
    end = _line_start(text, index)
    while end and _line_before(text, end)[:1] in ("", "#"):
        end = _line_start(text, end - 1)
    return end


def _spliced(text: str, splices: Iterable[Splice]) -> str:
    parts, done = [], 0
    for start, end, new in sorted(splices, key=lambda splice: splice[0]):
        parts += [text[done:start], new]
        done = max(done, end)
    return "".join((*parts, text[done:]))
