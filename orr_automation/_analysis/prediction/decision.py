"""A relay's decision for all classes and views at once, on bounds as in `_reference.stability`."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import FEW, Batch, Masks, Relation, lowest
from orr_automation._analysis.prediction.sessions import SessionGraph
from orr_automation._model.speaker import View
from orr_automation._model.values import AddPath


class Bounds(NamedTuple):
    """The paths that are surely in a set, and those that may be: one array if all is known."""

    low: Masks
    high: Masks

    @property
    def exact(self) -> bool:
        return self.low is self.high


class Kind(NamedTuple):
    """Views of one kind differ only in their distances."""

    relay: str
    mode: AddPath
    policy: tuple[str, ...]
    tolerance: int


class Viewpoints:
    """The views of one kind, as matrices of view by gateway."""

    def __init__(self, graph: SessionGraph, kind: Kind, views: Sequence[View]) -> None:
        self.kind = kind
        self.gateway = graph.gateway_index.get(kind.relay, -1)
        self.prefer_external = graph.prefers_external(kind.relay) and self.gateway >= 0
        self.distances = np.array([graph.distances.seen_by(kind.relay, view) for view in views])
        # Within a tolerance all are equally near, which leaves the originator ID.
        compared = np.zeros_like(self.distances) if kind.tolerance else self.distances
        self.ranks = graph.distances.ranks(compared)


class DecisionProcess:
    """`decision.select` for some viewpoints on one batch. Results are view by class."""

    def __init__(self, batch: Batch, views: Viewpoints) -> None:
        self._batch = batch
        self._views = views
        self._kind = views.kind
        self._shift = batch.width.bit_length()

    def select(self, table: Bounds, precedes: Bounds | None) -> Bounds:
        """`precedes` orders the paths of one gateway, where their slots do not."""
        batch, mode = self._batch, self._kind.mode
        if mode == "all":
            return table
        if mode == "best":
            return self._best(table, precedes)
        if mode == "group-best":
            return self._group_best(table, precedes)
        return self._several(table, precedes, batch.most_paths or mode)

    def _group_best(self, table: Bounds, precedes: Bounds | None) -> Bounds:
        low, high = self._batch.zeros(2, len(self._views.ranks))
        left = table.high
        while left.any():
            group = self._batch.related(self._batch.same_neighbor_as, lowest(left))
            best = self._best(_within(table, group), precedes)
            low, high, left = low | best.low, high | best.high, left & ~group
        return Bounds(low, low if table.exact else high)

    def _several(self, table: Bounds, precedes: Bounds | None, count: int) -> Bounds:
        batch = self._batch
        low, high = early = _within(table, self._whole_tiers(table.high, count))
        rounds = count - np.bitwise_count(low).astype(np.intp)
        rest = _after(_within(table, ~early.high), low == high)
        for done in range(rounds.max()):
            rest = _within(rest, batch.everything * (rounds > done))
            best = self._best(rest, precedes)
            low, high = low | best.low, high | best.high
            rest = _after(_within(rest, ~batch.whole_gateways(best.low)), best.low != 0)
            if not best.low.any():
                high = high | rest.high * (rounds > done + 1)
                break
        return Bounds(low, low if table.exact else high)

    def _whole_tiers(self, possible: Masks, count: int) -> Masks:
        """The best tiers that fit into `count` rounds, in whatever order MED and distance pick."""
        batch = self._batch
        if batch.siblings is not None or self._views.prefer_external:
            return batch.zeros()
        return batch.pack(np.bitwise_count(batch.no_worse(self._kind.policy) & possible) <= count)

    def _best(self, table: Bounds, precedes: Bounds | None) -> Bounds:
        batch = self._batch
        if self._views.prefer_external:
            own = batch.at[self._views.gateway]
            table = _within(table, np.where(table.low & own, own, batch.everything))
        beats = batch.beats(self._kind.policy)
        table = self._unbeaten(table, Bounds(beats, beats))
        if precedes:
            table = self._unbeaten(table, precedes)
        if self._kind.tolerance:
            low = table.low & self._near(table.high)
            table = Bounds(low, low if table.exact else table.high & self._near(table.low))
        slot = self._first(table.high) & ((1 << self._shift) - 1)
        winner = (batch.bits[:1] << slot.astype(batch.dtype)) & table.low
        if table.exact:
            return Bounds(winner, winner)
        return Bounds(winner, table.high & batch.pack(self._keys <= self._first(table.low)))

    def _unbeaten(self, table: Bounds, beats: Bounds) -> Bounds:
        """A path is out if a sure rival surely beats it, and sure if no possible rival may."""
        low = table.low & ~self._batch.related(beats.high, table.high)
        if table.exact and beats.exact:
            return Bounds(low, low)
        high = table.high & ~self._batch.related(beats.low, table.low)
        return Bounds(low, low if np.array_equal(low, high) else high)

    def _near(self, rivals: Masks) -> Masks:
        limit = np.full(self._distances.shape[1:], np.inf)
        for slot, distances in enumerate(self._distances):
            np.minimum(limit, distances, out=limit, where=self._batch.has(rivals, slot))
        return self._batch.pack(self._distances <= limit + self._kind.tolerance)

    def _first(self, masks: Masks) -> NDArray[Any]:
        """The least key of each set, or all ones."""
        least: NDArray[Any]
        if self._keys.size <= FEW:
            absent = self._batch.unpack(np.atleast_2d(masks)).astype(self._keys.dtype) - 1
            least = (self._keys | absent).min(axis=0)
            return least
        least = np.full(self._keys.shape[1:], np.iinfo(self._keys.dtype).max, self._keys.dtype)
        for slot, keys in enumerate(self._keys):
            if (present := self._batch.has(masks, slot)).any():
                np.minimum(least, keys | (present.astype(keys.dtype) - 1), out=least)
        return least

    @cached_property
    def _keys(self) -> NDArray[Any]:
        """Slot by view by class: the gateway's rank, and in the low bits the slot."""
        ranks = self._views.ranks << self._shift
        ranks = ranks.astype(np.min_scalar_type(((ranks.shape[1]) << self._shift) - 1))
        keys = np.empty((self._batch.width, len(ranks), self._batch.count), ranks.dtype)
        for slot, gateways in enumerate(self._batch.gateway):
            np.take(ranks | slot, gateways, axis=1, out=keys[slot], mode="clip")
        return keys

    @cached_property
    def _distances(self) -> NDArray[np.float64]:
        return self._views.distances[:, self._batch.gateway].swapaxes(0, 1)


