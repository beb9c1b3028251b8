"""Fit angles to a topology."""

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.embedding import embed
from orr_automation._analysis.grouping.demand import Matrix
from orr_automation._analysis.grouping.roots import Roots
from orr_automation._analysis.prediction.exit_points import costs_between

Angles = NDArray[np.int64]
STEP = 5
GRID: Angles = np.arange(0, 360, STEP)
WORK = 4e8
"""Grid points times sets of contenders times exit points, over all tries: a few seconds."""
MOST_TRIES = 600


def fit(roots: Roots) -> dict[str, int]:
    """Start from each router's bearing on a map of IGP costs, then nudge the gateways."""
    routers, objectives = roots.joined, roots.objectives.values()

    def distances(starts: list[int]) -> Matrix:
        return costs_between(roots.network, [routers[each] for each in starts], routers)

    x, y = embed(len(routers), distances).T
    bearings = np.round(np.degrees(np.arctan2(y, x)) / STEP).astype(int) * STEP % 360
    angles = dict(zip(routers, bearings.tolist(), strict=True))
    gateways = sorted({name for each in objectives for name in each.gateways})
    placed = np.array([angles.get(name, 0) for name in gateways], np.int64)
    costs, size = _costs(roots, gateways, placed), sum(each.sets.size for each in objectives)
    rng = np.random.default_rng(0)
    for _ in range(min(MOST_TRIES, int(WORK / len(GRID) / size)) if size else 0):
        tried = placed.copy()
        tried[rng.integers(len(tried))] += STEP * rng.choice([-24, -9, -3, -1, 1, 3, 9, 24])
        tried_costs = _costs(roots, gateways, tried % 360)
        if tried_costs.min(axis=1).sum() < costs.min(axis=1).sum():
            placed, costs = tried % 360, tried_costs
    for client, row in zip(roots.clients, costs, strict=True):
        turn = np.abs((GRID - angles.get(client, 0) + 180) % 360 - 180)
        angles[client] = int(GRID[np.lexsort((turn, row.round(6)))[0]])
    return angles | dict(zip(gateways, placed.tolist(), strict=True))


def _costs(roots: Roots, gateways: list[str], placed: Angles) -> Matrix:
    """Client by grid point. A client that is a gateway can only be where it is placed."""
    apart = np.abs(GRID[:, None] - placed).astype(float)
    if roots.intent.angular_distance == "shortest-arc":
        apart = np.minimum(apart, 360 - apart)
    costs = roots.extra_cost(lambda each: apart[:, [*map(gateways.index, each.gateways)]])
    for gateway, angle in zip(gateways, placed, strict=True):
        if gateway in roots.clients:
            costs[roots.clients.index(gateway), angle != GRID] = np.inf
    return costs
