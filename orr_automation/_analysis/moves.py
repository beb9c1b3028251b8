"""Load per gateway, and the exits that differ between two designs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.exits import CELLS
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.prediction.exit_points import ExitPoints

Move = tuple[str, str | None, str | None]
"""A router, its exit before, and its exit after."""


def gateway_load(prediction: Prediction) -> Counter[str]:
    """How many exits each gateway carries."""
    load = np.zeros(len(prediction.routers) + 1)
    for block in prediction.blocks():
        weights = np.repeat(prediction.sizes[block.classes], block.exit.shape[1])
        load += np.bincount(block.exit.ravel() + 1, weights, len(load))
    return +Counter(dict(zip(prediction.routers, map(int, load[1:]), strict=True)))


def moves(old: Prediction, new: Prediction) -> tuple[Counter[Move], Counter[Move]]:
    """For the routers that both have: how many prefixes make each move, and the cost of it."""
    routers = [name for name in new.routers if name in old.design.speakers]
    was, now = _Side(old, routers), _Side(new, routers)
    same = np.equal.outer(np.array(was.names, object), np.array(now.names, object))
    shape = len(routers), *same.shape
    pairs, sizes = np.unique(old.class_of * len(new.sizes) + new.class_of, return_counts=True)
    counts: Counter[Move] = Counter()
    costs: Counter[Move] = Counter()
    step = CELLS // (len(routers) or 1)
    for start in range(0, len(pairs), step):
        a, b = np.divmod(pairs[start : start + step], len(new.sizes))
        rows, columns = np.nonzero(~same[was.exit[a], now.exit[b]])
        (before, paid), (after, pays) = was.at(a[rows], columns), now.at(b[rows], columns)
        flat = np.ravel_multi_index((columns, before, after), shape, "wrap")
        keys, kind = np.unique(flat, return_inverse=True)
        weights = sizes[start + rows]
        sums = np.bincount(kind, weights), np.bincount(kind, weights * np.nan_to_num(pays - paid))
        for column, i, j, count, cost in zip(*np.unravel_index(keys, shape), *sums, strict=True):
            move = routers[column], was.names[i], now.names[j]
            counts[move] += int(count)
            costs[move] += int(cost)
    return counts, costs


class _Side:
    """One design's exits, class by chosen router."""

    def __init__(self, prediction: Prediction, routers: Sequence[str]) -> None:
        self.names = (*prediction.routers, None)
        columns = [prediction.routers.index(name) for name in routers]
        self.exit = np.zeros((len(prediction.sizes), len(columns)), np.int16)
        self._point = np.zeros(self.exit.shape, np.int16)
        self._columns = np.array(columns, np.intp)
        self._scope = np.zeros(len(prediction.sizes), np.intp)
        scopes: dict[ExitPoints, int] = {}
        for block in prediction.blocks():
            self.exit[block.classes] = block.exit[:, columns]
            if len(block.points) > np.iinfo(self._point.dtype).max:
                self._point = self._point.astype(np.int32)
            self._point[block.classes] = block.point[:, columns]
            self._scope[block.classes] = scopes.setdefault(block.points, len(scopes))
        self._costs = [points.costs() for points in scopes]

    def at(
        self, classes: NDArray[np.int64], columns: NDArray[np.intp]
    ) -> tuple[NDArray[np.int16], NDArray[np.float64]]:
        """Exits, and the costs to their next hops."""
        paid = np.zeros(len(classes))
        for scope, costs in enumerate(self._costs):
            some = self._scope[classes] == scope
            paid[some] = costs[
                self._point[classes[some], columns[some]], self._columns[columns[some]]
            ]
        return self.exit[classes, columns], paid
