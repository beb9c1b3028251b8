"""The best roots for the clients whose reflectors select by root."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from orr_automation._analysis.grouping.clients import Clients, Member
from orr_automation._analysis.grouping.demand import Demand, Matrix
from orr_automation._analysis.grouping.medians import Medians, cover, total
from orr_automation._analysis.grouping.objective import UNREACHABLE, Objective
from orr_automation._analysis.prediction.exit_points import costs_between
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.speaker import View
from orr_automation._model.values import Family, rib_of
from orr_automation._model.wording import listing
from orr_automation._reference.igp import OUTSIDE_REGION, Topology

SHAKES = 300
"""Restarts of the search for the number of groups that is written; a twentieth for the others."""


@dataclass(frozen=True)
class Option:
    roots: list[int]
    extra_cost: float
    paths_held: float
    """By the mean client."""


class Roots:
    def __init__(
        self,
        clients: Clients,
        members: Collection[Member],
        demand: Demand,
        allowed: Callable[[str], bool],
    ) -> None:
        self.intent = clients.intent
        self.clients = sorted({client for client, _ in members})
        self._volume = demand.volume
        self._row = {name: row for row, name in enumerate(self.clients)}
        self._reflectors: dict[Family, dict[str, frozenset[str]]] = defaultdict(dict)
        for client, family in members:
            if rib_of(family) in demand.prefixes:
                self._reflectors[rib_of(family)][client] = clients.reflectors[client, family]
        self.objectives: dict[Family, Objective] = {}
        for table, served in self._reflectors.items():
            counts = Counter(name for each in served.values() for name in each)
            busiest = max(sorted(counts), key=counts.__getitem__)
            rows = {name: self._row[name] for name in served}
            self.objectives[table] = Objective(clients.network(table), demand, rows, busiest)
        table, first = next(iter(self.objectives.items()))
        self.network = network = clients.network(table)
        inside = sorted(network.speakers.keys() - network.exchange_of.keys())
        self.joined = [name for name in inside if network.topology.reaches(first.reflector, name)]
        if cut_off := sorted(set(self.clients) - set(self.joined)):
            message = f"the IGP does not join {listing(cut_off)} to {first.reflector}"
            raise InputError(Problem(message))
        self.names = list(filter(allowed, self.joined))

    def extra_cost(self, distances: Callable[[Objective], Matrix]) -> Matrix:
        """Client by view, from each table's distances by view and exit point."""
        tables = [(each, distances(each)) for each in self.objectives.values()]
        extra = np.zeros((len(self.clients), len(tables[0][1])))
        for objective, found in tables:
            objective.add_extra_cost(extra, found)
        return extra

    @cached_property
    def costs(self) -> Matrix:
        """Client by root: the extra cost that is minimised."""
        return self.extra_cost(lambda each: np.array([self._seen(each, n) for n in self.names]))

    def options(
        self, most: int, goal: float | None = None, known: Sequence[Option] = ()
    ) -> list[Option]:
        """The best roots for 1 to `most` groups, stopping once the mean extra cost meets `goal`.

        It goes on from the `known` options.
        """
        options, enough = list(known), (goal or 0) * self._volume
        for count in range(len(known) + 1, min(most, len(self.names), len(self.clients)) + 1):
            start = options[-1].roots if options else []
            roots = self._medians.best(count, start, SHAKES // 20, polish=False)
            if count == most or (goal is not None and total(self.costs, roots) <= 1.05 * enough):
                roots = self._medians.best(count, roots, SHAKES)
            options.append(self._option(roots))
            if options[-1].extra_cost <= enough:
                break
        return options

    def within(self, radius: int) -> Option:
        """The fewest groups whose clients are all within an IGP cost of their root."""
        near = self._nearness(self.clients, range(len(self.names))) <= radius
        if far := [self.clients[row] for row in np.flatnonzero(~near.any(axis=1))]:
            message = f"no router within {radius} of {listing(far)} can be a root"
            raise InputError(Problem(message))
        needed, limited = cover(near), np.where(near, self.costs, self.costs + self._penalty)
        return self._option(Medians(limited).best(len(needed), needed, SHAKES), radius)

    def groups(
        self, option: Option, backups: int, radius: int | None
    ) -> Iterator[tuple[tuple[str, ...], list[str]]]:
        """The roots of each group, primary first, and its clients."""
        assigned = self._assign(option.roots, radius)
        for root in np.unique(assigned).tolist():
            rows = np.flatnonzero(assigned == root)
            roots = self.names[root], *islice(self._backups(root, rows), backups)
            yield roots, [self.clients[row] for row in rows]

    @cached_property
    def _medians(self) -> Medians:
        return Medians(self.costs)

    @cached_property
    def _penalty(self) -> float:
        return float(self.costs.max(axis=1).sum() + 1)

    def _seen(self, objective: Objective, root: str) -> Matrix:
        view = View("root", (self.intent.routers[root].loopback,))
        distances = objective.distances.seen_by(objective.reflector, view)
        return np.minimum(distances[:-1], 2 * OUTSIDE_REGION)

    def _nearness(self, clients: Sequence[str], roots: Collection[int]) -> Matrix:
        costs = costs_between(self.network, clients, [self.names[root] for root in roots])
        return np.minimum(costs, UNREACHABLE, out=costs)

    def _assign(self, roots: list[int], radius: int | None) -> NDArray[np.intp]:
        """Each client's root: the cheapest within the radius, and among equals the nearest."""
        nearness = self._nearness(self.clients, roots)
        too_far = nearness > (np.inf if radius is None else radius)
        order = np.lexsort((nearness, self.costs[:, roots].round(6), too_far))
        assigned: NDArray[np.intp] = np.array(roots)[order[:, 0]]
        return assigned

    def _option(self, roots: list[int], radius: int | None = None) -> Option:
        assigned, held = self._assign(roots, radius), 0
        for table, objective in self.objectives.items():
            seen = {root: self._seen(objective, self.names[root]) for root in roots}
            for name, reflectors in self._reflectors[table].items():
                sent = objective.paths_sent(name, seen[int(assigned[self._row[name]])])
                held += sent * len(reflectors)
        extra_cost = self.costs[np.arange(len(assigned)), assigned].sum()
        return Option(roots, float(extra_cost), held / len(assigned))

    def _backups(self, primary: int, rows: NDArray[np.intp]) -> Iterator[str]:
        """The next best roots that a loss of the primary, or of its PoP, does not take with it."""
        first, clients = self.names[primary], [self.clients[row] for row in rows]
        served = (each.get(name, ()) for each in self._reflectors.values() for name in clients)
        reflectors = set[str]().union(*served) - {first}
        nearness = self._nearness(clients, range(len(self.names))).sum(axis=0)
        order = np.lexsort((nearness, self.costs[rows].sum(axis=0).round(6)))
        pop = self.intent.routers[first].pop
        candidates = sorted(
            (self.names[column] for column in order if column != primary),
            key=lambda name: pop is not None and self.intent.routers[name].pop == pop,
        )
        reaches = self._reaches_without(first)
        yield from (n for n in candidates if all(reaches(each, n) for each in reflectors))

    def _reaches_without(self, router: str) -> Callable[[str, str], bool]:
        """In one area it needs no shortest paths."""
        intent, index = self.intent, self.network.topology.index
        if not self.network.topology.is_flat or any(
            each.overload for each in intent.routers.values()
        ):
            return Topology(intent, down=[router]).reaches
        ends = [(index[k.a], index[k.b]) for k in intent.igp.links if router not in (k.a, k.b)]
        a, b = np.array(ends, np.int32).reshape(-1, 2).T
        graph = csr_array((np.ones(len(a)), (a, b)), shape=(len(index),) * 2)
        _, island = connected_components(graph, directed=False)
        return lambda one, other: bool(island[index[one]] == island[index[other]])
