"""What policy did to the paths on their way to a router, in one stable state."""

from collections.abc import Iterator

from orr_automation._reference.decision import Path
from orr_automation._reference.network import Network, Session
from orr_automation._reference.propagation import Outcome, sending


class Trail:
    def __init__(self, network: Network, outcome: Outcome, prefix: str) -> None:
        self._network = network
        self._outcome = outcome
        self._prefix = prefix

    def terms(self, router: str, path: Path) -> tuple[str, ...]:
        """Those that acted on a path that the router holds, from its gateway on."""
        for session in self._network.sessions_into[router]:
            for sent in self._sending(session) if session.sender == path.learned_from else ():
                if self._network.carry(session, sent) == path:
                    acted = self._network.updates.update(session, sent).acted
                    return *self.terms(session.sender, sent), *acted
        return ()

    def stopped(self, router: str) -> Iterator[tuple[Session, Path, str]]:
        """The paths that a filter or their next hop keeps from the router or its reflectors."""
        network, upstream = self._network, [router]
        for name in upstream:
            for session in network.sessions_into[name]:
                if session.sender in network.relays and session.sender not in upstream:
                    upstream.append(session.sender)
                held = self._outcome.held[session.sender]
                for path in self._sending(session) | (held - session.selection.eligible(held)):
                    update = network.updates.update(session, path)
                    if update.stopped == "filter":
                        yield session, path, update.acted[-1]
                    elif update.unresolved:
                        hop = update.unresolved.next_hop or path.gateway
                        yield session, path, f"{name} has no route to the next hop {hop}"

    def _sending(self, session: Session) -> frozenset[Path]:
        return sending(session, self._outcome.selected, self._prefix)
