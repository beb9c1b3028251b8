"""The clients' exits, and the traffic on each."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.checks.judged import users
from orr_automation._analysis.prediction.numbering import examples
from orr_automation._analysis.vpn.classes import Destinations
from orr_automation._analysis.vpn.imports import vrfs_of
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._model.values import Family
from orr_automation._reference.network import Network
from orr_automation._reference.tables import by_family, is_vpn

Matrix = NDArray[np.float64]


class Demand:
    """A client has an exit for each prefix of its tables, and of each of its VRFs."""

    def __init__(
        self,
        network: Callable[[Family], Network],
        table: RouteTable,
        clients: Sequence[str],
        traffic: Traffic,
    ) -> None:
        self.table = table
        self.clients = clients
        self.traffic = traffic
        self.prefixes = by_family(table)
        self.users = {family: users(network(family)) for family in self.prefixes}
        design = network(next(iter(self.prefixes))).design
        in_vrfs = is_vpn(table).any() and vrfs_of(design)
        self.classes = Destinations(design, table) if in_vrfs else None
        self.vrfs: dict[str, list[int]] = {name: [] for name in clients}
        """By client, the VPN of each of its VRFs."""
        self._class_of = self._prefix_of = self._vpn_of_class = np.zeros(0, np.intp)
        self._vpns = 0
        if self.classes:
            imports, self._class_of = self.classes.imports, self.classes.class_of
            self._prefix_of, self._vpns = (
                imports.nlri[imports.rows[imports.starts]],
                len(imports.members),
            )
            self._vpn_of_class = imports.vpn[examples(self._class_of)]
            for vpn, members in enumerate(imports.members):
                for member in members:
                    self.vrfs.get(imports.vrfs[member].router, []).append(vpn)

    @cached_property
    def volume(self) -> float:
        """Without a traffic file, the number of exits."""
        common: dict[bool | str, tuple[dict[Family, float], Matrix]] = {}
        total = 0.0
        for client in self.clients:
            key = self.traffic.is_common(client) or client
            tables, vpns = common[key] = common.get(key) or self._sums(client)
            total += sum(volume for f, volume in tables.items() if client in self.users[f])
            total += float(vpns[self.vrfs[client]].sum())
        return total

    @cached_property
    def prefix_of_class(self) -> NDArray[np.intp]:
        """For each class of VRF destinations, the index of one of its prefixes."""
        return self._prefix_of[examples(self._class_of)]

    def in_classes(self, client: str) -> Matrix:
        """By class of VRF destinations, the traffic in one VRF of the client that imports it."""
        return self._common if self.traffic.is_common(client) else self._in_classes(client)

    @cached_property
    def _common(self) -> Matrix:
        return self._in_classes("")

    def _in_classes(self, client: str) -> Matrix:
        return np.bincount(self._class_of, self.traffic.at(client)[self._prefix_of]).astype(float)

    def _sums(self, client: str) -> tuple[dict[Family, float], Matrix]:
        volumes = self.traffic.at(client)
        tables = {family: float(volumes[some].sum()) for family, some in self.prefixes.items()}
        vpns = np.bincount(self._vpn_of_class, self.in_classes(client), self._vpns)
        return tables, vpns.astype(float)
