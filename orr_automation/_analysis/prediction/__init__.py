"""Predicted and ideal exits for a whole route table, in arrays.

`_reference` is the definition, and this package must give the same answers. docs/architecture.md
follows one prefix through it. What the arrays do not model or cannot settle goes to the reference,
a class at a time.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import add_path
from orr_automation._analysis.prediction.block import Block, Exits
from orr_automation._analysis.prediction.exit_points import NONE, costs_between
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.parts import Part
from orr_automation._analysis.prediction.scope import Scope
from orr_automation._analysis.prediction.scopes import split_table
from orr_automation._analysis.prediction.threads import in_threads
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Solution, Verdict, solve

__all__ = ["NONE", "Block", "Prediction"]


class Prediction:
    """Prefixes that behave alike form a class, which is solved once."""

    def __init__(
        self,
        design: Design,
        table: RouteTable,
        down: Collection[str] = (),
        *,
        next_hops: bool = False,
        weights: NDArray[np.intp] | None = None,
    ) -> None:
        """With `next_hops`, blocks also give the next hops of a gateway's own paths.

        `weights` says how often each prefix counts toward the paths that are held.
        """
        self._weights = weights
        self._next_hops = next_hops
        self.design = design
        self.table = table
        self.routers = tuple(design.speakers)
        self.network = cache(lambda family: Network(design, family, down))

    @cached_property
    def class_of(self) -> NDArray[np.int64]:
        """By prefix index."""
        class_of = np.zeros(len(self.table), np.int64)
        for _, part, first in self._parts:
            class_of[part.prefixes] = first + part.class_of
        return class_of

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """Prefixes in each class."""
        return np.bincount(self.class_of)

    @cached_property
    def examples(self) -> NDArray[np.int64]:
        """One prefix index of each class."""
        return np.concatenate([np.zeros(0, np.int64), *(p.examples for _, p, _ in self._parts)])

    @property
    def left_to_reference(self) -> int:
        """How many classes the arrays hand over."""
        return sum(int(part.by_reference.sum()) for _, part, _ in self._parts)

    def costs(self, family: Family) -> NDArray[np.float64]:
        """Router by exit, with a last column of NaN for `NONE`."""
        costs = costs_between(self.network(family), self.routers, self.routers)
        return np.column_stack((costs, np.full(len(costs), np.nan)))

    def solution(self, prefix: int) -> Solution:
        """The reference's full answer for one prefix."""
        return solve(self.network(self.table.nlri(prefix).family), self.table.routes(prefix))

    def outcomes(self, classes: NDArray[np.int64]) -> Iterator[tuple[int, Exits]]:
        """A class and every router's exit, for each stable state of these classes."""
        for scope, part, first in self._parts:
            rows = classes[(classes >= first) & (classes < first + len(part.examples))] - first
            if len(rows):
                owners, points = scope.outcomes(part, rows)
                yield from zip((first + owners).tolist(), scope.points.exits[points], strict=True)

    def each_state(self, block: Block) -> Block | None:
        """A row for each stable state of the classes that have several: any may come about."""
        if not len(several := np.flatnonzero(block.verdict == Verdict.MULTIPLE)):
            return None
        scope, part, _ = next(each for each in self._parts if each[2] == block.classes[0])
        rows, points = scope.outcomes(part, several)
        return replace(
            Block.blank(block.family, block.classes[rows], block.points, len(self.routers)),
            exit=block.points.exits[points],
            point=points,
            ideal=block.ideal[rows],
            ideal_point=block.ideal_point[rows],
            asked=block.asked[rows],
        )

    def settles(self) -> NDArray[np.bool_]:
        """By prefix: it has one stable state, and reaches it."""
        found = in_threads(lambda each: each[0].verdicts(each[1]), self._parts)
        good = [(verdict == Verdict.STABLE) & ~may_cycle for verdict, may_cycle in found]
        return np.concatenate([np.zeros(0, np.bool_), *good])[self.class_of]

    def on(self, table: RouteTable) -> "Prediction":
        """The same network with other routes."""
        other = Prediction(self.design, table)
        other.network = self.network
        return other

    def blocks(self) -> Iterator[Block]:
        """Every class once, in bounded memory."""
        return in_threads(lambda each: each[0].block(each[1], each[2]), self._parts)

    def smallest_add_path(self) -> int | None:
        """The least ADD-PATH number that gives every client outside policy groups its ideal exits.

        It assumes all paths between reflectors, and is none if no number does.
        """
        return add_path.smallest(self.scopes)

    @cached_property
    def scopes(self) -> list[Scope]:
        kinds = Kinds(self.design, self.table, next_hops=self._next_hops)
        return [
            Scope(self.network(family), kinds, prefixes, self._weights)
            for family, prefixes in split_table(self.design, kinds)
        ]

    @cached_property
    def _parts(self) -> list[tuple[Scope, Part, int]]:
        """Each with the number of its first class."""
        parts, first = [], 0
        for scope in self.scopes:
            for part in scope.parts:
                parts.append((scope, part, first))
                first += len(part.examples)
        return parts
