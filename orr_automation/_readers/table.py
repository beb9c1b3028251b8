"""CSV as people and spreadsheets save it: any delimiter, titles, comments and empty rows."""

import csv
import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, repeat, zip_longest

from orr_automation._model.consistency import nearest
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.wording import listing
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted

_log = logging.getLogger("orr")
_DELIMITERS = ",;\t|"
_TITLE_LINES = 100
_REMARKS = frozenset(("", "comment", "comments", "description", "note", "notes", "remarks"))
_COMMENT = re.compile(r"\s*#(?!N/A|NAME\?|[A-Z/0]+!)")
"""A spreadsheet's failed formula, such as #REF!, is a bad value and no comment."""
_VALUE = re.compile(r"^[0-9 .]+$|[0-9:]/[0-9]")


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table."""

    names: Mapping[str, Collection[str]]
    """Each column's other names, as `squeezed` gives them."""
    required: tuple[str, ...]

    def column(self, cell: str) -> str | None:
        word = squeezed(cell)
        return next((n for n, more in self.names.items() if word in (squeezed(n), *more)), None)


@dataclass(frozen=True)
class Header:
    file: str
    line: int
    delimiter: str
    cells: tuple[str, ...]
    columns: Mapping[str, int]
    """The position of each known column."""
    least: int
    """Cells that a row needs to reach the last required column."""
    stray: int | None
    """The first line above the header that looks like a row."""


def squeezed(name: str) -> str:
    """`Local Pref`, `local-pref` and `LOCAL_PREF` are one name."""
    return re.sub(r"[\W_]+", "", name.lower())


