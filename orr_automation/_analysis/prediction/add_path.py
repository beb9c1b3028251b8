"""How many paths the clients need for their ideal exits."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import count

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.prediction.batch import Batch, several
from orr_automation._analysis.prediction.fallback import gateway_policies
from orr_automation._analysis.prediction.loc_ribs import LocRibs
from orr_automation._analysis.prediction.numbering import Indexes, occurring
from orr_automation._analysis.prediction.parts import Part
from orr_automation._analysis.prediction.scope import Scope
from orr_automation._analysis.prediction.threads import in_threads
from orr_automation._model import roles
from orr_automation._model.speaker import Neighbor
from orr_automation._model.values import AddPath
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.stability import Verdict

SUSPECTS = 8


def with_add_path(design: Design, paths: int) -> Design:
    """Reflectors send all paths to each other and so many to clients, where those can take them."""
    intent = design.intent
    names, reflectors = roles.names_by_address(intent), roles.reflectors(intent)

    def changed(router: str, end: Neighbor) -> Neighbor:
        other = names.get(end.address)
        send: AddPath
        if router in reflectors and other in reflectors:
            send = "all"
        elif end.role == "client":
            send = paths if paths > 1 else "best"
        elif other in reflectors and end.role == "internal":
            return replace(end, receive=intent.routers[router].add_path_receive)
        else:
            return end
        receive = intent.routers[router].add_path_receive
        return replace(end, send=send, send_prefixes=(), receive=receive)

    return design.replacing(
        {
            name: replace(
                speaker,
                neighbors=tuple(map(partial(changed, name), speaker.neighbors)),
                listen=tuple(map(partial(changed, name), speaker.listen)),
            )
            for name, speaker in design.speakers.items()
        }
    )


class _Trial(Scope):
    """A scope with ADD-PATH to all clients. Their number of paths can change between solves."""

    def __init__(self, scope: Scope, design: Design) -> None:
        self._family, self._topology = scope.network.family, scope.network.topology
        self._original = scope.network.design
        self._networks = cache(lambda paths: self._connect(with_add_path(self._original, paths)))
        self.paths = 1
        super().__init__(self._connect(design), scope.kinds, scope.prefixes)
        self.classified = scope.classified

    def batch(self, rows: NDArray[np.int64]) -> Batch:
        assert self.plane
        return Batch.of(self.plane.variants, rows, self.paths)

    def reference(self) -> Network:
        return self._networks(self.paths)

    def _connect(self, design: Design) -> Network:
        return Network(design, self._family, topology=self._topology)


def smallest(scopes: Sequence[Scope]) -> int | None:
    """Each number is tried on a few suspects first, and on all prefixes only if those pass."""
    if not scopes or not roles.clients(scopes[0].network.intent):
        return 1
    design, counts = with_add_path(scopes[0].network.design, 2), np.diff(scopes[0].table.offsets)
    trials = [_Trial(scope, design) for scope in scopes]
    suspects = [_ever_fewer(scope) for scope in scopes]
    for paths in count(1):
        for trial in trials:
            trial.paths = paths
        found = (_witnesses(*each) for each in zip(trials, suspects, strict=True))
        missed = next(filter(len, found), None)
        if missed is None:
            return paths
        if counts[missed].min() <= paths:
            break  # that prefix has no more paths to send
    return None


def _witnesses(trial: _Trial, suspects: list[Indexes]) -> Indexes:
    """Some prefixes that show the number to be too small. They go on top of the suspects."""
    while len(suspects) > 1:
        if len(missed := _missed(trial, trial.solve(suspects.pop()))):
            break
    else:
        missed = _missed(trial, parts := trial.solve(suspects[0]))
        suspects[0] = np.concatenate([missed[:0], *(_open(trial, p, missed) for p in parts)])
    if len(missed) > SUSPECTS:
        suspects += [missed[:-SUSPECTS], missed[-SUSPECTS:]]
    elif len(missed):
        suspects.append(missed)
    return missed


def _open(trial: _Trial, part: Part, missed: Indexes) -> Indexes:
    """The prefixes that a higher number must still try. The others are sent all they can be."""
    if trial.plane is None or trial.paths == 1:
        return part.prefixes
    more = trial.batch(part.rows).filled.sum(axis=0) > trial.paths
    more |= part.by_reference | np.isin(part.examples, missed)
    return np.compress(more[part.class_of], part.prefixes)


def _ever_fewer(scope: Scope) -> list[Indexes]:
    """All prefixes, and then those with the most paths that count."""
    examples = np.concatenate([part.examples for part in scope.parts])
    widths = np.concatenate([(part.rows >= 0).sum(axis=0) for part in scope.parts])
    widest = examples[np.argsort(widths)]
    return [scope.prefixes, widest[-len(widest) // 50 - SUSPECTS :], widest[-SUSPECTS:]]


def _missed(scope: Scope, parts: list[Part]) -> Indexes:
    """A prefix of each class on which some client outside policy groups lacks its ideal exit."""
    intent = scope.network.intent
    judged = roles.clients(intent) - gateway_policies(intent, scope.network.family).keys()
    columns = np.array([name in judged for name in scope.routers])

    def missed(part: Part) -> Indexes:
        if part.by_reference.any():
            block = scope.block(part, 0)
            return np.compress(((block.exit != block.ideal) & columns).any(axis=1), part.examples)
        wrong = part.verdict != Verdict.STABLE
        groups = occurring(scope.receivers.groups.of_router[columns])
        ribs = LocRibs(scope.receivers, scope.batch(part.rows), part.state)
        # A router that is left with the ideal's paths picks the ideal among them.
        differ = ribs.survivors != ribs.ideal_candidates
        differ |= scope.receivers.unlike_ideal[:, None] & several(ribs.survivors)
        if len(rows := np.flatnonzero(differ[groups].any(axis=0) & ~wrong)):
            ribs = LocRibs(scope.receivers, ribs.batch.take(rows), part.state[:, rows])
            wrong[rows] = ((ribs.exits != ribs.ideal) & columns).any(axis=1)
        return np.compress(wrong, part.examples)

    return np.concatenate([scope.prefixes[:0], *in_threads(missed, parts)])
