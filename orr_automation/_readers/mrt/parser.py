"""TABLE_DUMP and TABLE_DUMP_V2 records, streamed into columns."""

import struct
from collections import Counter
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from orr_automation._model.wording import counted, listing
from orr_automation._readers import limits
from orr_automation._readers.mrt.attributes import MALFORMED, NOT_BGP, AttributeSets
from orr_automation._readers.mrt.nlri import parse_nlri, prefix_text
from orr_automation._readers.mrt.records import HEADER, DamageError, blocks, entries
from orr_automation._readers.mrt.wire import Places, Wire
from orr_automation._readers.problems import quoted
from orr_automation._readers.routes.cells import address_text
from orr_automation._readers.routes.columns import (
    Numbering,
    Texts,
    decimal,
    narrowed,
    packed,
    pairs,
    typed,
)
from orr_automation._readers.routes.dump import MAIN_TABLES, Dump, Sender
from orr_automation._readers.source import CutShortError, Source

_TABLE_DUMP, _TABLE_DUMP_V2 = 12, 13
_MESSAGES = frozenset((11, 16, 17, 32, 33, 48, 49))
_PEER_INDEX_TABLE, _GEO_PEER_TABLE = 1, 7
_IPV4, _IPV6, _ADD_PATH = (2, 8), (4, 10), (8, 10)
_MULTICAST = frozenset((3, 5, 9, 11))
_GENERIC = {6: 7, 12: 11}
"""Where the prefix starts. RFC 8050 4.2 puts the path identifier in front of it here."""
_VERSION_1_HEAD = 2
_MAPPED = bytes(10) + b"\xff\xff"


class _Table(NamedTuple):
    """A PEER_INDEX_TABLE. Its peers are a stretch of all peers."""

    holder: str | None
    view: str
    first: int
    size: int


class _Records:
    """The records of one block. One without paths has a `count` of 0."""

    def __init__(self, starts: Places, ends: Places) -> None:
        self.starts, self.ends, self.at = starts, ends, ends.copy()
        self.count, self.table, self.family, self.vpn, self.peer = np.zeros(
            (5, len(ends)), np.int64
        )
        self.head = np.full(len(ends), 8)
        self.prefix = np.full(len(ends), "", object)


def parse_dump(source: Source) -> Dump:
    with ThreadPoolExecutor(1) as worker:
        return _parse(source, _Parser(worker))


def _parse(source: Source, parser: "_Parser") -> Dump:
    try:
        for offset, wire, bounds in blocks(source):
            try:
                parser.block(wire, bounds)
            except DamageError as error:
                index, cause = error.args
                message = f"the MRT record at byte {offset + bounds[index]:,} is damaged: {cause}"
                raise source.error(message, "copy or dump it again") from error
            if parser.size > limits.PATHS:
                raise source.error(f"more than {limits.PATHS:,} paths, at byte {offset:,}")
    except CutShortError:
        return parser.dump(cut_short=True)
    return parser.dump(cut_short=False)


