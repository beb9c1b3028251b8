"""A design's extra cost by the full prediction, not by the search's shortcut."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orr_automation._analysis.grouping.demand import Demand, Matrix
from orr_automation._analysis.prediction import Block, Prediction
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.vpn.checks import extra_cost
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._model.values import Family
from orr_automation._reference.design import Design

WEIGHTS = 1 << 25
"""The most pairs of a class and a client whose traffic is in memory at once."""


class Figures(NamedTuple):
    by_table: dict[Family, Matrix]
    """Each client's extra cost, weighted by traffic."""
    paths_held: float
    """By the mean client."""

    @property
    def extra_cost(self) -> float:
        return float(sum(each.sum() for each in self.by_table.values()))


def measure(design: Design, demand: Demand) -> Figures:
    prediction, clients = Prediction(design, demand.table), demand.clients
    place = {name: column for column, name in enumerate(prediction.routers)}
    columns = np.array([place[name] for name in clients], np.intp)
    extra, held = {family: np.zeros(len(clients)) for family in demand.prefixes}, 0
    for some, weights in _weighed(prediction, demand):
        for block in prediction.blocks():
            costs = _extra(prediction, block, columns[some])
            extra[block.family][some] += (costs * weights[block.classes]).sum(axis=0)
            held += int(block.held[columns[some]].sum())
    for family, costs in extra.items():
        costs *= [name in demand.users[family] for name in clients]
    if demand.classes:
        _add_vrfs(extra, VrfExits(design, demand.classes), demand)
    return Figures(extra, held / len(clients))


def _weighed(prediction: Prediction, demand: Demand) -> Iterator[tuple[list[int], Matrix]]:
    """Some clients and their traffic, class by client. Those that are alike share one column."""
    clients, traffic = demand.clients, demand.traffic

    def weights(some: list[int]) -> Matrix:
        volumes = (traffic.at(clients[each]) for each in some)
        return np.column_stack([np.bincount(prediction.class_of, each) for each in volumes])

    if alike := [i for i, name in enumerate(clients) if traffic.is_common(name)]:
        yield alike, weights(alike[:1])
    others = [i for i, name in enumerate(clients) if not traffic.is_common(name)]
    step = WEIGHTS // len(prediction.sizes) + 1
    for start in range(0, len(others), step):
        yield others[start : start + step], weights(others[start : start + step])


def _extra(prediction: Prediction, block: Block, columns: Indexes) -> Matrix:
    """Class by client. Of several stable states, each client's worst counts."""

    def of(found: Block) -> Matrix:
        rows, places = np.nonzero((found.exit != found.ideal)[:, columns])
        cells, extra = (rows, columns[places]), np.zeros((len(found.classes), len(columns)))
        # Without an exit it is NaN, and counts as nothing.
        extra[rows, places] = np.fmax(found.cost(*cells) - found.ideal_cost(*cells), 0)
        return extra

    extra = of(block)
    if states := prediction.each_state(block):
        np.maximum.at(extra, np.searchsorted(block.classes, states.classes), of(states))
    return extra


def _add_vrfs(extra: dict[Family, Matrix], found: VrfExits, demand: Demand) -> None:
    costs, row = extra_cost(found), {name: i for i, name in enumerate(demand.clients)}
    cells = np.flatnonzero(costs > 0)
    tables = {f: np.isin(demand.prefix_of_class, some) for f, some in demand.prefixes.items()}
    for router in np.unique(found.router[cells]).tolist():
        if (name := found.routers[router]) in row:
            own = cells[found.router[cells] == router]
            classes = found.class_of[own]
            weighed = costs[own] * demand.in_classes(name)[classes]
            for family, within in tables.items():
                extra[family][row[name]] += weighed[within[classes]].sum()
