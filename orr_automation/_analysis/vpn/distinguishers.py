"""What a route distinguisher that several PEs share hides, and what each cure would do."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orr_automation._analysis.checks.stability import Realise
from orr_automation._analysis.prediction.numbering import (
    Indexes,
    combined,
    examples,
)
from orr_automation._analysis.vpn.checks import Flags, extra_cost, finding
from orr_automation._analysis.vpn.classes import Destinations
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._analysis.vpn.imports import Imports, VrfOf, shared, vrfs_of
from orr_automation._model import roles
from orr_automation._model.findings import Code, Finding
from orr_automation._model.intent import Group, Intent, Select
from orr_automation._model.routes import COLUMNS, Coded, RouteTable
from orr_automation._model.settings import NeighborRule, Vrf
from orr_automation._model.values import Family
from orr_automation._model.wording import counted, listing
from orr_automation._reference.design import Design
from orr_automation._reference.tables import by_family, is_vpn, prefix_of_rows

SHARED_DISTINGUISHER = Code(
    "shared-distinguisher",
    "warning",
    "PEs send a prefix under the same route distinguisher, so a reflector passes on only one of "
    "their paths. That hides a nearer exit, or a backup path.",
    "The finding compares a distinguisher per PE, ADD-PATH and ORR, each checked by computation.",
)
_STAND_IN = "rd "
"""Starts the target by which a PE without `vrfs` is taken to import one distinguisher."""


class Hidden(NamedTuple):
    """In exits."""

    farther: int
    unprotected: int

    @classmethod
    def of(cls, found: VrfExits, cells: Flags) -> "Hidden":
        weights = found.weights * cells
        return cls(int(weights[extra_cost(found) > 0].sum()), int(weights[found.unprotected].sum()))


def shared_distinguishers(
    design: Design, table: RouteTable, found: VrfExits | None, realise: Realise
) -> Iterator[Finding]:
    """`found` is what the design's own VRFs choose."""
    if table.vpns is None or not (several := shared(table)).any():
        return
    families = [family for family, indexes in by_family(table).items() if several[indexes].any()]
    if bare := _without_vrfs(design, families):
        found = VrfExits(design, Destinations(design, *_with_stand_ins(design, table, bare)))
    if found is None:
        return
    imports, table = found.imports, found.imports.table
    now = Hidden.of(found, found.shared)
    where = found.shared & ((extra_cost(found) > 0) | found.unprotected)
    if not where.any():
        return
    nlris = imports.nlri[imports.paths(found.examples[np.unique(found.class_of[where])])]
    rds = sorted({str(table.nlri(each).rd) for each in nlris[imports.shared[nlris]].tolist()})
    hides = listing(
        filter(None, ("a nearer exit" * bool(now.farther), "a backup path" * bool(now.unprotected)))
    )
    (made,) = finding(
        found, SHARED_DISTINGUISHER, where, f"sharing {listing(rds, 3)} hides {hides}"
    )
    lines = (*made.details, f"now: {_left(now)}", *_cures(found, families, realise))
    yield made.model_copy(update={"details": lines})


def _cures(now: VrfExits, families: list[Family], realise: Realise) -> Iterator[str]:
    design, concerned = now.design, np.isin(now.class_of, now.class_of[now.shared])

    def line(name: str, found: VrfExits, *, possible: bool = True) -> str:
        added, left = found.paths_held - now.paths_held, _left(Hidden.of(found, concerned))
        paths = f"{'adds' if added >= 0 else 'saves'} {counted(abs(added), 'path')}"
        return f"{name}: {left}; {paths}" + "; the platforms cannot run it" * (not possible)

    apart, imports, owners = _one_per_pe(design, now.imports)
    sample = imports, now.classes.weights[owners]
    yield line("with a distinguisher per PE", VrfExits(apart, now.classes, sample=sample))
    for name, change in (("with ADD-PATH all", _add_path), ("with ORR by client", _per_client)):
        changed, possible = realise(change(design.intent, tuple(families)))
        yield line(name, VrfExits(changed, now.classes), possible=possible)


def _left(hidden: Hidden) -> str:
    return f"{counted(hidden.farther, 'farther exit')}, {hidden.unprotected:,} without a backup"


