"""Many classes side by side. Each variant of a class's paths has a slot, and a set is a bit mask.

The class is the last axis of every array, so one operation takes a step for all classes at once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.classes import EMPTY
from orr_automation._analysis.prediction.numbering import Indexes, distinct
from orr_automation._analysis.prediction.rules import STANDARD, Rules, lacks_med
from orr_automation._analysis.prediction.threads import lazy
from orr_automation._analysis.prediction.variants import AS_ENTERED, Variants

Masks = NDArray[Any]
"""Unsigned integers as wide as the batch needs; beyond 64 slots, Python's integers."""
Relation = Masks
"""Slot by class: the slots that each slot stands in some relation to."""
Policy = tuple[int, ...]
"""Each exit point's place in a gateway policy; empty without one."""

FEW = 1 << 17
"""Up to this many entries, one operation for all slots is quicker than one for each."""


class Bounds(NamedTuple):
    """The paths that are surely in a set, and those that may be: one array if all is known."""

    low: Masks
    high: Masks

    @property
    def exact(self) -> bool:
        return self.low is self.high

    def each(self, change: Callable[[Masks], Masks]) -> "Bounds":
        low = change(self.low)
        return Bounds(low, low if self.exact else change(self.high))

    def within(self, masks: Masks) -> "Bounds":
        low = self.low & masks
        return Bounds(low, low if self.exact else self.high & masks)


class Rows(NamedTuple):
    """A matrix of booleans by variant, with each distinct row stored once."""

    distinct: NDArray[np.bool_]
    inverse: Indexes

    @classmethod
    def of(cls, variants: Variants, rows: list[NDArray[np.bool_]]) -> Self:
        numbers, firsts = distinct(row.tobytes() for row in rows)
        matrix = np.array([rows[first] for first in firsts], np.bool_)
        return cls(matrix.reshape(len(firsts), len(variants.kind)), numbers)


