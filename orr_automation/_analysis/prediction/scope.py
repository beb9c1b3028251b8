"""The prefixes of one family that the same ADD-PATH prefix lists hold, solved in batches."""

from contextlib import suppress
from copy import copy
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.arrival import Arrival
from orr_automation._analysis.prediction.batch import Batch
from orr_automation._analysis.prediction.block import Block, Exits, Multipaths, Points
from orr_automation._analysis.prediction.classes import Classes, Classifier, Pruning, Signature
from orr_automation._analysis.prediction.control_plane import ControlPlane
from orr_automation._analysis.prediction.convergence import Core
from orr_automation._analysis.prediction.exit_points import NONE, ExitPoints
from orr_automation._analysis.prediction.fallback import filled, points_of
from orr_automation._analysis.prediction.fibs import Fibs
from orr_automation._analysis.prediction.kinds import Kinds
from orr_automation._analysis.prediction.loc_ribs import LocRibs, Receivers
from orr_automation._analysis.prediction.numbering import Indexes
from orr_automation._analysis.prediction.parts import CELLS, Part, batches
from orr_automation._analysis.prediction.pruning import Proof, pruning_of
from orr_automation._analysis.prediction.search import Search
from orr_automation._analysis.prediction.supported import BeyondArraysError, is_unknown, unsupported
from orr_automation._analysis.prediction.threads import in_threads
from orr_automation._analysis.prediction.ties import require_room
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Propagation
from orr_automation._reference.stability import Verdict, solve

MOST_BY_REFERENCE = 64
"""Classes in a batch that only the reference solves, so that progress shows."""


class Answers(NamedTuple):
    """The fields of a `Block` that do not need the ideal."""

    verdict: NDArray[np.int8]
    may_cycle: NDArray[np.bool_]
    exit: Exits
    point: Points


