"""Collecting BGP state, and validating it on a network whose routes keep changing."""

import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from datetime import UTC, datetime

from orr_automation._analysis import validation
from orr_automation._analysis.checks.coverage import expected_prefixes
from orr_automation._analysis.validation.forwarding import Forwarding
from orr_automation._analysis.validation.upstreams import upstream_findings
from orr_automation._model.errors import UncheckedError
from orr_automation._model.findings import Finding, Result
from orr_automation._model.intent import Intent
from orr_automation._model.observed import external_routes, routes_table
from orr_automation._model.routes import Route, RouteTable
from orr_automation._model.snapshot import FibEntries, Paths, RouterState, Snapshot
from orr_automation._model.snapshot_file import with_tables
from orr_automation._model.wording import counted
from orr_automation._reference.design import Design
from orr_automation._reference.updates import DEFAULT_ROUTES
from orr_automation._tasks import codes, coverage
from orr_automation._tasks.coverage import Coverage
from orr_automation._tasks.defaults import SAMPLE
from orr_automation._tasks.fleet import Fleet
from orr_automation._tasks.nornir_tasks import orr_collect

PAUSES = (0.5, 1.0, 2.0)
"""Seconds before each further read of a mismatch."""
MOST_LISTED = 2000
"""Beyond this many prefixes, one command for the whole table beats one for each."""


def collect(
    fleet: Fleet,
    routers: Collection[str],
    prefixes: Sequence[str] | None,
    stage: str | None = "collecting",
    advertised: bool = False,
    speakers: bool = False,
) -> Snapshot:
    taken = datetime.now(UTC)
    found = fleet.run(
        stage, routers, orr_collect, prefixes=prefixes, advertised=advertised, speaker=speakers
    )
    limited = None if prefixes is None else tuple(prefixes)
    return Snapshot(taken=taken, routers=found.values, failures=found.failures, prefixes=limited)


def collected(snapshot: Snapshot, form: str) -> Result:
    """How a collection went."""
    limited, states = snapshot.prefixes, snapshot.routers.values()
    return Result(
        command="collect",
        summary={
            "routers": len(states),
            "paths": sum(len(state.paths) for state in states),
            "coverage": "whole tables"
            if limited is None
            else counted(len(limited), "chosen prefix"),
            "configs": sum(state.speaker is not None for state in states),
            "format": form,
        },
        findings=tuple(codes.by_reason(codes.NOT_READ, snapshot.failures)),
    )


def cover(
    fleet: Fleet,
    intent: Intent,
    routers: Collection[str],
    routes: RouteTable | None,
    prefixes: Collection[str],
    sample: int | None,
    population: bool = True,
) -> Coverage:
    """A sample is of the routes or else of what the gateways hold, and of what is expected.

    Without `population`, only small tables are read whole.
    """
    if prefixes:
        return Coverage(coverage.listed(prefixes))
    if not sample:
        return Coverage()
    expected = expected_prefixes(intent)
    if routes is not None:
        return Coverage(coverage.sampled(routes, sample, expected), routes)
    gateways = [name for name in routers if intent.routers[name].peers] or routers
    if not population and (drawn := _drawn(fleet, gateways, sample, expected)):
        return drawn
    snapshot = collect(fleet, gateways, None, "reading gateways")
    _require_gateways(snapshot.failures)
    table = routes_table(snapshot, intent)
    if len(table) <= sample:
        return Coverage()
    chosen = coverage.sampled(table, sample, expected)
    return Coverage(chosen, table, frozenset(chosen) - expected)


def snapshot_of(
    fleet: Fleet, routers: Collection[str], covered: Coverage, advertised: bool
) -> Snapshot:
    snapshot = collect(fleet, routers, covered.prefixes, advertised=advertised, speakers=True)
    snapshot = _with_overrides(fleet, snapshot, covered, advertised)
    gone = covered.vanished(snapshot)
    return _without(snapshot, gone, ()) if gone else snapshot


def validate(
    fleet: Fleet,
    design: Design,
    routers: Collection[str],
    routes: RouteTable | None,
    covered: Coverage,
) -> Result:
    """A mismatch is an error once it has outlasted two more reads, the last with no change."""
    snapshot = _with_overrides(fleet, collect(fleet, routers, covered.prefixes), covered)
    comparison = validation.compare(design, snapshot, routes)
    suspects = wrong = _suspects(comparison)
    changing: set[str] = set()
    for count, pause in enumerate(PAUSES):
        if not wrong or (count >= 2 and not wrong & changing):
            break
        time.sleep(pause)
        earlier, snapshot = snapshot, _again(fleet, snapshot, wrong)
        if len(wrong) <= MOST_LISTED:
            was, now = (_heard(each, design.intent, wrong) for each in (earlier, snapshot))
            changing = {prefix for prefix in wrong if was[prefix] != now[prefix]}
        del earlier, comparison
        comparison = validation.compare(design, snapshot, routes)
        wrong = _suspects(comparison)
    churn = []
    changing &= wrong
    if unjudged := changing | covered.vanished(snapshot):
        due = (*expected_prefixes(design.intent), *(routes.prefixes if routes else ()))
        comparison = validation.compare(design, _without(snapshot, unjudged, due), routes)
    if changing:
        message = f"not judged: {counted(len(changing), 'prefix')} whose eBGP paths kept changing"
        churn.append(validation.CHURN(message, prefixes=sorted(changing)))
    result = comparison.result(*churn)
    cured = len(suspects - wrong)
    summary = result.summary | {"coverage": str(covered), "right_when_read_again": cured}
    return result.model_copy(update={"summary": summary})


