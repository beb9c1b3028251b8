"""Load per gateway, and the exits that differ between two designs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import NONE, Block, Prediction
from orr_automation._analysis.prediction.exit_points import ExitPoints
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._model.values import VPN_FAMILIES

Move = tuple[str, str | None, str | None]
"""A router, its exit before, and its exit after."""
CELLS = 1 << 20
"""About the most pairs of a class and a router that are compared at once."""
_ABSENT = NONE, NONE


def gateway_load(prediction: Prediction, vrfs: VrfExits | None = None) -> Counter[str]:
    """How many exits each gateway carries."""
    load = np.zeros(len(prediction.routers) + 1)
    for block in prediction.blocks():
        exits = block.exit[:, ~_in_vrfs(prediction, block, prediction.routers)]
        weights = np.repeat(prediction.sizes[block.classes], exits.shape[1])
        load += np.bincount(exits.ravel() + 1, weights, len(load))
    if vrfs:
        load += np.bincount(vrfs.exit + 1, vrfs.weights, len(load))
    return +Counter(dict(zip(prediction.routers, map(int, load[1:]), strict=True)))


def _in_vrfs(prediction: Prediction, block: Block, routers: Sequence[str]) -> NDArray[np.bool_]:
    """By router, whether its VRFs have the exits for these routes."""
    speakers, is_vpn = prediction.design.speakers, block.family in VPN_FAMILIES
    return np.array([is_vpn and bool(speakers[name].vrfs) for name in routers], np.bool_)


def moves(old: Prediction, new: Prediction) -> tuple[Counter[Move], Counter[Move]]:
    """For the routers that both have: how many prefixes make each move, and the cost of it."""
    routers = [name for name in new.routers if name in old.design.speakers]
    was, now = _Side(old, routers), _Side(new, routers)
    same = np.equal.outer(np.array(was.names, object), np.array(now.names, object))
    shape = len(routers), *same.shape
    pairs, sizes = np.unique(old.class_of * len(new.sizes) + new.class_of, return_counts=True)
    counts: Counter[Move] = Counter()
    costs: Counter[Move] = Counter()
    step = CELLS // (len(routers) or 1) + 1
    for start in range(0, len(pairs), step):
        a, b = np.divmod(pairs[start : start + step], len(new.sizes))
        apart = was.in_vrfs[was.scope[a]] | now.in_vrfs[now.scope[b]]
        rows, columns = np.nonzero(~(same[was.exit[a], now.exit[b]] | apart))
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


def vrf_moves(
    old: VrfExits | None, new: VrfExits | None, routers: Collection[str]
) -> tuple[Counter[Move], Counter[Move]]:
    """The same in the VRFs of these routers. A VRF that one design lacks has no exits there."""
    was, now = _Vrfs(old), _Vrfs(new)
    alike = defaultdict(list)
    for vrf in (each for each in was.places | now.places if each[0] in routers):
        alike[tuple(side.places.get(vrf, _ABSENT)[0] for side in (was, now))].append(vrf)
    counts: Counter[Move] = Counter()
    costs: Counter[Move] = Counter()
    for (old_vpn, new_vpn), vrfs in alike.items():
        a, b = was.classes(old_vpn), now.classes(new_vpn)
        pairs = Counter((a.get(prefix, NONE), b.get(prefix, NONE)) for prefix in a | b)
        (first, second), sizes = np.array(list(pairs), np.intp).reshape(-1, 2).T, [*pairs.values()]
        for vrf in vrfs:
            (before, paid), (after, pays) = was.at(first, vrf), now.at(second, vrf)
            for pair in np.flatnonzero(before != after).tolist():
                move = vrf[0], before[pair], after[pair]
                counts[move] += sizes[pair]
                costs[move] += int(sizes[pair] * np.nan_to_num(pays[pair] - paid[pair]))
    return counts, costs


class _Vrfs:
    """One design's exits in its VRFs."""

    def __init__(self, found: VrfExits | None) -> None:
        self._found = found
        self._names = np.array([*(found.routers if found else ()), None], object)
        self.places = {
            found.imports.vrfs[member][:2]: (vpn, place)
            for vpn, members in enumerate(found.imports.members if found else ())
            for place, member in enumerate(members)
            if found
        }
        """By router and VRF, its VPN and its place among the cells of a class."""

    def classes(self, vpn: int) -> dict[str, int]:
        """By prefix."""
        if self._found is None:
            return {}
        classes = self._found.classes
        start, end = np.searchsorted(classes.imports.vpn, (vpn, vpn + 1)).tolist()
        prefixes = map(classes.imports.prefix, range(start, end))
        return dict(zip(prefixes, classes.class_of[start:end].tolist(), strict=True))

    def at(
        self, classes: NDArray[np.intp], vrf: tuple[str, str]
    ) -> tuple[NDArray[np.object_], NDArray[np.float64]]:
        exits, costs = np.full(len(classes), NONE), np.full(len(classes), np.nan)
        if (found := self._found) and (known := classes != NONE).any():
            cells = found.starts[classes[known]] + self.places[vrf][1]
            exits[known], costs[known] = found.exit[cells], found.cost[cells]
        return self._names[exits], costs


class _Side:
    """One design's exits, class by chosen router."""

    def __init__(self, prediction: Prediction, routers: Sequence[str]) -> None:
        self.names = (*prediction.routers, None)
        columns = [prediction.routers.index(name) for name in routers]
        self.exit = np.zeros((len(prediction.sizes), len(columns)), np.int16)
        self._point = np.zeros(self.exit.shape, np.int16)
        self._columns = np.array(columns, np.intp)
        self.scope = np.zeros(len(prediction.sizes), np.intp)
        scopes: dict[ExitPoints, int] = {}
        in_vrfs: dict[ExitPoints, NDArray[np.bool_]] = {}
        for block in prediction.blocks():
            self.exit[block.classes] = block.exit[:, columns]
            if len(block.points) > np.iinfo(self._point.dtype).max:
                self._point = self._point.astype(np.int32)
            self._point[block.classes] = block.point[:, columns]
            self.scope[block.classes] = scopes.setdefault(block.points, len(scopes))
            in_vrfs[block.points] = _in_vrfs(prediction, block, routers)
        self.in_vrfs = np.array(list(in_vrfs.values()), np.bool_)
        """Scope by chosen router."""
        self._costs = [points.costs() for points in scopes]

    def at(
        self, classes: NDArray[np.int64], columns: NDArray[np.intp]
    ) -> tuple[NDArray[np.int16], NDArray[np.float64]]:
        """Exits, and the costs to their next hops."""
        paid = np.zeros(len(classes))
        for scope, costs in enumerate(self._costs):
            some = self.scope[classes] == scope
            paid[some] = costs[
                self._point[classes[some], columns[some]], self._columns[columns[some]]
            ]
        return self.exit[classes, columns], paid
