"""Pick each router's nearest exit point from its update group's set of paths."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Masks, lowest, slot_of, union
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.distances import levels
from orr_automation._analysis.prediction.exit_points import Floats
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.ties import Keys

_CELLS_IN_CACHE = 1 << 17
Ties = tuple[Indexes, Keys]
"""The groups that have a choice, and their `AdjRibsIn.tie_keys`."""
_Round = tuple[Masks, Indexes, NDArray[Any] | None]


class Nearest:
    """A key holds distance, then the tie-break, then the exit point, so the least is the answer."""

    def __init__(self, plane: ControlPlane, distances: Floats, group: Indexes) -> None:
        self._plane = plane
        self._distances = distances
        self._group = group
        self._shift = (int(plane.numbers.max()) + 1).bit_length()
        self._keys = cache(self._keys_with)

    def __call__(self, batch: Batch, masks: Masks, ties: Ties | None = None) -> NDArray[np.int16]:
        """Class by router. Without `ties`, the gateway's router ID breaks them."""
        table = self._keys(0 if ties is None else batch.width.bit_length())
        dtype, low_bits = table.dtype, (1 << self._shift) - 1
        points = np.empty((batch.count, len(self._group)), np.int16)
        step = _CELLS_IN_CACHE // (points.shape[1] + 1) + 1
        anyone = union(masks)
        alike = anyone == anyone & ~union(anyone & ~masks)
        rounds = list(self._rounds(batch, anyone, ties, dtype))
        bits = 8 * dtype.itemsize
        held = [_held(masks, rounds[n : n + bits], dtype) for n in range(0, len(rounds), bits)]
        for start in range(0, batch.count, step):
            part = slice(start, start + step)
            least = np.full(points[part].shape, np.iinfo(dtype).max, dtype)
            keys, absent = np.empty_like(least), np.empty_like(least)
            mine = [] if alike[part].all() else [h[part].take(self._group, axis=1) for h in held]
            for number, (path, point, tie_break) in enumerate(rounds):
                if not path[part].any():
                    break
                table.take(point[part], axis=0, out=keys, mode="wrap")
                if tie_break is not None:
                    keys |= tie_break[part].take(self._group, axis=1)
                if mine:
                    np.right_shift(mine[number // bits], number % bits, out=absent)
                    absent &= 1
                    absent -= 1
                    keys |= absent
                np.minimum(least, keys, out=least)
            least += 1  # all ones is `NONE`
            least &= low_bits
            np.subtract(least, 1, out=points[part], casting="unsafe", dtype=np.int16)
        return points

    def _rounds(
        self, batch: Batch, left: Masks, ties: Ties | None, dtype: np.dtype[Any]
    ) -> Iterator[_Round]:
        """Most paths are nobody's candidate, so the n-th round takes each class's n-th that is.

        With the path and its exit point comes what ties add to the key, class by group.
        """
        classes, tie_break = np.arange(batch.count), None
        while left.any():
            path, slot = lowest(left), slot_of(left)
            if ties is not None and len(ties[0]):
                groups, keys = ties
                mine = keys[slot, :, classes].T
                earlier = (np.arange(batch.width)[:, None] < slot)[:, None]
                before = np.add.reduce(keys - earlier < mine, dtype=dtype)
                tie_break = np.zeros((batch.count, self._group.max() + 1), dtype)
                tie_break[:, groups] = before.T << self._shift
            yield path, np.where(path, batch.point[slot, classes], -1), tie_break
            left = left ^ path

    def _keys_with(self, tie_bits: int) -> NDArray[Any]:
        """Exit point by router."""
        ranks = (
            levels(self._distances) if tie_bits else self._plane.distances.ranks(self._distances)
        )
        shift = self._shift + tie_bits
        dtype = np.promote_types(np.min_scalar_type((ranks.shape[1] << shift) - 1), np.uint16)
        numbers = self._plane.numbers & ((1 << self._shift) - 1)
        keys = np.ascontiguousarray((ranks << shift | numbers).T, dtype)
        keys[-1] = np.iinfo(dtype).max
        return keys


def _held(masks: Masks, rounds: list[_Round], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Class by group: a bit for each of the rounds whose path the group has."""
    held = np.zeros(masks.shape, dtype)
    for bit, (path, _, _) in enumerate(rounds):
        held |= (masks & path).astype(np.bool_).astype(dtype) << bit
    return np.ascontiguousarray(held.T)
