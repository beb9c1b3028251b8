"""Whether a router really departs from the prediction, and what its tables show of the cause."""

from collections.abc import Iterator

from orr_automation._analysis.validation.observation import Observation
from orr_automation._model.observed import is_own, peer_address
from orr_automation._model.routes import Route
from orr_automation._model.snapshot import HeldPath
from orr_automation._model.wording import listing
from orr_automation._reference.decision import Path, losers, number
from orr_automation._reference.multipath import next_hop_of
from orr_automation._reference.network import Network, Session
from orr_automation._reference.propagation import Outcome

_ATTRIBUTES = {"weight": "weight", "local_pref": "LOCAL_PREF", "origin": "origin", "med": "MED"}


class Diagnosis:
    """One router and prefix. Without an `outcome`, no gateway hears the prefix."""

    def __init__(
        self, network: Network, seen: Observation, router: str, key: str, outcome: Outcome | None
    ) -> None:
        self.network = network
        self.seen = seen
        self.router = router
        self.key = key
        self.outcome = outcome
        self.chosen = outcome.best[router] if outcome else None
        self.expected = self.chosen.gateway if self.chosen else None
        self.exits = seen.exits(router, key)
        self.held = seen.paths(router, key)
        self.wanted = [path for path in self.held if self._exit(path) == self.expected]
        self.used = [path for path in self.held if path.valid and (path.best or path.multipath)]
        self.hops = tuple(sorted({path.next_hop or "" for path in self.used}))

    def agrees(self) -> bool:
        if self.exits != {self.expected}:
            return self._is_tie() or self._is_inactive()
        if self.outcome is None or self.expected in (None, self.router):
            return True
        owner = self.seen.entries.owner
        seen = set(map(owner, self.hops))
        marked = all(path.multipath is not None for path in self.used)
        for paths in self.outcome.used[self.router]:
            hops = [next_hop_of(path) for path in paths]
            known = {owner(hop) for hop in hops if hop and not self._stands_in(hop)}
            unknown = sum(not hop or self._stands_in(hop) for hop in hops)
            if len(seen - known) <= unknown and (not marked or known <= seen):
                return True
        return False

    def cause(self) -> str | None:
        if self.outcome is None:
            return "no gateway hears the prefix"
        if self.exits == {self.expected}:
            return next(self._of_next_hops(), None)
        if self.expected is None or self.wanted:
            return next(self._in_own_table(), None)
        return next(self._upstream(self.expected), None)

    def _exit(self, path: HeldPath) -> str:
        return self.seen.gateway(self.router, path)

    def _name(self, address: str | None) -> str:
        return self.seen.entries.owner(address or "")

    def _stands_in(self, hop: str) -> bool:
        """The intent has no IPv6 address of this router, which the routers do."""
        routers, name = self.network.intent.routers, self._name(hop)
        ipv6 = any(":" in self._name(each) for each in self.hops)
        return ipv6 and ":" not in hop and name in routers and not routers[name].loopback6

    def _is_tie(self) -> bool:
        """BGP cannot tell the observed best path from the expected one, so both are right."""
        lost = self._replay()
        contenders = (path for path in self.held if path.best), self.wanted
        usable = [[lost.get(path) for path in paths if path.valid] for paths in contenders]
        tied = {None, "tie"}
        return bool(usable[0]) and set(usable[0]) <= tied and not tied.isdisjoint(usable[1])

    def _is_inactive(self) -> bool:
        """BIRD and Junos mark no best path under another protocol's route, which is reported."""
        waiting = self.exits == {None} and any(path.valid for path in self.wanted)
        return waiting and self._overriding(self.router) is not None

    def _overriding(self, router: str) -> str | None:
        fib = self.seen.states[router].fib
        entries = fib.entries.only([self.key]) if fib else ()
        return next((entry.protocol for entry in entries if entry.protocol != "bgp"), None)

    def _of_next_hops(self) -> Iterator[str]:
        assert self.outcome and self.chosen
        predicted = set(map(self._name, self.outcome.next_hops(self.router)))
        for path in self.used:
            sender, hop = self._name(path.neighbor), self._name(path.next_hop)
            if hop in predicted:
                continue
            if not path.best:
                yield from self._unpredicted(path)
                yield f"it shares the traffic with the path through {self._exit(path)}"
            there = [p for p in self.seen.paths(sender, self.key) if p.valid]
            same = [p for p in there if self.seen.gateway(sender, p) == self.expected]
            if hop == sender:
                yield f"{sender} sets the next hop to itself"
            if any(self._name(each.next_hop) == hop for each in same):
                yield f"{sender} passes the next hop on unchanged"
            if same:
                yield f"the next hop is changed between {sender} and {self.router}"
        for hop in sorted(predicted - set(map(self._name, self.hops))):
            idle = [path for path in self.held if self._name(path.next_hop) == hop]
            if any(path.valid for path in idle):
                yield f"it holds a path with the next hop {hop}, but does not use it"
            yield (
                f"it cannot resolve {hop}"
                if idle
                else f"no path with the next hop {hop} reaches it"
            )

    def _in_own_table(self) -> Iterator[str]:
        if self.wanted and not any(path.valid for path in self.wanted):
            yield f"it holds the expected path, but cannot resolve {self.wanted[0].next_hop}"
        best = [path for path in self.held if path.best]
        for path in (*best, *self.wanted):
            yield from self._changed(path)
        lost = self._replay()
        for step in (lost[path] for path in best if path in lost):
            for path in (*best, *self.wanted) if step == "distance" else ():
                yield from self._other_cost(path)
            if step != "next hop":
                yield f"its best path should lose within its own table, at {step}"
        for path in best:
            yield from self._unpredicted(path)
        if self.wanted and not best:
            yield "it holds the expected path, but has chosen none"

    def _predicted(self, path: HeldPath) -> list[Path]:
        """What the prediction has in the place of a held path."""
        sender = None if is_own(path, self.seen.names) else self._name(path.neighbor)
        held = self.outcome.held[self.router] if self.outcome else ()
        return [p for p in held if (p.gateway, p.learned_from) == (self._exit(path), sender)]

    def _changed(self, path: HeldPath) -> Iterator[str]:
        predicted = [each for each in self._predicted(path) if each.route.as_path == path.as_path]
        for name, title in _ATTRIBUTES.items() if predicted else ():
            values = sorted({getattr(each, name) or 0 for each in predicted})
            if (value := getattr(path, name)) not in values:
                yield f"its path through {self._exit(path)} has {title} {value}, not {values[0]}"

    def _unpredicted(self, path: HeldPath) -> Iterator[str]:
        if self._predicted(path):
            return
        if is_own(path, self.seen.names):
            yield "it has a path of its own that is not among the routes"
        gateway = self._exit(path)
        if gateway not in self.network.speakers:
            yield f"its best path comes from {gateway}, which is no BGP router of the intent"
        yield f"{self._name(path.neighbor)} sends it a path through {gateway} that is not predicted"

    def _other_cost(self, path: HeldPath) -> Iterator[str]:
        via = self.network.next_hops.via(self.router, path.next_hop, self._exit(path))
        ranked = self.network.speakers[self.router].view.ranking is not None
        if path.igp_cost is not None and not (path.external or ranked):
            cost = self.network.hop_cost(self.router, via)
            if cost != path.igp_cost:
                yield f"its IGP cost to {via} is {path.igp_cost}, not {cost:.0f}"

    def _upstream(self, gateway: str) -> Iterator[str]:
        assert self.chosen
        if gateway in self.seen.states and self.chosen.route.source != "default-originate":
            own = [p for p in self.seen.paths(gateway, self.key) if is_own(p, self.seen.names)]
            if not own:
                does = "hear" if self.chosen.route.source == "ebgp" else "originate"
                yield f"{gateway} does not {does} the route"
            if gateway not in self.network.relays and not any(path.best for path in own):
                yield f"{gateway} prefers another path, so it does not advertise its own"
        feeds = [
            session
            for session in self.network.sessions_into[self.router]
            if session.sender == self.chosen.learned_from
        ]
        if feeds and not any(map(self._up, feeds)):
            yield f"its session to {feeds[0].sender} is down"
        for session in (each for each in feeds if each.sender in self.seen.states):
            yield from self._at_sender(session, gateway)

    def _at_sender(self, session: Session, gateway: str) -> Iterator[str]:
        sender, end = session.sender, session.sending_end
        paths = self.seen.paths(sender, self.key)
        there = [path for path in paths if self.seen.gateway(sender, path) == gateway]
        if not there and sender != gateway:
            yield f"the expected path does not reach {sender}"
        if there and not any(path.valid for path in there):
            yield f"{sender} cannot resolve {there[0].next_hop}"
        if not any(path.best for path in paths) and (protocol := self._overriding(sender)):
            yield f"at {sender}, a {protocol} route takes the place of BGP's"
        state = self.seen.session(sender, end.address, end.family)
        if state and end.send != "best" and state.sends_add_path is False:
            yield f"ADD-PATH is not negotiated with {sender}"
        roots, active = end.view.roots, self.seen.states[sender].active_roots
        if roots and active.get(roots[0], roots[0]) != roots[0]:
            yield f"{sender} does not use the group's primary root"
        if state and state.advertised is not None and self.chosen:
            sent = {self._name(p.next_hop) for p in state.advertised if p.prefix == self.key}
            if self._name(self.chosen.next_hop) in sent:
                yield f"{sender} sends the expected path, but it is dropped on import"
            yield f"{sender} holds the expected path, but does not send it"
        others = {self._exit(p) for p in self.held if self._name(p.neighbor) == sender}
        if there and others and end.send == "best":
            yield f"{sender} holds the expected path, but sends the one through {listing(others)}"

    def _up(self, session: Session) -> bool:
        end = session.receiving_end
        state = self.seen.session(self.router, end.address, end.family)
        return state is not None and state.established

    def _replay(self) -> dict[HeldPath, str]:
        """Where each path of the router's own table should lose."""
        known = self.network.speakers
        paths = {
            held: self._as_path(held)
            for held in self.held
            if held.valid and self._exit(held) in known
        }
        lost = dict(losers(self.network.own_decision(self.router), set(paths.values())))
        steps = {held: lost[path] for held, path in paths.items() if path in lost}
        return steps | {held: "next hop" for held in self.held if held not in paths}

    def _as_path(self, held: HeldPath) -> Path:
        session = self.seen.session(self.router, held.neighbor or "", self.network.family)
        gateway, own = self._exit(held), is_own(held, self.seen.names)
        neighbor = self.seen.names.get(held.neighbor or "")
        router_id = self.network.intent.routers[neighbor].bgp_id if neighbor else None
        peer_id = held.originator_id or router_id or (session.router_id if session else None)
        route = Route(
            *(held.prefix, gateway, held.as_path, held.med, held.local_pref, held.origin),
            source="ebgp" if held.neighbor else held.source or "static",
            **{name: getattr(held, name) for name in ("weight", "aigp", "zero_med")},
        )
        return Path.at_gateway(route)._replace(
            learned_from=None if own else held.neighbor,
            via=gateway if own else self.network.next_hops.via(self.router, held.next_hop, gateway),
            originator=number(peer_id),
            cluster_list=held.cluster_list,
            peer=number(peer_address(held.neighbor)),
        )
