"""Look up and change prefixes of a large route table."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import repeat
from operator import contains
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.routes import COLUMNS, Coded, Route, RouteTable
from orr_automation._model.values import FAMILIES, VPN_FAMILIES, Family

_PLAIN = Route("", "", "")
TABLES: tuple[Family, ...] = (*FAMILIES, *VPN_FAMILIES)
_FAMILIES: WeakKeyDictionary[RouteTable, dict[Family, NDArray[np.intp]]] = WeakKeyDictionary()


def by_family(table: RouteTable) -> dict[Family, NDArray[np.intp]]:
    """The indexes of the prefixes in each table."""
    if table not in _FAMILIES:
        _FAMILIES[table] = _by_family(table)
    return _FAMILIES[table]


def _by_family(table: RouteTable) -> dict[Family, NDArray[np.intp]]:
    kind = places_in_tables(table, is_ipv6(table))
    used = np.flatnonzero(np.bincount(kind)).tolist()
    return {TABLES[each]: np.flatnonzero(kind == each) for each in used}


def is_ipv6(table: RouteTable) -> NDArray[np.bool_]:
    """By prefix."""
    return np.fromiter(map(contains, table.prefixes, repeat(":")), np.bool_, len(table))


def places_in_tables(table: RouteTable, ipv6: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """By prefix, an index into `TABLES`."""
    if not table.vpns:
        return ipv6.astype(np.uint8)
    places = [0 if rd is None else 4 if evpn else 2 for rd, evpn in table.vpns.values]
    return np.asarray(np.minimum(ipv6 + np.array(places, np.uint8)[table.vpns.codes], 4))


def is_vpn(table: RouteTable) -> NDArray[np.bool_]:
    """By prefix."""
    if table.vpns is None:
        return np.zeros(len(table), np.bool_)
    return np.array([rd is not None for rd, _ in table.vpns.values], np.bool_)[table.vpns.codes]


def indexes_of(table: RouteTable, prefixes: Collection[str]) -> list[int]:
    """Of these prefixes, under every route distinguisher."""
    if table.vpns is None:
        return [table.index[prefix] for prefix in dict.fromkeys(prefixes) if prefix in table.index]
    wanted = set(prefixes)
    return [index for index, prefix in enumerate(table.prefixes) if prefix in wanted]


def prefix_of_rows(table: RouteTable) -> NDArray[np.intp]:
    return np.repeat(np.arange(len(table)), np.diff(table.offsets))


def heard_at(table: RouteTable, gateway: str) -> NDArray[np.bool_]:
    """By prefix, whether a gateway has a path."""
    rows = np.flatnonzero(table.gateway == table.gateways.index(gateway))
    heard = np.zeros(len(table), np.bool_)
    heard[np.searchsorted(table.offsets, rows, side="right") - 1] = True
    return heard


def replacing(table: RouteTable, routes: Iterable[Route]) -> RouteTable:
    """These become all the paths of their prefixes. A prefix that is new goes last."""
    more = RouteTable.of(routes)
    order = np.arange(len(table) + len(more))
    old = {table.index[key]: len(table) + i for key, i in more.index.items() if key in table.index}
    order[list(old)] = list(old.values())
    return _joined(table, more).only(np.delete(order, list(old.values())))


def _joined(first: RouteTable, second: RouteTable) -> RouteTable:
    gateways = tuple(dict.fromkeys((*first.gateways, *second.gateways)))
    places = np.array([gateways.index(name) for name in second.gateways], np.int32)
    moved = replace(
        second,
        gateway=places[second.gateway],
        as_path=second.as_path + len(first.as_paths),
        peer=second.peer + len(first.peers),
    )
    both = first, moved
    columns: dict[str, Any] = {n: np.concatenate([getattr(t, n) for t in both]) for n in COLUMNS}
    return replace(
        first,
        prefixes=[*first.prefixes, *second.prefixes],
        offsets=np.concatenate((first.offsets, second.offsets[1:] + first.offsets[-1])),
        gateways=gateways,
        as_paths=[*first.as_paths, *second.as_paths],
        peers=first.peers + second.peers,
        optional={
            name: _coded(
                [(t.optional.get(name), len(t.gateway)) for t in both], getattr(_PLAIN, name)
            )
            for name in {**first.optional, **second.optional}
        },
        vpns=_coded([(t.vpns, len(t)) for t in both], (None, False))
        if first.vpns or second.vpns
        else None,
        **columns,
    )


def _coded(columns: list[tuple[Coded | None, int]], default: Any) -> Coded:
    """One column from several, each with its size; a missing one holds the default."""
    values: dict[Any, int] = {}
    codes = []
    for column, size in columns:
        given = column or Coded([default], np.zeros(size, np.int32))
        places = [values.setdefault(value, len(values)) for value in given.values]
        codes.append(np.array(places, np.int32)[given.codes])
    return Coded(list(values), np.concatenate(codes))