class _Parser:
    def __init__(self, worker: Executor) -> None:
        self.worker = worker
        """It parses a block's attributes while the next block is taken apart."""
        self.attributes: list[Future[NDArray[np.int32]]] = []
        self.size = 0
        self.sets = AttributeSets()
        self.prefixes, self.vpns, self.sections = Numbering(), Numbering(), Numbering()
        self.vpns.of([(None, False)])
        self.peers: list[Sender] = []
        self.old_peers: dict[bytes, int] = {}
        self.tables = [_Table(None, "", 0, -1)]
        """The first stands for none."""
        self.skipped: Counter[str] = Counter()
        self.batches: dict[str, list[NDArray[Any]]] = {}

    def block(self, wire: Wire, bounds: Places) -> None:
        kinds, subtypes = wire.u16(bounds[:-1] + 4), wire.u16(bounds[:-1] + 6)
        records = _Records(bounds[:-1] + HEADER, bounds[1:])
        usual = (kinds == _TABLE_DUMP_V2) & np.isin(subtypes, (*_IPV4, *_IPV6))
        records.table[:] = len(self.tables) - 1
        records.table += np.cumsum((kinds == _TABLE_DUMP_V2) & (subtypes == _PEER_INDEX_TABLE))
        for row in np.flatnonzero(~usual).tolist():
            body = wire.data[records.starts[row] : records.ends[row]]
            try:
                self._unusual(int(kinds[row]), int(subtypes[row]), body, records, row)
            except (ValueError, IndexError, struct.error) as error:
                cause = error if isinstance(error, ValueError) else "a length is wrong"
                raise DamageError(row, cause) from error
        for size, forms in ((4, _IPV4), (16, _IPV6)):
            _unicast(wire, records, np.flatnonzero(usual & np.isin(subtypes, forms)), size)
        records.head[usual & np.isin(subtypes, _ADD_PATH)] = 12
        self._paths(wire, records)

    def _unusual(self, kind: int, subtype: int, body: bytes, records: _Records, row: int) -> None:
        if kind in _MESSAGES:
            self.skipped["of protocol messages, not of a table"] += 1
        elif kind == _TABLE_DUMP and subtype in (1, 2):
            self._version_1(body, 4 if subtype == 1 else 16, records, row)
        elif kind != _TABLE_DUMP_V2:
            raise ValueError(f"type {kind}, subtype {subtype} is unknown")
        elif subtype == _PEER_INDEX_TABLE:
            self._peer_index_table(body)
        elif subtype in _GENERIC and (
            nlri := parse_nlri(body[_GENERIC[subtype] :], *struct.unpack_from(">HB", body, 4))
        ):
            records.prefix[row], vpn, size = nlri
            at = _GENERIC[subtype] + size
            records.vpn[row], records.family[row] = self.vpns[vpn], int.from_bytes(body[4:7])
            records.count[row] = body[at] << 8 | body[at + 1]
            records.at[row] = records.starts[row] + at + 2
        elif subtype in _GENERIC or subtype in _MULTICAST:
            self.skipped["of families whose routes orr does not compute"] += 1
        elif subtype != _GEO_PEER_TABLE or int.from_bytes(body[12:14]) != self.tables[-1].size:
            raise ValueError(f"subtype {subtype} is unknown")

    def _peer_index_table(self, body: bytes) -> None:
        at = 6 + int.from_bytes(body[4:6])
        (count,) = struct.unpack_from(">H", body, at)
        holder, view = _known(body[:4]), body[6:at].decode(errors="replace")
        self.tables.append(_Table(holder, view, len(self.peers), count))
        at += 2
        for _ in range(count):
            form = struct.Struct(f">x4s{16 if body[at] & 1 else 4}s{'I' if body[at] & 2 else 'H'}")
            peer_id, address, asn = form.unpack_from(body, at)
            self.peers.append(Sender(holder, _known(address), _known(peer_id), asn))
            at += form.size
        if at != len(body):
            raise ValueError("the peers do not fill it")

    def _version_1(self, body: bytes, size: int, records: _Records, row: int) -> None:
        """One path, after a head that names its peer."""
        at = 4 + size + 6
        address, asn = struct.unpack_from(f">{size}sH", body, at)
        if (key := body[at : at + size + 2]) not in self.old_peers:
            self.old_peers[key] = len(self.peers)
            self.peers.append(Sender(None, _known(address), None, asn))
        records.prefix[row] = prefix_text(body[4 : 4 + size], body[4 + size], size)
        records.at[row] = records.starts[row] + at + size + 2
        records.count[row], records.head[row] = 1, _VERSION_1_HEAD
        records.peer[row], records.table[row] = self.old_peers[key], 0

    def _paths(self, wire: Wire, records: _Records) -> None:
        starts = entries(wire, records.at, records.count, records.head, records.ends)
        head = np.repeat(records.head, records.count)
        old = head == _VERSION_1_HEAD
        first, size = np.array([table[2:] for table in self.tables])[records.table].T
        index = wire.u16(starts) * ~old
        for path in np.flatnonzero(~old & (index >= np.repeat(size, records.count)))[:1]:
            row = np.searchsorted(np.cumsum(records.count), path, "right")
            no_table = "no PEER_INDEX_TABLE comes before it"
            raise DamageError(row, no_table if size[row] < 0 else "a peer index is wrong")
        peer = np.repeat(first + records.peer, records.count) + index
        starts += head
        wait(self.attributes[-2:-1])  # so that blocks do not pile up
        self.attributes.append(self.worker.submit(self._attributes, wire, starts, old))
        filled = records.count > 0
        sections, section = pairs(records.table[filled], records.family[filled])
        self.size += len(starts)
        for name, column in {
            "peer": peer,
            "count": records.count[filled],
            "prefix": self.prefixes.of(records.prefix[filled].tolist()),
            "vpn": records.vpn[filled],
            "section": self.sections.of(sections)[section],
        }.items():
            self.batches.setdefault(name, []).append(typed(name, column))

    def _attributes(self, wire: Wire, starts: Places, old: NDArray[np.bool_]) -> NDArray[np.int32]:
        ends = starts + wire.u16(starts - 2)
        if not old.any():
            return self.sets.add(wire, starts, ends, asn_size=4)
        indexes = np.empty(len(starts), np.int32)
        for asn_size, rows in ((2, old), (4, ~old)):
            indexes[rows] = self.sets.add(wire, starts[rows], ends[rows], asn_size)
        return indexes

    def dump(self, cut_short: bool) -> Dump:
        found = {name: np.concatenate(self.batches.pop(name)) for name in list(self.batches)}
        count = found["count"]
        attributes = np.concatenate([batch.result() for batch in self.attributes])
        sets, values = self.sets.columns()
        fault = sets.pop("fault")[attributes]
        sections, notes = self._sections_left_out()
        kept, omissions = np.ones(len(attributes), np.bool_), []
        left_out = {w: np.repeat(np.isin(found["section"], s), count) for w, s in sections.items()}
        left_out["without BGP attributes, such as static routes"] = fault == NOT_BGP
        left_out["with malformed attributes"] = fault == MALFORMED
        for why, rows in left_out.items():
            if number := np.count_nonzero(rows & kept):
                omissions.append(f"Left out: {counted(int(number), 'path')} {why}.")
                kept &= ~rows
        omissions += [f"Left out: {counted(n, 'record')} {why}." for why, n in self.skipped.items()]
        found["vpn"] = narrowed(found["vpn"])
        paths = {name: np.repeat(found[name], count) for name in ("prefix", "vpn")}
        paths |= {"attributes": attributes, "peer": found.pop("peer")}
        if not kept.all():
            paths = {name: column[kept] for name, column in paths.items()}
        senders, sender = pairs(paths.pop("peer"), narrowed(sets.pop("hop"))[paths["attributes"]])
        paths["sender"] = narrowed(sender)
        hops = [
            (_known(hop.removeprefix(_MAPPED)), _known(first)) for hop, first in values.pop("hop")
        ]
        values |= {
            "prefix": Texts(packed(list(self.prefixes))),
            "vpn": list(self.vpns),
            "sender": [Sender(*self.peers[peer][:4], *hops[hop]) for peer, hop in senders],
        }
        self.prefixes.clear()
        return Dump(paths, sets, values, omissions + notes, cut_short)

    def _sections_left_out(self) -> tuple[dict[str, list[int]], list[str]]:
        """By reason, the stretches of one table and family that do not count; and other notes."""
        sections = [(*self.tables[table][:2], family, table) for table, family in self.sections]
        # A daemon appends each dump to the same file; only the last one is the table.
        latest = {section[:3]: section[3] for section in sorted(sections, key=lambda s: s[3])}
        views: dict[str | None, set[str]] = {}
        for holder, view, _ in latest:
            views.setdefault(holder, set()).add(view)
        main = {h: {v for v in own if v.lower() in MAIN_TABLES} for h, own in views.items()}
        left_out: dict[str, list[int]] = {}
        for index, (holder, view, family, table) in enumerate(sections):
            if main[holder] and view not in main[holder]:
                why = f"of the view {quoted(view)}, which is not the main table"
                left_out.setdefault(why, []).append(index)
            elif table != latest[holder, view, family]:
                left_out.setdefault("of earlier dumps of the same table", []).append(index)
        return left_out, [
            f"The views {listing(map(quoted, sorted(own)))} are read as one table."
            for holder, own in views.items()
            if len(own) > 1 and not main[holder]
        ]


def _unicast(wire: Wire, records: _Records, rows: Places, size: int) -> None:
    start = records.starts[rows] + 5
    length = wire.u8(start - 1).astype(np.int64)
    for row in np.flatnonzero(length > 8 * size)[:1]:
        raise DamageError(rows[row], f"a prefix is {length[row]} bits long")
    end = start + (length + 7) // 8
    records.count[rows], records.at[rows] = wire.u16(end), end + 2
    records.family[rows] = (1 if size == 4 else 2) << 8 | 1
    if size == 16:
        both = zip(wire.slices(start, end), length.tolist(), strict=True)
        records.prefix[rows] = [prefix_text(address, bits, size) for address, bits in both]
        return
    network = wire.u32(start).astype(np.int64) >> 32 - length << 32 - length
    numbers = np.stack([*(network >> shift & 0xFF for shift in (24, 16, 8, 0)), length], axis=1)
    marks = np.tile(np.frombuffer(b".../\n", np.uint8), len(rows))
    records.prefix[rows] = decimal(numbers.ravel().astype(np.uint32), marks).decode().split()


def _known(address: bytes) -> str | None:
    return address_text(address) if len(address) in (4, 16) and any(address) else None
