"""Where a path leaves: its gateway, and the next hop by which a router reaches it."""

import threading
from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._reference.network import Network

NONE = -1
Floats = NDArray[np.float64]


class ExitPoint(NamedTuple):
    gateway: str
    next_hop: str | None

    @classmethod
    def loopback(cls, network: Network, gateway: str) -> "ExitPoint":
        router = network.intent.routers.get(gateway)
        return cls(gateway, router.address(network.family) if router else None)

    def via(self, network: Network, router: str) -> str:
        """As in `Path.via`."""
        if router == self.gateway:
            return router
        return network.next_hops.via(router, self.next_hop, self.gateway)


class ExitPoints:
    """Numbers for the exit points of one network. A router's loopback has the router's column."""

    def __init__(self, network: Network, gateways: Sequence[str]) -> None:
        self._network = network
        self._routers = tuple(network.design.speakers)
        self._points = [ExitPoint.loopback(network, name) for name in self._routers]
        self._numbers = {point: number for number, point in enumerate(self._points)}
        self._columns = {name: column for column, name in enumerate(self._routers)}
        self._used = [self._columns[name] for name in gateways if name in self._columns]
        self._costs = np.zeros((0, 0))
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._points)

    def __getitem__(self, number: int) -> ExitPoint:
        return self._points[number]

    def number(self, point: ExitPoint) -> int:
        if point.gateway not in self._columns:
            return NONE
        with self._lock:
            if point not in self._numbers:
                self._numbers[point] = len(self._points)
                self._points.append(point)
        return self._numbers[point]

    @property
    def exits(self) -> NDArray[np.int16]:
        """By number, the gateway's column; `NONE` gives `NONE`."""
        return np.array([*(self._columns[each.gateway] for each in self._points), NONE], np.int16)

    def costs(self) -> Floats:
        """Exit point by router, with a last row of NaN for `NONE`."""
        with self._lock:
            known, size = len(self._costs) - 1, len(self._points)
            if known < size:
                # Few routers are gateways, and zeros that are never read take no memory.
                costs = np.zeros((size + 1, len(self._routers)))
                old = [*self._used, *range(len(self._routers), known)] if known > 0 else []
                new = (
                    range(known, size) if known > 0 else [*self._used, *range(len(costs[0]), size)]
                )
                points = [self._points[number] for number in new]
                costs[new] = costs_to(self._network, self._routers, points).T
                if old:
                    costs[old] = self._costs[old]
                costs[NONE], self._costs = np.nan, costs
            return self._costs


def costs_to(network: Network, routers: Sequence[str], points: Sequence[ExitPoint]) -> Floats:
    """Router by exit point: `Network.hop_cost`."""
    if network.next_hops.only_loopbacks and all(map(is_loopback(network), points)):
        return costs_between(network, routers, [point.gateway for point in points])
    costs = [network.hop_cost(name, p.via(network, name)) for name in routers for p in points]
    return np.array(costs, np.float64).reshape(len(routers), len(points))


def is_loopback(network: Network) -> Callable[[ExitPoint], bool]:
    owners = network.next_hops.loopbacks
    return lambda point: point.next_hop is None or owners.get(point.next_hop) == point.gateway


def costs_between(network: Network, routers: Sequence[str], gateways: Sequence[str]) -> Floats:
    """`Network.cost` as a matrix."""
    if not network.topology.is_flat:
        costs = [network.cost(router, gateway) for router in routers for gateway in gateways]
        return np.array(costs, np.float64).reshape(len(routers), len(gateways))
    index, exchange_of = network.topology.index, network.exchange_of
    rows, columns = ([index[name] for name in names] for names in (routers, gateways))
    matrix = network.topology.costs.take(columns, axis=1).take(rows, axis=0)
    if not exchange_of:
        return matrix
    here, there = (np.array([exchange_of.get(n, "") for n in ns]) for ns in (routers, gateways))
    return np.where(here[:, None] != there, inf, np.where(there == "", matrix, 0))
