"""The arrays and packed texts that routes are gathered in."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]

_PAGE = 1 << 16
_TYPES: dict[str, type[np.integer[Any]]] = {
    "length": np.uint16,
    "neighbor_as": np.uint32,
    "med": np.uint32,
    "local_pref": np.uint32,
    "origin": np.uint8,
    "zero_med": np.uint8,
    "rank": np.uint8,
}


def typed(name: str, column: NDArray[Any]) -> NDArray[Any]:
    return column.astype(_TYPES.get(name, np.int32), copy=False)


def narrowed(column: NDArray[Any]) -> NDArray[Any]:
    """In the smallest type that holds it."""
    return column.astype(np.min_scalar_type(int(column.max(initial=0))), copy=False)


def counts(column: NDArray[Any], size: int) -> NDArray[np.int64]:
    """How often each number below `size` occurs. `bincount` alone would copy the whole column."""
    found, step = np.zeros(size, np.int64), max(size, 1 << 18)
    for start in range(0, len(column), step):
        found += np.bincount(column[start : start + step], minlength=size)
    return found


class Growing:
    """Columns that grow in place. Joining their batches at the end would take twice the memory."""

    def __init__(self) -> None:
        self._buffers: dict[str, bytearray] = defaultdict(bytearray)

    def add(self, columns: Columns) -> None:
        for name, column in columns.items():
            self._buffers[name] += np.ascontiguousarray(typed(name, column)).data

    def columns(self) -> Columns:
        """They are handed over, so that each can be freed."""
        buffers, self._buffers = self._buffers, defaultdict(bytearray)
        return {n: np.frombuffer(each, _TYPES.get(n, np.int32)) for n, each in buffers.items()}


class Texts(Sequence[str]):
    """Millions of short ASCII strings in one buffer, a third of their size as objects.

    Most are never asked for, so a page is searched for its line feeds only when one of them is.
    """

    def __init__(self, data: bytes | bytearray = b"") -> None:
        """`data` is what `packed` returns: each string, followed by a line feed."""
        self.data = data
        pages = range(-(-len(data) // _PAGE))
        self._before = [0, *accumulate(int(np.count_nonzero(self._feeds(n))) for n in pages)]
        """By page, how many strings end before it."""
        self._known: dict[int, NDArray[np.uint16]] = {}

    def __len__(self) -> int:
        return self._before[-1]

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        index = range(len(self))[index]
        page = bisect_right(self._before, index) - 1
        end = page * _PAGE + int(self._ends(page)[index - self._before[page]])
        return self.data[self.data.rfind(b"\n", 0, end) + 1 : end].decode()

    def __iter__(self) -> Iterator[str]:
        start = 0
        while start < len(self.data):
            end = self.data.index(b"\n", min(start + _PAGE, len(self.data) - 1))
            yield from self.data[start:end].decode().split("\n")
            start = end + 1

    def at(self, position: int) -> int:
        """The index of the string that holds this byte of `data`."""
        page, place = divmod(position, _PAGE)
        return self._before[page] + int(self._ends(page).searchsorted(np.uint16(place)))

    def _ends(self, page: int) -> NDArray[np.uint16]:
        if page not in self._known:
            self._known[page] = np.flatnonzero(self._feeds(page)).astype(np.uint16)
        return self._known[page]

    def _feeds(self, page: int) -> NDArray[np.bool_]:
        return np.asarray(np.frombuffer(self.data, np.uint8)[page * _PAGE :][:_PAGE] == ord("\n"))


def packed(texts: Sequence[str]) -> bytes:
    return "\n".join((*texts, "")).encode()


def measures(as_paths: bytes) -> Columns:
    """`as_path_length` and `neighbor_as` of packed AS paths."""
    data = np.frombuffer(as_paths, np.uint8)
    gaps = np.flatnonzero(data <= ord(" "))
    last = np.flatnonzero(data.take(gaps) == ord("\n"))
    first, ends = np.concatenate(([0], last + 1))[:-1], gaps.take(last)
    starts = np.concatenate(([0], ends + 1))[:-1]
    digits = (gaps.take(first) - starts).astype(np.uint8) * (data.take(starts) != ord("{"))
    asn = np.zeros(len(starts), np.uint32)
    for place in range(digits.max(initial=0)):
        more = digits > place
        asn *= more * np.uint8(9) + np.uint8(1)
        asn += more * (data[place:].take(starts, mode="clip") - np.uint8(ord("0")))
    length = last - first + (ends > starts)
    return {"length": length.astype(np.uint16), "neighbor_as": asn}


def decimal(numbers: NDArray[np.uint32], marks: NDArray[np.uint8]) -> bytes:
    """Each number in digits, followed by its mark."""
    width = len(str(numbers.max(initial=0)))
    text = np.empty((len(numbers), width + 1), np.uint8)
    shown = np.ones(text.shape, np.bool_)
    text[:, width] = marks
    for place in reversed(range(width)):
        rest = numbers // np.uint32(10)
        text[:, place] = numbers - rest * np.uint32(10) + np.uint32(ord("0"))
        if place:
            shown[:, place - 1] = rest > 0
        numbers = rest
    return text[shown].tobytes()


def pairs(first: NDArray[Any], second: NDArray[Any]) -> tuple[list[tuple[int, int]], NDArray[Any]]:
    """The distinct pairs of two columns of codes, in order, and each row's index among them."""
    width = int(second.max(initial=0)) + 1
    keys = first.astype(np.int64)
    keys *= width
    keys += second
    codes: NDArray[Any]
    if keys.max(initial=0) < 4 * len(keys):  # counting is several times faster than sorting
        used = np.bincount(keys) > 0
        distinct, codes = np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1).take(keys)
    else:
        distinct, codes = np.unique(keys, return_inverse=True)
    return [divmod(key, width) for key in distinct.tolist()], codes


class Numbering(defaultdict[Any, int]):
    """Gives each new key the next number."""

    def __init__(self) -> None:
        super().__init__(self.__len__)

    def of(self, keys: Iterable[Any]) -> NDArray[np.int32]:
        return np.fromiter(map(self.__getitem__, keys), np.int32)
