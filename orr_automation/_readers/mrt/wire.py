"""A block of bytes, read at many places at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._readers.routes.columns import Numbering

Places = NDArray[np.int64]
_PADDING = bytes(32)
"""A header that is cut off may be read past the end, before the cut is noticed."""
_FACTORS = np.cumprod(np.full(1 << 13, 0x5851F42D4C957F2D, np.uint64))
"""One for each eight bytes of the longest attributes."""


class Wire:
    def __init__(self, data: bytes) -> None:
        self.data = data + _PADDING
        self._bytes = np.frombuffer(self.data, np.uint8)

    def u8(self, at: Places) -> NDArray[np.uint8]:
        return self._bytes.take(at)

    def u16(self, at: Places) -> NDArray[np.uint16]:
        number = self._bytes.take(at).astype(np.uint16)
        number <<= 8
        number |= self._bytes[1:].take(at)
        return number

    def u32(self, at: Places) -> NDArray[np.uint32]:
        return self._windows(at, 4).view(">u4").ravel().astype(np.uint32)

    def _windows(self, at: Places, size: int) -> NDArray[Any]:
        """The `size` bytes at each place, each as one item."""
        return np.ndarray((len(self.data) - size + 1,), f"V{size}", self.data, strides=(1,))[at]

    def slices(self, starts: Places, ends: Places) -> Iterator[bytes]:
        return map(self.data.__getitem__, map(slice, starts.tolist(), ends.tolist()))

    def distinct(self, starts: Places, ends: Places) -> tuple[Places, Places]:
        """Stretches that hold every content, and each stretch's like among those."""
        sizes = ends - starts
        words = (sizes + 7 >> 3).astype(np.uint16)
        order, counts = np.argsort(words, kind="stable"), np.bincount(words)
        like, bounds = np.empty(len(starts), np.int64), np.cumsum(counts)
        for width in np.flatnonzero(counts).tolist():
            rows = order[bounds[width] - counts[width] : bounds[width]]
            like[rows] = rows[self._alike(starts[rows], sizes[rows], width)] if width else rows[0]
        chosen = like == np.arange(len(like))
        return np.flatnonzero(chosen), (np.cumsum(chosen) - 1)[like]

    def _alike(self, starts: Places, sizes: Places, width: int) -> Places:
        """For stretches of `width` words, the one that stands for each. Hashes only propose it."""
        words = self._windows(starts, 8 * width).view("<u8").reshape(-1, width)
        words[:, -1] <<= (8 * (8 * width - sizes)).astype(np.uint64)  # drops what follows it
        hashes = (words ^ words >> np.uint64(29)) @ _FACTORS[:width] + sizes.astype(np.uint64)
        # Of two contents that share a slot, one is left with its repeats. That only costs time.
        bits, rows = len(starts).bit_length() + 2, np.arange(len(starts))
        slots = (hashes * _FACTORS[0] >> np.uint64(64 - bits)).astype(np.int64)
        table = np.empty(1 << bits, np.int32)
        table[slots] = rows
        like = table.take(slots)
        like = np.where(hashes.take(like) == hashes, like, rows)
        differs = words.take(like, axis=0) != words
        if differs.any() or (sizes[like] != sizes).any():
            wrong = np.flatnonzero(differs.any(axis=1) | (sizes[like] != sizes))
            like[wrong] = wrong
        return like

    def numbered(self, starts: Places, ends: Places, numbering: Numbering) -> NDArray[np.int32]:
        """The number of each stretch's bytes."""
        if (starts == ends).all():
            return np.full(len(starts), numbering[b""], np.int32)
        chosen, like = self.distinct(starts, ends)
        return numbering.of(self.slices(starts[chosen], ends[chosen])).take(like)
