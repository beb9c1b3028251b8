"""The commands that read an EOS router's state."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from orr_automation._model.snapshot import (
    Fib,
    FibEntries,
    FibEntry,
    HeldPath,
    Paths,
    RouterState,
    SessionState,
)
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, Family, ip_versions
from orr_automation._platforms.common import path_details, tables
from orr_automation._platforms.common.failures import attempt
from orr_automation._platforms.eos import state

Wanted = dict[Family, list[str]] | None
_ROUTE = {"ipv4": "show ip route", "ipv6": "show ipv6 route"}
_OTHER_SOURCES = ("connected", "static", "ospf", "isis")


class Collector:
    def __init__(
        self, json: Callable[[Iterable[str]], list[Any]], text: Callable[[Iterable[str]], list[str]]
    ) -> None:
        self._json, self._text = json, text
        with attempt("read the BGP state"):
            replies = json((*state.NEIGHBORS, *state.SUMMARIES))
            listed = (session for reply in replies[:2] for session in state.sessions(reply))
            found = (state.with_accepted(session, replies[2:]) for session in listed)
            self._sessions = list({(s.address, s.family): s for s in found}.values())
        self._families = [f for f in FAMILIES if any(s.family == f for s in self._sessions)]
        self._vpns = [f for f in VPN_FAMILIES if any(s.family == f for s in self._sessions)]

    def state(self, prefixes: Sequence[str] | None, advertised: bool) -> RouterState:
        wanted = None if prefixes is None else dict(tables.versions(prefixes))
        sessions = self._sessions
        with attempt("read the BGP state"):
            read = *self._families, *self._vpns
            held = Paths.of(path for family in read for path in self._paths(family, wanted))
            if advertised:
                sessions = [self._with_sent(session, prefixes) for session in sessions]
        return RouterState(
            paths=held,
            sessions=tuple(sessions),
            igp_costs=held.igp_costs(),
            families=(*FAMILIES, *self._vpns),
            fib=None if wanted == {} else tables.fib_or_reason(lambda: self._fib(wanted)),
        )

    def some_prefixes(self, size: int) -> list[str]:
        @cache
        def whole(family: Family) -> list[str]:
            return [path.prefix for path in self._paths(family, None)]

        def within(family: Family, ranges: Sequence[str]) -> list[str]:
            if family in self._vpns:
                return whole(family)
            asked = ranges if family in self._families else ()
            replies = self._json(f"{state.TABLE[family]} {each} longer-prefixes" for each in asked)
            return [prefix for reply in replies for prefix in state.listed_prefixes(reply)]

        with attempt("read the BGP state"):
            return tables.sampled(self._sessions, size, within)

    def _paths(self, family: Family, wanted: Wanted) -> Iterator[HeldPath]:
        if wanted is None:
            for output in self._text(state.paths_commands(family, None)):
                yield from state.held_paths(output)
            return
        asked = [prefix for version in ip_versions(family) for prefix in wanted.get(version, ())]
        outputs = self._text(state.paths_commands(family, asked))
        for prefix, output in zip(asked, outputs, strict=True):
            yield from (path for path in state.held_paths(output) if path.prefix == prefix)

    def _fib(self, wanted: Wanted) -> Fib:
        entries: dict[str, FibEntry] = {}
        counts = {}
        with attempt("read the forwarding table"):
            for family in self._families:
                show = _ROUTE[family]
                words = [""] if wanted is None else [*_OTHER_SOURCES, *wanted.get(family, ())]
                summary, *replies = self._json(f"{show} {w}".strip() for w in ("summary", *words))
                for word, reply in zip(words, replies, strict=True):
                    # A look-up answers with the longest match.
                    found = state.fib_entries(reply)
                    entries |= {e.prefix: e for e in found if "/" not in word or e.prefix == word}
                if (count := state.installed(summary)) is not None:
                    counts[family] = count
        return Fib(entries=FibEntries.of(entries.values()), installed=counts)

    def _with_sent(self, session: SessionState, prefixes: Sequence[str] | None) -> SessionState:
        if session.family not in FAMILIES:
            return session
        outputs = self._text([state.advertised_command(session)] if session.established else [])
        sent = (path for output in outputs for path in state.advertised(output))
        return path_details.with_sent(session, sent, prefixes)
