"""Which of the intent's expectations a failure breaks."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.checks.exits import asks_cost, asks_gateways, bound_by
from orr_automation._analysis.prediction import NONE, Prediction
from orr_automation._analysis.whatif.impact import Impact
from orr_automation._model.intent import Expectation
from orr_automation._model.routes import RouteTable
from orr_automation._reference.design import Design
from orr_automation._reference.stability import Verdict
from orr_automation._reference.tables import indexes_of

Flags = NDArray[np.bool_]


class Expected:
    """The expectations on the same prefixes."""

    def __init__(self, design: Design, table: RouteTable, prefixes: tuple[str, ...]) -> None:
        self._table = table.only(indexes_of(table, prefixes)) if prefixes else table
        self._entries = [each for each in design.intent.expect if each.prefixes == prefixes]
        self._intact = Prediction(design, self._table)

    def add(self, impact: Impact, failed: Design, down: frozenset[str]) -> None:
        after = Prediction(failed, self._table, down)
        pairs = self._intact.class_of * len(after.sizes) + after.class_of
        _, examples, sizes = np.unique(pairs, return_index=True, return_counts=True)
        was, now = self._intact.class_of[examples], after.class_of[examples]
        for (what, before), (_, where) in zip(self._before, self._unmet(after), strict=True):
            added = where[now] & ~before[was]
            rows = added.any(axis=1)
            routers = (after.routers[each] for each in np.flatnonzero(added.any(axis=0)))
            sample = (str(self._table.nlri(each)) for each in np.sort(examples[rows]))
            exits = int(added.sum(axis=1) @ sizes)
            impact.unmet[what].add(int(sizes[rows].sum()), sample, exits, routers)

    @cached_property
    def _before(self) -> list[tuple[str, Flags]]:
        return self._unmet(self._intact)

    def _unmet(self, prediction: Prediction) -> list[tuple[str, Flags]]:
        """Class by router, for each thing that an entry asks."""
        shape = len(prediction.sizes), len(prediction.routers)
        asked = [(each, what) for each in self._entries for what in _asks(each)]
        found = [np.zeros(shape, np.bool_) for _ in asked]
        blocks = (
            each for b in prediction.blocks() for each in (b, prediction.each_state(b)) if each
        )
        for block in blocks:
            network, routers = prediction.network(block.family), prediction.routers
            cells = np.arange(len(block.classes))[:, None], np.arange(len(routers))
            for (expected, what), where in zip(asked, found, strict=True):
                if what == asks_gateways(expected):
                    allowed = np.array([*(name in expected.gateways for name in routers), False])
                    wrong = ~allowed[block.exit]
                else:
                    extra = block.cost(*cells) - block.ideal_cost(*cells)
                    wrong = (block.exit != block.ideal) & (extra > (expected.max_extra_cost or 0))
                    wrong |= (block.exit == NONE) & (block.ideal != NONE)
                bound = bound_by(self._intact.network(block.family), expected)
                wrong &= np.array([name in bound and name in network.speakers for name in routers])
                wrong[block.verdict == Verdict.MULTIPLE] = False
                np.logical_or.at(where, block.classes, wrong)
        return [(what, where) for (_, what), where in zip(asked, found, strict=True)]


def _asks(expected: Expectation) -> Iterator[str]:
    if expected.gateways:
        yield asks_gateways(expected)
    if expected.max_extra_cost is not None:
        yield asks_cost(expected)
