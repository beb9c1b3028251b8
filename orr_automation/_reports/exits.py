"""Exits as a stream of lines, so that a full table never sits in memory."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, compress, islice

from orr_automation._analysis.exits import Exit
from orr_automation._reports.formats import markdown_table, table

PAGE = 10_000
"""Rows of text that share their column widths."""
FIELDS = (*Exit._fields, "next_hops", "vrf", "unchecked")
Cells = tuple[str | int | None, ...]


def exit_lines(exits: Iterable[Exit], form: str, *, unchecked: bool = False) -> Iterator[str]:
    """`unchecked` adds that field, for a result in which some rows are."""
    fields = FIELDS if unchecked else FIELDS[:-1]
    if form == "json":
        return _json(fields, exits)
    rows = (_cells(row)[: len(fields)] for row in exits)
    if form == "csv":
        return _csv(fields, rows)
    columns = [field.replace("_", " ") for field in fields]
    return markdown_table(columns, rows) if form == "markdown" else _text(columns, rows)


def _cells(row: Exit) -> Cells:
    return *row[:6], " ".join(row.next_hops) or None, row.vrf, "yes" if row.unchecked else None


def _text(columns: Sequence[str], rows: Iterator[Cells]) -> Iterator[str]:
    while page := list(islice(rows, PAGE)):
        used = [name != "vrf" or any(row[i] for row in page) for i, name in enumerate(columns)]
        yield from table(list(compress(columns, used)), (list(compress(r, used)) for r in page))


def _json(fields: Sequence[str], exits: Iterable[Exit]) -> Iterator[str]:
    encode = lru_cache(maxsize=100_000, typed=True)(json.dumps)
    row = "  {" + ", ".join(f'"{field}": %s' for field in fields) + "}"
    line = '{"exits": ['
    for number, each in enumerate(exits):
        yield f"{line}," if number else line
        values = *each[:6], each.next_hops, each.vrf, each.unchecked
        line = row % tuple(map(encode, values[: len(fields)]))
    yield from (line, "]}")


def _csv(fields: Sequence[str], rows: Iterable[Cells]) -> Iterator[str]:
    field = lru_cache(maxsize=100_000)(_csv_field)
    return (",".join(map(field, row)) for row in chain([fields], rows))


def _csv_field(value: str | int | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    stream = io.StringIO()
    # A spreadsheet would run a name that starts like a formula.
    csv.writer(stream, lineterminator="").writerow(["'" * (value[0] in "=+-@") + value])
    return stream.getvalue()
