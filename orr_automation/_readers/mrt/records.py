"""A file's records in blocks, and the paths within them."""

import struct
from collections.abc import Iterator

import numpy as np

from orr_automation._readers import limits
from orr_automation._readers.mrt.wire import Places, Wire
from orr_automation._readers.source import CutShortError, Source

HEADER = 12
BLOCK = 4 * limits.MIB
_size_at = struct.Struct(">8xI").unpack_from


class DamageError(Exception):
    """The index of a record in its block, and what is wrong with it."""


def blocks(source: Source) -> Iterator[tuple[int, Wire, Places]]:
    """Each block's offset, its bytes, and where its records start and the last one ends."""
    rest, offset = b"", 0
    for chunks in _pieces(source):
        wire = Wire(rest, *chunks)
        data, at, last, bounds = wire.data, 0, wire.size - HEADER, [0]
        while at <= last:
            (size,) = _size_at(data, at)
            if size > limits.MRT_RECORD_BYTES:
                message = f"the MRT record at byte {offset + at:,} claims {size:,} bytes"
                raise source.error(message, "the file is damaged; copy or dump it again")
            if at + size > last:
                break
            at += HEADER + size
            bounds.append(at)
        yield offset, wire, np.array(bounds)
        rest, offset = data[at : wire.size], offset + at
    if rest:
        raise CutShortError(())


def _pieces(source: Source) -> Iterator[list[bytes]]:
    chunks: list[bytes] = []
    try:
        for chunk in source.chunks():
            chunks.append(chunk)
            if sum(map(len, chunks)) >= BLOCK:
                yield chunks
                chunks = []
    except CutShortError:
        yield chunks
        raise
    yield chunks


def entries(wire: Wire, at: Places, counts: Places, heads: Places, ends: Places) -> Places:
    """Where each path of each record starts. Its head ends with the size of its attributes.

    All records take each step together, so there are as many steps as a record has paths.
    """
    _require(at + counts * heads <= ends)
    starts, first, at = np.empty(counts.sum(), np.int64), np.cumsum(counts) - counts, at.copy()
    live = np.arange(len(at))
    for step in range(counts.max(initial=0)):
        live = live[counts[live] > step]
        starts[first[live] + step] = here = at[live]
        here += heads[live]
        at[live] = np.minimum(here + wire.u16(here - 2), ends[live] + 1)
    _require(at == ends)
    return starts


def _require(filled: np.ndarray) -> None:
    if not filled.all():
        raise DamageError(filled.argmin(), "the paths do not fill it")
