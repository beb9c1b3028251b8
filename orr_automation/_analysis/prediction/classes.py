"""Sort prefixes into classes: those whose paths compare alike at every step of the decision."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.numbering import Indexes, distinct_columns
from orr_automation._analysis.prediction.rules import (
    STANDARD,
    Rules,
    as_path_hashes,
    filled_in_med_counts,
    lacks_med,
    same_as_path,
)
from orr_automation._analysis.prediction.supported import ends_of
from orr_automation._analysis.prediction.threads import in_threads
from orr_automation._model.routes import RouteTable
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network

EMPTY = -1
_PAIRS_AT_ONCE = 1 << 20
_PATHS_AT_ONCE = 1 << 19
Flags = NDArray[np.bool_]


class Classes(NamedTuple):
    rows: NDArray[np.int64]
    """Slot by class: the example's paths, or `EMPTY`."""
    examples: Indexes
    prefixes: Indexes
    class_of: Indexes
    """For each of `prefixes`."""


class Pruning(NamedTuple):
    """By kind. A path that is not `kept` counts only if no `steady` one is in a better tier."""

    steady: Flags
    kept: Flags
    local_pref: NDArray[np.uint32]
    """The highest that some policy gives it, or 0."""


class Signature(NamedTuple):
    """What prefixes must agree on, besides the kinds of their paths."""

    rules: frozenset[Rules]
    """Which path beats which, under each of these."""
    neighbor_as: bool
    """Which paths come from the same neighbour AS."""
    as_path: bool
    """Which paths have the same AS path."""
    local_pref: bool
    """Its values, since some paths get another."""
    numbers: bool
    """The values of AS path length, origin and MED, for the same reason."""
    missing_med: bool
    """Which paths have no MED, since some router then compares none."""
    details: bool = False
    """The eBGP neighbour and AIGP, which only the reference looks at."""
    text: bool = False
    """The AS path itself, since policy matches it with member ASes in front."""
    prefix: bool = False
    """Each prefix is a class of its own."""

    @classmethod
    def of(cls, network: Network, kinds: Kinds) -> "Signature":
        speakers, sets = network.speakers.values(), kinds.matches.sets
        ends = ends_of(speakers)
        sharing = [s.behaviour for s in speakers if s.multipath or s.behaviour.ebgp_multipath > 1]
        numbers = bool(network.exchange_of.keys() & kinds.table.gateways) or any(
            each.med is not None or each.origin for each in sets
        )
        numbers |= filled_in_med_counts(speakers)
        return cls(
            frozenset(map(Rules.of, speakers)),
            neighbor_as=numbers or bool(sharing) or any(end.send == "group-best" for end in ends),
            as_path=any(b.multipath_same_as_path or b.ebgp_multipath_same_as_path for b in sharing),
            local_pref=bool(network.exchange_of)
            or any(end.preference for end in ends)
            or any(each.local_pref is not None for each in sets),
            numbers=numbers,
            missing_med=any(each.decision.missing_med_skips for each in speakers),
            text=bool(kinds.matches.as_paths) and any(e.role == "confederation" for e in ends),
        )


def table_rows(table: RouteTable, prefixes: Indexes) -> tuple[Indexes, Indexes]:
    """The rows of some prefixes, and how many each has."""
    counts = table.offsets[prefixes + 1] - table.offsets[prefixes]
    shifts = table.offsets[prefixes] - (np.cumsum(counts) - counts)
    return np.repeat(shifts, counts) + np.arange(counts.sum()), counts


