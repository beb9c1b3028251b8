"""Routes in CSV."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from orr_automation._model.errors import InputError, Problem
from orr_automation._model.intent import Intent
from orr_automation._readers import limits
from orr_automation._readers.problems import refuse
from orr_automation._readers.routes.cells import ONE_ROUTERS, ROUTES
from orr_automation._readers.routes.collector import Collector
from orr_automation._readers.routes.paths import Paths
from orr_automation._readers.source import Source
from orr_automation._readers.table import (
    Header,
    after_header,
    columns,
    find_header,
    header_problems,
)
from orr_automation._readers.text import text_blocks
from orr_automation._readers.tree import Place

if TYPE_CHECKING:
    from orr_automation._readers.routes.bulk import Bulk

BLOCK = 8 * limits.MIB
_AHEAD = 2
BULK = 3 * limits.MIB
"""Below this many characters, importing Polars takes longer than it saves."""


def read_csv(source: Source, intent: Intent, router: str | None) -> Paths:
    return parse_csv(text_blocks(source, BLOCK), source.name, intent, router)


def parse_csv(blocks: Iterator[str], file: str, intent: Intent, router: str | None) -> Paths:
    first, layout = next(blocks, ""), ONE_ROUTERS if router else ROUTES
    header = find_header(first, file, layout, least=2)
    if header is None:
        hint = "start with prefix,at,as_path"
        raise InputError(Problem("no header names the columns", file, hint=hint))
    refuse(header_problems(header, layout))
    collector = Collector(intent, file, router)
    line = header.line + 1
    for text, end, bulk in _read_ahead(chain([after_header(first, header)], blocks), header):
        if bulk:
            from orr_automation._readers.routes.bulk import add_in_bulk

            if (found := bulk.result()) and add_in_bulk(collector, found):
                text, line = text[end:], line + found.lines
        _add(collector, text, line, header)
        line += text.count("\n")
    return collector.paths()


class _Block(NamedTuple):
    text: str
    end: int = 0
    """Of the part that `bulk` is of."""
    bulk: "Future[Bulk | None] | None" = None


def _read_ahead(blocks: Iterator[str], header: Header) -> Iterator[_Block]:
    """Other threads parse large blocks while the one before them is collected."""
    waiting: deque[_Block] = deque()
    with ThreadPoolExecutor(_AHEAD) as pool:
        for text in blocks:
            # A last row without a line end is judged beside the one before it.
            end = len(text) if text.endswith("\n") else text.rfind("\n", 0, text.rfind("\n")) + 1
            if end and len(text) >= BULK:
                from orr_automation._readers.routes.bulk import parsed

                waiting.append(_Block(text, end, pool.submit(parsed, text[:end], header)))
            else:
                waiting.append(_Block(text))
            if len(waiting) > _AHEAD:
                yield waiting.popleft()
        yield from waiting


def _add(collector: Collector, text: str, first_line: int, header: Header) -> None:
    lines, cells = columns(text, first_line, header, collector.problems)
    texts = {name: cells[i] for name, i in header.columns.items()}
    collector.add(texts, lambda row, _: Place(header.file, lines[row]))
