"""A block of bytes, read at many places at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.int64]
_PADDING = bytes(32)
"""A header that is cut off may be read past the end, before the cut is noticed."""


class Wire:
    def __init__(self, *parts: bytes) -> None:
        self.data = b"".join((*parts, _PADDING))
        self.size = len(self.data) - len(_PADDING)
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

    def words(self, starts: Places, sizes: Places, width: int) -> NDArray[np.uint64]:
        """A row for each stretch, all of `width - 1` whole words. The last also holds the size."""
        words = self._windows(starts, 8 * width).view("<u8").reshape(-1, width)
        rest = (sizes & 7).astype(np.uint64)
        words[:, -1] = words[:, -1] << np.uint64(64) - np.uint64(8) * rest | rest
        return words
