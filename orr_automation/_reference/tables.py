"""Change a few prefixes of a large route table."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from orr_automation._model.routes import COLUMNS, Coded, Route, RouteTable

_PLAIN = Route("", "", "")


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
