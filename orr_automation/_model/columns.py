"""Rows of one model, held in columns. A large table waits compressed in a temporary file."""

import io
import os
import tempfile
import weakref
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import islice
from threading import Lock
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, GetCoreSchemaHandler
from pydantic_core import core_schema

from orr_automation._model.errors import UncheckedError

if TYPE_CHECKING:  # Polars takes 0.2 s to load, which sessions alone do not need
    import polars as pl

Row = TypeVar("Row", bound=BaseModel)
FEW = 1000
"""A table of up to this many rows stays in memory."""
BATCH = 20_000
"""The most rows that are objects at one time."""


class _Spool:
    """One nameless file for many tables, which goes when the last of them does."""

    _FULL = 256 << 20
    _lock = Lock()
    _current: "ClassVar[weakref.ref[_Spool] | None]" = None

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    @classmethod
    def add(cls, data: bytes) -> "_Spooled":
        with cls._lock:
            try:
                spool = cls._current() if cls._current else None
                if spool is None or spool.file.tell() > cls._FULL:
                    spool = cls()
                    cls._current = weakref.ref(spool)
                start = spool.file.tell()
                spool.file.write(data)
                spool.file.flush()
            except OSError as error:
                where = tempfile.gettempdir()
                raise UncheckedError(f"cannot keep a table in {where}: {error.strerror}") from error
        return _Spooled(spool, start, len(data))


class _Spooled:
    def __init__(self, spool: _Spool, start: int, size: int) -> None:
        self._spool, self._start, self._size = spool, start, size

    def read(self) -> bytes:
        return os.pread(self._spool.file.fileno(), self._size, self._start)


class Table(Sequence[Row]):
    """Acts as a tuple of `model`. In a frame, a field that is a tuple is words between spaces."""

    model: ClassVar[Any]

    def __init__(self, rows: tuple[Row, ...] | None = ()) -> None:
        self._rows = rows
        self._parts: list[pl.DataFrame | _Spooled] = []
        self._size = len(rows or ())

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        if isinstance(rows, cls):
            return rows
        rest = iter(rows)
        first = tuple(islice(rest, FEW + 1))
        if len(first) <= FEW:
            return cls(first)

        def frames() -> "Iterator[pl.DataFrame]":
            batch = first
            while batch:
                yield cls._frame_of(batch)
                batch = tuple(islice(rest, BATCH))

        return cls.of_frames(frames())

    @classmethod
    def of_frames(cls, frames: "Iterable[pl.DataFrame]") -> Self:
        """A column that a frame lacks has the field's default."""
        table = cls(None)
        for frame in frames:
            if frame.is_empty():
                continue
            whole = frame.select(cls._columns(frame.columns))
            table._size += len(whole)
            if table._size <= FEW:
                table._parts.append(whole)
                continue
            packed = io.BytesIO()
            whole.write_parquet(packed, compression="lz4", statistics=False)
            table._parts.append(_Spool.add(packed.getvalue()))
        return table if table._size else cls()

    @classmethod
    def joined(cls, tables: Iterable[Self]) -> Self:
        whole = cls(None)
        for table in filter(len, tables):
            whole._parts += table._stored
            whole._size += len(table)
        return whole if whole._size else cls()

    @classmethod
    def schema(cls) -> "Mapping[str, pl.DataType]":
        return _schema(cls.model)

    def frames(self, *columns: str) -> "Iterator[pl.DataFrame]":
        """All rows in order, a bounded number at a time; these columns, or all."""
        import polars as pl

        for part in self._stored:
            if isinstance(part, _Spooled):
                yield pl.read_parquet(io.BytesIO(part.read()), columns=list(columns) or None)
            else:
                yield part.select(columns) if columns else part

    def scan(self) -> "pl.LazyFrame":
        """Only what a query asks for is unpacked."""
        import polars as pl

        parts = (
            pl.scan_parquet(io.BytesIO(part.read())) if isinstance(part, _Spooled) else part.lazy()
            for part in self._stored
        )
        return pl.concat([*parts] or [pl.LazyFrame(schema=self.schema())], rechunk=False)

    def where(self, condition: "pl.Expr") -> Self:
        return self.of_frames(frame.filter(condition) for frame in self.frames())

    def only(self, prefixes: Collection[str], keep: bool = True) -> Self:
        """The rows of these prefixes; without `keep`, all other rows."""
        if self._rows is not None:
            rows: Any = self._rows
            wanted = set(prefixes)
            return self.of(row for row in rows if (row.prefix in wanted) == keep)
        import polars as pl

        listed = pl.Series(list(prefixes), dtype=pl.String).implode()
        return self.where(pl.col("prefix").is_in(listed) == keep)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Row]:
        if self._rows is not None:
            return iter(self._rows)
        return (row for frame in self.frames() for row in self.rows_of(frame))

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table | tuple):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __hash__(self) -> int:
        return hash(self._all)

    def __add__(self, other: Iterable[Row]) -> tuple[Row, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[Row]) -> tuple[Row, ...]:
        return (*other, *self)

    def __repr__(self) -> str:
        return repr(self._all) if len(self) <= FEW else f"<{len(self):,} x {self.model.__name__}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self.of_frames, (list(self.frames()),)

    @classmethod
    def rows_of(cls, frame: "pl.DataFrame") -> Iterator[Row]:
        tuples = _tuples(cls.model)
        for fields in frame.select(list(cls.schema())).iter_rows(named=True):
            yield cls.model(**fields | {name: fields[name].split() for name in tuples})

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> Any:
        rows = core_schema.tuple_variable_schema(handler.generate_schema(cls.model))
        return core_schema.no_info_wrap_validator_function(
            lambda given, check: given if isinstance(given, cls) else cls.of(check(given)),
            rows,
            serialization=core_schema.wrap_serializer_function_ser_schema(
                lambda table, write: write(tuple(table)), schema=rows
            ),
        )

    @cached_property
    def _all(self) -> tuple[Row, ...]:
        return tuple(iter(self))

    @cached_property
    def _stored(self) -> "list[pl.DataFrame | _Spooled]":
        return [self._frame_of(self._rows)] if self._rows else self._parts

    @classmethod
    def _frame_of(cls, rows: Sequence[Row]) -> "pl.DataFrame":
        import polars as pl

        columns = {name: [getattr(row, name) for row in rows] for name in cls.schema()}
        columns |= {name: list(map(" ".join, columns[name])) for name in _tuples(cls.model)}
        return pl.DataFrame(columns, cls.schema())

    @classmethod
    def _columns(cls, present: Collection[str]) -> "Iterator[pl.Expr]":
        import polars as pl

        for name, kind in cls.schema().items():
            field = cls.model.model_fields[name]
            if name in present or field.is_required():
                yield pl.col(name).cast(kind)
            else:
                yield pl.lit("" if field.default == () else field.default, kind).alias(name)


@cache
def _schema(model: type[BaseModel]) -> "dict[str, pl.DataType]":
    import polars as pl

    def kind(annotation: Any) -> pl.DataType:
        types = {annotation, *get_args(annotation)}
        return pl.Boolean() if bool in types else pl.Int64() if int in types else pl.String()

    return {name: kind(field.annotation) for name, field in model.model_fields.items()}


@cache
def _tuples(model: type[BaseModel]) -> list[str]:
    return [name for name, f in model.model_fields.items() if get_origin(f.annotation) is tuple]