def forwarding_findings(fleet: Fleet, design: Design, routers: Collection[str]) -> list[Finding]:
    """On a sample, with no prediction: the best paths are installed, and the upstreams are up."""
    try:
        covered = cover(fleet, design.intent, routers, None, (), SAMPLE, population=False)
    except UncheckedError as error:
        return [codes.NOT_READ(str(error))]
    snapshot = collect(fleet, routers, covered.prefixes, "reading forwarding tables")
    snapshot = _with_overrides(fleet, snapshot, covered)
    forwarding = Forwarding(design, snapshot, snapshot.routers)
    for pause in PAUSES[:2]:
        if faulty := forwarding.faulty:
            time.sleep(pause)
            snapshot = _again(fleet, snapshot, faulty)
            forwarding = Forwarding(design, snapshot, snapshot.routers)
    return [
        *codes.by_reason(codes.NOT_READ, snapshot.failures),
        *forwarding.findings,
        *upstream_findings(design.intent, snapshot, snapshot.routers),
    ]


def _require_gateways(failures: Mapping[str, str]) -> None:
    if failures:
        reasons = codes.by_reason(codes.NOT_READ, failures)
        lines = ("cannot sample what the gateways hear", *(each.message for each in reasons))
        raise UncheckedError("\n  ".join(lines))


def _drawn(
    fleet: Fleet, gateways: Collection[str], size: int, expected: Set[str]
) -> Coverage | None:
    """None if the tables are small."""
    counts = collect(fleet, gateways, (), "counting routes")
    _require_gateways(counts.failures)
    sessions = (s for state in counts.routers.values() for s in state.sessions if s.established)
    if (most := max((each.accepted or 0 for each in sessions), default=0)) <= max(size, SAMPLE):
        return None
    found = fleet.read("drawing a sample", gateways, lambda _, device: device.some_prefixes(size))
    _require_gateways(found.failures)
    defaults = DEFAULT_ROUTES if size > 2 * len(DEFAULT_ROUTES) else ()  # no range holds them
    drawn = frozenset((*defaults, *coverage.spread(found.values.values(), size - len(defaults))))
    return Coverage(tuple(sorted(drawn | expected)), None, drawn - expected, most)


def _with_overrides(
    fleet: Fleet, snapshot: Snapshot, covered: Coverage, advertised: bool = False
) -> Snapshot:
    """A sample also takes in each prefix of BGP's for which some router has a static route."""
    if snapshot.prefixes is None or (covered.among is None and covered.population is None):
        return snapshot
    fibs = (state.fib.entries for state in snapshot.routers.values() if state.fib)
    others = {
        e.prefix for fib in fibs for e in fib if e.protocol not in ("bgp", "igp", "connected")
    }
    if not (asked := sorted(others.difference(snapshot.prefixes))[:MOST_LISTED]):
        return snapshot
    more = collect(fleet, snapshot.routers, asked, "reading static routes", advertised)
    held = {path.prefix for state in more.routers.values() for path in state.paths}
    if covered.population is not None and not covered.fleeting:  # the routes were given
        held &= covered.population.index.keys()
    merged = _updated(snapshot, more, held, adding=True)
    return merged.model_copy(update={"prefixes": (*snapshot.prefixes, *sorted(held))})


def _suspects(comparison: validation.Comparison) -> set[str]:
    return {key.rpartition(" ")[2] for key in comparison.mismatched | comparison.forwarding.faulty}


def _again(fleet: Fleet, snapshot: Snapshot, prefixes: set[str]) -> Snapshot:
    """Only those that were wrong are replaced, or each read would bring new changes."""
    asked = sorted(prefixes) if len(prefixes) <= MOST_LISTED else snapshot.prefixes
    again = collect(fleet, snapshot.routers, asked, "reading mismatches again")
    return _updated(snapshot, again, prefixes)


def _heard(snapshot: Snapshot, intent: Intent, prefixes: set[str]) -> dict[str, set[Route]]:
    some = {name: _only(state, prefixes) for name, state in snapshot.routers.items()}
    heard = defaultdict(set)
    for route in external_routes(snapshot.model_copy(update={"routers": some}), intent):
        heard[route.prefix].add(route)
    return heard


def _only(state: RouterState, prefixes: Set[str], keep: bool = True) -> RouterState:
    entries = state.fib.entries.only(prefixes, keep) if state.fib else FibEntries()
    return with_tables(state, state.table.only(prefixes, keep), entries)


def _updated(
    snapshot: Snapshot, again: Snapshot, prefixes: set[str], adding: bool = False
) -> Snapshot:
    routers = {}
    for name, state in again.routers.items():
        before = snapshot.routers[name]
        parts = _only(before, prefixes, keep=False), _only(state, prefixes)
        entries = FibEntries.joined(each.fib.entries for each in parts if each.fib)
        base = before if adding else state.model_copy(update={"igp_costs": before.igp_costs})
        routers[name] = with_tables(base, Paths.joined(each.table for each in parts), entries)
    failures = snapshot.failures | again.failures
    return snapshot.model_copy(update={"routers": routers, "failures": failures})


def _without(snapshot: Snapshot, prefixes: Set[str], due: Iterable[str]) -> Snapshot:
    """As if these had not been read. A whole table also shows that those `due` are missing."""
    covered = set(snapshot.prefixes or due)
    for state in () if snapshot.prefixes else snapshot.routers.values():
        for frame in state.table.frames("prefix"):
            covered.update(frame["prefix"])
    routers = {}
    for name, state in snapshot.routers.items():
        entries = state.fib.entries if state.fib else FibEntries()
        bgp = {each.prefix for each in entries.only(prefixes) if each.protocol == "bgp"}
        paths = state.table.only(prefixes, keep=False)
        routers[name] = with_tables(state, paths, entries.only(bgp, keep=False))
    rest = tuple(sorted(covered - prefixes))
    return snapshot.model_copy(update={"routers": routers, "prefixes": rest})
