"""Exits as a stream of lines, so that a full table never sits in memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, compress, islice

from orr_automation._analysis.exits import Exit
from orr_automation._reports.formats import markdown_table, table

PAGE = 10_000
"""Rows of text that share their column widths."""
FIELDS = (*Exit._fields, "next_hops", "vrf", "unchecked")
_COLUMNS = tuple(field.replace("_", " ") for field in FIELDS)


def exit_lines(exits: Iterable[Exit], form: str) -> Iterator[str]:
    if form == "markdown":
        return markdown_table(_COLUMNS, map(_cells, exits))
    return {"text": _text, "json": _json, "csv": _csv}[form](exits)


def _cells(row: Exit) -> tuple[str | int | None, ...]:
    return *row[:6], " ".join(row.next_hops) or None, row.vrf, "yes" if row.unchecked else None


def _text(exits: Iterable[Exit]) -> Iterator[str]:
    rows = map(_cells, exits)
    while page := list(islice(rows, PAGE)):
        used = [True] * (len(FIELDS) - 2) + [any(row[i] for row in page) for i in (-2, -1)]
        yield from table(list(compress(_COLUMNS, used)), (list(compress(r, used)) for r in page))


def _json(exits: Iterable[Exit]) -> Iterator[str]:
    encode = lru_cache(maxsize=100_000, typed=True)(json.dumps)
    row = "  {" + ", ".join(f'"{field}": %s' for field in FIELDS) + "}"
    line = '{"exits": ['
    for number, each in enumerate(exits):
        yield f"{line}," if number else line
        line = row % tuple(map(encode, (*each[:6], each.next_hops, each.vrf, each.unchecked)))
    yield from (line, "]}")


def _csv(exits: Iterable[Exit]) -> Iterator[str]:
    field = lru_cache(maxsize=100_000)(_csv_field)
    return (",".join(map(field, row)) for row in chain([FIELDS], map(_cells, exits)))


def _csv_field(value: str | int | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    stream = io.StringIO()
    # A spreadsheet would run a name that starts like a formula.
    csv.writer(stream, lineterminator="").writerow(["'" * (value[0] in "=+-@") + value])
    return stream.getvalue()
