"""The routing policy language as statements, with parameters and `apply` filled in."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from orr_automation._platforms.common.tree import Tree
from orr_automation._platforms.iosxr.syntax import rows_of

_CALL = re.compile(r"([\w.:-]+) ?(?:\((.*)\))?")
_MOST_STATEMENTS = 100_000
_DEEPEST = 50


class If(NamedTuple):
    """An `elseif` is one more branch, and `else` is a branch without a condition."""

    branches: "list[tuple[str | None, Statements]]"


Statements = list[str | If]


class Library:
    """A config's policies and sets. Each method raises `ValueError` for what it cannot read."""

    def __init__(self, config: Tree) -> None:
        self.config = config
        headers = filter(None, map(_CALL.fullmatch, config.starting("route-policy")))
        self._policies = {found[1]: found for found in headers}
        pairs = re.findall(r"(\w+) '([^']*)'", "\n".join(rows_of(config, "policy-global")))
        self._globals = {f"${name}": value for name, value in pairs}
        self._size = 0

    def __contains__(self, call: str) -> bool:
        return bool((found := _CALL.fullmatch(call)) and found[1] in self._policies)

    def statements(self, call: str) -> Statements:
        """Of `NAME` or `NAME(ARGUMENTS)`. Remarks are kept."""
        self._size = 0
        return self._called(call, 0)

    def members(self, kind: str, operand: str) -> list[str]:
        """Of a named set, or of one in parentheses."""
        if operand.startswith("("):
            return split(operand[1:-1])
        if f"{kind} {operand}" not in self.config:
            raise ValueError(f"{kind} {operand} is not defined")
        rows = rows_of(self.config, f"{kind} {operand}")
        return split(" ".join(row for row in rows if row[0] != "#"))

    def _called(self, call: str, depth: int) -> Statements:
        found = _CALL.fullmatch(call)
        if not found or found[1] not in self._policies:
            raise ValueError(f"route-policy {call} is not defined")
        header = self._policies[found[1]]
        values = self._globals | dict(zip(split(header[2]), split(found[2]), strict=True))
        rows = rows_of(self.config, f"route-policy {header[0]}")
        self._size += len(rows)
        if depth > _DEEPEST or self._size > _MOST_STATEMENTS:
            raise ValueError(f"route-policy {call} applies itself, or too many others")
        statements, end = self._block(_filled(rows, values), depth)
        if end:
            raise ValueError(f"`{end}` has no `if`")
        return statements

    def _block(self, rows: Iterator[str], depth: int) -> tuple[Statements, str]:
        """Up to the row that ends it."""
        found: Statements = []
        for row in rows:
            if row.startswith("elseif ") or row in ("else", "endif"):
                return found, row
            if row.startswith(("if ", "if(")):
                found.append(self._branches(row, rows, depth + 1))
            elif row.startswith("apply "):
                found += self._called(row.removeprefix("apply "), depth + 1)
            else:
                found.append(row)
        return found, ""

    def _branches(self, row: str, rows: Iterator[str], depth: int) -> If:
        branches: list[tuple[str | None, Statements]] = []
        while row != "endif":
            found = re.fullmatch(r"(?:else)?if ?(.+?) ?then|else", row)
            if not found or depth > _DEEPEST:
                raise ValueError(f"`{row}` is not understood" if row else "an `if` has no `endif`")
            inner, row = self._block(rows, depth)
            branches.append((found[1], inner))
        return If(branches)


def split(listed: str | None) -> list[str]:
    """At the commas outside quotes."""
    return [each.strip() for each in re.findall(r"(?:'[^']*'|[^,])+", listed or "") if each.strip()]


def _filled(rows: list[str], values: Mapping[str, str]) -> Iterator[str]:
    for row in rows:
        yield re.sub(r"\$\w+", lambda name: values.get(name[0], name[0]), row)
