"""All shortest paths after some links got worse, from those before."""

from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Costs = NDArray[np.float64]


def with_higher_metrics(
    costs: Costs, graphs: "Iterable[csr_array[np.float64]]", arcs: Iterable[tuple[int, int, float]]
) -> Costs:
    """`graphs` are the old one and its reverse. An arc is its two ends and its new metric.

    A cost changes only from a router that needed the arc to one that the arc was needed for, so
    it is enough to start again from the smaller of those two sets.
    """
    from scipy.sparse.csgraph import dijkstra

    costs, (forward, backward) = costs.copy(), (each.copy() for each in graphs)
    for a, b, metric in arcs:
        targets = _farther(forward, costs, a, b, metric)
        sources = _farther(backward, costs.T, b, a, metric)
        if len(targets) < len(sources):
            costs.T[targets] = dijkstra(backward, indices=targets)
        elif len(sources):
            costs[sources] = dijkstra(forward, indices=sources)
    return costs


def _farther(
    graph: "csr_array[np.float64]", costs: Costs, a: int, b: int, metric: float
) -> NDArray[np.intp]:
    """Changes the arc in the graph, and gives the routers that `a` then has no such way to."""
    row = slice(*graph.indptr[a : a + 2])
    neighbours, metrics = graph.indices[row], graph.data[row]
    metrics[neighbours == b] = metric
    farther = (metrics[:, None] + costs[neighbours]).min(axis=0, initial=inf) > costs[a]
    farther[a] = False
    return np.flatnonzero(farther)
