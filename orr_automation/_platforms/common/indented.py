"""The syntax of FRR, EOS, IOS and IOS XR: lines, nested by indentation."""

import re
from collections.abc import Callable, Iterator

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common.tree import Tree, Words

_DEEPEST = 32
_BANNER = re.compile(r"banner (?:login|motd|exec|incoming|prompt-timeout|slip-ppp)(?: (\^C|\S))?")
_CLOSING = re.compile(r"end|exit(-[\w-]+)?")


def parse(text: str) -> Tree:
    """Without comments, banners and the lines that only close a block; with single spaces."""
    root = Tree()
    stack = [(-1, root)]
    for raw in without_banners(text):
        line = " ".join(raw.split())
        if not line or line[0] == "!" or _CLOSING.fullmatch(line):
            continue
        indent = len(raw) - len(raw.lstrip())
        while stack[-1][0] >= indent:
            stack.pop()
        if len(stack) > _DEEPEST:
            raise UncheckedError(f"the config is nested more than {_DEEPEST} levels deep")
        stack.append((indent, stack[-1][1].add(line)))
    return root


def text(config: Tree, indent: str = " ") -> str:
    return "".join(f"{indent * (len(path) - 1)}{path[-1]}\n" for path in config.walk())


def negated(path: Words) -> str:
    line = path[-1]
    return line.removeprefix("no ") if line.startswith("no ") else f"no {line}"


def commands(
    old: Tree, new: Tree, undo: Callable[[Words], str] = negated, above: Words = ()
) -> Iterator[Words]:
    """Each command under the lines that lead to it: in each block the removals, then the rest."""
    for line in reversed(old):
        if line not in new:
            yield (*above, undo((*above, line)))
    for line, inner in new.items():
        if line not in old:
            yield (*above, line)
            yield from inner.walk((*above, line))
        elif inner != old[line]:
            yield from commands(old[line], inner, undo, (*above, line))


def without_banners(config: str) -> Iterator[str]:
    """A banner is free text, and may look like config. Cisco ends one with a mark, EOS with EOF."""
    rows = iter(config.splitlines())
    for row in rows:
        if not (banner := _BANNER.match(row)):
            yield row
        elif not banner[1]:
            next((rest for rest in rows if rest.strip() == "EOF"), None)
        elif banner[1] not in row[banner.end() :]:
            next((rest for rest in rows if banner[1] in rest), None)
