"""Every router's own choice, once a stable state says what it is sent."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import (
    Batch,
    Bounds,
    Masks,
    Policy,
    Rows,
    lowest,
    several,
    union,
)
from orr_automation._analysis.prediction.block import Exits
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.nearest import Nearest
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn, Judging, UpdateGroups
from orr_automation._analysis.prediction.rules import Rules
from orr_automation._analysis.prediction.sessions import Choice
from orr_automation._analysis.prediction.threads import lazy

Flags = NDArray[np.bool_]


class Receivers:
    """Some routers, as the columns of the results."""

    def __init__(self, plane: ControlPlane, routers: Sequence[str]) -> None:
        self.plane = plane
        self.routers = routers
        self.groups = UpdateGroups(plane, routers)
        self.columns = np.array([plane.column[name] for name in routers], np.intp)
        self.chosen = Nearest(plane, plane.distances.own[self.columns], self.groups.of_router)
        speakers = plane.network.design.speakers
        first = [speakers[name].confederation_first for name in self.groups.members]
        self.confederation_first = np.array(first, np.bool_)[:, None]

    def exits(self, points: Exits) -> Exits:
        if self.plane.numbers.max() < len(self.plane.routers):
            return points
        return self.plane.points.exits[points]

    @cached_property
    def ideal(self) -> Nearest:
        return Nearest(self.plane, self.plane.distances.true[self.columns], self.groups.of_router)

    @cached_property
    def unlike_ideal(self) -> Flags:
        """By group: some router may pick another of the same paths than its ideal would."""
        distances, unlike = self.plane.distances, np.zeros(len(self.groups.members), np.bool_)
        ranked = (distances.own != distances.true).any(axis=1)[self.columns]
        unlike[self.groups.of_router[ranked]] = True
        return unlike | self.plane.flooding.by_way

    @cached_property
    def own_choices(self) -> list[tuple[int, int, bool]]:
        """For relays: the group, a row of the state with its best path, and if only that."""
        groups, speakers = self.groups, self.plane.network.speakers
        of_router = dict(zip(self.routers, groups.of_router.tolist(), strict=True))
        alone = np.bincount(groups.of_router) == 1
        return [
            (of_router[key.relay], row, key.mode == "best")
            for key, row in groups.ribs_out.rows.items()
            if isinstance(key, Choice) and key.view == speakers[key.relay].view and not key.member
            if alone[of_router[key.relay]] and not key.best_external
        ]

    @cached_property
    def every(self) -> Rows:
        return self.groups.flags(self.plane.every)

    @cached_property
    def gateway_policies(self) -> list[tuple[Rules, Policy, Indexes, Indexes, Nearest]]:
        """Each policy with its clients, their groups, and the choice among those."""
        plane, clients = self.plane, defaultdict(list)
        for place, name in enumerate(self.routers):
            if view := plane.gateway_policies.get(name):
                rules = Rules.of(plane.network.design.speakers[name])
                clients[rules, plane.distances.policy(name, view)].append(place)
        found = []
        for (rules, policy), places in clients.items():
            groups, numbers = np.unique(self.groups.of_router[places], return_inverse=True)
            nearest = Nearest(plane, plane.distances.true[self.columns[places]], numbers)
            found.append((rules, policy, np.array(places), groups, nearest))
        return found


class LocRibs:
    """Some receivers in one stable state of each class of a batch. Masks are group by class."""

    def __init__(self, receivers: Receivers, batch: Batch, state: Masks) -> None:
        self.receivers = receivers
        self._groups = receivers.groups
        self.batch = batch
        self._state = state.astype(batch.dtype, copy=False)
        self.tables = AdjRibsIn(batch, receivers.groups)

    @lazy
    def points(self) -> Exits:
        ties = None
        if self.receivers.plane.flooding.by_way:
            groups = np.flatnonzero(several(self.candidates).any(axis=1))
            ties = groups, self.tables.tie_keys(self._sent, groups)
        return self.receivers.chosen(self.batch, self.candidates, ties)

    @lazy
    def exits(self) -> Exits:
        return self.receivers.exits(self.points)

    @lazy
    def ideal_points(self) -> Exits:
        return self.receivers.ideal(self.batch, self.ideal_candidates)

    @lazy
    def ideal(self) -> Exits:
        return self.receivers.exits(self.ideal_points)

    def asked(self) -> Exits:
        asked = self.ideal.copy() if self.receivers.gateway_policies else self.ideal
        for rules, policy, clients, groups, nearest in self.receivers.gateway_policies:
            every = self.tables.contenders(self._every)[groups]
            beaten = self.batch.related(self.batch.beats(rules, policy), every)
            asked[:, clients] = self.receivers.exits(nearest(self.batch, every & ~beaten))
        return asked

    def outranked(self) -> Flags:
        batch, of_router = self.batch, self._groups.of_router
        if not self._losers.any():
            return np.zeros(self.exits.shape, np.bool_)
        only_losers = (self._losers == self.candidates) & (self._losers != 0)
        outranked = np.ascontiguousarray(only_losers.T).take(of_router, axis=1)
        some = self._losers * ~only_losers
        for slot, anyone in enumerate(batch.unpack(union(some))):
            rows = np.flatnonzero(anyone)
            numbers = self.receivers.plane.numbers[batch.point[slot, rows]].astype(np.int16)
            losing = batch.has(some[:, rows], slot).T.take(of_router, axis=1)
            outranked[rows] |= losing & (self.points[rows] == numbers[:, None])
        return outranked

    def ambiguous(self) -> Flags:
        """By class: `outranked` hangs on which of the paths to one exit point a router takes."""
        if not self._losers.any():
            return np.zeros(self.batch.count, np.bool_)
        rivals = self.batch.along_with(self.batch.others(self.batch.point), self._losers)
        return union(rivals & self.candidates & ~self._losers).astype(np.bool_)

    def split(self) -> Flags:
        batch, own = self.batch, self.tables.own
        split, earlier = np.zeros(own.shape, np.bool_), np.zeros_like(own)
        for arriving in self.tables.by_session(self._sent, "as_client"):
            offer = batch.along_with(batch.siblings, arriving)
            split |= (offer != earlier) & (offer != 0) & (earlier != 0)
            earlier |= offer
        if not split.any():
            return np.zeros(self.exits.shape, np.bool_)
        return np.take(np.ascontiguousarray(split.T), self._groups.of_router, axis=1)

    def held(self, sizes: NDArray[np.int64]) -> NDArray[np.int64]:
        paths = np.bitwise_count(self.tables.from_gateways(self._sent)).astype(np.int32)
        for copies in self.tables.arriving(self._sent, self._groups.copies):
            paths += np.bitwise_count(copies).astype(np.uint8, copy=False)
        totals: NDArray[np.int64] = np.einsum("ac,c->a", paths, sizes)
        return totals[self._groups.of_router]

    @lazy
    def contenders(self) -> Masks:
        return self.tables.contenders(self.tables.held(self._sent))

    @lazy
    def survivors(self) -> Masks:
        """What is left of a router's table after MED."""
        left: Masks = self.contenders & ~self.tables.beaten(self.contenders)
        return left

    @lazy
    def candidates(self) -> Masks:
        """What is left of it for the distance step."""
        left = self.survivors
        own = left & self.tables.own
        if self.receivers.confederation_first.any():
            crossed = left & _crossed(self.receivers, self.tables, self._sent)
            left = np.where(crossed, crossed, left)
        return np.where(own, lowest(own), left)

    @lazy
    def ideal_candidates(self) -> Masks:
        """As `survivors`, for a router that saw every path."""
        every = self.tables.contenders(self._every)
        left: Masks = every & ~self.tables.beaten(
            every, lambda j: Judging(j.rules, j.policy, None, "")
        )
        return left

    @lazy
    def _sent(self) -> Masks:
        return self._groups.ribs_out.complete(self.batch, Bounds(self._state, self._state)).low

    @lazy
    def _every(self) -> Masks:
        every: Masks = self.batch.where(self.receivers.every) | self.tables.own
        return every

    @lazy
    def _losers(self) -> Masks:
        batch, left = self.batch, self.ideal_candidates
        if any(judging.policy for judging in self._groups.judging):
            every = self.tables.contenders(self._every)
            left = every & ~self.tables.beaten(every, lambda j: Judging(j.rules, (), None, ""))
        losers: Masks = self.candidates & batch.whole_paths(self._every) & ~batch.whole_paths(left)
        return losers


