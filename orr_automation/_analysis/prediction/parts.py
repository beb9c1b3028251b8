"""Classes in batches of bounded size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Masks
from orr_automation._analysis.prediction.classes import EMPTY, Classes
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._reference.stability import Verdict

CELLS = 1 << 22
"""About the most entries in any one array of a batch."""
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Part:
    """One batch of classes with their stable states. The class is the last axis."""

    rows: NDArray[np.int64]
    examples: Indexes
    prefixes: Indexes
    class_of: Indexes
    """For each of `prefixes`."""
    verdict: NDArray[np.int8]
    by_reference: Flags
    guessed: Flags
    restless: Flags
    """It may never reach its one stable state."""
    states: Masks
    """Row by state."""
    owner: Indexes
    """The class of each state, in order."""

    @classmethod
    def for_reference(cls, classes: Classes) -> "Part":
        verdict = np.full(len(classes.examples), Verdict.UNDECIDED, np.int8)
        never = np.zeros(len(verdict), np.bool_)
        return cls(*classes, verdict, ~never, never, never, np.zeros((0, 0)), np.zeros(0, np.intp))

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.bincount(self.class_of, minlength=len(self.examples))

    @cached_property
    def state(self) -> Masks:
        """One for each class; an empty one if it has none."""
        if np.array_equal(self.owner, np.arange(len(self.examples))):
            return self.states
        state = np.zeros((len(self.states), len(self.examples)), self.states.dtype)
        state[:, self.owner] = self.states
        return state

    def only(self, wanted: Flags) -> "Part":
        if wanted.all():
            return self
        members, states, numbers = wanted[self.class_of], wanted[self.owner], np.cumsum(wanted) - 1
        return Part(
            np.compress(wanted, self.rows, axis=1),
            self.examples[wanted],
            self.prefixes[members],
            numbers[self.class_of[members]],
            self.verdict[wanted],
            self.by_reference[wanted],
            self.guessed[wanted],
            self.restless[wanted],
            np.compress(states, self.states, axis=1),
            numbers[self.owner[states]],
        )


def batches(by_width: Iterable[Classes], depth: int) -> Iterator[Classes]:
    """Cut large sets and join small ones. A class takes `depth` entries in some arrays."""
    waiting: list[Classes] = []
    for classes in by_width:
        width, count = classes.rows.shape
        most = max(1, CELLS // max(depth * max(1, width // 4), width * width))
        if waiting and sum(len(each.examples) for each in waiting) + count > most:
            yield _joined(waiting)
            waiting = []
        if count <= most:
            waiting.append(classes)
            continue
        order = np.argsort(classes.class_of, kind="stable")
        cuts = np.linspace(0, count, -(-count // most) + 1).astype(np.intp)
        members = np.split(order, np.searchsorted(classes.class_of[order], cuts[1:-1]))
        for start, end, some in zip(cuts, cuts[1:], members, strict=False):
            rows, examples = classes.rows[:, start:end].copy(), classes.examples[start:end]
            yield Classes(rows, examples, classes.prefixes[some], classes.class_of[some] - start)
    if waiting:
        yield _joined(waiting)


def _joined(by_width: list[Classes]) -> Classes:
    starts = np.cumsum([0, *(len(classes.examples) for classes in by_width)])
    rows = np.full((max(len(classes.rows) for classes in by_width), starts[-1]), EMPTY)
    for start, classes in zip(starts, by_width, strict=False):
        rows[: len(classes.rows), start : start + len(classes.examples)] = classes.rows
    return Classes(
        rows,
        np.concatenate([classes.examples for classes in by_width]),
        np.concatenate([classes.prefixes for classes in by_width]),
        np.concatenate([s.class_of + start for start, s in zip(starts, by_width, strict=False)]),
    )
