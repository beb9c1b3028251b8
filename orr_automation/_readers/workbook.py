"""One sheet of an .xlsx workbook, as the CSV that it stands for, row for line."""

import csv
import io
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.wording import listing
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted
from orr_automation._readers.scalars import Names
from orr_automation._readers.source import Source
from orr_automation._readers.table import Layout, find_header
from orr_automation._readers.text import text_of

_ROWS = 1 << 20
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def source_of(path: Path, limit: int) -> Source:
    """A file that may be a workbook. `FILE#SHEET` names one of its sheets."""
    file, mark, sheet = str(path).rpartition("#")
    named = mark and not os.path.lexists(path) and os.path.lexists(file)
    source = Source(Path(file) if named else path, limit, zipped=True)
    source.name, source.sheet = str(path), sheet if named else None
    if named and not is_workbook(source):
        raise source.error(f"{Path(file).name} is no .xlsx workbook, so it has no sheets")
    return source


def is_workbook(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def table_text(source: Source, layout: Layout) -> str:
    """The file's text; of a workbook, the sheet that has the layout's columns."""
    if not is_workbook(source):
        return text_of(source)
    source.limit = limits.TEXT_BYTES
    data = io.BytesIO(b"".join(source.chunks()))
    try:
        with warnings.catch_warnings(action="ignore"), ZipFile(data) as archive:
            if not any(name.endswith("workbook.xml") for name in archive.namelist()):
                hint = "unpack it, or save the sheet as .xlsx or CSV"
                raise source.error("this is a ZIP archive, and no .xlsx workbook", hint)
            size = sum(member.file_size for member in archive.infolist())
            source.hold_to(size, limits.DOCUMENT_BYTES)
            return _Workbook(source, data, archive).text(layout)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise many kinds
        raise source.error("the workbook is damaged", "save it again") from error


class _Workbook:
    def __init__(self, source: Source, data: io.BytesIO, archive: ZipFile) -> None:
        self.source, self.data, self.archive = source, data, archive
        self.sheets = self._sheets(data_only=True)

    def _sheets(self, data_only: bool) -> dict[str, Any]:
        from openpyxl import load_workbook

        book = load_workbook(self.data, read_only=True, data_only=data_only, keep_links=False)
        sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some writers state too few rows
        return sheets

    def text(self, layout: Layout) -> str:
        name = self._chosen(layout)
        self.source.name = f"{self.source.path}#{name}"
        xml = self.archive.read(self.sheets[name]._worksheet_path)
        rows = list(_rows(self.sheets[name], _ROWS))
        header = find_header(_csv(rows[:100]), name, layout, least=1)
        if header and _FORMULA.search(xml):
            self._require_results(name, header.line, rows)
        if header:
            _fill_merged(rows, header.line, xml)
        if header and (column := header.columns.get("as_path")) is not None:
            for line, row in enumerate(rows, 1):
                if column < len(row) and isinstance(row[column], float) and row[column] % 1:
                    message = f"as_path: {row[column]} is a number, which loses asdot's last zeros"
                    raise self.source.error(message, "format the column as text", line)
        return _csv(rows)

    def _chosen(self, layout: Layout) -> str:
        titles = listing(map(quoted, self.sheets), 10)
        if self.source.sheet is not None:
            if name := Names(self.sheets).find(self.source.sheet):
                return name
            raise self.source.error("the workbook has no such sheet", f"it has {titles}")
        least = min(2, len(layout.required))
        fitting = [
            name
            for name, sheet in self.sheets.items()
            if find_header(_csv(list(_rows(sheet, 100))), name, layout, least)
        ]
        if not fitting:
            hint = f"a header row names the columns {listing(layout.required)}"
            raise self.source.error(f"no sheet has a header; the sheets are {titles}", hint)
        if len(fitting) > 1:
            hint = f"name one, as in {self.source.path.name}#{fitting[0]}"
            raise self.source.error(f"the sheets {listing(map(quoted, fitting))} all fit", hint)
        return fitting[0]

    def _require_results(self, name: str, header_line: int, rows: list[list[Any]]) -> None:
        """A program that writes a formula leaves out its result, and that would read as empty."""
        formulas = self._sheets(data_only=False)[name].iter_rows(max_col=limits.COLUMNS + 1)
        for line, (row, cells) in enumerate(zip(rows, formulas, strict=False), 1):
            for index, cell in enumerate(cells if line > header_line else ()):
                if cell.data_type == "f" and (index >= len(row) or row[index] is None):
                    message = f"the formula in {cell.coordinate} has no result"
                    hint = "open the workbook in a spreadsheet and save it"
                    raise InputError(Problem(message, self.source.name, line, hint))


def _rows(sheet: Any, most: int) -> Iterator[list[Any]]:
    for _, cells in zip(range(most), sheet.iter_rows(), strict=False):
        row = [_value(cell) for cell in cells[: limits.COLUMNS + 1]]
        while row and row[-1] is None:
            row.pop()
        yield row


def _value(cell: Any) -> Any:
    if cell.value is None and cell.data_type == "str":
        return ""  # the result of a formula
    return cell.value


def _fill_merged(rows: list[list[Any]], header_line: int, xml: bytes) -> None:
    """A cell that is merged downwards holds for each of its rows."""
    from openpyxl.utils import range_boundaries

    for ref in _MERGED.findall(xml):
        left, top, _, bottom = (bound or 0 for bound in range_boundaries(ref.decode()))
        if header_line < top <= len(rows) and left <= len(rows[top - 1]):
            for row in filter(None, rows[top:bottom]):
                row += [None] * (left - len(row))
                row[left - 1] = rows[top - 1][left - 1]


def _csv(rows: list[list[Any]]) -> str:
    text, width = io.StringIO(), max(map(len, rows), default=0)
    padded = ([*map(_text, row), *[""] * (width - len(row))] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return text.getvalue()


def _text(value: object) -> str:
    if isinstance(value, float):
        # The extra zero says that 1.234 is no thousand.
        return str(int(value)) if value.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", str(value))
    return "" if value is None else " ".join(str(value).split())
