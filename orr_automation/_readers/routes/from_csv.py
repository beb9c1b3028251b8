"""Routes in CSV."""

from collections.abc import Iterator
from itertools import chain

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

BLOCK = 16 * limits.MIB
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
    for block in chain([after_header(first, header)], blocks):
        count = block.count("\n")
        if len(block) >= BULK:
            from orr_automation._readers.routes.bulk import add_in_bulk

            # A last row without a line end is judged beside the one before it.
            end = (
                len(block) if block.endswith("\n") else block.rfind("\n", 0, block.rfind("\n")) + 1
            )
            taken = count - block.count("\n", end)
            if taken and add_in_bulk(collector, block[:end], taken, header):
                block, line, count = block[end:], line + taken, count - taken
        _add(collector, block, line, header)
        line += count
    return collector.paths()


def _add(collector: Collector, text: str, first_line: int, header: Header) -> None:
    lines, cells = columns(text, first_line, header, collector.problems)
    texts = {name: cells[i] for name, i in header.columns.items()}
    collector.add(texts, lambda row, _: Place(header.file, lines[row]))
