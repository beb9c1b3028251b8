"""Every router's own choice, once a stable state says what it is sent."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, Indexes, Masks, lowest, union
from orr_automation._analysis.prediction.distances import Floats
from orr_automation._analysis.prediction.ribs_in import AdjRibsIn, UpdateGroups
from orr_automation._analysis.prediction.sessions import SessionGraph

Exits = NDArray[np.int16]
"""Class by router."""

_CELLS_IN_CACHE = 1 << 17


class _Nearest:
    """Picks each router's nearest gateway from its group's set of paths."""

    def __init__(self, graph: SessionGraph, distances: Floats, group: Indexes) -> None:
        self._group = group
        shift = len(graph.routers).bit_length()
        self._low_bits = (1 << shift) - 1
        # The exit rides in the low bits, so the least key is the answer. All ones is `NONE`.
        keys = graph.distances.ranks(distances) << shift | (graph.exit_of & self._low_bits)
        dtype = np.promote_types(np.min_scalar_type((keys.shape[1] << shift) - 1), np.uint16)
        self._keys: NDArray[Any] = np.ascontiguousarray(keys.T, dtype)

    def __call__(self, batch: Batch, masks: Masks) -> Exits:
        exits = np.empty((batch.count, len(self._group)), np.int16)
        step = _CELLS_IN_CACHE // (exits.shape[1] + 1) + 1
        anyone = union(masks)
        common = anyone & ~union(anyone & ~masks)
        # Most paths are nobody's candidate, so the n-th round takes each class's n-th that is.
        rounds, left, classes = [], anyone, np.arange(batch.count)
        while left.any():
            path = lowest(left)
            slot = np.minimum(np.bitwise_count(path - 1), batch.width - 1).astype(np.intp)
            gateway = np.where(path, batch.gateway[slot, classes], -1)
            rounds.append((path, gateway))
            left = left ^ path
        by_class = np.ascontiguousarray(masks.T)
        for start in range(0, batch.count, step):
            part = slice(start, start + step)
            shared = np.array_equal(common[part], anyone[part])
            held = None if shared else np.take(by_class[part], self._group, axis=1)
            least = np.full(exits[part].shape, np.iinfo(self._keys.dtype).max, self._keys.dtype)
            for path, gateway in rounds:
                if not path[part].any():
                    break
                keys = self._keys[gateway[part]]
                if held is None:
                    keys[path[part] == 0] = np.iinfo(keys.dtype).max
                else:
                    keys |= (held & path[part, None]).astype(np.bool_).astype(keys.dtype) - 1
                np.minimum(least, keys, out=least)
            least += 1
            least &= self._low_bits
            exits[part] = least
            exits[part] -= 1
        return exits


class Receivers:
    """Some routers, as the columns of the results."""

    def __init__(self, graph: SessionGraph, routers: Sequence[str]) -> None:
        self.graph = graph
        self.routers = routers
        self.groups = UpdateGroups(graph, routers)
        self.columns = np.array([graph.column[name] for name in routers], np.intp)
        self.chosen = _Nearest(graph, graph.distances.own[self.columns], self.groups.of_router)

    @cached_property
    def ideal(self) -> _Nearest:
        distances = self.graph.distances.true[self.columns]
        return _Nearest(self.graph, distances, self.groups.of_router)

    @cached_property
    def gateway_policies(self) -> list[tuple[tuple[str, ...], Indexes, Indexes, _Nearest]]:
        """Each policy with its clients, their groups, and the choice among those."""
        clients = defaultdict(list)
        for place, name in enumerate(self.routers):
            if name in self.graph.gateway_policies:
                clients[self.graph.gateway_policies[name]].append(place)
        found = []
        for policy, places in clients.items():
            groups, numbers = np.unique(self.groups.of_router[places], return_inverse=True)
            nearest = _Nearest(self.graph, self.graph.distances.true[self.columns[places]], numbers)
            found.append((policy, np.array(places), groups, nearest))
        return found


class LocRibs:
    """Some receivers in one stable state of each class of a batch."""

    def __init__(self, receivers: Receivers, batch: Batch, state: Masks) -> None:
        self._receivers = receivers
        self._groups = receivers.groups
        self._batch = batch
        self._state = state
        self._tables = AdjRibsIn(batch, receivers.groups)

    @cached_property
    def exits(self) -> Exits:
        return self._receivers.chosen(self._batch, self._candidates)

    @cached_property
    def ideal(self) -> Exits:
        return self._receivers.ideal(self._batch, self._unbeaten)

    def asked(self) -> Exits:
        asked = self.ideal.copy() if self._receivers.gateway_policies else self.ideal
        for policy, clients, groups, nearest in self._receivers.gateway_policies:
            every = self._tables.contenders(self._every)[groups]
            beaten = self._batch.related(self._batch.beats(policy), every)
            asked[:, clients] = nearest(self._batch, every & ~beaten)
        return asked

    def outranked(self) -> NDArray[np.bool_]:
        outranked = np.zeros(self.exits.shape, np.bool_)
        if len(rows := np.flatnonzero(union(self._losers))):
            losing = self._receivers.chosen(self._batch.take(rows), self._losers[:, rows])
            outranked[rows] = (losing == self.exits[rows]) & (losing >= 0)
        return outranked

    def ambiguous(self) -> NDArray[np.bool_]:
        """By class: `outranked` hangs on which of one gateway's paths a router takes."""
        others = self._candidates & ~self._losers
        return union(self._batch.whole_gateways(self._losers) & others).astype(np.bool_)

    def split(self) -> NDArray[np.bool_]:
        arriving = self._tables.arriving(self._sent, self._groups.offers)
        offers = [self._batch.whole_gateways(offer) for offer in arriving]
        split, earlier = np.zeros(self._tables.own.shape, np.bool_), np.zeros_like(self._tables.own)
        for offer in offers:
            split |= (offer != earlier) & (offer != 0) & (earlier != 0)
            earlier |= offer
        if not split.any():
            return np.zeros(self.exits.shape, np.bool_)
        return np.take(np.ascontiguousarray(split.T), self._groups.of_router, axis=1)

    def held(self, sizes: NDArray[np.int64]) -> NDArray[np.int64]:
        paths = np.bitwise_count(self._tables.from_gateways(self._sent)).astype(np.int32)
        for copies in self._tables.arriving(self._sent, self._groups.copies):
            paths += np.bitwise_count(copies).astype(np.int32)
        totals: NDArray[np.int64] = np.einsum("ac,c->a", paths, sizes)
        return totals[self._groups.of_router]

    @cached_property
    def _sent(self) -> Masks:
        return self._groups.ribs_out.complete(self._batch, self._state)

    @cached_property
    def _candidates(self) -> Masks:
        """What is left of a router's table for the distance step."""
        held = self._tables.contenders(self._tables.held(self._sent))
        left: Masks = held & ~self._tables.beaten(held)
        own = left & self._tables.own
        return np.where(own, lowest(own), left)

    @cached_property
    def _every(self) -> Masks:
        every: Masks = self._batch.where(self._groups.reachable) | self._tables.own
        return every

    @cached_property
    def _unbeaten(self) -> Masks:
        """As `_candidates`, for a router that saw every path."""
        every = self._tables.contenders(self._every)
        unbeaten: Masks = every & ~self._batch.related(self._batch.beats(), every)
        return unbeaten

    @cached_property
    def _losers(self) -> Masks:
        losers: Masks = self._candidates & self._every & ~self._unbeaten
        return losers
