"""A snapshot on disk: JSON, or one Parquet file with the JSON in its metadata."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from orr_automation._model.columns import Table
from orr_automation._model.errors import InputError, Problem
from orr_automation._model.files import atomic, write_text
from orr_automation._model.snapshot import FibEntries, Paths, RouterState, Snapshot

if TYPE_CHECKING:
    import polars as pl

PARQUET = b"PAR1"
DOCUMENT, SIZES = "orr.snapshot", "orr.rows"
"""Keys in the metadata: all but the tables; and each table's router, name and number of rows."""
MOST_IN_JSON = 100_000
"""Paths. JSON takes 500 bytes for each, and must be read whole."""
ROW_GROUP = 1 << 17


def format_of(snapshot: Snapshot, path: Path) -> str:
    many = sum(len(state.paths) for state in snapshot.routers.values()) > MOST_IN_JSON
    return "parquet" if many or path.suffix.lower() == ".parquet" else "json"


def write_snapshot(snapshot: Snapshot, path: Path) -> None:
    current = snapshot.model_copy(update={"version": Snapshot.model_fields["version"].default})
    if format_of(snapshot, path) == "json":
        write_text(path, f"{current.model_dump_json()}\n")
    else:
        _write_parquet(current, path)


def with_tables(state: RouterState, paths: Paths, fib: FibEntries) -> RouterState:
    forwarding = state.fib and state.fib.model_copy(update={"entries": fib})
    return state.model_copy(update={"paths": paths, "fib": forwarding})


def _write_parquet(snapshot: Snapshot, path: Path) -> None:
    import polars as pl
    from polars.io.plugins import register_io_source

    tables: list[tuple[str, str, Table[Any]]] = []
    for router, state in snapshot.routers.items():
        tables.append((router, "paths", state.table))
        tables.append((router, "fib", state.fib.entries if state.fib else FibEntries()))
    schema = {"router": pl.String(), "table": pl.String(), **Paths.schema(), **FibEntries.schema()}

    def frames(*_: object) -> "Iterator[pl.DataFrame]":
        for router, name, table in tables:
            for frame in table.frames():
                named = frame.with_columns(router=pl.lit(router), table=pl.lit(name))
                yield pl.concat((pl.DataFrame(schema=schema), named), how="diagonal")

    bare = {n: with_tables(state, Paths(), FibEntries()) for n, state in snapshot.routers.items()}
    metadata = {
        DOCUMENT: snapshot.model_copy(update={"routers": bare}).model_dump_json(),
        SIZES: json.dumps([(router, name, len(table)) for router, name, table in tables]),
    }
    with atomic(path) as stream:
        try:
            register_io_source(frames, schema=schema).sink_parquet(
                stream.buffer, metadata=metadata, row_group_size=ROW_GROUP, statistics=False
            )
        except pl.exceptions.PolarsError as error:
            raise InputError(Problem(f"cannot write: {error}", str(path))) from error