def _without_vrfs(design: Design, families: list[Family]) -> list[str]:
    clients = roles.clients(design.intent) - roles.reflectors(design.intent)
    return [
        name
        for name, speaker in design.speakers.items()
        if name in clients
        and not speaker.vrfs
        and any(end.family in families for end in speaker.neighbors)
    ]


def _with_stand_ins(
    design: Design, table: RouteTable, bare: list[str]
) -> tuple[RouteTable, list[VrfOf]]:
    """A client without `vrfs` is taken to have one for each shared distinguisher."""
    vrfs, table = vrfs_of(design), table.only(np.flatnonzero(is_vpn(table)))
    assert table.vpns
    rds = [rd for rd, _ in table.vpns.values]
    used = sorted({rds[code] for code in np.unique(table.vpns.codes[shared(table)]).tolist()})
    made = {rd: Vrf.model_construct(import_=(_STAND_IN + rd,)) for rd in used}
    vrfs += [VrfOf(name, rd, vrf) for name in bare for rd, vrf in made.items()]
    of_rows = table.vpns.codes[prefix_of_rows(table)]
    given = table.optional.get("route_targets") or Coded([()], np.zeros(len(of_rows), np.int32))
    kinds = combined(given.codes, of_rows)
    firsts = examples(kinds).tolist()
    targets = Coded.of((*given.at(row), _STAND_IN + rds[of_rows[row]]) for row in firsts)
    return replace(
        table, optional={**table.optional, "route_targets": targets.only(kinds.astype(np.intp))}
    ), vrfs


def _one_per_pe(design: Design, imports: Imports) -> tuple[Design, Imports, Indexes]:
    """Each distinguisher with its PE's name after it, and the prefix that each new one was."""
    table, owner = imports.table, imports.nlri
    assert table.vpns
    order = np.lexsort((table.gateway, owner))
    gateway = table.gateway[order]
    starts = np.flatnonzero(np.diff(owner, prepend=-1) | np.diff(gateway, prepend=-1))
    codes = table.vpns.codes[owner[starts]]
    kinds = combined(codes, gateway[starts])
    named = [
        (f"{rd} {table.gateways[gateway[starts[first]]]}", evpn)
        for first in examples(kinds).tolist()
        for rd, evpn in [table.vpns.values[codes[first]]]
    ]
    apart = replace(
        table,
        prefixes=[table.prefixes[index] for index in owner[starts].tolist()],
        offsets=np.append(starts, len(owner)),
        vpns=Coded(named, kinds.astype(np.int32)),
        optional={name: column.only(order) for name, column in table.optional.items()},
        **{name: getattr(table, name)[order] for name in COLUMNS},
    )

    def renamed(router: str, vrf: Vrf) -> Vrf:
        return vrf.model_copy(update={"rd": f"{vrf.rd} {router}"}) if vrf.rd else vrf

    speakers = {
        name: replace(each, vrfs={key: renamed(name, vrf) for key, vrf in each.vrfs.items()})
        for name, each in design.speakers.items()
    }
    vrfs = [each._replace(vrf=renamed(each.router, each.vrf)) for each in imports.vrfs]
    return design.replacing(speakers), Imports(design, apart, vrfs, like=imports), owner[starts]


def _add_path(intent: Intent, families: tuple[Family, ...], to: tuple[str, ...] = ()) -> Intent:
    rule = NeighborRule(to=to, families=families, add_path="all")
    changed = {
        name: router.model_copy(update={"neighbors": (*router.neighbors, rule)})
        for name, router in intent.routers.items()
        if name in roles.reflectors(intent)
    }
    return intent.model_copy(update={"routers": intent.routers | changed})


def _per_client(intent: Intent, families: tuple[Family, ...]) -> Intent:
    """A reflector can choose for a client only among the paths that it has."""
    reflectors = roles.reflectors(intent)
    groups = {
        name: group.model_copy(update={"families": left})
        for name, group in intent.groups.items()
        if (left := tuple(each for each in group.families if each not in families))
    }
    clients = tuple(sorted(roles.clients(intent) - reflectors))
    groups["each-pe"] = Group(clients=clients, select=Select(by="client"), families=families)
    changed = intent.model_copy(update={"groups": groups})
    return _add_path(changed, families, tuple(sorted(reflectors)))
