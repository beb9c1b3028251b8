"""Configuration groups: what `apply-group` brings in."""

import re
from collections.abc import Iterator

from orr_automation._platforms.common.tree import Tree

_Applied = list[tuple[str, Tree]]
"""Groups by name, each with its part for one place in the config; the first wins."""


def expanded(config: Tree) -> Tree:
    """Inherited lines follow a block's own. An `apply-group` that cannot be expanded stays."""
    groups = {name: each for name, each in config.starting("group").items() if _is_plain(each)}
    if not groups:
        return config
    rest = Tree({line: inner for line, inner in config.items() if not line.startswith("group ")})
    return _expanded(rest, [], groups)


def _expanded(block: Tree, above: _Applied, groups: dict[str, Tree], *path: str) -> Tree:
    own = [name for names in block.starting("apply-group") for name in names.split()]
    excluded = {name for names in block.starting("exclude-group") for name in names.split()}
    applied = [(name, part) for name in own if name in groups for part in _at(groups[name], *path)]
    applied += [(name, part) for name, part in above if name not in excluded]
    lines = [line for line in block if not line.startswith(("apply-group ", "exclude-group "))]
    lines += [line for _, part in applied for line in part if not _is_pattern(line)]
    result = Tree({f"apply-group {name}": Tree() for name in own if name not in groups})
    for line in dict.fromkeys(lines):
        inner = [(name, each) for name, part in applied for each in _at(part, line)]
        is_leaf = not (inner or block.get(line))
        result[line] = Tree() if is_leaf else _expanded(block.at(line), inner, groups, *path, line)
    return result


def _at(part: Tree, *path: str) -> Iterator[Tree]:
    """Of several expressions that fit, the longest comes first."""
    if not path:
        yield part
        return
    fitting = (line for line in part if _fits(line, path[0]))
    for line in sorted(fitting, key=lambda line: (_is_pattern(line), -len(line), line)):
        yield from _at(part[line], *path[1:])


def _is_pattern(line: str) -> bool:
    return line.count("'") > 1 and not line.startswith("description ")


def _fits(pattern: str, line: str) -> bool:
    return bool(re.fullmatch(_regex(pattern), line)) if _is_pattern(pattern) else pattern == line


def _regex(line: str) -> str:
    parts = enumerate(line.split("'"))
    return "".join(f"(?:{part})" if place % 2 else re.escape(part) for place, part in parts)


def _is_plain(group: Tree) -> bool:
    """Whether Python reads its expressions as the router does."""
    try:
        patterns = (path[-1] for path in group.walk() if _is_pattern(path[-1]))
        return all("[:" not in each and re.compile(_regex(each)) for each in patterns)
    except re.error:
        return False
