"""What a change of design does, for its reviewer."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from pydantic import JsonValue

from orr_automation._analysis.check import Judgement
from orr_automation._analysis.checks.exits import NO_ROUTE
from orr_automation._analysis.checks.judged import users
from orr_automation._analysis.moves import Move, gateway_load, moves, vrf_moves
from orr_automation._analysis.transition import resets
from orr_automation._model import roles
from orr_automation._model.findings import Finding, Result, Section, settle
from orr_automation._model.values import rib_of
from orr_automation._model.wording import listing
from orr_automation._reference.design import Design
from orr_automation._reference.tables import by_family

SHOWN = 30
MOVES, RESETS = "Exits that move", "Sessions that reset"


def review(new: Judgement, old: Judgement) -> Result:
    """The new design's result, in which only what the change adds keeps its severity."""
    dropped = list(_families_dropped(new, old))
    added = {*_only_in(new, old), *dropped}
    # Dropping a waiver adds the finding that it hid.
    hidden = {f.code for f in settle(old.findings, old.design.intent.waivers) if f.waived}
    result = new.result(
        _blocking(finding)
        if finding in added or finding.unchecked or finding.code in hidden
        else _already_there(finding)
        for finding in (*new.findings, *dropped)
    )
    cured = [finding for finding in _only_in(old, new) if finding.severity != "info"]
    counts, costs = moved(new, old)
    before, after = (gateway_load(each.audit.prediction, each.vrfs) for each in (old, new))
    sessions = _resets(old.design, new.design)
    change: dict[str, JsonValue] = {
        "findings_added": sum(finding.severity != "info" for finding in added),
        "findings_cured": len(cured),
        "moved_exits": counts.total(),
        "cost_change": costs.total(),
        "session_resets": len(sessions),
    }
    sections = (
        Section(
            title=MOVES,
            columns=("router", "from", "to", "prefixes", "cost change"),
            rows=tuple((*move, count, costs[move]) for move, count in counts.most_common()),
        ),
        Section(
            title="Load per gateway, in exits",
            columns=("gateway", "before", "after"),
            rows=tuple((g, before[g], after[g]) for g in sorted(before | after)),
        ),
        Section(
            title=RESETS,
            columns=("router", "neighbor", "family", "resets", "why"),
            rows=sessions,
        ),
        Section(
            title="Findings cured, wholly or in part",
            columns=("code", "was"),
            rows=tuple((finding.code, finding.message) for finding in cured),
        ),
    )
    shown = tuple(each.model_copy(update={"shown": SHOWN}) for each in sections if each.rows)
    return result.model_copy(update={"summary": result.summary | change, "sections": shown})


def moved(new: Judgement, old: Judgement) -> tuple[Counter[Move], Counter[Move]]:
    """How many exits make each move, and the cost of it."""
    counts, costs = moves(old.audit.prediction, new.audit.prediction)
    routers = old.design.speakers.keys() & new.design.speakers.keys()
    for total, more in zip((counts, costs), vrf_moves(old.vrfs, new.vrfs, routers), strict=True):
        total.update(more)
    return counts, costs


def _only_in(one: Judgement, other: Judgement) -> Iterator[Finding]:
    """The findings that hold for some router and prefix in one design and not in the other."""
    beyond = {cause: one.audit.beyond(cause, [other.audit]) for cause in dict(one.of_exits)}
    for cause, finding in one.of_exits:
        worse = cause.identity and one.audit.worst(cause) > other.audit.worst(cause)
        if worse or beyond[cause] & set(finding.routers):
            yield finding
    for finding, prefixes in one.of_prefixes:
        known = [each for found, each in other.of_prefixes if found.code == finding.code]
        if not known or not np.isin(prefixes, np.concatenate(known)).all():
            yield finding
    yield from (finding for finding in one.of_design if finding not in other.of_design)


def _families_dropped(new: Judgement, old: Judgement) -> Iterator[Finding]:
    """A router without sessions in a family needs none of its routes, unless it had them."""
    for family, prefixes in by_family(new.table).items():
        before, after = (each.audit.prediction.network(family) for each in (old, new))
        had = {name for name, sessions in before.sessions_into.items() if sessions}
        gone = sorted(
            name
            for name in had & after.speakers.keys() - users(after)
            if not any(rib_of(end.family) == family for end in after.speakers[name].neighbors)
        )
        if gone:
            message = f"{listing(gone, 3)}: no session carries {family} any more"
            yield NO_ROUTE(message, gone, count=len(prefixes))


def _blocking(finding: Finding) -> Finding:
    """A change that cannot be pushed must not pass its review."""
    refused = finding.code == "unsupported"
    return finding.model_copy(update={"severity": "error"}) if refused else finding


def _already_there(finding: Finding) -> Finding:
    if finding.severity == "info":
        return finding
    details = (*finding.details, f"this {finding.severity} was there before the change")
    return finding.model_copy(update={"severity": "info", "details": details})


def _resets(old: Design, new: Design) -> tuple[tuple[str, ...], ...]:
    """One row per session, although both of its ends and several of its families may change."""
    found = defaultdict(list)
    for name in sorted(old.speakers.keys() & new.speakers.keys()):
        for reset in resets(old.speakers[name], new.speakers[name]):
            if (end := reset.neighbor).family in roles.families(old.intent):
                addresses = frozenset((old.speakers[name].source(end), end.address))
                found[addresses].append((name, reset))
    rows = []
    for ends in found.values():
        name, first = min(ends, key=lambda each: not each[1].certain)
        families = " ".join(dict.fromkeys(reset.neighbor.family for _, reset in ends))
        certain = "yes" if first.certain else "on some platforms"
        rows.append((name, first.neighbor.name, families, certain, first.reason))
    return tuple(sorted(rows, key=lambda row: (row[3] != "yes", row[0])))
