"""Many classes side by side. A class's paths sit in slots, and a set of them is a bit mask.

The class is the last axis of every array, so one operation takes a step for all classes at once.
"""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.classes import EMPTY
from orr_automation._analysis.prediction.numbering import Indexes, distinct
from orr_automation._model.routes import RouteTable

Masks = NDArray[Any]
"""Unsigned integers as wide as the batch needs; beyond 64 slots, Python's integers."""
Relation = Masks
"""Slot by class: the slots that each slot stands in some relation to."""

FEW = 1 << 17
"""Up to this many entries, one operation for all slots is quicker than one for each."""


class Rows(NamedTuple):
    """A matrix of booleans by gateway, with each distinct row stored once."""

    distinct: NDArray[np.bool_]
    inverse: Indexes

    @classmethod
    def of(cls, matrix: NDArray[np.bool_]) -> Self:
        numbers, firsts = distinct(row.tobytes() for row in matrix)
        return cls(matrix[firsts], numbers)


class Batch:
    def __init__(self, table: RouteTable, rows: NDArray[np.integer], most_paths: int = 0) -> None:
        """`rows` is slot by class: a row of the table, or `EMPTY`. Within a gateway, best first."""
        self.table = table
        self.most_paths = most_paths
        """If set, it replaces every ADD-PATH number, so that one graph can try them all."""
        self.rows = rows
        self.width, self.count = rows.shape
        self.dtype = np.min_scalar_type((1 << self.width) - 1)
        self.bits: Masks = np.array([1 << slot for slot in range(self.width)], self.dtype)
        self.filled = rows != EMPTY
        self.everything = self.pack(self.filled)
        self.gateway = np.where(self.filled, table.gateway[rows], len(table.gateways))
        self._beats: dict[tuple[str, ...], Relation] = {}

    def take(self, classes: Indexes) -> "Batch":
        return Batch(self.table, self.rows[:, classes], self.most_paths)

    def zeros(self, *shape: int) -> Masks:
        return np.zeros((*shape, self.count), self.dtype)

    def pack(self, flags: NDArray[np.bool_]) -> Masks:
        """From booleans whose first axis is the slot."""
        if flags.size <= FEW:
            return union(flags * _along(self.bits, flags.ndim - 1))
        masks = np.zeros(flags.shape[1:], self.dtype)
        for slot, flag in enumerate(flags):
            masks |= flag * self.bits[slot : slot + 1]
        return masks

    def unpack(self, masks: Masks) -> NDArray[np.bool_]:
        return (masks & _along(self.bits, masks.ndim)).astype(np.bool_)

    def has(self, masks: Masks, slot: int) -> NDArray[np.bool_]:
        return (masks & self.bits[slot : slot + 1]).astype(np.bool_)

    def related(self, relation: Relation, masks: Masks) -> Masks:
        """The slots that any slot of a set stands in the relation to."""
        if masks.size * self.width <= FEW:
            spread = relation.reshape(self.width, *(1,) * (masks.ndim - 1), self.count)
            return union(self.unpack(masks) * spread)
        found = np.zeros(masks.shape, self.dtype)
        for slot in np.flatnonzero(relation.any(axis=1)).tolist():
            found |= self.has(masks, slot) * relation[slot]
        return found

    def where(self, rows: Rows) -> Masks:
        """For each row, the slots whose gateway it is true for."""
        return self.pack(rows.distinct[:, self.gateway].swapaxes(0, 1))[rows.inverse]

    @cached_property
    def at(self) -> Masks:
        """The slots of each gateway, and a last row without any."""
        masks, classes = self.zeros(len(self.table.gateways) + 1), np.arange(self.count)
        for slot, gateway in enumerate(self.gateway):
            masks[gateway, classes] |= self.bits[slot : slot + 1]
        masks[-1] = 0
        return masks

    @cached_property
    def siblings(self) -> Relation | None:
        """The slots of the same gateway; none if no gateway has two."""
        same = np.take_along_axis(self.at, self.gateway, axis=0)
        return same if (same & ~self.bits[:, None]).any() else None

    def whole_gateways(self, masks: Masks) -> Masks:
        return masks if self.siblings is None else self.related(self.siblings, masks)

    @cached_property
    def local_pref(self) -> NDArray[np.int64]:
        return np.asarray(self.table.local_pref[self.rows], np.int64)

    @cached_property
    def same_neighbor_as(self) -> Relation:
        asn = self.table.neighbor_as[self.rows]
        return self.pack(asn[:, None] == asn) & self.everything

    @cached_property
    def top(self) -> Masks:
        """The slots that are best on LOCAL_PREF, AS path length and origin."""
        tiers = np.where(self.filled, self._tiers, np.iinfo(np.int64).max)
        return self.pack(tiers == tiers.min(axis=0)) & self.everything

    def beats(self, policy: tuple[str, ...] = ()) -> Relation:
        """Who beats whom up to MED. That is transitive, so the unbeaten are the survivors."""
        if policy not in self._beats:
            self._beats[policy] = self._beats_by(self._tiers_under(policy))
        return self._beats[policy]

    def no_worse(self, policy: tuple[str, ...]) -> Relation:
        """The slots that are at least as good on all that comes before MED."""
        tiers = self._tiers_under(policy)
        return self.pack(tiers[:, None] <= tiers)

    def beats_with(self, local_pref: NDArray[np.int64]) -> Relation:
        return self._beats_by(self._tiers + ((self.local_pref - local_pref) << 31))

    @cached_property
    def _tiers(self) -> NDArray[np.int64]:
        return tiers(self.table, self.rows)

    def _tiers_under(self, policy: tuple[str, ...]) -> NDArray[np.int64]:
        if not policy:
            return self._tiers
        order = {name: place for place, name in enumerate(dict.fromkeys(policy))}
        places = np.array([order.get(name, len(order)) for name in (*self.table.gateways, "")])
        return self._tiers + (places[self.gateway] << 18)

    @cached_property
    def _beats_on_med(self) -> Relation:
        med = self.table.med[self.rows]
        return self.pack(med[:, None] > med) & self.same_neighbor_as

    def _beats_by(self, tiers: NDArray[np.int64]) -> Relation:
        worse, equal = (self.pack(f(tiers[:, None], tiers)) for f in (np.greater, np.equal))
        beaten: Relation = (worse | (equal & self._beats_on_med)) & self.everything
        return np.asarray(beaten * self.filled)


def tiers(table: RouteTable, rows: NDArray[np.integer]) -> NDArray[np.int64]:
    """LOCAL_PREF, room for a policy, AS path length and origin in one number; lower is better."""
    tier = table.local_pref[rows].astype(np.int64)
    tier *= -(1 << 31)
    tier += (table.length[rows].astype(np.int32) << 2) + table.origin[rows]
    return np.asarray(tier)


def _along(bits: Masks, axes: int) -> Masks:
    return bits.reshape(-1, *(1,) * axes)


def lowest(masks: Masks) -> Masks:
    """The first slot of each set."""
    first: Masks = masks & -masks
    return first


def union(masks: Masks) -> Masks:
    """Over the first axis."""
    joined: Masks = np.bitwise_or.reduce(masks, axis=0, initial=0)
    return joined