def settled(receivers: Receivers, batch: Batch, state: Bounds) -> tuple[Exits, Flags]:
    """Class by router: an exit point, and whether it is the router's in all states within bounds.

    So it is if it wins whichever exit point does as badly as it can while the others do their best.
    """
    groups, tables = receivers.groups, AdjRibsIn(batch, receivers.groups)
    sent = groups.ribs_out.complete(batch, state)
    low, high = (tables.held(each) for each in sent)
    for whole in tables.arriving(sent.low, groups.wholes):
        low |= whole
    low, high = tables.contenders(low), tables.contenders(high)
    low, high = low & ~tables.beaten(high), high & ~tables.beaten(low)
    if receivers.confederation_first.any():
        sure, maybe = (_crossed(receivers, tables, each) | tables.own for each in sent)
        low, high = (
            np.where(high & maybe, low & sure, low),
            np.where(low & sure, high & maybe, high),
        )
    for group, row, is_best in receivers.own_choices:
        high[group] &= state.high[row]
        low[group] = (low[group] | state.low[row] * is_best) & high[group]
    some = np.flatnonzero(several(high).any(axis=1))
    best, worst = (tables.tie_keys(sent.high, some, worst=flag) for flag in (False, True))
    worst = np.minimum(worst, tables.tie_keys(sent.low, some))
    points = receivers.chosen(batch, high, (some, best))
    same = np.ones(points.shape, np.bool_)
    for slot in np.flatnonzero(batch.unpack(union(high)).any(axis=1)).tolist():
        worse = batch.point == batch.point[slot]
        keys = some, np.where(worse[:, None], worst, best)
        same &= receivers.chosen(batch, high & (low | ~batch.pack(worse)), keys) == points
    return points, same


def _crossed(receivers: Receivers, tables: AdjRibsIn, sent: Masks) -> Masks:
    """What comes from another member AS, at routers that prefer that."""
    arriving = [np.zeros_like(tables.own), *tables.by_session(sent, "crosses")]
    return np.asarray(union(np.array(arriving)) * receivers.confederation_first)
