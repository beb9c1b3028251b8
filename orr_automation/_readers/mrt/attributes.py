"""BGP path attributes, parsed for a whole block of paths at once.

Most paths repeat the attributes of another, so each distinct set is parsed once.
"""

import re
from collections.abc import Iterable, Sequence
from struct import Struct, iter_unpack
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from orr_automation._readers.mrt.contents import Contents
from orr_automation._readers.mrt.nlri import distinguisher
from orr_automation._readers.mrt.wire import Places, Wire
from orr_automation._readers.routes.columns import (
    Columns,
    Numbering,
    Texts,
    decimal,
    measures,
    narrowed,
    packed,
    pairs,
)
from orr_automation._readers.routes.entries import AS_TRANS

MALFORMED, NOT_BGP = 1, 2
"""A set's `fault`."""
_KINDS = (1, 2, 3, 4, 5, 7, 8, 9, 14, 16, 17, 26, 32)
(
    _ORIGIN,
    _AS_PATH,
    _NEXT_HOP,
    _MED,
    _LOCAL_PREF,
    _AGGREGATOR,
    _COMMUNITIES,
    _ORIGINATOR_ID,
    _MP_REACH_NLRI,
    _EXTENDED_COMMUNITIES,
    _AS4_PATH,
    _AIGP,
    _LARGE_COMMUNITIES,
    _OTHER,
) = range(len(_KINDS) + 1)
_SLOTS = np.array([_KINDS.index(kind) if kind in _KINDS else _OTHER for kind in range(256)])
_KEPT_RAW = {
    "originator_id": _ORIGINATOR_ID,
    "standard": _COMMUNITIES,
    "large": _LARGE_COMMUNITIES,
    "route_targets": _EXTENDED_COMMUNITIES,
    "aigp": _AIGP,
}
"""These have few distinct values, which are decoded once the whole dump is read."""
_EXTENDED_LENGTH = 0x10
_SET, _SEQUENCE, _CONFED_SEQUENCE, _CONFED_SET = 1, 2, 3, 4
_ROUTE_TARGET = 2
_NUMBERS = {size: [Struct(f">{n}{c}") for n in range(256)] for size, c in ((2, "H"), (4, "I"))}


