"""The reference's distances, as matrices of router by exit point and then one for an empty slot."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from math import inf

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.exit_points import (
    ExitPoint,
    Floats,
    costs_to,
    is_loopback,
)
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._model.speaker import OWN_VIEW, View
from orr_automation._reference.decision import number
from orr_automation._reference.network import Network


class Distances:
    def __init__(self, network: Network, points: Sequence[ExitPoint]) -> None:
        self._network = network
        self.points = points
        self._routers = tuple(network.design.speakers)
        self._gateways = tuple(point.gateway for point in points)
        self._only_loopbacks = all(map(is_loopback(network), points))
        speakers = network.design.speakers
        ids = [number(speakers[n].router_id) if n in speakers else inf for n in self._gateways]
        self._by_router_id = np.argsort([*ids, inf], kind="stable")
        self._own: dict[str, list[int]] = {}
        for place, name in enumerate(self._gateways):
            self._own.setdefault(name, []).append(place)
        self.fixed: Distances | None = None
        """Those of the same routers with other costs, whose fixed rankings hold here too."""
        self.vias = cache(self._vias)
        self.seen_by = cache(self._seen_by)
        self._order = cache(self._places_in_policy)
        self._addresses = cache(self._addresses_of)

    @cached_property
    def costs(self) -> Floats:
        """IGP cost; infinite if the router or the gateway is down."""
        live = self._network.speakers
        rows = [i for i, name in enumerate(self._routers) if name in live]
        columns = [i for i, name in enumerate(self._gateways) if name in live]
        sources, targets = [self._routers[i] for i in rows], [self.points[i] for i in columns]
        costs = np.full((len(self._routers), len(self.points) + 1), inf)
        costs[np.ix_(rows, columns)] = costs_to(self._network, sources, targets)
        return costs

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Whether the router has a route to the next hop."""
        return self.costs < inf

    @cached_property
    def reachable(self) -> NDArray[np.bool_]:
        """Whether packets also arrive there."""
        network, reachable = self._network, self.usable.copy()
        if network.topology.is_flat and (
            network.next_hops.only_loopbacks or not network.topology.down
        ):
            return reachable
        for row, column in np.argwhere(reachable).tolist():
            name = self._routers[row]
            reachable[row, column] = network.reaches(name, self.vias(name)[column])
        return reachable

    @cached_property
    def true(self) -> Floats:
        """`seen_by` every router, by its IGP costs."""
        distances = self.costs.copy()
        for row in (self.fixed or self)._unlike_costs:
            name = self._routers[row]
            if self._ignores_distance(name):
                distances[row] = 0
            elif name in self._network.views.without_external_2:
                distances[row] = self.seen_by(name, OWN_VIEW)
            if name in self._own:
                distances[row, self._own[name]] = -inf
        return distances

    @cached_property
    def own(self) -> Floats:
        """`seen_by` every router when it chooses for its own forwarding."""
        distances = self.true.copy()
        for row, view in (self.fixed or self)._other_views.items():
            distances[row] = self.seen_by(self._routers[row], view)
        return distances

    @cached_property
    def _unlike_costs(self) -> list[int]:
        others = {*self._own, *self._network.views.without_external_2}
        return [r for r, n in enumerate(self._routers) if n in others or self._ignores_distance(n)]

    @cached_property
    def _other_views(self) -> dict[int, View]:
        live = self._network.speakers
        views = {row: live[name].view for row, name in enumerate(self._routers) if name in live}
        return {row: view for row, view in views.items() if view != OWN_VIEW}

    def ranks(self, distances: Floats) -> Indexes:
        """Each row's place of each exit point, by distance and then by the gateway's router ID."""
        order = self._by_router_id[np.argsort(distances[:, self._by_router_id], kind="stable")]
        places = np.empty_like(order)
        np.put_along_axis(places, order, np.arange(order.shape[1]), axis=1)
        return places

    def policy(self, router: str, view: View) -> tuple[int, ...]:
        """Each exit point's place in a view's gateway policy; empty without one."""
        return self._order(self.vias(router), view) if view.gateways else ()

    def _vias(self, router: str) -> tuple[str, ...]:
        if self._only_loopbacks:
            return self._gateways
        return tuple(point.via(self._network, router) for point in self.points)

    def _places_in_policy(self, vias: tuple[str, ...], view: View) -> tuple[int, ...]:
        order = self._network.views.policy(view)
        return tuple(order.get(via, len(order)) for via in (*vias, ""))

    def _ignores_distance(self, router: str) -> bool:
        skipped = self._network.design.speakers[router].decision.ignore
        return "distance" in skipped or router in self._network.exchange_of

    def _seen_by(self, router: str, view: View) -> Floats:
        """The router itself is nearer than any other, which is eBGP over iBGP."""
        if self.fixed and view.ranking is not None:
            return self.fixed.seen_by(router, view)
        live, vias = self._network.speakers, self.vias(router)
        if self._ignores_distance(router):
            distances = np.zeros(len(vias) + 1)
        elif view.ranking is not None:
            ranking = self._network.views.ranking(view)
            distances = np.array([*_places(ranking, self._addresses(vias)), inf])
        else:
            distance = self._network.views.distance(router, view) or (lambda _: inf)
            known = zip(self._gateways, vias, strict=True)
            distances = np.array(
                [*(distance(via) if at in live else inf for at, via in known), inf]
            )
        distances[self._own.get(router, [])] = -inf
        return distances

    def _addresses_of(self, vias: tuple[str, ...]) -> tuple[tuple[str | None, ...], ...]:
        routers = self._network.intent.routers
        return tuple(
            (routers[via].loopback, routers[via].loopback6) if via in routers else (via,)
            for via in vias
        )


def levels(distances: Floats) -> Indexes:
    """As `Distances.ranks`, but equal distances have equal places."""
    order = np.argsort(distances)
    ordered = np.take_along_axis(distances, order, axis=1)
    places = np.zeros(distances.shape, np.intp)
    np.put_along_axis(places, order[:, 1:], np.cumsum(ordered[:, 1:] != ordered[:, :-1], 1), axis=1)
    return places


@lru_cache(maxsize=4096)
def _places(ranking: tuple[str, ...], hops: tuple[tuple[str | None, ...], ...]) -> list[float]:
    """Cached because a fixed ranking is the same under every failure."""
    places: dict[str | None, int] = {hop: place for place, hop in enumerate(ranking)}
    return [max((places[hop] for hop in each if hop in places), default=inf) for each in hops]
