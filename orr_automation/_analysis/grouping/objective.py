"""What each client would lose by each viewpoint, if its reflectors held every path."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from orr_automation._analysis.grouping.contenders import Contenders
from orr_automation._analysis.grouping.demand import Demand, Matrix
from orr_automation._analysis.prediction.distances import Distances
from orr_automation._analysis.prediction.exit_points import costs_to
from orr_automation._analysis.prediction.numbering import examples
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network
from orr_automation._reference.tables import heard_at

UNREACHABLE = 1e9
CELLS = 1 << 23
"""The most pairs of a set of contenders and a view that are in memory at once."""
Choices = NDArray[np.int32]
"""Set of contenders by view: the exit point that wins."""


class _Destination(NamedTuple):
    """A class of prefixes in some VRFs. They choose again, among one path per distinguisher."""

    sets: NDArray[np.intp]
    rows: NDArray[np.intp]
    weights: Matrix


class Objective:
    """One table. Views differ only in distance, so a prefix counts by its contenders."""

    def __init__(
        self, network: Network, demand: Demand, clients: dict[str, int], reflector: str
    ) -> None:
        """`clients` gives each one's row in the matrices that `add_extra_cost` fills."""
        self._network, self._demand, self._rows = network, demand, clients
        self.reflector = reflector
        self._prefixes = demand.prefixes[network.family]
        whole = len(self._prefixes) == len(demand.table)
        self._table = demand.table if whole else demand.table.only(self._prefixes)
        self._contenders = contenders = Contenders(network, self._table, reflector)
        self.sets = contenders.sets
        self.gateways = [point.gateway for point in contenders.points]
        """Of each exit point."""
        self.distances = Distances(network, contenders.points)
        self._router_ids = [number(network.speakers[name].router_id) for name in self.gateways]
        self._costs = np.zeros((max(clients.values()) + 1, len(self.gateways)))
        costs = costs_to(network, list(clients), contenders.points)
        self._costs[list(clients.values())] = np.minimum(costs, UNREACHABLE)
        self._is_own = {name: np.equal(self.gateways, name) for name in {*self.gateways}}

    def add_extra_cost(self, extra: Matrix, distances: Matrix) -> None:
        """`extra` is client by view, and `distances` view by exit point."""
        step = max(1, CELLS // max(len(self.sets), len(extra)))
        for start in range(0, len(distances) * bool(self.gateways), step):
            views = slice(start, start + step)
            choices = self._choices(distances[views])
            chosen = self._chosen(choices)
            for names, ideal in zip(self._alike, self._ideal, strict=True):
                rows = [self._rows[name] for name in names]
                loads = np.asarray(chosen @ self._weights(names[0])).reshape(-1, len(self.gateways))
                extra[rows, views] += np.maximum(self._costs[rows] @ loads.T - ideal[:, None], 0)
            for sets, members, weights in self._destinations:
                costs = self._costs[members]
                least = costs[:, self.sets[sets].any(axis=0)].min(axis=1, keepdims=True)
                paid = costs[:, choices[sets]].min(axis=1)
                extra[members, views] += (paid - least) * weights[:, None]

    def paths_sent(self, client: str, distances: Matrix) -> int:
        """By one reflector, from one view."""
        sizes = self._sizes
        if client not in self._is_own:
            return int(sizes.sum())
        return int(sizes[~self._is_own[client][self._choices(distances[None])[:, 0]]].sum())

    @cached_property
    def _sizes(self) -> NDArray[np.intp]:
        return np.bincount(self._contenders.set_of) * self.sets.any(axis=1)

    @cached_property
    def _alike(self) -> list[list[str]]:
        """The clients that forward by the table itself. Those in one list have the same traffic."""
        alike = defaultdict(list)
        for name in self._rows:
            if name in self._demand.users[self._network.family]:
                is_common = self._demand.traffic.is_common(name) and name not in self._is_own
                alike[is_common or name].append(name)
        return list(alike.values())

    @cached_property
    def _ideal(self) -> list[Matrix]:
        """What each of those pays at the least."""

        def paid(names: Collection[str]) -> Iterator[float]:
            weights = self._weights(next(iter(names)))
            for costs in (self._costs[self._rows[name]] for name in names):
                yield weights @ costs[self._choices(costs[None])[:, 0]]

        return [np.fromiter(paid(names), float) for names in self._alike]

    def _choices(self, distances: Matrix) -> Choices:
        choices = np.zeros((len(distances), len(self.sets)), np.int32)
        for view, row in enumerate(distances):
            order = np.lexsort((self._router_ids, row))
            choices[view] = order[self.sets[:, order].argmax(axis=1)]
        return choices.T

    def _chosen(self, choices: Choices) -> "csr_array[np.float64]":
        """From weights by set, it gives the load on each view's exit points."""
        (sets, views), width = choices.shape, len(self.gateways)
        columns = (choices + width * np.arange(views, dtype=np.int32)).ravel()
        entries = np.ones(choices.size), columns, np.arange(sets + 1, dtype=np.int32) * views
        return csr_array(entries, shape=(sets, views * width)).T  # type: ignore[return-value]

    def _weights(self, client: str) -> Matrix:
        """By set of contenders, the traffic for which the client depends on its reflectors."""
        volumes, depends = self._demand.traffic.at(client)[self._prefixes], self._sizes > 0
        if client in self._is_own:
            depends = depends & ~self.sets[:, self._is_own[client]].any(axis=1)
            if self._network.speakers[client].prefer_external:
                volumes = volumes * ~heard_at(self._table, client)
        return np.where(depends, np.bincount(self._contenders.set_of, volumes), 0.0)

    @cached_property
    def _destinations(self) -> list[_Destination]:
        """Only a distinguisher with several contenders leaves the reflector a choice."""
        demand, contenders = self._demand, self._contenders
        if demand.classes is None or not len(imports := demand.classes.imports):
            return []
        firsts = examples(demand.classes.class_of)
        place = np.full(len(demand.table), -1)
        place[self._prefixes] = np.arange(len(self._prefixes))
        several = np.append((self.sets.sum(axis=1) > 1)[contenders.set_of], False)
        open_ = np.logical_or.reduceat(several[place[imports.nlri[imports.rows]]], imports.starts)
        members = defaultdict(list)
        for name in self._rows:
            for vpn in demand.vrfs[name]:
                members[vpn].append(name)
        found, volumes = [], {name: demand.in_classes(name) for name in self._rows}
        for class_ in np.flatnonzero(open_[firsts]).tolist():
            destination = firsts[[class_]]
            prefixes = np.setdiff1d(place[imports.nlri[imports.paths(destination)]], -1)
            quality = contenders.quality[prefixes, -1]
            sets = np.unique(contenders.set_of[prefixes[quality == quality.min()]])
            own = {self.gateways[point] for point in np.flatnonzero(self.sets[sets].any(axis=0))}
            weights: dict[int, float] = defaultdict(float)
            for name in members[int(imports.vpn[destination[0]])]:
                weights[self._rows[name]] += volumes[name][class_] * (name not in own)
            if weights:
                rows = np.array(list(weights))
                found.append(_Destination(sets, rows, np.array(list(weights.values()))))
        return found
