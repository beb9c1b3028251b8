"""The config language of IOS XR. The body of a policy or set is one word of the tree."""

import re
from collections.abc import Iterator

from orr_automation._model.errors import UncheckedError
from orr_automation._platforms.common import indented, saved_text
from orr_automation._platforms.common.ledger import LEDGER
from orr_automation._platforms.common.tree import Tree

RPL = re.compile(r"(route-policy|[a-z-]+-set) \S.*|policy-global")
_RPL_ENDS = {"route-policy": "end-policy", "policy-global": "end-global"}
_NOT_CONFIG = ("end-group", "root", "commit")
_MODE = re.compile(
    r"(router|address-family|af-group|session-group|neighbor|neighbor-group|area) "
    r"|bgp confederation peers$"
)
_SIGNS = re.compile(
    r"^!+ ?(Cisco )?IOS XR |^!RANCID-CONTENT-TYPE: (cisco-xr|ios-xr)|^end-(policy|set)\s*$"
    r"|^interface \S+\s*\n( .*\n){0,9}? +ipv4 address \S"
    r"|^ +neighbor(-group)? \S+\s*\n +(remote-as|use|description) "
    r"|^ +use (neighbor|session|af)-group |^interface MgmtEth\d",
    re.M,
)


def recognises(text: str) -> bool:
    return bool(_SIGNS.search(text)) and not re.search(
        r"^\s*(feature bgp|/?configure \{)", text, re.M
    )


def parse(running: str) -> Tree:
    config, rest = Tree(), []
    rows = iter(saved_text.rows(running))
    for row in rows:
        if RPL.fullmatch(row):
            header = " ".join(row.split())
            config[header] = body(_until_end(rows, header))
        elif row not in _NOT_CONFIG:
            rest.append(row)
    config.merge(indented.parse("\n".join(rest)))
    return config


def body(rows: list[str]) -> Tree:
    return Tree.of([("\n".join(rows),)] if rows else [])


def ledger(entries: list[str]) -> Tree:
    return Tree({f"route-policy {LEDGER}": body([*(f"# {entry}" for entry in entries), "drop"])})


def rows_of(config: Tree, header: str) -> list[str]:
    """Of a policy or set."""
    return "".join(config.at(header)).splitlines()


def text(config: Tree) -> str:
    blocks = (_written(line, inner, 0, "!") for line, inner in config.items())
    return "".join(f"{row}\n" for block in blocks for row in block)


def commands(old: Tree, new: Tree, depth: int = 0) -> list[str]:
    gone = [" " * depth + _undone(line) for line in reversed(old) if line not in new]
    rows: list[str] = []
    for line, inner in new.items():
        if line not in old or (not depth and RPL.fullmatch(line) and inner != old[line]):
            rows += _written(line, inner, depth, "exit")
        elif inner != old[line]:
            indent = " " * depth
            rows += [indent + line, *commands(old[line], inner, depth + 1), f"{indent} exit"]
    # A changed value needs its old line gone first, and a policy must be out of use to go.
    return gone + rows if depth else rows + gone


def _end_of(header: str) -> str:
    return _RPL_ENDS.get(header.split()[0], "end-set")


def _until_end(rows: Iterator[str], header: str) -> list[str]:
    end = _end_of(header)
    found: list[str] = []
    for row in rows:
        if row.strip() == end:
            return found
        found.append(" ".join(row.split()))
    raise UncheckedError(f"the config is cut off: `{header}` has no `{end}`")


def _undone(line: str) -> str:
    return "no description" if line.startswith("description ") else indented.negated((line,))


def _written(line: str, inner: Tree, depth: int, close: str) -> Iterator[str]:
    yield " " * depth + line
    if not depth and RPL.fullmatch(line):
        level = 1
        for row in "".join(inner).splitlines():
            level -= row.startswith(("else", "endif"))
            yield "  " * max(level, 1) + row
            level += row.endswith(" then") or row == "else"
        yield _end_of(line)
        return
    for nested, block in inner.items():
        yield from _written(nested, block, depth + 1, close)
    if not depth and line.startswith("group "):
        yield "end-group"
    elif inner or _MODE.match(line):
        yield " " * (depth + (close == "exit")) + close
