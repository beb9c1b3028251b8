"""Run checks over every exit of a prediction, and group what they find by cause."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.forwarding import Cells, Faults, Forwarding, cells_at
from orr_automation._analysis.prediction import NONE, Block, Prediction
from orr_automation._model import roles
from orr_automation._model.findings import WAIVABLE, Code, Finding
from orr_automation._model.progress import Progress, silent
from orr_automation._model.values import Family
from orr_automation._model.wording import counted, listing
from orr_automation._reference.stability import Verdict

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Cause:
    code: Code
    what: str
    """What is wrong with the routers, after a colon."""
    prefixes: tuple[int, ...] | None = None
    """It concerns only these prefixes of the classes that it is found in."""
    identity: str = ""
    """Tells it from other causes with this code when two designs are compared."""

    @property
    def key(self) -> tuple[str, str]:
        return self.code.name, self.identity


@dataclass(frozen=True)
class Hit:
    cause: Cause
    cells: Cells
    extra_cost: NDArray[np.float64] | None = None
    by_group: bool = False
    """Make one finding for each client group."""


class Exits:
    """One block of the prediction, with what several checks need worked out once."""

    def __init__(self, audit: "Audit", block: Block) -> None:
        self.audit = audit
        self.block = block
        self.network = audit.prediction.network(block.family)
        self.intent = self.network.intent
        self.stable = block.verdict == Verdict.STABLE

    def mask(self, routers: Iterable[str]) -> NDArray[np.bool_]:
        chosen = set(routers)
        return np.array([name in chosen for name in self.audit.routers], bool)

    @property
    def by_policy(self) -> NDArray[np.bool_]:
        """By router: it is a client of a policy group."""
        return self.mask(self.audit.policy_clients(self.block.family))

    @cached_property
    def departing(self) -> NDArray[np.intp]:
        """Where a router has a route, and not through its ideal exit, in the flattened matrices."""
        departs = self.block.exit != self.block.ideal
        if self.block.exit.min(initial=0) == NONE:
            departs &= self.block.exit != NONE
        return np.flatnonzero(departs)

    @cached_property
    def departures(self) -> Cells:
        return cells_at(self.departing, len(self.audit.routers))

    @cached_property
    def extra_cost(self) -> NDArray[np.float64]:
        """For each departure."""
        extra = self.block.extra_cost(self.departing, self.departures[1])
        extra[np.isnan(extra)] = 0
        return extra

    @cached_property
    def faults(self) -> Faults:
        block, (rows, columns, points) = self.block, self.block.multipath
        shared = rows, columns, block.points.exits[points]
        return self.audit.forwarding(block.family).faults(block.exit, shared)


Check = Callable[[Exits], Iterable[Hit]]


@dataclass
class Tally:
    """All hits of one cause in one group."""

    routers: set[int] = field(default_factory=set)
    classes: list[NDArray[np.int64]] = field(default_factory=list)
    exits: int = 0
    extra_cost: float = 0
    worst: float = -np.inf
    example: tuple[int, int, int, int] = (0, 0, NONE, NONE)
    """Class, router, exit and ideal exit of the worst hit."""


class Audit:
    def __init__(
        self,
        prediction: Prediction,
        checks: Sequence[Check],
        *,
        comparable: bool = False,
        progress: Progress = silent,
    ) -> None:
        """With `comparable`, every hit is kept for `beyond`."""
        self.prediction = prediction
        self.routers = prediction.routers
        self.forwarding = cache(self._forwarding)
        self.policy_clients = cache(partial(roles.policy_clients, prediction.design.intent))
        self.tallies: dict[tuple[Cause, str | None], Tally] = defaultdict(Tally)
        self.verdicts = np.zeros(len(prediction.sizes), np.int8)
        self.may_cycle = np.zeros(len(prediction.sizes), bool)
        self.held = np.zeros(len(self.routers), np.int64)
        self._hits: dict[Cause, list[Cells]] | None = defaultdict(list) if comparable else None
        self._groups = cache(self._group_columns)
        self._weights = cache(self._class_sizes)
        done = 0
        for block in prediction.blocks():
            self.verdicts[block.classes] = block.verdict
            self.may_cycle[block.classes] = block.may_cycle
            self.held += block.held
            for rows in filter(None, (block, prediction.each_state(block))):
                exits = Exits(self, rows)
                for hit in (hit for check in checks for hit in check(exits) if len(hit.cells[0])):
                    if rows is block or hit.cause.code.severity == "error":
                        self._count(rows, hit)
            done += len(block.classes)
            progress("predict", done, len(self.verdicts))

    def findings(self) -> Iterator[tuple[Cause, Finding]]:
        for (cause, group), tally in self.tallies.items():
            routers = [self.routers[column] for column in sorted(tally.routers)]
            prefixes = self.prefixes(np.concatenate(tally.classes), cause.prefixes)
            who = listing(routers, 3) + (f" (group {group})" if group else "")
            message = f"{who}, on {counted(len(prefixes), 'prefix')}: {cause.what}"
            table, first = self.prediction.table, prefixes[:WAIVABLE].tolist()
            sample = (str(table.nlri(i)) if table.vpns else table.prefixes[i] for i in first)
            details = self._details(cause, tally)
            yield cause, cause.code(message, routers, sample, count=len(prefixes), details=details)

    def prefixes(
        self, classes: NDArray[np.int64], among: tuple[int, ...] | None = None
    ) -> NDArray[np.intp]:
        """The indexes of the prefixes in some classes."""
        chosen = np.zeros(len(self.verdicts), bool)
        chosen[classes] = True
        found = np.flatnonzero(chosen.take(self.prediction.class_of))
        return found if among is None else np.intersect1d(found, among)

    def worst(self, cause: Cause) -> float:
        """The highest extra cost under this cause, or its like in another design."""
        alike = (tally for (each, _), tally in self.tallies.items() if each.key == cause.key)
        return max((tally.worst for tally in alike), default=0)

    def beyond(self, cause: Cause, others: Sequence["Audit"]) -> set[str]:
        """The routers that have this fault on a prefix where they have it in none of the others."""
        names = {name: i for i, name in enumerate(self.routers)}
        classes = np.stack([audit.prediction.class_of for audit in (self, *others)])
        joint = np.unique(classes if cause.prefixes is None else classes[:, cause.prefixes], axis=1)
        mine = self._matrix(lambda each: each == cause, names)[joint[0]]
        for audit, rows in zip(others, joint[1:], strict=True):
            mine = mine > audit._matrix(lambda each: each.key == cause.key, names)[rows]
        return {self.routers[column] for column in np.unique(mine.nonzero()[1])}

    def _matrix(
        self, wanted: Callable[[Cause], bool], names: dict[str, int]
    ) -> "csr_array[np.bool_]":
        from scipy.sparse import csr_array  # it takes longer to import than a small check does

        assert self._hits is not None
        found = [each for cause, hits in self._hits.items() if wanted(cause) for each in hits]
        rows, columns = np.concatenate([np.zeros((2, 0), np.intp), *found], axis=1)
        columns = np.array([names.get(name, NONE) for name in self.routers])[columns]
        known = columns != NONE
        entries = np.ones(known.sum(), bool), (rows[known], columns[known])
        return csr_array(entries, shape=(len(self.verdicts), len(names)))

    def _count(self, block: Block, hit: Hit) -> None:
        rows, columns = hit.cells
        if self._hits is not None:
            self._hits[hit.cause].append((block.classes[rows], columns))
        names, group_of = self._groups(block.family if hit.by_group else None)
        groups, count = group_of[columns], len(block.classes)
        keys = groups * count + rows
        # Group by class: how many routers, and what they pay.
        hits = np.bincount(keys, minlength=len(names) * count).reshape(-1, count)
        paid: NDArray[np.number] = np.zeros(hits.shape)
        worst = np.zeros(len(names))
        if hit.extra_cost is not None:
            paid = np.bincount(keys, hit.extra_cost, hits.size).reshape(hits.shape)
            worst[:] = -np.inf
            np.maximum.at(worst, groups, hit.extra_cost)
        sizes = self._weights(hit.cause.prefixes)[block.classes]
        routers = np.flatnonzero(np.bincount(columns))
        for group in np.flatnonzero(hits.any(axis=1)).tolist():
            tally = self.tallies[hit.cause, names[group]]
            tally.routers.update(routers[group_of[routers] == group].tolist())
            tally.classes.append(block.classes[hits[group] > 0])
            tally.exits += int(hits[group] @ sizes)
            tally.extra_cost += float(paid[group] @ sizes)
            if worst[group] > tally.worst:
                found = groups == group
                if hit.extra_cost is not None:
                    found &= hit.extra_cost == worst[group]
                cell = int(rows[found.argmax()]), int(columns[found.argmax()])
                taken, ideal = int(block.exit[cell]), int(block.ideal[cell])
                tally.worst = float(worst[group])
                tally.example = int(block.classes[cell[0]]), cell[1], taken, ideal

    def _details(self, cause: Cause, tally: Tally) -> Iterator[str]:
        index, column, *exits = tally.example
        first = self.prefixes(np.array([index]), cause.prefixes)[0]
        taken, ideal = ("none" if each == NONE else self.routers[each] for each in exits)
        example = f"{self.routers[column]} to {self.prediction.table.nlri(first)}"
        if tally.worst > 0:
            mean = tally.extra_cost / tally.exits
            yield f"{counted(tally.exits, 'exit')}, on average {mean:,.1f} over the ideal cost"
            yield f"worst: {example} exits at {taken}, not {ideal}, for {tally.worst:,.0f} more"
        else:
            yield f"for example {example}: exit {taken}, ideal {ideal}"

    def _forwarding(self, family: Family) -> Forwarding:
        network = self.prediction.network(family)
        return Forwarding(network, self.routers, self.prediction.table.gateways)

    def _group_columns(self, family: Family | None) -> tuple[list[str | None], NDArray[np.intp]]:
        groups = roles.group_of(self.prediction.design.intent, family) if family else {}
        names = list(dict.fromkeys(map(groups.get, self.routers)))
        return names, np.array([names.index(groups.get(name)) for name in self.routers], np.intp)

    def _class_sizes(self, prefixes: tuple[int, ...] | None) -> NDArray[np.int64]:
        if prefixes is None:
            return self.prediction.sizes
        return np.bincount(self.prediction.class_of[list(prefixes)], minlength=len(self.verdicts))
