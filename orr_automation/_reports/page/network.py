"""The map's data: where routers sit, what they are, and how packets reach each gateway."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from orr_automation._analysis.embedding import Points, embed
from orr_automation._analysis.prediction import Prediction
from orr_automation._model import roles
from orr_automation._model.values import Family, rib_of
from orr_automation._reference.network import Network


def network_data(prediction: Prediction, exits: Mapping[Family, Collection[str]]) -> dict[str, Any]:
    """Routers are numbered in the intent's order. `exits` are those of the traced prefixes."""
    intent = prediction.design.intent
    index = {name: number for number, name in enumerate(intent.routers)}
    links = [
        (index[k.a], index[k.b], k.metric, k.reverse_metric or k.metric) for k in intent.igp.links
    ]
    links += [
        (index[server], index[member], 0, 0)
        for exchange in intent.exchanges.values()
        for server in exchange.servers
        for member in exchange.members
    ]
    reflectors, gateways = roles.reflectors(intent), set(prediction.table.gateways)
    tables = exits or {rib_of(next(iter(roles.families(intent)), "ipv4")): ()}
    return {
        "routers": [
            {
                "name": name,
                "x": round(x, 3),
                "y": round(y, 3),
                "angle": roles.angle_of(intent, name),
                "bgp": router.bgp,
                "gateway": name in gateways,
                "reflector": name in reflectors,
            }
            for (name, router), (x, y) in zip(
                intent.routers.items(), _layout(len(index), links), strict=True
            )
        ],
        "links": links,
        "groups": list(intent.groups),
        "tables": {name: _table(prediction.network(name), tables[name]) for name in tables},
    }


def _table(network: Network, exits: Collection[str]) -> dict[str, Any]:
    """What differs between families: groups, roots and the ways to the exits."""
    intent, index = network.intent, network.topology.index
    speakers = network.speakers.values()
    ends = [n for each in speakers for n in each.neighbors if rib_of(n.family) == network.family]
    groups = {end.name: end.group for end in ends if end.group}
    roots = {network.views.names.get(n.view.roots[0]) for n in ends if n.view.by == "root"}
    numbers: dict[str | None, int] = {name: number for number, name in enumerate(intent.groups)}
    return {
        "group": [numbers.get(groups.get(name), -1) for name in index],
        "roots": [number for name, number in index.items() if name in roots],
        "nextHop": {
            index[gateway]: [
                index[min(network.topology.next_hops(name, gateway), default=gateway)]
                for name in index
            ]
            for gateway in sorted(exits)
        },
    }


def _layout(size: int, links: list[tuple[int, int, int, int]]) -> list[list[float]]:
    """By hops, not metrics, which would pile each PoP's routers on one spot."""
    a, b = np.array([link[:2] for link in links], np.int32).reshape(-1, 2).T
    graph = csr_array((np.ones(len(a)), (a, b)), shape=(size, size))

    def hops(starts: list[int]) -> Points:
        return shortest_path(graph, directed=False, unweighted=True, indices=starts)

    points: list[list[float]] = embed(size, hops, rounds=60 if size < 400 else 25).tolist()
    return points
