"""The form of a prediction's answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orr_automation._analysis.prediction.exit_points import NONE, ExitPoints, Floats
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._model.values import Family
from orr_automation._reference.decision import number

Exits = NDArray[np.int16]
"""Class by router: a router's column, or `NONE`."""
Points = NDArray[np.int16] | NDArray[np.int32]
"""Class by router: a number in `ExitPoints`, or `NONE`."""


class Multipaths(NamedTuple):
    """An entry for each path that shares a router's traffic with its best one."""

    rows: Indexes
    columns: Indexes
    points: Indexes


NO_MULTIPATHS = Multipaths(*np.zeros((3, 0), np.intp))


@dataclass(frozen=True, eq=False)
class Block:
    """Some classes of one family. Matrices are class by router."""

    family: Family
    classes: NDArray[np.int64]
    points: ExitPoints
    verdict: NDArray[np.int8]
    may_cycle: NDArray[np.bool_]
    exit: Exits
    """`NONE` without a route, and for all routers of a class that is not stable."""
    point: Points
    ideal: Exits
    ideal_point: Points
    asked: Exits
    """The ideal, but for a client of a policy group with that policy in its decision."""
    outranked: NDArray[np.bool_]
    """Among all paths, the router's best would lose at one of the `ATTRIBUTE_STEPS`."""
    split: NDArray[np.bool_]
    """Two reflectors both send this client paths, and not through the same gateways."""
    held: NDArray[np.int64]
    """Per router: paths learned over the design's sessions, summed over the classes' prefixes."""
    multipath: Multipaths = NO_MULTIPATHS

    @classmethod
    def blank(
        cls, family: Family, classes: NDArray[np.int64], points: ExitPoints, routers: int
    ) -> "Block":
        shape = len(classes), routers
        exits, flags = np.full((3, *shape), NONE, np.int16), np.zeros((2, *shape), np.bool_)
        numbers = np.full((2, *shape), NONE, np.int32)
        return cls(
            family,
            classes,
            points,
            verdict=np.zeros(len(classes), np.int8),
            may_cycle=np.zeros(len(classes), np.bool_),
            exit=exits[0],
            point=numbers[0],
            ideal=exits[1],
            ideal_point=numbers[1],
            asked=exits[2],
            outranked=flags[0],
            split=flags[1],
            held=np.zeros(routers, np.int64),
        )

    def cost(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The IGP cost to the best path's next hop; NaN without one."""
        return self._cost(self.point, np.asarray(rows), np.asarray(columns))

    def ideal_cost(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        return self._cost(self.ideal_point, np.asarray(rows), np.asarray(columns))

    @property
    def hops(self) -> NDArray[np.int32]:
        """Indexes into `hop_sets`."""
        return self._hops[0]

    @property
    def hop_sets(self) -> list[tuple[str, ...]]:
        """As `Outcome.next_hops`. At the gateway, only in a prediction with `next_hops`."""
        return self._hops[1]

    def extra_cost(self, places: Indexes, columns: Indexes) -> Floats:
        """Over the ideal, for some places in the flattened matrices and their columns."""
        extra = self._cost_at(self.point, places, columns)
        extra -= self._cost_at(self.ideal_point, places, columns)
        return extra

    def _cost(self, points: Points, rows: Indexes, columns: Indexes) -> Floats:
        return self._cost_at(points, rows * points.shape[1] + columns, columns)

    def _cost_at(self, points: Points, places: Indexes, columns: Indexes) -> Floats:
        taken = np.multiply(points.ravel().take(places), points.shape[1], dtype=np.intp)
        taken += columns
        return np.asarray(self.points.costs().ravel().take(taken))

    @cached_property
    def _hops(self) -> tuple[NDArray[np.int32], list[tuple[str, ...]]]:
        hops = self.point.astype(np.int32) + 1
        sets: list[list[int]] = [[], *([point] for point in range(len(self.points)))]
        rows, columns, points = self.multipath
        places = rows * hops.shape[1] + columns
        while len(places):  # each round adds one path to every cell that has one left
            cells, firsts = np.unique(places, return_index=True)
            pairs = hops.flat[cells].astype(np.int64) << 32 | points[firsts]
            found, numbers = np.unique(pairs, return_inverse=True)
            hops.flat[cells] = len(sets) + numbers
            sets += [[*sets[pair >> 32], pair & 0xFFFFFFFF] for pair in found.tolist()]
            places, points = np.delete(places, firsts), np.delete(points, firsts)
        addresses = ({self.points[point].next_hop for point in each} for each in sets)
        return hops, [tuple(sorted(filter(None, each), key=number)) for each in addresses]