def _within(table: Bounds, masks: Masks) -> Bounds:
    low = table.low & masks
    return Bounds(low, low if table.exact else table.high & masks)


def _after(rest: Bounds, decided: NDArray[np.bool_]) -> Bounds:
    """After a round that is not decided, any of the rest may be chosen, and none surely is."""
    return rest if rest.exact else Bounds(rest.low * decided, rest.high)


def first_copies(held: Bounds) -> Bounds:
    """Channel by class: the paths that no earlier channel holds."""
    low = held.low.copy()
    low[1:] &= ~np.bitwise_or.accumulate(held.high[:-1])
    if held.exact:
        return Bounds(low, low)
    high = held.high.copy()
    high[1:] &= ~np.bitwise_or.accumulate(held.low[:-1])
    return Bounds(low, high)


def sibling_order(batch: Batch, held: Bounds, precedence: Sequence[int]) -> Bounds | None:
    """Among one gateway's paths, the one whose first copy has the lowest precedence wins."""
    if batch.siblings is None:
        return None
    siblings = batch.siblings & ~batch.bits[:, None]
    places = np.array(precedence)[:, None] * batch.width

    def place(masks: Masks) -> NDArray[np.int64]:
        last = places.max(initial=0) + batch.width
        slots = range(batch.width)
        return np.array([np.where(batch.has(masks, s), places, last).min(0) + s for s in slots])

    def before(mine: NDArray[np.int64], theirs: NDArray[np.int64]) -> Relation:
        order: Relation = batch.pack(theirs[:, None] > mine) & siblings
        return order

    latest, earliest = place(held.low), place(held.high)
    surely = before(latest, earliest)
    return Bounds(surely, surely if held.exact else before(earliest, latest))
