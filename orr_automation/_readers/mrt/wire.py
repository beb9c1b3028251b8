"""A block of bytes, read at many places at once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.int64]
_PADDING = bytes(32)
"""A header that is cut off may be read past the end, before the cut is noticed."""


class Wire:
    def __init__(self, data: bytes) -> None:
        self.data = data + _PADDING
        self.u8 = np.frombuffer(self.data, np.uint8)
        self.u16, self.u32 = (self._unaligned(size) for size in (2, 4))

    def _unaligned(self, size: int) -> NDArray[Any]:
        """The big-endian number that starts at each byte."""
        return np.ndarray((len(self.data) - size + 1,), f">u{size}", self.data, strides=(1,))

    def slices(self, starts: Places, ends: Places) -> Iterator[bytes]:
        return map(self.data.__getitem__, map(slice, starts.tolist(), ends.tolist()))
