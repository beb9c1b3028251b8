"""Exits before and after a failure, recomputed only where it can have changed them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.prediction.batch import Batch
from orr_automation._analysis.prediction.block import Exits
from orr_automation._analysis.prediction.classes import table_rows
from orr_automation._analysis.prediction.loc_ribs import LocRibs, Receivers
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.parts import Part
from orr_automation._analysis.prediction.scope import Answers, Scope
from orr_automation._analysis.whatif.touched import Flags, Touched, same_relays
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict

REMEMBERED_EXITS = 1 << 26
"""Exits of the intact network beyond this many are worked out again for each failure."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each row is some prefixes that behave alike both before and after."""

    sizes: NDArray[np.int64]
    examples: Indexes
    before: Answers
    after: Answers
    ideal: Callable[[], Exits]
    """After the failure."""
    states: Sequence[tuple[int, Exits]] = ()
    """Where the failure turns one stable state into several: a row, and the exits in one."""


class _Intact:
    """One part of the prediction for the intact network."""

    def __init__(self, scope: Scope, part: Part, *, remember: bool) -> None:
        self._scope = scope
        self.part = part
        self._remembered = self._compute() if remember else None

    def computed(self) -> tuple[Batch | None, Answers]:
        return self._remembered or self._compute()

    @cached_property
    def heard_at(self) -> Flags:
        """Class by gateway: whether one of its prefixes has a path there, pruned or not."""
        table, part = self._scope.table, self.part
        rows, counts = table_rows(table, part.prefixes)
        heard = np.zeros((len(part.examples), len(table.gateways) + 1), np.bool_)
        heard[np.repeat(part.class_of, counts), table.gateway[rows]] = True
        return heard

    def _compute(self) -> tuple[Batch | None, Answers]:
        scope, part = self._scope, self.part
        return scope.batch(part.rows) if part.states.size else None, scope.answers(part)


class Baseline:
    """One scope of the intact network."""

    def __init__(self, prediction: Prediction, scope: Scope) -> None:
        self.scope = scope
        remember = len(prediction.sizes) * len(prediction.routers) <= REMEMBERED_EXITS
        self.parts = [_Intact(scope, part, remember=remember) for part in scope.parts]

    def compare(self, network: Network, *, rerouted: bool = False) -> Iterator[Comparison]:
        """Every prefix once. With `rerouted`, only IGP costs have changed."""
        old = self.scope
        new = old.rerouted(network) if rerouted else Scope(network, old.kinds, old.prefixes)
        touched = receivers = None
        prunable = old.pruning is None or new.pruning is not None
        if old.plane and new.plane and prunable and (rerouted or same_relays(old.plane, new.plane)):
            touched = Touched(old.plane, new.plane)
            receivers = Receivers(new.plane, touched.routers) if touched.routers else None
        for intact in self.parts:
            part, (batch, before) = intact.part, intact.computed()
            again = np.ones(len(part.examples), np.bool_)
            if touched and batch:
                # What took a search or the reference may hang on anything.
                again = part.guessed | (part.verdict != Verdict.STABLE) | touched.reordered(batch)
                again |= intact.heard_at[:, touched.gateways].any(axis=1)
            if batch and not again.all():
                after = before
                if receivers:
                    ribs = LocRibs(receivers, batch, part.state)
                    after = before._replace(exit=before.exit.copy(), point=before.point.copy())
                    after.exit[:, receivers.columns] = ribs.exits
                    after.point[:, receivers.columns] = ribs.points
                yield _carried_over(new, part, before, after, ~again)
            if again.any():
                yield from _solved_again(new, part, before, again)


def _carried_over(
    new: Scope, part: Part, before: Answers, after: Answers, rows: Flags
) -> Comparison:
    same = part.only(rows)
    if not rows.all():
        before, after = _pick(before, rows), _pick(after, rows)
    return Comparison(same.sizes, same.examples, before, after, lambda: new.block(same, 0).ideal)


def _solved_again(new: Scope, part: Part, before: Answers, rows: Flags) -> Iterator[Comparison]:
    order = np.argsort(part.prefixes)
    for solved in new.solve(part.prefixes[rows[part.class_of]]):
        earlier = part.class_of[order[np.searchsorted(part.prefixes[order], solved.prefixes)]]
        pairs = earlier * len(solved.examples) + solved.class_of
        _, firsts, sizes = np.unique(pairs, return_index=True, return_counts=True)
        later = solved.class_of[firsts]
        was, now = _pick(before, earlier[firsts]), _pick(new.answers(solved), later)
        several = (was.verdict == Verdict.STABLE) & (now.verdict == Verdict.MULTIPLE)
        states = [
            (row, new.points.exits[points])
            for number, points in zip(*new.outcomes(solved, np.unique(later[several])), strict=True)
            for row in np.flatnonzero(several & (later == number)).tolist()
        ]
        ideal = _ideal(new, solved, later)
        yield Comparison(sizes, solved.prefixes[firsts], was, now, ideal, states)


def _ideal(scope: Scope, part: Part, rows: Indexes) -> Callable[[], Exits]:
    return lambda: scope.block(part, 0).ideal[rows]


def _pick(answers: Answers, rows: Flags | Indexes) -> Answers:
    return Answers._make(each[rows] for each in answers)
