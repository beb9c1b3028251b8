"""A relay's decision for all classes and views at once, on bounds as in `_reference.stability`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import (
    FEW,
    Batch,
    Bounds,
    Masks,
    Policy,
    Rows,
    lowest,
)
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.distances import levels
from orr_automation._analysis.prediction.numbering import Indexes, distinct
from orr_automation._analysis.prediction.rules import Rules
from orr_automation._analysis.prediction.sessions import Choice
from orr_automation._analysis.prediction.threads import lazy
from orr_automation._model.values import AddPath


class Mode(NamedTuple):
    """Choices of one mode differ only in their distances, and in the paths that take part."""

    relay: str
    add_path: AddPath
    policy: Policy
    tolerance: int
    keeps_next_hops: bool
    best_external: bool

    @classmethod
    def of(cls, plane: ControlPlane, choice: Choice) -> "Mode":
        relay, view = choice.relay, choice.view
        policy, tolerance = (
            plane.distances.policy(relay, view),
            view.tolerance * (view.ranking is None),
        )
        return cls(
            relay, choice.mode, policy, tolerance, choice.keeps_next_hops, choice.best_external
        )


class Ties(NamedTuple):
    """What a relay's copies add to the decision, where their gateways' router IDs do not tell."""

    precedes: Bounds
    """Who beats whom after distance."""
    crossed: Bounds | None
    """Who beats whom for coming from another member AS."""


class Viewpoints:
    """The choices of one mode, as matrices of choice by exit point."""

    def __init__(self, plane: ControlPlane, mode: Mode, choices: Sequence[Choice]) -> None:
        self._plane = plane
        self.mode = mode
        speaker = plane.network.speakers[mode.relay]
        self.rules = Rules.of(speaker)
        self.gateway = plane.gateway_index.get(mode.relay, -1)
        self.prefer_external = speaker.prefer_external and self.gateway >= 0
        self.distances = np.array([plane.distances.seen_by(mode.relay, c.view) for c in choices])
        # Within a tolerance all are equally near, which leaves the originator ID.
        self._compared = np.zeros_like(self.distances) if mode.tolerance else self.distances
        self.admitted = None
        if any(each.member for each in choices):
            self.admitted = Rows.of(plane.variants, list(map(self._admitted, choices)))

    @cached_property
    def ranks(self) -> Indexes:
        return self._plane.distances.ranks(self._compared)

    @cached_property
    def levels(self) -> Indexes:
        return levels(self._compared)

    @cached_property
    def alike(self) -> Indexes:
        """By variant. A number of paths holds only one of those that are equal in this."""
        plane, variants = self._plane, self._plane.variants
        vias = distinct((*plane.distances.vias(self.mode.relay), None))[0][variants.point]
        if not self.mode.keeps_next_hops:
            return np.asarray(vias)
        own = variants.gateway == self.gateway
        points = np.where(own, plane.own_numbers, plane.numbers[variants.point]).tolist()
        hops = (plane.points[each].next_hop if each >= 0 else None for each in points)
        return distinct(zip(vias.tolist(), hops, strict=True))[0]

    def _admitted(self, choice: Choice) -> NDArray[np.bool_]:
        if not choice.member:
            return np.ones_like(self._plane.variants.is_own)
        effects = self._plane.flooding.admitted[choice]
        return np.asarray(np.any([self._plane.arriving(each) for each in effects], axis=0))


class DecisionProcess:
    """`Selection.bounds` for some viewpoints on one batch. Results are choice by class."""

    def __init__(self, batch: Batch, views: Viewpoints) -> None:
        self._batch = batch
        self._views = views
        self._mode = views.mode
        self._shift = batch.width.bit_length()

    def select(self, table: Bounds, ties: Ties | None) -> Bounds:
        if self._views.admitted:
            table = table.within(self._admitted)
        chosen = self._by_add_path(table, ties)
        return self._with_best_external(chosen, table) if self._mode.best_external else chosen

    def _with_best_external(self, chosen: Bounds, table: Bounds) -> Bounds:
        """Unless it chose a path of its own, it sends its best eBGP path: instead, or as well."""
        batch, own = self._batch, self._batch.own[self._views.gateway]
        externals = table.low & own & batch.pack(batch.variants.is_external[batch.variant])
        best = self._best(Bounds(externals, externals), None).low
        low, high = (best * (each & own == 0) for each in reversed(chosen))
        if self._mode.add_path == "best":
            chosen = chosen.within(np.where(best, own, batch.everything))
        return Bounds(chosen.low | low, chosen.high | high)

    def _by_add_path(self, table: Bounds, ties: Ties | None) -> Bounds:
        mode = self._mode.add_path
        if mode == "all":
            return table
        if mode == "best":
            return self._best(table, ties)
        if mode == "group-best":
            return self._group_best(table, ties)
        return self._several(table, ties, self._batch.most_paths or mode)

    def _group_best(self, table: Bounds, ties: Ties | None) -> Bounds:
        low, high = self._batch.zeros(2, len(self._views.distances))
        left = table.high
        while left.any():
            group = self._batch.related(self._batch.same_neighbor_as, lowest(left))
            best = self._best(table.within(group), ties)
            low, high, left = low | best.low, high | best.high, left & ~group
        return Bounds(low, low if table.exact and (ties is None or ties.precedes.exact) else high)

    def _several(self, table: Bounds, ties: Ties | None, count: int) -> Bounds:
        batch, exact = self._batch, table.exact and (ties is None or ties.precedes.exact)
        table = table if exact else Bounds(table.low, table.high.copy())
        low, high = early = table.within(self._whole_tiers(table.high, count))
        rounds = count - np.bitwise_count(low).astype(np.intp)
        rest = _after(table.within(~early.high), low == high)
        for done in range(rounds.max()):
            if not (rest := rest.within(batch.everything * (rounds > done))).high.any():
                break
            best = self._best(rest, ties)
            low, high = low | best.low, high | best.high
            rest = _after(rest.within(~batch.along_with(self._alike, best.low)), best.low != 0)
            if not best.low.any():
                high = high | rest.high * (rounds > done + 1)
                break
        return Bounds(low, low if exact else high)

    def _whole_tiers(self, possible: Masks, count: int) -> Masks:
        """The best tiers that fit into `count` rounds, in whatever order MED and distance pick."""
        batch = self._batch
        if self._views.prefer_external or possible.ndim > 1:
            return batch.zeros()
        fitting = batch.pack(np.bitwise_count(self._no_worse & possible) <= count)
        if self._alike is None:
            return fitting
        return np.asarray(fitting * (batch.related(self._alike, possible) & possible == 0))

    def _best(self, table: Bounds, ties: Ties | None) -> Bounds:
        batch = self._batch
        if self._views.prefer_external:
            own = batch.own[self._views.gateway]
            table = table.within(np.where(table.low & own, own, batch.everything))
        beats = batch.beats(self._views.rules, self._mode.policy)
        table = unbeaten(batch, table, Bounds(beats, beats))
        if ties and ties.crossed:
            table = unbeaten(batch, table, ties.crossed)
        if self._mode.tolerance:
            table = _nearest(table, self._within_tolerance)
        if ties:
            return unbeaten(batch, _nearest(table, self._equally_near), ties.precedes)
        slot = self._first(self._keys, table.high) & ((1 << self._shift) - 1)
        winner = (batch.bits[:1] << slot.astype(batch.dtype)) & table.low
        if table.exact:
            return Bounds(winner, winner)
        nearer = self._keys <= self._first(self._keys, table.low)
        return Bounds(winner, table.high & batch.pack(nearer))

    def _within_tolerance(self, rivals: Masks) -> Masks:
        limit = np.full(self._distances.shape[1:], np.inf)
        for slot, distances in enumerate(self._distances):
            np.minimum(limit, distances, out=limit, where=self._batch.has(rivals, slot))
        return self._batch.pack(self._distances <= limit + self._mode.tolerance)

    def _equally_near(self, rivals: Masks) -> Masks:
        return self._batch.pack(self._levels <= self._first(self._levels, rivals))

    def _first(self, keys: NDArray[Any], masks: Masks) -> NDArray[Any]:
        """The least key of each set, or all ones."""
        least: NDArray[Any]
        if keys.size <= FEW:
            absent = self._batch.unpack(np.atleast_2d(masks)).astype(keys.dtype) - 1
            least = (keys | absent).min(axis=0)
            return least
        least = np.full(keys.shape[1:], np.iinfo(keys.dtype).max, keys.dtype)
        for slot, each in enumerate(keys):
            if (present := self._batch.has(masks, slot)).any():
                np.minimum(least, each | (present.astype(keys.dtype) - 1), out=least)
        return least

    def _by_slot(self, places: Indexes, shift: int) -> NDArray[Any]:
        """Slot by choice by class: the exit point's place, and in the low bits the slot."""
        places = (places << shift).astype(np.min_scalar_type((places.shape[1] << shift) - 1))
        keys = np.empty((self._batch.width, len(places), self._batch.count), places.dtype)
        for slot, points in enumerate(self._batch.point):
            np.take(places | slot * (shift > 0), points, axis=1, out=keys[slot], mode="clip")
        return keys

    @lazy
    def _keys(self) -> NDArray[Any]:
        """A gateway's own paths are in the order of their slots, whatever their next hops."""
        ranks = self._views.ranks
        own = self._views.distances == -np.inf
        return self._by_slot(np.where(own, 0, ranks) if own.any() else ranks, self._shift)

    @lazy
    def _levels(self) -> NDArray[Any]:
        return self._by_slot(self._views.levels, 0)

    @lazy
    def _distances(self) -> NDArray[np.float64]:
        return self._views.distances[:, self._batch.point].swapaxes(0, 1)

    @lazy
    def _admitted(self) -> Masks:
        assert self._views.admitted
        return self._batch.where(self._views.admitted)

    @lazy
    def _alike(self) -> Masks | None:
        return self._batch.others(self._views.alike[self._batch.variant])

    @lazy
    def _no_worse(self) -> Masks:
        """The slots that are at least as good on all that comes before MED."""
        tiers = self._batch.tiers(self._views.rules, self._mode.policy)
        return self._batch.pack(tiers[:, None] <= tiers)


def unbeaten(batch: Batch, table: Bounds, beats: Bounds) -> Bounds:
    """A path is out if a sure rival surely beats it, and sure if no possible rival may."""
    low = table.low & ~batch.related(beats.high, table.high)
    if table.exact and beats.exact:
        return Bounds(low, low)
    high = table.high & ~batch.related(beats.low, table.low)
    return Bounds(low, low if low.size > FEW >> 4 and np.array_equal(low, high) else high)


def _nearest(table: Bounds, near: Callable[[Masks], Masks]) -> Bounds:
    low = table.low & near(table.high)
    return Bounds(low, low if table.exact else table.high & near(table.low))


def _after(rest: Bounds, decided: NDArray[np.bool_]) -> Bounds:
    """After a round that is not decided, any of the rest may be chosen, and none surely is."""
    return rest if rest.exact else Bounds(rest.low * decided, rest.high)