class Communities(Sequence[tuple[str, ...]]):
    """Lists of communities. A dump has very many, so each is decoded only when it is asked for."""

    def __init__(self, texts: Texts) -> None:
        """Each text is the standard and the large communities in hexadecimal, around a space."""
        self.texts = texts

    def __len__(self) -> int:
        return len(self.texts)

    def holding(self, communities: Iterable[str]) -> list[int]:
        """The lists that may hold one of some standard communities, without decoding any."""
        fields = (map(int, each.split(":")) for each in communities)
        pattern = "|".join(f"{a:04x}{b:04x}" for a, b in fields).encode()
        found = re.finditer(pattern, self.texts.data)
        return sorted({self.texts.at(each.start()) for each in found})

    @overload
    def __getitem__(self, index: int) -> tuple[str, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> list[tuple[str, ...]]: ...
    def __getitem__(self, index: int | slice) -> tuple[str, ...] | list[tuple[str, ...]]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        standard, large = map(bytes.fromhex, self.texts[index].split(" "))
        found = {f"{a}:{b}" for a, b in iter_unpack(">HH", standard)}
        return tuple(sorted(found.union(f"{a}:{b}:{c}" for a, b, c in iter_unpack(">III", large))))


class _Located:
    """Where each kind of attribute is in each set. The size of one that is absent is -1."""

    def __init__(self, wire: Wire, starts: Places, ends: Places) -> None:
        self.wire = wire
        self.start = np.zeros((_OTHER + 1, len(starts)), np.int64)
        self.size = np.full(self.start.shape, -1, np.int32)
        self.broken = np.zeros(len(starts), np.bool_)
        rows, at, steps = np.arange(len(starts)), starts, []
        while len(rows):
            if not (more := at + 3 <= ends).all():
                self.broken[rows[~more & (at != ends)]] = True
                rows, at, ends = rows[more], at[more], ends[more]
            head = wire.u32(at)  # flags, kind, and one or two bytes of size
            long = head & _EXTENDED_LENGTH << 24 > 0
            size = np.where(long, head & 0xFFFF, head >> 8 & 0xFF)
            start = at + 3 + long
            steps.append((_SLOTS.take(head >> 16 & 0xFF) * len(starts) + rows, start, size))
            at = start + size
        for cells, start, size in reversed(steps):  # RFC 7606 3.g: the first one counts
            self.start.ravel()[cells], self.size.ravel()[cells] = start, size
        self.size[:, self.broken] = -1

    def number(self, slot: int, default: int) -> NDArray[np.uint32]:
        return np.where(self.size[slot] == 4, self.wire.u32(self.start[slot]), np.uint32(default))

    def value(self, slot: int, row: int) -> bytes:
        start = self.start[slot, row]
        return self.wire.data[start : start + max(self.size[slot, row], 0)]

    def stretches(self, slot: int) -> tuple[Places, Places]:
        return self.start[slot], self.start[slot] + np.maximum(self.size[slot], 0)

    def next_hops(self) -> tuple[Places, Places]:
        """RFC 6396 4.3.4 keeps only its length and address; some writers keep MP_REACH whole."""
        if (self.size[_MP_REACH_NLRI] < 0).all():
            return self.stretches(_NEXT_HOP)
        u8, start, size = self.wire.u8, self.start[_MP_REACH_NLRI], self.size[_MP_REACH_NLRI]
        end = start + size
        start = start + np.where(u8(start) == size - 1, 1, 4)
        length = u8(start - 1)
        start += 8 * np.isin(length, (12, 24, 48))  # a VPN's has an empty distinguisher in front
        end = np.minimum(end, start + np.where(np.isin(length, (4, 12)), 4, 16 * (length > 0)))
        plain, plain_end = self.stretches(_NEXT_HOP)
        return np.where(size < 0, plain, start), np.where(size < 0, plain_end, end.clip(start))

    def faulty(self) -> NDArray[np.bool_]:
        size = self.size
        faulty = (size[_ORIGIN] != 1) | (self.wire.u8(self.start[_ORIGIN]) > 2)
        for slot in (_MED, _LOCAL_PREF):
            faulty |= (size[slot] >= 0) & (size[slot] != 4)
        for slot, unit in ((_COMMUNITIES, 4), (_EXTENDED_COMMUNITIES, 8), (_LARGE_COMMUNITIES, 12)):
            faulty |= np.maximum(size[slot], 0) % unit > 0
        return np.asarray(faulty | (size[_AS_PATH] < 0))


class AttributeSets:
    def __init__(self) -> None:
        self._size = 0
        self._batches: dict[str, list[NDArray[Any]]] = {}
        self._as_paths = bytearray()
        self._seen = {asn_size: Contents(bits=22) for asn_size in (2, 4)}
        self._raw = {name: Numbering() for name in ("next_hop", *_KEPT_RAW)}

    def add(self, wire: Wire, starts: Places, ends: Places, asn_size: int) -> NDArray[np.int32]:
        """For each path, the index of its set."""
        chosen, indexes = self._seen[asn_size].add(wire, starts, ends, self._size)
        found = _Located(wire, starts[chosen], ends[chosen])
        faulty = found.faulty()
        text, order = _as_paths(found, asn_size, faulty)
        columns = {name: column[order] for name, column in measures(text).items()} | {
            "as_path": self._size + order,
            "med": found.number(_MED, 0),
            "zero_med": found.number(_MED, 1) == 0,
            "local_pref": found.number(_LOCAL_PREF, 100),
            "origin": wire.u8(found.start[_ORIGIN]),
        }
        foreign = (found.size[_ORIGIN] < 0) & (found.size[_AS_PATH] < 0) & ~found.broken
        columns["fault"] = np.where(foreign, NOT_BGP, faulty * MALFORMED)
        found.size[:, faulty] = -1
        raw = {name: found.stretches(slot) for name, slot in _KEPT_RAW.items()}
        for name, stretches in (raw | {"next_hop": found.next_hops()}).items():
            columns[name] = _numbered(wire, *stretches, self._raw[name])
        for name, column in columns.items():
            self._batches.setdefault(name, []).append(narrowed(column))
        self._size += len(order)
        self._as_paths += text
        return indexes.astype(np.int32)

    def columns(self) -> tuple[Columns, dict[str, Sequence[Any]]]:
        """The sets, and what their coded columns index. `hop` is next hop and ORIGINATOR_ID."""
        self._seen.clear()
        columns = {name: np.concatenate(self._batches.pop(name)) for name in list(self._batches)}
        raw = {name: list(numbering) for name, numbering in self._raw.items()}
        hops, columns["hop"] = pairs(columns.pop("next_hop"), columns.pop("originator_id"))
        lists, codes = pairs(columns.pop("standard"), columns.pop("large"))
        columns["communities"] = narrowed(codes)
        communities = [f"{raw['standard'][a].hex()} {raw['large'][b].hex()}" for a, b in lists]
        values: dict[str, Sequence[Any]] = {
            "as_path": Texts(self._as_paths),
            "zero_med": (False, True),
            "hop": [(raw["next_hop"][a], raw["originator_id"][b]) for a, b in hops],
            "communities": Communities(Texts(packed(communities))),
        }
        for name, decoded in (
            ("route_targets", map(_targets, raw["route_targets"])),
            ("aigp", map(_aigp, raw["aigp"])),
        ):
            numbering = Numbering()
            columns[name], values[name] = (
                narrowed(numbering.of(decoded)).take(columns[name]),
                list(numbering),
            )
        return columns, values


def _numbered(wire: Wire, starts: Places, ends: Places, numbering: Numbering) -> NDArray[np.int32]:
    """The number of each stretch's bytes."""
    if (starts == ends).all():
        return np.full(len(starts), numbering[b""], np.int32)
    chosen, like = Contents(len(starts).bit_length() + 2).add(wire, starts, ends, 0)
    return numbering.of(wire.slices(starts[chosen], ends[chosen])).take(like)


def _as_paths(found: _Located, asn_size: int, faulty: NDArray[np.bool_]) -> tuple[bytes, Places]:
    """Packed texts, and the index of each set's. It marks the sets whose path is `faulty`."""
    wire, start, size = found.wire, found.start[_AS_PATH], found.size[_AS_PATH]
    lengths = wire.u8(start + 1).astype(np.int64)
    plain = (wire.u8(start) == _SEQUENCE) & (size == 2 + asn_size * lengths) & (lengths > 0)
    plain &= (found.size[_AS4_PATH] < 0) | (asn_size == 4)
    lengths = lengths[plain]
    last = np.cumsum(lengths)
    places = np.repeat(start[plain] + 2 - asn_size * (last - lengths), lengths)
    places += np.arange(0, asn_size * len(places), asn_size)
    marks = np.full(len(places), ord(" "), np.uint8)
    marks[last - 1] = ord("\n")
    text = decimal((wire.u32 if asn_size == 4 else wire.u16)(places).astype(np.uint32), marks)
    others = []
    for row in np.flatnonzero(~plain).tolist():
        try:
            others.append(_as_path(found, row, asn_size))
        except ValueError:
            others.append("")
            faulty[row] = True
    order = np.where(plain, np.cumsum(plain), len(lengths) + np.cumsum(~plain)) - 1
    return text + packed(others), order


def _as_path(found: _Located, row: int, asn_size: int) -> str:
    hops = _hops(found.value(_AS_PATH, row), asn_size)
    if asn_size == 2 and (wide := _hops(found.value(_AS4_PATH, row), 4)):
        # RFC 6793 4.2.3: an old speaker that aggregated has made AS4_PATH stale.
        stale = int.from_bytes(found.value(_AGGREGATOR, row)[:2]) not in (0, AS_TRANS)
        if not stale and len(wide) <= len(hops):
            hops[len(hops) - len(wide) :] = wide
    return " ".join(hops)


def _hops(data: bytes, asn_size: int) -> list[str]:
    """One string for each step of the path's length. Confederation segments count for none."""
    hops: list[str] = []
    at, end = 0, len(data)
    while at + 2 <= end:
        kind, count = data[at], data[at + 1]
        start, at = at + 2, at + 2 + count * asn_size
        if at > end or not _SET <= kind <= _CONFED_SET:
            raise ValueError("AS_PATH segment")
        numbers = map(str, _NUMBERS[asn_size][count].unpack_from(data, start))
        if kind == _SEQUENCE:
            hops += numbers
        elif kind == _SET and count:
            hops.append(f"{{{','.join(numbers)}}}")
    if at != end:
        raise ValueError("AS_PATH length")
    return hops


def _targets(extended: bytes) -> tuple[str, ...]:
    found = (
        distinguisher(kind, value)
        for kind, subtype, value in iter_unpack(">BB6s", extended)
        if kind <= 2 and subtype == _ROUTE_TARGET
    )
    return tuple(sorted(set(found)))


def _aigp(data: bytes) -> int | None:
    """The first TLV of type 1 (RFC 7311 3). A malformed attribute counts as absent."""
    while len(data) >= 11 and (size := int.from_bytes(data[1:3])) >= 3:
        if (data[0], size) == (1, 11):
            return int.from_bytes(data[3:11])
        data = data[size:]
    return None
