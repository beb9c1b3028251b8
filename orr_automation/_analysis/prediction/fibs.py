"""The next hops that each router uses: its best path's, and those that share the traffic."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.arrival import Arrival
from orr_automation._analysis.prediction.batch import Masks, several, slot_of, union
from orr_automation._analysis.prediction.block import NO_MULTIPATHS, Multipaths, Points
from orr_automation._analysis.prediction.distances import levels
from orr_automation._analysis.prediction.loc_ribs import LocRibs, Receivers
from orr_automation._analysis.prediction.multipath import Sharing, hop_places, sharers
from orr_automation._analysis.prediction.numbering import Indexes

Flags = NDArray[np.bool_]


class Fibs:
    """For receivers that are all routers, in order."""

    def __init__(self, receivers: Receivers, arrival: Arrival) -> None:
        self._plane = plane = receivers.plane
        self._groups = groups = receivers.groups
        self._arrival = arrival
        speakers, family = plane.network.speakers, plane.network.family
        self._sharing = groups.by(
            lambda n: Sharing.of(speakers[n], family) if n in speakers else None
        )
        self._sharing.pop(None, None)
        self._by_way = plane.graph.crosses or bool(plane.network.exchange_of)
        """Whether the kind of session and the AS path that a copy has may count."""
        if self._sharing:
            self._levels = levels(plane.distances.own).astype(np.int16)
            self._hops = hop_places(plane.points, plane.numbers)

    def of(self, ribs: LocRibs) -> tuple[Points, Multipaths, Flags]:
        """Each router's exit point, the others in use, and the classes that are unsure."""
        points: Points = ribs.points
        unsure, found, level = np.zeros(ribs.batch.count, np.bool_), [NO_MULTIPATHS], ribs.survivors
        if self._sharing:
            no_med = ribs.tables.beaten(
                ribs.contenders, lambda j: j._replace(rules=j.rules._replace(med="never"))
            )
            level = ribs.contenders & ~no_med
            found += self._learned(ribs, level, unsure)
        if self._plane.kinds.by_next_hop:
            points = points.astype(np.int32)
            found += self._own(ribs, level, points)
        return points, Multipaths(*map(np.concatenate, zip(*found, strict=True))), unsure

    def _learned(self, ribs: LocRibs, level: Masks, unsure: Flags) -> Iterator[Multipaths]:
        batch, of_router, numbers = ribs.batch, self._groups.of_router, self._plane.numbers
        doubtful = self._by_way | union(self._arrival.tied(batch)).astype(np.bool_)
        for sharing, groups in self._sharing.items():
            if sharing.internal.most == 1 and not self._by_way:
                continue
            pool = (ribs.survivors if sharing.survivors_only else level) & ~ribs.tables.own
            many = several(pool) & (ribs.candidates & ribs.tables.own == 0)
            routers = np.flatnonzero(np.isin(of_router, groups[many[groups].any(axis=1)]))
            places, rows = np.nonzero(many[of_router[routers]])
            columns = routers[places]
            cells = of_router[columns], rows
            points = batch.point.astype(np.int16)[:, rows]
            best = ribs.candidates[cells] & batch.pack(
                numbers[points] == ribs.points[rows, columns]
            )
            slot, distances = slot_of(best), self._levels[columns, points]
            equal = (
                pool[cells] & batch.pack(distances == distances[slot, np.arange(len(rows))]) & ~best
            )
            tied = np.flatnonzero(equal)
            rows, columns, points = rows[tied], columns[tied], points[:, tied]
            unsure[rows[doubtful[rows] | several(best[tied])]] = True
            limit, hops = sharing.internal, self._hops[points]
            used = sharers(batch, sharing.rules, limit, (slot[tied], rows), equal[tied], hops)
            slots, cell = np.nonzero(used)
            yield Multipaths(rows[cell], columns[cell], numbers[points[slots, cell]])

    def _own(self, ribs: LocRibs, level: Masks, points: Points) -> Iterator[Multipaths]:
        """A gateway's own next hop is that of its eBGP neighbour, whatever it sends."""
        plane, batch = self._plane, ribs.batch
        numbers = plane.own_numbers[batch.variant]
        hops = hop_places(plane.points, plane.own_numbers)[batch.variant]
        external = batch.pack(plane.variants.is_external[batch.variant])
        for group in np.flatnonzero(self._groups.gateway >= 0).tolist():
            name, own = self._groups.members[group], ribs.tables.own[group]
            column, rows = plane.column[name], np.flatnonzero(ribs.candidates[group] & own)
            best = ribs.candidates[group, rows]
            points[rows, column] = numbers[slot_of(best), rows]
            used = np.zeros((batch.width, len(rows)), np.bool_)
            if sharing := Sharing.of(plane.network.speakers[name], plane.network.family):
                pool = (ribs.survivors if sharing.survivors_only else level)[group]
                equal = (pool & own & external)[rows] * (best & external[rows] != 0)
                cells: tuple[Indexes, Indexes] = slot_of(best), rows
                used = sharers(batch, sharing.rules, sharing.external, cells, equal, hops[:, rows])
            if self._groups.gateway[group] in self._arrival.by_age:
                used |= batch.unpack((ribs.survivors[group] & own)[rows] & ~best)
            slots, cell = np.nonzero(used)
            yield Multipaths(rows[cell], np.full(len(cell), column), numbers[slots, rows[cell]])
