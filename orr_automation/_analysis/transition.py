"""What happens on the way from one design to another."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orr_automation._analysis.audit import Audit, Exits, Hit
from orr_automation._analysis.checks import exits, packets
from orr_automation._analysis.checks.stability import KINDS, MULTIPLE_OUTCOMES, unsettled
from orr_automation._analysis.own_routes import with_own_routes
from orr_automation._analysis.prediction import Prediction
from orr_automation._model.findings import SAMPLE, Finding
from orr_automation._model.routes import RouteTable
from orr_automation._model.speaker import Neighbor, Speaker
from orr_automation._model.values import FAMILIES, Family, family_of
from orr_automation._model.wording import counted
from orr_automation._reference.design import Design
from orr_automation._reference.originations import with_room_for


@dataclass(frozen=True)
class Reset:
    neighbor: Neighbor
    reason: str
    certain: bool = True
    """False where some platforms make the change in place."""


def hazards(before: Design, between: Design, after: Design, table: RouteTable) -> list[Finding]:
    """The loops, oscillation and lost routes of a half-way design that neither end has."""
    table = _with_room(before, after, table)
    audit, *ends = (_audit(design, table) for design in (between, before, after))
    found = [
        finding
        for cause, finding in audit.findings()
        if finding.severity == "error" and audit.beyond(cause, ends)
    ]
    by_prefix = [
        unsettled(s.verdicts[s.prediction.class_of], s.may_cycle[s.prediction.class_of])
        for s in (audit, *ends)
    ]
    for code in (code for code in KINDS if code is not MULTIPLE_OUTCOMES):
        now, old, new = (each[code] for each in by_prefix)
        if len(added := np.flatnonzero(now & ~old & ~new)):
            sample = (table.prefixes[int(index)] for index in added[:SAMPLE])
            message = f"{counted(len(added), 'prefix')} with {KINDS[code]}"
            found.append(code(message, prefixes=sample, count=len(added)))
    return found


def interrupted(
    before: Design, during: Design, after: Design, table: RouteTable, besides: Collection[str]
) -> list[Finding]:
    """The routes that other routers than these lack only while some sessions are down."""

    def lost(found: Exits) -> Iterator[Hit]:
        for hit in exits.lost_routes(found):
            kept = ~found.mask(besides)[hit.cells[1]]
            yield Hit(hit.cause, (hit.cells[0][kept], hit.cells[1][kept]))

    table = _with_room(before, after, table)
    audit = Audit(Prediction(during, with_own_routes(during, table)), [lost], comparable=True)
    ends = _audit(before, table), _audit(after, table)
    return [finding for cause, finding in audit.findings() if audit.beyond(cause, ends)]


@lru_cache(maxsize=1)
def _with_room(before: Design, after: Design, table: RouteTable) -> RouteTable:
    return with_room_for((before, after), table)


@lru_cache(maxsize=4)  # every step of a rollout has the same two ends
def _audit(design: Design, table: RouteTable) -> Audit:
    checks = (exits.lost_routes, packets.loops, packets.drops)
    return Audit(Prediction(design, with_own_routes(design, table)), checks, comparable=True)


def resets(old: Speaker, new: Speaker) -> list[Reset]:
    """The sessions of `old` that a change to `new` takes down."""
    kept = {(neighbor.address, neighbor.family): neighbor for neighbor in new.neighbors}
    was_in, is_in = _placements(old), _placements(new)
    found = []
    for was in old.neighbors:
        end = was.address, was.family
        if reset := next(_resets(old, new, was, kept.get(end)), None):
            found.append(reset)
        elif was_in[end] != is_in[end]:
            found.append(Reset(was, "peer group or table changes", certain=False))
    return found


def _placements(speaker: Speaker) -> dict[tuple[str, Family], object]:
    """What puts each session in its peer group, or in the table of a fixed ranking.

    Sessions with one ranking share the table of the first, and a new ranking alone moves nobody.
    """
    if (own := speaker.view.ranking) is None:
        return {(n.address, n.family): (n.group, n.view, n.send) for n in speaker.neighbors}
    first: dict[object, object] = {
        (family, tuple(hop for hop in own if family_of(hop) == family), (), None): None
        for family in FAMILIES
    }
    placed = {}
    for n in speaker.neighbors:
        view = n.view
        ranking = n.family, view.ranking, view.gateways, speaker.angle_community and view.angle
        placed[n.address, n.family] = first.setdefault(ranking, (n.address, n.group, view.angle))
    return placed


def _resets(old: Speaker, new: Speaker, was: Neighbor, now: Neighbor | None) -> Iterator[Reset]:
    if now is None:
        yield Reset(was, "removed")
        return
    changes = (
        ("router ID", old.router_id, new.router_id, True),
        (
            "AS number",
            (old.asn, old.confederation, was.asn),
            (new.asn, new.confederation, now.asn),
            True,
        ),
        ("role", was.role, now.role, True),
        (
            "ADD-PATH capability",
            (was.send == "best", was.receive),
            (now.send == "best", now.receive),
            True,
        ),
        ("MED handling", old.rival_reflectors, new.rival_reflectors, False),
        ("cluster ID", old.cluster_id, new.cluster_id, False),
    )
    for what, before, after, certain in changes:
        if before != after:
            yield Reset(was, f"{what} changes", certain)