class Scope:
    def __init__(
        self, network: Network, kinds: Kinds, prefixes: Indexes, weights: Indexes | None = None
    ) -> None:
        self.network = network
        self._weights = weights
        self.kinds = kinds
        self.table = table = kinds.table
        self.prefixes = prefixes
        self.routers = tuple(network.design.speakers)
        self.points = ExitPoints(network, table.gateways)
        self.classified: dict[object, list[Classes]] = {}
        """All of its prefixes, by how they were told apart."""
        beyond = unsupported(network.design, network.family)
        unknown = kinds.opaque or any(is_unknown(*each) for each in beyond)
        self.signature = Signature.of(network, kinds)._replace(prefix=unknown)
        self.plane: ControlPlane | None = None
        if not (beyond or unknown or self.signature.text):
            with suppress(BeyondArraysError):
                plane = ControlPlane(network, kinds, self.points, table.prefixes[int(prefixes[0])])
                require_room(plane)
                self.plane = plane

    def rerouted(self, network: Network) -> "Scope":
        """As `ControlPlane.rerouted`."""
        scope = copy(self)
        for name in ("receivers", "parts", "_core", "_arrival", "_fibs"):
            vars(scope).pop(name, None)
        scope.network, scope.plane = network, self.plane and self.plane.rerouted(network)
        return scope

    @cached_property
    def receivers(self) -> Receivers:
        assert self.plane
        return Receivers(self.plane, self.routers)

    @cached_property
    def pruning(self) -> Pruning | None:
        return pruning_of(self.plane) if self.plane else None

    @cached_property
    def parts(self) -> list[Part]:
        return self.solve(self.prefixes)

    def batch(self, rows: NDArray[np.int64]) -> Batch:
        assert self.plane
        return Batch.of(self.plane.variants, rows)

    def reference(self) -> Network:
        """The network for classes that go to the reference."""
        return self.network

    def solve(self, prefixes: Indexes) -> list[Part]:
        """Some of the scope's prefixes."""
        if self.plane is None:
            return self._for_reference(prefixes)
        parts, left = [], prefixes
        if (irregular := (self.kinds.by_reference | self.plane.irregular) & self.plane.live).any():
            totals = np.concatenate(([0], np.cumsum(irregular[self.kinds.of_row])))
            apart = np.diff(totals[self.table.offsets])[prefixes] > 0
            parts, left = self._for_reference(prefixes[apart]), prefixes[~apart]
        depth = max(len(self.routers), self._core.depth, self.receivers.groups.ribs_out.size)
        for pruning in (None,) if self.pruning is None else (self.pruning, None):
            found = list(batches(self._classes(left, pruning), depth)) if len(left) else []
            solved = list(in_threads(partial(self._solve, pruning), found))
            parts += [part.only(sound) for part, sound in solved if sound.any()]
            left = np.concatenate([left[:0], *(p.prefixes[~ok[p.class_of]] for p, ok in solved)])
        return parts

    def block(self, part: Part, first: int) -> Block:
        """`first` is the number of the part's first class."""
        classes = np.arange(first, first + len(part.examples))
        plain, sizes = part.by_reference.copy(), part.sizes
        if self._weights is not None:
            sizes = np.bincount(part.class_of, self._weights[part.prefixes]).astype(np.int64)
        if plain.all():
            block = Block.blank(self.network.family, classes, self.points, len(self.routers))
        else:
            ribs = LocRibs(self.receivers, self.batch(part.rows), part.state)
            points, multipath, unsure = self._fibs.of(ribs)
            stable = part.verdict == Verdict.STABLE
            plain |= stable & (unsure | ribs.ambiguous())
            known = stable & ~plain
            block = Block(
                self.network.family,
                classes,
                self.points,
                verdict=part.verdict.copy(),
                may_cycle=self._may_cycle(part),
                exit=ribs.exits,
                point=points,
                ideal=ribs.ideal,
                ideal_point=ribs.ideal_points,
                asked=ribs.asked(),
                outranked=ribs.outranked(),
                split=ribs.split(),
                held=ribs.held(sizes * known),
                multipath=Multipaths(*(each[known[multipath.rows]] for each in multipath)),
            )
            block.exit[~stable] = block.point[~stable] = NONE
            block.outranked[~stable] = block.split[~stable] = False
        rows = np.flatnonzero(plain).tolist()
        asked = ((row, self.table.routes(part.examples[row]), int(sizes[row])) for row in rows)
        return filled(block, self.reference(), asked) if rows else block

    def answers(self, part: Part) -> Answers:
        if part.by_reference.any():
            block = self.block(part, 0)
            return Answers(block.verdict, block.may_cycle, block.exit, block.point)
        points = LocRibs(self.receivers, self.batch(part.rows), part.state).points
        points[part.verdict != Verdict.STABLE] = NONE
        return Answers(part.verdict, self._may_cycle(part), self.receivers.exits(points), points)

    def verdicts(self, part: Part) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
        """Only those of `answers`."""
        verdict, may_cycle = part.verdict.copy(), self._may_cycle(part)
        for row in np.flatnonzero(part.by_reference).tolist():
            solution = solve(self.reference(), self.table.routes(part.examples[row]))
            verdict[row], may_cycle[row] = solution.verdict, solution.may_cycle
        return verdict, may_cycle

    def outcomes(self, part: Part, rows: Indexes) -> tuple[Indexes, Points]:
        """For some classes of a part, each stable state's class and exit points."""
        plain = part.by_reference[rows]
        states = np.flatnonzero(np.isin(part.owner, rows[~plain]))
        owners = [part.owner[states]]
        found: list[Points] = [np.zeros((0, len(self.routers)), np.int16)]
        if len(states):
            batch = self.batch(part.rows).take(owners[0])
            found.append(LocRibs(self.receivers, batch, part.states[:, states]).points)
        for row in rows[plain].tolist():
            for outcome in solve(self.reference(), self.table.routes(part.examples[row])).outcomes:
                owners.append(np.array([row]))
                found.append(points_of(outcome, self.points, self.routers)[None])
        return np.concatenate(owners), np.concatenate(found, dtype=np.int32)

    @cached_property
    def _core(self) -> Core:
        assert self.plane
        return Core(self.plane)

    @cached_property
    def _arrival(self) -> Arrival:
        assert self.plane
        return Arrival(self.plane)

    @cached_property
    def _fibs(self) -> Fibs:
        return Fibs(self.receivers, self._arrival)

    def _classes(self, prefixes: Indexes, pruning: Pruning | None) -> list[Classes]:
        assert self.plane
        live, signature = self.plane.live, self.signature
        key = signature, *(flags.tobytes() for flags in (live, *(pruning or ())))
        if prefixes is self.prefixes and key in self.classified:
            return self.classified[key]
        found = Classifier(self.kinds, signature, live).by_width(prefixes, pruning)
        return self.classified.setdefault(key, found) if prefixes is self.prefixes else found

    def _may_cycle(self, part: Part) -> NDArray[np.bool_]:
        cycles = part.restless.copy()
        for row in np.flatnonzero(cycles):
            routes = self.table.routes(part.examples[row])
            cycles[row] = bool(Propagation(self.reference(), routes).cycle())
        return cycles

    def _for_reference(self, prefixes: Indexes) -> list[Part]:
        if not len(prefixes):
            return []
        up = np.array([name in self.network.speakers for name in self.table.gateways], np.bool_)
        classifier = Classifier(
            self.kinds, self.signature._replace(details=True), up[self.kinds.gateway]
        )
        found = batches(classifier.by_width(prefixes, None), CELLS // MOST_BY_REFERENCE)
        return list(map(Part.for_reference, found))

    def _solve(self, pruning: Pruning | None, classes: Classes) -> tuple[Part, NDArray[np.bool_]]:
        """The part, and for which of its classes the pruning was sound."""
        batch, core = self.batch(classes.rows), self._core
        by_arrival = self._arrival.matters(batch)
        states = Search(core, self.receivers, batch).states(left_out=by_arrival)
        sent = states.sent[: core.ribs_out.state].copy()
        part = Part(
            *classes,
            states.verdict,
            states.by_reference,
            states.guessed,
            states.restless,
            sent,
            states.owner,
        )
        if pruning is None:
            return part, np.ones(batch.count, np.bool_)
        proof = Proof(core, pruning, batch)
        sound = proof.of(states)
        for row in np.flatnonzero(by_arrival & ~sound).tolist():
            rows = classes.rows[:, row]
            routes = [self.table.route(classes.examples[row], each) for each in rows[rows >= 0]]
            sound[row] = proof.by_reference(self.reference(), row, routes)
        return part, sound
