"""The reference's distances to the gateways, as arrays with a last column for an empty slot."""

from functools import cache, cached_property, lru_cache
from math import inf

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.exit_points import Floats, costs_between, one_area
from orr_automation._model.speaker import OWN_VIEW, View
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network


class Distances:
    """Exchanges take no part: to this class their routers are down."""

    def __init__(self, network: Network, gateways: tuple[str, ...]) -> None:
        self._network = network
        self._gateways = gateways
        self._routers = tuple(network.design.speakers)
        self.live = dict.fromkeys(n for n in network.speakers if n not in network.exchange_of)
        speakers = network.design.speakers
        ids = [number(speakers[name].router_id) if name in speakers else inf for name in gateways]
        self.by_router_id = np.argsort([*ids, inf], kind="stable")
        self._index = {name: i for i, name in enumerate(gateways)}
        self.seen_by = cache(self._seen_by)

    @cached_property
    def costs(self) -> Floats:
        """IGP cost from each router to each gateway; infinite if either is down."""
        rows = [i for i, name in enumerate(self._routers) if name in self.live]
        columns = [i for i, name in enumerate(self._gateways) if name in self.live]
        sources, targets = [self._routers[i] for i in rows], [self._gateways[i] for i in columns]
        costs = np.full((len(self._routers), len(self._gateways) + 1), inf)
        costs[np.ix_(rows, columns)] = costs_between(self._network, sources, targets)
        return costs

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Whether the router has a route to the gateway's next hop."""
        return self.costs < inf

    @cached_property
    def reachable(self) -> NDArray[np.bool_]:
        """Whether packets also arrive there."""
        reachable = self.usable.copy()
        for row, column in () if one_area(self._network) else np.argwhere(reachable):
            ends = self._routers[row], self._gateways[column]
            reachable[row, column] = self._network.topology.reaches(*ends)
        return reachable

    @cached_property
    def true(self) -> Floats:
        """`seen_by` every router, by its IGP costs."""
        distances = self.costs.copy()
        for row, name in enumerate(self._routers):
            if name in self._index:
                distances[row, self._index[name]] = -inf
        return distances

    @cached_property
    def own(self) -> Floats:
        """`seen_by` every router when it chooses for its own forwarding."""
        distances = self.true.copy()
        for row, name in enumerate(self._routers):
            if name in self.live and (view := self._network.speakers[name].view) != OWN_VIEW:
                distances[row] = self.seen_by(name, view)
        return distances

    def ranks(self, distances: Floats) -> NDArray[np.intp]:
        """Each row's place of each gateway, by distance and then by originator ID."""
        order = self.by_router_id[np.argsort(distances[:, self.by_router_id], kind="stable")]
        return np.argsort(order)

    def _seen_by(self, router: str, view: View) -> Floats:
        """The router itself is nearer than any other, which is eBGP over iBGP."""
        if view.ranking is not None:
            routers = self._network.intent.routers
            hops = tuple(
                (routers[name].loopback, routers[name].loopback6) if name in self.live else ()
                for name in self._gateways
            )
            distances = np.array([*_places(self._network.views.ranking(view), hops), inf])
        else:
            distance = self._network.views.distance(router, view) or (lambda _: inf)
            known = (distance(name) if name in self.live else inf for name in self._gateways)
            distances = np.array([*known, inf])
        if router in self._index:
            distances[self._index[router]] = -inf
        return distances


@lru_cache(maxsize=4096)
def _places(ranking: tuple[str, ...], hops: tuple[tuple[str | None, ...], ...]) -> list[float]:
    """Cached because a fixed ranking is the same under every failure."""
    places: dict[str | None, int] = {hop: place for place, hop in enumerate(ranking)}
    return [max((places[hop] for hop in each if hop in places), default=inf) for each in hops]
