"""Predicted and ideal exits by prefix, a bounded number at a time."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from orr_automation._analysis.prediction import Prediction
from orr_automation._analysis.vpn.choice import Flags
from orr_automation._analysis.vpn.classes import Destinations
from orr_automation._analysis.vpn.exits import VrfExits
from orr_automation._analysis.vpn.imports import Imports
from orr_automation._analysis.withheld import Withheld
from orr_automation._model.extended import extended
from orr_automation._model.routes import Nlri, RouteTable
from orr_automation._reference.design import Design
from orr_automation._reference.tables import is_vpn

CELLS = 10_000_000
REMEMBERED = 200_000
"""Exits of recent classes that are kept as Python values."""


@extended(after="ideal_cost", compared=False)
class Exit(NamedTuple):
    """`exit` is none where there is no route, or no single stable outcome.

    It unpacks into its first six fields; the others are attributes.
    """

    router: str
    prefix: str
    exit: str | None
    cost: int | None
    ideal_exit: str | None
    ideal_cost: int | None
    next_hops: tuple[str, ...] = ()
    """All that are in use. A route that the router originates has 0.0.0.0 or ::."""
    vrf: str | None = None
    """For a VPN route: the VRF, or on a router without `vrfs`, the route distinguisher."""
    unchecked: bool = False
    """Something that orr does not know could move this exit."""


def distinguisher(nlri: Nlri) -> str | None:
    """What stands for the VRF on a router that has none."""
    return f"evpn {nlri.rd}" if nlri.family == "evpn" else nlri.rd


def tables_with(design: Design, table: RouteTable, router: str) -> dict[str | None, list[int]]:
    """For a table of one IP prefix: by a row's `vrf`, the indexes that bear on it."""
    nlris = [table.nlri(index) for index in range(len(table))]
    if not design.speakers[router].vrfs:
        return {distinguisher(nlri): [index] for index, nlri in enumerate(nlris)}
    plain = [index for index, nlri in enumerate(nlris) if nlri.rd is None]
    found: dict[str | None, list[int]] = {None: plain} if plain else {}
    imports = Imports(design, table)
    for destination, vpn in enumerate(imports.vpn.tolist()):
        for each in (imports.vrfs[member] for member in imports.members[vpn]):
            if each.router == router:
                found[each.name] = imports.bearing_on(np.array([destination])).tolist()
    return found


def exit_rows(
    design: Design,
    table: RouteTable,
    routers: Sequence[str],
    vrfs: Collection[str] = (),
    unsure: Withheld | None = None,
) -> Iterator[Exit]:
    """With `vrfs`, only the rows of these."""
    unsure = unsure or Withheld(design, table, routers)
    listed = np.arange(len(table))
    if table.vpns:
        bare = any(not design.speakers[name].vrfs for name in routers)
        kinds = (table.nlri(index) for index in np.unique(table.vpns.codes, return_index=True)[1])
        kept = [
            (bare or not each.rd) and (not vrfs or distinguisher(each) in vrfs) for each in kinds
        ]
        listed = listed[np.isin(table.vpns.codes, np.unique(table.vpns.codes)[kept])]
    size = max(1, CELLS // max(len(routers), 1))
    for start in range(0, len(listed), size):
        some = listed[start : start + size]
        chunk = table if len(some) == len(table) else table.only(some)
        yield from _rows(
            Prediction(design, chunk, next_hops=True), routers, unsure.mask(routers, some)
        )
    if is_vpn(table).any() and any(design.speakers[name].vrfs for name in routers):
        yield from _vrf_rows(design, table, routers, vrfs, unsure)


def _rows(prediction: Prediction, routers: Sequence[str], unsure: Flags) -> Iterator[Exit]:
    table, speakers = prediction.table, prediction.design.speakers
    columns = np.array([prediction.routers.index(name) for name in routers], np.intp)
    shape = len(prediction.sizes), len(columns)
    exits, costs = np.zeros((2, *shape), np.int16), np.zeros((2, *shape))
    hops = np.zeros(shape, np.int32)
    hop_sets: list[tuple[str, ...]] = []
    for block in prediction.blocks():
        cells = np.arange(len(block.classes))[:, None], columns
        exits[:, block.classes] = block.exit[cells], block.ideal[cells]
        costs[:, block.classes] = block.cost(*cells), block.ideal_cost(*cells)
        hops[block.classes] = len(hop_sets) + block.hops[cells]
        hop_sets += block.hop_sets
    names = *prediction.routers, None
    # A PE with VRFs has rows for those, and one without sessions in the family has none.
    families = {
        name: () if speakers[name].vrfs else {end.family for end in speakers[name].neighbors}
        for name in routers
    }

    @lru_cache(maxsize=REMEMBERED // max(len(routers), 1) + 1)
    def of_class(row: int) -> list[tuple[Any, ...]]:
        taken, ideal = ([names[each] for each in found] for found in exits[:, row].tolist())
        cost, least = (map(whole, found) for found in costs[:, row].tolist())
        used = map(hop_sets.__getitem__, hops[row].tolist())
        return list(zip(routers, zip(taken, cost, ideal, least, strict=True), used, strict=True))

    for index, row in enumerate(prediction.class_of.tolist()):
        nlri, doubts = table.nlri(index), unsure[index].tolist()
        prefix, vrf = nlri.prefix, distinguisher(nlri)
        for (router, found, used), doubted in zip(of_class(row), doubts, strict=True):
            if vrf is None or nlri.family in families[router]:
                yield _row((router, prefix, *found), used, vrf, doubted)


def _row(
    first: tuple[Any, ...], next_hops: tuple[str, ...], vrf: str | None, unchecked: bool
) -> Exit:
    """As `Exit(...)`, which is too slow for millions of rows."""
    row = tuple.__new__(Exit, first)
    later = vars(row)
    if next_hops:
        later["next_hops"] = next_hops
    if vrf is not None:
        later["vrf"] = vrf
    if unchecked:
        later["unchecked"] = True
    return row


def _vrf_rows(
    design: Design,
    table: RouteTable,
    routers: Collection[str],
    vrfs: Collection[str],
    unsure: Withheld,
) -> Iterator[Exit]:
    found, judged = VrfExits(design, classes := Destinations(design, table)), set(routers)
    imports = classes.imports
    names = *found.routers, None
    wanted = np.array([v.router in judged and (not vrfs or v.name in vrfs) for v in imports.vrfs])
    rows: dict[int, list[Exit]] = {}
    for cell in np.flatnonzero(wanted[found.vrf]).tolist():
        router, vrf, _ = imports.vrfs[found.vrf[cell]]
        taken = names[found.exit[cell]], whole(found.cost[cell])
        ideal = names[found.ideal[cell]], whole(found.ideal_cost[cell])
        row = Exit(router, "", *taken, *ideal, found.next_hops(cell), vrf)
        rows.setdefault(int(found.class_of[cell]), []).append(row)
    exposed = [
        (each.routers, np.logical_or.reduceat(touched[imports.nlri[imports.rows]], imports.starts))
        for each in (unsure.exposed if len(imports) else ())
        for touched in [np.isin(np.arange(len(table)), each.prefixes)]
    ]
    for destination in np.flatnonzero(classes.of_classes(np.array(list(rows), np.intp))).tolist():
        prefix = imports.prefix(destination)
        doubted = [some for some, where in exposed if where[destination]]
        for row in rows[classes.class_of[destination]]:
            unchecked = any(row.router in some for some in doubted)
            yield _row((row.router, prefix, *row[2:]), row.next_hops, row.vrf, unchecked)


def whole(cost: float) -> int | None:
    return int(cost) if isfinite(cost) else None
