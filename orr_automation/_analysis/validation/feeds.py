"""A BMP feed's Loc-RIBs and Adj-RIBs-Out against the prediction, a class of prefixes at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from orr_automation._analysis.checks.coverage import NOTHING_CHECKED, ROUTES_OMITTED
from orr_automation._analysis.checks.stability import KINDS, OSCILLATION, UNDECIDED
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.validation.comparison import WRONG_EXIT, design_errors
from orr_automation._analysis.validation.observation import family_of_key, members
from orr_automation._analysis.withheld import Withheld
from orr_automation._model import roles
from orr_automation._model.findings import SAMPLE, Code, Finding, Result, settle
from orr_automation._model.monitored import Choices, Chosen
from orr_automation._model.observed import Entries
from orr_automation._model.routes import RouteTable
from orr_automation._model.values import Family
from orr_automation._model.wording import counted, listing
from orr_automation._reference.decision import Path
from orr_automation._reference.design import Design
from orr_automation._reference.network import Network
from orr_automation._reference.propagation import Outcome, sending
from orr_automation._reference.stability import Verdict

NOT_IN_FEED = Code(
    "not-in-feed",
    "error",
    "The BMP feed has neither the router's Loc-RIB nor an Adj-RIB-Out from or toward it.",
    "Have it or its reflector send one of these, or validate with `--inventory`.",
    unchecked=True,
)
FEED_PARTIAL = Code(
    "feed-partial",
    "warning",
    "BMP shows no forwarding table, and an Adj-RIB-Out does not show what the receiver chose.",
    "Validate with `--inventory` now and then.",
)


class _Way(NamedTuple):
    """A path by its exit and the owner of its next hop; none where that is not known."""

    exit: str | None
    next_hop: str | None

    def fits(self, other: "_Way") -> bool:
        return all(None in pair or pair[0] == pair[1] for pair in zip(self, other, strict=True))


class FeedComparison:
    def __init__(self, design: Design, feed: Sequence[Choices], table: RouteTable) -> None:
        self._design, self._entries = design, Entries(design.intent)
        self._by_id = roles.names_by_router_id(design.intent)
        self._relays = roles.reflectors(design.intent) | self._entries.borders
        names = self._entries.names
        self._feed = [
            each
            for each in feed
            if each.router in design.speakers and (each.neighbor is None or each.neighbor in names)
        ]
        self._families = [set(map(family_of_key, each.paths)) for each in self._feed]
        self._table = table = with_own_routes(design, table)
        self._prediction = Prediction(design, table, next_hops=True)
        self._wrong: dict[str, list[tuple[str, str, str]]] = defaultdict(list)
        self._unsettled: dict[Code, list[str]] = defaultdict(list)
        self._judged = 0
        for indexes in members(self._prediction.class_of):
            self._compare(indexes.tolist())

    def result(self) -> Result:
        table = self._table
        found = (
            *self._mismatches(),
            *self._gaps(),
            *design_errors(self._prediction),
            *Withheld(self._design, table).findings,
            *map(ROUTES_OMITTED, table.omissions),
        )
        others = {key for each in self._feed for key in each.paths if key not in table.index}
        summary = {
            "routers": len({each.router for each in self._feed}),
            "prefixes": len(table),
            "exits": self._judged,
            "mismatches": sum(map(len, self._wrong.values())),
            "coverage": f"{counted(len(self._feed), 'table')} of a BMP feed",
            "prefixes_not_in_routes": len(others),
        }
        findings = settle(found, self._design.intent.waivers)
        return Result(command="validate", summary=dict(summary), findings=findings)

    def _compare(self, indexes: list[int]) -> None:
        family, solution = (
            self._table.nlri(indexes[0]).family,
            self._prediction.solution(indexes[0]),
        )
        keys = [str(self._table.nlri(index)) for index in indexes]
        if not (solution.outcomes and solution.complete):
            self._unsettled[
                OSCILLATION if solution.verdict == Verdict.OSCILLATES else UNDECIDED
            ] += keys
            return
        network = self._prediction.network(family)
        for choices, families in zip(self._feed, self._families, strict=True):
            if family not in families and choices.paths:
                continue
            allowed = [
                [self._way(path) for path in paths]
                for outcome in solution.outcomes
                for paths in _predicted(network, keys[0], outcome, choices)
            ]
            self._judged += len(keys)
            for key in keys:
                seen = [self._seen(choices, each) for each in choices.paths.get(key, ())]
                if not any(_agree(seen, ways, choices.neighbor is None) for ways in allowed):
                    said = f"expected {_told(allowed[0])}, observed {_told(seen)}"
                    self._wrong[choices.router].append((key, self._title(choices), said))

    def _way(self, path: Path) -> _Way:
        return _Way(path.gateway, path.next_hop and self._entries.owner(path.next_hop))

    def _seen(self, choices: Choices, path: Chosen) -> _Way:
        gateway = self._by_id.get(path.originator_id or "", path.originator_id)
        hop = self._entries.owner(path.next_hop) if path.next_hop else None
        if gateway is None and hop is None and choices.neighbor is None:
            return _Way(choices.router, None)
        # Without an originator, the next hop of a gateway that sets it names the exit.
        setter = hop in self._design.speakers and hop not in self._relays
        return _Way(gateway or (hop if setter else None), hop)

    def _title(self, choices: Choices) -> str:
        toward = self._entries.names.get(choices.neighbor or "")
        return f"{choices.router} toward {toward}" if toward else choices.router

    def _mismatches(self) -> Iterator[Finding]:
        for router, wrong in self._wrong.items():
            first, *rest = (f"{title} {key}: {said}" for key, title, said in wrong[:SAMPLE])
            more = f" (and {len(wrong) - 1:,} more)" if rest else ""
            prefixes = dict.fromkeys(key for key, _, _ in wrong)
            yield WRONG_EXIT(first + more, [router], prefixes, details=rest)
        for code, keys in self._unsettled.items():
            message = f"{counted(len(keys), 'prefix')} with {KINDS[code]}; see `orr check`"
            yield code(message, prefixes=keys)

    def _gaps(self) -> Iterator[Finding]:
        if not self._judged:
            yield NOTHING_CHECKED("the feed has no Loc-RIB or Adj-RIB-Out with a route to judge")
            return
        heard: set[Family] = {self._table.nlri(int(i)).family for i in self._prediction.examples}
        second_hand = set()
        for family in sorted(heard):
            tables = [
                c
                for c, of in zip(self._feed, self._families, strict=True)
                if family in of or not of
            ]
            own = {each.router for each in tables}
            told = {self._entries.names[each.neighbor] for each in tables if each.neighbor}
            sessions = self._prediction.network(family).sessions_into
            if absent := sorted({name for name in sessions if sessions[name]} - own - told):
                yield NOT_IN_FEED(f"{listing(absent)}: {family} routes were not judged", absent)
            second_hand |= told - {each.router for each in tables if each.neighbor is None}
        if second_hand:
            names = listing(sorted(second_hand))
            yield FEED_PARTIAL(f"{names}: judged only by what they are sent", second_hand)
        yield FEED_PARTIAL("forwarding and sessions were not judged")


def _predicted(
    network: Network, key: str, outcome: Outcome, choices: Choices
) -> Collection[Collection[Path]]:
    """Each set of paths that the table may have."""
    if choices.neighbor is None:
        return outcome.used[choices.router] or [()]
    sent = (
        network.updates.sent(session, path).path
        for session in network.sessions_from[choices.router]
        if session.sending_end.address == choices.neighbor
        for path in sending(session, outcome.selected, key.rpartition(" ")[2])
    )
    return [list(filter(None, sent))]


def _agree(seen: Collection[_Way], predicted: Collection[_Way], some: bool) -> bool:
    """With `some`, one path stands for all that share the traffic."""
    covered = all(any(way.fits(each) for each in seen) for way in predicted)
    allowed = all(any(way.fits(each) for each in predicted) for way in seen)
    return allowed and (covered or (some and len(seen) == 1))


def _told(ways: Collection[_Way]) -> str:
    def one(way: _Way) -> str:
        if way.exit in (None, way.next_hop) or not way.next_hop:
            return way.next_hop or way.exit or "its own route"
        return f"{way.exit} by {way.next_hop}"

    return listing(sorted(map(one, ways))) or "no route"