class Classifier:
    def __init__(self, kinds: Kinds, signature: Signature, live: Flags) -> None:
        """Only the paths of `live` kinds count."""
        self._kinds = kinds
        self._table = table = kinds.table
        self._signature = signature
        self._live = live
        keys = [(number(router_id), number(address)) for address, router_id in table.peers]
        places = {key: place for place, key in enumerate(sorted(set(keys)))}
        self._peer_place = np.array([places[key] for key in keys], np.uint64)
        self._gateway_place = np.argsort(np.argsort(table.gateways)).astype(np.uint64)

    def by_width(self, prefixes: Indexes, pruning: Pruning | None) -> list[Classes]:
        """The classes, those with the same number of paths together."""
        paths = np.cumsum(np.diff(self._table.offsets)[prefixes])
        parts = np.split(prefixes, np.flatnonzero(np.diff(paths // _PATHS_AT_ONCE)) + 1)
        found = list(in_threads(partial(self._rows, pruning=pruning), parts))
        rows, widths = (np.concatenate(each) for each in zip(*found, strict=True))
        starts = np.cumsum(widths) - widths
        classes = []
        for width in np.flatnonzero(np.bincount(widths)).tolist():
            same = np.flatnonzero(widths == width)
            if width:
                paths = rows[starts[same, None] + np.arange(width)]
                classes.append(self._classes(prefixes[same], paths))
            else:
                nothing = np.full((1, 1), EMPTY)
                classes.append(Classes(nothing, prefixes[same[:1]], prefixes[same], 0 * same))
        return classes

    def _rows(self, prefixes: Indexes, pruning: Pruning | None) -> tuple[Indexes, Indexes]:
        """The rows that count, and how many of them each prefix has."""
        table = self._table
        rows, counts = table_rows(table, prefixes)
        if not len(rows):
            return rows, counts
        # A slice reads several times faster than the same rows by number.
        at = slice(rows[0], rows[-1] + 1) if (np.diff(prefixes) == 1).all() else rows
        starts, kinds = np.cumsum(counts) - counts, self._kinds.of_row[at].astype(np.intp)
        counted = self._live[kinds]
        if pruning:
            tier = table.local_pref[at].astype(np.int64) * -(1 << 31)
            tier += STANDARD.quality(table.length[at], table.origin[at])
            steady = np.where(pruning.steady[kinds], tier, np.iinfo(np.int64).max)
            top = np.repeat(np.minimum.reduceat(steady, starts[counts > 0]), counts[counts > 0])
            if pruning.local_pref.any():
                raised = pruning.local_pref[kinds].astype(np.int64) - table.local_pref[at]
                tier -= raised.clip(0) << 31
            counted &= (tier <= top) | pruning.kept[kinds]
        widths = np.zeros_like(counts)
        widths[counts > 0] = np.add.reduceat(counted, starts[counts > 0], dtype=np.intp)
        return np.compress(counted, rows), widths

    def _classes(self, prefixes: Indexes, rows: Indexes) -> Classes:
        """`rows` is prefix by slot."""
        step = _PAIRS_AT_ONCE // rows.shape[1] ** 2 + 1
        parts = [rows[start : start + step] for start in range(0, len(rows), step)]
        codes = list(in_threads(self._codes, parts))
        class_of, firsts = distinct_columns(np.concatenate(codes, axis=1))
        return Classes(np.ascontiguousarray(rows[firsts].T), prefixes[firsts], prefixes, class_of)

    def _codes(self, rows: Indexes) -> NDArray[np.uint32]:
        self._sort(rows)
        fields = list(self._fields(np.ascontiguousarray(rows.T)))
        return np.concatenate(fields, dtype=np.uint32, casting="unsafe")

    def _sort(self, rows: Indexes) -> None:
        """In place, into the order in which the reference breaks its last tie."""
        table = self._table
        place = self._gateway_place[table.gateway[rows]] * np.uint64(len(self._peer_place))
        if len(self._peer_place) > 1:
            place += self._peer_place[table.peer[rows]]
        place = place << np.uint64(32) | table.neighbor_as[rows]
        order = np.argsort(place, axis=1)
        order += np.arange(0, rows.size, rows.shape[1])[:, None]
        rows[:], place = rows.take(order), place.take(order)
        if not (tied := place[:, 1:] == place[:, :-1]).any():
            return
        if not self._signature.as_path:
            kinds = self._kinds.of_row[rows]
            tied &= kinds[:, 1:] != kinds[:, :-1]
        for prefix in np.flatnonzero(tied.any(axis=1)):
            routes = (table.route(0, row) for row in rows[prefix])
            keys = [(r.as_path, r.local_pref, r.next_hop or "", r.communities) for r in routes]
            rows[prefix] = [row for *_, row in sorted(zip(place[prefix], keys, rows[prefix]))]  # noqa: B905

    def _fields(self, rows: Indexes) -> Iterator[NDArray[Any]]:
        """Columns that are equal for prefixes that behave alike. `rows` is slot by prefix."""
        table, signature = self._table, self._signature
        asn, length, origin = table.neighbor_as[rows], table.length[rows], table.origin[rows]
        local_pref, same_as = table.local_pref[rows], asn[:, None] == asn
        yield self._kinds.of_row[rows]
        places = [_count(local_pref[:, None] < local_pref)]
        for rules in signature.rules:
            quality, med = rules.quality(length, origin), rules.meds(table, rows)
            rivals = quality[:, None] == quality
            if rules.med != "always":
                rivals &= same_as & (rules.med != "never")
            # The neighbour AS matters only where it lets one MED beat another.
            group = _first(rivals & (rivals & (med[:, None] != med)).any(axis=0))
            places += (
                _count(quality[:, None] < quality),
                _count(rivals & (med[:, None] < med)),
                group,
            )
        if signature.missing_med:
            places.append(lacks_med(table, rows).astype(places[0].dtype))
        if signature.neighbor_as:
            places.append(_first(same_as))
        if signature.as_path:
            places.append(_first(same_as_path(table, rows)))
        yield from _packed(places)
        if signature.local_pref:
            yield local_pref
        if signature.numbers:
            yield from (STANDARD.quality(length, origin), table.med[rows], lacks_med(table, rows))
        if signature.details:
            yield table.peer[rows]
            if column := table.optional.get("aigp"):
                yield column.codes[rows]
        if signature.text:
            yield from ((hashes := as_path_hashes(table, rows)), hashes >> 32)
        if signature.prefix:
            yield rows


def _count(flags: Flags) -> NDArray[Any]:
    return np.asarray(np.add.reduce(flags.view(np.uint8), dtype=np.min_scalar_type(len(flags))))


def _first(flags: Flags) -> NDArray[Any]:
    """For each slot, the first that it stands in a relation to."""
    first = np.zeros(flags.shape[1:], np.min_scalar_type(len(flags)))
    seen = np.zeros(flags.shape[1:], np.bool_)
    for flag in flags:
        seen |= flag
        first += ~seen
    return first


def _packed(places: list[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Several small numbers to a word."""
    bits = 8 * places[0].itemsize
    for start in range(0, len(places), 32 // bits):
        word = np.zeros(places[0].shape, np.uint32)
        for each in places[start : start + 32 // bits]:
            word <<= bits
            word |= each
        yield word
