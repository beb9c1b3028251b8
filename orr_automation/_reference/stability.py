"""All the stable states of one prefix.

Simulation finds one stable state at most, and cannot show that there is none. So each selection
gets bounds: the paths that it must choose in every stable state, and those that it may. They are
narrowed until they meet, which proves that there is one state and that BGP reaches it. Where they
do not meet, one path is assumed chosen, then not chosen, within a budget: in general the question
is NP-complete.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

from orr_automation._model.routes import Route
from orr_automation._reference.arrival import Paths
from orr_automation._reference.decision import Path
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Outcome, Propagation
from orr_automation._reference.selection import Bounds, Selection

Bound = dict[Selection, Paths]

BUDGET = 2_000_000
"""Paths looked at per prefix before it is called undecided: some seconds."""
MAX_OUTCOMES = 16


class Verdict(IntEnum):
    STABLE = 0
    MULTIPLE = 1
    OSCILLATES = 2
    UNDECIDED = 3


@dataclass(frozen=True)
class Solution:
    verdict: Verdict
    outcomes: tuple[Outcome, ...]
    """Stable states that differ in some router's exit."""
    complete: bool
    """There are no others."""
    may_cycle: bool = False
    """There is one stable state, yet from a cold start some timing never reaches it."""

    @property
    def outcome(self) -> Outcome | None:
        return self.outcomes[0] if self.verdict == Verdict.STABLE else None


def solve(network: Network, routes: Sequence[Route], budget: int = BUDGET) -> Solution:
    """Judge one prefix, given all of its routes."""
    propagation = Propagation(network, routes)
    search = _Search(propagation, budget)
    outcomes: dict[tuple[str | None, ...], Outcome] = {}
    complete = True
    try:
        for outcome in search.outcomes():
            exits = tuple(outcome.exits.values())
            outcomes[exits] = outcomes[exits].joined(outcome) if exits in outcomes else outcome
            if len(outcomes) == MAX_OUTCOMES:
                complete = False
                break
    except _OutOfBudgetError:
        complete = False
    if len(outcomes) > 1:
        verdict = Verdict.MULTIPLE
    elif not complete:
        verdict = Verdict.UNDECIDED
    else:
        verdict = Verdict.STABLE if outcomes else Verdict.OSCILLATES
    may_cycle = verdict == Verdict.STABLE and search.guessed and bool(propagation.cycle())
    return Solution(verdict, tuple(outcomes.values()), complete, may_cycle)


class _OutOfBudgetError(Exception):
    pass


class _Search:
    def __init__(self, propagation: Propagation, budget: int) -> None:
        self.propagation = propagation
        self.budget = budget
        self.guessed = False

    def outcomes(self) -> Iterator[Outcome]:
        for state in self.states():
            for place, outcome in enumerate(self.propagation.outcomes(state)):
                self._spend(len(outcome.held) * 10 if place else 0)
                yield outcome

    def states(self) -> Iterator[Bound]:
        pending = [(self.propagation.empty(), self._all_that_could_arrive())]
        while pending:
            must, may = pending.pop()
            if not self._narrow(must, may):
                continue
            unsure = [(each, path) for each in may for path in may[each] - must[each]]
            if not unsure:
                yield must
                continue
            self.guessed = True
            selection, path = min(unsure, key=_most_decisive)
            pending.append((dict(must), may | {selection: may[selection] - {path}}))
            pending.append((must | {selection: must[selection] | {path}}, dict(may)))

    def _all_that_could_arrive(self) -> Bound:
        may, before = self.propagation.empty(), None
        while may != before:
            before = dict(may)
            for router, selections in self.propagation.selections.items():
                held = self._held(router, may)
                if router not in self.propagation.network.relays:
                    held = frozenset(self.propagation.own[router])
                may |= {each: each.eligible(held) for each in selections}
        return may

    def _narrow(self, must: Bound, may: Bound) -> bool:
        """Tighten the bounds in place; false if no stable state lies between them."""
        changed = True
        while changed:
            changed = False
            for router, selections in self.propagation.selections.items():
                surely, possibly = self._held(router, must), self._held(router, may)
                for each in selections:
                    mode = each.mode(self.propagation.prefix)
                    table = each.eligible(surely), each.eligible(possibly)
                    if not (bounds := self._bounds(each, table, (must[each], may[each]))):
                        return False
                    low, high = bounds[0] | must[each], bounds[1] & may[each]
                    if not low <= high or (mode == "best" and len(low) > 1):
                        return False
                    if mode == "best" and low:
                        high = low
                    changed |= (low, high) != (must[each], may[each])
                    must[each], may[each] = low, high
        return True

    def _bounds(self, selection: Selection, table: Bounds, known: Bounds) -> Bounds | None:
        """None if nothing that it may select from the table lies within what is known."""
        prefix, offered = self.propagation.prefix, self.propagation.offered
        if table[0] != table[1]:
            low, high = selection.bounds(prefix, *table)
            return offered(selection, low), offered(selection, high)
        choices = (offered(selection, each) for each in selection.choices(prefix, table[0]))
        fitting = [each for each in choices if known[0] <= each <= known[1]]
        return (Paths.intersection(*fitting), Paths.union(*fitting)) if fitting else None

    def _held(self, router: str, bound: Bound) -> Paths:
        held = self.propagation.held(router, bound)
        self._spend((1 + len(held)) * (1 + len(self.propagation.selections[router])))
        return held

    def _spend(self, paths: int) -> None:
        self.budget -= paths
        if self.budget < 0:
            raise _OutOfBudgetError


def _most_decisive(choice: tuple[Selection, Path]) -> tuple[object, ...]:
    """Good paths near their gateway first: all else follows from them."""
    selection, path = choice
    hops = path.learned_from is not None, len(path.cluster_list) + len(path.confederation_path)
    return -path.local_pref, path.length, hops, selection.router, path.gateway, repr(path)
