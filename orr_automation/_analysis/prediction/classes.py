"""Sort prefixes into classes: those whose paths compare alike at every step of the decision."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import EMPTY, Indexes, distinct, tiers
from orr_automation._model.routes import RouteTable
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network

_PAIRS_AT_ONCE = 1 << 22
_PATHS_AT_ONCE = 1 << 20


class Classes(NamedTuple):
    """Classes with the same number of paths."""

    rows: NDArray[np.int64]
    """Slot by class: the example's paths."""
    examples: Indexes
    prefixes: Indexes
    class_of: Indexes
    """For each of `prefixes`."""


def table_rows(table: RouteTable, prefixes: Indexes) -> tuple[Indexes, Indexes]:
    """The rows of some prefixes, and how many each has."""
    counts = table.offsets[prefixes + 1] - table.offsets[prefixes]
    shifts = table.offsets[prefixes] - (np.cumsum(counts) - counts)
    return np.repeat(shifts, counts) + np.arange(counts.sum()), counts


class Classifier:
    def __init__(self, network: Network, table: RouteTable, *, verbatim: bool) -> None:
        """With `verbatim`, only prefixes with the very same attributes are alike."""
        self._table = table
        self._verbatim = verbatim
        self._live = np.array([name in network.speakers for name in table.gateways], np.bool_)
        ends = [end for speaker in network.speakers.values() for end in speaker.neighbors]
        self._by_neighbor_as = any(end.send == "group-best" for end in ends)
        self._rewrites = any(end.preference for end in ends)
        keys = [(number(router_id), number(address)) for address, router_id in table.peers]
        places = {key: place for place, key in enumerate(sorted(set(keys)))}
        self._peer_place = np.array([places[key] for key in keys], np.uint64)

    def by_width(self, prefixes: Indexes, kept: NDArray[np.bool_] | None) -> Iterator[Classes]:
        """With `kept`, by gateway, the other gateways count only with paths of the top tier."""
        paths = np.cumsum(np.diff(self._table.offsets)[prefixes])
        parts = np.split(prefixes, np.flatnonzero(np.diff(paths // _PATHS_AT_ONCE)) + 1)
        found = [self._rows(part, kept) for part in parts]
        rows, widths = (np.concatenate(each) for each in zip(*found, strict=True))
        starts = np.cumsum(widths) - widths
        for width in np.unique(widths).tolist():
            same = np.flatnonzero(widths == width)
            if width:
                yield self._classes(prefixes[same], rows[starts[same, None] + np.arange(width)])
            else:
                nothing = np.full((1, 1), EMPTY)
                yield Classes(nothing, prefixes[same[:1]], prefixes[same], np.zeros_like(same))

    def _rows(self, prefixes: Indexes, kept: NDArray[np.bool_] | None) -> tuple[Indexes, Indexes]:
        """The rows that count, and how many of them each prefix has."""
        table = self._table
        rows, counts = table_rows(table, prefixes)
        starts, gateways = np.cumsum(counts) - counts, table.gateway[rows]
        counted = self._live[gateways]
        if kept is not None and len(rows):
            tier = tiers(table, rows)
            tier[~counted] = np.iinfo(np.int64).max
            top = np.minimum.reduceat(tier, starts[counts > 0])
            counted &= (tier == np.repeat(top, counts[counts > 0])) | kept[gateways]
        totals = np.concatenate(([0], np.cumsum(counted)))
        return rows[counted], totals[starts + counts] - totals[starts]

    def _classes(self, prefixes: Indexes, rows: Indexes) -> Classes:
        """`rows` is prefix by slot."""
        step = _PAIRS_AT_ONCE // rows.shape[1] ** 2 + 1
        codes = []
        for start in range(0, len(rows), step):
            part = rows[start : start + step]
            part[:] = np.take_along_axis(part, self._order(part), axis=1)
            codes.append(self._codes(np.ascontiguousarray(part.T)))
        class_of, firsts = _distinct_columns(np.concatenate(codes, axis=1))
        return Classes(np.ascontiguousarray(rows[firsts].T), prefixes[firsts], prefixes, class_of)

    def _order(self, rows: Indexes) -> Indexes:
        """By gateway, and within one as the gateway itself breaks ties."""
        table = self._table
        place = table.gateway[rows].astype(np.uint64) * np.uint64(len(self._peer_place))
        place += self._peer_place[table.peer[rows]]
        return np.argsort(place << np.uint64(32) | table.neighbor_as[rows], axis=1)

    def _codes(self, rows: Indexes) -> NDArray[np.uint32]:
        """Columns that are equal for prefixes that behave alike. `rows` is slot by prefix."""
        table = self._table
        gateway, asn, med = table.gateway[rows], table.neighbor_as[rows], table.med[rows]
        local_pref = table.local_pref[rows]
        quality = table.length[rows].astype(np.int32) << 2 | table.origin[rows]
        fields: list[NDArray[Any]]
        if self._verbatim:
            fields = [gateway, table.as_path[rows], table.peer[rows], med, local_pref, quality]
        else:
            alike = asn[:, None] == asn
            rivals = alike & (quality[:, None] == quality)
            med_place = _count(rivals & (med[:, None] < med))
            if not self._by_neighbor_as:
                # The neighbour AS matters only where it lets one MED beat another.
                alike = rivals & (rivals & (med[:, None] != med)).any(axis=0)
            group = _count(~np.logical_or.accumulate(alike))
            if not self._rewrites:
                local_pref = _count(local_pref[:, None] < local_pref)
            fields = [gateway, local_pref, _count(quality[:, None] < quality), group, med_place]
            if len(rows) < 256 and not self._rewrites:
                fields = [gateway, fields[1] << 24 | fields[2] << 16 | group << 8 | med_place]
        return np.concatenate(fields, dtype=np.uint32, casting="unsafe")


def _count(flags: NDArray[np.bool_]) -> NDArray[np.uint32]:
    counts = np.add.reduce(flags.view(np.uint8), dtype=np.min_scalar_type(len(flags)))
    return np.asarray(counts, np.uint32)


def _distinct_columns(codes: NDArray[np.uint32]) -> tuple[Indexes, Indexes]:
    """As `distinct`. A hash finds them, and a comparison makes sure."""
    hashes = np.zeros(codes.shape[1], np.uint64)
    for row in codes:
        hashes ^= row
        hashes *= np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    _, firsts, numbers = np.unique(hashes, return_index=True, return_inverse=True)
    twins = firsts[numbers]
    if all(np.array_equal(row, row[twins]) for row in codes):
        return numbers, firsts
    return distinct(column.tobytes() for column in codes.T)
