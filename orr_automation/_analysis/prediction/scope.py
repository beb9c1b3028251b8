"""The prefixes of one family that the same ADD-PATH prefix lists hold, solved in batches."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction import pruning
from orr_automation._analysis.prediction.batch import Batch, Masks
from orr_automation._analysis.prediction.block import Block, Points
from orr_automation._analysis.prediction.classes import (
    EMPTY,
    Classes,
    Classifier,
    Pruning,
    Signature,
)
from orr_automation._analysis.prediction.convergence import Core, States
from orr_automation._analysis.prediction.exit_points import NONE, ExitPoints
from orr_automation._analysis.prediction.fallback import filled, points_of
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.loc_ribs import Exits, LocRibs, Receivers
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.sessions import SessionGraph
from orr_automation._analysis.prediction.supported import BeyondArraysError, is_unknown, unsupported
from orr_automation._analysis.prediction.threads import in_threads
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Propagation
from orr_automation._reference.stability import Verdict, solve

CELLS = 1 << 22
"""About the most entries in any one array of a batch."""
MOST_BY_REFERENCE = 64
"""Classes in a batch that only the reference solves, so that progress shows."""


@dataclass(frozen=True, eq=False)
class Part:
    """One batch of classes with their stable states. The class is the last axis."""

    rows: NDArray[np.int64]
    examples: Indexes
    prefixes: Indexes
    class_of: Indexes
    """For each of `prefixes`."""
    verdict: NDArray[np.int8]
    """`UNDECIDED` leaves the class to the reference."""
    guessed: NDArray[np.bool_]
    state: Masks

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        return np.bincount(self.class_of, minlength=len(self.examples))

    def only(self, wanted: NDArray[np.bool_]) -> "Part":
        if wanted.all():
            return self
        members = wanted[self.class_of]
        return Part(
            np.compress(wanted, self.rows, axis=1),
            self.examples[wanted],
            self.prefixes[members],
            (np.cumsum(wanted) - 1)[self.class_of[members]],
            self.verdict[wanted],
            self.guessed[wanted],
            np.compress(wanted, self.state, axis=1),
        )


class Answers(NamedTuple):
    """The fields of a `Block` that do not need the ideal."""

    verdict: NDArray[np.int8]
    may_cycle: NDArray[np.bool_]
    exit: Exits


class Scope:
    def __init__(self, network: Network, kinds: Kinds, prefixes: Indexes) -> None:
        self.network = network
        self.kinds = kinds
        self.table = table = kinds.table
        self.prefixes = prefixes
        self.routers = tuple(network.design.speakers)
        self.points = ExitPoints(network, table.gateways)
        self.graph: SessionGraph | None = None
        beyond = unsupported(network.design, network.family)
        unknown = kinds.opaque or any(is_unknown(*each) for each in beyond)
        self._signature = Signature.of(network, kinds)._replace(prefix=unknown)
        self._live = np.array([name in network.speakers for name in table.gateways])[kinds.gateway]
        with suppress(BeyondArraysError):
            if not (beyond or unknown or kinds.by_next_hop or kinds.matches.constrained):
                self.graph = SessionGraph(network, table.gateways, table.prefixes[int(prefixes[0])])

    @cached_property
    def receivers(self) -> Receivers:
        assert self.graph
        return Receivers(self.graph, self.routers)

    @cached_property
    def core(self) -> Core:
        assert self.graph
        return Core(self.graph)

    @cached_property
    def kept(self) -> NDArray[np.bool_] | None:
        return pruning.kept_gateways(self.graph) if self.graph else None

    @cached_property
    def parts(self) -> list[Part]:
        return self.solve(self.prefixes)

    def batch(self, rows: NDArray[np.int64]) -> Batch:
        return Batch(self.table, rows)

    def reference(self) -> Network:
        """The network for classes that go to the reference."""
        return self.network

    def solve(self, prefixes: Indexes) -> list[Part]:
        """Some of the scope's prefixes."""
        table, kinds, apart = self.table, self.kinds, np.zeros(len(prefixes), np.bool_)
        special = kinds.by_reference | [
            bool(
                r.at in self.network.exchange_of or r.communities or r.weight or r.source != "ebgp"
            )
            for r in kinds.routes
        ]
        if special.any():
            totals = np.concatenate(([0], np.cumsum(special[kinds.of_row])))
            apart = np.diff(totals[table.offsets])[prefixes] > 0
        if self.graph is None:
            return self._for_reference(prefixes)
        parts = self._for_reference(prefixes[apart])
        core, kept, left = self.core, self.kept, prefixes[~apart]
        classifier = Classifier(kinds, self._signature, self._live)
        depth = max(len(self.routers), core.ribs_out.size, self.receivers.groups.ribs_out.size)
        for each in (None,) if kept is None else (kept, None):
            by_width = (
                list(
                    _batches(
                        classifier.by_width(
                            left, None if each is None else Pruning(self._live, each[kinds.gateway])
                        ),
                        depth,
                    )
                )
                if len(left)
                else []
            )
            solved = list(in_threads(partial(self._solve, each), by_width))
            parts += [part.only(sound) for part, sound in solved if sound.any()]
            left = np.concatenate([left[:0], *(p.prefixes[~ok[p.class_of]] for p, ok in solved)])
        return parts

    def block(self, part: Part, first: int) -> Block:
        """`first` is the number of the part's first class."""
        classes = np.arange(first, first + len(part.examples))
        plain = part.verdict == Verdict.UNDECIDED
        if plain.all():
            block = Block.blank(self.network.family, classes, self.points, len(self.routers))
        else:
            ribs = LocRibs(self.receivers, self.batch(part.rows), part.state)
            stable = part.verdict == Verdict.STABLE
            plain |= stable & ribs.ambiguous()
            block = Block(
                self.network.family,
                classes,
                self.points,
                part.verdict.copy(),
                self._may_cycle(part),
                ribs.exits,
                ribs.exits,
                ribs.ideal,
                ribs.ideal,
                ribs.asked(),
                ribs.outranked(),
                ribs.split(),
                ribs.held(part.sizes * (stable & ~plain)),
            )
            block.exit[~stable], block.outranked[~stable], block.split[~stable] = NONE, False, False
        rows = np.flatnonzero(plain).tolist()
        asked = ((row, self.table.routes(part.examples[row]), int(part.sizes[row])) for row in rows)
        return filled(block, self.reference(), asked) if rows else block

    def answers(self, part: Part) -> Answers:
        if (part.verdict == Verdict.UNDECIDED).any():
            block = self.block(part, 0)
            return Answers(block.verdict, block.may_cycle, block.exit)
        exits = LocRibs(self.receivers, self.batch(part.rows), part.state).exits
        exits[part.verdict != Verdict.STABLE] = NONE
        return Answers(part.verdict, self._may_cycle(part), exits)

    def outcomes(self, part: Part, rows: Indexes) -> Iterator[tuple[int, Points]]:
        """For some classes of a part, the exit points in each stable state, without repeats."""
        plain = part.verdict[rows] == Verdict.UNDECIDED
        for row in rows[plain].tolist():
            for outcome in solve(self.reference(), self.table.routes(part.examples[row])).outcomes:
                yield row, points_of(outcome, self.points, self.routers)
        if len(rows := rows[~plain]):
            batch = self.batch(part.rows[:, rows])
            states = self.core.states(batch)
            sent = states.sent[: self.core.ribs_out.state]
            found = LocRibs(self.receivers, batch.take(states.owner), sent).exits
            pairs = zip(rows[states.owner].tolist(), found, strict=True)
            yield from {(row, each.tobytes()): (row, each) for row, each in pairs}.values()

    def _may_cycle(self, part: Part) -> NDArray[np.bool_]:
        """Only a state that took a guess to find can be missed from a cold start."""
        cycles = part.guessed & (part.verdict == Verdict.STABLE)
        for row in np.flatnonzero(cycles):
            routes = self.table.routes(part.examples[row])
            cycles[row] = bool(Propagation(self.reference(), routes).cycle())
        return np.asarray(cycles)

    def _for_reference(self, prefixes: Indexes) -> list[Part]:
        if not len(prefixes):
            return []
        by_width = Classifier(
            self.kinds, self._signature._replace(details=True), self._live
        ).by_width(prefixes, None)
        parts = []
        for classes in _batches(by_width, CELLS // MOST_BY_REFERENCE):
            count = len(classes.examples)
            verdict = np.full(count, Verdict.UNDECIDED, np.int8)
            parts.append(Part(*classes, verdict, np.zeros(count, np.bool_), np.zeros((0, count))))
        return parts

    def _solve(
        self, kept: NDArray[np.bool_] | None, classes: Classes
    ) -> tuple[Part, NDArray[np.bool_]]:
        """The part, and for which of its classes the pruning was sound."""
        batch, core = self.batch(classes.rows), self.core
        states = core.states(batch)
        verdict = self._verdicts(batch, states, core.ribs_out.state)
        state = batch.zeros(core.ribs_out.state)
        state[:, states.owner] = states.sent[: len(state)]
        part = Part(*classes, verdict, states.guessed, state)
        if kept is None:
            return part, np.ones(batch.count, np.bool_)
        return part, pruning.proven(core, batch, states, kept) & (verdict != Verdict.UNDECIDED)

    def _verdicts(self, batch: Batch, states: States, rows: int) -> NDArray[np.int8]:
        counts = np.bincount(states.owner, minlength=batch.count)
        verdict = np.where(counts, Verdict.STABLE, Verdict.OSCILLATES).astype(np.int8)
        # Several states that agree on every exit are left to the reference, which picks one.
        verdict[states.unfinished | (counts > 1)] = Verdict.UNDECIDED
        several = np.flatnonzero(counts[states.owner] > 1)
        for start in range(0, len(several) - 1, batch.count):
            some = several[start : start + batch.count + 1]
            owner = states.owner[some]
            exits = LocRibs(self.receivers, batch.take(owner), states.sent[:rows, some]).exits
            differ = (owner[1:] == owner[:-1]) & (exits[1:] != exits[:-1]).any(axis=1)
            verdict[owner[1:][differ]] = Verdict.MULTIPLE
        return verdict


def _batches(by_width: Iterable[Classes], depth: int) -> Iterator[Classes]:
    """Cut large by_width and join small ones. A class takes `depth` entries in some arrays."""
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
