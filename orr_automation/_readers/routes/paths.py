"""Paths in the order of their files, and the one table that they make."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.routes import COLUMNS, OPTIONAL, Coded, Route, RouteTable
from orr_automation._readers.routes.columns import (
    Columns,
    Numbering,
    Texts,
    counts,
    packed,
    pairs,
    typed,
)

DEFAULTS: dict[str, Any] = {name: getattr(Route, name) for name in OPTIONAL} | {
    "vpn": (None, False)
}
"""The coded columns that may be absent. `vpn` is `Route.rd` and `Route.evpn`."""
OWN, PASSED_ON, BEFORE_POLICY = range(3)
"""How well a source knows a gateway's paths. Only the best source of each prefix counts."""
_ROWS_IN_CACHE = 1 << 15


@dataclass(frozen=True, eq=False)
class Paths:
    columns: Columns
    """`prefix` and `COLUMNS`; perhaps some of `DEFAULTS`, and `rank`, whose default is `OWN`."""
    values: dict[str, Sequence[Any]]
    """What each coded column indexes."""
    omissions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, table: RouteTable) -> "Paths":
        prefixes, sizes = Numbering(), np.diff(table.offsets)
        columns = {name: getattr(table, name) for name in COLUMNS}
        columns["prefix"] = np.repeat(prefixes.of(table.prefixes), sizes)
        values: dict[str, Sequence[Any]] = {
            "prefix": list(prefixes),
            "gateway": table.gateways,
            "as_path": table.as_paths,
            "peer": table.peers,
        }
        for name, coded in table.optional.items():
            values[name], columns[name] = coded
        if table.vpns:
            values["vpn"], columns["vpn"] = table.vpns.values, np.repeat(table.vpns.codes, sizes)
        return cls(columns, values, list(table.omissions))

    def __len__(self) -> int:
        return len(self.columns["prefix"])

    def keep(self, rows: NDArray[Any]) -> None:
        """One column at a time, to keep memory low."""
        for name in self.columns:
            self.columns[name] = self.columns[name][rows]


def joined(parts: Sequence[Paths]) -> Paths:
    """The parts are used up."""
    if len(parts) == 1:
        return parts[0]
    sizes = list(map(len, parts))
    whole = Paths({}, {}, [omission for part in parts for omission in part.omissions])
    for name in {name for part in parts for name in part.columns}:
        columns = [
            part.columns.pop(name) if name in part.columns else np.zeros(size, np.uint8)
            for part, size in zip(parts, sizes, strict=True)
        ]
        if name == "as_path":
            texts = [part.values[name] for part in parts]
            starts = np.cumsum([0, *map(len, texts)])[:-1]
            columns = [column + start for column, start in zip(columns, starts, strict=True)]
            data = (each.data if isinstance(each, Texts) else packed(each) for each in texts)
            whole.values[name] = Texts(b"".join(data))
        elif any(name in part.values for part in parts):
            numbering = Numbering()
            codes = (numbering.of(part.values.get(name, [DEFAULTS.get(name)])) for part in parts)
            columns = [new[column] for new, column in zip(codes, columns, strict=True)]
            whole.values[name] = list(numbering)
        whole.columns[name] = typed(name, np.concatenate(columns))
    return whole


