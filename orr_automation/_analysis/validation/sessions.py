"""Sessions as negotiated, and the paths that came over them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from orr_automation._analysis.validation.observation import (
    Observation,
    Prefixes,
    Rib,
    family_of_key,
)
from orr_automation._model.findings import Code, Finding
from orr_automation._model.values import ROUTED, Family, rib_of
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network, Session
from orr_automation._reference.updates import DEFAULT_ROUTES

SESSION_DOWN = Code(
    "session-down",
    "error",
    "A session of the design is missing or not established.",
    "Push both of its ends; check that its two addresses reach each other.",
)
ADD_PATH_NOT_NEGOTIATED = Code(
    "add-path-not-negotiated",
    "error",
    "The design sends several paths over a session that has not negotiated ADD-PATH.",
    "Push both ends and reset the session, or set `add_path_receive: false` on the receiver.",
)
ADD_PATH_UNKNOWN = Code(
    "add-path-unknown",
    "error",
    "Neither end of a session that needs ADD-PATH says whether it is negotiated.",
    "Collect from the other end too.",
    unchecked=True,
)
TOO_MANY_PATHS = Code(
    "too-many-paths",
    "warning",
    "A neighbour sends more paths for one prefix than the design allows.",
    "Run `orr drift` on the sender.",
)
STALE_PATH = Code(
    "stale-path",
    "warning",
    "A router holds a path that is marked stale, or that its gateway no longer has.",
    "Wait for graceful restart to end; if the path stays, reset the session that it came over.",
)
EQUAL_NEXT_HOPS = Code(
    "equal-next-hops",
    "warning",
    "A route server sends a member several paths for one prefix with the same next hop.",
    "Find the member that announces several paths, or sets another's next hop.",
)
MEMBER_SENDS_ADD_PATH = Code(
    "member-sends-add-path",
    "warning",
    "An IXP member offers to send several paths; it should only receive them.",
    "Have the member configure ADD-PATH as receive only.",
)


def _sessions(network: Network) -> Iterator[Session]:
    for sessions in network.sessions_into.values():
        yield from sessions


def established(
    network: Network, family: Family, seen: Observation, judged: Collection[str]
) -> Iterator[Finding]:
    """The sessions that carry one family, whether or not its routes are computed."""
    down: dict[str, set[str]] = defaultdict(set)
    for sender, receiver, _, end in network.established(family):
        state = seen.session(receiver, end.address, family)
        if state is None and family not in ROUTED and receiver in judged:  # not all are listed
            state = next(
                (s for s in seen.states[receiver].sessions if s.address == end.address), None
            )
        if end.family == family and receiver in judged and not (state and state.established):
            down[receiver].add(sender)
            down[sender].add(receiver)
    # One finding for each router at fault: the end that has lost the most sessions.
    while down and down[router := max(sorted(down), key=lambda name: len(down[name]))]:
        others = sorted(down.pop(router))
        yield SESSION_DOWN(
            f"{router}: no {family} session with {listing(others)}", [router, *others]
        )
        for other in others:
            down[other].discard(router)


def negotiated(network: Network, seen: Observation, judged: Collection[str]) -> Iterator[Finding]:
    faults: dict[tuple[Code, str], list[str]] = defaultdict(list)
    for session in _sessions(network):
        family = session.sending_end.family
        near = seen.session(session.sender, session.sending_end.address, family)
        far = seen.session(session.receiver, session.receiving_end.address, family)
        ends = [end for end in (near, far) if end]
        if session.sender not in judged and session.receiver not in judged:
            continue
        if not ends or not all(end.established for end in ends):
            continue
        answers = {near.sends_add_path if near else None, far.receives_add_path if far else None}
        if session.selection.add_path != "best" and (False in answers or True not in answers):
            code = ADD_PATH_NOT_NEGOTIATED if False in answers else ADD_PATH_UNKNOWN
            faults[code, session.sender].append(session.receiver)
        offers = far and far.neighbor_offers_add_path
        if session.sending_end.role == "route-server" and (offers or True in answers):
            faults[MEMBER_SENDS_ADD_PATH, session.sender].append(session.receiver)
    what = {
        ADD_PATH_NOT_NEGOTIATED: "has not negotiated sending several paths to",
        ADD_PATH_UNKNOWN: "may or may not send several paths to",
        MEMBER_SENDS_ADD_PATH: "offers to send several paths to",
    }
    for (code, sender), receivers in faults.items():
        yield code(f"{sender} {what[code]} {listing(receivers)}", [sender, *receivers])


def received(networks: Sequence[Network], rib: Rib, prefixes: Prefixes) -> Iterator[Finding]:
    """What crossed the sessions into a router, by its own table."""
    for network in networks:
        for session in network.sessions_into[rib.router]:
            address = session.receiving_end.address
            rows = rib.rows(kind.neighbor == address for kind in rib.kinds)
            yield from _path_sets(session, rib.prefix[rows], rib, rows, prefixes)


def advertised(network: Network, seen: Observation, judged: Collection[str]) -> Iterator[Finding]:
    """What crossed the sessions to routers that were not read, by the sender's account."""
    for session in _sessions(network):
        end = session.sending_end
        state = seen.session(session.sender, end.address, end.family)
        if session.sender in judged and session.receiver not in judged and state:
            hops = defaultdict(list)
            for sent in state.advertised or ():
                hops[sent.prefix].append(sent.next_hop)
            yield from _too_many(
                session, {prefix: len(each) for prefix, each in hops.items()}.items()
            )
            yield from _repeated(
                session, [p for p, each in hops.items() if len(set(each)) < len(each)]
            )