def find_header(text: str, file: str, layout: Layout, least: int | None = None) -> Header | None:
    """The first row that names the required columns, or `least` of them."""
    lines = text[: 1 << 16].split("\n")[:_TITLE_LINES]
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            cells = _cells(line, delimiter)
            named = {layout.column(cell) for cell in cells[:1000]}
            if len(named.intersection(layout.required)) >= (least or len(layout.required)):
                columns = {name: i for i, c in enumerate(cells) if (name := layout.column(c))}
                reach = max(columns.get(name, 0) for name in layout.required) + 1
                above = enumerate(lines[: number - 1], 1)
                stray = next(
                    (n for n, row in above if _is_row(_cells(row, delimiter), reach)), None
                )
                return Header(file, number, delimiter, tuple(cells), columns, reach, stray)
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_row(cells: list[str], least: int) -> bool:
    """Sorting a file moves its header down, and the rows above must not pass for a title."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) < max(least, 3) or filled[0].startswith("#"):
        return False
    return any(_VALUE.search(cell) and cell.count("/") < 2 for cell in filled)  # not a date


def header_problems(
    header: Header, layout: Layout, also_read: Collection[str] = ()
) -> Iterator[Problem]:
    """A column that is misspelt would otherwise be read as absent, and take its default."""
    if len(header.cells) > limits.COLUMNS:
        yield Problem(f"more than {limits.COLUMNS} columns", header.file, header.line)
        return
    if header.stray:
        hint = f"move line {header.line} to the top, or start a title with #"
        message = "this looks like a row, but the header is below it"
        yield Problem(message, header.file, header.stray, hint)
    absent = [name for name in layout.names if name not in header.columns]
    misspelt, ignored = set(), []
    for position, cell in enumerate(header.cells):
        name = layout.column(cell)
        if name and header.columns[name] != position:
            yield Problem(f"two columns give {name}", header.file, header.line, "keep one")
        elif name or squeezed(cell) in _REMARKS or squeezed(cell) in also_read:
            continue
        elif _VALUE.search(cell):
            hint = "put a line break between the header and the first row"
            yield Problem(
                f"{quoted(cell)} is a value, not a column", header.file, header.line, hint
            )
            return
        elif close := nearest(cell.strip(), absent, 0.75):
            misspelt.add(close)
            hint = f"did you mean {close!r}?"
            yield Problem(f"unknown column {quoted(cell)}", header.file, header.line, hint)
        else:
            ignored.append(quoted(cell))
    if missing := [n for n in layout.required if n in absent and n not in misspelt]:
        hint = f"the columns are {listing(layout.names, 10)}"
        yield Problem(f"no column for {listing(missing)}", header.file, header.line, hint)
    elif ignored:
        _log.warning(
            "%s:%d: not read: column %s", header.file, header.line, listing(ignored, limits.COLUMNS)
        )


def after_header(text: str, header: Header) -> str:
    parts = text.split("\n", header.line)
    return parts[-1] if len(parts) > header.line else ""


def columns(
    text: str, first_line: int, header: Header, problems: list[Problem]
) -> tuple[Sequence[int], list[Sequence[str]]]:
    """The line numbers of the data rows in some lines, and their cells under each of the header."""
    lines = text.split("\n")
    if max(map(len, lines)) > limits.LINE_CHARACTERS:
        number = first_line + lines.index(max(lines, key=len))
        message = f"a line is longer than {limits.LINE_CHARACTERS:,} characters"
        raise InputError(Problem(message, header.file, number))
    delimiter, width = header.delimiter, len(header.cells)
    if "#" in text:
        lines = ["" if _COMMENT.match(line) else line for line in lines]
    elif '"' not in text and not lines[-1]:
        # Most files have nothing but whole rows, which need no look at each.
        cells = text.replace("\n", delimiter).split(delimiter)[:-1]
        first = set(map(str.strip, cells[::width]))
        whole = set(map(str.count, lines[:-1], repeat(delimiter))) == {width - 1}
        if whole and first.isdisjoint(("", header.cells[0].strip())):
            numbers = range(first_line, first_line + len(lines) - 1)
            return numbers, [cells[index::width] for index in range(width)]
    placed, rows = _rows(lines, first_line, header, problems)
    filled = [*islice(zip_longest(*rows, fillvalue=""), width)]
    return placed, [*filled, *[("",) * len(rows)] * (width - len(filled))]


def _rows(
    lines: list[str], first_line: int, header: Header, problems: list[Problem]
) -> tuple[list[int], list[list[str]]]:
    width, title = len(header.cells), [cell.strip() for cell in header.cells]
    numbers, rows = [], []
    before = width
    for number, row in _parsed(lines, first_line, header):
        if not "".join(row).strip():
            continue
        if row[0].strip() == title[0] and [cell.strip() for cell in row] == title:
            continue  # where files were joined
        unended = number - first_line == len(lines) - 1
        fault = len(row) != width and _fault(row, header, before if unended else 0)
        before = len(row)
        if not fault:
            numbers.append(number)
            rows.append(row)
        elif len(problems) <= limits.PROBLEMS:
            problems.append(Problem(fault[0], header.file, number, fault[1]))
    return numbers, rows


def _fault(row: list[str], header: Header, expected: int) -> tuple[str, str] | None:
    """`expected` is the width of the row before, if this one has no line end."""
    width = len(header.cells)
    if "".join(row[width:]).strip():
        hint = f"put quotes around a value that holds {header.delimiter!r}"
        return f"{len(row)} cells, but the header has {width}", hint
    if len(row) < min(expected, width):
        return "the file breaks off in this row", "if the row is whole, end it with a line break"
    if len(row) < header.least:
        hint = f"separate cells with {header.delimiter!r}, and start a remark with #"
        return f"too few cells: {len(row)} of {width}", hint
    return None


def _parsed(lines: list[str], first_line: int, header: Header) -> Iterator[tuple[int, list[str]]]:
    quotes = any('"' in line for line in lines)
    if not quotes:
        yield from enumerate((line.split(header.delimiter) for line in lines), first_line)
        return
    # Strict, so that an open quote cannot swallow the rest; it allows no space after a quote.
    padding = re.compile(rf'" +(?={re.escape(header.delimiter)}|$)')
    ended = (padding.sub('"', line) + "\n" if '" ' in line else line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    done = 0
    try:
        for row in reader:
            swallowed = lines[done + 1 : reader.line_num]
            if any(line.count(header.delimiter) >= len(header.cells) - 1 for line in swallowed):
                raise csv.Error
            yield first_line + done, row
            done = reader.line_num
    except csv.Error as error:
        hint = 'close the quote, and write a quote inside quotes as ""'
        problem = Problem("a quote is out of place", header.file, first_line + done, hint)
        raise InputError(problem) from error
