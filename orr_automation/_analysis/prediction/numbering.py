"""Give equal things the same number."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indexes = NDArray[np.intp]
Codes = NDArray[Any]
"""Small integers from 0."""

_COUNTED = 1 << 24
"""Up to this many possible codes, a table of them all is quicker than sorting."""


def distinct(keys: Iterable[object]) -> tuple[Indexes, Indexes]:
    """A number for each key, the same for equal keys, and where each number first occurs."""
    seen: dict[object, int] = {}
    numbers = np.array([seen.setdefault(key, len(seen)) for key in keys], np.intp)
    return numbers, np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def distinct_columns(codes: NDArray[np.uint32]) -> tuple[Indexes, Indexes]:
    """As `distinct`. A hash finds them, and a comparison makes sure."""
    hashes = np.zeros(codes.shape[1], np.uint64)
    for row in codes:
        hashes ^= row
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    _, firsts, numbers = np.unique(hashes, return_index=True, return_inverse=True)
    twins = firsts[numbers]
    if all(np.array_equal(row, row[twins]) for row in codes):
        return numbers, firsts
    return distinct(column.tobytes() for column in codes.T)


def combined(first: Codes, *others: Codes) -> Codes:
    """One number for each combination that occurs, without gaps."""
    codes = _without_gaps(first)
    for other in others:
        if (width := int(other.max(initial=0)) + 1) > 1:
            codes = _without_gaps(codes.astype(np.int64) * width + other)
    return codes


def examples(codes: Codes) -> Indexes:
    """A place where each number occurs, given numbers without gaps."""
    places = np.zeros(int(codes.max()) + 1 if len(codes) else 0, np.intp)
    places[codes] = np.arange(len(codes), dtype=np.uint32)
    return places


def recoded(codes: Codes, key: Callable[[int], object]) -> Codes:
    """Join the numbers that have the same key. It is asked only for those that occur."""
    used = occurring(codes)
    numbers, firsts = distinct(map(key, used.tolist()))
    table = np.zeros(int(codes.max(initial=0)) + 1, np.min_scalar_type(len(firsts)))
    table[used] = numbers
    return table[codes]


def occurring(codes: Codes) -> Indexes:
    used = np.zeros(int(codes.max(initial=0)) + 1, np.bool_)
    used[codes] = True
    return np.flatnonzero(used)


def _without_gaps(codes: Codes) -> Codes:
    if codes.max(initial=0) > min(_COUNTED, 64 * len(codes)):
        return np.unique(codes, return_inverse=True)[1]
    used = occurring(codes)
    table = np.zeros(int(codes.max(initial=0)) + 1, np.min_scalar_type(len(used)))
    table[used] = np.arange(len(used))
    return table[codes]
