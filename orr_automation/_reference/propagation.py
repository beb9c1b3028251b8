"""One prefix in a network: what each router holds, given what the others select."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

from orr_automation._model.routes import Route
from orr_automation._reference.arrival import Paths, winners
from orr_automation._reference.decision import Path, number
from orr_automation._reference.multipath import in_use, next_hop_of
from orr_automation._reference.network import Network, Session
from orr_automation._reference.selection import Selection
from orr_automation._reference.updates import default_route, originates_default

State = Mapping[Selection, Paths]
"""What each selection has chosen. In a stable state, choosing again changes nothing."""

MAX_ROUNDS = 200


@dataclass(frozen=True)
class Outcome:
    """Every router's table in one stable state."""

    held: Mapping[str, Paths]
    best: Mapping[str, Path | None]
    used: Mapping[str, frozenset[Paths]]
    """The paths that share its traffic: one set, or one for each order of arrival."""
    selected: State

    @property
    def exits(self) -> dict[str, str | None]:
        return {router: path.gateway if path else None for router, path in self.best.items()}

    def next_hops(self, router: str) -> tuple[str, ...]:
        """Those in use. Where the order of arrival picks among one exit's, all that it may."""
        found = {next_hop_of(path) for paths in self.used[router] for path in paths}
        return tuple(sorted(filter(None, found), key=number))

    def joined(self, other: "Outcome") -> "Outcome":
        """With the paths in use in another state that has the same exits."""
        return replace(self, used={name: own | other.used[name] for name, own in self.used.items()})


@dataclass(frozen=True)
class Move:
    """A router changes what it selects."""

    router: str
    before: Paths
    after: Paths
    held: Paths
    selection: Selection


def sending(session: Session, state: State, prefix: str) -> Paths:
    """What the sender puts to the session's rules and policies."""
    if originates_default(session.sending_end, prefix):
        return frozenset({Path.at_gateway(default_route(prefix, session.sender))})
    return state.get(session.selection, frozenset())


class Propagation:
    def __init__(self, network: Network, routes: Sequence[Route]) -> None:
        self.network = network
        self.prefix = routes[0].prefix
        self.own: dict[str, set[Path]] = defaultdict(set)
        for path in filter(None, map(network.entering, routes)):
            if path.route.source != "default-originate":
                self.own[path.gateway].add(path)
        self._carry = cache(network.carry)
        # Only gateways and relays send anything, so only they can influence each other.
        self._senders = self.own.keys() | network.relays
        self.selections: dict[str, list[Selection]] = {name: [] for name in sorted(self._senders)}
        for receiver in self.selections:
            for session in network.sessions_into[receiver]:
                found = self.selections.get(session.sender)
                if found is not None and session.selection not in found:
                    found.append(session.selection)

    def empty(self) -> dict[Selection, Paths]:
        return {each: frozenset() for found in self.selections.values() for each in found}

    def held(self, router: str, state: State) -> Paths:
        received = (
            self._carry(session, path)
            for session in self.network.sessions_into[router]
            for path in sending(session, state, self.prefix)
        )
        return frozenset((*self.own.get(router, ()), *filter(None, received)))

    def choices(self, selection: Selection, held: Paths) -> list[Paths]:
        return selection.choices(self.prefix, selection.eligible(held))

    def offered(self, selection: Selection, chosen: Paths) -> Paths:
        """Whichever foreign path a router that is no relay picks, it sends nothing."""
        if selection.router in self.network.relays:
            return chosen
        return frozenset(path for path in chosen if path.learned_from is None)

    def outcomes(self, state: State) -> Iterator[Outcome]:
        """Extend a stable state of the senders to the routers that only listen.

        There is one way to, unless the order of arrival has a say.
        """
        tables = {router: self.held(router, state) for router in self.selections}
        rest = {
            session.selection: None
            for sender in tables
            for session in self.network.sessions_from[sender]
            if session.selection not in state
        }
        for chosen in product(*(self.choices(each, tables[each.router]) for each in rest)):
            whole = {**state, **dict(zip(rest, chosen, strict=True))}
            held = {router: self.held(router, whole) for router in self.network.speakers}
            options = [self._best(name, paths, whole) for name, paths in held.items()]
            for picked in product(*options):
                best, used = (
                    dict(zip(held, each, strict=True)) for each in zip(*picked, strict=True)
                )
                yield Outcome(held, best, used, whole)

    def _best(
        self, router: str, held: Paths, state: State
    ) -> list[tuple[Path | None, frozenset[Paths]]]:
        """For each exit that the router may take, a best path and the sets of paths in use."""
        network = self.network
        decision, speaker = network.own_decision(router), network.speakers[router]
        found = winners(decision, held)
        if len(found) > 1 and (own := network.own_selection(router)) and own in state:
            sent = self.offered(own, state[own])
            found = [path for path in found if self.offered(own, frozenset({path})) == sent]
        by_exit: dict[str, list[Path]] = defaultdict(list)
        for path in found:
            by_exit[path.gateway].append(path)
        return [
            (
                same[0],
                frozenset(Paths(in_use(speaker, network.family, decision, p, held)) for p in same),
            )
            for same in by_exit.values()
        ] or [(None, frozenset())]

    def cycle(self) -> list[Move]:
        """Let the routers take turns from a cold start; the moves that repeat for ever, if any."""
        state = self.empty()
        moves: list[Move] = []
        seen: dict[tuple[Paths, ...], int] = {}
        for _ in range(MAX_ROUNDS):
            key = tuple(state.values())
            if key in seen:
                return moves[seen[key] :]
            seen[key] = len(moves)
            for router, selections in self.selections.items():
                held = self.held(router, state)
                for selection in selections:
                    if state[selection] not in (choices := self.choices(selection, held)):
                        chosen = choices[0]
                        moves.append(Move(router, state[selection], chosen, held, selection))
                        state[selection] = chosen
        return moves[len(moves) // 2 :]