def _path_sets(
    session: Session, over: NDArray[np.int64], rib: Rib, rows: NDArray[np.bool_], prefixes: Prefixes
) -> Iterator[Finding]:
    selection, counts = session.selection, np.bincount(over)
    mode = "best" if selection.add_path_prefixes else selection.add_path
    if mode not in ("all", "group-best"):
        many = np.flatnonzero(counts > (1 if mode == "best" else int(mode)))
        yield from _too_many(session, zip(prefixes.texts(many), counts[many].tolist(), strict=True))
    if session.sending_end.role == "member" and counts.max(initial=0) > 1:
        _, hops = np.unique([kind.next_hop or "" for kind in rib.kinds], return_inverse=True)
        pairs, times = np.unique(over * len(hops) + hops[rib.kind[rows]], return_counts=True)
        yield from _repeated(session, prefixes.texts(np.unique(pairs[times > 1] // len(hops))))


def _too_many(session: Session, counts: Iterable[tuple[str, int]]) -> Iterator[Finding]:
    def allowed(prefix: str) -> float:
        mode = session.selection.mode(prefix)
        return mode if isinstance(mode, int) else 1 if mode == "best" else np.inf

    family, spare = rib_of(session.sending_end.family), session.sending_end.best_external
    over = [
        key
        for key, count in counts
        if count > allowed(key.rpartition(" ")[2]) + spare and family_of_key(key) == family
    ]
    if over:
        ends = [session.sender, session.receiver]
        message = f"{ends[0]} sends {ends[1]} too many paths for {counted(len(over), 'prefix')}"
        yield TOO_MANY_PATHS(message, ends, over)


def _repeated(session: Session, keys: Sequence[str]) -> Iterator[Finding]:
    equal = [key for key in keys if family_of_key(key) == session.sending_end.family]
    if equal and session.sending_end.role == "member":
        ends = [session.sender, session.receiver]
        message = f"{ends[0]} sends {ends[1]} a next hop twice for {counted(len(equal), 'prefix')}"
        yield EQUAL_NEXT_HOPS(message, ends, equal)


class StalePaths:
    """`add` each router's table, then ask for the `findings`."""

    def __init__(self, design: Design, seen: Observation, prefixes: Prefixes) -> None:
        self._design, self._seen, self._prefixes = design, seen, prefixes
        self._own: dict[str, NDArray[np.uint8]] = {}
        self._through: dict[str, NDArray[np.bool_]] = {}
        self._marked: dict[str, list[tuple[str, NDArray[np.int64]]]] = defaultdict(list)

    def add(self, rib: Rib) -> None:
        if len(own := rib.prefix[rib.rows(kind.own for kind in rib.kinds)]):
            self._own[rib.router] = np.packbits(np.bincount(own) > 0)
        for gateway in {kind.exit for kind in rib.kinds}:
            rows = rib.rows(kind.exit == gateway for kind in rib.kinds)
            marked = rib.prefix[rows & rib.rows(kind.stale for kind in rib.kinds)]
            if len(marked):
                self._marked[gateway].append((rib.router, marked))
            if gateway != rib.router:
                through = self._sized(self._through.get(gateway, np.zeros(0, np.bool_)))
                through[rib.prefix[rows]] = True
                self._through[gateway] = through

    def findings(self, judged: Collection[str]) -> Iterator[Finding]:
        gone = {name: self._gone(name) for name in self._through if name in judged}
        gone = {name: numbers for name, numbers in gone.items() if len(numbers)}
        for rib in (self._seen.rib(router, self._prefixes) for router in (judged if gone else ())):
            for gateway, numbers in gone.items():
                through = rib.prefix[rib.rows(kind.exit == gateway for kind in rib.kinds)]
                if len(stale := np.intersect1d(through, numbers)):
                    self._marked[gateway].append((rib.router, stale))
        for gateway, found in self._marked.items():
            routers = sorted({router for router, _ in found})
            keys = self._prefixes.texts(np.unique(np.concatenate([each for _, each in found])))
            yield STALE_PATH(f"{listing(routers)}: stale paths through {gateway}", routers, keys)

    def _gone(self, gateway: str) -> NDArray[np.int64]:
        """What others hold through a gateway, which itself has no path to send."""
        if gateway in self._seen.entries.borders:  # it stands for the paths that it passes on
            return np.zeros(0, np.int64)
        own = self._sized(np.unpackbits(self._own.get(gateway, np.zeros(0, np.uint8))) > 0)
        numbers = np.flatnonzero(self._sized(self._through[gateway]) & ~own)
        ends = self._design.speakers[gateway].neighbors
        made = DEFAULT_ROUTES if any(end.default_originate for end in ends) else ()
        read, keys = self._seen.states[gateway].families, self._prefixes.texts(numbers)
        return np.compress(
            [key not in made and family_of_key(key) in read for key in keys], numbers
        )

    def _sized(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        size = len(self._prefixes)
        return flags[:size] if len(flags) >= size else np.pad(flags, (0, size - len(flags)))
