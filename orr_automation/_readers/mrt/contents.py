"""Gives stretches of bytes with the same content the same number, over many blocks."""

import numpy as np
from numpy.typing import NDArray

from orr_automation._readers import limits
from orr_automation._readers.mrt.wire import Places, Wire

Words = NDArray[np.uint64]
"""A row for each content."""
REMEMBERED_BYTES = 128 * limits.MIB
_FACTORS = np.cumprod(np.full(1 << 13, 0x5851F42D4C957F2D, np.uint64))
"""One for each eight bytes of the longest attributes."""


class Contents:
    """A hash only proposes what to compare with. A content that is forgotten, or whose slot
    another has taken, gets a second number, which costs only time.
    """

    def __init__(self, bits: int) -> None:
        self._shift = np.uint64(64 - bits)
        self._table = np.zeros(1 << bits, np.int32)
        """By slot, a row of the store for that width."""
        self._stores: dict[int, _Store] = {}

    def add(self, wire: Wire, starts: Places, ends: Places, first: int) -> tuple[Places, Places]:
        """The stretches that are new, which are numbered from `first`, and the number of each."""
        if sum(store.words.nbytes for store in self._stores.values()) > REMEMBERED_BYTES:
            self._stores.clear()
        sizes = ends - starts
        widths = (sizes // 8 + 1).astype(np.uint16)
        order, counts = np.argsort(widths, kind="stable"), np.bincount(widths)
        numbers, bounds, new = np.empty(len(starts), np.int64), np.cumsum(counts), [order[:0]]
        for width in np.flatnonzero(counts).tolist():
            rows = order[bounds[width] - counts[width] : bounds[width]]
            words = wire.words(starts[rows], sizes[rows], width)
            added, numbers[rows] = self._add(words, first + sum(map(len, new)))
            new.append(rows[added])
        return np.concatenate(new), numbers

    def _add(self, words: Words, first: int) -> tuple[Places, Places]:
        width, table = words.shape[1], self._table
        if width not in self._stores:
            self._stores[width] = _Store(width)
        store = self._stores[width]
        hashes = (words ^ words >> np.uint64(29)) @ _FACTORS[:width]
        slots = (hashes * _FACTORS[0] >> self._shift).view(np.int64)
        places = np.minimum(table.take(slots), store.size - 1)
        missed = np.flatnonzero(_differ(store.words.take(places, axis=0), words))
        words, slots, rows = words.take(missed, axis=0), slots[missed], np.arange(len(missed))
        table[slots] = rows
        like = table.take(slots)
        like = np.where(_differ(words.take(like, axis=0), words), rows, like)
        new = like == rows
        table[slots] = places[missed] = store.size + (np.cumsum(new) - 1)[like]
        store.add(words.compress(new, axis=0), first)
        return missed[new], store.numbers.take(places)


class _Store:
    """The contents of one width. The first row matches none."""

    def __init__(self, width: int) -> None:
        self.words: Words = np.full((1, width), 0xFF, np.uint64)
        self.numbers: Places = np.zeros(1, np.int64)
        self.size = 1

    def add(self, words: Words, first: int) -> None:
        start, self.size = self.size, self.size + len(words)
        if self.size > len(self.words):
            room = self.size + start
            self.words.resize((room, words.shape[1]), refcheck=False)
            self.numbers.resize(room, refcheck=False)
        self.words[start : self.size] = words
        self.numbers[start : self.size] = np.arange(first, first + len(words))


def _differ(some: Words, others: Words) -> NDArray[np.bool_]:
    differ = np.zeros(len(some), np.bool_)
    differ[np.flatnonzero(some != others) // some.shape[1]] = True
    return differ
