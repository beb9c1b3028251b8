"""Large blocks of CSV through Polars.

It takes only blocks in which every line is a sound row. Any other is left to the plain reader,
which alone decides what is an error and where.
"""

import re
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from orr_automation._readers import limits
from orr_automation._readers.routes.cells import (
    IPV4_PREFIX,
    PLAIN_AS_PATH,
    lack_host_bits,
    parse_as_path,
)
from orr_automation._readers.routes.collector import BAD, EMPTY, Collector, Indexes, without_rd
from orr_automation._readers.routes.columns import Columns, measures, typed
from orr_automation._readers.table import Header

_SAMPLE = 5000
"""So many rows mostly show all the texts of a column, which spares a search of the rest."""


class Cells(NamedTuple):
    """A column as some texts, and which of them each row has."""

    texts: pl.Series
    places: NDArray[Any]


class Bulk(NamedTuple):
    """A block, as far as it can be read without the blocks before it."""

    lines: int
    numbers: Columns
    cells: dict[str, Cells]
    as_paths: bytes


def parsed(text: str, header: Header) -> Bulk | None:
    frame = _frame(text, header)
    as_paths = None if frame is None else _as_paths(frame["as_path"])
    if frame is None or as_paths is None:
        return None
    joined = as_paths.append(pl.Series([""])).str.join("\n").cast(pl.Binary).item()
    bulk = Bulk(len(frame), measures(joined), {}, joined)
    for texts in frame.drop("as_path"):
        if (numbers := _numbers(texts)) is not None:
            bulk.numbers[texts.name] = numbers
        else:
            bulk.cells[texts.name] = _cells(texts)
    return bulk


def add_in_bulk(collector: Collector, bulk: Bulk) -> bool:
    """Whether the rows were taken."""
    columns = dict(bulk.numbers)
    for name, (texts, places) in bulk.cells.items():
        if name == "prefix":
            codes = _prefixes(texts, collector.prefixes)
        else:
            codes = collector.codes[name].of(texts.to_list())
        if codes.min() == BAD:
            return False
        columns[name] = (codes if name == "med" else typed(name, codes)).take(places)
    if "at" not in columns:
        columns["at"] = np.full(len(columns["prefix"]), collector.codes["at"][""])
    if columns["at"][0] == BAD or len(without_rd(columns)):
        return False
    collector.add_coded(columns, bulk.as_paths)
    return True


def _frame(text: str, header: Header) -> pl.DataFrame | None:
    if "#" in text and re.search(r"^\s*#", text, re.MULTILINE):
        return None
    try:
        frame = pl.read_csv(
            data := text.encode(),
            has_header=False,
            separator=header.delimiter,
            schema={f"column_{index + 1}": pl.String for index in range(len(header.cells))},
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.height != np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")):
        return None
    # Polars reads a cell that is absent like one that is empty.
    if (last := frame.to_series(header.least - 1)).has_nulls():
        written = text.split("\n")
        doubtful = (written[row] for row in last.is_null().arg_true())
        if any(_separators(line, header.delimiter) < header.least - 1 for line in doubtful):
            return None
    return frame.select(pl.nth(i).fill_null("").alias(name) for name, i in header.columns.items())


def _separators(line: str, delimiter: str) -> int:
    return "".join(line.split('"')[::2]).count(delimiter)


def _as_paths(texts: pl.Series) -> pl.Series | None:
    plain = texts.str.contains(f"^{PLAIN_AS_PATH}$") & (
        texts.str.len_bytes() <= limits.LINE_CHARACTERS
    )
    if plain.all():
        return texts
    unusual = texts.filter(~plain).unique().to_list()
    try:
        return texts.replace(unusual, [parse_as_path(text) for text in unusual])
    except ValueError:
        return None


def _numbers(texts: pl.Series) -> NDArray[np.int64] | None:
    if texts.name not in EMPTY:
        return None
    numbers = texts.cast(pl.UInt32, strict=False)
    if numbers.has_nulls() and numbers.null_count() != (texts == "").sum():
        return None
    return numbers.cast(pl.Int64).fill_null(EMPTY[texts.name]).to_numpy()


def _cells(texts: pl.Series) -> Cells:
    if texts.name == "prefix":  # there are too many to list once each, but they come in runs
        lengths, values = texts.rle().struct.unnest()
        return Cells(values, np.repeat(np.arange(len(values)), lengths.to_numpy()))
    distinct = texts.head(_SAMPLE).unique(maintain_order=True)
    if (places := texts.cast(pl.Enum(distinct), strict=False)).has_nulls():
        distinct = texts.unique(maintain_order=True)
        places = texts.cast(pl.Enum(distinct))
    return Cells(distinct, places.to_physical().to_numpy())


def _prefixes(texts: pl.Series, indexes: Indexes) -> NDArray[Any]:
    """As `indexes.of`, but canonical IPv4 prefixes are recognised all at once."""
    known, listed = indexes.distinct, texts.to_list()
    before, coded = len(known), known.of(listed)  # on trust, which spares a second look-up
    new = np.flatnonzero(coded >= before)
    if len(others := new[~_are_canonical(texts.gather(new))]):
        while len(known) > before:
            known.popitem()
        unusual = set(texts.gather(others))
        coded[new] = [indexes[t] if t in unusual else known[t] for t in texts.gather(new)]
    return coded


def _are_canonical(texts: pl.Series) -> NDArray[np.bool_]:
    parts = texts.str.replace("/", ".", literal=True).str.split_exact(".", 4).struct.unnest()
    numbers = parts.cast(pl.UInt8, strict=False).fill_null(255).to_numpy().astype(np.int64)
    return np.asarray(texts.str.contains(f"^{IPV4_PREFIX}$").to_numpy() & lack_host_bits(numbers))
