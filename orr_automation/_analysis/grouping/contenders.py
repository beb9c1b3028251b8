"""For each prefix of one table, the exit points among which distance decides at a reflector."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.exit_points import NONE, ExitPoint
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._model.routes import ORIGINS, RouteTable
from orr_automation._model.values import MAX_U32
from orr_automation._reference.network import Network
from orr_automation._reference.tables import prefix_of_rows

Numbers = NDArray[np.int64]
_WORST = np.iinfo(np.int64).max


class Contenders:
    """As the reflector would hold the paths if none were hidden from it: after policy."""

    def __init__(self, network: Network, table: RouteTable, reflector: str) -> None:
        self._table = table
        self._prefix = prefix_of_rows(table)
        self._switches = network.speakers[reflector].decision
        kinds = Kinds(network.design, table)
        self._kind = kinds.of_row
        points: dict[ExitPoint, int] = {}
        effects = np.full((len(kinds), 5), NONE)
        for kind, route in enumerate(kinds.routes):
            for path in network.every_path(reflector, [route])[:1]:
                point = ExitPoint(path.gateway, path.next_hop)
                if path.via == path.gateway:
                    point = ExitPoint.loopback(network, path.gateway)
                effects[kind] = (
                    points.setdefault(point, len(points)),
                    path.weight,
                    NONE if path.local_pref == route.local_pref else path.local_pref,
                    NONE if path.origin == route.origin else ORIGINS.index(path.origin),
                    NONE if (path.med or 0) == route.med else path.med or 0,
                )
        self.points = list(points)
        self._point, self._weight, self._local_pref, self._origin, self._med = effects.T
        left = self._point[self._kind] != NONE
        self.quality = np.zeros((len(table), 0), np.int64)
        """By prefix, what its contenders have at each step before MED. Lower is better."""
        for key in self._steps():
            best = np.minimum.reduceat(np.where(left, key, _WORST), table.offsets[:-1])
            left &= key == best[self._prefix]
            self.quality = np.column_stack((self.quality, best))
        rows = self._after_med(np.flatnonzero(left))
        sets = np.zeros((len(table), max(len(points), 1)), np.bool_)
        sets[self._prefix[rows], self._point[self._kind[rows]]] = True
        _, first, self.set_of = np.unique(
            np.packbits(sets, axis=1), axis=0, return_index=True, return_inverse=True
        )
        self.sets: NDArray[np.bool_] = sets[first, : len(points)]
        """The distinct ones, by exit point."""

    def _steps(self) -> Iterator[Numbers]:
        table = self._table
        yield -self._weight[self._kind]
        local_pref = self._after_policy(self._local_pref, table.local_pref)
        length = table.length.astype(np.int64) * ("as-path" not in self._switches.ignore)
        yield (-local_pref << 18) + (length << 2) + self._after_policy(self._origin, table.origin)

    def _after_policy(self, by_kind: Numbers, given: NDArray[np.integer]) -> Numbers:
        changed = by_kind[self._kind]
        return np.where(changed == NONE, given, changed).astype(np.int64)

    def _after_med(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        table, switches = self._table, self._switches
        if "med" in switches.ignore:
            return rows
        med = self._after_policy(self._med, table.med)[rows]
        if switches.missing_med_worst:
            zero = table.optional.get("zero_med")
            stated = np.array(zero.values, np.bool_)[zero.codes[rows]] if zero else np.False_
            med[(med == 0) & ~stated & (self._med[self._kind[rows]] == NONE)] = MAX_U32
        asn = 0 if switches.always_compare_med else table.neighbor_as[rows]
        _, rivals = np.unique(self._prefix[rows] << 32 | asn, return_inverse=True)
        lowest = np.full(len(rows), _WORST)
        np.minimum.at(lowest, rivals, med)
        kept: NDArray[np.intp] = rows[med == lowest[rivals]]
        return kept
