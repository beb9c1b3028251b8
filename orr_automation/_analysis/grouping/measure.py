"""A design's extra cost by the full prediction, not by the search's shortcut."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from orr_automation._analysis.grouping.objective import Matrix
from orr_automation._analysis.prediction import Block, Prediction
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._model.routes import RouteTable
from orr_automation._model.traffic import Traffic
from orr_automation._reference.design import Design
from orr_automation._reference.stability import Verdict

WEIGHTS = 1 << 25
"""The most pairs of a class and a client whose traffic is in memory at once."""


def measure(
    design: Design, table: RouteTable, clients: Sequence[str], traffic: Traffic
) -> tuple[float, float]:
    """The clients' extra cost, weighted by traffic, and the paths that the mean client holds."""
    prediction, extra_cost, held = Prediction(design, table), 0.0, 0
    place = {name: column for column, name in enumerate(prediction.routers)}
    costs = cache(prediction.costs)
    for some, weights in _weighed(prediction, clients, traffic):
        columns = np.array([place[name] for name in some], np.intp)
        for block in prediction.blocks():
            extra = _extra(prediction, block, columns, costs(block.family))
            extra_cost += float((extra * weights[block.classes]).sum())
            held += int(block.held[columns].sum())
    return extra_cost, held / len(clients)


def _weighed(
    prediction: Prediction, clients: Sequence[str], traffic: Traffic
) -> Iterator[tuple[list[str], Matrix]]:
    """Some clients and their traffic, class by client. Those that are alike share one column."""

    def weights(names: list[str]) -> Matrix:
        return np.column_stack([np.bincount(prediction.class_of, traffic.at(n)) for n in names])

    if alike := [name for name in clients if traffic.is_common(name)]:
        yield alike, weights(alike[:1])
    others = [name for name in clients if not traffic.is_common(name)]
    step = WEIGHTS // len(prediction.sizes) + 1
    for start in range(0, len(others), step):
        yield others[start : start + step], weights(others[start : start + step])


def _extra(prediction: Prediction, block: Block, columns: Indexes, costs: Matrix) -> Matrix:
    """Class by client. Of several stable states, each client's worst counts."""
    paid = costs[columns, block.exit[:, columns]]
    for number, exits in prediction.outcomes(block.classes[block.verdict == Verdict.MULTIPLE]):
        row = np.searchsorted(block.classes, number)
        paid[row] = np.fmax(paid[row], costs[columns, exits[columns]])
    paid -= costs[columns, block.ideal[:, columns]]
    return np.fmax(paid, 0, out=paid)  # without an exit it is NaN, and counts as nothing