def table_of(paths: Paths) -> RouteTable:
    """Prefixes keep their order. `paths` is used up."""
    columns, values = paths.columns, paths.values
    _drop_defaults(paths)
    prefixes, vpns = values["prefix"], None
    if "vpn" in columns:
        found, codes = pairs(columns["prefix"], columns.pop("vpn"))
        columns["prefix"], prefixes = typed("prefix", codes), [prefixes[a] for a, _ in found]
        vpns = Coded(values["vpn"], np.array([b for _, b in found], np.int32))
    _keep_best_known(paths)
    if np.any(columns["prefix"][1:] < columns["prefix"][:-1]):
        paths.keep(_by_prefix(columns["prefix"]))
    if repeats := list(_repeats(paths)):
        paths.keep(np.delete(np.arange(len(paths), dtype=np.uint32), repeats))
    sizes = counts(columns.pop("prefix"), len(prefixes))
    if not sizes.all():
        prefixes = [text for text, size in zip(prefixes, sizes.tolist(), strict=True) if size]
        vpns = vpns and vpns.only(np.flatnonzero(sizes))
    gateways = values["gateway"]
    used = np.flatnonzero(counts(columns["gateway"], len(gateways))).tolist()
    used.sort(key=gateways.__getitem__)
    renumbered = np.zeros(len(gateways), np.int32)
    renumbered[used] = np.arange(len(used))
    columns["gateway"] = renumbered[columns["gateway"]]
    return RouteTable(
        prefixes=prefixes,
        offsets=np.concatenate(([0], np.cumsum(sizes[sizes > 0])), dtype=np.int64),
        gateways=tuple(gateways[index] for index in used),
        as_paths=values["as_path"],
        peers=tuple(values["peer"]),
        omissions=tuple(paths.omissions),
        optional={
            name: Coded(values[name], columns[name].astype(np.int32, copy=False))
            for name in OPTIONAL
            if name in columns
        },
        vpns=vpns,
        mispredicted=(),
        **{name: typed(name, columns[name]) for name in COLUMNS},
    )


def _drop_defaults(paths: Paths) -> None:
    for name in DEFAULTS.keys() & paths.columns.keys():
        used = np.flatnonzero(counts(paths.columns[name], len(paths.values[name]))).tolist()
        if all(paths.values[name][index] == DEFAULTS[name] for index in used):
            del paths.columns[name]


def _keep_best_known(paths: Paths) -> None:
    """A gateway's own table replaces what a reflector's holds of it."""
    rank = paths.columns.pop("rank", None)
    if rank is None or not len(rank) or rank.min() == rank.max():
        return
    keys = paths.columns["prefix"].astype(np.int64) << 32 | paths.columns["gateway"]
    distinct, group = np.unique(keys, return_inverse=True)
    best = np.full(len(distinct), rank.max())
    np.minimum.at(best, group, rank)
    paths.keep(rank == best[group])


def _by_prefix(prefix: NDArray[Any]) -> NDArray[np.uint32]:
    """Sorting values is several times faster than a stable argsort."""
    order = prefix.astype(np.int64) << 32
    order |= np.arange(len(prefix), dtype=np.uint32)
    order.sort()
    return order.astype(np.uint32)


def _repeats(paths: Paths) -> Iterator[int]:
    """The rows that repeat an earlier one, if each prefix's rows are together."""
    columns, prefix, as_paths = paths.columns, paths.columns["prefix"], paths.values["as_path"]
    numbers = [column for name, column in columns.items() if name not in ("as_path", "zero_med")]
    cuts = np.searchsorted(prefix, prefix[::_ROWS_IN_CACHE]).tolist()
    for start, end in pairwise(dict.fromkeys([*cuts, len(prefix)])):
        hashes = np.zeros(end - start, np.uint32)
        for column in numbers:
            np.add(hashes, column[start:end], out=hashes, dtype=np.uint32, casting="unsafe")
            hashes *= np.uint32(0x9E3779B1)
        suspects = start + _shared(hashes)
        texts = map(as_paths.__getitem__, columns["as_path"][suspects].tolist())
        values = zip(texts, *(column[suspects].tolist() for column in numbers), strict=True)
        first: dict[object, int] = {}
        for row, value in zip(suspects.tolist(), values, strict=True):
            if first.setdefault(value, row) != row:
                yield row


def _shared(hashes: NDArray[np.uint32]) -> NDArray[np.int64]:
    """The places of those that occur twice. A table of their top bits spares most the sorting."""
    slots, places = (hashes >> 13).astype(np.intp), np.arange(len(hashes), dtype=np.int32)
    table = np.empty(1 << 19, np.int32)
    table[slots] = places
    crowded = np.flatnonzero(table.take(slots) != places)
    table[slots[crowded]] = -1
    crowded = np.flatnonzero(table.take(slots) < 0)
    _, numbers, sizes = np.unique(hashes[crowded], return_inverse=True, return_counts=True)
    return crowded[sizes[numbers] > 1]
