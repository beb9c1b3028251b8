"""TTP, made strict: by itself it drops the lines that it does not match."""

import re
from functools import cache
from html import escape
from threading import Lock
from typing import Any

from orr_automation._model.errors import InputError, Problem, UncheckedError
from orr_automation._platforms.templates import template_text

Line = tuple[str, dict[str, Any]]
_TTP = Lock()  # TTP keeps its state in module globals
_INDENT = 'indent | re(" *")'


def parse_lines(template: str, output: str, strict: bool = True) -> list[Line]:
    """Every line that is not blank, in order, as a kind and its fields.

    The template is one `table` group, whose rows each start
    `{{ indent | re(" *") | let("line", KIND) }}`.
    The first row that matches wins. A line that none matches is an error, or without `strict` has
    the kind `unknown`. Equal lines share their fields, so do not change those.
    """
    lines = [" ".join(line.split()) for line in output.split("\n")]
    distinct = [line for line in dict.fromkeys(lines) if line]
    parsed = dict(zip(distinct, _parse(template, distinct), strict=True))
    for line in (line for line in distinct if not parsed[line][0]):
        if strict:
            where = f"line {lines.index(line) + 1} is not understood by {template}"
            raise UncheckedError(f"{where}: {line[:200]!r}")
        parsed[line] = "unknown", {"text": line}
    return [parsed[line] for line in lines if line]


def sections(output: str, start: str, goes_on: str) -> str:
    """From each line with `start`, up to one at the margin that does not match `goes_on`.

    A terminal's log has prompts and other commands' output between them.
    """
    kept, inside = [], False
    for line in output.split("\n"):
        at_margin = line[:1].strip() and not re.match(goes_on, line)
        if inside := bool(re.search(start, line)) or (inside and not at_margin):
            kept.append(line)
    return "\n".join(kept)


def _parse(template: str, lines: list[str]) -> list[Line]:
    # Each line has its number for an indent, so that one which TTP drops is missed.
    # On its first line TTP lets the last matching row win, so that line goes in twice.
    numbers = [0, *range(len(lines))] if lines else []
    numbered = "".join(f"\n{number}~{lines[number]}" for number in numbers)
    with _TTP:
        try:
            parser = _parser(template_text(template))
        except (SystemExit, SyntaxError, re.error) as error:  # TTP exits on a bad pattern
            raise InputError(Problem("TTP cannot read a pattern", template)) from error
        parser.clear_input()
        parser.clear_result()
        parser.add_input(f"{numbered}\n")
        parser.parse(one=True)
        rows = [row for row in parser.result(structure="flat_list") if row]
    found = {int(row.pop("indent")[:-1]): (row.pop("line", ""), row) for row in rows}
    return [found.get(number, ("", {})) for number in range(len(lines))]


@cache
def _parser(template: str) -> Any:
    from ttp import ttp

    if "<group" not in template:  # an override for release 0.1 has rows of `kind: pattern`
        rows = (row.partition(":") for row in template.splitlines() if row.strip()[:1] not in "#")
        patterns = (
            f'{{{{ {_INDENT} | let("line", "{kind}") }}}}{escape(text.strip(), False)}\n'
            for kind, _, text in rows
        )
        template = f'<group method="table">\n{"".join(patterns)}</group>'
    return ttp(template=template.replace(_INDENT, 'indent | re("[0-9]+~")'))
