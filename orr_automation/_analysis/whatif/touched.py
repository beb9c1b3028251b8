"""Which prefixes and routers a failure can affect, from the control planes before and after it."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.distances import levels
from orr_automation._analysis.prediction.exit_points import Floats
from orr_automation._analysis.prediction.ribs_in import signature
from orr_automation._analysis.prediction.sessions import Choice

Flags = NDArray[np.bool_]


def same_relays(old: ControlPlane, new: ControlPlane) -> bool:
    """Whether the relays are connected as before, so that a stable state can carry over."""

    def wiring(plane: ControlPlane) -> tuple[object, ...]:
        graph, flooding = plane.graph, plane.flooding
        return (
            (graph.channels, list(graph.feed_of.items()), graph.crosses, flooding.by_way),
            (plane.variants.all, plane.irregular.tobytes(), flooding.of_channel),
            [flooding.inputs[name] for name in graph.relays],
            [effect.tobytes() for effect in flooding.found],
            flooding.is_plain or [path[1:] for path in flooding.effects.paths],
        )

    return wiring(old) == wiring(new)


class Touched:
    """For two control planes with the `same_relays`."""

    def __init__(self, old: ControlPlane, new: ControlPlane) -> None:
        self._old = old
        self._new = new
        self._same_sessions = old.graph is new.graph

    @cached_property
    def gateways(self) -> Flags:
        """Those that are sent something else, or that a relay or gateway now hears otherwise."""
        old, new = self._old, self._new
        if self._same_sessions:
            return np.zeros(len(new.gateways) + 1, np.bool_)
        steady = {
            name
            for name in new.live_gateways
            if old.flooding.inputs[name] == new.flooding.inputs[name]
            and old.flooding.direct[name] == new.flooding.direct[name]
            and old.graph.preference(name) == new.graph.preference(name)
        }
        names = (*steady, *new.graph.relays)
        rows = [new.column[name] for name in names]
        points = np.flatnonzero((old.distances.usable != new.distances.usable)[rows].any(axis=0))
        changed = {new.variants.points[point].gateway for point in points.tolist()}
        for name in names:
            before, after = ({each.sender for each in p.graph.direct[name]} for p in (old, new))
            changed |= before ^ after
        return np.array([*(n in changed or n not in steady for n in new.gateways), False])

    def reordered(self, batch: Batch) -> Flags:
        """By class: a view that feeds a relay or gateway now swaps two of its exit points."""
        if not self._pairs.any():
            return np.zeros(batch.count, np.bool_)
        return np.asarray(self._pairs[batch.point[:, None], batch.point].any(axis=(0, 1)))

    @cached_property
    def routers(self) -> list[str]:
        """Those whose exit may move although the gateways and relays agree as before."""
        old, new = self._old, self._new
        places = levels if new.flooding.by_way else new.distances.ranks
        before, after = old.distances.own, new.distances.own
        rows = np.flatnonzero((before != after).any(axis=1))
        reordered = rows[(places(before[rows]) != places(after[rows])).any(axis=1)]
        moved = {new.routers[row] for row in reordered.tolist()}
        moved = moved.union(*(names for _, names in self._flipped))
        if not self._same_sessions:
            moved |= {name for name in new.routers if signature(old, name) != signature(new, name)}
        return [name for name in new.routers if name in moved]

    @cached_property
    def _flipped(self) -> list[tuple[Flags, frozenset[str]]]:
        """For each choice that now swaps exit points: which ones, and whom it feeds."""
        fed = (self._old if self._same_sessions else self._new).fed_by
        found = (
            (self._flipped_pairs(choice), names)
            for choice, names in fed.items()
            if not self._same_sessions or choice.view.ranking is None
        )
        return [(flips, names) for flips, names in found if flips is not None]

    @cached_property
    def _pairs(self) -> Flags:
        plane = self._new
        pairs = np.zeros((len(plane.variants.points) + 1,) * 2, np.bool_)
        senders = {*plane.graph.relays, *plane.live_gateways}
        for flips, names in self._flipped:
            if not senders.isdisjoint(names):
                pairs |= flips
        pairs[-1] = pairs[:, -1] = False
        return pairs

    def _flipped_pairs(self, choice: Choice) -> Flags | None:
        if choice.mode == "all":
            return None
        view = choice.view
        old, new = (each.distances.seen_by(choice.relay, view) for each in (self._old, self._new))
        if np.array_equal(old, new):
            return None
        flips: Flags = _farther(old, view.tolerance) != _farther(new, view.tolerance)
        return flips if flips.any() else None


def _farther(distances: Floats, tolerance: int) -> Flags:
    return distances[:, None] > distances + tolerance