class Batch:
    """Matrices are slot by class. A gateway's slots are together, in the order of its own ties."""

    def __init__(
        self, variants: Variants, rows: NDArray[np.int64], variant: Indexes, most_paths: int = 0
    ) -> None:
        self.variants = variants
        self.table = variants.kinds.table
        self.rows = rows
        """A row of the table, or `EMPTY`."""
        self.variant = variant
        self.most_paths = most_paths
        """If set, it replaces every ADD-PATH number, so that one control plane can try them all."""
        self.width, self.count = rows.shape
        self.dtype = np.min_scalar_type((1 << self.width) - 1)
        self.bits: Masks = np.array([1 << slot for slot in range(self.width)], self.dtype)
        self.filled = rows != EMPTY
        self.everything = self.pack(self.filled)
        self.gateway = variants.gateway[variant]
        self.point = variants.point[variant]
        self._relations: dict[object, Any] = {}

    @classmethod
    def of(cls, variants: Variants, rows: NDArray[np.int64], most_paths: int = 0) -> "Batch":
        """`rows` has one slot for each path."""
        kind, filled = variants.kinds.of_row[rows], rows != EMPTY
        first, counts = np.where(filled, variants.first[kind], EMPTY), variants.count[kind] * filled
        if counts.max(initial=0) <= 1:
            return cls(variants, rows, first, most_paths)
        starts = np.cumsum(counts, axis=0) - counts
        wider = np.full((2, counts.sum(axis=0).max(), rows.shape[1]), EMPTY)
        for step in range(counts.max()):
            cells = _, classes = np.nonzero(counts > step)
            wider[:, starts[cells] + step, classes] = rows[cells], first[cells] + step
        return cls(variants, wider[0], wider[1], most_paths)

    def take(self, classes: Indexes) -> "Batch":
        rows, variant = (each.take(classes, axis=1) for each in (self.rows, self.variant))
        return Batch(self.variants, rows, variant, self.most_paths)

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
        found, each = np.zeros(masks.shape, self.dtype), np.empty(masks.shape, self.dtype)
        for slot in np.flatnonzero(relation.any(axis=1)).tolist():
            np.right_shift(masks, slot, out=each)
            each &= 1
            each *= relation[slot]
            found |= each
        return found

    def where(self, rows: Rows) -> Masks:
        """For each row, the slots whose variant it is true for."""
        return self.pack(rows.distinct.take(self.variant, axis=1).swapaxes(0, 1))[rows.inverse]

    def same(self, keys: NDArray[Any]) -> Relation:
        return np.asarray((self.pack(keys[:, None] == keys) & self.everything) * self.filled)

    def others(self, keys: NDArray[Any]) -> Relation | None:
        """The other slots with the same key; none if there are no such."""
        relation = self.same(keys) & ~self.bits[:, None]
        return relation if relation.any() else None

    def along_with(self, relation: Relation | None, masks: Masks) -> Masks:
        return masks if relation is None else masks | self.related(relation, masks)

    def remembered(self, key: object, work: Callable[[], Any]) -> Any:
        if key not in self._relations:
            self._relations[key] = work()
        return self._relations[key]

    @lazy
    def at(self) -> Masks:
        """The slots of each gateway, and a last row without any."""
        masks, classes = self.zeros(len(self.table.gateways) + 1), np.arange(self.count)
        for slot, gateway in enumerate(self.gateway):
            masks[gateway, classes] |= self.bits[slot : slot + 1]
        masks[-1] = 0
        return masks

    @lazy
    def own(self) -> Masks:
        """As `at`: what the gateway itself holds."""
        masks: Masks = self.at & self.pack(self.variants.is_own[self.variant])
        return masks

    @lazy
    def siblings(self) -> Relation | None:
        return self.others(self.gateway)

    @lazy
    def twins(self) -> Relation | None:
        """The other variants of the same path."""
        return self.others(self.rows) if self.variants.count.max() > 1 else None

    def whole_paths(self, masks: Masks) -> Masks:
        """With all variants of each path. They are neighbours, so shifts reach them."""
        if self.twins is None:
            return masks
        for _ in range(self.variants.count.max() - 1):
            masks = masks | (masks & self._continued) << 1 | (masks >> 1) & self._continued
        return masks

    @lazy
    def _continued(self) -> Masks:
        """The slots whose path has another variant in the next."""
        masks: Masks = self.pack(self.rows == np.roll(self.rows, -1, axis=0)) & self.everything >> 1
        return masks

    @lazy
    def local_pref(self) -> NDArray[np.int64]:
        return self._changed("local_pref", self.table.local_pref[self.rows]).astype(np.int64)

    @lazy
    def same_neighbor_as(self) -> Relation:
        return self.same(self._changed("member_as", self.table.neighbor_as[self.rows], 0))

    def quality(self, rules: Rules = STANDARD) -> NDArray[np.int32]:
        length = self.table.length[self.rows]
        if "member_as" in self.variants.changed:
            length = length + (self.variants.changes["member_as"][self.variant] > 0)
        return rules.quality(length, self._changed("origin", self.table.origin[self.rows]))

    def meds(self, rules: Rules) -> NDArray[Any]:
        return self._changed("med", rules.meds(self.table, self.rows))

    def lacks_med(self) -> NDArray[np.bool_]:
        unset = self.variants.changes["med"][self.variant] == AS_ENTERED
        return np.asarray(lacks_med(self.table, self.rows) & unset)

    def tiers(
        self, rules: Rules = STANDARD, policy: Policy = (), local_pref: NDArray[Any] | None = None
    ) -> NDArray[np.int64]:
        """All that comes before MED, in one number; lower is better."""
        degree, changes = (
            self.local_pref if local_pref is None else local_pref,
            self.variants.changes,
        )
        if self.variants.changed & {"weight", "preferred"}:
            degree = changes["weight"][self.variant] << 33 | degree << 1
            degree |= changes["preferred"][self.variant]
            degree = (degree[:, None] < degree).sum(axis=0)
        tiers = self.remembered(rules.as_path, lambda: self.quality(rules)) - (degree << 31)
        return np.asarray(tiers + (np.array(policy)[self.point] << 18) if policy else tiers)

    def beats(self, rules: Rules = STANDARD, policy: Policy = ()) -> Relation:
        """Who beats whom up to MED. That is transitive, so the unbeaten are the survivors."""
        beats: Relation = self.remembered(
            (rules, policy), lambda: self.beats_by(rules, self.tiers(rules, policy))
        )
        return beats

    def beats_by(self, rules: Rules, tiers: NDArray[np.int64]) -> Relation:
        worse, equal = (self.pack(f(tiers[:, None], tiers)) for f in (np.greater, np.equal))
        beaten: Relation = (worse | (equal & self.beats_on_med(rules))) & self.everything
        return np.asarray(beaten * self.filled)

    def beats_on_med(self, rules: Rules) -> Relation:
        def work() -> Relation:
            med = self.meds(rules)
            compared = self.same_neighbor_as if rules.med == "same-as" else self.everything
            return np.asarray((self.pack(med[:, None] > med) & compared) * (rules.med != "never"))

        beats: Relation = self.remembered(("med", rules), work)
        return beats

    def _changed(self, name: str, values: NDArray[Any], same: int = AS_ENTERED) -> NDArray[Any]:
        if name not in self.variants.changed:
            return values
        new = self.variants.changes[name][self.variant]
        return np.where(new == same, values, new)


def _along(bits: Masks, axes: int) -> Masks:
    return bits.reshape(-1, *(1,) * axes)


def lowest(masks: Masks) -> Masks:
    """The first slot of each set."""
    first: Masks = masks & -masks
    return first


def slot_of(masks: Masks) -> Indexes:
    """The number of the first slot of each set; 0 for an empty one."""
    first = lowest(masks)
    return np.asarray(np.bitwise_count(first - (first != 0)), np.intp)


def several(masks: Masks) -> NDArray[np.bool_]:
    return np.asarray(masks != lowest(masks))


def union(masks: Masks) -> Masks:
    """Over the first axis."""
    joined: Masks = np.bitwise_or.reduce(masks, axis=0, initial=0)
    return joined
