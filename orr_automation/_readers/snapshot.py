"""Snapshots. Their model leaves addresses and prefixes as text, so they are checked here."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from ipaddress import ip_address
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Literal, get_args, get_origin

from orr_automation._model import snapshot_file
from orr_automation._model.columns import Table
from orr_automation._model.consistency import KeyPath, dotted
from orr_automation._model.snapshot import FibEntries, Paths, Snapshot
from orr_automation._model.values import parse_distinguisher
from orr_automation._readers import limits
from orr_automation._readers.problems import quoted, refuse
from orr_automation._readers.routes.cells import parse_as_path, parse_prefix
from orr_automation._readers.source import Source
from orr_automation._readers.stored import locator, parse_stored
from orr_automation._readers.text import text_of

if TYPE_CHECKING:
    import polars as pl

_DAMAGED = "the snapshot was edited or damaged"
_OCTET = r"(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)"
_IPV4 = rf"{_OCTET}(\.{_OCTET}){{3}}"
_SHAPES = {
    "prefix": rf"{_IPV4}/(3[0-2]|[12]?\d)|[0-9a-f:]*:[0-9a-f:.]*/(12[0-8]|1[01]\d|[1-9]?\d)",
    "as_path": r"((\d{1,10}|\{\d{1,10}(,\d{1,10})*\})( |$))*",
}
"""For the columns of a Parquet file that have too many values to parse each."""


def read_snapshot(path: Path) -> Snapshot:
    return snapshot_from(Source(path, limits.TABLE_BYTES))


def snapshot_from(source: Source) -> Snapshot:
    if not source.head.startswith(snapshot_file.PARQUET):
        source.limit = limits.DOCUMENT_BYTES
        return parse_snapshot(text_of(source), source.name)
    import polars as pl

    with tempfile.NamedTemporaryFile() as file:  # Parquet is read from its end, and a pipe is not
        file.writelines(source.chunks())
        file.flush()
        try:
            return _from_parquet(file, source)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            reason = str(error).partition("\n")[0][:200]
            raise source.error(f"not a whole snapshot in Parquet: {reason}", _DAMAGED) from None


def parse_snapshot(text: str, file: str) -> Snapshot:
    snapshot = parse_stored(text, file, Snapshot)
    locate = cache(lambda: locator(text, file))
    refuse(
        locate()(path).problem(f"{dotted(path)}: {message}", _DAMAGED)
        for path, message in _faults(snapshot)
    )
    return snapshot


def _from_parquet(file: IO[bytes], source: Source) -> Snapshot:
    import polars as pl

    metadata = pl.read_parquet_metadata(file.name)
    if snapshot_file.DOCUMENT not in metadata:
        raise source.error("this Parquet file is not a snapshot", "`orr collect` writes one")
    snapshot = parse_snapshot(metadata[snapshot_file.DOCUMENT], source.name)
    rows, start = pl.scan_parquet(file.name, glob=False), 0
    tables: dict[tuple[str, str], Any] = {}
    try:
        sizes = [(r, n, int(size)) for r, n, size in json.loads(metadata[snapshot_file.SIZES])]
        if (total := sum(size for _, _, size in sizes)) > limits.PATHS:
            raise ValueError(f"more than {limits.PATHS:,} rows")
        if total != rows.select(pl.len()).collect().item():
            raise ValueError("its rows are not as many as it says")
        for router, name, size in sizes:
            kind: type[Table[Any]] = Paths if name == "paths" else FibEntries
            step = snapshot_file.ROW_GROUP
            slices = (rows.slice(start + i, min(step, size - i)) for i in range(0, size, step))
            frames = (_checked(each.collect(), router, name, kind) for each in slices)
            tables[router, name] = kind.of_frames(frames)
            start += size
        routers = {
            name: snapshot_file.with_tables(state, tables[name, "paths"], tables[name, "fib"])
            for name, state in snapshot.routers.items()
        }
    except (ValueError, TypeError, KeyError) as error:
        raise source.error(f"not a whole snapshot in Parquet: {error}", _DAMAGED) from None
    return snapshot.model_copy(update={"routers": routers})


def _checked(
    frame: "pl.DataFrame", router: str, name: str, kind: type[Table[Any]]
) -> "pl.DataFrame":
    if frame.select("router", "table").unique().rows() != [(router, name)]:
        raise ValueError(f"the rows of {router} are out of place")
    tests = {key: sound for key, sound, _ in _TESTS[name]}
    for key, field in kind.model.model_fields.items():
        column = frame[key].cast(kind.schema()[key])
        if column.has_nulls() and type(None) not in get_args(field.annotation):
            raise ValueError(f"{router} has rows without `{key}`")
        words = {
            word
            for each in (field.annotation, *get_args(field.annotation))
            for word in _words(each)
        }
        if key in _SHAPES:
            odd = column.filter(~column.str.contains(f"^(?:{_SHAPES[key]})$")).head(1).to_list()
        elif key in tests or words:
            sound = tests.get(key, words.__contains__)
            odd = [value for value in column.drop_nulls().unique() if not sound(value)]
        else:
            continue
        if odd:
            raise ValueError(f"{router} has the {key} {quoted(odd[0])}")
    return frame


def _words(annotation: Any) -> tuple[str, ...]:
    return get_args(annotation) if get_origin(annotation) is Literal else ()


def _faults(snapshot: Snapshot) -> Iterator[tuple[KeyPath, str]]:
    for name, state in snapshot.routers.items():
        sections: dict[str, tuple[KeyPath, Sequence[object]]] = {
            "paths": (("paths",), tuple(state.paths)),
            "sessions": (("sessions",), state.sessions),
            "ends": (("speaker", "neighbors"), state.speaker.neighbors if state.speaker else ()),
            "fib": (("fib", "entries"), tuple(state.fib.entries if state.fib else ())),
        }
        for key in ("router_id", "loopback", "loopback6") if state.speaker else ():
            if (address := getattr(state.speaker, key)) is not None and not _is_address(address):
                yield ("routers", name, "speaker", key), f"{quoted(address)} is not an address"
        for section, (place, entries) in sections.items():
            for key, sound, kind in _TESTS[section]:
                values = [getattr(entry, key) for entry in entries]
                for value in dict.fromkeys(values):
                    text = " ".join(value) if isinstance(value, tuple) else value
                    if text is not None and not sound(text):
                        path = ("routers", name, *place, values.index(value), key)
                        yield path, f"{quoted(text)} is not {kind}"
    for index, limited in enumerate(snapshot.prefixes or ()):
        if not _is_prefix(limited):
            yield ("prefixes", index), f"{quoted(limited)} is not a prefix"


def _unchanged_by(parse: Callable[[str], object]) -> Callable[[str], bool]:
    def test(text: str) -> bool:
        try:
            return parse(text) == text
        except ValueError:
            return False

    return test


_is_prefix = _unchanged_by(parse_prefix)
_is_address = _unchanged_by(lambda text: ip_address(text) and text)
_is_distinguisher = _unchanged_by(parse_distinguisher)


def _is_neighbor(text: str) -> bool:
    """An unnumbered one goes by its interface."""
    return _is_address(text) or bool(re.fullmatch(r"[A-Za-z][\w./:@-]*", text))


def _are_addresses(text: str) -> bool:
    return all(_is_address(each.partition("%")[0]) for each in text.split())


_TESTS: dict[str, tuple[tuple[str, Callable[[Any], bool], str], ...]] = {
    "paths": (
        ("prefix", _is_prefix, "a prefix"),
        ("as_path", _unchanged_by(parse_as_path), "an AS path"),
        *((key, _is_address, "an address") for key in ("next_hop", "originator_id")),
        ("neighbor", _is_neighbor, "an address"),
        *((key, lambda n: 0 <= n < 1 << 32, "in range") for key in ("med", "local_pref", "weight")),
        ("rd", _is_distinguisher, "a route distinguisher"),
    ),
    "sessions": (("address", _is_neighbor, "an address"), ("router_id", _is_address, "an address")),
    "ends": tuple((key, _is_address, "an address") for key in ("address", "local_address")),
    "fib": (
        ("prefix", _is_prefix, "a prefix"),
        *((key, _are_addresses, "a list of addresses") for key in ("next_hops", "via")),
    ),
}
