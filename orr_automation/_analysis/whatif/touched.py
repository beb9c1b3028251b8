"""Which prefixes and routers a failure can affect, from the graphs before and after it."""

from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch
from orr_automation._analysis.prediction.exit_points import Floats
from orr_automation._analysis.prediction.ribs_in import signature
from orr_automation._analysis.prediction.sessions import Choice, SessionGraph

Flags = NDArray[np.bool_]


def same_relays(old: SessionGraph, new: SessionGraph) -> bool:
    """Whether the relays are connected as before, so that a stable state can carry over."""
    return (old.channels, old.feed_of, old.relayed) == (new.channels, new.feed_of, new.relayed)


class Touched:
    """For two graphs with the `same_relays`."""

    def __init__(self, old: SessionGraph, new: SessionGraph) -> None:
        self._old = old
        self._new = new
        self._flips = cache(self._flipped_pairs)

    @cached_property
    def gateways(self) -> Flags:
        """Those that are sent something else, or that a relay or gateway now hears otherwise."""
        old, new = self._old, self._new
        steady = {
            name
            for name in new.live_gateways
            if (old.inputs(name), old.preference(name)) == (new.inputs(name), new.preference(name))
        }
        rows = [new.column[name] for name in (*steady, *new.relays)]
        differs = (old.distances.usable != new.distances.usable) | (old.direct != new.direct).any(0)
        changed: Flags = differs[rows].any(axis=0)
        changed[:-1] |= np.array([name not in steady for name in new.gateways], np.bool_)
        return changed

    def reordered(self, batch: Batch) -> Flags:
        """By class: a view that feeds a relay or gateway now swaps two of its gateways."""
        if not self._pairs.any():
            return np.zeros(batch.count, np.bool_)
        return np.asarray(self._pairs[batch.gateway[:, None], batch.gateway].any(axis=(0, 1)))

    @cached_property
    def routers(self) -> list[str]:
        """Those whose exit may move although the gateways and relays agree as before."""
        old, new = self._old, self._new
        ranks = (graph.distances.ranks(graph.distances.own) for graph in (old, new))
        reordered = (next(ranks) != next(ranks)).any(axis=1)
        return [
            name
            for name, own in zip(new.routers, reordered, strict=True)
            if own
            or signature(old, name) != signature(new, name)
            or any(self._flips(each.feed.choice) is not None for each in new.inputs(name))
        ]

    @cached_property
    def _pairs(self) -> Flags:
        graph = self._new
        inputs = (each.feed for name in graph.live_gateways for each in graph.inputs(name))
        pairs = np.zeros((len(graph.gateways) + 1,) * 2, np.bool_)
        for feed in (*graph.relayed, *inputs):
            if (flips := self._flips(feed.choice)) is not None:
                pairs |= flips
        pairs[-1] = pairs[:, -1] = False
        return pairs

    def _flipped_pairs(self, choice: Choice) -> Flags | None:
        relay, mode, view = choice
        if mode == "all":
            return None
        old, new = (graph.distances.seen_by(relay, view) for graph in (self._old, self._new))
        if np.array_equal(old, new):
            return None
        flips: Flags = _farther(old, view.tolerance) != _farther(new, view.tolerance)
        return flips if flips.any() else None


def _farther(distances: Floats, tolerance: int) -> Flags:
    return distances[:, None] > distances + tolerance
